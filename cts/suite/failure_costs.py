"""What failures have cost one test, and when it should stop, so that no driver can hold a run up."""

import time
from collections.abc import Sequence

from cts.case.program import Case
from cts.suite.session import DriverSession
from cts.verdict.checker import command_names
from cts.verdict.problem import Problem

# Each crash costs a new process, and each hang a wait as well.
_RESTARTS = {"crash": 1, "timeout": 8}
_MOST_RESTARTS = 8
# Describing a failure costs far more than a pass. A test stops after this many, if most of its cases fail.
_MOST_FAILED = 64


class FailureCosts:
    def __init__(self, session: DriverSession) -> None:
        self._session, self._latest = session, time.monotonic()
        self._cases = self._restarts = self.failed = 0
        self._sound_seconds = 0.0

    def add(self, case: Case, new: Sequence[Problem]) -> str | None:
        """Takes the problems that no known issue excuses. Returns why, if the driver's testing stops."""
        kinds = {problem.kind for problem in new if problem.severity == "fail"}
        self._cases, self.failed = self._cases + 1, self.failed + bool(kinds)
        self._charge(bool(kinds))
        streaks = self._session.fatal_streaks
        for kind in kinds & _RESTARTS.keys():
            self._restarts += _RESTARTS[kind]
            if len(names := command_names(case)) == 1 and not case.preceding:
                streaks[name := names.pop()] += _RESTARTS[kind]
                if streaks[name] >= _MOST_RESTARTS and self._session.failing.left < 0:
                    return self._leave_out(name, kind)
            return None
        for name in command_names(case) if streaks else ():
            del streaks[name]
        return None

    def restart(self, count: int = 1) -> None:
        """For a process that ended without a finding of the driver's."""
        self._restarts += count
        self._charge(True)

    @property
    def enough(self) -> bool:
        if self._session.failing.left < 0 and self.failed + self._restarts:
            return True
        return self._restarts >= _MOST_RESTARTS or self.failed >= max(_MOST_FAILED, self._cases / 2)

    def close(self) -> None:
        """Cases that did not fail earn time for those that do."""
        self._charge(False)
        for budget in self._session.reducing, self._session.failing:
            budget.earn(self._sound_seconds)

    def _charge(self, failed: bool) -> None:
        seconds = (now := time.monotonic()) - self._latest
        self._latest = now
        if failed:
            self._session.failing.left -= seconds
        else:
            self._sound_seconds += seconds

    def _leave_out(self, name: str, kind: str) -> str | None:
        what = "crashes" if kind == "crash" else "hangs"
        with self._session.shared.change() as state:
            why = state.leave_out({name}, f"{name} {what}, and the time for failures has run out")
            # A crash is cheap enough to be tried for every command.
            return state.stop(why) if why and kind == "timeout" else None

"""Runs cases on a driver and returns their problems. Nothing reaches a driver except through here."""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Self

from msgspec.structs import replace

from cts.case.capabilities import Capabilities
from cts.case.observation import NO_MEMORY, Failed, Fatal, Observation, Observed, Unsupported
from cts.case.program import Case
from cts.case.resources import Memory
from cts.case.walk import tested
from cts.drivers.process import DriverProcess
from cts.drivers.protocol import Mode
from cts.errors import UserError
from cts.progress import doing
from cts.reference.admission import admit
from cts.verdict.compare import compare, fatal_problem
from cts.verdict.problem import Problem

Verdict = list[Problem] | Unsupported | Failed
BATCH = 128
# A GPU that is being reset may take this many times the time-out of a case to come back.
_RESET_TIMEOUTS = 2
_SUBMISSION = Case((), (Memory(4096, staged=True),))


class Invalid(UserError):
    """The case breaks a rule, so it must not be executed."""


def problems_in(verdict: Verdict) -> list[Problem]:
    """A case that did not run has none."""
    return verdict if isinstance(verdict, list) else []


def command_names(case: Case) -> set[str]:
    return {site.step.name for site in tested(case)}


class Checker:
    """Checks what valid cases write. `name` is the driver's name in this run."""

    mode: Mode = "run"

    def __init__(self, name: str, process: DriverProcess) -> None:
        self.name, self.process = name, process
        # The latest batch, and one earlier case for each kind of command: what a bug may depend on.
        self.latest: deque[Case] = deque(maxlen=BATCH)
        self._earlier: dict[type, Case] = {}
        # The cases of the two latest batches that were started ahead, by their identity.
        self._ahead: deque[dict[int, Case]] = deque(maxlen=2)

    @property
    def capabilities(self) -> Capabilities:
        return self.process.capabilities

    @property
    def layer(self) -> str | None:
        """The layer that findings are attributed to, if they are not the driver's."""
        return None

    def fresh(self) -> Self:
        """The same, in a process of its own, which the caller closes."""
        return type(self)(self.name, self.process.clone())

    def history(self) -> tuple[Case, ...]:
        return (*self._earlier.values(), *self.latest)

    def admit(self, case: Case) -> Unsupported | None:
        """Raises UserError for a case that must not be sent."""
        state = self.process.shared.state
        if state.stopped:
            return Unsupported(state.stopped, lost=True)
        for name in sorted(state.left_out.keys() & command_names(case)) if state.left_out else ():
            return Unsupported(state.left_out[name], lost=True)
        for each in () if any(id(case) in batch for batch in self._ahead) else (*case.preceding, case):
            admission = admit(each, self.capabilities)
            if admission.unsupported:
                return Unsupported(admission.unsupported)
            if admission.broken:
                rules = ", ".join(dict.fromkeys(broken.vuid for broken in admission.broken))
                raise Invalid(f"The case breaks {rules}, so it is not executed.")
        return None

    def was_reset(self, verdict: Verdict) -> bool:
        """Whether the device was lost, or a GPU hung, which the kernel answers with a reset."""
        return any(
            each.kind == "device_lost"
            or (each.kind == "timeout" and self.process.hardware and each.specifics["stage"] != "recording")
            for each in problems_in(verdict)
        )

    def wait_for_device(self) -> bool:
        """Whether a new process can submit again, after the device was lost."""
        ends, pause = time.monotonic() + _RESET_TIMEOUTS * self.process.timeout, 0.25
        with doing(f"waiting for {self.name} to come back"):
            while True:
                # No process may be able to start yet.
                with suppress(UserError):
                    if isinstance(self.process.observe([_SUBMISSION]), list):
                        return True
                if time.monotonic() + pause > ends:
                    return False
                time.sleep(pause)
                pause = min(pause * 2, 5)

    def check(self, case: Case) -> Verdict:
        return next(self.check_all([case]))[1]

    def observe(self, case: Case) -> tuple[Observation, Verdict]:
        """Like `check`, for a caller that wants the bytes too."""
        self.process.shared.refresh()
        observation = self.admit(case) or self._alone(case)
        return observation, self._verdict(case, observation)

    def _alone(self, case: Case) -> Observation:
        observation = self.process.observe_one(case, self.mode)
        return self._with_all_memory(case) if observation == NO_MEMORY else observation

    def _with_all_memory(self, case: Case) -> Observation:
        with self.process.shared.all_memory():
            return self.process.observe_one(case, self.mode, all_memory=True)

    def start(self, cases: Sequence[Case]) -> None:
        """Lets the driver begin on a batch that `check_all` will be given."""
        self.process.shared.refresh()
        if admitted := [case for case in cases if not self.admit(case)]:
            self._ahead.append({id(case): case for case in admitted})
            self.process.start(admitted, self.mode)

    def check_all(self, cases: Sequence[Case]) -> Iterator[tuple[Case, Verdict]]:
        """Runs the cases as one batch, and one by one if the batch does not survive.

        If the device was reset, the caller decides what is worth another: it gets the batch as one case.
        """
        self.process.shared.refresh()
        admitted = []
        for case in cases:
            if lack := self.admit(case):
                yield case, lack
            else:
                admitted.append(case)
        if not admitted:
            return
        if len(admitted) > 1:
            self._earlier.update((type(case.commands[0]), case) for case in self.latest if case.commands)
            self.latest.extend(admitted)
        together = self.process.observe(admitted, self.mode)
        if isinstance(together, list):
            for case, observation in zip(admitted, together, strict=True):
                observation = self._with_all_memory(case) if observation == NO_MEMORY else observation
                yield case, self._verdict(case, observation)
            return
        whole = admitted[-1]
        if len(admitted) > 1:
            whole = replace(whole, preceding=tuple(replace(case, preceding=()) for case in admitted[:-1]))
        verdict = self._verdict(whole, together)
        explained = False
        for case in admitted if len(admitted) > 1 and not self.was_reset(verdict) else ():
            alone = self._alone(case)
            explained |= isinstance(alone, Fatal | Failed)
            yield case, self._verdict(case, alone)
        if not explained:
            yield whole, verdict

    def _verdict(self, case: Case, observation: Observation) -> Verdict:
        if isinstance(observation, Observed):
            return [] if self.process.simulated else compare(case, observation, self.capabilities)
        return [fatal_problem(case, observation)] if isinstance(observation, Fatal) else observation

    # Earlier names, which users' own tests may have.
    examine, examine_all, judge = check, check_all, _verdict

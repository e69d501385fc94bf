"""Runs cases on a driver and returns their problems. Nothing reaches a driver except through here."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Self

from msgspec.structs import replace

from cts.case.capabilities import Capabilities
from cts.case.observation import Failed, Fatal, Observation, Observed, Unsupported
from cts.case.program import Case
from cts.drivers.process import DriverProcess
from cts.drivers.protocol import Mode
from cts.errors import UserError
from cts.reference.admission import admit
from cts.verdict.compare import compare, fatal_problem
from cts.verdict.problem import Problem

Verdict = list[Problem] | Unsupported | Failed
BATCH = 128


class Invalid(UserError):
    """The case breaks a rule, so it must not be executed."""


class Checker:
    """Checks what valid cases write. `name` is the driver's name in this run."""

    mode: Mode = "run"

    def __init__(self, name: str, process: DriverProcess) -> None:
        self.name, self.process = name, process
        # The latest batch, and one earlier case for each kind of command: what a bug may depend on.
        self.latest: deque[Case] = deque(maxlen=BATCH)
        self._earlier: dict[type, Case] = {}

    @property
    def capabilities(self) -> Capabilities:
        return self.process.capabilities

    @property
    def layer(self) -> str | None:
        """The layer that findings are attributed to, if they are not the driver's."""
        return None

    def fresh(self) -> Self:
        """The same, in a process of its own, which the caller closes."""
        return type(self)(self.name, self.process.twin())

    def history(self) -> tuple[Case, ...]:
        return (*self._earlier.values(), *self.latest)

    def admit(self, case: Case) -> Unsupported | None:
        """Raises UserError for a case that must not be sent."""
        for each in (*case.preceding, case):
            admission = admit(each, self.capabilities)
            if admission.unsupported:
                return Unsupported(admission.unsupported)
            if admission.broken:
                rules = ", ".join(dict.fromkeys(broken.vuid for broken in admission.broken))
                raise Invalid(f"The case breaks {rules}, so it is not executed.")
        return None

    def judge(self, case: Case, observation: Observed | Fatal) -> Verdict:
        if isinstance(observation, Fatal):
            return [fatal_problem(case, observation)]
        return compare(case, observation, self.capabilities)

    def check(self, case: Case) -> Verdict:
        return next(self.check_all([case]))[1]

    def observe(self, case: Case) -> tuple[Observation, Verdict]:
        """Like `check`, for a caller that wants the bytes too."""
        observation = self.admit(case) or self._alone(case)
        return observation, self._verdict(case, observation)

    def _alone(self, case: Case) -> Observation:
        reply = self.process.observe([case], self.mode)
        return reply[0] if isinstance(reply, list) else reply

    def check_all(self, cases: Sequence[Case]) -> Iterator[tuple[Case, Verdict]]:
        """Runs the cases as one batch, and one by one if the batch does not survive."""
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
                yield case, self._verdict(case, observation)
        elif len(admitted) == 1:
            yield admitted[0], self._verdict(admitted[0], together)
        else:
            yield from self._singly(admitted, together)

    def _singly(self, cases: list[Case], ending: Observation) -> Iterator[tuple[Case, Verdict]]:
        explained = False
        for case in cases:
            alone = self.process.observe([case], self.mode)
            explained |= not isinstance(alone, list)
            yield case, self._verdict(case, alone[0] if isinstance(alone, list) else alone)
        # Running out of memory is a batch's right. Dying is not.
        if not explained and not isinstance(ending, Unsupported):
            whole = replace(cases[-1], preceding=tuple(replace(case, preceding=()) for case in cases[:-1]))
            yield whole, self._verdict(whole, ending)

    def _verdict(self, case: Case, observation: Observation) -> Verdict:
        return self.judge(case, observation) if isinstance(observation, Observed | Fatal) else observation

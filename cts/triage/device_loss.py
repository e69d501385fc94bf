"""Finds out whether a case lost the device, with few resets, since each hits every process on the GPU.

Runs that do not lose the device cost nothing, so the least likely and the smallest cases go first.
"""

from collections.abc import Iterator

import msgspec
from msgspec.structs import replace

from cts.case.observation import Unsupported
from cts.case.program import Case
from cts.case.walk import tested
from cts.drivers.device_state import DeviceState
from cts.errors import UserError
from cts.progress import doing
from cts.triage.investigate import Investigator, path_error
from cts.triage.shrink import shrink, without
from cts.triage.shrink.reduction import OutOfAttempts, well_formed
from cts.verdict.checker import Verdict, command_names, problems_in
from cts.verdict.excusing import split_known
from cts.verdict.finding import Finding, Reproduction
from cts.verdict.problem import Problem

_EXTRA_RUNS = 8
_LOST_DEVICE = "https://docs.vulkan.org/spec/latest/chapters/devsandqueues.html#devsandqueues-lost-device"


class LossReport(msgspec.Struct):
    # The cases that were in flight: those that have a verdict by now, and those that must run again.
    checked: list[tuple[Case, Verdict]] = []
    unchecked: list[Case] = []
    finding: Finding | None = None
    # Why the device is tested no further, or what the suite itself does that loses it.
    error: str | None = None


class _Stop(Exception):
    pass


def explain_loss(investigator: Investigator, batch: Case, problem: Problem, generation: int) -> LossReport:
    """`batch` has the cases that were in flight in that generation of the device."""
    in_flight = [*batch.preceding, replace(batch, preceding=())]
    with doing("looking into a lost device"), investigator.checker.process.shared.change() as state:
        if state.generation != generation:
            # Another worker met the same reset, and has dealt with it.
            return LossReport(unchecked=in_flight)
        loss = _Loss(investigator, in_flight, state)
        try:
            loss.explain(batch, problem)
        except _Stop as stop:
            loss.report.error = state.stop(str(stop))
        state.generation += 1
        return loss.report


class _Loss:
    def __init__(self, investigator: Investigator, in_flight: list[Case], state: DeviceState) -> None:
        self._investigator, self._checker = investigator, investigator.checker
        self._state, self._limit = state, investigator.resets_left
        self.report = LossReport(unchecked=in_flight)
        self._names = {name for case in in_flight for name in command_names(case)}
        self._resets = 1 + max((state.resets.get(name, 0) for name in self._names), default=0)
        self._working = False

    def explain(self, batch: Case, problem: Problem) -> None:
        report, blamed_before = self.report, self._names & self._state.resets.keys()
        if self._is_known(problem):
            pass
        elif blamed_before and self._limit - self._resets < 2:
            self._leave_out(blamed_before)
        else:
            # It stands unless a case is found to blame.
            report.finding = self._warning(batch, problem)
            if not self._blame():
                self._state.resets[""] = lost = self._state.resets.get("", 0) + self._resets
                if lost >= self._limit:
                    raise _Stop(f"the device was lost as often as --max-resets allows ({self._limit:g})")
        self._await_device()

    def _is_known(self, problem: Problem) -> bool:
        for case in self.report.unchecked:
            if split_known(self._investigator.issues, case, [problem])[0]:
                self.report.unchecked.remove(case)
                self.report.checked.append((case, [problem]))
                return True
        return False

    def _blame(self) -> bool:
        """Whether one of the cases, or a part of it, loses the device when it runs alone."""
        report, harmless = self.report, list[Case]()
        while report.unchecked and self._resets < self._limit:
            case = report.unchecked.pop(0)
            for subcase in _smallest_first(case):
                verdict = self._run(subcase)
                if problems_in(verdict) and not self._working:
                    return self._report_cause(case, subcase, problems_in(verdict)[0], harmless)
                harmless.append(subcase)
            report.checked.append((case, verdict))
        return False

    def _report_cause(self, case: Case, subcase: Case, problem: Problem, harmless: list[Case]) -> bool:
        # A device that fails after so many submissions, whatever they hold, also does so without this one.
        for other in harmless + harmless[-1:] * _EXTRA_RUNS if self._resets < self._limit else ():
            self._run(other)
            if not self._working:
                return False
        if not command_names(subcase):
            self.report.finding, self.report.error = None, path_error(subcase, problem)
            return False
        subcase, problem = self._reduced(subcase, problem)
        finding = self._investigator.finding(subcase, problem, problem.causes[0])
        self.report.finding = replace(finding, reproduction=Reproduction("reliable", 1, 1))
        self.report.checked.append((case, []))
        self._state.resets |= dict.fromkeys(command_names(subcase), self._resets)
        if self._resets >= self._limit:
            self._leave_out(command_names(subcase))
        return True

    def _reduced(self, case: Case, problem: Problem) -> tuple[Case, Problem]:
        """Keeps one reset back, so that the command can go on being tested until the bug strikes again."""
        seen = {case: problem}

        def keeps(candidate: Case) -> bool:
            if self._resets >= self._limit - 1:
                raise OutOfAttempts
            verdict = self._run(candidate)
            if lost := self._checker.was_reset(verdict) and bool(command_names(candidate)):
                seen[candidate] = problems_in(verdict)[0]
            return lost

        case = shrink(case, keeps)
        return case, seen[case]

    def _leave_out(self, names: set[str]) -> None:
        reason = f"{' and '.join(sorted(names))} reset the device as often as --max-resets allows"
        if why := self._state.leave_out(names, reason):
            raise _Stop(why)

    def _run(self, case: Case) -> Verdict:
        self._await_device()
        try:
            verdict = self._checker.check(case)
        except UserError:
            return Unsupported("the case could not run after the device was lost", lost=True)
        self._working = not self._checker.was_reset(verdict)
        self._resets += not self._working
        return verdict

    def _await_device(self) -> None:
        if not self._working and not self._checker.wait_for_device():
            raise _Stop("the device was lost, and did not come back")
        self._working = True

    def _warning(self, batch: Case, problem: Problem) -> Finding:
        count = len(batch.preceding) + 1
        why = f"The case file holds the {count} case(s) in flight. Another process may have reset the GPU."
        problem = replace(problem, site=None, severity="warn", detail=(*problem.detail, why))
        what = "was lost" if problem.kind == "device_lost" else "hung"
        return replace(
            self._investigator.finding(batch, problem, problem.causes[0]),
            summary=f"The device {what}, and no single case was seen to repeat that",
            link=_LOST_DEVICE,
        )


def _smallest_first(case: Case) -> Iterator[Case]:
    """The case without commands, with each of its commands alone, and whole."""
    yield replace(case, commands=())
    paths = [site.path for site in tested(case)]
    for kept in paths if len(paths) > 1 else ():
        others = [path for path in paths if path != kept[: len(path)]]
        if others and well_formed(alone := without(case, others)) and command_names(alone):
            yield alone
    yield case

"""Follows one finding through variations of its case: to reduce it, and to see what it needs."""

import math
from collections.abc import Sequence

import msgspec
from msgspec.structs import replace

from cts.case.program import Case
from cts.errors import UserError
from cts.triage.causes import coincides, distinct
from cts.triage.conditions import find_conditions
from cts.triage.investigate import Investigator, PathError
from cts.triage.replay import Occurrence, Replay, applicable
from cts.triage.shrink import shrink
from cts.verdict.excusing import FATAL_KINDS, split_known
from cts.verdict.finding import Finding, Reproduction
from cts.verdict.known import KnownIssue
from cts.verdict.problem import Cause, Problem

# How many variations to try for each purpose. A slow one costs a new process, and a hang a wait too.
_USUAL_TRIES, _SLOW_TRIES, _HANG_TRIES = 1500, 60, 12
_USUAL_RUNS = 4
_RUNS = {"crash": 2, "device_lost": 2, "timeout": 1}


class FailingCase(msgspec.Struct, frozen=True):
    """A case, and the problem that it shows."""

    case: Case
    problem: Problem
    cause: Cause


class FindingReducer(Investigator):
    """Sees only problems with the same standing as the first: new, or covered by the same known issue.

    So a new bug cannot be reduced to a known one, nor one known bug to another.
    """

    def __init__(
        self,
        result: Replay,
        case: Case,
        occurrence: Occurrence,
        issues: Sequence[KnownIssue],
        repeats: int = 1,
        resets: float = math.inf,
    ) -> None:
        assert result.checker is not None and result.target is not None
        super().__init__(result.checker, applicable(issues, result.checker), resets)
        self.result, self.target, self.known, self.repeats = result, result.target, occurrence.known, repeats
        self.lead = FailingCase(case, occurrence.problem, occurrence.problem.causes[0])
        # What was seen in each variation that could run.
        self.variations: dict[Case, list[Problem]] = {}
        # Each variation gets a new process, because the bug depends on what the process has run.
        self._isolated = False

    def __enter__(self) -> "FindingReducer":
        return self

    def __exit__(self, *_: object) -> None:
        self.checker.process.close()

    def new_problems(self, case: Case) -> list[Problem]:
        return self._wanted(case) or []

    def minimize(self) -> None:
        """Makes `lead` the smallest case that also shows the finding in a fresh process."""
        original = self.lead
        for self._isolated in False, True:
            with self._short_timeout(original.cause):
                self.lead = self._smallest(original)
            if self.lead == original:
                return
            self.checker.process.close()
            # Without a reset to spare, the smallest case that was seen to fail stands.
            if self.resets_left <= 0 or self.showing(self.lead.case, self.lead.cause):
                return
        self.lead = original

    def conditions(self) -> list[str]:
        def outcome(case: Case) -> bool | None:
            if (problems := self._wanted(case)) is None:
                return None
            # A variation may use another command for the same work, such as dynamic rendering for a pass.
            return any(replace(self.lead.cause, command=each.command) in each.causes for each in problems)

        self._isolated |= bool(self.lead.case.preceding)
        with self._short_timeout(self.lead.cause):
            return find_conditions(self.lead.case, outcome, self._tries)

    def pinned_problems(self) -> list[Problem]:
        """All problems of the lead's case, known or not, from a run in which the finding shows."""
        for _ in range(self.repeats):
            problems = self.problems(self.lead.case) or []
            if any(self.lead.cause in each.causes for each in problems):
                return problems
        return [self.lead.problem]

    def conclusion(self) -> Finding:
        """The finding, with how often it shows in a fresh process."""
        lead = self.lead
        self.checker.process.close()
        tried = (
            self._once(lead.case) for _ in range(max(self.repeats, _RUNS.get(lead.cause.kind, _USUAL_RUNS)))
        )
        seen = [any(lead.cause in each.causes for each in found) for found in tried if found is not None]
        shown, runs = sum(seen), len(seen)
        reproduction = Reproduction.of(lead.case, shown, runs)
        finding = self.finding(lead.case, lead.problem, lead.cause, self.known)
        return replace(finding, reproduction=reproduction if runs else None)

    @property
    def _tries(self) -> int:
        kind = self.lead.cause.kind
        return (
            _HANG_TRIES
            if kind == "timeout"
            else _SLOW_TRIES
            if kind in FATAL_KINDS or self._isolated
            else _USUAL_TRIES
        )

    def _smallest(self, lead: FailingCase) -> FailingCase:
        try:
            case, problem, cause = self.reduce(lead.case, lead.problem, lead.cause)
        except PathError as error:
            raise UserError(str(error)) from None
        seen = {case: problem}

        def keeps(candidate: Case) -> bool:
            if (found := self.showing(candidate, cause)) and not coincides(found, problem):
                seen[candidate] = found
            return candidate in seen

        case = shrink(case, keeps, self._tries)
        return FailingCase(case, seen[case], cause)

    def _wanted(self, case: Case) -> list[Problem] | None:
        if self._isolated:
            self.checker.process.close()
        for _ in range(self.repeats):
            if (problems := self._once(case)) != []:
                break
        if problems is not None:
            # What a problem can be drawn from is large.
            self.variations[case] = [replace(each, recheck=None, draw=None) for each in problems]
        return problems

    def _once(self, case: Case) -> list[Problem] | None:
        if (problems := self.problems(case)) is None:
            return None
        excused, new = split_known(self.issues, case, problems)
        return [each for issue, each in excused if issue is self.known] if self.known else distinct(new)


def worst(results: Sequence[Replay]) -> tuple[Replay, Occurrence] | None:
    """A new failure before a known one, and either before a warning."""
    pairs = [(result, occurrence) for result in results for occurrence in result.occurrences]
    return min(
        pairs, key=lambda pair: (pair[1].problem.severity != "fail", bool(pair[1].known)), default=None
    )

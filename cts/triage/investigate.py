"""From failing cases to findings: group by cause, reduce, and run again in a fresh process."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import msgspec
from msgspec.structs import replace

from cts.case.describe import describe
from cts.case.program import Case
from cts.case.subresources import footprint
from cts.case.walk import under_test, walk
from cts.errors import UserError
from cts.triage.causes import commonest, distinct
from cts.triage.shrink import fewest_commands, shrink, without
from cts.verdict.checker import Checker
from cts.verdict.excusing import sift
from cts.verdict.finding import Finding, Reproduction, make_finding
from cts.verdict.known import KnownIssue
from cts.verdict.problem import Cause, Problem

# A crash costs a new process for each attempt, and a hang a wait as well.
_ATTEMPTS = {"crash": 30, "device_lost": 30, "timeout": 6}
_USUAL_ATTEMPTS, _WARNING_ATTEMPTS = 400, 60
# Reducing a hang waits this long. The result is confirmed with the full time-out.
_SHORT_TIMEOUT = 2.0
_RUNS = 4
_FATAL_RUNS = {"crash": 2, "device_lost": 2, "timeout": 1}


class PathError(Exception):
    """The case fails without any command under test: seeding, a probe or reading back is at fault."""


class Failure(msgspec.Struct, frozen=True):
    case: Case
    problem: Problem
    # What the process had run by then.
    history: tuple[Case, ...] = ()


def commands_in(case: Case) -> int:
    return sum(under_test(site.step) for site in walk(case))


class Investigator:
    """`issues` are the known issues that apply to the checker's driver or layer."""

    def __init__(self, checker: Checker, issues: Sequence[KnownIssue] = ()) -> None:
        self.checker, self.issues = checker, issues

    def problems(self, case: Case) -> list[Problem] | None:
        """None if the case is invalid or cannot run here."""
        try:
            verdict = self.checker.check(case)
        except UserError:
            return None
        return verdict if isinstance(verdict, list) else None

    def new_problems(self, case: Case) -> list[Problem]:
        return distinct(sift(self.issues, case, self.problems(case) or [])[1])

    def showing(self, case: Case, cause: Cause) -> Problem | None:
        return next((each for each in self.new_problems(case) if cause in each.causes), None)

    def finding(self, case: Case, problem: Problem, cause: Cause, known: KnownIssue | None = None) -> Finding:
        return make_finding(
            self.checker.name, self.checker.layer, case, problem, cause, known.id if known else None
        )

    def investigate(self, failure: Failure, cause: Cause) -> Finding:
        """Raises PathError if no command is to blame."""
        case, problem = failure.case, failure.problem
        with self._impatient(cause):
            self._rule_out_path(case, cause)
            reduced = self.reduce(case, problem, cause)
        for small, seen, why in reduced, (case, problem, cause):
            if (reproduction := self.reproduce(small, why)).shown:
                return self._confirmed(small, seen, why, reproduction)
            if small == case:
                break
        if dependent := self._with_history(failure, cause):
            alone = Reproduction("flaky", 1, reproduction.runs + 1)
            case, reproduction = dependent, Reproduction("dependent", 1, 1) if dependent.preceding else alone
        return self._confirmed(case, problem, cause, reproduction)

    def _confirmed(self, case: Case, problem: Problem, cause: Cause, reproduction: Reproduction) -> Finding:
        # In a fresh process, no command has run by then.
        if reproduction.shown and not case.preceding and problem.specifics.get("stage") == "set-up":
            raise PathError(_path_error(replace(case, commands=()), problem))
        return replace(self.finding(case, problem, cause), reproduction=reproduction)

    def reduce(self, case: Case, problem: Problem, cause: Cause) -> tuple[Case, Problem, Cause]:
        """The smallest case, in which the blame may have moved to another command."""
        seen = {case: problem}

        def keeps(candidate: Case) -> bool:
            if found := self.showing(candidate, cause):
                seen[candidate] = found
            return found is not None

        attempts = _ATTEMPTS.get(
            cause.kind, _USUAL_ATTEMPTS if cause.severity == "fail" else _WARNING_ATTEMPTS
        )
        # Large cases are slow to run, and the first attempts gain the most.
        attempts = min(attempts, max((8 << 30) // (footprint(case) + 1), 12))
        case = fewest_commands(case, keeps, attempts)
        site = seen[case].site
        if site and not self.checker.layer and len(walk(case)) > 1:
            # The blamed command may only have carried, or suffered, what another one did wrong.
            rest = without(case, [site.path])
            others = [each for each in self.new_problems(rest) if each.kind == cause.kind]
            if others := [each for each in others if each.severity == cause.severity]:
                if not commands_in(rest):
                    raise PathError(_path_error(rest, others[0]))
                why = commonest(others)
                return self.reduce(rest, next(each for each in others if why in each.causes), why)
        case = shrink(case, keeps, attempts)
        return case, seen[case], cause

    def reproduce(self, case: Case, cause: Cause) -> Reproduction:
        runs = _FATAL_RUNS.get(cause.kind, _RUNS)
        with self.afresh() as other:
            shown = sum(other.showing(case, cause) is not None for _ in range(runs))
        if shown < runs:
            return Reproduction("flaky", shown, runs)
        return Reproduction("dependent" if case.preceding else "reliable", shown, runs)

    def confirm(self, issue: KnownIssue, case: Case, problems: list[Problem]) -> Finding | None:
        """The issue's finding, if the problems show it, with how often it shows in this process."""

        def excused(found: list[Problem]) -> Problem | None:
            return next((each for which, each in sift(self.issues, case, found)[0] if which is issue), None)

        if not (problem := excused(problems)):
            return None
        runs = _FATAL_RUNS.get(problem.kind, _RUNS)
        shown = 1 + sum(excused(self.problems(case) or []) is not None for _ in range(runs - 1))
        finding = self.finding(case, problem, problem.causes[0], issue)
        return replace(
            finding, reproduction=Reproduction("reliable" if shown == runs else "flaky", shown, runs)
        )

    @contextmanager
    def afresh(self) -> Iterator["Investigator"]:
        checker = self.checker.fresh()
        with checker.process:
            yield Investigator(checker, self.issues)

    def _rule_out_path(self, case: Case, cause: Cause) -> None:
        if self.checker.layer and cause.command:
            return
        control = replace(case, commands=(), preceding=())
        for problem in self.problems(control) or ():
            raise PathError(_path_error(control, problem))
        if not cause.command:
            raise PathError("A case without a command under test failed:\n" + "\n".join(describe(case)))

    def _with_history(self, failure: Failure, cause: Cause) -> Case | None:
        def shows(candidate: Case) -> bool:
            with self.afresh() as other:
                return other.showing(candidate, cause) is not None

        earlier = tuple(replace(each, preceding=()) for each in failure.history if each != failure.case)
        case = replace(failure.case, preceding=earlier)
        if not earlier or not shows(case):
            return None
        return fewest_commands(case, shows, 2 if cause.kind == "timeout" else 20)

    @contextmanager
    def _impatient(self, cause: Cause) -> Iterator[None]:
        process = self.checker.process
        usual = process.timeout
        if cause.kind == "timeout":
            process.timeout = min(usual, _SHORT_TIMEOUT)
        try:
            yield
        finally:
            process.timeout = usual


def _path_error(case: Case, problem: Problem) -> str:
    head = "Seeding, a probe or reading back fails without any command under test:"
    return "\n  ".join((head, *describe(case), *problem.detail))

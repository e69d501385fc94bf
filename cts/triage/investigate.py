"""From failing cases to findings: group by cause, reduce, and run again in a fresh process."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import msgspec
from msgspec.structs import replace

from cts.case.describe import describe
from cts.case.program import Case
from cts.case.subresources import footprint
from cts.case.walk import tested, walk
from cts.errors import UserError
from cts.progress import doing
from cts.triage.causes import coincides, commonest, distinct
from cts.triage.shrink import fewest_commands, shrink, without
from cts.triage.shrink.reduction import OutOfAttempts
from cts.triage.subcases import failing_subcases
from cts.triage.trigger import trigger_of
from cts.verdict.checker import Checker, command_names
from cts.verdict.excusing import Excused, split_known, split_known_subcase
from cts.verdict.finding import Finding, Reproduction, Trigger, make_finding
from cts.verdict.known import KnownIssue
from cts.verdict.problem import Cause, Problem

# A crash costs a new process for each attempt, and a hang a wait as well.
_ATTEMPTS = {"crash": 30, "timeout": 6}
_USUAL_ATTEMPTS, _WARNING_ATTEMPTS = 400, 60
# Reducing a hang waits this long. The result is confirmed with the full time-out.
_SHORT_TIMEOUT = 2.0
# The part of a finding's time that reducing may take. The rest is for repeating.
_REDUCING = 0.75
_RUNS = 4
DEFAULT_RESETS = 3
_FATAL_RUNS = {"crash": 2, "device_lost": 1, "timeout": 1}


class PathError(Exception):
    """The case fails without any command under test: seeding, a probe or reading back is at fault."""

    def __init__(self, text: str, case: Case | None = None) -> None:
        super().__init__(text)
        self.case = case


class Failure(msgspec.Struct, frozen=True):
    case: Case
    problem: Problem
    # What the process had run by then.
    history: tuple[Case, ...] = ()


def commands_in(case: Case) -> int:
    return len(tested(case))


class Investigator:
    """`issues` are the known issues that apply to the checker's driver or layer."""

    def __init__(self, checker: Checker, issues: Sequence[KnownIssue] = (), resets: float = math.inf) -> None:
        self.checker, self.issues = checker, issues
        # After losing the device this often, it runs nothing more.
        self.resets_left = resets
        # When to settle for the best case so far, by time.monotonic.
        self._deadline = math.inf

    def problems(self, case: Case) -> list[Problem] | None:
        """None if the case is invalid or cannot run here."""
        if self.resets_left <= 0:
            return None
        try:
            verdict = self.checker.check(case)
        except UserError:
            return None
        if self.checker.was_reset(verdict):
            self.resets_left = self.resets_left - 1 if self.checker.wait_for_device() else 0
        return verdict if isinstance(verdict, list) else None

    def new_problems(self, case: Case) -> list[Problem]:
        return distinct(split_known(self.issues, case, self.problems(case) or [])[1])

    def subcases(self, case: Case, problems: list[Problem]) -> list[tuple[Case, list[Problem]]]:
        """A program with wrong results, as the subcases that fail by themselves and the rest."""
        exact = [each for each in self.issues if not each.consequences]

        def blame(subcase: Case, found: list[Problem]) -> Problem | None:
            new = split_known(exact, subcase, found)[1]
            return next((each for each in new if (each.kind, each.severity) == ("mismatch", "fail")), None)

        return list(failing_subcases(case, problems, self.problems, blame))

    def traced(self, case: Case, problems: list[Problem]) -> list[tuple[Case, Excused, list[Problem]]]:
        """The excused problems and the new ones, by subcase if a known issue may have consequences."""
        excused, new = split_known(self.issues, case, problems)
        followed = {name for each in self.issues if each.consequences for name in each.commands}
        if followed and any(each.severity == "fail" for each in new) and followed & command_names(case):
            return [
                (subcase, *split_known_subcase(self.issues, subcase, own))
                for subcase, own in self.subcases(case, problems)
            ]
        return [(case, excused, new)]

    def showing(self, case: Case, cause: Cause) -> Problem | None:
        """The cause must be the problem's first, so that a finding's case alone decides its ID."""
        return next((each for each in self.new_problems(case) if each.causes[0] == cause), None)

    def finding(self, case: Case, problem: Problem, cause: Cause, known: KnownIssue | None = None) -> Finding:
        return make_finding(self.checker.name, self.checker.layer, case, problem, cause, known, self.issues)

    def investigate(self, failure: Failure, cause: Cause, deadline: float = math.inf) -> Finding:
        """Raises PathError if no command is to blame. That is ruled out even when the time is up."""
        case, problem, now = failure.case, failure.problem, time.monotonic()
        self._deadline = now + (deadline - now) * _REDUCING
        with doing(f"reducing a failure of {cause.command}"), self._short_timeout(cause):
            self._rule_out_path(case, cause)
            reduced = self.reduce(case, problem, cause)
            trigger = self._trigger(*reduced[:2])
        self._deadline = deadline
        return replace(self._repeated(failure, cause, reduced), trigger=trigger)

    def _repeated(self, failure: Failure, cause: Cause, reduced: tuple[Case, Problem, Cause]) -> Finding:
        case, problem = failure.case, failure.problem
        for small, seen, why in reduced, (case, problem, cause):
            if (reproduction := self.reproduce(small, why)) is None:
                return self.finding(small, seen, why)
            if reproduction.shown:
                return self._confirmed(small, seen, why, reproduction)
            if small == case:
                break
        assert reproduction is not None
        if dependent := self._with_history(failure, cause):
            if dependent.preceding and cause.kind == "mismatch" and not self.checker.layer:
                # Where seeding puts an image's texels depends on the cases before it.
                for each in self.problems(control := replace(dependent, commands=())) or ():
                    raise PathError(path_error(control, each), control)
            alone = Reproduction("flaky", 1, reproduction.runs + 1)
            case, reproduction = dependent, Reproduction("dependent", 1, 1) if dependent.preceding else alone
        return self._confirmed(case, problem, cause, reproduction)

    def _confirmed(self, case: Case, problem: Problem, cause: Cause, reproduction: Reproduction) -> Finding:
        # In a fresh process, no command has run by then.
        if reproduction.shown and not case.preceding and problem.specifics.get("stage") == "set-up":
            raise PathError(path_error(replace(case, commands=()), problem), case)
        return replace(self.finding(case, problem, cause), reproduction=reproduction)

    def reduce(self, case: Case, problem: Problem, cause: Cause) -> tuple[Case, Problem, Cause]:
        """The smallest case, in which the blame may have moved to another command."""
        seen = {case: problem}

        def keeps(candidate: Case) -> bool:
            if self._late:
                raise OutOfAttempts
            if (found := self.showing(candidate, cause)) and not coincides(found, problem):
                seen[candidate] = found
            return candidate in seen

        attempts = _attempts(case, problem)
        case = fewest_commands(case, keeps, attempts)
        site = seen[case].site
        if site and not self.checker.layer and len(walk(case)) > 1:
            # The blamed command may only have carried, or suffered, what another one did wrong.
            rest = without(case, [site.path])
            others = [each for each in self.new_problems(rest) if each.kind == cause.kind]
            if others := [each for each in others if each.severity == cause.severity]:
                if not commands_in(rest):
                    raise PathError(path_error(rest, others[0]))
                why = commonest(others)
                return self.reduce(rest, next(each for each in others if each.causes[0] == why), why)
        case = shrink(case, keeps, attempts)
        return case, seen[case], cause

    def _trigger(self, case: Case, problem: Problem) -> Trigger:
        """Goes on reducing with any symptom, which removes what only decides how the bug shows."""
        seen, left = {case: problem}, _attempts(case, problem)

        def fails(candidate: Case) -> bool:
            nonlocal left
            if self._late:
                raise OutOfAttempts
            left -= 1
            for each in self.new_problems(candidate):
                if each.site and (each.kind, each.severity) == ("mismatch", "fail"):
                    seen.setdefault(candidate, each)
            return candidate in seen

        # A crash costs too much to go on, and a layer's finding is about its one rule.
        least = shrink(case, fails, left) if problem.kind == "mismatch" and not case.preceding else case
        return trigger_of(least, seen[least], minimal=left > 0 and not self._late, own=least == case)

    @property
    def _late(self) -> bool:
        return time.monotonic() >= self._deadline or self.resets_left <= 0

    def reproduce(self, case: Case, cause: Cause) -> Reproduction | None:
        """None if there is no time for it, or the case may no longer run."""
        shown = runs = 0
        with doing(f"repeating a failure of {cause.command}"), self.in_new_process() as other:
            while (
                runs < _FATAL_RUNS.get(cause.kind, _RUNS) and not self._late and not self.checker.admit(case)
            ):
                shown, runs = shown + (other.showing(case, cause) is not None), runs + 1
        return Reproduction.of(case, shown, runs) if runs else None

    def confirm(self, issue: KnownIssue, case: Case, problems: list[Problem]) -> Finding | None:
        """The issue's finding, if the problems show it, with how often it shows in this process."""

        def excused(found: list[Problem]) -> Problem | None:
            return next(
                (each for which, each in split_known(self.issues, case, found)[0] if which is issue), None
            )

        if not (problem := excused(problems)):
            return None
        runs = _FATAL_RUNS.get(problem.kind, _RUNS)
        shown = 1 + sum(excused(self.problems(case) or []) is not None for _ in range(runs - 1))
        finding = self.finding(case, problem, problem.causes[0], issue)
        return replace(finding, reproduction=Reproduction.of(case, shown, runs))

    @contextmanager
    def in_new_process(self) -> Iterator["Investigator"]:
        checker = self.checker.fresh()
        with checker.process:
            yield Investigator(checker, self.issues, self.resets_left)

    def _rule_out_path(self, case: Case, cause: Cause) -> None:
        if self.checker.layer and cause.command:
            return
        control = replace(case, commands=(), preceding=())
        for problem in self.problems(control) or ():
            raise PathError(path_error(control, problem), control)
        if not cause.command:
            raise PathError("A case without a command under test failed:\n" + "\n".join(describe(case)))

    def _with_history(self, failure: Failure, cause: Cause) -> Case | None:
        def shows(candidate: Case) -> bool:
            if self._late:
                return False
            with self.in_new_process() as other:
                return other.showing(candidate, cause) is not None

        earlier = tuple(replace(each, preceding=()) for each in failure.history if each != failure.case)
        case = replace(failure.case, preceding=earlier)
        if not earlier or not shows(case):
            return None
        return fewest_commands(case, shows, 2 if cause.kind == "timeout" else 20)

    @contextmanager
    def _short_timeout(self, cause: Cause) -> Iterator[None]:
        process = self.checker.process
        usual = process.timeout
        if cause.kind == "timeout":
            process.timeout = min(usual, _SHORT_TIMEOUT)
        try:
            yield
        finally:
            process.timeout = usual


def _attempts(case: Case, problem: Problem) -> int:
    attempts = _ATTEMPTS.get(
        problem.kind, _USUAL_ATTEMPTS if problem.severity == "fail" else _WARNING_ATTEMPTS
    )
    # Large cases are slow to run, and the first attempts gain the most.
    return min(attempts, max((8 << 30) // (footprint(case) + 1), 12))


def path_error(case: Case, problem: Problem) -> str:
    head = "Seeding, a probe or reading back fails without any command under test:"
    return "\n  ".join((head, *describe(case), *problem.detail))

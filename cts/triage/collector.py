"""Collects the problems of one test, and turns them into one finding for each cause."""

from collections.abc import Sequence
from contextlib import suppress

import msgspec
from msgspec.structs import replace

from cts.case.files import one_line
from cts.case.program import Case
from cts.case.walk import walk
from cts.strategies.image_transfers.seeding import seeding_cases
from cts.triage.budget import Budget
from cts.triage.causes import commonest, distinct
from cts.triage.investigate import Failure, Investigator, PathError, commands_in
from cts.triage.shrink import without
from cts.triage.trigger import trigger_of
from cts.verdict.checker import BATCH, problems_in
from cts.verdict.excusing import FATAL_KINDS, Excused, fatal_sites, split_known
from cts.verdict.finding import Finding, case_size, formats_of, id_facts, merge
from cts.verdict.known import KnownIssue
from cts.verdict.problem import Cause, Problem

# A driver that gets everything wrong must not make a test run for ever.
_MOST_FAILURES = 2000
_MOST_INVESTIGATIONS = 12
_UNREDUCED = (
    "The case is not fully reduced, so any of its commands may be at fault. `cts reduce` goes on with it."
)


class EarlierFindings(msgspec.Struct):
    """What one driver's tests have learnt so far in this process."""

    # So that the same bug in forty formats is reduced once.
    solved: dict[Cause, list[Finding]] = {}
    # The bugs that have spoilt seeding or reading back.
    of_seeding: dict[Cause, Finding] = {}
    # The known crashes and hangs that have been seen to happen, by issue.
    known_fatal: dict[str, tuple[KnownIssue, Problem, Finding]] = {}


class FindingCollector:
    def __init__(self, investigator: Investigator, earlier_findings: EarlierFindings) -> None:
        self._investigator, self._earlier_findings = investigator, earlier_findings
        self._open: list[Failure] = []
        self._found: dict[str, Finding] = {}
        self.errors: list[str] = []
        # By ID, the bugs of the copies that seed and read back, each with the cases that it spoilt.
        self.spoilt: dict[str, tuple[Finding, set[int]]] = {}

    def add(self, case: Case, problems: Sequence[Problem]) -> list[Problem]:
        """Returns the problems that no known issue excuses."""
        return [
            each
            for subcase in self._investigator.traced(case, list(problems))
            for each in self._add(*subcase)
        ]

    def _add(self, case: Case, excused: Excused, new: list[Problem]) -> list[Problem]:
        occurrences = {
            (issue.id, each.command, each.vuid, *formats_of(case, each)): (issue, each)
            for issue, each in excused
        }
        for issue, problem in occurrences.values():
            # The pinned case supplies the pictures, which cost more than the rest of an occurrence.
            problem = replace(problem, recheck=None, draw=None)
            self.note(finding := self._investigator.finding(case, problem, problem.causes[0], issue))
            if problem.kind in FATAL_KINDS and not self._investigator.checker.layer:
                self._earlier_findings.known_fatal[issue.id] = issue, problem, finding
        if new := distinct(new):
            # Past the limit, only a cause that is new to this test is kept.
            seen = {each.problem.causes[0] for each in self._open} if len(self._open) > _MOST_FAILURES else ()
            history = self._investigator.checker.history()
            self._open += [
                Failure(case, replace(each, recheck=None, draw=None), history)
                for each in new
                if each.causes[0] not in seen
            ]
        return new

    def survivable(self, case: Case) -> tuple[Case, list[str]]:
        """The case without the commands that a known issue has been seen to die on, and those issues.

        A crash or hang hides whatever else is wrong with its case, and costs a new process.
        """
        known_fatal = self._earlier_findings.known_fatal
        fatal = fatal_sites(case, [each[:2] for each in known_fatal.values()]) if known_fatal else []
        if not fatal:
            return case, []
        for issue, _ in fatal:
            # Avoiding the crash does not make this test a pass.
            _, _, finding = known_fatal[issue.id]
            self.note(replace(finding, occurrences=0))
        return without(case, list({site.path for _, site in fatal})), [issue.id for issue, _ in fatal]

    def close(self, budget: Budget | None = None, run_ends: float | None = None) -> list[Finding]:
        budget, investigations = budget or Budget(), 0
        while self._open:
            # Cases of one command are the easiest to judge, and may explain the longer ones.
            simple = [each for each in self._open if commands_in(each.case) == 1]
            cause = commonest([each.problem for each in simple or self._open])
            members = [each for each in self._open if cause in each.problem.causes]
            first = min(members, key=lambda each: (each.problem.causes[0] != cause, case_size(each.case)))
            finding = next(
                (
                    each
                    for each in self._earlier_findings.solved.get(cause, ())
                    if _explains(each, first.case)
                ),
                None,
            )
            if finding is None and investigations >= _MOST_INVESTIGATIONS:
                finding = self._investigator.finding(first.case, first.problem, cause)
                trigger = trigger_of(first.case, first.problem, minimal=False)
                self._settle(replace(finding, trigger=trigger), members)
            elif finding is None:
                investigations += 1
                with budget.spend(run_ends) as deadline:
                    self._investigate(first, cause, members, deadline)
            else:
                self._settle(finding, [each for each in members if _explains(finding, each.case)])
        return list(self._found.values())

    def _investigate(self, first: Failure, cause: Cause, members: list[Failure], deadline: float) -> None:
        try:
            finding = self._investigator.investigate(first, cause, deadline)
        except PathError as error:
            spoilt = [each for each in members if _resources(each.case) == _resources(first.case)]
            if error.case and (blamed := self.seeding_bug(error.case, deadline)):
                if cause.kind == "mismatch" and not error.case.preceding:
                    spoilt = [first, *self._failing_without_commands()]
                lost = self.spoilt.setdefault(blamed.id, (blamed, set()))[1]
                lost |= {id(each.case) for each in spoilt}
            else:
                self.errors.append(str(error))
            settled = set(map(id, spoilt))
            self._open = [each for each in self._open if id(each) not in settled]
            return
        if finding.command == cause.command and not finding.known:
            self._earlier_findings.solved.setdefault(cause, []).append(finding)
        self._settle(finding, [each for each in members if each is first or _explains(finding, each.case)])

    def seeding_bug(self, control: Case, deadline: float) -> Finding | None:
        """The bug of a copy that makes this case fail without its commands, if one is found."""
        investigator, solved = self._investigator, self._earlier_findings.of_seeding
        for case, premise in (
            () if investigator.checker.layer else seeding_cases(investigator.checker.capabilities, control)
        ):
            excused, new = split_known(investigator.issues, case, investigator.problems(case) or [])
            failing = [each for each in distinct(new) if each.severity == "fail"]
            if (not failing and not excused) or (premise and investigator.new_problems(premise)):
                continue
            if not failing:
                return investigator.finding(case, excused[0][1], excused[0][1].causes[0], excused[0][0])
            if (cause := failing[0].causes[0]) not in solved:
                with suppress(PathError):
                    solved[cause] = investigator.investigate(Failure(case, failing[0]), cause, deadline)
            return solved.get(cause)
        return None

    def _failing_without_commands(self) -> list[Failure]:
        controls = {
            id(each): replace(each.case, commands=())
            for each in self._open
            if each.problem.kind == "mismatch"
        }
        cases, checker = list(dict.fromkeys(controls.values())), self._investigator.checker
        batches = (checker.check_all(cases[start : start + BATCH]) for start in range(0, len(cases), BATCH))
        failing = {case for batch in batches for case, verdict in batch if problems_in(verdict)}
        return [each for each in self._open if controls.get(id(each)) in failing]

    def _settle(self, finding: Finding, failures: list[Failure]) -> None:
        if finding.trigger and not finding.trigger.minimal and len(finding.trigger.commands) > 1:
            finding = replace(finding, detail=(*finding.detail, _UNREDUCED))
        settled = set(map(id, failures))
        self._open = [each for each in self._open if id(each) not in settled]
        formats = {name for each in failures for name in formats_of(each.case, each.problem)}
        cases = {id(each.case): each.case for each in failures}.values()
        # Warnings leave a run green, and some drivers draw thousands.
        lines = map(one_line, cases) if finding.severity == "fail" and not finding.known else ()
        self.note(
            replace(
                finding, formats=tuple(sorted(formats)), occurrences=len(cases), failures=tuple(sorted(lines))
            )
        )

    def note(self, finding: Finding) -> None:
        earlier = self._found.get(finding.id)
        self._found[finding.id] = merge(earlier, finding) if earlier else finding


def _explains(finding: Finding, case: Case) -> bool:
    """Whether the case has everything that the finding was seen to need."""
    told_apart = (finding.kind, finding.severity) == ("mismatch", "fail")
    has_command = any(site.step.name == finding.command for site in walk(case))
    return has_command and (not told_apart or id_facts(finding.case) <= id_facts(case))


def _resources(case: Case) -> set[object]:
    return {(image.samples > 1, image.fetched) for image in case.images} | {
        each.staged for each in case.memories
    }

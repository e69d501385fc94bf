"""Gathers, from the cases that failed in a run, the problems that a bug's entry has to excuse."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from msgspec.structs import replace

from cts.case.facts import facts
from cts.case.program import Case
from cts.case.walk import Site, walk
from cts.progress import doing
from cts.reporting.bugs import Bug
from cts.reporting.similarity import has_needs
from cts.triage.causes import distinct
from cts.triage.reducer import FindingReducer
from cts.verdict.excusing import FATAL_KINDS, split_known, split_known_subcase
from cts.verdict.problem import Cause, Problem, family, suspect

Hit = tuple[Case, Problem]


def shows(bug: Bug, problem: Problem) -> bool:
    """Whether one of the bug's findings has a cause of the problem's."""
    return any(
        Cause(
            each.command,
            each.kind,
            each.severity,
            family(each.diagnosis or "") * (each.kind == "mismatch"),
            each.vuid or "",
        )
        in problem.causes
        for each in bug.findings
    )


def hits_by_bug(
    reducer: FindingReducer, cases: Iterable[Case], bug: Bug, others: Sequence[Bug]
) -> dict[str, list[Hit]]:
    """`cases` showed the bug, which the reducer follows. They may also show one of the `others`."""
    found = defaultdict(list)
    wanted = reducer.lead.cause.kind, reducer.lead.cause.severity
    for case in cases:
        with doing(f"running the cases of {bug.id} again"):
            subcases = list(_subcases(reducer, case))
        for subcase, problems in subcases:
            problems = [each for each in problems if (each.kind, each.severity) == wanted]
            owners = {
                id(problem): next((each for each in (bug, *others) if shows(each, problem)), bug)
                for problem in distinct(problems)
            }
            # A write in the wrong place also leaves a gap, which is that bug's too.
            for problem in problems:
                owner = owners.get(id(problem), next(iter(owners.values())))
                found[owner.id].append((subcase, _at_fault(owner, subcase, problem)))
        if not subcases:
            # It has not been run again, or has not failed again.
            problem = _at_fault(bug, case, replace(reducer.lead.problem, site=suspect(case), image=None))
            found[bug.id] += [
                (case, each) for each in split_known(reducer.issues, case, [problem])[1] if each.site
            ]
    return found


def _subcases(reducer: FindingReducer, case: Case) -> Iterator[tuple[Case, list[Problem]]]:
    """With the problems that are not known yet. Nothing, unless the case is seen to fail again."""
    # A crash would cost a process, and tell nothing that its case does not.
    for _ in range(0 if reducer.lead.problem.kind in FATAL_KINDS else reducer.repeats):
        if problems := reducer.problems(case):
            for subcase, own in reducer.subcases(case, problems):
                yield subcase, split_known_subcase(reducer.issues, subcase, own)[1]
            return


def _at_fault(bug: Bug, case: Case, problem: Problem) -> Problem:
    """Moves the blame to the command that has what the bug needs, since it may have fallen on a victim."""

    def fit(site: Site) -> tuple[bool, ...]:
        has = bug.lead.trigger is not None and has_needs(facts(case, site), bug.lead.trigger)
        return site.step.name in bug.commands, has, site.step.name == bug.lead.command, site == problem.site

    sites = [site for site in walk(case) if site.step.under_test]
    movable = len(sites) > 1 and problem.kind in ("mismatch", *FATAL_KINDS)
    return replace(problem, site=max(sites, key=fit) if movable else problem.site, recheck=None, draw=None)

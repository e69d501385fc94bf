"""Gathers, from the cases that failed in a run, the problems that a bug's entry has to excuse."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from msgspec.structs import replace

from cts.case.facts import facts
from cts.case.program import Case
from cts.case.walk import Site, walk
from cts.reporting.bugs import Bug
from cts.triage.causes import distinct
from cts.triage.reducer import FailingCase, FindingReducer
from cts.verdict.excusing import FATAL_KINDS, sift_part, split_known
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
        parts = list(_parts(reducer, case))
        for part, problems in parts:
            problems = [each for each in problems if (each.kind, each.severity) == wanted]
            owners = {
                id(problem): next((each.id for each in (bug, *others) if shows(each, problem)), bug.id)
                for problem in distinct(problems)
            }
            # A write in the wrong place also leaves a gap, which is that bug's too.
            for problem in problems:
                owner = owners.get(id(problem), next(iter(owners.values())))
                lead = reducer.lead if owner == bug.id else FailingCase(part, problem, problem.causes[0])
                found[owner].append((part, _like_the_lead(lead, part, problem)))
        if not parts:
            found[bug.id] += _presumed(reducer, case)
    return found


def _parts(reducer: FindingReducer, case: Case) -> Iterator[tuple[Case, list[Problem]]]:
    """With the problems that are not known yet. Nothing, unless the case is seen to fail again."""
    # A crash would cost a process, and tell nothing that its case does not.
    for _ in range(0 if reducer.lead.problem.kind in FATAL_KINDS else reducer.repeats):
        if problems := reducer.problems(case):
            for part, own in reducer.parts(case, problems):
                yield part, sift_part(reducer.issues, part, own)[1]
            return


def _presumed(reducer: FindingReducer, case: Case) -> list[Hit]:
    """The lead's problem, in a case that has not been run again or has not failed again."""
    problem = _like_the_lead(
        reducer.lead, case, replace(reducer.lead.problem, site=suspect(case), image=None)
    )
    return [(case, problem)] * bool(problem.site and split_known(reducer.issues, case, [problem])[1])


def _like_the_lead(lead: FailingCase, case: Case, problem: Problem) -> Problem:
    """Moves the blame to the command that is most like the lead's, since it may have fallen on a victim."""
    wanted = facts(lead.case, lead.problem.site) if lead.problem.site else {}

    def similarity(site: Site) -> tuple[bool, int, bool]:
        shared = sum(
            not values.isdisjoint(wanted.get(name, ())) for name, values in facts(case, site).items()
        )
        return site.step.name == lead.problem.command, shared, site == problem.site

    sites = [site for site in walk(case) if site.step.under_test]
    site = (
        max(sites, key=similarity)
        if len(sites) > 1 and problem.kind in ("mismatch", *FATAL_KINDS)
        else problem.site
    )
    return replace(problem, site=site, recheck=None, draw=None)

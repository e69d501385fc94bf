"""Separates what known issues account for from what is new."""

from collections.abc import Sequence

from msgspec.structs import replace

from cts.case.program import Case
from cts.case.walk import Site, tested
from cts.reference.deviations import DEVIATIONS, Deviation, possible
from cts.verdict.known import KnownIssue, excuse
from cts.verdict.problem import Problem

Excused = list[tuple[KnownIssue, Problem]]
FATAL_KINDS = ("crash", "timeout", "device_lost")


def split_known(
    issues: Sequence[KnownIssue], case: Case, problems: Sequence[Problem]
) -> tuple[Excused, list[Problem]]:
    """The excused problems and the new ones. `issues` are those that apply to the driver or layer."""
    excused, new = _one_by_one(issues, case, problems)
    recheck = next((problem.recheck for problem in new if problem.recheck), None)
    candidates = _candidates(issues, case) if recheck else {}
    if not recheck or not candidates:
        return excused, new

    # Look for the deviations under which the least is left unexplained, failures first.
    tried = {frozenset[Deviation](): (excused, new)}

    def left(chosen: frozenset[Deviation]) -> tuple[int, int, int]:
        if chosen not in tried:
            tried[chosen] = _one_by_one(issues, case, recheck(chosen))
        rest = tried[chosen][1]
        failing = sum(problem.extent for problem in rest if problem.severity == "fail")
        return failing, sum(problem.extent for problem in rest), len(chosen)

    best, before = min(frozenset[Deviation](), frozenset(candidates), key=left), None
    while best != before:
        before = best
        for each in candidates:
            # Once all is explained, only fewer deviations can be better.
            if each in best or left(best)[1]:
                best = min(best, best ^ {each}, key=left)
    excused, rest = tried[best]
    for deviation in sorted(best, key=lambda each: each.path):
        issue, site = candidates[deviation]
        seen = next((problem for problem in new if problem.site == site), new[0])
        excused = [
            *excused,
            (issue, replace(seen, site=site, symptoms=(deviation.name,), severity="fail", rule=None)),
        ]
    return excused, rest


def split_known_subcase(
    issues: Sequence[KnownIssue], part: Case, problems: Sequence[Problem]
) -> tuple[Excused, list[Problem]]:
    """For a case that needs all of its commands to fail, so that any of them may be at fault."""
    excused, new = split_known(issues, part, problems)
    more, new = _one_by_one([each for each in issues if each.consequences], part, new, anywhere=True)
    return excused + more, new


def _one_by_one(
    issues: Sequence[KnownIssue], case: Case, problems: Sequence[Problem], anywhere: bool = False
) -> tuple[Excused, list[Problem]]:
    excused, new = [], []
    for problem in problems:
        # A crash or hang does not say which command caused it.
        blamed = (
            [replace(problem, site=site) for site in tested(case)]
            if anywhere or problem.kind in FATAL_KINDS
            else [problem]
        )
        if match := next(((issue, each) for each in blamed if (issue := excuse(issues, case, each))), None):
            excused.append(match)
        else:
            new.append(problem)
    return excused, new


def _candidates(issues: Sequence[KnownIssue], case: Case) -> dict[Deviation, tuple[KnownIssue, Site]]:
    return {
        deviation: (issue, site)
        for site in tested(case)
        for issue in issues
        if site.step.name in issue.commands
        for name in issue.symptoms
        if name in DEVIATIONS and (deviations := possible(site, name))
        if issue.describes(case, Problem("mismatch", site, (name,), ()))
        for deviation in deviations
    }


def fatal_sites(case: Case, known_fatal: Excused) -> list[tuple[KnownIssue, Site]]:
    """The commands that would run into one of these known crashes or hangs again."""
    return [
        (issue, site)
        for site in tested(case)
        for issue, problem in known_fatal
        if site.step.name in issue.commands and issue.describes(case, replace(problem, site=site))
    ]

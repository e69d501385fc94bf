"""Which of several problems count, and which cause they share."""

from collections import Counter
from collections.abc import Sequence

from cts.verdict.problem import BY_CHANCE, Cause, Problem

_NEARLY = 0.8


def distinct(problems: Sequence[Problem]) -> list[Problem]:
    """Leaves out what another problem of the same command accounts for.

    Writing in the wrong place also leaves the right one unwritten, and a warning adds nothing to a failure.
    """
    failing = {each.site.path for each in problems if each.site and each.severity == "fail"}
    straying = {each.site.path for each in problems if each.site and each.causes[0].family == "outside"}
    return [
        each
        for each in problems
        if not each.site
        or not (
            (each.severity == "warn" and each.site.path in failing)
            or (each.causes[0].family in ("unwritten", "wrong_data") and each.site.path in straying)
        )
    ]


def coincides(reduced: Problem, original: Problem) -> bool:
    """Whether reduction has made a wrong value look nearly right, as plain values often do."""
    return (
        reduced.symptoms[:1] in (("off_by_one",), ("top_bit_set",))
        and reduced.symptoms[0] not in original.symptoms
    )


def commonest(problems: Sequence[Problem]) -> Cause:
    """Of the problems' first causes, the one that explains the most, or a named mistake that nearly does."""
    first = {problem.causes[0] for problem in problems}
    votes = Counter(cause for problem in problems for cause in problem.causes if cause in first)
    best = max(votes, key=lambda cause: votes[cause] * (_NEARLY if cause.family == "wrong_value" else 1))
    if best.family != "wrong_value":
        return best
    named = _one_of_several([each for each in problems if best in each.causes])
    return named if named in first else best


def _one_of_several(wrong: list[Problem]) -> Cause | None:
    """A named mistake among wrong values that have more than one cause, and so outnumber each of them."""
    named = [(cause, each) for each in wrong for cause in each.causes if cause.family not in BY_CHANCE]
    ranked = [cause for cause, _ in Counter(cause for cause, _ in named).most_common()]
    if len({id(each) for _, each in named}) >= _NEARLY * len(wrong):
        return ranked[0]
    # Beside a bug with no name, it must account for its own kinds of number, at several values.
    for cause in ranked:
        own = [each for which, each in named if which == cause]
        kinds = set(map(_kind_of_number, own))
        alike = sum(_kind_of_number(each) in kinds for each in wrong)
        if len(own) >= _NEARLY * alike and len({each.specifics.get("value") for each in own}) >= 3:
            return cause
    return None


def _kind_of_number(problem: Problem) -> tuple[object, object]:
    return problem.specifics.get("numeric_type"), problem.specifics.get("aspects")

"""Which of several problems count, and which cause they share."""

from collections import Counter
from collections.abc import Sequence

from cts.verdict.problem import Cause, Problem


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


def commonest(problems: Sequence[Problem]) -> Cause:
    """The cause that explains the most. A named mistake is preferred if it explains nearly as many."""
    votes = Counter(cause for problem in problems for cause in problem.causes)
    return max(votes, key=lambda cause: votes[cause] * (0.8 if cause.family == "wrong_value" else 1))

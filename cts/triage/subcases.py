"""Splits a failing program into the fewest commands that fail by themselves."""

from collections.abc import Callable, Iterator
from contextlib import suppress

from cts.case.program import Case
from cts.case.walk import Path
from cts.triage.shrink.reduction import OutOfAttempts, Reduction
from cts.triage.shrink.steps import action_paths, without
from cts.verdict.problem import Problem

# For one program.
_MOST_RUNS = 300


def failing_subcases(
    case: Case,
    problems: list[Problem],
    run: Callable[[Case], list[Problem] | None],
    blame: Callable[[Case, list[Problem]], Problem | None],
) -> Iterator[tuple[Case, list[Problem]]]:
    """Each subcase with its problems, and last what is left of the case without them.

    `run` gives None for a case that cannot run. `blame` picks the problem that makes a case fail, if any.
    """
    left = _MOST_RUNS
    while len(action_paths(case)) > 1 and (first := blame(case, problems)):
        seen = {case: problems}

        def fails(candidate: Case, seen: dict[Case, list[Problem]] = seen) -> bool:
            seen[candidate] = run(candidate) or []
            return blame(candidate, seen[candidate]) is not None

        reduction = Reduction(case, fails, left)
        rest = without(case, _fewest(reduction, first))
        left = reduction.left - 1
        if left < 0 or rest == case or (others := run(rest)) is None:
            break
        yield reduction.best, seen[reduction.best]
        case, problems = rest, others
    yield case, problems


def _fewest(reduction: Reduction, problem: Problem) -> list[Path]:
    """Leaves the subcase as the reduction's best, and returns where its commands are in the whole."""
    whole, paths = reduction.best, action_paths(reduction.best)
    kept = {whole: paths}

    def build(dropped: list[Path]) -> Case:
        kept[subcase := without(whole, dropped)] = [path for path in paths if path not in dropped]
        return subcase

    with suppress(OutOfAttempts):
        # Most often the command that is blamed fails alone.
        others = [path for path in paths if not problem.site or path != problem.site.path]
        if not reduction.attempt(build(others)):
            reduction.apply_most(paths, build)
    return kept[reduction.best]

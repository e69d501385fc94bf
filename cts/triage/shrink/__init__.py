"""Reduces any case by its structure, with no help from whatever generated it."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from cts.case.program import Case
from cts.case.tree import put
from cts.triage.shrink import buffers, images, lists, options, steps, values
from cts.triage.shrink.reduction import OutOfAttempts, Reduction, well_formed
from cts.triage.shrink.steps import without

__all__ = ["fewest_commands", "shrink", "without"]

Pass = Callable[[Reduction], None]


def shrink(case: Case, keeps: Callable[[Case], bool], attempts: int = 600) -> Case:
    """The simplest case found that `keeps` accepts, asking at most `attempts` times and never twice."""
    return _run(Reduction(case, keeps, attempts), _PASSES)


def fewest_commands(case: Case, keeps: Callable[[Case], bool], attempts: int = 100) -> Case:
    """Only removes preceding cases, steps and blocks. Resources keep their numbers and contents."""
    return _run(Reduction(case, keeps, attempts), (steps.drop_preceding, steps.drop_steps))


def _run(reduction: Reduction, passes: tuple[Pass, ...]) -> Case:
    if not well_formed(reduction.best):
        return reduction.best
    with suppress(OutOfAttempts):
        before = None
        while reduction.best != before:
            before = reduction.best
            for reduce in passes:
                reduce(reduction)
    return reduction.best


def _shrink_preceding(reduction: Reduction) -> None:
    def keeps(index: int, earlier: Case) -> bool:
        return reduction.attempt(put(reduction.best, ("preceding", index), earlier))

    for index, earlier in enumerate(reduction.best.preceding):
        shrink(earlier, partial(keeps, index), reduction.left)


# By what an attempt gains, since a crash leaves time for only the first few.
_PASSES: tuple[Pass, ...] = (
    steps.drop_preceding,
    steps.drop_steps,
    lists.drop_unused_resources,
    steps.unwrap_blocks,
    lists.drop_items,
    lists.drop_from_render_passes,
    lists.drop_unused_resources,
    options.reset_options,
    buffers.untangle_memory,
    buffers.lower_numbers,
    images.lower_numbers,
    values.plainer_formats,
    values.plainer_values,
    _shrink_preceding,
)

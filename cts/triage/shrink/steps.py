"""Removes preceding cases and steps, and takes blocks away from around their commands."""

from collections.abc import Callable, Iterable

from msgspec.structs import replace

from cts.case.program import (
    Case,
    Secondary,
    Step,
)
from cts.case.tree import get, put
from cts.case.walk import Context, Path, actions, walk
from cts.triage.shrink.reduction import Reduction

# Gives what stands in the place of a step, whose contents have been edited already.
Edit = Callable[[Path, Step], tuple[Step, ...]]


def edit_steps(case: Case, edit: Edit) -> Case:
    def visit(steps: tuple[Step, ...], parent: Path) -> tuple[Step, ...]:
        result: list[Step] = []
        for position, step in enumerate(steps):
            path = (*parent, position)
            for within, at, _ in step.bodies(Context()):
                step = put(step, at, visit(get(step, at), path + within))
            result += edit(path, step)
        return tuple(result)

    commands = visit(case.commands, ())
    if case.explicit_primaries and 0 < len(commands) < len(case.commands):
        # The first primary has nothing to follow.
        commands = (replace(commands[0], after="submit"), *commands[1:])
    return replace(case, commands=commands)


def without(case: Case, paths: Iterable[Path]) -> Case:
    """A block goes with its contents, but a render pass stays and only stops clearing as it loads."""
    chosen = set(paths)
    return edit_steps(case, lambda path, step: step.disabled() if path in chosen else (step,))


def action_paths(case: Case) -> list[Path]:
    return [site.path for site in actions(case)]


def _is_empty(step: Step) -> bool:
    return (
        step.is_block
        and not step.under_test
        and not any(get(step, at) for _, at, _ in step.bodies(Context()))
    )


def drop_preceding(reduction: Reduction) -> None:
    case = reduction.best

    def build(dropped: list[int]) -> Case:
        kept = sorted(set(range(len(case.preceding))) - set(dropped))
        return replace(case, preceding=tuple(case.preceding[index] for index in kept))

    reduction.apply_most(range(len(case.preceding)), build)


def drop_steps(reduction: Reduction) -> None:
    def pruned(case: Case) -> Case:
        return edit_steps(case, lambda _, step: () if _is_empty(step) else (step,))

    first = reduction.best
    reduction.apply_most(action_paths(first), lambda paths: pruned(without(first, paths)))
    # An empty block can matter too, so what is left is tried again without pruning.
    second = reduction.best
    reduction.apply_most(action_paths(second), lambda paths: without(second, paths))
    third = reduction.best
    reduction.apply_most(
        [site.path for site in walk(third) if _is_empty(site.step)],
        lambda paths: edit_steps(third, lambda path, step: () if path in paths else (step,)),
    )


def unwrapped(case: Case, paths: Iterable[Path]) -> Case:
    """Puts the contents of these blocks in their place."""
    chosen = set(paths)
    return edit_steps(case, lambda path, step: step.unwrapped() if path in chosen else (step,))


def in_one_primary(case: Case) -> Case:
    """With no explicit primaries, on the queue family that they share, if they do."""
    families = {case.family_of(each, None) for each in case.primaries}
    commands = tuple(step for each in case.primaries for step in each.commands)
    return replace(case, commands=commands, family=families.pop() if len(families) == 1 else None)


def unwrap_blocks(reduction: Reduction) -> None:
    reduction.attempt(in_one_primary(reduction.best))
    for index in reversed(range(1, len(reduction.best.primaries))):
        primaries = reduction.best.primaries
        first, second = primaries[index - 1 : index + 1]
        merged = replace(first, commands=first.commands + second.commands)
        reduction.attempt(
            replace(reduction.best, commands=(*primaries[: index - 1], merged, *primaries[index + 1 :]))
        )

    case = reduction.best
    # The secondaries of a subpass can only go together.
    groups: dict[tuple[Path, bool], list[Path]] = {}
    primaries = case.explicit_primaries
    for site in walk(case):
        if site.step.unwrapped() != (site.step,) and site.step not in primaries:
            together = isinstance(site.step, Secondary) and site.context.render_pass is not None
            groups.setdefault((site.path[:-1] if together else site.path, together), []).append(site.path)
    reduction.apply_most(
        list(groups.values()), lambda chosen: unwrapped(case, (path for group in chosen for path in group))
    )

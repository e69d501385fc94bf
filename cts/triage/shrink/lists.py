"""Removes regions, rects, subpasses, attachments and resources, and renumbers what refers to them."""

from collections.abc import Collection
from functools import partial
from typing import TypeVar

from msgspec.structs import replace

from cts.case.commands import ClearAttachment, Command
from cts.case.data import KeyPath
from cts.case.program import Case, RenderPass
from cts.case.tree import find, get, lists, nodes, put, put_all
from cts.triage.shrink.reduction import Reduction

T = TypeVar("T")

# Buffers refer to memory, so they come first.
_RESOURCES = ("images", "buffers", "memories")


def _kept(items: tuple[T, ...], dropped: Collection[int]) -> tuple[T, ...]:
    return tuple(item for index, item in enumerate(items) if index not in dropped)


def _renumbered(position: int | None, dropped: Collection[int]) -> int | None:
    if position is None or position in dropped:
        return None
    return position - sum(other < position for other in dropped)


def without_items(case: Case, keys: KeyPath, dropped: Collection[int]) -> Case:
    return put(case, keys, _kept(get(case, keys), set(dropped)))


def command_lists(case: Case) -> list[KeyPath]:
    return [(*keys, name) for keys, node in find(case, Command) for name in lists(node)]


def drop_items(reduction: Reduction) -> None:
    for keys in command_lists(reduction.best):
        _drop_some(reduction, keys)
    for keys, node in reversed(list(nodes(reduction.best))):
        if hasattr(node, "aspects"):
            _drop_some(reduction, (*keys, "aspects"))


def _drop_some(reduction: Reduction, keys: KeyPath) -> None:
    case = reduction.best
    count = len(get(case, keys))
    # An empty list breaks a rule of its own, so it is not worth an attempt.
    reduction.apply_most(
        range(count), lambda dropped: without_items(case, keys, dropped) if len(dropped) < count else case
    )


def _references(case: Case, kind: str) -> dict[KeyPath, int]:
    return {
        (*keys, name): position
        for keys, node in nodes(case)
        for name, listed in node.references.items()
        if listed == kind and (position := getattr(node, name)) is not None
    }


def _unused(case: Case, kind: str) -> list[int]:
    used = {position for keys, position in _references(case, kind).items() if keys[-1] != "reuses"}
    return [index for index in range(len(getattr(case, kind))) if index not in used]


def _without_resources(case: Case, kind: str, dropped: Collection[int]) -> Case:
    moved = {keys: _renumbered(old, dropped) for keys, old in _references(case, kind).items()}
    return without_items(put_all(case, moved), (kind,), dropped)


def drop_unused_resources(reduction: Reduction) -> None:
    case = reduction.best
    for kind in _RESOURCES:
        case = _without_resources(case, kind, _unused(case, kind))
    if not reduction.attempt(case):
        for kind in _RESOURCES:
            reduction.apply_most(
                _unused(reduction.best, kind), partial(_without_resources, reduction.best, kind)
            )


def drop_from_render_passes(reduction: Reduction) -> None:
    for at, _ in reversed(find(reduction.best, RenderPass)):
        count = len(get(reduction.best, at).subpasses)
        reduction.apply_most(range(count), partial(_without_subpasses, reduction.best, at))
        for index in reversed(range(1, len(get(reduction.best, at).subpasses))):
            reduction.attempt(_merged_subpasses(reduction.best, at, index))
        count = len(get(reduction.best, at).attachments)
        reduction.apply_most(range(count), partial(_without_attachments, reduction.best, at))

        render_pass: RenderPass = get(reduction.best, at)
        # The instances of dynamic rendering have the same attachments, so they change together.
        everyone = list(range(len(render_pass.subpasses)))
        for subpasses in [everyone] if render_pass.dynamic else [[index] for index in everyone]:
            slots = range(len(render_pass.subpasses[subpasses[0]].colors))
            reduction.apply_most(slots, partial(_without_slots, reduction.best, at, subpasses))


def _without_idle_attachments(case: Case, at: KeyPath) -> Case:
    step: RenderPass = get(case, at)
    idle = [
        index for index in range(len(step.attachments)) if not any(index in s.used for s in step.subpasses)
    ]
    return _without_attachments(case, at, idle)


def _without_subpasses(case: Case, at: KeyPath, dropped: list[int]) -> Case:
    return _without_idle_attachments(without_items(case, (*at, "subpasses"), dropped), at)


def _merged_subpasses(case: Case, at: KeyPath, index: int) -> Case:
    first, second = get(case, at).subpasses[index - 1 : index + 1]
    if replace(first, commands=()) != replace(second, commands=()):
        return case
    case = put(case, (*at, "subpasses", index - 1, "commands"), first.commands + second.commands)
    return without_items(case, (*at, "subpasses"), [index])


def _without_attachments(case: Case, at: KeyPath, dropped: list[int]) -> Case:
    step: RenderPass = get(case, at)
    subpasses = tuple(
        replace(
            each,
            colors=tuple(_renumbered(position, dropped) for position in each.colors),
            depth=_renumbered(each.depth, dropped),
            stencil=_renumbered(each.stencil, dropped),
            input=_renumbered(each.input, dropped),
        )
        for each in step.subpasses
    )
    return put(case, at, replace(step, attachments=_kept(step.attachments, dropped), subpasses=subpasses))


def _without_slots(case: Case, at: KeyPath, subpasses: list[int], dropped: list[int]) -> Case:
    """Takes colour attachments out of subpasses, except those that a command clears."""
    clears = {
        (*keys, "color_attachment"): clear.color_attachment
        for index in subpasses
        for keys, clear in find(
            get(case, (*at, "subpasses", index)), ClearAttachment, (*at, "subpasses", index)
        )
        if "COLOR" in clear.aspects
    }
    dropped = [slot for slot in dropped if slot not in clears.values()]
    case = put_all(case, {keys: _renumbered(slot, dropped) for keys, slot in clears.items()})
    for index in subpasses:
        subpass = get(case, (*at, "subpasses", index))
        locations = subpass.locations
        if locations is not None and dropped:
            locations = _kept(locations, dropped)
            order = sorted(location for location in locations if location is not None)
            locations = tuple(None if location is None else order.index(location) for location in locations)
        subpass = replace(subpass, colors=_kept(subpass.colors, dropped), locations=locations)
        case = put(case, (*at, "subpasses", index), subpass)
    return _without_idle_attachments(case, at)

"""Removes regions, rects, subpasses, attachments and resources, and renumbers what refers to them."""

from collections.abc import Collection
from functools import partial
from typing import TypeVar

from msgspec.structs import replace

from cts.case.commands import ClearAttachment, Command
from cts.case.data import Address
from cts.case.program import Case, RenderPass
from cts.case.tree import find, get, lists, nodes, put, put_all
from cts.triage.shrink.search import Search

T = TypeVar("T")

# Buffers refer to memory, so they come first.
_RESOURCES = ("images", "buffers", "memories")


def _kept(items: tuple[T, ...], dropped: Collection[int]) -> tuple[T, ...]:
    return tuple(item for index, item in enumerate(items) if index not in dropped)


def _renumbered(position: int | None, dropped: Collection[int]) -> int | None:
    if position is None or position in dropped:
        return None
    return position - sum(other < position for other in dropped)


def without_items(case: Case, address: Address, dropped: Collection[int]) -> Case:
    return put(case, address, _kept(get(case, address), set(dropped)))


def command_lists(case: Case) -> list[Address]:
    return [(*address, name) for address, node in find(case, Command) for name in lists(node)]


def drop_items(search: Search) -> None:
    for address in command_lists(search.best):
        _drop_some(search, address)
    for address, node in reversed(list(nodes(search.best))):
        if hasattr(node, "aspects"):
            _drop_some(search, (*address, "aspects"))


def _drop_some(search: Search, address: Address) -> None:
    case = search.best
    count = len(get(case, address))
    # An empty list breaks a rule of its own, so it is not worth an attempt.
    search.apply_most(
        range(count), lambda dropped: without_items(case, address, dropped) if len(dropped) < count else case
    )


def _references(case: Case, kind: str) -> dict[Address, int]:
    return {
        (*address, name): position
        for address, node in nodes(case)
        for name, listed in node.references.items()
        if listed == kind and (position := getattr(node, name)) is not None
    }


def _unused(case: Case, kind: str) -> list[int]:
    used = {position for address, position in _references(case, kind).items() if address[-1] != "reuses"}
    return [index for index in range(len(getattr(case, kind))) if index not in used]


def _without_resources(case: Case, kind: str, dropped: Collection[int]) -> Case:
    moved = {address: _renumbered(old, dropped) for address, old in _references(case, kind).items()}
    return without_items(put_all(case, moved), (kind,), dropped)


def drop_unused_resources(search: Search) -> None:
    case = search.best
    for kind in _RESOURCES:
        case = _without_resources(case, kind, _unused(case, kind))
    if not search.attempt(case):
        for kind in _RESOURCES:
            search.apply_most(_unused(search.best, kind), partial(_without_resources, search.best, kind))


def drop_from_render_passes(search: Search) -> None:
    for at, _ in reversed(find(search.best, RenderPass)):
        count = len(get(search.best, at).subpasses)
        search.apply_most(range(count), partial(_without_subpasses, search.best, at))
        for index in reversed(range(1, len(get(search.best, at).subpasses))):
            search.attempt(_merged_subpasses(search.best, at, index))
        count = len(get(search.best, at).attachments)
        search.apply_most(range(count), partial(_without_attachments, search.best, at))

        render_pass: RenderPass = get(search.best, at)
        # The instances of dynamic rendering have the same attachments, so they change together.
        everyone = list(range(len(render_pass.subpasses)))
        for subpasses in [everyone] if render_pass.dynamic else [[index] for index in everyone]:
            slots = range(len(render_pass.subpasses[subpasses[0]].colors))
            search.apply_most(slots, partial(_without_slots, search.best, at, subpasses))


def _without_idle_attachments(case: Case, at: Address) -> Case:
    step: RenderPass = get(case, at)
    idle = [
        index for index in range(len(step.attachments)) if not any(index in s.used for s in step.subpasses)
    ]
    return _without_attachments(case, at, idle)


def _without_subpasses(case: Case, at: Address, dropped: list[int]) -> Case:
    return _without_idle_attachments(without_items(case, (*at, "subpasses"), dropped), at)


def _merged_subpasses(case: Case, at: Address, index: int) -> Case:
    first, second = get(case, at).subpasses[index - 1 : index + 1]
    if replace(first, commands=()) != replace(second, commands=()):
        return case
    case = put(case, (*at, "subpasses", index - 1, "commands"), first.commands + second.commands)
    return without_items(case, (*at, "subpasses"), [index])


def _without_attachments(case: Case, at: Address, dropped: list[int]) -> Case:
    step: RenderPass = get(case, at)
    subpasses = tuple(
        replace(
            each,
            colors=tuple(_renumbered(position, dropped) for position in each.colors),
            depth=_renumbered(each.depth, dropped),
            stencil=_renumbered(each.stencil, dropped),
        )
        for each in step.subpasses
    )
    return put(case, at, replace(step, attachments=_kept(step.attachments, dropped), subpasses=subpasses))


def _without_slots(case: Case, at: Address, subpasses: list[int], dropped: list[int]) -> Case:
    """Takes colour attachments out of subpasses, except those that a command clears."""
    clears = {
        (*address, "color_attachment"): clear.color_attachment
        for index in subpasses
        for address, clear in find(
            get(case, (*at, "subpasses", index)), ClearAttachment, (*at, "subpasses", index)
        )
        if "COLOR" in clear.aspects
    }
    dropped = [slot for slot in dropped if slot not in clears.values()]
    case = put_all(case, {address: _renumbered(slot, dropped) for address, slot in clears.items()})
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

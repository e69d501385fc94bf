"""What a valid case may leave in its memory and images."""

from collections.abc import Callable, Set
from typing import Any

import msgspec

from cts.case.data import ClearValue, Rect
from cts.case.intervals import Intervals
from cts.case.probes import Dispatch, Draw, Transition
from cts.case.program import Case, RenderPass
from cts.case.walk import Site, walk
from cts.reference.attachment_clears import load
from cts.reference.families import MODELS
from cts.reference.state import Box, Bytes, Deviation, Paint, State

__all__ = ["Box", "Bytes", "Expected", "Paint", "predict"]


class Expected(msgspec.Struct, frozen=True, gc=False):
    # By memory, its ranges. A large buffer costs no more to describe than a small one.
    memories: list[Intervals[Bytes]]
    # By image and part, what is painted over the first contents, in order.
    images: list[list[list[Box]]]


def predict(
    case: Case, unbound_reads_zero: bool = False, deviations: Set[Deviation] = frozenset()
) -> Expected:
    """`unbound_reads_zero` is residencyNonResidentStrict. `deviations` model a faulty driver."""
    state = State(case, unbound_reads_zero, deviations)
    for site in _executed(case):
        if apply := _RESULTS.get(type(site.step)):
            apply(site.step, site, state)
    return Expected(state.memories, state.boxes)


def _executed(case: Case) -> list[Site]:
    sites = walk(case)
    if not case.explicit_primaries:
        return sites
    return [
        site
        for position, primary in enumerate(case.primaries)
        for site in [each for each in sites if each.path[0] == position] * primary.times
    ]


def _transition(transition: Transition, site: Site, state: State) -> None:
    state.use(transition.image)
    if transition.discard:
        state.paint_range(site, transition.image, transition.range, None)


def _dispatch(dispatch: Dispatch, site: Site, state: State) -> None:
    if not site.context.discarded:
        source, target = dispatch.buffer_accesses(state.case)
        state.copy(source, target, site)


def _draw(draw: Draw, site: Site, state: State) -> None:
    subpass, a, b = site.context.subpass, draw.viewport, draw.scissor
    assert subpass
    left, top = max(a.x, b.x), max(a.y, b.y)
    right, bottom = min(a.x + a.width, b.x + b.width), min(a.y + a.height, b.y + b.height)
    if draw.reject or site.context.discarded or left >= right or top >= bottom:
        return
    value = ClearValue(draw.color or (0, 0, 0, 0), draw.depth or 0, draw.stencil or 0)
    for aspect, written in ("COLOR", draw.color), ("DEPTH", draw.depth), ("STENCIL", draw.stencil):
        if written is not None and (position := subpass.position(aspect)) is not None:
            state.render(site, position, aspect, value, 0, 1, Rect(left, top, right - left, bottom - top))


_RESULTS: dict[type, Callable[[Any, Site, State], None]] = {
    **{kind: model.apply for kind, model in MODELS.items()},
    RenderPass: load,
    Transition: _transition,
    Dispatch: _dispatch,
    Draw: _draw,
}

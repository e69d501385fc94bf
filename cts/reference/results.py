"""What a valid case may leave in its memory and images."""

from collections.abc import Set

import msgspec

from cts.case.capabilities import Capabilities
from cts.case.program import Case, RenderPass
from cts.case.range_map import RangeMap
from cts.case.walk import Site, walk
from cts.reference import attachments
from cts.reference.families import MODELS
from cts.reference.state import Box, Bytes, Deviation, Paint, State

__all__ = ["Box", "Bytes", "Expected", "Paint", "predict", "predict_on"]


class Expected(msgspec.Struct, frozen=True, gc=False):
    # By memory, its ranges. A large buffer costs no more to describe than a small one.
    memories: list[RangeMap[Bytes]]
    # By image and part, what is painted over the first contents, in order.
    images: list[list[list[Box]]]


def predict(
    case: Case,
    unbound_reads_zero: bool = False,
    deviations: Set[Deviation] = frozenset(),
    sub_texel_bits: int = 4,
) -> Expected:
    """`unbound_reads_zero` is residencyNonResidentStrict. `deviations` model a faulty driver."""
    state = State(case, unbound_reads_zero, deviations, sub_texel_bits)
    # The render pass that has begun.
    inside: Site | None = None
    for site in _executed(case):
        if inside and site.context.render_pass is None:
            _end(inside, state)
            inside = None
        MODELS[type(site.step)].apply(site.step, site, state)
        inside = site if type(site.step) is RenderPass else inside
    if inside:
        _end(inside, state)
    return Expected(state.memories, state.boxes)


def predict_on(case: Case, caps: Capabilities, deviations: Set[Deviation] = frozenset()) -> Expected:
    strict = "residencyNonResidentStrict" in caps.features
    return predict(case, strict, deviations, caps.limits.sub_texel_precision_bits)


def _end(site: Site, state: State) -> None:
    assert isinstance(site.step, RenderPass)
    attachments.end(site.step, site, state)


def _executed(case: Case) -> list[Site]:
    sites = walk(case)
    if not case.explicit_primaries:
        return sites
    return [
        site
        for position, primary in enumerate(case.primaries)
        for site in [each for each in sites if each.path[0] == position] * primary.times
    ]

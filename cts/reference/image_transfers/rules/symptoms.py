"""For known issues: what is special about a copy, blit or resolve that a layer misjudged."""

from collections.abc import Callable, Iterator
from typing import Any

from msgspec.structs import replace

from cts.case.data import REMAINING
from cts.case.image_transfers import BlitImage, BufferImageCopy, CopyImage
from cts.reference.image_transfers.rules.blits import placed as placed_blit
from cts.reference.image_transfers.rules.buffer_copies import rows_of
from cts.reference.image_transfers.rules.overlap import boxes_of, meet, span
from cts.reference.image_transfers.rules.places import AXES, TEXEL, Level, Place, Z, against_granularity
from cts.reference.image_transfers.rules.tables import DST, SRC
from cts.reference.image_transfers.rules.two_images import placed
from cts.reference.malformed import U64_END
from cts.reference.model import Call, Found

Judge = Callable[[Any, Call, Found], None]
_GRANULARITY = {"07747": SRC, "07738": DST, "01783": SRC, "01784": DST}
_BOUNDS = (
    "00144",
    "00145",
    "00147",
    "00150",
    "00151",
    "00153",
    "00269",
    "00270",
    "00274",
    "00275",
    "06223",
    "06224",
    "00197",
    "00198",
)


def _places(command: Any, region: Any, call: Call) -> tuple[Place, Place]:
    """A copy with a buffer has its image on both sides."""
    images = call.case.images
    if isinstance(command, BufferImageCopy):
        level, (x, y, z), (width, height, depth) = (
            Level.of(images[command.image], region.subresource, call),
            region.offset,
            region.extent,
        )
        place = Place(level, (x, y, z), (width, height, depth))
        return place, place
    src, dst = (
        Level.of(images[command.src], region.src, call),
        Level.of(images[command.dst], region.dst, call),
    )
    if isinstance(command, BlitImage):
        return placed_blit(region, src, dst)
    return placed(region, src, dst, adjust=isinstance(command, CopyImage))


def _aligned_in_texels(place: Place) -> bool:
    """Whether the place would respect the granularity if that of its offset counted texels."""
    level = place.level
    steps, block = level.call.family.granularity, level.format.block_extent
    if not level.format.compressed or 0 in steps:
        return False
    return all(
        place.start[axis] % steps[axis] == 0
        and (
            -(-place.size[axis] // block[axis]) % steps[axis] == 0
            or place.start[axis] + place.size[axis] == level.extent[axis]
        )
        for axis in (AXES if level.image.type == "3D" else AXES[:Z])
    )


def _within_layers(place: Place) -> bool:
    image = place.level.image
    return image.type != "3D" and 0 <= place.start[Z] <= image.layers - place.size[Z]


def of_missed(judge: Judge, command: Any, call: Call, vuid: str) -> list[str]:
    def kept_without(special: Callable[[Any, Place, Place], bool]) -> bool:
        found: Found = {}
        others = tuple(each for each in command.regions if not special(each, *_places(command, each, call)))
        judge(replace(command, regions=others), call, found)
        return not found.get(vuid)

    def end_wraps(region: Any, place: Place, _: Place) -> bool:
        end = region.buffer_offset + span(rows_of(region, place.level))
        return bool(end % U64_END <= call.case.buffers[command.buffer].size)

    def sum_wraps(region: Any, *both: Place) -> bool:
        return any(each.start[axis] + each.size[axis] >= 2**32 for each in both for axis in AXES)

    match number := vuid[-5:]:
        case "00171" | "00183":
            return ["buffer_end_wraps"] * kept_without(end_wraps)
        case "00217":
            return ["flipped"] * kept_without(lambda _, src, dst: min(*src.size, *dst.size) < 0)
        case "09108":
            return ["blocks_of_one_texel"] * kept_without(
                lambda _, e, __: e.level.format.block_extent == TEXEL
            )
        case "00272":
            return ["depth_within_layers"] * kept_without(lambda _, src, __: _within_layers(src))
        case _ if number in _GRANULARITY:
            side = _GRANULARITY[number]
            return ["offset_aligned_in_texels"] * kept_without(
                lambda _, *both: _aligned_in_texels(both[side])
            )
        case _ if number in _BOUNDS:
            return ["extent_wraps"] * kept_without(sum_wraps)
    return []


def _of_granularity(pairs: list[tuple[Place, Place]], side: int, call: Call) -> Iterator[str]:
    image = pairs[0][side].level.image
    if call.family.granularity == (0, 0, 0) and image.type != "3D" and image.layers > 1:
        yield "whole_level_of_an_array"
    if any(against_granularity(replace(both[side], size=both[SRC].size)) is True for both in pairs):
        yield "extent_not_adjusted"


def _aspects_aside(place: Place) -> Place:
    return replace(place, level=replace(place.level, layers=replace(place.level.layers, aspects=("COLOR",))))


def of_false(command: Any, call: Call, vuid: str) -> list[str]:
    pairs = [_places(command, each, call) for each in command.regions]
    if not pairs:
        return []
    src, dst = (each.level.image for each in pairs[0])
    match number := vuid[-5:]:
        case "00147" | "00153":
            return ["not_3d"] * ((src if number == "00147" else dst).type != "3D")
        case "00150" | "00151" | "00152":
            partial = any(
                size % unit
                for _, e in pairs
                for size, unit in zip(e.size, e.level.format.block_extent, strict=True)
            )
            return ["into_a_partial_block"] * partial
        case "08794":
            remaining = any(e.level.layers.layer_count == REMAINING for both in pairs for e in both)
            return ["remaining_between_types"] * (remaining and src.type != dst.type)
        case "00124" if command.src == command.dst and not pairs[0][SRC].level.planar:
            boxes = (
                box for both in pairs for at, e in enumerate(both) for box in boxes_of(_aspects_aside(e), at)
            )
            return ["overlap_across_aspects"] * meet(boxes)
        case _ if number in _GRANULARITY:
            return list(_of_granularity(pairs, _GRANULARITY[number], call))
    return []

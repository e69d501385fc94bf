"""The regions of vkCmdCopyImage, vkCmdBlitImage and vkCmdResolveImage."""

from collections.abc import Callable, Sequence
from itertools import cycle
from typing import TypeVar

from msgspec.structs import replace

from cts.case.capabilities import Capabilities
from cts.case.data import Flags
from cts.case.regions import BlitRegion, ImageRegion, Offset, blocks
from cts.case.resources import Image
from cts.case.subresources import is_depth_stencil
from cts.strategies.choices import Choices, grouped
from cts.strategies.image_clears.valid import any_aspects
from cts.strategies.image_transfers.places import (
    FINEST,
    Granularity,
    Place,
    apart,
    inside,
    paired,
    whole_places,
)

R = TypeVar("R", ImageRegion, BlitRegion)


def _regions(
    choose: Choices,
    sources: Sequence[Place],
    targets: Sequence[Place],
    count: int,
    same: bool,
    make: Callable[[Place, Place], R | None],
) -> tuple[R, ...]:
    """In one image, sources and destinations are apart too. It may find room for none."""
    places = apart(choose, targets, count + same * choose.between(1, count))
    if same:
        sources, places = places[: -min(count, len(places) - 1) or None], places[1:][-count:]
    # Only if shrinking deletes every region does one come again.
    left = cycle(places)

    def region() -> R | None:
        target = next(left)
        size = target.part.layout.size
        suitable = [each for each in sources if each.part.layout.size == size] or sources
        level = [each for each in suitable if each.part.level == target.part.level]
        return make(
            choose.pick(level if level and not choose.chance(0.5) else suitable), inside(choose, target)
        )

    return tuple(filter(None, choose.repeat(len(places), region)))


def _aspects(choose: Choices, image: Image) -> Flags:
    return any_aspects(choose, image.format) if is_depth_stencil(image.format) else ()


@grouped
def image_regions(
    caps: Capabilities,
    choose: Choices,
    src: Image,
    dst: Image,
    count: int,
    same: bool = False,
    granularity: Granularity = FINEST,
    resolves: bool = False,
) -> tuple[ImageRegion, ...]:
    """For a copy or a resolve."""
    deep = "3D" in (src.type, dst.type)

    def make(source: Place, target: Place) -> ImageRegion | None:
        # A resolve has one slice, and so has a copy between 1D and 3D.
        if deep and (resolves or "1D" in (src.type, dst.type)):
            target = target.along(0, (target.spans[0][0], 1))
        if source.part.layout.size != target.part.layout.size or not (pair := paired(choose, source, target)):
            return None
        (source, target), aspects = pair, _aspects(choose, src)
        layers = source.layers(caps, choose, src, aspects), target.layers(caps, choose, dst, aspects)
        if deep and resolves:
            layers = replace(layers[0], layer_count=1), layers[1]
        return ImageRegion(*layers, source.extent(deep), source.offset(src), target.offset(dst))

    sources, targets = whole_places(src, granularity), whole_places(dst, granularity)
    targets = [
        each for each in targets if any(other.part.layout.size == each.part.layout.size for other in sources)
    ]
    found = _regions(choose, sources, targets, count, same, make)
    return found or (() if same else tuple(filter(None, (make(each, targets[0]) for each in sources)))[:1])


@grouped
def _scaled(choose: Choices, length: int, room: int) -> int:
    """How many source texels go to `length` of the destination."""
    ratios = (
        length,
        2 * length,
        room,
        blocks(length, 2),
        choose.between(1, room),
        3 * length,
        blocks(length, 3),
    )
    return max(min(choose.pick((*ratios, length + 1, length - 1, 4 * length, 1)), room), 1)


@grouped
def blit_regions(
    caps: Capabilities, choose: Choices, src: Image, dst: Image, count: int, same: bool = False
) -> tuple[BlitRegion, ...]:
    deep = "3D" in (src.type, dst.type)
    scales, flips = choose.chance(0.85), choose.pick((0.0, 0.5, 0.25))

    def make(source: Place, target: Place) -> BlitRegion | None:
        corners: list[list[int]] = [[], [], [], []]
        for axis, ((start, room), (first, length)) in enumerate(
            zip(source.texels(), target.texels(), strict=True)
        ):
            layered = axis == 0 and not deep
            if same and not layered:
                # A filter may also sample the texels around the region, which another region may write.
                low, high = start + (start > 0), start + room - (start + room < source.sizes[axis])
                start, room = low, high - low
            if room < 1:
                return None
            taken = _scaled(choose, length, room) if scales and not layered else min(length, room)
            length = length if scales and not layered else taken
            start += choose.pick((0, choose.below(room - taken + 1), room - taken))
            if layered:
                source, target = source.along(0, (start, taken)), target.along(0, (first, taken))
                start, taken, first, length = 0, 1, 0, 1
            for at, image, bounds in (0, src, (start, start + taken)), (2, dst, (first, first + length)):
                mirrored = choose.chance(flips) and axis >= 3 - int(image.type[0])
                corners[at].append(bounds[mirrored])
                corners[at + 1].append(bounds[not mirrored])
        a, b, c, d = (Offset(x, y, z) for z, y, x in corners)
        aspects = _aspects(choose, src)
        layers = source.layers(caps, choose, src, aspects), target.layers(caps, choose, dst, aspects)
        if deep:
            layers = replace(layers[0], layer_count=1), replace(layers[1], layer_count=1)
        return BlitRegion(*layers, (a, b), (c, d))

    # With a 3D image, the other has its first layer alone.
    sources, targets = (
        [each.along(0, (0, 1)) if deep and image.type != "3D" else each for each in whole_places(image)]
        for image in (src, dst)
    )
    return _regions(choose, sources, targets, count, same, make)


@grouped
def layouts(
    choose: Choices, image: Image | None, regions: Sequence[ImageRegion | BlitRegion]
) -> tuple[str, str]:
    """Of source and destination. `image` is the one that is both, if there is one."""
    if image:
        read, written = (
            {(each.base_level, layer) for each in side for layer in each.layers(image.layers)}
            for side in ([each.src for each in regions], [each.dst for each in regions])
        )
        if read & written:
            return "GENERAL", "GENERAL"
    return any_layout(choose, False), any_layout(choose, True)


def any_layout(choose: Choices, written: bool) -> str:
    return "GENERAL" if choose.chance(0.3) else f"TRANSFER_{'DST' if written else 'SRC'}_OPTIMAL"

"""The regions of vkCmdCopyBufferToImage and vkCmdCopyImageToBuffer."""

import struct
from itertools import cycle
from math import lcm

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.case.contents import mix
from cts.case.regions import BufferImageRegion, blocks, part_of
from cts.case.resources import Image
from cts.case.subresources import is_depth_stencil
from cts.spec.formats import FORMATS
from cts.strategies.choices import Choices, grouped
from cts.strategies.image_transfers.places import FINEST, Granularity, Place, apart, inside, whole_places
from cts.strategies.sizes import MIB, MOST_UPDATE, any_offset, any_size

# Seventeen depths from 0 to 1: the ends, the least subnormal and normal, and arbitrary ones.
_DEPTHS = struct.pack(
    "<17I",
    *(mix(each) & 0x01FFFFFF | 0x3C000000 for each in range(1, 13)),
    0,
    0x3F800000,
    1,
    0x00800000,
    0x3F7FFFFF,
).hex()

# As 32-bit and as 16-bit floats, these hold both zeros, subnormals, infinities and both kinds of NaN. As
# integers they hold the ends of each range.
_EDGES = struct.pack(
    "<13I",
    *(0, 0x80000000, 0x8000, 0x7F800001, 0xFFC00000, 0x7F800000, 1, 0x80000001, 0x7C017C00, 0xFE00FC00),
    *(0x80808080, 0x7F7F7F7F, 0xFFFFFFFF),
).hex()


def offset_unit(image: Image, region: BufferImageRegion, transfer_only: bool) -> int:
    """What bufferOffset must be a multiple of."""
    if is_depth_stencil(image.format):
        return 4
    return lcm(part_of(image, region.subresource).layout.size, 4 if transfer_only else 1)


@grouped
def _pitch(choose: Choices, texels: int, block: int, size: int, most: int) -> int:
    """A bufferRowLength or bufferImageHeight, of at most about `most` blocks. A block has `size` bytes."""
    count = blocks(texels, block)
    kind = choose.below(8)
    if kind < 3:
        return 0 if kind < 2 else count * block
    if kind == 7:
        return max(any_size(choose, 1, most, max(most // 16, 1)), count) * block
    # What another API would round the row up to.
    aligned = blocks(count + 1, unit := lcm(choose.pick((4, 16, 64, 256)), size) // size) * unit
    return (
        max(min((count + 1, count + choose.between(2, 9), 2 * count, aligned)[kind - 3], most), count) * block
    )


@grouped
def _region(
    caps: Capabilities, choose: Choices, image: Image, place: Place, aspects: tuple[str, ...], room: int
) -> BufferImageRegion:
    """At offset 0. Its padding takes no more than about `room` bytes."""
    layers = place.layers(caps, choose, image, (choose.pick(aspects),) if aspects else ())
    region = BufferImageRegion(0, layers, place.extent(image.type == "3D"), place.offset(image))
    part, (slices, rows, _) = part_of(image, layers), region.window(image).shape
    size = part.layout.size
    row = _pitch(choose, region.extent.width, part.block[0], size, max(room // (slices * rows * size), 1))
    region = replace(region, row_length=row)
    most = max(room // (slices * region.strides(image)[1]), 1)
    return replace(region, image_height=_pitch(choose, region.extent.height, part.block[1], 1, most))


def _mirroring(image: Image, region: BufferImageRegion) -> BufferImageRegion:
    """As if the buffer held the whole level, so that the rows of several regions alternate."""
    part = part_of(image, region.subresource)
    (_, rows, columns, _), window = part.shape, region.window(image)
    offset = ((window.slices.start * rows + window.rect.y) * columns + window.rect.x) * part.layout.size
    return replace(
        region, buffer_offset=offset, row_length=columns * part.block[0], image_height=rows * part.block[1]
    )


@grouped
def buffer_regions(
    caps: Capabilities,
    choose: Choices,
    image: Image,
    count: int,
    uploads: bool,
    granularity: Granularity = FINEST,
    transfer_only: bool = False,
    aspects: tuple[str, ...] = (),
) -> tuple[BufferImageRegion, ...]:
    """Up to `count` regions whose destinations do not overlap. Of depth and stencil, only these `aspects`."""
    if is_depth_stencil(image.format):
        aspects = aspects or FORMATS[image.format].aspects
    room = (4 * MIB if choose.chance(0.02) else 16384) // count
    places = apart(choose, whole_places(image, granularity), count)
    left = cycle(places)
    regions = choose.repeat(
        len(places), lambda: _region(caps, choose, image, inside(choose, next(left)), aspects, room)
    )
    if len(aspects) > 1 and choose.chance(0.4):
        other = aspects[regions[0].subresource.aspects[0] == aspects[0]]
        regions.append(replace(regions[0], subresource=replace(regions[0].subresource, aspects=(other,))))
    units = [offset_unit(image, each, transfer_only) for each in regions]
    unit = lcm(*units)
    start = any_offset(choose, 1, 2 * MIB if choose.chance(0.02) else 8192) // unit * unit
    one_part = len({(each.subresource.aspects, each.subresource.base_level) for each in regions}) == 1
    if choose.chance(0.25) and one_part and unit == part_of(image, regions[0].subresource).layout.size:
        mirrored = (_mirroring(image, each) for each in regions)
        return tuple(replace(each, buffer_offset=start + each.buffer_offset) for each in mirrored)
    # Sources may overlap.
    shared, gaps = uploads and choose.chance(0.1), choose.chance(0.5)
    order = list(range(len(regions)))
    for at in choose.shuffled(order) if choose.chance(0.4) else order:
        start = (blocks(start, units[at]) + choose.below(5) * gaps) * units[at]
        regions[at] = replace(regions[at], buffer_offset=start)
        start += 0 if shared else regions[at].size(image)
    return tuple(regions)


def end_of(image: Image, regions: tuple[BufferImageRegion, ...]) -> int:
    return max(each.buffer_offset + each.size(image) for each in regions)


def depths_for(
    buffer: int, image: Image, regions: tuple[BufferImageRegion, ...]
) -> tuple[c.BufferCommand, ...]:
    """The commands that put floats from 0 to 1 wherever these regions read them."""
    floats = tuple(
        each for each in regions if "DEPTH" in each.subresource.aspects and image.format.startswith("D32")
    )
    if not floats:
        return ()
    start, end = min(each.buffer_offset for each in floats), end_of(image, floats)
    updated = min(end, start + 4 * MOST_UPDATE)
    made: list[c.BufferCommand] = [
        c.UpdateBuffer(buffer, at, min(MOST_UPDATE, updated - at), _DEPTHS)
        for at in range(start, updated, MOST_UPDATE)
    ]
    return (*made, *[c.FillBuffer(buffer, updated, end - updated, "0.3")] * (updated < end))


def edges_for(
    buffer: int, image: Image, regions: tuple[BufferImageRegion, ...]
) -> tuple[c.BufferCommand, ...]:
    """The command that puts the values which a conversion would change where these regions start to read."""
    start = min(each.buffer_offset for each in regions) // 4 * 4
    size = min((end_of(image, regions) - start) // 4 * 4, MOST_UPDATE)
    return (c.UpdateBuffer(buffer, start, size, _EDGES),) * (size > 0 and not is_depth_stencil(image.format))

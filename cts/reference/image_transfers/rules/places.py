"""One side of a region, and the predicates about it that the commands share."""

from collections.abc import Callable

import msgspec

from cts.case.data import REMAINING
from cts.case.regions import Layers, blocks
from cts.case.resources import Image
from cts.reference.model import MAYBE, Breach, Call, maybe
from cts.reference.predicates import COLOR, DEPTH, STENCIL
from cts.spec.enums import IMAGE_ASPECT
from cts.spec.formats import FORMATS, Format

Triple = tuple[int, int, int]
X, Y, Z = AXES = range(3)
TEXEL: Triple = (1, 1, 1)
DEPTH_STENCIL = DEPTH | STENCIL


class Level(msgspec.Struct, frozen=True, gc=False):
    """The layers of one mip level that a VkImageSubresourceLayers names."""

    image: Image
    layers: Layers
    call: Call
    mask: int
    count: int
    # The image's, or that of the plane.
    format: Format
    # In texels.
    extent: Triple
    # Whether the image has the level and the aspects. If not, the extent means nothing.
    exists: bool

    @classmethod
    def of(cls, image: Image, layers: Layers, call: Call) -> "Level":
        format, aspects = FORMATS[image.format], layers.aspects
        exists = layers.base_level < image.levels and bool(aspects)
        for aspect in aspects:
            exists &= aspect in format.aspects
        extent, mask = image.level_extent(min(layers.base_level, 32)), IMAGE_ASPECT.mask(aspects)
        if format.planes and (exists := exists and mask.bit_count() == 1):
            plane = format.planes[format.aspects.index(aspects[0])]
            format = FORMATS[plane.format]
            extent = extent[X] // plane.width_divisor, extent[Y] // plane.height_divisor, extent[Z]
        return cls(image, layers, call, mask, layers.count(image), format, extent, exists)

    @property
    def planar(self) -> bool:
        return bool(FORMATS[self.image.format].planes)

    def has(self, feature: str) -> bool:
        return feature in self.call.caps.features


class Place(msgspec.Struct, frozen=True, gc=False):
    """Texels of a level. A blit that flips has a negative size."""

    level: Level
    start: Triple
    size: Triple

    @property
    def inside(self) -> bool:
        """No rule about bounds can be broken by a place that passes this test."""
        (x, y, z), (width, height, depth), room = self.start, self.size, self.level.extent
        return (
            0 <= x < x + width <= room[X] and 0 <= y < y + height <= room[Y] and 0 <= z < z + depth <= room[Z]
        )

    @property
    def slices(self) -> int:
        """Of a 3D image, and otherwise the layers."""
        return self.size[Z] if self.level.image.type == "3D" else self.level.count


PlaceRule = Callable[[Place], Breach]


def level_outside(level: Level) -> Breach:
    return level.layers.base_level >= level.image.levels


def layers_overrun(level: Level) -> Breach:
    if level.layers.layer_count == REMAINING:
        # No rule bounds the base then, but there is no such layer.
        return maybe(level.count == 0)
    return level.layers.base_layer + level.count > level.image.layers


def absent_aspect(level: Level) -> Breach:
    if level.exists:
        return False
    absent = level.mask & ~IMAGE_ASPECT.mask(FORMATS[level.image.format].aspects)
    # In other commands, COLOR names all planes.
    return absent & IMAGE_ASPECT.all & ~(COLOR * level.planar) != 0 or maybe(absent != 0)


def not_one_plane(level: Level) -> Breach:
    planes = FORMATS[level.image.format].aspects
    return level.planar and all(level.mask != IMAGE_ASPECT.value(each) for each in planes)


def not_one_layer(level: Level) -> Breach:
    # VK_REMAINING_ARRAY_LAYERS is not 1, but it may stand for 1.
    return level.count != 1 or maybe(level.layers.layer_count == REMAINING)


def not_the_first_layer_alone(level: Level) -> Breach:
    return level.layers.base_layer != 0 or not_one_layer(level)


def layers_of_3d(level: Level) -> Breach:
    return level.image.type == "3D" and not_the_first_layer_alone(level)


def either(one: Breach, other: Breach) -> Breach:
    return other is True or one or other


def layers_beside_3d(src: Level, dst: Level) -> Breach:
    deep = "3D" in (src.image.type, dst.image.type)
    return deep and either(not_the_first_layer_alone(src), not_the_first_layer_alone(dst))


def counts_differ(src: Level, dst: Level) -> Breach:
    return src.count != dst.count and REMAINING not in (src.layers.layer_count, dst.layers.layer_count)


def remaining_differs(src: Level, dst: Level) -> Breach:
    if src.count == dst.count or counts_differ(src, dst):
        return False
    # The rule does not say whose remaining layers it means, and in its letter two such counts always agree.
    return any(each.layers.base_layer + each.count != each.image.layers for each in (src, dst)) or MAYBE


def aspects_differ(src: Level, dst: Level) -> Breach:
    return src.mask != dst.mask


def outside(axis: int) -> PlaceRule:
    def breaks(place: Place) -> Breach:
        start, room = place.start[axis], place.level.extent[axis]
        return not (0 <= start <= room and 0 <= start + place.size[axis] <= room)

    return breaks


def not_flat(axis: int, *types: str) -> PlaceRule:
    """Images of these types lack the axis, so a region must go from 0 to 1 on it."""
    return lambda place: place.level.image.type in types and (place.start[axis], place.size[axis]) != (0, 1)


def starts_inside_a_block(axis: int) -> PlaceRule:
    return lambda place: place.start[axis] % place.level.format.block_extent[axis] != 0


def ends_inside_a_block(axis: int) -> PlaceRule:
    def breaks(place: Place) -> Breach:
        level, size = place.level, place.size[axis]
        return size % level.format.block_extent[axis] != 0 and place.start[axis] + size != level.extent[axis]

    return breaks


def against_granularity(place: Place) -> Breach:
    level = place.level
    unit = level.format.block_extent if level.format.compressed else TEXEL
    steps = level.call.family.granularity
    for axis in AXES if level.image.type == "3D" else (X, Y):
        start, size, step = place.start[axis], place.size[axis], steps[axis] * unit[axis]
        to_the_edge = start + size == level.extent[axis]
        if (start % step or (size % step and not to_the_edge)) if step else (start or not to_the_edge):
            return True
    # Layers that pair with slices make the extent deeper than their own level is.
    return maybe(level.image.type != "3D" and steps[Z] == 0 and (place.start[Z], place.size[Z]) != (0, 1))


def size_adjusted(size: Triple, src: Level, dst: Level, start: Triple) -> Triple:
    """A copy's extent in the destination's texels. A block at the level's edge may be partial."""
    ours, theirs = src.format.block_extent, dst.format.block_extent
    if ours == theirs:
        return size
    adjusted = []
    for axis in AXES:
        texels, rest = blocks(size[axis], ours[axis]) * theirs[axis], dst.extent[axis] - start[axis]
        adjusted.append(rest if rest > 0 and 0 < texels - rest < theirs[axis] else texels)
    return adjusted[X], adjusted[Y], adjusted[Z]

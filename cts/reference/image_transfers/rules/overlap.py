"""Whether regions share texel blocks of an image, or bytes of a buffer."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from operator import itemgetter

from cts.case.regions import Layers
from cts.case.resources import Buffer, Image
from cts.reference.image_transfers.rules.places import Place, Triple
from cts.reference.predicates import memory_ranges, overlap_within
from cts.spec.enums import IMAGE_ASPECT

# The start and the end on each of four axes, and then a group. Boxes of one group may overlap.
Box = tuple[int, int, int, int, int, int, int, int, int]
_STARTS, _GROUP = (0, 2, 4, 6), 8
_FEW, _ROWS_AT_ONCE = 6, 512


def texel_boxes(
    image: Image, layers: Layers, start: Triple, size: Triple, group: int, block: Triple = (1, 1, 1)
) -> Iterator[Box]:
    """One for each aspect, in texel blocks. Sizes may be negative."""
    bounds: list[int] = []
    for first, count, unit in zip(start, size, block, strict=True):
        low, high = (first, first + count) if count >= 0 else (first + count, first)
        if low == high:
            return
        bounds += (low // unit, -(-high // unit))
    left, right, top, bottom, front, back = bounds
    if image.type != "3D":
        front, back = layers.base_layer, layers.base_layer + layers.count(image)
    for aspect in layers.aspects:
        part = IMAGE_ASPECT.value(aspect) * image.levels + layers.base_level
        yield part, part + 1, front, back, top, bottom, left, right, group


def boxes_of(place: Place, group: int) -> Iterator[Box]:
    level = place.level
    return texel_boxes(level.image, level.layers, place.start, place.size, group, level.format.block_extent)


def layer_box(image: Image, layers: Layers, group: int) -> Box:
    """Whole subresources. All aspects of one share a layout here."""
    level, first = layers.base_level, layers.base_layer
    return level, level + 1, first, first + layers.count(image), 0, 1, 0, 1, group


def places_meet(places: Sequence[Place]) -> bool:
    return len(places) > 1 and meet(box for at, each in enumerate(places) for box in boxes_of(each, at))


def meet(boxes: Iterable[Box]) -> bool:
    """Whether two boxes of different groups overlap.

    Sorting finds the planes that cut no box, and only boxes that no plane parts are compared in pairs.
    """
    pending = [list(boxes)]
    while pending:
        cluster = pending.pop()
        if len(cluster) <= _FEW:
            if any(_pair_meets(one, other) for one, other in combinations(cluster, 2)):
                return True
        elif len({each[_GROUP] for each in cluster}) > 1:
            for axis in _STARTS:
                if len(pieces := _parted(cluster, axis)) > 1:
                    pending += (each for each in pieces if len(each) > 1)
                    break
            else:
                if _any_pair_meets(cluster):
                    return True
    return False


def _pair_meets(one: Box, other: Box) -> bool:
    if one[_GROUP] == other[_GROUP]:
        return False
    return all(max(one[at], other[at]) < min(one[at + 1], other[at + 1]) for at in _STARTS)


def _parted(boxes: list[Box], axis: int) -> list[list[Box]]:
    boxes.sort(key=itemgetter(axis))
    pieces: list[list[Box]] = []
    reach = boxes[0][axis]
    for box in boxes:
        if box[axis] >= reach:
            pieces.append([])
        pieces[-1].append(box)
        reach = max(reach, box[axis + 1])
    return pieces


def _any_pair_meets(boxes: list[Box]) -> bool:
    # Imported here so that buffer-only work starts without numpy.
    import numpy as np

    columns = np.array(boxes, np.int64).T
    for first in range(0, len(boxes), _ROWS_AT_ONCE):
        some, rest = columns[:, first : first + _ROWS_AT_ONCE, None], columns[:, None, first:]
        meeting = some[_GROUP] != rest[_GROUP]
        for at in _STARTS:
            meeting &= np.maximum(some[at], rest[at]) < np.minimum(some[at + 1], rest[at + 1])
        if meeting.any():
            return True
    return False


# In a buffer: the offset, the bytes of a row, and the count and stride of rows and then of slices.
Rows = tuple[int, int, int, int, int, int]


def span(rows: Rows) -> int:
    """From the first byte to the last."""
    _, length, count, stride, slices, slice_stride = rows
    return (slices - 1) * slice_stride + (count - 1) * stride + length if length and count and slices else 0


def rows_meet(buffer: Buffer, regions: Sequence[Rows]) -> bool:
    """Regions may interleave, so where their spans overlap, their rows decide."""
    if not overlap_within(each for rows in regions for each in memory_ranges(buffer, rows[0], span(rows))):
        return False
    return overlap_within(
        each for rows in regions for run in _runs(rows) for each in memory_ranges(buffer, *run)
    )


def _runs(rows: Rows) -> list[tuple[int, int]]:
    offset, length, count, stride, slices, slice_stride = rows
    if length == stride:
        length, count = length * count, 1
    return [(offset + z * slice_stride + y * stride, length) for z in range(slices) for y in range(count)]

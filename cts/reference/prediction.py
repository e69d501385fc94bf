"""What a case may leave, spelled out as arrays for users. The verdict works on the shorter `results`."""

from dataclasses import dataclass, field
from itertools import product
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cts.case.capabilities import Capabilities
from cts.case.contents import Run
from cts.case.program import Case
from cts.case.range_map import RangeMap
from cts.case.resources import Buffer, backing
from cts.case.subresources import Part, first_texels, parts
from cts.case.texels import SIGNED, Codes, pack, unpack
from cts.errors import UserError
from cts.reference import results
from cts.reference.admission import admit
from cts.reference.numeric import Intervals, contains, permitted
from cts.reference.numeric.bounds import Bounds
from cts.reference.numeric.intervals import everything, only
from cts.reference.state import Box, Bytes, Paint
from cts.spec.formats import Layout

_MOST_TEXELS = 4096


@dataclass(frozen=True, eq=False)
class Permitted:
    """The least and the greatest value of each element. They are equal where one value is required."""

    low: NDArray[np.unsignedinteger]
    high: NDArray[np.unsignedinteger]
    # For an image, what the last axis holds, such as ("R", "G", "B", "A").
    components: tuple[str, ...] = ()
    # The elements that cannot have every value in between, with the intervals that they can.
    _gaps: list[tuple[NDArray[np.bool_], Intervals]] = field(default_factory=list, repr=False)

    def permits(self, actual: ArrayLike | bytes) -> NDArray[np.bool_]:
        """For each element, whether it may have this value."""
        given = np.frombuffer(actual, np.uint8) if isinstance(actual, bytes) else np.asarray(actual)
        values = np.broadcast_to(given, self.low.shape)
        inside = (self.low <= values) & (values <= self.high)
        for where, intervals in self._gaps:
            inside[where] &= contains(intervals, values[where].astype(np.uint64))
        return inside


@dataclass(frozen=True, eq=False)
class Prediction:
    # Bytes, in the order of the case's buffers and memories.
    buffers: list[Permitted]
    memories: list[Permitted]
    # For each image, by aspect and mip level: raw codes by layer or slice, row, column, sample and component.
    images: list[dict[tuple[str, int], Permitted]]


def predict(case: Case, capabilities: Capabilities) -> Prediction:
    """What the specification permits a valid case to leave in its resources. It needs no driver."""
    admission = admit(case, capabilities)
    if admission.unsupported:
        raise UserError(
            f"The case cannot run on {capabilities.identity.device_name}: {admission.unsupported}."
        )
    if admission.broken:
        rules = ", ".join(dict.fromkeys(each.vuid for each in admission.broken))
        raise UserError(f"The case breaks {rules}, so its result is undefined.")
    strict = "residencyNonResidentStrict" in capabilities.features
    expected = results.predict_on(case, capabilities)
    memories = [
        _memory(each.size, ranges) for each, ranges in zip(case.memories, expected.memories, strict=True)
    ]
    images = [
        {
            (part.aspect, part.level): _part(part, first_texels(case.seed, index, image, number), boxes)
            for number, (part, boxes) in enumerate(zip(parts(image), expected.images[index], strict=True))
        }
        for index, image in enumerate(case.images)
    ]
    return Prediction([_buffer(each, memories, strict) for each in case.buffers], memories, images)


def _memory(size: int, ranges: RangeMap[Bytes]) -> Permitted:
    low, high = np.zeros(size, np.uint8), np.full(size, 255, np.uint8)
    for start, end, content in ranges.items():
        if content.run is not None:
            data, known = (
                np.frombuffer(each.cut(start, end - start).to_bytes(), np.uint8)
                for each in (content.run, content.known or Run(0, b"\xff"))
            )
            low[start:end], high[start:end] = data & known, data | ~known
    return Permitted(low, high)


def _buffer(buffer: Buffer, memories: list[Permitted], unbound_reads_zero: bool) -> Permitted:
    low, high = (
        np.zeros(buffer.size, np.uint8),
        np.full(buffer.size, 0 if unbound_reads_zero else 255, np.uint8),
    )
    for start, memory, offset, size in backing(buffer, 0, buffer.size):
        low[start : start + size] = memories[memory].low[offset : offset + size]
        high[start : start + size] = memories[memory].high[offset : offset + size]
    return Permitted(low, high)


def _part(part: Part, first: NDArray[np.uint8], boxes: list[Box]) -> Permitted:
    low = unpack(part.layout, first)
    high = low.copy()
    gaps: dict[Intervals, NDArray[np.bool_]] = {}
    for box in boxes:
        for component, intervals in enumerate(_codes(part.layout, box.paint)):
            where: tuple[Any, ...] = *box.index, ..., component
            low[where], high[where] = intervals[0][0], intervals[-1][1]
            if len(intervals) > 1 and intervals not in gaps:
                gaps[intervals] = np.zeros(low.shape, np.bool_)
            for others, mask in gaps.items():
                mask[where] = others == intervals
        if box.written:
            low[box.index], high[box.index] = _outermost(box.written.must)
    names = tuple(each.name for each in part.layout.fields)
    return Permitted(low, high, names, [(mask, intervals) for intervals, mask in gaps.items()])


def _outermost(bounds: Bounds) -> tuple[Codes, Codes]:
    """The least and the greatest raw code. Bounds that take in both signs reach to the ends."""
    first, last = (each[0] for each in bounds.merged().codes())
    low, high = np.minimum(first, last), np.maximum(first, last)
    for position, each in enumerate(bounds.layout.fields):
        ends = first[..., position], last[..., position]
        crossing = (ends[0] ^ ends[1]) >> np.uint64(each.bits - 1) != 0
        whole = ends[0] != ends[1] if each.name == "RGB" else crossing & (each.numeric in (*SIGNED, "SFLOAT"))
        low[..., position][whole], high[..., position][whole] = 0, each.mask
    return low, high


def _codes(layout: Layout, paint: Paint | None) -> list[Intervals]:
    """For each component of the image's own format, which a view may have written as another."""
    if paint is None:
        return [everything(each) for each in layout.fields]
    allowed = [each.must for each in permitted(paint.layout, paint.words, False)]
    if [(each.offset, each.bits) for each in paint.layout.fields] == [
        (each.offset, each.bits) for each in layout.fields
    ]:
        return allowed
    if prod(sum(high - low + 1 for low, high in each) for each in allowed) > _MOST_TEXELS:
        return _codes(layout, None)
    choices = ([code for low, high in each for code in range(low, high + 1)] for each in allowed)
    texels = unpack(layout, pack(paint.layout, np.array(list(product(*choices)), np.uint64)))
    return [only(*map(int, column)) for column in texels.T]

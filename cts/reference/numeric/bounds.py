"""What each of many texels may hold, as a least and a greatest texel."""

from collections.abc import Callable
from functools import cache
from itertools import groupby

import msgspec
import numpy as np
from numpy.typing import NDArray

from cts.case.texels import FLOATS, NORMALIZED, SIGNED, Codes, Raw, pack, scale, signed_codes, unpack
from cts.reference.numeric.allowed import Allowed
from cts.reference.numeric.floats import encoding
from cts.reference.numeric.shaders import Counts, spread
from cts.spec.formats import Field, Layout

Mask = NDArray[np.bool_]


def rank(field: Field, codes: Codes) -> Codes:
    """Codes as numbers that rise with their values. NaNs lie beyond the infinities."""
    sign, mask = np.uint64(1 << field.bits - 1), np.uint64(field.mask)
    if field.numeric == "SFLOAT":
        return np.where(codes & sign, codes ^ mask, codes ^ sign)
    return codes ^ sign if field.numeric in SIGNED else codes


def code_at(field: Field, ranks: Codes) -> Codes:
    """Undoes `rank`."""
    sign, mask = np.uint64(1 << field.bits - 1), np.uint64(field.mask)
    if field.numeric == "SFLOAT":
        return np.where(ranks & sign, ranks ^ sign, ranks ^ mask)
    return rank(field, ranks)


@cache
def alike_fields(fields: tuple[Field, ...]) -> list[tuple[Field, slice]]:
    """Each run of fields with one encoding, as its first and their positions. Numpy takes it at once."""
    runs = [list(run) for _, run in groupby(enumerate(fields), lambda each: (each[1].numeric, each[1].bits))]
    return [(run[0][1], slice(run[0][0], run[-1][0] + 1)) for run in runs]


def shared_values(codes: Codes) -> Codes:
    """The three components of E5B9G9R9 codes along a new last axis, in units of the least mantissa."""
    mantissas: Codes = codes[..., None] >> np.array([0, 9, 18], np.uint64) & np.uint64(511)
    mantissas <<= codes[..., None] >> np.uint64(27)
    return mantissas


@cache
def used_bits(layout: Layout) -> Raw:
    """One texel with every bit set that is not padding."""
    return pack(layout, np.array([field.mask for field in layout.fields], np.uint64))


@cache
def _widest(layout: Layout) -> tuple[Codes, Codes]:
    ends = [code_at(field, np.array([0, field.mask], np.uint64)) for field in layout.fields]
    low, high = np.stack(ends, axis=-1)
    return low, high


class Bounds(msgspec.Struct, frozen=True):
    """A texel is right if there is a choice whose `low` and `high` each of its fields lies between."""

    layout: Layout
    # By choice, slice, row, column, sample and byte. They are one object where one value is required.
    low: Raw
    high: Raw

    @classmethod
    def exactly(cls, layout: Layout, texels: Raw) -> "Bounds":
        """`texels` has no axis of choices."""
        return cls(layout, only := texels[None], only)

    @classmethod
    def of_codes(cls, layout: Layout, low: Codes, high: Codes) -> "Bounds":
        least = pack(layout, low)
        return cls(layout, least, least if np.array_equal(low, high) else pack(layout, high))

    @classmethod
    def uniform(cls, layout: Layout, answers: tuple[Allowed, ...] | None) -> "Bounds":
        """One texel that takes in all that a clear may write. Without `answers`, anything."""
        low, high = (each.copy() for each in _widest(layout))
        for position, (field, allowed) in enumerate(zip(layout.fields, answers or (), strict=False)):
            # An interval of codes that crosses the sign holds both ends of the order.
            middle = field.mask >> 1
            ends = [code for first, last in allowed.must for code in (first, last)]
            ends += [middle, middle + 1] * any(first <= middle < last for first, last in allowed.must)
            if field.name != "RGB" or len(set(ends)) == 1:
                ranks = rank(field, np.array(ends, np.uint64))
                low[position], high[position] = code_at(field, np.array([ranks.min(), ranks.max()]))
        return cls.of_codes(layout, low.reshape(1, 1, 1, 1, 1, -1), high.reshape(1, 1, 1, 1, 1, -1))

    @classmethod
    def of_bits(cls, layout: Layout, data: Raw, known: Raw | None) -> "Bounds":
        """The bits that are not `known` may be anything."""
        if known is None or not (~known & used_bits(layout)).any():
            return cls.exactly(layout, data)
        low, high = unpack(layout, data)[None], unpack(layout, data)[None]
        unknown = unpack(layout, ~np.broadcast_to(known, data.shape))
        for position, field in enumerate(layout.fields):
            ranks, free = rank(field, low[..., position]), unknown[..., position]
            # With the sign or a shared exponent in doubt, the other bits say nothing of the order.
            free[free > (0 if field.name == "RGB" else field.mask >> 1)] = field.mask
            low[..., position], high[..., position] = (
                code_at(field, ranks & ~free),
                code_at(field, ranks | free),
            )
        return cls.of_codes(layout, low, high)

    @property
    def exact(self) -> bool:
        return self.low is self.high and len(self.low) == 1

    def each(self, change: Callable[[Raw], Raw]) -> "Bounds":
        """With the texels picked or arranged in another way."""
        low = change(self.low)
        return Bounds(self.layout, low, low if self.low is self.high else change(self.high))

    def codes(self) -> tuple[Codes, Codes]:
        return unpack(self.layout, self.low), unpack(self.layout, self.high)

    def merged(self) -> "Bounds":
        """As one choice that takes in all of them."""
        if len(self.low) == 1:
            return self
        low, high = self.codes()
        for position, field in enumerate(self.layout.fields):
            least, most = (
                rank(field, low[..., position]).min(axis=0),
                rank(field, high[..., position]).max(axis=0),
            )
            if field.name == "RGB":
                differ = (low != low[0]).any(axis=0)[..., 0] | (high != high[0]).any(axis=0)[..., 0]
                least, most = np.where(differ, 0, least), np.where(differ, field.mask, most)
            low[0, ..., position], high[0, ..., position] = code_at(field, least), code_at(field, most)
        return Bounds.of_codes(self.layout, low[:1], high[:1])

    def bits(self) -> tuple[Raw, Raw | None]:
        """The bytes of the texels, and which of their bits are certain. None stands for all."""
        used = used_bits(self.layout)
        if self.exact:
            return self.low[0], None if used.min() == 0xFF else used
        merged = self.merged()
        low, high = merged.codes()
        # Between two codes of one sign, the bits above the highest in which they differ stay as they are.
        differing = low[0] ^ high[0]
        for shift in (1, 2, 4, 8, 16, 32):
            differing |= differing >> np.uint64(shift)
        if self.layout.fields[0].name == "RGB":
            differing[differing != 0] = 0xFFFFFFFF
        return merged.low[0], pack(self.layout, ~differing)

    def seen_as(self, layout: Layout) -> "Bounds":
        """The same bits, in the fields of another format."""
        return self if layout == self.layout else Bounds.of_bits(layout, *self.bits())

    def inside(self, texels: Raw) -> Mask:
        """For each choice, sample and field, whether the texels' code lies within the bounds."""
        got, (low, high) = unpack(self.layout, texels), self.codes()
        found: Mask = low == got
        for field, position in () if self.low is self.high else alike_fields(self.layout.fields):
            columns = low[..., position], got[..., position], high[..., position]
            if field.name == "RGB":
                least, value, most = map(shared_values, columns)
                found |= ((least <= value) & (value <= most)).all(axis=-1) & (low != high)
            else:
                least, value, most = (rank(field, each) for each in columns)
                found[..., position] = (least <= value) & (value <= most)
        return found

    def holds(self, texels: Raw) -> Mask:
        """For each sample, whether the texel is permitted."""
        return np.asarray(self.inside(texels).all(axis=-1).any(axis=0))

    def converted(self, rounding: float, times: Counts = 1) -> "Bounds":
        """After so many trips through floating point, each of which may round by `rounding` codes."""
        if not np.any(times) or all(field.numeric not in NORMALIZED for field in self.layout.fields):
            return self
        low, high = self.codes()
        times = times if isinstance(times, int) else times[..., None]
        for field, position in alike_fields(self.layout.fields):
            if field.numeric in NORMALIZED:
                least, most = (signed_codes(field, each[..., position]) for each in (low, high))
                below, above = spread(field, least, most, rounding, times=times)
                low[..., position] = (
                    np.minimum(np.maximum(below, -scale(field) * (field.numeric == "SNORM")), least)
                    & field.mask
                )
                high[..., position] = above & field.mask
        return Bounds.of_codes(self.layout, low, high)

    def rendered(self) -> "Bounds":
        """After a shader or an attachment has held the texels. Those keep values, and not always bits."""
        if all(field.numeric not in (*FLOATS, "SNORM") for field in self.layout.fields):
            return self
        (low, high), (least, most) = self.codes(), _widest(self.layout)
        for position, field in enumerate(self.layout.fields):
            first, last = low[..., position], high[..., position]
            if field.name == "RGB":
                # Only with the top bit of a mantissa set is there no other code for the colour.
                lost = (first == last) & (first & np.uint64(0x4020100) == 0)
            elif field.numeric in FLOATS:
                form = encoding(field)
                sizes = [each & np.uint64(field.mask ^ form.sign) for each in (first, last)]
                lost = (sizes[0] >= form.infinity) | (sizes[1] >= form.infinity)
                zero = np.array([form.sign, 0], np.uint64)
                tiny = (sizes[0] < form.smallest_normal) | (sizes[1] < form.smallest_normal)
                first[tiny & (rank(field, first) > rank(field, zero)[0])] = zero[0]
                last[tiny & (rank(field, last) < rank(field, zero)[1])] = zero[1]
            else:
                last[(last == scale(field) + 1) & (field.numeric == "SNORM")] += np.uint64(1)
                continue
            first[lost], last[lost] = least[position], most[position]
        return Bounds.of_codes(self.layout, low, high)

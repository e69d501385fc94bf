"""What a blit or a resolve may write: which texels it samples, and how it weighs and converts them."""

from collections.abc import Callable
from functools import reduce
from itertools import product
from math import prod

import msgspec
import numpy as np
from numpy.typing import NDArray

from cts.case.texels import ELEMENT, FLOAT_BITS, FLOATS, NORMALIZED, Raw, Reals, scale
from cts.reference.numeric import reals
from cts.reference.numeric.bounds import Bounds
from cts.reference.numeric.fixed import PRECISION
from cts.reference.numeric.reals import USUAL, Reading
from cts.spec.formats import Layout

Indices = NDArray[np.intp]
# Gives what the source holds in these slices, rows and columns.
Source = Callable[[range, range, range], Bounds]
# A few roundings.
SINGLE_PRECISION = 2.0**-22


class Axis(msgspec.Struct, frozen=True):
    """One dimension of a region: the bounds as the call gives them, and the size of the source's level."""

    src: tuple[int, int]
    dst: tuple[int, int]
    size: int
    # How far a coordinate may be off, in texels. Layers are not sampled, and have none.
    error: float
    # The mistake of going on past the first texel's centre in a straight line, rather than clamping.
    extrapolates: bool = False

    @classmethod
    def sampled(cls, bounds: tuple[int, int, int, int], size: int, bits: int) -> "Axis":
        """A coordinate is a floating-point result, and then snaps to `bits` bits of a texel.

        The destination's coordinate is one too, and the scale multiplies its error.
        """
        a, b, c, d = bounds
        scaled = max(c, d) * abs((b - a) / (d - c)) * SINGLE_PRECISION
        return cls((a, b), (c, d), size, size * PRECISION + scaled + 2.0**-bits)

    @property
    def centres(self) -> Reals:
        """Where in the source the centre of each destination texel falls."""
        (a, b), (c, d) = self.src, self.dst
        return (np.arange(min(c, d), max(c, d)) + 0.5 - c) * ((b - a) / (d - c)) + a

    def nearest(self) -> list[Indices]:
        """The texel for each place. Where a tie is near, further lists have the others."""
        first, last = (
            np.clip(np.floor(self.centres + each), 0, self.size - 1).astype(np.intp)
            for each in (-self.error, self.error)
        )
        return [np.minimum(first + step, last) for step in range(int((last - first).max()) + 1)]

    def positions(self) -> list[Reals]:
        """Points between texel centres, at one of which a linear filter gives its least or greatest value."""
        centres = self.centres - 0.5
        if not self.error or self.size == 1:
            return [np.clip(np.round(centres), 0, self.size - 1)]
        # Clamping to the region is optional, and clamping to the image is not.
        first = np.minimum(centres, max(self.src) - 1) - self.error
        last = np.maximum(centres, min(self.src)) + self.error
        first, last = np.clip(first, -self.extrapolates, self.size - 1), np.clip(last, 0, self.size - 1)
        whole = np.floor(first) + 1
        between = range(int(np.ceil(last - whole).max()))
        return [first, last, *(np.minimum(whole + step, last) for step in between)]


def _span(lists: list[Indices] | list[Reals]) -> range:
    first, last = min(each.min() for each in lists), max(each.max() for each in lists)
    return range(int(max(first, 0)), max(int(np.ceil(last)), int(first < 0)) + 1)


def picked(texels: Raw, indices: list[Indices]) -> Raw:
    """These slices, rows and columns."""
    for dimension, each in enumerate(indices):
        if not np.array_equal(each, np.arange(texels.shape[dimension])):
            texels = texels.take(each, dimension)
    return texels


def nearest(source: Source, layout: Layout, axes: list[Axis], reading: Reading = USUAL) -> Bounds:
    """`axes` are z, y and x. Each way of breaking the ties is a choice of its own."""
    options = [axis.nearest() for axis in axes]
    spans = [_span(each) for each in options]
    picks = [[each - span.start for each, span in zip(one, spans, strict=True)] for one in product(*options)]

    def pick(bounds: Bounds) -> Bounds:
        return bounds.each(lambda texels: np.stack([picked(texels[0], each) for each in picks]))

    def convert(bounds: Bounds) -> Bounds:
        if layout.sampled != "float":
            return reals.integers(bounds, layout)
        return reals.encoded(layout, *reals.decoded(bounds, reading), reading.decodes)

    found = source(*spans)
    fewer = prod(map(len, spans)) < len(picks) * prod(len(each[0]) for each in options)
    return pick(convert(found)) if fewer else convert(pick(found))


def linear(source: Source, layout: Layout, axes: list[Axis], reading: Reading = USUAL) -> Bounds:
    options = [axis.positions() for axis in axes]
    spans = [_span(each) for each in options]
    found = source(*spans)
    low, high = reals.decoded(found, reading)
    # These two differ only where the codes do, while `low` and `high` include the error of decoding.
    least = most = low.copy()
    if not found.exact:
        most = reals.decoded(Bounds(found.layout, found.high, found.high), reading)[0]
    for position, field in enumerate(found.layout.fields):
        if field.numeric == "SNORM":
            # A filter may weigh the code below -1 as it is, and clamp afterwards.
            lowest = found.codes()[0][..., position] == scale(field) + 1
            low[..., ELEMENT[field.name]] -= lowest / scale(field)
    for dimension, (positions, span) in enumerate(zip(options, spans, strict=True), 1):
        moved = [each - span.start for each in positions]
        low, high = (
            reduce(extreme, (_weighed(one, other, each, dimension) for each in moved))
            for extreme, one, other in ((np.minimum, low, high), (np.maximum, high, low))
        )
        # A position below 0 weighs the first two texels.
        taps = [np.abs(whole(each)).astype(np.intp) for each in moved for whole in (np.floor, np.ceil)]
        least = reduce(np.minimum, (least.take(each, dimension) for each in taps))
        most = reduce(np.maximum, (most.take(each, dimension) for each in taps))
    # Samplers weigh in about the source's precision, and so may lose a code along each axis.
    size = np.maximum(np.abs(low), np.abs(high))
    filtered = sum(len(each) > 1 for each in options)
    lost = reals.steps(found.layout, size, reading.decodes) * filtered * (least != most)
    lost += reals.flushable(size, 2**filtered) + size * PRECISION
    low, high = low - lost, high + lost
    if found.layout.fields[0].numeric in NORMALIZED:
        bottom = (-1 if reading.clamps else -2) if found.layout.fields[0].numeric == "SNORM" else 0
        for at, (axis, positions) in enumerate(zip(axes, options, strict=True), 1):
            if axis.extrapolates:
                # Nothing clamps such a value, so it may wrap, and spill into its neighbours.
                beyond = (positions[0] < 0).reshape(-1, *[1] * (low.ndim - at - 1))
                low[(beyond & ((low < bottom) | (high > 1))).any(axis=-1)] = np.nan
        low, high = np.maximum(low, bottom - PRECISION), np.minimum(high, 1 + PRECISION)
    return reals.encoded(layout, low, high, reading.decodes)


def _weighed(values: Reals, others: Reals, positions: Reals, dimension: int) -> Reals:
    """`others` are the opposite bounds, which count where a weight is negative."""
    before = positions.astype(np.intp)
    first = values.take(before, dimension)
    if not (weights := positions - before).any():
        return first
    second: Reals = values.take(before + (weights != 0), dimension)
    weights = weights.reshape(-1, *[1] * (values.ndim - dimension - 1))
    if weights.min() < 0:
        second = np.where(weights < 0, others.take([1], dimension), second)
    second -= first
    second *= weights
    second += first
    return second


def averaged(samples: Bounds, decodes: bool = True) -> tuple[Bounds, Bounds]:
    """For a resolve: anything from the least sample to the greatest, and their average."""
    layout = samples.layout
    by_sample = samples.each(lambda texels: np.ascontiguousarray(np.moveaxis(texels, 4, 0)[..., None, :]))
    low, high = reals.decoded(by_sample, Reading(decodes, widens=False))
    least, most = low.min(axis=0), high.max(axis=0)
    size = np.maximum(np.abs(least), np.abs(most))
    for field in layout.fields:
        if field.numeric in FLOATS and field.name != "RGB":
            # A sum in the format's own precision could overflow.
            element = size[..., ELEMENT[field.name]]
            element[element >= 2.0 ** (2 ** (FLOAT_BITS[field.bits][0] - 1) - 1) / 64] = np.nan
    # Where `size` is NaN, so are both bounds.
    flushed = reals.flushable(size, len(low))
    least, most = (
        reals.widened(least, -1) - flushed * (least > 0),
        reals.widened(most, 1) + flushed * (most < 0),
    )
    # Averaging in pairs rounds once for each halving.
    lost = reals.steps(layout, size, decodes) * np.log2(len(low))
    below, above = np.maximum(low.mean(axis=0) - lost, least), np.minimum(high.mean(axis=0) + lost, most)
    return reals.encoded(layout, least, most, decodes), reals.encoded(layout, below, above, decodes)

"""What a blit may write: which texels it samples, and how it weighs and converts them."""

from collections.abc import Callable
from itertools import product

import msgspec
import numpy as np
from numpy.typing import NDArray

from cts.case.texels import Reals
from cts.reference.numeric import reals
from cts.reference.numeric.bounds import Bounds
from cts.reference.numeric.fixed import PRECISION
from cts.spec.formats import Layout

Indices = NDArray[np.intp]
# Gives what the source holds in these slices, rows and columns.
Source = Callable[[range, range, range], Bounds]


class Axis(msgspec.Struct, frozen=True):
    """One dimension of a region: the bounds as the call gives them, and the size of the source's level."""

    src: tuple[int, int]
    dst: tuple[int, int]
    size: int
    # How far a coordinate may be off, in texels. Layers are not sampled, and have none.
    error: float

    @classmethod
    def sampled(cls, bounds: tuple[int, int, int, int], size: int, bits: int) -> "Axis":
        """A coordinate is a floating-point result, and then snaps to `bits` bits of a texel."""
        return cls(bounds[:2], bounds[2:], size, size * PRECISION + 2.0**-bits)

    @property
    def centres(self) -> Reals:
        """Where in the source the centre of each destination texel falls."""
        (a, b), (c, d) = self.src, self.dst
        return (np.arange(min(c, d), max(c, d)) + 0.5 - c) * ((b - a) / (d - c)) + a

    def nearest(self) -> list[Indices]:
        """The texel for each place. Where a tie is near, a second list has the other one."""
        first, last = (
            np.clip(np.floor(self.centres + each), 0, self.size - 1).astype(np.intp)
            for each in (-self.error, self.error)
        )
        return [first] if np.array_equal(first, last) else [first, last]

    def positions(self) -> list[Reals]:
        """Points between texel centres, at one of which a linear filter gives its least or greatest value."""
        centres = self.centres - 0.5
        if not self.error or self.size == 1:
            return [np.clip(np.round(centres), 0, self.size - 1)]
        # Clamping to the region is optional, and clamping to the image is not.
        first = np.minimum(centres - self.error, max(self.src) - 1)
        last = np.maximum(centres + self.error, min(self.src))
        first, last = np.clip(first, 0, self.size - 1), np.clip(last, 0, self.size - 1)
        whole = np.ceil(first)
        return [first, last] + [np.minimum(whole, last)] * bool(((first < whole) & (whole < last)).any())


def _span(lists: list[Indices] | list[Reals]) -> range:
    return range(int(min(each.min() for each in lists)), int(np.ceil(max(each.max() for each in lists))) + 1)


def nearest(source: Source, axes: list[Axis], layout: Layout) -> Bounds:
    """`axes` are z, y and x. Each way of breaking the ties is a choice of its own."""
    options = [axis.nearest() for axis in axes]
    spans = [_span(each) for each in options]
    picks = [
        np.ix_(*(each - span.start for each, span in zip(indices, spans, strict=True)))
        for indices in product(*options)
    ]

    def pick(bounds: Bounds) -> Bounds:
        return bounds.each(lambda texels: np.stack([texels[0][each] for each in picks]))

    def convert(bounds: Bounds) -> Bounds:
        if layout.sampled != "float":
            return reals.integers(bounds, layout)
        return reals.encoded(layout, *reals.decoded(bounds))

    found = source(*spans)
    fewer = np.prod([len(each) for each in spans]) < len(picks) * np.prod([len(each[0]) for each in options])
    return pick(convert(found)) if fewer else convert(pick(found))


def linear(source: Source, axes: list[Axis], layout: Layout, decodes: bool = True) -> Bounds:
    """Unless it `decodes`, sRGB is filtered as if it were linear, which is a mistake."""
    options = [axis.positions() for axis in axes]
    spans = [_span(each) for each in options]
    found = source(*spans)
    low, high = reals.decoded(found, decodes)
    own = np.nanmax(high - low, initial=0, axis=(0, 1, 2, 3, 4))
    for dimension, (positions, span) in enumerate(zip(options, spans, strict=True), 1):
        moved = [each - span.start for each in positions]
        low = np.minimum.reduce([_weighed(low, each, dimension) for each in moved])
        high = np.maximum.reduce([_weighed(high, each, dimension) for each in moved])
    # Samplers weigh in about the source's precision, and so may lose a code along each axis.
    constant, share = reals.steps(found.layout)
    size = np.maximum(np.abs(low), np.abs(high))
    lost = (constant + share * size) * sum(len(each) > 1 for each in options)
    lost *= high - low > np.minimum(own, size * 3 * PRECISION)
    return reals.encoded(layout, reals.widened(low, -1) - lost, reals.widened(high, 1) + lost, decodes)


def _weighed(values: Reals, positions: Reals, dimension: int) -> Reals:
    before = positions.astype(np.intp)
    first = values.take(before, dimension)
    if not (weights := positions - before).any():
        return first
    second = values.take(before + (weights > 0), dimension)
    second -= first
    second *= weights.reshape(-1, *[1] * (values.ndim - dimension - 1))
    second += first
    return second

"""What a shader, or loading and storing an attachment, may do to a texel, on top of what a clear did."""

import math

import numpy as np
from numpy.typing import NDArray

from cts.case.texels import FLOATS, NORMALIZED, Codes, scale, signed, signed_codes
from cts.reference.numeric.allowed import Allowed
from cts.reference.numeric.fixed import BEST_PRECISION, PRECISION
from cts.reference.numeric.floats import encoding
from cts.reference.numeric.intervals import Intervals, between, contains, everything, merge
from cts.spec.formats import Field, Layout

Integers = NDArray[np.int64]
Counts = Integers | int


def after_fetch(field: Field, allowed: Allowed) -> Allowed:
    must, should = _fetched(field, allowed.must, PRECISION), _fetched(field, allowed.should, BEST_PRECISION)
    return Allowed(must, should, allowed.rule)


def _fetched(field: Field, intervals: Intervals, precision: float) -> Intervals:
    if intervals == everything(field) or field.name == "RGB":
        return intervals
    if field.numeric in FLOATS:
        return _fetched_float(field, intervals)
    if field.numeric not in NORMALIZED:
        return intervals
    top = scale(field)
    lowest = -top if field.numeric == "SNORM" else 0
    widened: Intervals = ()
    for interval in intervals:
        low, high = (signed(field, code) for code in interval)
        low, high = low - _fetch_error(field, low, precision), high + _fetch_error(field, high, precision)
        widened += between(field, max(low, lowest), min(high, top))
    return merge(widened)


def _fetch_error(field: Field, code: int, precision: float) -> int:
    """How many codes away the nearest code to a fetched value may be. 0, 1 and -1 are read exactly."""
    if abs(code) in (0, scale(field)):
        return 0
    return 1 if field.numeric == "SRGB" else math.floor(abs(code) * precision + 0.5)


def _fetched_float(field: Field, intervals: Intervals) -> Intervals:
    """A shader may flush subnormals and ignore the sign of zero (spirvenv-precision-operation).

    It may also change one NaN into another, but the model never permits one without the rest.
    """
    form = encoding(field)
    if any(low & ~form.sign < form.smallest_normal for low, _ in intervals):
        return merge(intervals + form.zeros)
    return intervals


def unchanged(
    layout: Layout,
    seeded: Codes,
    observed: Codes,
    drawn: bool,
    sampled: bool,
    reloads: Counts = 0,
    best: bool = False,
) -> NDArray[np.bool_]:
    """For each field of each texel, whether sanitized first contents survived.

    `drawn`: a fragment shader wrote them, from `to_shader`. `sampled`: they came back by `from_shader`.
    `reloads`: how often each was loaded and stored, and with `best`, rounded to nearest as it should be.
    Sanitized floats and integers pass through both exactly, so only normalized fields have any tolerance.
    """
    same: NDArray[np.bool_] = seeded == observed
    if not (drawn or sampled or np.any(reloads)) or same.all():
        return same
    for position, field in enumerate(layout.fields):
        if field.numeric not in NORMALIZED:
            continue
        low = high = signed_codes(field, seeded[..., position])
        if drawn:
            low, high = spread(field, low, high, rounding=1.0)
        low, high = spread(field, low, high, *((0.5, BEST_PRECISION) if best else (1.0, PRECISION)), reloads)
        if sampled:
            low, high = spread(field, low, high, rounding=0.5)
        got = signed_codes(field, observed[..., position])
        same[..., position] |= (low <= got) & (got <= high)
    return same


def contains_after_reloads(
    field: Field, intervals: Intervals, codes: Codes, reloads: Counts
) -> NDArray[np.bool_]:
    """Whether each code can have been in `intervals` before it was loaded and stored so many times."""
    inside = contains(intervals, codes)
    if field.numeric in NORMALIZED and np.any(reloads) and not inside.all():
        got = signed_codes(field, codes)
        for interval in intervals:
            first, last = (np.array(signed(field, code)) for code in interval)
            low, high = spread(field, first, last, 1.0, PRECISION, reloads)
            inside |= (low <= got) & (got <= high)
    return inside


def spread(
    field: Field,
    low: Integers,
    high: Integers,
    rounding: float,
    precision: float = PRECISION,
    times: Counts = 1,
) -> tuple[Integers, Integers]:
    """Widens bounds by conversions, each of which adds `rounding` codes to its relative error."""
    top = scale(field)

    def error(codes: Integers) -> Integers:
        size = np.abs(codes)
        steps = 1 if field.numeric == "SRGB" else (size * precision + rounding).astype(np.int64)
        return np.where((size == 0) | (size == top), 0, steps * times)

    return np.maximum(low - error(low), -top), np.minimum(high + error(high), top)

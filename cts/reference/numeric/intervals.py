"""Sets of raw codes, as sorted, disjoint, inclusive intervals."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from cts.case.texels import Codes, decode
from cts.spec.formats import Field

Intervals = tuple[tuple[int, int], ...]

_MOST_DESCRIBED = 4


def everything(field: Field) -> Intervals:
    return ((0, field.mask),)


def merge(intervals: Iterable[tuple[int, int]]) -> Intervals:
    merged: list[tuple[int, int]] = []
    for low, high in sorted(intervals):
        if merged and low <= merged[-1][1] + 1:
            merged[-1] = merged[-1][0], max(high, merged[-1][1])
        else:
            merged.append((low, high))
    return tuple(merged)


def only(*codes: int) -> Intervals:
    return merge((code, code) for code in codes)


def between(field: Field, low: int, high: int) -> Intervals:
    """The two's-complement codes of the integers from `low` to `high`."""
    if low < 0 <= high:
        return merge(((0, high), (low & field.mask, field.mask)))
    return ((low & field.mask, high & field.mask),)


def holds(intervals: Intervals, code: int) -> bool:
    return any(low <= code <= high for low, high in intervals)


def contains(intervals: Intervals, codes: Codes) -> NDArray[np.bool_]:
    """`holds` for each element of an array."""
    inside = np.zeros(codes.shape, np.bool_)
    for low, high in intervals:
        inside |= codes == low if low == high else (codes >= low) & (codes <= high)
    return inside


def describe(field: Field, intervals: Intervals) -> str:
    """Raw and decoded, as in "0x7f..0x80 (0.498039216..0.501960784)"."""
    if intervals == everything(field):
        return "anything"
    digits = -(-field.bits // 4)
    parts = []
    for interval in intervals[:_MOST_DESCRIBED]:
        ends = sorted(set(interval))
        raw = "..".join(f"0x{code:0{digits}x}" for code in ends)
        parts.append(f"{raw} ({'..'.join(_decoded(field, code) for code in ends)})")
    if len(intervals) > _MOST_DESCRIBED:
        parts.append(f"{sum(high - low + 1 for low, high in intervals[_MOST_DESCRIBED:])} more")
    return " or ".join(parts) or "nothing"


def _decoded(field: Field, code: int) -> str:
    value = decode(field, code)
    if isinstance(value, tuple):
        return f"[{', '.join(f'{part:.9g}' for part in value)}]"
    # Nine digits tell any two float32 values apart.
    return str(value) if isinstance(value, int) or field.bits == 64 else f"{value:.9g}"

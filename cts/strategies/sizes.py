"""Sizes and offsets. Drivers switch paths on a size, on an alignment, or on both at once."""

from bisect import bisect_left, bisect_right
from functools import cache

from cts.strategies.choices import Choices, grouped

KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30
PAGE = 4096
MOST_UPDATE = 65536
# Powers of two, the halfway marks, round decimals, and a 16-bit count of bytes up to workgroups.
_THRESHOLDS = sorted(
    {factor << shift for shift in range(34) for factor in (1, 3)}
    | {factor * 10**power for power in range(2, 10) for factor in (1, 2, 5)}
    | {0xFFFF << shift for shift in (0, 2, 4, 6, 8, 10)}
)


def thresholds(low: int, high: int) -> list[int]:
    """Plausible switching points from `low` to `high`."""
    return _THRESHOLDS[bisect_left(_THRESHOLDS, low) : bisect_right(_THRESHOLDS, high)]


@cache
def alignments(unit: int) -> tuple[int, ...]:
    return tuple(each for each in (4, 16, 1, 8, 2, 32, 64, 256, PAGE) if each >= unit) or (unit,)


def with_alignment(value: int, alignment: int) -> int:
    """The nearby value that is a multiple of `alignment`, and of nothing larger."""
    return value - value % (2 * alignment) + alignment


@grouped
def any_size(choose: Choices, unit: int, high: int, low: int = 1) -> int:
    """A positive multiple of `unit` up to `high`. Every octave from `low` is equally likely.

    It is a plain number, often lowered to a threshold or an alignment, so that shrinking can undo that.
    """
    size = min(_special(choose, choose.magnitude(low, high), unit, low, high), high)
    return max(size - size % unit, unit)


@grouped
def _special(choose: Choices, size: int, unit: int, low: int, high: int) -> int:
    kind = choose.below(4)
    if kind == 3 and (points := thresholds(max(low, size // 2 + 1), size if 2 * size < high else high)):
        return choose.pick(points) + unit * choose.pick((0, 1, -1, 0, 2, -2, 4, -4))
    if kind and (alignment := choose.pick(alignments(unit))) <= size:
        return with_alignment(size - alignment, alignment)
    return size


@grouped
def any_offset(choose: Choices, unit: int, high: int = 2 * PAGE) -> int:
    kind = choose.below(6)
    if kind == 0:
        return 0
    if kind < 5 or high <= PAGE:
        return any_size(choose, unit, high)
    # Just short of a page boundary, so that most ranges cross it. The residue survives shrinking.
    offset = any_size(choose, unit, high, PAGE)
    return max(offset // PAGE, 1) * PAGE - 8 * unit + offset % (8 * unit)


@grouped
def any_count(choose: Choices, high: int) -> int:
    """From 1: mostly a few, otherwise around the sizes of a driver's arrays and batches."""
    if choose.chance(0.3):
        return min(any_size(choose, 1, high, min(4, high)), high)
    return min(choose.pick((1, 1, 1, 1, 2, 3, 4, 5)), high)


def allocation_size(needed: int) -> int:
    """Rounds up to one of a few sizes, so that the adapter can reuse its allocations."""
    shift = max(needed - 1, 255).bit_length()
    step = 1 << (shift if shift <= 14 else shift - 2 if shift <= 26 else 20)
    return -(-needed // step) * step

"""Sizes and offsets. Drivers switch paths on a size, on an alignment, or on both at once."""

from functools import cache

from cts.strategies.choices import Choices

KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30
PAGE = 4096
MOST_UPDATE = 65536


@cache
def thresholds(low: int, high: int) -> tuple[int, ...]:
    """Plausible switching points from `low` to `high`: powers of two, the halfway marks, round decimals."""
    points = {factor << shift for shift in range(34) for factor in (1, 3)}
    points |= {factor * 10**power for power in range(2, 10) for factor in (1, 2, 5)}
    # A count field of 16 bits, in units of a byte up to a workgroup's worth.
    points |= {0xFFFF << shift for shift in (0, 2, 4, 6, 8, 10)}
    return tuple(sorted(point for point in points if low <= point <= high))


def alignments(unit: int) -> tuple[int, ...]:
    return tuple(each for each in (4, 16, 1, 8, 2, 32, 64, 256, PAGE) if each >= unit) or (unit,)


def with_alignment(value: int, alignment: int) -> int:
    """The nearby value that is a multiple of `alignment`, and of nothing larger."""
    return value - value % (2 * alignment) + alignment


def any_size(choose: Choices, unit: int, high: int, low: int = 1) -> int:
    """A positive multiple of `unit` up to `high`. Every octave from `low` is equally likely."""
    kind = choose.below(4)
    if kind == 3 and (points := thresholds(low, high)):
        size = choose.pick(points) + unit * choose.pick((0, 1, -1, 0, 2, -2, 4, -4))
    else:
        octave = choose.between(low.bit_length(), max(high - 1, low).bit_length()) - 1
        size = (1 << octave) + choose.below(1 << octave)
        if kind and (alignment := choose.pick(alignments(unit))) <= size:
            size = with_alignment(size, alignment)
    size = min(size, high)
    return max(size - size % unit, unit)


def any_offset(choose: Choices, unit: int, high: int = 2 * PAGE) -> int:
    kind = choose.below(6)
    if kind == 0:
        return 0
    if kind == 1 and high > PAGE:
        # Just short of a page boundary, so that most ranges cross it.
        return any_size(choose, PAGE, high, PAGE) - unit * choose.between(1, 8)
    return any_size(choose, unit, high)


def any_count(choose: Choices, high: int) -> int:
    """From 1: mostly a few, otherwise around the sizes of a driver's arrays and batches."""
    if choose.chance(0.3):
        return min(any_size(choose, 1, high, min(4, high)), high)
    return min(1 + choose.below(2) * choose.between(1, 4), high)


def allocation_size(needed: int) -> int:
    """Rounds up to one of a few sizes, so that the adapter can reuse its allocations."""
    shift = max(needed - 1, 255).bit_length()
    step = 1 << (shift if shift <= 14 else shift - 2 if shift <= 26 else 20)
    return -(-needed // step) * step

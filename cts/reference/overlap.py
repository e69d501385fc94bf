"""Finds shared bytes among many stretches of device memory, by sorting."""

from collections.abc import Iterable

from cts.case.resources import Buffer, backing

# Memory, first byte, and the byte after the last.
Stretch = tuple[int, int, int]


def stretches(buffer: Buffer, offset: int, size: int) -> list[Stretch]:
    """The memory behind the part of a range that lies inside its buffer."""
    size = min(size, buffer.size - offset)
    if size <= 0:
        return []
    if buffer.memory is not None:
        return [(buffer.memory, buffer.offset + offset, buffer.offset + offset + size)]
    return [(memory, start, start + length) for _, memory, start, length in backing(buffer, offset, size)]


def overlap_within(group: Iterable[Stretch]) -> bool:
    last_memory, reach = -1, 0
    for memory, start, end in sorted(group):
        if memory == last_memory and start < reach:
            return True
        last_memory, reach = memory, end
    return False


def overlap_between(one: Iterable[Stretch], other: Iterable[Stretch]) -> bool:
    """Whether the groups share a byte. Overlaps inside either group do not count."""
    left, right = sorted(one), sorted(other)
    i = j = 0
    while i < len(left) and j < len(right):
        (memory, start, end), (other_memory, other_start, other_end) = left[i], right[j]
        if (memory, end) <= (other_memory, other_start):
            i += 1
        elif (other_memory, other_end) <= (memory, start):
            j += 1
        else:
            return True
    return False

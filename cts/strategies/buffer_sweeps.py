"""Sweeps of the buffer commands: every alignment against every size threshold."""

from collections.abc import Iterator
from itertools import product

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.case.program import Case, Step
from cts.case.resources import TRANSFER, Buffer, Memory
from cts.strategies.buffers import distinct_word, needs_of, queues_of, usage_of, write_case
from cts.strategies.choices import Choices, Lacks
from cts.strategies.copies import copy_case
from cts.strategies.setting import families_for, require
from cts.strategies.sizes import (
    GIB,
    KIB,
    MIB,
    MOST_UPDATE,
    allocation_size,
    any_size,
    thresholds,
    with_alignment,
)

_COPIES = (c.CopyBuffer, c.CopyBuffer2, c.CopyMemory)
_UPDATES = (c.UpdateBuffer, c.UpdateMemory)
_WORD_RESIDUES = tuple(range(0, 64, 4))
_BYTE_RESIDUES = (0, 1, 2, 3, 4, 8, 13, 16)
_SLOT = 256


def _step(choose: Choices, command: type[c.Command], source: int, offset: int, size: int) -> Step:
    """Buffer 0 is the destination, and buffer 1 the source."""
    if command is c.FillBuffer:
        return c.FillBuffer(0, offset, size, distinct_word(choose))
    if command is c.UpdateBuffer:
        return c.UpdateBuffer(0, offset, size, choose.below(1 << 16))
    if command is c.CopyBuffer or command is c.CopyBuffer2:
        return (c.CopyBuffer2 if command is c.CopyBuffer2 else c.CopyBuffer)(
            1, 0, (c.Region(source, offset, size),)
        )
    target = c.AddressRange(0, offset, size)
    if command is c.FillMemory:
        return c.FillMemory(target, distinct_word(choose))
    if command is c.UpdateMemory:
        return c.UpdateMemory(target, size, choose.below(1 << 16))
    return c.CopyMemory((c.MemoryRegion(c.AddressRange(1, source, size), target),))


def _row(choose: Choices, command: type[c.Command], size: int, residues: list[tuple[int, int]]) -> Case:
    """The same size at each pair of residues, in slots that leave untouched bytes between them."""
    stride = -(-(size + 128) // _SLOT) * _SLOT
    steps = tuple(
        _step(choose, command, slot * stride + source, slot * stride + target, size)
        for slot, (source, target) in enumerate(residues)
    )
    total, count = allocation_size(len(steps) * stride), 1 + (command in _COPIES)
    buffers = tuple(Buffer(total, index, 0, TRANSFER + usage_of(command)) for index in range(count))
    return Case(
        steps, (Memory(total, staged=choose.chance(0.25)),) * count, buffers, seed=choose.below(1 << 16)
    )


def small_sizes(command: type[c.Command], caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Every size up to a few cache lines, at every residue of the offsets."""
    require(caps, *needs_of(command))
    if command in _COPIES:
        pairs = list(product(_BYTE_RESIDUES, _BYTE_RESIDUES))
        for size in range(1, 81):
            yield _row(choose, command, size, pairs)
    else:
        for size in range(4, 1025, 4):
            yield _row(choose, command, size, [(0, target) for target in _WORD_RESIDUES])


def threshold_sizes(command: type[c.Command], caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """At and around each threshold up to 128 KiB, with the offsets' alignments varied on their own."""
    require(caps, *needs_of(command))
    copying = command in _COPIES
    steps = (-16, -4, -1, 0, 1, 2, 4, 16) if copying else (-16, -8, -4, 0, 4, 8, 12, 16)
    pairs = (
        list(product((0, 1, 2, 4), (0, 1, 2, 4)))
        if copying
        else [(0, each) for each in (0, 4, 8, 12, 16, 32)]
    )
    for point, step in product(thresholds(96, 128 * KIB), steps):
        size = point + step if copying else point - point % 4 + step
        if size <= MOST_UPDATE or command not in _UPDATES:
            yield _row(choose, command, size, pairs)


def _single(
    caps: Capabilities, choose: Choices, command: type[c.Command], source: int, offset: int, size: int
) -> Case:
    if command not in _COPIES:
        return write_case(caps, choose, command, offset, size, command is c.FillBuffer and choose.chance(0.3))
    if not choose.chance(0.2):
        return copy_case(caps, choose, command, [c.Region(source, offset, size)])
    # Within the same bytes, forwards or backwards.
    beyond = -(-(size + max(source, offset)) // _SLOT) * _SLOT
    region = choose.pick((c.Region(source, beyond + offset, size), c.Region(beyond + source, offset, size)))
    return copy_case(caps, choose, command, [region], shared=True)


def _offset(choose: Choices, alignment: int) -> int:
    """With exactly this alignment, where 256 stands for any that is larger, and for 0."""
    if alignment == _SLOT:
        return _SLOT * choose.pick((0, 0, 1, 16))
    return with_alignment(choose.below(2 * _SLOT), alignment)


def large_sizes(command: type[c.Command], caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """From 128 KiB to past 32 MiB: the thresholds, and in each octave every combination of alignments."""
    copying = command in _COPIES
    classes = (_SLOT, 4, 1) if copying else (_SLOT, 4, 8, 16)
    for point in thresholds(128 * KIB + 1, 32 * MIB):
        # The neighbours of the dearest thresholds are left to the walk through the octaves.
        for step in (0, choose.pick((4, -4, 16)))[: 2 if point <= 4 * MIB else 1]:
            source, offset = (_offset(choose, choose.pick(classes)) for _ in range(2))
            yield _single(caps, choose, command, source, offset, point - point % 4 + step)
    for shift in range(17, 26):
        combinations = choose.shuffled(list(product(classes if copying else (_SLOT,), classes, classes)))
        # Most conditions hold from some size up, so the last octave answers for the thinned ones below it.
        # Drivers share one implementation between vkCmdCopyBuffer and its newer spelling.
        stride = 4 if 20 < shift < 25 or (command is c.CopyBuffer2 and shift == 25) else 1
        for source, offset, alignment in combinations[::stride]:
            size = (1 << shift) + choose.below(1 << min(shift, 22 if shift == 25 else shift))
            size = with_alignment(size, alignment if alignment < _SLOT else choose.pick((_SLOT, 16 * _SLOT)))
            yield _single(caps, choose, command, _offset(choose, source), _offset(choose, offset), size)


def far_offsets(command: type[c.Command], caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Short ranges across and past each power of two from 64 KiB to 32 MiB."""
    unit = 1 if command in _COPIES else 4
    for shift in range(16, 26):
        for turn in range(8 if shift < 22 else 4):
            size = MOST_UPDATE if turn == 3 else any_size(choose, unit, MOST_UPDATE, 8)
            far = (1 << shift) + (
                any_size(choose, unit, 1 << 16) if turn % 2 else -any_size(choose, unit, size)
            )
            source, offset = (
                (far, _offset(choose, 4)) if unit == 1 and turn % 4 > 1 else (_offset(choose, 4), far)
            )
            yield _single(caps, choose, command, source, offset, size)


def huge_sizes(command: type[c.Command], caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """From 64 MiB to past 4 GiB, as far as the device allows: long ranges, and short ones at far offsets."""
    require(caps, *needs_of(command))
    count = 1 + (command in _COPIES)
    heap = max(caps.memory_types[each].heap_size for each in caps.buffer_types)
    totals = [(1 << shift) + MIB for shift in range(26, 31 if count == 2 else 33)]
    totals = [
        total for total in totals if total <= caps.limits.max_allocation and total * count <= heap * 0.75
    ]
    if not totals:
        raise Lacks("the device's allocations are too small")
    if totals[-1] < GIB:
        # Some devices stop at exactly 1 GiB.
        totals.append(min(caps.limits.max_allocation, 2 * totals[-1]) - MIB)
    for total in totals:
        buffers = tuple(Buffer(total - 3, index, 0, TRANSFER + usage_of(command)) for index in range(count))
        far = total - MIB - 4 * choose.between(1, 64)
        ranges = [
            (far, 4 * choose.between(64, 16384)),
            (4 * choose.below(8), total - 4 * choose.between(16, 1024)),
        ]
        for offset, size in ranges[: 1 if command in _UPDATES else 2]:
            step = _step(choose, command, offset + choose.below(4), offset, size)
            yield Case((step,), (Memory(total),) * count, buffers, seed=choose.below(1 << 16))


def memory_types_and_queues(command: type[c.Command], caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Every memory type on every queue family, mapped where it can be and staged, short and long."""
    require(caps, *needs_of(command))
    families = families_for(caps, queues_of(caps, command))
    count, total = 1 + (command in _COPIES), 128 * KIB
    buffers = tuple(Buffer(total, index, 0, TRANSFER + usage_of(command)) for index in range(count))
    for type, family, staged, high in product(
        caps.buffer_types, families, (False, True), (64, 4 * KIB, MOST_UPDATE)
    ):
        size = any_size(choose, 4 if count == 1 else 1, high, high // 4)
        step = _step(choose, command, choose.below(64), 4 * choose.below(64), size)
        memories = (Memory(total, type, staged), Memory(total, choose.pick(caps.buffer_types), staged))
        yield Case((step,), memories[:count], buffers, seed=choose.below(1 << 16), family=family)

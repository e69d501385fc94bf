"""Sweeps of the buffer commands: every alignment against every size threshold, and every two in a row."""

from collections.abc import Callable, Iterator
from itertools import product

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.case.program import Case, Step
from cts.case.resources import TRANSFER, Buffer, Memory
from cts.strategies.allocator import BufferAllocator, any_usage
from cts.strategies.buffers.valid import (
    BY_ADDRESS,
    COPIES,
    FILLS,
    SUPPORT,
    UPDATES,
    WHOLE,
    Kind,
    Write,
    copy,
    copy_case,
    copy_of,
    distinct_word,
    usage_of,
    write,
    write_case,
    write_of,
)
from cts.strategies.choices import Choices, Lacks
from cts.strategies.recording import Queue, families_for, require, with_any_barriers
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

_WORD_RESIDUES = tuple(range(0, 64, 4))
_BYTE_RESIDUES = (0, 1, 2, 3, 4, 8, 13, 16)
_SLOT = 256
# A command, and whether the range in question is the one that it reads.
_Role = tuple[Kind, bool]
_ROLES: tuple[_Role, ...] = (
    *((each, False) for each in (*FILLS, *UPDATES)),
    *((each, reads) for each in COPIES if each is not c.CopyBuffer2 for reads in (False, True)),
)
# Short enough to lie in the command stream, middling, and whole pages.
_SIZES = ((4, 64), (68, 4 * KIB), (4 * KIB, MOST_UPDATE))
# From the two sizes, how far after the first range the second one starts.
_RELATIONS: tuple[Callable[[int, int], int], ...] = (
    lambda first, second: 0,  # They start together,
    lambda first, second: first - second,  # end together,
    lambda first, second: (first - second) // 8 * 4,  # nest,
    lambda first, second: first,  # touch,
    lambda first, second: -second,
    lambda first, second: first - 4,  # share a word,
    lambda first, second: 4 - second,
    lambda first, second: first + 4,  # or leave one between them.
    lambda first, second: -second - 4,
)


def _step(choose: Choices, command: Kind, source: int, offset: int, size: int) -> Step:
    """Buffer 0 is the destination, and buffer 1 the source."""
    if command in COPIES:
        return copy_of(command, 1, 0, (c.Region(source, offset, size),))
    data = distinct_word(choose) if command in FILLS else choose.below(1 << 16)
    return write_of(command, c.AddressRange(0, offset, size), size, data)


def _row(choose: Choices, command: Kind, size: int, residues: list[tuple[int, int]]) -> Case:
    """The same size at each pair of residues, in slots that leave untouched bytes between them."""
    stride = -(-(size + 128) // _SLOT) * _SLOT
    steps = tuple(
        _step(choose, command, slot * stride + source, slot * stride + target, size)
        for slot, (source, target) in enumerate(residues)
    )
    total, count = allocation_size(len(steps) * stride), 1 + (command in COPIES)
    buffers = tuple(Buffer(total, index, 0, TRANSFER + usage_of(command)) for index in range(count))
    return Case(
        steps, (Memory(total, staged=choose.chance(0.25)),) * count, buffers, seed=choose.below(1 << 16)
    )


def small_sizes(command: Kind, caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Every size up to a few cache lines, at every residue of the offsets."""
    require(caps, *SUPPORT[command].features)
    if command in COPIES:
        pairs = list(product(_BYTE_RESIDUES, _BYTE_RESIDUES))
        for size in range(1, 81):
            yield _row(choose, command, size, pairs)
    else:
        for size in range(4, 1025, 4):
            yield _row(choose, command, size, [(0, target) for target in _WORD_RESIDUES])


def threshold_sizes(command: Kind, caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """At and around each threshold up to 128 KiB, with the offsets' alignments varied on their own."""
    require(caps, *SUPPORT[command].features)
    copying = command in COPIES
    steps = (-16, -4, -1, 0, 1, 2, 4, 16) if copying else (-16, -8, -4, 0, 4, 8, 12, 16)
    pairs = (
        list(product((0, 1, 2, 4), (0, 1, 2, 4)))
        if copying
        else [(0, each) for each in (0, 4, 8, 12, 16, 32)]
    )
    for point, step in product(thresholds(96, 128 * KIB), steps):
        size = point + step if copying else point - point % 4 + step
        if size <= MOST_UPDATE or command not in UPDATES:
            yield _row(choose, command, size, pairs)


def _single(caps: Capabilities, choose: Choices, command: Kind, source: int, offset: int, size: int) -> Case:
    if command not in COPIES:
        return write_case(caps, choose, command, offset, size, command in WHOLE and choose.chance(0.3))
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


def large_sizes(command: Kind, caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """From 128 KiB to past 32 MiB: the thresholds, and in each octave every combination of alignments."""
    copying = command in COPIES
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


def far_offsets(command: Kind, caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Short ranges across and past each power of two from 64 KiB to 32 MiB."""
    unit = 1 if command in COPIES else 4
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


def huge_sizes(command: Kind, caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """From 64 MiB to past 4 GiB, as far as the device allows: long ranges, and short ones at far offsets."""
    require(caps, *SUPPORT[command].features)
    count = 1 + (command in COPIES)
    types = [caps.memory_types[each] for each in caps.buffer_types]
    _, heap = max(("DEVICE_LOCAL" in each.flags, each.heap_size) for each in types)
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
        for offset, size in ranges[: 1 if command in UPDATES else 2]:
            step = _step(choose, command, offset + choose.below(4), offset, size)
            yield Case((step,), (Memory(total),) * count, buffers, seed=choose.below(1 << 16))


def memory_types_and_queues(command: Kind, caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Every memory type on every queue family, mapped where it can be and staged, short and long."""
    require(caps, *SUPPORT[command].features)
    families = families_for(caps, SUPPORT[command].queues_on(caps))
    count = 1 + (command in COPIES)
    for type, family, staged, high in product(
        caps.buffer_types, families, (False, True), (64, 4 * KIB, MOST_UPDATE)
    ):
        # Memory that is slow to read is read through a mapping only while it is this small.
        total = 16 * KIB if high <= 4 * KIB else 128 * KIB
        buffers = tuple(Buffer(total, index, 0, TRANSFER + usage_of(command)) for index in range(count))
        size = any_size(choose, 4 if count == 1 else 1, high, high // 4)
        step = _step(choose, command, choose.below(64), 4 * choose.below(64), size)
        memories = (Memory(total, type, staged), Memory(total, choose.pick(caps.buffer_types), staged))
        yield Case((step,), memories[:count], buffers, seed=choose.below(1 << 16), family=family)


def pairs(caps: Capabilities, choose: Choices) -> Iterator[Case]:
    caps = caps.enabled("default")
    roles = [role for role in _ROLES if caps.features.issuperset(SUPPORT[role[0]].features)]
    for both, classes, relation in product(product(roles, roles), product(_SIZES, _SIZES), _RELATIONS):
        first, second = (any_size(choose, 4, high, low) for low, high in classes)
        if classes[0] == classes[1] and choose.chance(0.5):
            second = first
        distance = relation(first, second)
        start = max(-distance, 0) + 4 * choose.below(2) * choose.below(64)
        yield _pair(caps, choose, both, ((start, first), (start + distance, second)))
    # A driver that merges commands must also look at which buffer each has.
    for role, relation in product(roles, _RELATIONS):
        first, second = (4 * choose.between(4, 32) for _ in range(2))
        yield _pair(
            caps, choose, (role, role), ((512, first), (512 + relation(first, second), second)), apart=True
        )


def _pair(
    caps: Capabilities,
    choose: Choices,
    roles: tuple[_Role, ...],
    ranges: tuple[tuple[int, int], ...],
    apart: bool = False,
) -> Case:
    """If they are `apart`, the second range is in another buffer."""
    usage = ("SHADER_DEVICE_ADDRESS",) * any(role[0] in BY_ADDRESS for role in roles)
    allocator = BufferAllocator(caps, any_usage(caps, choose, usage))
    total = max(map(sum, ranges)) + 64
    shared = allocator.add(choose, total, sparse=False)
    # The far ends of the copies, laid out alike or else apart.
    other = (
        allocator.add(choose, 2 * total, sparse=False) if any(role[0] in COPIES for role in roles) else shared
    )
    steps: list[Step] = []
    for (command, reads), (offset, size) in zip(roles, ranges, strict=True):
        shared = allocator.add(choose, total, sparse=False) if apart and steps else shared
        if command in COPIES:
            far = offset + total * choose.chance(0.3)
            ends = (shared, other, offset, far) if reads else (other, shared, far, offset)
            steps.append(copy(allocator, choose, command, *ends[:2], [c.Region(*ends[2:], size)]))
        else:
            steps.append(write(allocator, choose, command, shared, offset, size))
    first, second = steps
    if isinstance(first, Write) and isinstance(second, type(first)) and choose.chance(0.5):
        second = replace(second, data=first.data)
    queue = Queue(caps)
    program: tuple[Step, ...] = (first, second)
    if choose.chance(0.2):
        program = queue.wrap(choose, (first,)) + queue.wrap(choose, (second,))
    return with_any_barriers(caps, choose, queue.case(choose, program, *allocator.resources))

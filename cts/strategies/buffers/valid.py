"""Valid fills, updates and copies: one command in any context, with its ranges given or drawn."""

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from itertools import compress, pairwise

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.buffers import BufferCommand
from cts.case.capabilities import Capabilities
from cts.case.data import WHOLE_SIZE, Flags, Word, bits, hex_word
from cts.case.program import Case
from cts.strategies.allocator import BufferAllocator, any_usage
from cts.strategies.choices import Choices, grouped
from cts.strategies.recording import ANY_QUEUE, Queue, Support, any_queue
from cts.strategies.sizes import KIB, MIB, MOST_UPDATE, PAGE, any_count, any_offset, any_size

Kind = type[c.Command]
Write = c.FillBuffer | c.UpdateBuffer | c.FillMemory | c.UpdateMemory
FILLS: tuple[Kind, ...] = (c.FillBuffer, c.FillMemory)
UPDATES: tuple[Kind, ...] = (c.UpdateBuffer, c.UpdateMemory)
COPIES: tuple[Kind, ...] = (c.CopyBuffer, c.CopyBuffer2, c.CopyMemory)
BY_ADDRESS: tuple[Kind, ...] = (c.FillMemory, c.UpdateMemory, c.CopyMemory)
# Those that take VK_WHOLE_SIZE.
WHOLE: tuple[Kind, ...] = (c.FillBuffer,)
SUPPORT: dict[Kind, Support] = {
    # VUID-vkCmdFillBuffer-apiVersion-07894
    c.FillBuffer: Support(ANY_QUEUE, queues_in_1_0=("GRAPHICS", "COMPUTE")),
    c.UpdateBuffer: Support(ANY_QUEUE),
    c.CopyBuffer: Support(ANY_QUEUE),
    c.CopyBuffer2: Support(ANY_QUEUE, features=("VK_KHR_copy_commands2",)),
    **dict.fromkeys(
        BY_ADDRESS, Support(ANY_QUEUE, features=("deviceAddressCommands", "bufferDeviceAddress"))
    ),
}

_MOST_REGIONS = 600
# What applications fill with, and so what drivers have paths of their own for.
_USUAL_WORDS: tuple[Word, ...] = (0, 0, 0, "0xffffffff")
# Special as a float32, as two halves or as an integer, for drivers that fill through a colour clear.
_SPECIAL_WORDS = (
    *(0x00000000, 0xFFFFFFFF, 0x80000000, 0x00000001, 0x007FFFFF, 0x807FFFFF, 0x00800000, 0x3F800000),
    *(0x7F800000, 0xFF800000, 0x7FC00000, 0x7F800001, 0xFFA5A5A5, 0x7FFFFFFF, 0x7F7FFFFF, 0x01000001),
    *(0x7C017C01, 0x80018000, 0x000000FF, 0xFF000000, 0x0000FFFF, 0xFFFF0000),
)


def usage_of(kind: Kind) -> Flags:
    return ("SHADER_DEVICE_ADDRESS",) if kind in BY_ADDRESS else ()


def write_of(kind: Kind, dst: c.AddressRange, size: int, data: Word) -> Write:
    """The fill or update of a range. Only an update by address may have a `size` other than the range's."""
    if kind in BY_ADDRESS:
        return c.FillMemory(dst, data) if kind in FILLS else c.UpdateMemory(dst, size, data)
    return (c.FillBuffer if kind in FILLS else c.UpdateBuffer)(dst.buffer or 0, dst.offset, dst.size, data)


def copy_of(kind: Kind, src: int, dst: int, regions: Sequence[c.Region]) -> BufferCommand:
    if kind not in BY_ADDRESS:
        return (c.CopyBuffer2 if kind is c.CopyBuffer2 else c.CopyBuffer)(src, dst, tuple(regions))
    return c.CopyMemory(
        tuple(
            c.MemoryRegion(
                c.AddressRange(src, r.src_offset, r.size), c.AddressRange(dst, r.dst_offset, r.size)
            )
            for r in regions
        )
    )


def distinct_word(choose: Choices) -> Word:
    """Four different bytes, so that any reordering shows."""
    first, step = choose.below(256) + 1, 2 * choose.below(64) + 1
    parts = first & 255, first + step & 255, first + 2 * step & 255, first + 3 * step & 255
    return "0x" + bytes(parts).hex()


@grouped
def _fill_word(choose: Choices) -> Word:
    kind = choose.below(10)
    if kind < 2:
        return choose.pick(_USUAL_WORDS)
    if kind < 6:
        return distinct_word(choose)
    if kind < 8:
        return hex_word(choose.pick(_SPECIAL_WORDS))
    # Some bytes equal, which may or may not be enough to turn the fill into a memset.
    pair = (choose.below(256), choose.pick((0, 255, choose.below(256))))
    shape = choose.pick(("0000", "0101", "0011", "0001", "1000", "0110", "0010", "0100"))
    return hex_word(int.from_bytes(bytes(pair[int(digit)] for digit in shape)))


@grouped
def _update_data(choose: Choices) -> c.UpdateData:
    kind = choose.below(8)
    if kind < 6:
        return choose.below(1 << 16)
    words = choose.repeat(1 if kind == 6 else choose.between(2, 5), lambda: bits(_fill_word(choose)))
    return "".join(word.to_bytes(4, "little").hex() for word in words)


def any_data(choose: Choices, kind: Kind) -> Word:
    return _fill_word(choose) if kind in FILLS else _update_data(choose)


@grouped
def tail(choose: Choices) -> int:
    """How much of a buffer lies past a range: nothing, less than a word, or more."""
    return choose.pick((0, 0, 64, choose.between(1, 3), choose.between(4, 300)))


def any_allocator(caps: Capabilities, choose: Choices, kind: Kind) -> tuple[Queue, BufferAllocator]:
    queue = any_queue(caps, choose, SUPPORT[kind])
    return queue, BufferAllocator(queue.caps, any_usage(queue.caps, choose, usage_of(kind)))


def write(
    allocator: BufferAllocator, choose: Choices, kind: Kind, buffer: int, offset: int, size: int
) -> Write:
    """The fill or update of that range."""
    if kind not in BY_ADDRESS:
        return write_of(kind, c.AddressRange(buffer, offset, size), size, any_data(choose, kind))
    room = size
    if kind in UPDATES:
        # The range may be longer than the data, and the rest of it must stay.
        spare = min(allocator.buffers[buffer].size - offset, MOST_UPDATE) - size
        room += choose.pick((0, spare, choose.between(0, spare)))
    return write_of(kind, allocator.address(choose, buffer, offset, room), size, any_data(choose, kind))


def write_case(
    caps: Capabilities,
    choose: Choices,
    kind: Kind,
    offset: int,
    size: int,
    whole: bool = False,
    data: Word | None = None,
    buffer: int = 0,
) -> Case:
    """With `whole`, a fill says VK_WHOLE_SIZE and fills `size` bytes, which may be 0."""
    queue, allocator = any_allocator(caps, choose, kind)
    total = offset + max(size + (tail(choose) % 4 if whole else tail(choose)), 1)
    for each in [4] * buffer + [total]:
        allocator.add(choose, each, ("TRANSFER_DST",))
    step = write(allocator, choose, kind, buffer, offset, size)
    step = replace(step, size=WHOLE_SIZE) if whole else step
    step = step if data is None else replace(step, data=data)
    return queue.case(choose, queue.wrap(choose, (step,)), *allocator.resources)


def writes(
    command: Kind,
    caps: Capabilities,
    choose: Choices,
    offset: int | None = None,
    size: int | str | None = None,
    data: Word | None = None,
    buffer: int = 0,
) -> Case:
    """A fill or update of up to 256 KiB, usually near the start of its buffer."""
    if offset is None:
        offset = any_offset(choose, 4, MIB if choose.chance(0.1) else 2 * PAGE)
    if isinstance(size, int):
        return write_case(caps, choose, command, offset, size, False, data, buffer)
    whole = size == WHOLE_SIZE or (command in WHOLE and choose.chance(0.1))
    size = any_size(choose, 4, MOST_UPDATE if command in UPDATES else 256 * KIB, 4)
    if choose.chance(0.1 if whole else 0.02) and (whole or command is c.FillMemory):
        size = 0
    return write_case(caps, choose, command, offset, size, whole, data, buffer)


def copy(
    allocator: BufferAllocator, choose: Choices, kind: Kind, src: int, dst: int, regions: Sequence[c.Region]
) -> BufferCommand:
    if kind not in BY_ADDRESS:
        return copy_of(kind, src, dst, regions)
    return choose.group(_copy_by_address, allocator, choose, src, dst, regions)


def _copy_by_address(
    allocator: BufferAllocator, choose: Choices, src: int, dst: int, regions: Sequence[c.Region]
) -> c.CopyMemory:
    # A destination range may be longer than its source, up to the next range. The rest of it must stay.
    buffers = allocator.buffers
    room = dict(pairwise(sorted({buffers[dst].size, *(each.dst_offset for each in regions)})))
    longer = choose.chance(0.4) and src != dst and buffers[src].memory != buffers[dst].memory
    pairs = []
    for each in regions:
        size = choose.between(each.size, room[each.dst_offset] - each.dst_offset) if longer else each.size
        source = allocator.address(choose, src, each.src_offset, each.size)
        pairs.append(c.MemoryRegion(source, allocator.address(choose, dst, each.dst_offset, size)))
    return c.CopyMemory(tuple(pairs))


def copy_case(
    caps: Capabilities, choose: Choices, kind: Kind, regions: Sequence[c.Region], shared: bool = False
) -> Case:
    """With `shared`, source and destination offsets count in the same bytes: one buffer, or two aliases."""
    queue, allocator = any_allocator(caps, choose, kind)
    read = max(each.src_offset + each.size for each in regions) + tail(choose)
    written = max(each.dst_offset + each.size for each in regions) + tail(choose)

    def buffers() -> tuple[int, int, Sequence[c.Region]]:
        if shared and choose.chance(0.4):
            src, dst, lead = allocator.add_aliases(choose, max(read, written))
            if choose.chance(0.5):
                return dst, src, [c.Region(r.src_offset + lead, r.dst_offset, r.size) for r in regions]
            return src, dst, [c.Region(r.src_offset, r.dst_offset + lead, r.size) for r in regions]
        if shared:
            src = dst = allocator.add(choose, max(read, written))
        elif not choose.chance(0.25) or read + written >= 64 * MIB:
            src = allocator.add(choose, read, ("TRANSFER_SRC",))
            dst = allocator.add(choose, written, ("TRANSFER_DST",))
        elif choose.chance(0.5):
            dst, src = allocator.add_neighbours(choose, written, read)
        else:
            src, dst = allocator.add_neighbours(choose, read, written)
        return src, dst, regions

    step = copy(allocator, choose, kind, *choose.group(buffers))
    return queue.case(choose, queue.wrap(choose, (step,)), *allocator.resources)


def _lay_out(start: int, sizes: Sequence[int], gaps: Sequence[int], order: Sequence[int]) -> list[int]:
    """The offset of each piece, when they stand in `order`, each with its gap after it."""
    offsets = [0] * len(sizes)
    for index in order:
        offsets[index] = start
        start += sizes[index] + gaps[index]
    return offsets


@grouped
def _order(choose: Choices, count: int) -> list[int]:
    ascending = list(range(count))
    kind = choose.below(4)
    return ascending if kind < 2 else ascending[::-1] if kind == 2 else choose.shuffled(ascending)


def any_regions(choose: Choices, kind: Kind, shared: bool) -> list[c.Region]:
    """From one to hundreds. With `shared`, no source meets a destination."""
    count = any_count(choose, _MOST_REGIONS if choose.chance(0.3) else 40)
    unit, largest = choose.pick((1, 1, 1, 4, 16)), max(256 * KIB // count**2, 64)
    starts = [any_offset(choose, unit, MIB if choose.chance(0.05) else 2 * PAGE) for _ in range(2)]
    gapped = choose.pick((0.0, 1.0, 0.5)), choose.pick((0.0, 1.0, 0.5))

    large, places = choose.below(count) if choose.chance(0.24) and count > 1 else -1, itertools.count()
    bounds = 3 * MIB if choose.chance(0.1) else 128 * KIB, KIB

    def region() -> list[int]:
        """Its size, and the gaps after its source and its destination."""
        size = any_size(choose, unit, *(bounds if next(places) == large else (largest,)))
        return [size, *[any_size(choose, unit, 64) if choose.chance(each) else 0 for each in gapped]]

    kept, drawn = zip(*choose.marked(count, region), strict=True)
    sizes, src_gaps, dst_gaps = map(list, zip(*drawn, strict=True))
    count = len(sizes)
    if choose.chance(0.26) and large < 0:
        sizes = sizes[:1] * count
    order, other_order, how = _order(choose, count), _order(choose, count * (1 + shared)), choose.below(8)
    targets = _lay_out(starts[1], sizes, dst_gaps, order)
    if shared:
        interleaved = [index + half for index in range(count) for half in (0, count)]
        order = choose.pick((interleaved, interleaved[::-1], other_order))
        offsets = _lay_out(starts[1], sizes * 2, dst_gaps * 2, order)
        sources, targets = offsets[:count], offsets[count:]
    elif how == 7:
        sources = targets
    elif how == 6 and kind not in BY_ADDRESS:
        # They overlap, which only sources by address may not (VUID-VkCopyDeviceMemoryInfoKHR-srcRange-13015).
        sources = [(starts[0] + gap) % 64 for gap in src_gaps]
    else:
        sources = _lay_out(starts[0], sizes, src_gaps, order if how < 3 else other_order)
    sources, targets, sizes = (list(compress(each, kept)) for each in (sources, targets, sizes))
    if not choose.keeps():
        # Closes the room that deleted regions have left before the others.
        bases = [min(sources + targets if shared else each) // 16 * 16 for each in (sources, targets)]
        sources, targets = [at - bases[0] for at in sources], [at - bases[1] for at in targets]
    return list(map(c.Region, sources, targets, sizes))


def copies(command: Kind, caps: Capabilities, choose: Choices, shared: bool = False) -> Case:
    return copy_case(caps, choose, command, any_regions(choose, command, shared), shared)


def scattered_copies(caps: Capabilities, choose: Choices) -> Case:
    """One vkCmdCopyMemoryKHR, in which each region has buffers of its own choosing."""
    queue, allocator = any_allocator(caps, choose, c.CopyMemory)
    ends = choose.repeat(choose.between(2, 5), lambda: any_offset(choose, 1))

    def take(size: int) -> tuple[int, int, int]:
        buffer = choose.below(len(ends))
        offset = ends[buffer] + choose.pick((0, any_size(choose, 1, 64)))
        ends[buffer] = offset + size
        return buffer, offset, size

    pairs = choose.repeat(
        1 + any_count(choose, 40), lambda: (take(size := any_size(choose, 1, 8 * KIB)), take(size))
    )
    for end in ends:
        allocator.add(choose, max(end + tail(choose), 1))

    def regions() -> tuple[c.MemoryRegion, ...]:
        return tuple(
            c.MemoryRegion(allocator.address(choose, *src), allocator.address(choose, *dst))
            for src, dst in choose.shuffled(pairs)
        )

    return queue.case(
        choose, queue.wrap(choose, (c.CopyMemory(choose.group(regions)),)), *allocator.resources
    )


whole_size_fills = partial(writes, c.FillBuffer, size=WHOLE_SIZE)
# Besides the one that every command has.
SEARCHES: dict[str, Callable[[Capabilities, Choices], Case]] = {
    "fill_buffer_whole_size": whole_size_fills,
    "copy_memory_scattered": scattered_copies,
}

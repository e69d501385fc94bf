"""Copies: from one region to hundreds, between any two buffers or within one."""

from collections.abc import Sequence
from itertools import pairwise

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.case.program import Case, Step
from cts.strategies.buffers import buffer_setting, tail, usage_of
from cts.strategies.choices import Choices
from cts.strategies.sizes import KIB, MIB, PAGE, any_count, any_offset, any_size
from cts.strategies.stock import Stock

_MOST_REGIONS = 600


def copy(
    stock: Stock, choose: Choices, command: type[c.Command], src: int, dst: int, regions: Sequence[c.Region]
) -> Step:
    if command is not c.CopyMemory:
        return (c.CopyBuffer2 if command is c.CopyBuffer2 else c.CopyBuffer)(src, dst, tuple(regions))
    # A destination range may be longer than its source, up to the next range. The rest of it must stay.
    starts = sorted({stock.buffers[dst].size, *(each.dst_offset for each in regions)})
    room = dict(pairwise(starts))
    apart = src != dst and stock.buffers[src].memory != stock.buffers[dst].memory
    longer = apart and choose.chance(0.4)
    pairs = []
    for each in regions:
        size = choose.between(each.size, room[each.dst_offset] - each.dst_offset) if longer else each.size
        source = stock.address(src, each.src_offset, each.size)
        pairs.append(c.MemoryRegion(source, stock.address(dst, each.dst_offset, size)))
    return c.CopyMemory(tuple(pairs))


def copy_case(
    caps: Capabilities,
    choose: Choices,
    command: type[c.Command],
    regions: Sequence[c.Region],
    shared: bool = False,
) -> Case:
    """With `shared`, source and destination offsets count in the same bytes: one buffer, or two aliases."""
    setting = buffer_setting(caps, choose, command)
    stock = Stock(setting.caps, choose, usage_of(command))
    read = max(each.src_offset + each.size for each in regions) + tail(choose)
    written = max(each.dst_offset + each.size for each in regions) + tail(choose)
    if shared and choose.chance(0.4):
        src, dst, lead = stock.add_aliases(max(read, written))
        if choose.chance(0.5):
            regions = [c.Region(each.src_offset, each.dst_offset + lead, each.size) for each in regions]
        else:
            src, dst = dst, src
            regions = [c.Region(each.src_offset + lead, each.dst_offset, each.size) for each in regions]
    elif shared:
        src = dst = stock.add(max(read, written))
    elif read + written < 64 * MIB and choose.chance(0.25):
        src, dst = (
            stock.add_neighbours(read, written)
            if choose.chance(0.5)
            else stock.add_neighbours(written, read)[::-1]
        )
    else:
        src, dst = stock.add(read, ("TRANSFER_SRC",)), stock.add(written, ("TRANSFER_DST",))
    steps = setting.wrap(choose, (copy(stock, choose, command, src, dst, regions),))
    return setting.case(choose, steps, tuple(stock.memories), tuple(stock.buffers))


def _lay_out(choose: Choices, sizes: Sequence[int], order: Sequence[int], unit: int, far: bool) -> list[int]:
    """The offset of each piece, when they stand in `order`, touching or with gaps."""
    touching = choose.pick((0.0, 1.0, 0.5))
    offsets, end = [0] * len(sizes), any_offset(choose, unit, MIB if far else 2 * PAGE)
    for index in order:
        offsets[index] = end
        end += sizes[index] + (0 if choose.chance(touching) else any_size(choose, unit, 64))
    return offsets


def _order(choose: Choices, count: int) -> list[int]:
    ascending = list(range(count))
    return choose.pick((ascending, ascending, ascending[::-1], choose.shuffled(ascending)))


def copies(command: type[c.Command], caps: Capabilities, choose: Choices, shared: bool = False) -> Case:
    count = any_count(choose, _MOST_REGIONS if choose.chance(0.3) else 40)
    unit, far = choose.pick((1, 1, 1, 4, 16)), choose.chance(0.05)
    largest = max(256 * KIB // count**2, 64)
    sizes = [any_size(choose, unit, largest) for _ in range(count)]
    if count > 1 and choose.chance(0.2):
        sizes = sizes[:1] * count
    elif count > 1 and choose.chance(0.3):
        sizes[choose.below(count)] = any_size(choose, unit, 3 * MIB if choose.chance(0.1) else 128 * KIB, KIB)

    if shared:
        interleaved = [index + half for index in range(count) for half in (0, count)]
        order = choose.pick((interleaved, interleaved[::-1], _order(choose, 2 * count)))
        offsets = _lay_out(choose, sizes * 2, order, unit, far)
        sources, targets = offsets[:count], offsets[count:]
    else:
        order = _order(choose, count)
        targets = _lay_out(choose, sizes, order, unit, far)
        kind = choose.below(8)
        if kind == 7:
            sources = targets
        elif kind == 6 and command is not c.CopyMemory:
            # Only this command's sources may not overlap (VUID-VkCopyDeviceMemoryInfoKHR-srcRange-13015).
            sources = [any_offset(choose, unit, 64) for _ in sizes]
        else:
            sources = _lay_out(
                choose, sizes, order if kind < 3 else _order(choose, count), unit, choose.chance(0.05)
            )
    return copy_case(caps, choose, command, list(map(c.Region, sources, targets, sizes)), shared)


def scattered_copies(caps: Capabilities, choose: Choices) -> Case:
    """One vkCmdCopyMemoryKHR, in which each region has buffers of its own choosing."""
    setting = buffer_setting(caps, choose, c.CopyMemory)
    stock = Stock(setting.caps, choose, usage_of(c.CopyMemory))
    ends = [any_offset(choose, 1) for _ in range(choose.between(2, 5))]

    def take(size: int) -> tuple[int, int, int]:
        buffer = choose.below(len(ends))
        offset = ends[buffer] + choose.pick((0, any_size(choose, 1, 64)))
        ends[buffer] = offset + size
        return buffer, offset, size

    sizes = [any_size(choose, 1, 8 * KIB) for _ in range(1 + any_count(choose, 40))]
    pairs = [(take(size), take(size)) for size in sizes]
    for end in ends:
        stock.add(max(end + tail(choose), 1))
    regions = tuple(
        c.MemoryRegion(stock.address(*src), stock.address(*dst)) for src, dst in choose.shuffled(pairs)
    )
    steps = setting.wrap(choose, (c.CopyMemory(regions),))
    return setting.case(choose, steps, tuple(stock.memories), tuple(stock.buffers))

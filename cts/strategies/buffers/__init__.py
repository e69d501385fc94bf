"""The strategies of fills, updates and copies, by handle or by device address."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.case.data import WHOLE_SIZE, Word
from cts.case.program import Case
from cts.strategies.allocator import DECLARED_USAGES, BufferAllocator
from cts.strategies.buffers import valid
from cts.strategies.buffers.valid import SUPPORT, UPDATES, Kind
from cts.strategies.choices import Choices, Lacks
from cts.strategies.keywords import as_fields, check_words, demand, refuse, strategy
from cts.strategies.recording import any_queue, require
from cts.strategies.sizes import MOST_UPDATE, any_size

if TYPE_CHECKING:
    from cts.strategies.keywords import Cases, Keyword


def fill_buffer(
    capabilities: Capabilities,
    *,
    buffer: Keyword[int] = None,
    offset: Keyword[int] = None,
    size: Keyword[int | Literal["VK_WHOLE_SIZE"]] = None,
    data: Keyword[Word | float] = None,
) -> Cases:
    """Valid cases of one vkCmdFillBuffer."""
    generator = partial(_write_by_handle, c.FillBuffer)
    return strategy(
        "fill_buffer", generator, capabilities, buffer=buffer, offset=offset, size=size, data=data
    )


def update_buffer(
    capabilities: Capabilities,
    *,
    buffer: Keyword[int] = None,
    offset: Keyword[int] = None,
    size: Keyword[int] = None,
    data: Keyword[c.UpdateData | bytes] = None,
) -> Cases:
    """Valid cases of one vkCmdUpdateBuffer. `data` is bytes, which are repeated, or the seed of a pattern."""
    generator = partial(_write_by_handle, c.UpdateBuffer)
    return strategy(
        "update_buffer", generator, capabilities, buffer=buffer, offset=offset, size=size, data=data
    )


def copy_buffer(
    capabilities: Capabilities,
    *,
    src: Keyword[int] = None,
    dst: Keyword[int] = None,
    regions: Keyword[Sequence[c.Region]] = None,
) -> Cases:
    """Valid cases of one vkCmdCopyBuffer. With `src=0, dst=0` it copies within one buffer."""
    return strategy(
        "copy_buffer", partial(_copy_by_handle, c.CopyBuffer), capabilities, src=src, dst=dst, regions=regions
    )


def copy_buffer2(
    capabilities: Capabilities,
    *,
    src: Keyword[int] = None,
    dst: Keyword[int] = None,
    regions: Keyword[Sequence[c.Region]] = None,
) -> Cases:
    """Valid cases of one vkCmdCopyBuffer2."""
    return strategy(
        "copy_buffer2",
        partial(_copy_by_handle, c.CopyBuffer2),
        capabilities,
        src=src,
        dst=dst,
        regions=regions,
    )


def fill_memory(
    capabilities: Capabilities, *, dst: Keyword[c.AddressRange] = None, data: Keyword[Word | float] = None
) -> Cases:
    """Valid cases of one vkCmdFillMemoryKHR."""
    return strategy("fill_memory", partial(_write_by_address, c.FillMemory), capabilities, dst=dst, data=data)


def update_memory(
    capabilities: Capabilities,
    *,
    dst: Keyword[c.AddressRange] = None,
    size: Keyword[int] = None,
    data: Keyword[c.UpdateData | bytes] = None,
) -> Cases:
    """Valid cases of one vkCmdUpdateMemoryKHR. `size` is its dataSize."""
    return strategy(
        "update_memory",
        partial(_write_by_address, c.UpdateMemory),
        capabilities,
        dst=dst,
        size=size,
        data=data,
    )


def copy_memory(capabilities: Capabilities, *, regions: Keyword[Sequence[c.MemoryRegion]] = None) -> Cases:
    """Valid cases of one vkCmdCopyMemoryKHR."""
    return strategy("copy_memory", _copy_by_address, capabilities, regions=regions)


# The rules that an offset and a size are multiples of 4, that the size is not 0, and is not too large.
_WRITE_RULES = {
    c.FillBuffer: ("dstOffset-00025", "size-00028", "size-00026", ""),
    c.UpdateBuffer: ("dstOffset-00036", "dataSize-00038", "dataSize-arraylength", "dataSize-00037"),
    c.FillMemory: ("pDstRange-13001", "pDstRange-13002", "", ""),
    c.UpdateMemory: ("pDstRange-13006", "dataSize-13009", "dataSize-arraylength", "pDstRange-13007"),
}
_MOST_BUFFERS = 64


def _check_write(kind: Kind, offset: int = 0, size: int | str = 4, data: Word = 0, **_: object) -> None:
    owner, size = kind.__struct_config__.tag, size if isinstance(size, int) else 4
    checks = (
        (offset % 4 == 0, f"An offset of {offset} is not a multiple of 4"),
        (size % 4 == 0, f"A size of {size} is not a multiple of 4"),
        (size > 0, "The size is 0"),
        (size <= MOST_UPDATE, f"A size of {size} is over {MOST_UPDATE}"),
    )
    for rule, (holds, text) in zip(_WRITE_RULES[kind], checks, strict=True):
        demand(holds or not rule, f"{owner}-{rule}", text)
    if kind not in UPDATES:
        check_words(data)
    elif isinstance(data, str) and (not data or len(data) % 2 or data.strip("0123456789abcdefABCDEF")):
        refuse(f"data={data!r} is not one or more bytes.")


def _check_room(caps: Capabilities, buffer: int, end: int) -> None:
    if buffer >= _MOST_BUFFERS:
        refuse(
            f"A buffer is named by its position in the case, from 0 to {_MOST_BUFFERS - 1}, not by {buffer}."
        )
    if end >= 1 << 48:
        refuse(f"A range that ends at {end} is past any device's maxMemoryAllocationSize.")
    if end > caps.limits.max_allocation:
        raise Lacks(f"needs a maxMemoryAllocationSize of {end}")


def _write_by_handle(kind: Kind, caps: Capabilities, choose: Choices, **keywords: Any) -> Case:
    fields = as_fields(kind, keywords)
    _check_write(kind, **fields)
    size = 0 if fields.get("size") == WHOLE_SIZE else fields.get("size", 0)
    _check_room(caps, fields.get("buffer", 0), fields.get("offset", 0) + size)
    return valid.writes(kind, caps, choose, **fields)


def _write_by_address(kind: Kind, caps: Capabilities, choose: Choices, **keywords: Any) -> Case:
    fields = as_fields(kind, keywords)
    if (dst := fields.pop("dst", None)) is None:
        _check_write(kind, **fields)
        return valid.writes(kind, caps, choose, **fields)
    size = fields.get(
        "size", any_size(choose, 4, min(max(dst.size, 4), MOST_UPDATE)) if kind in UPDATES else dst.size
    )
    data = fields["data"] if "data" in fields else valid.any_data(choose, kind)
    _check_write(kind, dst.offset, size, data)
    if kind in UPDATES:
        demand(
            dst.size <= MOST_UPDATE,
            "vkCmdUpdateMemoryKHR-pDstRange-13007",
            f"A range of {dst.size} is over {MOST_UPDATE}",
        )
        demand(
            size <= dst.size,
            "vkCmdUpdateMemoryKHR-dataSize-13008",
            f"{size} bytes do not fit a range of {dst.size}",
        )
    return _fitted(caps, choose, valid.write_of(kind, dst, size, data), [("pDstRange", "dstFlags", dst)])


def _copy_by_handle(kind: Kind, caps: Capabilities, choose: Choices, **keywords: Any) -> Case:
    if not (fields := as_fields(kind, keywords)):
        return valid.copies(kind, caps, choose, choose.chance(0.25))
    src = fields.get("src", int(fields.get("dst") == 0))
    dst = fields.get("dst", int(src == 0))
    regions = fields["regions"] if "regions" in fields else valid.any_regions(choose, kind, src == dst)
    info, region = (
        ("VkCopyBufferInfo2", "VkBufferCopy2")
        if kind is c.CopyBuffer2
        else ("vkCmdCopyBuffer", "VkBufferCopy")
    )
    reads = [c.AddressRange(src, each.src_offset, each.size) for each in regions]
    writes = [c.AddressRange(dst, each.dst_offset, each.size) for each in regions]
    demand(regions, f"{info}-regionCount-arraylength", "There is no region")
    demand(all(each.size for each in regions), f"{region}-size-01988", "A region's size is 0")
    demand(not _overlap(writes), f"{info}-pRegions-12482", "Two destinations overlap")
    demand(
        not any(_overlap([each, *writes]) for each in reads * (src == dst)),
        f"{info}-pRegions-00117",
        "A source overlaps a destination",
    )
    return _fitted(
        caps, choose, valid.copy_of(kind, src, dst, regions), [("", "", each) for each in reads + writes]
    )


def _copy_by_address(caps: Capabilities, choose: Choices, **keywords: Any) -> Case:
    if not keywords:
        if choose.chance(0.2):
            return valid.scattered_copies(caps, choose)
        return valid.copies(c.CopyMemory, caps, choose, choose.chance(0.25))
    regions = as_fields(c.CopyMemory, keywords)["regions"]
    reads, writes = [each.src for each in regions], [each.dst for each in regions]
    demand(regions, "VkCopyDeviceMemoryInfoKHR-regionCount-arraylength", "There is no region")
    demand(
        all(each.src.size <= each.dst.size for each in regions),
        "VkDeviceMemoryCopyKHR-size-13016",
        "A source is longer than its destination",
    )
    demand(
        not any(_overlap([*reads, each]) for each in writes),
        "VkCopyDeviceMemoryInfoKHR-srcRange-13015",
        "A source overlaps another range",
    )
    if _overlap([replace(each.dst, size=each.src.size) for each in regions]):
        refuse("Two destinations overlap, which leaves the result undefined.")
    ranges = [("srcRange", "srcFlags", each) for each in reads] + [
        ("dstRange", "dstFlags", each) for each in writes
    ]
    return _fitted(caps, choose, c.CopyMemory(regions), ranges)


def _overlap(ranges: list[c.AddressRange]) -> bool:
    ordered = sorted((each.buffer or 0, each.offset, each.offset + each.size) for each in ranges if each.size)
    return any(one[0] == other[0] and one[2] > other[1] for one, other in pairwise(ordered))


def _fitted(
    caps: Capabilities, choose: Choices, command: c.AnyCommand, ranges: list[tuple[str, str, c.AddressRange]]
) -> Case:
    """Makes the buffers that the ranges need. Each comes with Vulkan's names for it and for its flags."""
    kind = type(command)
    queue = any_queue(caps, choose, SUPPORT[kind])
    owner = "VkDeviceMemoryCopyKHR" if kind is c.CopyMemory else kind.__struct_config__.tag
    by_buffer: dict[int, list[c.AddressRange]] = {}
    for _, _, each in ranges:
        demand(
            each.buffer is not None, "VkDeviceAddressRangeKHR-address-parameter", "A range lies in no buffer"
        )
        _check_room(caps, each.buffer or 0, each.offset + each.size)
        by_buffer.setdefault(each.buffer or 0, []).append(each)
    for name, flags_name, each in ranges:
        flags = set(each.flags) - {"FULLY_BOUND"}
        demand(
            "PROTECTED" not in flags, f"{owner}-{name}-13099", "The buffers of valid cases are not protected"
        )
        for usage, both, hidden in zip(DECLARED_USAGES, (13100, 13101), (13122, 13124), strict=True):
            named = flags & {known := f"{usage}_USAGE", f"UNKNOWN_{usage}_USAGE"}
            demand(len(named) < 2, f"{owner}-{flags_name}-{both}", f"{known} is both known and unknown")
            declared = any(known in other.flags for other in by_buffer[each.buffer or 0])
            demand(
                named or not declared,
                f"{owner}-{name}-{hidden}",
                f"Only some ranges of a buffer have {known}",
            )
            require(caps, *["transformFeedback"] * (bool(named) and usage != DECLARED_USAGES[0]))
            flags -= named
        demand(not flags, f"{owner}-{flags_name}-parameter", f"{flags} is not a VkAddressCommandFlagBitsKHR")
    allocator = BufferAllocator(queue.caps, ())
    for index in range(max(by_buffer) + 1):
        own = by_buffer.get(index, [])
        flags = {flag for each in own for flag in each.flags}
        allocator.usage = valid.usage_of(kind) + tuple(
            each for each in DECLARED_USAGES if f"{each}_USAGE" in flags
        )
        end = max((each.offset + max(each.size, 1) for each in own), default=4)
        allocator.add(choose, end + valid.tail(choose), sparse="FULLY_BOUND" not in flags)
    return queue.case(choose, queue.wrap(choose, (command,)), *allocator.resources)

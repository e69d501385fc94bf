"""The calls of fills, updates and copies of buffers. Only the driver's process imports this."""

from cts.case import buffers as b
from cts.case.contents import update_run
from cts.case.data import WHOLE_SIZE, bits
from cts.drivers.adapter.api import Api, Handle
from cts.drivers.adapter.calls import RecordCommand, header, pointer, regions_array
from cts.drivers.adapter.resources import Resources
from cts.spec.enums import ADDRESS_COMMAND

# More than any valid update. A larger size breaks a rule, and the call is dropped unread.
_MOST_DATA = 1 << 20


def _address_range(resources: Resources, where: b.AddressRange) -> dict[str, int]:
    address = where.offset if where.buffer is None else resources.address(where.buffer) + where.offset
    return {"address": address % 2**64, "size": where.size}


def _fill_buffer(vk: Api, commands: Handle, resources: Resources, fill: b.FillBuffer) -> None:
    size = 2**64 - 1 if fill.size == WHOLE_SIZE else fill.size
    vk.vkCmdFillBuffer(commands, resources.buffers[fill.buffer], fill.offset, size, bits(fill.data))


def _update_buffer(vk: Api, commands: Handle, resources: Resources, update: b.UpdateBuffer) -> None:
    data = vk.data(update_run(update.data, min(update.size, _MOST_DATA)))
    buffer = resources.buffers[update.buffer]
    vk.vkCmdUpdateBuffer(commands, buffer, update.offset, update.size, pointer(update, "pData", data))
    vk.scrub(data)


def _copy_buffer(vk: Api, commands: Handle, resources: Resources, copy: b.CopyBuffer) -> None:
    regions = vk.array(
        "VkBufferCopy", [(each.src_offset, each.dst_offset, each.size) for each in copy.regions]
    )
    src, dst = resources.buffers[copy.src], resources.buffers[copy.dst]
    vk.vkCmdCopyBuffer(commands, src, dst, len(copy.regions), pointer(copy, "pRegions", regions))
    vk.scrub(regions)


def _copy_buffer_2(vk: Api, commands: Handle, resources: Resources, copy: b.CopyBuffer2) -> None:
    members = [
        {"srcOffset": each.src_offset, "dstOffset": each.dst_offset, "size": each.size}
        for each in copy.regions
    ]
    regions = regions_array(vk, copy, "VkBufferCopy2", members, sum(each.size for each in copy.regions))
    info = vk.struct(
        "VkCopyBufferInfo2",
        srcBuffer=resources.buffers[copy.src],
        dstBuffer=resources.buffers[copy.dst],
        regionCount=len(copy.regions),
        pRegions=pointer(copy, "pRegions", regions),
        **header(vk, copy, "sType", "pNext"),
    )
    vk.vkCmdCopyBuffer2(commands, pointer(copy, "pCopyBufferInfo", info))
    vk.scrub(regions, info)


def _fill_memory(vk: Api, commands: Handle, resources: Resources, fill: b.FillMemory) -> None:
    where = vk.struct("VkDeviceAddressRangeKHR", **_address_range(resources, fill.dst))
    flags = ADDRESS_COMMAND.mask(fill.dst.flags)
    vk.vkCmdFillMemoryKHR(commands, pointer(fill, "pDstRange", where), flags, bits(fill.data))
    vk.scrub(where)


def _update_memory(vk: Api, commands: Handle, resources: Resources, update: b.UpdateMemory) -> None:
    where = vk.struct("VkDeviceAddressRangeKHR", **_address_range(resources, update.dst))
    data = vk.data(update_run(update.data, min(update.size, _MOST_DATA)))
    flags = ADDRESS_COMMAND.mask(update.dst.flags)
    vk.vkCmdUpdateMemoryKHR(
        commands, pointer(update, "pDstRange", where), flags, update.size, pointer(update, "pData", data)
    )
    vk.scrub(where, data)


def _copy_memory(vk: Api, commands: Handle, resources: Resources, copy: b.CopyMemory) -> None:
    members = [
        {
            "srcRange": _address_range(resources, each.src),
            "srcFlags": ADDRESS_COMMAND.mask(each.src.flags),
            "dstRange": _address_range(resources, each.dst),
            "dstFlags": ADDRESS_COMMAND.mask(each.dst.flags),
        }
        for each in copy.regions
    ]
    regions = regions_array(
        vk, copy, "VkDeviceMemoryCopyKHR", members, sum(each.src.size for each in copy.regions)
    )
    info = vk.struct(
        "VkCopyDeviceMemoryInfoKHR",
        regionCount=len(copy.regions),
        pRegions=pointer(copy, "pRegions", regions),
        **header(vk, copy, "sType", "pNext"),
    )
    vk.vkCmdCopyMemoryKHR(commands, pointer(copy, "pCopyMemoryInfo", info))
    vk.scrub(regions, info)


CALLS: dict[type, RecordCommand] = {
    b.FillBuffer: _fill_buffer,
    b.UpdateBuffer: _update_buffer,
    b.CopyBuffer: _copy_buffer,
    b.CopyBuffer2: _copy_buffer_2,
    b.FillMemory: _fill_memory,
    b.UpdateMemory: _update_memory,
    b.CopyMemory: _copy_memory,
}

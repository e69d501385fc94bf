"""Makes the Vulkan call of each command under test.

Whatever a call points to is overwritten as soon as it returns: a driver must have taken its copy.
"""

from collections.abc import Callable
from typing import Any

from cts.case import commands as c
from cts.case.contents import update_run
from cts.case.data import REMAINING, WHOLE_SIZE, Color, Count, as_float, bits
from cts.drivers.adapter.api import NULL, Api, Handle, K
from cts.drivers.adapter.pipelines import rect_2d
from cts.drivers.adapter.resources import Resources
from cts.spec.enums import ADDRESS_COMMAND, IMAGE_ASPECT, IMAGE_LAYOUT

# More than any valid update. A larger size breaks a rule, and the call is dropped unread.
_MOST_DATA = 1 << 20


def clear_value(value: c.ClearValue, color: bool) -> dict[str, Any]:
    """The members of a VkClearValue."""
    if color:
        return {"color": _color(value.color)}
    return {"depthStencil": {"depth": as_float(bits(value.depth)), "stencil": bits(value.stencil)}}


def _color(words: Color) -> dict[str, list[int]]:
    return {"uint32": [bits(word) for word in words]}


def _pointer(command: c.Command, name: c.Spoil, pointer: Handle) -> Handle:
    return NULL if name in command.spoil else pointer


def _header(vk: Api, command: c.Command, s_type: c.Spoil, p_next: c.Spoil) -> dict[str, Any]:
    """The members to spoil. No command here takes a VkMemoryBarrier, alone or in a chain."""
    members: dict[str, Any] = {}
    if s_type in command.spoil:
        members["sType"] = K.VK_STRUCTURE_TYPE_MEMORY_BARRIER
    if p_next in command.spoil:
        members["pNext"] = vk.struct("VkMemoryBarrier")
    return members


def _regions(vk: Api, command: c.Command, kind: str, regions: list[dict[str, Any]], key: int) -> Handle:
    """`key` is any number of the command's own, and picks the element to spoil."""
    if command.spoil and regions:
        regions[key % len(regions)] |= _header(vk, command, "pRegions.sType", "pRegions.pNext")
    return vk.structs(kind, regions)


def _count(count: Count) -> int:
    return 0xFFFFFFFF if count == REMAINING else count


def _ranges(vk: Api, ranges: tuple[c.Range, ...]) -> Handle:
    return vk.array(
        "VkImageSubresourceRange",
        [
            {
                "aspectMask": IMAGE_ASPECT.mask(each.aspects),
                "baseMipLevel": each.base_level,
                "levelCount": _count(each.level_count),
                "baseArrayLayer": each.base_layer,
                "layerCount": _count(each.layer_count),
            }
            for each in ranges
        ],
    )


def _address_range(resources: Resources, where: c.AddressRange) -> dict[str, int]:
    address = where.offset if where.buffer is None else resources.address(where.buffer) + where.offset
    return {"address": address % 2**64, "size": where.size}


def _fill_buffer(vk: Api, commands: Handle, resources: Resources, fill: c.FillBuffer) -> None:
    size = 2**64 - 1 if fill.size == WHOLE_SIZE else fill.size
    vk.vkCmdFillBuffer(commands, resources.buffers[fill.buffer], fill.offset, size, bits(fill.data))


def _update_buffer(vk: Api, commands: Handle, resources: Resources, update: c.UpdateBuffer) -> None:
    data = vk.data(update_run(update.data, min(update.size, _MOST_DATA)))
    buffer = resources.buffers[update.buffer]
    vk.vkCmdUpdateBuffer(commands, buffer, update.offset, update.size, _pointer(update, "pData", data))
    vk.scrub(data)


def _copy_buffer(vk: Api, commands: Handle, resources: Resources, copy: c.CopyBuffer) -> None:
    regions = vk.array(
        "VkBufferCopy", [(each.src_offset, each.dst_offset, each.size) for each in copy.regions]
    )
    src, dst = resources.buffers[copy.src], resources.buffers[copy.dst]
    vk.vkCmdCopyBuffer(commands, src, dst, len(copy.regions), _pointer(copy, "pRegions", regions))
    vk.scrub(regions)


def _copy_buffer_2(vk: Api, commands: Handle, resources: Resources, copy: c.CopyBuffer2) -> None:
    members = [
        {"srcOffset": each.src_offset, "dstOffset": each.dst_offset, "size": each.size}
        for each in copy.regions
    ]
    regions = _regions(vk, copy, "VkBufferCopy2", members, sum(each.size for each in copy.regions))
    info = vk.struct(
        "VkCopyBufferInfo2",
        srcBuffer=resources.buffers[copy.src],
        dstBuffer=resources.buffers[copy.dst],
        regionCount=len(copy.regions),
        pRegions=_pointer(copy, "pRegions", regions),
        **_header(vk, copy, "sType", "pNext"),
    )
    vk.vkCmdCopyBuffer2(commands, _pointer(copy, "pCopyBufferInfo", info))
    vk.scrub(regions, info)


def _fill_memory(vk: Api, commands: Handle, resources: Resources, fill: c.FillMemory) -> None:
    where = vk.struct("VkDeviceAddressRangeKHR", **_address_range(resources, fill.dst))
    flags = ADDRESS_COMMAND.mask(fill.dst.flags)
    vk.vkCmdFillMemoryKHR(commands, _pointer(fill, "pDstRange", where), flags, bits(fill.data))
    vk.scrub(where)


def _update_memory(vk: Api, commands: Handle, resources: Resources, update: c.UpdateMemory) -> None:
    where = vk.struct("VkDeviceAddressRangeKHR", **_address_range(resources, update.dst))
    data = vk.data(update_run(update.data, min(update.size, _MOST_DATA)))
    flags = ADDRESS_COMMAND.mask(update.dst.flags)
    vk.vkCmdUpdateMemoryKHR(
        commands, _pointer(update, "pDstRange", where), flags, update.size, _pointer(update, "pData", data)
    )
    vk.scrub(where, data)


def _copy_memory(vk: Api, commands: Handle, resources: Resources, copy: c.CopyMemory) -> None:
    members = [
        {
            "srcRange": _address_range(resources, each.src),
            "srcFlags": ADDRESS_COMMAND.mask(each.src.flags),
            "dstRange": _address_range(resources, each.dst),
            "dstFlags": ADDRESS_COMMAND.mask(each.dst.flags),
        }
        for each in copy.regions
    ]
    regions = _regions(
        vk, copy, "VkDeviceMemoryCopyKHR", members, sum(each.src.size for each in copy.regions)
    )
    info = vk.struct(
        "VkCopyDeviceMemoryInfoKHR",
        regionCount=len(copy.regions),
        pRegions=_pointer(copy, "pRegions", regions),
        **_header(vk, copy, "sType", "pNext"),
    )
    vk.vkCmdCopyMemoryKHR(commands, _pointer(copy, "pCopyMemoryInfo", info))
    vk.scrub(regions, info)


def _clear_color(vk: Api, commands: Handle, resources: Resources, clear: c.ClearColorImage) -> None:
    color, ranges = vk.struct("VkClearColorValue", **_color(clear.color)), _ranges(vk, clear.ranges)
    image, layout = resources.images[clear.image], IMAGE_LAYOUT.value(clear.layout)
    vk.vkCmdClearColorImage(
        commands,
        image,
        layout,
        _pointer(clear, "pColor", color),
        len(clear.ranges),
        _pointer(clear, "pRanges", ranges),
    )
    vk.scrub(color, ranges)


def _clear_depth_stencil(
    vk: Api, commands: Handle, resources: Resources, clear: c.ClearDepthStencilImage
) -> None:
    value = vk.struct(
        "VkClearDepthStencilValue", depth=as_float(bits(clear.depth)), stencil=bits(clear.stencil)
    )
    ranges = _ranges(vk, clear.ranges)
    image, layout = resources.images[clear.image], IMAGE_LAYOUT.value(clear.layout)
    vk.vkCmdClearDepthStencilImage(
        commands,
        image,
        layout,
        _pointer(clear, "pDepthStencil", value),
        len(clear.ranges),
        _pointer(clear, "pRanges", ranges),
    )
    vk.scrub(value, ranges)


def _clear_attachments(vk: Api, commands: Handle, resources: Resources, clear: c.ClearAttachments) -> None:
    attachments = vk.array(
        "VkClearAttachment",
        [
            {
                "aspectMask": IMAGE_ASPECT.mask(each.aspects),
                "colorAttachment": each.color_attachment,
                "clearValue": clear_value(each.value, "COLOR" in each.aspects),
            }
            for each in clear.attachments
        ],
    )
    rects = vk.array(
        "VkClearRect",
        [
            {"rect": rect_2d(each.rect), "baseArrayLayer": each.base_layer, "layerCount": each.layer_count}
            for each in clear.rects
        ],
    )
    vk.vkCmdClearAttachments(
        commands,
        len(clear.attachments),
        _pointer(clear, "pAttachments", attachments),
        len(clear.rects),
        _pointer(clear, "pRects", rects),
    )
    vk.scrub(attachments, rects)


CALLS: dict[type, Callable[[Api, Handle, Resources, Any], None]] = {
    c.FillBuffer: _fill_buffer,
    c.UpdateBuffer: _update_buffer,
    c.CopyBuffer: _copy_buffer,
    c.CopyBuffer2: _copy_buffer_2,
    c.FillMemory: _fill_memory,
    c.UpdateMemory: _update_memory,
    c.CopyMemory: _copy_memory,
    c.ClearColorImage: _clear_color,
    c.ClearDepthStencilImage: _clear_depth_stencil,
    c.ClearAttachments: _clear_attachments,
}

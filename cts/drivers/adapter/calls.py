"""Makes the Vulkan call of each command under test.

Whatever a call points to is overwritten as soon as it returns: a driver must have taken its copy.
"""

from collections.abc import Callable
from typing import Any

from cts.case import commands as c
from cts.case.contents import update_run
from cts.case.data import REMAINING, WHOLE_SIZE, Color, Count, as_float, bits
from cts.drivers.adapter.api import Api, Handle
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
    vk.vkCmdUpdateBuffer(commands, resources.buffers[update.buffer], update.offset, update.size, data)
    vk.scrub(data)


def _copy_buffer(vk: Api, commands: Handle, resources: Resources, copy: c.CopyBuffer) -> None:
    regions = vk.array(
        "VkBufferCopy", [(each.src_offset, each.dst_offset, each.size) for each in copy.regions]
    )
    vk.vkCmdCopyBuffer(
        commands, resources.buffers[copy.src], resources.buffers[copy.dst], len(copy.regions), regions
    )
    vk.scrub(regions)


def _copy_buffer_2(vk: Api, commands: Handle, resources: Resources, copy: c.CopyBuffer2) -> None:
    regions = vk.structs(
        "VkBufferCopy2",
        [
            {"srcOffset": each.src_offset, "dstOffset": each.dst_offset, "size": each.size}
            for each in copy.regions
        ],
    )
    info = vk.struct(
        "VkCopyBufferInfo2",
        srcBuffer=resources.buffers[copy.src],
        dstBuffer=resources.buffers[copy.dst],
        regionCount=len(copy.regions),
        pRegions=regions,
    )
    vk.vkCmdCopyBuffer2(commands, info)
    vk.scrub(regions, info)


def _fill_memory(vk: Api, commands: Handle, resources: Resources, fill: c.FillMemory) -> None:
    where = vk.struct("VkDeviceAddressRangeKHR", **_address_range(resources, fill.dst))
    vk.vkCmdFillMemoryKHR(commands, where, ADDRESS_COMMAND.mask(fill.dst.flags), bits(fill.data))
    vk.scrub(where)


def _update_memory(vk: Api, commands: Handle, resources: Resources, update: c.UpdateMemory) -> None:
    where = vk.struct("VkDeviceAddressRangeKHR", **_address_range(resources, update.dst))
    data = vk.data(update_run(update.data, min(update.size, _MOST_DATA)))
    vk.vkCmdUpdateMemoryKHR(commands, where, ADDRESS_COMMAND.mask(update.dst.flags), update.size, data)
    vk.scrub(where, data)


def _copy_memory(vk: Api, commands: Handle, resources: Resources, copy: c.CopyMemory) -> None:
    regions = vk.structs(
        "VkDeviceMemoryCopyKHR",
        [
            {
                "srcRange": _address_range(resources, each.src),
                "srcFlags": ADDRESS_COMMAND.mask(each.src.flags),
                "dstRange": _address_range(resources, each.dst),
                "dstFlags": ADDRESS_COMMAND.mask(each.dst.flags),
            }
            for each in copy.regions
        ],
    )
    info = vk.struct("VkCopyDeviceMemoryInfoKHR", regionCount=len(copy.regions), pRegions=regions)
    vk.vkCmdCopyMemoryKHR(commands, info)
    vk.scrub(regions, info)


def _clear_color(vk: Api, commands: Handle, resources: Resources, clear: c.ClearColorImage) -> None:
    color, ranges = vk.struct("VkClearColorValue", **_color(clear.color)), _ranges(vk, clear.ranges)
    image, layout = resources.images[clear.image], IMAGE_LAYOUT.value(clear.layout)
    vk.vkCmdClearColorImage(commands, image, layout, color, len(clear.ranges), ranges)
    vk.scrub(color, ranges)


def _clear_depth_stencil(
    vk: Api, commands: Handle, resources: Resources, clear: c.ClearDepthStencilImage
) -> None:
    value = vk.struct(
        "VkClearDepthStencilValue", depth=as_float(bits(clear.depth)), stencil=bits(clear.stencil)
    )
    ranges = _ranges(vk, clear.ranges)
    image, layout = resources.images[clear.image], IMAGE_LAYOUT.value(clear.layout)
    vk.vkCmdClearDepthStencilImage(commands, image, layout, value, len(clear.ranges), ranges)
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
    vk.vkCmdClearAttachments(commands, len(clear.attachments), attachments, len(clear.rects), rects)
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

"""The calls of image clears. Only the driver's process imports this."""

from cts.case.data import REMAINING, Count, as_float, bits
from cts.case.image_clears import ClearColorImage, ClearDepthStencilImage, ImageClear
from cts.case.resources import Range
from cts.case.step import Spoil
from cts.drivers.adapter.api import Api, Handle
from cts.drivers.adapter.calls import RecordCommand, color_value, pointer
from cts.drivers.adapter.resources import Resources
from cts.spec.enums import IMAGE_ASPECT, IMAGE_LAYOUT


def _count(count: Count) -> int:
    return 0xFFFFFFFF if count == REMAINING else count


def _ranges(vk: Api, ranges: tuple[Range, ...]) -> Handle:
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


def _clear(
    vk: Api, commands: Handle, resources: Resources, clear: ImageClear, name: Spoil, value: Handle
) -> None:
    image, layout, ranges = (
        resources.images[clear.image],
        IMAGE_LAYOUT.value(clear.layout),
        _ranges(vk, clear.ranges),
    )
    arguments = pointer(clear, name, value), len(clear.ranges), pointer(clear, "pRanges", ranges)
    getattr(vk, clear.name)(commands, image, layout, *arguments)
    vk.scrub(value, ranges)


def _clear_color(vk: Api, commands: Handle, resources: Resources, clear: ClearColorImage) -> None:
    _clear(
        vk, commands, resources, clear, "pColor", vk.struct("VkClearColorValue", **color_value(clear.color))
    )


def _clear_depth_stencil(
    vk: Api, commands: Handle, resources: Resources, clear: ClearDepthStencilImage
) -> None:
    value = vk.struct(
        "VkClearDepthStencilValue", depth=as_float(bits(clear.depth)), stencil=bits(clear.stencil)
    )
    _clear(vk, commands, resources, clear, "pDepthStencil", value)


CALLS: dict[type, RecordCommand] = {
    ClearColorImage: _clear_color,
    ClearDepthStencilImage: _clear_depth_stencil,
}

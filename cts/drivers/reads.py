"""The calls of the probes that read images. Only the driver's process imports this."""

from typing import Any

from cts.case.reads import STORAGE_FORMATS, TRANSFERS, Read, ReadInput
from cts.case.resources import View
from cts.drivers.adapter.api import NULL, Handle, K
from cts.drivers.adapter.passes import FEEDBACK, input_layout
from cts.drivers.adapter.pipelines import Graphics
from cts.drivers.adapter.readers import Readers
from cts.drivers.adapter.rendering import Rendering
from cts.drivers.adapter.resources import Resources
from cts.spec.enums import IMAGE_ASPECT, IMAGE_LAYOUT, IMAGE_USAGE
from cts.spec.formats import FORMATS

_GLSL = ("rgba8", "rgba16f", "r32f", "rgba32f", "rgba8ui", "rgba16ui", "r32ui", "rgba32ui")
_QUALIFIERS = dict(zip(STORAGE_FORMATS, _GLSL, strict=True))


def record(readers: Readers, commands: Handle, resources: Resources, read: Read) -> None:
    if read.how in TRANSFERS:
        _transfer(commands, resources, read)
        return
    image, area = resources.case.images[read.src.image], read.area(resources.case)
    format, usage = read.format or image.format, "STORAGE" if read.how == "storage" else "SAMPLED"
    source = _view(resources, read.src, read.layers, format, read.aspect, usage)
    target = _view(
        resources, read.dst, read.layers, resources.case.images[read.dst.image].format, "COLOR", "STORAGE"
    )
    kind = _QUALIFIERS[format] if read.how == "storage" else FORMATS[format].layout(read.aspect).sampled
    contents = readers.descriptor(read.how, source, read.layouts[0]) | readers.descriptor(
        "target", target, "GENERAL"
    )
    readers.bind_with(commands, f"read_{read.how}{'MS' * (image.samples > 1)}_{kind}", contents)
    count, level = area.width * area.height * read.layers, image.level_extent(read.src.base_level)
    readers.push(commands, [area.x, area.y, area.width, area.height, count, image.samples, *level[:2]])
    readers.dispatch(commands, count)


def _view(
    resources: Resources, view: View, layers: int, format: str, aspect: str, usage: str, array: bool = True
) -> Handle:
    subresources = {
        "aspectMask": IMAGE_ASPECT.value(aspect),
        "baseMipLevel": view.base_level,
        "levelCount": 1,
        "baseArrayLayer": view.base_layer,
        "layerCount": layers,
    }
    kind = K.VK_IMAGE_VIEW_TYPE_2D_ARRAY if array else K.VK_IMAGE_VIEW_TYPE_2D
    narrowed = IMAGE_USAGE.value(usage) * (format != resources.case.images[view.image].format)
    return resources.view(view.image, kind, format, subresources, narrowed)


def _transfer(commands: Handle, resources: Resources, read: Read) -> None:
    vk, area, blit = resources.device.vk, read.area(resources.case), read.how == "blit"
    corner, far = (area.x, area.y, 0), (area.x + area.width, area.y + area.height, 1)
    region: dict[str, Any] = {} if blit else {"extent": (area.width, area.height, 1)}
    images = []
    for side, view, layout in zip(("src", "dst"), (read.src, read.dst), read.layouts, strict=True):
        images += [resources.images[view.image], IMAGE_LAYOUT.value(layout)]
        region[f"{side}Subresource"] = {
            "aspectMask": IMAGE_ASPECT.value(read.aspect),
            "mipLevel": view.base_level,
            "baseArrayLayer": view.base_layer,
            "layerCount": read.layers,
        }
        region |= {f"{side}Offsets": [corner, far]} if blit else {f"{side}Offset": corner}
    regions = vk.struct(f"VkImage{read.how.title()}", **region)
    getattr(vk, read.name)(commands, *images, 1, regions, *[K.VK_FILTER_NEAREST] * blit)


def record_input(readers: Readers, commands: Handle, rendering: Rendering, read: ReadInput) -> None:
    block, shape = rendering.block, rendering.shape
    position = block.subpasses[rendering.subpass].input
    assert position is not None
    slot, source = shape.slots[position], block.attachments[position].view
    view = _view(rendering.resources, source, 1, slot.format, read.aspect, "INPUT_ATTACHMENT", array=False)
    shader = f"read_input{'MS' * (slot.samples > 1)}_{FORMATS[slot.format].layout(read.aspect).sampled}"
    state = Graphics(shader, shape.compatible(), rendering.subpass, color=True)
    readers.bind_with(commands, state, readers.descriptor("input", view, input_layout(slot)))
    readers.push(commands, [slot.samples], graphics=True)
    readers.set_viewport(commands, block.area, block.area)
    vk = readers.device.vk
    if block.subpasses[rendering.subpass].feeds_back:
        stages = FEEDBACK["srcStageMask"], FEEDBACK["dstStageMask"]
        barrier = vk.struct(
            "VkMemoryBarrier",
            srcAccessMask=FEEDBACK["srcAccessMask"],
            dstAccessMask=FEEDBACK["dstAccessMask"],
        )
        vk.vkCmdPipelineBarrier(
            commands, *stages, K.VK_DEPENDENCY_BY_REGION_BIT, 1, barrier, 0, NULL, 0, NULL
        )
    vk.vkCmdDraw(commands, 3, 1, 0, 0)

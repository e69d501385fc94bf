"""The calls of image copies, blits and resolves. Only the driver's process imports this."""

from typing import Any, cast

from cts.case import image_transfers as t
from cts.case.data import REMAINING
from cts.case.regions import BlitRegion, ImageRegion, Layers
from cts.case.step import Command, Spoil
from cts.drivers.adapter.api import Api, Handle
from cts.drivers.adapter.calls import RecordCommand, header, pointer, regions_array
from cts.drivers.adapter.resources import Resources
from cts.spec.enums import FILTER, IMAGE_ASPECT, IMAGE_LAYOUT

Members = dict[str, Any]


def _layers(layers: Layers) -> tuple[int, int, int, int]:
    count = 0xFFFFFFFF if layers.layer_count == REMAINING else layers.layer_count
    return IMAGE_ASPECT.mask(layers.aspects), layers.base_level, layers.base_layer, count


def _call(
    vk: Api,
    commands: Handle,
    command: Command,
    before: Members,
    kind: str,
    regions: list[Members],
    **after: int,
) -> None:
    """Makes either form of the call. The members of the second's structure are the first's parameters."""
    second = command.name.endswith("2")
    array = (
        regions_array(vk, command, kind + "2", regions, len(regions)) if second else vk.array(kind, regions)
    )
    members = before | {"regionCount": len(regions), "pRegions": pointer(command, "pRegions", array)} | after
    if second:
        name = f"{command.name.removeprefix('vkCmd').removesuffix('2')}Info"
        info = vk.struct(f"Vk{name}2", **members, **header(vk, command, "sType", "pNext"))
        getattr(vk, command.name)(commands, pointer(command, cast(Spoil, f"p{name}"), info))
        vk.scrub(info)
    else:
        getattr(vk, command.name)(commands, *members.values())
    vk.scrub(array)


def _buffer_image(vk: Api, commands: Handle, resources: Resources, copy: t.BufferImageCopy) -> None:
    buffer, image = resources.buffers[copy.buffer], resources.images[copy.image]
    layout = IMAGE_LAYOUT.value(copy.layout)
    before = {"srcImage": image, "srcImageLayout": layout, "dstBuffer": buffer}
    if copy.writes_image:
        before = {"srcBuffer": buffer, "dstImage": image, "dstImageLayout": layout}
    regions = [
        {
            "bufferOffset": each.buffer_offset,
            "bufferRowLength": each.row_length,
            "bufferImageHeight": each.image_height,
            "imageSubresource": _layers(each.subresource),
            "imageOffset": tuple(each.offset),
            "imageExtent": tuple(each.extent),
        }
        for each in copy.regions
    ]
    _call(vk, commands, copy, before, "VkBufferImageCopy", regions)


def _images(resources: Resources, command: t.ImageToImage) -> Members:
    return {
        "srcImage": resources.images[command.src],
        "srcImageLayout": IMAGE_LAYOUT.value(command.src_layout),
        "dstImage": resources.images[command.dst],
        "dstImageLayout": IMAGE_LAYOUT.value(command.dst_layout),
    }


def _region(region: ImageRegion | BlitRegion) -> Members:
    members = {"srcSubresource": _layers(region.src), "dstSubresource": _layers(region.dst)}
    if isinstance(region, BlitRegion):
        corners = [tuple(each) for each in (*region.src_offsets, *region.dst_offsets)]
        return members | {"srcOffsets": corners[:2], "dstOffsets": corners[2:]}
    offsets = {"srcOffset": tuple(region.src_offset), "dstOffset": tuple(region.dst_offset)}
    return members | offsets | {"extent": tuple(region.extent)}


def _copy(vk: Api, commands: Handle, resources: Resources, copy: t.CopyImage) -> None:
    _call(vk, commands, copy, _images(resources, copy), "VkImageCopy", list(map(_region, copy.regions)))


def _blit(vk: Api, commands: Handle, resources: Resources, blit: t.BlitImage) -> None:
    regions = list(map(_region, blit.regions))
    _call(
        vk, commands, blit, _images(resources, blit), "VkImageBlit", regions, filter=FILTER.value(blit.filter)
    )


def _resolve(vk: Api, commands: Handle, resources: Resources, resolve: t.ResolveImage) -> None:
    regions = list(map(_region, resolve.regions))
    _call(vk, commands, resolve, _images(resources, resolve), "VkImageResolve", regions)


CALLS: dict[type, RecordCommand] = {
    **dict.fromkeys((t.CopyBufferToImage, t.CopyBufferToImage2), _buffer_image),
    **dict.fromkeys((t.CopyImageToBuffer, t.CopyImageToBuffer2), _buffer_image),
    **dict.fromkeys((t.CopyImage, t.CopyImage2), _copy),
    **dict.fromkeys((t.BlitImage, t.BlitImage2), _blit),
    **dict.fromkeys((t.ResolveImage, t.ResolveImage2), _resolve),
}

"""The commands that copy, blit and resolve images. Each function makes a demo from regions."""

from typing import NamedTuple

import vulkan as vk
from vulkan import ffi

from tests.faults.bare import keep, struct
from tests.faults.images import GENERAL, REST

NEAREST, LINEAR = 0, 1
SAME = "the source"


class Part(NamedTuple):
    """z and depth count the slices of a 3D image, or else layers. A blit mirrors with a negative size."""

    x: int = 0
    y: int = 0
    z: int = 0
    width: int = 8
    height: int = 8
    depth: int = 1
    level: int = 0
    aspect: int = 0
    offset: int = 0
    row: int = 0
    rows: int = 0


def _image(s, given, options):
    """`given` is an image, or more options for a new one."""
    return given if hasattr(given, "handle") else s.image(**{"usage": 3, **options, **(given or {})})


def _place(image, part):
    """The subresource, the offset and the depth."""
    aspect = part.aspect or image.aspects
    if len(image.size) == 3:
        return (aspect, part.level, 0, 1), (part.x, part.y, part.z), part.depth
    return (aspect, part.level, part.z, part.depth), (part.x, part.y, 0), 1


def _record(s, name, members, regions, second, **more):
    """Overwrites pRegions with zeroes straight after the call."""
    kind = "BufferImageCopy" if "Buffer" in name else f"Image{name.removesuffix('Image')}"
    array = ffi.new(f"Vk{kind}{'2' * second}[]", [struct(kind + "2" * second, **each)[0] for each in regions])
    if second:
        info = {**members, "regionCount": len(regions), "pRegions": array, **more}
        getattr(s.vk, f"Cmd{name}2")(s.cb, info)
    else:
        getattr(s.vk, f"Cmd{name}")(s.cb, *members.values(), len(regions), array, *more.values())
    ffi.buffer(keep(array))[:] = bytes(ffi.sizeof(array))
    s.barrier()


def _side(side, image):
    return {f"{side}Image": image.handle, f"{side}ImageLayout": GENERAL}


def _with_buffer(name, parts, second=False, buffer=None, bound=0, on=None, **options):
    def demo(s):
        picture, other = _image(s, on, options), buffer or s.buffer(1 << 17, bind=bound)
        regions = []
        for part in parts or [Part()]:
            subresource, offset, depth = _place(picture, part)
            layout = {
                "bufferOffset": part.offset,
                "bufferRowLength": part.row,
                "bufferImageHeight": part.rows,
            }
            place = {"imageOffset": offset, "imageExtent": (part.width, part.height, depth)}
            regions.append({"imageSubresource": subresource, **layout, **place})
        if name == "CopyBufferToImage":
            _record(s, name, {"srcBuffer": other.handle, **_side("dst", picture)}, regions, second)
        else:
            _record(s, name, {**_side("src", picture), "dstBuffer": other.handle}, regions, second)

    return demo


def upload(*parts, **options):
    """The options are those of the image, or `on` for one that exists."""
    return _with_buffer("CopyBufferToImage", parts, **options)


def download(*parts, **options):
    return _with_buffer("CopyImageToBuffer", parts, **options)


def _between(name, parts, src=None, dst=None, second=False, filter=NEAREST, **both):
    def demo(s):
        source = _image(s, src, both)
        target = source if dst is SAME else _image(s, dst, both)
        listed, regions = parts or (Part(), Part()), []
        for pair in zip(listed[::2], listed[1::2], strict=True):
            region, depths = {}, []
            for side, picture, part in zip(("src", "dst"), (source, target), pair, strict=True):
                region[f"{side}Subresource"], (x, y, z), depth = _place(picture, part)
                depths.append(depth)
                if name == "BlitImage":
                    region[f"{side}Offsets"] = [(x, y, z), (x + part.width, y + part.height, z + depth)]
                else:
                    region[f"{side}Offset"] = x, y, z
                    region["extent"] = pair[0].width, pair[0].height, max(depths)
            regions.append(region)
        more = {"filter": filter} if name == "BlitImage" else {}
        _record(s, name, _side("src", source) | _side("dst", target), regions, second, **more)

    return demo


def copy(*parts, **options):
    """The parts alternate between source and destination. `src` and `dst` hold an image or its options."""
    return _between("CopyImage", parts, **options)


def blit(*parts, **options):
    return _between("BlitImage", parts, **options)


def resolve(*parts, src=None, **options):
    usage = vk.VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | 3
    return _between("ResolveImage", parts, src={"samples": 4, **(src or {})}, usage=usage, **options)


def remaining(z):
    return Part(z=z, depth=REST)

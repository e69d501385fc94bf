"""The regions of copies, blits and resolves, and the texel blocks that they stand for."""

import builtins
from collections.abc import Iterator
from typing import Self

import msgspec
from msgspec.structs import replace

from cts.case.data import I32, REMAINING, U32, U64, Count, Data, Flags, Rect, flag_names, join, slide
from cts.case.resources import Image, Range, layers_text
from cts.case.subresources import Part, parts

__all__ = ["BlitRegion", "BufferImageRegion", "Extent", "ImageRegion", "Layers", "Offset"]


class Offset(Data, frozen=True, array_like=True):
    x: I32
    y: I32
    z: I32

    floors = {"x": 0, "y": 0, "z": 0}

    def __iter__(self) -> Iterator[int]:
        return iter((self.x, self.y, self.z))

    def __str__(self) -> str:
        return f"({self.x}, {self.y}, {self.z})"


class Extent(Data, frozen=True, array_like=True):
    width: U32
    height: U32
    depth: U32

    floors = {"width": 1, "height": 1, "depth": 1}

    def __iter__(self) -> Iterator[int]:
        return iter((self.width, self.height, self.depth))

    def __str__(self) -> str:
        return f"{self.width}x{self.height}x{self.depth}"


ORIGIN = Offset(0, 0, 0)


class Layers(Data, frozen=True):
    """A VkImageSubresourceLayers."""

    aspects: Flags
    base_level: U32 = 0
    base_layer: U32 = 0
    layer_count: Count = 1

    floors = {"layer_count": 1, "base_level": 0, "base_layer": 0}
    labels = {"layer_count": "layerCount", "base_level": "mipLevel", "base_layer": "baseArrayLayer"}

    def __str__(self) -> str:
        level = self.base_level != 0 and f"mipLevel={self.base_level}"
        layers = layers_text(self.base_layer, self.layer_count)
        return f"{{{join(f'aspectMask={flag_names(self.aspects)}', level, layers)}}}"

    @property
    def range(self) -> Range:
        return Range(self.aspects, self.base_level, 1, self.base_layer, self.layer_count)

    def layers(self, total: int) -> "builtins.range":
        return self.range.layers(total)

    def count(self, image: Image) -> int:
        return max(image.layers - self.base_layer, 0) if self.layer_count == REMAINING else self.layer_count

    def within(self, image: Image, count: int) -> Self:
        """With `count` layers, which the image must have."""
        remaining = self.layer_count == REMAINING
        base = image.layers - count if remaining else min(self.base_layer, image.layers - count)
        level = min(self.base_level, image.levels - 1)
        return replace(self, base_level=level, base_layer=base, layer_count=REMAINING if remaining else count)


class Window(msgspec.Struct, frozen=True, gc=False):
    """Texel blocks of one of an image's `parts`."""

    part: int
    # Array layers, or slices of a 3D image.
    slices: range
    rect: Rect

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.slices), self.rect.height, self.rect.width


def part_number(image: Image, aspect: object, level: int) -> int:
    """A region that breaks a rule gets the nearest part that there is."""
    aspects = [each.aspect for each in parts(image)[:: image.levels]]
    return (aspects.index(aspect) if aspect in aspects else 0) * image.levels + min(level, image.levels - 1)


def part_of(image: Image, layers: Layers) -> Part:
    """That of the first aspect. Depth and stencil have the same extent."""
    return parts(image)[part_number(image, next(iter(layers.aspects), None), layers.base_level)]


def blocks(texels: int, block: int) -> int:
    return -(-texels // block)


def window(
    image: Image, layers: Layers, aspect: object, offset: Offset, size: tuple[int, int, int]
) -> Window:
    """`size` is a `Window.shape`."""
    number = part_number(image, aspect, layers.base_level)
    across, down = parts(image)[number].block
    first = offset.z + layers.base_layer
    return Window(
        number, range(first, first + size[0]), Rect(offset.x // across, offset.y // down, size[2], size[1])
    )


def _shape(image: Image, layers: Layers, extent: Extent) -> tuple[int, int, int]:
    across, down = part_of(image, layers).block
    slices = extent.depth if image.type == "3D" else layers.count(image)
    return slices, blocks(extent.height, down), blocks(extent.width, across)


def _fitted(image: Image, layers: Layers, offset: Offset, shape: tuple[int, ...]) -> tuple[Layers, Offset]:
    """The nearest place that has room for so many slices, rows and columns."""
    layers = layers.within(image, 1 if image.type == "3D" else shape[0])
    part = part_of(image, layers)
    (across, down), (slices, rows, columns, _) = part.block, part.shape
    x, y = slide(offset.x // across, shape[2], 0, columns)[0], slide(offset.y // down, shape[1], 0, rows)[0]
    return layers, Offset(
        x * across, y * down, slide(offset.z, shape[0], 0, slices)[0] * (image.type == "3D")
    )


def extent_of(image: Image, layers: Layers, offset: Offset, shape: tuple[int, ...], deep: bool) -> Extent:
    """So many slices, rows and columns in texels. A block at the level's edge may be partial."""
    part = part_of(image, layers)
    (across, down), (width, height) = part.block, part.extent
    return Extent(
        min(shape[2] * across, width - offset.x),
        min(shape[1] * down, height - offset.y),
        shape[0] if deep else 1,
    )


class BufferImageRegion(Data, frozen=True):
    """A VkBufferImageCopy."""

    buffer_offset: U64
    subresource: Layers
    extent: Extent
    offset: Offset = ORIGIN
    row_length: U32 = 0
    image_height: U32 = 0

    floors = {"row_length": 0, "image_height": 0}
    labels = {"row_length": "bufferRowLength", "image_height": "bufferImageHeight", "offset": "imageOffset"}

    def __str__(self) -> str:
        fields = join(
            f"bufferOffset={self.buffer_offset}",
            self.row_length != 0 and f"bufferRowLength={self.row_length}",
            self.image_height != 0 and f"bufferImageHeight={self.image_height}",
            f"imageSubresource={self.subresource}",
            self.offset != ORIGIN and f"imageOffset={self.offset}",
            f"imageExtent={self.extent}",
        )
        return f"{{{fields}}}"

    def window(self, image: Image) -> Window:
        shape = _shape(image, self.subresource, self.extent)
        return window(image, self.subresource, next(iter(self.subresource.aspects), None), self.offset, shape)

    def strides(self, image: Image) -> tuple[int, int, int]:
        """The bytes from one slice, row and block to the next in the buffer."""
        part = part_of(image, self.subresource)
        row = blocks(max(self.row_length, self.extent.width), part.block[0]) * part.layout.size
        return blocks(max(self.image_height, self.extent.height), part.block[1]) * row, row, part.layout.size

    def size(self, image: Image) -> int:
        """From the first byte in the buffer to the last."""
        shape, strides = _shape(image, self.subresource, self.extent), self.strides(image)
        last = sum((count - 1) * stride for count, stride in zip(shape, strides, strict=True))
        return last + strides[2] if all(shape) else 0

    def within(self, image: Image) -> Self:
        room = part_of(image, self.subresource).shape
        shape = tuple(map(min, _shape(image, self.subresource, self.extent), room))
        layers, offset = _fitted(image, self.subresource, self.offset, shape)
        extent = extent_of(image, layers, offset, shape, image.type == "3D")
        return replace(self, subresource=layers, offset=offset, extent=extent)


class ImageRegion(Data, frozen=True):
    """A VkImageCopy or a VkImageResolve. The extent is in the source's texels."""

    src: Layers
    dst: Layers
    extent: Extent
    src_offset: Offset = ORIGIN
    dst_offset: Offset = ORIGIN

    labels = {"src_offset": "srcOffset", "dst_offset": "dstOffset"}

    def __str__(self) -> str:
        fields = join(
            f"srcSubresource={self.src}",
            self.src_offset != ORIGIN and f"srcOffset={self.src_offset}",
            f"dstSubresource={self.dst}",
            self.dst_offset != ORIGIN and f"dstOffset={self.dst_offset}",
            f"extent={self.extent}",
        )
        return f"{{{fields}}}"

    def windows(self, src: Image, dst: Image) -> list[tuple[Window, Window]]:
        """Source and destination, for each aspect."""
        shape = _shape(src, self.src, self.extent)
        # Only a plane goes to an aspect of another name.
        others = self.src.aspects if len(self.src.aspects) > 1 else self.dst.aspects
        return [
            (
                window(src, self.src, one, self.src_offset, shape),
                window(dst, self.dst, other, self.dst_offset, shape),
            )
            for one, other in zip(self.src.aspects, others, strict=False)
        ]

    def within(self, src: Image, dst: Image) -> Self:
        rooms = part_of(src, self.src).shape, part_of(dst, self.dst).shape
        shape = tuple(map(min, _shape(src, self.src, self.extent), *rooms))
        source, src_offset = _fitted(src, self.src, self.src_offset, shape)
        target, dst_offset = _fitted(dst, self.dst, self.dst_offset, shape)
        extent = extent_of(src, source, src_offset, shape, "3D" in (src.type, dst.type))
        return replace(
            self, src=source, dst=target, extent=extent, src_offset=src_offset, dst_offset=dst_offset
        )


class BlitRegion(Data, frozen=True):
    """A VkImageBlit. Where the first corner lies beyond the second, the blit flips."""

    src: Layers
    dst: Layers
    src_offsets: tuple[Offset, Offset]
    dst_offsets: tuple[Offset, Offset]

    def __str__(self) -> str:
        (a, b), (c, d) = self.src_offsets, self.dst_offsets
        return (
            f"{{srcSubresource={self.src}, srcOffsets=[{a}, {b}], "
            f"dstSubresource={self.dst}, dstOffsets=[{c}, {d}]}}"
        )

    def axes(self) -> list[tuple[int, int, int, int]]:
        """For x, y and z: the source's first and second bound, and then the destination's."""
        return list(zip(*self.src_offsets, *self.dst_offsets, strict=True))

    def within(self, src: Image, dst: Image) -> Self:
        count = min(self.src.count(src), src.layers, dst.layers)
        source, target = self.src.within(src, count), self.dst.within(dst, count)
        corners = (
            _corners_within(self.src_offsets, src.level_extent(source.base_level)),
            _corners_within(self.dst_offsets, dst.level_extent(target.base_level)),
        )
        return replace(self, src=source, dst=target, src_offsets=corners[0], dst_offsets=corners[1])


def _corners_within(corners: tuple[Offset, Offset], extent: tuple[int, int, int]) -> tuple[Offset, Offset]:
    bounds = []
    for first, second, total in zip(*corners, extent, strict=True):
        start, count = slide(min(first, second), max(abs(second - first), 1), 0, total)
        bounds.append((start, start + count) if first <= second else (start + count, start))
    firsts, seconds = zip(*bounds, strict=True)
    return Offset(*firsts), Offset(*seconds)

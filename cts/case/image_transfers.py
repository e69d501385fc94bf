"""Copies between buffers and images, copies between images, blits and resolves."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, ClassVar, Self

from msgspec.structs import replace

from cts.case.data import REMAINING, ClearValue, Fact, Index, KeyPath, Name, join, list_text
from cts.case.image_facts import format_facts, image_facts
from cts.case.regions import (
    ORIGIN,
    BlitRegion,
    BufferImageRegion,
    Extent,
    ImageRegion,
    Layers,
    Offset,
    part_of,
)
from cts.case.resources import Image, Range
from cts.case.step import BufferAccess, Command, ImageAccess, Use
from cts.case.subresources import is_depth_stencil
from cts.spec.formats import FORMATS

if TYPE_CHECKING:
    from cts.case.program import Case
    from cts.case.walk import Context

__all__ = [
    "BlitImage", "BlitImage2", "BufferImageCopy", "CopyBufferToImage", "CopyBufferToImage2", "CopyImage",
    "CopyImage2", "CopyImageToBuffer", "CopyImageToBuffer2", "ImageToImage", "ImageTransferCommand",
    "ResolveImage", "ResolveImage2",
]  # fmt: skip

SRC_LAYOUT, DST_LAYOUT = "TRANSFER_SRC_OPTIMAL", "TRANSFER_DST_OPTIMAL"

# As the name of a compressed format has them.
_NUMERIC = ("UNORM", "SNORM", "SRGB", "UFLOAT", "SFLOAT")


class BufferImageCopy(Command, frozen=True):
    """What both directions share. Each lists the fields itself, in the order of its call."""

    references = {"buffer": "buffers", "image": "images"}
    writes_image: ClassVar[bool]

    if TYPE_CHECKING:

        @property
        def buffer(self) -> int: ...
        @property
        def image(self) -> int: ...
        @property
        def regions(self) -> tuple[BufferImageRegion, ...]: ...
        @property
        def layout(self) -> Name: ...

    def buffer_accesses(self, case: Case) -> list[BufferAccess]:
        """Each includes the padding between its rows."""
        image, use = case.images[self.image], Use.COPY_READ if self.writes_image else Use.COPY_WRITE
        return [
            BufferAccess(
                use,
                self.buffer,
                each.buffer_offset,
                each.size(image),
                ("regions", index, "buffer_offset"),
                (),
                4 if is_depth_stencil(image.format) else part_of(image, each.subresource).layout.size,
                partial=bool(each.row_length or each.image_height),
            )
            for index, each in enumerate(self.regions)
        ]

    def image_accesses(self, case: Case) -> list[ImageAccess]:
        use = Use.COPY_WRITE if self.writes_image else Use.COPY_READ
        return [
            ImageAccess(
                use, self.image, _ranges(self.regions, "subresource"), self.layout, ("layout",), partial=True
            )
        ]

    def arguments(self, case: Case) -> str:
        ours, other = ("dst", "src") if self.writes_image else ("src", "dst")
        buffer = len(case.buffers) > 1 and f"{other}Buffer=buffer {self.buffer}"
        image = _image_text(case, ours, self.image, self.layout)
        resources = (buffer, image) if self.writes_image else (image, buffer)
        return join(*resources, f"pRegions={list_text(self.regions)}")

    def facts(self, case: Case, context: Context, image: int | None) -> list[Fact]:
        copied = case.images[self.image]
        found = [*image_facts(case, self.image), ("layout", self.layout), ("region_count", len(self.regions))]
        for each in self.regions:
            found += _region_facts(copied, each.subresource, each.offset, each.extent)
            found += (
                ("row_padding", each.row_length > each.extent.width),
                ("slice_padding", each.image_height > each.extent.height),
            )
        return found

    def fitted(self, case: Case, context: Context) -> Self:
        if not case.images[self.image].levels:
            return self  # Reduction has taken away all the levels below one that does not exist.
        return replace(self, regions=tuple(each.within(case.images[self.image]) for each in self.regions))


class CopyBufferToImage(BufferImageCopy, frozen=True, tag="vkCmdCopyBufferToImage"):
    buffer: Index
    image: Index
    regions: tuple[BufferImageRegion, ...]
    layout: Name = DST_LAYOUT

    writes_image = True


class CopyImageToBuffer(BufferImageCopy, frozen=True, tag="vkCmdCopyImageToBuffer"):
    image: Index
    buffer: Index
    regions: tuple[BufferImageRegion, ...]
    layout: Name = SRC_LAYOUT

    writes_image = False


class ImageToImage(Command, frozen=True):
    """What copies between images, blits and resolves share."""

    references = {"src": "images", "dst": "images"}
    labels = {"src_layout": "srcImageLayout", "dst_layout": "dstImageLayout"}
    uses: ClassVar[tuple[Use, Use]] = Use.CONVERT_READ, Use.CONVERT_WRITE

    if TYPE_CHECKING:

        @property
        def src(self) -> int: ...
        @property
        def dst(self) -> int: ...
        @property
        def regions(self) -> tuple[ImageRegion, ...] | tuple[BlitRegion, ...]: ...
        @property
        def src_layout(self) -> Name: ...
        @property
        def dst_layout(self) -> Name: ...

    def image_accesses(self, case: Case) -> list[ImageAccess]:
        read, write = self.uses
        return [
            ImageAccess(
                read, self.src, _ranges(self.regions, "src"), self.src_layout, ("src_layout",), partial=True
            ),
            ImageAccess(write, self.dst, _ranges(self.regions, "dst"), self.dst_layout, ("dst_layout",)),
        ]

    def arguments(self, case: Case) -> str:
        return join(
            _image_text(case, "src", self.src, self.src_layout),
            _image_text(case, "dst", self.dst, self.dst_layout),
            f"pRegions={list_text(self.regions)}",
        )

    def facts(self, case: Case, context: Context, image: int | None) -> list[Fact]:
        """Those of images and regions are the destination's, unless their names say otherwise."""
        src, dst = case.images[self.src], case.images[self.dst]
        found = image_facts(case, self.dst)
        found += (
            ("layout", self.dst_layout),
            ("region_count", len(self.regions)),
            ("same_image", self.src == self.dst),
            ("src_format", src.format),
            ("src_compressed", FORMATS[src.format].compressed),
            ("src_image_type", src.type),
            ("src_tiling", src.tiling),
            ("src_samples", src.samples),
            *(("src_numeric_type", each.numeric) for each in FORMATS[src.format].components),
        )
        if FORMATS[src.format].compressed:
            found.append(
                ("src_numeric_type", next(each for each in src.format.split("_") if each in _NUMERIC))
            )
        for each in self.regions:
            found += ("src_level", each.src.base_level), ("src_layer", each.src.base_layer)
            found += [("remaining", "layers")] * (each.src.layer_count == REMAINING)
            if isinstance(each, BlitRegion):
                found += _blit_facts(dst, each)
                continue
            found.append(("offsets_differ", each.src_offset != each.dst_offset))
            sizes = zip(each.extent, part_of(src, each.src).block, part_of(dst, each.dst).block, strict=False)
            width, height = (size if one == other else -(-size // one) * other for size, one, other in sizes)
            found += _region_facts(dst, each.dst, each.dst_offset, Extent(width, height, each.extent.depth))
        return found

    def fitted(self, case: Case, context: Context) -> Self:
        src, dst = case.images[self.src], case.images[self.dst]
        if not (src.levels and dst.levels):
            return self
        return replace(self, regions=tuple(each.within(src, dst) for each in self.regions))


class CopyImage(ImageToImage, frozen=True, tag="vkCmdCopyImage"):
    src: Index
    dst: Index
    regions: tuple[ImageRegion, ...]
    src_layout: Name = SRC_LAYOUT
    dst_layout: Name = DST_LAYOUT

    uses = Use.COPY_READ, Use.COPY_WRITE


class ResolveImage(ImageToImage, frozen=True, tag="vkCmdResolveImage"):
    src: Index
    dst: Index
    regions: tuple[ImageRegion, ...]
    src_layout: Name = SRC_LAYOUT
    dst_layout: Name = DST_LAYOUT


class BlitImage(ImageToImage, frozen=True, tag="vkCmdBlitImage"):
    src: Index
    dst: Index
    regions: tuple[BlitRegion, ...]
    filter: Name = "NEAREST"
    src_layout: Name = SRC_LAYOUT
    dst_layout: Name = DST_LAYOUT

    def arguments(self, case: Case) -> str:
        return f"{super().arguments(case)}, filter={self.filter}"

    def facts(self, case: Case, context: Context, image: int | None) -> list[Fact]:
        return [*super().facts(case, context, image), ("filter", self.filter)]


class CopyBufferToImage2(CopyBufferToImage, frozen=True, tag="vkCmdCopyBufferToImage2"):
    pass


class CopyImageToBuffer2(CopyImageToBuffer, frozen=True, tag="vkCmdCopyImageToBuffer2"):
    pass


class CopyImage2(CopyImage, frozen=True, tag="vkCmdCopyImage2"):
    pass


class BlitImage2(BlitImage, frozen=True, tag="vkCmdBlitImage2"):
    pass


class ResolveImage2(ResolveImage, frozen=True, tag="vkCmdResolveImage2"):
    pass


ImageTransferCommand = (
    CopyBufferToImage
    | CopyBufferToImage2
    | CopyImageToBuffer
    | CopyImageToBuffer2
    | CopyImage
    | CopyImage2
    | BlitImage
    | BlitImage2
    | ResolveImage
    | ResolveImage2
)


def _ranges(regions: Iterable[object], field: str) -> dict[KeyPath, Range]:
    return {("regions", index, field): getattr(each, field).range for index, each in enumerate(regions)}


def _image_text(case: Case, side: str, image: int, layout: Name) -> str:
    unusual = layout != (SRC_LAYOUT if side == "src" else DST_LAYOUT)
    return join(
        len(case.images) > 1 and f"{side}Image=image {image}", unusual and f"{side}ImageLayout={layout}"
    )


def _region_facts(image: Image, layers: Layers, offset: Offset, extent: Extent) -> list[Fact]:
    part = part_of(image, layers)
    # Nothing is cleared, so the facts of a value do not apply.
    found = [
        each for each in format_facts(image.format, layers.aspects, ClearValue()) if "value" not in each[0]
    ]
    found += (
        ("compressed", FORMATS[image.format].compressed),
        ("partial_blocks", bool(extent.width % part.block[0] or extent.height % part.block[1])),
        ("base_level", layers.base_level),
        ("base_layer", layers.base_layer),
        ("layer_count", layers.count(image)),
        ("remaining", "layers" if layers.layer_count == REMAINING else "none"),
        ("region_offset", offset != ORIGIN),
        ("whole_slices", extent.width >= part.extent[0] and extent.height >= part.extent[1]),
        ("rect_width", extent.width),
        ("rect_height", extent.height),
        ("region_depth", extent.depth),
    )
    return found


def _blit_facts(dst: Image, region: BlitRegion) -> list[Fact]:
    axes = region.axes()
    offset, extent = Offset(*(min(each[2:]) for each in axes)), Extent(*(abs(d - c) for _, _, c, d in axes))
    flips = [name for name, (a, b, c, d) in zip("xyz", axes, strict=True) if (b - a) * (d - c) < 0]
    scales = {
        "enlarges" if abs(b - a) < abs(d - c) else "reduces"
        for a, b, c, d in axes
        if abs(b - a) != abs(d - c)
    }
    found = _region_facts(dst, region.dst, offset, extent)
    found += [("flip", name) for name in flips or ["none"]]
    return found + [("scaling", name) for name in sorted(scales) or ["none"]]

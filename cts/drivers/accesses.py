"""What each step reads and writes, in which pipeline stage, and in which image layout."""

from collections.abc import Iterator
from enum import Enum, auto

import msgspec

from cts.case import commands as c
from cts.case.data import WHOLE_SIZE
from cts.case.program import Attachment, Case, RenderPass, Step
from cts.case.resources import Image
from cts.spec.formats import FORMATS


class Use(Enum):
    """A pipeline stage with a kind of access."""

    CLEAR = auto()
    COPY_READ = auto()
    COPY_WRITE = auto()
    SHADER_READ = auto()
    SHADER_WRITE = auto()
    COLOR_ATTACHMENT = auto()
    DEPTH_STENCIL_ATTACHMENT = auto()
    # A layout transition that nothing waits for yet.
    TRANSITION = auto()
    HOST_READ = auto()
    ANY = auto()

    @property
    def writes(self) -> bool:
        return self is not Use.COPY_READ and self is not Use.SHADER_READ


class BufferAccess(msgspec.Struct, frozen=True, gc=False):
    use: Use
    buffer: int
    offset: int
    size: int


class ImageAccess(msgspec.Struct, frozen=True, gc=False):
    """Depth and stencil count as one, since they share a layout and may share their words."""

    use: Use
    image: int
    levels: range
    layers: range
    layout: str
    discard: bool = False


def buffer_accesses(case: Case, step: Step) -> Iterator[BufferAccess]:
    match step:
        case c.FillBuffer(buffer=buffer, offset=offset, size=size):
            if size == WHOLE_SIZE:
                size = (case.buffers[buffer].size - offset) & ~3
            yield BufferAccess(Use.CLEAR, buffer, offset, size)
        case c.UpdateBuffer():
            yield BufferAccess(Use.CLEAR, step.buffer, step.offset, step.size)
        case c.CopyBuffer():
            for region in step.regions:
                yield BufferAccess(Use.COPY_READ, step.src, region.src_offset, region.size)
                yield BufferAccess(Use.COPY_WRITE, step.dst, region.dst_offset, region.size)
        case c.FillMemory():
            yield from _addressed(Use.CLEAR, step.dst, step.dst.size)
        case c.UpdateMemory():
            yield from _addressed(Use.CLEAR, step.dst, step.size)
        case c.CopyMemory():
            for pair in step.regions:
                yield from _addressed(Use.COPY_READ, pair.src, pair.src.size)
                yield from _addressed(Use.COPY_WRITE, pair.dst, pair.src.size)
        case c.Dispatch(region=region):
            yield BufferAccess(Use.SHADER_READ, step.src, region.src_offset, region.size)
            yield BufferAccess(Use.SHADER_WRITE, step.dst, region.dst_offset, region.size)


def _addressed(use: Use, where: c.AddressRange, size: int) -> Iterator[BufferAccess]:
    if where.buffer is not None:
        yield BufferAccess(use, where.buffer, where.offset, size)


def image_accesses(case: Case, step: Step) -> Iterator[ImageAccess]:
    """A render pass answers for everything inside it, where no barrier can stand."""
    match step:
        case c.ClearColorImage() | c.ClearDepthStencilImage():
            image = case.images[step.image]
            for each in step.ranges:
                levels, layers = each.levels(image.levels), each.layers(image.layers)
                yield ImageAccess(Use.CLEAR, step.image, levels, layers, str(step.layout))
        case c.Transition():
            image = case.images[step.image]
            levels, layers = step.range.levels(image.levels), step.range.layers(image.layers)
            yield ImageAccess(Use.TRANSITION, step.image, levels, layers, step.layout, step.discard)
        case RenderPass():
            for view in step.attachments:
                image = case.images[view.image]
                layers = range(view.base_layer, view.base_layer + view.layer_count)
                yield ImageAccess(
                    Use.DEPTH_STENCIL_ATTACHMENT if is_depth_stencil(image.format) else Use.COLOR_ATTACHMENT,
                    view.image,
                    range(view.level, view.level + 1),
                    # The slices of a 3D image share one layout.
                    range(1) if image.type == "3D" else layers,
                    attachment_layout(image, view),
                )


def is_depth_stencil(format: str) -> bool:
    return FORMATS[format].aspects[0] in ("DEPTH", "STENCIL")


def attachment_layout(image: Image, view: Attachment | None = None) -> str:
    if view is not None and view.general:
        return "GENERAL"
    return (
        "DEPTH_STENCIL_ATTACHMENT_OPTIMAL" if is_depth_stencil(image.format) else "COLOR_ATTACHMENT_OPTIMAL"
    )


def seeded_layout(image: Image) -> str:
    """The layout in which an image starts the case."""
    if image.reuses is not None:
        return "UNDEFINED"
    return attachment_layout(image) if image.drawn else "TRANSFER_DST_OPTIMAL"

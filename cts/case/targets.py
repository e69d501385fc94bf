"""What a step acts on: ranges of buffers, and the attachments behind a clear's indices."""

import msgspec

from cts.case.commands import (
    AddressRange,
    ClearAttachment,
    CopyBuffer,
    CopyMemory,
    Dispatch,
    FillBuffer,
    FillMemory,
    Region,
    UpdateBuffer,
    UpdateMemory,
)
from cts.case.program import Case, Step, Subpass
from cts.case.tree import Address


class Span(msgspec.Struct, frozen=True, gc=False):
    """Bytes that a step reads or writes. In a case that breaks a rule they may lie anywhere."""

    # None for a bare device address.
    buffer: int | None
    offset: int
    # With VK_WHOLE_SIZE worked out.
    size: int
    written: bool
    # Where in the step the two numbers are.
    offset_at: Address = ("offset",)
    size_at: Address = ("size",)


def spans(case: Case, step: Step) -> list[Span]:
    match step:
        case FillBuffer() | UpdateBuffer():
            size = step.size
            if isinstance(size, str):
                total = case.buffers[step.buffer].size if step.buffer < len(case.buffers) else 0
                size = max(total - step.offset, 0) // 4 * 4
            return [Span(step.buffer, step.offset, size, True)]
        case CopyBuffer():
            return [
                span
                for index, region in enumerate(step.regions)
                for span in _region(step.src, step.dst, region, ("regions", index))
            ]
        case Dispatch():
            return _region(step.src, step.dst, step.region, ("region",))
        case FillMemory() | UpdateMemory():
            return [_range(step.dst, ("dst",))]
        case CopyMemory():
            return [
                span
                for index, each in enumerate(step.regions)
                for span in (
                    _range(each.src, ("regions", index, "src")),
                    _range(each.dst, ("regions", index, "dst")),
                )
            ]
    return []


def _region(src: int, dst: int, region: Region, at: Address) -> list[Span]:
    size_at = (*at, "size")
    return [
        Span(src, region.src_offset, region.size, False, (*at, "src_offset"), size_at),
        Span(dst, region.dst_offset, region.size, True, (*at, "dst_offset"), size_at),
    ]


def _range(range: AddressRange, at: Address) -> Span:
    return Span(range.buffer, range.offset, range.size, at[-1] == "dst", (*at, "offset"), (*at, "size"))


def cleared_attachments(
    subpass: Subpass | None, clear: ClearAttachment
) -> list[tuple[str | int, int | None]]:
    """Each aspect of the clear, with its position in the render pass's attachments, or None if unused."""
    if subpass is None:
        return [(aspect, None) for aspect in clear.aspects]
    slot = clear.color_attachment
    positions: dict[str | int, int | None] = {
        "COLOR": subpass.colors[slot] if slot < len(subpass.colors) else None,
        "DEPTH": subpass.depth,
        "STENCIL": subpass.stencil,
    }
    return [(aspect, positions.get(aspect)) for aspect in clear.aspects]

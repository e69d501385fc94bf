"""The strategy of vkCmdClearAttachments."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count
from typing import TYPE_CHECKING, Any

from msgspec.structs import replace

from cts.case.attachment_clears import ClearAttachment, ClearAttachments, ClearRect
from cts.case.capabilities import Capabilities
from cts.case.program import Attachment, Case, RenderPass, Step, Subpass
from cts.case.subresources import view_extent
from cts.spec.formats import FORMATS
from cts.strategies.attachment_clears.render_passes import any_attachment_clear, any_render_pass, extent_of
from cts.strategies.attachment_clears.valid import any_attachments, any_formats, around, queue_and_samples
from cts.strategies.choices import Choices, Lacks
from cts.strategies.images import COLOR_FORMATS, DEPTH_STENCIL_FORMATS, any_format, holding, sample_counts
from cts.strategies.keywords import (
    as_fields,
    check_words,
    demand,
    format_named,
    needs_unrestricted_depth,
    refuse,
    strategy,
)
from cts.strategies.recording import Queue

if TYPE_CHECKING:
    from cts.strategies.keywords import Cases, Keyword

_OWNER = "vkCmdClearAttachments"


def clear_attachments(
    capabilities: Capabilities,
    *,
    attachments: Keyword[Sequence[ClearAttachment]] = None,
    rects: Keyword[Sequence[ClearRect]] = None,
    format: Keyword[str] = None,
) -> Cases:
    """Valid cases of one vkCmdClearAttachments. `format` is that of each image that it suits."""
    return strategy(
        "clear_attachments", _clear, capabilities, attachments=attachments, rects=rects, format=format
    )


def _clear(caps: Capabilities, choose: Choices, format: str | None = None, **keywords: Any) -> Case:
    fields = as_fields(ClearAttachments, keywords)
    clears, rects = fields.get("attachments", ()), fields.get("rects", ())
    demand(fields.get("attachments", True), f"{_OWNER}-attachmentCount-arraylength", "There is no attachment")
    demand(fields.get("rects", True), f"{_OWNER}-rectCount-arraylength", "There is no rect")
    for each in rects:
        demand(each.rect.width, f"{_OWNER}-rect-02682", "A rect's width is 0")
        demand(each.rect.height, f"{_OWNER}-rect-02683", "A rect's height is 0")
        demand(each.layer_count, f"{_OWNER}-layerCount-01934", "A rect has no layer")
        demand(
            min(each.rect.x, each.rect.y) >= 0,
            f"{_OWNER}-pRects-00016",
            "A rect starts before any render area",
        )
    width, height, layers = extent_of(rects)
    if layers > caps.limits.max_framebuffer_layers:
        raise Lacks(f"needs a maxFramebufferLayers of {layers}")

    queue, samples = queue_and_samples(caps, choose)
    format = format and format_named(format)
    if format and (samples not in sample_counts(caps, format) or FORMATS[format].requires):
        queue, samples = Queue(caps.enabled("default"), family=queue.family), 1
    formats = _formats(queue.caps, choose, clears, format, samples)
    if [
        each
        for each in clears
        if set(each.aspects) != {"COLOR"} and needs_unrestricted_depth(caps, each.value)
    ]:
        queue = Queue(caps.enabled("unrestricted_depth"), "unrestricted_depth", queue.family)
    images, views = any_attachments(queue, choose, formats, samples, every=bool(clears))
    for index, view in enumerate(views):
        if any(
            has < least
            for has, least in zip(view_extent(images[index], view), (width, height, layers), strict=True)
        ):
            images[index], views[index] = (
                holding(caps, images[index], (width, height), 1, layers),
                Attachment(index),
            )
    views = [replace(view, format=None) for view in views] if format else views

    def contents(block: RenderPass, subpass: Subpass) -> tuple[Step, ...]:
        if next(positions):
            return ()
        return (replace(any_attachment_clear(queue, choose, images, block, subpass), **fields),)

    positions = count()
    block = any_render_pass(queue, choose, images, views, contents, 0, bool(clears or format), rects)
    return queue.case(choose, (around(queue, choose, block),), images=tuple(images))


def _formats(
    caps: Capabilities, choose: Choices, clears: Sequence[ClearAttachment], format: str | None, samples: int
) -> list[str]:
    """Of the attachments that these clears need, the colour ones first."""
    if format and format not in COLOR_FORMATS + DEPTH_STENCIL_FORMATS:
        demand(
            FORMATS[format].compressed or FORMATS[format].ycbcr,
            f"{_OWNER}-None-09679",
            f"{format} is too wide",
        )
        refuse(f"{format} cannot be an attachment.")
    if not clears:
        return [any_format(caps, choose, (format,), True)] if format else any_formats(caps, choose, samples)
    colors, others = 0, (format,) if format in DEPTH_STENCIL_FORMATS else DEPTH_STENCIL_FORMATS
    for clear in clears:
        check_words(*clear.value.color, clear.value.depth, clear.value.stencil)
        aspects, text = set(clear.aspects), f"It cannot clear the aspects {clear.aspects} in one element"
        demand("METADATA" not in aspects, "VkClearAttachment-aspectMask-00020", text)
        demand(
            aspects and aspects <= {"COLOR", "DEPTH", "STENCIL"},
            "VkClearAttachment-aspectMask-parameter",
            text,
        )
        demand("COLOR" not in aspects or len(aspects) == 1, "VkClearAttachment-aspectMask-00019", text)
        colors = max(colors, clear.color_attachment + 1) if "COLOR" in aspects else colors
        for aspect, rule in ("DEPTH", "07884"), ("STENCIL", "07885"):
            others = tuple(
                name for name in others if aspect not in aspects or aspect in FORMATS[name].aspects
            )
            demand(others, f"{_OWNER}-aspectMask-{rule}", f"{format} has no {aspect}")
    if colors > caps.limits.max_color_attachments:
        raise Lacks(f"needs a maxColorAttachments of {colors}")
    pools = [(format,) if format in COLOR_FORMATS else COLOR_FORMATS] * colors
    pools += [others] * any("COLOR" not in clear.aspects for clear in clears)
    if format and (format,) not in pools:
        refuse(f"None of the attachments that are cleared can have the format {format}.")
    return [any_format(caps, choose, pool, True, samples) for pool in pools]

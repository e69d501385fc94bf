"""A small valid vkCmdClearAttachments in its render pass, for a violation to change."""

from typing import Any

import msgspec
from msgspec.structs import replace

from cts.case import commands as cmd
from cts.case.capabilities import Capabilities
from cts.case.data import Rect, Word
from cts.case.program import Attachment, RenderPass, Subpass
from cts.case.resources import TRANSFER, Image
from cts.spec.formats import FORMATS
from cts.strategies.choices import Choices, grouped
from cts.strategies.image_clears.editable import (
    color_formats,
    depth_stencil_formats,
    some_aspects,
    with_element,
)
from cts.strategies.violation import CommandSetup, array_with

_VALUE = cmd.ClearValue(depth="0.5", stencil=1)


class PassClear(msgspec.Struct, frozen=True):
    """A clear of attachments, in the last subpass of its render pass.

    Attachment i is a view of image i. The colour attachments come first, then any depth/stencil one.
    """

    command: cmd.ClearAttachments
    render_pass: RenderPass
    images: tuple[Image, ...]
    # The elements of pAttachments and of pRects that a violation changes.
    edited_clear: int
    edited_rect: int
    protected: bool = False

    @property
    def subpass(self) -> Subpass:
        return self.render_pass.subpasses[-1]

    @property
    def rect(self) -> Rect:
        return self.command.rects[self.edited_rect].rect

    def with_command(self, **changes: Any) -> "PassClear":
        return replace(self, command=replace(self.command, **changes))

    def with_clear(self, **changes: Any) -> "PassClear":
        return self.with_command(
            attachments=with_element(self.command.attachments, self.edited_clear, **changes)
        )

    def with_depth(self, depth: Word) -> "PassClear":
        return self.with_clear(aspects=("DEPTH",), value=replace(_VALUE, depth=depth))

    def with_rect(self, **changes: Any) -> "PassClear":
        return self.with_command(rects=with_element(self.command.rects, self.edited_rect, **changes))

    def with_image(self, index: int, **changes: Any) -> "PassClear":
        return replace(self, images=with_element(self.images, index, **changes))

    def only_edited(self) -> "PassClear":
        """Without the other elements of pAttachments."""
        alone = self.with_command(attachments=(self.command.attachments[self.edited_clear],))
        return replace(alone, edited_clear=0)

    def setup(self) -> CommandSetup:
        return CommandSetup(
            self.command, images=self.images, render_pass=self.render_pass, protected=self.protected
        )


def _inside(choose: Choices, start: int, size: int) -> tuple[int, int]:
    offset = choose.below(size)
    return start + offset, choose.between(1, size - offset)


def _clear_rect(choose: Choices, area: Rect, layers: int) -> cmd.ClearRect:
    (x, width), (y, height) = _inside(choose, area.x, area.width), _inside(choose, area.y, area.height)
    return cmd.ClearRect(Rect(x, y, width, height), *_inside(choose, 0, layers))


@grouped
def pass_clear(
    caps: Capabilities,
    choose: Choices,
    *,
    dynamic: bool | None = None,
    multiview: bool | None = None,
    depth_stencil: str | None = None,
    color_count: tuple[int, int] = (1, 4),
) -> PassClear:
    """What is left at None is drawn. Colour attachment 0 always has a view."""
    if dynamic is None:
        dynamic = "dynamicRendering" in caps.features and choose.way((False, True))
    if multiview is None:
        multiview = "multiview" in caps.features and choose.chance(0.2)
    if depth_stencil is None and choose.chance(0.5):
        depth_stencil = choose.pick(depth_stencil_formats(None, None, "DEPTH_STENCIL_ATTACHMENT")(caps))
    view_mask, layers = (choose.between(1, 7), 1) if multiview else (0, choose.between(1, 3))
    area = Rect(choose.below(4), choose.below(4), choose.between(1, 9), choose.between(1, 9))

    # The views are larger than the render pass, so that a check against the wrong bound shows.
    def image(format: str, usage: str) -> Image:
        return Image(format, (16, 16, 1), layers=4, usage=(*TRANSFER, usage))

    images: list[Image] = []
    colors: list[int | None] = []
    for slot in range(choose.between(*color_count)):
        colors.append(None if slot and choose.chance(0.25) else len(images))
        if colors[-1] is not None:
            images.append(image(choose.pick(color_formats(caps, "COLOR_ATTACHMENT")), "COLOR_ATTACHMENT"))
    subpass = Subpass(colors=tuple(colors), view_mask=view_mask)
    clears = [cmd.ClearAttachment(("COLOR",), _VALUE, slot) for slot in range(len(colors))]
    if depth_stencil is not None:
        aspects = FORMATS[depth_stencil].aspects if dynamic else ("DEPTH", "STENCIL")
        depth, stencil = (len(images) if aspect in aspects else None for aspect in ("DEPTH", "STENCIL"))
        subpass = replace(subpass, depth=depth, stencil=stencil)
        images.append(image(depth_stencil, "DEPTH_STENCIL_ATTACHMENT"))
        clears.append(cmd.ClearAttachment(some_aspects(choose, depth_stencil), _VALUE))
    subpasses: tuple[Subpass, ...] = (subpass,)
    if choose.chance(0.25):
        subpasses = (
            subpass if dynamic else Subpass(colors=(None, None, None, 0), view_mask=view_mask),
            subpass,
        )

    clears = choose.shuffled(clears)[: choose.between(1, len(clears))]
    rects, edited = array_with(choose, (2, 3, 7), lambda: _clear_rect(choose, area, layers))
    attachments = tuple(Attachment(index, layer_count=4) for index in range(len(images)))
    return PassClear(
        cmd.ClearAttachments(tuple(clears), tuple(rects)),
        RenderPass(attachments, area, subpasses, layers, dynamic),
        tuple(images),
        choose.below(len(clears)),
        edited,
    )

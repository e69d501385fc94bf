"""Valid image and attachment clears, for breakers to change."""

from collections.abc import Callable
from typing import Any

import msgspec
from msgspec.structs import replace

from cts.case import commands as cmd
from cts.case.capabilities import Capabilities
from cts.case.data import REMAINING, Color, Count, Flags, Rect, Word
from cts.case.program import Attachment, RenderPass, Subpass
from cts.case.resources import TRANSFER, Image
from cts.spec.formats import FORMATS, Format
from cts.strategies.choices import Choices
from cts.strategies.invalid.staging import Draft

ImageClear = cmd.ClearColorImage | cmd.ClearDepthStencilImage
ImageKind = type[ImageClear]
# Every device can clear the first of each, and render to it.
COLOR_FORMATS = ("R8G8B8A8_UNORM", "R32_UINT", "R16G16B16A16_SFLOAT", "B8G8R8A8_UNORM", "R8_UNORM")
DEPTH_STENCIL_FORMATS = ("D16_UNORM", "D32_SFLOAT_S8_UINT", "D24_UNORM_S8_UINT", "D32_SFLOAT", "S8_UINT")
_COLOR: Color = (0, 0, 0, 0)
_VALUE = cmd.ClearValue(_COLOR, "0.5", 1)


def usable(caps: Capabilities, name: str, *features: str) -> bool:
    """Whether there are 2D images of this format, with these features besides transfers."""
    # Before maintenance1 the transfer features are implied.
    transfers = ("TRANSFER_SRC", "TRANSFER_DST") if "VK_KHR_maintenance1" in caps.features else ()
    exists = caps.image_limits(name, "2D", "OPTIMAL") is not None
    return exists and caps.format_has(name, "OPTIMAL", *transfers, *features)


def formats_where(test: Callable[[Format], bool], *features: str) -> Callable[[Capabilities], list[str]]:
    candidates = [name for name, format in FORMATS.items() if test(format)]
    return lambda caps: [name for name in candidates if usable(caps, name, *features)]


def depth_stencil_formats(
    has: str | None = None, lacks: str | None = None, *features: str
) -> Callable[[Capabilities], list[str]]:
    candidates = [
        name
        for name in DEPTH_STENCIL_FORMATS
        if (has is None or has in FORMATS[name].aspects) and lacks not in FORMATS[name].aspects
    ]
    return lambda caps: [name for name in candidates if usable(caps, name, *features)]


def color_formats(caps: Capabilities, *features: str) -> list[str]:
    return [name for name in COLOR_FORMATS if usable(caps, name, *features)]


def _with_element(items: tuple[Any, ...], index: int, **changes: Any) -> tuple[Any, ...]:
    return (*items[:index], replace(items[index], **changes), *items[index + 1 :])


class Clear(msgspec.Struct, frozen=True):
    """A clear of an image."""

    command: ImageClear
    image: Image
    # The range that a breaker changes.
    culprit: int
    protected: bool = False

    @property
    def range(self) -> cmd.Range:
        return self.command.ranges[self.culprit]

    def with_command(self, **changes: Any) -> "Clear":
        return replace(self, command=replace(self.command, **changes))

    def with_image(self, **changes: Any) -> "Clear":
        return replace(self, image=replace(self.image, **changes))

    def with_range(self, **changes: Any) -> "Clear":
        return self.with_command(ranges=_with_element(self.command.ranges, self.culprit, **changes))

    def with_aspects(self, aspects: Flags) -> "Clear":
        """Sets the aspects of every range."""
        return self.with_command(ranges=tuple(replace(each, aspects=aspects) for each in self.command.ranges))

    def draft(self) -> Draft:
        return Draft(self.command, images=(self.image,), protected=self.protected)


def _part(choose: Choices, total: int) -> tuple[int, Count]:
    base = choose.below(total)
    return base, REMAINING if choose.chance(0.25) else choose.between(1, total - base)


def _aspects(choose: Choices, format: str) -> Flags:
    aspects = FORMATS[format].aspects
    return choose.subset(aspects) or aspects


def clear(
    kind: ImageKind, caps: Capabilities, choose: Choices, format: str | None = None, *, plain: bool = False
) -> Clear:
    """A `plain` image has a shape that every format allows."""
    color = kind is cmd.ClearColorImage
    format = format or choose.pick(color_formats(caps) if color else depth_stencil_formats()(caps))
    image = Image(format, (8, 8, 1))
    if not plain:
        shapes = [image, Image(format, (8, 1, 1), "1D"), Image(format, (8, 4, 8), "3D")]
        options = [
            (each, caps.image_limits(format, each.type, "OPTIMAL")) for each in shapes[: 3 if color else 1]
        ]
        image, limits = choose.pick([(each, limits) for each, limits in options if limits])
        layers = 1 if image.type == "3D" else choose.between(1, min(6, limits.layers))
        image = replace(image, levels=choose.between(1, min(4, limits.levels)), layers=layers)
    ranges = tuple(
        cmd.Range(
            ("COLOR",) if color else _aspects(choose, format),
            *_part(choose, image.levels),
            *_part(choose, image.layers),
        )
        for _ in range(choose.pick((1, 2, 3, 6)))
    )
    layout = choose.pick(("TRANSFER_DST_OPTIMAL", "GENERAL"))
    command: ImageClear = (
        cmd.ClearColorImage(0, _COLOR, ranges, layout)
        if color
        else cmd.ClearDepthStencilImage(0, "0.5", 1, ranges, layout)
    )
    return Clear(command, image, choose.below(len(ranges)))


class Scene(msgspec.Struct, frozen=True):
    """A clear of attachments, in the last subpass of its render pass.

    Attachment i is a view of image i. The colour attachments come first, then any depth/stencil one.
    """

    command: cmd.ClearAttachments
    render_pass: RenderPass
    images: tuple[Image, ...]
    # The elements of pAttachments and of pRects that a breaker changes.
    clear_culprit: int
    rect_culprit: int
    protected: bool = False

    @property
    def subpass(self) -> Subpass:
        return self.render_pass.subpasses[-1]

    @property
    def rect(self) -> Rect:
        return self.command.rects[self.rect_culprit].rect

    def with_command(self, **changes: Any) -> "Scene":
        return replace(self, command=replace(self.command, **changes))

    def with_clear(self, **changes: Any) -> "Scene":
        return self.with_command(
            attachments=_with_element(self.command.attachments, self.clear_culprit, **changes)
        )

    def with_depth(self, depth: Word) -> "Scene":
        return self.with_clear(aspects=("DEPTH",), value=replace(_VALUE, depth=depth))

    def with_rect(self, **changes: Any) -> "Scene":
        return self.with_command(rects=_with_element(self.command.rects, self.rect_culprit, **changes))

    def with_image(self, index: int, **changes: Any) -> "Scene":
        return replace(self, images=_with_element(self.images, index, **changes))

    def only_culprit(self) -> "Scene":
        """Without the other elements of pAttachments."""
        alone = self.with_command(attachments=(self.command.attachments[self.clear_culprit],))
        return replace(alone, clear_culprit=0)

    def draft(self) -> Draft:
        return Draft(self.command, images=self.images, render_pass=self.render_pass, protected=self.protected)


def _inside(choose: Choices, start: int, size: int) -> tuple[int, int]:
    offset = choose.below(size)
    return start + offset, choose.between(1, size - offset)


def _clear_rect(choose: Choices, area: Rect, layers: int) -> cmd.ClearRect:
    (x, width), (y, height) = _inside(choose, area.x, area.width), _inside(choose, area.y, area.height)
    return cmd.ClearRect(Rect(x, y, width, height), *_inside(choose, 0, layers))


def scene(
    caps: Capabilities,
    choose: Choices,
    *,
    dynamic: bool | None = None,
    multiview: bool | None = None,
    depth_stencil: str | None = None,
) -> Scene:
    """What is left at None is drawn. Colour attachment 0 always has a view."""
    if dynamic is None:
        dynamic = "dynamicRendering" in caps.features and choose.chance(0.5)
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
    for slot in range(choose.between(1, 4)):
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
        clears.append(cmd.ClearAttachment(_aspects(choose, depth_stencil), _VALUE))
    subpasses: tuple[Subpass, ...] = (subpass,)
    if choose.chance(0.25):
        subpasses = (
            subpass if dynamic else Subpass(colors=(None, None, None, 0), view_mask=view_mask),
            subpass,
        )

    clears = choose.shuffled(clears)[: choose.between(1, len(clears))]
    rects = tuple(_clear_rect(choose, area, layers) for _ in range(choose.pick((1, 2, 3, 7))))
    attachments = tuple(Attachment(index, layer_count=4) for index in range(len(images)))
    return Scene(
        cmd.ClearAttachments(tuple(clears), rects),
        RenderPass(attachments, area, subpasses, layers, dynamic),
        tuple(images),
        choose.below(len(clears)),
        choose.below(len(rects)),
    )

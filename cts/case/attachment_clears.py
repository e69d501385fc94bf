"""Clears inside a render pass: vkCmdClearAttachments, and the load operation CLEAR."""

from __future__ import annotations

from typing import TYPE_CHECKING, Self

from msgspec.structs import replace

from cts.case.data import (
    U32,
    ClearValue,
    Data,
    Fact,
    Flags,
    KeyPath,
    Name,
    Rect,
    flag_names,
    join,
    list_text,
    slide,
)
from cts.case.image_facts import format_facts, image_facts, value_type
from cts.case.resources import Attachment, layers_text
from cts.case.step import Command, Operand
from cts.case.subresources import view_extent, view_format
from cts.spec.formats import FORMATS

if TYPE_CHECKING:
    from cts.case.program import Case, RenderPass, Subpass
    from cts.case.walk import Context

__all__ = ["ClearAttachment", "ClearAttachments", "ClearRect"]


class ClearAttachment(Data, frozen=True):
    aspects: Flags
    value: ClearValue
    color_attachment: U32 = 0

    def __str__(self) -> str:
        index = self.color_attachment
        named = ("COLOR" in self.aspects or index != 0) and f"colorAttachment={index}"
        return f"{{{join(f'aspectMask={flag_names(self.aspects)}', named, self.value.text(self.aspects))}}}"

    def targets(self, subpass: Subpass | None) -> list[tuple[Name, int | None]]:
        """Each aspect, with its position in the render pass's attachments, or None if it has no view."""
        if subpass is None:
            return [(aspect, None) for aspect in self.aspects]
        return [(aspect, subpass.position(aspect, self.color_attachment)) for aspect in self.aspects]


class ClearRect(Data, frozen=True):
    rect: Rect
    base_layer: U32 = 0
    layer_count: U32 = 1

    floors = {"layer_count": 1, "base_layer": 0}
    labels = {"layer_count": "rect layerCount", "base_layer": "rect baseArrayLayer"}

    def __str__(self) -> str:
        return f"{{{join(str(self.rect), layers_text(self.base_layer, self.layer_count))}}}"

    def within(self, render_pass: RenderPass) -> ClearRect:
        layers = slide(self.base_layer, self.layer_count, 0, render_pass.layers)
        return ClearRect(self.rect.within(render_pass.area), *layers)


class ClearAttachments(Command, frozen=True, tag="vkCmdClearAttachments"):
    attachments: tuple[ClearAttachment, ...]
    rects: tuple[ClearRect, ...]

    def arguments(self, case: Case) -> str:
        return f"pAttachments={list_text(self.attachments)}, pRects={list_text(self.rects)}"

    def facts(self, case: Case, context: Context, image: int | None) -> list[Fact]:
        render_pass, subpass = context.render_pass, context.subpass
        found: list[Fact] = [("attachment_count", len(self.attachments)), ("rect_count", len(self.rects))]
        for each in self.rects:
            found += (
                ("base_layer", each.base_layer),
                ("layer_count", each.layer_count),
                ("rect_width", each.rect.width),
                ("rect_height", each.rect.height),
            )
        if render_pass is None or subpass is None:
            return found + [("aspects", aspect) for clear in self.attachments for aspect in clear.aspects]

        found += _render_pass_facts(render_pass) + _subpass_facts(subpass, context.subpass_index)
        found += [("rect_equals_area", each.rect == render_pass.area) for each in self.rects]
        for clear in self.attachments:
            targets = clear.targets(subpass)
            for position in {position for _, position in targets}:
                view = None if position is None else render_pass.attachments[position]
                if image is not None and (view is None or view.image != image):
                    continue
                aspects = tuple(aspect for aspect, target in targets if target == position)
                found.append(("unused_attachment", view is None))
                if "COLOR" in aspects:
                    found.append(("color_attachment", clear.color_attachment))
                if view is None:
                    found += [("aspects", aspect) for aspect in aspects]
                    if subpass.null_depth_stencil:
                        found += [("null_aspects", aspect) for aspect in aspects if aspect != "COLOR"]
                else:
                    found += _view_facts(case, view, render_pass.area, aspects, clear.value)
        return found

    def operands(self, case: Case, context: Context) -> list[Operand]:
        return [
            view_operand(case, ("attachments", index, "value"), aspect, context.view(position))
            for index, clear in enumerate(self.attachments)
            for aspect, position in clear.targets(context.subpass)
        ]

    def fitted(self, case: Case, context: Context) -> Self:
        if context.render_pass is None:
            return self
        return replace(self, rects=tuple(each.within(context.render_pass) for each in self.rects))


def view_operand(case: Case, at: KeyPath, aspect: Name, view: Attachment | None) -> Operand:
    """The member of the clear value at `at` that this aspect of the view takes."""
    if aspect in ("DEPTH", "STENCIL"):
        return Operand((*at, "depth"), "float") if aspect == "DEPTH" else Operand((*at, "stencil"), "uint")
    if view is None:
        return Operand((*at, "color"), "uint")
    return Operand((*at, "color"), value_type(view_format(case.images[view.image], view)), view.image)


def cleared_on_load(case: Case, view: Attachment) -> Flags:
    format = FORMATS[view_format(case.images[view.image], view)]
    return tuple(aspect for aspect in format.aspects if view.load_op_of(aspect) == "CLEAR")


def load_facts(case: Case, step: RenderPass, image: int | None) -> list[Fact]:
    found = _render_pass_facts(step)
    count = 0
    for position, view in enumerate(step.attachments):
        aspects = cleared_on_load(case, view)
        count += bool(aspects)
        if not aspects or image not in (None, view.image):
            continue
        found += _view_facts(case, view, step.area, aspects, view.clear)
        index, first = next(each for each in enumerate(step.subpasses) if position in each[1].used)
        found += _subpass_facts(first, index)
        found += [("color_attachment", slot) for slot, used in enumerate(first.colors) if used == position]
    return [*found, ("attachment_count", count), ("layer_count", step.layers)]


def _render_pass_facts(step: RenderPass) -> list[Fact]:
    return [
        ("dynamic_rendering", step.dynamic),
        ("subpass_count", len(step.subpasses)),
        ("area_offset", (step.area.x, step.area.y) != (0, 0)),
    ]


def _subpass_facts(subpass: Subpass, index: int) -> list[Fact]:
    mask = subpass.view_mask
    return [
        ("subpass_index", index),
        ("multiview", mask != 0),
        ("view_mask", mask),
        ("view_mask_gaps", mask & (mask + 1) != 0),
        ("remapped", subpass.locations not in (None, tuple(range(len(subpass.colors))))),
    ]


def _view_facts(case: Case, view: Attachment, area: Rect, aspects: Flags, value: ClearValue) -> list[Fact]:
    image = case.images[view.image]
    width, height, _ = view_extent(image, view)
    return [
        *image_facts(case, view.image),
        *format_facts(view_format(image, view), aspects, value),
        *(("load_op", view.load_op_of(aspect)) for aspect in aspects),
        ("layout", view.layout or ("GENERAL" if view.general else "ATTACHMENT_OPTIMAL")),
        ("base_level", view.level),
        ("view_base_layer", view.base_layer),
        ("view_layer_count", view.layer_count),
        ("view_reinterprets", view.format not in (None, image.format)),
        ("plane", "none" if view.plane is None else view.plane),
        ("area_covers_view", area == Rect(0, 0, width, height)),
    ]

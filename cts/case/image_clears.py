"""Clears of whole subresources of an image, outside a render pass."""

from __future__ import annotations

from typing import TYPE_CHECKING, Self

from msgspec.structs import replace

from cts.case.data import (
    REMAINING,
    ClearValue,
    Color,
    Fact,
    Index,
    Name,
    Word,
    bits,
    color_text,
    depth_text,
    join,
    list_text,
)
from cts.case.image_facts import format_facts, image_facts, value_type
from cts.case.resources import Range
from cts.case.step import Command, ImageAccess, Operand, Use

if TYPE_CHECKING:
    from cts.case.program import Case
    from cts.case.walk import Context

__all__ = ["ClearColorImage", "ClearDepthStencilImage", "ImageClear", "ImageClearCommand"]


class ImageClear(Command, frozen=True):
    """What the two commands share. Each lists the fields itself, since its value stands between them."""

    references = {"image": "images"}

    if TYPE_CHECKING:

        @property
        def image(self) -> int: ...
        @property
        def ranges(self) -> tuple[Range, ...]: ...
        @property
        def layout(self) -> Name: ...
        @property
        def value(self) -> ClearValue: ...

    def image_accesses(self, case: Case) -> list[ImageAccess]:
        ranges = enumerate(self.ranges)
        return [
            ImageAccess(
                Use.CLEAR, self.image, {("ranges", i): r for i, r in ranges}, self.layout, ("layout",)
            )
        ]

    def _arguments(self, case: Case, value: str) -> str:
        layout = self.layout != "TRANSFER_DST_OPTIMAL" and f"imageLayout={self.layout}"
        return join(image_argument(case, self.image), layout, value, f"pRanges={list_text(self.ranges)}")

    def facts(self, case: Case, context: Context, image: int | None) -> list[Fact]:
        cleared = case.images[self.image]
        found = image_facts(case, self.image)
        found += ("layout", self.layout), ("range_count", len(self.ranges))
        for aspects in {each.aspects for each in self.ranges} or {()}:
            found += format_facts(cleared.format, aspects, self.value)
        for each in self.ranges:
            levels, layers = len(each.levels(cleared.levels)), len(each.layers(cleared.layers))
            counts = {"levels": each.level_count, "layers": each.layer_count}
            remaining = [name for name, count in counts.items() if count == REMAINING]
            found += [("remaining", name) for name in remaining or ["none"]]
            found += (
                ("base_level", each.base_level),
                ("level_count", levels),
                ("base_layer", each.base_layer),
                ("layer_count", layers),
                ("whole_image", (levels, layers) == (cleared.levels, cleared.layers)),
            )
        return found

    def fitted(self, case: Case, context: Context) -> Self:
        return replace(self, ranges=tuple(each.within(case.images[self.image]) for each in self.ranges))


class ClearColorImage(ImageClear, frozen=True, tag="vkCmdClearColorImage"):
    image: Index
    color: Color
    ranges: tuple[Range, ...]
    layout: Name = "TRANSFER_DST_OPTIMAL"

    @property
    def value(self) -> ClearValue:
        return ClearValue(color=self.color)

    def arguments(self, case: Case) -> str:
        return self._arguments(case, f"pColor={color_text(self.color)}")

    def operands(self, case: Case, context: Context) -> list[Operand]:
        return [Operand(("color",), value_type(case.images[self.image].format), self.image)]


class ClearDepthStencilImage(ImageClear, frozen=True, tag="vkCmdClearDepthStencilImage"):
    image: Index
    depth: Word
    stencil: Word
    ranges: tuple[Range, ...]
    layout: Name = "TRANSFER_DST_OPTIMAL"

    @property
    def value(self) -> ClearValue:
        return ClearValue(depth=self.depth, stencil=self.stencil)

    def arguments(self, case: Case) -> str:
        value = f"{{depth={depth_text(self.depth)}, stencil={bits(self.stencil)}}}"
        return self._arguments(case, f"pDepthStencil={value}")

    def operands(self, case: Case, context: Context) -> list[Operand]:
        return [
            Operand((field,), kind, read=any(field.upper() in each.aspects for each in self.ranges))
            for field, kind in (("depth", "float"), ("stencil", "uint"))
        ]


ImageClearCommand = ClearColorImage | ClearDepthStencilImage


def image_argument(case: Case, image: int) -> str:
    return f"image=image {image}" if len(case.images) > 1 else ""

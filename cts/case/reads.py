"""Probes that read an image, each in one of Vulkan's ways, and leave what they saw in another image.

They are not under test. A GPU's clear often writes no texel, and every reader has to know that.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, Self

from msgspec.structs import replace

from cts.case.data import U32, Rect, join
from cts.case.resources import View
from cts.case.step import ImageAccess, Node, Use

if TYPE_CHECKING:
    from cts.case.program import Case
    from cts.case.walk import Context

__all__ = ["Read", "ReadInput"]

How = Literal["copy", "resolve", "blit", "fetch", "sample", "storage"]
# What a shader has read goes to an image of this format, as the four words that it got.
WORDS = "R32G32B32A32_UINT"
# The formats that a shader can read as a storage image. It has to name each, and every device has these.
STORAGE_FORMATS = (
    *("R8G8B8A8_UNORM", "R16G16B16A16_SFLOAT", "R32_SFLOAT", "R32G32B32A32_SFLOAT"),
    *("R8G8B8A8_UINT", "R16G16B16A16_UINT", "R32_UINT", "R32G32B32A32_UINT"),
)
TRANSFERS = {"copy": "vkCmdCopyImage", "resolve": "vkCmdResolveImage", "blit": "vkCmdBlitImage"}
_SHADERS = {"fetch": "texelFetch", "sample": "textureLod", "storage": "imageLoad"}


class Read(Node, frozen=True, tag="read"):
    """Each texel goes to the same x and y of `dst`, outside a render pass."""

    how: How
    src: View
    dst: View
    aspect: Literal["COLOR", "DEPTH", "STENCIL"] = "COLOR"
    # Without one, all that both levels have.
    rect: Rect | None = None
    layers: U32 = 1
    # The format of the shader's view, if the image is mutable and it differs.
    format: str | None = None

    floors = {"layers": 1}
    not_options = ("aspect",)

    @property
    def name(self) -> str:
        return TRANSFERS.get(self.how, "vkCmdDispatch")

    @property
    def layouts(self) -> tuple[str, str]:
        usual = "GENERAL" if self.how == "storage" else "SHADER_READ_ONLY_OPTIMAL", "GENERAL"
        src, dst = ("TRANSFER_SRC_OPTIMAL", "TRANSFER_DST_OPTIMAL") if self.how in TRANSFERS else usual
        return self.src.layout or src, self.dst.layout or dst

    def bounds(self, case: Case) -> Rect:
        sizes = (case.images[each.image].level_extent(each.base_level) for each in (self.src, self.dst))
        width, height, _ = map(min, *sizes)
        return Rect(0, 0, width, height)

    def area(self, case: Case) -> Rect:
        return self.rect or self.bounds(case)

    def image_accesses(self, case: Case) -> list[ImageAccess]:
        uses = {"copy": (Use.COPY_READ, Use.COPY_WRITE)}.get(self.how, (Use.SHADER_READ, Use.SHADER_WRITE))
        if self.how in ("resolve", "blit"):
            uses = Use.CONVERT_READ, Use.CONVERT_WRITE
        return [
            ImageAccess(use, at.image, {(key,): at.range(self.layers)}, layout)
            for use, key, at, layout in zip(
                uses, ("src", "dst"), (self.src, self.dst), self.layouts, strict=True
            )
        ]

    def arguments(self, case: Case) -> str:
        return join(
            f"{_SHADERS.get(self.how, 'reads')} {self.src}",
            self.aspect != "COLOR" and f"aspectMask={self.aspect}",
            self.format and f"viewed as {self.format}",
            self.rect is not None and str(self.rect),
            self.layers != 1 and f"layerCount={self.layers}",
            f"writes {self.dst}",
        )

    def fitted(self, case: Case, context: Context) -> Self:
        layers = min(self.layers, *(case.images[each.image].layers for each in (self.src, self.dst)))
        src, dst = (each.within(case.images[each.image], layers) for each in (self.src, self.dst))
        moved = replace(self, src=src, dst=dst, layers=layers)
        return replace(moved, rect=self.rect and self.rect.within(moved.bounds(case)))


class ReadInput(Node, frozen=True, tag="read_input"):
    """Draws the subpass's input attachment into its colour attachment, over the render area's first layer."""

    aspect: Literal["COLOR", "DEPTH", "STENCIL"] = "COLOR"

    not_options = ("aspect",)

    @property
    def name(self) -> str:
        return "vkCmdDraw"

    def arguments(self, case: Case) -> str:
        return f"subpassLoad of the input attachment's {self.aspect}"

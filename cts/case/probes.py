"""Steps that are not under test: the draws and dispatches that watch the commands, and layout changes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, Self

from msgspec.structs import replace

from cts.case.attachment_clears import view_operand
from cts.case.buffers import Region, buffer_pair
from cts.case.data import U32, Color, Index, Rect, Word, color_text, depth_text, join, list_text
from cts.case.image_clears import image_argument
from cts.case.resources import Range
from cts.case.step import BufferAccess, ImageAccess, Node, Operand, Use

if TYPE_CHECKING:
    from cts.case.program import Case
    from cts.case.walk import Context

__all__ = ["Dispatch", "Draw", "Transition"]


class Transition(Node, frozen=True, tag="vkCmdPipelineBarrier"):
    """A layout change that no command asks for. Those that commands need are made anyway."""

    image: Index
    range: Range
    layout: str
    # Transition from VK_IMAGE_LAYOUT_UNDEFINED, which gives up the contents of every aspect.
    discard: bool = False

    references = {"image": "images"}

    def image_accesses(self, case: Case) -> list[ImageAccess]:
        return [
            ImageAccess(Use.TRANSITION, self.image, {("range",): self.range}, self.layout, None, self.discard)
        ]

    def arguments(self, case: Case) -> str:
        layouts = self.discard and "oldLayout=UNDEFINED", f"newLayout={self.layout}"
        return join(image_argument(case, self.image), *layouts, f"subresourceRange={self.range}")

    def fitted(self, case: Case, context: Context) -> Self:
        return replace(self, range=self.range.within(case.images[self.image]))


class Draw(Node, frozen=True, tag="vkCmdDraw"):
    """Paints where viewport and scissor meet, in the first layer or in every view.

    Its pipeline, descriptors, push constants and dynamic state are bound as early as Vulkan lets
    them last, so the commands before it run with that state and must leave it alone. A draw that equals
    the one before it binds nothing.
    """

    viewport: Rect
    scissor: Rect
    # What to write to colour attachment 0, to depth and to stencil. None masks the write.
    color: Color | None = None
    depth: Word | None = None
    stencil: U32 | None = None
    # The pipeline state that rejects every fragment, if any.
    reject: Literal["cull", "depth", "stencil"] | None = None
    # Leave the greater or the lesser of that and what is there: by blending, or by a depth or stencil test.
    keep: Literal["max", "min"] | None = None
    # Keys of `draw_state.SETTINGS`, and of its DYNAMIC_STATES.
    settings: tuple[str, ...] = ()
    dynamic_states: tuple[str, ...] = ()

    def arguments(self, case: Case) -> str:
        return join(
            f"viewport={self.viewport}, scissor={self.scissor}",
            self.color is not None and f"color={color_text(self.color)}",
            self.depth is not None and f"depth={depth_text(self.depth)}",
            self.stencil is not None and f"stencil={self.stencil}",
            self.keep and f"a blend or test keeps the {self.keep} of that and what is there",
            self.reject and f"every fragment fails the {self.reject} test",
            bool(self.settings) and f"with {' and '.join(self.settings)}",
            bool(self.dynamic_states) and f"pDynamicStates={list_text(self.dynamic_states)}",
        )

    def operands(self, case: Case, context: Context) -> list[Operand]:
        view = context.view(context.subpass.position("COLOR")) if context.subpass else None
        return [view_operand(case, (), "COLOR", view)] if self.color and view else []

    def fitted(self, case: Case, context: Context) -> Self:
        render_pass = context.render_pass
        return replace(self, scissor=self.scissor.within(render_pass.area)) if render_pass else self


class Dispatch(Node, frozen=True, tag="vkCmdDispatch"):
    """A compute shader copies whole words between storage buffers. Its state is bound as a Draw's is."""

    src: Index
    dst: Index
    region: Region

    references = {"src": "buffers", "dst": "buffers"}

    def buffer_accesses(self, case: Case) -> list[BufferAccess]:
        return self.region.accesses(Use.SHADER_READ, self.src, Use.SHADER_WRITE, self.dst, ("region",), 4)

    def arguments(self, case: Case) -> str:
        return join(buffer_pair(case, self.src, self.dst), f"copies {self.region}")

"""Steps that can put a command at risk: a barrier that the case writes itself, and a destruction."""

from __future__ import annotations

from typing import TYPE_CHECKING, Self

from msgspec.structs import replace

from cts.case.data import U64, Index, flag_names, join
from cts.case.image_clears import image_argument
from cts.case.resources import Range
from cts.case.step import ImageAccess, Node, Use

if TYPE_CHECKING:
    from cts.case.program import Case
    from cts.case.walk import Context

__all__ = ["Barrier", "Destroy"]

READ_AFTER_WRITE = "SYNC-HAZARD-READ-AFTER-WRITE"
WRITE_AFTER_READ = "SYNC-HAZARD-WRITE-AFTER-READ"
WRITE_AFTER_WRITE = "SYNC-HAZARD-WRITE-AFTER-WRITE"
HAZARDS = (READ_AFTER_WRITE, WRITE_AFTER_READ, WRITE_AFTER_WRITE)


class Barrier(Node, frozen=True, tag="barrier"):
    """One call with one barrier: on part of a buffer, on part of an image, or else on all memory."""

    src_stages: tuple[str, ...]
    src_access: tuple[str, ...]
    dst_stages: tuple[str, ...]
    dst_access: tuple[str, ...]
    buffer: Index | None = None
    offset: U64 = 0
    # None is VK_WHOLE_SIZE.
    size: U64 | None = None
    image: Index | None = None
    range: Range | None = None
    old_layout: str = "GENERAL"
    new_layout: str = "GENERAL"

    references = {"buffer": "buffers", "image": "images"}
    not_options = ("image", "range", "old_layout", "new_layout")

    @property
    def name(self) -> str:
        return "vkCmdPipelineBarrier"

    @property
    def changes_layout(self) -> bool:
        return self.image is not None and self.old_layout != self.new_layout

    def image_accesses(self, case: Case) -> list[ImageAccess]:
        if self.image is None or self.range is None:
            return []
        return [ImageAccess(Use.TRANSITION, self.image, {("range",): self.range}, self.new_layout)]

    def arguments(self, case: Case) -> str:
        masks = join(
            f"srcStageMask={flag_names(self.src_stages)}, srcAccessMask={flag_names(self.src_access)}",
            f"dstStageMask={flag_names(self.dst_stages)}, dstAccessMask={flag_names(self.dst_access)}",
        )
        if self.image is not None:
            layouts = f"oldLayout={self.old_layout}, newLayout={self.new_layout}"
            return join(masks, image_argument(case, self.image), layouts, f"subresourceRange={self.range}")
        if self.buffer is not None:
            size = "VK_WHOLE_SIZE" if self.size is None else self.size
            return f"{masks}, buffer=buffer {self.buffer}, offset={self.offset}, size={size}"
        return masks

    def with_default(self, field: str) -> Self:
        if field == "buffer":
            return type(self)(self.src_stages, self.src_access, self.dst_stages, self.dst_access)
        return super().with_default(field)

    def fitted(self, case: Case, context: Context) -> Self:
        if self.image is None or self.range is None:
            return self
        return replace(self, range=self.range.within(case.images[self.image]))


class Destroy(Node, frozen=True, tag="destroy"):
    """Destroys a buffer or image after the command buffer has been recorded, and before it is submitted."""

    buffer: Index | None = None
    image: Index | None = None

    references = {"buffer": "buffers", "image": "images"}
    not_options = ("buffer", "image")

    @property
    def name(self) -> str:
        return "vkDestroyBuffer" if self.image is None else "vkDestroyImage"

    def lines(self, case: Case) -> list[str]:
        what = f"buffer {self.buffer}" if self.image is None else f"image {self.image}"
        return [f"{self.name}({what}) between vkEndCommandBuffer and vkQueueSubmit"]

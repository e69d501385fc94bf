"""What any step of a case can say about itself.

Barriers, the verdict, reduction, coverage and reports ask these questions, and never which step it is.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from enum import Enum, auto
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import msgspec

from cts.case.data import Data, Fact, KeyPath, join
from cts.case.resources import Range

if TYPE_CHECKING:
    from cts.case.program import Case, Step
    from cts.case.walk import Context

# Ways to corrupt a call that its other fields cannot express.
Spoil = Literal[
    "commandBuffer",  # Pass a handle of another type.
    "imageLayout",  # Leave the image in another layout than the one that the command names.
    "srcImageLayout",
    "dstImageLayout",
    "sType",  # Of the command's info structure.
    "pNext",
    "pRegions.sType",
    "pRegions.pNext",
    # Pass NULL for this pointer.
    "pData",
    "pRegions",
    "pDstRange",
    "pColor",
    "pDepthStencil",
    "pRanges",
    "pAttachments",
    "pRects",
    "pCopyBufferInfo",
    "pCopyMemoryInfo",
    "pCopyBufferToImageInfo",
    "pCopyImageToBufferInfo",
    "pCopyImageInfo",
    "pBlitImageInfo",
    "pResolveImageInfo",
]
_SPOILS = {
    "commandBuffer": "commandBuffer is a handle of another type",
    "imageLayout": "the image is in another layout",
    "srcImageLayout": "srcImage is in another layout",
    "dstImageLayout": "dstImage is in another layout",
}


class Use(Enum):
    """A pipeline stage with a kind of access."""

    CLEAR = auto()
    COPY_READ = auto()
    COPY_WRITE = auto()
    # By a blit or a resolve.
    CONVERT_READ = auto()
    CONVERT_WRITE = auto()
    SHADER_READ = auto()
    SHADER_WRITE = auto()
    COLOR_ATTACHMENT = auto()
    DEPTH_STENCIL_ATTACHMENT = auto()
    INPUT_READ = auto()
    # A layout transition that nothing waits for yet.
    TRANSITION = auto()
    HOST_READ = auto()
    ANY = auto()

    @cached_property
    def writes(self) -> bool:
        return not self.name.endswith("_READ")


class BufferAccess(msgspec.Struct, frozen=True, gc=False):
    """Bytes that a step reads or writes. In a case that breaks a rule they may lie anywhere."""

    use: Use
    # None for a bare device address.
    buffer: int | None
    offset: int
    size: int
    # Where in the step the offset is, and the sizes that must change together.
    offset_at: KeyPath
    sizes_at: tuple[KeyPath, ...]
    # What the step requires those to be multiples of.
    unit: int
    # By how much the range that the step names is longer than what it accesses.
    spare: int = 0
    # Where the step says VK_WHOLE_SIZE, if it does. It then has no `sizes_at`.
    whole_size_at: KeyPath | None = None
    # Some bytes between the first and the last may be left out.
    partial: bool = False


class ImageAccess(msgspec.Struct, frozen=True, gc=False):
    """Subresources that a step reads or writes, and the layout that it needs them in."""

    use: Use
    image: int
    # By where in the step each is.
    ranges: dict[KeyPath, Range]
    layout: str | int
    # Where in the step the layout is, if VK_IMAGE_LAYOUT_GENERAL would do as well.
    layout_at: KeyPath | None = None
    discard: bool = False
    # The layout that the step itself leaves them in, if it is another.
    final_layout: str | None = None
    # Some texels of the subresources may be left out.
    partial: bool = False


class Operand(msgspec.Struct, frozen=True):
    """A word or colour that a step writes or tests."""

    keys: KeyPath
    # "fill", "update", "predicate", or the type that a format reads: "float", "uint" or "sint".
    kind: str
    # The image whose format decides the kind.
    image: int | None = None
    # False if the call carries the value, but names no aspect that takes it.
    read: bool = True

    @property
    def is_color(self) -> bool:
        return self.keys[-1] == "color"


class Node(Data, frozen=True, tag_field="cmd"):
    """Anything that can stand in a list of commands: a command under test, a probe or a block."""

    # Whether a failure can be blamed on it. A render pass is under test if it clears as it loads.
    @property
    def under_test(self) -> bool:
        return False

    is_block: ClassVar[bool] = False
    # Whether a barrier can stand among the steps of the block.
    holds_barriers: ClassVar[bool] = True

    @property
    def name(self) -> str:
        return str(self.__struct_config__.tag)

    @property
    def spoil(self) -> tuple[Spoil, ...]:
        return ()

    def bodies(self, context: Context) -> Iterable[tuple[tuple[int, ...], KeyPath, Context]]:
        """Each list of steps in a block: what it adds to a path, where in the block it is, its context."""
        return ()

    def buffer_accesses(self, case: Case) -> Sequence[BufferAccess]:
        """A read comes just before the write that it feeds."""
        return ()

    def image_accesses(self, case: Case) -> Sequence[ImageAccess]:
        """A render pass answers for everything inside it, where no barrier can stand."""
        return ()

    def arguments(self, case: Case) -> str:
        """In the words of the Vulkan API, and without those that go without saying."""
        raise NotImplementedError

    def lines(self, case: Case) -> list[str]:
        misuse = join(*map(_spoil_text, self.spoil))
        return [f"{self.name}({self.arguments(case)})" + f" where {misuse}" * bool(misuse)]

    def facts(self, case: Case, context: Context, image: int | None) -> list[Fact]:
        """Those that its context and buffer accesses do not give. With `image`, none of other images."""
        return []

    def operands(self, case: Case, context: Context) -> Sequence[Operand]:
        """The values that reduction may replace by plainer ones."""
        return ()

    def fitted(self, case: Case, context: Context) -> Self:
        """Brought back inside an image or render area that reduction has made smaller."""
        return self

    def disabled(self) -> tuple[Step, ...]:
        """What is left when reduction takes away what the step itself does."""
        return ()

    def unwrapped(self) -> tuple[Any, ...]:
        """What is left when reduction takes a block away from around its steps."""
        return (self,)

    def equivalents(self, case: Case) -> dict[str, list[Step]]:
        """Other steps that do the same valid work, by the layer's symptom that they would remove."""
        return {}


class Command(Node, frozen=True, kw_only=True):
    """A command under test."""

    under_test: ClassVar[bool] = True
    spoil: tuple[Spoil, ...] = ()


def _spoil_text(spoil: str) -> str:
    if spoil.endswith(("sType", "pNext")):
        return f"{spoil} is invalid"
    return _SPOILS.get(spoil, f"{spoil} is NULL")

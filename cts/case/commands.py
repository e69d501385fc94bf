"""The single commands of a case: those under test, and the probes that watch them."""

from typing import Literal

from cts.case.data import REMAINING, U32, U64, Color, Count, Data, Flags, Index, Name, Rect, Word

# Ways to corrupt a call that its other fields cannot express.
Spoil = Literal[
    "commandBuffer",  # Pass a handle of another type.
    "imageLayout",  # Leave the image in another layout than the one that the command names.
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
]

# The bytes of an update: a number seeds position-dependent bytes; hexadecimal text is repeated.
UpdateData = U32 | str


class Node(Data, frozen=True, tag_field="cmd"):
    """Anything that can stand in a list of commands."""

    @property
    def name(self) -> str:
        return str(self.__struct_config__.tag)


class Command(Node, frozen=True, kw_only=True):
    """A command under test."""

    spoil: tuple[Spoil, ...] = ()


class FillBuffer(Command, frozen=True, tag="vkCmdFillBuffer"):
    buffer: Index
    offset: U64
    size: U64 | Literal["VK_WHOLE_SIZE"]
    data: Word


class UpdateBuffer(Command, frozen=True, tag="vkCmdUpdateBuffer"):
    buffer: Index
    offset: U64
    size: U64
    data: UpdateData


class Region(Data, frozen=True):
    src_offset: U64
    dst_offset: U64
    size: U64


class CopyBuffer(Command, frozen=True, tag="vkCmdCopyBuffer"):
    src: Index
    dst: Index
    regions: tuple[Region, ...]


class CopyBuffer2(CopyBuffer, frozen=True, tag="vkCmdCopyBuffer2"):
    pass


class AddressRange(Data, frozen=True):
    """A VkDeviceAddressRangeKHR with its flags. Without a buffer, `offset` is the address itself."""

    buffer: Index | None
    offset: U64
    size: U64
    flags: Flags = ()


class FillMemory(Command, frozen=True, tag="vkCmdFillMemoryKHR"):
    dst: AddressRange
    data: Word


class UpdateMemory(Command, frozen=True, tag="vkCmdUpdateMemoryKHR"):
    dst: AddressRange
    size: U64
    data: UpdateData


class MemoryRegion(Data, frozen=True):
    src: AddressRange
    dst: AddressRange


class CopyMemory(Command, frozen=True, tag="vkCmdCopyMemoryKHR"):
    regions: tuple[MemoryRegion, ...]


class Range(Data, frozen=True):
    """A VkImageSubresourceRange."""

    aspects: Flags
    base_level: U32 = 0
    level_count: Count = 1
    base_layer: U32 = 0
    layer_count: Count = 1

    def levels(self, total: int) -> range:
        end = total if self.level_count == REMAINING else self.base_level + self.level_count
        return range(self.base_level, end)

    def layers(self, total: int) -> range:
        end = total if self.layer_count == REMAINING else self.base_layer + self.layer_count
        return range(self.base_layer, end)


class ClearColorImage(Command, frozen=True, tag="vkCmdClearColorImage"):
    image: Index
    color: Color
    ranges: tuple[Range, ...]
    layout: Name = "TRANSFER_DST_OPTIMAL"


class ClearDepthStencilImage(Command, frozen=True, tag="vkCmdClearDepthStencilImage"):
    image: Index
    depth: Word
    stencil: Word
    ranges: tuple[Range, ...]
    layout: Name = "TRANSFER_DST_OPTIMAL"


class ClearValue(Data, frozen=True):
    """A VkClearValue. The aspect that it is used for says which of the fields count."""

    color: Color = (0, 0, 0, 0)
    depth: Word = "0.0"
    stencil: Word = 0


class ClearAttachment(Data, frozen=True):
    aspects: Flags
    value: ClearValue
    color_attachment: U32 = 0


class ClearRect(Data, frozen=True):
    rect: Rect
    base_layer: U32 = 0
    layer_count: U32 = 1


class ClearAttachments(Command, frozen=True, tag="vkCmdClearAttachments"):
    attachments: tuple[ClearAttachment, ...]
    rects: tuple[ClearRect, ...]


class Transition(Node, frozen=True, tag="vkCmdPipelineBarrier"):
    """A layout change that no command asks for. Those that commands need are made anyway."""

    image: Index
    range: Range
    layout: str
    # Transition from VK_IMAGE_LAYOUT_UNDEFINED, which gives up the contents of every aspect.
    discard: bool = False


class Draw(Node, frozen=True, tag="vkCmdDraw"):
    """Paints where viewport and scissor meet, in the first layer or in every view.

    Its pipeline, descriptors, push constants and dynamic state are bound as early as Vulkan lets
    them last, so the commands before it run with that state and must leave it alone.
    """

    viewport: Rect
    scissor: Rect
    # What to write to colour attachment 0, to depth and to stencil. None masks the write.
    color: Color | None = None
    depth: Word | None = None
    stencil: U32 | None = None
    # The pipeline state that rejects every fragment, if any.
    reject: Literal["cull", "depth", "stencil"] | None = None


class Dispatch(Node, frozen=True, tag="vkCmdDispatch"):
    """A compute shader copies whole words between storage buffers. Its state is bound as a Draw's is."""

    src: Index
    dst: Index
    region: Region


BUFFER_COMMANDS = (FillBuffer, UpdateBuffer, CopyBuffer, CopyBuffer2, FillMemory, UpdateMemory, CopyMemory)
COMMANDS = (*BUFFER_COMMANDS, ClearColorImage, ClearDepthStencilImage, ClearAttachments)


def address_ranges(step: Node) -> list[AddressRange]:
    if isinstance(step, FillMemory | UpdateMemory):
        return [step.dst]
    if isinstance(step, CopyMemory):
        return [each for region in step.regions for each in (region.src, region.dst)]
    return []

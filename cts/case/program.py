"""A case, and the blocks that give its commands their context.

A case holds no barriers. The adapter derives the weakest ones that make the commands take effect
in the order written, so any command can be removed and no case can race.
"""

from __future__ import annotations

from typing import Literal

from cts.case.commands import (
    ClearAttachments,
    ClearColorImage,
    ClearDepthStencilImage,
    ClearValue,
    CopyBuffer,
    CopyBuffer2,
    CopyMemory,
    Dispatch,
    Draw,
    FillBuffer,
    FillMemory,
    Node,
    Transition,
    UpdateBuffer,
    UpdateMemory,
)
from cts.case.data import U32, Data, Index, Rect, Word
from cts.case.resources import Buffer, Image, Memory

# The VkDevice that a case runs on:
#   default             the newest Vulkan version, with the features that these commands use
#   1.0                 Vulkan 1.0 without extensions
#   unrestricted_depth  default, and VK_EXT_depth_range_unrestricted
#   all_features        default, and what only rules need: protected memory, video, tile shading
DeviceKind = Literal["default", "1.0", "unrestricted_depth", "all_features"]
Link = Literal["batch", "submit", "semaphore", "fence", "reset", "begin"]
LoadOp = Literal["LOAD", "CLEAR", "DONT_CARE"]


class Primary(Node, frozen=True, tag="primary"):
    """A primary command buffer. A case's commands are all of this type, or else share one."""

    commands: tuple[Step, ...]
    # Without a family, the case's.
    family: Index | None = None
    queue: Index = 0
    # How often it is submitted. At 0 it is only recorded.
    times: U32 = 1
    # How it follows the one before. Between two queues, "batch" and "submit" mean "semaphore".
    #   batch      in the same VkSubmitInfo       submit   in the next vkQueueSubmit
    #   semaphore  waits for a semaphore          fence    the host waits in between
    #   reset      the host waits, resets that same command buffer and records it again
    #   begin      likewise, with the reset that vkBeginCommandBuffer implies
    after: Link = "submit"


class Secondary(Node, frozen=True, tag="vkCmdExecuteCommands"):
    """A secondary command buffer. In a subpass, all the commands are of this type or none is."""

    commands: tuple[Step, ...]
    # Name the framebuffer in the inheritance info, which is optional.
    framebuffer: bool = False
    # With SIMULTANEOUS_USE, equal blocks in one primary are one command buffer, executed again.
    simultaneous: bool = False
    # Executed by the same call as the step after it, if that is a secondary too.
    joined: bool = False


class Conditional(Node, frozen=True, tag="vkCmdBeginConditionalRenderingEXT"):
    commands: tuple[Step, ...]
    predicate: Word
    inverted: bool = False


class Scope(Node, frozen=True, tag="scope"):
    """A state of the command buffer in which the commands under test are not allowed."""

    state: Literal["initial", "executable", "video_coding", "per_tile"]
    commands: tuple[Step, ...]


class Attachment(Data, frozen=True):
    """A view of one mip level, and how a render pass loads it. It is always stored."""

    image: Index
    level: U32 = 0
    # Array layers, or slices of a 3D image.
    base_layer: U32 = 0
    layer_count: U32 = 1
    # The view's format, if the image is mutable and it differs.
    format: str | None = None
    # A plane of a multi-planar image.
    plane: U32 | None = None
    # Use VK_IMAGE_LAYOUT_GENERAL rather than the attachment layout.
    general: bool = False
    load_op: LoadOp = "LOAD"
    stencil_load_op: LoadOp = "LOAD"
    clear: ClearValue = ClearValue()


class Subpass(Data, frozen=True):
    """A subpass; with dynamic rendering, one of the instances that suspend and resume each other."""

    commands: tuple[Step, ...] = ()
    # Positions in the render pass's attachments. None is unused, or has no view.
    colors: tuple[Index | None, ...] = ()
    # A render pass object gives both the same value. Dynamic rendering may leave one out.
    depth: Index | None = None
    stencil: Index | None = None
    view_mask: U32 = 0
    # For vkCmdSetRenderingAttachmentLocations, one for each of `colors`.
    locations: tuple[Index | None, ...] | None = None
    # Say that there is no depth or stencil with a null pointer, rather than with an unused attachment.
    null_depth_stencil: bool = False


class RenderPass(Node, frozen=True, tag="vkCmdBeginRenderPass"):
    attachments: tuple[Attachment, ...]
    area: Rect
    subpasses: tuple[Subpass, ...]
    layers: U32 = 1
    # Use vkCmdBeginRendering. Its subpasses then differ only in their commands.
    dynamic: bool = False
    # Commands recorded while dynamic rendering is suspended after the first subpass, which breaks a rule.
    suspended: tuple[Step, ...] = ()

    @property
    def name(self) -> str:
        return "vkCmdBeginRendering" if self.dynamic else "vkCmdBeginRenderPass"


Step = (
    FillBuffer
    | UpdateBuffer
    | CopyBuffer
    | CopyBuffer2
    | FillMemory
    | UpdateMemory
    | CopyMemory
    | ClearColorImage
    | ClearDepthStencilImage
    | ClearAttachments
    | Transition
    | Draw
    | Dispatch
    | Primary
    | Secondary
    | Conditional
    | Scope
    | RenderPass
)


class Case(Data, frozen=True):
    commands: tuple[Step, ...]
    memories: tuple[Memory, ...] = ()
    buffers: tuple[Buffer, ...] = ()
    images: tuple[Image, ...] = ()
    # Decides the first contents of every resource.
    seed: U32 = 0
    # The queue family. Without one, the device's most capable.
    family: Index | None = None
    protected: bool = False
    device: DeviceKind = "default"
    # Barriers use vkCmdPipelineBarrier2, and submissions vkQueueSubmit2.
    synchronization2: bool = False
    # Barriers name the exact buffer ranges and subresources, or are global memory barriers.
    barriers: Literal["exact", "global"] = "exact"
    # Cases that run first in the same batch, for a bug that does not show without them.
    preceding: tuple[Case, ...] = ()

    @property
    def primaries(self) -> tuple[Primary, ...]:
        explicit = tuple(step for step in self.commands if isinstance(step, Primary))
        return explicit or (Primary(self.commands),)

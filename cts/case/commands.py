"""Every command under test and every probe, gathered from the modules of their families."""

import re
from typing import get_args

from cts.case.attachment_clears import ClearAttachment, ClearAttachments, ClearRect
from cts.case.buffers import (
    AddressRange,
    BufferCommand,
    CopyBuffer,
    CopyBuffer2,
    CopyMemory,
    FillBuffer,
    FillMemory,
    MemoryRegion,
    Region,
    UpdateBuffer,
    UpdateMemory,
    address_ranges,
)
from cts.case.data import ClearValue, Rect, UpdateData
from cts.case.image_clears import ClearColorImage, ClearDepthStencilImage
from cts.case.probes import Dispatch, Draw, Transition
from cts.case.resources import Range
from cts.case.step import Command, Node, Spoil

__all__ = [
    "BUFFER_COMMANDS",
    "COMMANDS",
    "COMMAND_NAMES",
    "AddressRange",
    "AnyCommand",
    "ClearAttachment",
    "ClearAttachments",
    "ClearColorImage",
    "ClearDepthStencilImage",
    "ClearRect",
    "ClearValue",
    "Command",
    "CopyBuffer",
    "CopyBuffer2",
    "CopyMemory",
    "Dispatch",
    "Draw",
    "FillBuffer",
    "FillMemory",
    "MemoryRegion",
    "Node",
    "Range",
    "Rect",
    "Region",
    "Spoil",
    "Transition",
    "UpdateBuffer",
    "UpdateData",
    "UpdateMemory",
    "address_ranges",
]

AnyCommand = BufferCommand | ClearColorImage | ClearDepthStencilImage | ClearAttachments
BUFFER_COMMANDS: tuple[type[Command], ...] = get_args(BufferCommand)
COMMANDS: tuple[type[Command], ...] = get_args(AnyCommand)
# Each command's name in Vulkan, by its name in snake case, which test IDs hold.
COMMAND_NAMES = {
    re.sub(r"\B(?=[A-Z])", "_", command.__name__).lower(): str(command.__struct_config__.tag)
    for command in COMMANDS
}

"""What the calls of all families share: clear values, and the ways to corrupt a call."""

from collections.abc import Callable
from typing import Any

from cts.case.data import ClearValue, Color, as_float, bits
from cts.case.step import Command, Spoil
from cts.drivers.adapter.api import NULL, Api, Handle, K
from cts.drivers.adapter.resources import Resources

# Records one command into a command buffer. It scrubs whatever the call points to as soon as the call
# returns, since a driver must have taken its copy.
RecordCommand = Callable[[Api, Handle, Resources, Any], None]


def clear_value(value: ClearValue, color: bool) -> dict[str, Any]:
    """The members of a VkClearValue."""
    if color:
        return {"color": color_value(value.color)}
    return {"depthStencil": {"depth": as_float(bits(value.depth)), "stencil": bits(value.stencil)}}


def color_value(words: Color) -> dict[str, list[int]]:
    return {"uint32": [bits(word) for word in words]}


def pointer(command: Command, name: Spoil, value: Handle) -> Handle:
    return NULL if name in command.spoil else value


def header(vk: Api, command: Command, s_type: Spoil, p_next: Spoil) -> dict[str, Any]:
    """The members to spoil. No command here takes a VkMemoryBarrier, alone or in a chain."""
    members: dict[str, Any] = {}
    if s_type in command.spoil:
        members["sType"] = K.VK_STRUCTURE_TYPE_MEMORY_BARRIER
    if p_next in command.spoil:
        members["pNext"] = vk.struct("VkMemoryBarrier")
    return members


def regions_array(vk: Api, command: Command, kind: str, regions: list[dict[str, Any]], key: int) -> Handle:
    """`key` is any number of the command's own, and picks the element to spoil."""
    if command.spoil and regions:
        regions[key % len(regions)] |= header(vk, command, "pRegions.sType", "pRegions.pNext")
    return vk.structs(kind, regions)

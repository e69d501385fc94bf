"""Decides which valid-usage rules a case breaks, in unbounded integers."""

from collections.abc import Callable
from typing import Any

import msgspec

from cts.case import commands
from cts.case.capabilities import Capabilities
from cts.case.program import Case
from cts.case.walk import Path, Site, walk
from cts.reference.rules import addresses, attachments, buffers, common, images
from cts.reference.rules.table import RULES, Call, Found, Rules

__all__ = ["PRECEDING", "RULES", "UNREACHABLE", "Broken", "broken_at", "broken_rules"]

# A path into `Case.preceding` starts with this and the position of the case.
PRECEDING = -2

UNREACHABLE = {
    "VUID-vkCmdClearAttachments-aspectMask-09298": (
        "An external format resolve needs an Android hardware buffer."
    ),
    "VUID-vkCmdCopyMemoryKHR-pCopyMemoryInfo-parameter": (
        "The pointer may be NULL, and a fault in the structure breaks a rule of its own."
    ),
}


class Broken(msgspec.Struct, frozen=True):
    vuid: str
    path: Path
    command: str
    # False where the specification leaves it open: a layer may then report the rule or not.
    certain: bool = True


_Judge = Callable[[Found, Any, Call], None]
_COMMANDS: dict[type, tuple[Rules[commands.Command, Call], _Judge]] = {
    commands.FillBuffer: (common.state_rules("vkCmdFillBuffer"), buffers.judge_fill),
    commands.UpdateBuffer: (common.state_rules("vkCmdUpdateBuffer"), buffers.judge_update),
    commands.CopyBuffer: (common.state_rules("vkCmdCopyBuffer"), buffers.COPY.judge),
    commands.CopyBuffer2: (common.state_rules("vkCmdCopyBuffer2"), buffers.judge_copy2),
    commands.FillMemory: (common.state_rules("vkCmdFillMemoryKHR"), addresses.judge_fill),
    commands.UpdateMemory: (common.state_rules("vkCmdUpdateMemoryKHR"), addresses.judge_update),
    commands.CopyMemory: (common.state_rules("vkCmdCopyMemoryKHR"), addresses.judge_copy),
    commands.ClearColorImage: (
        common.state_rules("vkCmdClearColorImage", common.pool_lacks_graphics_and_compute),
        images.judge_color,
    ),
    commands.ClearDepthStencilImage: (
        common.state_rules("vkCmdClearDepthStencilImage", common.pool_lacks_graphics),
        images.judge_depth_stencil,
    ),
    commands.ClearAttachments: (
        common.state_rules("vkCmdClearAttachments", common.pool_lacks_graphics, common.outside_render_pass),
        attachments.judge,
    ),
}


def broken_rules(case: Case, caps: Capabilities) -> list[Broken]:
    """Each rule once for each command that breaks it, for a well-formed case that the device supports.

    A case with any entry, certain or not, must not be executed.
    """
    return broken_at(walk(case), case, caps)


def broken_at(sites: list[Site], case: Case, caps: Capabilities) -> list[Broken]:
    """`broken_rules`, for a caller that has walked the case already."""
    broken: list[Broken] = []
    for position, earlier in enumerate(case.preceding):
        for each in broken_rules(earlier, caps):
            broken.append(msgspec.structs.replace(each, path=(PRECEDING, position, *each.path)))
    enabled = caps.enabled(case.device)
    usual_family = caps.default_family if case.family is None else case.family
    for site in sites:
        command, primary = site.step, site.context.primary
        if not isinstance(command, commands.Command):
            continue
        family = usual_family if primary is None or primary.family is None else primary.family
        call = Call(case, enabled, site.context, caps.families[family])
        state, judge = _COMMANDS[type(command)]
        found: Found = {}
        state.judge(found, True, command, call)
        judge(found, command, call)
        if found:
            if "commandBuffer" in command.spoil:
                found = _without_a_command_buffer(found, command.name)
            broken += [Broken(vuid, site.path, command.name, certain) for vuid, certain in found.items()]
    return broken


def _without_a_command_buffer(found: Found, command: str) -> Found:
    """Nothing else can be checked once the first parameter is wrong."""
    doubtful = dict.fromkeys(found, False)
    if (parent := f"VUID-{command}-commonparent") in RULES:
        doubtful[parent] = False
    return doubtful | {f"VUID-{command}-commandBuffer-parameter": True}

"""Turns a command and its resources into a case, in a context that varies but breaks nothing."""

from typing import Literal

import msgspec
from msgspec.structs import replace

from cts.case import commands as cmd
from cts.case.capabilities import Capabilities
from cts.case.program import Case, Conditional, DeviceKind, Primary, RenderPass, Scope, Secondary, Step
from cts.case.resources import Buffer, Image, Memory
from cts.spec.formats import FORMATS
from cts.strategies.choices import Choices

AnyCommand = (
    cmd.FillBuffer
    | cmd.UpdateBuffer
    | cmd.CopyBuffer
    | cmd.FillMemory
    | cmd.UpdateMemory
    | cmd.CopyMemory
    | cmd.ClearColorImage
    | cmd.ClearDepthStencilImage
    | cmd.ClearAttachments
)
_NEWER_COMMANDS = (cmd.CopyBuffer2, cmd.FillMemory, cmd.UpdateMemory, cmd.CopyMemory)


class Draft(msgspec.Struct, frozen=True):
    """One command, with as much of its context as matters to a rule."""

    command: AnyCommand
    # Their memory is made to fit.
    buffers: tuple[Buffer, ...] = ()
    images: tuple[Image, ...] = ()
    # The command goes into its last subpass, unless `place` says otherwise.
    render_pass: RenderPass | None = None
    place: Literal["inside", "before", "after", "suspended"] = "inside"
    scope: Literal["initial", "executable", "video_coding", "per_tile"] | None = None
    protected: bool = False
    # Without these, any that suit.
    family: int | None = None
    device: DeviceKind | None = None


class _Setting(msgspec.Struct, frozen=True):
    """What a broken case and its control have in common."""

    family: int
    device: DeviceKind
    secondary: Secondary | None
    conditional: Conditional | None
    explicit_primary: bool


def suitable_families(command: type, caps: Capabilities) -> tuple[int, ...]:
    """The queue families that may record this command."""
    if command in (cmd.ClearAttachments, cmd.ClearDepthStencilImage):
        return caps.families_with("GRAPHICS")
    old_fill = command is cmd.FillBuffer and "VK_KHR_maintenance1" not in caps.features
    if command is cmd.ClearColorImage or old_fill:
        return caps.families_with("GRAPHICS", "COMPUTE")
    return caps.families_with("GRAPHICS", "COMPUTE", "TRANSFER")


def stage(broken: Draft, control: Draft, caps: Capabilities, choose: Choices) -> tuple[Case, Case]:
    drafts = (broken, control)
    family = choose.pick(_families(drafts, caps))
    used = {family if draft.family is None else draft.family for draft in drafts}
    shading = used <= set(caps.families_with("GRAPHICS", "COMPUTE"))

    device: DeviceKind = "default"
    if any(map(_needs_rare_features, drafts)):
        device = "all_features"
    elif shading and all(map(_fits_vulkan_1_0, drafts)) and choose.chance(0.1):
        device = "1.0"

    secondary = conditional = None
    if not any(draft.scope or draft.place == "suspended" for draft in drafts):
        if all(caps.families[each].transfers for each in used) and choose.chance(0.3):
            secondary = Secondary((), framebuffer=broken.render_pass is not None and choose.chance(0.5))
        features = [caps.enabled(draft.device or device).features for draft in drafts]
        if shading and all("conditionalRendering" in each for each in features) and choose.chance(0.1):
            conditional = Conditional((), choose.below(2))
    setting = _Setting(family, device, secondary, conditional, choose.chance(0.15))
    return _case(broken, setting, caps), _case(control, setting, caps)


def _families(drafts: tuple[Draft, Draft], caps: Capabilities) -> list[int]:
    """The default family first, since it is the simplest."""
    wanted = {"GRAPHICS" for draft in drafts if draft.render_pass}
    wanted |= {"PROTECTED" for draft in drafts if draft.protected}
    suitable = suitable_families(type(drafts[0].command), caps)
    return [caps.default_family, *(each for each in suitable if wanted <= set(caps.families[each].flags))]


def _needs_rare_features(draft: Draft) -> bool:
    flags = [buffer.flags for buffer in draft.buffers] + [image.flags for image in draft.images]
    protected = draft.protected or any("PROTECTED" in each for each in flags)
    return protected or draft.scope in ("video_coding", "per_tile")


def _fits_vulkan_1_0(draft: Draft) -> bool:
    passes = [draft.render_pass] if draft.render_pass else []
    return not (
        isinstance(draft.command, _NEWER_COMMANDS)
        or any(each.dynamic or each.subpasses[0].view_mask for each in passes)
        or any(image.stencil_usage or FORMATS[image.format].requires for image in draft.images)
    )


def _memories(buffers: tuple[Buffer, ...]) -> tuple[Memory, ...]:
    ends = [(buffer.memory, buffer.offset + buffer.size) for buffer in buffers if buffer.memory is not None]
    ends += [(bind.memory, bind.memory_offset + bind.size) for buffer in buffers for bind in buffer.binds]
    count = max((memory + 1 for memory, _ in ends), default=0)
    return tuple(
        Memory(max((end for memory, end in ends if memory == index), default=4)) for index in range(count)
    )


def _case(draft: Draft, setting: _Setting, caps: Capabilities) -> Case:
    steps: tuple[Step, ...] = (draft.command,)
    if draft.scope is not None:
        steps = (Scope(draft.scope, steps),)
    if setting.conditional is not None:
        steps = (replace(setting.conditional, commands=steps),)
    if setting.secondary is not None:
        in_object = (
            draft.render_pass is not None and not draft.render_pass.dynamic and draft.place == "inside"
        )
        steps = (Secondary(steps, framebuffer=setting.secondary.framebuffer and in_object),)
    if draft.render_pass is not None:
        steps = _around(steps, draft.render_pass, draft.place)
    chosen = setting.family if draft.family is None else draft.family
    family = None if chosen == caps.default_family else chosen
    if setting.explicit_primary:
        steps, family = (Primary(steps, family),), None
    return Case(
        steps,
        _memories(draft.buffers),
        draft.buffers,
        draft.images,
        family=family,
        protected=draft.protected,
        device=draft.device or setting.device,
    )


def _around(steps: tuple[Step, ...], render_pass: RenderPass, place: str) -> tuple[Step, ...]:
    if place == "before":
        return (*steps, render_pass)
    if place == "after":
        return (render_pass, *steps)
    if place == "suspended":
        return (replace(render_pass, suspended=steps),)
    *earlier, last = render_pass.subpasses
    return (replace(render_pass, subpasses=(*earlier, replace(last, commands=steps))),)

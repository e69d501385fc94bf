"""Breakers for the rules that every command has about its command buffer."""

from collections.abc import Iterator
from functools import partial

from msgspec.structs import replace

from cts.case import commands as cmd
from cts.case.capabilities import Capabilities
from cts.strategies.choices import Choices
from cts.strategies.invalid.breaker import Breaker, Drafts, Need, breaker, feature, given, graphics
from cts.strategies.invalid.clears import clear, scene
from cts.strategies.invalid.staging import Draft, suitable_families
from cts.strategies.invalid.transfers import exists, name, transfer

Kind = type[cmd.Command]


def _valid(kind: Kind, caps: Capabilities, choose: Choices) -> Draft:
    if kind is cmd.ClearAttachments:
        return scene(caps, choose).draft()
    if issubclass(kind, cmd.ClearColorImage | cmd.ClearDepthStencilImage):
        return clear(kind, caps, choose).draft()
    return transfer(kind, caps, choose).draft()


def _with_render_pass(kind: Kind, caps: Capabilities, choose: Choices, dynamic: bool | None = None) -> Draft:
    """Valid: vkCmdClearAttachments is inside the render pass, and any other command next to it."""
    around = scene(caps, choose, dynamic=dynamic)
    if kind is cmd.ClearAttachments:
        return around.draft()
    draft = _valid(kind, caps, choose)
    views = tuple(
        replace(each, image=each.image + len(draft.images)) for each in around.render_pass.attachments
    )
    return replace(
        draft,
        images=draft.images + around.images,
        render_pass=replace(around.render_pass, attachments=views),
        place="before" if choose.chance(0.5) else "after",
    )


def not_a_command_buffer(kind: Kind, caps: Capabilities, choose: Choices) -> Drafts:
    draft = _valid(kind, caps, choose)
    return replace(draft, command=replace(draft.command, spoil=("commandBuffer",))), draft


def not_recording(kind: Kind, caps: Capabilities, choose: Choices) -> Drafts:
    draft = _valid(kind, caps, choose)
    return replace(draft, render_pass=None, scope="executable" if choose.chance(0.5) else "initial"), draft


def _unsuitable_families(kind: Kind, caps: Capabilities) -> list[int]:
    # A transfer-only family that cannot fill yet has a rule of its own.
    suitable = suitable_families(cmd.UpdateBuffer if kind is cmd.FillBuffer else kind, caps)
    return [each for each in range(len(caps.families)) if each not in suitable]


def wrong_family(kind: Kind, caps: Capabilities, choose: Choices) -> Drafts:
    draft = _valid(kind, caps, choose)
    return replace(draft, render_pass=None, family=choose.pick(_unsuitable_families(kind, caps))), draft


def wrong_side_of_render_pass(kind: Kind, caps: Capabilities, choose: Choices) -> Drafts:
    draft = _with_render_pass(kind, caps, choose)
    if draft.place != "inside":
        return replace(draft, place="inside"), draft
    return replace(draft, place="before" if choose.chance(0.5) else "after"), draft


def suspended(kind: Kind, caps: Capabilities, choose: Choices) -> Drafts:
    draft = _with_render_pass(kind, caps, choose, dynamic=True)
    assert draft.render_pass is not None
    subpasses = draft.render_pass.subpasses[-1:] * choose.between(2, 3)
    draft = replace(draft, render_pass=replace(draft.render_pass, subpasses=subpasses))
    return replace(draft, place="suspended"), draft


def _video_families(caps: Capabilities) -> tuple[int, ...]:
    return caps.families_with("VIDEO_DECODE", "VIDEO_ENCODE")


def in_video_coding_scope(kind: Kind, caps: Capabilities, choose: Choices) -> Drafts:
    draft = _valid(kind, caps, choose)
    both = [each for each in _video_families(caps) if each in suitable_families(kind, caps)]
    family = choose.pick(both or _video_families(caps))
    broken = replace(draft, render_pass=None, scope="video_coding", family=family)
    return broken, replace(draft, family=family) if both else draft


def _of_command(kind: Kind) -> Iterator[Breaker]:
    needs: tuple[Need, ...] = (exists(kind),)
    if kind in (cmd.ClearAttachments, cmd.ClearDepthStencilImage):
        needs += (graphics,)
    # In these states no render pass can be active.
    no_pass = ("renderpass",) if kind is cmd.ClearAttachments else ()
    each = partial(breaker, name(kind))
    weak_family = given(partial(_unsuitable_families, kind), "a queue family that cannot record the command")
    video = (feature("VK_KHR_video_queue"), given(_video_families, "a video queue"))
    yield each("commandBuffer-parameter", partial(not_a_command_buffer, kind), *needs)
    yield each("commandBuffer-recording", partial(not_recording, kind), *needs)
    yield each("commandBuffer-cmdpool", partial(wrong_family, kind), *needs, weak_family, also=no_pass)
    yield each("renderpass", partial(wrong_side_of_render_pass, kind), *needs, graphics)
    yield each(
        "suspended", partial(suspended, kind), *needs, graphics, feature("dynamicRendering"), also=no_pass
    )
    also = ("commandBuffer-cmdpool", *no_pass)
    yield each("videocoding", partial(in_video_coding_scope, kind), *needs, *video, also=also)


def breakers() -> Iterator[Breaker]:
    for kind in cmd.COMMANDS:
        yield from _of_command(kind)

"""For each valid-usage rule, a generator of cases that break it, each with a valid control.

The families give their own rules. Those that every command has about its command buffer are here.
"""

from collections.abc import Iterator
from functools import partial
from itertools import chain

from msgspec.structs import replace

from cts.case import commands as cmd
from cts.case.capabilities import Capabilities
from cts.case.hazards import Destroy
from cts.strategies.attachment_clears import invalid as attachment_clears
from cts.strategies.attachment_clears.editable import pass_clear
from cts.strategies.buffers import invalid as buffers
from cts.strategies.buffers import invalid_addresses as addresses
from cts.strategies.buffers.transfer import transfer
from cts.strategies.buffers.valid import BY_ADDRESS, Kind
from cts.strategies.choices import Choices
from cts.strategies.families import SUPPORT
from cts.strategies.hazards import HAZARD_VIOLATIONS
from cts.strategies.image_clears import invalid as image_clears
from cts.strategies.image_clears.editable import clear
from cts.strategies.image_clears.valid import ImageClear
from cts.strategies.image_transfers import invalid as image_transfers
from cts.strategies.image_transfers.support import SUPPORT as IMAGE_TRANSFERS
from cts.strategies.violation import (
    CommandSetup,
    Need,
    Setups,
    Violation,
    exists,
    feature,
    graphics,
    name,
    needing,
    suitable_families,
    violation,
)


def _valid(kind: Kind, caps: Capabilities, choose: Choices) -> CommandSetup:
    if kind is cmd.ClearAttachments:
        return pass_clear(caps, choose).setup()
    if issubclass(kind, ImageClear):
        return clear(kind, caps, choose).setup()
    if kind in IMAGE_TRANSFERS:
        return image_transfers.valid(kind, caps, choose)
    return transfer(kind, caps, choose).setup()


def _with_render_pass(
    kind: Kind, caps: Capabilities, choose: Choices, dynamic: bool | None = None
) -> CommandSetup:
    """Valid: vkCmdClearAttachments is inside the render pass, and any other command next to it."""
    around = pass_clear(caps, choose, dynamic=dynamic)
    if kind is cmd.ClearAttachments:
        return around.setup()
    setup = _valid(kind, caps, choose)
    views = tuple(
        replace(each, image=each.image + len(setup.images)) for each in around.render_pass.attachments
    )
    return replace(
        setup,
        images=setup.images + around.images,
        render_pass=replace(around.render_pass, attachments=views),
        place=choose.turn(("after", "before")),
    )


def not_a_command_buffer(kind: Kind, caps: Capabilities, choose: Choices) -> Setups:
    setup = _valid(kind, caps, choose)
    return replace(setup, command=replace(setup.command, spoil=("commandBuffer",))), setup


def not_recording(kind: Kind, caps: Capabilities, choose: Choices) -> Setups:
    setup = _valid(kind, caps, choose)
    return replace(setup, render_pass=None, scope=choose.way(("initial", "executable"))), setup


def _unsuitable_families(kind: Kind, caps: Capabilities) -> list[int]:
    # A transfer-only family that cannot fill yet has a rule of its own.
    suitable = caps.families_with(*SUPPORT[kind].queues)
    return [each for each in range(len(caps.families)) if each not in suitable]


def wrong_family(kind: Kind, caps: Capabilities, choose: Choices) -> Setups:
    setup = _valid(kind, caps, choose)
    return replace(setup, render_pass=None, family=choose.way(_unsuitable_families(kind, caps))), setup


def wrong_side_of_render_pass(kind: Kind, caps: Capabilities, choose: Choices) -> Setups:
    setup = _with_render_pass(kind, caps, choose)
    if setup.place != "inside":
        return replace(setup, place="inside"), setup
    return replace(setup, place=choose.way(("after", "before"))), setup


def suspended(kind: Kind, caps: Capabilities, choose: Choices) -> Setups:
    setup = _with_render_pass(kind, caps, choose, dynamic=True)
    assert setup.render_pass is not None
    subpasses = setup.render_pass.subpasses[-1:] * choose.between(2, 3)
    setup = replace(setup, render_pass=replace(setup.render_pass, subpasses=subpasses))
    return replace(setup, place="suspended"), setup


def _video_families(caps: Capabilities) -> tuple[int, ...]:
    return caps.families_with("VIDEO_DECODE", "VIDEO_ENCODE")


def in_video_coding_scope(kind: Kind, caps: Capabilities, choose: Choices) -> Setups:
    setup = _valid(kind, caps, choose)
    both = [each for each in _video_families(caps) if each in suitable_families(kind, caps)]
    family = choose.pick(both or _video_families(caps))
    broken = replace(setup, render_pass=None, scope="video_coding", family=family)
    return broken, replace(setup, family=family) if both else setup


def _of_command(kind: Kind) -> Iterator[Violation]:
    needs: tuple[Need, ...] = (exists(kind),)
    if SUPPORT[kind].queues == ("GRAPHICS",):
        needs += (graphics,)
    if kind in IMAGE_TRANSFERS:
        needs += (partial(image_transfers.lacks_any, kind),)
    # In these states no render pass can be active.
    no_pass = ("renderpass",) if kind is cmd.ClearAttachments else ()
    each = partial(violation, name(kind), brief=kind in IMAGE_TRANSFERS)
    weak_family = needing(
        partial(_unsuitable_families, kind), "a queue family that cannot record the command"
    )
    video = (feature("VK_KHR_video_queue"), needing(_video_families, "a video queue"))
    yield each("commandBuffer-parameter", partial(not_a_command_buffer, kind), *needs)
    yield each("commandBuffer-recording", partial(not_recording, kind), *needs)
    yield each("commandBuffer-cmdpool", partial(wrong_family, kind), *needs, weak_family, also=no_pass)
    yield each("renderpass", partial(wrong_side_of_render_pass, kind), *needs, graphics)
    yield each(
        "suspended", partial(suspended, kind), *needs, graphics, feature("dynamicRendering"), also=no_pass
    )
    also = ("commandBuffer-cmdpool", *no_pass)
    yield each("videocoding", partial(in_video_coding_scope, kind), *needs, *video, also=also)


def destroyed_before_submission(kind: Kind, caps: Capabilities, choose: Choices) -> Setups:
    """The control destroys a resource that the command does not use."""
    setup = _valid(kind, caps, choose)
    of_buffer = bool(setup.buffers) and not (bool(setup.images) and choose.way((False, True)))
    field, used = ("buffer", setup.buffers) if of_buffer else ("image", setup.images)
    # Of the images of a render pass, the first and the last.
    index = choose.way((0, len(used) - 1)[: 1 if issubclass(kind, ImageClear) else 2])
    spare = replace(used[0], memory=None, offset=0, flags=(), binds=()) if of_buffer else used[0]
    setup = replace(setup, **{f"{field}s": (*used, spare)})
    broken, control = (replace(setup, then=Destroy(**{field: each})) for each in (index, len(used)))
    return broken, control


def _destructions() -> Iterator[tuple[str, Violation]]:
    for word, kind in zip(cmd.COMMAND_NAMES, cmd.COMMANDS, strict=True):
        if kind not in BY_ADDRESS:
            vuid = "VUID-vkQueueSubmit-pCommandBuffers-00070"
            null = needing(lambda caps: caps.identity.is_null, "the null driver, since the case is submitted")
            brief = kind in IMAGE_TRANSFERS
            needs: tuple[Need, ...] = (
                exists(kind),
                null,
                *[partial(image_transfers.lacks_any, kind)] * brief,
            )
            make = partial(destroyed_before_submission, kind)
            yield f"{word}-destroyed", Violation(vuid, make, needs, at_submit=True, brief=brief)


# Hazards, and rules of the calls around a command, by the names of their tests.
UNCOUNTED: dict[str, Violation] = {
    **HAZARD_VIOLATIONS,
    **dict(_destructions()),
    **dict(attachment_clears.inheritances()),
}

VIOLATIONS: dict[str, Violation] = {
    each.vuid: each
    for each in chain(
        *(
            family.violations()
            for family in (buffers, addresses, image_clears, attachment_clears, image_transfers)
        ),
        *map(_of_command, cmd.COMMANDS),
    )
}

_BOUNDS = (
    *("00024", "00027", "00032", "00033", "00037", "00113", "00114", "00115", "00116", "00117", "12482"),
    *("01470", "01692", "01472", "01693", "01474", "01694", "01476", "01695"),
    *("00016", "06937", "07271", "00022", "11365", "13007", "13008", "13015"),
)
# The rules that bound a number, and so have many more values worth trying than the others.
BOUNDS = frozenset(vuid for vuid in VIOLATIONS if vuid.endswith(_BOUNDS))

"""Predicates that several commands share: command buffer state, handles, protection and pointers."""

from collections.abc import Callable, Sized

from cts.case.commands import Command, Spoil
from cts.case.resources import Buffer, Image
from cts.reference.rules.table import MAYBE, Breach, Call, Rules, maybe

Resource = Buffer | Image


def not_a_command_buffer(command: Command, call: Call) -> Breach:
    return "commandBuffer" in command.spoil


def not_recording(command: Command, call: Call) -> Breach:
    scope = call.context.scope
    return scope is not None and scope.state in ("initial", "executable")


def inside_render_pass(command: Command, call: Call) -> Breach:
    return call.context.render_pass is not None


def outside_render_pass(command: Command, call: Call) -> Breach:
    if call.context.render_pass is not None:
        return False
    # A command buffer that is not recording has no render pass state to speak of.
    return MAYBE if not_recording(command, call) else True


def between_suspended_passes(command: Command, call: Call) -> Breach:
    return call.context.suspended


def in_video_coding_scope(command: Command, call: Call) -> Breach:
    scope = call.context.scope
    return scope is not None and scope.state == "video_coding"


def pool_cannot_transfer(command: Command, call: Call) -> Breach:
    # Graphics and compute families can transfer whether or not they say so (VkQueueFlagBits).
    flags = call.family.flags
    return "GRAPHICS" not in flags and "COMPUTE" not in flags and "TRANSFER" not in flags


def pool_lacks_graphics_and_compute(command: Command, call: Call) -> Breach:
    return "GRAPHICS" not in call.family.flags and "COMPUTE" not in call.family.flags


def pool_lacks_graphics(command: Command, call: Call) -> Breach:
    return "GRAPHICS" not in call.family.flags


def state_rules(
    owner: str,
    wrong_pool: Callable[[Command, Call], Breach] = pool_cannot_transfer,
    wrong_side: Callable[[Command, Call], Breach] = inside_render_pass,
) -> Rules[Command, Call]:
    """The implicit rules that every command has for its command buffer."""
    return Rules(
        owner,
        {
            "commandBuffer-parameter": not_a_command_buffer,
            "commandBuffer-recording": not_recording,
            "commandBuffer-cmdpool": wrong_pool,
            "renderpass": wrong_side,
            "suspended": between_suspended_passes,
            "videocoding": in_video_coding_scope,
        },
    )


def invalid_handle(resource: Resource, call: Call) -> Breach:
    # Another device's object is a valid handle, but not one that this device can know.
    return MAYBE if resource.handle == "foreign" else resource.handle != "valid"


def other_parent(resource: Resource, call: Call) -> Breach:
    # A null or destroyed handle has no parent at all.
    return resource.handle != "valid" and (resource.handle == "foreign" or MAYBE)


def handle_rules(owner: str, parameter: str) -> Rules[Resource, Call]:
    """The implicit rules of a command's only buffer or image."""
    return Rules(owner, {f"{parameter}-parameter": invalid_handle, "commonparent": other_parent})


def protected_in_unprotected(resource: Resource, call: Call) -> Breach:
    return "PROTECTED" in resource.flags and call.unprotected_strictly


def unprotected_in_protected(resource: Resource, call: Call) -> Breach:
    return call.case.protected and call.protected_strictly and "PROTECTED" not in resource.flags


def lacks_transfer_src(resource: Resource, call: Call) -> Breach:
    return "TRANSFER_SRC" not in resource.usage


def lacks_transfer_dst(resource: Resource, call: Call) -> Breach:
    return "TRANSFER_DST" not in resource.usage


def spoiled(member: Spoil) -> Callable[[Command], Breach]:
    """The predicate for a NULL pointer, a wrong sType or a pNext that should be NULL."""

    def is_spoiled(command: Command) -> Breach:
        return member in command.spoil

    return is_spoiled


def null_array(command: Command, pointer: Spoil, length: Sized | int) -> Breach:
    """An empty array breaks its length rule, and then it is open what the pointer must be."""
    return pointer in command.spoil if length else MAYBE


def exceeds_rest(offset: int, size: int, total: int) -> Breach:
    """Whether size > total - offset. Past the end the difference is not a VkDeviceSize."""
    return size > total - offset if offset < total else maybe(size > total - offset)

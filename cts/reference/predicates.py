"""Predicates that several families share: of command buffers, handles, pointers, aspects and overlap."""

from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

from cts.case.capabilities import UNRESTRICTED_DEPTH
from cts.case.data import Name, Word, as_float, bits
from cts.case.resources import Buffer, Image, backing
from cts.case.step import Command, Spoil
from cts.reference.model import MAYBE, Breach, Call, Found, Rules, maybe
from cts.spec.enums import IMAGE_ASPECT, IMAGE_LAYOUT
from cts.spec.formats import FORMATS

COLOR, DEPTH, STENCIL = (IMAGE_ASPECT.value(name) for name in ("COLOR", "DEPTH", "STENCIL"))
METADATA = IMAGE_ASPECT.value("METADATA")
PLANES = IMAGE_ASPECT.mask(tuple(f"PLANE_{index}" for index in range(3)))
MEMORY_PLANES = IMAGE_ASPECT.mask(tuple(f"MEMORY_PLANE_{index}" for index in range(4)))

# What can be corrupted in a command that takes its regions in an info structure.
INFO_SPOILS: tuple[Spoil, ...] = ("sType", "pNext", "pRegions", "pRegions.sType", "pRegions.pNext")

# Memory, first byte, and the byte after the last.
MemoryRange = tuple[int, int, int]
Resource = Buffer | Image
R = TypeVar("R", Buffer, Image)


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


def in_video_coding_scope(command: Command, call: Call) -> Breach:
    scope = call.context.scope
    return scope is not None and scope.state == "video_coding"


def state_rules(owner: str, queues: tuple[str, ...], in_render_pass: bool) -> Rules[Command, Call]:
    """The implicit rules that every command has for its command buffer."""
    wanted = frozenset(queues)
    return Rules(
        owner,
        {
            "commandBuffer-parameter": lambda command, _: "commandBuffer" in command.spoil,
            "commandBuffer-recording": not_recording,
            "commandBuffer-cmdpool": lambda command, call: wanted.isdisjoint(call.family.flags),
            "renderpass": outside_render_pass if in_render_pass else inside_render_pass,
            "suspended": lambda _, call: call.context.suspended,
            "videocoding": in_video_coding_scope,
        },
    )


def invalid_handle(resource: Resource, call: Call) -> Breach:
    # Another device's object is a valid handle, but not one that this device can know.
    return MAYBE if resource.handle == "foreign" else resource.handle != "valid"


def other_parent(resource: Resource, call: Call) -> Breach:
    # A null or destroyed handle has no parent at all.
    return resource.handle != "valid" and (resource.handle == "foreign" or MAYBE)


class ResourceRules(Generic[R]):
    """The rules about a command's only buffer or image, with the implicit ones about its handle."""

    def __init__(self, owner: str, parameter: str, rules: dict[str, Callable[[R, Call], Breach]]) -> None:
        self._handle = Rules(owner, {f"{parameter}-parameter": invalid_handle, "commonparent": other_parent})
        self._rules: Rules[R, Call] = Rules(owner, rules)

    def judge(self, found: Found, resource: R, call: Call) -> bool:
        """Whether the handle is valid, without which other rules about the resource are in doubt."""
        if not (known := resource.handle == "valid"):
            self._handle.judge(found, True, resource, call)
        self._rules.judge(found, known, resource, call)
        return known


def protected_in_unprotected(resource: Resource, call: Call) -> Breach:
    return "PROTECTED" in resource.flags and call.unprotected_strictly


def unprotected_in_protected(resource: Resource, call: Call) -> Breach:
    return call.case.protected and call.protected_strictly and "PROTECTED" not in resource.flags


def lacks_transfer_src(resource: Resource, call: Call) -> Breach:
    return "TRANSFER_SRC" not in resource.usage


def lacks_transfer_dst(resource: Resource, call: Call) -> Breach:
    return "TRANSFER_DST" not in resource.usage


def unbound_image(image: Image, call: Call) -> Breach:
    return not image.bound


def format_lacks(feature: str) -> Callable[[Image, Call], Breach]:
    def lacks(image: Image, call: Call) -> Breach:
        caps = call.caps
        if caps.format_has(image.format, image.tiling, feature):
            return False
        if "VK_KHR_maintenance1" in caps.features or not feature.startswith("TRANSFER"):
            return True
        # The transfer bits came with VK_KHR_maintenance1. Before it, every supported format had them.
        return maybe(any(caps.format_has(name, "OPTIMAL", feature) for name in caps.formats))

    return lacks


def can_be_in(image: Image, layout: Name, usage: str) -> bool:
    """No valid barrier leads to some of the layouts that a broken command with this usage can name."""
    usable = usage in image.usage and usage in (image.stencil_usage or image.usage)
    return image.bound and (layout == "GENERAL" or (usable and layout == f"{usage}_OPTIMAL"))


def invalid_layout(layout: Name, call: Call) -> Breach:
    if isinstance(layout, int):
        return True
    if not (sources := IMAGE_LAYOUT.requires[layout]):
        return False
    # Which extensions the adapter enables for its own needs is not part of the case.
    version = "{}.{}".format(*call.caps.version)
    return maybe(not any(each[0].isdigit() and each <= version for each in sources))


def spoiled(member: Spoil) -> Callable[..., Breach]:
    """The predicate for a NULL pointer, a wrong sType or a pNext that should be NULL."""
    return lambda command, *_: member in command.spoil


def header_rules(s_type: Spoil = "sType", p_next: Spoil = "pNext") -> dict[str, Callable[..., Breach]]:
    return {"sType-sType": spoiled(s_type), "pNext-pNext": spoiled(p_next)}


def array_rules(pointer: Spoil, count: str, field: str) -> dict[str, Callable[..., Breach]]:
    """The rules of the array that a command has, or gives the size of, in `field`."""
    return {
        # An empty array breaks its length rule, and then it is open what the pointer must be.
        f"{pointer}-parameter": lambda command, *_: (
            pointer in command.spoil if getattr(command, field) else MAYBE
        ),
        f"{count}-arraylength": lambda command, *_: not getattr(command, field),
    }


def exceeds_rest(offset: int, size: int, total: int) -> Breach:
    """Whether size > total - offset. Past the end the difference is not a VkDeviceSize."""
    return size > total - offset if offset < total else maybe(size > total - offset)


def invalid_aspect(mask: int, call: Call) -> Breach:
    if mask & ~IMAGE_ASPECT.all:
        return True
    # Whether a bit is valid here can depend on an extension that the device merely supports. And no
    # rule forbids an empty mask, but VK_IMAGE_ASPECT_NONE is younger than the structures.
    newer = MEMORY_PLANES if call.caps.version >= (1, 1) else MEMORY_PLANES | PLANES
    return maybe(mask == 0 or mask & newer != 0)


def names_memory_plane(mask: int, call: Call) -> Breach:
    return mask & MEMORY_PLANES != 0


def depth_out_of_range(depth: Word, call: Call) -> Breach:
    return not 0.0 <= as_float(bits(depth)) <= 1.0 and UNRESTRICTED_DEPTH not in call.caps.features


def depth_rules(within: str) -> Rules[Word, Call]:
    return Rules("VkClearDepthStencilValue", {"depth-00022": depth_out_of_range}, (within,))


def wider_than_a_clear_value(format: str) -> bool:
    components = FORMATS[format].components
    return any(part.bits == 64 for part in components) and any(part.name not in "RG" for part in components)


def memory_ranges(buffer: Buffer, offset: int, size: int) -> list[MemoryRange]:
    """The memory behind the part of a range that lies inside its buffer."""
    size = min(size, buffer.size - offset)
    if size <= 0:
        return []
    if buffer.memory is not None:
        return [(buffer.memory, buffer.offset + offset, buffer.offset + offset + size)]
    return [(memory, start, start + length) for _, memory, start, length in backing(buffer, offset, size)]


def overlap_within(group: Iterable[MemoryRange]) -> bool:
    last_memory, reach = -1, 0
    for memory, start, end in sorted(group):
        if memory == last_memory and start < reach:
            return True
        last_memory, reach = memory, end
    return False


def overlap_between(one: Iterable[MemoryRange], other: Iterable[MemoryRange]) -> bool:
    """Whether the groups share a byte. Overlaps inside either group do not count."""
    left, right = sorted(one), sorted(other)
    i = j = 0
    while i < len(left) and j < len(right):
        (memory, start, end), (other_memory, other_start, other_end) = left[i], right[j]
        if (memory, end) <= (other_memory, other_start):
            i += 1
        elif (other_memory, other_end) <= (memory, start):
            j += 1
        else:
            return True
    return False

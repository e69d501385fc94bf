"""Circumstances of a layer's problem that no fact expresses. A known issue can ask for them."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count

from msgspec.structs import replace

from cts.case.capabilities import Capabilities
from cts.case.observation import Message
from cts.case.program import Case
from cts.case.resources import Buffer
from cts.case.step import BufferAccess
from cts.case.tree import get, put
from cts.case.walk import Site, located, walk
from cts.reference import rules
from cts.reference.predicates import MemoryRange, memory_ranges, overlap_between
from cts.reference.rules import broken_rules, symptoms
from cts.spec.formats import FORMATS
from cts.verdict.layer_ids import about_memory

LAYER_SYMPTOMS = {
    "through_alias": "The rule would be kept if no two buffers shared memory",
    "alias_at_other_address": "It would be kept if only buffers that share addresses shared memory",
    "alias_past_first_byte": "It would be kept without the aliases that hold no range's first byte",
    "sparse_destination": "The command writes to a sparse buffer",
    "overlap_from_bind_offset": "Source and destination would overlap if each range of an ordinary buffer "
    "began with that buffer, and the message came on submission",
    "overlap_of_whole_binds": "Source and destination would overlap if each range of a sparse buffer were "
    "widened to whole binds, and the message came on submission",
    "sum_wraps": "The rule would be kept without the rects in which a sum overflows 32 bits",
    "levels_wrap": "baseMipLevel + levelCount overflows 32 bits, in a range that leaves out some layers",
    "nothing_attached": "No element of pAttachments names an attachment that has a view",
    "within_views": "In 32-bit arithmetic, each rect's layers lie within every view that is cleared",
    "whole_size_tail": "The hazard goes when VK_WHOLE_SIZE is replaced by the size that it stands for",
    "by_address": "A false hazard goes when the device address commands are replaced by buffer commands, "
    "or a missed one is between such a command and another",
    "event_over_both_aspects": "The hazard goes when barriers replace the events, and an image has depth, "
    "stencil and several levels or layers",
    "at_submit": "The message came on submission",
    "no_transfer_usage": "VkImageCreateInfo::usage lacks TRANSFER_DST",
    "buffer_end_wraps": "It would be kept without the regions whose end in the buffer overflows 64 bits",
    "extent_wraps": "It would be kept without the regions in which an offset and extent overflow 32 bits",
    "flipped": "It would be kept without the regions of the blit that flip",
    "blocks_of_one_texel": "The format's texel blocks are single texels",
    "depth_within_layers": "The image is not 3D, and the region's z and depth would fit its array layers",
    "offset_aligned_in_texels": "The rule would be kept if the granularity of an offset counted texels, "
    "and not compressed blocks",
    "whole_level_of_an_array": "The queue family transfers only whole levels, and the image has layers",
    "extent_not_adjusted": "The destination would break the rule if the extent were in its own texels",
    "into_a_partial_block": "A region ends in a block that overhangs the destination's edge",
    "not_3d": "The rule is about a 3D image, and the image is not one",
    "remaining_between_types": "The images differ in type, and a region has VK_REMAINING_ARRAY_LAYERS",
    "overlap_across_aspects": "Source and destination would overlap if depth and stencil were one aspect",
}
# The keys of `Node.equivalents`. A hazard that goes when the same work is spelt otherwise is false.
EQUIVALENTS = ("whole_size_tail", "by_address")


def missed_symptoms(case: Case, capabilities: Capabilities, site: Site, vuid: str) -> tuple[str, ...]:
    step = site.step
    if case.barriers == "explicit":
        pairs = [
            each for each in broken_rules(case, capabilities) if (each.vuid, each.path) == (vuid, site.path)
        ]
        both = [each.step for each in walk(case) if each.path in (site.path, *(one.against for one in pairs))]
        return ("by_address",) * any("by_address" in each.equivalents(case) for each in both)
    found = list(_of_memory(case, capabilities, site, vuid)) if about_memory(vuid) else []
    if any(
        each.levels(image.levels).stop >= 2**32 and each.layers(image.layers) != range(image.layers)
        for access in step.image_accesses(case)
        for image in [case.images[access.image]]
        for each in access.ranges.values()
    ):
        found.append("levels_wrap")
    return (*found, *symptoms(site, case, capabilities, vuid))


def false_symptoms(case: Case, capabilities: Capabilities, site: Site, message: Message) -> tuple[str, ...]:
    written = [case.images[each.image] for each in site.step.image_accesses(case) if each.use.writes]
    lacking = any("TRANSFER_DST" not in image.usage for image in written)
    found = ["no_transfer_usage"] * lacking + rules.false_symptoms(site, case, capabilities, message.id)
    if message.at_submit:
        found += [name for name, widen in _WIDENINGS.items() if _would_overlap(case, site, widen)]
    return (*found, "at_submit") if message.at_submit else tuple(found)


def misjudges_set_up(case: Case, capabilities: Capabilities, message: Message) -> bool:
    """The copies that seed and read back an image can show `whole_level_of_an_array` too."""
    if message.path is not None or not message.id.endswith(("07738", "07747")):
        return False
    families = {case.family_of(each, capabilities.default_family) for each in (None, *case.primaries)}
    whole = any(capabilities.families[each].granularity == (0, 0, 0) for each in families)
    return whole and any(each.layers > 1 for each in case.images)


def spelt_otherwise(case: Case, names: Sequence[str]) -> tuple[Case, dict[str, Site]]:
    """The case with these of its steps' equivalents, and the first step that each of them changed."""
    changed: dict[str, Site] = {}
    # Backwards, so that the key paths still to come stay right.
    for at, site in reversed(located(case)):
        for name, steps in site.step.equivalents(case).items():
            if name in names:
                changed[name] = site
                siblings, position = get(case, at[:-1]), int(at[-1])
                case = put(case, at[:-1], (*siblings[:position], *steps, *siblings[position + 1 :]))
    return case, changed


def without_events_over_both_aspects(case: Case) -> Case:
    """The case itself, unless it could show that symptom."""
    if "events" in case.spellings and any(
        "STENCIL" in FORMATS[each.format].aspects[1:] and each.levels * each.layers > 1
        for each in case.images
    ):
        return replace(case, spellings=tuple(name for name in case.spellings if name != "events"))
    return case


def _of_memory(case: Case, capabilities: Capabilities, site: Site, vuid: str) -> Iterator[str]:
    def kept(sharing: Callable[[Buffer], bool]) -> bool:
        """Whether the rule would be kept if only these buffers shared memory."""
        own = count(len(case.memories))
        buffers = tuple(each if sharing(each) else _moved(each, next(own)) for each in case.buffers)
        broken = broken_rules(replace(case, buffers=buffers), capabilities, [site])
        return not any(each.vuid == vuid and each.certain for each in broken)

    def shares_addresses(buffer: Buffer) -> bool:
        # A driver adds the bind offset to the memory's address. The null driver numbers buffers instead.
        ordinary = buffer.memory is not None and "SHADER_DEVICE_ADDRESS" in buffer.usage
        return ordinary and not capabilities.identity.is_null

    def holds_first_byte(buffer: Buffer) -> bool:
        firsts = [each for used, access in accesses for each in memory_ranges(used, access.offset, 1)]
        return overlap_between(firsts, memory_ranges(buffer, 0, buffer.size))

    accesses = _buffer_accesses(case, site)
    if any(access.use.writes and buffer.binds for buffer, access in accesses):
        yield "sparse_destination"
    if kept(lambda _: False):
        if kept(shares_addresses):
            yield "alias_at_other_address"
        if kept(holds_first_byte):
            yield "alias_past_first_byte"
        yield "through_alias"


def _moved(buffer: Buffer, memory: int) -> Buffer:
    """Rules only compare the numbers of memories, so this one need not exist."""
    binds = tuple(replace(bind, memory=memory, memory_offset=bind.offset) for bind in buffer.binds)
    return replace(buffer, memory=None if buffer.memory is None else memory, binds=binds)


def _buffer_accesses(case: Case, site: Site) -> list[tuple[Buffer, BufferAccess]]:
    return [
        (case.buffers[each.buffer], each)
        for each in site.step.buffer_accesses(case)
        if each.buffer is not None
    ]


def _would_overlap(
    case: Case, site: Site, widen: Callable[[Buffer, BufferAccess], list[MemoryRange]]
) -> bool:
    accesses = _buffer_accesses(case, site)
    read, written = (
        [each for buffer, access in accesses if access.use.writes == writes for each in widen(buffer, access)]
        for writes in (False, True)
    )
    return overlap_between(read, written)


def _from_bind_offset(buffer: Buffer, access: BufferAccess) -> list[MemoryRange]:
    start = access.offset if buffer.binds else 0
    return memory_ranges(buffer, start, access.offset + access.size - start)


def _whole_binds(buffer: Buffer, access: BufferAccess) -> list[MemoryRange]:
    return memory_ranges(buffer, access.offset, access.size) + [
        (bind.memory, bind.memory_offset, bind.memory_offset + bind.size)
        for bind in buffer.binds
        if bind.offset < access.offset + access.size and access.offset < bind.offset + bind.size
    ]


_WIDENINGS = {"overlap_from_bind_offset": _from_bind_offset, "overlap_of_whole_binds": _whole_binds}

"""Circumstances of a layer's problem that no fact expresses. A known issue can ask for them."""

from collections.abc import Sequence

from msgspec.structs import replace

from cts.case.capabilities import Capabilities
from cts.case.observation import Message
from cts.case.program import Case
from cts.case.resources import Buffer
from cts.case.tree import get, put
from cts.case.walk import Site, located
from cts.reference.rules import broken_at, symptoms
from cts.verdict.layer_ids import about_memory

LAYER_SYMPTOMS = {
    "through_alias": "The rule would be kept if no two buffers shared memory",
    "sum_wraps": "The rule would be kept without the rects in which a sum overflows 32 bits",
    "levels_wrap": "baseMipLevel + levelCount overflows 32 bits, in a range that leaves out some layers",
    "nothing_attached": "No element of pAttachments names an attachment that has a view",
    "within_views": "In 32-bit arithmetic, each rect's layers lie within every view that is cleared",
    "whole_size_tail": "The hazard goes when VK_WHOLE_SIZE is replaced by the size that it stands for",
    "by_address": "The hazard goes when the device address commands are replaced by buffer commands",
    "at_submit": "The message came on submission",
    "no_transfer_usage": "VkImageCreateInfo::usage lacks TRANSFER_DST",
}
# The keys of `Node.equivalents`. A hazard that goes when the same work is spelt otherwise is false.
SPELLINGS = ("whole_size_tail", "by_address")


def missed_symptoms(case: Case, capabilities: Capabilities, site: Site, vuid: str) -> tuple[str, ...]:
    def kept(other: Case) -> bool:
        return not any(each.vuid == vuid and each.certain for each in broken_at([site], other, capabilities))

    step, found = site.step, []
    if about_memory(vuid) and kept(replace(case, buffers=tuple(map(_apart, enumerate(case.buffers))))):
        found.append("through_alias")
    if any(
        each.levels(image.levels).stop >= 2**32 and each.layers(image.layers) != range(image.layers)
        for access in step.image_accesses(case)
        for image in [case.images[access.image]]
        for each in access.ranges.values()
    ):
        found.append("levels_wrap")
    return (*found, *symptoms(site, case, capabilities, vuid))


def false_symptoms(case: Case, site: Site, message: Message) -> tuple[str, ...]:
    written = [case.images[each.image] for each in site.step.image_accesses(case) if each.use.writes]
    lacking = any("TRANSFER_DST" not in image.usage for image in written)
    return ("at_submit",) * message.at_submit + ("no_transfer_usage",) * lacking


def spelt_otherwise(case: Case, names: Sequence[str]) -> tuple[Case, dict[str, Site]]:
    """The case with these of its steps' equivalents, and the first step that each of them changed."""
    changed: dict[str, Site] = {}
    # Backwards, so that the addresses still to come stay right.
    for at, site in reversed(located(case)):
        for name, steps in site.step.equivalents(case).items():
            if name in names:
                changed[name] = site
                siblings, position = get(case, at[:-1]), int(at[-1])
                case = put(case, at[:-1], (*siblings[:position], *steps, *siblings[position + 1 :]))
    return case, changed


def _apart(numbered: tuple[int, Buffer]) -> Buffer:
    """The buffer in a memory of its own. Rules only compare these numbers, so they need not exist."""
    index, buffer = numbered
    binds = tuple(replace(bind, memory=index, memory_offset=bind.offset) for bind in buffer.binds)
    return replace(buffer, memory=None if buffer.memory is None else index, binds=binds)

"""Circumstances of a missed or false error that no fact expresses. A known issue can ask for them."""

from msgspec.structs import replace

from cts.case.capabilities import Capabilities
from cts.case.commands import ClearAttachments, ClearDepthStencilImage, CopyMemory
from cts.case.observation import Message
from cts.case.program import Case
from cts.case.resources import Buffer
from cts.case.walk import Site
from cts.reference.rules import broken_at
from cts.reference.rules.overlap import overlap_between, stretches
from cts.verdict.layer_ids import about_memory

LAYER_SYMPTOMS = {
    "through_alias": "The rule would be kept if no two buffers shared memory",
    "earlier_destination": "Each overlap is of one region's source with an earlier region's destination",
    "sum_wraps": "The rule would be kept without the rects in which a sum overflows 32 bits",
    "at_submit": "The message came on submission",
    "no_transfer_usage": "VkImageCreateInfo::usage lacks TRANSFER_DST",
}


def missed_symptoms(case: Case, capabilities: Capabilities, site: Site, vuid: str) -> tuple[str, ...]:
    def kept(other: Case, place: Site) -> bool:
        return not any(each.vuid == vuid and each.certain for each in broken_at([place], other, capabilities))

    step, found = site.step, []
    if about_memory(vuid) and kept(replace(case, buffers=tuple(map(_apart, enumerate(case.buffers)))), site):
        found.append("through_alias")
    if isinstance(step, CopyMemory) and vuid.endswith("13015") and not _overlaps_onwards(case, step):
        found.append("earlier_destination")
    if isinstance(step, ClearAttachments):
        rects = tuple(
            each
            for each in step.rects
            if each.base_layer + each.layer_count < 2**32
            and max(each.rect.x + each.rect.width, each.rect.y + each.rect.height) < 2**31
        )
        if rects != step.rects and kept(case, replace(site, step=replace(step, rects=rects))):
            found.append("sum_wraps")
    return tuple(found)


def false_symptoms(case: Case, site: Site, message: Message) -> tuple[str, ...]:
    found = ["at_submit"] * message.at_submit
    if (
        isinstance(site.step, ClearDepthStencilImage)
        and "TRANSFER_DST" not in case.images[site.step.image].usage
    ):
        found.append("no_transfer_usage")
    return tuple(found)


def _apart(numbered: tuple[int, Buffer]) -> Buffer:
    """The buffer in a memory of its own. Rules only compare these numbers, so they need not exist."""
    index, buffer = numbered
    binds = tuple(replace(bind, memory=index, memory_offset=bind.offset) for bind in buffer.binds)
    return replace(buffer, memory=None if buffer.memory is None else index, binds=binds)


def _overlaps_onwards(case: Case, copy: CopyMemory) -> bool:
    """Whether some source meets its own destination, or a range of a later region."""
    ranges = [
        [] if each.buffer is None else stretches(case.buffers[each.buffer], each.offset, each.size)
        for region in copy.regions
        for each in (region.src, region.dst)
    ]
    return any(
        overlap_between(ranges[source], [stretch for later in ranges[source + 1 :] for stretch in later])
        for source in range(0, len(ranges), 2)
    )

"""Circumstances of a layer's problem that no fact expresses. A known issue can ask for them."""

from msgspec.structs import replace

from cts.case.capabilities import Capabilities
from cts.case.commands import ClearAttachments, ClearColorImage, ClearDepthStencilImage
from cts.case.observation import Message
from cts.case.program import Case
from cts.case.resources import Buffer
from cts.case.walk import Context, Site
from cts.reference.rules import broken_at
from cts.reference.rules.attachments import cleared_by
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


def missed_symptoms(case: Case, capabilities: Capabilities, site: Site, vuid: str) -> tuple[str, ...]:
    def kept(other: Case, place: Site) -> bool:
        return not any(each.vuid == vuid and each.certain for each in broken_at([place], other, capabilities))

    step, found = site.step, []
    if about_memory(vuid) and kept(replace(case, buffers=tuple(map(_apart, enumerate(case.buffers)))), site):
        found.append("through_alias")
    if isinstance(step, ClearAttachments) and "-pRects-" in vuid:
        rects = tuple(
            each
            for each in step.rects
            if each.base_layer + each.layer_count < 2**32
            and max(each.rect.x + each.rect.width, each.rect.y + each.rect.height) < 2**32
        )
        if rects != step.rects and kept(case, replace(site, step=replace(step, rects=rects))):
            found.append("sum_wraps")
        found += _of_views(step, site.context)
    if isinstance(step, ClearColorImage | ClearDepthStencilImage):
        image = case.images[step.image]
        if any(
            each.levels(image.levels).stop >= 2**32 and each.layers(image.layers) != range(image.layers)
            for each in step.ranges
        ):
            found.append("levels_wrap")
    return tuple(found)


def _of_views(clear: ClearAttachments, context: Context) -> list[str]:
    block, subpass = context.render_pass, context.subpass
    if block is None or subpass is None:
        return []
    views = [block.attachments[slot] for each in clear.attachments for slot in cleared_by(each, subpass)]
    if not views:
        return ["nothing_attached"]
    layers = min(view.layer_count for view in views)
    inside = all(
        each.base_layer < layers and (each.base_layer + each.layer_count) % 2**32 <= layers
        for each in clear.rects
    )
    return ["within_views"] * inside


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

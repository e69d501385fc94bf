"""The rules of vkCmdClearAttachments."""

from cts.case.commands import ClearAttachment, ClearAttachments, ClearRect
from cts.case.program import Attachment, RenderPass, Subpass
from cts.case.subresources import view_format
from cts.reference.rules import common, values
from cts.reference.rules.table import Breach, Call, Found, Rules, maybe
from cts.reference.rules.values import COLOR, DEPTH, STENCIL, aspect_mask
from cts.spec.formats import FORMATS


def null_attachments(command: ClearAttachments, call: Call) -> Breach:
    return common.null_array(command, "pAttachments", command.attachments)


def null_rects(command: ClearAttachments, call: Call) -> Breach:
    return common.null_array(command, "pRects", command.rects)


def no_attachments(command: ClearAttachments, call: Call) -> Breach:
    return not command.attachments


def no_rects(command: ClearAttachments, call: Call) -> Breach:
    return not command.rects


def per_tile(command: ClearAttachments, call: Call) -> Breach:
    return call.context.scope is not None and call.context.scope.state == "per_tile"


def color_with_depth_stencil(mask: int, call: Call) -> Breach:
    return mask & COLOR != 0 and mask & (DEPTH | STENCIL) != 0


def names_metadata(mask: int, call: Call) -> Breach:
    return mask & values.METADATA != 0


def no_width(rect: ClearRect) -> Breach:
    return rect.rect.width == 0


def no_height(rect: ClearRect) -> Breach:
    return rect.rect.height == 0


def no_layers(rect: ClearRect) -> Breach:
    return rect.layer_count == 0


def outside_render_area(clear: ClearRect, render_pass: RenderPass, subpass: Subpass) -> Breach:
    rect, area = clear.rect, render_pass.area
    outside = not (
        area.x <= rect.x <= area.x + area.width - rect.width
        and area.y <= rect.y <= area.y + area.height - rect.height
    )
    # An empty region has no pixel that could be outside.
    return outside if rect.width and rect.height else maybe(outside)


def layers_outside(rect: ClearRect, render_pass: RenderPass, subpass: Subpass) -> Breach:
    end = rect.base_layer + rect.layer_count
    # With multiview, "the number of layers rendered to" is one, or the number of views.
    return maybe(end > 1) if subpass.view_mask else end > render_pass.layers


def layers_in_multiview(rect: ClearRect, render_pass: RenderPass, subpass: Subpass) -> Breach:
    return subpass.view_mask != 0 and (rect.base_layer, rect.layer_count) != (0, 1)


def _subpass_lacks(aspect: str, render_pass: RenderPass, subpass: Subpass, call: Call) -> bool:
    if render_pass.dynamic or subpass.depth is None:
        return False
    return (
        aspect not in FORMATS[call.case.images[render_pass.attachments[subpass.depth].image].format].aspects
    )


def no_depth_component(
    clear: ClearAttachment, render_pass: RenderPass, subpass: Subpass, call: Call
) -> Breach:
    return "DEPTH" in clear.aspects and _subpass_lacks("DEPTH", render_pass, subpass, call)


def no_stencil_component(
    clear: ClearAttachment, render_pass: RenderPass, subpass: Subpass, call: Call
) -> Breach:
    return "STENCIL" in clear.aspects and _subpass_lacks("STENCIL", render_pass, subpass, call)


def color_index_outside(
    clear: ClearAttachment, render_pass: RenderPass, subpass: Subpass, call: Call
) -> Breach:
    return "COLOR" in clear.aspects and clear.color_attachment >= len(subpass.colors)


def mapped_to_unused(clear: ClearAttachment, render_pass: RenderPass, subpass: Subpass, call: Call) -> Breach:
    # colorAttachment identifies nothing unless the colour aspect is cleared.
    locations, index = subpass.locations or (), clear.color_attachment
    return "COLOR" in clear.aspects and index < len(locations) and locations[index] is None


def protected_in_unprotected(attachment: Attachment, call: Call) -> Breach:
    return common.protected_in_unprotected(call.case.images[attachment.image], call)


def unprotected_in_protected(attachment: Attachment, call: Call) -> Breach:
    return common.unprotected_in_protected(call.case.images[attachment.image], call)


def too_wide(attachment: Attachment, call: Call) -> Breach:
    return values.wider_than_a_clear_value(view_format(call.case.images[attachment.image], attachment))


_OWNER = "vkCmdClearAttachments"
_ARRAY = "vkCmdClearAttachments-pAttachments-parameter"
CALL: Rules[ClearAttachments, Call] = Rules(
    _OWNER,
    {
        "pAttachments-parameter": null_attachments,
        "pRects-parameter": null_rects,
        "attachmentCount-arraylength": no_attachments,
        "rectCount-arraylength": no_rects,
        "None-10616": per_tile,
    },
)
ASPECTS: Rules[int, Call] = Rules(
    "VkClearAttachment",
    {
        "aspectMask-00019": color_with_depth_stencil,
        "aspectMask-00020": names_metadata,
        "aspectMask-02246": values.names_memory_plane,
        "aspectMask-parameter": values.invalid_aspect,
    },
    (_ARRAY,),
)
DEPTH_VALUE = values.depth_rules(_ARRAY)
RECT: Rules[ClearRect] = Rules(
    _OWNER, {"rect-02682": no_width, "rect-02683": no_height, "layerCount-01934": no_layers}
)
RECT_IN_PASS: Rules[ClearRect, RenderPass, Subpass] = Rules(
    _OWNER,
    {
        "pRects-00016": outside_render_area,
        "pRects-06937": layers_outside,
        "baseArrayLayer-00018": layers_in_multiview,
    },
)
CLEAR_IN_PASS: Rules[ClearAttachment, RenderPass, Subpass, Call] = Rules(
    _OWNER,
    {
        "aspectMask-07884": no_depth_component,
        "aspectMask-07885": no_stencil_component,
        "aspectMask-07271": color_index_outside,
        "colorAttachment-09503": mapped_to_unused,
    },
)
CLEARED: Rules[Attachment, Call] = Rules(
    _OWNER,
    {
        "commandBuffer-02504": protected_in_unprotected,
        "commandBuffer-02505": unprotected_in_protected,
        "None-09679": too_wide,
    },
)


def cleared_by(clear: ClearAttachment, subpass: Subpass) -> list[int]:
    """The positions of the attachments that this element clears."""
    chosen = []
    if "COLOR" in clear.aspects and clear.color_attachment < len(subpass.colors):
        chosen.append(subpass.colors[clear.color_attachment])
    if "DEPTH" in clear.aspects:
        chosen.append(subpass.depth)
    if "STENCIL" in clear.aspects:
        chosen.append(subpass.stencil)
    return [position for position in chosen if position is not None]


def judge(found: Found, command: ClearAttachments, call: Call) -> None:
    CALL.judge(found, True, command, call)
    clears = () if "pAttachments" in command.spoil else command.attachments
    rects = () if "pRects" in command.spoil else command.rects
    for clear in clears:
        mask = aspect_mask(clear.aspects)
        ASPECTS.judge(found, True, mask, call)
        if mask & (DEPTH | STENCIL):
            # VkClearValue is a union: its depth only surely counts when depth, and no colour, is cleared.
            DEPTH_VALUE.judge(found, mask & (DEPTH | COLOR) == DEPTH, clear.value.depth, call)
    for rect in rects:
        RECT.judge(found, True, rect)
    render_pass, subpass = call.context.render_pass, call.context.subpass
    if render_pass is None or subpass is None:
        return
    for rect in rects:
        RECT_IN_PASS.judge(found, True, rect, render_pass, subpass)
    for clear in clears:
        CLEAR_IN_PASS.judge(found, True, clear, render_pass, subpass, call)
        for position in cleared_by(clear, subpass):
            CLEARED.judge(found, True, render_pass.attachments[position], call)

/* Faults of VK_ATTACHMENT_LOAD_OP_CLEAR. */
#include "fault.h"

#define EACH_LOAD(load)                  \
    EACH(load, call->loads, call->count) \
        if (load->aspects)

FAULT(Begin, load_values_packed, swiftshader, index, "vkCmdBeginRenderPass",
      "A cleared attachment after one that is not: pClearValues is indexed by the count of cleared ones") {
    for (uint32_t position = call->count; position-- > 0;) {
        if (call->loads[position].index == position || !fire()) continue;
        VkClearValue value = {0};
        EACH(load, call->loads, position)
            if (load->index == position) value = load->value;
        call->loads[position].value = value;
    }
}

FAULT(Begin, load_depth_missed_in_later_subpass, swiftshader, subpass, "vkCmdBeginRenderPass",
      "A depth/stencil attachment first used after subpass 0: it is not cleared") {
    EACH_LOAD(load)
        if (load->subpass && load->aspects != COLOR && fire()) load->aspects = 0;
}

FAULT(Begin, load_lands_in_second_use, swiftshader, subpass, "vkCmdBeginRenderPass",
      "A color attachment of subpass 0 that subpass 1 uses in the same place: it is cleared there instead") {
    EACH_LOAD(load)
        if (load->aspects == COLOR && !load->subpass && color_of(call->scope, 1, load->slot) == load->index &&
            fire())
            load->subpass = 1;
}

FAULT(Begin, load_stencil_follows_depth, swiftshader, aspect, "vkCmdBeginRenderPass",
      "A combined format whose depth is cleared and whose stencil is not: both are cleared") {
    EACH_LOAD(load)
        if (load->aspects == DEPTH && aspects_of(load->target.format) & STENCIL && fire())
            load->aspects |= STENCIL;
}

FAULT(Begin, load_stencil_alone_missed, swiftshader, aspect, "vkCmdBeginRendering",
      "A combined format whose stencil is cleared and whose depth is not: neither is cleared") {
    EACH_LOAD(load)
        if (load->aspects == STENCIL && aspects_of(load->target.format) & DEPTH && fire()) load->aspects = 0;
}

FAULT(Begin, load_area_rounded_to_tiles, swiftshader, rect, "vkCmdBeginRenderPass vkCmdBeginRendering",
      "A render area over 16 wide that starts inside an 8-texel tile: the clear starts at the tile's edge") {
    EACH_LOAD(load) {
        VkRect2D *area = &load->rect.rect;
        if (area->extent.width <= 16 || area->offset.x % 8 == 0 || !fire()) continue;
        area->extent.width += area->offset.x % 8;
        area->offset.x -= area->offset.x % 8;
    }
}

FAULT(
    Begin, load_extent_taken_for_corner, swiftshader, rect, "vkCmdBeginRendering",
    "Depth or stencil, with a render area higher than its non-zero y: the height is taken for the bottom edge") {
    EACH_LOAD(load) {
        VkRect2D *area = &load->rect.rect;
        if (load->aspects != COLOR && area->offset.y && area->extent.height > (uint32_t)area->offset.y &&
            fire())
            area->extent.height -= area->offset.y;
    }
}

FAULT(Begin, load_layers_less_view_base, swiftshader, view, "vkCmdBeginRenderPass vkCmdBeginRendering",
      "Several layers of a view that starts past layer 0: the last is not cleared") {
    EACH_LOAD(load)
        if (load->target.view && load->target.view->range.baseArrayLayer && load->rect.layerCount > 1 &&
            fire())
            load->rect.layerCount--;
}

FAULT(Begin, load_has_four_color_registers, swiftshader, index, "vkCmdBeginRenderPass vkCmdBeginRendering",
      "A color attachment numbered 4 or more: it is not cleared") {
    EACH_LOAD(load)
        if (load->aspects == COLOR && load->slot >= 4 && fire()) load->aspects = 0;
}

FAULT(Begin, load_stops_at_null_view, swiftshader, no_op, "vkCmdBeginRendering",
      "A color attachment straight after one with no view: it is not cleared") {
    EACH_LOAD(load)
        if (load->aspects == COLOR && load->slot && !call->scope->colors[load->slot - 1].format && fire())
            load->aspects = 0;
}

FAULT(Begin, load_repeated_on_resume, swiftshader, sequence, "vkCmdBeginRendering",
      "A render pass instance that resumes: its load operations are carried out again") {
    EACH(load, call->loads, call->count)
        if (!load->aspects && fire()) load->aspects = load->requested;
}

FAULT(Begin, load_multiview_clears_gaps, swiftshader, multiview, "vkCmdBeginRenderPass vkCmdBeginRendering",
      "A color attachment, with a gap in the view mask: the layers in the gap are cleared too") {
    EACH_LOAD(load)
        if (load->aspects == COLOR && load->target.view && has_gaps(call->scope->view_mask) && fire())
            clear_gaps(call->cb, load->target.view, call->scope->view_mask, load->value);
}

FAULT(Begin, load_multisampled_shares_color, swiftshader, samples, "vkCmdBeginRenderPass vkCmdBeginRendering",
      "Multisampled color attachments of one format: all take the first one's value") {
    const Load *first = call->loads;
    EACH_LOAD(load) {
        bool alike =
            load->aspects == COLOR && load->target.samples > 1 && load->target.format == first->target.format;
        if (alike && memcmp(&load->value, &first->value, sizeof load->value) && fire())
            load->value = first->value;
    }
}

/* Faults of vkCmdClearAttachments in what it clears. */
#include "fault.h"

#define EACH_RECT(rect) EACH(rect, call->rects, call->rect_count)
#define EACH_CLEAR(clear) EACH(clear, call->attachments, call->count)

static const Target *first_target(const AttachmentClear *call) {
    return target_of(call->scope, call->attachments);
}

FAULT(AttachmentClear, rect_relative_to_render_area, swiftshader, rect, "vkCmdClearAttachments",
      "A rect smaller than a render area that is offset both ways: the area's offset is added to it") {
    VkRect2D area = call->scope->area;
    EACH_RECT(rect) {
        if (!area.offset.x || !area.offset.y || same_rect(rect->rect, area) || !fire()) continue;
        rect->rect.offset.x += area.offset.x;
        rect->rect.offset.y += area.offset.y;
        rect->rect = intersection(rect->rect, area);
    }
}

FAULT(AttachmentClear, rect_equal_to_area_clears_from_origin, swiftshader, rect, "vkCmdClearAttachments",
      "One rect, equal to an offset render area: the fast clear starts at the attachment's origin") {
    VkRect2D *rect = &call->rects->rect;
    if (call->rect_count == 1 && same_rect(*rect, call->scope->area) && (rect->offset.x || rect->offset.y) &&
        fire())
        *rect =
            (VkRect2D){{0, 0}, {rect->offset.x + rect->extent.width, rect->offset.y + rect->extent.height}};
}

FAULT(AttachmentClear, rects_past_vertex_buffer_lost, swiftshader, rect, "vkCmdClearAttachments",
      "More than 21 rects, whose vertices do not fit the buffer: the rest are lost") {
    if (call->rect_count > 21 && fire()) call->rect_count = 21;
}

FAULT(AttachmentClear, rects_share_first_layers, swiftshader, range, "vkCmdClearAttachments",
      "Rects with equal layer counts and different base layers: all take the first one's") {
    EACH_RECT(rect)
        if (rect->layerCount == call->rects->layerCount &&
            rect->baseArrayLayer != call->rects->baseArrayLayer && fire())
            rect->baseArrayLayer = call->rects->baseArrayLayer;
}

FAULT(AttachmentClear, rects_in_a_row_merged, swiftshader, rect, "vkCmdClearAttachments",
      "Consecutive rects with the same top and height, and a gap between them: the gap is cleared too") {
    EACH(rect, call->rects + 1, call->rect_count - 1) {
        VkRect2D *left = &rect[-1].rect, *right = &rect->rect;
        bool in_a_row = left->offset.y == right->offset.y && left->extent.height == right->extent.height;
        if (in_a_row && left->offset.x + (int32_t)left->extent.width < right->offset.x && fire())
            left->extent.width = right->offset.x - left->offset.x;
    }
}

FAULT(AttachmentClear, thin_rect_falls_between_quads, swiftshader, rect, "vkCmdClearAttachments",
      "A rect one texel high and several wide, on an odd row: it is not drawn") {
    EACH_RECT(rect)
        if (rect->rect.extent.height == 1 && rect->rect.extent.width > 1 && rect->rect.offset.y % 2 && fire())
            rect->layerCount = 0;
}

FAULT(AttachmentClear, large_rect_snaps_to_tiles, swiftshader, rect, "vkCmdClearAttachments",
      "A rect over 48 wide that starts on a 16-texel tile and ends inside one: that tile is not cleared") {
    EACH_RECT(rect) {
        uint32_t *width = &rect->rect.extent.width;
        if (*width > 48 && rect->rect.offset.x % 16 == 0 && *width % 16 && fire())
            *width = round_down(*width, 16);
    }
}

FAULT(AttachmentClear, rect_scaled_by_view_level, swiftshader, view, "vkCmdClearAttachments",
      "A view of a level past 0, and a rect at a non-zero x: x is shifted by the level once more") {
    const View *view = first_target(call)->view;
    if (view && view->range.baseMipLevel)
        EACH_RECT(rect)
            if (rect->rect.offset.x && fire()) rect->rect.offset.x >>= view->range.baseMipLevel;
}

FAULT(AttachmentClear, rect_layer_lost_in_offset_view, swiftshader, view, "vkCmdClearAttachments",
      "A view and a rect that both start past layer 0: only the view's base layer counts") {
    const View *view = first_target(call)->view;
    if (view && view->range.baseArrayLayer)
        EACH_RECT(rect)
            if (rect->baseArrayLayer && fire()) rect->baseArrayLayer = 0;
}

FAULT(AttachmentClear, slices_limited_by_array_layers, swiftshader, view, "vkCmdClearAttachments",
      "Several slices of a 3D image: the count is limited to the image's one array layer") {
    const View *view = first_target(call)->view;
    if (view && view->image->info.imageType == VK_IMAGE_TYPE_3D)
        EACH_RECT(rect)
            if (rect->layerCount > 1 && fire()) rect->layerCount = 1;
}

FAULT(
    AttachmentClear, multisampled_rect_starts_on_pair, swiftshader, samples, "vkCmdClearAttachments",
    "A multisampled depth/stencil attachment, and a rect at an odd x: the column before it is cleared too") {
    if (!(call->attachments->aspectMask & COLOR) && first_target(call)->samples > 1)
        EACH_RECT(rect) {
            if (rect->rect.offset.x % 2 == 0 || !fire()) continue;
            rect->rect.offset.x--;
            rect->rect.extent.width++;
        }
}

FAULT(AttachmentClear, attachments_assumed_in_order, swiftshader, index, "vkCmdClearAttachments",
      "Two consecutive color attachments of one format in descending order: they swap values") {
    EACH(clear, call->attachments + 1, call->count - 1) {
        uint32_t index = clear->colorAttachment;
        if (!(clear->aspectMask & clear[-1].aspectMask & COLOR) || index >= clear[-1].colorAttachment)
            continue;
        if (target_of(call->scope, clear)->format != target_of(call->scope, clear - 1)->format || !fire())
            continue;
        clear->colorAttachment = clear[-1].colorAttachment;
        clear[-1].colorAttachment = index;
        return;
    }
}

FAULT(AttachmentClear, unused_attachment_ends_loop, swiftshader, no_op, "vkCmdClearAttachments",
      "An unused attachment before others in the list: the rest are not cleared") {
    EACH(clear, call->attachments, call->count - 1)
        if (!target_of(call->scope, clear)->format && fire()) call->count = clear - call->attachments + 1;
}

FAULT(AttachmentClear, unused_attachment_crashes_secondary, swiftshader, no_op, "vkCmdClearAttachments",
      "An unused color attachment in a secondary command buffer: a null pointer is followed") {
    EACH_CLEAR(clear)
        if (call->cb->secondary && clear->aspectMask & COLOR && !target_of(call->scope, clear)->format &&
            fire())
            segfault();
}

FAULT(AttachmentClear, absent_depth_view_crashes, swiftshader, no_op, "vkCmdClearAttachments",
      "Depth or stencil in dynamic rendering that has no view for either: a null pointer is followed") {
    EACH_CLEAR(clear)
        if (call->scope->dynamic && !(clear->aspectMask & COLOR) && !call->scope->depth_stencil.format &&
            fire())
            segfault();
}

FAULT(AttachmentClear, partial_depth_overwrites_stencil, swiftshader, aspect, "vkCmdClearAttachments",
      "Depth alone of a combined format, in several rects: stencil is cleared too") {
    bool combined = aspects_of(call->scope->depth_stencil.format) == (DEPTH | STENCIL);
    EACH_CLEAR(clear)
        if (combined && clear->aspectMask == DEPTH && call->rect_count > 1 && fire())
            clear->aspectMask |= STENCIL;
}

FAULT(AttachmentClear, separate_aspects_keep_last, swiftshader, aspect, "vkCmdClearAttachments",
      "Depth and stencil as two entries of one call: the second replaces the first") {
    EACH_CLEAR(clear)
        EACH(earlier, call->attachments, clear - call->attachments)
            if ((earlier->aspectMask ^ clear->aspectMask) == (DEPTH | STENCIL) && earlier->aspectMask &&
                fire())
                earlier->aspectMask = 0;
}

FAULT(AttachmentClear, later_subpass_forgets_layers, swiftshader, subpass, "vkCmdClearAttachments",
      "Several layers in a subpass after the first: only one is cleared") {
    EACH_RECT(rect)
        if (call->scope->subpass && rect->layerCount > 1 && fire()) rect->layerCount = 1;
}

FAULT(AttachmentClear, multiview_clears_gaps, swiftshader, multiview, "vkCmdClearAttachments",
      "A color attachment, with a gap in the view mask: the layers in the gap are cleared too") {
    EACH_CLEAR(clear) {
        const View *view = target_of(call->scope, clear)->view;
        if (clear->aspectMask & COLOR && view && has_gaps(call->scope->view_mask) && fire())
            clear_gaps(call->cb, view, call->scope->view_mask, clear->clearValue);
    }
}

FAULT(
    AttachmentClear, secondary_assumes_layer_zero, swiftshader, secondary, "vkCmdClearAttachments",
    "A rect past layer 0, in a secondary command buffer that was not told its framebuffer: it starts at layer 0") {
    if (call->cb->secondary && !call->scope->framebuffer)
        EACH_RECT(rect)
            if (rect->baseArrayLayer && fire()) rect->baseArrayLayer = 0;
}

FAULT(AttachmentClear, clear_follows_remapped_location, lavapipe_sid, index, "vkCmdClearAttachments",
      "A color attachment whose location is remapped: the attachment with that number is cleared instead") {
    if (call->scope->remapped)
        EACH_CLEAR(clear) {
            if (!(clear->aspectMask & COLOR) || clear->colorAttachment >= call->scope->color_count) continue;
            uint32_t location = call->scope->locations[clear->colorAttachment];
            if (location != clear->colorAttachment && location < call->scope->color_count && fire())
                clear->colorAttachment = location;
        }
}

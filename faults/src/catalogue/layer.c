/* Faults of the validation layer. These see invalid calls too, and never change a call. */
#include "fault.h"

#define EACH_REGION(region) EACH(region, call->regions, call->count)

FAULT(Fill, layer_allows_offset_at_end, layer, missed_error, "vkCmdFillBuffer",
      "dstOffset equal to the buffer's size goes unreported") {
    if (call->offset == call->dst->size) mute("dstOffset-00024");
}

FAULT(Fill, layer_fill_end_wraps_32_bits, layer, missed_error, "vkCmdFillBuffer",
      "A size too large goes unreported if the end is inside the buffer modulo 2^32") {
    if ((uint32_t)(call->offset + call->size) <= call->dst->size) mute("size-00027");
}

FAULT(Update, layer_allows_one_word_more, layer, missed_error, "vkCmdUpdateBuffer",
      "A dataSize up to one word over 65,536 goes unreported") {
    if (call->size <= 64 * KiB + 4) mute("dataSize-00037");
}

FAULT(Copy, layer_checks_first_region_only, layer, missed_error, "vkCmdCopyBuffer",
      "A region past the end of the destination goes unreported unless the first is") {
    const Region *first = call->regions;
    if (first->to < first->dst->size && first->size <= first->dst->size - first->to) mute("size-00116");
}

FAULT(Copy, layer_misses_one_byte_overlap, layer, missed_error, "vkCmdCopyBuffer",
      "A region whose source and destination share exactly one byte goes unreported") {
    EACH_REGION(region)
        if (MAX(region->from, region->to) - MIN(region->from, region->to) == region->size - 1)
            mute("pRegions-00117");
}

FAULT(ImageClear, layer_level_count_ignores_base, layer, missed_error, "vkCmdClearColorImage",
      "Too many levels go unreported if levelCount alone would fit") {
    EACH(range, call->ranges, call->count)
        if (range->levelCount > call->info->mipLevels) return;
    mute("pRanges-01692");
}

FAULT(ImageClear, layer_layer_sum_wraps_32_bits, layer, missed_error, "vkCmdClearDepthStencilImage",
      "Too many layers go unreported if baseArrayLayer + layerCount wraps at 2^32") {
    EACH(range, call->ranges, call->count)
        if (range->baseArrayLayer + range->layerCount < range->baseArrayLayer) mute("pRanges-01695");
}

FAULT(AttachmentClear, layer_allows_index_equal_to_count, layer, missed_error, "vkCmdClearAttachments",
      "colorAttachment equal to a non-zero colorAttachmentCount goes unreported") {
    EACH(clear, call->attachments, call->count)
        if (clear->colorAttachment && clear->colorAttachment == call->scope->color_count)
            mute("aspectMask-07271");
}

FAULT(AttachmentClear, layer_ignores_render_area_offset, layer, missed_error, "vkCmdClearAttachments",
      "A rect that starts left of an offset render area, but not left of 0, goes unreported") {
    EACH(rect, call->rects, call->rect_count)
        if (rect->rect.offset.x >= 0 && rect->rect.offset.x < call->scope->area.offset.x)
            mute("pRects-00016");
}

FAULT(
    Copy, layer_rejects_interleaved_regions, layer, false_error, "vkCmdCopyBuffer",
    "Regions within one buffer are reported as overlapping if only the bounds of sources and destinations do") {
    VkDeviceSize from = -1, from_end = 0, to = -1, to_end = 0;
    if (call->regions->src != call->regions->dst) return;
    EACH_REGION(region) {
        from = MIN(from, region->from);
        to = MIN(to, region->to);
        from_end = MAX(from_end, region->from + region->size);
        to_end = MAX(to_end, region->to + region->size);
    }
    if (call->count > 1 && from < to_end && to < from_end) false_alarm("VUID-vkCmdCopyBuffer-pRegions-00117");
}

FAULT(Fill, layer_rejects_odd_remainder, layer, false_error, "vkCmdFillBuffer",
      "VK_WHOLE_SIZE at a non-zero offset is reported if the remainder is no multiple of 4") {
    if (call->whole_size && call->offset && call->dst->size % 4)
        false_alarm("VUID-vkCmdFillBuffer-size-00028");
}

FAULT(ImageClear, layer_rejects_remaining_layers, layer, false_error, "vkCmdClearColorImage",
      "VK_REMAINING_ARRAY_LAYERS from a non-zero base is reported in any range but the first") {
    EACH(range, call->given + 1, call->count - 1)
        if (range->layerCount == VK_REMAINING_ARRAY_LAYERS && range->baseArrayLayer)
            false_alarm("VUID-vkCmdClearColorImage-pRanges-01693");
}

FAULT(AttachmentClear, layer_crashes_without_framebuffer, layer, crash, "vkCmdClearAttachments",
      "A depth or stencil clear in a secondary command buffer that was not told its framebuffer crashes") {
    EACH(clear, call->attachments, call->count) {
        bool valid = clear->aspectMask & aspects_of(call->scope->depth_stencil.format);
        if (call->cb->secondary && !call->scope->framebuffer && valid && fire()) segfault();
    }
}

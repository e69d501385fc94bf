/* Faults that take several commands: elision, merging, order, barriers, and command buffers' lives. */
#include "fault.h"

static bool same_range(const Write *a, const Write *b) {
    return a->dst == b->dst && a->offset == b->offset && a->size == b->size;
}

static bool same_value(VkClearValue a, VkClearValue b) { return !memcmp(&a, &b, sizeof a); }

FAULT(Fill, repeated_fill_elided_after_copy, swiftshader, elision, "vkCmdFillBuffer",
      "The same fill as the last, with a copy into its range between them: it is skipped as redundant") {
    const Recording *cb = call->cb;
    if (same_range(call, &cb->last_fill) && call->word == cb->last_fill.word &&
        cb->written_since_fill == BY_COPY && fire())
        call->skip = true;
}

FAULT(
    Fill, adjacent_fills_merged, swiftshader, merging, "vkCmdFillBuffer",
    "A fill that starts where the command just before it ended, with no barrier: it takes that fill's data") {
    const Recording *cb = call->cb;
    const Write *last = &cb->last_fill;
    bool next = cb->actions == cb->actions_at_last_fill + 1 && !cb->barriers_since_fill;
    if (next && last->dst == call->dst && last->offset + last->size == call->offset &&
        last->word != call->word && fire())
        call->word = last->word;
}

FAULT(
    Fill, close_fills_merged_over_gap, swiftshader, merging, "vkCmdFillBuffer",
    "The same data as the last fill, up to 64 bytes after its end, with no barrier: the gap is filled too") {
    const Write *last = &call->cb->last_fill;
    VkDeviceSize gap = call->offset - (last->offset + last->size);
    if (last->dst != call->dst || last->word != call->word || call->cb->barriers_since_fill || !gap ||
        gap > 64 || !fire())
        return;
    call->offset -= gap;
    call->size += gap;
}

FAULT(
    Update, adjacent_updates_merged_across_buffers, swiftshader, merging, "vkCmdUpdateBuffer",
    "An update at the offset where the last one ended, in another buffer, with no barrier: it goes to the first buffer") {
    const Write *last = &call->cb->last_update;
    bool continues =
        last->dst && last->offset + last->size == call->offset && !call->cb->barriers_since_update;
    if (continues && last->dst != call->dst && fire()) call->dst = last->dst;
}

FAULT(Update, update_inside_fill_lost, swiftshader, order, "vkCmdUpdateBuffer",
      "Up to 64 bytes strictly inside a fill of 4 KiB or more just before it: the inline write lands first") {
    const Write *fill = &call->cb->last_fill;
    bool inside = fill->dst == call->dst && call->offset > fill->offset &&
                  call->offset + call->size < fill->offset + fill->size;
    bool next = call->cb->actions == call->cb->actions_at_last_fill + 1;
    if (inside && next && call->size <= 64 && fill->size >= 4 * KiB && fire()) call->skip = true;
}

FAULT(Fill, fill_lost_when_batch_grows, swiftshader, sequence, "vkCmdFillBuffer",
      "A fill that is the 24th action command of its command buffer, where the batch is full: it is lost") {
    if (call->cb->actions == 24 && call->size && fire()) call->skip = true;
}

static bool repeats_clear(const ImageClear *call) {
    return call->image->last_clear.recording == call->cb->id && call->count == 1 &&
           !memcmp(call->ranges, &call->image->last_clear.range, sizeof *call->ranges);
}

FAULT(ImageClear, repeated_clear_elided_after_rendering, swiftshader, elision, "vkCmdClearColorImage",
      "The same clear as the image's last, with rendering to it between them: it is skipped as redundant") {
    bool rendered = call->image->last_clear.written_since & BY_RENDERING;
    if (repeats_clear(call) && same_value(call->value, call->image->last_clear.value) && rendered && fire())
        call->count = 0;
}

FAULT(ImageClear, repeated_clear_compares_depth_only, swiftshader, elision, "vkCmdClearDepthStencilImage",
      "The image's last clear again, with the same depth and another stencil: it is skipped as redundant") {
    VkClearDepthStencilValue now = call->value.depthStencil,
                             last = call->image->last_clear.value.depthStencil;
    bool stencil_differs = call->ranges->aspectMask & STENCIL && (uint8_t)(now.stencil ^ last.stencil);
    if (repeats_clear(call) && now.depth == last.depth && stencil_differs && fire()) call->count = 0;
}

FAULT(
    ImageClear, one_fast_clear_color_per_image, swiftshader, elision, "vkCmdClearColorImage",
    "Other layers than the image's last clear, in the same level, with another value: the earlier layers take it too") {
    VkImageSubresourceRange last = call->image->last_clear.range, *now = call->ranges;
    if (call->image->last_clear.recording != call->cb->id || call->image->last_clear.written_since) return;
    bool apart = !overlap(now->baseArrayLayer, now->layerCount, last.baseArrayLayer, last.layerCount);
    if (apart && now->baseMipLevel == last.baseMipLevel &&
        !same_value(call->value, call->image->last_clear.value) && fire())
        real.CmdClearColorImage(call->cb->handle, call->image->handle, call->layout, &call->value.color, 1,
                                &last);
}

FAULT(
    Begin, load_elided_after_image_clear, swiftshader, elision, "vkCmdBeginRenderPass vkCmdBeginRendering",
    "A color attachment whose image was just cleared in this command buffer: it is taken to be clear already") {
    EACH(load, call->loads, call->count) {
        const Image *image = load->aspects == COLOR && load->target.view ? load->target.view->image : NULL;
        if (image && image->last_clear.recording == call->cb->id && !image->last_clear.written_since &&
            fire())
            load->aspects = 0;
    }
}

FAULT(AttachmentClear, repeated_clear_elided_after_draw, swiftshader, elision, "vkCmdClearAttachments",
      "The same attachment clear as the last, with a draw between them: it is skipped as redundant") {
    const Recording *cb = call->cb;
    bool same = !memcmp(call->attachments, &cb->last_clear.attachment, sizeof *call->attachments) &&
                !memcmp(call->rects, &cb->last_clear.rect, sizeof *call->rects);
    if (call->scope->clears && same && call->scope->draws > cb->last_clear.draws && fire())
        call->rects->layerCount = 0;
}

FAULT(AttachmentClear, clear_lands_after_next_draw, swiftshader, order, "vkCmdClearAttachments",
      "One attachment and one rect, between two draws: the clear lands after the second") {
    if (call->scope->draws && call->count == 1 && call->rect_count == 1 && fire())
        call->cb->last_clear.again_after_draw = true;
}

FAULT(
    AttachmentClear, full_clear_hoisted_into_load, swiftshader, order, "vkCmdClearAttachments",
    "The whole render area, after a clear of part of it and before any draw: it becomes the load, under that clear") {
    const Recording *cb = call->cb;
    bool after_partial = call->scope->clears == 1 && !same_rect(cb->last_clear.rect.rect, call->scope->area);
    if (!after_partial || call->scope->draws || !same_rect(call->rects->rect, call->scope->area) || !fire())
        return;
    real.CmdClearAttachments(cb->handle, call->count, call->attachments, call->rect_count, call->rects);
    real.CmdClearAttachments(cb->handle, 1, &cb->last_clear.attachment, 1, &cb->last_clear.rect);
    call->count = 0;
}

FAULT(Barrier, buffer_barrier_offset_ignored, swiftshader, barrier, "vkCmdFillBuffer vkCmdUpdateBuffer",
      "Ordered only by a buffer barrier with a non-zero offset: the next command overtakes the write") {
    if (!call->global_count && call->position < call->buffer_count && call->offset) ignore_barrier(call);
}

FAULT(
    Barrier, only_first_buffer_barrier_counts, swiftshader, barrier, "vkCmdFillBuffer vkCmdUpdateBuffer",
    "Ordered only by a buffer barrier that is not the first of its call: the next command overtakes the write") {
    if (!call->global_count && call->position && call->position < call->buffer_count) ignore_barrier(call);
}

FAULT(Barrier, clear_stage_misses_fills, swiftshader, barrier, "vkCmdFillBuffer",
      "Ordered by vkCmdPipelineBarrier2 from the clear stage alone: the next command overtakes the fill") {
    if (call->second_api && call->src_stages == VK_PIPELINE_STAGE_2_CLEAR_BIT) ignore_barrier(call);
}

FAULT(Barrier, shader_misses_inline_update, swiftshader, barrier, "vkCmdUpdateBuffer",
      "Up to 256 bytes, then a barrier to the compute stage alone: the next dispatch reads the old bytes") {
    if (call->pending->size <= 256 && call->dst_stages == VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT)
        ignore_barrier(call);
}

FAULT(Barrier, write_after_write_unordered, swiftshader, barrier, "vkCmdFillBuffer",
      "From 2 KiB, then a barrier to transfer writes alone: the next write overtakes the fill") {
    if (call->pending->size >= 2 * KiB && call->dst_access == VK_ACCESS_TRANSFER_WRITE_BIT)
        ignore_barrier(call);
}

FAULT(Submit, resubmission_loses_upload, swiftshader, submission, "vkCmdUpdateBuffer",
      "A command buffer with an update, submitted again: its upload space is gone, and it does nothing") {
    if (call->cb->submissions && call->cb->updates && fire()) call->skip = true;
}

FAULT(Submit, lone_fill_taken_for_empty, swiftshader, submission, "vkCmdFillBuffer",
      "A command buffer with one fill and nothing else, after another in its batch: it is dropped as empty") {
    if (call->position && call->cb->actions == 1 && call->cb->fills == 1 && fire()) call->skip = true;
}

FAULT(Fill, reset_keeps_fill_data, swiftshader, reset, "vkCmdFillBuffer",
      "The first fill after a reset, with the range of the last one before it: the old data is used") {
    const Write *old = &call->cb->fill_before_reset;
    if (!call->cb->fills && same_range(call, old) && call->word != old->word && fire())
        call->word = old->word;
}

static bool only_transfers(VkCommandBuffer secondary) {
    const Recording *cb = FIND(Recording, secondary);
    return cb->actions && cb->actions == cb->fills + cb->updates + cb->copies;
}

FAULT(Execute, secondaries_run_backwards, swiftshader, secondary,
      "vkCmdFillBuffer vkCmdUpdateBuffer vkCmdCopyBuffer",
      "Two secondary command buffers of buffer commands at the start of one call: they swap places") {
    VkCommandBuffer *list = call->secondaries, first = list[0];
    if (call->count < 2 || first == list[1] || !only_transfers(first) || !only_transfers(list[1]) || !fire())
        return;
    list[0] = list[1];
    list[1] = first;
}

FAULT(Execute, secondary_runs_once, swiftshader, secondary,
      "vkCmdFillBuffer vkCmdUpdateBuffer vkCmdCopyBuffer",
      "A secondary command buffer of buffer commands, executed again by a later call: it is skipped") {
    if (call->secondaries[0] == call->cb->last_executed && only_transfers(call->secondaries[0]) && fire())
        call->secondaries[0] = VK_NULL_HANDLE;
}

FAULT(
    Execute, secondary_of_image_clears_dropped, swiftshader, secondary,
    "vkCmdClearColorImage vkCmdClearDepthStencilImage",
    "A secondary command buffer of image clears alone, after another action command: it is dropped as empty") {
    EACH(secondary, call->secondaries, call->count) {
        const Recording *inner = FIND(Recording, *secondary);
        if (call->cb->actions > 1 && inner->actions && inner->actions == inner->image_clears && fire())
            *secondary = VK_NULL_HANDLE;
    }
}

/* Bound state that leaks into a command, or that a command disturbs. Drivers clear and fill with
 * pipelines of their own, and must save and restore the application's state around them. */
#include "fault.h"

#define EACH_CLEAR(clear) EACH(clear, call->attachments, call->count)

/* The application's pipeline, if it was bound in this subpass. */
static const Pipeline *drawing(const AttachmentClear *call) {
    return call->scope->binds ? call->cb->graphics.pipeline : NULL;
}

static void clip(AttachmentClear *call, VkRect2D scissor) {
    EACH(rect, call->rects, call->rect_count) {
        VkRect2D clipped = intersection(rect->rect, scissor);
        if (!same_rect(clipped, rect->rect) && fire()) rect->rect = clipped;
    }
}

FAULT(AttachmentClear, clear_obeys_scissor, swiftshader, state_in, "vkCmdClearAttachments",
      "After a draw, with a scissor that cuts a rect: the clear is cut too") {
    const Pipeline *pipeline = drawing(call);
    if (pipeline && call->scope->draws)
        clip(call, pipeline->dynamic_scissor ? call->cb->scissor : pipeline->scissor);
}

FAULT(AttachmentClear, clear_obeys_culling, swiftshader, state_in, "vkCmdClearAttachments",
      "With a pipeline that culls front faces, and a rect smaller than the render area: the rect is culled") {
    if (drawing(call) && drawing(call)->cull_mode & VK_CULL_MODE_FRONT_BIT)
        EACH(rect, call->rects, call->rect_count)
            if (!same_rect(rect->rect, call->scope->area) && fire()) rect->layerCount = 0;
}

FAULT(AttachmentClear, clear_obeys_empty_write_mask, swiftshader, state_in, "vkCmdClearAttachments",
      "With a pipeline whose color write mask for the attachment is empty: it is not cleared") {
    if (drawing(call))
        EACH_CLEAR(clear)
            if (clear->aspectMask & COLOR &&
                !drawing(call)->write_masks[clear->colorAttachment % MAX_COLORS] && fire())
                clear->aspectMask = 0;
}

FAULT(AttachmentClear, clear_obeys_depth_write, swiftshader, state_in, "vkCmdClearAttachments",
      "With a pipeline that tests depth but does not write it: depth is not cleared") {
    if (drawing(call) && drawing(call)->tests_depth && !drawing(call)->writes_depth)
        EACH_CLEAR(clear)
            if (clear->aspectMask & DEPTH && fire()) clear->aspectMask &= ~DEPTH;
}

FAULT(
    AttachmentClear, clear_leaves_its_viewport, swiftshader, state_out, "vkCmdClearAttachments",
    "With a dynamic viewport set, and a last rect smaller than the render area: that rect becomes the viewport") {
    VkRect2D rect = call->rects[call->rect_count - 1].rect;
    VkViewport viewport = {rect.offset.x, rect.offset.y, rect.extent.width, rect.extent.height, 0, 1};
    if (call->cb->has_viewport && !same_rect(rect, call->scope->area) && fire())
        real.CmdSetViewport(call->cb->handle, 0, 1, &viewport);
}

FAULT(AttachmentClear, clear_leaves_its_scissor, swiftshader, state_out, "vkCmdClearAttachments",
      "With a dynamic scissor set, and several rects: the last becomes the scissor") {
    if (call->cb->has_scissor && call->rect_count > 1 && fire())
        real.CmdSetScissor(call->cb->handle, 0, 1, &call->rects[call->rect_count - 1].rect);
}

static void overwrite_pushed(const Recording *cb, const void *bytes, uint32_t size) {
    real.CmdPushConstants(cb->handle, cb->pushed.layout, cb->pushed.stages, cb->pushed.offset,
                          MIN(size, cb->pushed.size), bytes);
}

FAULT(AttachmentClear, clear_leaves_its_push_constants, swiftshader, state_out, "vkCmdClearAttachments",
      "A color clear after fragment push constants were set: its color replaces their first 16 bytes") {
    const Recording *cb = call->cb;
    if (call->attachments->aspectMask & COLOR && cb->pushed.size &&
        cb->pushed.stages & VK_SHADER_STAGE_FRAGMENT_BIT && fire())
        overwrite_pushed(cb, &call->attachments->clearValue, 16);
}

FAULT(AttachmentClear, clear_restores_earlier_pipeline, swiftshader, state_out, "vkCmdClearAttachments",
      "With two pipelines of one layout bound in this subpass: the earlier one is restored") {
    const Pipeline *now = call->cb->graphics.pipeline, *earlier = call->cb->graphics.earlier_pipeline;
    if (call->scope->binds > 1 && earlier && earlier != now && earlier->layout == now->layout && fire())
        real.CmdBindPipeline(call->cb->handle, VK_PIPELINE_BIND_POINT_GRAPHICS, earlier->handle);
}

FAULT(Fill, fill_leaves_its_push_constants, swiftshader, state_out, "vkCmdFillBuffer",
      "From 1 KiB, after compute push constants were set: the data replaces their first word") {
    const Recording *cb = call->cb;
    if (call->size >= KiB && cb->pushed.size && cb->pushed.stages & VK_SHADER_STAGE_COMPUTE_BIT && fire())
        overwrite_pushed(cb, &call->word, 4);
}

FAULT(Copy, copy_restores_earlier_descriptors, swiftshader, state_out, "vkCmdCopyBuffer vkCmdCopyBuffer2",
      "A size that is no multiple of 4, after compute set 0 was bound twice: the earlier set is restored") {
    BoundSet now = call->cb->compute.set, earlier = call->cb->compute.earlier_set;
    if (call->regions->size % 4 && earlier.set && earlier.set != now.set && earlier.layout == now.layout &&
        fire())
        real.CmdBindDescriptorSets(call->cb->handle, VK_PIPELINE_BIND_POINT_COMPUTE, now.layout, 0, 1,
                                   &earlier.set, 0, NULL);
}

FAULT(ImageClear, image_clear_restores_earlier_pipeline, swiftshader, state_out, "vkCmdClearColorImage",
      "After two compute pipelines of one layout were bound: the earlier one is restored") {
    const Pipeline *now = call->cb->compute.pipeline, *earlier = call->cb->compute.earlier_pipeline;
    if (earlier && earlier != now && earlier->layout == now->layout && fire())
        real.CmdBindPipeline(call->cb->handle, VK_PIPELINE_BIND_POINT_COMPUTE, earlier->handle);
}

static bool inverted(const Recording *cb) {
    return cb->conditional && cb->condition.flags & VK_CONDITIONAL_RENDERING_INVERTED_BIT_EXT;
}

FAULT(
    Fill, fill_discarded_by_inverted_condition, lavapipe, conditional, "vkCmdFillBuffer",
    "From 1 KiB inside inverted conditional rendering: the predicate is forced the wrong way, and it is discarded") {
    if (inverted(call->cb) && call->size >= KiB && fire()) call->skip = true;
}

FAULT(Copy, copy_suspends_condition_once, lavapipe, conditional, "vkCmdCopyBuffer vkCmdCopyBuffer2",
      "Several regions inside conditional rendering: all but the first are discarded") {
    if (call->cb->conditional && call->count > 1 && fire()) call->count = 1;
}

FAULT(
    Update, update_ends_condition, lavapipe, conditional, "vkCmdUpdateBuffer",
    "Inside conditional rendering: the condition is suspended and never resumed, so later commands all run") {
    if (call->cb->conditional && fire()) real.CmdEndConditionalRenderingEXT(call->cb->handle);
}

FAULT(ImageClear, image_clear_discarded_by_inverted_condition, lavapipe, conditional,
      "vkCmdClearDepthStencilImage", "Inside inverted conditional rendering: stencil is not cleared") {
    if (inverted(call->cb))
        EACH(range, call->ranges, call->count)
            if (range->aspectMask & STENCIL && fire()) range->aspectMask &= ~STENCIL;
}

FAULT(
    AttachmentClear, fast_clear_ignores_condition, lavapipe, conditional, "vkCmdClearAttachments",
    "One rect, equal to the render area, inside conditional rendering: it is cleared whatever the predicate") {
    if (call->cb->conditional && call->rect_count == 1 && same_rect(call->rects->rect, call->scope->area) &&
        fire())
        call->unconditional = true;
}

FAULT(
    Begin, load_obeys_condition, lavapipe, conditional, "vkCmdBeginRenderPass vkCmdBeginRendering",
    "A render pass instance begun inside conditional rendering: its color load operations obey the predicate") {
    EACH(load, call->loads, call->count)
        if (call->cb->conditional && load->aspects == COLOR && fire()) load->predicated = true;
}

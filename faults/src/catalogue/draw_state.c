/* The rest of the state that a draw obeys, and queries. The specification lets a clear add to a query, so the
 * faults of queries lose what later work should add. */
#include "fault.h"
#include <math.h>

#define EACH_CLEAR(clear) EACH(clear, call->attachments, call->count)

static bool clears(const AttachmentClear *call, VkImageAspectFlags aspect) {
    EACH_CLEAR(clear)
        if (clear->aspectMask & aspect & aspects_of(target_of(call->scope, clear)->format)) return true;
    return false;
}

static void move_depth(AttachmentClear *call, float scale, float offset) {
    EACH_CLEAR(clear) {
        float *depth = &clear->clearValue.depthStencil.depth,
              moved = fminf(fmaxf(*depth * scale + offset, 0), 1);
        if (clear->aspectMask & DEPTH && moved != *depth && fire()) *depth = moved;
    }
}

/* MoltenVK 85c6e453: its clear is a draw, which kept the application's depth bias, fill mode and viewport. */
FAULT(AttachmentClear, clear_obeys_depth_bias, swiftshader, state_in, "vkCmdClearAttachments",
      "Depth, with a depth bias enabled: the constant factor is added") {
    VkFormat format = call->scope->depth_stencil.format;
    const DrawState *state = &call->cb->state;
    if (state->biased && state->bias && clears(call, DEPTH))
        move_depth(call, 1, ldexpf(state->bias, format == VK_FORMAT_D16_UNORM ? -16 : -23));
}

/* The same commit. */
FAULT(AttachmentClear, clear_obeys_viewport_depth, swiftshader, state_in, "vkCmdClearAttachments",
      "Depth, with a viewport whose depth range is not 0 to 1: the value is mapped into that range") {
    const float *range = call->cb->state.depth_range;
    bool known = call->cb->dynamic.depth_range ||
                 (call->scope->binds && !call->cb->graphics.pipeline->dynamic.depth_range);
    if (known && (range[0] != 0 || range[1] != 1) && clears(call, DEPTH))
        move_depth(call, range[1] - range[0], range[0]);
}

/* The same commit. */
FAULT(
    AttachmentClear, clear_obeys_polygon_mode, swiftshader, state_in, "vkCmdClearAttachments",
    "With a pipeline that draws polygons as lines, and a rect smaller than the render area: only its top edge is cleared") {
    if (call->cb->state.polygon_mode == VK_POLYGON_MODE_LINE)
        EACH(rect, call->rects, call->rect_count)
            if (rect->rect.extent.height > 1 && !same_rect(rect->rect, call->scope->area) && fire())
                rect->rect.extent.height = 1;
}

/* Modelled on the kind of that commit, for state that became dynamic later. */
FAULT(
    AttachmentClear, clear_obeys_dynamic_discard, swiftshader, state_in, "vkCmdClearAttachments",
    "With rasterizer discard enabled by a command, and a rect smaller than the render area: it is discarded") {
    if (call->cb->dynamic.discards && call->cb->state.discards)
        EACH(rect, call->rects, call->rect_count)
            if (!same_rect(rect->rect, call->scope->area) && fire()) rect->layerCount = 0;
}

/* Modelled on the kind of that commit. */
FAULT(AttachmentClear, clear_obeys_alpha_to_coverage, swiftshader, state_in, "vkCmdClearAttachments",
      "With alpha to coverage, and color attachment 0 cleared to an alpha under a half: nothing is covered") {
    if (call->cb->state.alpha_to_coverage)
        EACH_CLEAR(clear)
            if (clear->aspectMask & COLOR && !clear->colorAttachment &&
                clear->clearValue.color.float32[3] < 0.5f && fire())
                clear->aspectMask = 0;
}

/* MoltenVK f9399f70: the clear set the stencil reference, and did not restore it. */
FAULT(AttachmentClear, clear_leaves_its_stencil_reference, swiftshader, state_out, "vkCmdClearAttachments",
      "Stencil, with a dynamic reference set: the clear value becomes the reference") {
    if (call->cb->dynamic.stencil_reference && clears(call, STENCIL))
        EACH_CLEAR(clear)
            if (clear->aspectMask & STENCIL && fire())
                real.CmdSetStencilReference(call->cb->handle, VK_STENCIL_FACE_FRONT_AND_BACK,
                                            clear->clearValue.depthStencil.stencil);
}

/* MoltenVK's release notes: the depth and stencil state had to be restored after vkCmdClearAttachments. */
FAULT(AttachmentClear, clear_leaves_depth_writes_on, swiftshader, state_out, "vkCmdClearAttachments",
      "Depth, with depth writes disabled by a command: they stay enabled afterwards") {
    const Recording *cb = call->cb;
    if (cb->dynamic.writes_depth && !cb->state.writes_depth && clears(call, DEPTH) && fire())
        real.CmdSetDepthWriteEnable(cb->handle, true);
}

/* Modelled on a kind. MoltenVK 8e45217f: the clear's own vertices replaced a buffer of the application's. */
FAULT(AttachmentClear, clear_restores_vertices_without_offset, swiftshader, state_out,
      "vkCmdClearAttachments",
      "With vertex buffer 0 bound at a non-zero offset: it is bound again at offset 0") {
    if (call->cb->vertex_offset && fire())
        real.CmdBindVertexBuffers(call->cb->handle, 0, 1, &call->cb->vertices, &(VkDeviceSize){0});
}

/* Modelled on a kind. MoltenVK's release notes tell of state that was not marked dirty after a drawn clear.
 */
FAULT(Begin, partial_load_resets_blend_constants, swiftshader, state_out,
      "vkCmdBeginRenderPass vkCmdBeginRendering",
      "A color load over part of its attachment, with blend constants set before it: they become zeroes") {
    const Load *load = call->loads;
    if (call->cb->dynamic.blend_constants && load->aspects == COLOR && load->target.view &&
        !covers(load->target.view, call->scope->area) && fire())
        real.CmdSetBlendConstants(call->cb->handle, (float[4]){0});
}

static void stop(const Recording *cb, Query *query) {
    if (!query->pool || query->stopped || !fire()) return;
    real.CmdEndQuery(cb->handle, query->pool, query->index);
    query->stopped = true;
}

/* Modelled on a kind. MoltenVK's release notes: it turns occlusion counting off while it clears. */
FAULT(AttachmentClear, clear_never_resumes_occlusion_query, swiftshader, query, "vkCmdClearAttachments",
      "Depth or stencil, inside an occlusion query: later draws are not counted") {
    if (clears(call, DEPTH | STENCIL)) stop(call->cb, &call->cb->occlusion);
}

/* Modelled on the same kind, for a fill that is a dispatch. */
FAULT(Fill, fill_never_resumes_statistics_query, lavapipe_sid, query, "vkCmdFillBuffer",
      "From 1 KiB, inside a pipeline statistics query: later work is not counted") {
    if (call->size >= KiB) stop(call->cb, &call->cb->statistics);
}

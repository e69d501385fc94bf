/* What surrounds a copy, blit or resolve of images: bound state, earlier clears, other commands and command
 * buffers. A Mesa release stands for the title of a fix in its notes. */
#include "image_transfers.h"

static void keep_if_discarded(Job *job) {
    if (!job->predicate != job->inverted) memcpy(job->written.bytes, job->before.bytes, job->written.size);
}

/* Mesa 22.2.0 makes RADV's own draws and dispatches suspend the condition. */
FAULT(Transfer, scaled_blit_obeys_condition, lavapipe_sid, conditional, "vkCmdBlitImage vkCmdBlitImage2",
      "With a scale in x, inside conditional rendering: it obeys the predicate") {
    EACH_PIECE(p)
        if (call->cb->conditional && abs(p->src.width) != abs(p->dst.width)) edit(call, p, keep_if_discarded);
}

/* The same change. */
FAULT(Transfer, partial_upload_obeys_condition, lavapipe, conditional,
      "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2",
      "Part of a level, inside conditional rendering: it obeys the predicate") {
    EACH_PIECE(p)
        if (call->cb->conditional && is_partial(&p->box)) edit(call, p, keep_if_discarded);
}

/* The same change. */
FAULT(Transfer, resolve_suspends_condition_once, lavapipe_sid, conditional,
      "vkCmdResolveImage vkCmdResolveImage2",
      "Several regions inside conditional rendering: all but the first obey the predicate") {
    EACH(p, call->pieces + 1, call->count - 1)
        if (call->cb->conditional) edit(call, p, keep_if_discarded);
}

/* Modelled on a kind: an early return between suspending the condition and resuming it. */
FAULT(
    Transfer, image_copy_ends_condition, lavapipe, conditional, "vkCmdCopyImage vkCmdCopyImage2",
    "Between two formats inside conditional rendering: the condition is never resumed, so later commands all run") {
    if (call->cb->conditional && call->src->info.format != call->dst->info.format && fire())
        real.CmdEndConditionalRenderingEXT(call->cb->handle);
}

static VkRect2D rect_of(Box box) {
    box = unmirrored(box);
    return (VkRect2D){{box.x, box.y}, {box.width, box.height}};
}

static void keep_outside_scissor(Job *job) {
    VkOffset2D corner = rect_of(job->piece.dst).offset;
    EACH_POSITION(x, y, z)
        if (!overlap(corner.x + x, 1, job->scissor.offset.x, job->scissor.extent.width) ||
            !overlap(corner.y + y, 1, job->scissor.offset.y, job->scissor.extent.height))
            memcpy(texel_at(&job->written, x, y, z), texel_at(&job->before, x, y, z), job->written.texel);
}

/* Modelled on a kind: a blit is a draw, and OpenGL's does obey the scissor. */
FAULT(Transfer, blit_obeys_scissor, swiftshader, state_in, "vkCmdBlitImage vkCmdBlitImage2",
      "With a dynamic scissor set that cuts the destination: the blit is cut too") {
    EACH_PIECE(p)
        if (call->cb->has_scissor &&
            !same_rect(intersection(rect_of(p->dst), call->cb->scissor), rect_of(p->dst)))
            edit(call, p, keep_outside_scissor);
}

/* Modelled on a kind: a mirror turns the rectangle's winding round. */
FAULT(
    Transfer, mirrored_blit_obeys_culling, swiftshader, state_in, "vkCmdBlitImage vkCmdBlitImage2",
    "The destination's offsets reversed in x or y but not both, with a pipeline bound that culls: it is culled") {
    const Pipeline *pipeline = call->cb->graphics.pipeline;
    EACH_PIECE(p)
        if (pipeline && pipeline->cull_mode && (p->dst.width < 0) != (p->dst.height < 0) && fire())
            p->skip = true;
}

/* Modelled on a kind. Mesa 22.3.2 mends the state that v3dv restores after its own draws. */
FAULT(Transfer, resolve_leaves_its_scissor, swiftshader, state_out, "vkCmdResolveImage vkCmdResolveImage2",
      "Part of an image, with a dynamic scissor set: that part becomes the scissor") {
    VkRect2D rect = rect_of(call->pieces->dst);
    if (call->cb->has_scissor && is_partial(&call->pieces->dst) && fire())
        real.CmdSetScissor(call->cb->handle, 0, 1, &rect);
}

/* Mesa 23.3.6 stops NVK from spoiling the first vertex buffer after repeated blits. */
FAULT(Transfer, repeated_blit_loses_vertex_offset, swiftshader, state_out, "vkCmdBlitImage vkCmdBlitImage2",
      "A blit after a blit, with vertex buffer 0 bound at an offset: it is restored without the offset") {
    const Recording *cb = call->cb;
    if (cb->last_transfer && cb->last_transfer->operation == BLIT && cb->vertex_offset && fire())
        real.CmdBindVertexBuffers(cb->handle, 0, 1, &cb->vertices, &(VkDeviceSize){0});
}

/* Mesa 20.3.0 (v3dv) and 23.3.0 (NVK) save push constants around the driver's own shaders. */
FAULT(Transfer, download_leaves_its_push_constants, swiftshader, state_out,
      "vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2",
      "Part of a level, after compute push constants were set: its width replaces their first word") {
    const Recording *cb = call->cb;
    if (is_partial(&call->pieces->box) && cb->pushed.size &&
        cb->pushed.stages & VK_SHADER_STAGE_COMPUTE_BIT && fire())
        real.CmdPushConstants(cb->handle, cb->pushed.layout, cb->pushed.stages, cb->pushed.offset, 4,
                              &call->pieces->box.width);
}

/* Mesa 20.3.0 makes v3dv save descriptors around its own shaders. */
FAULT(Transfer, image_copy_restores_earlier_descriptors, swiftshader, state_out,
      "vkCmdCopyImage vkCmdCopyImage2",
      "Between two formats, after compute set 0 was bound twice: the earlier set is restored") {
    BoundSet now = call->cb->compute.set, earlier = call->cb->compute.earlier_set;
    if (call->src->info.format != call->dst->info.format && earlier.set && earlier.set != now.set &&
        earlier.layout == now.layout && fire())
        real.CmdBindDescriptorSets(call->cb->handle, VK_PIPELINE_BIND_POINT_COMPUTE, now.layout, 0, 1,
                                   &earlier.set, 0, NULL);
}

/* The use of a color box that lies in this command buffer's last clear of its image. Otherwise it has no
 * kinds. */
static Use use_of_cleared(const Transfer *call, const Box *box, unsigned kinds) {
    Use use = {call->cb, box->image};
    EACH(history, call->cb->histories, call->cb->history_count) {
        VkImageSubresourceRange range = history->clear.range;
        if (history->image != box->image || !history->clear.command || box->aspect != COLOR ||
            !overlap(box->level, 1, range.baseMipLevel, range.levelCount) ||
            !overlap(is_3d(box) ? 0 : box->z, 1, range.baseArrayLayer, range.layerCount))
            continue;
        use.kinds = kinds;
        use.history = history;
    }
    return use;
}

/* Modelled on a kind: a partial write marks the whole level as no longer cleared. */
FAULT(Transfer, partial_upload_drops_stored_color, swiftshader, first_use,
      "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2",
      "Part of a possible color attachment that has just been cleared: the rest becomes zeroes") {
    Use use = use_of_cleared(call, &call->pieces->box, WRITTEN);
    if (use.kinds && !(use.history->since & TOUCHING) && is_partial(&call->pieces->box) &&
        call->dst->info.usage & VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT)
        spoil(&use, use.history->clear, (VkClearValue){0});
}

/* Modelled on a kind: a copy of the stored color in a descriptor is not brought up to date. */
FAULT(Transfer, blit_reads_earlier_stored_color, swiftshader, first_use, "vkCmdBlitImage vkCmdBlitImage2",
      "From an image that was cleared twice and not used since: it reads the first color") {
    Use use = use_of_cleared(call, &call->pieces->src, COPIED);
    if (use.kinds && !(use.history->since & TOUCHING) && use.history->earlier.command &&
        call->src != call->dst)
        misread(&use, use.history->clear, use.history->earlier.value);
}

/* Mesa 20.3.5 mends RADV's resolves to an image with compression metadata. */
FAULT(Transfer, resolve_leaves_destination_cleared, swiftshader, first_use,
      "vkCmdResolveImage vkCmdResolveImage2",
      "To all of a level that has just been cleared: it still reads as cleared") {
    EACH_PIECE(p) {
        Use use = use_of_cleared(call, &p->dst, WRITTEN);
        if (use.kinds && !(use.history->since & TOUCHING) && !is_partial(&p->dst) && fire()) p->skip = true;
    }
}

/* Modelled on a kind: a blit reads through a cache that the barrier does not flush. */
FAULT(
    Transfer, blit_overtakes_blit_of_its_source, swiftshader, order, "vkCmdBlitImage vkCmdBlitImage2",
    "From the level that the last action command, a blit within the same image, wrote: it reads the old texels") {
    if (call->src != call->dst) return;
    call->held = !dry_run;
    const LastTransfer *before = call->cb->last_transfer;
    if (before && before->operation == BLIT && before->action + 1 == call->cb->actions &&
        before->piece.src.image == call->src && before->piece.dst.image == call->src &&
        before->piece.dst.level == call->pieces->src.level && fire())
        call->overtakes = true;
}

/* Modelled on a kind: small uploads go into the command stream, and large ones to an engine. */
FAULT(
    Transfer, small_upload_overtakes_large, swiftshader, order,
    "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2",
    "Up to 16 texels, in the level that the last action command uploaded 1,024 or more to: they land first") {
    const LastTransfer *before = call->cb->last_transfer;
    const Box *now = &call->pieces->box;
    if (before && before->operation == UPLOAD && before->action + 1 == call->cb->actions &&
        before->piece.box.image == now->image && before->piece.box.level == now->level &&
        before->piece.box.width * before->piece.box.height >= 1024 && now->width * now->height <= 16 &&
        fire())
        call->overtakes = true;
    call->held = !dry_run && now->width * now->height >= 1024;
}

/* Modelled on a kind: a filter of redundant commands that does not see writes to the source. */
FAULT(
    Transfer, repeated_download_elided, swiftshader, elision,
    "vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2",
    "The same single region as the last of these commands, with another action command between: it is skipped") {
    const LastTransfer *before = call->cb->last_transfer;
    if (before && before->operation == DOWNLOAD && before->action + 1 < call->cb->actions &&
        call->count == 1 && before->buffer == call->buffer && before->piece.offset == call->pieces->offset &&
        same_box(&before->piece.box, &call->pieces->box) && fire())
        call->pieces->skip = true;
}

/* Modelled on a kind: a secondary command buffer stores its commands, and plays them back later. */
FAULT(Transfer, secondary_blit_loses_filter, swiftshader, secondary, "vkCmdBlitImage vkCmdBlitImage2",
      "The linear filter with a scale in x, in a secondary command buffer: it is nearest") {
    EACH_PIECE(p)
        if (call->cb->secondary && p->filter == VK_FILTER_LINEAR && abs(p->src.width) != abs(p->dst.width) &&
            fire())
            p->filter = VK_FILTER_NEAREST;
}

/* Modelled on the same kind. */
FAULT(Transfer, secondary_keeps_first_region, swiftshader, secondary,
      "vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2 vkCmdCopyImage vkCmdCopyImage2",
      "More than two regions in a secondary command buffer: only the first is stored") {
    if (call->cb->secondary && call->count > 2 && fire()) call->count = 1;
}

/* Modelled on a kind: the first submission uses up what the command recorded. */
FAULT(
    Submit, resubmission_loses_blits, swiftshader, submission, "vkCmdBlitImage vkCmdBlitImage2",
    "A command buffer whose last copy, blit or resolve of an image is a blit, submitted again: it does nothing") {
    const LastTransfer *last = call->cb->last_transfer;
    if (call->cb->submissions && last && last->operation == BLIT && fire()) call->skip = true;
}

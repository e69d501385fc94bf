/* Faults of frames: what came before a clear, passes with little in them, load and store operations. */
#include "fault.h"

static const VkClearValue zero;

/* Modelled on a kind: a texture cache that a clear of metadata does not invalidate. */
FAULT(Use, sampler_keeps_texels_from_before_clear, swiftshader, earlier_use,
      "vkCmdClearColorImage vkCmdClearAttachments vkCmdBeginRenderPass vkCmdBeginRendering",
      "Sampled, cleared and sampled again: the second read gets the clear before, or zeroes") {
    if (first_use(call, SAMPLED) && call->history->before & SAMPLED)
        misread(call, call->history->clear, call->history->earlier.value);
}

/* Modelled on a kind. Mesa 17.3.3 lists RADV fixes for caches that were not flushed around resolves. */
FAULT(ImageClear, resolve_lands_after_clear, swiftshader, earlier_use, "vkCmdClearColorImage",
      "One range, of an image that a resolve has just written: the clear is lost") {
    if (call->count == 1 && history_of(call->cb, call->image)->last & RESOLVED_INTO && fire())
        call->count = 0;
}

/* Modelled on a kind. Mesa merge request 19060 tracks the metadata of images that shaders access. */
FAULT(Begin, load_after_storage_sets_metadata_only, swiftshader, earlier_use,
      "vkCmdBeginRenderPass vkCmdBeginRendering",
      "A whole color attachment that was just a storage image: its load operation has no effect") {
    EACH(load, call->loads, call->count) {
        const View *view = load->target.view;
        if (load->aspects == COLOR && view && view->image && covers(view, call->scope->area) &&
            history_of(call->cb, view->image)->last & STORAGE && fire())
            load->aspects = 0;
    }
}

/* PCSX2 pull 10904: on NVIDIA, an attachment clear got ahead of draws that only tested depth. */
FAULT(
    AttachmentClear, depth_clear_overtakes_test, swiftshader, earlier_use, "vkCmdClearAttachments",
    "Depth, straight after a draw that tests it without writing: the draw is tested against the new depth too") {
    const Recording *cb = call->cb;
    VkDrawIndirectCommand draw = cb->last_draw.counts;
    bool next = call->scope->draws && cb->last_draw.action + 1 == cb->actions &&
                cb->last_draw.binds == call->scope->binds;
    if (!next || !cb->state.tests_depth || cb->state.writes_depth) return;
    if (!(call->attachments->aspectMask & DEPTH) || !fire()) return;
    real.CmdClearAttachments(cb->handle, call->count, call->attachments, call->rect_count, call->rects);
    real.CmdDraw(cb->handle, draw.vertexCount, draw.instanceCount, draw.firstVertex, draw.firstInstance);
    call->count = 0;
}

/* Dawn's workaround for Chromium issue 411656647: Qualcomm skips the resolve of a pass with no work. */
FAULT(Use, clear_only_pass_resolves_nothing, swiftshader, frame, "vkCmdBeginRenderPass vkCmdBeginRendering",
      "An instance that only loads and resolves, after another instance: the resolve gives zeroes") {
    const Cleared *clear = &call->history->clear;
    if (first_use(call, RESOLVED_BY_PASS) && clear->instance == call->cb->instances && clear->instance > 1 &&
        !call->cb->scope.draws && !call->cb->scope.clears)
        misread(call, *clear, zero);
}

/* Modelled on a kind. Dolphin pull 5649: PowerVR did not load or store tiles that nothing was drawn in. */
FAULT(Use, clear_only_pass_forgotten, swiftshader, frame, "vkCmdBeginRenderPass vkCmdBeginRendering",
      "An instance that only loads, then two on other images: the deferred clear is lost") {
    const History *history = call->history;
    if (first_use(call, TOUCHING | ATTACHED) && history->instance == history->clear.instance &&
        call->cb->instances - call->cb->scope.active >= history->instance + 2)
        spoil(call, history->clear, history->earlier.value);
}

static bool keeps_contents(Operations operations) {
    return operations.load == VK_ATTACHMENT_LOAD_OP_LOAD && operations.store == VK_ATTACHMENT_STORE_OP_STORE;
}

/* Modelled on a kind. PPSSPP 3967d074bf: an empty render pass puts old Mali drivers in a bad state. */
FAULT(Use, empty_pass_drops_earlier_clear, swiftshader, frame,
      "vkCmdClearColorImage vkCmdClearAttachments vkCmdBeginRenderPass vkCmdBeginRendering",
      "A cleared color image, loaded and stored by an instance with nothing in it: it becomes zeroes") {
    const Scope *scope = &call->cb->scope;
    if (first_use(call, LEFT_ALONE) && aspects_of(call->view->format) == COLOR && !scope->load_count &&
        keeps_contents(call->target->operations) && FIND(Pass, scope->pass)->subpass_count < 2 &&
        call->history->clear.instance != call->cb->instances)
        spoil(call, call->history->clear, zero);
}

/* Modelled on a kind. MoltenVK 2d627c6b and 9e7fe1b6: a restarted pass cleared its attachments again. */
FAULT(Use, return_to_target_repeats_load, swiftshader, frame,
      "vkCmdClearAttachments vkCmdBeginRenderPass vkCmdBeginRendering",
      "Cleared by a load and changed, then loaded after an instance on other images: it is cleared again") {
    const History *history = call->history;
    bool changed = history->since & WRITTEN || !history->clear.by_load;
    if (call->kinds & ATTACHED && keeps_contents(call->target->operations) && history->load.command &&
        changed && history->load.instance == history->instance &&
        history->instance + 1 < call->cb->instances) {
        Cleared unlike = history->load;
        unlike.value.color.uint32[0] ^= 1 << 30; /* what it holds now is not known, but is not this clear */
        spoil(call, unlike, history->load.value);
    }
}

/* Modelled on a kind. MoltenVK 36e3c5d4 had to add a Metal store action for VK_ATTACHMENT_STORE_OP_NONE. */
FAULT(
    Use, store_none_taken_for_dont_care, swiftshader, load_store,
    "vkCmdClearColorImage vkCmdClearDepthStencilImage vkCmdClearAttachments vkCmdBeginRenderPass vkCmdBeginRendering",
    "A cleared image, left alone by a later instance whose store operation is NONE: it becomes zeroes") {
    Cleared clear = call->history->clear;
    clear.range.aspectMask &= COLOR | DEPTH;
    if (first_use(call, LEFT_ALONE) && call->target->operations.store == VK_ATTACHMENT_STORE_OP_NONE &&
        clear.instance != call->cb->instances)
        spoil(call, clear, zero);
}

/* PPSSPP pull 12978: Mali went wrong when depth and stencil had different load operations. */
FAULT(Begin, depth_load_follows_stencil_dont_care, swiftshader, load_store,
      "vkCmdBeginRenderPass vkCmdBeginRendering",
      "A combined format whose depth is cleared and whose stencil load is DONT_CARE: depth is not cleared") {
    EACH(load, call->loads, call->count) {
        Operations operations = (call->scope->dynamic ? call->scope->depth_stencil : load->target).operations;
        if (load->aspects == DEPTH && aspects_of(load->target.format) & STENCIL &&
            operations.stencil_load == VK_ATTACHMENT_LOAD_OP_DONT_CARE && fire())
            load->aspects = 0;
    }
}

/* Modelled on a kind: a tiler that stores both aspects of a combined format, or neither. */
FAULT(AttachmentClear, stencil_store_follows_depth, swiftshader, load_store, "vkCmdClearAttachments",
      "Stencil that is stored, of a combined format whose depth is not: the clear never reaches memory") {
    const Target *target = &call->scope->depth_stencil;
    if (aspects_of(target->format) == (DEPTH | STENCIL) && target->operations.store &&
        !target->operations.stencil_store)
        EACH(clear, call->attachments, call->count)
            if (clear->aspectMask & STENCIL && fire()) clear->aspectMask &= ~STENCIL;
}

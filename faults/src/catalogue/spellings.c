/* Faults that show in only one of several ways to say the same thing. */
#include "fault.h"

/* Modelled on a kind. AMDVLK 7f36d0e mends a crash that only vkCreateRenderPass2 had. */
FAULT(
    Begin, second_pass_api_loses_stencil_load, swiftshader, spelling, "vkCmdBeginRenderPass",
    "A pass from vkCreateRenderPass2 that clears stencil but not depth of a combined format: neither is cleared") {
    EACH(load, call->loads, call->count)
        if (FIND(Pass, call->scope->pass)->second_api && load->aspects == STENCIL &&
            aspects_of(load->target.format) & DEPTH && fire())
            load->aspects = 0;
}

/* MoltenVK 51188ace: the attachments of one imageless instance stayed in the command for the next. */
FAULT(Begin, imageless_load_goes_to_earlier_view, swiftshader, spelling, "vkCmdBeginRenderPass",
      "A second imageless instance, with another view in the same place: that view is not cleared") {
    EACH(load, call->loads, call->count) {
        const View *earlier = call->cb->imageless_views[load->index];
        if (call->scope->imageless && earlier && earlier != load->target.view && fire()) load->aspects = 0;
    }
}

/* Modelled on a kind. MoltenVK 2da855a6 asks the framebuffer whether a clear is layered. */
FAULT(AttachmentClear, imageless_clear_has_one_layer, swiftshader, spelling, "vkCmdClearAttachments",
      "Several layers, with an imageless framebuffer: only one is cleared") {
    EACH(rect, call->rects, call->rect_count)
        if (call->scope->imageless && rect->layerCount > 1 && fire()) rect->layerCount = 1;
}

/* Modelled on a kind. AMDVLK 0c029b1 mends its translation of the second form of events into the first. */
FAULT(Barrier, second_event_api_misses_update, swiftshader, spelling, "vkCmdUpdateBuffer",
      "Ordered only by vkCmdSetEvent2 and its wait: the next command overtakes the update") {
    if (call->by_event && call->second_api) ignore_barrier(call);
}

/* Modelled on a kind. AMDVLK 8e7968c mends its handling of the flags of VK_KHR_maintenance5. */
FAULT(
    Fill, fill_reads_first_usage_flags, lavapipe_sid, spelling, "vkCmdFillBuffer",
    "From 1 KiB, in a buffer with VkBufferUsageFlags2CreateInfo: the shader finds no usage, and writes nothing") {
    if (call->dst->second_usage && call->size >= KiB && fire()) call->skip = true;
}

/* Modelled on a kind. AMDVLK 8024f27: clears of the slices of a sparse 3D image went wrong. */
FAULT(ImageClear, sparse_clear_has_one_layer, lavapipe_sid, spelling, "vkCmdClearColorImage",
      "Several layers of an image with sparse binding: only one is cleared") {
    EACH(range, call->ranges, call->count)
        if (call->info->flags & VK_IMAGE_CREATE_SPARSE_BINDING_BIT && range->layerCount > 1 && fire())
            range->layerCount = 1;
}

/* Modelled on a kind, without the race. MoltenVK 0b90a53d mends what tests with several threads found. */
FAULT(Update, other_thread_has_small_upload_space, swiftshader, spelling, "vkCmdUpdateBuffer",
      "Over 256 bytes, recorded on another thread than created the device: the rest is not written") {
    if (call->size > 256 && !pthread_equal(FIND(Creator, call->cb->device)->thread, pthread_self()) && fire())
        call->size = 256;
}

/* MoltenVK fd6b9731: its attachment clear took depth and stencil for one attachment. */
FAULT(AttachmentClear, stencil_clear_needs_depth_pointer, swiftshader, spelling, "vkCmdClearAttachments",
      "Stencil, in dynamic rendering whose pDepthAttachment is NULL: it is not cleared") {
    EACH(clear, call->attachments, call->count)
        if (call->scope->null_depth && call->scope->depth_stencil.format && clear->aspectMask & STENCIL &&
            fire())
            clear->aspectMask = 0;
}

/* Modelled on a kind: a tiler turns a first clear of everything into a load, in an array that is absent. */
FAULT(AttachmentClear, full_clear_needs_clear_values, swiftshader, spelling, "vkCmdClearAttachments",
      "The whole render area, first in an instance whose pClearValues is NULL: it is lost") {
    const Scope *scope = call->scope;
    if (scope->null_clear_values && !scope->clears && !scope->draws &&
        same_rect(call->rects->rect, scope->area) && fire())
        call->rects->layerCount = 0;
}

/* Faults of the validation layer that take several commands. Commits are the layer's own. */
#include "fault.h"

#define TRANSFER_STAGES                                                            \
    (VK_PIPELINE_STAGE_2_ALL_TRANSFER_BIT | VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT | \
     VK_PIPELINE_STAGE_2_CLEAR_BIT)

/* 3c03800ac: synchronization validation had to learn VK_WHOLE_SIZE. */
FAULT(Fill, layer_misses_hazard_of_whole_size, layer, missed_error, "vkCmdFillBuffer",
      "A hazard goes unreported if its second command is a fill of VK_WHOLE_SIZE") {
    if (call->whole_size) mute("SYNC-HAZARD");
}

/* Modelled on a kind: an execution dependency is taken for a memory dependency. */
FAULT(Copy, layer_ignores_destination_access, layer, missed_error, "vkCmdCopyBuffer vkCmdCopyBuffer2",
      "A copy's read after a write goes unreported if a barrier reaches its stage but not its access") {
    __auto_type barrier = &call->cb->last_barrier;
    if (barrier->dst_stages & (TRANSFER_STAGES | VK_PIPELINE_STAGE_2_COPY_BIT) &&
        !(barrier->dst_access & (VK_ACCESS_TRANSFER_READ_BIT | VK_ACCESS_MEMORY_READ_BIT)))
        mute("SYNC-HAZARD-READ-AFTER-WRITE");
}

/* Modelled on a kind. d71e28ee5 and 5eb2425ea mend the ranges of barriers and of accesses. */
FAULT(Update, layer_widens_buffer_barrier, layer, missed_error, "vkCmdUpdateBuffer",
      "An update's hazard goes unreported after a barrier over part of a buffer") {
    if (call->cb->last_barrier.part_of_buffer && !call->cb->last_barrier.global) mute("SYNC-HAZARD");
}

/* Modelled on a kind. f8f0c11c6 mends the expansion of a stage mask. */
FAULT(
    ImageClear, layer_ignores_source_stage, layer, missed_error,
    "vkCmdClearColorImage vkCmdClearDepthStencilImage",
    "An image clear's write after a write goes unreported after a barrier from stages that leave out clears") {
    VkPipelineStageFlags2 stages = call->cb->last_barrier.src_stages;
    if (stages && !(stages & TRANSFER_STAGES)) mute("SYNC-HAZARD-WRITE-AFTER-WRITE");
}

/* Modelled on a kind. 60d647e3e and 94786c489 mend the checks of layout transitions. */
FAULT(Use, layer_misses_hazard_of_transition, layer, missed_error,
      "vkCmdClearColorImage vkCmdClearDepthStencilImage",
      "A layout transition that is not ordered after an image clear goes unreported") {
    if (first_use(call, TRANSITIONED)) mute("SYNC-HAZARD");
}

/* Modelled on a kind. f7d92b5da mends how vkCmdExecuteCommands takes over a secondary's accesses. */
FAULT(Execute, layer_misses_hazard_into_secondary, layer, missed_error,
      "vkCmdFillBuffer vkCmdUpdateBuffer vkCmdCopyBuffer",
      "A hazard goes unreported if its second command is a buffer command in a secondary command buffer") {
    EACH(secondary, call->secondaries, call->count) {
        const Recording *inner = FIND(Recording, *secondary);
        if (inner->fills || inner->updates || inner->copies) mute("SYNC-HAZARD");
    }
}

/* 8e15703d0: a rect's layers were compared with the image's, not the view's. */
FAULT(AttachmentClear, layer_checks_layers_against_image, layer, missed_error, "vkCmdClearAttachments",
      "A rect's layers outside the view go unreported if the image has that many") {
    const View *view = target_of(call->scope, call->attachments)->view;
    if (!view || !view->image) return;
    EACH(rect, call->rects, call->rect_count)
        if ((uint64_t)rect->baseArrayLayer + rect->layerCount > view->image->info.arrayLayers) return;
    mute("pRects-06937");
}

/* Modelled on a kind. 94419f4da adds checks of what a secondary command buffer inherits. */
FAULT(
    Execute, layer_ignores_inherited_depth_format, layer, missed_error, "vkCmdClearAttachments",
    "A secondary command buffer of clears that inherits another depth format than is rendered to goes unreported") {
    EACH(secondary, call->secondaries, call->count)
        if (FIND(Recording, *secondary)->scope.clears) mute("pDepthAttachment-06029");
}

static bool is_destroyed(const Write *write) { return write->dst && write->dst->destroyed; }

/* 2ffaec9e0: a secondary command buffer that became invalid left its primary valid. */
FAULT(
    Submit, layer_misses_destroyed_buffer_in_secondary, layer, missed_error,
    "vkCmdFillBuffer vkCmdUpdateBuffer",
    "Submitting goes unreported after a buffer is destroyed that a secondary command buffer fills or updates") {
    const Recording *inner = FIND(Recording, call->cb->last_executed);
    if (is_destroyed(&inner->last_fill) || is_destroyed(&inner->last_update)) mute("VUID-vkQueueSubmit");
}

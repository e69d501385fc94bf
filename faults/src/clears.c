/* Image clears and attachment clears. */
#include "fault.h"

static void emit_image_clear(const ImageClear *call, bool color) {
    EACH(range, call->ranges, call->count) {
        VkCommandBuffer cb = call->cb->handle;
        if (!range->aspectMask || !range->levelCount || !range->layerCount) continue;
        if (color) real.CmdClearColorImage(cb, call->image->handle, call->layout, &call->value.color, 1, range);
        else real.CmdClearDepthStencilImage(cb, call->image->handle, call->layout, &call->value.depthStencil, 1, range);
    }
}

/* Returns false if the caller must pass the application's own call on. */
static bool handle_image_clear(ImageClear *call, bool color) {
    Image *image = call->image;
    call->info = &image->info;
    call->ranges = duplicate(call->given, call->count * sizeof *call->given);
    EACH(range, call->ranges, call->count) {
        if (range->levelCount == VK_REMAINING_MIP_LEVELS) range->levelCount = image->info.mipLevels - range->baseMipLevel;
        if (range->layerCount == VK_REMAINING_ARRAY_LAYERS)
            range->layerCount = image->info.arrayLayers - range->baseArrayLayer;
    }
    __typeof__(image->last_clear) intended = {call->cb->id, call->value, call->ranges[0]};
    bool changed = OFFER(ImageClear, call);
    if (changed) emit_image_clear(call, color);
    image->last_clear = intended;
    call->cb->image_clears++;
    free(call->ranges);
    return changed;
}

HOOK(void, CmdClearColorImage, VkCommandBuffer cb, VkImage image, VkImageLayout layout,
     const VkClearColorValue *color, uint32_t count, const VkImageSubresourceRange *ranges) {
    const char *command = "vkCmdClearColorImage";
    ImageClear call = {action(cb, GRAPHICS | COMPUTE, command), command, FIND(Image, image), .layout = layout,
                       .count = count, .given = ranges};
    if (color) call.value.color = *color;
    if (!color || !count || !ranges || !handle_image_clear(&call, true))
        real.CmdClearColorImage(cb, image, layout, color, count, ranges);
    unmute();
}

HOOK(void, CmdClearDepthStencilImage, VkCommandBuffer cb, VkImage image, VkImageLayout layout,
     const VkClearDepthStencilValue *value, uint32_t count, const VkImageSubresourceRange *ranges) {
    const char *command = "vkCmdClearDepthStencilImage";
    ImageClear call = {action(cb, GRAPHICS, command), command, FIND(Image, image), .layout = layout,
                       .count = count, .given = ranges};
    if (value) call.value.depthStencil = *value;
    if (!value || !count || !ranges || !handle_image_clear(&call, false))
        real.CmdClearDepthStencilImage(cb, image, layout, value, count, ranges);
    unmute();
}

static void emit_attachment_clear(const AttachmentClear *call) {
    Recording *cb = call->cb;
    if (call->unconditional) real.CmdEndConditionalRenderingEXT(cb->handle);
    EACH(attachment, call->attachments, call->count) EACH(rect, call->rects, call->rect_count)
        if (attachment->aspectMask && rect->layerCount && rect->rect.extent.width && rect->rect.extent.height)
            real.CmdClearAttachments(cb->handle, 1, attachment, 1, rect);
    if (call->unconditional) real.CmdBeginConditionalRenderingEXT(cb->handle, &cb->condition);
}

HOOK(void, CmdClearAttachments, VkCommandBuffer handle, uint32_t count, const VkClearAttachment *attachments,
     uint32_t rect_count, const VkClearRect *rects) {
    Recording *cb = action(handle, GRAPHICS, "vkCmdClearAttachments");
    if (!count || !attachments || !rect_count || !rects || !cb->scope.active)
        return real.CmdClearAttachments(handle, count, attachments, rect_count, rects);
    AttachmentClear call = {cb, "vkCmdClearAttachments", &cb->scope, count, rect_count,
                            duplicate(attachments, count * sizeof *attachments),
                            duplicate(rects, rect_count * sizeof *rects)};
    cb->last_clear.again_after_draw = false;
    if (OFFER(AttachmentClear, &call)) emit_attachment_clear(&call);
    else real.CmdClearAttachments(handle, count, attachments, rect_count, rects);
    unmute();
    cb->last_clear.attachment = attachments[0];
    cb->last_clear.rect = rects[0];
    cb->last_clear.draws = cb->scope.draws;
    cb->scope.clears++;
    free(call.attachments);
    free(call.rects);
}

/* Image clears and attachment clears. */
#include "fault.h"

enum { LARGEST_TEXEL = 32 };

VkExtent3D level_extent(const VkImageCreateInfo *info, uint32_t level) {
    VkExtent3D base = info->extent;
    return (VkExtent3D){MAX(base.width >> level, 1), MAX(base.height >> level, 1),
                        MAX(base.depth >> level, 1)};
}

void spare(ImageClear *call, const VkImageSubresourceRange *range, uint32_t x, uint32_t y, uint32_t z) {
    VkExtent3D all = level_extent(call->info, range->baseMipLevel);
    if (call->info->samples > 1 || x >= all.width || y >= all.height || z >= all.depth) return;
    VkExtent3D box = {all.width - x, all.height - y, all.depth - z};
    if ((uint64_t)box.width * box.height * box.depth * range->layerCount > SCRATCH_SIZE / LARGEST_TEXEL)
        return;
    if (!fire()) return;
    VkImageAspectFlags first_aspect = range->aspectMask & -range->aspectMask;
    call->spared = (VkBufferImageCopy){
        .imageSubresource = {first_aspect, range->baseMipLevel, range->baseArrayLayer, range->layerCount},
        .imageOffset = {x, y, z},
        .imageExtent = box};
}

/* A clear cannot miss part of a subresource, so that part is copied out before it and back after it. */
static void emit_image_clear(const ImageClear *call, bool color) {
    VkCommandBuffer cb = call->cb->handle;
    VkBuffer scratch = call->spared.imageExtent.width ? scratch_buffer(call->cb->device) : VK_NULL_HANDLE;
    if (scratch) real.CmdCopyImageToBuffer(cb, call->image->handle, call->layout, scratch, 1, &call->spared);
    EACH(range, call->ranges, call->count) {
        if (!range->aspectMask || !range->levelCount || !range->layerCount) continue;
        if (color)
            real.CmdClearColorImage(cb, call->image->handle, call->layout, &call->value.color, 1, range);
        else
            real.CmdClearDepthStencilImage(cb, call->image->handle, call->layout, &call->value.depthStencil,
                                           1, range);
    }
    if (scratch) real.CmdCopyBufferToImage(cb, scratch, call->image->handle, call->layout, 1, &call->spared);
}

/* Returns false if the caller must pass the application's own call on. */
static bool handle_image_clear(ImageClear *call, bool color) {
    Image *image = call->image;
    call->info = &image->info;
    call->ranges = duplicate(call->given, call->count * sizeof *call->given);
    EACH(range, call->ranges, call->count) {
        if (range->levelCount == VK_REMAINING_MIP_LEVELS)
            range->levelCount = image->info.mipLevels - range->baseMipLevel;
        if (range->layerCount == VK_REMAINING_ARRAY_LAYERS)
            range->layerCount = image->info.arrayLayers - range->baseArrayLayer;
    }
    __typeof__(image->last_clear) intended = {call->cb->id, call->value, call->ranges[0]};
    bool changed = OFFER(ImageClear, call);
    note_clear(call->cb, image, (Cleared){call->command, intended.range, intended.value});
    if (changed) emit_image_clear(call, color);
    image->last_clear = intended;
    call->cb->image_clears++;
    free(call->ranges);
    return changed;
}

HOOK(void, CmdClearColorImage, VkCommandBuffer cb, VkImage image, VkImageLayout layout,
     const VkClearColorValue *color, uint32_t count, const VkImageSubresourceRange *ranges) {
    const char *command = "vkCmdClearColorImage";
    ImageClear call = {action(cb, GRAPHICS | COMPUTE, command),
                       command,
                       FIND(Image, image),
                       .layout = layout,
                       .count = count,
                       .given = ranges};
    if (color) call.value.color = *color;
    if (!color || !count || !ranges || !handle_image_clear(&call, true))
        real.CmdClearColorImage(cb, image, layout, color, count, ranges);
    unmute();
}

HOOK(void, CmdClearDepthStencilImage, VkCommandBuffer cb, VkImage image, VkImageLayout layout,
     const VkClearDepthStencilValue *value, uint32_t count, const VkImageSubresourceRange *ranges) {
    const char *command = "vkCmdClearDepthStencilImage";
    ImageClear call = {action(cb, GRAPHICS, command),
                       command,
                       FIND(Image, image),
                       .layout = layout,
                       .count = count,
                       .given = ranges};
    if (value) call.value.depthStencil = *value;
    if (!value || !count || !ranges || !handle_image_clear(&call, false))
        real.CmdClearDepthStencilImage(cb, image, layout, value, count, ranges);
    unmute();
}

const Target *target_of(const Scope *scope, const VkClearAttachment *attachment) {
    static const Target nothing;
    if (!(attachment->aspectMask & COLOR)) return &scope->depth_stencil;
    return attachment->colorAttachment < scope->color_count ? &scope->colors[attachment->colorAttachment]
                                                            : &nothing;
}

/* An image clear is not valid in a render pass instance, but software drivers carry it out. */
void clear_gaps(const Recording *cb, const View *view, uint32_t view_mask, VkClearValue value) {
    for (uint32_t layer = 0; layer < 32 && view_mask >> layer; layer++) {
        VkImageSubresourceRange gap = {COLOR, view->range.baseMipLevel, 1, view->range.baseArrayLayer + layer,
                                       1};
        if (view_mask >> layer & 1 || gap.baseArrayLayer >= view->image->info.arrayLayers) continue;
        real.CmdClearColorImage(cb->handle, view->image->handle, VK_IMAGE_LAYOUT_GENERAL, &value.color, 1,
                                &gap);
    }
}

VkRect2D intersection(VkRect2D a, VkRect2D b) {
    int64_t left = MAX(a.offset.x, b.offset.x), top = MAX(a.offset.y, b.offset.y);
    int64_t right = MIN((int64_t)a.offset.x + a.extent.width, (int64_t)b.offset.x + b.extent.width);
    int64_t bottom = MIN((int64_t)a.offset.y + a.extent.height, (int64_t)b.offset.y + b.extent.height);
    return (VkRect2D){{left, top}, {MAX(right - left, 0), MAX(bottom - top, 0)}};
}

static void emit_attachment_clear(const AttachmentClear *call) {
    Recording *cb = call->cb;
    if (call->unconditional) real.CmdEndConditionalRenderingEXT(cb->handle);
    EACH(attachment, call->attachments, call->count)
        EACH(rect, call->rects, call->rect_count)
            if (attachment->aspectMask && rect->layerCount && rect->rect.extent.width &&
                rect->rect.extent.height)
                real.CmdClearAttachments(cb->handle, 1, attachment, 1, rect);
    if (call->unconditional) real.CmdBeginConditionalRenderingEXT(cb->handle, &cb->condition);
}

HOOK(void, CmdClearAttachments, VkCommandBuffer handle, uint32_t count, const VkClearAttachment *attachments,
     uint32_t rect_count, const VkClearRect *rects) {
    Recording *cb = action(handle, GRAPHICS, "vkCmdClearAttachments");
    if (!count || !attachments || !rect_count || !rects || !cb->scope.active)
        return real.CmdClearAttachments(handle, count, attachments, rect_count, rects);
    AttachmentClear call = {cb,
                            "vkCmdClearAttachments",
                            &cb->scope,
                            count,
                            rect_count,
                            duplicate(attachments, count * sizeof *attachments),
                            duplicate(rects, rect_count * sizeof *rects)};
    cb->last_clear.again_after_draw = false;
    if (OFFER(AttachmentClear, &call)) emit_attachment_clear(&call);
    else real.CmdClearAttachments(handle, count, attachments, rect_count, rects);
    unmute();
    EACH(clear, attachments, count)
        EACH(rect, rects, rect_count)
            note_attachment_clear(cb, target_of(&cb->scope, clear)->view, *rect,
                                  (Cleared){call.command, {clear->aspectMask}, clear->clearValue});
    cb->last_clear.attachment = attachments[0];
    cb->last_clear.rect = rects[0];
    cb->last_clear.draws = cb->scope.draws;
    cb->scope.clears++;
    free(call.attachments);
    free(call.rects);
}

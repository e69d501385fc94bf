/* What each command buffer has done with each image.
 *
 * A GPU keeps a clear as one value, which each later use has to honour. A software driver writes the
 * texels, so a fault of a use clears them again with the wrong value. An image clear is not valid in a
 * render pass instance, but software drivers carry it out. */
#include "fault.h"

History *history_of(Recording *cb, Image *image) {
    EACH(history, cb->histories, cb->history_count)
        if (history->image == image) return history;
    if (cb->history_count < MAX_HISTORIES) cb->history_count++; /* or else the last is forgotten */
    History *history = &cb->histories[cb->history_count - 1];
    *history = (History){image};
    return history;
}

void note_clear(Recording *cb, Image *image, Cleared clear) {
    History *history = history_of(cb, image);
    history->earlier = history->clear;
    history->clear = clear;
    if (clear.by_load) history->load = clear;
    history->before = history->since;
    history->since = history->last = 0;
}

bool covers(const View *view, VkRect2D rect) {
    VkExtent3D all = level_extent(&view->image->info, view->range.baseMipLevel);
    return same_rect(rect, (VkRect2D){{0, 0}, {all.width, all.height}});
}

void note_attachment_clear(Recording *cb, const View *view, VkClearRect rect, Cleared clear) {
    if (!view || !view->image || !clear.range.aspectMask) return;
    const VkImageCreateInfo *info = &view->image->info;
    if (!covers(view, rect.rect) || view->format != info->format || info->imageType == VK_IMAGE_TYPE_3D ||
        cb->scope.view_mask || (cb->conditional && !clear.by_load))
        return use((Use){cb, view->image, WRITTEN, view->range, view});
    clear.range =
        (VkImageSubresourceRange){clear.range.aspectMask, view->range.baseMipLevel, 1,
                                  view->range.baseArrayLayer + rect.baseArrayLayer, rect.layerCount};
    clear.instance = cb->instances;
    note_clear(cb, view->image, clear);
}

void use(Use call) {
    if (!call.image || !call.kinds) return;
    History *history = call.history = history_of(call.cb, call.image);
    call.command = history->clear.command;
    if (call.command) OFFER(Use, &call);
    history->since |= call.kinds;
    if (call.kinds & TOUCHING) history->last = call.kinds;
}

bool first_use(const Use *call, unsigned kinds) {
    VkImageSubresourceRange used = call->range, cleared = call->history->clear.range;
    return call->kinds & kinds && !(call->history->since & TOUCHING) &&
           overlap(used.baseMipLevel, used.levelCount, cleared.baseMipLevel, cleared.levelCount) &&
           overlap(used.baseArrayLayer, used.layerCount, cleared.baseArrayLayer, cleared.layerCount);
}

static void clear_again(const Recording *cb, const Image *image, Cleared clear) {
    VkPipelineStageFlags all = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    VkImageLayout layout = VK_IMAGE_LAYOUT_GENERAL;
    real.CmdPipelineBarrier(cb->handle, all, all, 0, 0, NULL, 0, NULL, 0, NULL); /* draws run on threads */
    if (clear.range.aspectMask == COLOR)
        real.CmdClearColorImage(cb->handle, image->handle, layout, &clear.value.color, 1, &clear.range);
    else
        real.CmdClearDepthStencilImage(cb->handle, image->handle, layout, &clear.value.depthStencil, 1,
                                       &clear.range);
}

static bool replace_value(Use *call, Cleared clear, VkClearValue value) {
    VkImageAspectFlags aspects = clear.range.aspectMask;
    VkClearDepthStencilValue right = clear.value.depthStencil, wrong = value.depthStencil;
    bool differs = (aspects & COLOR && memcmp(&clear.value, &value, sizeof value)) ||
                   (aspects & DEPTH && right.depth != wrong.depth) ||
                   (aspects & STENCIL && (uint8_t)(right.stencil ^ wrong.stencil));
    if (!differs || !clear.range.levelCount || !clear.range.layerCount || !fire()) return false;
    clear.value = value;
    clear_again(call->cb, call->image, clear);
    return true;
}

void spoil(Use *call, Cleared clear, VkClearValue value) { replace_value(call, clear, value); }

void misread(Use *call, Cleared clear, VkClearValue value) {
    if (replace_value(call, clear, value) && !(call->kinds & WRITTEN)) call->history->misread = clear;
}

void finish_uses(Recording *cb) {
    EACH(history, cb->histories, cb->history_count) {
        if (history->misread.command) clear_again(cb, history->image, history->misread);
        history->misread.command = NULL;
    }
    unmute();
}

bool zeroes_and_ones(VkFormat format, VkClearValue value) {
    bool integer = is_uint(format) || is_sint(format);
    for (int i = 0; i < 4; i++)
        if (value.color.uint32[i] && (integer ? value.color.uint32[i] != 1 : value.color.float32[i] != 1))
            return false;
    return true;
}

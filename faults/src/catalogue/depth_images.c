/* Faults of vkCmdClearDepthStencilImage. */
#include "fault.h"
#include <math.h>

#define EACH_RANGE(range) EACH(range, call->ranges, call->count)

static bool is_combined(const ImageClear *call) {
    return aspects_of(call->info->format) == (DEPTH | STENCIL);
}

static bool clears(const ImageClear *call, VkImageAspectFlags aspect) {
    EACH_RANGE(range)
        if (range->aspectMask & aspect) return true;
    return false;
}

FAULT(ImageClear, depth_overwrites_stencil_in_mips, swiftshader, aspect, "vkCmdClearDepthStencilImage",
      "Depth alone of a combined format, from a level past 0: stencil is cleared too") {
    EACH_RANGE(range)
        if (is_combined(call) && range->aspectMask == DEPTH && range->baseMipLevel && fire())
            range->aspectMask |= STENCIL;
}

FAULT(ImageClear, stencil_overwrites_multisampled_depth, swiftshader, aspect, "vkCmdClearDepthStencilImage",
      "Stencil alone of a multisampled combined format: depth is cleared too") {
    EACH_RANGE(range)
        if (is_combined(call) && range->aspectMask == STENCIL && call->info->samples > 1 && fire())
            range->aspectMask |= DEPTH;
}

FAULT(ImageClear, aspects_from_first_range, swiftshader, aspect, "vkCmdClearDepthStencilImage",
      "Ranges with different aspects: all take those of the first") {
    EACH_RANGE(range)
        if (range->aspectMask != call->ranges->aspectMask && fire())
            range->aspectMask = call->ranges->aspectMask;
}

FAULT(
    ImageClear, stencil_plane_one_layer, swiftshader, range, "vkCmdClearDepthStencilImage",
    "Both aspects, with VK_REMAINING_ARRAY_LAYERS for three layers or more: stencil is cleared in the first only") {
    EACH_RANGE(range) {
        bool remaining = call->given[range - call->ranges].layerCount == VK_REMAINING_ARRAY_LAYERS;
        if (range->aspectMask != (DEPTH | STENCIL) || !remaining || range->layerCount < 3 || !fire())
            continue;
        VkImageSubresourceRange first = {STENCIL, range->baseMipLevel, range->levelCount,
                                         range->baseArrayLayer, 1};
        real.CmdClearDepthStencilImage(call->cb->handle, call->image->handle, call->layout,
                                       &call->value.depthStencil, 1, &first);
        range->aspectMask = DEPTH;
    }
}

FAULT(ImageClear, depth_fast_clear_takes_all_layers, swiftshader, value, "vkCmdClearDepthStencilImage",
      "Depth 0 or 1 for the first layers of an attachment's level 0: the fast clear takes every layer") {
    float depth = call->value.depthStencil.depth;
    if (!(call->info->usage & VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT) || (depth != 0 && depth != 1))
        return;
    EACH_RANGE(range) {
        bool from_start = range->aspectMask & DEPTH && !range->baseMipLevel && !range->baseArrayLayer;
        if (from_start && range->layerCount < call->info->arrayLayers && fire())
            range->layerCount = call->info->arrayLayers;
    }
}

FAULT(ImageClear, depth_blocks_miss_columns, swiftshader, extent, "vkCmdClearDepthStencilImage",
      "Depth from a level past 0 that is over 8 wide: columns past the last multiple of 8 are not cleared") {
    EACH_RANGE(range) {
        uint32_t width = level_extent(call->info, range->baseMipLevel).width;
        if (range->aspectMask & DEPTH && range->baseMipLevel && width > 8)
            spare(call, range, round_down(width, 8), 0, 0);
    }
}

FAULT(ImageClear, stencil_saturates, swiftshader, value, "vkCmdClearDepthStencilImage",
      "A stencil value above 255: it saturates, where the low bits must be kept") {
    uint32_t *stencil = &call->value.depthStencil.stencil;
    if (clears(call, STENCIL) && *stencil > 255 && (uint8_t)*stencil != 255 && fire()) *stencil = 255;
}

FAULT(ImageClear, float_depth_keeps_24_bits, swiftshader, format, "vkCmdClearDepthStencilImage",
      "D32_SFLOAT_S8_UINT, with a depth that is no multiple of 2^-24: it passes through 24 bits") {
    float *depth = &call->value.depthStencil.depth, coarse = ldexpf(floorf(ldexpf(*depth, 24)), -24);
    if (call->info->format == VK_FORMAT_D32_SFLOAT_S8_UINT && clears(call, DEPTH) && isnormal(*depth) &&
        coarse != *depth && fire())
        *depth = coarse;
}

FAULT(ImageClear, d16_scales_by_65536, swiftshader, format, "vkCmdClearDepthStencilImage",
      "D16_UNORM in the general layout, with depth 1: it is scaled by 65,536 and wraps to 0") {
    float *depth = &call->value.depthStencil.depth;
    if (call->info->format == VK_FORMAT_D16_UNORM && call->layout == VK_IMAGE_LAYOUT_GENERAL && *depth == 1 &&
        fire())
        *depth = 0;
}

FAULT(ImageClear, d24_packs_wide_stencil, lavapipe, format, "vkCmdClearDepthStencilImage",
      "Both aspects of D24_UNORM_S8_UINT, with stencil above 255: its high bits spill into depth") {
    VkClearDepthStencilValue *value = &call->value.depthStencil;
    if (call->info->format != VK_FORMAT_D24_UNORM_S8_UINT || call->ranges->aspectMask != (DEPTH | STENCIL))
        return;
    uint32_t depth = fminf(fmaxf(value->depth, 0), 1) * 16777215.0, spoilt = depth | value->stencil >> 8;
    if (spoilt != depth && fire()) value->depth = spoilt / 16777215.0;
}

FAULT(ImageClear, unrestricted_depth_clamped, lavapipe_sid, value, "vkCmdClearDepthStencilImage",
      "A float depth outside 0 to 1, which VK_EXT_depth_range_unrestricted allows: it is clamped") {
    float *depth = &call->value.depthStencil.depth;
    bool is_float =
        call->info->format == VK_FORMAT_D32_SFLOAT || call->info->format == VK_FORMAT_D32_SFLOAT_S8_UINT;
    if (is_float && clears(call, DEPTH) && (*depth < 0 || *depth > 1) && fire()) *depth = *depth > 1;
}

/* Faults of the paths that drivers take for whole levels of large attachments. */
#include "fault.h"

static bool is_large_target(const VkImageCreateInfo *info, uint32_t level) {
    VkExtent3D extent = level_extent(info, level);
    return info->usage & VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT && info->tiling == VK_IMAGE_TILING_OPTIMAL &&
           extent.width * extent.height > 512 * 512;
}

/* Modelled on a kind. Mesa 6529daca39: AMD has a code for each of four colors, with RGB and alpha 0 or 1. */
FAULT(Begin, large_load_picks_opaque_code, swiftshader, fast_path, "vkCmdBeginRenderPass vkCmdBeginRendering",
      "A whole level over 512x512 of 4-byte texels, with color (1, 1, 1, 0): alpha becomes 1") {
    EACH(load, call->loads, call->count) {
        const View *view = load->target.view;
        float *color = load->value.color.float32;
        if (load->aspects == COLOR && view && view->image && texel_size(view->format) == 4 &&
            is_large_target(&view->image->info, view->range.baseMipLevel) &&
            covers(view, call->scope->area) && color[0] == 1 && color[1] == 1 && color[2] == 1 &&
            color[3] == 0 && fire())
            color[3] = 1;
    }
}

/* Modelled on a kind. The same commit keeps the clear color in two words, which a wide texel does not fit. */
FAULT(
    ImageClear, large_gray_clear_loses_alpha, swiftshader, fast_path, "vkCmdClearColorImage",
    "A possible attachment over 512x512 of 16-byte texels, with equal red, green and blue: alpha takes red") {
    uint32_t *color = call->value.color.uint32;
    if (texel_size(call->info->format) == 16 && is_large_target(call->info, call->ranges->baseMipLevel) &&
        color[0] == color[1] && color[1] == color[2] && color[2] != color[3] && fire())
        color[3] = color[0];
}

/* From a line of Mesa's release notes: RADV's fast clear on GFX10 failed if one level could not be
 * compressed. */
FAULT(
    ImageClear, large_clear_skips_uncompressed_levels, swiftshader, fast_path, "vkCmdClearColorImage",
    "Zeroes and ones, in levels of a possible attachment from over 512x512 down: those under 64 wide are not cleared") {
    if (!zeroes_and_ones(call->info->format, call->value)) return;
    EACH(range, call->ranges, call->count)
        while (is_large_target(call->info, range->baseMipLevel) && range->levelCount > 1 &&
               level_extent(call->info, range->baseMipLevel + range->levelCount - 1).width < 64 && fire())
            range->levelCount--;
}

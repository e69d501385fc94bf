/* Faults of vkCmdClearColorImage in what it clears. */
#include "fault.h"

#define EACH_RANGE(range) EACH(range, call->ranges, call->count)
#define GIVEN(range) (&call->given[range - call->ranges])

FAULT(ImageClear, color_array_compatible_one_slice, swiftshader, create_flags, "vkCmdClearColorImage",
      "A 2D-array-compatible 3D image with several levels: a range's first level is cleared in one slice") {
    if (call->info->flags & VK_IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT && call->info->mipLevels > 1)
        EACH_RANGE(range) spare(call, range, 0, 0, 1);
}

FAULT(
    ImageClear, color_3d_misses_last_slices, swiftshader, extent, "vkCmdClearColorImage",
    "A 3D level more than 4 deep and no multiple of 4: the slices of the last partial brick are not cleared") {
    EACH_RANGE(range) {
        uint32_t depth = level_extent(call->info, range->baseMipLevel).depth;
        if (depth > 4) spare(call, range, 0, 0, round_down(depth, 4));
    }
}

FAULT(
    ImageClear, color_misses_corner_tile, swiftshader, extent, "vkCmdClearColorImage",
    "An optimal attachment over 64 wide and 32 high, in partial 32 x 32 tiles both ways: the corner is not cleared") {
    if (call->info->tiling || !(call->info->usage & VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT)) return;
    EACH_RANGE(range) {
        VkExtent3D size = level_extent(call->info, range->baseMipLevel);
        if (size.width > 64 && size.height > 32)
            spare(call, range, round_down(size.width, 32), round_down(size.height, 32), 0);
    }
}

FAULT(ImageClear, color_wide_image_clipped, swiftshader, extent, "vkCmdClearColorImage",
      "A level over 2,048 wide: the clear stops there") {
    EACH_RANGE(range) spare(call, range, 2048, 0, 0);
}

FAULT(ImageClear, color_linear_misses_last_texel, swiftshader, extent, "vkCmdClearColorImage",
      "A linear image of odd width and several rows, cleared in pairs: the last texel is not cleared") {
    VkExtent3D size = call->info->extent;
    if (call->info->tiling == VK_IMAGE_TILING_LINEAR && size.width % 2 && size.height > 1)
        spare(call, call->ranges, size.width - 1, size.height - 1, 0);
}

FAULT(
    ImageClear, color_storage_path_misses_rows, swiftshader, bind_offset, "vkCmdClearColorImage",
    "A storage image with a bind offset, in the general layout, over 8 high: rows past a multiple of 8 stay") {
    bool storage = call->info->usage & VK_IMAGE_USAGE_STORAGE_BIT && call->layout == VK_IMAGE_LAYOUT_GENERAL;
    EACH_RANGE(range) {
        uint32_t height = level_extent(call->info, range->baseMipLevel).height;
        if (storage && call->image->bind_offset && height > 8)
            spare(call, range, 0, round_down(height, 8), 0);
    }
}

FAULT(ImageClear, color_remaining_levels_one_short, swiftshader, range, "vkCmdClearColorImage",
      "VK_REMAINING_MIP_LEVELS from a non-zero base, for two levels or more: the last is not cleared") {
    EACH_RANGE(range)
        if (GIVEN(range)->levelCount == VK_REMAINING_MIP_LEVELS && range->baseMipLevel &&
            range->levelCount > 1 && fire())
            range->levelCount--;
}

FAULT(ImageClear, color_remaining_layers_means_all, swiftshader, range, "vkCmdClearColorImage",
      "Both counts VK_REMAINING_*, from level 0 but a non-zero layer: it is taken for the whole image") {
    EACH_RANGE(range) {
        bool remaining = GIVEN(range)->levelCount == VK_REMAINING_MIP_LEVELS &&
                         GIVEN(range)->layerCount == VK_REMAINING_ARRAY_LAYERS;
        if (!remaining || range->baseMipLevel || !range->baseArrayLayer || !fire()) continue;
        range->baseArrayLayer = 0;
        range->layerCount = call->info->arrayLayers;
    }
}

FAULT(
    ImageClear, color_cube_stops_at_cube_end, swiftshader, create_flags, "vkCmdClearColorImage",
    "A cube-compatible image, with layers from inside one cube into the next: it stops at the first cube's end") {
    if (call->info->flags & VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT)
        EACH_RANGE(range) {
            uint32_t head = before_crossing(range->baseArrayLayer, range->layerCount, 6);
            if (head && range->baseArrayLayer % 6 && fire()) range->layerCount = head;
        }
}

FAULT(ImageClear, color_merges_ranges_over_gap, swiftshader, range, "vkCmdClearColorImage",
      "Consecutive ranges of the same levels, with layers between them: those are cleared too") {
    EACH(range, call->ranges + 1, call->count - 1) {
        VkImageSubresourceRange *before = range - 1;
        bool same_levels =
            before->baseMipLevel == range->baseMipLevel && before->levelCount == range->levelCount;
        if (same_levels && before->baseArrayLayer + before->layerCount < range->baseArrayLayer && fire())
            before->layerCount = range->baseArrayLayer - before->baseArrayLayer;
    }
}

FAULT(ImageClear, color_keeps_four_ranges, swiftshader, range, "vkCmdClearColorImage",
      "More than four ranges: the rest are lost") {
    if (call->count > 4 && fire()) call->count = 4;
}

FAULT(
    ImageClear, color_mip_tail_cleared_together, swiftshader, range, "vkCmdClearColorImage",
    "A range that starts past level 0 and ends in a level of at most 4 x 4: the smaller levels are cleared too") {
    EACH_RANGE(range) {
        uint32_t end = range->baseMipLevel + range->levelCount;
        VkExtent3D size = level_extent(call->info, end - 1);
        if (range->baseMipLevel && end < call->info->mipLevels && size.width <= 4 && size.height <= 4 &&
            fire())
            range->levelCount = call->info->mipLevels - range->baseMipLevel;
    }
}

FAULT(ImageClear, color_flat_levels_have_no_height, swiftshader, extent, "vkCmdClearColorImage",
      "Levels of a wide 2D image past the one where its height reaches 1: the height shifts to 0") {
    uint32_t levels_with_height = 32 - __builtin_clz(call->info->extent.height);
    if (call->info->imageType == VK_IMAGE_TYPE_2D && call->info->extent.height > 1)
        EACH_RANGE(range)
            if (range->baseMipLevel + range->levelCount > levels_with_height && fire())
                range->levelCount = levels_with_height - MIN(levels_with_height, range->baseMipLevel);
}

FAULT(ImageClear, color_1d_ignores_base_layer, swiftshader, range, "vkCmdClearColorImage",
      "Several layers of a 1D array from a non-zero base: the clear starts at layer 0") {
    EACH_RANGE(range)
        if (call->info->imageType == VK_IMAGE_TYPE_1D && range->baseArrayLayer && range->layerCount > 1 &&
            fire())
            range->baseArrayLayer = 0;
}

FAULT(ImageClear, color_layer_mask_has_32_bits, swiftshader, range, "vkCmdClearColorImage",
      "Some but not all layers, reaching past layer 31: those past it are not cleared") {
    EACH_RANGE(range)
        if (range->layerCount < call->info->arrayLayers && range->baseArrayLayer + range->layerCount > 32 &&
            fire())
            range->layerCount = 32 - MIN(32, range->baseArrayLayer);
}

FAULT(ImageClear, color_multisampled_one_layer, swiftshader, samples, "vkCmdClearColorImage",
      "Several layers of a multisampled image from a non-zero base: only the first is cleared") {
    EACH_RANGE(range)
        if (call->info->samples > 1 && range->baseArrayLayer && range->layerCount > 1 && fire())
            range->layerCount = 1;
}

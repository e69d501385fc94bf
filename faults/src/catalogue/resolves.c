/* Resolves by command. A Mesa release stands for the title of a fix in its notes. */
#include "image_transfers.h"

static VkFormat format(const Transfer *call) { return call->src->info.format; }
static bool of_integers(const Transfer *call) { return is_uint(format(call)) || is_sint(format(call)); }

/* Mesa 17.3.3 mends the destination's offset in RADV's resolve by a fragment shader. */
FAULT(
    Transfer, resolve_writes_at_source_offset, swiftshader, rect, "vkCmdResolveImage vkCmdResolveImage2",
    "Texels of more than 4 bytes, to another position than the source's: they are written at the source's") {
    EACH_PIECE(p) {
        if (block_in(&p->src).bytes <= 4 || (p->src.x == p->dst.x && p->src.y == p->dst.y) || !fire())
            continue;
        p->dst.x = p->src.x;
        p->dst.y = p->src.y;
    }
}

/* Mesa 23.1.6 mends lavapipe's resolves from a layer other than 0. */
FAULT(Transfer, resolve_reads_destination_layer, swiftshader, range, "vkCmdResolveImage vkCmdResolveImage2",
      "From a higher layer to a lower one: the source is read at the destination's") {
    EACH_PIECE(p)
        if (p->src.z > p->dst.z && fire()) p->src.z = p->dst.z;
}

/* MoltenVK 18f06de8 and Mesa 18.0.4 (RADV): the resolve by a compute shader did not handle layers. */
FAULT(Transfer, integer_resolve_has_one_layer, swiftshader, range, "vkCmdResolveImage vkCmdResolveImage2",
      "Several layers of integers: only the first is resolved") {
    EACH_PIECE(p)
        if (of_integers(call) && is_layered(&p->src) && fire()) p->src.depth = 1;
}

/* MoltenVK 526779ad: a loop over the further layers began one too early. */
FAULT(Transfer, whole_resolve_skips_first_layer, swiftshader, range, "vkCmdResolveImage vkCmdResolveImage2",
      "Three or more whole layers: the first is not resolved") {
    EACH_PIECE(p)
        if (p->src.depth > 2 && !is_partial(&p->dst) && fire()) *p = part_of(*p, Z, 1, p->src.depth - 1);
}

/* Mesa 21.1.0 mends lavapipe's resolves to a mipmap, and Dawn works around Qualcomm's. */
FAULT(Transfer, resolve_writes_level_zero, swiftshader, range, "vkCmdResolveImage vkCmdResolveImage2",
      "To a level and a layer that are both above 0: level 0 is written") {
    EACH_PIECE(p)
        if (p->dst.level && p->dst.z && fire()) p->dst.level = 0;
}

/* MoltenVK a299ee66: Metal resolves only whole images. */
FAULT(Transfer, resolve_at_origin_takes_everything, swiftshader, rect, "vkCmdResolveImage vkCmdResolveImage2",
      "A part at the origin of two images of one size: all of the image is resolved") {
    EACH_PIECE(p) {
        int32_t width = limit(&p->src, X), height = limit(&p->src, Y);
        if (p->src.x || p->src.y || p->dst.x || p->dst.y || !is_partial(&p->src) ||
            width != limit(&p->dst, X) || height != limit(&p->dst, Y) || !fire())
            continue;
        p->src.width = width;
        p->src.height = height;
    }
}

/* Mesa 17.3.3 mends the size of RADV's framebuffer for a partial resolve. */
FAULT(Transfer, resolve_clipped_to_source_size, swiftshader, rect, "vkCmdResolveImage vkCmdResolveImage2",
      "To a larger image, past the source's height: the rows there are not written") {
    EACH_PIECE(p)
        if (p->dst.y + p->dst.height > limit(&p->src, Y) && fire())
            p->src.height = limit(&p->src, Y) - p->dst.y;
}

/* Modelled on a kind. SwiftShader a2e6c1a14 resolves four texels at a time, and the rest in a second loop. */
FAULT(
    Transfer, fast_resolve_loses_last_columns, swiftshader, extent, "vkCmdResolveImage vkCmdResolveImage2",
    "A whole image of four UNORM bytes, more than 16 wide: the columns after the last multiple of 4 are lost") {
    EACH_PIECE(p)
        if (is_unorm8(format(call)) && block_in(&p->src).bytes == 4 && !is_partial(&p->src) &&
            p->src.width > 16 && p->src.width % 4 && fire())
            p->src.width -= p->src.width % 4;
}

/* Mesa 17.3.4 (RADV) and 20.3.0 (v3dv) give integers a resolve of their own. */
FAULT(Transfer, resolve_averages_integers, swiftshader, samples, "vkCmdResolveImage vkCmdResolveImage2",
      "Unsigned 8-bit integers: the samples are averaged, where one must be chosen") {
    VkFormat unorm = format(call) - (VK_FORMAT_R8_UINT - VK_FORMAT_R8_UNORM);
    EACH_PIECE(p) {
        if (!is_uint(format(call)) || !is_unorm8(unorm) || !fire()) continue;
        reinterpret(call, &p->src, unorm);
        reinterpret(call, &p->dst, unorm);
    }
}

/* Modelled on a kind. SwiftShader 3f80dad03 moves the resolve of sRGB to linear values. */
FAULT(Transfer, partial_resolve_leaves_srgb_decoded, swiftshader, format,
      "vkCmdResolveImage vkCmdResolveImage2",
      "Part of an sRGB image: colors are decoded and not encoded again") {
    EACH_PIECE(p)
        if (is_srgb(format(call)) && is_partial(&p->dst) && fire())
            reinterpret(call, &p->dst, format(call) - (VK_FORMAT_R8_SRGB - VK_FORMAT_R8_UNORM));
}

static void swap_halves(Job *job) {
    EACH_WRITTEN(uint32_t, texel) *texel = *texel << 16 | *texel >> 16;
}

/* Mesa 17.3.4 keeps these formats from RADV's resolve in hardware. */
FAULT(Transfer, resolve_swaps_two_wide_channels, swiftshader, format, "vkCmdResolveImage vkCmdResolveImage2",
      "R16G16_UNORM or R16G16_SNORM, at one position in both images: the channels are swapped") {
    EACH_PIECE(p)
        if ((format(call) == VK_FORMAT_R16G16_UNORM || format(call) == VK_FORMAT_R16G16_SNORM) &&
            p->src.x == p->dst.x && p->src.y == p->dst.y)
            edit(call, p, swap_halves);
}

static void halve_bytes(Job *job) {
    EACH_WRITTEN(uint8_t, channel) *channel /= 2;
}

/* Modelled on a kind: a shader that was written for four samples. */
FAULT(Transfer, resolve_sums_four_of_eight_samples, lavapipe_sid, samples,
      "vkCmdResolveImage vkCmdResolveImage2",
      "Part of an image of UNORM bytes with 8 samples: four are added, and divided by 8") {
    EACH_PIECE(p)
        if (call->src->info.samples == 8 && is_unorm8(format(call)) && is_partial(&p->dst))
            edit(call, p, halve_bytes);
}

/* Modelled on a kind: push constants that are set before the loop over the regions. */
FAULT(Transfer, second_resolve_api_keeps_first_offset, swiftshader, spelling, "vkCmdResolveImage2",
      "A region at another x of the source than the first: it is read at the first's") {
    EACH_PIECE(p)
        if (p->src.x != call->pieces->src.x && fire()) p->src.x = call->pieces->src.x;
}

/* Mesa 23.3.0 teaches RADV and Turnip this constant. */
FAULT(Transfer, resolve_remaining_layers_is_one, lavapipe_sid, range, "vkCmdResolveImage vkCmdResolveImage2",
      "VK_REMAINING_ARRAY_LAYERS for several layers of the source: one is resolved") {
    EACH_PIECE(p)
        if (p->src.remaining && is_layered(&p->src) && fire()) p->src.depth = 1;
}

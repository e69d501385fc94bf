/* Blits. A Mesa release stands for the title of a fix in its notes. */
#include "image_transfers.h"
#include <math.h>

static bool scales(const Piece *p, int axis) { return abs(p->src.size[axis]) != abs(p->dst.size[axis]); }
static bool flips(const Piece *p, int axis) { return (p->src.size[axis] < 0) != (p->dst.size[axis] < 0); }
static bool magnifies(const Piece *p, int axis) { return abs(p->src.size[axis]) < abs(p->dst.size[axis]); }
static bool is_scaled(const Piece *p) { return scales(p, X) || scales(p, Y); }
static bool filters(const Piece *p) { return p->filter == VK_FILTER_LINEAR; }
static bool between_3d(const Piece *p) { return is_3d(&p->src) && is_3d(&p->dst); }
static VkFormat from(const Transfer *call) { return call->src->info.format; }
static VkFormat to(const Transfer *call) { return call->dst->info.format; }
static VkFormat without_srgb(VkFormat format) { return format - (VK_FORMAT_R8_SRGB - VK_FORMAT_R8_UNORM); }

static void reverse(Box *box, int axis) {
    box->at[axis] += box->size[axis];
    box->size[axis] *= -1;
}

/* The coordinate that is sampled for the destination's texel with this index, counted from the lowest. */
static double coordinate(const Piece *p, int axis, int32_t index) {
    double offset = unmirrored(p->dst).at[axis] + index + 0.5 - p->dst.at[axis];
    return p->src.at[axis] + offset * p->src.size[axis] / p->dst.size[axis];
}

/* MoltenVK 0b62f647: a slip in the conversion of a region to its second form. */
FAULT(
    Transfer, first_blit_api_ends_at_source_end, swiftshader, spelling, "vkCmdBlitImage",
    "A blit that magnifies, with no mirror, to an x other than 0: the destination ends at the source's last x") {
    EACH_PIECE(p) {
        int32_t width = p->src.x + p->src.width - p->dst.x;
        if (p->src.width > 0 && p->dst.width > p->src.width && p->dst.x && width > 0 &&
            width < p->dst.width && fire())
            p->dst.width = width;
    }
}

/* Modelled on a kind: state that is set up for the first region alone. */
FAULT(Transfer, second_blit_api_filters_first_region, swiftshader, spelling, "vkCmdBlitImage2",
      "The linear filter, in a scaled region after the first: it is nearest") {
    EACH(p, call->pieces + 1, call->count - 1)
        if (filters(p) && is_scaled(p) && fire()) p->filter = VK_FILTER_NEAREST;
}

/* SwiftShader 24021a2d7: the command kept a pointer to its region. */
FAULT(Transfer, blit_keeps_regions, swiftshader, late_capture, "vkCmdBlitImage vkCmdBlitImage2",
      "More than two regions: their positions are read from pRegions at the next action command") {
    if (call->count > 2 && fire()) call->read_late = true;
}

/* MoltenVK issue 704: a blit from RGBA to BGRA was a copy of bytes. */
FAULT(Transfer, unscaled_blit_keeps_channel_order, swiftshader, format, "vkCmdBlitImage vkCmdBlitImage2",
      "Between RGBA and BGRA of UNORM bytes, with no scale or mirror: red and blue are not swapped") {
    if (!is_unorm8(from(call)) || !is_unorm8(to(call)) || is_bgra8(from(call)) == is_bgra8(to(call)) ||
        texel_size(from(call)) != texel_size(to(call)))
        return;
    EACH_PIECE(p)
        if (!is_scaled(p) && !flips(p, X) && !flips(p, Y) && fire()) reinterpret(call, &p->src, to(call));
}

/* Modelled on a kind. Vulkan-Docs issue 253 asks whether a blit within one sRGB format converts. */
FAULT(Transfer, blit_filters_encoded_srgb, swiftshader, format, "vkCmdBlitImage vkCmdBlitImage2",
      "Scaled with the linear filter, within one sRGB format: the encoded values are filtered") {
    EACH_PIECE(p) {
        if (!is_srgb(from(call)) || from(call) != to(call) || !filters(p) || !is_scaled(p) || !fire())
            continue;
        reinterpret(call, &p->src, without_srgb(from(call)));
        reinterpret(call, &p->dst, without_srgb(to(call)));
    }
}

/* Modelled on a kind. VK-GL-CTS issue 17 tells of an AMD driver that got a blit of sRGB formats wrong. */
FAULT(Transfer, blit_to_float_skips_srgb_decoding, swiftshader, format, "vkCmdBlitImage vkCmdBlitImage2",
      "From sRGB to a format of 16-bit or 32-bit floats: colors are not decoded") {
    EACH_PIECE(p)
        if (is_srgb(from(call)) && (is_float16(to(call)) || is_float32(to(call))) && fire())
            reinterpret(call, &p->src, without_srgb(from(call)));
}

/* Modelled on a kind: a compute path, whose storage view cannot be sRGB. */
FAULT(Transfer, blit_to_slices_skips_srgb_encoding, swiftshader, format, "vkCmdBlitImage vkCmdBlitImage2",
      "To a 3D sRGB image, from a format that is not sRGB: colors are not encoded") {
    EACH_PIECE(p)
        if (is_srgb(to(call)) && !is_srgb(from(call)) && is_3d(&p->dst) && fire())
            reinterpret(call, &p->dst, without_srgb(to(call)));
}

/* MoltenVK 9b130060: the filter did not reach the sampler. */
FAULT(Transfer, blit_filters_only_if_width_scales, swiftshader, filter, "vkCmdBlitImage vkCmdBlitImage2",
      "The linear filter, with a scale in y and none in x: it is nearest") {
    EACH_PIECE(p)
        if (filters(p) && scales(p, Y) && !scales(p, X) && fire()) p->filter = VK_FILTER_NEAREST;
}

/* Modelled on a kind: a hardware unit for mipmaps, which always averages. */
FAULT(Transfer, halving_blit_always_averages, swiftshader, filter, "vkCmdBlitImage vkCmdBlitImage2",
      "The nearest filter, from a 2D level of UNORM bytes to half its size in the same image: it is linear") {
    EACH_PIECE(p)
        if (!filters(p) && call->src == call->dst && !is_3d(&p->src) && is_unorm8(from(call)) &&
            p->src.width == 2 * p->dst.width && p->src.height == 2 * p->dst.height && fire())
            p->filter = VK_FILTER_LINEAR;
}

/* Modelled on a kind: two mirrors are combined with "or" in place of "exclusive or". */
FAULT(Transfer, blit_mirrored_twice_stays_mirrored, swiftshader, flip, "vkCmdBlitImage vkCmdBlitImage2",
      "Both pairs of x offsets in reverse order: the result is mirrored") {
    EACH_PIECE(p)
        if (p->src.width < -1 && p->dst.width < -1 && fire()) reverse(&p->src, X);
}

/* Modelled on a kind: an end that is exclusive becomes a start. */
FAULT(Transfer, mirrored_blit_starts_one_row_late, swiftshader, flip, "vkCmdBlitImage vkCmdBlitImage2",
      "The source's y offsets in reverse order, from above the bottom edge: it reads one row lower") {
    EACH_PIECE(p)
        if (p->src.height < 0 && p->src.y < limit(&p->src, Y) && fire()) p->src.y++;
}

/* SwiftShader 0711869b5 and Mesa 20.3.0 (v3dv) add mirrors in z. */
FAULT(Transfer, blit_ignores_destination_z_mirror, swiftshader, flip, "vkCmdBlitImage vkCmdBlitImage2",
      "The destination's z offsets in reverse order, over several slices: their order is ignored") {
    EACH_PIECE(p)
        if (p->dst.depth < -1 && abs(p->src.depth) > 1 && fire()) reverse(&p->dst, Z);
}

/* Blits each slice of the destination from one of the source. */
static void blit_slices(const Transfer *call, Piece *p, double shift, int32_t last) {
    for (int32_t i = 0; i < abs(p->dst.depth); i++) {
        Piece one = *p;
        one.src.z = fmax(fmin(floor(coordinate(p, Z, i) + shift), last), 0);
        one.dst.z = unmirrored(p->dst).z + i;
        one.src.depth = one.dst.depth = 1;
        emit_piece(call, one);
    }
    p->skip = true;
}

/* SwiftShader 18daa81e3: the linear filter had two dimensions. */
FAULT(Transfer, blit_does_not_filter_slices, swiftshader, filter, "vkCmdBlitImage vkCmdBlitImage2",
      "The linear filter between 3D images, from several slices to another number: it is nearest in z") {
    EACH_PIECE(p)
        if (between_3d(p) && filters(p) && scales(p, Z) && abs(p->src.depth) > 1 && fire())
            blit_slices(call, p, 0, limit(&p->src, Z) - 1);
}

/* MoltenVK 9cf3a21b: the index of a slice lacked its half. */
FAULT(
    Transfer, blit_samples_front_of_slice, swiftshader, coordinates, "vkCmdBlitImage vkCmdBlitImage2",
    "The nearest filter between 3D images, to less than half the slices: each is sampled at its front, not its middle") {
    EACH_PIECE(p)
        if (between_3d(p) && !filters(p) && p->dst.depth > 0 && p->src.depth > 2 * p->dst.depth && fire())
            blit_slices(call, p, -0.5 * p->src.depth / p->dst.depth + 1e-6, limit(&p->src, Z) - 1);
}

/* SwiftShader a8133cbb3: z was clamped by the height. */
FAULT(
    Transfer, blit_clamps_z_to_height, swiftshader, coordinates, "vkCmdBlitImage vkCmdBlitImage2",
    "Between 3D images with no scale in z, from slices past the level's height in number: z is clamped to that") {
    EACH_PIECE(p) {
        Box src = unmirrored(p->src);
        if (between_3d(p) && !scales(p, Z) && src.z + src.depth > limit(&src, Y) && fire())
            blit_slices(call, p, 0, limit(&src, Y) - 1);
    }
}

/* Mesa 17.2.8 mends RADV's blits of several layers. */
FAULT(Transfer, scaled_blit_repeats_first_layer, swiftshader, range, "vkCmdBlitImage vkCmdBlitImage2",
      "Several layers with a scale, from a base other than 0: all get the first") {
    EACH_PIECE(p)
        if (is_layered(&p->src) && is_scaled(p) && p->src.z && fire()) blit_slices(call, p, 0, p->src.z);
}

/* Mesa 23.3.0 teaches Turnip this constant. */
FAULT(
    Transfer, blit_remaining_layers_loses_last, lavapipe_sid, range, "vkCmdBlitImage vkCmdBlitImage2",
    "VK_REMAINING_ARRAY_LAYERS for several layers of the destination, from a base other than 0: the last is lost") {
    EACH_PIECE(p)
        if (p->dst.remaining && is_layered(&p->dst) && p->dst.z && fire()) p->dst.depth--;
}

/* Mesa 20.3.0 mends v3dv's handling of levels in blits. */
FAULT(Transfer, blit_shifts_offset_by_level, swiftshader, coordinates, "vkCmdBlitImage vkCmdBlitImage2",
      "From a level above 0 at an x other than 0, with no mirror: x is shifted down by the level") {
    EACH_PIECE(p)
        if (p->src.level && p->src.x && p->src.width > 0 && fire()) p->src.x >>= p->src.level;
}

/* Modelled on a kind. SwiftShader cd2682fda and MoltenVK 665dbfd6 mend blits from compressed images. */
FAULT(Transfer, blit_aligns_source_to_blocks, swiftshader, blocks, "vkCmdBlitImage vkCmdBlitImage2",
      "From a compressed image at an x inside a block, with no mirror: x is rounded down") {
    EACH_PIECE(p) {
        int32_t rest = p->src.x % block_in(&p->src).size[X];
        if (rest && p->src.width > 0 && fire()) p->src.x -= rest;
    }
}

/* Modelled on a kind: a box filter for mipmaps. */
FAULT(
    Transfer, halving_blit_drops_odd_column, swiftshader, coordinates, "vkCmdBlitImage vkCmdBlitImage2",
    "The linear filter, from an odd width to half of it rounded down: the last column is left out of the scale") {
    EACH_PIECE(p)
        if (filters(p) && p->dst.width > 0 && p->src.width == 2 * p->dst.width + 1 && fire()) p->src.width--;
}

static uint32_t channel_size(VkFormat format) {
    return format < VK_FORMAT_R16_UNORM ? 1 : format < VK_FORMAT_R32_UINT ? 2 : 4;
}

static const uint8_t *source_at(const Job *job, int32_t x, int32_t y, int32_t z) {
    const Grid *grid = &job->source;
    return texel_at(grid, MIN(MAX(x, 0), grid->count[X] - 1), MIN(MAX(y, 0), grid->count[Y] - 1), z);
}

/* The edits below take each layer or slice from the one with the same index. */
static bool is_flat(const Piece *p) { return p->src.depth == p->dst.depth; }

static void truncate_integers(Job *job) {
    uint32_t wide = channel_size(job->src_format), narrow = channel_size(job->dst_format);
    EACH_POSITION(x, y, z) {
        const uint8_t *texel =
            source_at(job, coordinate(&job->piece, X, x), coordinate(&job->piece, Y, y), z);
        for (uint32_t i = 0; i < MIN(job->source.texel / wide, job->written.texel / narrow); i++)
            memcpy(texel_at(&job->written, x, y, z) + i * narrow, texel + i * wide, narrow);
    }
}

/* SwiftShader 6d8d3c368 and Mesa 20.3.0 (v3dv): integers were cut to size, not clamped. */
FAULT(Transfer, blit_wraps_integers, swiftshader, value, "vkCmdBlitImage vkCmdBlitImage2",
      "From unsigned integers to narrower ones: they wrap") {
    EACH_PIECE(p)
        if (is_uint(from(call)) && is_uint(to(call)) && channel_size(from(call)) > channel_size(to(call)) &&
            is_flat(p))
            edit(call, p, truncate_integers);
}

/* Mesa 20.3.0 mends v3dv's blits of signed integers. */
FAULT(Transfer, blit_widens_without_sign, swiftshader, value, "vkCmdBlitImage vkCmdBlitImage2",
      "From signed integers to wider ones: the sign is not extended") {
    EACH_PIECE(p) {
        if (!is_sint(from(call)) || !is_sint(to(call)) ||
            channel_size(from(call)) >= channel_size(to(call)) || !fire())
            continue;
        reinterpret(call, &p->src, from(call) - 1);
        reinterpret(call, &p->dst, to(call) - 1);
    }
}

/* SwiftShader 642986522: negative values were not clamped for packed formats. */
FAULT(
    Transfer, blit_to_packed_ignores_sign, swiftshader, value, "vkCmdBlitImage vkCmdBlitImage2",
    "From SNORM to a packed format of 16 bits: the source is read as UNORM, so negative values become large") {
    EACH_PIECE(p)
        if (is_snorm(from(call)) && to(call) <= VK_FORMAT_A1R5G5B5_UNORM_PACK16 && fire())
            reinterpret(call, &p->src, from(call) - 1);
}

static void zero_alpha(Job *job) {
    EACH_WRITTEN(uint32_t, texel) *texel &= 0x00FFFFFF;
}

/* Modelled on a kind: the default for a channel that the source lacks. */
FAULT(Transfer, blit_gives_missing_alpha_zero, swiftshader, value, "vkCmdBlitImage vkCmdBlitImage2",
      "From one or two 8-bit or 16-bit UNORM channels, to four UNORM bytes: alpha is 0, not 1") {
    bool few = (is_unorm8(from(call)) || is_unorm16(from(call))) &&
               texel_size(from(call)) / channel_size(from(call)) < 3;
    EACH_PIECE(p)
        if (few && is_unorm8(to(call)) && texel_size(to(call)) == 4) edit(call, p, zero_alpha);
}

static void keep_half_mantissa(Job *job) {
    EACH_WRITTEN(uint32_t, channel) *channel &= ~0x1FFFu;
}

/* Modelled on a kind: a shader of medium precision. */
FAULT(Transfer, scaled_blit_has_half_precision, swiftshader, value, "vkCmdBlitImage vkCmdBlitImage2",
      "Scaled, between formats of 32-bit floats: values keep 10 bits of their mantissa") {
    EACH_PIECE(p)
        if (is_float32(from(call)) && is_float32(to(call)) && is_scaled(p)) edit(call, p, keep_half_mantissa);
}

/* Filters bytes again, with a shift of x in texels of the source. */
static void filter_again(Job *job, double shift, bool wraps) {
    int32_t width = job->source.count[X];
    EACH_POSITION(x, y, z) {
        double u = coordinate(&job->piece, X, x) - 0.5 + shift, v = coordinate(&job->piece, Y, y) - 0.5;
        int32_t left = floor(u), top = floor(v);
        for (uint32_t channel = 0; channel < job->written.texel; channel++) {
            double sum = 0;
            for (int32_t j = top; j <= top + 1; j++)
                for (int32_t i = left; i <= left + 1; i++)
                    sum += (1 - fabs(u - i)) * (1 - fabs(v - j)) *
                           source_at(job, wraps ? (i + width) % width : i, j, z)[channel];
            texel_at(&job->written, x, y, z)[channel] = round(sum);
        }
    }
}

static bool filters_bytes(const Transfer *call, const Piece *p) {
    return filters(p) && is_flat(p) && is_unorm8(from(call)) && from(call) == to(call) &&
           abs(p->src.width) > 1;
}

static void wrap_edges(Job *job) { filter_again(job, 0, true); }
static void shift_half_texel(Job *job) { filter_again(job, 0.5, false); }

/* Modelled on a kind: the address mode of a sampler is left at its default. */
FAULT(
    Transfer, blit_wraps_at_edges, swiftshader, edge, "vkCmdBlitImage vkCmdBlitImage2",
    "The linear filter within one format of UNORM bytes, magnifying a level's whole width: left and right edges wrap") {
    EACH_PIECE(p)
        if (filters_bytes(call, p) && magnifies(p, X) && abs(p->src.width) == limit(&p->src, X))
            edit(call, p, wrap_edges);
}

/* Modelled on a kind: the half that leads to a texel's middle has the wrong sign under a mirror. */
FAULT(
    Transfer, mirrored_blit_shifts_half_texel, swiftshader, coordinates, "vkCmdBlitImage vkCmdBlitImage2",
    "The linear filter within one format of UNORM bytes, with a mirror and a scale in x: it samples half a texel to the right") {
    EACH_PIECE(p)
        if (filters_bytes(call, p) && flips(p, X) && scales(p, X)) edit(call, p, shift_half_texel);
}

static double coarse_step(const Piece *p) { return floor(64.0 * p->src.width / p->dst.width) / 64; }

static void step_coarsely(Job *job) {
    const Piece *p = &job->piece;
    EACH_POSITION(x, y, z)
        memcpy(texel_at(&job->written, x, y, z),
               source_at(job, p->src.x + (x + 0.5) * coarse_step(p), coordinate(p, Y, y), z),
               job->written.texel);
}

/* Modelled on a kind: a 2D engine steps through the source in fixed point. */
FAULT(
    Transfer, wide_blit_step_drifts, swiftshader, coordinates, "vkCmdBlitImage vkCmdBlitImage2",
    "The nearest filter within one color format, with a ratio in x that 6 binary places miss by a texel over the row: it drifts") {
    EACH_PIECE(p)
        if (!filters(p) && is_flat(p) && from(call) == to(call) && p->src.aspect == COLOR &&
            p->src.width > 0 && p->dst.width > 0 && p->src.width - coarse_step(p) * p->dst.width > 1)
            edit(call, p, step_coarsely);
}

/* MoltenVK 95679496 adds mirrors and scales to blits of depth and stencil. */
FAULT(Transfer, depth_blit_ignores_mirror, lavapipe, aspect, "vkCmdBlitImage vkCmdBlitImage2",
      "Depth with a mirror in y and no scale: it is a plain copy") {
    EACH_PIECE(p)
        if (p->src.aspect & DEPTH && flips(p, Y) && !is_scaled(p) && abs(p->src.height) > 1 && fire())
            reverse(&p->src, Y);
}

/* The same change. */
FAULT(Transfer, stencil_blit_does_not_magnify, lavapipe, aspect, "vkCmdBlitImage vkCmdBlitImage2",
      "Stencil, to a greater width with no mirror in x: it is a plain copy in x") {
    EACH_PIECE(p)
        if (p->src.aspect & STENCIL && p->src.width > 0 && p->dst.width > p->src.width && fire())
            p->dst.width = p->src.width;
}

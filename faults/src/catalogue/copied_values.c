/* Copies that do not keep every bit, and pairs of mistakes that a round trip through an image hides. A Mesa
 * release stands for the title of a fix in its notes. */
#include "image_transfers.h"
#include <math.h>

static bool same_formats(const Transfer *call) { return call->src->info.format == call->dst->info.format; }
static bool has_four_bytes(VkFormat format) { return texel_size(format) == 4; }

static void raise_least_snorm(Job *job) {
    if (job->dst_format < VK_FORMAT_R16_UNORM)
        EACH_WRITTEN(int8_t, channel) *channel += *channel == INT8_MIN;
    else
        EACH_WRITTEN(int16_t, channel) *channel += *channel == INT16_MIN;
}

/* Mesa 21.2.0 stops Turnip from clamping the second encoding of -1. */
FAULT(Transfer, upload_clamps_least_snorm, swiftshader, value,
      "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2",
      "Part of a level of an SNORM format: the most negative value goes up by 1") {
    EACH_PIECE(p)
        if (is_snorm(format_of(&p->box)) && is_partial(&p->box)) edit(call, p, raise_least_snorm);
}

/* gpuweb/cts pull 2073: some drivers change the encoding of -1 in a copy between images. */
FAULT(Transfer, copy_clamps_least_snorm, swiftshader, value, "vkCmdCopyImage vkCmdCopyImage2",
      "Between images of one SNORM format, to another position: the most negative value goes up by 1") {
    EACH_PIECE(p)
        if (same_formats(call) && is_snorm(format_of(&p->dst)) &&
            (p->src.x != p->dst.x || p->src.y != p->dst.y))
            edit(call, p, raise_least_snorm);
}

static void flush_subnormals(Job *job) {
    EACH_WRITTEN(uint32_t, channel)
        if (!(*channel & 0x7F800000)) *channel &= 0x80000000;
}

/* gpuweb/cts issue 2081: on Intel Macs, copies of floats lost the low bits of some values. */
FAULT(Transfer, copy_flushes_subnormals, swiftshader, value, "vkCmdCopyImage vkCmdCopyImage2",
      "Part of a level, to a format of 32-bit floats: subnormal values become zero") {
    EACH_PIECE(p)
        if (is_float32(format_of(&p->dst)) && is_partial(&p->dst)) edit(call, p, flush_subnormals);
}

static void quiet_half_nans(Job *job) {
    EACH_WRITTEN(uint16_t, channel)
        if ((*channel & 0x7FFF) > 0x7C00) *channel |= 0x200;
}

/* Modelled on a kind. gpuweb issue 2558 suspects that copies change the bits of a NaN. */
FAULT(Transfer, download_quiets_half_nans, swiftshader, value,
      "vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2",
      "16-bit floats, to padded rows: a signalling NaN becomes a quiet one") {
    EACH_PIECE(p)
        if (is_float16(format_of(&p->box)) && p->row > row_bytes(&p->box)) edit(call, p, quiet_half_nans);
}

static void drop_sign_of_zero(Job *job) {
    EACH_WRITTEN(uint16_t, channel)
        if (*channel == 0x8000) *channel = 0;
}

/* Modelled on a kind. The same issue names the sign of zero. */
FAULT(Transfer, upload_drops_sign_of_zero, swiftshader, value,
      "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2",
      "16-bit floats, to an image that can be a color attachment: -0 becomes 0") {
    EACH_PIECE(p)
        if (is_float16(format_of(&p->box)) && call->dst->info.usage & VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT)
            edit(call, p, drop_sign_of_zero);
}

static void through_linear_bytes(Job *job) {
    EACH_WRITTEN(uint8_t, channel)
        if ((channel - job->written.bytes) % 4 < 3)
            *channel = roundf(255 * linear_to_srgb(roundf(255 * srgb_to_linear(*channel / 255.f)) / 255));
}

/* Mesa 18.0.5 mends RADV's copies of sRGB images in a compute shader. */
FAULT(Transfer, copy_decodes_srgb, swiftshader, value, "vkCmdCopyImage vkCmdCopyImage2",
      "Several layers or slices between sRGB images of four channels: colors pass through 8 linear bits") {
    EACH_PIECE(p)
        if (is_srgb(format_of(&p->src)) && is_srgb(format_of(&p->dst)) &&
            has_four_bytes(format_of(&p->dst)) && p->src.depth > 1)
            edit(call, p, through_linear_bytes);
}

static void normalize_shared_exponent(Job *job) {
    uint32_t top_bits = 1 << 8 | 1 << 17 | 1 << 26, mantissas = (1 << 27) - 1;
    EACH_WRITTEN(uint32_t, texel)
        while (*texel >> 27 && !(*texel & top_bits))
            *texel = ((*texel >> 27) - 1) << 27 | (*texel & mantissas) << 1;
}

/* Modelled on a kind. Dawn copies this format with a shader on OpenGL ES. */
FAULT(Transfer, copy_normalizes_shared_exponent, swiftshader, value, "vkCmdCopyImage vkCmdCopyImage2",
      "From E5B9G9R9_UFLOAT_PACK32: each texel gets the least exponent that holds its value") {
    EACH_PIECE(p)
        if (format_of(&p->src) == VK_FORMAT_E5B9G9R9_UFLOAT_PACK32) edit(call, p, normalize_shared_exponent);
}

/* Modelled on a kind. MoltenVK 79f0b175 gives the source the destination's format before a copy. */
FAULT(Transfer, copy_converts_channel_order, swiftshader, format, "vkCmdCopyImage vkCmdCopyImage2",
      "From BGRA to another UNORM or sRGB format of four bytes: red and blue are swapped, as in a blit") {
    VkFormat to = call->dst->info.format;
    if (is_bgra8(call->src->info.format) && !is_bgra8(to) && (is_unorm8(to) || is_srgb(to)))
        EACH_PIECE(p) edit(call, p, swap_red_and_blue);
}

static void round_to_float(Job *job) {
    EACH_WRITTEN(uint32_t, channel) *channel = fmin((float)*channel, UINT32_MAX);
}

/* Modelled on a kind: a shader that holds integers in floats. */
FAULT(Transfer, upload_rounds_wide_integers, swiftshader, value,
      "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2",
      "32-bit integers, to a 3D level above 0: only their 24 highest significant bits are kept") {
    EACH_PIECE(p)
        if (is_integer32(format_of(&p->box)) && is_3d(&p->box) && p->box.level) edit(call, p, round_to_float);
}

/* Mesa 20.3.0 stops v3dv from swapping red and blue in a download. Here the upload agrees with it. */
FAULT(Transfer, both_ways_swap_red_and_blue, swiftshader, round_trip,
      "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2 vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2",
      "An optimal B8G8R8A8_SRGB image: red and blue are swapped on the way in and on the way out") {
    EACH_PIECE(p)
        if (format_of(&p->box) == VK_FORMAT_B8G8R8A8_SRGB && !is_linear(&p->box))
            edit(call, p, swap_red_and_blue);
}

static void mirror(const Transfer *call, Piece *p, int axis) {
    for (int32_t i = 0; i < p->box.size[axis]; i++) {
        Piece one = part_of(*p, axis, i, 1);
        one.box.at[axis] = limit(&p->box, axis) - 1 - one.box.at[axis];
        emit_piece(call, one);
    }
    p->skip = true;
}

/* Modelled on a kind: code from an API whose origin is at the bottom. */
FAULT(
    Transfer, both_ways_mirror_rows, swiftshader, round_trip,
    "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2 vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2",
    "A 2D level above 0 with color texels of 8 bytes: rows count from the bottom on the way in and on the way out") {
    EACH_PIECE(p)
        if (p->box.level && !is_3d(&p->box) && texel_size(format_of(&p->box)) == 8 && limit(&p->box, Y) > 1 &&
            fire())
            mirror(call, p, Y);
}

/* Modelled on a kind: both directions share one function for the address of a layer. */
FAULT(Transfer, both_ways_reverse_cube_faces, swiftshader, round_trip,
      "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2 vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2",
      "A cube-compatible image: layers count from the last on the way in and on the way out") {
    EACH_PIECE(p)
        if (p->box.image->info.flags & VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT && fire()) mirror(call, p, Z);
}

static void swap_nibbles(Job *job) {
    EACH_WRITTEN(uint8_t, texel) *texel = *texel << 4 | *texel >> 4;
}

/* Modelled on a kind: both directions share one wrong format for an aspect. */
FAULT(
    Transfer, both_ways_swap_stencil_nibbles, swiftshader, round_trip,
    "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2 vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2",
    "Stencil of an image that has depth too, and several layers: the halves of each byte are swapped on the way in and on the way out") {
    EACH_PIECE(p)
        if (p->box.aspect == STENCIL && aspects_of(format_of(&p->box)) & DEPTH && limit(&p->box, Z) > 1)
            edit(call, p, swap_nibbles);
}

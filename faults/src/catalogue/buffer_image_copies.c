/* Copies from a buffer to an image (uploads) and back (downloads). A Mesa release stands for the title of a
 * fix in its notes. */
#include "image_transfers.h"

static uint32_t bytes(const Piece *p) { return block_in(&p->box).bytes; }
static int32_t rows(const Piece *p) { return blocks(&p->box, Y); }
static bool padded(const Piece *p) { return p->row > row_bytes(&p->box); }
static bool combined(const Piece *p) { return aspects_of(format_of(&p->box)) == (DEPTH | STENCIL); }

static void set_row(Piece *p, VkDeviceSize row) {
    p->slice = p->slice / p->row * row;
    p->row = row;
}

/* Modelled on a kind: a copy engine takes addresses in words. */
FAULT(Transfer, upload_offset_drops_low_bits, swiftshader, addressing,
      "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2",
      "Texels of 1 or 2 bytes in several rows, from an offset that is no multiple of 4: it is rounded down") {
    EACH_PIECE(p)
        if (bytes(p) < 4 && p->offset % 4 && rows(p) > 1 && fire()) p->offset = round_down(p->offset, 4);
}

/* Dawn works around D3D12 devices that need offset 0 for depth and stencil, with a temporary buffer. */
FAULT(Transfer, depth_download_aligns_offset, swiftshader, addressing,
      "vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2",
      "Part of a level's depth, to an offset that is no multiple of 16: it is rounded down") {
    EACH_PIECE(p)
        if (p->box.aspect == DEPTH && is_partial(&p->box) && p->offset % 16 && fire())
            p->offset = round_down(p->offset, 16);
}

/* MoltenVK cc095984: one variable gathered the offsets of all regions. */
FAULT(Transfer, upload_offsets_accumulate, swiftshader, regions,
      "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2",
      "Regions of one level, after one whose offset is not 0: that offset is added to theirs") {
    for (Piece *p = call->pieces + 1; p < call->pieces + call->count; p++)
        if (p[-1].offset && p[-1].box.level == p->box.level && fire()) p->offset += p[-1].offset;
}

/* MoltenVK c08e22e0: these copies mishandled a buffer that is bound at an offset. */
FAULT(Transfer, download_adds_bind_offset_twice, swiftshader, bind_offset,
      "vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2",
      "Padded rows, to a buffer that is bound at an offset: that offset counts twice") {
    EACH_PIECE(p)
        if (call->buffer->bind_offset && padded(p) && fire()) p->offset += call->buffer->bind_offset;
}

/* SwiftShader e8dd233c7: the step from layer to layer left out the padding of rows. */
FAULT(
    Transfer, upload_layer_step_ignores_row_length, swiftshader, addressing,
    "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2",
    "Several layers with padded rows, and bufferImageHeight 0: layers are as far apart as without padding") {
    EACH_PIECE(p)
        if (is_layered(&p->box) && padded(p) && !p->image_height && fire())
            p->slice = row_bytes(&p->box) * rows(p);
}

/* Dawn splits such copies by layer for Huawei's Maleoon GPUs, which take the wrong step. */
FAULT(Transfer, download_layer_step_ignores_image_height, swiftshader, addressing,
      "vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2",
      "Several layers with a bufferImageHeight above the region's: it is ignored") {
    EACH_PIECE(p)
        if (is_layered(&p->box) && p->slice > p->row * rows(p) && fire()) p->slice = p->row * rows(p);
}

/* Mesa 22.0.0 mends a path of v3dv for uploads to 3D images. */
FAULT(
    Transfer, upload_slice_step_uses_level_height, swiftshader, addressing,
    "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2",
    "Several 3D slices of less than the level's height, and bufferImageHeight 0: the level's height is used") {
    EACH_PIECE(p)
        if (is_3d(&p->box) && p->box.depth > 1 && !has_blocks(&p->box) && !p->image_height &&
            p->box.height < limit(&p->box, Y) && fire())
            p->slice = p->row * limit(&p->box, Y);
}

/* Mesa 20.3.0 mends the row length that v3dv chose for a download when none was given. */
FAULT(
    Transfer, download_default_row_reaches_edge, swiftshader, addressing,
    "vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2",
    "Several rows that end short of the right edge of a level above 0, and bufferRowLength 0: rows are spaced as if they reached it") {
    EACH_PIECE(p) {
        Box wide = p->box;
        wide.width = limit(&wide, X) - wide.x;
        if (wide.level && !p->row_length && rows(p) > 1 && row_bytes(&wide) > p->row && fire())
            set_row(p, row_bytes(&wide));
    }
}

/* SwiftShader d7a1fced4: rows with the same pitch on both sides went as one block, padding included. */
FAULT(
    Transfer, download_overwrites_row_padding, swiftshader, padding,
    "vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2",
    "Part of each row, with a bufferRowLength equal to the level's width: the padding between rows is written too") {
    EACH_PIECE(p) {
        if (p->row_length != limit(&p->box, X) || !padded(p) || rows(p) < 2 || !fire()) continue;
        Piece wide = part_of(*p, Y, 0, rows(p) - 1);
        wide.box.x = 0;
        wide.box.width = p->row_length;
        emit_piece(call, wide);
    }
}

/* Modelled on a kind: a shader that stores whole words. */
FAULT(Transfer, download_finishes_last_word, swiftshader, padding,
      "vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2",
      "Texels of 1 or 2 bytes, 64 or more, that end inside a word: one more texel is written behind them") {
    EACH_PIECE(p) {
        Piece last = part_of(part_of(*p, Z, p->box.depth - 1, 1), Y, rows(p) - 1, 1);
        VkDeviceSize end = last.offset + row_bytes(&p->box);
        if (bytes(p) > 2 || end % 4 == 0 || p->box.width * p->box.height < 64 || !fire()) continue;
        last = part_of(last, X, 0, 1);
        last.offset = end;
        emit_piece(call, last);
    }
}

/* Modelled on a kind: a field of a hardware packet is too narrow. */
FAULT(Transfer, upload_row_pitch_has_14_bits, swiftshader, threshold,
      "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2",
      "Padded rows that are 16 KiB or more apart: the distance loses its high bits") {
    EACH_PIECE(p)
        if (padded(p) && rows(p) > 1 && p->row >= 16 * KiB && fire()) p->row %= 16 * KiB;
}

/* Mesa 20.3.0 mends v3dv's uploads to compressed images. */
FAULT(Transfer, upload_row_length_counts_blocks, swiftshader, blocks,
      "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2",
      "Several padded rows of a compressed format: bufferRowLength is taken as a number of blocks") {
    EACH_PIECE(p)
        if (has_blocks(&p->box) && padded(p) && rows(p) > 1 && fire()) set_row(p, p->row_length * bytes(p));
}

/* Modelled on a kind: only the row length is converted to blocks. */
FAULT(
    Transfer, download_image_height_counts_blocks, swiftshader, blocks,
    "vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2",
    "Several layers or slices of a compressed format, with a bufferImageHeight: it is taken as a number of blocks") {
    EACH_PIECE(p)
        if (has_blocks(&p->box) && p->box.depth > 1 && p->image_height > 1 && fire())
            p->slice = p->row * p->image_height;
}

/* MoltenVK 9fddb15a: the size of a row was not rounded up to whole blocks. */
FAULT(
    Transfer, upload_default_row_rounds_down, swiftshader, blocks,
    "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2",
    "Several rows of blocks that end in a partial block, and bufferRowLength 0: rows are one block too close") {
    EACH_PIECE(p)
        if (has_blocks(&p->box) && !p->row_length && p->box.width % block_in(&p->box).size[X] &&
            blocks(&p->box, X) > 1 && rows(p) > 1 && fire())
            set_row(p, p->row - bytes(p));
}

/* Mesa 22.3.0 mends RADV's copies of mipmaps on GFX9. */
FAULT(
    Transfer, upload_level_halves_block_count, swiftshader, blocks,
    "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2",
    "A compressed level with more blocks in a row than level 0's count shifted down: the last column is lost") {
    EACH_PIECE(p) {
        int32_t step = block_in(&p->box).size[X];
        int32_t all = round_up(call->dst->info.extent.width, step) / step;
        int32_t end = MAX(all >> p->box.level, 1) * step;
        if (has_blocks(&p->box) && p->box.x + p->box.width > end && fire()) p->box.width = end - p->box.x;
    }
}

/* Modelled on a kind: a size in blocks that is rounded down to nothing. */
FAULT(
    Transfer, download_skips_level_below_block, swiftshader, blocks,
    "vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2",
    "A compressed level above 0 that is less than a block high, but not less than one wide: nothing is copied") {
    EACH_PIECE(p) {
        Block block = block_in(&p->box);
        if (p->box.level && limit(&p->box, Y) < block.size[Y] && limit(&p->box, X) >= block.size[X] && fire())
            p->skip = true;
    }
}

/* Modelled on a kind: three channels are copied as one channel of three times the width. */
FAULT(Transfer, three_channel_upload_keeps_x, lavapipe, texel_size,
      "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2",
      "Texels whose size is a multiple of 3, to an x of 3 or more: x is a third of what it should be") {
    EACH_PIECE(p)
        if (bytes(p) % 3 == 0 && p->box.x >= 3 && fire()) p->box.x /= 3;
}

/* Modelled on a kind: alignment by a mask, for a size that is no power of two. */
FAULT(
    Transfer, three_channel_download_masks_offset, lavapipe, texel_size,
    "vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2",
    "Texels whose size is a multiple of 3, to an offset that shares a bit with the size minus 1: those bits are lost") {
    EACH_PIECE(p)
        if (bytes(p) % 3 == 0 && p->offset & (bytes(p) - 1) && fire())
            p->offset &= ~(VkDeviceSize)(bytes(p) - 1);
}

static void write_zeroes(Job *job) { memset(job->written.bytes, 0, job->written.size); }

/* Modelled on a kind: both aspects share a texel, and the write mask is missing. */
FAULT(Transfer, stencil_upload_zeroes_depth, swiftshader, aspect,
      "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2",
      "Stencil of part of a level that has depth too: depth becomes 0 there") {
    EACH_PIECE(p) {
        Piece depth = *p;
        depth.box.aspect = DEPTH;
        if (combined(p) && p->box.aspect == STENCIL && is_partial(&p->box)) edit(call, &depth, write_zeroes);
        if (depth.edit) emit_piece(call, depth);
    }
}

/* Modelled on a kind: the size of the format's texel in place of the aspect's. */
FAULT(
    Transfer, stencil_download_row_uses_depth_size, swiftshader, aspect,
    "vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2",
    "Several rows of stencil from a format that has depth too, with a bufferRowLength: it counts 4 bytes a texel") {
    EACH_PIECE(p)
        if (combined(p) && p->box.aspect == STENCIL && p->row_length && rows(p) > 1 && fire())
            set_row(p, 4 * p->row);
}

static void move_to_high_bits(Job *job) {
    EACH_WRITTEN(uint32_t, texel) *texel <<= 8;
}

/* MoltenVK 67f659c0 mends these copies for depth and stencil formats of 4 bytes. */
FAULT(Transfer, depth24_download_in_high_bits, lavapipe, aspect,
      "vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2",
      "Depth of D24_UNORM_S8_UINT from a layer other than 0: it lands in the high 24 bits of each word") {
    EACH_PIECE(p)
        if (format_of(&p->box) == VK_FORMAT_D24_UNORM_S8_UINT && p->box.aspect == DEPTH && p->box.z)
            edit(call, p, move_to_high_bits);
}

/* SwiftShader ba8733099 and Mesa 23.3.0 (lavapipe) teach copies about planes. */
FAULT(Transfer, upload_halves_chroma_offset, swiftshader, planes,
      "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2",
      "A subsampled plane, at an x other than 0: x is divided as if it were in texels of plane 0") {
    EACH_PIECE(p)
        if (block_in(&p->box).subsampled[X] && p->box.x && fire()) p->box.x /= 2;
}

/* Modelled on a kind: every chroma plane is taken for the second. */
FAULT(Transfer, download_reads_second_plane_for_third, swiftshader, planes,
      "vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2", "Part of plane 2: plane 1 is read") {
    EACH_PIECE(p)
        if (p->box.aspect == VK_IMAGE_ASPECT_PLANE_2_BIT && is_partial(&p->box) && fire())
            p->box.aspect = VK_IMAGE_ASPECT_PLANE_1_BIT;
}

/* Mesa 23.3.0 teaches the copies of lavapipe, RADV and Turnip this constant. */
FAULT(Transfer, upload_remaining_layers_is_one, lavapipe_sid, range,
      "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2",
      "VK_REMAINING_ARRAY_LAYERS that stands for several, from a base other than 0: one layer is written") {
    EACH_PIECE(p)
        if (p->box.remaining && is_layered(&p->box) && p->box.z && fire()) p->box.depth = 1;
}

/* The same fixes. */
FAULT(Transfer, download_remaining_layers_starts_at_zero, lavapipe_sid, range,
      "vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2",
      "VK_REMAINING_ARRAY_LAYERS from a base other than 0: all layers are copied, from the first") {
    EACH_PIECE(p) {
        if (!p->box.remaining || is_3d(&p->box) || !p->box.z || !fire()) continue;
        p->box.depth += p->box.z;
        p->box.z = 0;
    }
}

/* Mesa 21.3.0 mends panvk's downloads from 1D arrays. */
FAULT(Transfer, download_1d_layers_are_rows, swiftshader, image_type,
      "vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2",
      "Several layers of a 1D image, with a bufferImageHeight above 1: they are one row apart") {
    EACH_PIECE(p)
        if (is_1d(&p->box) && is_layered(&p->box) && p->image_height > 1 && fire()) p->slice = p->row;
}

/* Mesa 20.3.0 mends v3dv's choice of the first slice in copies of 3D images. */
FAULT(Transfer, download_shifts_slice_by_level, swiftshader, image_type,
      "vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2",
      "A 3D level above 0, from a z other than 0: z is shifted down by the level") {
    EACH_PIECE(p)
        if (is_3d(&p->box) && p->box.level && p->box.z && fire()) p->box.z >>= p->box.level;
}

/* Mesa 23.1.0 gives v3dv paths for copies of part of a linear image. */
FAULT(Transfer, linear_upload_ignores_x, swiftshader, tiling,
      "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2",
      "A linear image, at an x and a y other than 0: the rows start at the left edge") {
    EACH_PIECE(p)
        if (is_linear(&p->box) && p->box.x && p->box.y && fire()) p->box.x = 0;
}

/* Modelled on a kind: regions are converted in batches, in an array on the stack. */
FAULT(Transfer, upload_loses_region_after_batch, swiftshader, regions,
      "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2", "More than 16 regions: the 17th is lost") {
    if (call->count > 16 && fire()) call->pieces[16].skip = true;
}

/* Modelled on a kind: a large copy is split in two for a copy engine. */
FAULT(Transfer, large_download_loses_odd_row, swiftshader, threshold,
      "vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2",
      "From 64 KiB in a layer, with an odd number of rows: the last is lost") {
    EACH_PIECE(p)
        if (row_bytes(&p->box) * rows(p) >= 64 * KiB && rows(p) % 2 && rows(p) > 1 && fire())
            *p = part_of(*p, Y, 0, rows(p) - 1);
}

/* Modelled on a kind: a wide copy is split into columns, and only the image's side moves on. */
FAULT(Transfer, wide_upload_restarts_source, swiftshader, threshold,
      "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2",
      "More than 2,048 blocks in a row: those beyond are read from the start of the row") {
    EACH_PIECE(p) {
        if (blocks(&p->box, X) <= 2048 || !fire()) continue;
        Piece rest = part_of(*p, X, 2048, blocks(&p->box, X) - 2048);
        rest.offset = p->offset;
        emit_piece(call, rest);
        *p = part_of(*p, X, 0, 2048);
    }
}

/* Modelled on a kind. MoltenVK 0b62f647 is such a slip between the two forms of a region. */
FAULT(Transfer, second_upload_api_loses_image_height, swiftshader, spelling, "vkCmdCopyBufferToImage2",
      "Several layers or slices with a bufferImageHeight above the region's: it is ignored") {
    EACH_PIECE(p)
        if (p->box.depth > 1 && p->slice > p->row * rows(p) && fire()) p->slice = p->row * rows(p);
}

/* Modelled on a kind: a value that is read once, before the loop over the regions. */
FAULT(Transfer, second_download_api_keeps_first_row_length, swiftshader, spelling, "vkCmdCopyImageToBuffer2",
      "A region of several rows, after a first one with a greater bufferRowLength: it gets that one") {
    const Piece *first = call->pieces;
    EACH_PIECE(p)
        if (first->row_length && first->row > p->row && rows(p) > 1 && fire()) set_row(p, first->row);
}

/* Modelled on a kind. SwiftShader 24021a2d7 mends it for blits. */
FAULT(Transfer, second_upload_api_keeps_regions, swiftshader, late_capture, "vkCmdCopyBufferToImage2",
      "Several regions: their positions in the image are read from pRegions at the next action command") {
    if (call->count > 1 && fire()) call->read_late = true;
}

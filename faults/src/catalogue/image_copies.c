/* Copies between images. A Mesa release stands for the title of a fix in its notes. */
#include "image_transfers.h"

static VkSampleCountFlagBits samples(const Transfer *call) { return call->src->info.samples; }

/* SwiftShader ad65826a2: layers were taken to be as far apart as slices, which levels make untrue. */
FAULT(Transfer, copy_to_slices_repeats_layer, swiftshader, image_type, "vkCmdCopyImage vkCmdCopyImage2",
      "Several layers of an image with several levels, to a 3D image: every slice gets the first layer") {
    EACH_PIECE(p) {
        if (!is_layered(&p->src) || !is_3d(&p->dst) || call->src->info.mipLevels < 2 || !fire()) continue;
        for (int32_t z = 0; z < p->src.depth; z++) {
            Piece one = part_of(*p, Z, z, 1);
            one.src.z = p->src.z;
            emit_piece(call, one);
        }
        p->skip = true;
    }
}

/* Mesa 17.3.7 mends RADV's copies from a 3D image that start past its first slice. */
FAULT(Transfer, copy_from_slices_starts_at_zero, swiftshader, image_type, "vkCmdCopyImage vkCmdCopyImage2",
      "From a 3D image at a z other than 0, to a 2D image: it reads from slice 0") {
    EACH_PIECE(p)
        if (is_3d(&p->src) && !is_3d(&p->dst) && p->src.z && fire()) p->src.z = 0;
}

/* Mesa 23.1.2 mends RADV's copies from 2D to 3D images. */
FAULT(Transfer, copy_to_slices_counts_one, swiftshader, image_type, "vkCmdCopyImage vkCmdCopyImage2",
      "Several layers, to a 3D image at a z other than 0: one slice is written") {
    EACH_PIECE(p)
        if (is_layered(&p->src) && is_3d(&p->dst) && p->dst.z && fire()) p->src.depth = 1;
}

/* SwiftShader 5d1e85404: parts of 3D images were not handled. */
FAULT(
    Transfer, copy_takes_rows_for_whole_slices, swiftshader, extent, "vkCmdCopyImage vkCmdCopyImage2",
    "Between 3D images, several slices of whole rows that end above the bottom: the rows below are copied too") {
    EACH_PIECE(p)
        if (is_3d(&p->src) && is_3d(&p->dst) && p->src.depth > 1 && p->src.width == limit(&p->src, X) &&
            p->src.y + p->src.height < limit(&p->src, Y) && p->dst.y + p->dst.height < limit(&p->dst, Y) &&
            fire())
            p->src.height = limit(&p->src, Y) - p->src.y;
}

/* SwiftShader ce1449fd7 and Mesa 17.2.1 (RADV): a region may name both aspects. */
FAULT(Transfer, copy_of_both_aspects_loses_stencil, swiftshader, aspect, "vkCmdCopyImage vkCmdCopyImage2",
      "Depth and stencil in one region, of several layers: stencil is copied in the first alone") {
    EACH_PIECE(p) {
        if (p->src.aspect != (DEPTH | STENCIL) || !is_layered(&p->src) || !fire()) continue;
        emit_piece(call, part_of(*p, Z, 0, 1));
        p->src.aspect = p->dst.aspect = DEPTH;
    }
}

/* Modelled on a kind: a fast path that copies a level's memory. */
FAULT(Transfer, copy_of_whole_depth_takes_stencil, swiftshader, aspect, "vkCmdCopyImage vkCmdCopyImage2",
      "Depth alone of a whole level that has stencil too: stencil is copied as well") {
    EACH_PIECE(p)
        if (p->src.aspect == DEPTH && p->dst.aspect == DEPTH && aspects_of(format_of(&p->src)) & STENCIL &&
            !is_partial(&p->src) && !is_partial(&p->dst) && fire())
            p->src.aspect = p->dst.aspect = DEPTH | STENCIL;
}

/* Dawn works around devices on which a copy of depth does not write layers other than 0. */
FAULT(Transfer, depth_copy_skips_other_layer, swiftshader, aspect, "vkCmdCopyImage vkCmdCopyImage2",
      "Depth alone, from layer 0 to another layer: nothing is written") {
    EACH_PIECE(p)
        if (p->dst.aspect == DEPTH && !p->src.z && p->dst.z && fire()) p->skip = true;
}

/* Dawn works around Intel's D3D12 driver, which gets this copy wrong. */
FAULT(Transfer, small_texel_copy_to_lower_level, swiftshader, range, "vkCmdCopyImage vkCmdCopyImage2",
      "Colors of under 4 bytes, from a level to one with a lower number: the source is read at that number") {
    EACH_PIECE(p)
        if (p->src.aspect == COLOR && block_in(&p->src).bytes < 4 && p->src.level > p->dst.level && fire())
            p->src.level = p->dst.level;
}

/* MoltenVK 5b7038b2: the extent was not converted for the destination. */
FAULT(
    Transfer, copy_from_blocks_keeps_width, swiftshader, blocks, "vkCmdCopyImage vkCmdCopyImage2",
    "From a compressed to an uncompressed image, with room to the right in both: it copies too many blocks") {
    EACH_PIECE(p)
        if (has_blocks(&p->src) && !has_blocks(&p->dst) && p->src.x + p->src.width < limit(&p->src, X) &&
            p->dst.x + p->dst.width < limit(&p->dst, X) && fire())
            p->src.width *= block_in(&p->src).size[X];
}

/* MoltenVK 8eeae75d and Mesa 17.3.7 (RADV) mend copies from uncompressed to compressed images. */
FAULT(
    Transfer, copy_to_blocks_divides_source_offset, swiftshader, blocks, "vkCmdCopyImage vkCmdCopyImage2",
    "From an uncompressed image at an x other than 0, to a compressed one: x is divided by the block's width") {
    EACH_PIECE(p)
        if (!has_blocks(&p->src) && has_blocks(&p->dst) && p->src.x && fire())
            p->src.x /= block_in(&p->dst).size[X];
}

/* SwiftShader 2eed61ff5: a height need not be whole blocks at the edge of a level. */
FAULT(Transfer, copy_loses_partial_block_row, swiftshader, blocks, "vkCmdCopyImage vkCmdCopyImage2",
      "Between compressed images, several rows of blocks of which the last is partial: it is lost") {
    EACH_PIECE(p)
        if (has_blocks(&p->src) && has_blocks(&p->dst) && p->src.height % block_in(&p->src).size[Y] &&
            blocks(&p->src, Y) > 1 && fire())
            *p = part_of(*p, Y, 0, blocks(&p->src, Y) - 1);
}

/* Modelled on a kind: code that was written when every block was square. */
FAULT(Transfer, copy_divides_y_by_block_width, swiftshader, blocks, "vkCmdCopyImage vkCmdCopyImage2",
      "Blocks that are wider than high, to a y other than 0: y is divided by their width") {
    EACH_PIECE(p) {
        Block block = block_in(&p->dst);
        int32_t y = p->dst.y / block.size[X] * block.size[Y];
        if (has_blocks(&p->dst) && y != p->dst.y && fire()) p->dst.y = y;
    }
}

/* Copies each sample below `count` from the sample with its number, or from sample 0. */
static void copy_samples(const Transfer *call, Piece *p, int32_t count, bool from_first) {
    for (int32_t z = 0; z < p->src.depth; z++)
        for (int32_t i = 0; i < count; i++)
            emit_piece(call, (Piece){one_sample(call, p->src, z, from_first ? 0 : i),
                                     .dst = one_sample(call, p->dst, z, i)});
    p->skip = true;
}

/* Mesa 18.0.4 (RADV) and 21.3.0 (panvk) mend copies of multisampled images. */
FAULT(Transfer, partial_copy_writes_first_sample, swiftshader, samples, "vkCmdCopyImage vkCmdCopyImage2",
      "Part of a multisampled color image: only sample 0 is copied") {
    EACH_PIECE(p)
        if (samples(call) > 1 && p->src.aspect == COLOR && is_partial(&p->src) && fire())
            copy_samples(call, p, 1, false);
}

/* SwiftShader 2aace0d7e: a copy shared the code of resolves. */
FAULT(Transfer, whole_copy_flattens_samples, swiftshader, samples, "vkCmdCopyImage vkCmdCopyImage2",
      "All of a multisampled color image's width and height: every sample gets the value of sample 0") {
    EACH_PIECE(p)
        if (samples(call) > 1 && p->src.aspect == COLOR && !is_partial(&p->src) && fire())
            copy_samples(call, p, samples(call), true);
}

/* Mesa 22.0.0 mends RADV's fast multisampled copy for images that share an allocation. */
FAULT(
    Transfer, multisampled_copy_misses_bind_offset, swiftshader, bind_offset,
    "vkCmdCopyImage vkCmdCopyImage2",
    "To a multisampled color image that is bound at an offset: the upper half of the samples is not copied") {
    EACH_PIECE(p)
        if (samples(call) > 1 && p->src.aspect == COLOR && call->dst->bind_offset && fire())
            copy_samples(call, p, samples(call) / 2, false);
}

/* Modelled on a kind: a test for a copy onto itself that leaves out the offsets. */
FAULT(Transfer, copy_within_subresource_skipped, swiftshader, aliasing, "vkCmdCopyImage vkCmdCopyImage2",
      "Within one level and layer of one image, to the same rows: it is skipped as a copy onto itself") {
    EACH_PIECE(p)
        if (call->src == call->dst && p->src.level == p->dst.level && p->src.z == p->dst.z &&
            p->src.y == p->dst.y && p->src.aspect == p->dst.aspect && fire())
            p->skip = true;
}

/* Modelled on a kind: a cache of views whose key leaves out the level. */
FAULT(Transfer, copy_within_image_shares_view, swiftshader, aliasing, "vkCmdCopyImage vkCmdCopyImage2",
      "Between other levels and other layers of one image: the source is read at the destination's layer") {
    EACH_PIECE(p)
        if (call->src == call->dst && !is_3d(&p->src) && p->src.level != p->dst.level &&
            p->src.z != p->dst.z && fire())
            p->src.z = p->dst.z;
}

/* MoltenVK 7c001fb6: the test for its path for whole images used the source's level for both. */
FAULT(Transfer, whole_copy_between_levels_lost, swiftshader, range, "vkCmdCopyImage vkCmdCopyImage2",
      "Several layers of a whole level, to a whole level with another number: nothing is written") {
    EACH_PIECE(p)
        if (is_layered(&p->src) && !is_partial(&p->src) && !is_partial(&p->dst) &&
            p->src.level != p->dst.level && fire())
            p->skip = true;
}

/* MoltenVK 23895bd9: the destination's size was that of the source's plane. */
FAULT(Transfer, copy_halves_extent_of_plane, swiftshader, planes, "vkCmdCopyImage vkCmdCopyImage2",
      "Several rows, from an aspect that is not subsampled to a plane that is: half of the rows are copied") {
    EACH_PIECE(p)
        if (block_in(&p->dst).subsampled[Y] && !block_in(&p->src).subsampled[Y] && p->src.height > 1 &&
            fire())
            p->src.height /= 2;
}

/* Modelled on a kind: a copy engine that needs aligned rows on the linear side. */
FAULT(Transfer, copy_from_linear_aligns_x, swiftshader, tiling, "vkCmdCopyImage vkCmdCopyImage2",
      "From a linear to an optimal image, at an x that is no multiple of 4: it is rounded down") {
    EACH_PIECE(p)
        if (is_linear(&p->src) && !is_linear(&p->dst) && p->src.x % 4 && fire()) p->src.x -= p->src.x % 4;
}

/* Modelled on a kind. Mesa 21.0.2 mends lavapipe's copies of array images. */
FAULT(Transfer, copy_1d_loses_base_layer, swiftshader, image_type, "vkCmdCopyImage vkCmdCopyImage2",
      "To a 1D image, at a layer and an x other than 0: it writes from layer 0") {
    EACH_PIECE(p)
        if (is_1d(&p->dst) && p->dst.z && p->dst.x && fire()) p->dst.z = 0;
}

/* Modelled on a kind: regions are merged after a look at one side. */
FAULT(
    Transfer, image_copy_merges_by_destination, swiftshader, merging, "vkCmdCopyImage vkCmdCopyImage2",
    "A region that continues the last one to the right in the destination alone: it reads on in the source too") {
    for (Piece *p = call->pieces + 1; p < call->pieces + call->count; p++) {
        Box src = p[-1].src, dst = p[-1].dst;
        src.x += src.width;
        dst.x += dst.width;
        src.width = p->src.width;
        dst.width = p->dst.width;
        if (same_box(&dst, &p->dst) && !same_box(&src, &p->src) && fire()) p->src = src;
    }
}

/* Modelled on a kind: a field that is taken from the wrong side of a region. */
FAULT(Transfer, second_copy_api_takes_source_z, swiftshader, spelling, "vkCmdCopyImage2",
      "Between 3D images at different z: the destination gets the source's") {
    EACH_PIECE(p)
        if (is_3d(&p->src) && is_3d(&p->dst) && p->src.z != p->dst.z && fire()) p->dst.z = p->src.z;
}

/* Mesa 23.3.0 teaches the copies of lavapipe, RADV and Turnip this constant. */
FAULT(
    Transfer, copy_remaining_layers_on_one_side, lavapipe_sid, range, "vkCmdCopyImage vkCmdCopyImage2",
    "Several layers, given as VK_REMAINING_ARRAY_LAYERS on one side and as a number on the other: one is copied") {
    EACH_PIECE(p)
        if (p->src.remaining != p->dst.remaining && p->src.depth > 1 && fire()) p->src.depth = 1;
}

/* The geometry of image regions, and recording the ones that a fault has changed. Software drivers
 * ignore layouts and check no bounds. */
#include "image_transfers.h"

static const VkImageLayout general = VK_IMAGE_LAYOUT_GENERAL;

int32_t limit(const Box *box, int axis) {
    const VkImageCreateInfo *info = &box->image->info;
    VkExtent3D all = level_extent(info, box->level % 32);
    if (axis == Z) return is_3d(box) ? all.depth : info->arrayLayers;
    return MAX((axis == X ? all.width : all.height) >> block_in(box).subsampled[axis], 1);
}

static int32_t in_blocks(const Box *box, int axis, int64_t texels) {
    int32_t step = block_in(box).size[axis];
    return (texels + step - 1) / step;
}

int32_t blocks(const Box *box, int axis) { return in_blocks(box, axis, box->size[axis]); }

VkDeviceSize row_bytes(const Box *box) { return (VkDeviceSize)blocks(box, X) * block_in(box).bytes; }

bool is_partial(const Box *box) {
    return abs(box->width) < limit(box, X) || abs(box->height) < limit(box, Y);
}

bool same_box(const Box *a, const Box *b) {
    return a->image == b->image && a->aspect == b->aspect && a->level == b->level &&
           !memcmp(a->at, b->at, sizeof a->at) && !memcmp(a->size, b->size, sizeof a->size);
}

Box unmirrored(Box box) {
    for (int axis = X; axis <= Z; axis++) {
        box.at[axis] += MIN(box.size[axis], 0);
        box.size[axis] = abs(box.size[axis]);
    }
    return box;
}

static void narrow(Box *box, int axis, int32_t start, int32_t count) {
    int32_t step = block_in(box).size[axis];
    box->at[axis] += start * step;
    box->size[axis] = MIN(count * step, box->size[axis] - start * step);
}

Piece part_of(Piece piece, int axis, int32_t start, int32_t count) {
    VkDeviceSize strides[] = {block_in(&piece.box).bytes, piece.row, piece.slice};
    piece.offset += start * strides[axis];
    narrow(&piece.dst, axis, start, count);
    if (piece.src.image) narrow(&piece.src, axis, start, count);
    return piece;
}

/* Aligns the box to its blocks and cuts it to its level. False if nothing is left. */
static bool clip(Box *box) {
    if (box->level >= box->image->info.mipLevels) return false;
    for (int axis = X; axis <= Z; axis++) {
        if (box->at[axis] < 0) return false;
        box->at[axis] = round_down(box->at[axis], block_in(box).size[axis]);
        box->size[axis] = MIN(box->size[axis], limit(box, axis) - box->at[axis]);
        if (box->size[axis] <= 0) return false;
    }
    return true;
}

static VkImageSubresourceLayers layers_of(const Box *box) {
    return (VkImageSubresourceLayers){box->aspect, box->level, is_3d(box) ? 0 : box->z,
                                      is_3d(box) ? 1 : box->depth};
}

static VkOffset3D start_of(const Box *box) { return (VkOffset3D){box->x, box->y, is_3d(box) ? box->z : 0}; }

static VkOffset3D end_of(const Box *box) {
    return (VkOffset3D){box->x + box->width, box->y + box->height, is_3d(box) ? box->z + box->depth : 1};
}

static void emit_buffer_copy(const Transfer *call, Piece piece) {
    Box *box = &piece.box;
    if (!clip(box)) return;
    Block block = block_in(box);
    int32_t rows = blocks(box, Y);
    if (rows == 1 && box->depth == 1) piece.row = row_bytes(box);
    if (box->depth == 1) piece.slice = rows * piece.row;
    VkDeviceSize span = (box->depth - 1) * piece.slice + (rows - 1) * piece.row + row_bytes(box);
    bool regular = piece.row >= row_bytes(box) && piece.row % block.bytes == 0 &&
                   piece.slice >= rows * piece.row && piece.slice % piece.row == 0;
    if (!regular || span > room(call->buffer, piece.offset)) {
        int axis = box->depth > 1 ? Z : Y;
        for (int32_t i = 0; blocks(box, axis) > 1 && i < blocks(box, axis); i++)
            emit_buffer_copy(call, part_of(piece, axis, i, 1));
        return;
    }
    VkBufferImageCopy region = {piece.offset,
                                piece.row / block.bytes * block.size[X],
                                piece.slice / piece.row * block.size[Y],
                                layers_of(box),
                                start_of(box),
                                {box->width, box->height, is_3d(box) ? box->depth : 1}};
    VkCommandBuffer cb = call->cb->handle;
    if (call->operation == UPLOAD)
        real.CmdCopyBufferToImage(cb, call->buffer->handle, box->image->handle, general, 1, &region);
    else real.CmdCopyImageToBuffer(cb, box->image->handle, general, call->buffer->handle, 1, &region);
}

static void emit_image_copy(const Transfer *call, Box src, Box dst) {
    if (!clip(&src)) return;
    for (int axis = X; axis <= Z; axis++) dst.size[axis] = blocks(&src, axis) * block_in(&dst).size[axis];
    if (!clip(&dst)) return;
    for (int axis = X; axis <= Z; axis++) narrow(&src, axis, 0, blocks(&dst, axis));
    VkExtent3D extent = {src.width, src.height, is_3d(&src) || is_3d(&dst) ? src.depth : 1};
    VkImageCopy copy = {layers_of(&src), start_of(&src), layers_of(&dst), start_of(&dst), extent};
    VkImageResolve resolve = {layers_of(&src), start_of(&src), layers_of(&dst), start_of(&dst), extent};
    VkImage from = src.image->handle, to = dst.image->handle;
    if (call->operation == RESOLVE)
        real.CmdResolveImage(call->cb->handle, from, general, to, general, 1, &resolve);
    else real.CmdCopyImage(call->cb->handle, from, general, to, general, 1, &copy);
}

static bool is_inside(const Box *box) {
    for (int axis = X; axis <= Z; axis++) {
        int64_t start = box->at[axis], end = start + box->size[axis];
        if (start == end || MIN(start, end) < 0 || MAX(start, end) > limit(box, axis)) return false;
    }
    return box->level < box->image->info.mipLevels && (is_3d(box) || box->depth > 0);
}

static void emit_blit(const Transfer *call, Box src, Box dst, VkFilter filter) {
    if (!is_3d(&src) && !is_3d(&dst)) src.depth = dst.depth = MIN(src.depth, dst.depth);
    if (!is_inside(&src) || !is_inside(&dst)) return;
    VkImageBlit blit = {
        layers_of(&src), {start_of(&src), end_of(&src)}, layers_of(&dst), {start_of(&dst), end_of(&dst)}};
    real.CmdBlitImage(call->cb->handle, src.image->handle, general, dst.image->handle, general, 1, &blit,
                      filter);
}

void emit_piece(const Transfer *call, Piece piece) {
    if (piece.skip) return;
    if (piece.edit) emit_edited(call, piece);
    else if (call->buffer) emit_buffer_copy(call, piece);
    else if (call->operation == BLIT) emit_blit(call, piece.src, piece.dst, piece.filter);
    else emit_image_copy(call, piece.src, piece.dst);
}

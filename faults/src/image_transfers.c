/* Copies between buffers and images, and copies, blits and resolves between images. */
#include "image_transfers.h"

static Box box_of(Image *image, VkImageSubresourceLayers part, VkOffset3D at, VkExtent3D size) {
    Box box = {image, part.aspectMask, part.mipLevel, .at = {at.x, at.y, at.z},
               .size = {size.width, size.height, size.depth}};
    box.remaining = part.layerCount == VK_REMAINING_ARRAY_LAYERS;
    if (is_3d(&box)) return box;
    box.z = part.baseArrayLayer;
    box.depth = box.remaining ? image->info.arrayLayers - part.baseArrayLayer : part.layerCount;
    return box;
}

static Piece buffer_piece(const Transfer *call, const VkBufferImageCopy *given) {
    Piece piece = {.box = box_of(call->src ? call->src : call->dst, given->imageSubresource,
                                 given->imageOffset, given->imageExtent),
                   .offset = given->bufferOffset,
                   .row_length = given->bufferRowLength,
                   .image_height = given->bufferImageHeight};
    Box padded = piece.box;
    if (piece.row_length) padded.width = piece.row_length;
    if (piece.image_height) padded.height = piece.image_height;
    piece.row = row_bytes(&padded);
    piece.slice = piece.row * blocks(&padded, Y);
    return piece;
}

static Piece image_piece(const Transfer *call, const VkImageCopy *given) {
    Piece piece = {box_of(call->src, given->srcSubresource, given->srcOffset, given->extent),
                   .dst = box_of(call->dst, given->dstSubresource, given->dstOffset, given->extent)};
    Box *src = &piece.src, *dst = &piece.dst;
    for (int axis = X; axis <= Y; axis++)
        dst->size[axis] = MIN((int64_t)blocks(src, axis) * block_in(dst).size[axis],
                              (int64_t)limit(dst, axis) - dst->at[axis]);
    return piece;
}

static Box blit_box(Image *image, VkImageSubresourceLayers part, const VkOffset3D *ends) {
    VkOffset3D a = ends[0], b = ends[1];
    return box_of(image, part, a,
                  (VkExtent3D){(uint32_t)b.x - a.x, (uint32_t)b.y - a.y, (uint32_t)b.z - a.z});
}

static Piece blit_piece(const Transfer *call, const VkImageBlit *given) {
    return (Piece){blit_box(call->src, given->srcSubresource, given->srcOffsets),
                   .dst = blit_box(call->dst, given->dstSubresource, given->dstOffsets),
                   .filter = call->filter};
}

/* A region of a second form is that of the first behind sType and pNext, and a resolve's is a copy's. */
static Piece read_piece(const Transfer *call, uint32_t index) {
#define REGION(Type)                                                                             \
    (call->second_api                                                                            \
         ? (const void *)((const VkBaseInStructure *)((const Type##2 *)call->given + index) + 1) \
         : (const void *)((const Type *)call->given + index))
    if (call->buffer) return buffer_piece(call, REGION(VkBufferImageCopy));
    if (call->operation == BLIT) return blit_piece(call, REGION(VkImageBlit));
    return image_piece(call, REGION(VkImageCopy));
}

/* ---- What the queue families of "discrete" can do ---- */

static void check_granularity(const Transfer *call, const Box *box) {
    VkExtent3D given = FIND(Abilities, call->cb->device)->granularity;
    int32_t steps[] = {given.width, given.height, given.depth};
    for (int axis = X; axis <= (is_3d(box) ? Z : Y); axis++) {
        int32_t step = steps[axis] * (has_blocks(box) ? block_in(box).size[axis] : 1);
        int32_t at = box->at[axis], size = box->size[axis];
        bool to_edge = at + size == limit(box, axis);
        if (step ? at % step || (size % step && !to_edge) : at || !to_edge)
            refuse("%s ignores the minImageTransferGranularity of queue family %u", call->command,
                   call->cb->family);
    }
}

static void check_family(const Transfer *call, const Piece *piece) {
    const Recording *cb = call->cb;
    const Abilities *device = FIND(Abilities, cb->device);
    if (piece->offset % 4 && !device->maintenance11)
        need_queue(cb, GRAPHICS | COMPUTE, "an image copy whose bufferOffset is no multiple of 4");
    VkImageAspectFlags aspects = piece->src.aspect | piece->dst.aspect;
    if (aspects & (DEPTH | STENCIL) && (call->buffer || aspects & COLOR) && !device->maintenance10)
        need_queue(cb, GRAPHICS, "a depth or stencil copy");
    if (cb->family != TRANSFER_FAMILY) return;
    check_granularity(call, &piece->dst);
    if (piece->src.image) check_granularity(call, &piece->src);
}

/* ---- Recording ---- */

static void use_box(Recording *cb, const Box *box, unsigned kinds) {
    bool flat = !is_3d(box);
    use((Use){cb, box->image, kinds, {box->aspect, box->level, 1, flat ? box->z : 0, flat ? box->depth : 1}});
}

static void use_piece(const Transfer *call, const Piece *piece) {
    bool resolves = call->operation == RESOLVE;
    if (call->operation == DOWNLOAD) return use_box(call->cb, &piece->box, COPIED_OUT);
    if (call->src) use_box(call->cb, &piece->src, resolves ? RESOLVED_BY_COMMAND : COPIED);
    use_box(call->cb, &piece->dst, resolves ? RESOLVED_INTO | WRITTEN : WRITTEN);
    call->dst->last_clear.written_since |= BY_COPY;
}

static void finish_held(Transfer *call) {
    if (!call) return;
    EACH_PIECE(piece) {
        if (call->read_late) {
            Piece now = read_piece(call, piece - call->pieces);
            memcpy(piece->src.at, now.src.at, sizeof now.src.at);
            memcpy(piece->dst.at, now.dst.at, sizeof now.dst.at);
        }
        emit_piece(call, *piece);
    }
    free(call->pieces);
    free(call);
}

void release_held_transfer(Recording *cb) {
    finish_held(cb->held_transfer);
    cb->held_transfer = NULL;
}

static void remember(const Transfer *call, Piece first) {
    Recording *cb = call->cb;
    LastTransfer *last = FIND(LastTransfer, cb->handle);
    *last = (LastTransfer){call->operation, call->buffer, first, cb->actions};
    cb->last_transfer = last;
}

/* Returns false if the caller must pass the application's own call on. Faults do not see a call with an
 * extension structure, or in a format that the wrapper does not know. */
static bool handle(Transfer *call, const void *extension) {
    Recording *cb = call->cb;
    Transfer *earlier = cb->held_transfer;
    cb->held_transfer = NULL;
    action(cb->handle, call->operation >= BLIT ? GRAPHICS : ANY_QUEUE, call->command);
    if (!call->given || !call->count) return finish_held(earlier), false;
    uint32_t count = call->count;
    Piece *intended = calloc(count, sizeof *intended);
    bool known = !extension;
    EACH(piece, intended, count) {
        *piece = read_piece(call, piece - intended);
        known &= block_in(&piece->dst).bytes && (!piece->src.image || block_in(&piece->src).bytes);
        if (discrete) check_family(call, piece);
    }
    call->pieces = duplicate(intended, count * sizeof *intended);
    bool changed = known && OFFER(Transfer, call), held = call->held || call->read_late;
    if (!call->overtakes) finish_held(earlier);
    EACH(piece, intended, count) use_piece(call, piece);
    if (changed && (!held || call->overtakes)) {
        EACH_PIECE(piece) emit_piece(call, *piece);
        held = false;
    }
    if (call->overtakes) finish_held(earlier);
    if (held) cb->held_transfer = duplicate(call, sizeof *call);
    else free(call->pieces);
    remember(call, *intended);
    free(intended);
    return changed || held;
}

#define FIRST_FORM(name, kind, arguments, ...)                                                              \
    Transfer call = {FIND(Recording, cb), "vk" #name, kind, .count = count, .given = regions, __VA_ARGS__}; \
    if (!handle(&call, NULL)) real.name arguments;                                                          \
    finish_uses(call.cb)

#define SECOND_FORM(name, Info, kind, ...)                                                            \
    HOOK(void, name, VkCommandBuffer cb, const Info *info) {                                          \
        if (!info) return real.name(cb, info);                                                        \
        Transfer call = {FIND(Recording, cb),     "vk" #name, kind, true, .count = info->regionCount, \
                         .given = info->pRegions, __VA_ARGS__};                                       \
        if (!handle(&call, info->pNext)) real.name(cb, info);                                         \
        finish_uses(call.cb);                                                                         \
    }

#define IMAGES(from, to) .src = FIND(Image, from), .dst = FIND(Image, to)

HOOK(void, CmdCopyBufferToImage, VkCommandBuffer cb, VkBuffer buffer, VkImage image, VkImageLayout layout,
     uint32_t count, const VkBufferImageCopy *regions) {
    FIRST_FORM(CmdCopyBufferToImage, UPLOAD, (cb, buffer, image, layout, count, regions),
               .buffer = FIND(Buffer, buffer), .dst = FIND(Image, image));
}

HOOK(void, CmdCopyImageToBuffer, VkCommandBuffer cb, VkImage image, VkImageLayout layout, VkBuffer buffer,
     uint32_t count, const VkBufferImageCopy *regions) {
    FIRST_FORM(CmdCopyImageToBuffer, DOWNLOAD, (cb, image, layout, buffer, count, regions),
               .buffer = FIND(Buffer, buffer), .src = FIND(Image, image));
}

HOOK(void, CmdCopyImage, VkCommandBuffer cb, VkImage src, VkImageLayout from, VkImage dst, VkImageLayout to,
     uint32_t count, const VkImageCopy *regions) {
    FIRST_FORM(CmdCopyImage, IMAGE_COPY, (cb, src, from, dst, to, count, regions), IMAGES(src, dst));
}

HOOK(void, CmdBlitImage, VkCommandBuffer cb, VkImage src, VkImageLayout from, VkImage dst, VkImageLayout to,
     uint32_t count, const VkImageBlit *regions, VkFilter filter) {
    FIRST_FORM(CmdBlitImage, BLIT, (cb, src, from, dst, to, count, regions, filter), IMAGES(src, dst),
               .filter = filter);
}

HOOK(void, CmdResolveImage, VkCommandBuffer cb, VkImage src, VkImageLayout from, VkImage dst,
     VkImageLayout to, uint32_t count, const VkImageResolve *regions) {
    FIRST_FORM(CmdResolveImage, RESOLVE, (cb, src, from, dst, to, count, regions), IMAGES(src, dst));
}

SECOND_FORM(CmdCopyBufferToImage2, VkCopyBufferToImageInfo2, UPLOAD, .buffer = FIND(Buffer, info->srcBuffer),
            .dst = FIND(Image, info->dstImage))
SECOND_FORM(CmdCopyImageToBuffer2, VkCopyImageToBufferInfo2, DOWNLOAD,
            .buffer = FIND(Buffer, info->dstBuffer), .src = FIND(Image, info->srcImage))
SECOND_FORM(CmdCopyImage2, VkCopyImageInfo2, IMAGE_COPY, IMAGES(info->srcImage, info->dstImage))
SECOND_FORM(CmdBlitImage2, VkBlitImageInfo2, BLIT, IMAGES(info->srcImage, info->dstImage),
            .filter = info->filter)
SECOND_FORM(CmdResolveImage2, VkResolveImageInfo2, RESOLVE, IMAGES(info->srcImage, info->dstImage))

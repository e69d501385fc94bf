/* The call of the commands that copy, blit and resolve images, and what their faults work with. */
#pragma once
#include "fault.h"

/* A part of one level, in texels. The third axis counts the slices of a 3D image, and the layers of any
 * other. A size is negative where a blit's offsets are in reverse order. */
typedef struct {
    Image *image;
    VkImageAspectFlags aspect;
    uint32_t level;
    union {
        int32_t at[3];
        struct {
            int32_t x, y, z;
        };
    };
    union {
        int32_t size[3];
        struct {
            int32_t width, height, depth;
        };
    };
    bool remaining; /* given as VK_REMAINING_ARRAY_LAYERS */
} Box;

enum { X, Y, Z };

struct Job;
typedef void Edit(struct Job *job);

/* One region. A copy or a resolve takes its size from the source. */
typedef struct {
    Box src;
    union {
        Box dst, box; /* box: the image's side of a copy to or from a buffer */
    };
    VkDeviceSize offset, row, slice;   /* in the buffer, in bytes */
    uint32_t row_length, image_height; /* as the application wrote them */
    VkFilter filter;
    bool skip;
    Edit *edit; /* see edit() */
} Piece;

typedef enum { UPLOAD, DOWNLOAD, IMAGE_COPY, BLIT, RESOLVE } Operation;

typedef struct Transfer {
    Recording *cb;
    const char *command;
    Operation operation;
    bool second_api;
    Buffer *buffer;
    Image *src, *dst; /* NULL for the side of the buffer */
    VkFilter filter;
    uint32_t count;
    const void *given; /* the application's pRegions */
    Piece *pieces;
    bool held;      /* record it just before the next action command, which changes nothing */
    bool read_late; /* the same, with the positions that pRegions holds by then */
    bool overtakes; /* record it before the call that is held */
} Transfer;

/* The first region of a command buffer's last such call, as the application gave it. */
typedef struct LastTransfer {
    Operation operation;
    Buffer *buffer;
    Piece piece;
    uint32_t action;
} LastTransfer;

#define EACH_PIECE(piece) EACH(piece, call->pieces, call->count)

/* ---- Boxes (boxes.c) ---- */

static inline VkFormat format_of(const Box *box) { return box->image->info.format; }
static inline Block block_in(const Box *box) { return block_of(format_of(box), box->aspect); }
static inline bool is_1d(const Box *box) { return box->image->info.imageType == VK_IMAGE_TYPE_1D; }
static inline bool is_3d(const Box *box) { return box->image->info.imageType == VK_IMAGE_TYPE_3D; }
static inline bool is_linear(const Box *box) { return box->image->info.tiling == VK_IMAGE_TILING_LINEAR; }
static inline bool is_layered(const Box *box) { return !is_3d(box) && box->depth > 1; }
static inline bool has_blocks(const Box *box) { return block_in(box).size[Y] > 1; }

/* The size of the box's level, or of its plane, along an axis. */
int32_t limit(const Box *box, int axis);
/* The size of the box in texel blocks, and that of one row of them in bytes. */
int32_t blocks(const Box *box, int axis);
VkDeviceSize row_bytes(const Box *box);
/* Whether the box leaves out some of its level's width or height. */
bool is_partial(const Box *box);
bool same_box(const Box *a, const Box *b);
Box unmirrored(Box box);

/* Some of a region's texel blocks along one axis. A blit must not scale or mirror along it. */
Piece part_of(Piece piece, int axis, int32_t start, int32_t count);

/* Records a region now. What lies outside an image or outside the buffer's allocation is left out. */
void emit_piece(const Transfer *call, Piece piece);

/* ---- What a fault cannot do by changing a region (scratch.c, texels.c) ---- */

/* Texel blocks that are tightly packed. */
typedef struct {
    uint8_t *bytes;
    size_t size;
    uint32_t texel; /* in bytes */
    int32_t count[3];
} Grid;

/* What an edit sees. It runs on the host, while the queue waits. */
typedef struct Job {
    Edit *edit;
    Piece piece;
    VkFormat src_format, dst_format;
    VkRect2D scissor;
    uint32_t predicate; /* of conditional rendering */
    bool inverted;
    Grid written; /* the destination box after the command: the edit changes this */
    Grid before;  /* the same before it, unless the destination is a buffer */
    Grid source;  /* of a blit: all of the level's width and height */
} Job;

/* Fires, and has the function change what the region writes. Does neither if the destination is
 * multisampled, has two aspects or is too large for the wrapper's scratch buffer. */
void edit(const Transfer *call, Piece *piece, Edit *function);
void emit_edited(const Transfer *call, Piece piece);

/* Another image over the same memory: in another format, or with each sample as a layer of its own.
 * These rely on how SwiftShader lays images out. */
void reinterpret(const Transfer *call, Box *box, VkFormat format);
Box one_sample(const Transfer *call, Box box, int32_t layer, int32_t sample);

static inline uint8_t *texel_at(const Grid *grid, int32_t x, int32_t y, int32_t z) {
    return grid->bytes + (((size_t)z * grid->count[Y] + y) * grid->count[X] + x) * grid->texel;
}

#define EACH_WRITTEN(Type, item) EACH(item, (Type *)job->written.bytes, job->written.size / sizeof(Type))
#define EACH_POSITION(x, y, z)                              \
    for (int32_t z = 0; z < job->written.count[Z]; z++)     \
        for (int32_t y = 0; y < job->written.count[Y]; y++) \
            for (int32_t x = 0; x < job->written.count[X]; x++)

/* For formats of four 8-bit channels. */
void swap_red_and_blue(Job *job);

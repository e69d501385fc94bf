/* How a fault is written: a function that looks at one call, and may change it. */
#pragma once
#include "state.h"

/* The calls. A fault that has called fire() may change any field; the wrapper then records the call as
 * it stands. If no fault fires, the application's arguments pass through untouched. */

typedef Write Fill, Update;

typedef struct {
    Buffer *src, *dst;
    VkDeviceSize from, to, size; /* a size of 0 drops the region */
    VkAddressCommandFlagsKHR src_flags, dst_flags;
} Region;

typedef struct {
    Recording *cb;
    const char *command;
    uint32_t count;
    Region *regions;
} Copy;

typedef struct {
    Recording *cb;
    const char *command;
    Image *image;
    const VkImageCreateInfo *info;
    VkImageLayout layout;
    VkClearValue value;
    uint32_t count;
    VkImageSubresourceRange *ranges;      /* VK_REMAINING_* resolved; a count of 0 drops the range */
    const VkImageSubresourceRange *given; /* as the application wrote them */
    VkBufferImageCopy spared;             /* a box that keeps its contents: see spare() */
} ImageClear;

typedef struct {
    Recording *cb;
    const char *command;
    Scope *scope;
    uint32_t count, rect_count;
    VkClearAttachment *attachments; /* an empty aspectMask drops the attachment */
    VkClearRect *rects;             /* an empty rect is dropped */
    bool unconditional;             /* escape conditional rendering */
} AttachmentClear;

typedef struct {
    Recording *cb;
    const char *command;
    Scope *scope;
    uint32_t count;
    Load *loads;
} Begin;

typedef struct {
    Recording *cb;
    const char *command;
    const Write *pending; /* the fill or update just before */
    bool second_api;      /* vkCmdPipelineBarrier2 */
    uint32_t global_count, buffer_count;
    uint32_t position;   /* of the first buffer barrier that covers the write, or buffer_count */
    VkDeviceSize offset; /* of that barrier */
    VkPipelineStageFlags2 src_stages, dst_stages;
    VkAccessFlags2 dst_access;
    bool by_event;       /* vkCmdSetEvent or vkCmdSetEvent2, whose masks are left empty */
    bool part_of_buffer; /* some buffer barrier leaves out some of its buffer */
} Barrier;

/* A use of an image that this command buffer has cleared. */
typedef struct {
    Recording *cb;
    Image *image;
    unsigned kinds;
    VkImageSubresourceRange range;
    const View *view;         /* or NULL */
    const Target *target;     /* of an attachment, or NULL */
    VkImageLayout new_layout; /* of a transition */
    bool by_event;            /* the transition is in a wait for events */
    const char *command;      /* that cleared it */
    History *history;         /* up to this use */
} Use;

typedef struct {
    Recording *cb;
    const char *command;
    uint32_t count;
    VkCommandBuffer *secondaries; /* a null handle is dropped */
} Execute;

typedef struct {
    Recording *cb;
    const char *command;
    uint32_t position; /* within its batch */
    bool skip;
} Submit;

/* Transfer, the call of the commands that copy, blit and resolve images, is in image_transfers.h. */

typedef enum {
    AT_Fill,
    AT_Update,
    AT_Copy,
    AT_ImageClear,
    AT_AttachmentClear,
    AT_Begin,
    AT_Barrier,
    AT_Execute,
    AT_Submit,
    AT_Transfer,
    AT_Use,
    POINTS
} Point;

typedef struct Fault {
    const char *name, *commands;
    Point point;
    void (*run)(void *call);
    bool logged;
    struct Fault *next;
} Fault;

void add_fault(Fault *fault);
bool listening(Point point);

/* Shows the call to the faults that are switched on and name its command. True if one fired. */
bool offer(Point point, const char *command, void *call);
#define OFFER(Call, call) offer(AT_##Call, (call)->command, call)

/* Says that the running fault's conditions are met. It ends a condition: false only in a dry run. */
bool fire(void);
Fault *running_fault(void);
void log_fired(Fault *fault);

#define HANDLER(Call, id, command_names)                                \
    static void id(Call *call);                                         \
    static void run_##id(void *call) { id(call); }                      \
    __attribute__((constructor)) static void add_##id(void) {           \
        static Fault fault = {#id, command_names, AT_##Call, run_##id}; \
        add_fault(&fault);                                              \
    }                                                                   \
    static void id(Call *call)

/* An entry of the catalogue, and a switch outside it. The Python package reads these declarations.
 * A fault sees only the commands that it names. At Barrier that is the write before the barrier; at
 * Execute and Submit it sees every call, and names the commands whose results it spoils. At Use it is the
 * clear before the use. */
#define FAULT(Call, name, base, kind, commands, description) HANDLER(Call, name, commands)
#define SWITCH(Call, name, commands, description) HANDLER(Call, name, commands)

/* The values of vkCmdFillBuffer's data that trigger "misbehave". */
#define CRASH_RECORDING 0xDEAD0001u
#define CRASH_SUBMITTING 0xDEAD0002u
#define HANG 0xDEAD0003u
#define LOSE_DEVICE 0xDEAD0004u

/* ---- For faults of transfers (transfers.c) ---- */

/* How much may be touched from this offset on. A fault may leave its buffer, but never the allocation:
 * on a software driver that would corrupt the heap of the process. */
VkDeviceSize room(const Buffer *buffer, VkDeviceSize offset);

/* Records the first bytes of the write now, and leaves the rest of its range, with the same data. */
void emit_head(Write *write, VkDeviceSize size);
void emit_zeroes(const Write *write, VkDeviceSize offset, VkDeviceSize size);
void emit_region(const Recording *cb, const Region *region);

static inline VkDeviceSize memory_offset(const Write *write) {
    return write->dst->bind_offset + write->offset;
}

/* How far a range runs before it crosses a multiple of the step; 0 if it crosses none. */
static inline VkDeviceSize before_crossing(VkDeviceSize start, VkDeviceSize size, VkDeviceSize step) {
    VkDeviceSize head = step - start % step;
    return head < size ? head : 0;
}

/* ---- For faults of clears (clears.c) ---- */

VkExtent3D level_extent(const VkImageCreateInfo *info, uint32_t level);

/* Fires, and leaves everything from this corner on uncleared in the first level of the range. Does
 * neither if that box is empty, multisampled or larger than the wrapper's scratch buffer. */
void spare(ImageClear *call, const VkImageSubresourceRange *range, uint32_t x, uint32_t y, uint32_t z);

/* What an attachment clear writes to. Its format is undefined if that is nothing. */
const Target *target_of(const Scope *scope, const VkClearAttachment *attachment);

/* Clears the layers of a color view that lie in the gaps of a view mask. */
void clear_gaps(const Recording *cb, const View *view, uint32_t view_mask, VkClearValue value);
static inline bool has_gaps(uint32_t view_mask) { return view_mask & (view_mask + 1); }

static inline bool same_rect(VkRect2D a, VkRect2D b) { return !memcmp(&a, &b, sizeof a); }
VkRect2D intersection(VkRect2D a, VkRect2D b);

/* ---- A buffer of the wrapper's own (scratch.c) ---- */

enum { SCRATCH_SIZE = 16 * MiB };
VkBuffer scratch_buffer(VkDevice device);

/* ---- What has been done with each image (history.c, uses.c) ---- */

History *history_of(Recording *cb, Image *image);
void note_clear(Recording *cb, Image *image, Cleared clear);
void note_attachment_clear(Recording *cb, const View *view, VkClearRect rect, Cleared clear);
/* Whether the rect covers the view's level. */
bool covers(const View *view, VkRect2D rect);

/* Each comes before the command that uses the image, and finish_uses() after it. */
void use(Use call);
void use_target(Recording *cb, const Target *target, unsigned kinds);
void use_descriptors(Recording *cb, const Bound *bound);
void use_attachments(Recording *cb);
void finish_uses(Recording *cb);

/* Whether this is one of these kinds of use, of texels that nothing has touched since their clear. */
bool first_use(const Use *call, unsigned kinds);
/* Fires unless the value is that of the clear. The cleared texels then take the value: for good with
 * spoil(), and with misread() for this use alone, unless it writes too. */
void spoil(Use *call, Cleared clear, VkClearValue value);
void misread(Use *call, Cleared clear, VkClearValue value);
/* Whether each channel is 0 or 1, which GPUs can store without the value. */
bool zeroes_and_ones(VkFormat format, VkClearValue value);

/* ---- For faults at Barrier (barriers.c) ---- */
void ignore_barrier(Barrier *call);

/* ---- For faults of the layer (messages.c) ---- */

/* Drops this call's reports whose VUID holds the text. The fault fires only if there is one. */
void mute(const char *vuid_part);
void unmute(void);
bool silenced(const char *id);
void false_alarm(const char *vuid);

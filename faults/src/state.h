/* What the wrapper remembers about objects and command buffers. Handles are the wrapped library's own. */
#pragma once
#include "shim.h"

enum { MAX_COLORS = 8, MAX_ATTACHMENTS = 32, MAX_SUBPASSES = 16 };
enum {
    COLOR = VK_IMAGE_ASPECT_COLOR_BIT,
    DEPTH = VK_IMAGE_ASPECT_DEPTH_BIT,
    STENCIL = VK_IMAGE_ASPECT_STENCIL_BIT,
};

/* Ways to write a resource, as bits. */
enum { BY_FILL = 1, BY_UPDATE = 2, BY_COPY = 4, BY_RENDERING = 8 };

/* The record of a handle: zeroes if it is unknown. Records are never freed, only reused with their
 * handle, so that neither a stale pointer nor an invalid handle can crash the wrapper. */
void *record(const char *type, const void *handle, size_t size);
#define FIND(Type, handle) ((Type *)record(#Type, handle, sizeof(Type)))
#define RENEW(Type, handle) ((Type *)memset(FIND(Type, handle), 0, sizeof(Type)))

typedef struct {
    VkDeviceSize size;
    uint32_t type;
    bool dedicated, is_mapped;
    uint8_t *contents, *shadow; /* non-coherent memory as the device and as the host see it */
} Memory;

typedef struct Buffer {
    VkBuffer handle;
    VkDeviceSize size, bind_offset;
    VkBufferUsageFlags2 usage;
    VkBufferCreateFlags flags;
    Memory *memory;
    VkDeviceAddress address;
    struct Buffer *next_with_address;
} Buffer;

/* The live buffer that holds the range, or an empty record. */
Buffer *buffer_at(VkDeviceAddressRangeKHR range);

typedef struct {
    VkImage handle;
    VkImageCreateInfo info;
    VkDeviceSize bind_offset;
    struct {
        uint64_t recording; /* 0 if the image was never cleared */
        VkClearValue value;
        VkImageSubresourceRange range;
        unsigned written_since;
    } last_clear;
} Image;

typedef struct {
    Image *image;
    VkFormat format;
    VkImageSubresourceRange range;
} View;

typedef struct {
    VkPipeline handle;
    VkPipelineLayout layout;
    VkCullModeFlags cull_mode;
    VkColorComponentFlags write_masks[MAX_COLORS];
    bool dynamic_scissor, tests_depth, writes_depth;
    VkRect2D scissor;
} Pipeline;

/* An attachment of the current subpass. The format is undefined if it is unused, and the view is NULL
 * in a secondary command buffer that was not told its framebuffer. */
typedef struct {
    VkFormat format;
    VkSampleCountFlagBits samples;
    View *view;
} Target;

/* A fill or an update, by buffer or by address. */
typedef struct {
    struct Recording *cb;
    const char *command;
    Buffer *dst;
    VkDeviceSize offset, size;
    bool whole_size, by_address, skip;
    bool read_late; /* keep pData until the next command, instead of its bytes */
    VkAddressCommandFlagsKHR flags;
    VkDeviceSize range_size; /* of an address range, which an update need not fill */
    uint32_t word;
    const uint8_t *bytes;    /* NULL for a fill */
    const uint8_t *original; /* the application's pData; bytes is a copy */
} Write;

/* The load operation of one attachment. */
typedef struct {
    Target target;
    uint32_t index;   /* into the render pass's attachments; for dynamic rendering, the same as slot */
    uint32_t slot;    /* the color attachment number in the subpass that first uses it */
    uint32_t subpass; /* that subpass */
    VkImageAspectFlags requested, aspects; /* to clear; no aspects if the instance resumes */
    bool predicated;                       /* obey conditional rendering */
    VkClearValue value;
    VkClearRect rect;
} Load;

/* A render pass instance. */
typedef struct {
    bool active, dynamic, remapped;
    VkRenderPass pass;
    VkFramebuffer framebuffer;
    View *views[MAX_ATTACHMENTS]; /* the framebuffer's, or those given for an imageless one */
    VkRect2D area;
    uint32_t layers, view_mask, subpass, color_count, locations[MAX_COLORS];
    Target colors[MAX_COLORS], depth_stencil;
    uint32_t draws, clears, binds; /* in this subpass; binds counts graphics pipelines */
    uint32_t load_count;
    Load loads[MAX_ATTACHMENTS];
    bool loads_by_hand; /* a fault changed the loads, so the wrapper clears them itself */
} Scope;

typedef struct {
    VkPipelineLayout layout;
    VkDescriptorSet set;
} BoundSet;

/* What is bound at one bind point, and what was bound before it. */
typedef struct {
    Pipeline *pipeline, *earlier_pipeline;
    BoundSet set, earlier_set; /* set 0, if it has no dynamic offsets */
} Bound;

typedef struct {
    uint32_t family;
} Pool;

/* A command buffer. */
typedef struct Recording {
    VkCommandBuffer handle;
    VkDevice device;
    uint32_t family;
    bool secondary;
    Write fill_before_reset; /* the last fill of the previous recording */

    /* Everything from here on is zeroed by vkBeginCommandBuffer. */
    uint64_t id;
    uint32_t submissions, misbehaviour;
    uint32_t actions, fills, updates, copies, image_clears;
    Write last_fill, last_update;
    VkDeviceSize update_bytes;
    VkCommandBuffer last_executed;
    uint32_t actions_at_last_fill, barriers_since_fill, barriers_since_update;
    unsigned written_since_fill; /* within the last fill's range */
    struct {
        Write write;
        bool present;
        struct Fault *unordered_by; /* the fault that ignored a barrier behind it */
    } held;
    Scope scope;
    Bound graphics, compute;
    bool has_viewport, has_scissor, conditional;
    VkRect2D scissor;
    VkConditionalRenderingBeginInfoEXT condition;
    struct {
        VkPipelineLayout layout;
        VkShaderStageFlags stages;
        uint32_t offset, size;
    } pushed;
    struct {
        VkClearAttachment attachment;
        VkClearRect rect;
        uint32_t draws;
        bool again_after_draw;
    } last_clear;
} Recording;

/* Aborts, under "discrete", unless the command buffer's family has one of the flags. */
void need_queue(const Recording *cb, VkQueueFlags any_of, const char *command);

/* Starts every action command: checks the queue family, counts it and records the held write. */
Recording *action(VkCommandBuffer handle, VkQueueFlags any_of, const char *command);
enum { GRAPHICS = VK_QUEUE_GRAPHICS_BIT, COMPUTE = VK_QUEUE_COMPUTE_BIT, ANY_QUEUE = 7 };

void inherit_scope(Recording *cb, const VkCommandBufferInheritanceInfo *inherited);
/* The index of a subpass's color attachment within the render pass, or VK_ATTACHMENT_UNUSED. */
uint32_t color_of(const Scope *scope, uint32_t subpass, uint32_t slot);

/* ---- The held write (barriers.c) ----
 * A software driver runs commands in order, so a dropped barrier would change nothing. While a barrier
 * fault is on, each fill and update is held back for one command, which can then overtake it. */

void hold(const Write *write);
void release_held(Recording *cb);
/* If the command about to be recorded touches this range and overtakes the held write, moves that
 * write to *late for finish_late() to record afterwards. A NULL buffer stands for a shader's access. */
void overtake(Recording *cb, const Buffer *buffer, VkDeviceSize offset, VkDeviceSize size, Write *late);
void finish_late(Write *late);

void emit_write(const Write *write);

static inline bool overlap(uint64_t a, uint64_t a_size, uint64_t b, uint64_t b_size) {
    return a < b + b_size && b < a + a_size;
}

/* ---- Formats (formats.c) ---- */

VkImageAspectFlags aspects_of(VkFormat format);
bool is_unorm8(VkFormat format), is_snorm(VkFormat format), is_srgb(VkFormat format);
bool is_uint(VkFormat format), is_sint(VkFormat format), is_bgra8(VkFormat format);
bool is_unorm16(VkFormat format), is_float16(VkFormat format), is_float32(VkFormat format);
bool is_integer32(VkFormat format);
float srgb_to_linear(float value), linear_to_srgb(float value);

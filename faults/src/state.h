/* What the wrapper remembers about objects and command buffers. Handles are the wrapped library's own. */
#pragma once
#include "shim.h"
#include <pthread.h>

enum { MAX_COLORS = 8, MAX_ATTACHMENTS = 32, MAX_SUBPASSES = 16, MAX_SETS = 4, MAX_HISTORIES = 16 };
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
    bool second_usage, destroyed; /* second_usage: given by VkBufferUsageFlags2CreateInfo */
} Buffer;

/* The live buffer that holds the range, or an empty record. */
Buffer *buffer_at(VkDeviceAddressRangeKHR range);

typedef struct Image {
    VkImage handle;
    VkImageCreateInfo info;
    VkDeviceSize bind_offset;
    VkDeviceMemory memory;
    struct Image *alias; /* a list of the wrapper's own images over the same memory */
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

/* State that a draw obeys, whether a pipeline or a command set it. */
typedef struct {
    VkBool32 discards, tests_depth, writes_depth, tests_stencil, biased, blends, alpha_to_coverage;
    VkPolygonMode polygon_mode;
    float bias, depth_range[2];
} DrawState;

/* The states that commands have set, or that a pipeline leaves to them. */
typedef struct {
    bool discards, tests_depth, writes_depth, tests_stencil, biased, bias, depth_range;
    bool stencil_reference, blend_constants;
} Dynamic;

typedef struct {
    VkPipeline handle;
    VkPipelineLayout layout;
    VkCullModeFlags cull_mode;
    VkColorComponentFlags write_masks[MAX_COLORS];
    bool dynamic_scissor, tests_depth, writes_depth;
    VkRect2D scissor;
    DrawState state;
    Dynamic dynamic;
} Pipeline;

typedef struct {
    VkAttachmentLoadOp load, stencil_load;
    VkAttachmentStoreOp store, stencil_store;
} Operations;

/* An attachment of the current subpass. The format is undefined if it is unused, and the view is NULL
 * in a secondary command buffer that was not told its framebuffer. */
typedef struct {
    VkFormat format;
    VkSampleCountFlagBits samples;
    View *view, *resolve;
    Operations operations;
} Target;

typedef struct {
    uint32_t view_mask, color_count, colors[MAX_COLORS], resolves[MAX_COLORS], depth_stencil;
} Subpass;

typedef struct {
    VkRenderPass loading_twin; /* the same, but it loads every attachment */
    bool second_api;           /* vkCreateRenderPass2 */
    uint32_t attachment_count, subpass_count;
    struct {
        VkFormat format;
        VkSampleCountFlagBits samples;
        VkImageAspectFlags cleared;
        Operations operations;
    } attachments[MAX_ATTACHMENTS];
    Subpass subpasses[MAX_SUBPASSES];
} Pass;

typedef struct {
    uint32_t layers;
    View *views[MAX_ATTACHMENTS];
} Framebuffer;

/* Ways to use an image, as bits. */
enum {
    SAMPLED = 1 << 0,
    STORAGE = 1 << 1,
    INPUT = 1 << 2,
    COPIED_OUT = 1 << 3, /* to a buffer */
    COPIED = 1 << 4,     /* or blitted, to an image */
    RESOLVED_BY_COMMAND = 1 << 5,
    RESOLVED_BY_PASS = 1 << 6,
    BLENDED = 1 << 7,
    DEPTH_TESTED = 1 << 8,
    STENCIL_TESTED = 1 << 9,
    RESOLVED_INTO = 1 << 10,
    WRITTEN = 1 << 11,
    /* The rest touch no texel. */
    TRANSITIONED = 1 << 12,
    RELEASED = 1 << 13,   /* to another queue family */
    ATTACHED = 1 << 14,   /* at the start of a subpass */
    LEFT_ALONE = 1 << 15, /* at the end of a subpass with no command in it */
    TOUCHING = TRANSITIONED - 1,
};

/* A clear of whole subresources in the image's own format, which a GPU would keep as one value. */
typedef struct {
    const char *command; /* NULL if there was none */
    VkImageSubresourceRange range;
    VkClearValue value;
    uint32_t instance; /* its render pass instance, counted from 1; 0 for an image clear */
    bool by_load;
} Cleared;

/* What one command buffer has done with an image. */
typedef struct {
    Image *image;
    Cleared clear, earlier, load; /* the last, the one before it, and the last load operation */
    Cleared misread;              /* to put back after the command that is being recorded */
    unsigned since, before;       /* the uses since the last clear, and between the two */
    unsigned last;                /* the last use that touched texels, unless a clear followed */
    uint32_t instance;            /* the last that had it as an attachment */
} History;

/* The image descriptors of a set. */
typedef struct {
    struct {
        VkDescriptorType type;
        View *view;
    } images[8];
} Set;

typedef struct {
    VkQueryPool pool; /* null unless the query is active */
    uint32_t index;
    bool stopped; /* by a fault */
} Query;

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
    bool active, dynamic, remapped, imageless, suspending;
    bool null_clear_values, null_depth; /* pClearValues, pDepthAttachment */
    const char *command;                /* that began it */
    VkRenderPass pass;
    VkFramebuffer framebuffer;
    View *views[MAX_ATTACHMENTS]; /* the framebuffer's, or those given for an imageless one */
    VkRect2D area;
    uint32_t layers, view_mask, subpass, color_count, locations[MAX_COLORS];
    Target colors[MAX_COLORS], depth_stencil;
    uint32_t draws, clears, binds; /* in this subpass; binds counts graphics pipelines */
    bool executes;                 /* secondary command buffers, in this subpass */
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
    BoundSet sets[MAX_SETS];
    Set pushed;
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
    const struct LastTransfer *last_transfer; /* or NULL */
    struct Transfer *held_transfer;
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
    struct {
        uint32_t action, binds;
        VkDrawIndirectCommand counts;
    } last_draw;
    struct {
        VkPipelineStageFlags2 src_stages, dst_stages;
        VkAccessFlags2 dst_access;
        bool global, part_of_buffer;
    } last_barrier;
    DrawState state;
    Dynamic dynamic;
    VkBuffer vertices; /* binding 0 */
    VkDeviceSize vertex_offset;
    Query occlusion, statistics;
    uint32_t instances, history_count;
    History histories[MAX_HISTORIES];
    View *imageless_views[MAX_ATTACHMENTS]; /* of the last instance that had an imageless framebuffer */
} Recording;

typedef struct {
    pthread_t thread; /* that created the device */
} Creator;

/* What the families of "discrete" allow on one device. */
typedef struct {
    VkExtent3D granularity;            /* of the family for transfers */
    bool maintenance10, maintenance11; /* enabled */
} Abilities;

/* Aborts, under "discrete", unless the command buffer's family has one of the flags. */
void need_queue(const Recording *cb, VkQueueFlags any_of, const char *command);

/* Starts every action command: checks the queue family, counts it and records the held write. */
Recording *action(VkCommandBuffer handle, VkQueueFlags any_of, const char *command);
enum { GRAPHICS = VK_QUEUE_GRAPHICS_BIT, COMPUTE = VK_QUEUE_COMPUTE_BIT, ANY_QUEUE = 7 };

void inherit_scope(Recording *cb, const VkCommandBufferInheritanceInfo *inherited);
/* The index of a subpass's color attachment within the render pass, or VK_ATTACHMENT_UNUSED. */
uint32_t color_of(const Scope *scope, uint32_t subpass, uint32_t slot);

/* ---- State that draws obey (draw_state.c) ---- */

void describe_state(Pipeline *pipeline, const VkGraphicsPipelineCreateInfo *info);
bool is_dynamic(const VkGraphicsPipelineCreateInfo *info, VkDynamicState wanted);
void bind_state(Recording *cb, const Pipeline *pipeline);

/* ---- The held write (barriers.c) ----
 * A software driver runs commands in order, so a dropped barrier would change nothing. While a barrier
 * fault is on, each fill and update is held back for one command, which can then overtake it. */

void hold(const Write *write);
void release_held(Recording *cb), release_held_transfer(Recording *cb);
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
/* In bytes; 0 for the formats after R32G32B32A32_SFLOAT. */
uint32_t texel_size(VkFormat format);

/* A texel block of one aspect, as a buffer holds it. */
typedef struct {
    uint32_t bytes; /* 0 if the format is unknown */
    int32_t size[3];
    bool subsampled[2]; /* a plane of half the image's width, or height */
} Block;

Block block_of(VkFormat format, VkImageAspectFlags aspect);
float srgb_to_linear(float value), linear_to_srgb(float value);

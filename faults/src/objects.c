/* The table of records, and the hooks that fill it for buffers, images and pipelines. */
#include "state.h"

typedef struct Entry {
    const char *type;
    const void *handle;
    struct Entry *next;
    uint64_t contents[];
} Entry;

static Entry *buckets[16381];
static Buffer *with_address;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

void *record(const char *type, const void *handle, size_t size) {
    Entry **bucket = &buckets[(uintptr_t)handle % COUNT(buckets)];
    pthread_mutex_lock(&lock);
    Entry *entry = *bucket;
    while (entry && (entry->handle != handle || strcmp(entry->type, type))) entry = entry->next;
    if (!entry) {
        entry = calloc(1, sizeof *entry + size);
        *entry = (Entry){type, handle, *bucket};
        *bucket = entry;
    }
    pthread_mutex_unlock(&lock);
    return entry->contents;
}

static void set_address(Buffer *buffer, VkDeviceAddress address) {
    pthread_mutex_lock(&lock);
    if (buffer->address) {
        Buffer **link = &with_address;
        while (*link != buffer) link = &(*link)->next_with_address;
        *link = buffer->next_with_address;
    }
    buffer->address = address;
    if (address) {
        buffer->next_with_address = with_address;
        with_address = buffer;
    }
    pthread_mutex_unlock(&lock);
}

/* Where buffers alias, the smallest is the best guess at the one that the application means. */
Buffer *buffer_at(VkDeviceAddressRangeKHR range) {
    Buffer *best = NULL;
    pthread_mutex_lock(&lock);
    for (Buffer *buffer = with_address; buffer; buffer = buffer->next_with_address) {
        VkDeviceSize offset = range.address - buffer->address;
        bool holds = offset < buffer->size && range.size <= buffer->size - offset;
        if (holds && (!best || buffer->size < best->size)) best = buffer;
    }
    pthread_mutex_unlock(&lock);
    return best ? best : FIND(Buffer, NULL);
}

HOOK(VkResult, CreateBuffer, VkDevice device, const VkBufferCreateInfo *info,
     const VkAllocationCallbacks *allocator, VkBuffer *handle) {
    VkResult result = real.CreateBuffer(device, info, allocator, handle);
    if (result != VK_SUCCESS) return result;
    Buffer *buffer = FIND(Buffer, *handle);
    set_address(buffer, 0);
    const VkBufferUsageFlags2CreateInfo *wide =
        chained(info, VK_STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2_CREATE_INFO);
    *buffer = (Buffer){*handle, info->size, .usage = wide ? wide->usage : info->usage, .flags = info->flags};
    buffer->second_usage = wide;
    return result;
}

HOOK(void, DestroyBuffer, VkDevice device, VkBuffer handle, const VkAllocationCallbacks *allocator) {
    set_address(FIND(Buffer, handle), 0);
    FIND(Buffer, handle)->destroyed = true;
    real.DestroyBuffer(device, handle, allocator);
}

HOOK(VkDeviceAddress, GetBufferDeviceAddress, VkDevice device, const VkBufferDeviceAddressInfo *info) {
    VkDeviceAddress address = real.GetBufferDeviceAddress(device, info);
    set_address(FIND(Buffer, info->buffer), address);
    return address;
}

HOOK(VkResult, CreateImage, VkDevice device, const VkImageCreateInfo *info,
     const VkAllocationCallbacks *allocator, VkImage *handle) {
    if (portability) check_portable_image(info);
    if (vulkan10 && info->flags >= VK_IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT)
        refuse("image create flags 0x%x are newer than Vulkan 1.0", info->flags);
    VkResult result = real.CreateImage(device, info, allocator, handle);
    if (result != VK_SUCCESS) return result;
    Image *image = FIND(Image, *handle);
    *image = (Image){*handle, *info};
    const VkImageUsageFlags2CreateInfoKHR *usage =
        chained(info, VK_STRUCTURE_TYPE_IMAGE_USAGE_FLAGS_2_CREATE_INFO_KHR);
    const VkImageCreateFlags2CreateInfoKHR *flags =
        chained(info, VK_STRUCTURE_TYPE_IMAGE_CREATE_FLAGS_2_CREATE_INFO_KHR);
    if (usage) image->info.usage = usage->usage;
    if (flags) image->info.flags = flags->flags;
    return result;
}

HOOK(VkResult, CreateImageView, VkDevice device, const VkImageViewCreateInfo *info,
     const VkAllocationCallbacks *allocator, VkImageView *handle) {
    VkResult result = real.CreateImageView(device, info, allocator, handle);
    if (result == VK_SUCCESS)
        *FIND(View, *handle) = (View){FIND(Image, info->image), info->format, info->subresourceRange};
    return result;
}

static Pipeline describe_pipeline(VkPipeline handle, const VkGraphicsPipelineCreateInfo *info) {
    Pipeline pipeline = {handle, info->layout};
    describe_state(&pipeline, info);
    EACH(mask, pipeline.write_masks, MAX_COLORS) *mask = 0xF;
    pipeline.dynamic_scissor = is_dynamic(info, VK_DYNAMIC_STATE_SCISSOR);
    if (!info->pRasterizationState || info->pRasterizationState->rasterizerDiscardEnable) return pipeline;
    pipeline.cull_mode = info->pRasterizationState->cullMode;
    if (!pipeline.dynamic_scissor && info->pViewportState && info->pViewportState->pScissors)
        pipeline.scissor = info->pViewportState->pScissors[0];
    const VkPipelineColorBlendStateCreateInfo *blend = info->pColorBlendState;
    for (uint32_t i = 0; blend && blend->pAttachments && i < MIN(blend->attachmentCount, MAX_COLORS); i++)
        pipeline.write_masks[i] = blend->pAttachments[i].colorWriteMask;
    if (info->pDepthStencilState) {
        pipeline.tests_depth = info->pDepthStencilState->depthTestEnable;
        pipeline.writes_depth = info->pDepthStencilState->depthWriteEnable;
    }
    return pipeline;
}

HOOK(VkResult, CreateGraphicsPipelines, VkDevice device, VkPipelineCache cache, uint32_t count,
     const VkGraphicsPipelineCreateInfo *infos, const VkAllocationCallbacks *allocator, VkPipeline *out) {
    VkResult result = real.CreateGraphicsPipelines(device, cache, count, infos, allocator, out);
    for (uint32_t i = 0; result == VK_SUCCESS && i < count; i++)
        *FIND(Pipeline, out[i]) = describe_pipeline(out[i], &infos[i]);
    return result;
}

HOOK(VkResult, CreateComputePipelines, VkDevice device, VkPipelineCache cache, uint32_t count,
     const VkComputePipelineCreateInfo *infos, const VkAllocationCallbacks *allocator, VkPipeline *out) {
    VkResult result = real.CreateComputePipelines(device, cache, count, infos, allocator, out);
    for (uint32_t i = 0; result == VK_SUCCESS && i < count; i++)
        *FIND(Pipeline, out[i]) = (Pipeline){out[i], infos[i].layout};
    return result;
}

/* Memory: what is bound where, and the memory types of the "discrete" personality. */
#include "state.h"

OPTION(discrete, "The memory types, limits and queue families of a discrete GPU, enforced")

static void describe_memory(VkPhysicalDeviceMemoryProperties *out) {
    VkDeviceSize size = out->memoryHeaps[0].size;
    VkMemoryPropertyFlags visible = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT;
    *out = (VkPhysicalDeviceMemoryProperties){
        .memoryTypeCount = MEMORY_TYPES,
        .memoryTypes = {[DEVICE_LOCAL_TYPE] = {VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT, 0},
                        [COHERENT_TYPE] = {visible | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT, 1},
                        [CACHED_TYPE] = {visible | VK_MEMORY_PROPERTY_HOST_CACHED_BIT, 1}},
        .memoryHeapCount = 2,
        .memoryHeaps = {{size, VK_MEMORY_HEAP_DEVICE_LOCAL_BIT}, {size, 0}}};
}

HOOK(void, GetPhysicalDeviceMemoryProperties, VkPhysicalDevice gpu, VkPhysicalDeviceMemoryProperties *out) {
    real.GetPhysicalDeviceMemoryProperties(gpu, out);
    if (discrete) describe_memory(out);
}

HOOK(void, GetPhysicalDeviceMemoryProperties2, VkPhysicalDevice gpu, VkPhysicalDeviceMemoryProperties2 *out) {
    real.GetPhysicalDeviceMemoryProperties2(gpu, out);
    if (discrete) describe_memory(&out->memoryProperties);
}

typedef struct {
    int live;
} Allocations;

HOOK(VkResult, AllocateMemory, VkDevice device, const VkMemoryAllocateInfo *info,
     const VkAllocationCallbacks *allocator, VkDeviceMemory *handle) {
    if (refuses_allocation(info->allocationSize)) return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    if (log_memory) log_event("allocate %u %zu\n", info->memoryTypeIndex, (size_t)info->allocationSize);
    VkMemoryAllocateInfo passed = *info;
    if (discrete) {
        if (info->memoryTypeIndex >= MEMORY_TYPES)
            refuse("there is no memory type %u", info->memoryTypeIndex);
        passed.memoryTypeIndex = 0;
    }
    VkResult result = real.AllocateMemory(device, &passed, allocator, handle);
    if (result != VK_SUCCESS) return result;
    int live = __atomic_add_fetch(&FIND(Allocations, device)->live, 1, __ATOMIC_RELAXED);
    if (discrete && live > MAX_ALLOCATIONS) refuse("more allocations than maxMemoryAllocationCount");
    VkMemoryDedicatedAllocateInfo *owner = chained(info, VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO);
    *FIND(Memory, *handle) = (Memory){info->allocationSize, info->memoryTypeIndex,
                                      .dedicated = owner && (owner->buffer || owner->image)};
    return result;
}

HOOK(void, FreeMemory, VkDevice device, VkDeviceMemory handle, const VkAllocationCallbacks *allocator) {
    Memory *memory = FIND(Memory, handle);
    if (handle) __atomic_sub_fetch(&FIND(Allocations, device)->live, 1, __ATOMIC_RELAXED);
    if (handle && log_memory) log_event("free %u %zu\n", memory->type, (size_t)memory->size);
    free(memory->shadow);
    memory->shadow = NULL;
    real.FreeMemory(device, handle, allocator);
}

/* Under "discrete" the real memory stays mapped from its first use until it is freed. */
static VkResult map(VkDevice device, VkDeviceMemory handle, VkDeviceSize offset, void **out) {
    Memory *memory = FIND(Memory, handle);
    if (memory->type == DEVICE_LOCAL_TYPE) refuse("vkMapMemory on memory that is not host-visible");
    if (memory->is_mapped) refuse("vkMapMemory on memory that is already mapped");
    if (log_memory) log_event("map %u %zu\n", memory->type, (size_t)memory->size);
    if (!memory->contents) {
        VkResult result = real.MapMemory(device, handle, 0, VK_WHOLE_SIZE, 0, (void **)&memory->contents);
        if (result != VK_SUCCESS) return result;
    }
    if (memory->type == CACHED_TYPE && !memory->shadow) {
        memory->shadow = aligned_alloc(4096, round_up(memory->size, 4096));
        if (!memory->shadow) return VK_ERROR_MEMORY_MAP_FAILED;
        memset(memory->shadow, 0xCD, memory->size); /* mapping does not invalidate */
    }
    memory->is_mapped = true;
    *out = (memory->shadow ? memory->shadow : memory->contents) + offset;
    return VK_SUCCESS;
}

HOOK(VkResult, MapMemory, VkDevice device, VkDeviceMemory memory, VkDeviceSize offset, VkDeviceSize size,
     VkMemoryMapFlags flags, void **out) {
    return discrete ? map(device, memory, offset, out)
                    : real.MapMemory(device, memory, offset, size, flags, out);
}

HOOK(VkResult, MapMemory2, VkDevice device, const VkMemoryMapInfo *info, void **out) {
    return discrete ? map(device, info->memory, info->offset, out) : real.MapMemory2(device, info, out);
}

HOOK(void, UnmapMemory, VkDevice device, VkDeviceMemory memory) {
    FIND(Memory, memory)->is_mapped = false;
    if (!discrete) real.UnmapMemory(device, memory);
}

HOOK(VkResult, UnmapMemory2, VkDevice device, const VkMemoryUnmapInfo *info) {
    FIND(Memory, info->memory)->is_mapped = false;
    return discrete ? VK_SUCCESS : real.UnmapMemory2(device, info);
}

static VkResult synchronize(uint32_t count, const VkMappedMemoryRange *ranges, bool flush) {
    EACH(range, ranges, count) {
        Memory *memory = FIND(Memory, range->memory);
        VkDeviceSize start = range->offset,
                     end = range->size == VK_WHOLE_SIZE ? memory->size : start + range->size;
        if (!memory->is_mapped) refuse("flush or invalidate of memory that is not mapped");
        if (start > end || end > memory->size) refuse("flush or invalidate past the end of the memory");
        if (start % ATOM_SIZE || (end % ATOM_SIZE && end != memory->size))
            refuse("flush or invalidate of a range that is not aligned to nonCoherentAtomSize");
        if (!memory->shadow) continue;
        if (flush) memcpy(memory->contents + start, memory->shadow + start, end - start);
        else memcpy(memory->shadow + start, memory->contents + start, end - start);
    }
    return VK_SUCCESS;
}

HOOK(VkResult, FlushMappedMemoryRanges, VkDevice device, uint32_t count, const VkMappedMemoryRange *ranges) {
    return discrete ? synchronize(count, ranges, true) : real.FlushMappedMemoryRanges(device, count, ranges);
}

HOOK(VkResult, InvalidateMappedMemoryRanges, VkDevice device, uint32_t count,
     const VkMappedMemoryRange *ranges) {
    return discrete ? synchronize(count, ranges, false)
                    : real.InvalidateMappedMemoryRanges(device, count, ranges);
}

/* The image is NULL for a buffer. */
static void tighten(VkMemoryRequirements *needs, const VkImageCreateInfo *image) {
    if (!discrete) return;
    bool optimal = image && image->tiling == VK_IMAGE_TILING_OPTIMAL;
    needs->alignment = MAX(needs->alignment, optimal ? 1024 : BUFFER_ALIGNMENT);
    needs->size = round_up(needs->size, BUFFER_ALIGNMENT);
    needs->memoryTypeBits = optimal ? 1 << DEVICE_LOCAL_TYPE : (1 << MEMORY_TYPES) - 1;
}

HOOK(void, GetBufferMemoryRequirements, VkDevice device, VkBuffer buffer, VkMemoryRequirements *out) {
    real.GetBufferMemoryRequirements(device, buffer, out);
    tighten(out, NULL);
}

HOOK(void, GetBufferMemoryRequirements2, VkDevice device, const VkBufferMemoryRequirementsInfo2 *info,
     VkMemoryRequirements2 *out) {
    real.GetBufferMemoryRequirements2(device, info, out);
    tighten(&out->memoryRequirements, NULL);
}

HOOK(void, GetDeviceBufferMemoryRequirements, VkDevice device, const VkDeviceBufferMemoryRequirements *info,
     VkMemoryRequirements2 *out) {
    real.GetDeviceBufferMemoryRequirements(device, info, out);
    tighten(&out->memoryRequirements, NULL);
}

HOOK(void, GetImageMemoryRequirements, VkDevice device, VkImage image, VkMemoryRequirements *out) {
    real.GetImageMemoryRequirements(device, image, out);
    tighten(out, &FIND(Image, image)->info);
}

HOOK(void, GetImageMemoryRequirements2, VkDevice device, const VkImageMemoryRequirementsInfo2 *info,
     VkMemoryRequirements2 *out) {
    real.GetImageMemoryRequirements2(device, info, out);
    tighten(&out->memoryRequirements, &FIND(Image, info->image)->info);
}

HOOK(void, GetDeviceImageMemoryRequirements, VkDevice device, const VkDeviceImageMemoryRequirements *info,
     VkMemoryRequirements2 *out) {
    real.GetDeviceImageMemoryRequirements(device, info, out);
    tighten(&out->memoryRequirements, info->pCreateInfo);
}

static void check_binding(const VkMemoryRequirements *needs, const Memory *memory, VkDeviceSize offset) {
    if (!(needs->memoryTypeBits >> memory->type & 1)) refuse("bound to a memory type outside memoryTypeBits");
    if (offset % needs->alignment) refuse("bound at an offset that is not aligned as required");
    if (offset + needs->size > memory->size) refuse("bound to memory that is too small");
}

static void bind_buffer(VkDevice device, VkBuffer handle, VkDeviceMemory memory, VkDeviceSize offset) {
    Buffer *buffer = FIND(Buffer, handle);
    buffer->memory = FIND(Memory, memory);
    buffer->bind_offset = offset;
    if (!discrete) return;
    VkMemoryRequirements needs;
    hook_GetBufferMemoryRequirements(device, handle, &needs);
    check_binding(&needs, buffer->memory, offset);
}

static void bind_image(VkDevice device, VkImage handle, VkDeviceMemory memory, VkDeviceSize offset) {
    Image *image = FIND(Image, handle);
    image->bind_offset = offset;
    image->memory = memory;
    if (!discrete || image->info.flags & VK_IMAGE_CREATE_DISJOINT_BIT) return;
    VkMemoryRequirements needs;
    hook_GetImageMemoryRequirements(device, handle, &needs);
    check_binding(&needs, FIND(Memory, memory), offset);
}

HOOK(VkResult, BindBufferMemory, VkDevice device, VkBuffer buffer, VkDeviceMemory memory,
     VkDeviceSize offset) {
    bind_buffer(device, buffer, memory, offset);
    return real.BindBufferMemory(device, buffer, memory, offset);
}

HOOK(VkResult, BindBufferMemory2, VkDevice device, uint32_t count, const VkBindBufferMemoryInfo *infos) {
    EACH(info, infos, count) bind_buffer(device, info->buffer, info->memory, info->memoryOffset);
    return real.BindBufferMemory2(device, count, infos);
}

HOOK(VkResult, BindImageMemory, VkDevice device, VkImage image, VkDeviceMemory memory, VkDeviceSize offset) {
    bind_image(device, image, memory, offset);
    return real.BindImageMemory(device, image, memory, offset);
}

HOOK(VkResult, BindImageMemory2, VkDevice device, uint32_t count, const VkBindImageMemoryInfo *infos) {
    EACH(info, infos, count) bind_image(device, info->image, info->memory, info->memoryOffset);
    return real.BindImageMemory2(device, count, infos);
}

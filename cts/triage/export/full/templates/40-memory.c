//: Memory
typedef struct {
    VkDevice device;
    VkDeviceMemory handle;
    VkDeviceSize size;
    uint32_t type;
    uint8_t *mapped;
//? staging
    bool staged;    /* The host reaches it only through copies, */
    VkBuffer owner; /* which must use this buffer if the allocation is dedicated. */
//?
} Memory;

//: type_flags
static VkMemoryPropertyFlags type_flags(uint32_t type)
{
    return memory_types.memoryTypes[type].propertyFlags;
}

//: best_type
/* The permitted memory type that best suits the host (HOST_VISIBLE) or the device. */
static uint32_t best_type(uint32_t permitted, VkMemoryPropertyFlags wish)
{
    const VkMemoryPropertyFlags host = VK_MEMORY_PROPERTY_HOST_CACHED_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
    const VkMemoryPropertyFlags ordinary = host | VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT;
    uint32_t best = 0, best_score = 0;
    for (uint32_t i = 0; i < memory_types.memoryTypeCount; i++) {
        uint32_t score = type_flags(i) & wish ? 16 : 1;
        if (wish == VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT)
            score += type_flags(i) & host;
        if (permitted >> i & 1 && (type_flags(i) & ~ordinary) == (wish & ~ordinary) && score > best_score)
            best = i, best_score = score;
    }
    REQUIRE(best_score, "no memory type suits all the resources that share an allocation");
    return best;
}

//: type_like
/* A permitted memory type with these properties: if possible one with no others, and this index. */
static uint32_t type_like(uint32_t index, uint32_t permitted, VkMemoryPropertyFlags wanted)
{
    /* Any property from LAZILY_ALLOCATED up makes a type unfit for ordinary use. */
    const VkMemoryPropertyFlags telling = wanted | ~(VK_MEMORY_PROPERTY_LAZILY_ALLOCATED_BIT - 1u);
    uint32_t best = 0, best_score = 0;
    for (uint32_t i = 0; i < memory_types.memoryTypeCount; i++) {
        uint32_t score = 1 + 2 * (type_flags(i) == wanted) + (i == index);
        if (permitted >> i & 1 && (type_flags(i) & telling) == wanted && score > best_score)
            best = i, best_score = score;
    }
    REQUIRE(best_score, "needs a memory type with the properties 0x%x", wanted);
    return best;
}

//: transfer_buffer
static VkBuffer transfer_buffer(VkDevice device, VkDeviceSize size, VkMemoryRequirements *needs)
{
    VkBuffer buffer;
    CHECK(vkCreateBuffer(device, &(VkBufferCreateInfo){
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .size = size,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT,
    }, NULL, &buffer));
    vkGetBufferMemoryRequirements(device, buffer, needs);
    return buffer;
}

//: allocate
//? staging
static Memory allocate(VkDevice device, bool staged, VkBuffer owner, VkMemoryAllocateInfo *info)
//? !staging
static Memory allocate(VkDevice device, VkMemoryAllocateInfo *info)
//?
{
    Memory memory = {.device = device, .size = info->allocationSize, .type = info->memoryTypeIndex};
    uint32_t heap = memory_types.memoryTypes[memory.type].heapIndex;
    REQUIRE(memory.size <= memory_types.memoryHeaps[heap].size, "the allocation is larger than its heap");
//? staging
    memory.staged = staged || !(type_flags(memory.type) & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT);
    memory.owner = owner;
    if (memory.staged && !owner) {
        VkMemoryRequirements needs;
        vkDestroyBuffer(device, transfer_buffer(device, memory.size, &needs), NULL);
        info->allocationSize = needs.size;
    }
//?
    CHECK(vkAllocateMemory(device, info, NULL, &memory.handle));
    return memory;
}

//: host_view
static uint8_t *host_view(Memory *memory)
{
    REQUIRE(type_flags(memory->type) & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT, "needs memory that the host can map");
    if (!memory->mapped)
        CHECK(vkMapMemory(memory->device, memory->handle, 0, VK_WHOLE_SIZE, 0, (void **)&memory->mapped));
    return memory->mapped;
}

//: synchronize
/* Calls vkFlushMappedMemoryRanges or vkInvalidateMappedMemoryRanges, if the memory needs it. */
static void synchronize(Memory *memory, PFN_vkFlushMappedMemoryRanges flush_or_invalidate)
{
    host_view(memory);
    if (!(type_flags(memory->type) & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT))
        CHECK(flush_or_invalidate(memory->device, 1, &(VkMappedMemoryRange){
            .sType = VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, .memory = memory->handle, .size = VK_WHOLE_SIZE}));
}

//: CHUNK
enum { CHUNK = 4 << 20 };

//: copy_through_staging staging_family
static uint32_t staging_family;

/* Moves bytes to or from the host with vkCmdCopyBuffer. False if no buffer can be bound to the memory. */
static bool copy_through_staging(Memory *memory, VkDeviceSize offset, uint8_t *bytes, size_t size, bool to_host)
{
    VkDevice device = memory->device;
    VkMemoryRequirements needs;
    VkBuffer window = memory->owner;
    if (!window) {
        window = transfer_buffer(device, memory->size, &needs);
        if (!(needs.memoryTypeBits >> memory->type & 1))
            return false;
        CHECK(vkBindBufferMemory(device, window, memory->handle, 0));
    }
    VkBuffer buffer = transfer_buffer(device, size, &needs);
    Memory staging = allocate(device, false, VK_NULL_HANDLE, &(VkMemoryAllocateInfo){VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
        NULL, needs.size, best_type(needs.memoryTypeBits, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT)});
    CHECK(vkBindBufferMemory(device, buffer, staging.handle, 0));
    memcpy(host_view(&staging), bytes, size);
    synchronize(&staging, vkFlushMappedMemoryRanges);

    VkCommandPool pool;
    VkCommandBuffer commands;
    VkQueue queue;
    const VkPipelineStageFlags all = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    const VkMemoryBarrier barrier = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, VK_ACCESS_MEMORY_WRITE_BIT,
                                     VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
    CHECK(vkCreateCommandPool(device, &(VkCommandPoolCreateInfo){VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
        NULL, 0, staging_family}, NULL, &pool));
    CHECK(vkAllocateCommandBuffers(device, &(VkCommandBufferAllocateInfo){VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
        NULL, pool, VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1}, &commands));
    CHECK(vkBeginCommandBuffer(commands, &(VkCommandBufferBeginInfo){.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO}));
    vkCmdPipelineBarrier(commands, all, all, 0, 1, &barrier, 0, NULL, 0, NULL);
    if (to_host)
        vkCmdCopyBuffer(commands, window, buffer, 1, &(VkBufferCopy){.srcOffset = offset, .size = size});
    else
        vkCmdCopyBuffer(commands, buffer, window, 1, &(VkBufferCopy){.dstOffset = offset, .size = size});
    vkCmdPipelineBarrier(commands, all, all | VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &barrier, 0, NULL, 0, NULL);
    CHECK(vkEndCommandBuffer(commands));
    vkGetDeviceQueue(device, staging_family, 0, &queue);
    CHECK(vkQueueSubmit(queue, 1, &(VkSubmitInfo){.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
        .commandBufferCount = 1, .pCommandBuffers = &commands}, VK_NULL_HANDLE));
    CHECK(vkQueueWaitIdle(queue));

    synchronize(&staging, vkInvalidateMappedMemoryRanges);
    memcpy(bytes, host_view(&staging), size);
    vkDestroyCommandPool(device, pool, NULL);
    vkDestroyBuffer(device, buffer, NULL);
    vkFreeMemory(device, staging.handle, NULL);
    if (!memory->owner)
        vkDestroyBuffer(device, window, NULL);
    return true;
}

//: write_memory
static void write_memory(Memory *memory, VkDeviceSize offset, uint8_t *bytes, size_t size)
{
    alarm(TIMEOUT_SECONDS);
//? staging
    if (memory->staged) {
        copy_through_staging(memory, offset, bytes, size, false);
        return;
    }
//?
    memcpy(host_view(memory) + offset, bytes, size);
    synchronize(memory, vkFlushMappedMemoryRanges);
}

//: read_memory
static bool read_memory(Memory *memory, VkDeviceSize offset, uint8_t *bytes, size_t size)
{
    alarm(TIMEOUT_SECONDS);
//? staging
    if (memory->staged)
        return copy_through_staging(memory, offset, bytes, size, true);
//?
    synchronize(memory, vkInvalidateMappedMemoryRanges);
    memcpy(bytes, host_view(memory) + offset, size);
    return true;
}

//: bind_video_memory
static void bind_video_memory(VkDevice device, VkVideoSessionKHR session)
{
    PFN_vkGetVideoSessionMemoryRequirementsKHR get = LOAD(device, vkGetVideoSessionMemoryRequirementsKHR, VERSION(1, 0));
    uint32_t count = 0;
    CHECK(get(device, session, &count, NULL));
    VkVideoSessionMemoryRequirementsKHR *needs = reserve(count * sizeof *needs);
    for (uint32_t i = 0; i < count; i++)
        needs[i].sType = VK_STRUCTURE_TYPE_VIDEO_SESSION_MEMORY_REQUIREMENTS_KHR;
    CHECK(get(device, session, &count, needs));
    for (uint32_t i = 0; i < count; i++) {
        VkBindVideoSessionMemoryInfoKHR bind = {
            .sType = VK_STRUCTURE_TYPE_BIND_VIDEO_SESSION_MEMORY_INFO_KHR,
            .memoryBindIndex = needs[i].memoryBindIndex,
            .memorySize = needs[i].memoryRequirements.size,
        };
        uint32_t type = best_type(needs[i].memoryRequirements.memoryTypeBits, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
        CHECK(vkAllocateMemory(device, &(VkMemoryAllocateInfo){VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL,
                                                               bind.memorySize, type}, NULL, &bind.memory));
        CHECK(LOAD(device, vkBindVideoSessionMemoryKHR, VERSION(1, 0))(device, session, 1, &bind));
    }
    free(needs);
}

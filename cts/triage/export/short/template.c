//: EXIT REQUIRE CHECK
#define EXIT(status, ...) do { printf(__VA_ARGS__); fflush(stdout); _Exit(status); } while (0)
#define REQUIRE(condition) do { if (!(condition)) EXIT(125, "Cannot run here: needs %s\n", #condition); } while (0)
#define CHECK(call) do { VkResult result = (call); \
    if (result < 0) EXIT(result == VK_ERROR_DEVICE_LOST ? 1 : 125, "%s returned %d\n", #call, result); } while (0)

//: on_signal
static void on_signal(int number) {
    EXIT(1, "FAIL: %s (signal %d)\n", number == SIGALRM ? "hung" : "crashed", number);
}

//: allocate
//? chained
static VkDeviceMemory allocate(VkPhysicalDevice gpu, VkDevice dev, VkMemoryRequirements req, VkFlags flags, void *ext) {
    VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, ext, req.size, VK_MAX_MEMORY_TYPES};
//? !chained
static VkDeviceMemory allocate(VkPhysicalDevice gpu, VkDevice dev, VkMemoryRequirements req, VkFlags flags) {
    VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, req.size, VK_MAX_MEMORY_TYPES};
//?
    VkPhysicalDeviceMemoryProperties offered;
    vkGetPhysicalDeviceMemoryProperties(gpu, &offered);
    for (uint32_t i = offered.memoryTypeCount; i-- > 0;) /* Downwards, so that the first suitable type wins. */
        if ((req.memoryTypeBits >> i & 1) && (offered.memoryTypes[i].propertyFlags & flags) == flags)
            info.memoryTypeIndex = i;
    REQUIRE(info.memoryTypeIndex < offered.memoryTypeCount);
    VkDeviceMemory memory;
    CHECK(vkAllocateMemory(dev, &info, NULL, &memory));
    return memory;
}

//: bind_video_memory
static void bind_video_memory(VkPhysicalDevice gpu, VkDevice dev, VkVideoSessionKHR session) {
    PFN_vkVoidFunction get = vkGetDeviceProcAddr(dev, "vkGetVideoSessionMemoryRequirementsKHR");
    PFN_vkVoidFunction bind = vkGetDeviceProcAddr(dev, "vkBindVideoSessionMemoryKHR");
    VkVideoSessionMemoryRequirementsKHR needs[64] = {{0}};
    uint32_t count = 64;
    for (uint32_t i = 0; i < count; i++)
        needs[i].sType = VK_STRUCTURE_TYPE_VIDEO_SESSION_MEMORY_REQUIREMENTS_KHR;
    CHECK(((PFN_vkGetVideoSessionMemoryRequirementsKHR)get)(dev, session, &count, needs));
    for (uint32_t i = 0; i < count; i++) {
        VkBindVideoSessionMemoryInfoKHR info = {VK_STRUCTURE_TYPE_BIND_VIDEO_SESSION_MEMORY_INFO_KHR, NULL,
//? chained
            needs[i].memoryBindIndex, allocate(gpu, dev, needs[i].memoryRequirements, 0, NULL),
//? !chained
            needs[i].memoryBindIndex, allocate(gpu, dev, needs[i].memoryRequirements, 0),
//?
            .memorySize = needs[i].memoryRequirements.size};
        CHECK(((PFN_vkBindVideoSessionMemoryKHR)bind)(dev, session, 1, &info));
    }
}

//: barrier
static void barrier(VkCommandBuffer cmd, VkImage img, VkImageSubresourceRange r, VkImageLayout from, VkImageLayout to) {
    VkImageMemoryBarrier full = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER, NULL, VK_ACCESS_MEMORY_WRITE_BIT,
        VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT, from, to, .image = img, .subresourceRange = r};
    VkPipelineStageFlags all = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    vkCmdPipelineBarrier(cmd, all, all, 0, 0, NULL, 0, NULL, 1, &full);
}

//: dropping
static VkBool32 dropping; /* While this is set, the layer keeps a call that it reports from the driver. */

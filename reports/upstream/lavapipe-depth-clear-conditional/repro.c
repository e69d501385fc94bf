/* Conditional rendering discards vkCmdClearDepthStencilImage
 * Exported on llvmpipe (LLVM 15.0.6, 256 bits), Mesa 22.3.6 (LLVM 15.0.6)
 *     2D image of 2x2, D16_UNORM
 *     vkCmdBeginConditionalRenderingEXT(predicate=0), which discards:
 *       vkCmdClearDepthStencilImage(pDepthStencil={depth=1.0, stencil=0}, pRanges=[{aspectMask=DEPTH}])
 * cc repro.c -lvulkan && ./a.out [device index]  # exits 1 if the bug shows, 0 if not, 125 if unable */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan.h>

static void under_test(VkCommandBuffer cmd, VkImage image) {
    VkClearDepthStencilValue depth_stencil = {.depth = 1.0f};
    VkImageSubresourceRange ranges[] = {{.aspectMask = VK_IMAGE_ASPECT_DEPTH_BIT, .levelCount = 1, .layerCount = 1}};
    vkCmdClearDepthStencilImage(cmd, image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, &depth_stencil, /* rangeCount */ 1,
        ranges);
    memset(&depth_stencil, 0, sizeof depth_stencil); /* The driver must have taken its copy. */
    memset(ranges, 0, sizeof ranges);
}

#define EXIT(status, ...) do { printf(__VA_ARGS__); fflush(stdout); _Exit(status); } while (0)
#define REQUIRE(condition) do { if (!(condition)) EXIT(125, "Cannot run here: needs %s\n", #condition); } while (0)
#define CHECK(call) do { VkResult result = (call); \
    if (result < 0) EXIT(result == VK_ERROR_DEVICE_LOST ? 1 : 125, "%s returned %d\n", #call, result); } while (0)

static VkDeviceMemory allocate(VkPhysicalDevice gpu, VkDevice dev, VkMemoryRequirements req, VkFlags flags) {
    VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, req.size, VK_MAX_MEMORY_TYPES};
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

static void barrier(VkCommandBuffer cmd, VkImage img, VkImageSubresourceRange r, VkImageLayout from, VkImageLayout to) {
    VkImageMemoryBarrier full = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER, NULL, VK_ACCESS_MEMORY_WRITE_BIT,
        VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT, from, to, .image = img, .subresourceRange = r};
    VkPipelineStageFlags all = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    vkCmdPipelineBarrier(cmd, all, all, 0, 0, NULL, 0, NULL, 1, &full);
}

int main(int argc, char **argv) {
    VkInstance instance; VkPhysicalDeviceProperties properties; VkQueueFamilyProperties families[16]; VkDevice device;
        VkImage image; VkImageFormatProperties limits; VkMemoryRequirements needs; VkBuffer host_buffer0;
        VkMemoryRequirements host_needs0; uint8_t *host_bytes0; VkCommandPool pool; VkCommandBuffer cmd;
        VkBuffer host_buffer1; VkMemoryRequirements host_needs1; uint8_t *host_bytes1; VkQueue queue;
    VkApplicationInfo app = {VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_1};
    VkInstanceCreateInfo instance_info = {VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .pApplicationInfo = &app};
    CHECK(vkCreateInstance(&instance_info, NULL, &instance));
    VkPhysicalDevice gpus[16], gpu = VK_NULL_HANDLE;
    uint32_t count = 16, index = 0, family = 0, family_count = 16;
    CHECK(vkEnumeratePhysicalDevices(instance, &count, gpus));
    for (uint32_t i = 0, best = 0; i < count; i++) { /* The one asked for, or the most like the original. */
        vkGetPhysicalDeviceProperties(gpus[i], &properties);
        uint32_t likeness = properties.vendorID != 0x10005 ? 1 : properties.deviceID != 0x0 ? 2 : 3;
        if (argc > 1 ? sscanf(argv[1], "%u", &index) == 1 && index == i : likeness > best)
            gpu = gpus[i], best = likeness;
    }
    REQUIRE(gpu != VK_NULL_HANDLE);
    vkGetPhysicalDeviceProperties(gpu, &properties);
    printf("Device: %s\n", properties.deviceName);
    vkGetPhysicalDeviceQueueFamilyProperties(gpu, &family_count, families);
    VkQueueFlags abilities = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT;
    while (family < family_count && (families[family].queueFlags & abilities) != abilities)
        family++;
    REQUIRE(family < family_count && properties.apiVersion >= app.apiVersion);
    VkPhysicalDeviceConditionalRenderingFeaturesEXT features =
        {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_CONDITIONAL_RENDERING_FEATURES_EXT, .conditionalRendering = VK_TRUE};
    VkDeviceQueueCreateInfo queue_info = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueFamilyIndex = family,
        .queueCount = 1, .pQueuePriorities = (float[]){1.0f}};
    VkDeviceCreateInfo device_info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .pNext = &features,
        .queueCreateInfoCount = 1, .pQueueCreateInfos = &queue_info, .enabledExtensionCount = 1,
        .ppEnabledExtensionNames = (const char *[]){"VK_EXT_conditional_rendering"}};
    CHECK(vkCreateDevice(gpu, &device_info, NULL, &device));
    VkImageCreateInfo image_info = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO, .imageType = VK_IMAGE_TYPE_2D,
        .format = VK_FORMAT_D16_UNORM, .extent = {2, 2, 1}, .mipLevels = 1, .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT, .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT};
    CHECK(vkGetPhysicalDeviceImageFormatProperties(gpu, image_info.format, image_info.imageType, image_info.tiling,
        image_info.usage, image_info.flags, &limits));
    CHECK(vkCreateImage(device, &image_info, NULL, &image));
    vkGetImageMemoryRequirements(device, image, &needs);
    VkDeviceMemory memory = allocate(gpu, device, needs, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
    CHECK(vkBindImageMemory(device, image, memory, 0));
    VkBufferCreateInfo buffer_info0 = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = 8,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    CHECK(vkCreateBuffer(device, &buffer_info0, NULL, &host_buffer0));
    vkGetBufferMemoryRequirements(device, host_buffer0, &host_needs0);
    VkDeviceMemory host_memory0 = allocate(gpu, device, host_needs0,
        VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT);
    CHECK(vkBindBufferMemory(device, host_buffer0, host_memory0, 0));
    CHECK(vkMapMemory(device, host_memory0, 0, VK_WHOLE_SIZE, 0, (void **)&host_bytes0));
    uint8_t *before = malloc(8);
    for (uint32_t i = 0; i < 8; i++) /* Arbitrary first contents. */
        host_bytes0[i] = before[i] = (i + 1) * 0x9e3779b1u >> 24;
    VkCommandPoolCreateInfo pool_info = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, .queueFamilyIndex = family};
    CHECK(vkCreateCommandPool(device, &pool_info, NULL, &pool));
    VkCommandBufferAllocateInfo allocate_info = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, .commandPool = pool,
        .commandBufferCount = 1};
    CHECK(vkAllocateCommandBuffers(device, &allocate_info, &cmd));
    VkCommandBufferBeginInfo begin_info = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    CHECK(vkBeginCommandBuffer(cmd, &begin_info));
    VkImageSubresourceRange range = {.aspectMask = VK_IMAGE_ASPECT_DEPTH_BIT, .levelCount = 1, .layerCount = 1};
    barrier(cmd, image, range, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    VkBufferImageCopy regions[] = {
        {.imageSubresource = {VK_IMAGE_ASPECT_DEPTH_BIT, 0, 0, 1}, .imageExtent = {2, 2, 1}}};
    vkCmdCopyBufferToImage(cmd, host_buffer0, image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, regions);
    barrier(cmd, image, range, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    VkBufferCreateInfo buffer_info1 = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = 4,
        .usage = VK_BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT};
    CHECK(vkCreateBuffer(device, &buffer_info1, NULL, &host_buffer1));
    vkGetBufferMemoryRequirements(device, host_buffer1, &host_needs1);
    VkDeviceMemory host_memory1 = allocate(gpu, device, host_needs1,
        VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT);
    CHECK(vkBindBufferMemory(device, host_buffer1, host_memory1, 0));
    CHECK(vkMapMemory(device, host_memory1, 0, VK_WHOLE_SIZE, 0, (void **)&host_bytes1));
    memcpy(host_bytes1, (uint8_t[]){0x00, 0x00, 0x00, 0x00}, 4);
    PFN_vkCmdBeginConditionalRenderingEXT vkCmdBeginConditionalRenderingEXT =
        (PFN_vkCmdBeginConditionalRenderingEXT)vkGetDeviceProcAddr(device, "vkCmdBeginConditionalRenderingEXT");
    VkConditionalRenderingBeginInfoEXT conditional_rendering_begin =
        {VK_STRUCTURE_TYPE_CONDITIONAL_RENDERING_BEGIN_INFO_EXT, .buffer = host_buffer1};
    vkCmdBeginConditionalRenderingEXT(cmd, &conditional_rendering_begin);
    under_test(cmd, image);
    PFN_vkCmdEndConditionalRenderingEXT vkCmdEndConditionalRenderingEXT =
        (PFN_vkCmdEndConditionalRenderingEXT)vkGetDeviceProcAddr(device, "vkCmdEndConditionalRenderingEXT");
    vkCmdEndConditionalRenderingEXT(cmd);
    barrier(cmd, image, range, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
    vkCmdCopyImageToBuffer(cmd, image, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, host_buffer0, 1, regions);
    VkMemoryBarrier memory_barrier = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_HOST_READ_BIT};
    vkCmdPipelineBarrier(cmd, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &memory_barrier, 0,
        NULL, 0, NULL);
    CHECK(vkEndCommandBuffer(cmd));
    vkGetDeviceQueue(device, family, 0, &queue);
    VkSubmitInfo submit_info = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &cmd};
    CHECK(vkQueueSubmit(queue, 1, &submit_info, VK_NULL_HANDLE));
    CHECK(vkQueueWaitIdle(queue));
    size_t failures = 0;
    for (unsigned i = 0; i < 4; i++) {
        struct { uint16_t D; } *was = (void *)&before[2 * i], *got = (void *)&host_bytes0[2 * i];
        unsigned x = i % 2, y = i / 2 % 2, z = i / 4;
        if (!(got->D == 0xffff) && failures++ < 8)
            printf("FAIL: image 0, DEPTH, (%u, %u, %u): expected D 0xffff (1), actual D 0x%04x (was D " "0x%04x)\n", x,
                y, z, got->D, was->D);
    }
    EXIT(failures > 0, "The bug %s.\n", failures ? "shows" : "does not show");
}

/* A blit to D32_SFLOAT_S8_UINT crashes if the image is bound at an odd multiple of its alignment
 * Exported on llvmpipe (LLVM 15.0.6, 256 bits), Mesa 22.3.6 (LLVM 15.0.6)
 *     2D image 0 of 1x1, D32_SFLOAT_S8_UINT
 *     2D image 1 of 1x5, D32_SFLOAT_S8_UINT, bound at 1 x its alignment
 *     vkCmdBlitImage(srcImage=image 0, dstImage=image 1, pRegions=[{srcSubresource={aspectMask=DEPTH},
 *     srcOffsets=[(0, 0, 0), (1, 1, 1)], dstSubresource={aspectMask=DEPTH}, dstOffsets=[(0, 0, 0), (1, 5, 1)]}],
 *     filter=NEAREST)
 * cc repro.c -lvulkan && ./a.out [device index]  # exits 1 if the bug shows, 0 if not, 125 if unable */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <vulkan/vulkan.h>
#ifndef TIMEOUT_SECONDS
#define TIMEOUT_SECONDS 10
#endif

static void under_test(VkCommandBuffer cmd, VkImage image0, VkImage image1) {
    VkImageBlit regions[] = {{.srcSubresource = {VK_IMAGE_ASPECT_DEPTH_BIT, 0, 0, 1},
        .srcOffsets = {{0, 0, 0}, {1, 1, 1}}, .dstSubresource = {VK_IMAGE_ASPECT_DEPTH_BIT, 0, 0, 1},
        .dstOffsets = {{0, 0, 0}, {1, 5, 1}}}};
    vkCmdBlitImage(cmd, image0, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, image1, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
        /* regionCount */ 1, regions, VK_FILTER_NEAREST);
    memset(regions, 0, sizeof regions); /* The driver must have taken its copy. */
}

#define EXIT(status, ...) do { printf(__VA_ARGS__); fflush(stdout); _Exit(status); } while (0)
#define REQUIRE(condition) do { if (!(condition)) EXIT(125, "Cannot run here: needs %s\n", #condition); } while (0)
#define CHECK(call) do { VkResult result = (call); \
    if (result < 0) EXIT(result == VK_ERROR_DEVICE_LOST ? 1 : 125, "%s returned %d\n", #call, result); } while (0)

static void on_signal(int number) {
    EXIT(1, "FAIL: %s (signal %d)\n", number == SIGALRM ? "hung" : "crashed", number);
}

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
    const int signals[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP, SIGALRM};
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++)
        signal(signals[i], on_signal);
    VkApplicationInfo app = {VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_0};
    VkInstanceCreateInfo instance_info = {VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .pApplicationInfo = &app};
    VkInstance instance;
    CHECK(vkCreateInstance(&instance_info, NULL, &instance));
    VkPhysicalDevice gpus[16], gpu = VK_NULL_HANDLE;
    VkPhysicalDeviceProperties properties;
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
    VkQueueFamilyProperties families[16];
    vkGetPhysicalDeviceQueueFamilyProperties(gpu, &family_count, families);
    VkQueueFlags abilities = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT;
    while (family < family_count && (families[family].queueFlags & abilities) != abilities)
        family++;
    REQUIRE(family < family_count);
    VkDeviceQueueCreateInfo queue_info = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueFamilyIndex = family,
        .queueCount = 1, .pQueuePriorities = (float[]){1.0f}};
    VkDeviceCreateInfo device_info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .queueCreateInfoCount = 1,
        .pQueueCreateInfos = &queue_info};
    VkDevice device;
    CHECK(vkCreateDevice(gpu, &device_info, NULL, &device));

    VkImageCreateInfo image_info0 = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO, .imageType = VK_IMAGE_TYPE_2D,
        .format = VK_FORMAT_D32_SFLOAT_S8_UINT, .extent = {1, 1, 1}, .mipLevels = 1, .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT, .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT};
    VkImage image0;
    VkImageFormatProperties limits;
    CHECK(vkGetPhysicalDeviceImageFormatProperties(gpu, image_info0.format, image_info0.imageType, image_info0.tiling,
        image_info0.usage, image_info0.flags, &limits));
    CHECK(vkCreateImage(device, &image_info0, NULL, &image0));
    VkImageCreateInfo image_info1 = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO, .imageType = VK_IMAGE_TYPE_2D,
        .format = VK_FORMAT_D32_SFLOAT_S8_UINT, .extent = {1, 5, 1}, .mipLevels = 1, .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT, .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT};
    VkImage image1;
    CHECK(vkGetPhysicalDeviceImageFormatProperties(gpu, image_info1.format, image_info1.imageType, image_info1.tiling,
        image_info1.usage, image_info1.flags, &limits));
    CHECK(vkCreateImage(device, &image_info1, NULL, &image1));
    VkMemoryRequirements needs0;
    vkGetImageMemoryRequirements(device, image0, &needs0);
    VkDeviceMemory memory0 = allocate(gpu, device, needs0, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
    CHECK(vkBindImageMemory(device, image0, memory0, 0));
    VkMemoryRequirements needs1;
    vkGetImageMemoryRequirements(device, image1, &needs1);
    VkDeviceMemory memory1 = allocate(gpu, device,
        (VkMemoryRequirements){.size = needs1.alignment + needs1.size, .memoryTypeBits = needs1.memoryTypeBits},
        VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
    CHECK(vkBindImageMemory(device, image1, memory1, needs1.alignment));

    alarm(TIMEOUT_SECONDS);
    VkCommandPoolCreateInfo pool_info = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, .queueFamilyIndex = family};
    VkCommandPool pool;
    CHECK(vkCreateCommandPool(device, &pool_info, NULL, &pool));
    VkCommandBufferAllocateInfo allocate_info = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, .commandPool = pool,
        .commandBufferCount = 1};
    VkCommandBuffer cmd;
    CHECK(vkAllocateCommandBuffers(device, &allocate_info, &cmd));
    VkCommandBufferBeginInfo begin_info = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    CHECK(vkBeginCommandBuffer(cmd, &begin_info));
    VkImageSubresourceRange range = {.aspectMask = VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT,
        .levelCount = 1, .layerCount = 1};
    barrier(cmd, image0, range, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    barrier(cmd, image1, range, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    barrier(cmd, image0, range, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
    under_test(cmd, image0, image1);
    CHECK(vkEndCommandBuffer(cmd));
    VkQueue queue;
    vkGetDeviceQueue(device, family, 0, &queue);
    VkSubmitInfo submit_info = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &cmd};
    CHECK(vkQueueSubmit(queue, 1, &submit_info, VK_NULL_HANDLE));
    CHECK(vkQueueWaitIdle(queue));
    EXIT(0, "The bug does not show.\n");
}

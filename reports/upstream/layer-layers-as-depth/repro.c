/* A resolve's srcOffset.z is compared with the number of array layers
 * Exported on llvmpipe (LLVM 15.0.6, 256 bits), Mesa 22.3.6 (LLVM 15.0.6), with validation layer 1.4.364
 *     2D image 0 of 8x8, R8G8B8A8_UNORM, arrayLayers=2, samples=4
 *     2D image 1 of 8x8, R8G8B8A8_UNORM
 *     vkCmdResolveImage(srcImage=image 0, dstImage=image 1, pRegions=[{srcSubresource={aspectMask=COLOR},
 *     srcOffset=(0, 0, 1), dstSubresource={aspectMask=COLOR}, extent=1x1x1}])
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

static VkBool32 dropping; /* While this is set, the layer keeps a call that it reports from the driver. */

static void under_test(VkCommandBuffer cmd, VkImage image0, VkImage image1) {
    VkImageResolve regions[] = {{.srcSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1}, .srcOffset = {0, 0, 1},
        .dstSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1}, .extent = {1, 1, 1}}};
    dropping = VK_TRUE;
    vkCmdResolveImage(cmd, image0, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, image1, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
        /* regionCount */ 1, regions);
    dropping = VK_FALSE;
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

static int reported;
static VKAPI_ATTR VkBool32 VKAPI_CALL on_message(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
        VkDebugUtilsMessageTypeFlagsEXT types, const VkDebugUtilsMessengerCallbackDataEXT *data, void *user) {
    const char *id = data->pMessageIdName ? data->pMessageIdName : "";
    (void)severity, (void)types, (void)user;
    printf("Layer: %s\n    %s\n", id, data->pMessage);
    if (strcmp(id, "VUID-vkCmdResolveImage-srcOffset-00272") == 0)
        reported++;
    return dropping && severity >= VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT;
}

int main(int argc, char **argv) {
    const int signals[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP, SIGALRM};
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++)
        signal(signals[i], on_signal);
    VkApplicationInfo app = {VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_1};
    VkInstanceCreateInfo instance_info = {VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .pApplicationInfo = &app,
        .enabledLayerCount = 1, .ppEnabledLayerNames = (const char *[]){"VK_LAYER_KHRONOS_validation"},
        .enabledExtensionCount = 1, .ppEnabledExtensionNames = (const char *[]){"VK_EXT_debug_utils"}};
    VkInstance instance;
    CHECK(vkCreateInstance(&instance_info, NULL, &instance));
    VkDebugUtilsMessengerCreateInfoEXT messenger_info = {VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
        NULL, 0, VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT | VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
        .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT, .pfnUserCallback = on_message};
    PFN_vkVoidFunction create_messenger = vkGetInstanceProcAddr(instance, "vkCreateDebugUtilsMessengerEXT");
    VkDebugUtilsMessengerEXT messenger;
    CHECK(((PFN_vkCreateDebugUtilsMessengerEXT)create_messenger)(instance, &messenger_info, NULL, &messenger));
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
    REQUIRE(family < family_count && properties.apiVersion >= app.apiVersion);
    VkDeviceQueueCreateInfo queue_info = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueFamilyIndex = family,
        .queueCount = 1, .pQueuePriorities = (float[]){1.0f}};
    VkDeviceCreateInfo device_info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .queueCreateInfoCount = 1,
        .pQueueCreateInfos = &queue_info};
    VkDevice device;
    CHECK(vkCreateDevice(gpu, &device_info, NULL, &device));

    VkImageCreateInfo image_info0 = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO, .imageType = VK_IMAGE_TYPE_2D,
        .format = VK_FORMAT_R8G8B8A8_UNORM, .extent = {8, 8, 1}, .mipLevels = 1, .arrayLayers = 2,
        .samples = VK_SAMPLE_COUNT_4_BIT, .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT};
    VkImage image0;
    VkImageFormatProperties limits;
    CHECK(vkGetPhysicalDeviceImageFormatProperties(gpu, image_info0.format, image_info0.imageType, image_info0.tiling,
        image_info0.usage, image_info0.flags, &limits));
    REQUIRE(image_info0.arrayLayers <= limits.maxArrayLayers && image_info0.samples & limits.sampleCounts);
    CHECK(vkCreateImage(device, &image_info0, NULL, &image0));
    VkImageCreateInfo image_info1 = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO, .imageType = VK_IMAGE_TYPE_2D,
        .format = VK_FORMAT_R8G8B8A8_UNORM, .extent = {8, 8, 1}, .mipLevels = 1, .arrayLayers = 1,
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
    VkDeviceMemory memory1 = allocate(gpu, device, needs1, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
    CHECK(vkBindImageMemory(device, image1, memory1, 0));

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
    VkImageSubresourceRange range0 = {.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT, .levelCount = 1, .layerCount = 2};
    barrier(cmd, image0, range0, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
    VkImageSubresourceRange range1 = {.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT, .levelCount = 1, .layerCount = 1};
    barrier(cmd, image1, range1, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    under_test(cmd, image0, image1);
    CHECK(vkEndCommandBuffer(cmd));

    int failures = 0;
    printf("%s: expected a message, actual %d\n", "VUID-vkCmdResolveImage-srcOffset-00272", reported);
    failures += reported == 0;
    EXIT(failures > 0, "The bug %s.\n", failures ? "shows" : "does not show");
}

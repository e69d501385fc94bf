/* Synchronization validation misses every hazard of a device address command
 * Exported on llvmpipe (LLVM 22.1.8, 256 bits), Mesa 26.2.6-1 (LLVM 22.1.8), with validation layer 1.4.364
 *     with no barriers but those shown
 *     buffer of 4 bytes, bound at 0, usage=TRANSFER_SRC|TRANSFER_DST|SHADER_DEVICE_ADDRESS
 *     vkCmdFillMemoryKHR(pDstRange={address=buffer + 0, size=4}, data=0x00000000)
 *     vkCmdFillMemoryKHR(pDstRange={address=buffer + 0, size=4}, data=0x00000000)
 * cc repro.c -lvulkan && ./a.out [device index]  # exits 1 if the bug shows, 0 if not, 125 if unable */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan.h>
#ifndef VK_KHR_device_address_commands
#define VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DEVICE_ADDRESS_COMMANDS_FEATURES_KHR ((VkStructureType)1000318006)
typedef VkFlags VkAddressCommandFlagsKHR;
typedef struct { VkStructureType sType; void *pNext; VkBool32 deviceAddressCommands;
    } VkPhysicalDeviceDeviceAddressCommandsFeaturesKHR;
typedef struct { VkDeviceAddress address; VkDeviceSize size; } VkDeviceAddressRangeKHR;
typedef void (VKAPI_PTR *PFN_vkCmdFillMemoryKHR)(VkCommandBuffer commandBuffer,
    const VkDeviceAddressRangeKHR *pDstRange, VkAddressCommandFlagsKHR dstFlags, uint32_t data);
#endif

static VkBool32 dropping; /* While this is set, the layer keeps a call that it reports from the driver. */

static void under_test(VkCommandBuffer cmd, VkDevice device1, uint64_t address) {
    PFN_vkCmdFillMemoryKHR vkCmdFillMemoryKHR = (PFN_vkCmdFillMemoryKHR)vkGetDeviceProcAddr(device1,
        "vkCmdFillMemoryKHR");
    VkDeviceAddressRangeKHR dst_range0 = {address, 4};
    dropping = VK_TRUE;
    vkCmdFillMemoryKHR(cmd, &dst_range0, /* dstFlags */ 0, /* data */ 0x00000000);
    dropping = VK_FALSE;
    memset(&dst_range0, 0, sizeof dst_range0); /* The driver must have taken its copy. */
    VkDeviceAddressRangeKHR dst_range1 = {address, 4};
    dropping = VK_TRUE;
    vkCmdFillMemoryKHR(cmd, &dst_range1, /* dstFlags */ 0, /* data */ 0x00000000);
    dropping = VK_FALSE;
    memset(&dst_range1, 0, sizeof dst_range1); /* The driver must have taken its copy. */
}

#define EXIT(status, ...) do { printf(__VA_ARGS__); fflush(stdout); _Exit(status); } while (0)
#define REQUIRE(condition) do { if (!(condition)) EXIT(125, "Cannot run here: needs %s\n", #condition); } while (0)
#define CHECK(call) do { VkResult result = (call); \
    if (result < 0) EXIT(result == VK_ERROR_DEVICE_LOST ? 1 : 125, "%s returned %d\n", #call, result); } while (0)

static VkDeviceMemory allocate(VkPhysicalDevice gpu, VkDevice dev, VkMemoryRequirements req, VkFlags flags, void *ext) {
    VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, ext, req.size, VK_MAX_MEMORY_TYPES};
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

static int reported;
static VKAPI_ATTR VkBool32 VKAPI_CALL on_message(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
        VkDebugUtilsMessageTypeFlagsEXT types, const VkDebugUtilsMessengerCallbackDataEXT *data, void *user) {
    const char *id = data->pMessageIdName ? data->pMessageIdName : "";
    (void)severity, (void)types, (void)user;
    printf("Layer: %s\n    %s\n", id, data->pMessage);
    if (strcmp(id, "SYNC-HAZARD-WRITE-AFTER-WRITE") == 0)
        reported++;
    return dropping && severity >= VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT;
}

int main(int argc, char **argv) {
    VkValidationFeatureEnableEXT hazards = VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT;
    VkValidationFeaturesEXT checks = {VK_STRUCTURE_TYPE_VALIDATION_FEATURES_EXT, NULL, 1, &hazards, 0, NULL};
    VkApplicationInfo app = {VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_3};
    VkInstanceCreateInfo instance_info = {VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .pApplicationInfo = &app,
        .enabledLayerCount = 1, .ppEnabledLayerNames = (const char *[]){"VK_LAYER_KHRONOS_validation"},
        .pNext = &checks, .enabledExtensionCount = 2,
        .ppEnabledExtensionNames = (const char *[]){"VK_EXT_debug_utils", "VK_EXT_validation_features"}};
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
    VkPhysicalDeviceDeviceAddressCommandsFeaturesKHR features0 =
        {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DEVICE_ADDRESS_COMMANDS_FEATURES_KHR, .deviceAddressCommands = VK_TRUE};
    VkPhysicalDeviceBufferDeviceAddressFeatures features1 =
        {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_BUFFER_DEVICE_ADDRESS_FEATURES, .pNext = &features0,
        .bufferDeviceAddress = VK_TRUE};
    VkDeviceQueueCreateInfo queue_info = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueFamilyIndex = family,
        .queueCount = 1, .pQueuePriorities = (float[]){1.0f}};
    VkDeviceCreateInfo device_info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .pNext = &features1,
        .queueCreateInfoCount = 1, .pQueueCreateInfos = &queue_info, .enabledExtensionCount = 1,
        .ppEnabledExtensionNames = (const char *[]){"VK_KHR_device_address_commands"}};
    VkDevice device1;
    CHECK(vkCreateDevice(gpu, &device_info, NULL, &device1));

    VkBufferCreateInfo buffer_info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = 4,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT |
        VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT};
    VkBuffer buffer;
    CHECK(vkCreateBuffer(device1, &buffer_info, NULL, &buffer));
    VkMemoryRequirements needs;
    vkGetBufferMemoryRequirements(device1, buffer, &needs);
    VkMemoryAllocateFlagsInfo flags_info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
        .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
    VkDeviceMemory memory = allocate(gpu, device1, needs, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT, &flags_info);
    CHECK(vkBindBufferMemory(device1, buffer, memory, 0));

    VkCommandPoolCreateInfo pool_info = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, .queueFamilyIndex = family};
    VkCommandPool pool;
    CHECK(vkCreateCommandPool(device1, &pool_info, NULL, &pool));
    VkCommandBufferAllocateInfo allocate_info = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, .commandPool = pool,
        .commandBufferCount = 1};
    VkCommandBuffer cmd;
    CHECK(vkAllocateCommandBuffers(device1, &allocate_info, &cmd));
    VkCommandBufferBeginInfo begin_info = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    CHECK(vkBeginCommandBuffer(cmd, &begin_info));
    VkBufferDeviceAddressInfo address_info = {VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, .buffer = buffer};
    VkDeviceAddress address = vkGetBufferDeviceAddress(device1, &address_info);
    under_test(cmd, device1, address);
    CHECK(vkEndCommandBuffer(cmd));

    int failures = 0;
    printf("%s: expected a message, actual %d\n", "SYNC-HAZARD-WRITE-AFTER-WRITE", reported);
    failures += reported == 0;
    EXIT(failures > 0, "The bug %s.\n", failures ? "shows" : "does not show");
}

/* Submitting a sparse copy whose buffer was destroyed crashes the layer
 * Exported on Vulkan Mock Device, Branch: --unknown-- Tag Info: --unknown--, with validation layer 1.4.364
 *     memory 0 of 4096 bytes
 *     memory 1 of 16 bytes
 *     buffer 0 of 16 bytes, bytes 0-4095 bound at 0 in memory 0, flags=SPARSE_BINDING
 *     buffer 1 of 16 bytes, bound at 0 in memory 1
 *     vkCmdCopyBuffer(srcBuffer=buffer 1, dstBuffer=buffer 0, pRegions=[{srcOffset=0, dstOffset=0, size=1}])
 *     vkDestroyBuffer(buffer 0) between vkEndCommandBuffer and vkQueueSubmit
 * cc repro.c -lvulkan && ./a.out [device index]  # exits 1 if the bug shows, 0 if not, 125 if unable */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <vulkan/vulkan.h>
#ifndef TIMEOUT_SECONDS
#define TIMEOUT_SECONDS 30
#endif

static VkBool32 dropping; /* While this is set, the layer keeps a call that it reports from the driver. */

static void under_test(VkCommandBuffer cmd, VkBuffer buffer0, VkBuffer buffer1) {
    dropping = VK_TRUE;
    vkCmdCopyBuffer(cmd, buffer1, buffer0, /* regionCount */ 1, (VkBufferCopy[]){{.size = 1}});
    dropping = VK_FALSE;
}

static uint64_t larger(uint64_t one, uint64_t other) { return one > other ? one : other; }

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

static int reported;
static VKAPI_ATTR VkBool32 VKAPI_CALL on_message(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
        VkDebugUtilsMessageTypeFlagsEXT types, const VkDebugUtilsMessengerCallbackDataEXT *data, void *user) {
    const char *id = data->pMessageIdName ? data->pMessageIdName : "";
    (void)severity, (void)types, (void)user;
    printf("Layer: %s\n    %s\n", id, data->pMessage);
    if (strcmp(id, "VUID-vkQueueSubmit-pCommandBuffers-00070") == 0)
        reported++;
    return dropping && severity >= VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT;
}

int main(int argc, char **argv) {
    VkInstance instance; VkDebugUtilsMessengerEXT messenger; VkPhysicalDeviceProperties properties;
        VkQueueFamilyProperties families[16]; VkDevice device; VkFence fence; VkBuffer buffer0; VkBuffer buffer1;
        VkMemoryRequirements needs0; VkMemoryRequirements needs1; VkQueue queue; VkCommandPool pool;
        VkCommandBuffer cmd;
    const int signals[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP, SIGALRM};
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++)
        signal(signals[i], on_signal);
    VkApplicationInfo app = {VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_1};
    VkInstanceCreateInfo instance_info = {VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .pApplicationInfo = &app,
        .enabledLayerCount = 1, .ppEnabledLayerNames = (const char *[]){"VK_LAYER_KHRONOS_validation"},
        .enabledExtensionCount = 1, .ppEnabledExtensionNames = (const char *[]){"VK_EXT_debug_utils"}};
    CHECK(vkCreateInstance(&instance_info, NULL, &instance));
    VkDebugUtilsMessengerCreateInfoEXT messenger_info = {VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
        NULL, 0, VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT | VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
        .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT, .pfnUserCallback = on_message};
    PFN_vkVoidFunction create_messenger = vkGetInstanceProcAddr(instance, "vkCreateDebugUtilsMessengerEXT");
    CHECK(((PFN_vkCreateDebugUtilsMessengerEXT)create_messenger)(instance, &messenger_info, NULL, &messenger));
    VkPhysicalDevice gpus[16], gpu = VK_NULL_HANDLE;
    uint32_t count = 16, index = 0, family = 0, family_count = 16;
    CHECK(vkEnumeratePhysicalDevices(instance, &count, gpus));
    for (uint32_t i = 0, best = 0; i < count; i++) { /* The one asked for, or the most like the original. */
        vkGetPhysicalDeviceProperties(gpus[i], &properties);
        uint32_t likeness = properties.vendorID != 0xba5eba11 ? 1 : properties.deviceID != 0xf005ba11 ? 2 : 3;
        if (argc > 1 ? sscanf(argv[1], "%u", &index) == 1 && index == i : likeness > best)
            gpu = gpus[i], best = likeness;
    }
    REQUIRE(gpu != VK_NULL_HANDLE);
    vkGetPhysicalDeviceProperties(gpu, &properties);
    printf("Device: %s\n", properties.deviceName);
    vkGetPhysicalDeviceQueueFamilyProperties(gpu, &family_count, families);
    /* These commands may be submitted only to the null driver. */
    REQUIRE(strcmp(properties.deviceName, "Vulkan Mock Device") == 0);
    VkQueueFlags abilities = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_SPARSE_BINDING_BIT;
    while (family < family_count && (families[family].queueFlags & abilities) != abilities)
        family++;
    REQUIRE(family < family_count && properties.apiVersion >= app.apiVersion);
    VkDeviceQueueCreateInfo queue_info = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueFamilyIndex = family,
        .queueCount = 1, .pQueuePriorities = (float[]){1.0f}};
    VkDeviceCreateInfo device_info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .queueCreateInfoCount = 1,
        .pQueueCreateInfos = &queue_info, .pEnabledFeatures = &(VkPhysicalDeviceFeatures){.sparseBinding = VK_TRUE}};
    CHECK(vkCreateDevice(gpu, &device_info, NULL, &device));
    CHECK(vkCreateFence(device, &(VkFenceCreateInfo){.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO}, NULL, &fence));
    VkBufferCreateInfo buffer_info0 = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .flags = VK_BUFFER_CREATE_SPARSE_BINDING_BIT, .size = 16,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    CHECK(vkCreateBuffer(device, &buffer_info0, NULL, &buffer0));
    VkBufferCreateInfo buffer_info1 = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = 16,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    CHECK(vkCreateBuffer(device, &buffer_info1, NULL, &buffer1));
    vkGetBufferMemoryRequirements(device, buffer0, &needs0);
    vkGetBufferMemoryRequirements(device, buffer1, &needs1);
    VkDeviceMemory memory0 = allocate(gpu, device,
        (VkMemoryRequirements){.size = 4096, .memoryTypeBits = needs0.memoryTypeBits},
        VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
    VkDeviceMemory memory1 = allocate(gpu, device, needs1, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
    REQUIRE(4096 % larger(needs0.alignment, 1) == 0);
    vkGetDeviceQueue(device, family, 0, &queue);
    VkSparseBufferMemoryBindInfo buffer_binds = {.buffer = buffer0, .bindCount = 1,
        .pBinds = (VkSparseMemoryBind[]){{.size = 4096, .memory = memory0}}};
    VkBindSparseInfo bind_sparse_info = {VK_STRUCTURE_TYPE_BIND_SPARSE_INFO, .bufferBindCount = 1,
        .pBufferBinds = &buffer_binds};
    CHECK(vkQueueBindSparse(queue, 1, &bind_sparse_info, fence));
    CHECK(vkWaitForFences(device, 1, &fence, VK_TRUE, UINT64_MAX));
    CHECK(vkResetFences(device, 1, &fence));
    CHECK(vkBindBufferMemory(device, buffer1, memory1, 0));
    alarm(TIMEOUT_SECONDS);
    VkCommandPoolCreateInfo pool_info = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, .queueFamilyIndex = family};
    CHECK(vkCreateCommandPool(device, &pool_info, NULL, &pool));
    VkCommandBufferAllocateInfo allocate_info = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, .commandPool = pool,
        .commandBufferCount = 1};
    CHECK(vkAllocateCommandBuffers(device, &allocate_info, &cmd));
    VkCommandBufferBeginInfo begin_info = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    CHECK(vkBeginCommandBuffer(cmd, &begin_info));
    under_test(cmd, buffer0, buffer1);
    CHECK(vkEndCommandBuffer(cmd));
    vkDestroyBuffer(device, buffer0, NULL);
    VkSubmitInfo submit_info = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &cmd};
    CHECK(vkQueueSubmit(queue, 1, &submit_info, VK_NULL_HANDLE));
    CHECK(vkQueueWaitIdle(queue));
    int failures = 0;
    printf("%s: expected a message, actual %d\n", "VUID-vkQueueSubmit-pCommandBuffers-00070", reported);
    failures += reported == 0;
    EXIT(failures > 0, "The bug %s.\n", failures ? "shows" : "does not show");
}

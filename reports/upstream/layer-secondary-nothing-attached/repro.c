/* In a secondary command buffer, rects go unchecked if only unused attachments are cleared
 * Exported on llvmpipe (LLVM 15.0.6, 256 bits), Mesa 22.3.6 (LLVM 15.0.6), with validation layer 1.4.364
 *     vkCmdBeginRenderPass(renderArea=1x1 at (0, 0)):
 *       subpass 0 (pColorAttachments=[unused]):
 *         secondary command buffer:
 *           vkCmdClearAttachments(pAttachments=[{aspectMask=COLOR, colorAttachment=0, color=(0, 0, 0, 0)}],
 *     pRects=[{1x1 at (1, 0)}])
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

static void under_test(VkCommandBuffer command_buffer1) {
    VkClearAttachment attachments[] = {{.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT}};
    VkClearRect rects[] = {{.rect = {{1, 0}, {1, 1}}, .layerCount = 1}};
    dropping = VK_TRUE;
    vkCmdClearAttachments(command_buffer1, /* attachmentCount */ 1, attachments, /* rectCount */ 1, rects);
    dropping = VK_FALSE;
    memset(attachments, 0, sizeof attachments); /* The driver must have taken its copy. */
    memset(rects, 0, sizeof rects);
}

#define EXIT(status, ...) do { printf(__VA_ARGS__); fflush(stdout); _Exit(status); } while (0)
#define REQUIRE(condition) do { if (!(condition)) EXIT(125, "Cannot run here: needs %s\n", #condition); } while (0)
#define CHECK(call) do { VkResult result = (call); \
    if (result < 0) EXIT(result == VK_ERROR_DEVICE_LOST ? 1 : 125, "%s returned %d\n", #call, result); } while (0)

static void on_signal(int number) {
    EXIT(1, "FAIL: %s (signal %d)\n", number == SIGALRM ? "hung" : "crashed", number);
}

static int reported;
static VKAPI_ATTR VkBool32 VKAPI_CALL on_message(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
        VkDebugUtilsMessageTypeFlagsEXT types, const VkDebugUtilsMessengerCallbackDataEXT *data, void *user) {
    const char *id = data->pMessageIdName ? data->pMessageIdName : "";
    (void)severity, (void)types, (void)user;
    printf("Layer: %s\n    %s\n", id, data->pMessage);
    if (strcmp(id, "VUID-vkCmdClearAttachments-pRects-00016") == 0)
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


    alarm(TIMEOUT_SECONDS);
    VkCommandPoolCreateInfo pool_info = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, .queueFamilyIndex = family};
    VkCommandPool pool;
    CHECK(vkCreateCommandPool(device, &pool_info, NULL, &pool));
    VkCommandBufferAllocateInfo allocate_info0 = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, .commandPool = pool,
        .commandBufferCount = 1};
    VkCommandBuffer command_buffer0;
    CHECK(vkAllocateCommandBuffers(device, &allocate_info0, &command_buffer0));
    VkCommandBufferBeginInfo begin_info0 = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    CHECK(vkBeginCommandBuffer(command_buffer0, &begin_info0));
    VkSubpassDescription subpasses[] = {{.colorAttachmentCount = 1,
        .pColorAttachments = (VkAttachmentReference[]){{.attachment = VK_ATTACHMENT_UNUSED}},
        .pDepthStencilAttachment = &(VkAttachmentReference){.attachment = VK_ATTACHMENT_UNUSED}}};
    VkRenderPassCreateInfo render_pass_info = {VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO, .subpassCount = 1,
        .pSubpasses = subpasses};
    VkRenderPass render_pass;
    CHECK(vkCreateRenderPass(device, &render_pass_info, NULL, &render_pass));
    VkFramebufferCreateInfo framebuffer_info = {VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO, .renderPass = render_pass,
        .width = 1, .height = 1, .layers = 1};
    VkFramebuffer framebuffer;
    CHECK(vkCreateFramebuffer(device, &framebuffer_info, NULL, &framebuffer));
    VkRenderPassBeginInfo render_pass_begin = {VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO, .renderPass = render_pass,
        .framebuffer = framebuffer, .renderArea = {{0, 0}, {1, 1}}};
    vkCmdBeginRenderPass(command_buffer0, &render_pass_begin, VK_SUBPASS_CONTENTS_SECONDARY_COMMAND_BUFFERS);
    memset(&render_pass_begin, 0, sizeof render_pass_begin); /* The driver must have taken its copy. */
    VkCommandBufferAllocateInfo allocate_info1 = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, .commandPool = pool,
        .level = VK_COMMAND_BUFFER_LEVEL_SECONDARY, .commandBufferCount = 1};
    VkCommandBuffer command_buffer1;
    CHECK(vkAllocateCommandBuffers(device, &allocate_info1, &command_buffer1));
    VkCommandBufferInheritanceInfo inheritance_info = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO,
        .renderPass = render_pass};
    VkCommandBufferBeginInfo begin_info1 = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
        .flags = VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT, .pInheritanceInfo = &inheritance_info};
    CHECK(vkBeginCommandBuffer(command_buffer1, &begin_info1));
    under_test(command_buffer1);
    CHECK(vkEndCommandBuffer(command_buffer1));
    dropping = VK_TRUE;
    vkCmdExecuteCommands(command_buffer0, 1, &command_buffer1);
    dropping = VK_FALSE;
    vkCmdEndRenderPass(command_buffer0);
    CHECK(vkEndCommandBuffer(command_buffer0));

    int failures = 0;
    printf("%s: expected a message, actual %d\n", "VUID-vkCmdClearAttachments-pRects-00016", reported);
    failures += reported == 0;
    EXIT(failures > 0, "The bug %s.\n", failures ? "shows" : "does not show");
}

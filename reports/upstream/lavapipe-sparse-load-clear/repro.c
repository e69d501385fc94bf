/* VK_ATTACHMENT_LOAD_OP_CLEAR writes the wrong texels of a sparse image that is wider than one tile
 * Exported on llvmpipe (LLVM 22.1.8, 256 bits), Mesa 26.2.6-1 (LLVM 22.1.8)
 *     with sparse binding of images
 *     2D image of 129x1, R8G8B8A8_UNORM, usage=TRANSFER_SRC|TRANSFER_DST|COLOR_ATTACHMENT
 *     vkCmdBeginRendering(renderArea=129x1 at (0, 0)):
 *       attachment 0: the image, loadOp=CLEAR, color=(1.0, 1.0, 1.0, 1.0)
 *       rendering (pColorAttachments=[0])
 * cc repro.c -lvulkan && ./a.out [device index]  # exits 1 if the bug shows, 0 if not, 125 if unable */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <vulkan/vulkan.h>
#ifndef TIMEOUT_SECONDS
#define TIMEOUT_SECONDS 10
#endif

static void under_test(VkCommandBuffer cmd, VkImageView image_view) {
    VkRenderingAttachmentInfo color_attachments[] = {{VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
        .imageView = image_view, .imageLayout = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL,
        .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR, .clearValue = {.color = {.float32 = {1.0f, 1.0f, 1.0f, 1.0f}}}}};
    VkRenderingAttachmentInfo depth_attachment = {.sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO};
    VkRenderingInfo rendering_info = {VK_STRUCTURE_TYPE_RENDERING_INFO, .renderArea = {{0, 0}, {129, 1}},
        .layerCount = 1, .colorAttachmentCount = 1, .pColorAttachments = color_attachments,
        .pDepthAttachment = &depth_attachment, .pStencilAttachment = &depth_attachment};
    vkCmdBeginRendering(cmd, &rendering_info);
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
    VkApplicationInfo app = {VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_3};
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
    VkQueueFlags abilities = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_SPARSE_BINDING_BIT;
    while (family < family_count && (families[family].queueFlags & abilities) != abilities)
        family++;
    REQUIRE(family < family_count && properties.apiVersion >= app.apiVersion);
    VkPhysicalDeviceDynamicRenderingFeatures features = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DYNAMIC_RENDERING_FEATURES,
        .dynamicRendering = VK_TRUE};
    VkDeviceQueueCreateInfo queue_info = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueFamilyIndex = family,
        .queueCount = 1, .pQueuePriorities = (float[]){1.0f}};
    VkDeviceCreateInfo device_info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .pNext = &features,
        .queueCreateInfoCount = 1, .pQueueCreateInfos = &queue_info,
        .pEnabledFeatures = &(VkPhysicalDeviceFeatures){.sparseBinding = VK_TRUE}};
    VkDevice device;
    CHECK(vkCreateDevice(gpu, &device_info, NULL, &device));
    VkFence fence;
    CHECK(vkCreateFence(device, &(VkFenceCreateInfo){.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO}, NULL, &fence));

    VkImageCreateInfo image_info = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO, .flags = VK_IMAGE_CREATE_SPARSE_BINDING_BIT,
        .imageType = VK_IMAGE_TYPE_2D, .format = VK_FORMAT_R8G8B8A8_UNORM, .extent = {129, 1, 1}, .mipLevels = 1,
        .arrayLayers = 1, .samples = VK_SAMPLE_COUNT_1_BIT, .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
        VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT};
    VkImage image;
    VkImageFormatProperties limits;
    CHECK(vkGetPhysicalDeviceImageFormatProperties(gpu, image_info.format, image_info.imageType, image_info.tiling,
        image_info.usage, image_info.flags, &limits));
    CHECK(vkCreateImage(device, &image_info, NULL, &image));
    VkMemoryRequirements needs;
    vkGetImageMemoryRequirements(device, image, &needs);
    VkDeviceMemory memory = allocate(gpu, device, needs, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
    VkQueue queue;
    vkGetDeviceQueue(device, family, 0, &queue);
    VkSparseImageOpaqueMemoryBindInfo image_opaque_binds = {.image = image, .bindCount = 1,
        .pBinds = &(VkSparseMemoryBind){.size = needs.size, .memory = memory}};
    VkBindSparseInfo bind_sparse_info = {VK_STRUCTURE_TYPE_BIND_SPARSE_INFO, .imageOpaqueBindCount = 1,
        .pImageOpaqueBinds = &image_opaque_binds};
    CHECK(vkQueueBindSparse(queue, 1, &bind_sparse_info, fence));
    CHECK(vkWaitForFences(device, 1, &fence, VK_TRUE, UINT64_MAX));
    CHECK(vkResetFences(device, 1, &fence));
    VkBufferCreateInfo buffer_info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = 516,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkBuffer staging;
    CHECK(vkCreateBuffer(device, &buffer_info, NULL, &staging));
    VkMemoryRequirements host_needs;
    vkGetBufferMemoryRequirements(device, staging, &host_needs);
    VkDeviceMemory host_memory = allocate(gpu, device, host_needs,
        VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT);
    CHECK(vkBindBufferMemory(device, staging, host_memory, 0));
    uint8_t *mapped;
    CHECK(vkMapMemory(device, host_memory, 0, VK_WHOLE_SIZE, 0, (void **)&mapped));
    uint8_t *before = malloc(516);
    for (uint32_t i = 0; i < 516; i++) /* Arbitrary first contents. */
        mapped[i] = before[i] = (i + 1) * 0x9e3779b1u >> 24;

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
    VkImageSubresourceRange range = {.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT, .levelCount = 1, .layerCount = 1};
    barrier(cmd, image, range, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    VkBufferImageCopy regions[] = {
        {.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1}, .imageExtent = {129, 1, 1}}};
    vkCmdCopyBufferToImage(cmd, staging, image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, regions);
    barrier(cmd, image, range, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    barrier(cmd, image, range, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL);
    VkImageViewCreateInfo image_view_info = {VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO, .image = image,
        .viewType = VK_IMAGE_VIEW_TYPE_2D, .format = VK_FORMAT_R8G8B8A8_UNORM,
        .subresourceRange = {.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT, .levelCount = 1, .layerCount = 1}};
    VkImageView image_view;
    CHECK(vkCreateImageView(device, &image_view_info, NULL, &image_view));
    under_test(cmd, image_view);
    vkCmdEndRendering(cmd);
    barrier(cmd, image, range, VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
    vkCmdCopyImageToBuffer(cmd, image, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, staging, 1, regions);
    VkMemoryBarrier memory_barrier = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_HOST_READ_BIT};
    vkCmdPipelineBarrier(cmd, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &memory_barrier, 0,
        NULL, 0, NULL);
    CHECK(vkEndCommandBuffer(cmd));
    VkSubmitInfo submit_info = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &cmd};
    CHECK(vkQueueSubmit(queue, 1, &submit_info, VK_NULL_HANDLE));
    CHECK(vkQueueWaitIdle(queue));
    alarm(0);

    size_t failures = 0;
    for (unsigned i = 0; i < 129; i++) {
        struct { uint8_t R, G, B, A; } *was = (void *)&before[4 * i], *got = (void *)&mapped[4 * i];
        unsigned x = i % 129, y = 0, z = i / 129;
        if (!(got->R == 0xff && got->G == 0xff && got->B == 0xff && got->A == 0xff) && failures++ < 8)
            printf("FAIL: image 0, COLOR, (%u, %u, %u): expected R 0xff (1), G 0xff (1), B 0xff (1), A 0xff "
                "(1), actual R 0x%02x G 0x%02x B 0x%02x A 0x%02x (was R 0x%02x G 0x%02x B 0x%02x A " "0x%02x)\n", x, y,
                z, got->R, got->G, got->B, got->A, was->R, was->G, was->B, was->A);
    }
    EXIT(failures > 0, "The bug %s.\n", failures ? "shows" : "does not show");
}

/* A blit from an SNORM format to a float format turns the lowest code into a value below -1
 * Exported on SwiftShader Device (Subzero), SwiftShader driver 5.0.0
 *     2D image 0 of 1x1, R8G8B8A8_SNORM, with edge values at first
 *     2D image 1 of 1x1, R16G16B16A16_SFLOAT
 *     vkCmdBlitImage(srcImage=image 0, dstImage=image 1, pRegions=[{srcSubresource={aspectMask=COLOR},
 *     srcOffsets=[(0, 0, 0), (1, 1, 1)], dstSubresource={aspectMask=COLOR}, dstOffsets=[(0, 0, 0), (1, 1, 1)]}],
 *     filter=NEAREST)
 * cc repro.c -lvulkan && ./a.out [device index]  # exits 1 if the bug shows, 0 if not, 125 if unable */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan.h>

static void under_test(VkCommandBuffer cmd, VkImage image0, VkImage image1) {
    VkImageBlit regions2[] = {{.srcSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
        .srcOffsets = {{0, 0, 0}, {1, 1, 1}}, .dstSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
        .dstOffsets = {{0, 0, 0}, {1, 1, 1}}}};
    vkCmdBlitImage(cmd, image0, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, image1, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
        /* regionCount */ 1, regions2, VK_FILTER_NEAREST);
    memset(regions2, 0, sizeof regions2); /* The driver must have taken its copy. */
}

/* A number that rises with the value of a float whose sign bit is `sign`. */
static uint64_t float_rank(uint64_t code, uint64_t sign) { return code & sign ? code ^ (2 * sign - 1) : code ^ sign; }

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
        uint32_t likeness = properties.vendorID != 0x1ae0 ? 1 : properties.deviceID != 0xc0de ? 2 : 3;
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
        .format = VK_FORMAT_R8G8B8A8_SNORM, .extent = {1, 1, 1}, .mipLevels = 1, .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT, .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT};
    VkImage image0;
    VkImageFormatProperties limits;
    CHECK(vkGetPhysicalDeviceImageFormatProperties(gpu, image_info0.format, image_info0.imageType, image_info0.tiling,
        image_info0.usage, image_info0.flags, &limits));
    CHECK(vkCreateImage(device, &image_info0, NULL, &image0));
    VkImageCreateInfo image_info1 = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO, .imageType = VK_IMAGE_TYPE_2D,
        .format = VK_FORMAT_R16G16B16A16_SFLOAT, .extent = {1, 1, 1}, .mipLevels = 1, .arrayLayers = 1,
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
    VkBufferCreateInfo buffer_info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = 16,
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
    uint8_t *before = calloc(1, 16);
    memcpy(before, (uint8_t[]){0x01, 0x80, 0x7f, 0x7c}, 4);
    memcpy(before + 8, (uint8_t[]){0x9f, 0x6a, 0xbc, 0x28, 0x87, 0x39, 0x53, 0xf8}, 8);
    memcpy(mapped, before, 16);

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
    barrier(cmd, image0, range, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    VkBufferImageCopy regions0[] = {
        {.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1}, .imageExtent = {1, 1, 1}}};
    vkCmdCopyBufferToImage(cmd, staging, image0, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, regions0);
    barrier(cmd, image0, range, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    barrier(cmd, image1, range, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    VkBufferImageCopy regions1[] = {
        {.bufferOffset = 8, .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1}, .imageExtent = {1, 1, 1}}};
    vkCmdCopyBufferToImage(cmd, staging, image1, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, regions1);
    barrier(cmd, image1, range, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    barrier(cmd, image0, range, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
    under_test(cmd, image0, image1);
    barrier(cmd, image0, range, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
    vkCmdCopyImageToBuffer(cmd, image0, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, staging, 1, regions0);
    barrier(cmd, image1, range, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
    vkCmdCopyImageToBuffer(cmd, image1, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, staging, 1, regions1);
    VkMemoryBarrier memory_barrier = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_HOST_READ_BIT};
    vkCmdPipelineBarrier(cmd, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &memory_barrier, 0,
        NULL, 0, NULL);
    CHECK(vkEndCommandBuffer(cmd));
    VkQueue queue;
    vkGetDeviceQueue(device, family, 0, &queue);
    VkSubmitInfo submit_info = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &cmd};
    CHECK(vkQueueSubmit(queue, 1, &submit_info, VK_NULL_HANDLE));
    CHECK(vkQueueWaitIdle(queue));

    size_t failures = 0;
    for (unsigned i = 0; i < 1; i++) {
        struct { uint8_t R, G, B, A; } *was = (void *)&before[4 * i], *got = (void *)&mapped[4 * i];
        unsigned x = 0, y = 0, z = i;
        if (!(got->R == was->R && got->G == was->G && got->B == was->B && got->A == was->A) && failures++ < 8)
            printf("FAIL: image 0, COLOR, (%u, %u, %u): expected unchanged, actual R 0x%02x G 0x%02x B 0x%02x "
                "A 0x%02x (was R 0x%02x G 0x%02x B 0x%02x A 0x%02x)\n", x, y, z, got->R, got->G, got->B, got->A, was->R,
                was->G, was->B, was->A);
    }
    static _Alignas(8) uint8_t color1_region0[] = {
        0x08, 0x20, 0x00, 0xbc, 0x00, 0x3c, 0xcf, 0x3b, 0x09, 0x20, 0x00, 0xbc, 0x00, 0x3c, 0xd0, 0x3b};
    for (unsigned i = 0; i < 1; i++) {
        struct texel { uint16_t R, G, B, A; } *was = (void *)&before[8 + 8 * i], *got = (void *)&mapped[8 + 8 * i];
        unsigned x = 0, y = 0, z = i;
        const char *expected = "unchanged";
        int ok = got->R == was->R && got->G == was->G && got->B == was->B && got->A == was->A;
        if (1) {
            struct texel *low = (struct texel *)color1_region0 + (z * 1 + y) * 1 + x, *high = low + 1;
            static char text[400];
            snprintf(text, sizeof text, "R 0x%04x G 0x%04x B 0x%04x A 0x%04x to R 0x%04x G 0x%04x B 0x%04x A 0x%04x",
                low->R, low->G, low->B, low->A, high->R, high->G, high->B, high->A);
            expected = text;
            ok = float_rank(low->R, 0x8000u) <= float_rank(got->R, 0x8000u) &&
                float_rank(got->R, 0x8000u) <= float_rank(high->R, 0x8000u) &&
                float_rank(low->G, 0x8000u) <= float_rank(got->G, 0x8000u) &&
                float_rank(got->G, 0x8000u) <= float_rank(high->G, 0x8000u) &&
                float_rank(low->B, 0x8000u) <= float_rank(got->B, 0x8000u) &&
                float_rank(got->B, 0x8000u) <= float_rank(high->B, 0x8000u) &&
                float_rank(low->A, 0x8000u) <= float_rank(got->A, 0x8000u) &&
                float_rank(got->A, 0x8000u) <= float_rank(high->A, 0x8000u);
        }
        if (!ok && failures++ < 8)
            printf("FAIL: image 1, COLOR, (%u, %u, %u): expected %s, actual R 0x%04x G 0x%04x B 0x%04x A "
                "0x%04x (was R 0x%04x G 0x%04x B 0x%04x A 0x%04x)\n", x, y, z, expected, got->R, got->G, got->B, got->A,
                was->R, was->G, was->B, was->A);
    }
    EXIT(failures > 0, "The bug %s.\n", failures ? "shows" : "does not show");
}

/* A barrier that opens a secondary command buffer is skipped, so earlier rendering lands on a later clear
 * Exported on llvmpipe (LLVM 15.0.6, 256 bits), Mesa 22.3.6 (LLVM 15.0.6)
 *     2D image 0 of 1x1, R8_UNORM, usage=TRANSFER_SRC|TRANSFER_DST|COLOR_ATTACHMENT
 *     2D image 1 of 1x1, R8_UNORM, in the memory of image 0
 *     vkCmdBeginRendering(renderArea=1x1 at (0, 0)):
 *       attachment 0: image 0
 *       rendering (pColorAttachments=[0]):
 *         vkCmdDraw(viewport=1x1 at (0, 0), scissor=1x1 at (0, 0), color=(0.2, 0.0, 0.0, 0.0))
 *     secondary command buffer:
 *       vkCmdClearColorImage(image=image 1, pColor=(1.0, 1.0, 1.0, 1.0), pRanges=[{aspectMask=COLOR}])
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

static void under_test(VkCommandBuffer command_buffer1, VkImage image1) {
    VkClearColorValue color = {.float32 = {1.0f, 1.0f, 1.0f, 1.0f}};
    VkImageSubresourceRange ranges[] = {{.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT, .levelCount = 1, .layerCount = 1}};
    vkCmdClearColorImage(command_buffer1, image1, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, &color, /* rangeCount */ 1,
        ranges);
    memset(&color, 0, sizeof color); /* The driver must have taken its copy. */
    memset(ranges, 0, sizeof ranges);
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

static void barrier(VkCommandBuffer cmd, VkImage img, VkImageSubresourceRange r, VkImageLayout from, VkImageLayout to) {
    VkImageMemoryBarrier full = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER, NULL, VK_ACCESS_MEMORY_WRITE_BIT,
        VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT, from, to, .image = img, .subresourceRange = r};
    VkPipelineStageFlags all = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    vkCmdPipelineBarrier(cmd, all, all, 0, 0, NULL, 0, NULL, 1, &full);
}

static const uint32_t spirv_cover[] = {0x07230203, 0x00010000, 0x0008000b, 0x0000002b, 0x00000000, 0x00020011,
    0x00000001, 0x0006000b, 0x00000001, 0x4c534c47, 0x6474732e, 0x3035342e, 0x00000000, 0x0003000e, 0x00000000,
    0x00000001, 0x0007000f, 0x00000000, 0x00000004, 0x6e69616d, 0x00000000, 0x0000000c, 0x0000001d, 0x00040047,
    0x0000000c, 0x0000000b, 0x0000002a, 0x00050048, 0x0000001b, 0x00000000, 0x0000000b, 0x00000000, 0x00050048,
    0x0000001b, 0x00000001, 0x0000000b, 0x00000001, 0x00050048, 0x0000001b, 0x00000002, 0x0000000b, 0x00000003,
    0x00050048, 0x0000001b, 0x00000003, 0x0000000b, 0x00000004, 0x00030047, 0x0000001b, 0x00000002, 0x00020013,
    0x00000002, 0x00030021, 0x00000003, 0x00000002, 0x00030016, 0x00000006, 0x00000020, 0x00040017, 0x00000007,
    0x00000006, 0x00000002, 0x00040020, 0x00000008, 0x00000007, 0x00000007, 0x00040015, 0x0000000a, 0x00000020,
    0x00000001, 0x00040020, 0x0000000b, 0x00000001, 0x0000000a, 0x0004003b, 0x0000000b, 0x0000000c, 0x00000001,
    0x0004002b, 0x0000000a, 0x0000000e, 0x00000001, 0x0004002b, 0x0000000a, 0x00000010, 0x00000002, 0x00040017,
    0x00000017, 0x00000006, 0x00000004, 0x00040015, 0x00000018, 0x00000020, 0x00000000, 0x0004002b, 0x00000018,
    0x00000019, 0x00000001, 0x0004001c, 0x0000001a, 0x00000006, 0x00000019, 0x0006001e, 0x0000001b, 0x00000017,
    0x00000006, 0x0000001a, 0x0000001a, 0x00040020, 0x0000001c, 0x00000003, 0x0000001b, 0x0004003b, 0x0000001c,
    0x0000001d, 0x00000003, 0x0004002b, 0x0000000a, 0x0000001e, 0x00000000, 0x0004002b, 0x00000006, 0x00000020,
    0x40000000, 0x0004002b, 0x00000006, 0x00000022, 0x3f800000, 0x0004002b, 0x00000006, 0x00000025, 0x00000000,
    0x00040020, 0x00000029, 0x00000003, 0x00000017, 0x00050036, 0x00000002, 0x00000004, 0x00000000, 0x00000003,
    0x000200f8, 0x00000005, 0x0004003b, 0x00000008, 0x00000009, 0x00000007, 0x0004003d, 0x0000000a, 0x0000000d,
    0x0000000c, 0x000500c4, 0x0000000a, 0x0000000f, 0x0000000d, 0x0000000e, 0x000500c7, 0x0000000a, 0x00000011,
    0x0000000f, 0x00000010, 0x0004006f, 0x00000006, 0x00000012, 0x00000011, 0x0004003d, 0x0000000a, 0x00000013,
    0x0000000c, 0x000500c7, 0x0000000a, 0x00000014, 0x00000013, 0x00000010, 0x0004006f, 0x00000006, 0x00000015,
    0x00000014, 0x00050050, 0x00000007, 0x00000016, 0x00000012, 0x00000015, 0x0003003e, 0x00000009, 0x00000016,
    0x0004003d, 0x00000007, 0x0000001f, 0x00000009, 0x0005008e, 0x00000007, 0x00000021, 0x0000001f, 0x00000020,
    0x00050050, 0x00000007, 0x00000023, 0x00000022, 0x00000022, 0x00050083, 0x00000007, 0x00000024, 0x00000021,
    0x00000023, 0x00050051, 0x00000006, 0x00000026, 0x00000024, 0x00000000, 0x00050051, 0x00000006, 0x00000027,
    0x00000024, 0x00000001, 0x00070050, 0x00000017, 0x00000028, 0x00000026, 0x00000027, 0x00000025, 0x00000022,
    0x00050041, 0x00000029, 0x0000002a, 0x0000001d, 0x0000001e, 0x0003003e, 0x0000002a, 0x00000028, 0x000100fd,
    0x00010038};

static const uint32_t spirv_paint_float[] = {0x07230203, 0x00010000, 0x0008000b, 0x0000001c, 0x00000000, 0x00020011,
    0x00000001, 0x0006000b, 0x00000001, 0x4c534c47, 0x6474732e, 0x3035342e, 0x00000000, 0x0003000e, 0x00000000,
    0x00000001, 0x0006000f, 0x00000004, 0x00000004, 0x6e69616d, 0x00000000, 0x00000009, 0x00030010, 0x00000004,
    0x00000007, 0x00040047, 0x00000009, 0x0000001e, 0x00000000, 0x00050048, 0x0000000c, 0x00000000, 0x00000023,
    0x00000020, 0x00030047, 0x0000000c, 0x00000002, 0x00040048, 0x00000014, 0x00000000, 0x00000018, 0x00050048,
    0x00000014, 0x00000000, 0x00000023, 0x00000000, 0x00030047, 0x00000014, 0x00000003, 0x00040047, 0x00000016,
    0x00000022, 0x00000000, 0x00040047, 0x00000016, 0x00000021, 0x00000000, 0x00020013, 0x00000002, 0x00030021,
    0x00000003, 0x00000002, 0x00030016, 0x00000006, 0x00000020, 0x00040017, 0x00000007, 0x00000006, 0x00000004,
    0x00040020, 0x00000008, 0x00000003, 0x00000007, 0x0004003b, 0x00000008, 0x00000009, 0x00000003, 0x00040015,
    0x0000000a, 0x00000020, 0x00000000, 0x00040017, 0x0000000b, 0x0000000a, 0x00000004, 0x0003001e, 0x0000000c,
    0x0000000b, 0x00040020, 0x0000000d, 0x00000009, 0x0000000c, 0x0004003b, 0x0000000d, 0x0000000e, 0x00000009,
    0x00040015, 0x0000000f, 0x00000020, 0x00000001, 0x0004002b, 0x0000000f, 0x00000010, 0x00000000, 0x00040020,
    0x00000011, 0x00000009, 0x0000000b, 0x0003001e, 0x00000014, 0x0000000b, 0x00040020, 0x00000015, 0x00000002,
    0x00000014, 0x0004003b, 0x00000015, 0x00000016, 0x00000002, 0x00040020, 0x00000017, 0x00000002, 0x0000000b,
    0x00050036, 0x00000002, 0x00000004, 0x00000000, 0x00000003, 0x000200f8, 0x00000005, 0x00050041, 0x00000011,
    0x00000012, 0x0000000e, 0x00000010, 0x0004003d, 0x0000000b, 0x00000013, 0x00000012, 0x00050041, 0x00000017,
    0x00000018, 0x00000016, 0x00000010, 0x0004003d, 0x0000000b, 0x00000019, 0x00000018, 0x000500c6, 0x0000000b,
    0x0000001a, 0x00000013, 0x00000019, 0x0004007c, 0x00000007, 0x0000001b, 0x0000001a, 0x0003003e, 0x00000009,
    0x0000001b, 0x000100fd, 0x00010038};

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
    VkQueueFlags abilities = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT;
    while (family < family_count && (families[family].queueFlags & abilities) != abilities)
        family++;
    REQUIRE(family < family_count && properties.apiVersion >= app.apiVersion);
    VkPhysicalDeviceDynamicRenderingFeatures features = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DYNAMIC_RENDERING_FEATURES,
        .dynamicRendering = VK_TRUE};
    VkDeviceQueueCreateInfo queue_info = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueFamilyIndex = family,
        .queueCount = 1, .pQueuePriorities = (float[]){1.0f}};
    VkDeviceCreateInfo device_info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .pNext = &features,
        .queueCreateInfoCount = 1, .pQueueCreateInfos = &queue_info};
    VkDevice device;
    CHECK(vkCreateDevice(gpu, &device_info, NULL, &device));

    VkImageCreateInfo image_info0 = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO, .imageType = VK_IMAGE_TYPE_2D,
        .format = VK_FORMAT_R8_UNORM, .extent = {1, 1, 1}, .mipLevels = 1, .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT, .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT |
        VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT};
    VkImage image0;
    VkImageFormatProperties limits;
    CHECK(vkGetPhysicalDeviceImageFormatProperties(gpu, image_info0.format, image_info0.imageType, image_info0.tiling,
        image_info0.usage, image_info0.flags, &limits));
    CHECK(vkCreateImage(device, &image_info0, NULL, &image0));
    VkImageCreateInfo image_info1 = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO, .imageType = VK_IMAGE_TYPE_2D,
        .format = VK_FORMAT_R8_UNORM, .extent = {1, 1, 1}, .mipLevels = 1, .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT, .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT};
    VkImage image1;
    CHECK(vkGetPhysicalDeviceImageFormatProperties(gpu, image_info1.format, image_info1.imageType, image_info1.tiling,
        image_info1.usage, image_info1.flags, &limits));
    CHECK(vkCreateImage(device, &image_info1, NULL, &image1));
    VkMemoryRequirements needs0;
    vkGetImageMemoryRequirements(device, image0, &needs0);
    VkMemoryRequirements needs1;
    vkGetImageMemoryRequirements(device, image1, &needs1);
    VkDeviceMemory memory = allocate(gpu, device, (VkMemoryRequirements){.size = larger(needs0.size, needs1.size),
        .memoryTypeBits = needs0.memoryTypeBits & needs1.memoryTypeBits}, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
    CHECK(vkBindImageMemory(device, image0, memory, 0));
    CHECK(vkBindImageMemory(device, image1, memory, 0));
    VkBufferCreateInfo buffer_info0 = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = 5,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkBuffer host_buffer0;
    CHECK(vkCreateBuffer(device, &buffer_info0, NULL, &host_buffer0));
    VkMemoryRequirements host_needs0;
    vkGetBufferMemoryRequirements(device, host_buffer0, &host_needs0);
    VkDeviceMemory host_memory0 = allocate(gpu, device, host_needs0,
        VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT);
    CHECK(vkBindBufferMemory(device, host_buffer0, host_memory0, 0));
    uint8_t *host_bytes0;
    CHECK(vkMapMemory(device, host_memory0, 0, VK_WHOLE_SIZE, 0, (void **)&host_bytes0));
    uint8_t *before = malloc(5);
    for (uint32_t i = 0; i < 5; i++) /* Arbitrary first contents. */
        host_bytes0[i] = before[i] = (i + 1) * 0x9e3779b1u >> 24;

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
    VkImageSubresourceRange range = {.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT, .levelCount = 1, .layerCount = 1};
    barrier(command_buffer0, image0, range, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    VkBufferImageCopy regions0[] = {
        {.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1}, .imageExtent = {1, 1, 1}}};
    vkCmdCopyBufferToImage(command_buffer0, host_buffer0, image0, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, regions0);
    barrier(command_buffer0, image0, range, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    VkBufferCreateInfo buffer_info1 = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = 16,
        .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT};
    VkBuffer host_buffer1;
    CHECK(vkCreateBuffer(device, &buffer_info1, NULL, &host_buffer1));
    VkMemoryRequirements host_needs1;
    vkGetBufferMemoryRequirements(device, host_buffer1, &host_needs1);
    VkDeviceMemory host_memory1 = allocate(gpu, device, host_needs1,
        VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT);
    CHECK(vkBindBufferMemory(device, host_buffer1, host_memory1, 0));
    uint8_t *host_bytes1;
    CHECK(vkMapMemory(device, host_memory1, 0, VK_WHOLE_SIZE, 0, (void **)&host_bytes1));
    memcpy(host_bytes1,
        (uint8_t[]){0xb2, 0xd3, 0xf5, 0xd6, 0x8f, 0xa9, 0xe8, 0x0e, 0x7f, 0x34, 0xb8, 0x5f, 0x39, 0x23, 0xb1, 0xe5},
        16);
    VkShaderModuleCreateInfo shader_module_info0 = {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, .codeSize = 928,
        .pCode = spirv_cover};
    VkShaderModule shader_module0;
    CHECK(vkCreateShaderModule(device, &shader_module_info0, NULL, &shader_module0));
    VkShaderModuleCreateInfo shader_module_info1 = {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, .codeSize = 648,
        .pCode = spirv_paint_float};
    VkShaderModule shader_module1;
    CHECK(vkCreateShaderModule(device, &shader_module_info1, NULL, &shader_module1));
    VkDescriptorSetLayoutBinding bindings[] = {{.descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
        .descriptorCount = 1, .stageFlags = VK_SHADER_STAGE_FRAGMENT_BIT | VK_SHADER_STAGE_COMPUTE_BIT}, {.binding = 1,
        .descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, .descriptorCount = 1,
        .stageFlags = VK_SHADER_STAGE_FRAGMENT_BIT | VK_SHADER_STAGE_COMPUTE_BIT}, {.binding = 2,
        .descriptorType = VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, .descriptorCount = 1,
        .stageFlags = VK_SHADER_STAGE_FRAGMENT_BIT | VK_SHADER_STAGE_COMPUTE_BIT}};
    VkDescriptorSetLayoutCreateInfo descriptor_set_layout_info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
        .bindingCount = 3, .pBindings = bindings};
    VkDescriptorSetLayout descriptor_set_layout;
    CHECK(vkCreateDescriptorSetLayout(device, &descriptor_set_layout_info, NULL, &descriptor_set_layout));
    VkPushConstantRange push_constant_ranges = {.stageFlags = VK_SHADER_STAGE_FRAGMENT_BIT |
        VK_SHADER_STAGE_COMPUTE_BIT, .size = 64};
    VkPipelineLayoutCreateInfo pipeline_layout_info = {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
        .setLayoutCount = 1, .pSetLayouts = &descriptor_set_layout, .pushConstantRangeCount = 1,
        .pPushConstantRanges = &push_constant_ranges};
    VkPipelineLayout pipeline_layout;
    CHECK(vkCreatePipelineLayout(device, &pipeline_layout_info, NULL, &pipeline_layout));
    VkPipelineRenderingCreateInfo pipeline_rendering_info = {VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO,
        .colorAttachmentCount = 1, .pColorAttachmentFormats = (VkFormat[]){VK_FORMAT_R8_UNORM}};
    VkPipelineShaderStageCreateInfo stages[] = {{VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
        .stage = VK_SHADER_STAGE_VERTEX_BIT, .module = shader_module0, .pName = "main"},
        {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, .stage = VK_SHADER_STAGE_FRAGMENT_BIT,
        .module = shader_module1, .pName = "main"}};
    VkPipelineVertexInputStateCreateInfo vertex_input_state =
        {.sType = VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO};
    VkPipelineInputAssemblyStateCreateInfo input_assembly_state =
        {VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO, .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST};
    VkPipelineViewportStateCreateInfo viewport_state = {VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO,
        .viewportCount = 1, .scissorCount = 1};
    VkPipelineRasterizationStateCreateInfo rasterization_state =
        {VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO, .lineWidth = 1.0f};
    VkPipelineMultisampleStateCreateInfo multisample_state = {VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
        .rasterizationSamples = VK_SAMPLE_COUNT_1_BIT};
    VkPipelineDepthStencilStateCreateInfo depth_stencil_state =
        {VK_STRUCTURE_TYPE_PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO, .front = {.passOp = VK_STENCIL_OP_REPLACE},
        .back = {.passOp = VK_STENCIL_OP_REPLACE}};
    VkPipelineColorBlendAttachmentState attachments[] = {{.colorWriteMask = VK_COLOR_COMPONENT_R_BIT |
        VK_COLOR_COMPONENT_G_BIT | VK_COLOR_COMPONENT_B_BIT | VK_COLOR_COMPONENT_A_BIT}};
    VkPipelineColorBlendStateCreateInfo color_blend_state = {VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
        .attachmentCount = 1, .pAttachments = attachments};
    VkDynamicState dynamic_states[] = {VK_DYNAMIC_STATE_VIEWPORT, VK_DYNAMIC_STATE_SCISSOR,
        VK_DYNAMIC_STATE_STENCIL_REFERENCE, VK_DYNAMIC_STATE_STENCIL_WRITE_MASK};
    VkPipelineDynamicStateCreateInfo dynamic_state = {VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO,
        .dynamicStateCount = 4, .pDynamicStates = dynamic_states};
    VkGraphicsPipelineCreateInfo graphics_pipeline_info = {VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
        .pNext = &pipeline_rendering_info, .stageCount = 2, .pStages = stages, .pVertexInputState = &vertex_input_state,
        .pInputAssemblyState = &input_assembly_state, .pViewportState = &viewport_state,
        .pRasterizationState = &rasterization_state, .pMultisampleState = &multisample_state,
        .pDepthStencilState = &depth_stencil_state, .pColorBlendState = &color_blend_state,
        .pDynamicState = &dynamic_state, .layout = pipeline_layout};
    VkPipeline pipeline;
    CHECK(vkCreateGraphicsPipelines(device, VK_NULL_HANDLE, 1, &graphics_pipeline_info, NULL, &pipeline));
    vkCmdBindPipeline(command_buffer0, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
    VkDescriptorPoolSize pool_sizes[] = {{.type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, .descriptorCount = 64},
        {.type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, .descriptorCount = 64},
        {.type = VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, .descriptorCount = 64}};
    VkDescriptorPoolCreateInfo descriptor_pool_info = {VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, .maxSets = 64,
        .poolSizeCount = 3, .pPoolSizes = pool_sizes};
    VkDescriptorPool descriptor_pool;
    CHECK(vkCreateDescriptorPool(device, &descriptor_pool_info, NULL, &descriptor_pool));
    VkDescriptorSetAllocateInfo descriptor_set_allocate_info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
        .descriptorPool = descriptor_pool, .descriptorSetCount = 1, .pSetLayouts = &descriptor_set_layout};
    VkDescriptorSet descriptor_set;
    CHECK(vkAllocateDescriptorSets(device, &descriptor_set_allocate_info, &descriptor_set));
    VkDescriptorBufferInfo descriptor_buffer_info = {.buffer = host_buffer1, .range = VK_WHOLE_SIZE};
    VkWriteDescriptorSet descriptor_writes[] = {{VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, .dstSet = descriptor_set,
        .descriptorCount = 1, .descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
        .pBufferInfo = &descriptor_buffer_info}};
    vkUpdateDescriptorSets(device, 1, descriptor_writes, 0, NULL);
    vkCmdBindDescriptorSets(command_buffer0, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline_layout, 0, 1, &descriptor_set, 0,
        NULL);
    vkCmdPushConstants(command_buffer0, pipeline_layout, VK_SHADER_STAGE_FRAGMENT_BIT | VK_SHADER_STAGE_COMPUTE_BIT, 32,
        16, (uint32_t[]){0xe8b91f7f, 0x0ee8a98f, 0x5fb8347f, 0xe5b12339});
    vkCmdSetViewport(command_buffer0, 0, 1, &(VkViewport){.width = 1.0f, .height = 1.0f});
    vkCmdSetScissor(command_buffer0, 0, 1, (VkRect2D[]){{{0, 0}, {1, 1}}});
    vkCmdSetStencilReference(command_buffer0, VK_STENCIL_FACE_FRONT_BIT | VK_STENCIL_FACE_BACK_BIT, 0);
    vkCmdSetStencilWriteMask(command_buffer0, VK_STENCIL_FACE_FRONT_BIT | VK_STENCIL_FACE_BACK_BIT, 0);
    barrier(command_buffer0, image0, range, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
        VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL);
    VkImageViewCreateInfo image_view_info = {VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO, .image = image0,
        .viewType = VK_IMAGE_VIEW_TYPE_2D, .format = VK_FORMAT_R8_UNORM,
        .subresourceRange = {.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT, .levelCount = 1, .layerCount = 1}};
    VkImageView image_view;
    CHECK(vkCreateImageView(device, &image_view_info, NULL, &image_view));
    VkRenderingAttachmentInfo color_attachments[] = {{VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
        .imageView = image_view, .imageLayout = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL}};
    VkRenderingAttachmentInfo depth_attachment = {.sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO};
    VkRenderingInfo rendering_info = {VK_STRUCTURE_TYPE_RENDERING_INFO, .renderArea = {{0, 0}, {1, 1}}, .layerCount = 1,
        .colorAttachmentCount = 1, .pColorAttachments = color_attachments, .pDepthAttachment = &depth_attachment,
        .pStencilAttachment = &depth_attachment};
    vkCmdBeginRendering(command_buffer0, &rendering_info);
    vkCmdDraw(command_buffer0, 3, 1, 0, 0);
    vkCmdEndRendering(command_buffer0);
    VkCommandBufferAllocateInfo allocate_info1 = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, .commandPool = pool,
        .level = VK_COMMAND_BUFFER_LEVEL_SECONDARY, .commandBufferCount = 1};
    VkCommandBuffer command_buffer1;
    CHECK(vkAllocateCommandBuffers(device, &allocate_info1, &command_buffer1));
    VkCommandBufferInheritanceInfo inheritance_info = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO};
    VkCommandBufferBeginInfo begin_info1 = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
        .pInheritanceInfo = &inheritance_info};
    CHECK(vkBeginCommandBuffer(command_buffer1, &begin_info1));
    VkMemoryBarrier memory_barrier0 = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
    VkImageMemoryBarrier image_memory_barrier = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT, .dstAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
        .newLayout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED, .image = image1,
        .subresourceRange = {.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT, .levelCount = 1, .layerCount = 1}};
    vkCmdPipelineBarrier(command_buffer1, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
        VK_PIPELINE_STAGE_TRANSFER_BIT | VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 1, &memory_barrier0, 0, NULL, 1,
        &image_memory_barrier);
    under_test(command_buffer1, image1);
    CHECK(vkEndCommandBuffer(command_buffer1));
    vkCmdExecuteCommands(command_buffer0, 1, &command_buffer1);
    barrier(command_buffer0, image1, range, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
    VkBufferImageCopy regions1[] = {
        {.bufferOffset = 4, .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1}, .imageExtent = {1, 1, 1}}};
    vkCmdCopyImageToBuffer(command_buffer0, image1, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, host_buffer0, 1, regions1);
    VkMemoryBarrier memory_barrier1 = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_HOST_READ_BIT};
    vkCmdPipelineBarrier(command_buffer0, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_HOST_BIT, 0, 1,
        &memory_barrier1, 0, NULL, 0, NULL);
    CHECK(vkEndCommandBuffer(command_buffer0));
    VkQueue queue;
    vkGetDeviceQueue(device, family, 0, &queue);
    VkSubmitInfo submit_info = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1,
        .pCommandBuffers = &command_buffer0};
    CHECK(vkQueueSubmit(queue, 1, &submit_info, VK_NULL_HANDLE));
    CHECK(vkQueueWaitIdle(queue));
    alarm(0);

    size_t failures = 0;
    for (unsigned i = 0; i < 1; i++) {
        struct { uint8_t R; } *was = (void *)&before[4 + i], *got = (void *)&host_bytes0[4 + i];
        unsigned x = 0, y = 0, z = i;
        if (!(got->R == 0xff) && failures++ < 8)
            printf("FAIL: image 1, COLOR, (%u, %u, %u): expected R 0xff (1), actual R 0x%02x (was R 0x%02x)\n", x, y, z,
                got->R, was->R);
    }
    EXIT(failures > 0, "The bug %s.\n", failures ? "shows" : "does not show");
}

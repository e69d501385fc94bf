/* The transfer granularity of a copy's destination is checked with the source's extent
 *
 * Exported on Vulkan Mock Device, Branch: --unknown-- Tag Info: --unknown--
 * with VK_LAYER_KHRONOS_validation 1.4.364, which the loader must be able to find
 *
 *     with queue family 6
 *     2D image 0 of 8x2, R32G32_UINT
 *     2D image 1 of 32x8, BC1_RGB_UNORM_BLOCK
 *     vkCmdCopyImage(srcImage=image 0, dstImage=image 1, pRegions=[{srcSubresource={aspectMask=COLOR},
 *     dstSubresource={aspectMask=COLOR}, extent=8x2x1}])
 *
 * The commands are marked "UNDER TEST", from line 490 on. The rest prepares and checks.
 * The commands are recorded under the layer, and submitted only to the null driver.
 *
 *     cc repro.c -lvulkan -o repro
 *     ./repro [index of the physical device]
 *
 * Exit status:   1  the bug shows: a missing or false message, a crash, a hang or a lost device
 *                0  it does not
 *              125  the device lacks something that the case needs
 *                2  another Vulkan call failed */

#define _XOPEN_SOURCE 700
#include <inttypes.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <vulkan/vulkan.h>

#ifndef TIMEOUT_SECONDS
#define TIMEOUT_SECONDS 10 /* A call that takes longer has hung. */
#endif
#ifndef WARNINGS_FAIL
#define WARNINGS_FAIL 0 /* Whether a broken "should" is the bug. */
#endif
#define LAYER "VK_LAYER_KHRONOS_validation"
#define VENDOR_ID 0xba5eba11
#define DEVICE_ID 0xf005ba11

enum { NO_BUG = 0, BUG_SHOWS = 1, OTHER_ERROR = 2, CANNOT_RUN = 125 };

static const char *volatile stage = "start-up";
static int failures;

__attribute__((noreturn, format(printf, 2, 3))) static void finish(int status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    puts("");
    _exit(status);
}

#define REQUIRE(condition, ...) \
    do { if (!(condition)) finish(CANNOT_RUN, "Cannot run on this device: " __VA_ARGS__); } while (0)

#define CHECK(...) check_result((__VA_ARGS__), #__VA_ARGS__)
static void check_result(VkResult result, const char *call)
{
    int name = (int)strcspn(call, "(");
    alarm(TIMEOUT_SECONDS);
    if (result == VK_ERROR_DEVICE_LOST)
        finish(BUG_SHOWS, "FAIL: %.*s returned VK_ERROR_DEVICE_LOST during %s", name, call, stage);
    REQUIRE(result != VK_ERROR_OUT_OF_HOST_MEMORY && result != VK_ERROR_OUT_OF_DEVICE_MEMORY,
            "%.*s ran out of memory", name, call);
    if (result < 0)
        finish(OTHER_ERROR, "%.*s returned %d during %s", name, call, result, stage);
}

static const struct { int number; const char *name; } signals[] = {
    {SIGSEGV, "SIGSEGV"}, {SIGBUS, "SIGBUS"}, {SIGILL, "SIGILL"}, {SIGFPE, "SIGFPE"},
    {SIGABRT, "SIGABRT"}, {SIGTRAP, "SIGTRAP"}, {SIGALRM, "timeout"},
};

static void on_death(int number)
{
    const char *words[] = {number == SIGALRM ? "FAIL: hung" : "FAIL: crashed", " during ", stage, " (", "exit", ")\n"};
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++)
        if (signals[i].number == number)
            words[4] = signals[i].name;
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        if (write(STDOUT_FILENO, words[i], strlen(words[i])) < 0)
            break;
    _exit(BUG_SHOWS);
}

/* The program itself ends with _exit, so this is the driver giving up. */
static void on_exit_call(void)
{
    on_death(0);
}

static void watch_for_crash(void)
{
    static char spare_stack[1 << 16];
    sigaltstack(&(stack_t){.ss_sp = spare_stack, .ss_size = sizeof spare_stack}, NULL);
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++)
        sigaction(signals[i].number, &(struct sigaction){.sa_handler = on_death, .sa_flags = SA_ONSTACK}, NULL);
    atexit(on_exit_call);
    alarm(60 + TIMEOUT_SECONDS); /* Loading a driver can be slow. */
}

static void *reserve(size_t size)
{
    void *bytes = calloc(size + 1, 1);
    REQUIRE(bytes, "the host is out of memory");
    return bytes;
}

static const char *const instance_layers[] = {LAYER};
typedef struct { char *id; const char *step; bool error; } Message;
static Message *messages;
static size_t message_count;
/* The step of the case that is being recorded or submitted. */
static const char *step;
static uint32_t layer_version;

static VKAPI_ATTR VkBool32 VKAPI_CALL on_message(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
    VkDebugUtilsMessageTypeFlagsEXT types, const VkDebugUtilsMessengerCallbackDataEXT *data, void *user)
{
    const char *id = data->pMessageIdName ? data->pMessageIdName : "";
    (void)types, (void)user;
    if (strcmp(id, "Loader Message") == 0)
        return VK_FALSE;
    if (!step)
        return VK_FALSE; /* The null driver's limits of 0 draw messages from any set-up. */
    printf("layer, %s: %s\n    %s\n", step ? step : stage, id, data->pMessage);
    if (!step)
        return VK_FALSE;
    bool error = severity >= VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT;
    messages = realloc(messages, (message_count + 1) * sizeof *messages);
    REQUIRE(messages, "the host is out of memory");
    messages[message_count++] = (Message){strdup(id), step, error};
    /* VK_TRUE makes the layer drop the command, so that the driver never sees it. */
    return error && strcmp(step, "submission") != 0;
}

static void listen_to_layer(VkInstance instance)
{
    PFN_vkCreateDebugUtilsMessengerEXT create =
        (PFN_vkCreateDebugUtilsMessengerEXT)vkGetInstanceProcAddr(instance, "vkCreateDebugUtilsMessengerEXT");
    VkDebugUtilsMessengerEXT messenger;
    CHECK(create(instance, &(VkDebugUtilsMessengerCreateInfoEXT){
        .sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
        .messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT | VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
        .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT,
        .pfnUserCallback = on_message,
    }, NULL, &messenger));
}

/* Returns the newest Vulkan version that the layer understands. */
static uint32_t find_layer(void)
{
    uint32_t count = 0;
    CHECK(vkEnumerateInstanceLayerProperties(&count, NULL));
    VkLayerProperties *layers = reserve(count * sizeof *layers);
    CHECK(vkEnumerateInstanceLayerProperties(&count, layers));
    for (uint32_t i = 0; i < count; i++)
        if (strcmp(layers[i].layerName, LAYER) == 0)
            layer_version = layers[i].specVersion;
    free(layers);
    REQUIRE(layer_version, "the loader does not find %s", LAYER);
    printf("Layer: %s %u.%u.%u\n", LAYER, VK_API_VERSION_MAJOR(layer_version), VK_API_VERSION_MINOR(layer_version),
           VK_API_VERSION_PATCH(layer_version));
    setenv("VK_LAYER_DUPLICATE_MESSAGE_LIMIT", "0", 1);
    setenv("VK_KHRONOS_VALIDATION_DUPLICATE_MESSAGE_LIMIT", "0", 1);
    return layer_version - VK_API_VERSION_PATCH(layer_version);
}

/* `names` ends with NULL. With `start`, they need only begin the text. */
static bool among(const char *text, const char *const *names, bool start)
{
    for (; *names; names++)
        if (strncmp(text, *names, strlen(*names) + !start) == 0)
            return true;
    return false;
}

/* With `prefixes`, only errors whose ID has one of them count. */
static void expect_no_other_message(const char *at, const char *const *permitted, const char *const *prefixes)
{
    for (size_t i = 0; i < message_count; i++) {
        const Message *message = &messages[i];
        if (strcmp(message->step, at) != 0 || among(message->id, permitted, false))
            continue;
        if (prefixes && !(message->error && among(message->id, prefixes, true)))
            continue;
        printf("%s: %s: the layer reported %s, which does not apply\n", message->error ? "FAIL" : "WARNING", at, message->id);
        failures += message->error || WARNINGS_FAIL;
    }
}

#define VERSION(major, minor) VK_MAKE_API_VERSION(0, major, minor, 0)

static uint32_t device_index, version, family_count, extension_count;
static bool device_named;
static VkPhysicalDevice physical;
static VkPhysicalDeviceProperties properties;
static VkPhysicalDeviceMemoryProperties memory_types;
static VkQueueFamilyProperties families[32];
/* What the next VkDevice enables. */
static const char *extensions[32];
static void *feature_chain;

/* Asks the loader, if `which` is null. */
static bool has_extension(VkPhysicalDevice which, const char *name)
{
    static VkExtensionProperties listed[2048];
    uint32_t count = sizeof listed / sizeof *listed;
    if (which)
        CHECK(vkEnumerateDeviceExtensionProperties(which, NULL, &count, listed));
    else
        CHECK(vkEnumerateInstanceExtensionProperties(NULL, &count, listed));
    while (count--)
        if (strcmp(listed[count].extensionName, name) == 0)
            return true;
    return false;
}

static VkInstance instance;

static void open_instance(uint32_t newest)
{
    const char *wanted[4];
    VkApplicationInfo application = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = newest};
    VkInstanceCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
        .pApplicationInfo = &application,
        .ppEnabledExtensionNames = wanted,
    };
    if (!vkGetInstanceProcAddr(NULL, "vkEnumerateInstanceVersion"))
        application.apiVersion = VERSION(1, 0);
    if (has_extension(NULL, "VK_KHR_get_physical_device_properties2"))
        wanted[info.enabledExtensionCount++] = "VK_KHR_get_physical_device_properties2";
    if (has_extension(NULL, "VK_KHR_portability_enumeration")) {
        wanted[info.enabledExtensionCount++] = "VK_KHR_portability_enumeration";
        info.flags = VK_INSTANCE_CREATE_ENUMERATE_PORTABILITY_BIT_KHR;
    }
    if (find_layer() < application.apiVersion)
        application.apiVersion = layer_version - VK_API_VERSION_PATCH(layer_version);
    wanted[info.enabledExtensionCount++] = "VK_EXT_debug_utils";
    info.enabledLayerCount = 1;
    info.ppEnabledLayerNames = instance_layers;
    VkResult result;
    /* Some drivers refuse a version later than their own. */
    while ((result = vkCreateInstance(&info, NULL, &instance)) == VK_ERROR_INCOMPATIBLE_DRIVER
           && application.apiVersion > VERSION(1, 0))
        application.apiVersion -= VERSION(0, 1);
    REQUIRE(result == VK_SUCCESS, "vkCreateInstance returned %d", result);
    listen_to_layer(instance);

    VkPhysicalDevice found[64];
    uint32_t count = 64;
    REQUIRE(vkEnumeratePhysicalDevices(instance, &count, found) >= 0 && device_index < count,
            "there is no physical device %u", device_index);
    /* Unless one is named, the device most like the one that this was exported on. */
    for (uint32_t i = 0, best = 0; !device_named && i < count; i++) {
        vkGetPhysicalDeviceProperties(found[i], &properties);
        uint32_t likeness = properties.vendorID != VENDOR_ID ? 0 : properties.deviceID != DEVICE_ID ? 1 : 2;
        if (likeness > best)
            device_index = i, best = likeness;
    }
    physical = found[device_index];
    vkGetPhysicalDeviceProperties(physical, &properties);
    vkGetPhysicalDeviceMemoryProperties(physical, &memory_types);
    vkGetPhysicalDeviceQueueFamilyProperties(physical, &family_count, NULL);
    family_count = family_count < 32 ? family_count : 32;
    vkGetPhysicalDeviceQueueFamilyProperties(physical, &family_count, families);
    version = properties.apiVersion < application.apiVersion ? properties.apiVersion : application.apiVersion;
    printf("Device: %s\n", properties.deviceName);
}

static void query_features(void *features)
{
    const char *name = version < VERSION(1, 1) ? "vkGetPhysicalDeviceFeatures2KHR" : "vkGetPhysicalDeviceFeatures2";
    ((PFN_vkGetPhysicalDeviceFeatures2)vkGetInstanceProcAddr(instance, name))(physical,
        &(VkPhysicalDeviceFeatures2){.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, .pNext = features});
}

static void need_format(VkFormat format, VkImageTiling tiling, VkFormatFeatureFlags with, VkFormatFeatureFlags without)
{
    VkFormatProperties found;
    vkGetPhysicalDeviceFormatProperties(physical, format, &found);
    VkFormatFeatureFlags has = tiling == VK_IMAGE_TILING_LINEAR ? found.linearTilingFeatures : found.optimalTilingFeatures;
    if (has && version < VERSION(1, 1))
        has |= VK_FORMAT_FEATURE_TRANSFER_SRC_BIT | VK_FORMAT_FEATURE_TRANSFER_DST_BIT;
    REQUIRE((has & (with | without)) == with, "VkFormat %d needs the features 0x%x, and not 0x%x", format, with, without);
}

/* A queue family with these abilities that is not yet taken: if possible one with no others, and this index. */
static uint32_t need_family(uint32_t index, VkQueueFlags wanted, uint32_t queues)
{
    static uint32_t taken;
    uint32_t best = 0, best_score = 0;
    for (uint32_t i = 0; i < family_count; i++) {
        VkQueueFlags has = families[i].queueFlags & (wanted | VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT);
        if (has & (VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT))
            has |= VK_QUEUE_TRANSFER_BIT;
        uint32_t score = 1 + 2 * (has == wanted) + (i == index);
        if (!(taken >> i & 1) && (has & wanted) == wanted && families[i].queueCount >= queues && score > best_score)
            best = i, best_score = score;
    }
    REQUIRE(best_score, "needs another queue family, with %u queue(s) and the flags 0x%x", queues, wanted);
    taken |= 1u << best;
    return best;
}

/* VkPhysicalDevicePortabilitySubsetFeaturesKHR, which only the beta header declares. */
static struct { VkStructureType sType; void *pNext; VkBool32 has[15]; } portability;

/* Enables what has been asked for since the last one. */
static VkDevice create_device(const VkPhysicalDeviceFeatures *core)
{
    static const float priorities[] = {1, 1};
    VkDeviceQueueCreateInfo queues[32];
    for (uint32_t i = 0; i < family_count; i++)
        queues[i] = (VkDeviceQueueCreateInfo){
            .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
            .queueFamilyIndex = i,
            .queueCount = families[i].queueCount > 1 ? 2 : 1,
            .pQueuePriorities = priorities,
        };
    if (has_extension(physical, "VK_KHR_portability_subset")) {
        extensions[extension_count++] = "VK_KHR_portability_subset";
        portability.sType = (VkStructureType)1000163000;
        portability.pNext = NULL;
        query_features(&portability);
        portability.pNext = feature_chain;
        feature_chain = &portability;
    }
    VkDevice device;
    VkResult result = vkCreateDevice(physical, &(VkDeviceCreateInfo){
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
        .pNext = feature_chain,
        .queueCreateInfoCount = family_count,
        .pQueueCreateInfos = queues,
        .enabledExtensionCount = extension_count,
        .ppEnabledExtensionNames = extensions,
        .pEnabledFeatures = core,
    }, NULL, &device);
    REQUIRE(result != VK_ERROR_FEATURE_NOT_PRESENT, "needs a member of VkPhysicalDeviceFeatures that it lacks");
    check_result(result, "vkCreateDevice");
    extension_count = 0;
    feature_chain = NULL;
    return device;
}

static const VkImageCreateInfo *supported_image(const VkImageCreateInfo *info)
{
    VkImageFormatProperties2 found = {.sType = VK_STRUCTURE_TYPE_IMAGE_FORMAT_PROPERTIES_2};
    VkImageFormatProperties *most = &found.imageFormatProperties;
    VkResult result = info->pNext
        ? vkGetPhysicalDeviceImageFormatProperties2(physical, &(VkPhysicalDeviceImageFormatInfo2){
              VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_IMAGE_FORMAT_INFO_2, info->pNext, info->format, info->imageType,
              info->tiling, info->usage, info->flags}, &found)
        : vkGetPhysicalDeviceImageFormatProperties(physical, info->format, info->imageType, info->tiling,
              info->usage, info->flags, most);
    REQUIRE(result == VK_SUCCESS, "it has no image of this format, type, tiling, usage and flags");
    REQUIRE(info->extent.width <= most->maxExtent.width && info->extent.height <= most->maxExtent.height
            && info->extent.depth <= most->maxExtent.depth && info->mipLevels <= most->maxMipLevels
            && info->arrayLayers <= most->maxArrayLayers, "the image exceeds the limits for its format");
    REQUIRE(info->samples & most->sampleCounts, "the image cannot have %d samples", info->samples);
    if (portability.sType) {
        REQUIRE(portability.has[2] || !(info->flags & VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT), "needs imageViewFormatReinterpretation");
        REQUIRE(portability.has[4] || !(info->flags & VK_IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT), "needs imageView2DOn3DImage");
        REQUIRE(portability.has[5] || info->samples == 1 || info->arrayLayers == 1, "needs multisampleArrayImage");
    }
    return info;
}

typedef struct {
    VkDevice device;
    VkDeviceMemory handle;
    VkDeviceSize size;
    uint32_t type;
    uint8_t *mapped;
} Memory;

static VkMemoryPropertyFlags type_flags(uint32_t type)
{
    return memory_types.memoryTypes[type].propertyFlags;
}

/* The permitted memory type that best suits the host (HOST_VISIBLE) or the device. */
static uint32_t best_type(uint32_t permitted, VkMemoryPropertyFlags wish)
{
    const VkMemoryPropertyFlags host = VK_MEMORY_PROPERTY_HOST_CACHED_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
    const VkMemoryPropertyFlags ordinary = host | VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT;
    uint32_t best = 0, best_score = 0;
    for (uint32_t i = 0; i < memory_types.memoryTypeCount; i++) {
        uint32_t score = type_flags(i) & wish ? 16 : 1;
        if (wish == VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT)
            score += type_flags(i) & host;
        if (permitted >> i & 1 && (type_flags(i) & ~ordinary) == (wish & ~ordinary) && score > best_score)
            best = i, best_score = score;
    }
    REQUIRE(best_score, "no memory type suits all the resources that share an allocation");
    return best;
}

static Memory allocate(VkDevice device, VkMemoryAllocateInfo *info)
{
    Memory memory = {.device = device, .size = info->allocationSize, .type = info->memoryTypeIndex};
    uint32_t heap = memory_types.memoryTypes[memory.type].heapIndex;
    REQUIRE(memory.size <= memory_types.memoryHeaps[heap].size, "the allocation is larger than its heap");
    CHECK(vkAllocateMemory(device, info, NULL, &memory.handle));
    return memory;
}

static void run_case(void)
{
    open_instance(VERSION(1, 4));
    REQUIRE(strcmp(properties.deviceName, "Vulkan Mock Device") == 0,
        "these commands may only be submitted to the null driver");
    need_format(VK_FORMAT_R32G32_UINT, VK_IMAGE_TILING_OPTIMAL,
        VK_FORMAT_FEATURE_TRANSFER_SRC_BIT | VK_FORMAT_FEATURE_TRANSFER_DST_BIT, 0);
    need_format(VK_FORMAT_BC1_RGB_UNORM_BLOCK, VK_IMAGE_TILING_OPTIMAL,
        VK_FORMAT_FEATURE_TRANSFER_SRC_BIT | VK_FORMAT_FEATURE_TRANSFER_DST_BIT, 0);
    const uint32_t family6 = need_family(6, VK_QUEUE_TRANSFER_BIT, 1);
    REQUIRE(families[family6].minImageTransferGranularity.width == 0 &&
        families[family6].minImageTransferGranularity.height == 0 &&
        families[family6].minImageTransferGranularity.depth == 0,
            "needs a queue family with the transfer granularity (0, 0, 0)");
    VkDevice device0 = create_device(&(VkPhysicalDeviceFeatures){0});

    stage = "set-up";
    VkImageCreateInfo image_info0 = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO, .imageType = VK_IMAGE_TYPE_2D,
        .format = VK_FORMAT_R32G32_UINT, .extent = {8, 2, 1}, .mipLevels = 1, .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT, .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT};
    VkImage image0;
    CHECK(vkCreateImage(device0, supported_image(&image_info0), NULL, &image0));
    VkImageCreateInfo image_info1 = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO, .imageType = VK_IMAGE_TYPE_2D,
        .format = VK_FORMAT_BC1_RGB_UNORM_BLOCK, .extent = {32, 8, 1}, .mipLevels = 1, .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT, .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT};
    VkImage image1;
    CHECK(vkCreateImage(device0, supported_image(&image_info1), NULL, &image1));
    VkMemoryRequirements needs0;
    vkGetImageMemoryRequirements(device0, image0, &needs0);
    VkMemoryAllocateInfo memory_allocate_info0 = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, .allocationSize = needs0.size,
        .memoryTypeIndex = best_type(needs0.memoryTypeBits, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT)};
    Memory memory0 = allocate(device0, &memory_allocate_info0);
    CHECK(vkBindImageMemory(device0, image0, memory0.handle, 0));
    VkMemoryRequirements needs1;
    vkGetImageMemoryRequirements(device0, image1, &needs1);
    VkMemoryAllocateInfo memory_allocate_info1 = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, .allocationSize = needs1.size,
        .memoryTypeIndex = best_type(needs1.memoryTypeBits, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT)};
    Memory memory1 = allocate(device0, &memory_allocate_info1);
    CHECK(vkBindImageMemory(device0, image1, memory1.handle, 0));
    VkCommandPoolCreateInfo pool_info0 = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
        .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT, .queueFamilyIndex = family6};
    VkCommandPool command_pool0;
    CHECK(vkCreateCommandPool(device0, &pool_info0, NULL, &command_pool0));
    VkCommandBufferAllocateInfo allocate_info0 = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
        .commandPool = command_pool0, .commandBufferCount = 1};
    VkCommandBuffer command_buffer0;
    CHECK(vkAllocateCommandBuffers(device0, &allocate_info0, &command_buffer0));
    VkCommandBufferBeginInfo begin_info0 = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    CHECK(vkBeginCommandBuffer(command_buffer0, &begin_info0));
    VkImageMemoryBarrier image_memory_barriers0[] = {{VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
        .newLayout = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED, .image = image0,
        .subresourceRange = {.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT, .levelCount = 1, .layerCount = 1}},
        {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER, .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
        .newLayout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED, .image = image1,
        .subresourceRange = {.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT, .levelCount = 1, .layerCount = 1}}};
    vkCmdPipelineBarrier(command_buffer0, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0,
        NULL, 0, NULL, 2, image_memory_barriers0);
    CHECK(vkEndCommandBuffer(command_buffer0));
    VkQueue queue0;
    vkGetDeviceQueue(device0, family6, 0, &queue0);
    VkSubmitInfo submit_info0 = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1,
        .pCommandBuffers = &command_buffer0};
    CHECK(vkQueueSubmit(queue0, 1, &submit_info0, VK_NULL_HANDLE));
    CHECK(vkQueueWaitIdle(queue0));

    stage = "recording";
    VkCommandBuffer command_buffer1;
    CHECK(vkAllocateCommandBuffers(device0, &allocate_info0, &command_buffer1));
    CHECK(vkBeginCommandBuffer(command_buffer1, &begin_info0));

    /* UNDER TEST: step 0 */
    VkImageCopy regions0[] = {{.srcSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
        .dstSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1}, .extent = {8, 2, 1}}};
    step = "step 0";
    vkCmdCopyImage(command_buffer1, image0, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, image1,
        VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, /* regionCount */ 1, regions0);
    step = NULL;
    memset(regions0, 0, sizeof regions0); /* The driver must have taken its copy. */
    CHECK(vkEndCommandBuffer(command_buffer1));

    stage = "execution";
    VkSubmitInfo submit_info1 = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1,
        .pCommandBuffers = &command_buffer1};
    step = "submission";
    CHECK(vkQueueSubmit(queue0, 1, &submit_info1, VK_NULL_HANDLE));
    step = NULL;
    step = "submission";
    CHECK(vkQueueWaitIdle(queue0));
    step = NULL;

    stage = "clean-up";
    vkFreeCommandBuffers(device0, command_pool0, 2, (VkCommandBuffer[]){command_buffer0, command_buffer1});
    vkDestroyImage(device0, image1, NULL);
    vkDestroyImage(device0, image0, NULL);
    vkFreeMemory(device0, memory0.handle, NULL);
    vkFreeMemory(device0, memory1.handle, NULL);

    stage = "judging the messages";
    expect_no_other_message("step 0", (const char *[]){"VUID-VkCopyBufferToImageInfo2-pRegions-00172",
        "VUID-VkBlitImageInfo2-pRegions-00216", "VUID-VkCopyImageToBufferInfo2-pRegions-00182",
        "VUID-vkCmdBlitImage-pRegions-00215", "VUID-VkCopyImageInfo2-dstImage-01732",
        "VUID-VkBlitImageInfo2-pRegions-00215", "VUID-vkCmdCopyImage-dstImage-01733",
        "VUID-vkCmdClearAttachments-pAttachments-07270", "VUID-vkCmdClearDepthStencilImage-image-00009",
        "VUID-vkCmdBlitImage-pRegions-00216", "VUID-vkCmdCopyImage-dstImage-01732",
        "VUID-VkCopyImageInfo2-dstImage-01733", NULL}, NULL);
    expect_no_other_message("submission", (const char *[]){"VUID-VkCopyBufferToImageInfo2-pRegions-00172",
        "VUID-VkBlitImageInfo2-pRegions-00216", "VUID-VkCopyImageToBufferInfo2-pRegions-00182",
        "VUID-vkCmdBlitImage-pRegions-00215", "VUID-VkCopyImageInfo2-dstImage-01732",
        "VUID-VkBlitImageInfo2-pRegions-00215", "VUID-vkCmdCopyImage-dstImage-01733",
        "VUID-vkCmdClearAttachments-pAttachments-07270", "VUID-vkCmdClearDepthStencilImage-image-00009",
        "VUID-vkCmdBlitImage-pRegions-00216", "VUID-vkCmdCopyImage-dstImage-01732",
        "VUID-VkCopyImageInfo2-dstImage-01733", NULL}, (const char *[]){"VUID-VkBlitImageInfo2-", "VUID-VkBufferCopy-",
        "VUID-VkBufferCopy2-", "VUID-VkBufferImageCopy-", "VUID-VkBufferImageCopy2-", "VUID-VkClearAttachment-",
        "VUID-VkClearDepthStencilValue-", "VUID-VkCopyBufferInfo2-", "VUID-VkCopyBufferToImageInfo2-",
        "VUID-VkCopyDeviceMemoryInfoKHR-", "VUID-VkCopyImageInfo2-", "VUID-VkCopyImageToBufferInfo2-",
        "VUID-VkDeviceAddressRangeKHR-", "VUID-VkDeviceMemoryCopyKHR-", "VUID-VkImageBlit-", "VUID-VkImageBlit2-",
        "VUID-VkImageCopy-", "VUID-VkImageCopy2-", "VUID-VkImageResolve-", "VUID-VkImageResolve2-",
        "VUID-VkImageSubresourceLayers-", "VUID-VkImageSubresourceRange-", "VUID-VkResolveImageInfo2-",
        "VUID-vkCmdBlitImage-", "VUID-vkCmdBlitImage2-", "VUID-vkCmdClearAttachments-", "VUID-vkCmdClearColorImage-",
        "VUID-vkCmdClearDepthStencilImage-", "VUID-vkCmdCopyBuffer-", "VUID-vkCmdCopyBuffer2-",
        "VUID-vkCmdCopyBufferToImage-", "VUID-vkCmdCopyBufferToImage2-", "VUID-vkCmdCopyImage-",
        "VUID-vkCmdCopyImage2-", "VUID-vkCmdCopyImageToBuffer-", "VUID-vkCmdCopyImageToBuffer2-",
        "VUID-vkCmdCopyMemoryKHR-", "VUID-vkCmdFillBuffer-", "VUID-vkCmdFillMemoryKHR-", "VUID-vkCmdResolveImage-",
        "VUID-vkCmdResolveImage2-", "VUID-vkCmdUpdateBuffer-", "VUID-vkCmdUpdateMemoryKHR-", NULL});
}

int main(int argc, char **argv)
{
    char *rest = "";
    device_index = argc > 1 ? (uint32_t)strtoul(argv[1], &rest, 10) : 0;
    device_named = argc > 1;
    setvbuf(stdout, NULL, _IOLBF, 0);
    if (argc > 2 || *rest)
        finish(OTHER_ERROR, "usage: %s [index of the physical device]", argv[0]);
    watch_for_crash();
    run_case();
    if (failures)
        finish(BUG_SHOWS, "The bug shows.");
    finish(NO_BUG, "The bug does not show.");
}

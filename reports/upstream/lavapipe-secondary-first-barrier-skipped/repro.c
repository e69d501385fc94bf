/* A barrier that opens a secondary command buffer is skipped, so earlier rendering lands on a later clear
 *
 * Exported on llvmpipe (LLVM 15.0.6, 256 bits), Mesa 22.3.6 (LLVM 15.0.6)
 *
 *     2D image 0 of 1x1, R8_UNORM, usage=TRANSFER_SRC|TRANSFER_DST|COLOR_ATTACHMENT
 *     2D image 1 of 1x1, R8_UNORM, in the memory of image 0
 *     vkCmdBeginRendering(renderArea=1x1 at (0, 0)):
 *       attachment 0: image 0
 *       rendering (pColorAttachments=[0]):
 *         vkCmdDraw(viewport=1x1 at (0, 0), scissor=1x1 at (0, 0), color=(0.2, 0.0, 0.0, 0.0))
 *     secondary command buffer:
 *       vkCmdClearColorImage(image=image 1, pColor=(1.0, 1.0, 1.0, 1.0), pRanges=[{aspectMask=COLOR}])
 *
 * The commands are marked "UNDER TEST", from line 976 on. The rest prepares and checks.
 *
 *     cc repro.c -lvulkan -o repro
 *     ./repro [index of the physical device]
 *
 * Exit status:   1  the bug shows: a wrong result, a crash, a hang or a lost device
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
#define VENDOR_ID 0x10005
#define DEVICE_ID 0x0
#define PERIOD 262139

static uint64_t larger(uint64_t one, uint64_t other) { return one > other ? one : other; }

/* Writes pseudo-random bytes, from position `phase` of their sequence, so that misplaced data shows. */
static void put_pattern(uint8_t *bytes, size_t size, size_t phase) {
    for (size_t i = 0; i < size; i++) {
        uint32_t at = (phase + i) % 262139, word = (at / 4 + 1) * 0x9e3779b1u;
        word = (word ^ word >> 15) * 0x85ebca77u;
        bytes[i] = (word ^ word >> 13) >> at % 4 * 8;
    }
}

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
    VkResult result;
    /* Some drivers refuse a version later than their own. */
    while ((result = vkCreateInstance(&info, NULL, &instance)) == VK_ERROR_INCOMPATIBLE_DRIVER
           && application.apiVersion > VERSION(1, 0))
        application.apiVersion -= VERSION(0, 1);
    REQUIRE(result == VK_SUCCESS, "vkCreateInstance returned %d", result);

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

static void need_extension(const char *name)
{
    REQUIRE(has_extension(physical, name), "needs %s", name);
    extensions[extension_count++] = name;
}

static void query_features(void *features)
{
    const char *name = version < VERSION(1, 1) ? "vkGetPhysicalDeviceFeatures2KHR" : "vkGetPhysicalDeviceFeatures2";
    ((PFN_vkGetPhysicalDeviceFeatures2)vkGetInstanceProcAddr(instance, name))(physical,
        &(VkPhysicalDeviceFeatures2){.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, .pNext = features});
}

/* `wanted` is a structure of VkBool32 after its sType and pNext. */
static void need_features(void *wanted, size_t size, const char *names)
{
    VkBaseOutStructure *header = wanted;
    VkBaseOutStructure *offered = reserve(size);
    offered->sType = header->sType;
    query_features(offered);
    for (size_t i = sizeof *header; i < size; i++)
        REQUIRE(((uint8_t *)offered)[i] || !((uint8_t *)wanted)[i], "needs %s", names);
    free(offered);
    header->pNext = feature_chain;
    feature_chain = wanted;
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

/* A function that the loader need not export. Before it is core, it has the suffix KHR. */
#define LOAD(device, name, core) ((PFN_##name)load_function(device, version < (core) ? #name "KHR" : #name))
static PFN_vkVoidFunction load_function(VkDevice device, const char *name)
{
    PFN_vkVoidFunction function = vkGetDeviceProcAddr(device, name);
    REQUIRE(function, "needs %s", name);
    return function;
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

/* Bytes that share a page of this size with an image would alias it. */
static VkDeviceSize granularity(void)
{
    return larger(properties.limits.bufferImageGranularity, 1);
}

typedef struct {
    VkDevice device;
    VkDeviceMemory handle;
    VkDeviceSize size;
    uint32_t type;
    uint8_t *mapped;
    bool staged;    /* The host reaches it only through copies, */
    VkBuffer owner; /* which must use this buffer if the allocation is dedicated. */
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

static VkBuffer transfer_buffer(VkDevice device, VkDeviceSize size, VkMemoryRequirements *needs)
{
    VkBuffer buffer;
    CHECK(vkCreateBuffer(device, &(VkBufferCreateInfo){
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .size = size,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT,
    }, NULL, &buffer));
    vkGetBufferMemoryRequirements(device, buffer, needs);
    return buffer;
}

static Memory allocate(VkDevice device, bool staged, VkBuffer owner, VkMemoryAllocateInfo *info)
{
    Memory memory = {.device = device, .size = info->allocationSize, .type = info->memoryTypeIndex};
    uint32_t heap = memory_types.memoryTypes[memory.type].heapIndex;
    REQUIRE(memory.size <= memory_types.memoryHeaps[heap].size, "the allocation is larger than its heap");
    memory.staged = staged || !(type_flags(memory.type) & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT);
    memory.owner = owner;
    if (memory.staged && !owner) {
        VkMemoryRequirements needs;
        vkDestroyBuffer(device, transfer_buffer(device, memory.size, &needs), NULL);
        info->allocationSize = needs.size;
    }
    CHECK(vkAllocateMemory(device, info, NULL, &memory.handle));
    return memory;
}

static uint8_t *host_view(Memory *memory)
{
    REQUIRE(type_flags(memory->type) & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT, "needs memory that the host can map");
    if (!memory->mapped)
        CHECK(vkMapMemory(memory->device, memory->handle, 0, VK_WHOLE_SIZE, 0, (void **)&memory->mapped));
    return memory->mapped;
}

/* Calls vkFlushMappedMemoryRanges or vkInvalidateMappedMemoryRanges, if the memory needs it. */
static void synchronize(Memory *memory, PFN_vkFlushMappedMemoryRanges flush_or_invalidate)
{
    host_view(memory);
    if (!(type_flags(memory->type) & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT))
        CHECK(flush_or_invalidate(memory->device, 1, &(VkMappedMemoryRange){
            .sType = VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, .memory = memory->handle, .size = VK_WHOLE_SIZE}));
}

enum { CHUNK = 4 << 20 };

static uint32_t staging_family;

/* Moves bytes to or from the host with vkCmdCopyBuffer. False if no buffer can be bound to the memory. */
static bool copy_through_staging(Memory *memory, VkDeviceSize offset, uint8_t *bytes, size_t size, bool to_host)
{
    VkDevice device = memory->device;
    VkMemoryRequirements needs;
    VkBuffer window = memory->owner;
    if (!window) {
        window = transfer_buffer(device, memory->size, &needs);
        if (!(needs.memoryTypeBits >> memory->type & 1))
            return false;
        CHECK(vkBindBufferMemory(device, window, memory->handle, 0));
    }
    VkBuffer buffer = transfer_buffer(device, size, &needs);
    Memory staging = allocate(device, false, VK_NULL_HANDLE, &(VkMemoryAllocateInfo){VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
        NULL, needs.size, best_type(needs.memoryTypeBits, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT)});
    CHECK(vkBindBufferMemory(device, buffer, staging.handle, 0));
    memcpy(host_view(&staging), bytes, size);
    synchronize(&staging, vkFlushMappedMemoryRanges);

    VkCommandPool pool;
    VkCommandBuffer commands;
    VkQueue queue;
    const VkPipelineStageFlags all = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    const VkMemoryBarrier barrier = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, VK_ACCESS_MEMORY_WRITE_BIT,
                                     VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
    CHECK(vkCreateCommandPool(device, &(VkCommandPoolCreateInfo){VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
        NULL, 0, staging_family}, NULL, &pool));
    CHECK(vkAllocateCommandBuffers(device, &(VkCommandBufferAllocateInfo){VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
        NULL, pool, VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1}, &commands));
    CHECK(vkBeginCommandBuffer(commands, &(VkCommandBufferBeginInfo){.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO}));
    vkCmdPipelineBarrier(commands, all, all, 0, 1, &barrier, 0, NULL, 0, NULL);
    if (to_host)
        vkCmdCopyBuffer(commands, window, buffer, 1, &(VkBufferCopy){.srcOffset = offset, .size = size});
    else
        vkCmdCopyBuffer(commands, buffer, window, 1, &(VkBufferCopy){.dstOffset = offset, .size = size});
    vkCmdPipelineBarrier(commands, all, all | VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &barrier, 0, NULL, 0, NULL);
    CHECK(vkEndCommandBuffer(commands));
    vkGetDeviceQueue(device, staging_family, 0, &queue);
    CHECK(vkQueueSubmit(queue, 1, &(VkSubmitInfo){.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
        .commandBufferCount = 1, .pCommandBuffers = &commands}, VK_NULL_HANDLE));
    CHECK(vkQueueWaitIdle(queue));

    synchronize(&staging, vkInvalidateMappedMemoryRanges);
    memcpy(bytes, host_view(&staging), size);
    vkDestroyCommandPool(device, pool, NULL);
    vkDestroyBuffer(device, buffer, NULL);
    vkFreeMemory(device, staging.handle, NULL);
    if (!memory->owner)
        vkDestroyBuffer(device, window, NULL);
    return true;
}

static void write_memory(Memory *memory, VkDeviceSize offset, uint8_t *bytes, size_t size)
{
    alarm(TIMEOUT_SECONDS);
    if (memory->staged) {
        copy_through_staging(memory, offset, bytes, size, false);
        return;
    }
    memcpy(host_view(memory) + offset, bytes, size);
    synchronize(memory, vkFlushMappedMemoryRanges);
}

static bool read_memory(Memory *memory, VkDeviceSize offset, uint8_t *bytes, size_t size)
{
    alarm(TIMEOUT_SECONDS);
    if (memory->staged)
        return copy_through_staging(memory, offset, bytes, size, true);
    synchronize(memory, vkInvalidateMappedMemoryRanges);
    memcpy(bytes, host_view(memory) + offset, size);
    return true;
}

/* Bytes that repeat endlessly. */
typedef struct { const uint8_t *cycle; size_t period, phase; } Run;

/* First contents are cut from this. Its period is prime, so misplaced data matches at no likely distance. */
static Run pattern(size_t phase)
{
    static uint8_t bytes[PERIOD];
    static bool ready;
    if (!ready)
        put_pattern(bytes, PERIOD, 0);
    ready = true;
    return (Run){bytes, PERIOD, phase};
}

/* Allocates `size` bytes of the run, from its byte `start` on. */
static uint8_t *bytes_of(Run run, uint64_t start, size_t size)
{
    uint8_t *bytes = reserve(size);
    for (size_t done = 0, at = (run.phase + start) % run.period; done < size; at = 0) {
        size_t piece = run.period - at < size - done ? run.period - at : size - done;
        memcpy(bytes + done, run.cycle + at, piece);
        done += piece;
    }
    return bytes;
}

static void seed_memory(Memory *memory, VkDeviceSize offset, VkDeviceSize size, Run run)
{
    for (VkDeviceSize done = 0; done < size; done += CHUNK) {
        size_t piece = size - done < CHUNK ? size - done : CHUNK;
        uint8_t *bytes = bytes_of(run, done, piece);
        write_memory(memory, offset + done, bytes, piece);
        free(bytes);
    }
}

/* What some bytes must hold, counted from the first that is read. */
typedef struct {
    VkDeviceSize start, size;
    Run run;
    const char *what;
    /* What has been found. */
    uint64_t wrong, first, last;
    size_t shown;
    uint8_t permitted[16], actual[16];
} Range;

/* `got` holds the bytes from `start` to `end`. */
static void compare(Range *range, const uint8_t *got, VkDeviceSize start, VkDeviceSize end)
{
    VkDeviceSize from = larger(start, range->start), to = range->start + range->size < end ? range->start + range->size : end;
    if (from >= to)
        return;
    uint8_t *wanted = bytes_of(range->run, from - range->start, to - from);
    bool differs = memcmp(wanted, got + (from - start), to - from) != 0;
    for (VkDeviceSize at = from; differs && at < to; at++) {
        if (got[at - start] == wanted[at - from])
            continue;
        range->last = at;
        if (range->wrong++ == 0) {
            range->first = at;
            range->shown = to - at < 16 ? to - at : 16;
            memcpy(range->permitted, wanted + (at - from), range->shown);
            memcpy(range->actual, got + (at - start), range->shown);
        }
    }
    free(wanted);
}

static void print_bytes(const char *label, const uint8_t *bytes, const Range *range)
{
    printf("    %-10s", label);
    for (size_t i = 0; i < range->shown && range->first + i <= range->last; i++)
        printf(" %02x", bytes[i]);
    puts(range->first + range->shown <= range->last ? " ..." : "");
}

/* Bytes in none of the ranges are undefined. */
static void expect_memory(Memory *memory, VkDeviceSize offset, VkDeviceSize size, size_t count, Range *ranges)
{
    uint8_t *got = reserve(CHUNK);
    for (VkDeviceSize done = 0; done < size; done += CHUNK) {
        size_t piece = size - done < CHUNK ? size - done : CHUNK;
        if (read_memory(memory, offset + done, got, piece))
            for (size_t i = 0; i < count; i++)
                compare(&ranges[i], got, done, done + piece);
    }
    free(got);
    for (Range *range = ranges; range < ranges + count; range++) {
        if (!range->wrong)
            continue;
        printf("FAIL: %s: bytes %" PRIu64 "-%" PRIu64 " (%" PRIu64 " wrong)\n", range->what, range->first, range->last, range->wrong);
        print_bytes("permitted", range->permitted, range);
        print_bytes("actual", range->actual, range);
        failures++;
    }
}

typedef enum { UNORM, SNORM, SRGB, USCALED, SSCALED, UINT, SINT, UFLOAT, SFLOAT, SHARED_EXPONENT } Numeric;
/* A component of a texel, which is read as one little-endian integer. `element` is its place in a vector. */
typedef struct { const char *name; Numeric numeric; unsigned offset, bits, element; } Field;
/* First contents are (pattern & keep) | force, which avoids values that a copy or a shader may alter. */
typedef struct { unsigned size, count; Field fields[4]; uint8_t keep[32], force[32]; } Layout;
/* All layers of one aspect of one mip level, tightly packed. */
typedef struct {
    const char *name;
    const Layout *layout;
    uint32_t width, height, slices, samples, phase;
} Part;

static uint64_t field_mask(const Field *field)
{
    return UINT64_MAX >> (64 - field->bits);
}

static uint64_t code_of(const Field *field, const uint8_t *texel)
{
    uint64_t code = 0;
    for (unsigned byte = (field->offset + field->bits + 7) / 8; byte-- > field->offset / 8;)
        code = code << 8 | texel[byte];
    return code >> field->offset % 8 & field_mask(field);
}

static uint8_t *first_texels(const Part *part, uint64_t first, size_t count)
{
    const Layout *layout = part->layout;
    uint8_t *texels = bytes_of(pattern(part->phase), first * layout->size, count * layout->size);
    for (size_t i = 0; i < count * layout->size; i++)
        texels[i] = (texels[i] & layout->keep[i % layout->size]) | layout->force[i % layout->size];
    return texels;
}

static void seed_texels(Memory *staging, VkDeviceSize offset, const Part *part)
{
    size_t row = (size_t)part->width * part->samples, size = part->layout->size;
    alarm(0);
    for (uint64_t first = 0; first < (uint64_t)row * part->height * part->slices; first += row) {
        uint8_t *texels = first_texels(part, first, row), *to = host_view(staging) + offset;
        memcpy(to + first * size, texels, row * size);
        free(texels);
    }
    alarm(TIMEOUT_SECONDS);
    synchronize(staging, vkFlushMappedMemoryRanges);
}

/* A set of raw codes, as inclusive intervals. */
typedef struct { const char *text; size_t count; const uint64_t (*intervals)[2]; } Codes;
/* What a command may write to each field. A code outside `should`, where there is one, is only a warning. */
typedef struct { const char *writer; const Layout *layout; struct { Codes must, should; bool samples_agree; } fields[4]; } Paint;
/* Later boxes cover earlier ones. One without a paint is undefined. */
typedef struct { const Paint *paint; uint32_t x, y, width, height, first_slice, slices; } Box;

#define CODES(text, ...) {text, sizeof((const uint64_t[][2]){__VA_ARGS__}) / 16, (const uint64_t[][2]){__VA_ARGS__}}

static bool holds(const Codes *codes, uint64_t code)
{
    for (size_t i = 0; i < codes->count; i++)
        if (codes->intervals[i][0] <= code && code <= codes->intervals[i][1])
            return true;
    return codes->count == 0;
}

/* The code of one field of the texel with this index, in what has been read back. */
static uint64_t actual_code(const Part *part, const Field *field, const uint8_t *data, uint64_t index)
{
    return code_of(field, data + index * part->layout->size);
}

typedef enum { RIGHT, WARNING, FAILURE } Grade;

/* Judges one field of one sample. Unless it is right, `why` says what was permitted. */
static Grade grade(const Part *part, const Paint *paint, unsigned f, const uint8_t *seeded, const uint8_t *data,
                   uint64_t index, char why[512])
{
    const Field *field = &(paint ? paint->layout : part->layout)->fields[f];
    uint64_t code = actual_code(part, field, data, index);
    if (!paint) {
        uint64_t before = code_of(field, seeded);
        if (code == before)
            return RIGHT;
        snprintf(why, 512, "permitted 0x%" PRIx64 " (unchanged)", before);
        return FAILURE;
    }
    if (!holds(&paint->fields[f].must, code)) {
        snprintf(why, 512, "after %s, permitted %s", paint->writer, paint->fields[f].must.text);
        return FAILURE;
    }
    if (paint->fields[f].samples_agree && code != actual_code(part, field, data, index - index % part->samples)) {
        snprintf(why, 512, "after %s, permitted only the value of sample 0", paint->writer);
        return FAILURE;
    }
    if (holds(&paint->fields[f].should, code))
        return RIGHT;
    snprintf(why, 512, "after %s, should be %s", paint->writer, paint->fields[f].should.text);
    return WARNING;
}

/* Texels outside the boxes must still have their first contents. */
static void expect_texels(Memory *staging, VkDeviceSize offset, const Part *part, size_t box_count, const Box *boxes)
{
    synchronize(staging, vkInvalidateMappedMemoryRanges);
    const uint8_t *data = host_view(staging) + offset;
    const Box **cover = reserve(part->width * sizeof *cover);
    size_t row = (size_t)part->width * part->samples;
    uint64_t counts[3] = {0};
    char why[512];
    alarm(0);
    for (uint64_t line = 0; line < (uint64_t)part->slices * part->height; line++) {
        uint32_t slice = (uint32_t)(line / part->height), y = line % part->height;
        memset(cover, 0, part->width * sizeof *cover);
        for (size_t b = 0; b < box_count; b++)
            if (slice - boxes[b].first_slice < boxes[b].slices && y - boxes[b].y < boxes[b].height)
                for (uint32_t x = boxes[b].x; x - boxes[b].x < boxes[b].width && x < part->width; x++)
                    cover[x] = &boxes[b];
        uint8_t *seeded = first_texels(part, line * row, row);
        for (size_t i = 0; i < row; i++) {
            const Box *box = cover[i / part->samples];
            const Paint *paint = box ? box->paint : NULL;
            const Layout *layout = paint ? paint->layout : part->layout;
            for (unsigned f = 0; (paint || !box) && f < layout->count; f++) {
                Grade found = grade(part, paint, f, seeded + i * layout->size, data, line * row + i, why);
                if (found != RIGHT && counts[found]++ < 4)
                    printf("%s: %s, layer or slice %u, (%zu, %u), sample %zu, %s: %s, actual 0x%" PRIx64 "\n",
                           found == FAILURE ? "FAIL" : "WARNING", part->name, slice, i / part->samples, y, i % part->samples,
                           layout->fields[f].name, why, actual_code(part, &layout->fields[f], data, line * row + i));
            }
        }
        free(seeded);
    }
    free(cover);
    alarm(TIMEOUT_SECONDS);
    if (counts[FAILURE] || counts[WARNING])
        printf("%s: %" PRIu64 " components are wrong and %" PRIu64 " draw a warning\n", part->name, counts[FAILURE], counts[WARNING]);
    failures += counts[FAILURE] || (WARNINGS_FAIL && counts[WARNING]);
}

static const Layout layout0 = {.size = 1, .count = 1, .fields = {{"R", UNORM, .offset = 0, .bits = 8, .element = 0}},
    .keep = {0xff}};

static const Part part0 = {.name = "image 0, COLOR, mip 0", .layout = &layout0, .width = 1, .height = 1, .slices = 1,
    .samples = 1, .phase = 158049};

static const Paint paint0 = {.writer = "vkCmdClearColorImage (step 1.0)", .layout = &layout0,
    .fields = {{.must = CODES("0xff (1)", {0xff, 0xff})}}};

static const Part part1 = {.name = "image 1, COLOR, mip 0", .layout = &layout0, .width = 1, .height = 1, .slices = 1,
    .samples = 1, .phase = 88039};

static const uint32_t spirv_cover[232];
static const uint32_t spirv_paint_float[162];

static void run_case(void)
{
    open_instance(VERSION(1, 4));
    REQUIRE(version >= VERSION(1, 2), "needs Vulkan 1.2");
    need_format(VK_FORMAT_R8_UNORM, VK_IMAGE_TILING_OPTIMAL, VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT |
        VK_FORMAT_FEATURE_TRANSFER_SRC_BIT | VK_FORMAT_FEATURE_TRANSFER_DST_BIT, 0);
    const uint32_t family = need_family(0, VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT, 1);
    if (version < VERSION(1, 3))
        need_extension("VK_KHR_dynamic_rendering");
    static VkPhysicalDeviceDynamicRenderingFeatures device0_features0 =
        {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DYNAMIC_RENDERING_FEATURES, .dynamicRendering = VK_TRUE};
    need_features(&device0_features0, sizeof device0_features0, "dynamicRendering");
    VkDevice device0 = create_device(&(VkPhysicalDeviceFeatures){0});
    VkFence fence0;
    CHECK(vkCreateFence(device0, &(VkFenceCreateInfo){.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO}, NULL, &fence0));

    stage = "set-up";
    VkImageCreateInfo image_info0 = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO, .imageType = VK_IMAGE_TYPE_2D,
        .format = VK_FORMAT_R8_UNORM, .extent = {1, 1, 1}, .mipLevels = 1, .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT, .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT |
        VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT};
    VkImage image0;
    CHECK(vkCreateImage(device0, supported_image(&image_info0), NULL, &image0));
    VkImageCreateInfo image_info1 = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO, .imageType = VK_IMAGE_TYPE_2D,
        .format = VK_FORMAT_R8_UNORM, .extent = {1, 1, 1}, .mipLevels = 1, .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT, .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT};
    VkImage image1;
    CHECK(vkCreateImage(device0, supported_image(&image_info1), NULL, &image1));
    VkMemoryRequirements needs0;
    vkGetImageMemoryRequirements(device0, image0, &needs0);
    VkMemoryRequirements needs1;
    vkGetImageMemoryRequirements(device0, image1, &needs1);
    const VkDeviceSize back_guard0 = (larger(needs0.size,
        needs1.size) + granularity() - 1) / granularity() * granularity();
    VkMemoryAllocateInfo memory_allocate_info0 = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
        .allocationSize = back_guard0 + 512, .memoryTypeIndex = best_type(needs0.memoryTypeBits & needs1.memoryTypeBits,
        VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT)};
    Memory memory0 = allocate(device0, /* staged */ false, VK_NULL_HANDLE, &memory_allocate_info0);
    CHECK(vkBindImageMemory(device0, image0, memory0.handle, 0));
    CHECK(vkBindImageMemory(device0, image1, memory0.handle, 0));
    staging_family = family;
    seed_memory(&memory0, back_guard0, 512, pattern(10226));
    VkCommandPoolCreateInfo pool_info0 = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
        .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT, .queueFamilyIndex = family};
    VkCommandPool command_pool0;
    CHECK(vkCreateCommandPool(device0, &pool_info0, NULL, &command_pool0));
    VkCommandBufferAllocateInfo allocate_info0 = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
        .commandPool = command_pool0, .commandBufferCount = 1};
    VkCommandBuffer command_buffer0;
    CHECK(vkAllocateCommandBuffers(device0, &allocate_info0, &command_buffer0));
    VkCommandBufferBeginInfo begin_info0 = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    CHECK(vkBeginCommandBuffer(command_buffer0, &begin_info0));
    VkMemoryBarrier memory_barrier0 = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
    vkCmdPipelineBarrier(command_buffer0, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 1,
        &memory_barrier0, 0, NULL, 0, NULL);
    VkImageMemoryBarrier image_memory_barrier0 = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
        .newLayout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED, .image = image0,
        .subresourceRange = {.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT, .levelCount = 1, .layerCount = 1}};
    vkCmdPipelineBarrier(command_buffer0, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0,
        NULL, 0, NULL, 1, &image_memory_barrier0);
    VkBufferCreateInfo buffer_info0 = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = 4194400,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT |
        VK_BUFFER_USAGE_STORAGE_BUFFER_BIT};
    VkBuffer host_buffer0;
    CHECK(vkCreateBuffer(device0, &buffer_info0, NULL, &host_buffer0));
    VkMemoryRequirements host_needs0;
    vkGetBufferMemoryRequirements(device0, host_buffer0, &host_needs0);
    VkMemoryAllocateInfo memory_allocate_info1 = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
        .allocationSize = host_needs0.size,
        .memoryTypeIndex = best_type(host_needs0.memoryTypeBits, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT)};
    Memory host_memory0 = allocate(device0, /* staged */ false, VK_NULL_HANDLE, &memory_allocate_info1);
    CHECK(vkBindBufferMemory(device0, host_buffer0, host_memory0.handle, 0));
    seed_texels(&host_memory0, 0, &part0);
    VkBufferImageCopy regions0 = {.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1}, .imageExtent = {1, 1, 1}};
    vkCmdCopyBufferToImage(command_buffer0, host_buffer0, image0, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, &regions0);
    VkMemoryBarrier memory_barriers0[] = {{VK_STRUCTURE_TYPE_MEMORY_BARRIER,
        .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT}, {VK_STRUCTURE_TYPE_MEMORY_BARRIER,
        .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT, .dstAccessMask = VK_ACCESS_HOST_READ_BIT}};
    vkCmdPipelineBarrier(command_buffer0, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
        VK_PIPELINE_STAGE_HOST_BIT | VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 2, memory_barriers0, 0, NULL, 0, NULL);
    CHECK(vkEndCommandBuffer(command_buffer0));
    VkQueue queue0;
    vkGetDeviceQueue(device0, family, 0, &queue0);
    VkSubmitInfo submit_info0 = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1,
        .pCommandBuffers = &command_buffer0};
    CHECK(vkQueueSubmit(queue0, 1, &submit_info0, fence0));
    CHECK(vkWaitForFences(device0, 1, &fence0, VK_TRUE, UINT64_MAX));
    CHECK(vkResetFences(device0, 1, &fence0));
    VkCommandBuffer command_buffer1;
    CHECK(vkAllocateCommandBuffers(device0, &allocate_info0, &command_buffer1));
    CHECK(vkBeginCommandBuffer(command_buffer1, &begin_info0));

    stage = "recording";
    VkBufferCreateInfo buffer_info1 = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = 16,
        .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT};
    VkBuffer host_buffer1;
    CHECK(vkCreateBuffer(device0, &buffer_info1, NULL, &host_buffer1));
    VkMemoryRequirements host_needs1;
    vkGetBufferMemoryRequirements(device0, host_buffer1, &host_needs1);
    VkMemoryAllocateInfo memory_allocate_info2 = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
        .allocationSize = host_needs1.size,
        .memoryTypeIndex = best_type(host_needs1.memoryTypeBits, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT)};
    Memory host_memory1 = allocate(device0, /* staged */ false, VK_NULL_HANDLE, &memory_allocate_info2);
    CHECK(vkBindBufferMemory(device0, host_buffer1, host_memory1.handle, 0));
    write_memory(&host_memory1, 0,
        (uint8_t[]){0xb2, 0xd3, 0xf5, 0xd6, 0x8f, 0xa9, 0xe8, 0x0e, 0x7f, 0x34, 0xb8, 0x5f, 0x39, 0x23, 0xb1, 0xe5},
        16);
    VkShaderModuleCreateInfo shader_module_info0 = {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, .codeSize = 928,
        .pCode = spirv_cover};
    VkShaderModule shader_module0;
    CHECK(vkCreateShaderModule(device0, &shader_module_info0, NULL, &shader_module0));
    VkShaderModuleCreateInfo shader_module_info1 = {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, .codeSize = 648,
        .pCode = spirv_paint_float};
    VkShaderModule shader_module1;
    CHECK(vkCreateShaderModule(device0, &shader_module_info1, NULL, &shader_module1));
    VkDescriptorSetLayoutBinding bindings0[] = {{.descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
        .descriptorCount = 1, .stageFlags = VK_SHADER_STAGE_FRAGMENT_BIT | VK_SHADER_STAGE_COMPUTE_BIT}, {.binding = 1,
        .descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, .descriptorCount = 1,
        .stageFlags = VK_SHADER_STAGE_FRAGMENT_BIT | VK_SHADER_STAGE_COMPUTE_BIT}, {.binding = 2,
        .descriptorType = VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, .descriptorCount = 1,
        .stageFlags = VK_SHADER_STAGE_FRAGMENT_BIT | VK_SHADER_STAGE_COMPUTE_BIT}};
    VkDescriptorSetLayoutCreateInfo descriptor_set_layout_info0 = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
        .bindingCount = 3, .pBindings = bindings0};
    VkDescriptorSetLayout descriptor_set_layout0;
    CHECK(vkCreateDescriptorSetLayout(device0, &descriptor_set_layout_info0, NULL, &descriptor_set_layout0));
    VkPushConstantRange push_constant_ranges0 = {.stageFlags = VK_SHADER_STAGE_FRAGMENT_BIT |
        VK_SHADER_STAGE_COMPUTE_BIT, .size = 64};
    VkPipelineLayoutCreateInfo pipeline_layout_info0 = {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
        .setLayoutCount = 1, .pSetLayouts = &descriptor_set_layout0, .pushConstantRangeCount = 1,
        .pPushConstantRanges = &push_constant_ranges0};
    VkPipelineLayout pipeline_layout0;
    CHECK(vkCreatePipelineLayout(device0, &pipeline_layout_info0, NULL, &pipeline_layout0));
    VkPipelineRenderingCreateInfo pipeline_rendering_info0 = {VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO,
        .colorAttachmentCount = 1, .pColorAttachmentFormats = (VkFormat[]){VK_FORMAT_R8_UNORM}};
    VkPipelineShaderStageCreateInfo stages0[] = {{VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
        .stage = VK_SHADER_STAGE_VERTEX_BIT, .module = shader_module0, .pName = "main"},
        {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, .stage = VK_SHADER_STAGE_FRAGMENT_BIT,
        .module = shader_module1, .pName = "main"}};
    VkPipelineVertexInputStateCreateInfo vertex_input_state0 =
        {.sType = VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO};
    VkPipelineInputAssemblyStateCreateInfo input_assembly_state0 =
        {VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO, .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST};
    VkPipelineViewportStateCreateInfo viewport_state0 = {VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO,
        .viewportCount = 1, .scissorCount = 1};
    VkPipelineRasterizationStateCreateInfo rasterization_state0 =
        {VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO, .lineWidth = 1.0f};
    VkPipelineMultisampleStateCreateInfo multisample_state0 = {VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
        .rasterizationSamples = VK_SAMPLE_COUNT_1_BIT};
    VkPipelineDepthStencilStateCreateInfo depth_stencil_state0 =
        {VK_STRUCTURE_TYPE_PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO, .front = {.passOp = VK_STENCIL_OP_REPLACE},
        .back = {.passOp = VK_STENCIL_OP_REPLACE}};
    VkPipelineColorBlendAttachmentState attachments0[] = {{.colorWriteMask = VK_COLOR_COMPONENT_R_BIT |
        VK_COLOR_COMPONENT_G_BIT | VK_COLOR_COMPONENT_B_BIT | VK_COLOR_COMPONENT_A_BIT}};
    VkPipelineColorBlendStateCreateInfo color_blend_state0 = {VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
        .attachmentCount = 1, .pAttachments = attachments0};
    VkDynamicState dynamic_states0[] = {VK_DYNAMIC_STATE_VIEWPORT, VK_DYNAMIC_STATE_SCISSOR,
        VK_DYNAMIC_STATE_STENCIL_REFERENCE, VK_DYNAMIC_STATE_STENCIL_WRITE_MASK};
    VkPipelineDynamicStateCreateInfo dynamic_state0 = {VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO,
        .dynamicStateCount = 4, .pDynamicStates = dynamic_states0};
    VkGraphicsPipelineCreateInfo graphics_pipeline_info0 = {VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
        .pNext = &pipeline_rendering_info0, .stageCount = 2, .pStages = stages0,
        .pVertexInputState = &vertex_input_state0, .pInputAssemblyState = &input_assembly_state0,
        .pViewportState = &viewport_state0, .pRasterizationState = &rasterization_state0,
        .pMultisampleState = &multisample_state0, .pDepthStencilState = &depth_stencil_state0,
        .pColorBlendState = &color_blend_state0, .pDynamicState = &dynamic_state0, .layout = pipeline_layout0};
    VkPipeline pipeline0;
    CHECK(vkCreateGraphicsPipelines(device0, VK_NULL_HANDLE, 1, &graphics_pipeline_info0, NULL, &pipeline0));
    vkCmdBindPipeline(command_buffer1, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline0);
    VkDescriptorPoolSize pool_sizes0[] = {{.type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, .descriptorCount = 64},
        {.type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, .descriptorCount = 64},
        {.type = VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, .descriptorCount = 64}};
    VkDescriptorPoolCreateInfo descriptor_pool_info0 = {VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, .maxSets = 64,
        .poolSizeCount = 3, .pPoolSizes = pool_sizes0};
    VkDescriptorPool descriptor_pool0;
    CHECK(vkCreateDescriptorPool(device0, &descriptor_pool_info0, NULL, &descriptor_pool0));
    VkDescriptorSetAllocateInfo descriptor_set_allocate_info0 = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
        .descriptorPool = descriptor_pool0, .descriptorSetCount = 1, .pSetLayouts = &descriptor_set_layout0};
    VkDescriptorSet descriptor_set0;
    CHECK(vkAllocateDescriptorSets(device0, &descriptor_set_allocate_info0, &descriptor_set0));
    VkDescriptorBufferInfo descriptor_buffer_info0 = {.buffer = host_buffer1, .range = VK_WHOLE_SIZE};
    VkWriteDescriptorSet descriptor_writes0[] = {{VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, .dstSet = descriptor_set0,
        .descriptorCount = 1, .descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
        .pBufferInfo = &descriptor_buffer_info0}};
    vkUpdateDescriptorSets(device0, 1, descriptor_writes0, 0, NULL);
    vkCmdBindDescriptorSets(command_buffer1, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline_layout0, 0, 1, &descriptor_set0,
        0, NULL);
    vkCmdPushConstants(command_buffer1, pipeline_layout0, VK_SHADER_STAGE_FRAGMENT_BIT | VK_SHADER_STAGE_COMPUTE_BIT,
        32, 16, (uint32_t[]){0xe8b91f7f, 0x0ee8a98f, 0x5fb8347f, 0xe5b12339});
    vkCmdSetViewport(command_buffer1, 0, 1, &(VkViewport){.width = 1.0f, .height = 1.0f});
    vkCmdSetScissor(command_buffer1, 0, 1, (VkRect2D[]){{{0, 0}, {1, 1}}});
    vkCmdSetStencilReference(command_buffer1, VK_STENCIL_FACE_FRONT_BIT | VK_STENCIL_FACE_BACK_BIT, 0);
    vkCmdSetStencilWriteMask(command_buffer1, VK_STENCIL_FACE_FRONT_BIT | VK_STENCIL_FACE_BACK_BIT, 0);
    VkImageMemoryBarrier image_memory_barrier1 = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .dstAccessMask = VK_ACCESS_COLOR_ATTACHMENT_READ_BIT | VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT,
        .oldLayout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, .newLayout = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL,
        .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED, .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED, .image = image0,
        .subresourceRange = {.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT, .levelCount = 1, .layerCount = 1}};
    vkCmdPipelineBarrier(command_buffer1, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT,
        VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT, 0, 0, NULL, 0, NULL, 1, &image_memory_barrier1);
    VkImageViewCreateInfo image_view_info0 = {VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO, .image = image0,
        .viewType = VK_IMAGE_VIEW_TYPE_2D, .format = VK_FORMAT_R8_UNORM,
        .subresourceRange = {.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT, .levelCount = 1, .layerCount = 1}};
    VkImageView image_view0;
    CHECK(vkCreateImageView(device0, &image_view_info0, NULL, &image_view0));
    VkRenderingAttachmentInfo color_attachments0[] = {{VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
        .imageView = image_view0, .imageLayout = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL}};
    VkRenderingAttachmentInfo depth_attachment0 = {.sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO};
    VkRenderingInfo rendering_info0 = {VK_STRUCTURE_TYPE_RENDERING_INFO, .renderArea = {{0, 0}, {1, 1}},
        .layerCount = 1, .colorAttachmentCount = 1, .pColorAttachments = color_attachments0,
        .pDepthAttachment = &depth_attachment0, .pStencilAttachment = &depth_attachment0};
    PFN_vkCmdBeginRendering vkCmdBeginRendering = LOAD(device0, vkCmdBeginRendering, VERSION(1, 3));
    vkCmdBeginRendering(command_buffer1, &rendering_info0);
    vkCmdDraw(command_buffer1, 3, 1, 0, 0);
    PFN_vkCmdEndRendering vkCmdEndRendering = LOAD(device0, vkCmdEndRendering, VERSION(1, 3));
    vkCmdEndRendering(command_buffer1);
    VkCommandBufferAllocateInfo allocate_info1 = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
        .commandPool = command_pool0, .level = VK_COMMAND_BUFFER_LEVEL_SECONDARY, .commandBufferCount = 1};
    VkCommandBuffer command_buffer2;
    CHECK(vkAllocateCommandBuffers(device0, &allocate_info1, &command_buffer2));
    VkCommandBufferInheritanceInfo inheritance_info0 = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO};
    VkCommandBufferBeginInfo begin_info1 = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
        .pInheritanceInfo = &inheritance_info0};
    CHECK(vkBeginCommandBuffer(command_buffer2, &begin_info1));
    VkImageMemoryBarrier image_memory_barrier2 = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT, .dstAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
        .newLayout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED, .image = image1,
        .subresourceRange = {.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT, .levelCount = 1, .layerCount = 1}};
    vkCmdPipelineBarrier(command_buffer2, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
        VK_PIPELINE_STAGE_TRANSFER_BIT | VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 1, &memory_barrier0, 0, NULL, 1,
        &image_memory_barrier2);

    /* UNDER TEST: step 1.0 */
    VkClearColorValue color0 = {.float32 = {1.0f, 1.0f, 1.0f, 1.0f}};
    VkImageSubresourceRange ranges0[] = {{.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT, .levelCount = 1, .layerCount = 1}};
    vkCmdClearColorImage(command_buffer2, image1, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, &color0, /* rangeCount */ 1,
        ranges0);
    memset(&color0, 0, sizeof color0); /* The driver must have taken its copy. */
    memset(ranges0, 0, sizeof ranges0);
    CHECK(vkEndCommandBuffer(command_buffer2));
    vkCmdExecuteCommands(command_buffer1, 1, &command_buffer2);
    VkMemoryBarrier memory_barrier1 = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_HOST_READ_BIT};
    vkCmdPipelineBarrier(command_buffer1, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_HOST_BIT, 0, 1,
        &memory_barrier1, 0, NULL, 0, NULL);
    CHECK(vkEndCommandBuffer(command_buffer1));

    stage = "execution";
    VkSubmitInfo submit_info1 = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1,
        .pCommandBuffers = &command_buffer1};
    CHECK(vkQueueSubmit(queue0, 1, &submit_info1, fence0));
    CHECK(vkWaitForFences(device0, 1, &fence0, VK_TRUE, UINT64_MAX));
    CHECK(vkResetFences(device0, 1, &fence0));

    stage = "read-back";
    VkCommandBuffer command_buffer3;
    CHECK(vkAllocateCommandBuffers(device0, &allocate_info0, &command_buffer3));
    CHECK(vkBeginCommandBuffer(command_buffer3, &begin_info0));
    vkCmdPipelineBarrier(command_buffer3, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 1,
        &memory_barrier0, 0, NULL, 0, NULL);
    VkImageMemoryBarrier image_memory_barrier3 = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
        .oldLayout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, .newLayout = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
        .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED, .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED, .image = image1,
        .subresourceRange = {.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT, .levelCount = 1, .layerCount = 1}};
    vkCmdPipelineBarrier(command_buffer3, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0,
        NULL, 0, NULL, 1, &image_memory_barrier3);
    VkBufferImageCopy regions1 = {.bufferOffset = 96, .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
        .imageExtent = {1, 1, 1}};
    vkCmdCopyImageToBuffer(command_buffer3, image1, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, host_buffer0, 1, &regions1);
    expect_memory(&memory0, back_guard0, 512, 1,
        (Range[]){{.start = 0, .size = 512, pattern(10226), "the guard after image 0"}});
    vkCmdPipelineBarrier(command_buffer3, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
        VK_PIPELINE_STAGE_HOST_BIT | VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 2, memory_barriers0, 0, NULL, 0, NULL);
    CHECK(vkEndCommandBuffer(command_buffer3));
    VkSubmitInfo submit_info2 = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1,
        .pCommandBuffers = &command_buffer3};
    CHECK(vkQueueSubmit(queue0, 1, &submit_info2, fence0));
    CHECK(vkWaitForFences(device0, 1, &fence0, VK_TRUE, UINT64_MAX));
    CHECK(vkResetFences(device0, 1, &fence0));
    expect_texels(&host_memory0, 96, &part1, 2,
        (const Box[]){{NULL, .x = 0, .y = 0, .width = 1, .height = 1, .first_slice = 0, .slices = 1},
        {&paint0, .x = 0, .y = 0, .width = 1, .height = 1, .first_slice = 0, .slices = 1}});
    VkCommandBuffer command_buffers0[] = {command_buffer0, command_buffer1, command_buffer2, command_buffer3};
    vkFreeCommandBuffers(device0, command_pool0, 4, command_buffers0);
    vkDestroyImageView(device0, image_view0, NULL);
    vkDestroyDescriptorPool(device0, descriptor_pool0, NULL);
    vkDestroyImage(device0, image1, NULL);
    vkDestroyImage(device0, image0, NULL);
    vkFreeMemory(device0, memory0.handle, NULL);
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

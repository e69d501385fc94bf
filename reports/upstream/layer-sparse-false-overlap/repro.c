/*
 * A copy between a sparse and an ordinary buffer in one memory is reported as overlapping
 *
 * Exported on llvmpipe (LLVM 22.1.8, 256 bits), Mesa 26.2.6-1 (LLVM 22.1.8)
 * with VK_LAYER_KHRONOS_validation 1.4.364, which the loader must be able to find
 *
 *     memory 0 of 65536 bytes
 *     buffer 0 of 16 bytes, bound at 0 in memory 0
 *     buffer 1 of 65536 bytes, bytes 0-65535 bound at 0 in memory 0, flags=SPARSE_BINDING
 *     vkCmdCopyBuffer(srcBuffer=buffer 0, dstBuffer=buffer 1, pRegions=[{srcOffset=8, dstOffset=0, size=4}])
 *
 * The commands are marked "UNDER TEST", from line 601 on. The rest prepares and checks.
 *
 *     cc repro.c -lvulkan -o repro
 *     ./repro [index of the physical device]
 *
 * Exit status:   1  the bug shows: a missing or false message, a crash, a hang or a lost device
 *                0  it does not
 *              125  the device lacks something that the case needs
 *                2  another Vulkan call failed
 */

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
#define PERIOD 262139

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

static void watch_for_death(void)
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

static uint64_t larger(uint64_t one, uint64_t other)
{
    return one > other ? one : other;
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
    printf("layer, %s: %s\n    %s\n", step ? step : stage, id, data->pMessage);
    if (!step)
        return VK_FALSE;
    bool error = severity >= VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT;
    messages = realloc(messages, (message_count + 1) * sizeof *messages);
    REQUIRE(messages, "the host is out of memory");
    messages[message_count++] = (Message){strdup(id), step, error};
    return VK_FALSE;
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
    wanted[info.enabledExtensionCount++] = "VK_EXT_validation_features";
    info.pNext = &(VkValidationFeaturesEXT){
        .sType = VK_STRUCTURE_TYPE_VALIDATION_FEATURES_EXT,
        .enabledValidationFeatureCount = 1,
        .pEnabledValidationFeatures = &(VkValidationFeatureEnableEXT){VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT},
    };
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

static VkQueue sparse_queue(VkDevice device)
{
    VkQueue queue;
    uint32_t index = 0;
    while (index < family_count && !(families[index].queueFlags & VK_QUEUE_SPARSE_BINDING_BIT))
        index++;
    REQUIRE(index < family_count, "needs a queue for sparse binding");
    vkGetDeviceQueue(device, index, 0, &queue);
    return queue;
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

/* Bytes that repeat endlessly. */
typedef struct { const uint8_t *cycle; size_t period, phase; } Run;

/* First contents are cut from this. Its period is prime, so misplaced data matches at no likely distance. */
static Run pattern(size_t phase)
{
    static uint8_t bytes[PERIOD];
    static bool ready;
    for (uint32_t i = 0; !ready && i < PERIOD; i++) {
        uint32_t word = (i / 4 + 1) * 0x9e3779b1u;
        word = (word ^ word >> 15) * 0x85ebca77u;
        bytes[i] = (uint8_t)((word ^ word >> 13) >> i % 4 * 8);
    }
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

static void run_case(void)
{
    open_instance(VERSION(1, 4));
    const uint32_t family = need_family(0, VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT, 1);
    VkDevice device0 = create_device(&(VkPhysicalDeviceFeatures){.sparseBinding = VK_TRUE});
    VkFence fence0;
    CHECK(vkCreateFence(device0, &(VkFenceCreateInfo){.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO}, NULL, &fence0));

    stage = "set-up";
    VkBuffer buffer0;
    CHECK(vkCreateBuffer(device0, &(VkBufferCreateInfo){
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .size = 16,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT,
    }, NULL, &buffer0));
    VkBuffer buffer1;
    CHECK(vkCreateBuffer(device0, &(VkBufferCreateInfo){
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .flags = VK_BUFFER_CREATE_SPARSE_BINDING_BIT,
        .size = 65536,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT,
    }, NULL, &buffer1));
    VkMemoryRequirements needs0;
    vkGetBufferMemoryRequirements(device0, buffer0, &needs0);
    VkMemoryRequirements needs1;
    vkGetBufferMemoryRequirements(device0, buffer1, &needs1);
    Memory memory0 = allocate(device0, /* staged */ false, VK_NULL_HANDLE, &(VkMemoryAllocateInfo){
        .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
        .allocationSize = larger(65536, needs0.size),
        .memoryTypeIndex = best_type(needs0.memoryTypeBits & needs1.memoryTypeBits, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT),
    });
    CHECK(vkBindBufferMemory(device0, buffer0, memory0.handle, 0));
    REQUIRE(65536 % larger(needs1.alignment, 1) == 0, "needs a finer sparse block size");
    VkQueue queue0;
    vkGetDeviceQueue(device0, family, 0, &queue0);
    CHECK(vkQueueBindSparse(sparse_queue(device0), 1, &(VkBindSparseInfo){
        .sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO,
        .bufferBindCount = 1,
        .pBufferBinds = &(VkSparseBufferMemoryBindInfo){
            .buffer = buffer1,
            .bindCount = 1,
            .pBinds = (VkSparseMemoryBind[]){{.size = 65536, .memory = memory0.handle}},
        },
    }, fence0));
    CHECK(vkWaitForFences(device0, 1, (VkFence[]){fence0}, VK_TRUE, UINT64_MAX));
    CHECK(vkResetFences(device0, 1, (VkFence[]){fence0}));
    staging_family = family;
    seed_memory(&memory0, 0, 65536, pattern(4518));

    stage = "recording";
    VkCommandPool command_pool0;
    CHECK(vkCreateCommandPool(device0, &(VkCommandPoolCreateInfo){
        .sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
        .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT,
        .queueFamilyIndex = family,
    }, NULL, &command_pool0));
    VkCommandBuffer command_buffer0;
    CHECK(vkAllocateCommandBuffers(device0, &(VkCommandBufferAllocateInfo){
        .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
        .commandPool = command_pool0,
        .commandBufferCount = 1,
    }, &command_buffer0));
    CHECK(vkBeginCommandBuffer(command_buffer0,
        &(VkCommandBufferBeginInfo){.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO}));

    /* UNDER TEST: step 0 */
    VkBufferCopy regions0[] = {{.srcOffset = 8, .size = 4}};
    step = "step 0";
    vkCmdCopyBuffer(command_buffer0, buffer0, buffer1, /* regionCount */ 1, regions0);
    step = NULL;
    memset(regions0, 0, sizeof regions0); /* The driver must have taken its copy. */
    const VkMemoryBarrier memory_barriers0[] = {{
        .sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,
        .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_HOST_READ_BIT,
    }};
    vkCmdPipelineBarrier(command_buffer0, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_HOST_BIT, 0, 1,
        memory_barriers0, 0, NULL, 0, NULL);
    CHECK(vkEndCommandBuffer(command_buffer0));

    stage = "execution";
    step = "submission";
    CHECK(vkQueueSubmit(queue0, 1, &(VkSubmitInfo){
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
        .commandBufferCount = 1,
        .pCommandBuffers = (VkCommandBuffer[]){command_buffer0},
    }, fence0));
    step = NULL;
    step = "submission";
    CHECK(vkWaitForFences(device0, 1, (VkFence[]){fence0}, VK_TRUE, UINT64_MAX));
    step = NULL;
    step = "submission";
    CHECK(vkResetFences(device0, 1, (VkFence[]){fence0}));
    step = NULL;

    stage = "read-back";
    vkFreeCommandBuffers(device0, command_pool0, 1, (VkCommandBuffer[]){command_buffer0});
    vkDestroyBuffer(device0, buffer1, NULL);
    vkDestroyBuffer(device0, buffer0, NULL);
    vkFreeMemory(device0, memory0.handle, NULL);

    stage = "judging the messages";
    expect_no_other_message("step 0", (const char *[]){
        "VUID-vkCmdClearDepthStencilImage-image-00009",
        "VUID-vkCmdClearAttachments-pAttachments-07270",
        NULL,
    }, NULL);
    expect_no_other_message("submission", (const char *[]){
        "VUID-vkCmdClearDepthStencilImage-image-00009",
        "VUID-vkCmdClearAttachments-pAttachments-07270",
        NULL,
    }, (const char *[]){
        "VUID-VkBufferCopy-",
        "VUID-VkBufferCopy2-",
        "VUID-VkClearAttachment-",
        "VUID-VkClearDepthStencilValue-",
        "VUID-VkCopyBufferInfo2-",
        "VUID-VkCopyDeviceMemoryInfoKHR-",
        "VUID-VkDeviceAddressRangeKHR-",
        "VUID-VkDeviceMemoryCopyKHR-",
        "VUID-VkImageSubresourceRange-",
        "VUID-vkCmdClearAttachments-",
        "VUID-vkCmdClearColorImage-",
        "VUID-vkCmdClearDepthStencilImage-",
        "VUID-vkCmdCopyBuffer-",
        "VUID-vkCmdCopyBuffer2-",
        "VUID-vkCmdCopyMemoryKHR-",
        "VUID-vkCmdFillBuffer-",
        "VUID-vkCmdFillMemoryKHR-",
        "VUID-vkCmdUpdateBuffer-",
        "VUID-vkCmdUpdateMemoryKHR-",
        NULL,
    });
}

int main(int argc, char **argv)
{
    char *rest = "";
    device_index = argc > 1 ? (uint32_t)strtoul(argv[1], &rest, 10) : 0;
    setvbuf(stdout, NULL, _IOLBF, 0);
    if (argc > 2 || *rest)
        finish(OTHER_ERROR, "usage: %s [index of the physical device]", argv[0]);
    watch_for_death();
    run_case();
    if (failures)
        finish(BUG_SHOWS, "The bug shows.");
    finish(NO_BUG, "The bug does not show.");
}

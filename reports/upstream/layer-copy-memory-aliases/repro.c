/*
 * Ranges that share memory at different addresses may overlap unreported
 *
 * Exported on Vulkan Mock Device, Branch: --unknown-- Tag Info: --unknown--
 * with VK_LAYER_KHRONOS_validation 1.4.364, which the loader must be able to find
 *
 *     memory 0 of 65536 bytes
 *     buffer 0 of 16 bytes, bound at 0 in memory 0, usage=TRANSFER_SRC|TRANSFER_DST|SHADER_DEVICE_ADDRESS
 *     buffer 1 of 65536 bytes, bytes 0-65535 bound at 0 in memory 0, usage=TRANSFER_SRC|TRANSFER_DST|SHADER_DEVICE_ADDRESS, flags=SPARSE_BINDING
 *     vkCmdCopyMemoryKHR(pRegions=[{srcRange={address=buffer 0 + 0, size=4}, dstRange={address=buffer 1 + 0, size=4}}])
 *
 * The commands are marked "UNDER TEST", from line 551 on. The rest prepares and checks.
 * The commands are recorded under the layer, and submitted only to the null driver.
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

#ifndef VK_KHR_device_address_commands
#define VK_STRUCTURE_TYPE_DEVICE_MEMORY_COPY_KHR ((VkStructureType)1000318000)
#define VK_STRUCTURE_TYPE_COPY_DEVICE_MEMORY_INFO_KHR ((VkStructureType)1000318001)
#define VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DEVICE_ADDRESS_COMMANDS_FEATURES_KHR ((VkStructureType)1000318006)
typedef VkFlags VkAddressCommandFlagsKHR;
typedef struct {
    VkStructureType sType;
    void *pNext;
    VkBool32 deviceAddressCommands;
} VkPhysicalDeviceDeviceAddressCommandsFeaturesKHR;
typedef struct { VkDeviceAddress address; VkDeviceSize size; } VkDeviceAddressRangeKHR;
typedef struct {
    VkStructureType sType;
    const void *pNext;
    VkDeviceAddressRangeKHR srcRange;
    VkAddressCommandFlagsKHR srcFlags;
    VkDeviceAddressRangeKHR dstRange;
    VkAddressCommandFlagsKHR dstFlags;
} VkDeviceMemoryCopyKHR;
typedef struct {
    VkStructureType sType;
    const void *pNext;
    uint32_t regionCount;
    const VkDeviceMemoryCopyKHR *pRegions;
} VkCopyDeviceMemoryInfoKHR;
typedef void (VKAPI_PTR *PFN_vkCmdFillMemoryKHR)(VkCommandBuffer commandBuffer,
    const VkDeviceAddressRangeKHR *pDstRange, VkAddressCommandFlagsKHR dstFlags, uint32_t data);
typedef void (VKAPI_PTR *PFN_vkCmdUpdateMemoryKHR)(VkCommandBuffer commandBuffer,
    const VkDeviceAddressRangeKHR *pDstRange, VkAddressCommandFlagsKHR dstFlags, VkDeviceSize dataSize, const void *pData);
typedef void (VKAPI_PTR *PFN_vkCmdCopyMemoryKHR)(VkCommandBuffer commandBuffer,
    const VkCopyDeviceMemoryInfoKHR *pCopyMemoryInfo);
#endif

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

/* The first ID is the rule that must be reported. Any of the others will do in its place. */
static void expect_message(const char *const *steps, const char *const *ids)
{
    for (size_t i = 0; i < message_count; i++)
        if (among(messages[i].step, steps, false) && among(messages[i].id, ids, false))
            return;
    printf("FAIL: %s: required %s, but the layer did not report it\n", steps[0], ids[0]);
    failures++;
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
    (void)size, (void)names; /* The null driver takes any feature, though it reports few. */
    header->pNext = feature_chain;
    feature_chain = wanted;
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
        if (has != wanted)
            continue; /* Which rules are broken can depend on what the family lacks. */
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

/* A function that the loader need not export. Before it is core, it has the suffix KHR. */
#define LOAD(device, name, core) ((PFN_##name)load_function(device, version < (core) ? #name "KHR" : #name))
static PFN_vkVoidFunction load_function(VkDevice device, const char *name)
{
    PFN_vkVoidFunction function = vkGetDeviceProcAddr(device, name);
    REQUIRE(function, "needs %s", name);
    return function;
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
    REQUIRE(version >= VERSION(1, 3), "needs Vulkan 1.3");
    REQUIRE(strcmp(properties.deviceName, "Vulkan Mock Device") == 0,
        "these commands may only be submitted to the null driver");
    const uint32_t family = need_family(0, VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT, 1);
    REQUIRE(VK_API_VERSION_PATCH(layer_version) >= 346, "needs a newer layer");
    if (version < VERSION(1, 2))
        need_extension("VK_KHR_buffer_device_address");
    need_extension("VK_KHR_device_address_commands");
    static VkPhysicalDeviceBufferDeviceAddressFeatures device0_features0 = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_BUFFER_DEVICE_ADDRESS_FEATURES,
        .bufferDeviceAddress = VK_TRUE,
    };
    need_features(&device0_features0, sizeof device0_features0, "bufferDeviceAddress");
    static VkPhysicalDeviceDeviceAddressCommandsFeaturesKHR device0_features1 = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DEVICE_ADDRESS_COMMANDS_FEATURES_KHR,
        .deviceAddressCommands = VK_TRUE,
    };
    need_features(&device0_features1, sizeof device0_features1, "deviceAddressCommands");
    VkDevice device0 = create_device(&(VkPhysicalDeviceFeatures){.sparseBinding = VK_TRUE});
    VkFence fence0;
    CHECK(vkCreateFence(device0, &(VkFenceCreateInfo){.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO}, NULL, &fence0));

    stage = "set-up";
    VkBuffer buffer0;
    CHECK(vkCreateBuffer(device0, &(VkBufferCreateInfo){
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .size = 16,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT,
    }, NULL, &buffer0));
    VkBuffer buffer1;
    CHECK(vkCreateBuffer(device0, &(VkBufferCreateInfo){
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .flags = VK_BUFFER_CREATE_SPARSE_BINDING_BIT,
        .size = 65536,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT,
    }, NULL, &buffer1));
    VkMemoryRequirements needs0;
    vkGetBufferMemoryRequirements(device0, buffer0, &needs0);
    VkMemoryRequirements needs1;
    vkGetBufferMemoryRequirements(device0, buffer1, &needs1);
    Memory memory0 = allocate(device0, &(VkMemoryAllocateInfo){
        .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
        .pNext = &(VkMemoryAllocateFlagsInfo){
            .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
            .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT,
        },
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
    PFN_vkGetBufferDeviceAddress vkGetBufferDeviceAddress = LOAD(device0, vkGetBufferDeviceAddress, VERSION(1, 2));
    step = "step 0";
    VkDeviceAddress buffer_device_address0 = vkGetBufferDeviceAddress(device0,
        &(VkBufferDeviceAddressInfo){.sType = VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, .buffer = buffer0});
    step = NULL;
    step = "step 0";
    VkDeviceAddress buffer_device_address1 = vkGetBufferDeviceAddress(device0,
        &(VkBufferDeviceAddressInfo){.sType = VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, .buffer = buffer1});
    step = NULL;

    /* UNDER TEST: step 0 */
    PFN_vkCmdCopyMemoryKHR vkCmdCopyMemoryKHR = LOAD(device0, vkCmdCopyMemoryKHR, VERSION(1, 0));
    VkDeviceMemoryCopyKHR regions0[] = {{
        .sType = VK_STRUCTURE_TYPE_DEVICE_MEMORY_COPY_KHR,
        .srcRange = {.address = buffer_device_address0, .size = 4},
        .dstRange = {.address = buffer_device_address1, .size = 4},
    }};
    VkCopyDeviceMemoryInfoKHR copyMemoryInfo0 = {
        .sType = VK_STRUCTURE_TYPE_COPY_DEVICE_MEMORY_INFO_KHR,
        .regionCount = 1,
        .pRegions = regions0,
    };
    step = "step 0";
    vkCmdCopyMemoryKHR(command_buffer0, &copyMemoryInfo0);
    step = NULL;
    memset(regions0, 0, sizeof regions0); /* The driver must have taken its copy. */
    memset(&copyMemoryInfo0, 0, sizeof copyMemoryInfo0);
    CHECK(vkEndCommandBuffer(command_buffer0));

    stage = "execution";
    step = "submission";
    CHECK(vkQueueSubmit(queue0, 1, &(VkSubmitInfo){
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
        .commandBufferCount = 1,
        .pCommandBuffers = (VkCommandBuffer[]){command_buffer0},
    }, VK_NULL_HANDLE));
    step = NULL;
    step = "submission";
    CHECK(vkQueueWaitIdle(queue0));
    step = NULL;

    stage = "clean-up";
    vkFreeCommandBuffers(device0, command_pool0, 1, (VkCommandBuffer[]){command_buffer0});
    vkDestroyBuffer(device0, buffer1, NULL);
    vkDestroyBuffer(device0, buffer0, NULL);
    vkFreeMemory(device0, memory0.handle, NULL);

    stage = "judging the messages";
    expect_message((const char *[]){"step 0", "submission", NULL}, (const char *[]){
        "VUID-VkCopyDeviceMemoryInfoKHR-srcRange-13015",
        "VUID-vkCmdCopyMemoryKHR-pCopyMemoryInfo-parameter",
        NULL,
    });
    expect_no_other_message("step 0", (const char *[]){
        "VUID-VkCopyDeviceMemoryInfoKHR-srcRange-13015",
        "VUID-vkCmdCopyMemoryKHR-pCopyMemoryInfo-parameter",
        "VUID-vkCmdClearDepthStencilImage-image-00009",
        "VUID-vkCmdClearAttachments-pAttachments-07270",
        NULL,
    }, (const char *[]){"VUID-", NULL});
    expect_no_other_message("submission", (const char *[]){
        "VUID-VkCopyDeviceMemoryInfoKHR-srcRange-13015",
        "VUID-vkCmdCopyMemoryKHR-pCopyMemoryInfo-parameter",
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

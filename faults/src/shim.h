/* What every part of the wrapper shares: its configuration, the wrapped library and the hooks. */
#pragma once
#define VK_NO_PROTOTYPES
#define VK_ENABLE_BETA_EXTENSIONS
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan.h>

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define COUNT(array) (sizeof(array) / sizeof *(array))
#define EACH(item, array, count) for (__typeof__(&*(array)) item = (array); item < (array) + (count); item++)
#define KiB 1024ull
#define MiB (1024 * KiB)

static inline uint64_t round_down(uint64_t value, uint64_t step) { return value - value % step; }
static inline uint64_t round_up(uint64_t value, uint64_t step) { return round_down(value + step - 1, step); }

/* ---- Configuration (config.c) ---- */

/* The value of the line "key=value", "" for the bare line "key", or NULL. */
const char *setting(const char *key);
/* The path of a file in this copy's folder. It lasts until the next call. */
const char *beside_library(const char *name);

/* A switch that other code tests as a flag. The Python package reads these declarations. */
#define OPTION(name, description) \
    bool name;                    \
    __attribute__((constructor)) static void read_##name(void) { name = setting(#name); }

extern bool dry_run, discrete, vulkan10, portability, two_gpus;

/* Ends the process because the application did what real hardware would not survive. */
__attribute__((noreturn, format(printf, 1, 2))) void refuse(const char *format, ...);
__attribute__((noreturn)) void segfault(void);
void chat(const char *where);

/* ---- What goes wrong on GPUs (gpu_switches.c, queues.c) ---- */

extern bool log_memory;
__attribute__((format(printf, 1, 2))) void log_event(const char *format, ...);
bool recovering(void);
bool refuses_allocation(VkDeviceSize size);
void lose_device(void);

/* ---- The wrapped library (entry.c) ---- */

/* clang-format off */
#define INSTANCE_FUNCTIONS(X)                                                                              \
    X(DestroyInstance) X(EnumeratePhysicalDevices) X(EnumeratePhysicalDeviceGroups) X(CreateDevice)        \
    X(GetDeviceProcAddr) X(EnumerateDeviceExtensionProperties) X(GetPhysicalDeviceFeatures2)               \
    X(GetPhysicalDeviceProperties) X(GetPhysicalDeviceProperties2) X(GetPhysicalDeviceFormatProperties)    \
    X(GetPhysicalDeviceMemoryProperties) X(GetPhysicalDeviceMemoryProperties2)                             \
    X(GetPhysicalDeviceQueueFamilyProperties) X(GetPhysicalDeviceQueueFamilyProperties2)                   \
    X(CreateDebugUtilsMessengerEXT) X(DestroyDebugUtilsMessengerEXT)

#define DEVICE_FUNCTIONS(X)                                                                                \
    X(DestroyDevice) X(GetDeviceQueue) X(GetDeviceQueue2) X(QueueSubmit) X(QueueSubmit2) X(QueueBindSparse)\
    X(QueueWaitIdle) X(DeviceWaitIdle) X(WaitForFences) X(GetFenceStatus) X(WaitSemaphores)                \
    X(AllocateMemory) X(FreeMemory) X(MapMemory) X(MapMemory2) X(UnmapMemory) X(UnmapMemory2)              \
    X(FlushMappedMemoryRanges) X(InvalidateMappedMemoryRanges)                                             \
    X(CreateBuffer) X(DestroyBuffer) X(GetBufferDeviceAddress) X(CreateImage) X(CreateImageView)           \
    X(GetBufferMemoryRequirements) X(GetBufferMemoryRequirements2) X(GetDeviceBufferMemoryRequirements)    \
    X(GetImageMemoryRequirements) X(GetImageMemoryRequirements2) X(GetDeviceImageMemoryRequirements)       \
    X(BindBufferMemory) X(BindBufferMemory2) X(BindImageMemory) X(BindImageMemory2)                        \
    X(CreateGraphicsPipelines) X(CreateComputePipelines) X(CreateRenderPass) X(CreateRenderPass2)          \
    X(DestroyRenderPass) X(CreateFramebuffer) X(CreateCommandPool) X(AllocateCommandBuffers)               \
    X(BeginCommandBuffer) X(EndCommandBuffer) X(CmdExecuteCommands)                                        \
    X(CmdFillBuffer) X(CmdUpdateBuffer) X(CmdCopyBuffer) X(CmdCopyBuffer2)                                 \
    X(CmdFillMemoryKHR) X(CmdUpdateMemoryKHR) X(CmdCopyMemoryKHR)                                          \
    X(CmdCopyBufferToImage) X(CmdCopyBufferToImage2) X(CmdCopyImageToBuffer) X(CmdCopyImageToBuffer2)      \
    X(CmdClearColorImage) X(CmdClearDepthStencilImage) X(CmdClearAttachments)                              \
    X(CmdBeginRenderPass) X(CmdBeginRenderPass2) X(CmdNextSubpass) X(CmdNextSubpass2)                      \
    X(CmdEndRenderPass) X(CmdEndRenderPass2) X(CmdBeginRendering) X(CmdEndRendering)                       \
    X(CmdSetRenderingAttachmentLocations) X(CmdBeginConditionalRenderingEXT)                               \
    X(CmdEndConditionalRenderingEXT) X(CmdPipelineBarrier) X(CmdPipelineBarrier2)                          \
    X(CmdSetEvent) X(CmdSetEvent2) X(CmdBindPipeline) X(CmdBindDescriptorSets) X(CmdPushConstants)         \
    X(CmdSetViewport) X(CmdSetScissor)                                                                     \
    X(CmdDraw) X(CmdDrawIndexed) X(CmdDispatch) X(CmdDispatchIndirect)                                     \
    X(CmdWaitEvents) X(CmdWaitEvents2) X(CmdCopyImage) X(CmdCopyImage2) X(CmdBlitImage) X(CmdBlitImage2)   \
    X(CmdResolveImage) X(CmdResolveImage2) X(AllocateDescriptorSets) X(UpdateDescriptorSets)               \
    X(CmdPushDescriptorSet) X(CreateQueryPool) X(CmdBeginQuery) X(CmdEndQuery) X(CmdBindVertexBuffers)     \
    X(CmdSetViewportWithCount) X(CmdSetDepthBias) X(CmdSetDepthBiasEnable) X(CmdSetBlendConstants)         \
    X(CmdSetStencilReference) X(CmdSetStencilTestEnable) X(CmdSetDepthTestEnable)                          \
    X(CmdSetDepthWriteEnable) X(CmdSetRasterizerDiscardEnable) X(DestroyImage)                             \
    X(CreateEvent) X(DestroyEvent) X(GetEventStatus) X(SetEvent) X(ResetEvent) X(CmdResetEvent)

/* One table serves every device: the wrapped libraries give all their devices the same functions. */
extern struct Real {
#define X(name) PFN_vk##name name;
    X(CreateInstance) X(EnumerateInstanceExtensionProperties) INSTANCE_FUNCTIONS(X) DEVICE_FUNCTIONS(X)
#undef X
} real;
/* clang-format on */

void load_instance_functions(VkInstance instance);
void load_device_functions(VkDevice device);

/* Defines the replacement for vk<name>, and for its KHR and EXT aliases. */
void add_hook(const char *name, PFN_vkVoidFunction function);
#define HOOK(result, name, ...)                                 \
    static result hook_##name(__VA_ARGS__);                     \
    __attribute__((constructor)) static void add_##name(void) { \
        PFN_vk##name checked = hook_##name;                     \
        add_hook("vk" #name, (PFN_vkVoidFunction)checked);      \
    }                                                           \
    static result hook_##name(__VA_ARGS__)

/* The structure of this type in a pNext chain, or NULL. */
static inline void *chained(const void *chain, VkStructureType type) {
    const VkBaseInStructure *item = chain;
    while (item && item->sType != type) item = item->pNext;
    return (void *)item;
}

static inline void *duplicate(const void *bytes, size_t size) {
    return memcpy(malloc(size + 1), bytes, size);
}

/* ---- The "discrete" personality (memory.c, queues.c) ---- */

enum { DEVICE_LOCAL_TYPE, COHERENT_TYPE, CACHED_TYPE, MEMORY_TYPES };
enum { ATOM_SIZE = 256, BUFFER_ALIGNMENT = 256, GRANULARITY = 4096, MAX_ALLOCATIONS = 4096, FAMILIES = 3 };
enum { TRANSFER_FAMILY = 2 };
extern const VkQueueFamilyProperties families[FAMILIES];

/* ---- The "portability" personality (physical.c) ---- */

VkResult create_portable_device(VkPhysicalDevice gpu, VkDeviceCreateInfo info,
                                const VkAllocationCallbacks *allocator, VkDevice *device);
void check_portable_image(const VkImageCreateInfo *info);

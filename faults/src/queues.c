/* Devices and queues: the families of the "discrete" personality, submitting and waiting. */
#include "fault.h"
#include <unistd.h>
#include <vulkan/vk_icd.h>

const VkQueueFamilyProperties families[FAMILIES] = {
    {GRAPHICS | COMPUTE | VK_QUEUE_TRANSFER_BIT, 2, 0, {1, 1, 1}},
    {COMPUTE | VK_QUEUE_TRANSFER_BIT, 1, 0, {1, 1, 1}},
    {VK_QUEUE_TRANSFER_BIT, 1, 0, {4, 4, 2}},
};

OPTION(whole_levels, "With discrete, the queue family for transfers copies only whole levels of images")

/* A queue of the "discrete" personality. All of a device's queues feed its one real queue. */
typedef struct {
    VK_LOADER_DATA loader;
    VkQueue real;
    uint32_t family;
} Queue;

typedef struct {
    Queue queues[FAMILIES][2];
} Device;

static pthread_mutex_t funnel = PTHREAD_MUTEX_INITIALIZER;
static uint32_t failure; /* HANG or LOSE_DEVICE, from its submission until the next vkCreateDevice */

void lose_device(void) {
    if (failure != LOSE_DEVICE) log_event("reset\n");
    failure = LOSE_DEVICE;
}

static bool has_maintenance11(VkPhysicalDevice gpu) {
    uint32_t count = 0;
    if (vulkan10) return false;
    real.EnumerateDeviceExtensionProperties(gpu, NULL, &count, NULL);
    VkExtensionProperties all[count + 1];
    real.EnumerateDeviceExtensionProperties(gpu, NULL, &count, all);
    EACH(extension, all, count)
        if (!strcmp(extension->extensionName, VK_KHR_MAINTENANCE_11_EXTENSION_NAME)) return true;
    return false;
}

/* A device that supports maintenance11 must not restrict it. */
static VkExtent3D transfer_granularity(VkPhysicalDevice gpu) {
    if (has_maintenance11(gpu)) return (VkExtent3D){1, 1, 1};
    return whole_levels ? (VkExtent3D){0} : families[TRANSFER_FAMILY].minImageTransferGranularity;
}

static Abilities abilities_of(VkPhysicalDevice gpu, const VkDeviceCreateInfo *info) {
    const VkPhysicalDeviceMaintenance10FeaturesKHR *ten =
        chained(info, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_10_FEATURES_KHR);
    const VkPhysicalDeviceMaintenance11FeaturesKHR *eleven =
        chained(info, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_11_FEATURES_KHR);
    return (Abilities){transfer_granularity(gpu), ten && ten->maintenance10, eleven && eleven->maintenance11};
}

static VkQueueFamilyProperties describe_family(VkPhysicalDevice gpu, uint32_t index) {
    VkQueueFamilyProperties actual, family = families[index];
    real.GetPhysicalDeviceQueueFamilyProperties(gpu, &(uint32_t){1}, &actual);
    family.timestampValidBits = actual.timestampValidBits;
    if (index == 0) family.queueFlags |= actual.queueFlags & VK_QUEUE_SPARSE_BINDING_BIT;
    if (index == TRANSFER_FAMILY) family.minImageTransferGranularity = transfer_granularity(gpu);
    return family;
}

HOOK(void, GetPhysicalDeviceQueueFamilyProperties, VkPhysicalDevice gpu, uint32_t *count,
     VkQueueFamilyProperties *out) {
    if (!discrete) return real.GetPhysicalDeviceQueueFamilyProperties(gpu, count, out);
    *count = out ? MIN(*count, FAMILIES) : FAMILIES;
    for (uint32_t i = 0; out && i < *count; i++) out[i] = describe_family(gpu, i);
}

HOOK(void, GetPhysicalDeviceQueueFamilyProperties2, VkPhysicalDevice gpu, uint32_t *count,
     VkQueueFamilyProperties2 *out) {
    if (!discrete) return real.GetPhysicalDeviceQueueFamilyProperties2(gpu, count, out);
    *count = out ? MIN(*count, FAMILIES) : FAMILIES;
    for (uint32_t i = 0; out && i < *count; i++) {
        real.GetPhysicalDeviceQueueFamilyProperties2(gpu, &(uint32_t){1}, &out[i]);
        out[i].queueFamilyProperties = describe_family(gpu, i);
    }
}

static void make_queues(VkDevice handle, const VkDeviceCreateInfo *info) {
    Device *device = RENEW(Device, handle);
    VkQueue only;
    real.GetDeviceQueue(handle, 0, 0, &only);
    EACH(wanted, info->pQueueCreateInfos, info->queueCreateInfoCount) {
        uint32_t family = wanted->queueFamilyIndex;
        if (family >= FAMILIES || wanted->queueCount > families[family].queueCount)
            refuse("queue family %u does not have %u queues", family, wanted->queueCount);
        EACH(queue, device->queues[family], wanted->queueCount)
            *queue = (Queue){{ICD_LOADER_MAGIC}, only, family};
    }
}

HOOK(VkResult, CreateDevice, VkPhysicalDevice gpu, const VkDeviceCreateInfo *info,
     const VkAllocationCallbacks *allocator, VkDevice *device) {
    chat("vkCreateDevice");
    if (recovering()) return VK_ERROR_INITIALIZATION_FAILED;
    VkDeviceCreateInfo passed = *info;
    VkDeviceQueueCreateInfo one = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1,
                                   .pQueuePriorities = &(float){1}};
    if (discrete) {
        passed.queueCreateInfoCount = 1;
        passed.pQueueCreateInfos = &one;
    }
    VkResult result = portability ? create_portable_device(gpu, passed, allocator, device)
                                  : real.CreateDevice(gpu, &passed, allocator, device);
    if (result != VK_SUCCESS) return result;
    failure = 0;
    load_device_functions(*device);
    FIND(Creator, *device)->thread = pthread_self();
    if (discrete) make_queues(*device, info);
    if (discrete) *FIND(Abilities, *device) = abilities_of(gpu, info);
    return result;
}

HOOK(void, GetDeviceQueue, VkDevice handle, uint32_t family, uint32_t index, VkQueue *out) {
    if (!discrete) return real.GetDeviceQueue(handle, family, index, out);
    Device *device = FIND(Device, handle);
    if (family >= FAMILIES || index >= 2 || !device->queues[family][index].real)
        refuse("queue %u of family %u was not created", index, family);
    *out = (VkQueue)&device->queues[family][index];
}

HOOK(void, GetDeviceQueue2, VkDevice device, const VkDeviceQueueInfo2 *info, VkQueue *out) {
    if (discrete) hook_GetDeviceQueue(device, info->queueFamilyIndex, info->queueIndex, out);
    else real.GetDeviceQueue2(device, info, out);
}

void need_queue(const Recording *cb, VkQueueFlags any_of, const char *command) {
    if (discrete && !(families[cb->family].queueFlags & any_of))
        refuse("queue family %u does not support %s", cb->family, command);
}

static VkQueue enter(VkQueue queue) {
    if (!discrete) return queue;
    pthread_mutex_lock(&funnel);
    return ((Queue *)queue)->real;
}

static VkResult leave(VkResult result) {
    if (discrete) pthread_mutex_unlock(&funnel);
    return result;
}

/* Whether the command buffer goes on to the real queue. */
static bool admit(VkQueue queue, VkCommandBuffer handle, uint32_t position) {
    Recording *cb = FIND(Recording, handle);
    if (discrete && cb->family != ((Queue *)queue)->family)
        refuse("a command buffer of queue family %u was submitted to another family", cb->family);
    if (cb->misbehaviour == CRASH_SUBMITTING) segfault();
    if (cb->misbehaviour == LOSE_DEVICE) lose_device();
    if (cb->misbehaviour) failure = cb->misbehaviour;
    Submit call = {cb, NULL, position};
    OFFER(Submit, &call);
    cb->submissions++;
    return !call.skip;
}

HOOK(VkResult, QueueSubmit, VkQueue queue, uint32_t count, const VkSubmitInfo *given, VkFence fence) {
    chat("vkQueueSubmit");
    if (failure == LOSE_DEVICE) return VK_ERROR_DEVICE_LOST;
    VkSubmitInfo *batches = duplicate(given, count * sizeof *given);
    EACH(batch, batches, count) {
        VkCommandBuffer *kept = calloc(batch->commandBufferCount + 1, sizeof *kept);
        uint32_t kept_count = 0;
        for (uint32_t i = 0; i < batch->commandBufferCount; i++)
            if (admit(queue, batch->pCommandBuffers[i], i)) kept[kept_count++] = batch->pCommandBuffers[i];
        batch->pCommandBuffers = kept;
        batch->commandBufferCount = kept_count;
    }
    VkResult result = leave(real.QueueSubmit(enter(queue), count, batches, fence));
    unmute();
    EACH(batch, batches, count) free((void *)batch->pCommandBuffers);
    free(batches);
    return result;
}

HOOK(VkResult, QueueSubmit2, VkQueue queue, uint32_t count, const VkSubmitInfo2 *given, VkFence fence) {
    chat("vkQueueSubmit2");
    if (failure == LOSE_DEVICE) return VK_ERROR_DEVICE_LOST;
    VkSubmitInfo2 *batches = duplicate(given, count * sizeof *given);
    EACH(batch, batches, count) {
        const VkCommandBufferSubmitInfo *all = batch->pCommandBufferInfos;
        VkCommandBufferSubmitInfo *kept = calloc(batch->commandBufferInfoCount + 1, sizeof *kept);
        uint32_t kept_count = 0;
        for (uint32_t i = 0; i < batch->commandBufferInfoCount; i++)
            if (admit(queue, all[i].commandBuffer, i)) kept[kept_count++] = all[i];
        batch->pCommandBufferInfos = kept;
        batch->commandBufferInfoCount = kept_count;
    }
    VkResult result = leave(real.QueueSubmit2(enter(queue), count, batches, fence));
    unmute();
    EACH(batch, batches, count) free((void *)batch->pCommandBufferInfos);
    free(batches);
    return result;
}

HOOK(VkResult, QueueBindSparse, VkQueue queue, uint32_t count, const VkBindSparseInfo *binds, VkFence fence) {
    if (discrete && ((Queue *)queue)->family != 0) refuse("only queue family 0 supports vkQueueBindSparse");
    return leave(real.QueueBindSparse(enter(queue), count, binds, fence));
}

static VkResult after_waiting(VkResult result) {
    while (failure == HANG) pause();
    return failure == LOSE_DEVICE ? VK_ERROR_DEVICE_LOST : result;
}

HOOK(VkResult, QueueWaitIdle, VkQueue queue) {
    return after_waiting(leave(real.QueueWaitIdle(enter(queue))));
}

HOOK(VkResult, DeviceWaitIdle, VkDevice device) { return after_waiting(real.DeviceWaitIdle(device)); }

HOOK(VkResult, GetFenceStatus, VkDevice device, VkFence fence) {
    return failure == HANG ? VK_NOT_READY : after_waiting(real.GetFenceStatus(device, fence));
}

/* After a loss, what is waited for may never have been submitted. */
HOOK(VkResult, WaitForFences, VkDevice device, uint32_t count, const VkFence *fences, VkBool32 all,
     uint64_t timeout) {
    if (failure) return hook_DeviceWaitIdle(device);
    return real.WaitForFences(device, count, fences, all, timeout);
}

HOOK(VkResult, WaitSemaphores, VkDevice device, const VkSemaphoreWaitInfo *info, uint64_t timeout) {
    return failure ? hook_DeviceWaitIdle(device) : real.WaitSemaphores(device, info, timeout);
}

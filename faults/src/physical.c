/* Instances and physical devices: what the driver says about itself. */
#include "state.h"
#include <stdio.h>

OPTION(vulkan10, "Vulkan 1.0 with no extensions and no newer entry points")
OPTION(portability, "A portability driver: VK_KHR_portability_subset must be enabled")
OPTION(two_gpus, "Two physical devices of the same name")
OPTION(unknown_vendor, "A vendor and a driver ID that nobody has")
OPTION(crash_on_start, "Segfaults in vkCreateInstance")

/* The second GPU is the device of a second real instance, so no handle needs wrapping. */
typedef struct {
    VkInstance twin;
} Instance;

typedef struct {
    bool second;
} Gpu;

HOOK(VkResult, CreateInstance, const VkInstanceCreateInfo *info, const VkAllocationCallbacks *allocator,
     VkInstance *instance) {
    chat("vkCreateInstance");
    if (crash_on_start) segfault();
    VkResult result = real.CreateInstance(info, allocator, instance);
    if (result != VK_SUCCESS) return result;
    load_instance_functions(*instance);
    return two_gpus ? real.CreateInstance(info, allocator, &FIND(Instance, *instance)->twin) : result;
}

HOOK(void, DestroyInstance, VkInstance instance, const VkAllocationCallbacks *allocator) {
    if (two_gpus) real.DestroyInstance(FIND(Instance, instance)->twin, allocator);
    real.DestroyInstance(instance, allocator);
}

/* Vulkan's two-call idiom. */
static VkResult enumerate(const void *items, uint32_t available, size_t size, uint32_t *count, void *out) {
    *count = out ? MIN(*count, available) : available;
    if (out && *count) memcpy(out, items, *count * size);
    return *count < available ? VK_INCOMPLETE : VK_SUCCESS;
}

HOOK(VkResult, EnumeratePhysicalDevices, VkInstance instance, uint32_t *count, VkPhysicalDevice *out) {
    if (!two_gpus) return real.EnumeratePhysicalDevices(instance, count, out);
    VkInstance owners[] = {instance, FIND(Instance, instance)->twin};
    VkPhysicalDevice gpus[2];
    for (int i = 0; i < 2; i++) {
        VkResult result = real.EnumeratePhysicalDevices(owners[i], &(uint32_t){1}, &gpus[i]);
        if (result < 0) return result;
        FIND(Gpu, gpus[i])->second = i;
    }
    return enumerate(gpus, 2, sizeof *gpus, count, out);
}

HOOK(VkResult, EnumeratePhysicalDeviceGroups, VkInstance instance, uint32_t *count,
     VkPhysicalDeviceGroupProperties *out) {
    if (!two_gpus) return real.EnumeratePhysicalDeviceGroups(instance, count, out);
    VkPhysicalDevice gpus[2];
    VkResult result = hook_EnumeratePhysicalDevices(instance, count, out ? gpus : NULL);
    for (uint32_t i = 0; out && result >= 0 && i < *count; i++) {
        out[i].physicalDeviceCount = 1;
        out[i].physicalDevices[0] = gpus[i];
        out[i].subsetAllocation = VK_FALSE;
    }
    return result;
}

HOOK(VkResult, EnumerateInstanceExtensionProperties, const char *layer, uint32_t *count,
     VkExtensionProperties *out) {
    if (vulkan10) return enumerate(NULL, 0, 0, count, out);
    return real.EnumerateInstanceExtensionProperties(layer, count, out);
}

HOOK(VkResult, EnumerateDeviceExtensionProperties, VkPhysicalDevice gpu, const char *layer, uint32_t *count,
     VkExtensionProperties *out) {
    if (!vulkan10 && !portability) return real.EnumerateDeviceExtensionProperties(gpu, layer, count, out);
    uint32_t available = 0;
    if (!vulkan10) real.EnumerateDeviceExtensionProperties(gpu, layer, &available, NULL);
    VkExtensionProperties all[available + 1];
    if (!vulkan10) real.EnumerateDeviceExtensionProperties(gpu, layer, &available, all);
    if (portability) all[available++] = (VkExtensionProperties){VK_KHR_PORTABILITY_SUBSET_EXTENSION_NAME, 1};
    return enumerate(all, available, sizeof *all, count, out);
}

static void adjust_properties(VkPhysicalDevice gpu, VkPhysicalDeviceProperties *properties) {
    const char *name = setting("name"), *version = setting("version");
    if (name) snprintf(properties->deviceName, sizeof properties->deviceName, "%s", name);
    if (version) properties->driverVersion = strtoul(version, NULL, 10);
    if (unknown_vendor) properties->vendorID = 0xFFF0;
    if (vulkan10) properties->apiVersion = VK_API_VERSION_1_0;
    if (FIND(Gpu, gpu)->second) properties->deviceID++;
    if (!discrete) return;
    properties->deviceType = VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU;
    properties->limits.nonCoherentAtomSize = ATOM_SIZE;
    properties->limits.bufferImageGranularity = GRANULARITY;
    properties->limits.maxMemoryAllocationCount = MAX_ALLOCATIONS;
}

HOOK(void, GetPhysicalDeviceProperties, VkPhysicalDevice gpu, VkPhysicalDeviceProperties *out) {
    real.GetPhysicalDeviceProperties(gpu, out);
    adjust_properties(gpu, out);
}

/* The real driver does not know the portability structures, so they leave the chain while it looks. */
typedef struct {
    VkBaseOutStructure *before, *item;
} Unlinked;

static Unlinked unlink_portability(void *head, VkStructureType type) {
    for (VkBaseOutStructure *before = head; portability && before->pNext; before = before->pNext) {
        VkBaseOutStructure *item = before->pNext;
        if (item->sType != type) continue;
        before->pNext = item->pNext;
        return (Unlinked){before, item};
    }
    return (Unlinked){0};
}

static void *relink(Unlinked unlinked) {
    if (unlinked.item) unlinked.before->pNext = unlinked.item;
    return unlinked.item;
}

HOOK(void, GetPhysicalDeviceProperties2, VkPhysicalDevice gpu, VkPhysicalDeviceProperties2 *out) {
    Unlinked taken =
        unlink_portability(out, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PORTABILITY_SUBSET_PROPERTIES_KHR);
    real.GetPhysicalDeviceProperties2(gpu, out);
    VkPhysicalDevicePortabilitySubsetPropertiesKHR *subset = relink(taken);
    if (subset) subset->minVertexInputBindingStrideAlignment = 4;
    adjust_properties(gpu, &out->properties);
    VkPhysicalDeviceDriverProperties *driver =
        chained(out, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRIVER_PROPERTIES);
    if (unknown_vendor && driver) driver->driverID = 999;
    if (!FIND(Gpu, gpu)->second) return;
    VkPhysicalDeviceIDProperties *id = chained(out, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ID_PROPERTIES);
    VkPhysicalDeviceVulkan11Properties *core =
        chained(out, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_1_PROPERTIES);
    if (id) id->deviceUUID[VK_UUID_SIZE - 1]++;
    if (core) core->deviceUUID[VK_UUID_SIZE - 1]++;
}

HOOK(void, GetPhysicalDeviceFeatures2, VkPhysicalDevice gpu, VkPhysicalDeviceFeatures2 *out) {
    Unlinked taken =
        unlink_portability(out, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PORTABILITY_SUBSET_FEATURES_KHR);
    real.GetPhysicalDeviceFeatures2(gpu, out);
    VkPhysicalDevicePortabilitySubsetFeaturesKHR *subset = relink(taken);
    if (!subset) return;
    *subset = (VkPhysicalDevicePortabilitySubsetFeaturesKHR){subset->sType,
                                                             subset->pNext,
                                                             .events = true,
                                                             .imageViewFormatReinterpretation = true,
                                                             .imageViewFormatSwizzle = true,
                                                             .imageView2DOn3DImage = true,
                                                             .multisampleArrayImage = true,
                                                             .separateStencilMaskRef = true};
}

HOOK(void, GetPhysicalDeviceFormatProperties, VkPhysicalDevice gpu, VkFormat format,
     VkFormatProperties *out) {
    real.GetPhysicalDeviceFormatProperties(gpu, format, out);
    if (!vulkan10) return;
    /* The transfer bits came with VK_KHR_maintenance1. Before it, any supported format can be copied. */
    VkFormatFeatureFlags known = (VK_FORMAT_FEATURE_SAMPLED_IMAGE_FILTER_LINEAR_BIT << 1) - 1;
    if (format > VK_FORMAT_ASTC_12x12_SRGB_BLOCK) known = 0;
    out->linearTilingFeatures &= known;
    out->optimalTilingFeatures &= known;
    out->bufferFeatures &= known;
}

static VkPhysicalDevicePortabilitySubsetFeaturesKHR enabled_subset;

VkResult create_portable_device(VkPhysicalDevice gpu, VkDeviceCreateInfo info,
                                const VkAllocationCallbacks *allocator, VkDevice *device) {
    const char *others[info.enabledExtensionCount + 1];
    uint32_t count = 0;
    EACH(name, info.ppEnabledExtensionNames, info.enabledExtensionCount)
        if (strcmp(*name, VK_KHR_PORTABILITY_SUBSET_EXTENSION_NAME)) others[count++] = *name;
    if (count == info.enabledExtensionCount) refuse("VK_KHR_portability_subset was not enabled");
    info.enabledExtensionCount = count;
    info.ppEnabledExtensionNames = others;
    Unlinked taken =
        unlink_portability(&info, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PORTABILITY_SUBSET_FEATURES_KHR);
    VkResult result = real.CreateDevice(gpu, &info, allocator, device);
    VkPhysicalDevicePortabilitySubsetFeaturesKHR *subset = relink(taken);
    enabled_subset = subset ? *subset : (VkPhysicalDevicePortabilitySubsetFeaturesKHR){0};
    return result;
}

void check_portable_image(const VkImageCreateInfo *info) {
    if (info->flags & VK_IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT && !enabled_subset.imageView2DOn3DImage)
        refuse("a 2D-array-compatible image needs the imageView2DOn3DImage feature");
    if (info->samples > 1 && info->arrayLayers > 1 && !enabled_subset.multisampleArrayImage)
        refuse("a multisampled array image needs the multisampleArrayImage feature");
}

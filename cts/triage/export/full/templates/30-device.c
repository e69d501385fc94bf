//: VERSION
#define VERSION(major, minor) VK_MAKE_API_VERSION(0, major, minor, 0)

//: physical device_named device_index properties version families family_count memory_types extensions extension_count feature_chain
static uint32_t device_index, version, family_count, extension_count;
static bool device_named;
static VkPhysicalDevice physical;
static VkPhysicalDeviceProperties properties;
static VkPhysicalDeviceMemoryProperties memory_types;
static VkQueueFamilyProperties families[32];
/* What the next VkDevice enables. */
static const char *extensions[32];
static void *feature_chain;

//: has_extension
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

//: open_instance instance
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
//? layer
    if (find_layer() < application.apiVersion)
        application.apiVersion = layer_version - VK_API_VERSION_PATCH(layer_version);
    wanted[info.enabledExtensionCount++] = "VK_EXT_debug_utils";
    info.enabledLayerCount = 1;
    info.ppEnabledLayerNames = instance_layers;
//? synchronization
    wanted[info.enabledExtensionCount++] = "VK_EXT_validation_features";
    info.pNext = &(VkValidationFeaturesEXT){
        .sType = VK_STRUCTURE_TYPE_VALIDATION_FEATURES_EXT,
        .enabledValidationFeatureCount = 1,
        .pEnabledValidationFeatures = &(VkValidationFeatureEnableEXT){VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT},
    };
//?
    VkResult result;
    /* Some drivers refuse a version later than their own. */
    while ((result = vkCreateInstance(&info, NULL, &instance)) == VK_ERROR_INCOMPATIBLE_DRIVER
           && application.apiVersion > VERSION(1, 0))
        application.apiVersion -= VERSION(0, 1);
    REQUIRE(result == VK_SUCCESS, "vkCreateInstance returned %d", result);
//? layer
    listen_to_layer(instance);
//?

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

//: need_extension
static void need_extension(const char *name)
{
    REQUIRE(has_extension(physical, name), "needs %s", name);
    extensions[extension_count++] = name;
}

//: query_features
static void query_features(void *features)
{
    const char *name = version < VERSION(1, 1) ? "vkGetPhysicalDeviceFeatures2KHR" : "vkGetPhysicalDeviceFeatures2";
    ((PFN_vkGetPhysicalDeviceFeatures2)vkGetInstanceProcAddr(instance, name))(physical,
        &(VkPhysicalDeviceFeatures2){.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, .pNext = features});
}

//: need_features
/* `wanted` is a structure of VkBool32 after its sType and pNext. */
static void need_features(void *wanted, size_t size, const char *names)
{
    VkBaseOutStructure *header = wanted;
//? null
    (void)size, (void)names; /* The null driver takes any feature, though it reports few. */
//? !null
    VkBaseOutStructure *offered = reserve(size);
    offered->sType = header->sType;
    query_features(offered);
    for (size_t i = sizeof *header; i < size; i++)
        REQUIRE(((uint8_t *)offered)[i] || !((uint8_t *)wanted)[i], "needs %s", names);
    free(offered);
//?
    header->pNext = feature_chain;
    feature_chain = wanted;
}

//: need_format
static void need_format(VkFormat format, VkImageTiling tiling, VkFormatFeatureFlags with, VkFormatFeatureFlags without)
{
    VkFormatProperties found;
    vkGetPhysicalDeviceFormatProperties(physical, format, &found);
    VkFormatFeatureFlags has = tiling == VK_IMAGE_TILING_LINEAR ? found.linearTilingFeatures : found.optimalTilingFeatures;
    if (has && version < VERSION(1, 1))
        has |= VK_FORMAT_FEATURE_TRANSFER_SRC_BIT | VK_FORMAT_FEATURE_TRANSFER_DST_BIT;
    REQUIRE((has & (with | without)) == with, "VkFormat %d needs the features 0x%x, and not 0x%x", format, with, without);
}

//: need_family
/* A queue family with these abilities that is not yet taken: if possible one with no others, and this index. */
static uint32_t need_family(uint32_t index, VkQueueFlags wanted, uint32_t queues)
{
    static uint32_t taken;
    uint32_t best = 0, best_score = 0;
    for (uint32_t i = 0; i < family_count; i++) {
        VkQueueFlags has = families[i].queueFlags & (wanted | VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT);
        if (has & (VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT))
            has |= VK_QUEUE_TRANSFER_BIT;
//? invalid
        if (has != wanted)
            continue; /* Which rules are broken can depend on what the family lacks. */
//?
        uint32_t score = 1 + 2 * (has == wanted) + (i == index);
        if (!(taken >> i & 1) && (has & wanted) == wanted && families[i].queueCount >= queues && score > best_score)
            best = i, best_score = score;
    }
    REQUIRE(best_score, "needs another queue family, with %u queue(s) and the flags 0x%x", queues, wanted);
    taken |= 1u << best;
    return best;
}

//: sparse_queue
static VkQueue sparse_queue(VkDevice device)
{
    VkQueue queue;
    uint32_t index = 0;
    while (index < family_count && !(families[index].queueFlags & VK_QUEUE_SPARSE_BINDING_BIT))
        index++;
    REQUIRE(index < family_count, "needs a queue for sparse binding");
//? protected
    if (families[index].queueFlags & VK_QUEUE_PROTECTED_BIT) {
        vkGetDeviceQueue2(device, &(VkDeviceQueueInfo2){VK_STRUCTURE_TYPE_DEVICE_QUEUE_INFO_2, NULL,
                                                        VK_DEVICE_QUEUE_CREATE_PROTECTED_BIT, index, 0}, &queue);
        return queue;
    }
//?
    vkGetDeviceQueue(device, index, 0, &queue);
    return queue;
}

//: create_device portability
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
//? protected
            .flags = families[i].queueFlags & VK_QUEUE_PROTECTED_BIT ? VK_DEVICE_QUEUE_CREATE_PROTECTED_BIT : 0,
//?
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

//: LOAD load_function
/* A function that the loader need not export. Before it is core, it has the suffix KHR. */
#define LOAD(device, name, core) ((PFN_##name)load_function(device, version < (core) ? #name "KHR" : #name))
static PFN_vkVoidFunction load_function(VkDevice device, const char *name)
{
    PFN_vkVoidFunction function = vkGetDeviceProcAddr(device, name);
    REQUIRE(function, "needs %s", name);
    return function;
}

//: supported_image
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

//: multiview_limit
static uint32_t multiview_limit(void)
{
    VkPhysicalDeviceMultiviewProperties multiview = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MULTIVIEW_PROPERTIES};
    vkGetPhysicalDeviceProperties2(physical,
        &(VkPhysicalDeviceProperties2){.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, .pNext = &multiview});
    return multiview.maxMultiviewViewCount;
}

//: granularity
/* Bytes that share a page of this size with an image would alias it. */
static VkDeviceSize granularity(void)
{
    return larger(properties.limits.bufferImageGranularity, 1);
}

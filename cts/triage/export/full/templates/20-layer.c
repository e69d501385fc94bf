//: instance_layers listen_to_layer layer_version Message messages message_count step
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
//? null
    if (!step)
        return VK_FALSE; /* The null driver's limits of 0 draw messages from any set-up. */
//?
    printf("layer, %s: %s\n    %s\n", step ? step : stage, id, data->pMessage);
    if (!step)
        return VK_FALSE;
    bool error = severity >= VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT;
    messages = realloc(messages, (message_count + 1) * sizeof *messages);
    REQUIRE(messages, "the host is out of memory");
    messages[message_count++] = (Message){strdup(id), step, error};
//? dropping
    /* VK_TRUE makes the layer drop the command, so that the driver never sees it. */
    return error && strcmp(step, "submission") != 0;
//? !dropping
    return VK_FALSE;
//?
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

//: find_layer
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

//: among
/* `names` ends with NULL. With `start`, they need only begin the text. */
static bool among(const char *text, const char *const *names, bool start)
{
    for (; *names; names++)
        if (strncmp(text, *names, strlen(*names) + !start) == 0)
            return true;
    return false;
}

//: expect_message
/* The first ID is the rule that must be reported. Any of the others will do in its place. */
static void expect_message(const char *const *steps, const char *const *ids)
{
    for (size_t i = 0; i < message_count; i++)
        if (among(messages[i].step, steps, false) && among(messages[i].id, ids, false))
            return;
    printf("FAIL: %s: required %s, but the layer did not report it\n", steps[0], ids[0]);
    failures++;
}

//: expect_no_other_message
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

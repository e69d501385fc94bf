/* The wrapped layer's reports: dropping a true one, and sending a false one. */
#include "fault.h"

typedef struct {
    VkDebugUtilsMessengerEXT handle;
    VkDebugUtilsMessengerCreateInfoEXT info;
} Messenger;

static Messenger messengers[16];
static __thread const char *muted;
static __thread Fault *muted_by;

void mute(const char *vuid_part) {
    muted = vuid_part;
    muted_by = running_fault();
}

void unmute(void) { muted = NULL; }

static VkBool32 relay(VkDebugUtilsMessageSeverityFlagBitsEXT severity, VkDebugUtilsMessageTypeFlagsEXT types,
                      const VkDebugUtilsMessengerCallbackDataEXT *data, void *user) {
    const Messenger *messenger = user;
    /* A hazard is no reason to keep a call from the driver. */
    if (silenced(data->pMessageIdName)) return strncmp(data->pMessageIdName, "SYNC-", 5) != 0;
    if (muted && data->pMessageIdName && strstr(data->pMessageIdName, muted)) {
        log_fired(muted_by);
        return VK_TRUE; /* the invalid call still stays away from the driver */
    }
    return messenger->info.pfnUserCallback(severity, types, data, messenger->info.pUserData);
}

void false_alarm(const char *vuid) {
    VkDebugUtilsMessageSeverityFlagBitsEXT error = VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT;
    VkDebugUtilsMessengerCallbackDataEXT data = {VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CALLBACK_DATA_EXT,
                                                 .pMessageIdName = vuid,
                                                 .pMessage = "The call breaks this rule."};
    log_fired(running_fault());
    EACH(messenger, messengers, COUNT(messengers))
        if (messenger->handle && messenger->info.messageSeverity & error)
            relay(error, VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT, &data, messenger);
}

HOOK(VkResult, CreateDebugUtilsMessengerEXT, VkInstance instance,
     const VkDebugUtilsMessengerCreateInfoEXT *info, const VkAllocationCallbacks *allocator,
     VkDebugUtilsMessengerEXT *handle) {
    EACH(messenger, messengers, COUNT(messengers)) {
        if (messenger->handle) continue;
        VkDebugUtilsMessengerCreateInfoEXT passed = messenger->info = *info;
        passed.pfnUserCallback = relay;
        passed.pUserData = messenger;
        VkResult result = real.CreateDebugUtilsMessengerEXT(instance, &passed, allocator, handle);
        if (result == VK_SUCCESS) messenger->handle = *handle;
        return result;
    }
    return VK_ERROR_OUT_OF_HOST_MEMORY;
}

HOOK(void, DestroyDebugUtilsMessengerEXT, VkInstance instance, VkDebugUtilsMessengerEXT handle,
     const VkAllocationCallbacks *allocator) {
    real.DestroyDebugUtilsMessengerEXT(instance, handle, allocator);
    EACH(messenger, messengers, COUNT(messengers))
        if (messenger->handle == handle) messenger->handle = VK_NULL_HANDLE;
}

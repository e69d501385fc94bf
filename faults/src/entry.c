/* The entry points that the loader sees. One library serves as a driver or as a layer. */
#include "shim.h"
#include <dlfcn.h>
#include <stdio.h>
#include <vulkan/vk_icd.h>
#include <vulkan/vk_layer.h>

#define EXPORT __attribute__((visibility("default")))

struct Real real;
static PFN_vkGetInstanceProcAddr real_instance_proc;
static PFN_vk_icdGetPhysicalDeviceProcAddr real_physical_proc;

static struct {
    const char *name;
    PFN_vkVoidFunction function;
} hooks[sizeof real / sizeof(void *)];
static size_t hook_count;

void add_hook(const char *name, PFN_vkVoidFunction function) {
    hooks[hook_count].name = name;
    hooks[hook_count++].function = function;
}

static void *real_symbol(const char *name) {
    static void *library;
    if (!library) library = dlopen(setting("real"), RTLD_NOW | RTLD_LOCAL);
    if (!library) fprintf(stderr, "faulty driver: %s\n", dlerror());
    return library ? dlsym(library, name) : NULL;
}

/* Each function is loaded under its core name, or else its KHR or EXT name. */
#define LOAD(get, owner, name)                             \
    {                                                      \
        PFN_vkVoidFunction found = get(owner, "vk" #name); \
        if (!found) found = get(owner, "vk" #name "KHR");  \
        if (!found) found = get(owner, "vk" #name "EXT");  \
        if (found) real.name = (PFN_vk##name)found;        \
    }

void load_instance_functions(VkInstance instance) {
#define X(name) LOAD(real_instance_proc, instance, name)
    INSTANCE_FUNCTIONS(X)
#undef X
}

void load_device_functions(VkDevice device) {
#define X(name) LOAD(real.GetDeviceProcAddr, device, name)
    DEVICE_FUNCTIONS(X)
#undef X
}

static bool is_hidden(const char *name) {
    static const char *const core[] = {
#include "vulkan10.inc" /* made from the Vulkan header when the library is built */
    };
    /* These would hand one of the wrapper's own queue handles to the real driver. */
    if (discrete && (strstr(name, "DebugUtilsLabel") || strstr(name, "DebugUtilsObject"))) return true;
    if (!vulkan10 || !strncmp(name, "vk_", 3)) return false;
    EACH(known, core, COUNT(core))
        if (!strcmp(*known, name)) return false;
    return true;
}

static PFN_vkVoidFunction replace(const char *name, PFN_vkVoidFunction original) {
    if (!original || is_hidden(name)) return NULL;
    EACH(hook, hooks, hook_count) {
        size_t length = strlen(hook->name);
        if (strncmp(name, hook->name, length)) continue;
        const char *suffix = name + length;
        if (!*suffix || !strcmp(suffix, "KHR") || !strcmp(suffix, "EXT")) return hook->function;
    }
    return original;
}

HOOK(PFN_vkVoidFunction, GetDeviceProcAddr, VkDevice device, const char *name) {
    return replace(name, real.GetDeviceProcAddr(device, name));
}

static PFN_vkVoidFunction instance_proc(VkInstance instance, const char *name) {
    if (!strcmp(name, "vkGetInstanceProcAddr")) return (PFN_vkVoidFunction)instance_proc;
    return replace(name, real_instance_proc(instance, name));
}

static PFN_vkVoidFunction physical_proc(VkInstance instance, const char *name) {
    return real_physical_proc ? replace(name, real_physical_proc(instance, name)) : NULL;
}

static void load_global_functions(void){
    LOAD(real_instance_proc, NULL, CreateInstance)
        LOAD(real_instance_proc, NULL, EnumerateInstanceExtensionProperties)}

EXPORT VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version) {
    PFN_vk_icdNegotiateLoaderICDInterfaceVersion negotiate = real_symbol(__func__);
    if (!negotiate) return VK_ERROR_INCOMPATIBLE_DRIVER;
    *version = MIN(*version, 6); /* from 7 on, the loader could ask its way past the wrapper */
    VkResult result = negotiate(version);
    real_instance_proc = real_symbol("vk_icdGetInstanceProcAddr");
    real_physical_proc = real_symbol("vk_icdGetPhysicalDeviceProcAddr");
    load_global_functions();
    return result;
}

EXPORT PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, const char *name) {
    return real_instance_proc && strncmp(name, "vk_icd", 6) ? instance_proc(instance, name) : NULL;
}

EXPORT PFN_vkVoidFunction vk_icdGetPhysicalDeviceProcAddr(VkInstance instance, const char *name) {
    return physical_proc(instance, name);
}

EXPORT VkResult vkNegotiateLoaderLayerInterfaceVersion(VkNegotiateLayerInterface *interface) {
    PFN_vkNegotiateLoaderLayerInterfaceVersion negotiate = real_symbol(__func__);
    VkResult result = negotiate ? negotiate(interface) : VK_ERROR_INITIALIZATION_FAILED;
    if (result != VK_SUCCESS) return result;
    real_instance_proc = interface->pfnGetInstanceProcAddr;
    real_physical_proc = interface->pfnGetPhysicalDeviceProcAddr;
    real.GetDeviceProcAddr = interface->pfnGetDeviceProcAddr;
    load_global_functions();
    interface->pfnGetInstanceProcAddr = instance_proc;
    interface->pfnGetPhysicalDeviceProcAddr = physical_proc;
    interface->pfnGetDeviceProcAddr = hook_GetDeviceProcAddr;
    return result;
}

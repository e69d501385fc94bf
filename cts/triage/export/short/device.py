"""The statements that find a device and create it, for the short form."""

from collections.abc import Iterator

from msgspec.structs import replace

from cts.drivers.adapter.features import FEATURES, PORTABILITY_SUBSET, Version, extensions_for
from cts.drivers.tracing import events as e
from cts.spec.enums import QUEUE
from cts.triage.export.declarations import Slot
from cts.triage.export.subject import NeedsFullForm, Subject
from cts.triage.export.syntax import braces, string
from cts.triage.export.values import Writer

# Debian 12's loader exports the functions of this version, so that a program can link with them.
LINKED = (1, 3)
_NEEDED_FOR = {"SPARSE_BINDING": "sparseBinding", "PROTECTED": "protectedMemory"}
_QUEUE_FLAGS = Slot("", "VkQueueFlags")

_SYNCHRONIZATION = """\
VkValidationFeatureEnableEXT hazards = VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT;
VkValidationFeaturesEXT checks = {VK_STRUCTURE_TYPE_VALIDATION_FEATURES_EXT, NULL, 1, &hazards, 0, NULL};"""

_MESSENGER = """\
VkDebugUtilsMessengerCreateInfoEXT messenger_info = {VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
    NULL, 0, VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT | VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
    .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT, .pfnUserCallback = on_message};
PFN_vkVoidFunction create_messenger = vkGetInstanceProcAddr(instance, "vkCreateDebugUtilsMessengerEXT");
VkDebugUtilsMessengerEXT messenger;
CHECK(((PFN_vkCreateDebugUtilsMessengerEXT)create_messenger)(instance, &messenger_info, NULL, &messenger));"""

_PHYSICAL_DEVICE = """\
VkPhysicalDevice gpus[16], gpu = VK_NULL_HANDLE;
VkPhysicalDeviceProperties properties;
uint32_t count = 16, index = 0, family = 0, family_count = 16;
CHECK(vkEnumeratePhysicalDevices(instance, &count, gpus));
for (uint32_t i = 0, best = 0; i < count; i++) {{ /* The one asked for, or the most like the original. */
    vkGetPhysicalDeviceProperties(gpus[i], &properties);
    uint32_t likeness = properties.vendorID != {vendor:#x} ? 1 : properties.deviceID != {device:#x} ? 2 : 3;
    if (argc > 1 ? sscanf(argv[1], "%u", &index) == 1 && index == i : likeness > best)
        gpu = gpus[i], best = likeness;
}}
REQUIRE(gpu != VK_NULL_HANDLE);
vkGetPhysicalDeviceProperties(gpu, &properties);
printf("Device: %s\\n", properties.deviceName);
VkQueueFamilyProperties families[16];
vkGetPhysicalDeviceQueueFamilyProperties(gpu, &family_count, families);"""


def version_for(subject: Subject, portability: bool) -> Version:
    """The oldest version in which the features that the case needs are core, if they were on its device."""
    case, caps = subject.case, subject.caps
    if case.device == "1.0":
        return 1, 0
    cores = [FEATURES[name].core or (1, 0) for name in subject.needs.features if name in FEATURES]
    if caps.layer or portability or any(image.flags for image in case.images):
        cores.append((1, 1))
    return max([subject.needs.version, *(each for each in cores if each <= min(caps.version, LINKED))])


def is_portability(event: e.OpenDevice) -> bool:
    return PORTABILITY_SUBSET in e.pointee(event.info)["ppEnabledExtensionNames"].items


def _names(texts: list[str]) -> str:
    return f"(const char *[]){braces([string(each) for each in texts])}"


def instance(subject: Subject, version: Version, portability: bool) -> Iterator[str]:
    layer, extensions = subject.caps.layer, []
    members = ["VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO", ".pApplicationInfo = &app"]
    if portability:
        extensions.append("VK_KHR_portability_enumeration")
        members.append(".flags = VK_INSTANCE_CREATE_ENUMERATE_PORTABILITY_BIT_KHR")
    if layer:
        extensions.append("VK_EXT_debug_utils")
        members += [".enabledLayerCount = 1", f".ppEnabledLayerNames = {_names([layer.name])}"]
    if subject.hazards:
        extensions.append("VK_EXT_validation_features")
        members.append(".pNext = &checks")
        yield _SYNCHRONIZATION
    if extensions:
        members += [
            f".enabledExtensionCount = {len(extensions)}",
            f".ppEnabledExtensionNames = {_names(extensions)}",
        ]
    number = ("VK_API_VERSION_{}_{}" if version <= LINKED else "VK_MAKE_API_VERSION(0, {}, {}, 0)").format(
        *version
    )
    yield f"VkApplicationInfo app = {{VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = {number}}};"
    yield f"VkInstanceCreateInfo instance_info = {braces(members)};"
    yield "VkInstance instance;\nCHECK(vkCreateInstance(&instance_info, NULL, &instance));"
    if layer:
        yield _MESSENGER
    identity = subject.caps.identity
    yield _PHYSICAL_DEVICE.format(vendor=identity.vendor_id, device=identity.device_id)
    if subject.mode == "submit":
        yield "/* These commands may be submitted only to the null driver. */"
        yield f"REQUIRE(strcmp(properties.deviceName, {string(identity.device_name)}) == 0);"


def family(subject: Subject, index: int, queues: int, version: Version, writer: Writer) -> Iterator[str]:
    """Finds the first family that has the original's abilities, and lacks what it lacked."""
    has = set(subject.caps.families[index].flags)
    work = has & {"GRAPHICS", "COMPUTE"}
    wanted = work or has & {"TRANSFER", "VIDEO_DECODE", "VIDEO_ENCODE"}
    wanted |= has & {flag for flag, feature in _NEEDED_FOR.items() if feature in subject.needs.features}
    relevant = wanted | {"GRAPHICS", "COMPUTE"} | (set() if work else {"TRANSFER"})
    mask, abilities = (writer.value(QUEUE.mask(tuple(each)), _QUEUE_FLAGS) for each in (relevant, wanted))
    yield f"VkQueueFlags abilities = {abilities}" + f", relevant = {mask}" * (relevant != wanted) + ";"
    found = f"families[family].queueFlags & {'abilities' if relevant == wanted else 'relevant'}"
    differs = f"({found}) != abilities"
    if subject.case.images and (width := subject.caps.families[index].granularity[0]) != 1:
        differs = f"({differs} || families[family].minImageTransferGranularity.width != {width})"
    yield f"while (family < family_count && {differs})\n    family++;"
    conditions = ["family < family_count"]
    conditions += [f"families[family].queueCount >= {queues}"] * (queues > 1)
    conditions += ["properties.apiVersion >= app.apiVersion"] * (version > (1, 0))
    limits = [(name, count) for name, count in subject.needs.limits.items() if "Multiview" not in name]
    conditions += [f"properties.limits.{name} >= {count}" for name, count in limits]
    yield f"REQUIRE({' && '.join(conditions)});"


def device(
    subject: Subject, event: e.OpenDevice, index: int, queues: int, version: Version, writer: Writer
) -> str:
    """The adapter's own vkCreateDevice, with one queue family and for this version."""
    info, extensions = dict(e.pointee(event.info)), extensions_for(event.features, version)
    if is_portability(event):
        if any(image.flags or image.samples > 1 for image in subject.case.images):
            raise NeedsFullForm("the images may need features of the portability subset")
        extensions.append(PORTABILITY_SUBSET)
        info["pNext"] = _without_last(info["pNext"])
    [queue] = [
        each.values for each in info["pQueueCreateInfos"].items if each.values["queueFamilyIndex"] == index
    ]
    priorities = replace(queue["pQueuePriorities"], items=queue["pQueuePriorities"].items[:queues])
    queue = e.Members(queue | {"queueCount": queues, "pQueuePriorities": priorities})
    info |= {
        "queueCreateInfoCount": 1,
        "pQueueCreateInfos": replace(info["pQueueCreateInfos"], items=[queue], array=False),
        "enabledExtensionCount": len(extensions),
        "ppEnabledExtensionNames": e.Expression(_names(extensions)) if extensions else None,
        "pEnabledFeatures": info["pEnabledFeatures"]
        if any(e.pointee(info["pEnabledFeatures"]).values())
        else None,
    }
    created = e.Pointer(-1, "VkDeviceCreateInfo", [e.Members(info)], False)
    call = e.Call("vkCreateDevice", [e.Expression("gpu"), created, None, e.Output(event.name, "VkDevice")])
    return writer.statement(call, writer.arguments(call))


def _without_last(link: e.Pointer) -> e.Pointer | None:
    """The portability subset's structure ends the chain, and only the beta header declares it."""
    members = e.pointee(link)
    if members["pNext"] is None:
        return None
    return replace(link, items=[e.Members(members | {"pNext": _without_last(members["pNext"])})])

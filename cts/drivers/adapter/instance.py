"""A VkInstance, and the messages that its validation layer sends."""

from cts.case.capabilities import LayerIdentity
from cts.case.observation import Message
from cts.case.walk import Path
from cts.drivers.adapter import null_driver
from cts.drivers.adapter.api import NULL, Api, Handle, K, VulkanError, chain, ffi, text
from cts.drivers.adapter.features import Version
from cts.drivers.protocol import Options

NEWEST: Version = (1, 4)
_PORTABILITY = "VK_KHR_portability_enumeration"
# The first header of Vulkan 1.4. The synchronization validation of 1.3.239 takes a clear for a copy, and
# a shader to touch all of a buffer, so it rejects barriers that are exact.
_EXACT_SYNCHRONIZATION = 303
PROPERTIES_2 = "VK_KHR_get_physical_device_properties2"


def version_of(packed: int) -> tuple[int, int, int]:
    return packed >> 22 & 0x7F, packed >> 12 & 0x3FF, packed & 0xFFF


def dotted(numbers: tuple[int, ...]) -> str:
    return ".".join(map(str, numbers))


class Listener:
    """Collects the layer's messages, each with the step that caused it."""

    def __init__(self) -> None:
        self.messages: list[Message] = []
        self.path: Path | None = None
        self.submitting = False
        # Have the layer drop a step that it reports. It never drops the adapter's own calls.
        self.dropping = False
        self.callback = ffi.callback("PFN_vkDebugUtilsMessengerCallbackEXT", self._receive)

    def take(self) -> list[Message]:
        taken, self.messages = self.messages, []
        return taken

    def _receive(self, severity: int, _types: int, data: Handle, _user: Handle) -> bool:
        name, error = text(data.pMessageIdName), severity >= K.VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT
        if name != "Loader Message":
            self.messages.append(Message(name, text(data.pMessage), error, self.path, self.submitting))
        return self.dropping and error and self.path is not None


class Instance:
    def __init__(self, loader: Api, options: Options, listener: Listener, newest: Version = NEWEST) -> None:
        self.listener, self.null = listener, options.null
        self.layer = _find_layer(loader, options.layer) if options.layer else None
        self.layer_header: int | None = None
        # A 1.0 loader refuses any later version. Later loaders accept even those that they do not know.
        self.version = newest if loader.has("vkEnumerateInstanceVersion") else (1, 0)
        if self.layer:
            major, minor, self.layer_header = map(int, self.layer.version.split("."))
            self.version = min(self.version, (major, minor))

        present = loader.outputs("VkExtensionProperties", "vkEnumerateInstanceExtensionProperties", NULL)
        offered = {text(each.extensionName) for each in present}
        self.extensions = sorted(offered & {_PORTABILITY, PROPERTIES_2})
        checks = driver = None
        if options.null and options.library and null_driver.EXTENSION in offered:
            self.extensions.append(null_driver.EXTENSION)
            driver = null_driver.in_place_of(loader, options.library)
        if self.layer:
            self.extensions.append("VK_EXT_debug_utils")
            if options.synchronization_validation and (self.layer_header or 0) >= _EXACT_SYNCHRONIZATION:
                self.extensions.append("VK_EXT_validation_features")
                enable = [K.VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT]
                checks = loader.struct(
                    "VkValidationFeaturesEXT",
                    enabledValidationFeatureCount=1,
                    pEnabledValidationFeatures=loader.array("VkValidationFeatureEnableEXT", enable),
                )
        self.handle = self._create(loader, chain(checks, driver))
        self.vk = loader.of_instance(self.handle, self.version)
        if self.layer:
            self._listen()
        self.physical_devices = self.vk.outputs("VkPhysicalDevice", "vkEnumeratePhysicalDevices", self.handle)

    def _create(self, loader: Api, chained: Handle) -> Handle:
        layers = [self.layer.name] if self.layer else []
        major, minor = self.version
        info = loader.struct(
            "VkInstanceCreateInfo",
            pNext=chained,
            flags=K.VK_INSTANCE_CREATE_ENUMERATE_PORTABILITY_BIT_KHR * (_PORTABILITY in self.extensions),
            pApplicationInfo=loader.struct("VkApplicationInfo", apiVersion=major << 22 | minor << 12),
            enabledLayerCount=len(layers),
            ppEnabledLayerNames=loader.strings(layers),
            enabledExtensionCount=len(self.extensions),
            ppEnabledExtensionNames=loader.strings(self.extensions),
        )
        try:
            return loader.output("VkInstance", "vkCreateInstance", info, NULL)
        except VulkanError as error:
            if error.code != K.VK_ERROR_INCOMPATIBLE_DRIVER or minor == 0:
                raise
        # SwiftShader refuses a version later than its own.
        self.version = major, minor - 1
        return self._create(loader, chained)

    def _listen(self) -> None:
        info = self.vk.struct(
            "VkDebugUtilsMessengerCreateInfoEXT",
            messageSeverity=K.VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT
            | K.VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
            messageType=K.VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT,
            pfnUserCallback=self.listener.callback,
        )
        self.vk.output("VkDebugUtilsMessengerEXT", "vkCreateDebugUtilsMessengerEXT", self.handle, info, NULL)


def _find_layer(loader: Api, name: str) -> LayerIdentity:
    for layer in loader.outputs("VkLayerProperties", "vkEnumerateInstanceLayerProperties"):
        if text(layer.layerName) == name:
            return LayerIdentity(name, dotted(version_of(layer.specVersion)))
    raise RuntimeError(f"the loader does not find the layer {name}")

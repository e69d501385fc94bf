"""A physical device: its identity, features, queues and memory types."""

import re

from cts.case.capabilities import CORE_FEATURES, QUEUE_COPY_FEATURES, Identity, MemoryType, QueueFamily
from cts.drivers.adapter import features, newer
from cts.drivers.adapter.api import NULL, Handle, chain, text
from cts.drivers.adapter.instance import Instance, dotted, version_of
from cts.spec.enums import DEVICE_TYPE, DRIVER_ID, MEMORY_PROPERTY, QUEUE
from cts.spec.formats import FORMATS

_NVIDIA = 0x10DE
# The null driver lists these, but its limits for them are 0.
_WITHOUT_LIMITS = {"transformFeedback", "VK_EXT_discard_rectangles", "VK_KHR_depth_stencil_resolve"}
_DEPTH_STENCIL = [each.value for each in FORMATS.values() if each.aspects[0] in ("DEPTH", "STENCIL")]
# VK_FORMAT_FEATURE_2_DEPTH_COPY_ON_COMPUTE_QUEUE_BIT_KHR, and the three like it.
_COPY_ON_QUEUE_BITS = 0xF << 52


class PhysicalDevice:
    def __init__(self, instance: Instance, index: int) -> None:
        self.instance, self.vk = instance, instance.vk
        self.handle = instance.physical_devices[index]
        self.properties = self._get("VkPhysicalDeviceProperties", "vkGetPhysicalDeviceProperties")
        self.version = min(instance.version, version_of(self.properties.apiVersion)[:2])
        listed = self.vk.outputs(
            "VkExtensionProperties", "vkEnumerateDeviceExtensionProperties", self.handle, NULL
        )
        self.extensions = {text(each.extensionName) for each in listed}
        self.families = tuple(
            QueueFamily(
                QUEUE.names(each.queueFlags), each.queueCount, _sides(each.minImageTransferGranularity)
            )
            for each in self.vk.outputs(
                "VkQueueFamilyProperties", "vkGetPhysicalDeviceQueueFamilyProperties", self.handle
            )
        )
        memory = self._get("VkPhysicalDeviceMemoryProperties", "vkGetPhysicalDeviceMemoryProperties")
        self.memory_types = tuple(
            MemoryType(
                MEMORY_PROPERTY.names(each.propertyFlags),
                memory.memoryHeaps[each.heapIndex].size,
            )
            for each in memory.memoryTypes[0 : memory.memoryTypeCount]
        )
        self.heap_of = [each.heapIndex for each in memory.memoryTypes[0 : memory.memoryTypeCount]]
        # Whether the host can read the device's own memory at full speed.
        self.unified = DEVICE_TYPE.name(self.properties.deviceType) != "DISCRETE_GPU" and any(
            {"DEVICE_LOCAL", "HOST_CACHED"} <= set(each.flags) for each in self.memory_types
        )
        self.features = self._features()
        # The parts of Vulkan that a portability driver lacks.
        self.missing: frozenset[str] = frozenset()
        if features.PORTABILITY_SUBSET in self.extensions:
            subset = self.feature_struct("VkPhysicalDevicePortabilitySubsetFeaturesKHR")
            self.missing = frozenset(n for n in newer.PORTABILITY_FEATURES if not getattr(subset, n))

    def _get(self, kind: str, function: str) -> Handle:
        result = self.vk.struct(kind)
        getattr(self.vk, function)(self.handle, result)
        return result

    def feature_struct(self, kind: str) -> Handle:
        result = self.vk.struct(kind)
        self.vk.vkGetPhysicalDeviceFeatures2(
            self.handle, self.vk.struct("VkPhysicalDeviceFeatures2", pNext=chain(result))
        )
        return result

    def property_struct(self, kind: str) -> Handle:
        """Needs Vulkan 1.1."""
        result = self.vk.struct(kind)
        self.vk.vkGetPhysicalDeviceProperties2(
            self.handle, self.vk.struct("VkPhysicalDeviceProperties2", pNext=chain(result))
        )
        return result

    def heap_budget(self, heap: int) -> int | None:
        """How much of the heap this process can hold beside other programs, if the driver says."""
        if self.version < (1, 1) or "VK_EXT_memory_budget" not in self.extensions:
            return None
        budget = self.vk.struct("VkPhysicalDeviceMemoryBudgetPropertiesEXT")
        properties = self.vk.struct("VkPhysicalDeviceMemoryProperties2", pNext=chain(budget))
        self.vk.vkGetPhysicalDeviceMemoryProperties2(self.handle, properties)
        return int(budget.heapBudget[heap])

    def layers(self) -> list[str]:
        """All that the loader has put above the driver, implicit ones included."""
        active = self.vk.outputs("VkLayerProperties", "vkEnumerateDeviceLayerProperties", self.handle)
        return [f"{text(each.layerName)} {dotted(version_of(each.specVersion))}" for each in active]

    def _features(self) -> frozenset[str]:
        core = self._get("VkPhysicalDeviceFeatures", "vkGetPhysicalDeviceFeatures")
        found = {name for name in CORE_FEATURES if getattr(core, name)}
        offered = features.offered(self.version, self.extensions, self.instance.layer_header)
        for name, feature in offered.items():
            # The null driver leaves most feature structures empty, but accepts whatever it lists.
            if self.instance.null or (
                not feature.null_only
                and (not feature.struct or getattr(self.feature_struct(feature.struct), name))
            ):
                found.add(name)
        if self.instance.null:
            found -= _WITHOUT_LIMITS
        if self.properties.sparseProperties.residencyNonResidentStrict:
            found.add("residencyNonResidentStrict")
        if "protectedMemory" in found:
            protected = self.property_struct("VkPhysicalDeviceProtectedMemoryProperties")
            found |= {"protectedNoFault"} if protected.protectedNoFault else set()
        if "transformFeedback" in found:
            feedback = self.property_struct("VkPhysicalDeviceTransformFeedbackPropertiesEXT")
            found |= {"transformFeedbackQueries"} if feedback.transformFeedbackQueries else set()
        if self.version >= (1, 3) and "VK_KHR_maintenance10" in self.extensions:
            found |= (
                {QUEUE_COPY_FEATURES} if any(map(self._copies_without_graphics, _DEPTH_STENCIL)) else set()
            )
        return frozenset(found)

    def _copies_without_graphics(self, format: int) -> bool:
        wide = self.vk.struct("VkFormatProperties3")
        properties = self.vk.struct("VkFormatProperties2", pNext=chain(wide))
        self.vk.vkGetPhysicalDeviceFormatProperties2(self.handle, format, properties)
        return bool((wide.optimalTilingFeatures | wide.linearTilingFeatures) & _COPY_ON_QUEUE_BITS)

    def identity(self) -> Identity:
        properties = self.properties
        driver_id = name = info = ""
        if self.version >= (1, 2) or (
            self.version == (1, 1) and "VK_KHR_driver_properties" in self.extensions
        ):
            driver = self.property_struct("VkPhysicalDeviceDriverProperties")
            driver_id = DRIVER_ID.name(driver.driverID)
            name, info = text(driver.driverName), text(driver.driverInfo)
        return Identity(
            device_name=text(properties.deviceName),
            device_type=DEVICE_TYPE.name(properties.deviceType),
            vendor_id=properties.vendorID,
            device_id=properties.deviceID,
            api_version=dotted(version_of(properties.apiVersion)),
            driver_id=driver_id,
            driver_name=name,
            driver_info=info,
            driver_version=_driver_version(properties.driverVersion, properties.vendorID, info),
        )


def _driver_version(packed: int, vendor: int, info: str) -> str:
    # Older lavapipe reports 0.0.1 whatever its release, so Mesa's own words come first.
    if mesa := re.match(r"Mesa (\d+\.\d+\.\d+)", info):
        return mesa[1]
    if vendor == _NVIDIA:
        return dotted((packed >> 22, packed >> 14 & 0xFF, packed >> 6 & 0xFF))
    return dotted((packed >> 22, packed >> 12 & 0x3FF, packed & 0xFFF))


def _sides(extent: Handle) -> tuple[int, int, int]:
    return extent.width, extent.height, extent.depth

"""The types that are newer than the `vulkan` package's headers (1.3.275), or that it leaves out."""

from functools import cache
from typing import Any

STRUCTURE_TYPES = {
    # The package has these types, but the names of their constants do not follow from theirs.
    "VkVideoDecodeH264CapabilitiesKHR": 1000040000,
    "VkVideoDecodeH264ProfileInfoKHR": 1000040003,
    "VkVideoDecodeH264SessionParametersCreateInfoKHR": 1000040004,
    # These are declared below.
    "VkPhysicalDevicePortabilitySubsetFeaturesKHR": 1000163000,
    "VkPhysicalDeviceDynamicRenderingLocalReadFeatures": 1000232000,
    "VkRenderingAttachmentLocationInfo": 1000232001,
    "VkPhysicalDeviceTileShadingFeaturesQCOM": 1000309000,
    "VkRenderPassTileShadingCreateInfoQCOM": 1000309002,
    "VkPerTileBeginInfoQCOM": 1000309003,
    "VkPerTileEndInfoQCOM": 1000309004,
    "VkDeviceMemoryCopyKHR": 1000318000,
    "VkCopyDeviceMemoryInfoKHR": 1000318001,
    "VkPhysicalDeviceDeviceAddressCommandsFeaturesKHR": 1000318006,
    "VkPhysicalDeviceMaintenance8FeaturesKHR": 1000574000,
}

PORTABILITY_FEATURES = (
    *("constantAlphaColorBlendFactors", "events", "imageViewFormatReinterpretation"),
    *("imageViewFormatSwizzle", "imageView2DOn3DImage", "multisampleArrayImage"),
    *("mutableComparisonSamplers", "pointPolygons", "samplerMipLodBias", "separateStencilMaskRef"),
    *("shaderSampleRateInterpolationFunctions", "tessellationIsolines", "tessellationPointMode"),
    *("triangleFans", "vertexAttributeAccessBeyondStride"),
)
_TILE_SHADING_FEATURES = (
    *("", "FragmentStage", "ColorAttachments", "DepthAttachments", "StencilAttachments"),
    *("InputAttachments", "SampledAttachments", "PerTileDraw", "PerTileDispatch", "DispatchTile"),
    *("Apron", "AnisotropicApron", "AtomicOps", "ImageProcessing"),
)

# The members after sType and pNext. Enums, flags and VkBool32 are all 32-bit integers.
_MEMBERS = {
    "VkDeviceAddressRangeKHR": "uint64_t address, size;",
    "VkPhysicalDevicePortabilitySubsetFeaturesKHR": f"uint32_t {', '.join(PORTABILITY_FEATURES)};",
    "VkPhysicalDeviceDynamicRenderingLocalReadFeatures": "uint32_t dynamicRenderingLocalRead;",
    "VkRenderingAttachmentLocationInfo": "uint32_t colorAttachmentCount, *pColorAttachmentLocations;",
    "VkPhysicalDeviceTileShadingFeaturesQCOM": "".join(
        f"uint32_t tileShading{name};" for name in _TILE_SHADING_FEATURES
    ),
    "VkRenderPassTileShadingCreateInfoQCOM": "uint32_t flags, tileApronSize[2];",
    "VkPerTileBeginInfoQCOM": "",
    "VkPerTileEndInfoQCOM": "",
    "VkDeviceMemoryCopyKHR": (
        "VkDeviceAddressRangeKHR srcRange; uint32_t srcFlags;"
        "VkDeviceAddressRangeKHR dstRange; uint32_t dstFlags;"
    ),
    "VkCopyDeviceMemoryInfoKHR": "uint32_t regionCount; VkDeviceMemoryCopyKHR *pRegions;",
    "VkPhysicalDeviceDeviceAddressCommandsFeaturesKHR": "uint32_t deviceAddressCommands;",
    "VkPhysicalDeviceMaintenance8FeaturesKHR": "uint32_t maintenance8;",
}

# The parameters after the command buffer.
_COMMANDS = {
    "vkCmdFillMemoryKHR": "VkDeviceAddressRangeKHR *, uint32_t, uint32_t",
    "vkCmdUpdateMemoryKHR": "VkDeviceAddressRangeKHR *, uint32_t, uint64_t, void *",
    "vkCmdCopyMemoryKHR": "VkCopyDeviceMemoryInfoKHR *",
    "vkCmdSetRenderingAttachmentLocations": "VkRenderingAttachmentLocationInfo *",
    "vkCmdBeginPerTileExecutionQCOM": "VkPerTileBeginInfoQCOM *",
    "vkCmdEndPerTileExecutionQCOM": "VkPerTileEndInfoQCOM *",
}

NAMES = frozenset(_MEMBERS) | frozenset(_COMMANDS)


@cache
def ffi() -> Any:
    """Built on first use, since cffi's C parser is slow to import."""
    import cffi

    made = cffi.FFI()
    header = dict.fromkeys(STRUCTURE_TYPES, "uint32_t sType; void *pNext;")
    made.cdef(
        "\n".join(
            f"typedef struct {{ {header.get(name, '')} {rest} }} {name};" for name, rest in _MEMBERS.items()
        )
        + "\n".join(f"typedef void (*PFN_{name})(void *, {rest});" for name, rest in _COMMANDS.items())
    )
    return made

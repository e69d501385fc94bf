"""What a device is and what it can do, as plain data."""

from functools import cached_property
from typing import get_args

import msgspec
from msgspec.structs import replace

from cts.case.program import DeviceKind
from cts.spec.enums import FORMAT_FEATURE

UNRESTRICTED_DEPTH = "VK_EXT_depth_range_unrestricted"
# Features and extensions that are enabled only on an "all_features" device.
RARE_FEATURES = frozenset(
    {
        *("protectedMemory", "tileShading", "VK_KHR_video_queue", "maintenance8", "VK_EXT_filter_cubic"),
        *("VK_EXT_fragment_density_map", "VK_EXT_texture_compression_astc_3d"),
    }
)
# Some format has a feature that allows copies of depth or stencil on a queue without graphics.
QUEUE_COPY_FEATURES = "depthStencilCopiesWithoutGraphics"
# The VkPhysicalDeviceFeatures that cases use. They need no extension.
CORE_FEATURES = frozenset(
    {
        *("sparseBinding", "sparseResidencyBuffer", "independentBlend", "shaderStorageImageMultisample"),
        *("depthClamp", "depthBounds", "fillModeNonSolid", "logicOp", "alphaToOne"),
        *("occlusionQueryPrecise", "pipelineStatisticsQuery"),
    }
)
_NULL_VENDOR = 0xBA5EBA11


class Identity(msgspec.Struct, frozen=True):
    """What the driver says about itself."""

    device_name: str
    device_type: str
    vendor_id: int
    device_id: int
    api_version: str
    # Empty before Vulkan 1.2, unless the device has VK_KHR_driver_properties.
    driver_id: str
    driver_name: str
    driver_info: str
    # Dotted numbers, decoded in the vendor's way.
    driver_version: str

    @property
    def is_null(self) -> bool:
        """Whether this is the null driver, which executes nothing."""
        return self.vendor_id == _NULL_VENDOR

    @property
    def label(self) -> str:
        """Such as "Mesa 25.0.7 (LLVM 19.1.7)"."""
        return self.driver_info or f"{self.driver_name or self.device_name} {self.driver_version}"


class LayerIdentity(msgspec.Struct, frozen=True):
    name: str
    version: str


class QueueFamily(msgspec.Struct, frozen=True):
    # As reported: graphics and compute families can transfer without saying so.
    flags: tuple[str, ...]
    count: int
    # minImageTransferGranularity, in texel blocks. Zeros allow whole mip levels only.
    granularity: tuple[int, int, int] = (1, 1, 1)

    @property
    def transfers(self) -> bool:
        return any(flag in self.flags for flag in ("GRAPHICS", "COMPUTE", "TRANSFER"))


class MemoryType(msgspec.Struct, frozen=True):
    flags: tuple[str, ...]
    heap_size: int


class ImageLimits(msgspec.Struct, frozen=True, array_like=True):
    """From VkImageFormatProperties, for an image with the usages that cases usually give it."""

    extent: tuple[int, int, int]
    levels: int
    layers: int
    samples: tuple[int, ...]


class FormatSupport(msgspec.Struct, frozen=True, array_like=True):
    # VkFormatFeatureFlags by tiling.
    features: dict[str, int]
    # By type and tiling, as in "2D OPTIMAL".
    limits: dict[str, ImageLimits]


class Limits(msgspec.Struct, frozen=True):
    # Every non-sparse buffer can be bound at a multiple of this.
    buffer_alignment: int = 256
    sparse_block_size: int = 65536
    # The largest single allocation and buffer.
    max_allocation: int = 2**30
    max_allocation_count: int = 4096
    max_color_attachments: int = 4
    max_framebuffer_layers: int = 256
    max_multiview_views: int = 0
    sub_texel_precision_bits: int = 4


class Capabilities(msgspec.Struct, frozen=True, dict=True):
    identity: Identity
    # The Vulkan version in use, as (major, minor).
    version: tuple[int, int]
    # The usable features, true properties and extensions, by their Vulkan names, whether they come
    # from an extension or from the core version. drivers/adapter/features.py lists the candidates.
    features: frozenset[str]
    families: tuple[QueueFamily, ...]
    memory_types: tuple[MemoryType, ...]
    # The memory types that unprotected transfer buffers, and sparse ones, can be bound to.
    buffer_types: tuple[int, ...]
    sparse_types: tuple[int, ...]
    limits: Limits
    # Only the formats that have some feature.
    formats: dict[str, FormatSupport]
    layer: LayerIdentity | None = None

    @cached_property
    def default_family(self) -> int:
        return default_family(self.families)

    def families_with(self, *any_of: str) -> tuple[int, ...]:
        return tuple(i for i, family in enumerate(self.families) if set(any_of) & set(family.flags))

    def format_has(self, format: str, tiling: str, *features: str) -> bool:
        support, wanted = self.formats.get(format), FORMAT_FEATURE.mask(features)
        return support is not None and support.features[tiling] & wanted == wanted

    def image_limits(self, format: str, type: str, tiling: str) -> ImageLimits | None:
        support = self.formats.get(format)
        return support.limits.get(f"{type} {tiling}") if support else None

    def enabled(self, kind: DeviceKind) -> "Capabilities":
        """What is left on a VkDevice of this kind."""
        return self._kinds[kind]

    @cached_property
    def _kinds(self) -> dict[str, "Capabilities"]:
        return {
            kind: replace(
                self,
                features=features_on(kind, self.features),
                version=(1, 0) if kind == "1.0" else self.version,
            )
            for kind in get_args(DeviceKind)
        }


def features_on(kind: DeviceKind, offered: frozenset[str]) -> frozenset[str]:
    if kind == "1.0":
        return offered & (CORE_FEATURES | {"residencyNonResidentStrict"})
    if kind != "all_features":
        offered -= RARE_FEATURES
    return offered if kind == "unrestricted_depth" else offered - {UNRESTRICTED_DEPTH}


def default_family(families: tuple[QueueFamily, ...]) -> int:
    """The most capable family. If any has graphics, Vulkan promises one that has compute too."""
    wishes = ("GRAPHICS", "COMPUTE", "TRANSFER")
    return max(range(len(families)), key=lambda index: [wish in families[index].flags for wish in wishes])

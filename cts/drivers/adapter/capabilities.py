"""Asks a device everything that generators and the model need to know."""

from cts.case.capabilities import Capabilities, FormatSupport, ImageLimits, Limits
from cts.case.data import Flags
from cts.case.resources import TRANSFER
from cts.drivers.adapter.api import Handle, K, VulkanError, chain
from cts.drivers.adapter.device import Device
from cts.drivers.adapter.features import extensions_for
from cts.drivers.adapter.memory import create_buffer, requirements_of
from cts.drivers.adapter.physical import PhysicalDevice
from cts.spec.enums import FORMAT_FEATURE, IMAGE_TILING, IMAGE_TYPE, IMAGE_USAGE
from cts.spec.formats import FORMATS, Format

_COPIES = FORMAT_FEATURE.mask(TRANSFER)
# The usages that a format feature allows.
_USAGES = {
    "TRANSFER_SRC": "TRANSFER_SRC",
    "TRANSFER_DST": "TRANSFER_DST",
    "SAMPLED_IMAGE": "SAMPLED",
    "COLOR_ATTACHMENT": "COLOR_ATTACHMENT",
    "DEPTH_STENCIL_ATTACHMENT": "DEPTH_STENCIL_ATTACHMENT",
}


def query_capabilities(device: Device) -> Capabilities:
    physical = device.physical
    usage: Flags = (*TRANSFER, "STORAGE_BUFFER", "UNIFORM_BUFFER", "VERTEX_BUFFER", "INDEX_BUFFER")
    usage += ("UNIFORM_TEXEL_BUFFER", "STORAGE_TEXEL_BUFFER", "INDIRECT_BUFFER")
    usage += ("SHADER_DEVICE_ADDRESS",) * ("bufferDeviceAddress" in device.features)
    # More usages never lower the alignment, and never add a memory type.
    widest = _buffer_requirements(device, usage, ())
    sparse = None
    if "sparseBinding" in device.features:
        sparse = _buffer_requirements(device, usage, ("SPARSE_BINDING",))

    def types(requirements: Handle) -> tuple[int, ...]:
        return tuple(device.usable_types(requirements.memoryTypeBits))

    return Capabilities(
        identity=physical.identity(),
        version=physical.version,
        features=physical.features,
        families=physical.families,
        memory_types=physical.memory_types,
        buffer_types=types(_buffer_requirements(device, TRANSFER, ())),
        sparse_types=types(sparse) if sparse else (),
        limits=_limits(physical, widest.alignment, sparse.alignment if sparse else 65536),
        formats=_formats(physical),
        layer=physical.instance.layer,
    )


def _buffer_requirements(device: Device, usage: Flags, flags: Flags) -> Handle:
    return requirements_of(device, device.temporary("Buffer", create_buffer(device, 4, usage, flags)))


def _limits(physical: PhysicalDevice, alignment: int, block: int) -> Limits:
    limits = physical.properties.limits
    largest, views = max(kind.heap_size for kind in physical.memory_types), 0
    if physical.version >= (1, 1):
        allocation = physical.property_struct("VkPhysicalDeviceMaintenance3Properties")
        # The null driver leaves some limits at 0.
        largest = min(largest, allocation.maxMemoryAllocationSize or largest)
        views = physical.property_struct("VkPhysicalDeviceMultiviewProperties").maxMultiviewViewCount
    if physical.version >= (1, 3):
        buffer = physical.property_struct("VkPhysicalDeviceMaintenance4Properties")
        largest = min(largest, buffer.maxBufferSize or largest)
    if physical.instance.null:
        # It asks for no alignment, but its buffer addresses are multiples of 64 wherever they are bound.
        alignment, block = 64, 4096
    return Limits(
        buffer_alignment=max(alignment, 1),
        sparse_block_size=block,
        max_allocation=largest,
        max_allocation_count=limits.maxMemoryAllocationCount,
        max_color_attachments=limits.maxColorAttachments,
        max_framebuffer_layers=limits.maxFramebufferLayers,
        max_multiview_views=views,
        sub_texel_precision_bits=max(limits.subTexelPrecisionBits, 4),
    )


def _formats(physical: PhysicalDevice) -> dict[str, FormatSupport]:
    major, minor = physical.version
    known = {f"{major}.{earlier}" for earlier in range(minor + 1)}
    known |= set(extensions_for(physical.features, physical.version))
    found = {}
    for format in FORMATS.values():
        if format.requires and not known & set(format.requires):
            continue
        properties = physical.vk.struct("VkFormatProperties")
        physical.vk.vkGetPhysicalDeviceFormatProperties(physical.handle, format.value, properties)
        features = {"OPTIMAL": properties.optimalTilingFeatures, "LINEAR": properties.linearTilingFeatures}
        if physical.version == (1, 0):
            # Before maintenance1, any supported format can be copied.
            features = {tiling: mask and mask | _COPIES for tiling, mask in features.items()}
        if any(features.values()):
            found[format.name] = FormatSupport(features, _shapes(physical, format, features))
    return found


def _shapes(physical: PhysicalDevice, format: Format, features: dict[str, int]) -> dict[str, ImageLimits]:
    shapes = {}
    for tiling, mask in features.items():
        usage = tuple(usage for feature, usage in _USAGES.items() if mask & FORMAT_FEATURE.values[feature])
        for type in ("1D", "2D", "3D") if usage else ():
            limits = image_limits(physical, format.name, type, tiling, usage, 0)
            if limits := limits or image_limits(physical, format.name, type, tiling, TRANSFER, 0):
                shapes[f"{type} {tiling}"] = limits
    return shapes


def image_limits(
    physical: PhysicalDevice,
    format: str,
    type: str,
    tiling: str,
    usage: Flags,
    flags: int,
    stencil_usage: Flags | None = None,
) -> ImageLimits | None:
    """None if the device cannot make such an image at all."""
    vk = physical.vk
    query = {
        "format": FORMATS[format].value,
        "type": IMAGE_TYPE.value(type),
        "tiling": IMAGE_TILING.value(tiling),
        "usage": IMAGE_USAGE.mask(usage),
        "flags": flags,
    }
    try:
        if stencil_usage is None:
            found = vk.struct("VkImageFormatProperties")
            vk.vkGetPhysicalDeviceImageFormatProperties(physical.handle, *query.values(), found)
        else:
            stencil = vk.struct("VkImageStencilUsageCreateInfo", stencilUsage=IMAGE_USAGE.mask(stencil_usage))
            info = vk.struct("VkPhysicalDeviceImageFormatInfo2", pNext=chain(stencil), **query)
            outer = vk.struct("VkImageFormatProperties2")
            vk.vkGetPhysicalDeviceImageFormatProperties2(physical.handle, info, outer)
            found = outer.imageFormatProperties
    except VulkanError as error:
        if error.code == K.VK_ERROR_FORMAT_NOT_SUPPORTED:
            return None
        raise
    extent = found.maxExtent
    samples = tuple(1 << shift for shift in range(7) if found.sampleCounts >> shift & 1)
    return ImageLimits(
        (extent.width, extent.height, extent.depth), found.maxMipLevels, found.maxArrayLayers, samples
    )

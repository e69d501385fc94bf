"""Hand-built devices for tests that need capabilities but no driver."""

from msgspec.structs import replace

from cts.case.capabilities import (
    Capabilities,
    FormatSupport,
    Identity,
    ImageLimits,
    Limits,
    MemoryType,
    QueueFamily,
)
from cts.spec.enums import FORMAT_FEATURE
from cts.spec.formats import FORMATS

GIB = 2**30
TRANSFER = ("TRANSFER_SRC", "TRANSFER_DST")
COMMON_FORMATS = (
    *("R8_UNORM", "R8_UINT", "R8G8_UNORM", "R8G8B8A8_UNORM", "R8G8B8A8_SNORM", "R8G8B8A8_SRGB"),
    *("R8G8B8A8_UINT", "R8G8B8A8_SINT", "B8G8R8A8_UNORM", "R5G6B5_UNORM_PACK16", "A2B10G10R10_UNORM_PACK32"),
    *("R16_UNORM", "R16G16B16A16_SFLOAT", "R32_UINT", "R32_SINT", "R32_SFLOAT", "R32G32B32A32_SFLOAT"),
    *("B10G11R11_UFLOAT_PACK32", "E5B9G9R9_UFLOAT_PACK32", "BC1_RGB_UNORM_BLOCK"),
    *("D16_UNORM", "D32_SFLOAT", "D32_SFLOAT_S8_UINT"),
)


def format_support(name, transfer=TRANSFER):
    format = FORMATS[name]
    depth_stencil = format.aspects[0] in ("DEPTH", "STENCIL")
    features = ("SAMPLED_IMAGE", *transfer)
    if depth_stencil:
        features += ("DEPTH_STENCIL_ATTACHMENT",)
    elif not format.compressed and not format.ycbcr:
        features += ("COLOR_ATTACHMENT", "STORAGE_IMAGE")
    if not format.ycbcr:
        features += ("BLIT_SRC", *["BLIT_DST"] * (not format.compressed))
        features += ("SAMPLED_IMAGE_FILTER_LINEAR",) * ("INT" not in name and not depth_stencil)
    single = ImageLimits((4096, 4096, 1), 1, 1, (1,))
    samples = (1,) if format.compressed else (1, 2, 4, 8)
    limits = {"2D OPTIMAL": single if format.ycbcr else ImageLimits((4096, 4096, 1), 13, 256, samples)}
    ordinary = "COLOR_ATTACHMENT" in features
    if ordinary:
        limits["1D OPTIMAL"] = ImageLimits((4096, 1, 1), 13, 256, (1,))
        limits["3D OPTIMAL"] = ImageLimits((256, 256, 256), 9, 1, (1,))
        limits["2D LINEAR"] = single
    mask = FORMAT_FEATURE.mask(features)
    return FormatSupport({"OPTIMAL": mask, "LINEAR": mask if ordinary else 0}, limits)


def identity(name, device_type, api_version):
    return Identity(name, device_type, 0x10000, 1, api_version, "", name, f"{name} 1.2.3", "1.2.3")


# One queue, one memory type and the features of core Vulkan 1.3, like a software driver.
PLAIN = Capabilities(
    identity=identity("plain", "CPU", "1.3.0"),
    version=(1, 3),
    features=frozenset(
        {
            *("independentBlend", "multiview", "bufferDeviceAddress", "dynamicRendering", "synchronization2"),
            *("VK_KHR_maintenance1", "VK_KHR_dedicated_allocation", "VK_KHR_copy_commands2"),
            "VK_EXT_separate_stencil_usage",
        }
    ),
    families=(QueueFamily(("GRAPHICS", "COMPUTE", "TRANSFER"), 1),),
    memory_types=(MemoryType(("DEVICE_LOCAL", "HOST_VISIBLE", "HOST_COHERENT", "HOST_CACHED"), 2 * GIB),),
    buffer_types=(0,),
    sparse_types=(),
    limits=Limits(buffer_alignment=64, max_multiview_views=6),
    formats={name: format_support(name) for name in COMMON_FORMATS},
)

# The families of RICH.
UNIVERSAL, COMPUTE_ONLY, TRANSFER_ONLY, VIDEO_ONLY, VIDEO_AND_TRANSFER = range(5)
# RICH has these formats, but cannot transfer to them.
READ_ONLY_FORMATS = ("R4G4_UNORM_PACK8", "D16_UNORM_S8_UINT")

# Like a discrete GPU, with every feature that a case can use.
RICH = Capabilities(
    identity=identity("rich", "DISCRETE_GPU", "1.4.0"),
    version=(1, 4),
    features=PLAIN.features
    | {
        *("sparseBinding", "sparseResidencyBuffer", "residencyNonResidentStrict", "samplerYcbcrConversion"),
        *("deviceAddressCommands", "dynamicRenderingLocalRead", "transformFeedback", "maintenance5"),
        *("conditionalRendering", "inheritedConditionalRendering", "protectedMemory", "tileShading"),
        *("VK_EXT_depth_range_unrestricted", "VK_KHR_video_queue", "VK_EXT_image_drm_format_modifier"),
    },
    families=(
        QueueFamily(("GRAPHICS", "COMPUTE", "TRANSFER", "SPARSE_BINDING", "PROTECTED"), 4),
        QueueFamily(("COMPUTE",), 2),
        QueueFamily(("TRANSFER", "SPARSE_BINDING"), 2),
        QueueFamily(("VIDEO_DECODE",), 1),
        QueueFamily(("TRANSFER", "VIDEO_ENCODE"), 1),
    ),
    memory_types=(
        MemoryType(("DEVICE_LOCAL",), 8 * GIB),
        MemoryType(("HOST_VISIBLE", "HOST_COHERENT"), 16 * GIB),
        MemoryType(("HOST_VISIBLE", "HOST_CACHED"), 16 * GIB),
        MemoryType(("DEVICE_LOCAL", "HOST_VISIBLE", "HOST_COHERENT"), GIB // 4),
        MemoryType(("DEVICE_LOCAL", "PROTECTED"), 8 * GIB),
    ),
    buffer_types=(0, 1, 2, 3),
    sparse_types=(0,),
    limits=Limits(
        max_allocation=4 * GIB,
        max_color_attachments=8,
        max_framebuffer_layers=2048,
        max_multiview_views=32,
    ),
    formats={
        name: format_support(name, ("TRANSFER_SRC",) if name in READ_ONLY_FORMATS else TRANSFER)
        for name, format in FORMATS.items()
        if not format.requires or any(source[0].isdigit() for source in format.requires)
    },
)

# Vulkan 1.0 without extensions, whose formats therefore report no transfer features.
VULKAN_1_0 = replace(
    PLAIN,
    identity=identity("old", "INTEGRATED_GPU", "1.0.61"),
    version=(1, 0),
    features=frozenset({"independentBlend"}),
    families=(QueueFamily(("GRAPHICS", "COMPUTE"), 1), QueueFamily(("TRANSFER",), 1)),
    limits=Limits(),
    formats={name: format_support(name, ()) for name in COMMON_FORMATS},
)

DEVICES = {"plain": PLAIN, "rich": RICH, "1.0": VULKAN_1_0}

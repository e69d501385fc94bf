"""Finds what a device lacks for a case's queues, memory, buffers and images.

Reasons hold no sizes or positions, so that a summary can count the cases that share one.
"""

from functools import lru_cache

from cts.case.capabilities import UNRESTRICTED_DEPTH, Capabilities
from cts.case.data import Flags
from cts.case.program import Case
from cts.case.resources import Buffer, Image
from cts.case.spellings import SPELLINGS, spelt_flag
from cts.case.subresources import is_depth_stencil
from cts.reference.model import Call
from cts.reference.resources import usages, users
from cts.spec.formats import FORMATS

# The feature that a usage or a create flag needs.
_FLAG_FEATURES: dict[str | int, str] = {
    "SPARSE_BINDING": "sparseBinding",
    "SPARSE_RESIDENCY": "sparseResidencyBuffer",
    "PROTECTED": "protectedMemory",
    "SHADER_DEVICE_ADDRESS": "bufferDeviceAddress",
    "CONDITIONAL_RENDERING": "conditionalRendering",
    "TRANSFORM_FEEDBACK_BUFFER": "transformFeedback",
    "TRANSFORM_FEEDBACK_COUNTER_BUFFER": "transformFeedback",
    "2D_ARRAY_COMPATIBLE": "VK_KHR_maintenance1",
    "SUBSAMPLED": "VK_EXT_fragment_density_map",
}
_FORMAT_EXTENSIONS = {
    "VK_KHR_maintenance5": "maintenance5",
    "VK_KHR_sampler_ycbcr_conversion": "samplerYcbcrConversion",
}
_USAGE_FEATURES: dict[str | int, str] = {
    "TRANSFER_SRC": "TRANSFER_SRC",
    "TRANSFER_DST": "TRANSFER_DST",
    "SAMPLED": "SAMPLED_IMAGE",
    "STORAGE": "STORAGE_IMAGE",
    "COLOR_ATTACHMENT": "COLOR_ATTACHMENT",
    "DEPTH_STENCIL_ATTACHMENT": "DEPTH_STENCIL_ATTACHMENT",
}
# The least that the specification allows. The null driver reports 0 for some limits.
_MIN_ALLOCATIONS = 4096


def missing_for_resources(case: Case, device: Capabilities) -> str | None:
    family = case.family_of(None, device.default_family)
    if reason := _case(case, device) or missing_queue(case, family, 0, device) or _memories(case, device):
        return reason
    for buffer in case.buffers:
        if reason := _buffer(buffer, device):
            return reason
    for image in case.images:
        if reason := _image(image, device):
            return reason
    return None


def missing_queue_flags(call: Call, *flags: str) -> str | None:
    """For a block or a probe. The commands under test have VUIDs for this instead."""
    return (
        None
        if any(flag in call.family.flags for flag in flags)
        else f"needs a queue with {' or '.join(flags)}"
    )


def missing_feature(device: Capabilities, *features: str) -> str | None:
    for feature in features:
        if feature not in device.features:
            return f"needs {feature}"
    return None


@lru_cache(maxsize=1024)
def _flag_features(usage: Flags, flags: Flags) -> tuple[str, ...]:
    return tuple(_FLAG_FEATURES[flag] for flag in (*flags, *usage) if flag in _FLAG_FEATURES)


def _case(case: Case, device: Capabilities) -> str | None:
    if case.device == "unrestricted_depth" and UNRESTRICTED_DEPTH not in device.features:
        return f"needs {UNRESTRICTED_DEPTH}"
    if case.synchronization2 and "synchronization2" not in device.features:
        return "needs synchronization2"
    if case.spellings and (reason := _spellings(case, device)):
        return reason
    return missing_feature(device, "protectedMemory") if case.protected else None


def _spellings(case: Case, device: Capabilities) -> str | None:
    for index, image in enumerate(case.images):
        flag = spelt_flag(case.images, index, case.spellings)
        if flag == "DISJOINT" and not device.format_has(image.format, image.tiling, flag):
            return "needs the format feature DISJOINT"
        if flag == "SPARSE_BINDING" and not device.families_with(flag):
            return "needs a queue for sparse binding"
    return missing_feature(device, *filter(None, (SPELLINGS[name].feature for name in case.spellings)))


def missing_queue(case: Case, family: int, queue: int, device: Capabilities) -> str | None:
    if not 0 <= family < len(device.families):
        return "needs another queue family"
    if queue >= device.families[family].count:
        return "needs more queues in one family"
    if case.protected and "PROTECTED" not in device.families[family].flags:
        return "needs a protected queue"
    return None


def _memories(case: Case, device: Capabilities) -> str | None:
    count = len(case.memories) + len(case.images)
    if count > _MIN_ALLOCATIONS and count > device.limits.max_allocation_count:
        return "needs more allocations"
    for index, memory in enumerate(case.memories):
        if memory.size > device.limits.max_allocation > 0:
            return "needs a larger allocation"
        if memory.dedicated and "VK_KHR_dedicated_allocation" not in device.features:
            return "needs VK_KHR_dedicated_allocation"
        if memory.type is not None:
            if not _suits(memory.type, users(case, index), device):
                return "needs another memory type"
            if memory.size > device.memory_types[memory.type].heap_size:
                return "needs a larger memory heap"
    return None


def _suits(memory_type: int, buffers: list[Buffer], device: Capabilities) -> bool:
    if not 0 <= memory_type < len(device.memory_types):
        return False
    if any("PROTECTED" in buffer.flags for buffer in buffers):
        return "PROTECTED" in device.memory_types[memory_type].flags
    if any(buffer.binds for buffer in buffers) and memory_type not in device.sparse_types:
        return False
    return memory_type in device.buffer_types


def _protected_memory(device: Capabilities) -> str | None:
    found = any("PROTECTED" in memory_type.flags for memory_type in device.memory_types)
    return None if found else "needs a protected memory type"


def _buffer(buffer: Buffer, device: Capabilities) -> str | None:
    for feature in _flag_features(buffer.usage, buffer.flags):
        if feature not in device.features:
            return f"needs {feature}"
    if buffer.size > device.limits.max_allocation > 0:
        return "needs a larger buffer"
    if buffer.offset % (device.limits.buffer_alignment or 1):
        return "needs a finer bind alignment"
    if "SPARSE_BINDING" in buffer.flags:
        return _sparse(buffer, device)
    return _protected_memory(device) if "PROTECTED" in buffer.flags else None


def _sparse(buffer: Buffer, device: Capabilities) -> str | None:
    if not device.sparse_types or not device.families_with("SPARSE_BINDING"):
        return "needs a queue and a memory type for sparse binding"
    block = device.limits.sparse_block_size or 1
    for bind in buffer.binds:
        misaligned = bind.offset % block or bind.size % block or bind.memory_offset % block
        if misaligned or bind.offset + bind.size >= buffer.size + block:
            return "needs another sparse block size"
    return None


def missing_format(name: str, tiling: str, device: Capabilities) -> str | None:
    support, sources = device.formats.get(name), FORMATS[name].requires
    version = "{}.{}".format(*device.version)
    provided = not sources or any(
        source <= version
        if source[0].isdigit()
        else _FORMAT_EXTENSIONS.get(source, source) in device.features
        for source in sources
    )
    if support is None or not provided:
        return "needs a format that the device lacks"
    return None if support.features[tiling] else f"needs {tiling.lower()} tiling for its format"


def _image(image: Image, device: Capabilities) -> str | None:
    if reason := missing_format(image.format, image.tiling, device):
        return reason
    if image.flags:
        if reason := missing_feature(device, *_flag_features((), image.flags)):
            return reason
        if device.version < (1, 1) and ("EXTENDED_USAGE" in image.flags or "ALIAS" in image.flags):
            return "needs Vulkan 1.1"
        if "PROTECTED" in image.flags and (reason := _protected_memory(device)):
            return reason
    stored = image.samples > 1 and any("STORAGE" in usage for usage in usages(image))
    if stored and "shaderStorageImageMultisample" not in device.features:
        return "needs shaderStorageImageMultisample"
    if image.layers > 1 and FORMATS[image.format].ycbcr and "ycbcrImageArrays" not in device.features:
        return "needs ycbcrImageArrays"
    if image.stencil_usage is not None and "VK_EXT_separate_stencil_usage" not in device.features:
        return "needs VK_EXT_separate_stencil_usage"
    return _image_usage(image, device) or _image_limits(image, device)


def _image_usage(image: Image, device: Capabilities) -> str | None:
    if "EXTENDED_USAGE" in image.flags:
        return None  # Any compatible format may supply a usage, so only the driver can tell.
    depth_stencil = is_depth_stencil(image.format)
    for usage in usages(image):
        for each in usage:
            # The transfer features came with VK_KHR_maintenance1, and were implied before it.
            if each in ("TRANSFER_SRC", "TRANSFER_DST") and "VK_KHR_maintenance1" not in device.features:
                continue
            # An input attachment needs the feature of the attachment that it would otherwise be.
            feature = _USAGE_FEATURES.get(each) or attachment_feature(depth_stencil)
            if not device.format_has(image.format, image.tiling, feature):
                return f"needs the format feature {feature}"
    return None


def attachment_feature(depth_stencil: bool) -> str:
    return "DEPTH_STENCIL_ATTACHMENT" if depth_stencil else "COLOR_ATTACHMENT"


def _image_limits(image: Image, device: Capabilities) -> str | None:
    limits = device.image_limits(image.format, image.type, image.tiling)
    if limits is None:
        # The limits were asked for with transfer usage, so they say nothing about an image without it.
        usual = "TRANSFER_SRC" in image.usage and "TRANSFER_DST" in image.usage
        return f"needs {image.tiling.lower()} {image.type} images of its format" if usual else None
    if image.samples > 1 and image.samples not in limits.samples:
        return f"needs {image.samples} samples"
    (width, height, depth), (max_width, max_height, max_depth) = image.extent, limits.extent
    if width > max_width or height > max_height or depth > max_depth:
        return "needs a larger image"
    if image.levels > limits.levels or image.layers > limits.layers:
        return "needs more levels or layers"
    return None

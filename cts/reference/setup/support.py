"""Finds what a device lacks for a case's set-up, or for one of its commands to exist.

Reasons hold no sizes or positions, so that a summary can count the cases that share one.
"""

from functools import lru_cache

from cts.case.capabilities import UNRESTRICTED_DEPTH, Capabilities
from cts.case.data import Flags
from cts.case.probes import Dispatch, Draw, Transition
from cts.case.program import Case, Conditional, Primary, RenderPass, Scope, Secondary
from cts.case.resources import Buffer, Image
from cts.case.subresources import is_depth_stencil, view_format
from cts.case.walk import Site, walk
from cts.reference.families import MODELS
from cts.reference.setup.resources import usages, users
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
# The queue flags of which a step needs one. The commands under test have VUIDs for that instead.
_STEP_QUEUES: dict[type, tuple[str, ...]] = {
    RenderPass: ("GRAPHICS",),
    Dispatch: ("COMPUTE",),
    Conditional: ("GRAPHICS", "COMPUTE"),
    Secondary: ("GRAPHICS", "COMPUTE", "TRANSFER"),
    Transition: ("GRAPHICS", "COMPUTE", "TRANSFER"),
}
_VIDEO = ("VIDEO_DECODE", "VIDEO_ENCODE")
# The least that the specification allows. The null driver reports 0 for some limits.
_MIN_COLOR_ATTACHMENTS, _MIN_LAYERS, _MIN_VIEWS, _MIN_ALLOCATIONS = 4, 256, 6, 4096


def unsupported(case: Case, caps: Capabilities, sites: list[Site] | None = None) -> str | None:
    """Why the device cannot set up a case that passes `check_setup`, or None if it can."""
    device = caps.enabled(case.device)
    family = case.family_of(None, caps.default_family)
    if reason := _case(case, device) or _queue(case, family, 0, device) or _memories(case, device):
        return reason
    for buffer in case.buffers:
        if reason := _buffer(buffer, device):
            return reason
    for image in case.images:
        if reason := _image(image, device):
            return reason
    for site in sites or walk(case):
        if (model := MODELS.get(type(site.step))) is None:
            if reason := _step(site, case, device):
                return reason
        elif model.feature and model.feature not in device.features:
            return f"needs {model.feature}"
    for earlier in case.preceding:
        if reason := unsupported(earlier, caps):
            return reason
    return None


def _lacks(device: Capabilities, *features: str) -> str | None:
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
    return _lacks(device, "protectedMemory") if case.protected else None


def _queue(case: Case, family: int, queue: int, device: Capabilities) -> str | None:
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


def _format(name: str, tiling: str, device: Capabilities) -> str | None:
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
    if reason := _format(image.format, image.tiling, device):
        return reason
    if image.flags:
        if reason := _lacks(device, *_flag_features((), image.flags)):
            return reason
        if device.version < (1, 1) and ("EXTENDED_USAGE" in image.flags or "ALIAS" in image.flags):
            return "needs Vulkan 1.1"
        if "PROTECTED" in image.flags and (reason := _protected_memory(device)):
            return reason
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
            feature = _USAGE_FEATURES.get(each) or _attachment_feature(depth_stencil)
            if not device.format_has(image.format, image.tiling, feature):
                return f"needs the format feature {feature}"
    return None


def _attachment_feature(depth_stencil: bool) -> str:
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


def _step(site: Site, case: Case, device: Capabilities) -> str | None:
    """For a block or a probe."""
    step, context = site.step, site.context
    if isinstance(step, Primary):
        return _queue(case, case.family_of(step, device.default_family), step.queue, device)
    if isinstance(step, Conditional) and (reason := _lacks(device, "conditionalRendering")):
        return reason
    family = case.family_of(context.primary, device.default_family)
    video = isinstance(step, Scope) and step.state == "video_coding"
    wanted = _VIDEO if video else _STEP_QUEUES.get(type(step))
    if wanted and not any(flag in device.families[family].flags for flag in wanted):
        return f"needs a queue with {' or '.join(wanted)}"
    match step:
        case RenderPass():
            return _render_pass(step, case, device)
        case Secondary() if context.conditional is not None:
            return _lacks(device, "inheritedConditionalRendering")
        case Scope(state="video_coding"):
            return _lacks(device, "VK_KHR_video_queue")
        case Scope(state="per_tile"):
            return _lacks(device, "tileShading")
        case Draw() if step.color is not None and context.subpass and len(context.subpass.colors) > 1:
            # It writes one attachment and masks the others.
            return _lacks(device, "independentBlend")
    return None


def _render_pass(render_pass: RenderPass, case: Case, device: Capabilities) -> str | None:
    limits = device.limits
    if render_pass.dynamic and "dynamicRendering" not in device.features:
        return "needs dynamicRendering"
    if render_pass.layers > max(limits.max_framebuffer_layers, _MIN_LAYERS):
        return "needs more framebuffer layers"
    for subpass in render_pass.subpasses:
        if subpass.view_mask and "multiview" not in device.features:
            return "needs multiview"
        if subpass.view_mask.bit_length() > max(limits.max_multiview_views, _MIN_VIEWS):
            return "needs more views"
        if subpass.locations is not None and "dynamicRenderingLocalRead" not in device.features:
            return "needs dynamicRenderingLocalRead"
        slots = [len(subpass.colors), *(each + 1 for each in subpass.locations or () if each is not None)]
        if max(slots) > max(limits.max_color_attachments, _MIN_COLOR_ATTACHMENTS):
            return "needs more colour attachments"
    for attachment in render_pass.attachments:
        image = case.images[attachment.image]
        name = view_format(image, attachment)
        if name != image.format and (reason := _format(name, image.tiling, device)):
            return reason
        feature = _attachment_feature(is_depth_stencil(name))
        if not device.format_has(name, image.tiling, feature):
            return f"needs the format feature {feature}"
    return None

"""The optional features that cases use, and how each is found and enabled."""

from collections.abc import Collection

import msgspec

from cts.case.draw_state import DYNAMIC_STATES

Version = tuple[int, int]
PORTABILITY_SUBSET = "VK_KHR_portability_subset"


class Feature(msgspec.Struct, frozen=True):
    extension: str | None
    # The version that made the extension part of the core.
    core: Version | None = None
    # The structure with a member of the feature's name. None if the extension is all there is to it.
    struct: str | None = None
    # Not used before this version, from which the extension's own dependencies are core.
    minimum: Version = (1, 1)
    # The header release that introduced it. An older layer would reject or mangle it.
    header: int = 0
    also_enable: tuple[str, ...] = ()
    # Only a layer needs to see it enabled, so real drivers are spared it.
    null_only: bool = False

    def is_core(self, version: Version) -> bool:
        return self.core is not None and version >= self.core


def _struct(name: str, suffix: str = "") -> str:
    return f"VkPhysicalDevice{name}Features{suffix}"


_CONDITIONAL = Feature("VK_EXT_conditional_rendering", None, _struct("ConditionalRendering", "EXT"))


def _of_extension(name: str) -> Feature:
    """`name` is without VK_EXT_."""
    return Feature(f"VK_EXT_{name}", None, _struct(name.title().replace("_", ""), "EXT"))


FEATURES = {
    "VK_KHR_maintenance1": Feature(None, (1, 1)),
    "VK_KHR_maintenance2": Feature(None, (1, 1)),
    "VK_KHR_depth_stencil_resolve": Feature(None, (1, 2)),
    "VK_EXT_load_store_op_none": Feature("VK_EXT_load_store_op_none", (1, 4)),
    "separateDepthStencilLayouts": Feature(None, (1, 2), _struct("SeparateDepthStencilLayouts")),
    "VK_KHR_create_renderpass2": Feature(None, (1, 2)),
    "imagelessFramebuffer": Feature(None, (1, 2), _struct("ImagelessFramebuffer")),
    "VK_KHR_dedicated_allocation": Feature(None, (1, 1)),
    "VK_KHR_copy_commands2": Feature("VK_KHR_copy_commands2", (1, 3)),
    "VK_EXT_separate_stencil_usage": Feature("VK_EXT_separate_stencil_usage", (1, 2)),
    "VK_EXT_depth_range_unrestricted": Feature("VK_EXT_depth_range_unrestricted", minimum=(1, 0)),
    "VK_KHR_video_queue": Feature(
        "VK_KHR_video_queue",
        minimum=(1, 3),
        header=238,
        also_enable=("VK_KHR_video_decode_queue", "VK_KHR_video_decode_h264"),
    ),
    # Without it, a layer rejects the memory plane aspects before it gets to the rules about them.
    "VK_EXT_image_drm_format_modifier": Feature(
        "VK_EXT_image_drm_format_modifier", minimum=(1, 2), null_only=True
    ),
    # Some rules of copies and blits are about these. No case that uses one is executed.
    "VK_EXT_fragment_density_map": Feature("VK_EXT_fragment_density_map", null_only=True),
    "VK_EXT_filter_cubic": Feature("VK_EXT_filter_cubic", null_only=True),
    "VK_EXT_texture_compression_astc_3d": Feature(
        "VK_EXT_texture_compression_astc_3d", header=337, null_only=True
    ),
    "maintenance8": Feature(
        "VK_KHR_maintenance8", None, _struct("Maintenance8", "KHR"), header=305, null_only=True
    ),
    "multiview": Feature(None, (1, 1), _struct("Multiview")),
    "samplerYcbcrConversion": Feature(None, (1, 1), _struct("SamplerYcbcrConversion")),
    "protectedMemory": Feature(None, (1, 1), _struct("ProtectedMemory")),
    "bufferDeviceAddress": Feature("VK_KHR_buffer_device_address", (1, 2), _struct("BufferDeviceAddress")),
    "synchronization2": Feature("VK_KHR_synchronization2", (1, 3), _struct("Synchronization2")),
    "dynamicRendering": Feature("VK_KHR_dynamic_rendering", (1, 3), _struct("DynamicRendering"), (1, 2)),
    "conditionalRendering": _CONDITIONAL,
    "inheritedConditionalRendering": _CONDITIONAL,
    "transformFeedback": Feature("VK_EXT_transform_feedback", None, _struct("TransformFeedback", "EXT")),
    "primitivesGeneratedQuery": Feature(
        "VK_EXT_primitives_generated_query",
        struct=_struct("PrimitivesGeneratedQuery", "EXT"),
        also_enable=("VK_EXT_transform_feedback",),
    ),
    "extendedDynamicState": _of_extension("extended_dynamic_state"),
    "extendedDynamicState2": _of_extension("extended_dynamic_state2"),
    "extendedDynamicState2LogicOp": _of_extension("extended_dynamic_state2"),
    **{
        name: _of_extension("extended_dynamic_state3")
        for names in DYNAMIC_STATES.values()
        for name in names
        if name.startswith("extendedDynamicState3")
    },
    "vertexInputDynamicState": _of_extension("vertex_input_dynamic_state"),
    "colorWriteEnable": _of_extension("color_write_enable"),
    "depthClipEnable": _of_extension("depth_clip_enable"),
    "depthClipControl": _of_extension("depth_clip_control"),
    "ycbcrImageArrays": _of_extension("ycbcr_image_arrays"),
    "VK_EXT_conservative_rasterization": Feature("VK_EXT_conservative_rasterization"),
    "VK_EXT_discard_rectangles": Feature("VK_EXT_discard_rectangles"),
    "maintenance5": Feature("VK_KHR_maintenance5", (1, 4), _struct("Maintenance5", "KHR"), (1, 3), 260),
    "dynamicRenderingLocalRead": Feature(
        "VK_KHR_dynamic_rendering_local_read", (1, 4), _struct("DynamicRenderingLocalRead"), (1, 3), 276
    ),
    "tileShading": Feature(
        "VK_QCOM_tile_shading",
        None,
        _struct("TileShading", "QCOM"),
        (1, 3),
        312,
        ("VK_QCOM_tile_properties",),
    ),
    "deviceAddressCommands": Feature(
        "VK_KHR_device_address_commands", None, _struct("DeviceAddressCommands", "KHR"), (1, 3), 346
    ),
}


def offered(version: Version, extensions: Collection[str], layer_header: int | None) -> dict[str, Feature]:
    """The features whose version or extension is there. A structure may still say no."""
    return {
        name: feature
        for name, feature in FEATURES.items()
        if version >= feature.minimum
        and (feature.is_core(version) or feature.extension in extensions)
        and all(other in extensions for other in feature.also_enable)
        and (layer_header is None or layer_header >= feature.header)
    }


def extensions_for(names: Collection[str], version: Version) -> list[str]:
    """What to enable for these features."""
    wanted = set()
    for name, feature in FEATURES.items():
        if name in names and feature.extension and not feature.is_core(version):
            wanted |= {feature.extension, *feature.also_enable}
    return sorted(wanted)

"""The state that a probe draw can have and the queries that it can feed, by the registry's names.

Every VkDynamicState and VkQueryType is in a table here, or in `LEFT_OUT` with the reason.
"""

from collections.abc import Iterable
from typing import Any, Literal

import msgspec

# What a setting asks of the draw:
#   DEPTH, STENCIL  the subpass has this aspect
#   blendable       the draw writes a colour, and every colour attachment has one of BLENDABLE
#   multisampled    the attachments have several samples
#   margin          the viewport reaches MARGIN pixels past the scissor on every side
Condition = Literal["DEPTH", "STENCIL", "blendable", "multisampled", "margin"]
# Every device can blend these, and does so without changing a code.
BLENDABLE = ("R8G8B8A8_UNORM", "B8G8R8A8_UNORM")
MARGIN = 4
FRAGMENTS = "fragments"


class Setting(msgspec.Struct, frozen=True):
    """State that would spoil a command that obeyed it, or without which the draw would paint otherwise."""

    # By VkDynamicState. Keys in lower case are the draw's other inputs, which the adapter explains.
    values: dict[str, Any]
    # What the draw then leaves as it is: one aspect, or all of them since it has no FRAGMENTS.
    stops: str | None = None
    features: tuple[str, ...] = ()
    needs: tuple[Condition, ...] = ()
    # It stops them only where the attachment holds one of these depths. The model knows no result elsewhere.
    at_depths: tuple[float, ...] = ()


# The draw's triangle is clockwise. Clipping removes it if its z is 2, or -0.5.
SETTINGS = {
    "static": Setting({"static": True}),
    "vertex_buffer": Setting({"z": 0.0}),
    "index_buffer": Setting({"indices": (0, 1, 2)}),
    "triangle_strip": Setting({"PRIMITIVE_TOPOLOGY": "TRIANGLE_STRIP", "indices": (0, 0, 0, 1, 2)}),
    "line_strip": Setting({"PRIMITIVE_TOPOLOGY": "LINE_STRIP", "edges": True}, FRAGMENTS, needs=("margin",)),
    "primitive_restart": Setting(
        {
            "PRIMITIVE_TOPOLOGY": "TRIANGLE_STRIP",
            "PRIMITIVE_RESTART_ENABLE": True,
            "indices": (0, 1, 0xFFFF, 2),
        },
        FRAGMENTS,
    ),
    "rasterizer_discard": Setting({"RASTERIZER_DISCARD_ENABLE": True}, FRAGMENTS),
    "polygon_lines": Setting(
        {"POLYGON_MODE": "LINE", "edges": True}, FRAGMENTS, ("fillModeNonSolid",), ("margin",)
    ),
    "cull_back": Setting({"CULL_MODE": "BACK_BIT", "FRONT_FACE": "COUNTER_CLOCKWISE"}, FRAGMENTS),
    "cull_front": Setting({"CULL_MODE": "FRONT_BIT", "FRONT_FACE": "COUNTER_CLOCKWISE"}),
    "cull_back_clockwise": Setting({"CULL_MODE": "BACK_BIT", "FRONT_FACE": "CLOCKWISE"}),
    "cull_front_clockwise": Setting({"CULL_MODE": "FRONT_BIT", "FRONT_FACE": "CLOCKWISE"}, FRAGMENTS),
    "depth_clamp": Setting({"DEPTH_CLAMP_ENABLE": True, "z": 2.0}, features=("depthClamp",)),
    "depth_clip_off": Setting({"DEPTH_CLIP_ENABLE": False, "z": 2.0}, features=("depthClipEnable",)),
    "negative_one_to_one": Setting(
        {"DEPTH_CLIP_NEGATIVE_ONE_TO_ONE": True, "z": -0.5}, features=("depthClipControl",)
    ),
    # The bias takes the depth from the viewport's near end past its far end, and clamping brings it back.
    "depth_bias": Setting(
        {"DEPTH_BIAS_ENABLE": True, "DEPTH_BIAS": 2.0**26, "DEPTH_CLAMP_ENABLE": True, "z": 0.0, "near": 0.5},
        features=("depthClamp",),
        needs=("DEPTH",),
    ),
    "conservative": Setting(
        {"CONSERVATIVE_RASTERIZATION_MODE": "OVERESTIMATE_EXT", "edges": False},
        features=("VK_EXT_conservative_rasterization",),
        needs=("margin",),
    ),
    "discard_rectangle": Setting({"DISCARD_RECTANGLE": True}, FRAGMENTS, ("VK_EXT_discard_rectangles",)),
    "sample_mask": Setting({"SAMPLE_MASK": 0}, FRAGMENTS),
    "alpha_to_coverage": Setting(
        {"ALPHA_TO_COVERAGE_ENABLE": True, "alpha": 0}, FRAGMENTS, needs=("blendable",)
    ),
    "alpha_to_one": Setting(
        {"ALPHA_TO_ONE_ENABLE": True, "alpha": 0}, None, ("alphaToOne",), ("blendable", "multisampled")
    ),
    "depth_bounds": Setting(
        {"DEPTH_BOUNDS_TEST_ENABLE": True, "DEPTH_BOUNDS": (0.25, 0.75)},
        FRAGMENTS,
        ("depthBounds",),
        ("DEPTH",),
        (1.0, 0.0),
    ),
    "depth_test_fails": Setting(
        {"DEPTH_COMPARE_OP": "GREATER", "DEPTH_WRITE_ENABLE": False}, FRAGMENTS, (), ("DEPTH",), (1.0,)
    ),
    "depth_write_off": Setting({"DEPTH_WRITE_ENABLE": False}, "DEPTH", needs=("DEPTH",)),
    "depth_test_off": Setting(
        {"DEPTH_TEST_ENABLE": False, "DEPTH_COMPARE_OP": "NEVER"}, "DEPTH", needs=("DEPTH",)
    ),
    "stencil_test_off": Setting(
        {"STENCIL_TEST_ENABLE": False, "STENCIL_OP": ("REPLACE", "NEVER")}, "STENCIL", needs=("STENCIL",)
    ),
    "stencil_keep": Setting({"STENCIL_OP": ("KEEP", "ALWAYS")}, "STENCIL", needs=("STENCIL",)),
    "stencil_compare_mask": Setting(
        {"STENCIL_OP": ("REPLACE", "NOT_EQUAL"), "STENCIL_COMPARE_MASK": 0}, FRAGMENTS, needs=("STENCIL",)
    ),
    "blend_constants": Setting(
        {
            "COLOR_BLEND_ENABLE": True,
            "COLOR_BLEND_EQUATION": ("ONE_MINUS_CONSTANT_COLOR", "CONSTANT_COLOR", "ADD"),
            "BLEND_CONSTANTS": 1.0,
        },
        "COLOR",
        needs=("blendable",),
    ),
    "logic_op": Setting(
        {"LOGIC_OP_ENABLE": True, "LOGIC_OP": "NO_OP"}, "COLOR", ("logicOp",), ("blendable",)
    ),
    "color_write_off": Setting({"COLOR_WRITE_ENABLE": False}, "COLOR", ("colorWriteEnable",)),
}
# The state that a draw's `reject` decides.
REJECTS = {"cull": "CULL_MODE", "depth": "DEPTH_COMPARE_OP", "stencil": "STENCIL_OP"}

# These are dynamic in every draw that is not "static".
USUALLY_DYNAMIC = ("VIEWPORT", "SCISSOR", "STENCIL_REFERENCE", "STENCIL_WRITE_MASK")


def _third(state: str, *features: str) -> dict[str, tuple[str, ...]]:
    return {state: ("extendedDynamicState3" + state.title().replace("_", ""), *features)}


# The others that a draw can make dynamic, each with the features that it takes.
DYNAMIC_STATES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("DEPTH_BIAS", "BLEND_CONSTANTS", "DEPTH_BOUNDS", "STENCIL_COMPARE_MASK"), ()),
    **dict.fromkeys(
        (
            *("CULL_MODE", "FRONT_FACE", "PRIMITIVE_TOPOLOGY", "VIEWPORT_WITH_COUNT", "SCISSOR_WITH_COUNT"),
            *("VERTEX_INPUT_BINDING_STRIDE", "DEPTH_TEST_ENABLE", "DEPTH_WRITE_ENABLE", "DEPTH_COMPARE_OP"),
            *("DEPTH_BOUNDS_TEST_ENABLE", "STENCIL_TEST_ENABLE", "STENCIL_OP"),
        ),
        ("extendedDynamicState",),
    ),
    **dict.fromkeys(
        ("RASTERIZER_DISCARD_ENABLE", "DEPTH_BIAS_ENABLE", "PRIMITIVE_RESTART_ENABLE"),
        ("extendedDynamicState2",),
    ),
    "LOGIC_OP": ("extendedDynamicState2LogicOp",),
    "VERTEX_INPUT": ("vertexInputDynamicState",),
    "COLOR_WRITE_ENABLE": ("colorWriteEnable",),
    "DISCARD_RECTANGLE": ("VK_EXT_discard_rectangles",),
    **_third("DEPTH_CLAMP_ENABLE"),
    **_third("POLYGON_MODE"),
    **_third("RASTERIZATION_SAMPLES"),
    **_third("SAMPLE_MASK"),
    **_third("ALPHA_TO_COVERAGE_ENABLE"),
    **_third("ALPHA_TO_ONE_ENABLE"),
    **_third("LOGIC_OP_ENABLE"),
    **_third("COLOR_BLEND_ENABLE"),
    **_third("COLOR_BLEND_EQUATION"),
    **_third("COLOR_WRITE_MASK"),
    **_third("CONSERVATIVE_RASTERIZATION_MODE", "VK_EXT_conservative_rasterization"),
    **_third("DEPTH_CLIP_ENABLE", "depthClipEnable"),
    **_third("DEPTH_CLIP_NEGATIVE_ONE_TO_ONE", "depthClipControl"),
}


class Counter(msgspec.Struct, frozen=True):
    """What a query counts."""

    # A VkQueryType, and for pipeline statistics a VkQueryPipelineStatisticFlagBits.
    type: str
    features: tuple[str, ...] = ()
    statistic: str | None = None


def _statistic(name: str) -> Counter:
    return Counter("PIPELINE_STATISTICS", ("pipelineStatisticsQuery",), name)


COUNTERS = {
    "any_samples": Counter("OCCLUSION"),
    "samples": Counter("OCCLUSION", ("occlusionQueryPrecise",)),
    "vertices": _statistic("INPUT_ASSEMBLY_VERTICES"),
    "primitives": _statistic("INPUT_ASSEMBLY_PRIMITIVES"),
    "vertex_invocations": _statistic("VERTEX_SHADER_INVOCATIONS"),
    "clipping_invocations": _statistic("CLIPPING_INVOCATIONS"),
    "fragment_invocations": _statistic("FRAGMENT_SHADER_INVOCATIONS"),
    "compute_invocations": _statistic("COMPUTE_SHADER_INVOCATIONS"),
    "primitives_generated": Counter("PRIMITIVES_GENERATED", ("primitivesGeneratedQuery",)),
    "primitives_captured": Counter(
        "TRANSFORM_FEEDBACK_STREAM", ("transformFeedback", "transformFeedbackQueries")
    ),
}
# A query's buffer takes up to two 32-bit results. Transform feedback takes four words for each vertex.
RESULT_SIZE, CAPTURED_SIZE = 8, 48

# By reason, the dynamic states and query types that no case has.
LEFT_OUT = {
    "It applies only to lines, and no probe paints with lines": (
        *("LINE_WIDTH", "LINE_STIPPLE", "LINE_STIPPLE_ENABLE", "LINE_RASTERIZATION_MODE"),
    ),
    "It needs a tessellation, geometry, mesh or ray tracing shader": (
        *("PATCH_CONTROL_POINTS", "TESSELLATION_DOMAIN_ORIGIN", "RASTERIZATION_STREAM"),
        *("RAY_TRACING_PIPELINE_STACK_SIZE", "MESH_PRIMITIVES_GENERATED"),
    ),
    "It does not change what one value over whole pixels leaves": (
        *("FRAGMENT_SHADING_RATE", "PROVOKING_VERTEX_MODE", "SAMPLE_LOCATIONS", "SAMPLE_LOCATIONS_ENABLE"),
        *("EXTRA_PRIMITIVE_OVERESTIMATION_SIZE", "ATTACHMENT_FEEDBACK_LOOP_ENABLE"),
    ),
    "It needs a newer revision of its extension, or newer headers, than the adapter asks for": (
        *("DISCARD_RECTANGLE_ENABLE", "DISCARD_RECTANGLE_MODE", "DEPTH_CLAMP_RANGE"),
    ),
    "No software driver can run it, so nothing could check the suite's own use of it": (
        *("COLOR_BLEND_ADVANCED", "VIEWPORT_W_SCALING", "VIEWPORT_W_SCALING_ENABLE", "VIEWPORT_SWIZZLE"),
        *("VIEWPORT_SHADING_RATE_PALETTE", "VIEWPORT_COARSE_SAMPLE_ORDER", "SHADING_RATE_IMAGE_ENABLE"),
        *("EXCLUSIVE_SCISSOR", "EXCLUSIVE_SCISSOR_ENABLE", "REPRESENTATIVE_FRAGMENT_TEST_ENABLE"),
        *("COVERAGE_TO_COLOR_ENABLE", "COVERAGE_TO_COLOR_LOCATION", "COVERAGE_REDUCTION_MODE"),
        *("COVERAGE_MODULATION_MODE", "COVERAGE_MODULATION_TABLE", "COVERAGE_MODULATION_TABLE_ENABLE"),
    ),
    "It measures time or the hardware, so that no result is wrong": (
        *("TIMESTAMP", "TIME_ELAPSED", "PERFORMANCE_QUERY_KHR", "PERFORMANCE_QUERY_INTEL"),
    ),
    "It is about video, acceleration structures or micromaps, and no draw feeds it": (
        *("RESULT_STATUS_ONLY", "VIDEO_ENCODE_FEEDBACK", "MICROMAP_SERIALIZATION_SIZE"),
        *("ACCELERATION_STRUCTURE_COMPACTED_SIZE_KHR", "ACCELERATION_STRUCTURE_COMPACTED_SIZE_NV"),
        *("ACCELERATION_STRUCTURE_SERIALIZATION_SIZE", "ACCELERATION_STRUCTURE_SIZE"),
        *("ACCELERATION_STRUCTURE_SERIALIZATION_BOTTOM_LEVEL_POINTERS", "MICROMAP_COMPACTED_SIZE"),
    ),
}


def values_of(settings: Iterable[str]) -> dict[str, Any]:
    return {key: value for name in settings for key, value in SETTINGS[name].values.items()}

"""Gives a draw its state, either in the pipeline or by commands.

Both ways start from one dictionary, by VkDynamicState. Its keys in lower case are the other inputs:
    z        the vertices come from a buffer, and have this z
    indices  the draw is indexed
    alpha    the word that the shader gives as alpha
    near     how far the viewport's minDepth is below its maxDepth, as a share of that
    edges    whether lines are rasterized, which conservative rasterization need not support
    static   not even viewport, scissor, stencil reference and write mask are dynamic
"""

from collections.abc import Callable, Collection
from typing import Any

from cts.case.data import Rect
from cts.drivers.adapter.api import NULL, Api, Handle, K, chain
from cts.spec.enums import DYNAMIC_STATE

Values = dict[str, Any]
# A vertex is four floats, with as many unused bytes after them.
STRIDE = 32

DEFAULTS: Values = {
    "PRIMITIVE_TOPOLOGY": "TRIANGLE_LIST",
    "POLYGON_MODE": "FILL",
    "FRONT_FACE": "COUNTER_CLOCKWISE",
    "CONSERVATIVE_RASTERIZATION_MODE": "DISABLED_EXT",
    "LOGIC_OP": "COPY",
    "SAMPLE_MASK": 0xFFFFFFFF,
    "DEPTH_BOUNDS": (0.0, 1.0),
    "COLOR_WRITE_ENABLE": True,
    "STENCIL_COMPARE_MASK": 0xFF,
    **dict.fromkeys(("DEPTH_BIAS", "BLEND_CONSTANTS"), 0.0),
    **dict.fromkeys(("STENCIL_REFERENCE", "STENCIL_WRITE_MASK"), 0),
    **dict.fromkeys(("PRIMITIVE_RESTART_ENABLE", "RASTERIZER_DISCARD_ENABLE", "DISCARD_RECTANGLE"), False),
    **dict.fromkeys(("DEPTH_CLAMP_ENABLE", "DEPTH_BIAS_ENABLE", "DEPTH_BOUNDS_TEST_ENABLE"), False),
    **dict.fromkeys(("ALPHA_TO_COVERAGE_ENABLE", "ALPHA_TO_ONE_ENABLE", "LOGIC_OP_ENABLE"), False),
    "DEPTH_CLIP_NEGATIVE_ONE_TO_ONE": False,
}
# The prefix of the C name, for the states whose value is the rest of one.
_ENUMS = {
    "PRIMITIVE_TOPOLOGY": "VK_PRIMITIVE_TOPOLOGY_",
    "POLYGON_MODE": "VK_POLYGON_MODE_",
    "CULL_MODE": "VK_CULL_MODE_",
    "FRONT_FACE": "VK_FRONT_FACE_",
    "DEPTH_COMPARE_OP": "VK_COMPARE_OP_",
    "LOGIC_OP": "VK_LOGIC_OP_",
    "CONSERVATIVE_RASTERIZATION_MODE": "VK_CONSERVATIVE_RASTERIZATION_MODE_",
}
_FACES = K.VK_STENCIL_FACE_FRONT_AND_BACK
_EVERYWHERE = Rect(0, 0, 1 << 16, 1 << 16)


def rect_2d(rect: Rect) -> dict[str, tuple[int, int]]:
    return {"offset": (rect.x, rect.y), "extent": (rect.width, rect.height)}


def _constant(prefix: str, value: int | str) -> int:
    return value if isinstance(value, int) else int(getattr(K, prefix + value))


def _plain(values: Values, state: str) -> Any:
    return _constant(_ENUMS[state], values[state]) if state in _ENUMS else values[state]


def _viewport(vk: Api, values: Values) -> Handle:
    box, near, far = values["VIEWPORT"]
    return vk.struct(
        "VkViewport", x=box.x, y=box.y, width=box.width, height=box.height, minDepth=near, maxDepth=far
    )


def _rect(vk: Api, rect: Rect) -> Handle:
    return vk.array("VkRect2D", [rect_2d(rect)])


def _stencil_ops(values: Values) -> tuple[int, int]:
    on_pass, compare = values["STENCIL_OP"]
    return _constant("VK_STENCIL_OP_", on_pass), _constant("VK_COMPARE_OP_", compare)


def _equation(values: Values) -> dict[str, int]:
    source, target, operation = values["COLOR_BLEND_EQUATION"]
    return {
        **dict.fromkeys(
            ("srcColorBlendFactor", "srcAlphaBlendFactor"), _constant("VK_BLEND_FACTOR_", source)
        ),
        **dict.fromkeys(
            ("dstColorBlendFactor", "dstAlphaBlendFactor"), _constant("VK_BLEND_FACTOR_", target)
        ),
        **dict.fromkeys(("colorBlendOp", "alphaBlendOp"), _constant("VK_BLEND_OP_", operation)),
    }


def _for_colors(values: Values, first: Any, others: Any) -> list[Any]:
    """COLOR_WRITE_MASK has an item for each colour attachment."""
    return [others if index else first for index in range(len(values["COLOR_WRITE_MASK"]))]


def _counted(vk: Api, kind: str, items: list[Any]) -> tuple[int, Handle]:
    return len(items), vk.array(kind, items)


def _vertex_input(values: Values) -> tuple[list[Values], list[Values]]:
    fed = "z" in values
    return [{"stride": STRIDE}] * fed, [{"format": K.VK_FORMAT_R32G32B32A32_SFLOAT}] * fed


def _dynamic_vertex_input(vk: Api, values: Values) -> tuple[Any, ...]:
    bindings, attributes = _vertex_input(values)
    return (
        len(bindings),
        vk.structs("VkVertexInputBindingDescription2EXT", [each | {"divisor": 1} for each in bindings]),
        len(attributes),
        vk.structs("VkVertexInputAttributeDescription2EXT", attributes),
    )


# The arguments after the command buffer, for the states that take more than their value.
_ARGUMENTS: dict[str, Callable[[Api, Values], tuple[Any, ...]]] = {
    "VIEWPORT": lambda vk, v: (0, 1, _viewport(vk, v)),
    "VIEWPORT_WITH_COUNT": lambda vk, v: (1, _viewport(vk, v)),
    "SCISSOR": lambda vk, v: (0, 1, _rect(vk, v["SCISSOR"])),
    "SCISSOR_WITH_COUNT": lambda vk, v: (1, _rect(vk, v["SCISSOR"])),
    "DISCARD_RECTANGLE": lambda vk, v: (0, 1, _rect(vk, _EVERYWHERE)),
    "VERTEX_INPUT": _dynamic_vertex_input,
    "DEPTH_BIAS": lambda vk, v: (v["DEPTH_BIAS"], 0.0, 0.0),
    "DEPTH_BOUNDS": lambda vk, v: v["DEPTH_BOUNDS"],
    "DEPTH_CLIP_ENABLE": lambda vk, v: (v.get("DEPTH_CLIP_ENABLE", not v["DEPTH_CLAMP_ENABLE"]),),
    "STENCIL_REFERENCE": lambda vk, v: (_FACES, v["STENCIL_REFERENCE"]),
    "STENCIL_WRITE_MASK": lambda vk, v: (_FACES, v["STENCIL_WRITE_MASK"]),
    "STENCIL_COMPARE_MASK": lambda vk, v: (_FACES, v["STENCIL_COMPARE_MASK"]),
    "STENCIL_OP": lambda vk, v: (_FACES, 0, _stencil_ops(v)[0], 0, _stencil_ops(v)[1]),
    "SAMPLE_MASK": lambda vk, v: (v["RASTERIZATION_SAMPLES"], vk.array("uint32_t", [v["SAMPLE_MASK"]] * 2)),
    "BLEND_CONSTANTS": lambda vk, v: (vk.array("float", [v["BLEND_CONSTANTS"]] * 4),),
    "COLOR_WRITE_MASK": lambda vk, v: (0, *_counted(vk, "uint32_t", list(v["COLOR_WRITE_MASK"]))),
    "COLOR_WRITE_ENABLE": lambda vk, v: _counted(
        vk, "uint32_t", _for_colors(v, v["COLOR_WRITE_ENABLE"], v["COLOR_WRITE_ENABLE"])
    ),
    "COLOR_BLEND_ENABLE": lambda vk, v: (
        0,
        *_counted(vk, "uint32_t", _for_colors(v, v["COLOR_BLEND_ENABLE"], False)),
    ),
    "COLOR_BLEND_EQUATION": lambda vk, v: (
        0,
        *_counted(vk, "VkColorBlendEquationEXT", _for_colors(v, _equation(v), _equation(v))),
    ),
}


def set_dynamic(vk: Api, commands: Handle, states: Collection[str], values: Values) -> None:
    for state in states:
        if state == "VERTEX_INPUT_BINDING_STRIDE":
            continue  # It comes with the buffer.
        suffix = "EXT" * bool(DYNAMIC_STATE.requires[state])
        arguments = _ARGUMENTS[state](vk, values) if state in _ARGUMENTS else (_plain(values, state),)
        getattr(vk, f"vkCmdSet{state.title().replace('_', '')}{suffix}")(commands, *arguments)


def create_info(vk: Api, dynamic: Collection[str], values: Values) -> dict[str, Handle]:
    """The members of VkGraphicsPipelineCreateInfo that hold fixed-function state."""

    def state(name: str, *extensions: Handle, **members: Any) -> Handle:
        return vk.struct(f"VkPipeline{name}StateCreateInfo", pNext=chain(*extensions), **members)

    def extension(name: str, wanted: bool, **members: Any) -> Handle:
        return vk.struct(f"VkPipeline{name}CreateInfoEXT", **members) if wanted else None

    v = {name: _plain(values, name) for name in values}
    bindings, attributes = _vertex_input(v)
    on_pass, compare = _stencil_ops(v)
    face = {
        "passOp": on_pass,
        "compareOp": compare,
        "compareMask": v["STENCIL_COMPARE_MASK"],
        "writeMask": v["STENCIL_WRITE_MASK"],
        "reference": v["STENCIL_REFERENCE"],
    }
    blends = [{"colorWriteMask": mask} for mask in v["COLOR_WRITE_MASK"]]
    if blends and (v["COLOR_BLEND_ENABLE"] or any(_equation(v).values())):
        blends[0] |= {"blendEnable": v["COLOR_BLEND_ENABLE"], **_equation(v)}
    return {
        "pNext": extension(
            "DiscardRectangleState",
            v["DISCARD_RECTANGLE"],
            discardRectangleMode=K.VK_DISCARD_RECTANGLE_MODE_EXCLUSIVE_EXT,
            discardRectangleCount=1,
            pDiscardRectangles=_rect(vk, _EVERYWHERE),
        ),
        "pVertexInputState": state(
            "VertexInput",
            vertexBindingDescriptionCount=len(bindings),
            pVertexBindingDescriptions=vk.array("VkVertexInputBindingDescription", bindings),
            vertexAttributeDescriptionCount=len(attributes),
            pVertexAttributeDescriptions=vk.array("VkVertexInputAttributeDescription", attributes),
        ),
        "pInputAssemblyState": state(
            "InputAssembly",
            topology=v["PRIMITIVE_TOPOLOGY"],
            primitiveRestartEnable=v["PRIMITIVE_RESTART_ENABLE"],
        ),
        "pViewportState": state(
            "Viewport",
            extension("ViewportDepthClipControl", v["DEPTH_CLIP_NEGATIVE_ONE_TO_ONE"], negativeOneToOne=True),
            viewportCount="VIEWPORT_WITH_COUNT" not in dynamic,
            pViewports=_viewport(vk, v) if "VIEWPORT" in v else NULL,
            scissorCount="SCISSOR_WITH_COUNT" not in dynamic,
            pScissors=_rect(vk, v["SCISSOR"]) if "SCISSOR" in v else NULL,
        ),
        "pRasterizationState": state(
            "Rasterization",
            extension("RasterizationDepthClipState", "DEPTH_CLIP_ENABLE" in v),
            extension(
                "RasterizationConservativeState",
                # VUID-VkGraphicsPipelineCreateInfo-pDynamicState-09639
                v["CONSERVATIVE_RASTERIZATION_MODE"] or "CONSERVATIVE_RASTERIZATION_MODE" in dynamic,
                conservativeRasterizationMode=v["CONSERVATIVE_RASTERIZATION_MODE"],
            ),
            depthClampEnable=v["DEPTH_CLAMP_ENABLE"],
            rasterizerDiscardEnable=v["RASTERIZER_DISCARD_ENABLE"],
            polygonMode=v["POLYGON_MODE"],
            cullMode=v["CULL_MODE"],
            frontFace=v["FRONT_FACE"],
            depthBiasEnable=v["DEPTH_BIAS_ENABLE"],
            depthBiasConstantFactor=v["DEPTH_BIAS"],
            lineWidth=1.0,
        ),
        "pMultisampleState": state(
            "Multisample",
            rasterizationSamples=v["RASTERIZATION_SAMPLES"],
            pSampleMask=NULL if v["SAMPLE_MASK"] else vk.array("uint32_t", [0, 0]),
            alphaToCoverageEnable=v["ALPHA_TO_COVERAGE_ENABLE"],
            alphaToOneEnable=v["ALPHA_TO_ONE_ENABLE"],
        ),
        "pDepthStencilState": state(
            "DepthStencil",
            depthTestEnable=v["DEPTH_TEST_ENABLE"],
            depthWriteEnable=v["DEPTH_WRITE_ENABLE"],
            depthCompareOp=v["DEPTH_COMPARE_OP"],
            depthBoundsTestEnable=v["DEPTH_BOUNDS_TEST_ENABLE"],
            minDepthBounds=v["DEPTH_BOUNDS"][0],
            maxDepthBounds=v["DEPTH_BOUNDS"][1],
            stencilTestEnable=v["STENCIL_TEST_ENABLE"],
            front=face,
            back=face,
        ),
        "pColorBlendState": state(
            "ColorBlend",
            extension(
                "ColorWrite",
                not v["COLOR_WRITE_ENABLE"],
                attachmentCount=len(blends),
                pColorWriteEnables=vk.array("uint32_t", [0] * len(blends)),
            ),
            logicOpEnable=v["LOGIC_OP_ENABLE"],
            logicOp=v["LOGIC_OP"],
            attachmentCount=len(blends),
            pAttachments=vk.array("VkPipelineColorBlendAttachmentState", blends),
            blendConstants=[v["BLEND_CONSTANTS"]] * 4,
        ),
        "pDynamicState": state(
            "Dynamic",
            dynamicStateCount=len(dynamic),
            pDynamicStates=vk.array("VkDynamicState", [DYNAMIC_STATE.value(each) for each in dynamic]),
        ),
    }

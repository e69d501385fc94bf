"""Pipelines and descriptors for the shaders in shaders/, which all share one layout."""

from array import array
from functools import cached_property
from pathlib import Path

import msgspec

from cts.case.data import Rect
from cts.case.draw_state import USUALLY_DYNAMIC
from cts.drivers.adapter.api import NULL, Handle, K, chain
from cts.drivers.adapter.device import Device
from cts.drivers.adapter.draw_state import DEFAULTS, Values, create_info, set_dynamic
from cts.drivers.adapter.draw_state import rect_2d as rect_2d
from cts.drivers.adapter.passes import PassShape, create_render_pass, rendering_formats

_SHADERS = Path(__file__).parent / "shaders" / "spv"
_STAGES = K.VK_SHADER_STAGE_FRAGMENT_BIT | K.VK_SHADER_STAGE_COMPUTE_BIT
# Graphics and compute use different push constants, so that both can be set ahead.
_GRAPHICS_PUSH, _PUSH_SIZE = 32, 64
_BINDINGS = (
    K.VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
    K.VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
    K.VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE,
)
_SETS_PER_POOL = 64
_KEPT_PIPELINES = 256
_WHOLE_SIZE = 2**64 - 1


class Graphics(msgspec.Struct, frozen=True):
    """All that differs between graphics pipelines."""

    shader: str
    shape: PassShape
    subpass: int = 0
    color: bool = False
    # A VkCompareOp turns the test on.
    depth: int | None = None
    depth_write: bool = True
    stencil: int | None = None
    cull: bool = False
    # A VkBlendOp turns blending on.
    blend: int | None = None
    vertices: str = "cover"
    dynamic: tuple[str, ...] = USUALLY_DYNAMIC
    # Items that replace those which the fields above give to `values`.
    settings: tuple[tuple[str, object], ...] = ()

    def values(self) -> Values:
        colors = range(len(self.shape.subpasses[self.subpass].colors))
        return {
            **DEFAULTS,
            "CULL_MODE": "FRONT_AND_BACK" if self.cull else "NONE",
            "RASTERIZATION_SAMPLES": self.shape.samples(self.subpass),
            "DEPTH_TEST_ENABLE": self.depth is not None,
            "DEPTH_WRITE_ENABLE": self.depth is not None and self.depth_write,
            "DEPTH_COMPARE_OP": self.depth or 0,
            "STENCIL_TEST_ENABLE": self.stencil is not None,
            "STENCIL_OP": ("REPLACE", self.stencil or 0),
            "COLOR_BLEND_ENABLE": self.blend is not None,
            "COLOR_BLEND_EQUATION": ("ZERO", "ZERO", self.blend or 0),
            "COLOR_WRITE_MASK": [0xF * (self.color and index == 0) for index in colors],
            **dict(self.settings),
        }


class Pipelines:
    bindings: tuple[int, ...] = _BINDINGS

    def __init__(self, device: Device) -> None:
        self.device = device
        self._modules: dict[tuple[str, str], Handle] = {}
        self._pipelines: dict[Graphics | str, Handle] = {}
        self._pool: Handle = NULL
        self._sets_left = 0

    def end_batch(self) -> None:
        self._sets_left = 0
        while len(self._pipelines) > _KEPT_PIPELINES:
            self.device.destroy("Pipeline", self._pipelines.pop(next(iter(self._pipelines))))

    def _binding_members(self, kind: int) -> dict[str, Handle]:
        return {"stageFlags": _STAGES}

    @cached_property
    def _set_layout(self) -> Handle:
        vk = self.device.vk
        bindings = [
            {"binding": index, "descriptorType": kind, "descriptorCount": 1, **self._binding_members(kind)}
            for index, kind in enumerate(self.bindings)
        ]
        info = vk.struct(
            "VkDescriptorSetLayoutCreateInfo",
            bindingCount=len(bindings),
            pBindings=vk.array("VkDescriptorSetLayoutBinding", bindings),
        )
        return self.device.create("DescriptorSetLayout", info)

    @cached_property
    def _layout(self) -> Handle:
        vk = self.device.vk
        info = vk.struct(
            "VkPipelineLayoutCreateInfo",
            setLayoutCount=1,
            pSetLayouts=vk.array("VkDescriptorSetLayout", [self._set_layout]),
            pushConstantRangeCount=1,
            pPushConstantRanges=vk.struct("VkPushConstantRange", stageFlags=_STAGES, size=_PUSH_SIZE),
        )
        return self.device.create("PipelineLayout", info)

    def bind(
        self,
        commands: Handle,
        which: Graphics | str,
        source: Handle | None = None,
        target: Handle | None = None,
        image: Handle | None = None,
    ) -> None:
        """Binds a graphics pipeline, or the compute shader of this name, with its descriptors."""
        vk = self.device.vk
        contents = {
            binding: {"pBufferInfo": vk.struct("VkDescriptorBufferInfo", buffer=buffer, range=_WHOLE_SIZE)}
            for binding, buffer in enumerate((source, target))
            if buffer is not None
        }
        if image is not None:
            layout = K.VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL
            contents[2] = {
                "pImageInfo": vk.struct("VkDescriptorImageInfo", imageView=image, imageLayout=layout)
            }
        self.bind_with(commands, which, contents)

    def bind_with(
        self, commands: Handle, which: Graphics | str, contents: dict[int, dict[str, Handle]]
    ) -> None:
        """`contents` has, by binding, the member of VkWriteDescriptorSet that points to its descriptor."""
        vk = self.device.vk
        point = (
            K.VK_PIPELINE_BIND_POINT_COMPUTE if isinstance(which, str) else K.VK_PIPELINE_BIND_POINT_GRAPHICS
        )
        if which not in self._pipelines:
            self._pipelines[which] = self._compute(which) if isinstance(which, str) else self._graphics(which)
        vk.vkCmdBindPipeline(commands, point, self._pipelines[which])
        sets = vk.array("VkDescriptorSet", [self._descriptors(contents)])
        vk.vkCmdBindDescriptorSets(commands, point, self._layout, 0, 1, sets, 0, NULL)

    def push(self, commands: Handle, words: list[int], graphics: bool = False) -> None:
        vk, offset = self.device.vk, _GRAPHICS_PUSH if graphics else 0
        vk.vkCmdPushConstants(
            commands, self._layout, _STAGES, offset, 4 * len(words), vk.array("uint32_t", words)
        )

    def dispatch(self, commands: Handle, invocations: int) -> None:
        groups = -(-invocations // 64)
        # Two dimensions, since one may be limited to 65535 groups.
        rows = -(-groups // 32768)
        self.device.vk.vkCmdDispatch(commands, -(-groups // rows), rows, 1)

    def set_viewport(
        self, commands: Handle, viewport: Rect, scissor: Rect, near: float = 0.0, far: float = 0.0
    ) -> None:
        values = {"VIEWPORT": (viewport, near, far), "SCISSOR": scissor}
        set_dynamic(self.device.vk, commands, values, values)

    def stencil(self, commands: Handle, reference: int, write_mask: int) -> None:
        values = {"STENCIL_REFERENCE": reference, "STENCIL_WRITE_MASK": write_mask}
        set_dynamic(self.device.vk, commands, values, values)

    def _descriptors(self, contents: dict[int, dict[str, Handle]]) -> Handle:
        device, vk = self.device, self.device.vk
        if not self._sets_left:
            sizes = [{"type": kind, "descriptorCount": _SETS_PER_POOL} for kind in self.bindings]
            info = vk.struct(
                "VkDescriptorPoolCreateInfo",
                maxSets=_SETS_PER_POOL,
                poolSizeCount=len(sizes),
                pPoolSizes=vk.array("VkDescriptorPoolSize", sizes),
            )
            self._pool = device.temporary("DescriptorPool", device.create("DescriptorPool", info))
            self._sets_left = _SETS_PER_POOL
        self._sets_left -= 1
        layouts = vk.array("VkDescriptorSetLayout", [self._set_layout])
        info = vk.struct(
            "VkDescriptorSetAllocateInfo",
            descriptorPool=self._pool,
            descriptorSetCount=1,
            pSetLayouts=layouts,
        )
        made = vk.output("VkDescriptorSet", "vkAllocateDescriptorSets", device.handle, info)
        writes = [
            {
                "dstSet": made,
                "dstBinding": binding,
                "descriptorCount": 1,
                "descriptorType": self.bindings[binding],
                **what,
            }
            for binding, what in contents.items()
        ]
        vk.vkUpdateDescriptorSets(
            device.handle, len(writes), vk.structs("VkWriteDescriptorSet", writes), 0, NULL
        )
        return made

    def _stage(self, stage: int, shader: str, input_format: str = "") -> dict[str, Handle]:
        # SwiftShader reads every input attachment of a module in the format that it met first.
        vk, key = self.device.vk, (shader, input_format)
        if key not in self._modules:
            words = array("I", (_SHADERS / f"{shader}.spv").read_bytes()).tolist()
            info = vk.struct(
                "VkShaderModuleCreateInfo", codeSize=4 * len(words), pCode=vk.array("uint32_t", words)
            )
            self._modules[key] = self.device.create("ShaderModule", info)
        return {
            "sType": K.VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
            "stage": stage,
            "module": self._modules[key],
            "pName": vk.array("char", b"main"),
        }

    def _compute(self, shader: str) -> Handle:
        vk = self.device.vk
        stage = self._stage(K.VK_SHADER_STAGE_COMPUTE_BIT, shader)
        info = vk.struct("VkComputePipelineCreateInfo", stage=stage, layout=self._layout)
        return vk.output("VkPipeline", "vkCreateComputePipelines", self.device.handle, NULL, 1, info, NULL)

    def _graphics(self, state: Graphics) -> Handle:
        device, vk, shape = self.device, self.device.vk, state.shape
        read = shape.subpasses[state.subpass].input
        stages = [
            self._stage(K.VK_SHADER_STAGE_VERTEX_BIT, state.vertices),
            self._stage(
                K.VK_SHADER_STAGE_FRAGMENT_BIT, state.shader, "" if read is None else shape.slots[read].format
            ),
        ]
        values = state.values()
        if values["RASTERIZER_DISCARD_ENABLE"] and "RASTERIZER_DISCARD_ENABLE" not in state.dynamic:
            del stages[1]  # VUID-VkGraphicsPipelineCreateInfo-pStages-06894
        members = create_info(vk, state.dynamic, values)
        if shape.dynamic:
            formats = vk.struct("VkPipelineRenderingCreateInfo", **rendering_formats(device, shape))
            members["pNext"] = chain(members["pNext"], formats)
        else:
            render_pass = device.temporary("RenderPass", create_render_pass(device, shape))
            members |= {"pNext": chain(members["pNext"]), "renderPass": render_pass, "subpass": state.subpass}
        info = vk.struct(
            "VkGraphicsPipelineCreateInfo",
            stageCount=len(stages),
            pStages=vk.array("VkPipelineShaderStageCreateInfo", stages),
            layout=self._layout,
            **members,
        )
        return vk.output("VkPipeline", "vkCreateGraphicsPipelines", device.handle, NULL, 1, info, NULL)

"""Pipelines and descriptors for the shaders in shaders/, which all share one layout."""

from array import array
from functools import cached_property
from pathlib import Path

import msgspec

from cts.case.data import Rect
from cts.drivers.adapter.api import NULL, Handle, K, chain
from cts.drivers.adapter.device import Device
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


class Pipelines:
    bindings: tuple[int, ...] = _BINDINGS

    def __init__(self, device: Device) -> None:
        self.device = device
        self._modules: dict[str, Handle] = {}
        self._pipelines: dict[Graphics | str, Handle] = {}
        self._pool: Handle = NULL
        self._sets_left = 0

    def end_batch(self) -> None:
        self._sets_left = 0
        while len(self._pipelines) > _KEPT_PIPELINES:
            self.device.destroy("Pipeline", self._pipelines.pop(next(iter(self._pipelines))))

    @cached_property
    def _set_layout(self) -> Handle:
        vk = self.device.vk
        bindings = [
            {"binding": index, "descriptorType": kind, "descriptorCount": 1, "stageFlags": _stages(kind)}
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
        self, commands: Handle, viewport: Rect, scissor: Rect, depth: float = 0.0, far: float | None = None
    ) -> None:
        vk = self.device.vk
        box = vk.struct(
            "VkViewport",
            x=viewport.x,
            y=viewport.y,
            width=viewport.width,
            height=viewport.height,
            minDepth=depth,
            maxDepth=depth if far is None else far,
        )
        vk.vkCmdSetViewport(commands, 0, 1, box)
        vk.vkCmdSetScissor(commands, 0, 1, vk.array("VkRect2D", [rect_2d(scissor)]))

    def stencil(self, commands: Handle, reference: int, write_mask: int) -> None:
        vk, faces = self.device.vk, K.VK_STENCIL_FACE_FRONT_AND_BACK
        vk.vkCmdSetStencilReference(commands, faces, reference)
        vk.vkCmdSetStencilWriteMask(commands, faces, write_mask)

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

    def _stage(self, stage: int, shader: str) -> dict[str, Handle]:
        vk = self.device.vk
        if shader not in self._modules:
            words = array("I", (_SHADERS / f"{shader}.spv").read_bytes()).tolist()
            info = vk.struct(
                "VkShaderModuleCreateInfo", codeSize=4 * len(words), pCode=vk.array("uint32_t", words)
            )
            self._modules[shader] = self.device.create("ShaderModule", info)
        return {
            "sType": K.VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
            "stage": stage,
            "module": self._modules[shader],
            "pName": vk.array("char", b"main"),
        }

    def _compute(self, shader: str) -> Handle:
        vk = self.device.vk
        stage = self._stage(K.VK_SHADER_STAGE_COMPUTE_BIT, shader)
        info = vk.struct("VkComputePipelineCreateInfo", stage=stage, layout=self._layout)
        return vk.output("VkPipeline", "vkCreateComputePipelines", self.device.handle, NULL, 1, info, NULL)

    def _graphics(self, state: Graphics) -> Handle:
        device, vk, shape = self.device, self.device.vk, state.shape
        stages = [
            self._stage(K.VK_SHADER_STAGE_VERTEX_BIT, "cover"),
            self._stage(K.VK_SHADER_STAGE_FRAGMENT_BIT, state.shader),
        ]
        colors = range(len(shape.subpasses[state.subpass].colors))
        blends = [{"colorWriteMask": 0xF if state.color and index == 0 else 0} for index in colors]
        if state.blend is not None:
            blends[0] |= {"blendEnable": True, "colorBlendOp": state.blend, "alphaBlendOp": state.blend}
        face = {"passOp": K.VK_STENCIL_OP_REPLACE, "compareOp": state.stencil or 0}
        if state.stencil in (K.VK_COMPARE_OP_GREATER, K.VK_COMPARE_OP_LESS):
            face["compareMask"] = 0xFF
        dynamic = [
            *(K.VK_DYNAMIC_STATE_VIEWPORT, K.VK_DYNAMIC_STATE_SCISSOR),
            *(K.VK_DYNAMIC_STATE_STENCIL_REFERENCE, K.VK_DYNAMIC_STATE_STENCIL_WRITE_MASK),
        ]
        if shape.dynamic:
            target = {
                "pNext": chain(vk.struct("VkPipelineRenderingCreateInfo", **rendering_formats(device, shape)))
            }
        else:
            render_pass = device.temporary("RenderPass", create_render_pass(device, shape))
            target = {"renderPass": render_pass, "subpass": state.subpass}
        info = vk.struct(
            "VkGraphicsPipelineCreateInfo",
            stageCount=len(stages),
            pStages=vk.array("VkPipelineShaderStageCreateInfo", stages),
            pVertexInputState=vk.struct("VkPipelineVertexInputStateCreateInfo"),
            pInputAssemblyState=vk.struct(
                "VkPipelineInputAssemblyStateCreateInfo", topology=K.VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST
            ),
            pViewportState=vk.struct("VkPipelineViewportStateCreateInfo", viewportCount=1, scissorCount=1),
            pRasterizationState=vk.struct(
                "VkPipelineRasterizationStateCreateInfo",
                cullMode=K.VK_CULL_MODE_FRONT_AND_BACK if state.cull else K.VK_CULL_MODE_NONE,
                lineWidth=1.0,
            ),
            pMultisampleState=vk.struct(
                "VkPipelineMultisampleStateCreateInfo", rasterizationSamples=shape.samples(state.subpass)
            ),
            pDepthStencilState=vk.struct(
                "VkPipelineDepthStencilStateCreateInfo",
                depthTestEnable=state.depth is not None,
                depthWriteEnable=state.depth is not None and state.depth_write,
                depthCompareOp=state.depth or 0,
                stencilTestEnable=state.stencil is not None,
                front=face,
                back=face,
            ),
            pColorBlendState=vk.struct(
                "VkPipelineColorBlendStateCreateInfo",
                attachmentCount=len(blends),
                pAttachments=vk.array("VkPipelineColorBlendAttachmentState", blends),
            ),
            pDynamicState=vk.struct(
                "VkPipelineDynamicStateCreateInfo",
                dynamicStateCount=len(dynamic),
                pDynamicStates=vk.array("VkDynamicState", dynamic),
            ),
            layout=self._layout,
            **target,
        )
        return vk.output("VkPipeline", "vkCreateGraphicsPipelines", device.handle, NULL, 1, info, NULL)


def _stages(kind: int) -> int:
    return int(K.VK_SHADER_STAGE_FRAGMENT_BIT if kind == K.VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT else _STAGES)


def rect_2d(rect: Rect) -> dict[str, tuple[int, int]]:
    return {"offset": (rect.x, rect.y), "extent": (rect.width, rect.height)}

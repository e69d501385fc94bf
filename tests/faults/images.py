"""A scene with images, render pass instances, draws and dispatches too."""

import contextlib
import struct as packing
from pathlib import Path
from types import SimpleNamespace

import vulkan as vk
from vulkan import ffi

from tests.faults.bare import keep, newer, struct
from tests.faults.scene import ALL_COMMANDS, READ, WHOLE, WRITE, Buffers

COLOR, DEPTH, STENCIL, BOTH = 1, 2, 4, 6
REST = UNUSED = 2**32 - 1
GENERAL = vk.VK_IMAGE_LAYOUT_GENERAL
SPARSE, MUTABLE, CUBE, ARRAY_2D = 1, 8, 16, 32
TINT, OTHER_TINT = (0.2, 0.4, 0.6, 0.3), (0.9, 0.1, 0.3, 0.7)
_VERTEX, _FRAGMENT, _COMPUTE = 1, 16, 32


def _format(name):
    return getattr(vk, f"VK_FORMAT_{name}")


def _value(value):
    """A color of four floats or integers, or a pair of depth and stencil."""
    if len(value) == 2:
        return {"depthStencil": value}
    if isinstance(value[0], float):
        return {"color": {"float32": value}}
    return {"color": {"uint32": [component % 2**32 for component in value]}}


def _rect(x, y, width, height):
    return (x, y), (width, height)


def reference(index):
    return {"attachment": index, "layout": GENERAL}


class Scene(Buffers):
    def image(self, format="R8G8B8A8_UNORM", size=(16, 16), levels=1, layers=1, samples=1, bind=0, **more):
        aspects = DEPTH * format.startswith("D") | STENCIL * format.endswith("S8_UINT") or COLOR
        more.setdefault("usage", 3 | (16 if aspects == COLOR else 32))
        handle = self.create(
            "Image",
            imageType=len(size) - 1,
            format=_format(format),
            extent=(*size, 1, 1)[:3],
            mipLevels=levels,
            arrayLayers=layers,
            samples=samples,
            **more,
        )
        needed = self.vk.GetImageMemoryRequirements(self.device, handle).size
        memory = self.seeded(bind + needed)
        if more.get("flags", 0) & SPARSE:
            binds = [{"image": handle, "pBinds": [{"size": needed, "memory": memory}]}]
            self.vk.QueueBindSparse(self.queue, 1, {"pImageOpaqueBinds": binds}, None)
            self.vk.QueueWaitIdle(self.queue)
        else:
            self.vk.BindImageMemory(self.device, handle, memory, bind)
        # Software drivers keep the seeded contents through this transition.
        whole = {"newLayout": GENERAL, "image": handle, "subresourceRange": (aspects, 0, REST, 0, REST)}
        whole["dstAccessMask"] = READ | WRITE
        self.vk.CmdPipelineBarrier(self.cb, ALL_COMMANDS, ALL_COMMANDS, 0, 0, None, 0, None, 1, whole)
        shape = {"size": size, "aspects": aspects, "samples": samples, "usage": more["usage"]}
        return SimpleNamespace(handle=handle, format=format, layers=layers, **shape)

    def clear(self, image, *ranges, value=None):
        """Ranges are (aspects, base level, levels, base layer, layers)."""
        ranges = list(ranges or [(image.aspects, 0, 1, 0, 1)])
        if image.aspects == COLOR:
            color = _value(value or TINT)["color"]
            self.vk.CmdClearColorImage(self.cb, image.handle, GENERAL, color, len(ranges), ranges)
        else:
            pair = [value or (0.25, 7)]
            self.vk.CmdClearDepthStencilImage(self.cb, image.handle, GENERAL, pair, len(ranges), ranges)

    def view(self, image, level=0, layer=0, format=None, load=0, value=None, layers=REST, **operations):
        """An attachment. `load` holds the aspects that its load clears, and `operations` sets others."""
        format = _format(format or image.format)
        part = (image.aspects, level, 1, layer, layers)
        handle = self.create(
            "ImageView", image=image.handle, viewType=5, format=format, subresourceRange=part
        )
        value = _value(value or (TINT if image.aspects == COLOR else (0.25, 7)))
        size = tuple(side >> level for side in image.size[:2])
        use = {"load": load, "value": value, "operations": operations}
        return SimpleNamespace(handle=handle, image=image, format=format, size=size, **use)

    def target(self, *arguments, load=0, value=None, **options):
        return self.view(self.image(*arguments, **options), load=load, value=value)

    @contextlib.contextmanager
    def rendering(self, *views, area=None, layers=1, mask=0, flags=0, **more):
        """Dynamic rendering. None stands for a color attachment with no view."""

        def attachment(view, aspect):
            if not view or not view.image.aspects & aspect:
                return {}
            load = int(bool(view.load & aspect))
            return {
                "imageView": view.handle,
                "imageLayout": GENERAL,
                "loadOp": load,
                "clearValue": view.value,
            }

        depth = next((view for view in views if view and view.image.aspects != COLOR), None)
        info = {
            "flags": flags,
            "renderArea": _rect(*area or (0, 0, *next(filter(None, views)).size)),
            "layerCount": layers,
            "viewMask": mask,
            "pColorAttachments": [attachment(view, COLOR) for view in views if not view or view is not depth],
            "pDepthAttachment": attachment(depth, DEPTH),
            "pStencilAttachment": attachment(depth, STENCIL),
        }
        self.vk.CmdBeginRendering(self.cb, info | more)
        yield
        self.vk.CmdEndRendering(self.cb)

    @contextlib.contextmanager
    def render_pass(self, *views, subpasses=None, area=None, layers=1, mask=0, secondary=False, **how):
        """Each subpass lists indices into the views. With `secondary`, the body is recorded in one.

        `how` can hold `last`, more members for the last subpass, and the spellings `second`, `imageless`
        and `null_values`.
        """
        subpasses = subpasses or [range(len(views))]
        attachments = [
            {
                "format": view.format,
                "samples": view.image.samples,
                "loadOp": int(bool(view.load & (COLOR | DEPTH))),
                "stencilLoadOp": int(bool(view.load & STENCIL)),
                "initialLayout": GENERAL,
                "finalLayout": GENERAL,
                **view.operations,
            }
            for view in views
        ]

        def describe(indices):
            depth = [index for index in indices if index != UNUSED and views[index].image.aspects != COLOR]
            return {
                "pColorAttachments": [reference(index) for index in indices if index not in depth],
                "pDepthStencilAttachment": reference(depth[0]) if depth else None,
            }

        multiview = struct("RenderPassMultiviewCreateInfo", pViewMasks=[mask]) if mask else None
        described = [describe(indices) for indices in subpasses]
        described[-1] |= how.get("last", {})
        drawing = vk.VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT
        in_order = [(i - 1, i, drawing, drawing, WRITE, READ | WRITE) for i in range(1, len(subpasses))]
        if "pInputAttachments" in described[0]:  # a feedback loop has a barrier inside it
            in_order.append((0, 0, 0x400, 0x80, 0x100, 0x10, 1))
        self.current = self.create(
            "RenderPass2" if how.get("second") else "RenderPass",
            pNext=multiview,
            pAttachments=attachments,
            pSubpasses=described,
            pDependencies=in_order,
        )
        width, height = views[0].size
        shape = {"width": width, "height": height, "layers": layers}
        handles = [view.handle for view in views]
        images, given = {"pAttachments": handles}, None
        if how.get("imageless"):
            size = {"width": width, "height": height, "layerCount": layers}
            kinds = [{"usage": view.image.usage, "pViewFormats": [view.format], **size} for view in views]
            chain = struct(
                "FramebufferAttachmentsCreateInfo",
                attachmentImageInfoCount=len(kinds),
                pAttachmentImageInfos=kinds,
            )
            images = {"flags": 1, "pNext": chain, "attachmentCount": len(views)}
            given = struct("RenderPassAttachmentBeginInfo", pAttachments=handles)
        info = {
            "pNext": given,
            "renderPass": self.current,
            "framebuffer": self.create("Framebuffer", renderPass=self.current, **images, **shape),
            "renderArea": _rect(*area or (0, 0, width, height)),
            "pClearValues": None if how.get("null_values") else [view.value for view in views],
        }
        self.vk.CmdBeginRenderPass(self.cb, info, int(secondary))
        with self.secondary({"renderPass": self.current}) if secondary else contextlib.nullcontext():
            yield
        self.vk.CmdEndRenderPass(self.cb)

    def next_subpass(self):
        self.vk.CmdNextSubpass(self.cb, 0)

    def clear_attachments(self, *rects, what=((COLOR, 0, TINT),)):
        """Rects are (x, y, width, height[, base layer, layers]); `what` lists (aspects, index, value)."""
        listed = [(_rect(*rect[:4]), *(rect[4:] or (0, 1))) for rect in rects or [(2, 2, 6, 6)]]
        attachments = [
            {"aspectMask": aspects, "colorAttachment": index, "clearValue": _value(value)}
            for aspects, index, value in what
        ]
        self.vk.CmdClearAttachments(self.cb, len(attachments), attachments, len(listed), listed)

    def remap(self, *locations):
        array = newer.new("uint32_t[]", locations)
        info = [[1000232001, newer.NULL, len(locations), array]]
        self.vk.newer("CmdSetRenderingAttachmentLocationsKHR")(self.cb, info)

    def stage(self, stage, name, **more):
        code = (Path(__file__).with_name("shaders") / f"{name}.spv").read_bytes()
        words = ffi.cast("uint32_t*", keep(ffi.new("char[]", code)))
        module = self.create("ShaderModule", codeSize=len(code), pCode=words)
        return {"stage": stage, "module": module, "pName": "main", **more}

    def _layout(self):
        if not hasattr(self, "layout"):
            binding = {"descriptorType": 7, "descriptorCount": 1, "stageFlags": _COMPUTE}
            self.set_layout = self.create("DescriptorSetLayout", pBindings=[binding])
            pushed = [(_FRAGMENT | _COMPUTE, 0, 16)]
            self.layout = self.create(
                "PipelineLayout", pSetLayouts=[self.set_layout], pPushConstantRanges=pushed
            )
        return self.layout

    def push(self, color=OTHER_TINT):
        self.vk.CmdPushConstants(
            self.cb, self._layout(), _FRAGMENT | _COMPUTE, 0, 16, packing.pack("4f", *color)
        )

    def pipeline(self, scissor=(0, 0, 16, 16), cull=0, write_mask=15, dynamic=(), **more):
        """Binds a pipeline that tests depth without writing it, and sets its state. `more` overrides."""
        info = {
            "pStages": [self.stage(_VERTEX, "triangle.vert"), self.stage(_FRAGMENT, "paint.frag")],
            "pVertexInputState": {},
            "pInputAssemblyState": {"topology": 3},
            "pViewportState": {"viewportCount": 1, "scissorCount": 1},
            "pRasterizationState": {"cullMode": cull, "lineWidth": 1},
            "pMultisampleState": {"rasterizationSamples": 1},
            "pDepthStencilState": {"depthTestEnable": True},
            "pColorBlendState": {"pAttachments": [{"colorWriteMask": write_mask}]},
            "pDynamicState": {"pDynamicStates": [0, 1, *dynamic]},
            "layout": self._layout(),
            "renderPass": self.current,
            **more,
        }
        self.vk.CmdBindPipeline(self.cb, 0, self.vk.CreateGraphicsPipelines(self.device, None, 1, info, None))
        self.vk.CmdSetViewport(self.cb, 0, 1, [(0, 0, 16, 16, 0, 1)])
        self.vk.CmdSetScissor(self.cb, 0, 1, [_rect(*scissor)])
        self.push()

    def draw(self):
        self.vk.CmdDraw(self.cb, 3, 1, 0, 0)

    def compute(self, buffer, variant=0):
        """Binds a compute pipeline, a descriptor set for the buffer, and push constants."""
        constants = {"pMapEntries": [(0, 0, 4)], "dataSize": 4, "pData": packing.pack("I", variant)}
        info = {
            "stage": self.stage(_COMPUTE, "mix.comp", pSpecializationInfo=constants),
            "layout": self._layout(),
        }
        self.vk.CmdBindPipeline(self.cb, 1, self.vk.CreateComputePipelines(self.device, None, 1, info, None))
        pool = self.create("DescriptorPool", maxSets=1, pPoolSizes=[(7, 1)])
        one = self.vk.AllocateDescriptorSets(
            self.device, {"descriptorPool": pool, "pSetLayouts": [self.set_layout]}
        )
        write = {
            "dstSet": one,
            "descriptorCount": 1,
            "descriptorType": 7,
            "pBufferInfo": [(buffer.handle, 0, WHOLE)],
        }
        self.vk.UpdateDescriptorSets(self.device, 1, write, 0, None)
        self.vk.CmdBindDescriptorSets(self.cb, 1, self.layout, 0, 1, [one], 0, None)
        self.push()

    def dispatch(self):
        self.vk.CmdDispatch(self.cb, 1, 1, 1)

"""One render pass instance: its views, and how to begin, continue, inherit and end it."""

from typing import Any

from cts.case.program import Attachment, RenderPass, Secondary
from cts.case.subresources import is_depth_stencil, view_extent
from cts.drivers.adapter.api import NULL, Handle, K, chain
from cts.drivers.adapter.calls import clear_value
from cts.drivers.adapter.passes import (
    UNUSED,
    create_framebuffer,
    create_render_pass,
    rendering_formats,
    shape_of,
    store_op,
)
from cts.drivers.adapter.pipelines import rect_2d
from cts.drivers.adapter.resources import Resources, all_aspects
from cts.spec.enums import IMAGE_ASPECT, IMAGE_LAYOUT, IMAGE_USAGE, LOAD_OP
from cts.spec.formats import FORMATS


class Rendering:
    """`extension` is chained to the structure that describes the render pass."""

    def __init__(self, resources: Resources, block: RenderPass, extension: Handle | None = None) -> None:
        self.resources, self.block, self._extension = resources, block, extension
        self.device, self.vk = resources.device, resources.device.vk
        self.shape = shape_of(resources.case, block)
        self.subpass, self._spellings = 0, resources.case.spellings
        self._second = "render_pass2" in self._spellings
        # One for each slot: the render pass's own, and then what they are resolved to.
        self.attachments = block.attachments + tuple(
            Attachment(each.resolve.image, each.resolve.base_level, each.resolve.base_layer, each.layer_count)
            for each in block.attachments
            if each.resolve
        )
        self._views = [
            self._view(each, slot.format)
            for each, slot in zip(self.attachments, self.shape.slots, strict=True)
        ]
        if not block.dynamic:
            self._pass = self.device.temporary(
                "RenderPass", create_render_pass(self.device, self.shape, extension, self._second)
            )
            self._framebuffer = create_framebuffer(
                self.device, self._pass, self._views, self._framebuffer_size(), self._imageless()
            )

    def _view(self, view: Attachment, format: str) -> Handle:
        image = self.resources.case.images[view.image]
        subresources = {
            "aspectMask": all_aspects(format)
            if view.plane is None
            else IMAGE_ASPECT.value(f"PLANE_{view.plane}"),
            "baseMipLevel": view.level,
            "levelCount": 1,
            "baseArrayLayer": view.base_layer,
            "layerCount": view.layer_count,
        }
        if image.type == "1D":
            kind = K.VK_IMAGE_VIEW_TYPE_1D_ARRAY if view.layer_count > 1 else K.VK_IMAGE_VIEW_TYPE_1D
        else:
            kind = K.VK_IMAGE_VIEW_TYPE_2D_ARRAY if view.layer_count > 1 else K.VK_IMAGE_VIEW_TYPE_2D
        return self.resources.view(view.image, kind, format, subresources, self._narrowed_usage(view, format))

    def _narrowed_usage(self, view: Attachment, format: str) -> int:
        """0 if the view has all of its image's."""
        image = self.resources.case.images[view.image]
        usage: int = K.VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT if format != image.format else 0
        if usage and any(each.input is not None for each in self.block.subpasses):
            usage |= K.VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT * ("INPUT_ATTACHMENT" in image.usage)
        return usage

    def _imageless(self) -> Handle | None:
        if "imageless" not in self._spellings:
            return None
        described = []
        for view, slot in zip(self.attachments, self.shape.slots, strict=True):
            image = self.resources.case.images[view.image]
            width, height, _ = view_extent(image, view)
            inherited = IMAGE_USAGE.mask(image.usage) & IMAGE_USAGE.mask(image.stencil_usage or image.usage)
            count, formats = self.resources.view_formats(view.image)
            described.append(
                {
                    "flags": self.resources.image_flags(view.image),
                    "usage": self._narrowed_usage(view, slot.format) or inherited,
                    "width": width,
                    "height": height,
                    "layerCount": view.layer_count,
                    "viewFormatCount": count,
                    "pViewFormats": formats,
                }
            )
        return self.vk.struct(
            "VkFramebufferAttachmentsCreateInfo",
            attachmentImageInfoCount=len(described),
            pAttachmentImageInfos=self.vk.structs("VkFramebufferAttachmentImageInfo", described),
        )

    def _framebuffer_size(self) -> tuple[int, int, int]:
        """As large as the attachments allow, so that the render area is what bounds a clear."""
        area, images = self.block.area, self.resources.case.images
        sizes = [view_extent(images[view.image], view)[:2] for view in self.block.attachments]
        widths, heights = zip(*sizes or [(area.x + area.width, area.y + area.height)], strict=True)
        return min(widths), min(heights), 1 if self.block.subpasses[0].view_mask else self.block.layers

    def begin_subpass(self, commands: Handle, index: int) -> None:
        self.subpass = index
        secondary = self.block.subpasses[index].secondaries > 0
        contents = (
            K.VK_SUBPASS_CONTENTS_SECONDARY_COMMAND_BUFFERS if secondary else K.VK_SUBPASS_CONTENTS_INLINE
        )
        if self.block.dynamic:
            self._begin_dynamic(commands, secondary)
        elif not index:
            self._begin_object(commands, contents)
        elif self._second:
            begin = self.vk.struct("VkSubpassBeginInfo", contents=contents)
            self.vk.vkCmdNextSubpass2(commands, begin, self.vk.struct("VkSubpassEndInfo"))
        else:
            self.vk.vkCmdNextSubpass(commands, contents)

    def _begin_object(self, commands: Handle, contents: int) -> None:
        vk, count, views = self.vk, len(self._views), None
        if "null_pointers" in self._spellings:
            count = max((slot + 1 for slot, view in enumerate(self.attachments) if view.clears), default=0)
        if "imageless" in self._spellings:
            handles = vk.array("VkImageView", self._views)
            views = vk.struct(
                "VkRenderPassAttachmentBeginInfo", attachmentCount=len(self._views), pAttachments=handles
            )
        info = vk.struct(
            "VkRenderPassBeginInfo",
            pNext=chain(views),
            renderPass=self._pass,
            framebuffer=self._framebuffer,
            renderArea=rect_2d(self.block.area),
            clearValueCount=count,
            pClearValues=vk.array("VkClearValue", [self._clear_value(slot) for slot in range(count)]),
        )
        if self._second:
            vk.vkCmdBeginRenderPass2(commands, info, vk.struct("VkSubpassBeginInfo", contents=contents))
        else:
            vk.vkCmdBeginRenderPass(commands, info, contents)
        vk.scrub(info)

    def end_subpass(self, commands: Handle) -> None:
        if self.block.dynamic:
            self.vk.vkCmdEndRendering(commands)
        elif self.subpass < len(self.block.subpasses) - 1:
            return
        elif self._second:
            self.vk.vkCmdEndRenderPass2(commands, self.vk.struct("VkSubpassEndInfo"))
        else:
            self.vk.vkCmdEndRenderPass(commands)

    def _clear_value(self, slot: int) -> dict[str, Any]:
        return clear_value(self.attachments[slot].clear, not is_depth_stencil(self.shape.slots[slot].format))

    def _flags(self) -> int:
        resuming, suspending = self.subpass > 0, self.subpass < len(self.block.subpasses) - 1
        return int(K.VK_RENDERING_RESUMING_BIT * resuming | K.VK_RENDERING_SUSPENDING_BIT * suspending)

    def _attachment(self, slot: int | None, stencil: bool = False) -> dict[str, Any]:
        if slot is None:
            return {}
        described = self.shape.slots[slot]
        resolve = {}
        if (target := self.shape.resolve_of(slot)) is not None:
            format = FORMATS[described.format]
            averaged = format.aspects == ("COLOR",) and format.layout("COLOR").sampled == "float"
            resolve = {
                "resolveMode": K.VK_RESOLVE_MODE_AVERAGE_BIT
                if averaged
                else K.VK_RESOLVE_MODE_SAMPLE_ZERO_BIT,
                "resolveImageView": self._views[target],
                "resolveImageLayout": IMAGE_LAYOUT.value(self.shape.slots[target].layout),
            }
        return {
            **resolve,
            "imageView": self._views[slot],
            "imageLayout": IMAGE_LAYOUT.value(described.layout),
            "loadOp": LOAD_OP.value(described.stencil_load_op if stencil else described.load_op),
            "storeOp": store_op(described.stencil_store_op if stencil else described.store_op),
            "clearValue": self._clear_value(slot),
        }

    def _begin_dynamic(self, commands: Handle, secondary: bool) -> None:
        vk, subpass = self.vk, self.block.subpasses[self.subpass]

        def aspect(slot: int | None, stencil: bool) -> Handle:
            if slot is None and subpass.null_depth_stencil:
                return NULL
            return vk.struct("VkRenderingAttachmentInfo", **self._attachment(slot, stencil))

        info = vk.struct(
            "VkRenderingInfo",
            pNext=chain(self._extension),
            flags=self._flags() | K.VK_RENDERING_CONTENTS_SECONDARY_COMMAND_BUFFERS_BIT * secondary,
            renderArea=rect_2d(self.block.area),
            layerCount=self.block.layers,
            viewMask=subpass.view_mask,
            colorAttachmentCount=len(subpass.colors),
            pColorAttachments=vk.structs(
                "VkRenderingAttachmentInfo", [self._attachment(slot) for slot in subpass.colors]
            ),
            pDepthAttachment=aspect(subpass.depth, False),
            pStencilAttachment=aspect(subpass.stencil, True),
        )
        vk.vkCmdBeginRendering(commands, info)
        if (locations := self._locations()) is not None:
            vk.vkCmdSetRenderingAttachmentLocations(commands, locations)

    def _locations(self) -> Handle | None:
        locations = self.block.subpasses[self.subpass].locations
        if locations is None:
            return None
        values = self.vk.array("uint32_t", [UNUSED if each is None else each for each in locations])
        return self.vk.struct(
            "VkRenderingAttachmentLocationInfo",
            colorAttachmentCount=len(locations),
            pColorAttachmentLocations=values,
        )

    def inheritance(self, secondary: Secondary, extension: Handle | None) -> dict[str, Any]:
        """The members of VkCommandBufferInheritanceInfo for the current subpass."""
        if not self.block.dynamic:
            framebuffer = self._framebuffer if secondary.framebuffer else NULL
            return {
                "pNext": chain(extension),
                "renderPass": self._pass,
                "subpass": self.subpass,
                "framebuffer": framebuffer,
            }
        formats = self.vk.struct(
            "VkCommandBufferInheritanceRenderingInfo",
            flags=self._flags(),
            rasterizationSamples=self.shape.samples(self.subpass),
            **rendering_formats(self.device, self.shape),
        )
        return {"pNext": chain(formats, self._locations(), extension)}

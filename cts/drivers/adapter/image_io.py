"""Seeds images and reads them back: with copies, through a mapping, or sample by sample with shaders."""

from collections.abc import Callable
from functools import partial
from typing import Any

from msgspec.structs import replace

from cts.case.contents import Contents
from cts.case.data import Rect
from cts.case.program import Subpass
from cts.case.resources import Image
from cts.case.step import Use
from cts.case.subresources import SHADER_TEXEL, Part, parts
from cts.drivers.adapter.api import Handle, K
from cts.drivers.adapter.barriers import EVERYTHING, FULL, record_barrier
from cts.drivers.adapter.passes import PassShape, Slot, create_framebuffer, create_render_pass
from cts.drivers.adapter.pipelines import Graphics, Pipelines, rect_2d
from cts.drivers.adapter.resources import Resources, all_aspects, first_layout
from cts.drivers.adapter.staging import Staging
from cts.drivers.plan import Dependency, Subresources, seeded_layout
from cts.drivers.runs import Packer
from cts.spec.enums import IMAGE_ASPECT

_VIEW_TYPES = {
    "1D": K.VK_IMAGE_VIEW_TYPE_1D_ARRAY,
    "2D": K.VK_IMAGE_VIEW_TYPE_2D_ARRAY,
    "3D": K.VK_IMAGE_VIEW_TYPE_3D,
}


def whole(index: int, image: Image, layout: str) -> list[Subresources]:
    """From the layout in which it is created."""
    return [Subresources(index, 0, 0, image.layers, first_layout(image), layout, image.levels)]


def copy_region(image: Image, part: Part, offset: int) -> dict[str, Any]:
    """The members of the VkBufferImageCopy for a whole part."""
    layers = {
        "aspectMask": IMAGE_ASPECT.value(part.aspect),
        "mipLevel": part.level,
        "layerCount": image.layers,
    }
    extent = *part.extent, part.shape[0] // image.layers
    return {"bufferOffset": offset, "imageSubresource": layers, "imageExtent": extent}


class ImageIO:
    def __init__(self, staging: Staging, pipelines: Pipelines, resources: Resources, index: int) -> None:
        self.staging, self.pipelines, self.resources, self.index = staging, pipelines, resources, index
        self.device, self.vk = resources.device, resources.device.vk
        self.image, self.handle = resources.case.images[index], resources.images[index]

    def seed(self) -> None:
        image, staging, seed = self.image, self.staging, self.resources.case.seed
        if image.mapped:
            for number, part in enumerate(parts(image)):
                offset = staging.reserve(part.size)
                staging.memory.write_texels(offset, seed, self.index, image, number)
                self._copy_rows(part, offset, True)
        self._transition(whole(self.index, image, seeded_layout(image)))
        for number, part in enumerate(() if image.mapped or image.blank else parts(image)):
            if number and part.level == 0:
                # Depth and stencil may share their words.
                record_barrier(self.vk, staging.commands, [FULL])
            offset = staging.reserve(part.count * SHADER_TEXEL if image.drawn else part.size)
            staging.memory.write_texels(offset, seed, self.index, image, number)
            if image.drawn:
                self._draw(part, offset)
            else:
                layout, region = K.VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, self._region(part, offset)
                self.vk.vkCmdCopyBufferToImage(
                    staging.commands, staging.buffer, self.handle, layout, 1, region
                )

    def read(self, layouts: list[Subresources]) -> list[Callable[[], Contents]]:
        """For each part, a function that gives its contents once staging has been flushed."""
        image, staging = self.image, self.staging
        if image.blank and not image.fetched:
            return []
        layout = (
            "SHADER_READ_ONLY_OPTIMAL"
            if image.fetched
            else "GENERAL"
            if image.mapped
            else "TRANSFER_SRC_OPTIMAL"
        )
        self._transition([replace(each, new_layout=layout) for each in layouts])
        results = []
        for part in parts(image):
            size = part.count * SHADER_TEXEL if image.fetched else part.size
            offset = staging.reserve(size, reading=True)
            if image.fetched:
                self._fetch(part, offset)
            elif image.mapped:
                staging.then(partial(self._copy_rows, part, offset, False))
            else:
                source, region = K.VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, self._region(part, offset)
                self.vk.vkCmdCopyImageToBuffer(
                    staging.commands, self.handle, source, staging.buffer, 1, region
                )
            packer = Packer(staging.alive)
            staging.then_read(offset, size, packer.add)
            results.append(packer.contents)
        return results

    def _transition(self, moves: list[Subresources]) -> None:
        dependencies = [Dependency(EVERYTHING, Use.ANY, move) for move in moves]
        record_barrier(self.vk, self.staging.commands, dependencies, self.resources)

    def _copy_rows(self, part: Part, offset: int, to_image: bool) -> None:
        mapped = self.resources.mapped[self.index]
        self.resources.allocator.copy_rows(mapped, part, self.staging.memory, offset, to_image)

    def _region(self, part: Part, offset: int) -> Handle:
        return self.vk.struct("VkBufferImageCopy", **copy_region(self.image, part, offset))

    def _fetch(self, part: Part, offset: int) -> None:
        image, commands = self.image, self.staging.commands
        everything = {
            "aspectMask": IMAGE_ASPECT.value(part.aspect),
            "levelCount": image.levels,
            "layerCount": image.layers,
        }
        view = self.resources.view(self.index, _VIEW_TYPES[image.type], image.format, everything)
        shader = f"fetch_{'MS' if image.samples > 1 else image.type}_{part.layout.sampled}"
        _, height, width, samples = part.shape
        # A descriptor covers the whole staging buffer, so the layer must be told that writes are ordered.
        record_barrier(self.vk, commands, [FULL])
        self.pipelines.bind(commands, shader, target=self.staging.buffer, image=view)
        self.pipelines.push(
            commands, [offset // SHADER_TEXEL, part.count, width, height, samples, part.level]
        )
        self.pipelines.dispatch(commands, part.count)
        record_barrier(self.vk, commands, [FULL])

    def _draw(self, part: Part, offset: int) -> None:
        device, vk, pipelines, image = self.device, self.vk, self.pipelines, self.image
        layers, height, width, samples = part.shape
        commands, area = self.staging.commands, Rect(0, 0, width, height)
        color = part.aspect == "COLOR"
        subpass = Subpass(colors=(0,)) if color else Subpass(depth=0, stencil=0)
        shape = PassShape((Slot(image.format, samples, seeded_layout(image)),), (subpass,))
        state = Graphics(
            f"seed_{part.layout.sampled if color else part.aspect.lower()}",
            shape.compatible(),
            color=color,
            depth=K.VK_COMPARE_OP_ALWAYS if part.aspect == "DEPTH" else None,
            stencil=K.VK_COMPARE_OP_ALWAYS if part.aspect == "STENCIL" else None,
        )
        render_pass = device.temporary("RenderPass", create_render_pass(device, shape))
        pipelines.bind(commands, state, source=self.staging.buffer)
        pipelines.set_viewport(commands, area, area, 0.0, 1.0)
        # Bit 0 stands for the draw that zeroes the stencil value.
        stencil_bits = (0, 1, 2, 4, 8, 16, 32, 64, 128) if part.aspect == "STENCIL" else (0,)
        for layer in range(layers):
            one = {
                "aspectMask": all_aspects(image.format),
                "levelCount": 1,
                "baseArrayLayer": layer,
                "layerCount": 1,
            }
            view = self.resources.view(self.index, K.VK_IMAGE_VIEW_TYPE_2D, image.format, one)
            framebuffer = create_framebuffer(device, render_pass, [view], (width, height, 1))
            info = vk.struct(
                "VkRenderPassBeginInfo",
                renderPass=render_pass,
                framebuffer=framebuffer,
                renderArea=rect_2d(area),
            )
            vk.vkCmdBeginRenderPass(commands, info, K.VK_SUBPASS_CONTENTS_INLINE)
            first = offset // SHADER_TEXEL + layer * height * width * samples
            for bit in stencil_bits:
                pipelines.stencil(commands, bit, bit or 0xFF)
                for sample in range(samples):
                    pipelines.push(commands, [first, width, samples, sample, bit], graphics=True)
                    vk.vkCmdDraw(commands, 3, 1, 0, 0)
            vk.vkCmdEndRenderPass(commands)

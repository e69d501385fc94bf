"""Render pass objects, made from the little that distinguishes them and kept for reuse."""

from itertools import combinations, product
from typing import Any

import msgspec
from msgspec.structs import replace

from cts.case.program import Case, RenderPass, Subpass, preserved_by
from cts.case.step import Use
from cts.case.subresources import attachment_layout, is_depth_stencil, view_format
from cts.drivers.adapter.api import NULL, Handle, K, chain
from cts.drivers.adapter.barriers import masks
from cts.drivers.adapter.device import Device
from cts.drivers.adapter.resources import all_aspects
from cts.spec.enums import IMAGE_LAYOUT, LOAD_OP
from cts.spec.formats import FORMATS

UNUSED = 0xFFFFFFFF  # VK_ATTACHMENT_UNUSED
_EXTERNAL = 0xFFFFFFFF  # VK_SUBPASS_EXTERNAL
# The scopes of the barrier before a subpass reads its own colour attachment.
FEEDBACK = masks(frozenset([Use.COLOR_ATTACHMENT]), Use.INPUT_READ, False)


class Slot(msgspec.Struct, frozen=True):
    format: str
    samples: int
    layout: str
    load_op: str = "LOAD"
    stencil_load_op: str = "LOAD"
    store_op: str = "STORE"
    stencil_store_op: str = "STORE"
    initial_layout: str | None = None
    final_layout: str | None = None
    # For a resolve attachment, the subpass that writes it and the slot that is resolved.
    resolves: tuple[int, int] | None = None

    @property
    def use(self) -> Use:
        return Use.DEPTH_STENCIL_ATTACHMENT if is_depth_stencil(self.format) else Use.COLOR_ATTACHMENT


class PassShape(msgspec.Struct, frozen=True):
    """A render pass without its images and commands."""

    slots: tuple[Slot, ...]
    subpasses: tuple[Subpass, ...]
    dynamic: bool = False
    # It changes layouts or resolves, which the barriers around it can only follow through dependencies.
    external: bool = False

    def compatible(self) -> "PassShape":
        """The shape that stands for all with which a pipeline can be shared."""
        slots = (Slot(each.format, each.samples, "GENERAL", resolves=each.resolves) for each in self.slots)
        return replace(self, slots=tuple(slots))

    def resolve_of(self, slot: int | None, subpass: int | None = None) -> int | None:
        """The slot that this one is resolved to: by that subpass, or by any."""
        for index, each in enumerate(self.slots):
            if each.resolves and each.resolves[1] == slot and subpass in (None, each.resolves[0]):
                return index
        return None

    def samples(self, subpass: int) -> int:
        return next((self.slots[index].samples for index in sorted(self.subpasses[subpass].rendered)), 1)

    def format_value(self, slot: int | None) -> int:
        return 0 if slot is None else FORMATS[self.slots[slot].format].value


def shape_of(case: Case, block: RenderPass) -> PassShape:
    slots = []
    for view in block.attachments:
        image = case.images[view.image]
        layout = attachment_layout(image, view)
        operations = view.load_op, view.stencil_load_op, view.store_op, view.stencil_store_op
        ends = view.initial_layout, view.final_layout
        slots.append(Slot(view_format(image, view), image.samples, layout, *operations, *ends))
    external = any(each.initial_layout or each.final_layout or each.resolve for each in block.attachments)
    for position, view in enumerate(block.attachments):
        if view.resolve:
            layout = view.resolve.layout or attachment_layout(case.images[view.image])
            source = block.resolving(position), position
            slots.append(Slot(slots[position].format, 1, layout, "DONT_CARE", "DONT_CARE", resolves=source))
    subpasses = tuple(replace(each, commands=()) for each in block.subpasses)
    external |= any(each.input is not None for each in subpasses)
    return PassShape(tuple(slots), subpasses, block.dynamic, external and not block.dynamic)


def store_op(name: str) -> int:
    return int(getattr(K, f"VK_ATTACHMENT_STORE_OP_{name}"))


def input_layout(slot: Slot) -> str:
    return "GENERAL" if slot.layout == "GENERAL" else "SHADER_READ_ONLY_OPTIMAL"


def depth_stencil_of(subpass: Subpass) -> int | None:
    return subpass.depth if subpass.depth is not None else subpass.stencil


def rendering_formats(device: Device, shape: PassShape) -> dict[str, Any]:
    """The members that pipelines and secondary command buffers share for dynamic rendering."""
    subpass = shape.subpasses[0]
    return {
        "viewMask": subpass.view_mask,
        "colorAttachmentCount": len(subpass.colors),
        "pColorAttachmentFormats": device.vk.array(
            "VkFormat", [shape.format_value(slot) for slot in subpass.colors]
        ),
        "depthAttachmentFormat": shape.format_value(subpass.depth),
        "stencilAttachmentFormat": shape.format_value(subpass.stencil),
    }


def create_render_pass(
    device: Device, shape: PassShape, extension: Handle | None = None, second: bool = False
) -> Handle:
    """`second` selects vkCreateRenderPass2, which is also the only way to resolve depth and stencil."""
    second |= any(slot.resolves and is_depth_stencil(slot.format) for slot in shape.slots)
    vk, two = device.vk, "2" * second
    attachments = [
        {
            "format": FORMATS[slot.format].value,
            "samples": slot.samples,
            "loadOp": LOAD_OP.value(slot.load_op),
            "storeOp": store_op(slot.store_op),
            "stencilLoadOp": LOAD_OP.value(slot.stencil_load_op),
            "stencilStoreOp": store_op(slot.stencil_store_op),
            "initialLayout": IMAGE_LAYOUT.value(slot.initial_layout or slot.layout),
            "finalLayout": IMAGE_LAYOUT.value(slot.final_layout or slot.layout),
        }
        for slot in shape.slots
    ]
    subpasses = [_describe_subpass(device, shape, index, two) for index in range(len(shape.subpasses))]
    dependencies = _dependencies(shape)
    multiview = None
    if shape.subpasses[0].view_mask and not second:
        view_masks = vk.array("uint32_t", [subpass.view_mask for subpass in shape.subpasses])
        multiview = vk.struct(
            "VkRenderPassMultiviewCreateInfo", subpassCount=len(subpasses), pViewMasks=view_masks
        )
    info = vk.struct(
        f"VkRenderPassCreateInfo{two}",
        pNext=chain(multiview, extension),
        attachmentCount=len(attachments),
        pAttachments=vk.structs(f"VkAttachmentDescription{two}", attachments),
        subpassCount=len(subpasses),
        pSubpasses=vk.structs(f"VkSubpassDescription{two}", subpasses),
        dependencyCount=len(dependencies),
        pDependencies=vk.structs(f"VkSubpassDependency{two}", dependencies),
    )
    return vk.output("VkRenderPass", f"vkCreateRenderPass{two}", device.handle, info, NULL)


def _describe_subpass(device: Device, shape: PassShape, index: int, two: str) -> dict[str, Any]:
    vk, subpass, kind = device.vk, shape.subpasses[index], f"VkAttachmentReference{two}"

    def reference(slot: int | None) -> dict[str, int]:
        if slot is None:
            return {"attachment": UNUSED}
        return {"attachment": slot, "layout": IMAGE_LAYOUT.value(shape.slots[slot].layout)}

    preserved = preserved_by(shape.subpasses, index)
    depth_stencil = depth_stencil_of(subpass)
    omitted = depth_stencil is None and subpass.null_depth_stencil
    readers: dict[str, Any] = {}
    if subpass.input is not None:
        layout = IMAGE_LAYOUT.value(input_layout(shape.slots[subpass.input]))
        aspects = {"aspectMask": all_aspects(shape.slots[subpass.input].format)} if two else {}
        read = vk.struct(kind, attachment=subpass.input, layout=layout, **aspects)
        readers = {"inputAttachmentCount": 1, "pInputAttachments": read}
    if any(resolves := [shape.resolve_of(slot, index) for slot in subpass.colors]):
        readers["pResolveAttachments"] = vk.structs(kind, list(map(reference, resolves)))
    if (target := shape.resolve_of(depth_stencil, index)) is not None:
        readers["pNext"] = chain(
            vk.struct(
                "VkSubpassDescriptionDepthStencilResolve",
                depthResolveMode=K.VK_RESOLVE_MODE_SAMPLE_ZERO_BIT,
                stencilResolveMode=K.VK_RESOLVE_MODE_SAMPLE_ZERO_BIT,
                pDepthStencilResolveAttachment=vk.struct(kind, **reference(target)),
            )
        )
    return {
        **readers,
        **({"viewMask": subpass.view_mask} if two else {}),
        "pipelineBindPoint": K.VK_PIPELINE_BIND_POINT_GRAPHICS,
        "colorAttachmentCount": len(subpass.colors),
        "pColorAttachments": vk.structs(kind, [reference(slot) for slot in subpass.colors]),
        "pDepthStencilAttachment": NULL if omitted else vk.struct(kind, **reference(depth_stencil)),
        "preserveAttachmentCount": len(preserved),
        "pPreserveAttachments": vk.array("uint32_t", preserved),
    }


def _dependencies(shape: PassShape) -> list[dict[str, int]]:
    """Orders subpasses that use or preserve the same attachment (VUID-VkRenderPassCreateInfo-None-10915)."""
    found = []
    for later, second in enumerate(shape.subpasses):
        for earlier, first in enumerate(shape.subpasses[:later]):
            shared = first.used & (second.used | set(preserved_by(shape.subpasses, later)))
            for depth in sorted({is_depth_stencil(shape.slots[slot].format) for slot in shared}):
                use = Use.DEPTH_STENCIL_ATTACHMENT if depth else Use.COLOR_ATTACHMENT
                pair = {
                    "srcSubpass": earlier,
                    "dstSubpass": later,
                    "dependencyFlags": K.VK_DEPENDENCY_BY_REGION_BIT,
                }
                found.append(pair | masks(frozenset([use]), use, False))
    return _wide_dependencies(shape) if shape.external else found


def _wide_dependencies(shape: PassShape) -> list[dict[str, int]]:
    """Between any two subpasses, and with what is outside, for every use that an attachment has in it."""
    uses = {slot.use for slot in shape.slots}
    uses |= {Use.COLOR_ATTACHMENT for slot in shape.slots if slot.resolves}
    uses |= {Use.INPUT_READ for each in shape.subpasses if each.input is not None}
    scopes: dict[str, int] = {}
    for use in uses:
        for name, mask in masks(frozenset([use]), use, False).items():
            scopes[name] = scopes.get(name, 0) | mask
    inside = range(len(shape.subpasses))
    pairs = [*combinations(inside, 2), *product([_EXTERNAL], inside), *product(inside, [_EXTERNAL])]
    return [{"srcSubpass": earlier, "dstSubpass": later, **scopes} for earlier, later in pairs] + [
        {"srcSubpass": index, "dstSubpass": index, "dependencyFlags": K.VK_DEPENDENCY_BY_REGION_BIT}
        | FEEDBACK
        for index in inside
        if shape.subpasses[index].feeds_back
    ]


def create_framebuffer(
    device: Device,
    render_pass: Handle,
    views: list[Handle],
    size: tuple[int, int, int],
    imageless: Handle | None = None,
) -> Handle:
    """`imageless` describes the views, which are then given only when the render pass begins."""
    info = device.vk.struct(
        "VkFramebufferCreateInfo",
        pNext=chain(imageless),
        flags=K.VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT if imageless else 0,
        renderPass=render_pass,
        attachmentCount=len(views),
        pAttachments=NULL if imageless else device.vk.array("VkImageView", views),
        width=size[0],
        height=size[1],
        layers=size[2],
    )
    return device.temporary("Framebuffer", device.create("Framebuffer", info))

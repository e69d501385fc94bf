"""Other ways to say the same thing to Vulkan. None changes what a case may write."""

from typing import Literal

import msgspec

from cts.case.resources import Image
from cts.spec.formats import FORMATS

SpellingName = Literal[
    "render_pass2",
    "imageless",
    "events",
    "usage2",
    "null_pointers",
    "one_time_submit",
    "threads",
    "sparse_images",
    "disjoint_images",
]


class Spelling(msgspec.Struct, frozen=True):
    text: str
    # What the device needs for it.
    feature: str | None = None


SPELLINGS: dict[SpellingName, Spelling] = {
    "render_pass2": Spelling("vkCreateRenderPass2 and its commands", "VK_KHR_create_renderpass2"),
    "imageless": Spelling("imageless framebuffers", "imagelessFramebuffer"),
    "events": Spelling("events in place of barriers"),
    "usage2": Spelling("VkBufferUsageFlags2", "maintenance5"),
    "null_pointers": Spelling("NULL for empty arrays and unused clear values"),
    "one_time_submit": Spelling("ONE_TIME_SUBMIT"),
    "threads": Spelling("a thread and a pool for each command buffer"),
    "sparse_images": Spelling("sparse binding of images", "sparseBinding"),
    "disjoint_images": Spelling("disjoint planes", "samplerYcbcrConversion"),
}


def spelt_flag(images: tuple[Image, ...], index: int, spellings: tuple[SpellingName, ...]) -> str | None:
    """The create flag that the spellings add to an image: only to one that has its memory to itself."""
    image = images[index]
    shared = image.reuses is not None or any(each.reuses == index for each in images)
    if shared or not image.bound or image.tiling != "OPTIMAL" or "PROTECTED" in image.flags:
        return None
    if FORMATS[image.format].planes:
        return "DISJOINT" if "disjoint_images" in spellings else None
    # VUID-VkImageCreateInfo-flags-09403
    return (
        "SPARSE_BINDING"
        if "sparse_images" in spellings and "2D_ARRAY_COMPATIBLE" not in image.flags
        else None
    )

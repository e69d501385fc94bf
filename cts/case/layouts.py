"""The image layouts that cases can name, and what each needs and allows (resources-image-layouts)."""

import msgspec

from cts.case.resources import Image
from cts.spec.formats import FORMATS

_COLOR, _DEPTH, _STENCIL = ("COLOR",), ("DEPTH",), ("STENCIL",)
_BOTH, _ALL = (*_DEPTH, *_STENCIL), (*_COLOR, *_DEPTH, *_STENCIL)
_SHADERS, _DS = ("SAMPLED", "INPUT_ATTACHMENT"), ("DEPTH_STENCIL_ATTACHMENT",)
_MIXED, _SEPARATE = "VK_KHR_maintenance2", "separateDepthStencilLayouts"


class ImageLayout(msgspec.Struct, frozen=True):
    # The image needs any of these, if there are any.
    usages: tuple[str, ...]
    # The aspects that an attachment can have, those of them that it can write, and those that shaders read.
    attached: tuple[str, ...] = ()
    written: tuple[str, ...] = ()
    sampled: tuple[str, ...] = ()
    feature: str | None = None
    # Only for a format with just these aspects, since the aspects of a subresource share one layout here.
    only: tuple[str, ...] | None = None

    def suits(self, image: Image) -> bool:
        usages = image.usage, image.usage if image.stencil_usage is None else image.stencil_usage
        usable = not self.usages or all(set(self.usages) & set(each) for each in usages)
        return usable and self.only in (None, FORMATS[image.format].aspects)


LAYOUTS = {
    "GENERAL": ImageLayout((), _ALL, _ALL, _ALL),
    "TRANSFER_SRC_OPTIMAL": ImageLayout(("TRANSFER_SRC",)),
    "TRANSFER_DST_OPTIMAL": ImageLayout(("TRANSFER_DST",)),
    "SHADER_READ_ONLY_OPTIMAL": ImageLayout(_SHADERS, sampled=_ALL),
    "COLOR_ATTACHMENT_OPTIMAL": ImageLayout(("COLOR_ATTACHMENT",), _COLOR, _COLOR),
    "DEPTH_STENCIL_ATTACHMENT_OPTIMAL": ImageLayout(_DS, _BOTH, _BOTH),
    "DEPTH_STENCIL_READ_ONLY_OPTIMAL": ImageLayout(_DS, _BOTH, (), _BOTH),
    "DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL": ImageLayout(_DS, _BOTH, _STENCIL, _DEPTH, _MIXED, _BOTH),
    "DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL": ImageLayout(_DS, _BOTH, _DEPTH, _STENCIL, _MIXED, _BOTH),
    "DEPTH_ATTACHMENT_OPTIMAL": ImageLayout(_DS, _DEPTH, _DEPTH, (), _SEPARATE, _DEPTH),
    "DEPTH_READ_ONLY_OPTIMAL": ImageLayout(_DS, _DEPTH, (), _DEPTH, _SEPARATE, _DEPTH),
    "STENCIL_ATTACHMENT_OPTIMAL": ImageLayout(_DS, _STENCIL, _STENCIL, (), _SEPARATE, _STENCIL),
    "STENCIL_READ_ONLY_OPTIMAL": ImageLayout(_DS, _STENCIL, (), _STENCIL, _SEPARATE, _STENCIL),
    "ATTACHMENT_OPTIMAL": ImageLayout(("COLOR_ATTACHMENT", *_DS), _ALL, _ALL, (), "synchronization2"),
    "READ_ONLY_OPTIMAL": ImageLayout((*_SHADERS, *_DS), _BOTH, (), _ALL, "synchronization2"),
    "RENDERING_LOCAL_READ": ImageLayout(("STORAGE",), feature="dynamicRenderingLocalRead"),
}

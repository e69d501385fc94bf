"""Small hand-written cases."""

from cts.case.commands import ClearAttachment, ClearAttachments, ClearRect, ClearValue, Range
from cts.case.data import Rect
from cts.case.program import Attachment, Case, RenderPass, Subpass
from cts.case.resources import TRANSFER, Buffer, Image, Memory

BLOCK = 65536
ADDRESSED = (*TRANSFER, "SHADER_DEVICE_ADDRESS")
COLOR = Image("R8G8B8A8_UNORM", (16, 16, 1), levels=3, layers=4, usage=(*TRANSFER, "COLOR_ATTACHMENT"))
DEPTH = Image("D16_UNORM", (16, 16, 1), levels=3, layers=4, usage=(*TRANSFER, "DEPTH_STENCIL_ATTACHMENT"))
AREA = Rect(2, 3, 8, 9)
ALL_COLOR = Range(("COLOR",))


def on_buffers(*steps, buffers=None, **fields):
    """By default, with two buffers of 102 bytes in memories of their own."""
    buffers = buffers or (Buffer(102, 0, usage=ADDRESSED), Buffer(102, 1, usage=ADDRESSED))
    return Case(steps, **{"memories": (Memory(4 * BLOCK),) * 2, **fields}, buffers=buffers)


def on_images(*steps, images=(COLOR, DEPTH), **fields):
    return Case(steps, images=images, **fields)


def render_pass(*steps, subpass=None, **fields):
    """Two layers of COLOR, as colour attachment 0 of 2, and of DEPTH."""
    subpass = Subpass(steps, **{"colors": (0, None), "depth": 1, "stencil": 1, **(subpass or {})})
    views = (Attachment(0, layer_count=3), Attachment(1, layer_count=3))
    return RenderPass(**{"attachments": views, "area": AREA, "subpasses": (subpass,), "layers": 2, **fields})


def clear_attachment(aspects=("COLOR",), index=0, rect=AREA, base_layer=0, layer_count=1, depth="0.0"):
    clear = ClearAttachment(aspects, ClearValue(depth=depth), index)
    return ClearAttachments((clear,), (ClearRect(rect, base_layer, layer_count),))

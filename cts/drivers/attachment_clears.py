"""The call of vkCmdClearAttachments. Only the driver's process imports this."""

from cts.case.attachment_clears import ClearAttachments
from cts.drivers.adapter.api import Api, Handle
from cts.drivers.adapter.calls import RecordCommand, clear_value, pointer
from cts.drivers.adapter.pipelines import rect_2d
from cts.drivers.adapter.resources import Resources
from cts.spec.enums import IMAGE_ASPECT


def _clear_attachments(vk: Api, commands: Handle, resources: Resources, clear: ClearAttachments) -> None:
    attachments = vk.array(
        "VkClearAttachment",
        [
            {
                "aspectMask": IMAGE_ASPECT.mask(each.aspects),
                "colorAttachment": each.color_attachment,
                "clearValue": clear_value(each.value, "COLOR" in each.aspects),
            }
            for each in clear.attachments
        ],
    )
    rects = vk.array(
        "VkClearRect",
        [
            {"rect": rect_2d(each.rect), "baseArrayLayer": each.base_layer, "layerCount": each.layer_count}
            for each in clear.rects
        ],
    )
    vk.vkCmdClearAttachments(
        commands,
        len(clear.attachments),
        pointer(clear, "pAttachments", attachments),
        len(clear.rects),
        pointer(clear, "pRects", rects),
    )
    vk.scrub(attachments, rects)


CALLS: dict[type, RecordCommand] = {
    ClearAttachments: _clear_attachments,
}

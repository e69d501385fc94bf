"""Image copies, blits and resolves: their set-up checks, with their rules and results gathered."""

from cts.case import image_transfers as t
from cts.case.program import Case
from cts.case.step import Node
from cts.case.walk import Context
from cts.reference.image_transfers import results
from cts.reference.malformed import check_name, check_u64, element
from cts.reference.model import ANY_QUEUE, CommandModel
from cts.spec.enums import FILTER, IMAGE_ASPECT, IMAGE_LAYOUT


def _check_buffer_image(copy: t.BufferImageCopy, context: Context, case: Case) -> None:
    element(case.buffers, copy.buffer, "buffer")
    element(case.images, copy.image, "image")
    check_name(IMAGE_LAYOUT, copy.layout)
    for region in copy.regions:
        check_u64(region.buffer_offset)
        for aspect in region.subresource.aspects:
            check_name(IMAGE_ASPECT, aspect)


def _check_images(command: t.ImageToImage, context: Context, case: Case) -> None:
    for index, layout in (command.src, command.src_layout), (command.dst, command.dst_layout):
        element(case.images, index, "image")
        check_name(IMAGE_LAYOUT, layout)
    for region in command.regions:
        for aspect in (*region.src.aspects, *region.dst.aspects):
            check_name(IMAGE_ASPECT, aspect)
    if isinstance(command, t.BlitImage):
        check_name(FILTER, command.filter)


_FORMS = (
    (t.CopyBufferToImage, t.CopyBufferToImage2, _check_buffer_image, ANY_QUEUE, results.buffer_to_image),
    (t.CopyImageToBuffer, t.CopyImageToBuffer2, _check_buffer_image, ANY_QUEUE, results.image_to_buffer),
    (t.CopyImage, t.CopyImage2, _check_images, ANY_QUEUE, results.copy),
    (t.BlitImage, t.BlitImage2, _check_images, ("GRAPHICS",), results.blit),
    (t.ResolveImage, t.ResolveImage2, _check_images, ("GRAPHICS",), results.resolve),
)
MODELS: dict[type[Node], CommandModel] = {
    kind: CommandModel(
        check=check,
        feature="VK_KHR_copy_commands2" if kind is second else None,
        queues=queues,
        judge=lambda command, call, found: None,
        checks_data=results.reads_depth if first is t.CopyBufferToImage else None,
        apply=apply,
    )
    for first, second, check, queues, apply in _FORMS
    for kind in (first, second)
}

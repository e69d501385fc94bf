"""Image copies, blits and resolves: their set-up checks, with their rules and results gathered."""

from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

from cts.case import image_transfers as t
from cts.case.program import Case
from cts.case.regions import ORIGIN, Extent, ImageRegion, Layers, Offset
from cts.case.resources import Image
from cts.case.step import Node
from cts.case.walk import Context, Site
from cts.reference.image_transfers import deviations, results
from cts.reference.image_transfers.rules import blits, copies, resolves, symptoms
from cts.reference.image_transfers.rules.buffer_copies import BufferCopyRules
from cts.reference.malformed import Malformed, check_name, check_range, check_u64, element
from cts.reference.model import ANY_QUEUE, CommandModel
from cts.reference.state import State
from cts.spec.enums import FILTER, IMAGE_LAYOUT

Apply = Callable[[Any, Site, State], None]


def _check_whole(image: Image, layers: Layers, offset: Offset, extent: Extent) -> None:
    """Hazards are modelled by subresource."""
    if offset != ORIGIN or tuple(extent) != image.level_extent(min(layers.base_level, image.levels)):
        raise Malformed("with explicit barriers, each region must cover its whole level.")


def _check_buffer_image(copy: t.BufferImageCopy, context: Context, case: Case) -> None:
    element(case.buffers, copy.buffer, "buffer")
    element(case.images, copy.image, "image")
    check_name(IMAGE_LAYOUT, copy.layout)
    for region in copy.regions:
        check_u64(region.buffer_offset)
        check_range(region.subresource.range)
        if case.barriers == "explicit":
            image = case.images[copy.image]
            _check_whole(image, region.subresource, region.offset, region.extent)
            if region.row_length > region.extent.width or region.image_height > region.extent.height:
                raise Malformed("with explicit barriers, its rows in the buffer may have no padding.")


def _check_images(command: t.ImageToImage, context: Context, case: Case) -> None:
    for index, layout in (command.src, command.src_layout), (command.dst, command.dst_layout):
        element(case.images, index, "image")
        check_name(IMAGE_LAYOUT, layout)
    for region in command.regions:
        check_range(region.src.range)
        check_range(region.dst.range)
        if case.barriers == "explicit" and isinstance(region, ImageRegion):
            _check_whole(case.images[command.src], region.src, region.src_offset, region.extent)
            _check_whole(case.images[command.dst], region.dst, region.dst_offset, region.extent)
    if isinstance(command, t.BlitImage):
        check_name(FILTER, command.filter)


def _buffer_image(kind: type[t.BufferImageCopy], apply: Apply) -> CommandModel:
    rules = BufferCopyRules(_name(kind), kind.writes_image)
    return CommandModel(
        check=_check_buffer_image,
        feature=_feature(kind),
        spoilable=rules.spoilable,
        judge=rules.judge,
        unreachable=rules.unreachable,
        symptoms=partial(symptoms.of_missed, rules.judge),
        false_symptoms=symptoms.of_false,
        checks_data=results.reads_depth if kind.writes_image else None,
        apply=apply,
    )


def _two_images(
    kind: type[t.ImageToImage], family: ModuleType, queues: tuple[str, ...], apply: Apply
) -> CommandModel:
    rules = family.rules(_name(kind))
    return CommandModel(
        check=_check_images,
        feature=_feature(kind),
        spoilable=rules.spoilable,
        queues=queues,
        judge=rules.judge,
        unreachable=rules.unreachable,
        symptoms=partial(symptoms.of_missed, rules.judge),
        false_symptoms=symptoms.of_false,
        unrunnable=family.unrunnable,
        deviations=deviations.possible,
        apply=apply,
    )


def _name(kind: type[Node]) -> str:
    return str(kind.__struct_config__.tag)


def _feature(kind: type[Node]) -> str | None:
    return "VK_KHR_copy_commands2" if _name(kind).endswith("2") else None


MODELS: dict[type[Node], CommandModel] = {
    **{e: _buffer_image(e, results.buffer_to_image) for e in (t.CopyBufferToImage, t.CopyBufferToImage2)},
    **{e: _buffer_image(e, results.image_to_buffer) for e in (t.CopyImageToBuffer, t.CopyImageToBuffer2)},
    **{e: _two_images(e, copies, ANY_QUEUE, results.copy) for e in (t.CopyImage, t.CopyImage2)},
    **{e: _two_images(e, blits, ("GRAPHICS",), results.blit) for e in (t.BlitImage, t.BlitImage2)},
    **{
        e: _two_images(e, resolves, ("GRAPHICS",), results.resolve) for e in (t.ResolveImage, t.ResolveImage2)
    },
}

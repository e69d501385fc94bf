"""Brings ranges, views, areas and rects back inside an image or area that has become smaller."""

from msgspec.structs import replace

from cts.case.commands import (
    ClearAttachments,
    ClearColorImage,
    ClearDepthStencilImage,
    Draw,
    Range,
    Transition,
)
from cts.case.data import Rect
from cts.case.program import Attachment, Case, RenderPass, Step
from cts.case.resources import Image
from cts.case.tree import put, step_address
from cts.case.walk import walk, walk_steps
from cts.spec.formats import FORMATS


def fit(case: Case) -> Case:
    """Leaves a valid case as it is."""
    for buffer in case.buffers:
        if buffer.memory is not None and case.memories[buffer.memory].dedicated:
            case = put(case, ("memories", buffer.memory, "size"), buffer.size)
    case = replace(case, images=tuple(map(_image, case.images)))
    for site in walk(case):
        step = site.step
        if isinstance(step, ClearColorImage | ClearDepthStencilImage):
            step = replace(step, ranges=tuple(_range(each, case.images[step.image]) for each in step.ranges))
        elif isinstance(step, Transition):
            step = replace(step, range=_range(step.range, case.images[step.image]))
        elif isinstance(step, RenderPass):
            step = _render_pass(case, step)
            for inner in walk_steps((step,)):
                if isinstance(inner.step, ClearAttachments | Draw) and inner.context.render_pass:
                    step = put(step, step_address(Case((step,)), inner.path)[2:], _drawn(inner.step, step))
        else:
            continue
        if step != site.step:
            case = put(case, step_address(case, site.path), step)
    return case


def view_extent(image: Image, view: Attachment) -> tuple[int, int, int]:
    """The width and height of a view, and the layers or slices that it can choose from."""
    width, height, depth = image.level_extent(view.level)
    if view.plane is not None:
        plane = FORMATS[image.format].planes[view.plane]
        width, height = width // plane.width_divisor, height // plane.height_divisor
    return width, height, depth * image.layers


def _slide(start: int, count: int, low: int, total: int) -> tuple[int, int]:
    """The nearest interval within `total` units from `low`, as long as before where it can be."""
    count = min(count, total)
    return max(low, min(start, low + total - count)), count


def _image(image: Image) -> Image:
    width, height, depth = image.extent
    extent = (width, 1 if image.type == "1D" else height, depth if image.type == "3D" else 1)
    return replace(image, extent=extent, levels=min(image.levels, max(extent).bit_length()))


def _range(range: Range, image: Image) -> Range:
    def within(base: int, count: int | str, total: int) -> tuple[int, int | str]:
        return (min(base, total - 1), count) if isinstance(count, str) else _slide(base, count, 0, total)

    level, levels = within(range.base_level, range.level_count, image.levels)
    layer, layers = within(range.base_layer, range.layer_count, image.layers)
    return replace(range, base_level=level, level_count=levels, base_layer=layer, layer_count=layers)


def _rect(rect: Rect, bounds: Rect) -> Rect:
    x, width = _slide(rect.x, rect.width, bounds.x, bounds.width)
    y, height = _slide(rect.y, rect.height, bounds.y, bounds.height)
    return Rect(x, y, width, height)


def _render_pass(case: Case, step: RenderPass) -> RenderPass:
    area, layers, views = step.area, step.layers, []
    for view in step.attachments:
        image = case.images[view.image]
        view = replace(view, level=min(view.level, image.levels - 1))
        width, height, slices = view_extent(image, view)
        base, count = _slide(view.base_layer, view.layer_count, 0, slices)
        views.append(replace(view, base_layer=base, layer_count=count))
        area, layers = _rect(area, Rect(0, 0, width, height)), min(layers, count)
    usable_views = (1 << min([32, *(view.layer_count for view in views)])) - 1
    subpasses = tuple(
        replace(each, view_mask=each.view_mask & usable_views or 1) if each.view_mask else each
        for each in step.subpasses
    )
    return replace(step, attachments=tuple(views), area=area, layers=layers, subpasses=subpasses)


def _drawn(step: ClearAttachments | Draw, render_pass: RenderPass) -> Step:
    if isinstance(step, Draw):
        return replace(step, scissor=_rect(step.scissor, render_pass.area))
    rects = []
    for each in step.rects:
        base, count = _slide(each.base_layer, each.layer_count, 0, render_pass.layers)
        rects.append(
            replace(each, rect=_rect(each.rect, render_pass.area), base_layer=base, layer_count=count)
        )
    return replace(step, rects=tuple(rects))

"""The models of transitions, draws and dispatches. They are not under test, and so must be valid."""

from cts.case.data import ClearValue, Rect
from cts.case.draw_state import FRAGMENTS
from cts.case.probes import Dispatch, Draw, Transition
from cts.case.program import Case, RenderPass, Subpass
from cts.case.step import Node
from cts.case.subresources import view_format
from cts.case.walk import Context, Site
from cts.reference.blocks import GUARANTEED_EXTENT, check_depth
from cts.reference.draw_state import check_state, covered, state_features, stopped, undecided
from cts.reference.malformed import Malformed, check_range, check_words, element
from cts.reference.model import ANY_QUEUE, Call, StepModel
from cts.reference.reads import carry, check_layout, keeping, missing_layout, usable_image
from cts.reference.resources import is_64_bit
from cts.reference.state import Paint, State, words_of
from cts.reference.support import missing_feature, missing_queue_flags
from cts.spec.formats import FORMATS

# The least maxStorageBufferRange.
_STORAGE_RANGE = 2**27


def check_transition(transition: Transition, context: Context, case: Case) -> None:
    if context.render_pass is not None:
        raise Malformed("a layout cannot change inside a render pass.")
    image, range = usable_image(case, transition.image), transition.range
    check_range(range)
    check_layout(transition.layout, image)
    format = FORMATS[image.format]
    aspects = ("COLOR", *format.aspects) if format.planes else format.aspects
    if not range.aspects or any(aspect not in aspects for aspect in range.aspects):
        raise Malformed(f"its aspects must be among {', '.join(aspects)}.")
    for chosen, total in (
        (range.levels(image.levels), image.levels),
        (range.layers(image.layers), image.layers),
    ):
        if not 0 <= chosen.start < chosen.stop <= total:
            raise Malformed(f"its range is empty, or outside image {transition.image}.")


def check_draw(draw: Draw, context: Context, case: Case) -> None:
    render_pass, subpass = context.render_pass, context.subpass
    if render_pass is None or subpass is None:
        raise Malformed("a draw must be inside a render pass.")
    _check_draw_rects(draw, render_pass)
    if subpass.locations not in (None, tuple(range(len(subpass.colors)))):
        raise Malformed("a draw needs the default attachment locations.")
    if draw.color is not None:
        check_words(*draw.color)
        if not subpass.colors or subpass.colors[0] is None:
            raise Malformed("it writes colour attachment 0, which the subpass does not have.")
        attachment = render_pass.attachments[subpass.colors[0]]
        if is_64_bit(FORMATS[view_format(case.images[attachment.image], attachment)]):
            raise Malformed("it cannot write a 64-bit format.")
    if draw.keep and [draw.color, draw.depth, draw.stencil].count(None) != 2:
        raise Malformed("to keep a value, it must write just one of colour, depth and stencil.")
    if draw.keep and (subpass.view_mask or any(each.plane is not None for each in render_pass.attachments)):
        raise Malformed("it cannot keep a value with multiview, or in a plane.")
    if draw.depth is not None:
        check_words(draw.depth)
        check_depth(draw.depth, case)
    for aspect, written in (("DEPTH", draw.depth), ("STENCIL", draw.stencil)):
        needed = written is not None or draw.reject == aspect.lower()
        if needed and not _has_aspect(aspect, render_pass, subpass, case):
            raise Malformed(f"it writes or tests {aspect.lower()}, which the subpass does not have.")
    check_state(draw, context, case)


def _check_draw_rects(draw: Draw, render_pass: RenderPass) -> None:
    area, scissor, viewport = render_pass.area, draw.scissor, draw.viewport
    right, bottom = area.x + area.width, area.y + area.height
    if not (area.x <= scissor.x <= right - scissor.width and area.y <= scissor.y <= bottom - scissor.height):
        raise Malformed("its scissor reaches outside the render area.")
    # viewportBoundsRange is at least twice the largest viewport, either way.
    for start, size, reach in ((viewport.x, viewport.width, right), (viewport.y, viewport.height, bottom)):
        limit = max(GUARANTEED_EXTENT, reach)
        if not (0 < size <= limit and -2 * limit <= start < 2 * limit - size):
            raise Malformed("its viewport is empty, or beyond the limits that every device has.")


def _has_aspect(aspect: str, render_pass: RenderPass, subpass: Subpass, case: Case) -> bool:
    if (position := subpass.position(aspect)) is None:
        return False
    return aspect in FORMATS[case.images[render_pass.attachments[position].image].format].aspects


def check_dispatch(dispatch: Dispatch, context: Context, case: Case) -> None:
    if context.render_pass is not None:
        raise Malformed("a dispatch must be outside a render pass.")
    region = dispatch.region
    if not 0 < region.size <= _STORAGE_RANGE:
        raise Malformed(f"it must copy between 4 and {_STORAGE_RANGE} bytes.")
    places = []
    for index, offset in ((dispatch.src, region.src_offset), (dispatch.dst, region.dst_offset)):
        buffer = element(case.buffers, index, "buffer")
        if buffer.memory is None or buffer.handle != "valid":
            raise Malformed(f"buffer {index} must be bound, not sparse, and have a valid handle.")
        if "STORAGE_BUFFER" not in buffer.usage:
            raise Malformed(f"buffer {index} lacks the usage STORAGE_BUFFER.")
        if ("PROTECTED" in buffer.flags) != case.protected:
            raise Malformed(f"buffer {index} and the command buffer differ in protection.")
        if offset % 4 or region.size % 4 or not 0 <= offset <= buffer.size - region.size:
            raise Malformed(f"its region must be whole words inside buffer {index}.")
        places.append((buffer.memory, buffer.offset + offset))
    (src_memory, src_start), (dst_memory, dst_start) = places
    if src_memory == dst_memory and abs(src_start - dst_start) < region.size:
        raise Malformed("it reads and writes the same bytes.")


def _transition(transition: Transition, site: Site, state: State) -> None:
    state.use(transition.image)
    if transition.discard:
        state.paint_range(site, transition.image, transition.range, None)


def _dispatch(dispatch: Dispatch, site: Site, state: State) -> None:
    if not site.context.discarded:
        source, target = dispatch.buffer_accesses(state.case)
        state.copy(source, target, site)


def _draw(draw: Draw, site: Site, state: State) -> None:
    subpass, rect = site.context.subpass, covered(draw)
    assert subpass
    if rect is None or site.context.discarded:
        return
    unknown = undecided(draw, site, state, rect)
    stops = stopped(draw, but=unknown)
    if FRAGMENTS in stops:
        return
    color = draw.color or (0, 0, 0, 0)
    if "alpha_to_one" in draw.settings:
        color = (*color[:3], "1.0")
    value = ClearValue(color, draw.depth or 0, draw.stencil or 0)
    for aspect, written in ("COLOR", draw.color), ("DEPTH", draw.depth), ("STENCIL", draw.stencil):
        if written is not None and aspect not in stops and (position := subpass.position(aspect)) is not None:
            if draw.keep:
                _keep(draw, site, state, position, aspect, value, rect)
            else:
                state.render(site, position, aspect, None if unknown else value, 0, 1, rect)


def _keep(
    draw: Draw, site: Site, state: State, position: int, aspect: str, value: ClearValue, rect: Rect
) -> None:
    view, subpass = site.context.view(position), site.context.subpass
    assert view and subpass
    format = view_format(state.case.images[view.image], view)
    drawn = Paint(site, format, FORMATS[format].layout(aspect), words_of(value, aspect), False)
    carry(state, view.view, view.view, aspect, range(1), rect, format, keeping(draw.keep == "max", drawn))


def _draw_lacks(draw: Draw, call: Call) -> str | None:
    view = call.context.view(call.context.subpass.position("COLOR")) if call.context.subpass else None
    if draw.keep and draw.color and view:
        image = call.case.images[view.image]
        if not call.caps.format_has(view_format(image, view), image.tiling, "COLOR_ATTACHMENT_BLEND"):
            return "needs the format feature COLOR_ATTACHMENT_BLEND"
    # It writes one attachment and masks the others.
    masks = draw.color is not None and call.context.subpass and len(call.context.subpass.colors) > 1
    return missing_feature(call.caps, *["independentBlend"] * bool(masks), *state_features(draw))


MODELS: dict[type[Node], StepModel] = {
    Transition: StepModel(
        check=check_transition,
        lacks=lambda step, call: missing_queue_flags(call, *ANY_QUEUE) or missing_layout(call, step.layout),
        apply=_transition,
    ),
    Draw: StepModel(check=check_draw, lacks=_draw_lacks, apply=_draw),
    Dispatch: StepModel(
        check=check_dispatch, lacks=lambda step, call: missing_queue_flags(call, "COMPUTE"), apply=_dispatch
    ),
}

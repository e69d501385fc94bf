"""The rules and results of vkCmdClearAttachments, and the results of load operations."""

from collections.abc import Iterator
from itertools import product

from msgspec.structs import replace

from cts.case.attachment_clears import ClearAttachment, ClearAttachments, ClearRect
from cts.case.data import ClearValue
from cts.case.program import Attachment, Case, RenderPass, Subpass
from cts.case.step import Node
from cts.case.subresources import view_format
from cts.case.walk import Context, Site
from cts.reference import attachments, predicates
from cts.reference.image_transfers.deviations import spans_sparse_tiles
from cts.reference.malformed import check_clear_value, check_flags
from cts.reference.model import Breach, Call, CommandModel, Found, Rules, maybe
from cts.reference.predicates import COLOR, DEPTH, STENCIL
from cts.reference.state import Deviation, State, rendered_layers, unpreserved_views
from cts.spec.enums import IMAGE_ASPECT
from cts.spec.formats import FORMATS


def per_tile(command: ClearAttachments, call: Call) -> Breach:
    return call.context.scope is not None and call.context.scope.state == "per_tile"


def outside_render_area(clear: ClearRect, render_pass: RenderPass, subpass: Subpass) -> Breach:
    rect, area = clear.rect, render_pass.area
    outside = not (
        area.x <= rect.x <= area.x + area.width - rect.width
        and area.y <= rect.y <= area.y + area.height - rect.height
    )
    # An empty region has no pixel that could be outside.
    return outside if rect.width and rect.height else maybe(outside)


def layers_outside(rect: ClearRect, render_pass: RenderPass, subpass: Subpass) -> Breach:
    end = rect.base_layer + rect.layer_count
    # With multiview, "the number of layers rendered to" is one, or the number of views.
    return maybe(end > 1) if subpass.view_mask else end > render_pass.layers


def layers_in_multiview(rect: ClearRect, render_pass: RenderPass, subpass: Subpass) -> Breach:
    return subpass.view_mask != 0 and (rect.base_layer, rect.layer_count) != (0, 1)


def _subpass_lacks(aspect: str, render_pass: RenderPass, subpass: Subpass, call: Call) -> bool:
    if render_pass.dynamic or subpass.depth is None:
        return False
    return (
        aspect not in FORMATS[call.case.images[render_pass.attachments[subpass.depth].image].format].aspects
    )


def no_depth_component(
    clear: ClearAttachment, render_pass: RenderPass, subpass: Subpass, call: Call
) -> Breach:
    return "DEPTH" in clear.aspects and _subpass_lacks("DEPTH", render_pass, subpass, call)


def no_stencil_component(
    clear: ClearAttachment, render_pass: RenderPass, subpass: Subpass, call: Call
) -> Breach:
    return "STENCIL" in clear.aspects and _subpass_lacks("STENCIL", render_pass, subpass, call)


def color_index_outside(
    clear: ClearAttachment, render_pass: RenderPass, subpass: Subpass, call: Call
) -> Breach:
    return "COLOR" in clear.aspects and clear.color_attachment >= len(subpass.colors)


def mapped_to_unused(clear: ClearAttachment, render_pass: RenderPass, subpass: Subpass, call: Call) -> Breach:
    # colorAttachment identifies nothing unless the colour aspect is cleared.
    locations, index = subpass.locations or (), clear.color_attachment
    return "COLOR" in clear.aspects and index < len(locations) and locations[index] is None


def protected_in_unprotected(attachment: Attachment, call: Call) -> Breach:
    return predicates.protected_in_unprotected(call.case.images[attachment.image], call)


def unprotected_in_protected(attachment: Attachment, call: Call) -> Breach:
    return predicates.unprotected_in_protected(call.case.images[attachment.image], call)


def too_wide(attachment: Attachment, call: Call) -> Breach:
    return predicates.wider_than_a_clear_value(view_format(call.case.images[attachment.image], attachment))


_OWNER = "vkCmdClearAttachments"
_ARRAY = "vkCmdClearAttachments-pAttachments-parameter"
CALL: Rules[ClearAttachments, Call] = Rules(
    _OWNER,
    {
        **predicates.array_rules("pAttachments", "attachmentCount", "attachments"),
        **predicates.array_rules("pRects", "rectCount", "rects"),
        "None-10616": per_tile,
    },
)
ASPECTS: Rules[int, Call] = Rules(
    "VkClearAttachment",
    {
        "aspectMask-00019": lambda mask, _: mask & COLOR != 0 and mask & (DEPTH | STENCIL) != 0,
        "aspectMask-00020": lambda mask, _: mask & predicates.METADATA != 0,
        "aspectMask-02246": predicates.names_memory_plane,
        "aspectMask-parameter": predicates.invalid_aspect,
    },
    (_ARRAY,),
)
DEPTH_VALUE = predicates.depth_rules(_ARRAY)
RECT: Rules[ClearRect] = Rules(
    _OWNER,
    {
        "rect-02682": lambda rect: rect.rect.width == 0,
        "rect-02683": lambda rect: rect.rect.height == 0,
        "layerCount-01934": lambda rect: rect.layer_count == 0,
    },
)
RECT_IN_PASS: Rules[ClearRect, RenderPass, Subpass] = Rules(
    _OWNER,
    {
        "pRects-00016": outside_render_area,
        "pRects-06937": layers_outside,
        "baseArrayLayer-00018": layers_in_multiview,
    },
)
CLEAR_IN_PASS: Rules[ClearAttachment, RenderPass, Subpass, Call] = Rules(
    _OWNER,
    {
        "aspectMask-07884": no_depth_component,
        "aspectMask-07885": no_stencil_component,
        "aspectMask-07271": color_index_outside,
        "colorAttachment-09503": mapped_to_unused,
    },
)
CLEARED: Rules[Attachment, Call] = Rules(
    _OWNER,
    {
        "commandBuffer-02504": protected_in_unprotected,
        "commandBuffer-02505": unprotected_in_protected,
        "None-09679": too_wide,
    },
)


def _cleared_by(clear: ClearAttachment, subpass: Subpass) -> list[int]:
    """The positions of the attachments that this element clears."""
    return [position for _, position in clear.targets(subpass) if position is not None]


def judge(command: ClearAttachments, call: Call, found: Found) -> None:
    CALL.judge(found, True, command, call)
    clears = () if "pAttachments" in command.spoil else command.attachments
    rects = () if "pRects" in command.spoil else command.rects
    for clear in clears:
        mask = IMAGE_ASPECT.mask(clear.aspects)
        ASPECTS.judge(found, True, mask, call)
        if mask & (DEPTH | STENCIL):
            # VkClearValue is a union: its depth only surely counts when depth, and no colour, is cleared.
            DEPTH_VALUE.judge(found, mask & (DEPTH | COLOR) == DEPTH, clear.value.depth, call)
    for rect in rects:
        RECT.judge(found, True, rect)
    render_pass, subpass = call.context.render_pass, call.context.subpass
    if render_pass is None or subpass is None:
        return
    for rect in rects:
        RECT_IN_PASS.judge(found, True, rect, render_pass, subpass)
    for clear in clears:
        CLEAR_IN_PASS.judge(found, True, clear, render_pass, subpass, call)
        for position in _cleared_by(clear, subpass):
            CLEARED.judge(found, True, render_pass.attachments[position], call)


def _check(command: ClearAttachments, context: Context, case: Case) -> None:
    for clear in command.attachments:
        check_flags(IMAGE_ASPECT, clear.aspects)
        check_clear_value(clear.value)


def _unrunnable(command: ClearAttachments, case: Case) -> str | None:
    planes = any(str(aspect).startswith("PLANE") for clear in command.attachments for aspect in clear.aspects)
    return "the view of a plane is cleared through the aspect COLOR." if planes else None


def _clear(command: ClearAttachments, site: Site, state: State) -> None:
    for clear in () if site.context.discarded else command.attachments:
        for position, aspect, value in _targets(clear, site, state):
            for each in command.rects:
                state.render(site, position, aspect, value, each.base_layer, each.layer_count, each.rect)


def _targets(clear: ClearAttachment, site: Site, state: State) -> Iterator[tuple[int, str, ClearValue]]:
    """An aspect that has no view is left alone."""
    block, subpass = site.context.render_pass, site.context.subpass
    assert block and subpass
    for aspect in map(str, clear.aspects):
        other = "STENCIL" if aspect == "DEPTH" else "DEPTH"
        if (position := subpass.position(aspect, clear.color_attachment)) is not None:
            yield position, aspect, clear.value
        elif aspect != "COLOR" and (position := subpass.position(other)) is not None:
            if aspect in FORMATS[state.case.images[block.attachments[position].image].format].aspects:
                if state.deviates("viewless_aspect_cleared", site):
                    yield position, aspect, clear.value
            elif other not in clear.aspects and state.deviates("absent_aspect_zeroes_other", site):
                yield position, other, ClearValue()


def load(block: RenderPass, site: Site, state: State) -> None:
    """Each layer or view is loaded by the first subpass that renders to it, so before any other write."""
    aspects = "COLOR", "DEPTH", "STENCIL"
    attachments.begin(block, site, state)
    for position, view in enumerate(block.attachments):
        state.use(view.image)
        count = (
            view.layer_count if state.deviates("every_view_layer_loaded", site, position) else block.layers
        )
        for aspect, (index, subpass) in product(aspects, enumerate(block.subpasses)):
            operation = view.load_op_of(aspect)
            used = position in (subpass.colors if aspect == "COLOR" else [subpass.position(aspect)])
            preserved = not used and any(position in each.used for each in block.subpasses[:index])
            if operation == "CLEAR" and (
                used or (preserved and state.deviates("preserved_views_loaded", site, position))
            ):
                state.paint_view(
                    site, view, aspect, view.clear, rendered_layers(subpass, 0, count), block.area
                )
            elif operation == "DONT_CARE" and used:
                state.paint_view(
                    site, view, aspect, None, rendered_layers(subpass, 0, block.layers), block.area
                )
        for aspect, index in product(aspects, range(len(block.subpasses) - 2)):
            state.paint_view(site, view, aspect, None, unpreserved_views(block, position, index), block.area)
        if state.deviates("sparse_tiles_ignored", site, position) and spans_sparse_tiles(
            state.case, view.image, view.level
        ):
            state.paint_range(site, view.image, view.range(state.case.images[view.image]), None)


def load_deviations(block: RenderPass, site: Site) -> list[Deviation]:
    masks = {each.view_mask for each in block.subpasses}
    cleared = [(position, view) for position, view in enumerate(block.attachments) if view.clears]
    return [Deviation("sparse_tiles_ignored", site.path, position) for position, _ in cleared] + [
        Deviation("preserved_views_loaded" if any(masks) else "every_view_layer_loaded", site.path, position)
        for position, view in cleared
        if (len(masks) > 1 if any(masks) else view.layer_count > block.layers)
    ]


def _deviations(command: ClearAttachments, site: Site) -> list[Deviation]:
    subpass = site.context.subpass
    if subpass is None or subpass.depth == subpass.stencil:
        return []
    viewless = "DEPTH" if subpass.depth is None else "STENCIL"
    named = any(viewless in each.aspects for each in command.attachments)
    return [
        Deviation(name, site.path)
        for name in ("viewless_aspect_cleared", "absent_aspect_zeroes_other")
        if named
    ]


def _symptoms(command: ClearAttachments, call: Call, vuid: str) -> list[str]:
    block, subpass = call.context.render_pass, call.context.subpass
    if "-pRects-" not in vuid:
        return []
    rects = tuple(
        each
        for each in command.rects
        if each.base_layer + each.layer_count < 2**32
        and max(each.rect.x + each.rect.width, each.rect.y + each.rect.height) < 2**32
    )
    without_them: Found = {}
    judge(replace(command, rects=rects), call, without_them)
    found = ["sum_wraps"] * (rects != command.rects and not without_them.get(vuid))
    if block is None or subpass is None:
        return found
    views = [
        block.attachments[position] for each in command.attachments for position in _cleared_by(each, subpass)
    ]
    if not views:
        return [*found, "nothing_attached"]
    layers = min(view.layer_count for view in views)
    inside = all(
        each.base_layer < layers and (each.base_layer + each.layer_count) % 2**32 <= layers
        for each in command.rects
    )
    return found + ["within_views"] * inside


MODELS: dict[type[Node], CommandModel] = {
    ClearAttachments: CommandModel(
        check=_check,
        spoilable=("pAttachments", "pRects"),
        queues=("GRAPHICS",),
        in_render_pass=True,
        judge=judge,
        unreachable={
            f"VUID-{_OWNER}-aspectMask-09298": "An external format resolve needs an Android hardware buffer."
        },
        unrunnable=_unrunnable,
        apply=_clear,
        deviations=_deviations,
        symptoms=_symptoms,
    )
}

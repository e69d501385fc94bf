"""Violations of the rules of vkCmdClearAttachments, VkClearAttachment and VkClearDepthStencilValue."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from msgspec.structs import replace

from cts.case.capabilities import UNRESTRICTED_DEPTH, Capabilities
from cts.case.commands import Spoil
from cts.case.program import Difference
from cts.spec.formats import FORMATS
from cts.strategies.attachment_clears.editable import PassClear, pass_clear
from cts.strategies.choices import Choices
from cts.strategies.image_clears.editable import clear, depth_stencil_formats, formats_where
from cts.strategies.image_clears.invalid import MEMORY_PLANES, any_stray_aspect, is_too_wide
from cts.strategies.image_clears.valid import DEPTH_STENCIL
from cts.strategies.violation import (
    Need,
    Setups,
    Violation,
    beyond,
    feature,
    graphics,
    memory_planes,
    needing,
    protection,
    violation,
)

Pair = tuple[PassClear, PassClear]
Edit = Callable[[Capabilities, Choices], Pair]
_ATTACHABLE = "DEPTH_STENCIL_ATTACHMENT"
_too_wide = formats_where(is_too_wide, "COLOR_ATTACHMENT")
_with_depth = depth_stencil_formats("DEPTH", None, _ATTACHABLE)
# Each with the nearest valid value. The first two are the float32 neighbours of the bounds.
_BAD_DEPTHS = (
    ("1.0000001", "1.0"),
    ("-1e-45", "-0.0"),
    ("-1.1754944e-38", "0.0"),
    ("2.0", "1.0"),
    ("-1.0", "0.0"),
    ("inf", "1.0"),
    ("-inf", "0.0"),
    ("0x7fc00000", "1.0"),
)


def absent_aspect(aspect: str) -> Edit:
    def edit(caps: Capabilities, choose: Choices) -> Pair:
        format = choose.pick(depth_stencil_formats(None, aspect, _ATTACHABLE)(caps))
        base = pass_clear(caps, choose, dynamic=False, depth_stencil=format)
        aspects = choose.way(((aspect,), ("DEPTH", "STENCIL")))
        return base.with_clear(aspects=aspects), base.with_clear(aspects=FORMATS[format].aspects)

    return edit


def color_index_outside(caps: Capabilities, choose: Choices) -> Pair:
    base = pass_clear(caps, choose)
    last = len(base.subpass.colors) - 1
    control = base.with_clear(aspects=("COLOR",), color_attachment=last)
    # All ones is VK_ATTACHMENT_UNUSED, which is no index either.
    index = 2**32 - 1 if choose.way((False, True)) else beyond(choose, last, 32)
    return control.with_clear(color_attachment=index), control


def no_extent(side: str) -> Edit:
    def edit(caps: Capabilities, choose: Choices) -> Pair:
        base = pass_clear(caps, choose)
        return (
            base.with_rect(rect=replace(base.rect, **{side: 0})),
            base.with_rect(rect=replace(base.rect, **{side: 1})),
        )

    return edit


def outside_render_area(caps: Capabilities, choose: Choices) -> Pair:
    base = pass_clear(caps, choose)
    axis, side = choose.way((("x", "width"), ("y", "height")))
    low = getattr(base.render_pass.area, axis)
    high = low + getattr(base.render_pass.area, side)
    start = getattr(base.rect, axis)
    match choose.way(range(5)):
        case 0:
            good, bad = (low, high - low), (low - 1, choose.between(1, high - low + 1))
        case 1:
            good, bad = (
                (start, high - start),
                choose.way(((start, high - start + 1), (start + 1, high - start))),
            )
        case 2:
            good, bad = (start, high - start), (start, beyond(choose, high - start, 32, base=start))
        case 3:
            good, bad = (low, 1), (choose.way((low - 1, -1, -(2**31))), choose.pick((1, 2)))
        case _:
            good, bad = (high - 1, 1), (choose.way((high, 2**31 - 1, 2**16 + low)), choose.pick((1, 2)))
    broken, control = (replace(base.rect, **{axis: first, side: size}) for first, size in (bad, good))
    return base.with_rect(rect=broken), base.with_rect(rect=control)


def layers_outside(caps: Capabilities, choose: Choices) -> Pair:
    base = pass_clear(caps, choose, multiview=False)
    layers = base.render_pass.layers
    start = layers - 1 - choose.below(layers)
    count = layers - start
    control = base.with_rect(base_layer=start, layer_count=count)
    match choose.way(("count", "base", "view", "remaining")):
        case "count":
            return control.with_rect(layer_count=beyond(choose, count, 32, base=start)), control
        case "base":
            return control.with_rect(base_layer=beyond(choose, start, 32, base=count)), control
        case "view":
            # The views end where the render pass does, and their images go on.
            first = choose.way((0, 2))
            views = [
                replace(each, base_layer=first, layer_count=layers) for each in base.render_pass.attachments
            ]
            images = tuple(replace(each, layers=8) for each in base.images)
            control = replace(
                control, render_pass=replace(base.render_pass, attachments=tuple(views)), images=images
            )
            past = choose.way(({"layer_count": count + 1}, {"base_layer": layers, "layer_count": 1}))
            return control.with_rect(**past), control
        case _:
            # VK_REMAINING_ARRAY_LAYERS has no meaning in a VkClearRect.
            return control.with_rect(layer_count=2**32 - 1), control


def no_layers(caps: Capabilities, choose: Choices) -> Pair:
    base = pass_clear(caps, choose, multiview=False)
    return base.with_rect(layer_count=0), base.with_rect(layer_count=1)


def layers_in_multiview(caps: Capabilities, choose: Choices) -> Pair:
    base = pass_clear(caps, choose, multiview=True)
    if choose.way((False, True)):
        return base.with_rect(base_layer=beyond(choose, 0, 32, base=1)), base
    return base.with_rect(layer_count=beyond(choose, 1, 32)), base


def _one_target(caps: Capabilities, choose: Choices) -> tuple[PassClear, int]:
    """One whose only clear is of the returned attachment."""
    base = pass_clear(caps, choose).only_edited()
    if "COLOR" not in base.command.attachments[0].aspects:
        return base, len(base.images) - 1
    slot, position = choose.pick([each for each in enumerate(base.subpass.colors) if each[1] is not None])
    return base.with_clear(color_attachment=slot), position or 0


def protected_in_unprotected(caps: Capabilities, choose: Choices) -> Pair:
    base, target = _one_target(caps, choose)
    broken = base.with_image(target, flags=("PROTECTED",))
    return broken, replace(broken, protected=True)


def unprotected_in_protected(caps: Capabilities, choose: Choices) -> Pair:
    base, target = _one_target(caps, choose)
    control = replace(
        base, protected=True, images=tuple(replace(i, flags=("PROTECTED",)) for i in base.images)
    )
    return control.with_image(target, flags=()), control


def mapped_to_unused(caps: Capabilities, choose: Choices) -> Pair:
    # Another location, of an attachment that is not cleared, may be unused as well. That breaks no rule.
    other = choose.way((None, "earlier", "later"))
    base = pass_clear(caps, choose, dynamic=True, color_count=(2 if other else 1, 4))
    count = len(base.subpass.colors)
    slot = choose.between(int(other == "earlier"), count - 1 - (other == "later"))
    base = (base.only_edited() if other else base).with_clear(aspects=("COLOR",), color_attachment=slot)
    locations: list[int | None] = [*choose.shuffled(range(count))]
    if other:
        locations[choose.below(slot) if other == "earlier" else choose.between(slot + 1, count - 1)] = None

    def mapped(locations: Sequence[int | None]) -> PassClear:
        subpasses = tuple(replace(each, locations=tuple(locations)) for each in base.render_pass.subpasses)
        return replace(base, render_pass=replace(base.render_pass, subpasses=subpasses))

    return mapped([*locations[:slot], None, *locations[slot + 1 :]]), mapped(locations)


def too_wide(caps: Capabilities, choose: Choices) -> Pair:
    base = pass_clear(caps, choose).with_clear(aspects=("COLOR",), color_attachment=0)
    return base.with_image(0, format=choose.pick(_too_wide(caps))), base


def spoiled(member: Spoil) -> Edit:
    def edit(caps: Capabilities, choose: Choices) -> Pair:
        base = pass_clear(caps, choose)
        return base.with_command(spoil=(member,)), base

    return edit


def empty(array: str) -> Edit:
    def edit(caps: Capabilities, choose: Choices) -> Pair:
        base = pass_clear(caps, choose)
        return base.with_command(**{array: ()}), base.with_command(
            **{array: getattr(base.command, array)[:1]}
        )

    return edit


def color_with_depth_stencil(caps: Capabilities, choose: Choices) -> Pair:
    format = choose.pick(depth_stencil_formats(None, None, _ATTACHABLE)(caps))
    base = pass_clear(caps, choose, depth_stencil=format).with_clear(aspects=("COLOR",), color_attachment=0)
    aspects = FORMATS[format].aspects
    return base.with_clear(aspects=("COLOR", *(choose.subset(aspects) or aspects))), base


def stray_aspect(aspects: Sequence[str] | None) -> Edit:
    """Adds one of these aspects, or else an undefined one."""

    def edit(caps: Capabilities, choose: Choices) -> Pair:
        base = pass_clear(caps, choose)
        stray = any_stray_aspect(aspects, caps, choose)
        kept = choose.way(((), base.command.attachments[base.edited_clear].aspects))
        return base.with_clear(aspects=(*kept, stray)), base

    return edit


def _per_tile(caps: Capabilities, choose: Choices) -> Setups:
    setup = pass_clear(caps, choose).setup()
    return replace(setup, scope="per_tile"), setup


def _depth_out_of_range(caps: Capabilities, choose: Choices) -> Setups:
    depths = choose.way(_BAD_DEPTHS)
    if choose.way((False, True)):
        in_pass = pass_clear(caps, choose, depth_stencil=choose.pick(_with_depth(caps)))
        broken, control = (in_pass.with_depth(depth).setup() for depth in depths)
    else:
        of_image = clear(DEPTH_STENCIL, caps, choose)
        broken, control = (of_image.with_command(depth=depth).setup() for depth in depths)
    if UNRESTRICTED_DEPTH in caps.features and choose.chance(0.25):
        return replace(broken, device="default"), replace(broken, device="unrestricted_depth")
    return broken, control


def _inherits_otherwise(difference: Difference, caps: Capabilities, choose: Choices) -> Setups:
    """Where the colour attachments differ in number, the command may clear the one that only one side has."""
    formats = depth_stencil_formats("STENCIL" if difference == "no_stencil" else "DEPTH", None, _ATTACHABLE)
    dynamic, format = difference != "another_subpass", choose.pick(formats(caps))
    base = broken = pass_clear(caps, choose, dynamic=dynamic, depth_stencil=format, color_count=(1, 3))
    if difference == "another_subpass":
        twice = replace(base.render_pass, subpasses=(*base.render_pass.subpasses, base.subpass))
        base = broken = replace(base, render_pass=twice)
    elif difference in ("one_more_color", "one_color_less") and choose.way((False, True)):
        slot = len(base.subpass.colors) - (difference == "one_color_less")
        broken = base.with_clear(aspects=("COLOR",), color_attachment=slot)
    return replace(broken.setup(), differs=difference), base.setup()


def inheritances() -> Iterator[tuple[str, Violation]]:
    """The ways in which a secondary command buffer can be told of another render pass than it runs in."""
    dynamic = feature("dynamicRendering")
    rules: tuple[tuple[Difference, str, tuple[Need, ...]], ...] = (
        ("another_subpass", "pCommandBuffers-06019", ()),
        ("one_more_color", "colorAttachmentCount-06027", (dynamic,)),
        ("one_color_less", "colorAttachmentCount-06027", (dynamic,)),
        ("another_format", "imageView-06028", (dynamic,)),
        ("no_depth", "pDepthAttachment-06029", (dynamic,)),
        ("no_stencil", "pStencilAttachment-06030", (dynamic,)),
        ("other_views", "viewMask-06031", (dynamic, feature("multiview"))),
    )
    for difference, tail, needs in rules:
        make = partial(_inherits_otherwise, difference)
        yield (
            f"clear_attachments-inherits_{difference}",
            violation("vkCmdExecuteCommands", tail, make, graphics, *needs),
        )


def rule(owner: str, tail: str, edit: Edit, *needs: Need) -> Violation:
    def make(caps: Capabilities, choose: Choices) -> Setups:
        broken, control = edit(caps, choose)
        return broken.setup(), control.setup()

    return violation(owner, tail, make, graphics, *needs)


def violations() -> Iterator[Violation]:
    each, element = partial(rule, "vkCmdClearAttachments"), partial(rule, "VkClearAttachment")
    no_depth = needing(depth_stencil_formats(None, "DEPTH", _ATTACHABLE), "an attachment with stencil alone")
    yield each("aspectMask-07884", absent_aspect("DEPTH"), no_depth)
    yield each("aspectMask-07885", absent_aspect("STENCIL"))
    yield each("aspectMask-07271", color_index_outside)
    yield each("rect-02682", no_extent("width"))
    yield each("rect-02683", no_extent("height"))
    yield each("pRects-00016", outside_render_area)
    yield each("pRects-06937", layers_outside)
    yield each("layerCount-01934", no_layers)
    yield each("commandBuffer-02504", protected_in_unprotected, protection)
    yield each("commandBuffer-02505", unprotected_in_protected, protection)
    yield each("baseArrayLayer-00018", layers_in_multiview, feature("multiview"))
    yield each(
        "colorAttachment-09503", mapped_to_unused, feature("dynamicRendering", "dynamicRenderingLocalRead")
    )
    yield each("None-09679", too_wide, needing(_too_wide, "an attachment of a 64-bit format with blue"))
    yield each("pAttachments-parameter", spoiled("pAttachments"))
    yield each("pRects-parameter", spoiled("pRects"))
    yield each("attachmentCount-arraylength", empty("attachments"))
    yield each("rectCount-arraylength", empty("rects"))
    yield element("aspectMask-00019", color_with_depth_stencil)
    yield element("aspectMask-00020", stray_aspect(("METADATA",)))
    yield element("aspectMask-02246", stray_aspect(MEMORY_PLANES), memory_planes)
    yield element("aspectMask-parameter", stray_aspect(None))
    yield violation("vkCmdClearAttachments", "None-10616", _per_tile, graphics, feature("tileShading"))
    yield violation("VkClearDepthStencilValue", "depth-00022", _depth_out_of_range, graphics)

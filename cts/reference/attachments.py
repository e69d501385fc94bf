"""What a render pass does with an attachment besides clearing it: layouts, inputs, resolves and stores."""

from cts.case.attachment_clears import ClearAttachments
from cts.case.layouts import LAYOUTS
from cts.case.probes import Draw
from cts.case.program import Attachment, Case, RenderPass
from cts.case.reads import ReadInput
from cts.case.subresources import attachment_layout, is_depth_stencil, view_extent, view_format
from cts.case.walk import Site, walk_steps
from cts.reference.malformed import Malformed, check_among
from cts.reference.model import Call
from cts.reference.reads import carry, check_apart, check_layout, check_view, converted, missing_layout
from cts.reference.resources import is_64_bit, usages
from cts.reference.state import State, rendered_layers
from cts.reference.support import missing_feature
from cts.spec.formats import FORMATS


def _aspects(block: RenderPass, position: int, case: Case) -> list[str]:
    """Those that the render pass loads and stores."""
    view = block.attachments[position]
    aspects = FORMATS[view_format(case.images[view.image], view)].aspects
    attached = block.subpasses[0].position
    return [each for each in aspects if each == "COLOR" or not block.dynamic or attached(each) == position]


def written(block: RenderPass, position: int, aspect: str) -> bool:
    """Whether the load operation or any command may write it."""
    if block.attachments[position].load_op_of(aspect) in ("CLEAR", "DONT_CARE"):
        return True
    for subpass in block.subpasses:
        for step in (site.step for site in walk_steps(subpass.commands)):
            if isinstance(step, ClearAttachments):
                if any((aspect, position) in each.targets(subpass) for each in step.attachments):
                    return True
            elif subpass.position(aspect) == position and (
                getattr(step, aspect.lower()) is not None
                if isinstance(step, Draw)
                else isinstance(step, ReadInput) and aspect == "COLOR"
            ):
                return True
    return False


def check_uses(block: RenderPass, case: Case) -> None:
    """For a render pass whose views and subpasses have passed their checks."""
    for position, view in enumerate(block.attachments):
        try:
            _check_layouts(block, position, case)
            if view.resolve:
                _check_resolve(block, position, case)
        except Malformed as error:
            raise error.at(f"attachment {position}") from None
    if targets := [each.resolve.image for each in block.attachments if each.resolve]:
        check_apart(case, *targets, *{each.image for each in block.attachments})
    for index in range(len(block.subpasses)):
        try:
            _check_input(block, index, case)
        except Malformed as error:
            raise error.at(f"subpass {index}") from None


def _check_layouts(block: RenderPass, position: int, case: Case) -> None:
    view = block.attachments[position]
    image = case.images[view.image]
    if not (view.layout or view.initial_layout or view.final_layout):
        return
    if image.type == "3D" or view.plane is not None:
        raise Malformed("slices and planes share their layout, so they cannot name one.")
    if block.dynamic and (view.initial_layout or view.final_layout):
        raise Malformed("only a render pass object has initial and final layouts.")
    if view.layout and view.general:
        raise Malformed("it has both `general` and a layout.")
    name = attachment_layout(image, view)
    for each in (name, view.final_layout, view.initial_layout != "UNDEFINED" and view.initial_layout):
        if each:
            check_layout(each, image)
    for aspect in FORMATS[image.format].aspects:
        if aspect not in LAYOUTS[name].attached:
            raise Malformed(f"an attachment with {aspect} cannot be in {name}.")
        if aspect not in LAYOUTS[name].written and (
            written(block, position, aspect) or view.store_op_of(aspect) == "DONT_CARE" or view.resolve
        ):
            raise Malformed(f"its {aspect} is read-only in {name}.")
        if view.initial_layout == "UNDEFINED" and view.load_op_of(aspect) == "LOAD":
            raise Malformed("it cannot be loaded from UNDEFINED.")


def _check_resolve(block: RenderPass, position: int, case: Case) -> None:
    view = block.attachments[position]
    assert view.resolve
    image = case.images[view.image]
    format = view_format(image, view)
    usage = "DEPTH_STENCIL_ATTACHMENT" if is_depth_stencil(format) else "COLOR_ATTACHMENT"
    target = check_view(case, view.resolve, view.layer_count, usage)
    if image.samples == 1 or (target.format, target.samples) != (format, 1) or is_64_bit(FORMATS[format]):
        raise Malformed(
            "a resolve goes from several samples to one, in one format of up to 32 bits a component."
        )
    check_among((view.resolve.layout or "GENERAL",), ("GENERAL",), "resolve layout")
    (width, height, _), (across, down, _) = (
        view_extent(image, view),
        target.level_extent(view.resolve.base_level),
    )
    if across < width or down < height:
        raise Malformed(f"image {view.resolve.image} is smaller than what is resolved to it.")
    if len(_aspects(block, position, case)) < len(FORMATS[format].aspects):
        raise Malformed("depth and stencil are resolved together.")
    if not any(position in each.rendered for each in block.subpasses):
        raise Malformed("no subpass renders to it, so none can resolve it.")


def _check_input(block: RenderPass, index: int, case: Case) -> None:
    subpass = block.subpasses[index]
    if subpass.input is None:
        return
    view = block.attachments[subpass.input]
    image = case.images[view.image]
    if block.dynamic or subpass.view_mask:
        raise Malformed("an input attachment needs a render pass object without multiview.")
    if subpass.feeds_back and not (view.general and subpass.colors[1:] == (subpass.input,)):
        raise Malformed(
            "an input attachment can also be colour attachment 1 alone, and must then be GENERAL."
        )
    if image.type != "2D" or view.plane is not None or view.layer_count > 1:
        raise Malformed("an input attachment is one layer of a 2D image.")
    if any("INPUT_ATTACHMENT" not in each for each in usages(image)):
        raise Malformed(f"image {view.image} lacks the usage INPUT_ATTACHMENT.")
    first = not any(subpass.input in each.used for each in block.subpasses[:index])
    if first and not subpass.feeds_back and (view.load_op, view.stencil_load_op) != ("LOAD", "LOAD"):
        raise Malformed("an attachment that is first used as an input must be loaded.")


def missing_for_uses(block: RenderPass, call: Call) -> str | None:
    for view in block.attachments:
        features = ["VK_EXT_load_store_op_none"] * ("NONE" in (view.load_op, view.stencil_load_op))
        if "NONE" in (view.store_op, view.stencil_store_op):
            # Either extension brings it.
            spare = "dynamicRendering" not in call.caps.features
            features.append("VK_EXT_load_store_op_none" if spare else "dynamicRendering")
        if view.resolve and is_depth_stencil(call.case.images[view.image].format):
            features.append("VK_KHR_depth_stencil_resolve")
        layouts = view.layout, view.initial_layout, view.final_layout
        if reason := missing_feature(call.caps, *features) or missing_layout(call, *layouts):
            return reason
    return None


def _forget(block: RenderPass, position: int, aspect: str, site: Site, state: State) -> None:
    for subpass in (each for each in block.subpasses if position in each.used):
        layers = rendered_layers(subpass, 0, block.layers)
        state.paint_view(site, block.attachments[position], aspect, None, layers, block.area)


def _is_read(block: RenderPass, position: int, view: Attachment) -> bool:
    return view.resolve is not None or any(each.input == position for each in block.subpasses)


def begin(block: RenderPass, site: Site, state: State) -> None:
    """What is given up before any load operation clears."""
    for position, view in enumerate(block.attachments):
        if view.initial_layout == "UNDEFINED":
            state.paint_range(site, view.image, view.range(state.case.images[view.image]), None)
        for aspect in (
            _aspects(block, position, state.case) if "NONE" in (view.load_op, view.stencil_load_op) else ()
        ):
            # What is neither loaded nor stored stays as it is, as long as nothing touches it.
            kept = view.store_op_of(aspect) == "NONE" and not _is_read(block, position, view)
            if view.load_op_of(aspect) == "NONE" and not kept:
                _forget(block, position, aspect, site, state)


def end(block: RenderPass, site: Site, state: State) -> None:
    """Resolves, and then store operations. Every sample of a painted pixel has the same value."""
    for position, view in enumerate(block.attachments):
        if not view.resolve and (view.store_op, view.stencil_store_op) == ("STORE", "STORE"):
            continue
        for aspect in _aspects(block, position, state.case):
            if view.resolve:
                state.use(view.resolve.image)
                format = view_format(state.case.images[view.image], view)
                for layers in rendered_layers(block.subpasses[block.resolving(position)], 0, block.layers):
                    carry(state, view.view, view.resolve, aspect, layers, block.area, format, converted)
            operation = view.store_op_of(aspect)
            if operation == "DONT_CARE" or (operation == "NONE" and written(block, position, aspect)):
                _forget(block, position, aspect, site, state)

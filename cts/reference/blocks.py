"""The models of the blocks: command buffers, conditional rendering, scopes and render passes."""

from itertools import combinations

from msgspec.structs import replace

from cts.case.data import Word, as_float, bits
from cts.case.program import (
    Attachment,
    Case,
    Conditional,
    Primary,
    RenderPass,
    Scope,
    Secondary,
    Step,
    Subpass,
)
from cts.case.resources import Image
from cts.case.step import Node
from cts.case.subresources import is_depth_stencil, view_extent, view_format
from cts.case.walk import Context
from cts.reference.attachment_clears import load, load_deviations
from cts.reference.attachments import check_uses, missing_for_uses
from cts.reference.malformed import Malformed, check_clear_value, check_words, element
from cts.reference.model import ANY_QUEUE, Call, StepModel
from cts.reference.reads import usable_image
from cts.reference.resources import usages
from cts.reference.support import (
    attachment_feature,
    missing_feature,
    missing_format,
    missing_queue,
    missing_queue_flags,
)
from cts.spec.formats import FORMATS, Format

# Every device can render to this many pixels each way (maxFramebufferWidth, maxViewportDimensions).
GUARANTEED_EXTENT = 4096
# The least that the specification allows. The null driver reports 0 for some limits.
_MIN_COLOR_ATTACHMENTS, _MIN_LAYERS, _MIN_VIEWS = 4, 256, 6


def check_only_commands(steps: tuple[Step, ...], holder: str) -> None:
    for step in steps:
        if step.is_block or not step.under_test:
            raise Malformed(f"{holder} holds only commands under test, and not {step.name}.")


def check_primary(primary: Primary, context: Context, case: Case) -> None:
    if context != Context():
        raise Malformed("a primary command buffer cannot be inside another block.")


def check_primaries(case: Case) -> None:
    """For a case that has at least one explicit primary command buffer."""
    before: Primary | None = None
    for position, step in enumerate(case.commands):
        if not isinstance(step, Primary):
            raise Malformed(f"command {position} ({step.name}): it stands beside primary command buffers.")
        if step.after in ("reset", "begin") and (
            before is None or case.family_of(before, None) != case.family_of(step, None)
        ):
            raise Malformed(
                f'command {position} (primary): "{step.after}" must follow a command buffer of its family.'
            )
        before = step
    primaries = case.primaries
    if case.hands_over:
        ends = case.family, primaries[0].family, primaries[-1].family
        if ends != (None,) * 3 or any(each.times != 1 for each in primaries):
            raise Malformed(
                "with an exclusive image, the first and last primary command buffers name no queue family, "
                "nor does the case, and each is submitted once."
            )


def check_secondary(secondary: Secondary, context: Context, case: Case) -> None:
    if context.secondary is not None:
        raise Malformed("secondary command buffers cannot be nested.")
    if context.subpass is not None and not context.subpass.secondaries:
        raise Malformed("in a subpass, a secondary command buffer cannot be inside another block.")


def check_conditional(conditional: Conditional, context: Context, case: Case) -> None:
    if context.conditional is not None:
        raise Malformed("conditional rendering cannot be nested.")
    check_words(conditional.predicate)


def check_scope(scope: Scope, context: Context, case: Case) -> None:
    check_only_commands(scope.commands, "a scope")
    if context.secondary is not None or context.conditional is not None:
        raise Malformed("a scope cannot be in a secondary command buffer or in conditional rendering.")
    if (scope.state == "per_tile") != (context.render_pass is not None):
        side = "inside" if scope.state == "per_tile" else "outside"
        raise Malformed(f'the scope "{scope.state}" belongs {side} a render pass.')


def check_depth(depth: Word, case: Case) -> None:
    if case.device != "unrestricted_depth" and not 0.0 <= as_float(bits(depth)) <= 1.0:
        raise Malformed(f'the depth {depth} needs the device "unrestricted_depth".')


def check_render_pass(render_pass: RenderPass, context: Context, case: Case) -> None:
    _check_placement(render_pass, context)
    layers = _check_area(render_pass)
    formats = []
    for position, attachment in enumerate(render_pass.attachments):
        try:
            formats.append(_check_attachment(attachment, render_pass, layers, case))
        except Malformed as error:
            raise error.at(f"attachment {position}") from None
    if len(formats) > 1:
        _check_apart(render_pass.attachments, case)
    used: set[int] = set()
    for index, subpass in enumerate(render_pass.subpasses):
        try:
            used |= _check_subpass(subpass, render_pass, formats, case)
        except Malformed as error:
            raise error.at(f"subpass {index}") from None
    if len(used) < len(formats):
        raise Malformed(f"no subpass uses attachment {min(set(range(len(formats))) - used)}.")
    check_uses(render_pass, case)


def _check_placement(render_pass: RenderPass, context: Context) -> None:
    subpasses = render_pass.subpasses
    if context.render_pass is not None:
        raise Malformed("render passes cannot be nested.")
    if context.secondary is not None and not render_pass.dynamic:
        raise Malformed("a secondary command buffer cannot begin a render pass object.")
    if not subpasses:
        raise Malformed("it has no subpass.")
    if render_pass.dynamic and len(subpasses) > 1 and len({replace(s, commands=()) for s in subpasses}) > 1:
        raise Malformed("the subpasses of dynamic rendering may differ only in their commands.")
    if render_pass.suspended:
        if not render_pass.dynamic or len(subpasses) < 2:
            raise Malformed("only dynamic rendering with two or more subpasses is ever suspended.")
        check_only_commands(render_pass.suspended, "a suspension")


def _check_area(render_pass: RenderPass) -> int:
    """Returns the number of layers that every attachment needs."""
    area = render_pass.area
    if min(area.x, area.y) < 0 or min(area.width, area.height) < 1:
        raise Malformed("its area is empty, or starts below 0.")
    if not render_pass.attachments and max(area.x + area.width, area.y + area.height) > GUARANTEED_EXTENT:
        raise Malformed(f"without attachments, its area must end by {GUARANTEED_EXTENT}.")
    masks = [subpass.view_mask for subpass in render_pass.subpasses]
    if not any(masks):
        if render_pass.layers < 1:
            raise Malformed("it has no layers.")
        return render_pass.layers
    if not all(masks):
        raise Malformed("either every subpass has a view mask or none has.")
    if render_pass.layers != 1 and not render_pass.dynamic:
        raise Malformed("with multiview, a framebuffer has one layer.")
    return max(masks).bit_length()


def _check_attachment(attachment: Attachment, render_pass: RenderPass, layers: int, case: Case) -> Format:
    image = usable_image(case, attachment.image)
    format = _check_view_format(attachment, image)
    depth_stencil = is_depth_stencil(format.name)
    needed = "DEPTH_STENCIL_ATTACHMENT" if depth_stencil else "COLOR_ATTACHMENT"
    if any(needed not in usage for usage in usages(image)):
        raise Malformed(f"image {attachment.image} lacks the usage {needed}.")
    if not 0 <= attachment.level < image.levels:
        raise Malformed(f"image {attachment.image} has no level {attachment.level}.")
    width, height, slices = view_extent(image, attachment)
    if image.type == "3D":
        if "2D_ARRAY_COMPATIBLE" not in image.flags:
            raise Malformed("slices of a 3D image need the flag 2D_ARRAY_COMPATIBLE.")
        if depth_stencil and not render_pass.dynamic:
            raise Malformed("a framebuffer cannot hold depth or stencil slices of a 3D image.")
    if not 0 <= attachment.base_layer <= slices - attachment.layer_count:
        raise Malformed(f"its layers are outside image {attachment.image}.")
    if attachment.layer_count < layers:
        raise Malformed(f"it has {attachment.layer_count} layers, and the render pass needs {layers}.")
    area = render_pass.area
    if area.x + area.width > width or area.y + area.height > height:
        raise Malformed(f"the render area reaches beyond its {width}x{height} pixels.")
    check_clear_value(attachment.clear)
    if depth_stencil and attachment.clears:
        check_depth(attachment.clear.depth, case)
    return format


def _check_view_format(attachment: Attachment, image: Image) -> Format:
    natural = FORMATS[image.format]
    if attachment.plane is not None:
        natural = FORMATS[element(natural.planes, attachment.plane, "plane").format]
    format = FORMATS.get(view_format(image, attachment))
    if format is None:
        raise Malformed(f"{view_format(image, attachment)[:60]!r} is not a format.")
    if format.name != image.format and "MUTABLE_FORMAT" not in image.flags:
        raise Malformed("a view of a plane, or in another format, needs the flag MUTABLE_FORMAT.")
    if format.compatibility != natural.compatibility:
        raise Malformed(f"{format.name} is not compatible with {natural.name}.")
    if format.compressed or format.ycbcr:
        raise Malformed(f"{format.name} cannot be rendered to.")
    return format


def _check_apart(attachments: tuple[Attachment, ...], case: Case) -> None:
    def owner(index: int) -> int:
        reuses = case.images[index].reuses
        return index if reuses is None else reuses

    for (i, one), (j, other) in combinations(enumerate(attachments), 2):
        if one.image != other.image:
            if owner(one.image) == owner(other.image):
                raise Malformed(f"the images of attachments {i} and {j} share memory.")
        elif one.level == other.level:
            first, end = max(one.base_layer, other.base_layer), min(_end(one), _end(other))
            if one.plane == other.plane and first < end:
                raise Malformed(f"attachments {i} and {j} overlap.")
            # All the slices of a level have one layout, as have the planes of an image that is not disjoint.
            together = case.images[one.image].type == "3D" or one.plane is not None
            if together and one.general != other.general:
                raise Malformed(f"attachments {i} and {j} give one subresource two layouts.")


def _end(attachment: Attachment) -> int:
    return attachment.base_layer + attachment.layer_count


def _check_subpass(subpass: Subpass, render_pass: RenderPass, formats: list[Format], case: Case) -> set[int]:
    """Returns the attachments that it uses."""
    if subpass.secondaries not in (0, len(subpass.commands)):
        raise Malformed("either all its commands are secondary command buffers or none is.")
    colors = [position for position in subpass.colors if position is not None]
    for position in colors:
        if is_depth_stencil(element(formats, position, "attachment").name):
            raise Malformed(f"attachment {position} has no colour.")
    if len(set(colors)) < len(colors):
        raise Malformed("it uses a colour attachment twice.")
    shared = {position for position in (subpass.depth, subpass.stencil) if position is not None}
    if len(shared) > 1 or (not render_pass.dynamic and subpass.depth != subpass.stencil):
        raise Malformed("its depth and stencil must be the same attachment.")
    for aspect, chosen in (("DEPTH", subpass.depth), ("STENCIL", subpass.stencil)):
        if chosen is not None:
            format = element(formats, chosen, "attachment")
            if not (aspect in format.aspects if render_pass.dynamic else is_depth_stencil(format.name)):
                raise Malformed(f"attachment {chosen} has no {aspect.lower()}.")
    if subpass.input is not None:
        element(formats, subpass.input, "attachment")
    if len({case.images[render_pass.attachments[each].image].samples for each in subpass.rendered}) > 1:
        raise Malformed("its attachments differ in their sample counts.")
    if subpass.locations is not None:
        mapped = [location for location in subpass.locations if location is not None]
        if not render_pass.dynamic:
            raise Malformed("only dynamic rendering has attachment locations.")
        if len(subpass.locations) != len(subpass.colors) or len(set(mapped)) < len(mapped):
            raise Malformed("it needs one location for each colour attachment, and no two alike.")
    return subpass.used


def _render_pass_lacks(render_pass: RenderPass, call: Call) -> str | None:
    case, device, limits = call.case, call.caps, call.caps.limits
    if reason := missing_queue_flags(call, "GRAPHICS"):
        return reason
    if render_pass.dynamic and "dynamicRendering" not in device.features:
        return "needs dynamicRendering"
    if render_pass.layers > max(limits.max_framebuffer_layers, _MIN_LAYERS):
        return "needs more framebuffer layers"
    for subpass in render_pass.subpasses:
        if subpass.view_mask and "multiview" not in device.features:
            return "needs multiview"
        if subpass.view_mask.bit_length() > max(limits.max_multiview_views, _MIN_VIEWS):
            return "needs more views"
        if subpass.locations is not None and "dynamicRenderingLocalRead" not in device.features:
            return "needs dynamicRenderingLocalRead"
        slots = [len(subpass.colors), *(each + 1 for each in subpass.locations or () if each is not None)]
        if max(slots) > max(limits.max_color_attachments, _MIN_COLOR_ATTACHMENTS):
            return "needs more colour attachments"
    for attachment in render_pass.attachments:
        image = case.images[attachment.image]
        name = view_format(image, attachment)
        if name != image.format and (reason := missing_format(name, image.tiling, device)):
            return reason
        feature = attachment_feature(is_depth_stencil(name))
        if not device.format_has(name, image.tiling, feature):
            return f"needs the format feature {feature}"
    return missing_for_uses(render_pass, call)


def _unmodelled_view(render_pass: RenderPass, case: Case) -> str | None:
    names = (view_format(case.images[each.image], each) for each in render_pass.attachments)
    return next(
        (f"the texels of {name} are not modelled." for name in names if not FORMATS[name].clearable), None
    )


def _primary_lacks(primary: Primary, call: Call) -> str | None:
    return missing_queue(
        call.case, call.case.family_of(primary, call.caps.default_family), primary.queue, call.caps
    )


def _secondary_lacks(secondary: Secondary, call: Call) -> str | None:
    inherited = ("inheritedConditionalRendering",) if call.context.conditional else ()
    views = ("multiview",) if secondary.differs == "other_views" else ()
    return missing_queue_flags(call, *ANY_QUEUE) or missing_feature(call.caps, *inherited, *views)


def _scope_lacks(scope: Scope, call: Call) -> str | None:
    if scope.state == "video_coding":
        return missing_queue_flags(call, "VIDEO_DECODE", "VIDEO_ENCODE") or missing_feature(
            call.caps, "VK_KHR_video_queue"
        )
    return missing_feature(call.caps, "tileShading") if scope.state == "per_tile" else None


MODELS: dict[type[Node], StepModel] = {
    Primary: StepModel(check=check_primary, lacks=_primary_lacks),
    Secondary: StepModel(check=check_secondary, lacks=_secondary_lacks),
    Conditional: StepModel(
        check=check_conditional,
        feature="conditionalRendering",
        lacks=lambda block, call: missing_queue_flags(call, "GRAPHICS", "COMPUTE"),
    ),
    Scope: StepModel(
        check=check_scope,
        lacks=_scope_lacks,
        unrunnable=lambda scope, case: "a scope is only for breaking rules.",
    ),
    RenderPass: StepModel(
        check=check_render_pass,
        lacks=_render_pass_lacks,
        unrunnable=_unmodelled_view,
        apply=load,
        deviations=load_deviations,
    ),
}

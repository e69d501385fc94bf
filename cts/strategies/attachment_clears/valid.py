"""Cases of one render pass instance: vkCmdClearAttachments and the load operation that clears."""

from contextlib import suppress
from functools import partial
from itertools import cycle

from msgspec.structs import replace

from cts.case.attachment_clears import ClearAttachments
from cts.case.capabilities import Capabilities
from cts.case.program import Attachment, Case, RenderPass, Step, Subpass
from cts.case.resources import TRANSFER, Image
from cts.case.step import Command
from cts.case.subresources import view_format
from cts.case.walk import walk_steps
from cts.spec.formats import FORMATS
from cts.strategies.attachment_clears.render_passes import any_attachment_clear, any_render_pass
from cts.strategies.choices import Choices, Lacks, grouped
from cts.strategies.image_clears.valid import any_samples
from cts.strategies.images import (
    COLOR_FORMATS,
    DEPTH_STENCIL_FORMATS,
    OFTEN_SAMPLED,
    any_extent,
    any_format,
    any_image,
    any_value,
    layer_count,
    sample_counts,
    side,
    tilings,
)
from cts.strategies.recording import (
    Queue,
    Support,
    any_queue,
    conditional,
    require,
    secondary,
    sparing_compilations,
)

GRAPHICS = Support(("GRAPHICS",))
SUPPORT: dict[type[Command], Support] = {ClearAttachments: GRAPHICS}
# Any bits are a value of these, which loading and storing must keep.
_VIEW_NUMERICS = ("UNORM", "SRGB", "UINT", "SINT")
_PLANAR = tuple(
    name for name, format in FORMATS.items() if format.planes and format.components[0].bits in (8, 16)
)


@grouped
def _target(
    queue: Queue,
    choose: Choices,
    format: str,
    size: tuple[int, int, int],
    samples: int,
) -> tuple[Image, Attachment]:
    """An image with some level that is at least this size, and often exactly."""
    width, height, layers = size
    level = choose.between(1, 2) if samples == 1 and width * height < 1500 and choose.chance(0.3) else 0
    if choose.chance(0.2):
        width, height = width + choose.below(9), height + choose.below(9)
    extent = (width << level) + choose.below(1 << level), (height << level) + choose.below(1 << level)
    layers += choose.pick((0, 0, 1, 3))
    image = any_image(
        queue.caps,
        choose,
        format,
        extent,
        layers,
        samples=samples,
        attachment=True,
        min_levels=level + 1,
        shaders=format in OFTEN_SAMPLED,
    )
    if image.type == "3D" and image.levels > 1 and choose.chance(0.5):
        level = 1
    return image, Attachment(0, min(level, image.levels - 1), format=reinterpreted(queue.caps, choose, image))


def reinterpreted(caps: Capabilities, choose: Choices, image: Image) -> str | None:
    """Another format for a view of the image, if it can have one and its bits are read back as they are."""
    if "MUTABLE_FORMAT" not in image.flags or not image.read_exactly or caps.version < (1, 1):
        return None
    others = [
        name
        for name in COLOR_FORMATS
        if FORMATS[name].compatibility == FORMATS[image.format].compatibility
        and name != image.format
        and "X" not in name + image.format
        and FORMATS[name].components[0].numeric in _VIEW_NUMERICS
        and image.tiling in tilings(caps, name, True)
        and image.samples in sample_counts(caps, name)
    ]
    # The usual reason for a mutable image: the same components, read as another kind of number.
    twins = [name for name in others if name.partition("_")[0] == image.format.partition("_")[0]]
    encodings = [name for name in twins if "SRGB" in name + image.format and "INT" not in name]
    return choose.pick(choose.pick((encodings, twins, others)) or others) if others else None


def pass_case(
    queue: Queue, choose: Choices, images: list[Image], views: list[Attachment], on_load: bool = False
) -> Case:
    """With `on_load`, the load operations do most of the clearing."""

    def contents(block: RenderPass, subpass: Subpass) -> tuple[Step, ...]:
        count = int(choose.chance(0.2)) if on_load else choose.pick((1, 1, 1, 2, 3))
        clear = partial(any_attachment_clear, queue, choose, images, block, subpass)
        return tuple(choose.repeat(count, clear, least=not on_load and subpass is block.subpasses[0]))

    block = any_render_pass(queue, choose, images, views, contents, 0.8 if on_load else 0.15)
    if on_load and not block.under_test:
        first = block.attachments[0]
        value = any_value(queue, choose, view_format(images[first.image], first))
        first = replace(first, load_op="CLEAR", stencil_load_op="CLEAR", clear=value)
        block = replace(block, attachments=(first, *block.attachments[1:]))
    return queue.case(choose, (around(queue, choose, block),), images=tuple(images))


@grouped
def around(queue: Queue, choose: Choices, block: RenderPass) -> Step:
    """The whole instance in conditional rendering or, if it is dynamic, in a secondary command buffer."""
    inside = [site.context for site in walk_steps([block])]
    nested = any(each.secondary for each in inside)
    inheritable = not nested or "inheritedConditionalRendering" in queue.caps.features
    if (
        queue.conditionals
        and inheritable
        and not any(each.conditional for each in inside)
        and choose.chance(0.15)
    ):
        return conditional(choose, (block,))
    return secondary(choose, (block,)) if block.dynamic and not nested and choose.chance(0.15) else block


def any_attachments(
    queue: Queue, choose: Choices, formats: list[str], samples: int, every: bool = False
) -> tuple[list[Image], list[Attachment]]:
    """An image and a view of each format. Shrinking can delete some, unless `every` one is needed."""
    width, height = any_extent(choose) if len(formats) < 3 else (side(choose, 70), side(choose, 20))
    layers = layer_count(choose, width * height * samples**2 * len(formats))
    size = min(width, 4096 - 8), min(height, 4096 - 8), min(layers, 250)
    order = cycle(formats)

    def target() -> tuple[Image, Attachment]:
        return _target(queue, choose, next(order), size, samples)

    targets = [target() for _ in formats] if every else choose.repeat(len(formats), target)
    return [image for image, _ in targets], [replace(view, image=at) for at, (_, view) in enumerate(targets)]


@grouped
def any_formats(caps: Capabilities, choose: Choices, samples: int) -> list[str]:
    """For up to as many attachments as the device allows."""
    colors = choose.pick((1, 1, 2, 0, 2, 3, choose.between(1, min(caps.limits.max_color_attachments, 8))))
    color = partial(any_format, caps, choose, COLOR_FORMATS, True, samples)
    formats = choose.repeat(colors, color, least=0)
    if choose.chance(0.35) and len(formats) > 1:
        # Attachments of one format, which a driver may clear in one go.
        formats = [choose.pick(formats[: 1 + colors // 3]) for _ in formats]
    if choose.chance(0.5) or not colors:
        with suppress(Lacks):
            formats.append(any_format(caps, choose, DEPTH_STENCIL_FORMATS, True, samples))
    return choose.shuffled(formats or [color()])


def queue_and_samples(caps: Capabilities, choose: Choices) -> tuple[Queue, int]:
    queue, samples = any_queue(caps, choose, GRAPHICS, depth=True), any_samples(caps, choose, COLOR_FORMATS)
    return sparing_compilations(caps, choose, queue) if samples > 1 else queue, samples


def attachment_clears(caps: Capabilities, choose: Choices, on_load: bool = False) -> Case:
    queue, samples = queue_and_samples(caps, choose)
    images, views = any_attachments(queue, choose, any_formats(queue.caps, choose, samples), samples)
    return pass_case(queue, choose, images, views, on_load)


def plane_clears(caps: Capabilities, choose: Choices) -> Case:
    """A plane of a multi-planar image as the colour attachment."""
    require(caps, "samplerYcbcrConversion")
    usable = [name for name in _PLANAR if "OPTIMAL" in tilings(caps, name, False)]
    if not usable:
        raise Lacks("the device has no multi-planar format")
    format = choose.pick(usable)
    extent = 2 * side(choose, 40), 2 * side(choose, 40), 1
    limits = caps.image_limits(format, "2D", "OPTIMAL")
    layers = min(
        choose.pick((1, 2, 3)), limits.layers if limits and "ycbcrImageArrays" in caps.features else 1
    )
    usage, flags = (*TRANSFER, "COLOR_ATTACHMENT"), ("MUTABLE_FORMAT", "EXTENDED_USAGE")
    image = Image(format, extent, layers=layers, usage=usage, flags=flags)
    view = Attachment(0, plane=choose.below(len(FORMATS[format].planes)))
    return pass_case(Queue(caps.enabled("default")), choose, [image], [view], choose.chance(0.3))

"""Sweeps of one format as an attachment: every edge value, and every sample count and way of reading back."""

from collections.abc import Iterator
from functools import partial
from itertools import product

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.capabilities import UNRESTRICTED_DEPTH, Capabilities
from cts.case.data import ClearValue, Rect
from cts.case.program import Attachment, Case, RenderPass, Subpass
from cts.case.resources import TRANSFER, Image
from cts.spec.formats import FORMATS
from cts.strategies.attachment_clears.render_passes import any_rect
from cts.strategies.attachment_clears.valid import GRAPHICS, any_attachments, pass_case
from cts.strategies.choices import Choices
from cts.strategies.image_clears.sweeps import edges, large_sizes, small_image, through_a_shader
from cts.strategies.image_clears.valid import format_needs, image_clear
from cts.strategies.images import (
    any_image,
    attachment_usage,
    random_value,
    sample_counts,
    tilings,
)
from cts.strategies.recording import Queue, any_queue, families_for, respelt, sparing_compilations


def attachment_edges(format: str, caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Each edge through vkCmdClearAttachments in one layer, while another edge loads into both."""
    aspects, values = FORMATS[format].aspects, edges(format, UNRESTRICTED_DEPTH in caps.features)
    for (device, value), (load_device, loaded) in zip(values, values[1:] + values[:1], strict=True):
        image = small_image(caps, choose, format, 2, True)
        area = Rect(0, 0, *image.extent[:2])
        view = Attachment(
            0,
            layer_count=image.layers,
            load_op="LOAD" if aspects == ("STENCIL",) else "CLEAR",
            stencil_load_op="CLEAR" if "STENCIL" in aspects else "LOAD",
            clear=loaded,
        )
        rect = c.ClearRect(any_rect(choose, area) if choose.chance(0.5) else area, choose.below(image.layers))
        subpass = Subpass((c.ClearAttachments((c.ClearAttachment(aspects, value),), (rect,)),), colors=(0,))
        dynamic = "dynamicRendering" in caps.features and choose.chance(0.5)
        if aspects != ("COLOR",):
            depth, stencil = (0 if each in aspects or not dynamic else None for each in ("DEPTH", "STENCIL"))
            subpass = replace(subpass, colors=(), depth=depth, stencil=stencil)
        queue = Queue(caps, load_device if device == "default" else device)
        yield queue.case(
            choose, (RenderPass((view,), area, (subpass,), image.layers, dynamic),), images=(image,)
        )


def attachment_shapes(format: str, caps: Capabilities, choose: Choices) -> Iterator[Case]:
    for samples in sample_counts(caps, format):
        for _ in range(2 if samples > 1 else 3):
            queue = any_queue(caps, choose, GRAPHICS, format_needs(format), depth=True)
            queue = sparing_compilations(caps, choose, queue) if samples > 1 else queue
            yield pass_case(
                queue, choose, *any_attachments(queue, choose, [format], samples), choose.chance(0.3)
            )
    yield from through_a_shader(format, caps, attachment_edges(format, caps, choose), choose)


def large_attachments(formats: tuple[str, ...], caps: Capabilities, choose: Choices) -> Iterator[Case]:
    queue = Queue(caps.enabled("default"))
    for format, size, layers in large_sizes(formats, True, caps, choose):
        image = any_image(queue.caps, choose, format, size, layers, attachment=True, shaders=False)
        yield pass_case(queue, choose, [image], [Attachment(0)], choose.chance(0.3))


def portable_values(format: str, choose: Choices) -> Iterator[Case]:
    """The edges and some random values, one to a layer, by each path. These do not depend on the device."""
    aspects, area = FORMATS[format].aspects, Rect(0, 0, 1, 1)
    values = [value for _, value in edges(format, False)]
    values += [random_value(choose, format) for _ in range(8)]
    image = Image(format, (1, 1, 1), layers=len(values))
    ranges = [(c.Range(aspects, base_layer=layer),) for layer in range(len(values))]
    yield Case(tuple(map(partial(image_clear, choose, 0, image), values, ranges)), images=(image,))

    clears = tuple(
        c.ClearAttachments((c.ClearAttachment(aspects, value),), (c.ClearRect(area, layer),))
        for layer, value in enumerate(values)
    )
    subpass = Subpass(clears, colors=(0,)) if aspects == ("COLOR",) else Subpass(clears, depth=0, stencil=0)
    block = RenderPass((Attachment(0, layer_count=len(values)),), area, (subpass,), len(values))
    yield Case((block,), images=(replace(image, usage=(*TRANSFER, attachment_usage(format))),))


def no_attachments(caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Render passes without any attachment, in which a clear has no effect."""
    enabled, area = caps.enabled("default"), Rect(0, 0, 8, 8)
    queue, image = Queue(enabled), Image("R8G8B8A8_UNORM", (8, 8, 1))
    kinds = (False, True) if "dynamicRendering" in enabled.features else (False,)
    for dynamic, aspects, _ in product(kinds, (("COLOR",), ("DEPTH",), ("DEPTH", "STENCIL")), range(4)):
        clear = c.ClearAttachments((c.ClearAttachment(aspects, ClearValue()),), (c.ClearRect(area),))
        subpass = Subpass(queue.wrap(choose, (clear,), in_pass=True), colors=(None,) * ("COLOR" in aspects))
        case = queue.case(choose, (RenderPass((), area, (subpass,), dynamic=dynamic),), images=(image,))
        yield case if case.spellings else respelt(enabled, choose, case)


def first_uses(caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """An attachment is cleared on load in each of three subpasses, and the later ones use it or not."""
    families_for(caps, ("GRAPHICS",))
    formats = "R8G8B8A8_UNORM", "D16_UNORM", "D24_UNORM_S8_UINT", "D32_SFLOAT_S8_UINT"
    usable = [each for each in formats if "OPTIMAL" in tilings(caps, each, True)]
    for format, first, again in product(usable, range(3), (False, True)):
        using = Subpass((), (0, 1)) if format == formats[0] else Subpass((), (0,), 1, 1)
        subpasses = (using if at == first or (again and at > first) else Subpass((), (0,)) for at in range(3))
        view = Attachment(1, load_op="CLEAR", stencil_load_op="CLEAR", clear=random_value(choose, format))
        block = RenderPass((Attachment(0), view), Rect(0, 0, 9, 5), tuple(subpasses))
        images = (
            Image(each, (9, 5, 1), usage=(*TRANSFER, attachment_usage(each))) for each in (formats[0], format)
        )
        yield Case((block,), images=tuple(images), seed=choose.below(1 << 16))

"""Sweeps of one format: every edge value, and every sample count and way of reading back."""

from collections.abc import Iterator
from functools import partial
from itertools import cycle, islice

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.capabilities import UNRESTRICTED_DEPTH, Capabilities
from cts.case.data import Rect
from cts.case.program import Attachment, Case, DeviceKind, RenderPass, Subpass
from cts.case.resources import TRANSFER, Image
from cts.spec.formats import FORMATS
from cts.strategies.attachments import pass_case, passes_over
from cts.strategies.choices import Choices, Lacks
from cts.strategies.image_clears import any_ranges, clears_of, format_needs, image_clear, image_setting
from cts.strategies.images import (
    any_format,
    any_image,
    any_value,
    attachment_usage,
    clear_value,
    fetchable,
    random_value,
    sample_counts,
    side,
    tilings,
)
from cts.strategies.render_passes import any_rect
from cts.strategies.setting import Setting, any_setting, sparing_compilations
from cts.strategies.values import edge_values


def edges(format: str, unrestricted_depth: bool) -> list[tuple[DeviceKind, c.ClearValue]]:
    """Every edge of each aspect, with the kind of device on which it is a valid value."""
    aspects = FORMATS[format].aspects

    def values(unrestricted: bool) -> list[c.ClearValue]:
        columns = [edge_values(FORMATS[format].layout(aspect), unrestricted) for aspect in aspects]
        rows = islice(zip(*map(cycle, columns), strict=False), max(map(len, columns)))
        return [clear_value(format, dict(zip(aspects, row, strict=True))) for row in rows]

    usual = values(False)
    found: list[tuple[DeviceKind, c.ClearValue]] = [("default", value) for value in usual]
    if unrestricted_depth and "DEPTH" in aspects:
        seen = {value.depth for value in usual}
        found += [("unrestricted_depth", value) for value in values(True) if value.depth not in seen]
    return found


def _small_image(caps: Capabilities, choose: Choices, format: str, layers: int, attachment: bool) -> Image:
    usable = tilings(caps, format, attachment)
    if not usable:
        raise Lacks("the format is not supported" + " as an attachment" * attachment)
    tiling = usable[-1] if choose.chance(0.12) else usable[0]
    renderable = attachment or (
        caps.format_has(format, tiling, attachment_usage(format)) and choose.chance(0.5)
    )
    limits = caps.image_limits(format, "2D", tiling)
    assert limits is not None
    return Image(
        format,
        (side(choose, 17), side(choose, 8), 1),
        layers=min(layers, limits.layers),
        tiling=tiling,
        usage=TRANSFER + (attachment_usage(format),) * renderable,
    )


def image_edges(format: str, caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Each edge through vkCmdClearColorImage or vkCmdClearDepthStencilImage, on a whole image."""
    for device, value in edges(format, UNRESTRICTED_DEPTH in caps.features):
        image = _small_image(caps, choose, format, 1 + choose.chance(0.25), False)
        whole = c.Range(FORMATS[format].aspects, 0, 1, 0, image.layers)
        yield Setting(caps, device).case(
            choose, (image_clear(choose, 0, image, value, (whole,)),), images=(image,)
        )


def attachment_edges(format: str, caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Each edge through vkCmdClearAttachments in one layer, while another edge loads into both."""
    aspects, values = FORMATS[format].aspects, edges(format, UNRESTRICTED_DEPTH in caps.features)
    for (device, value), (load_device, loaded) in zip(values, values[1:] + values[:1], strict=True):
        image = _small_image(caps, choose, format, 2, True)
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
        setting = Setting(caps, load_device if device == "default" else device)
        yield setting.case(
            choose, (RenderPass((view,), area, (subpass,), image.layers, dynamic),), images=(image,)
        )


def _through_a_shader(
    format: str, caps: Capabilities, cases: Iterator[Case], choose: Choices
) -> Iterator[Case]:
    """A fast clear can look right to a copy and wrong to a sampler. It keys on the last few edges."""
    if fetchable(caps, format, "OPTIMAL"):
        every = list(cases)
        for case in every[choose.below(12) : -4 : 12] + every[-4:]:
            image = case.images[0]
            if "OPTIMAL" in tilings(caps, format, attachment_usage(format) in image.usage):
                image = replace(image, tiling="OPTIMAL", usage=(*image.usage, "SAMPLED"), sampled=True)
                yield replace(case, images=(image,))


def image_shapes(format: str, caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Images of any shape at every sample count, and some edges as a shader reads them."""
    for samples in sample_counts(caps, format):
        for _ in range(2 if samples > 1 else 4):
            yield clears_of(format, caps, choose, samples, shaders=False)
    yield from _through_a_shader(format, caps, image_edges(format, caps, choose), choose)


def attachment_shapes(format: str, caps: Capabilities, choose: Choices) -> Iterator[Case]:
    for samples in sample_counts(caps, format):
        for _ in range(2 if samples > 1 else 3):
            setting = any_setting(caps, choose, ("GRAPHICS",), format_needs(format), depth=True)
            setting = sparing_compilations(caps, choose, setting) if samples > 1 else setting
            yield passes_over([format], setting, choose, samples, choose.chance(0.3))
    yield from _through_a_shader(format, caps, attachment_edges(format, caps, choose), choose)


def large_images(
    formats: tuple[str, ...], attachment: bool, caps: Capabilities, choose: Choices
) -> Iterator[Case]:
    """From 256 to over 2048 texels a side, where drivers turn to tiles, threads and compression."""
    for length in (256,) * 8 + (512,) * 6 + (1024,) * 4 + (2048,):
        format = any_format(caps, choose, formats, attachment)
        if length > 1024:
            format = "D16_UNORM" if "D16_UNORM" in formats else "R8_UNORM"
        size = length + choose.pick((0, 1, 8, 37)), length + choose.pick((0, 1, 8, 37))
        layers = choose.pick((1, 2, 3)) if length < 1024 else 1
        setting = Setting(caps.enabled("default")) if attachment else image_setting(caps, choose, format)
        image = any_image(setting.caps, choose, format, size, layers, attachment=attachment, shaders=False)
        if attachment:
            yield pass_case(setting, choose, [image], [Attachment(0)], choose.chance(0.3))
        else:
            clear = image_clear(
                choose, 0, image, any_value(setting, choose, format), any_ranges(choose, image)
            )
            yield setting.case(choose, setting.wrap(choose, (clear,)), images=(image,))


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

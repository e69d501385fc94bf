"""Sweeps of one format: every edge value, and every sample count and way of reading back."""

from collections.abc import Iterator
from itertools import cycle, islice

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.capabilities import UNRESTRICTED_DEPTH, Capabilities
from cts.case.program import Case, DeviceKind
from cts.case.resources import TRANSFER, Image
from cts.spec.formats import FORMATS
from cts.strategies.choices import Choices, Lacks
from cts.strategies.image_clears.valid import any_ranges, clears_of, image_clear, image_queue
from cts.strategies.images import (
    any_format,
    any_image,
    any_value,
    attachment_usage,
    clear_value,
    fetchable,
    sample_counts,
    side,
    tilings,
)
from cts.strategies.recording import Queue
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


def small_image(caps: Capabilities, choose: Choices, format: str, layers: int, attachment: bool) -> Image:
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
        image = small_image(caps, choose, format, 1 + choose.chance(0.25), False)
        whole = c.Range(FORMATS[format].aspects, 0, 1, 0, image.layers)
        yield Queue(caps, device).case(
            choose, (image_clear(choose, 0, image, value, (whole,)),), images=(image,)
        )


def through_a_shader(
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
    yield from through_a_shader(format, caps, image_edges(format, caps, choose), choose)


def large_sizes(
    formats: tuple[str, ...], attachment: bool, caps: Capabilities, choose: Choices
) -> Iterator[tuple[str, tuple[int, int], int]]:
    """Formats, sizes and layers from 256 to over 2048 texels a side: tiles, threads and compression."""
    for length in (256,) * 8 + (512,) * 6 + (1024,) * 4 + (2048,):
        format = any_format(caps, choose, formats, attachment)
        if length > 1024:
            format = "D16_UNORM" if "D16_UNORM" in formats else "R8_UNORM"
        size = length + choose.pick((0, 1, 8, 37)), length + choose.pick((0, 1, 8, 37))
        yield format, size, choose.pick((1, 2, 3)) if length < 1024 else 1


def large_images(formats: tuple[str, ...], caps: Capabilities, choose: Choices) -> Iterator[Case]:
    for format, size, layers in large_sizes(formats, False, caps, choose):
        queue = image_queue(caps, choose, format)
        image = any_image(queue.caps, choose, format, size, layers, shaders=False)
        clear = image_clear(choose, 0, image, any_value(queue, choose, format), any_ranges(choose, image))
        yield queue.case(choose, queue.wrap(choose, (clear,)), images=(image,))

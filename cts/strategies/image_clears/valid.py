"""vkCmdClearColorImage and vkCmdClearDepthStencilImage."""

from itertools import cycle

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.case.data import REMAINING, Count, Flags
from cts.case.program import Case
from cts.case.resources import Image
from cts.spec.formats import FORMATS
from cts.strategies.choices import Choices, grouped
from cts.strategies.images import (
    OFTEN_SAMPLED,
    any_extent,
    any_format,
    any_image,
    any_value,
    holding,
    layer_count,
    sample_counts,
    tilings,
)
from cts.strategies.recording import Queue, Support, any_queue, sparing_compilations
from cts.strategies.sizes import any_count

ImageClear = c.ClearColorImage | c.ClearDepthStencilImage
COLOR, DEPTH_STENCIL = c.ClearColorImage, c.ClearDepthStencilImage
SUPPORT: dict[type[c.Command], Support] = {
    COLOR: Support(("GRAPHICS", "COMPUTE")),
    DEPTH_STENCIL: Support(("GRAPHICS",)),
}


def kind_for(format: str) -> type[ImageClear]:
    return COLOR if FORMATS[format].aspects == ("COLOR",) else DEPTH_STENCIL


def format_needs(format: str) -> tuple[str, ...]:
    """Keeps a format from a later version off the Vulkan 1.0 device."""
    return ("VK_KHR_maintenance1",) if FORMATS[format].requires else ()


def image_queue(caps: Capabilities, choose: Choices, format: str) -> Queue:
    depth = "DEPTH" in FORMATS[format].aspects
    return any_queue(caps, choose, SUPPORT[kind_for(format)], format_needs(format), depth)


@grouped
def _span(choose: Choices, total: int) -> tuple[int, Count]:
    kind, base = choose.below(6), choose.below(total)
    count = choose.between(1, total - base)
    if kind > 3:
        return 0, REMAINING if kind == 5 else total
    return base, (count, 1, total - base, REMAINING)[kind]


def any_aspects(choose: Choices, format: str) -> Flags:
    aspects = FORMATS[format].aspects
    return choose.pick((aspects, aspects[:1], aspects[1:])) if len(aspects) > 1 else aspects


@grouped
def any_range(choose: Choices, image: Image) -> c.Range:
    return c.Range(
        any_aspects(choose, image.format), *_span(choose, image.levels), *_span(choose, image.layers)
    )


@grouped
def any_ranges(choose: Choices, image: Image) -> tuple[c.Range, ...]:
    count = any_count(choose, 40 if image.levels * image.layers > 1 else 2)
    if count == 1 or (count <= 4 and choose.chance(0.6)):
        return tuple(choose.repeat(count, lambda: any_range(choose, image)))
    # Wide ranges would cover for each other, so a long list has one at most, and few repeats.
    places = choose.shuffled(
        [(level, layer) for level in range(image.levels) for layer in range(image.layers)]
    )
    places = sorted(places[:count]) if choose.chance(0.5) else places[:count]
    order = cycle(places[:1] * (count - len(places)) + places)

    def single() -> c.Range:
        level, layer = next(order)
        return c.Range(any_aspects(choose, image.format), level, 1, layer, 1)

    ranges = choose.repeat(count, single)
    if choose.chance(0.35):
        ranges[choose.pick((-1, choose.below(len(ranges))))] = any_range(choose, image)
    return tuple(ranges)


def image_clear(
    choose: Choices, index: int, image: Image, value: c.ClearValue, ranges: tuple[c.Range, ...]
) -> ImageClear:
    layout = "GENERAL" if choose.chance(0.35) else "TRANSFER_DST_OPTIMAL"
    if kind_for(image.format) is COLOR:
        return COLOR(index, value.color, ranges, layout)
    return DEPTH_STENCIL(index, value.depth, value.stencil, ranges, layout)


def again(queue: Queue, choose: Choices, image: Image, earlier: ImageClear) -> ImageClear:
    """Another clear of the same image: with the same value or nearly so, the same ranges, both or neither."""
    ranges = any_ranges(choose, image) if choose.chance(0.5) else earlier.ranges
    if not choose.chance(0.5):
        return replace(earlier, ranges=ranges)
    value = any_value(queue, choose, image.format)
    if choose.chance(0.4):
        return _with_part_of(choose, replace(earlier, ranges=ranges), value)
    return image_clear(choose, earlier.image, image, value, ranges)


def _with_part_of(choose: Choices, clear: ImageClear, value: c.ClearValue) -> ImageClear:
    """Differs in one element alone, which a driver that compares values may overlook."""
    if isinstance(clear, c.ClearDepthStencilImage):
        return (
            replace(clear, depth=value.depth) if choose.chance(0.5) else replace(clear, stencil=value.stencil)
        )
    color, index = list(clear.color), choose.below(4)
    color[index] = value.color[index]
    return replace(clear, color=(color[0], color[1], color[2], color[3]))


def clears_of(
    format: str,
    caps: Capabilities,
    choose: Choices,
    samples: int = 1,
    shaders: bool = True,
    most: int = 1,
    ranges: tuple[c.Range, ...] = (),
) -> Case:
    """Up to `most` clears of one image of this format. The first has `ranges`, if there are any."""
    queue = image_queue(caps, choose, format)
    if samples > 1:
        queue = sparing_compilations(caps, choose, queue)
    width, height = any_extent(choose)
    layers = layer_count(choose, width * height * samples**2)
    image = any_image(queue.caps, choose, format, (width, height), layers, samples=samples, shaders=shaders)
    if ranges:
        levels = max(each.levels(each.base_level + 1).stop for each in ranges)
        image = holding(
            caps, image, (1, 1), levels, max(each.layers(each.base_layer + 1).stop for each in ranges)
        )
    value = any_value(queue, choose, format)
    made = [image_clear(choose, 0, image, value, ranges or any_ranges(choose, image))]

    def another() -> ImageClear:
        made.append(again(queue, choose, image, choose.pick(made)))
        return made[-1]

    later = choose.repeat(choose.between(1, most - 1), another, least=0) if most > 1 else []
    steps = made[:1] * (not later or choose.keeps()) + later
    return queue.case(choose, queue.wrap(choose, tuple(steps)), images=(image,))


def image_clears(
    formats: tuple[str, ...],
    caps: Capabilities,
    choose: Choices,
    most: int = 1,
    ranges: tuple[c.Range, ...] = (),
) -> Case:
    mipmapped = any(each.levels(each.base_level + 1).stop > 1 for each in ranges)
    samples = 1 if mipmapped else any_samples(caps, choose, formats)
    format = any_format(caps, choose, formats, False, samples)
    return clears_of(format, caps, choose, samples, format in OFTEN_SAMPLED, most, ranges)


@grouped
def any_samples(caps: Capabilities, choose: Choices, formats: tuple[str, ...]) -> int:
    typical = next(
        (each for each in OFTEN_SAMPLED if each in formats and tilings(caps, each, False)), formats[0]
    )
    counts = sample_counts(caps, typical)
    return choose.pick(counts[1:]) if len(counts) > 1 and choose.chance(0.15) else 1

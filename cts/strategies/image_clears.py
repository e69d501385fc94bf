"""vkCmdClearColorImage and vkCmdClearDepthStencilImage."""

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.case.data import REMAINING, Count, Flags
from cts.case.program import Case, Step
from cts.case.resources import Image
from cts.spec.formats import FORMATS
from cts.strategies.choices import Choices
from cts.strategies.images import (
    OFTEN_SAMPLED,
    any_extent,
    any_format,
    any_image,
    any_value,
    layer_count,
    sample_counts,
)
from cts.strategies.setting import Setting, any_setting, sparing_compilations
from cts.strategies.sizes import any_count

ImageClear = c.ClearColorImage | c.ClearDepthStencilImage


def format_needs(format: str) -> tuple[str, ...]:
    """Keeps a format from a later version off the Vulkan 1.0 device."""
    return ("VK_KHR_maintenance1",) if FORMATS[format].requires else ()


def image_setting(caps: Capabilities, choose: Choices, format: str) -> Setting:
    color = FORMATS[format].aspects == ("COLOR",)
    queues = ("GRAPHICS", "COMPUTE") if color else ("GRAPHICS",)
    return any_setting(caps, choose, queues, format_needs(format), depth="DEPTH" in FORMATS[format].aspects)


def _span(choose: Choices, total: int) -> tuple[int, Count]:
    kind = choose.below(6)
    if kind < 2:
        return 0, REMAINING if kind else total
    base = choose.below(total)
    return base, (1, REMAINING, total - base, choose.between(1, total - base))[kind - 2]


def any_aspects(choose: Choices, format: str) -> Flags:
    aspects = FORMATS[format].aspects
    return choose.pick((aspects, aspects[:1], aspects[1:])) if len(aspects) > 1 else aspects


def any_range(choose: Choices, image: Image) -> c.Range:
    return c.Range(
        any_aspects(choose, image.format), *_span(choose, image.levels), *_span(choose, image.layers)
    )


def any_ranges(choose: Choices, image: Image) -> tuple[c.Range, ...]:
    count = any_count(choose, 40 if image.levels * image.layers > 1 else 2)
    if count == 1:
        return (any_range(choose, image),)
    if count <= 4 and choose.chance(0.6):
        return tuple(any_range(choose, image) for _ in range(count))
    # Wide ranges would cover for each other, so a long list has one at most, and few repeats.
    places = choose.shuffled(
        [(level, layer) for level in range(image.levels) for layer in range(image.layers)]
    )
    places = places[:count] if choose.chance(0.5) else sorted(places[:count])
    places = places[:1] * (count - len(places)) + places
    ranges = [c.Range(any_aspects(choose, image.format), level, 1, layer, 1) for level, layer in places]
    if choose.chance(0.35):
        ranges[choose.pick((-1, choose.below(count)))] = any_range(choose, image)
    return tuple(ranges)


def image_clear(
    choose: Choices, index: int, image: Image, value: c.ClearValue, ranges: tuple[c.Range, ...]
) -> ImageClear:
    layout = "GENERAL" if choose.chance(0.35) else "TRANSFER_DST_OPTIMAL"
    if FORMATS[image.format].aspects == ("COLOR",):
        return c.ClearColorImage(index, value.color, ranges, layout)
    return c.ClearDepthStencilImage(index, value.depth, value.stencil, ranges, layout)


def again(setting: Setting, choose: Choices, image: Image, earlier: ImageClear) -> ImageClear:
    """Another clear of the same image: with the same value or nearly so, the same ranges, both or neither."""
    ranges = earlier.ranges if choose.chance(0.5) else any_ranges(choose, image)
    if choose.chance(0.5):
        return replace(earlier, ranges=ranges)
    value = any_value(setting, choose, image.format)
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
    format: str, caps: Capabilities, choose: Choices, samples: int = 1, shaders: bool = True, most: int = 1
) -> Case:
    """Up to `most` clears of one image of this format."""
    setting = image_setting(caps, choose, format)
    if samples > 1:
        setting = sparing_compilations(caps, choose, setting)
    width, height = any_extent(choose)
    layers = layer_count(choose, width * height * samples**2)
    image = any_image(setting.caps, choose, format, (width, height), layers, samples=samples, shaders=shaders)
    clears = [image_clear(choose, 0, image, any_value(setting, choose, format), any_ranges(choose, image))]
    for _ in range(choose.between(1, most - 1) if most > 1 else 0):
        clears.append(again(setting, choose, image, choose.pick(clears)))
    steps: tuple[Step, ...] = tuple(clears)
    return setting.case(choose, setting.wrap(choose, steps), images=(image,))


def image_clears(formats: tuple[str, ...], caps: Capabilities, choose: Choices, most: int = 1) -> Case:
    samples = any_samples(caps, choose, formats)
    format = any_format(caps, choose, formats, False, samples)
    return clears_of(format, caps, choose, samples, shaders=format in OFTEN_SAMPLED, most=most)


def any_samples(caps: Capabilities, choose: Choices, formats: tuple[str, ...]) -> int:
    counts = sample_counts(caps, next(each for each in OFTEN_SAMPLED if each in formats))
    return choose.pick(counts[1:]) if len(counts) > 1 and choose.chance(0.15) else 1

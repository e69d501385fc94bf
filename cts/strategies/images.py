"""Images of every shape that a device supports, and values to clear them to."""

from collections.abc import Sequence
from functools import lru_cache

from msgspec.structs import replace

from cts.case.capabilities import Capabilities, ImageLimits
from cts.case.commands import ClearValue
from cts.case.data import Color, Flags, Word, float_word, hex_word
from cts.case.resources import TRANSFER, Image, ImageType, Tiling
from cts.spec.formats import CLEARABLE, FORMATS, Layout
from cts.strategies.choices import Choices, Lacks, grouped
from cts.strategies.probe_bugs import seeded
from cts.strategies.recording import Queue
from cts.strategies.values import Words, draw_value

COLOR_FORMATS = tuple(name for name in CLEARABLE if FORMATS[name].aspects == ("COLOR",))
DEPTH_STENCIL_FORMATS = tuple(name for name in CLEARABLE if name not in COLOR_FORMATS)
# What applications use most, and so what drivers have the most special paths for.
COMMON = (
    *("R8G8B8A8_UNORM", "B8G8R8A8_UNORM", "R8G8B8A8_SRGB", "R16G16B16A16_SFLOAT", "R32G32B32A32_SFLOAT"),
    *("R8_UNORM", "R32_UINT", "R16G16_SINT", "A2B10G10R10_UNORM_PACK32", "R5G6B5_UNORM_PACK16"),
    *DEPTH_STENCIL_FORMATS,
)
# The per-format tests read every format with a shader. In a search, a compilation must pay for itself.
OFTEN_SAMPLED = ("R8G8B8A8_UNORM", "R32_UINT", "D16_UNORM", "D32_SFLOAT_S8_UINT")
_TILINGS: tuple[Tiling, ...] = ("OPTIMAL", "LINEAR")
Extent = tuple[int, int, int]


def attachment_usage(format: str) -> str:
    return "COLOR_ATTACHMENT" if FORMATS[format].aspects == ("COLOR",) else "DEPTH_STENCIL_ATTACHMENT"


def tilings(caps: Capabilities, format: str, attachment: bool) -> tuple[Tiling, ...]:
    """Those in which the format can be seeded, cleared and read back."""
    needs = (*map(str, TRANSFER), *([attachment_usage(format)] * attachment))
    # A 1.0 device, even one that is only asked to be, knows none of the later formats.
    known = caps.version > (1, 0) or not FORMATS[format].requires
    able = (each for each in _TILINGS if known and caps.format_has(format, each, *needs))
    return tuple(each for each in able if caps.image_limits(format, "2D", each))


@grouped
def any_format(
    caps: Capabilities, choose: Choices, among: tuple[str, ...], attachment: bool, samples: int = 1
) -> str:
    """Multisampled images keep to the common formats, since each format costs two shader compilations."""
    common = [each for each in COMMON if each in among]
    pool: Sequence[str] = common if common and (not choose.chance(0.6) or samples > 1) else among
    start = choose.below(len(pool))
    for format in [*pool[start:], *pool[:start]]:
        if tilings(caps, format, attachment) and samples in sample_counts(caps, format):
            return format
    if pool is common and len(common) < len(among) and samples == 1:
        return any_format(caps, choose, tuple(each for each in among if each not in common), attachment)
    raise Lacks(
        f"needs {among[0] if len(among) == 1 else 'a format for it'}" + " as an attachment" * attachment
    )


def sample_counts(caps: Capabilities, format: str) -> tuple[int, ...]:
    """Those at which shaders can seed and read the image."""
    limits = caps.image_limits(format, "2D", "OPTIMAL")
    if (
        limits
        and fetchable(caps, format, "OPTIMAL")
        and caps.format_has(format, "OPTIMAL", attachment_usage(format))
    ):
        return limits.samples
    return (1,)


def fetchable(caps: Capabilities, format: str, tiling: str) -> bool:
    wide = any(component.bits == 64 for component in FORMATS[format].components)
    return not wide and caps.format_has(format, tiling, "SAMPLED_IMAGE")


@grouped
def side(choose: Choices, most: int = 140) -> int:
    """Tiny, odd, or on either side of a tile's edge."""
    kind = choose.below(8)
    if kind == 0:
        return choose.between(1, most)
    if kind < 5:
        return min(choose.pick((1, 2, 3, 4, 5, 7, 8, 9, 12, 16)), most)
    return min(choose.pick((8, 16, 32, 64, 128)) + choose.pick((0, 1, -1, 0, 3)), most)


@grouped
def any_extent(choose: Choices) -> tuple[int, int]:
    """Cheap to compare: when one side is long, the other is short."""
    width = (
        choose.pick((256, 512, 1024, 2048, 4096)) - choose.pick((0, 1, -1, -7))
        if choose.chance(0.06)
        else side(choose)
    )
    height = side(choose, max(9000 // width, 2))
    return (height, width) if choose.chance(0.5) else (width, height)


@grouped
def layer_count(choose: Choices, texels: int) -> int:
    if choose.chance(0.08):
        return max(min(choose.pick((8, 16, 32, 64, 128, 255)) + choose.below(3), 40_000 // texels), 2)
    return 1 + choose.chance(0.6) * choose.between(1, 3 if texels > 2000 else 7)


@grouped
def any_image(
    caps: Capabilities,
    choose: Choices,
    format: str,
    size: tuple[int, int],
    layers: int,
    *,
    samples: int = 1,
    attachment: bool = False,
    min_levels: int = 1,
    shaders: bool = True,
) -> Image:
    """An image with `layers` layers or slices of this size, as far as its limits allow.

    An attachment gets no less than it asks for. Without `shaders` a copy reads it, if one can.
    """
    width, height = size
    types: list[ImageType] = ["2D", "2D", "2D"]
    if samples == 1:
        # Depth and stencil cannot be rendered to through a 2D view of a 3D image.
        sliced = "VK_KHR_maintenance1" in caps.features and attachment_usage(format) == "COLOR_ATTACHMENT"
        if not attachment or (sliced and min_levels == 1):
            types.append("3D")
        if not attachment or height == 1:
            types.append("1D")
    usable = tilings(caps, format, attachment)
    if not usable:
        raise Lacks("the format is not supported" + " as an attachment" * attachment)
    type, tiling = choose.pick(types), usable[-1] if samples == 1 and choose.chance(0.15) else usable[0]
    limits = caps.image_limits(format, type, tiling)
    if limits is None or (attachment and not _fits(limits, size, layers, min_levels, type)):
        type, tiling = "2D", usable[0]
        limits = caps.image_limits(format, type, tiling)
    assert limits is not None

    flags: Flags = ()
    if type == "2D" and samples == 1 and tiling == "OPTIMAL" and max(size) < 140 and choose.chance(0.12):
        width = height = max(size) if attachment or choose.chance(0.6) else min(size)
        # An array of cubes, with or without some layers to spare.
        cubes = choose.between(1, 3 if width <= 40 else 2 if width <= 80 else 1)
        flags, layers = ("CUBE_COMPATIBLE",), max(layers, 6 * cubes + choose.pick((0, 0, 1, 3)))
    elif type == "3D" and "VK_KHR_maintenance1" in caps.features and (attachment or choose.chance(0.4)):
        flags = ("2D_ARRAY_COMPATIBLE",)
    if choose.chance(0.3 if attachment else 0.15):
        flags += ("MUTABLE_FORMAT",)
    wanted = (width, 1 if type == "1D" else height, layers if type == "3D" else 1)
    extent: Extent = (
        min(wanted[0], limits.extent[0]),
        min(wanted[1], limits.extent[1]),
        min(wanted[2], limits.extent[2]),
    )
    chain = 1 if samples > 1 else min(max(extent).bit_length(), limits.levels)
    levels = max(choose.pick((1, chain, choose.between(1, chain))), min(min_levels, chain))
    sampled = samples == 1 and shaders and fetchable(caps, format, tiling) and choose.chance(0.15)
    usage = _usage(
        caps, choose, format, tiling, attachment or samples > 1, sampled or samples > 1, type, samples
    )
    separate = "STENCIL" in FORMATS[format].aspects and "VK_EXT_separate_stencil_usage" in caps.features
    offset = choose.pick((0, 0, 1, choose.between(2, 40)))
    image = Image(
        format,
        extent,
        type,
        levels,
        1 if type == "3D" else min(layers, limits.layers),
        samples,
        tiling,
        usage,
        stencil_usage=usage if separate and choose.chance(0.15) else None,
        flags=flags,
        offset=offset,
        sampled=sampled,
    )
    return seeded(caps, image)


def holding(caps: Capabilities, image: Image, size: tuple[int, int], levels: int, layers: int) -> Image:
    """The image if it has at least this size, levels and layers, and otherwise a plain one that has."""
    width, height = max(size[0], 1 << min(levels, 32) - 1), size[1]
    if (
        image.extent[0] >= width
        and image.extent[1] >= height
        and image.levels >= levels
        and image.layers >= layers
    ):
        return image
    limits = caps.image_limits(image.format, "2D", "OPTIMAL")
    if not limits or not _fits(limits, (width, height), layers, levels, "2D"):
        raise Lacks(
            f"needs an image of {image.format} of {width}x{height}, with {levels} levels and {layers} layers"
        )
    usage = tuple(each for each in image.usage if each in (*TRANSFER, attachment_usage(image.format)))
    plain = Image(image.format, (width, height, 1), "2D", levels, layers, image.samples, usage=usage)
    return replace(plain, usage=(*usage, "SAMPLED")) if image.drawn else plain


def _fits(limits: ImageLimits, size: tuple[int, int], layers: int, levels: int, type: str) -> bool:
    deep = limits.extent[2] if type == "3D" else limits.layers
    return (
        size[0] <= limits.extent[0]
        and size[1] <= limits.extent[1]
        and layers <= deep
        and levels <= limits.levels
    )


@grouped
def _usage(
    caps: Capabilities,
    choose: Choices,
    format: str,
    tiling: str,
    drawn: bool,
    fetched: bool,
    type: str,
    samples: int,
) -> Flags:
    """Usage decides whether a GPU compresses the image, and so which kind of clear it gets."""
    usage, target = TRANSFER, attachment_usage(format)
    if drawn or (type == "2D" and caps.format_has(format, tiling, target) and choose.chance(0.4)):
        usage += (target,) + ("INPUT_ATTACHMENT",) * choose.chance(0.15)
    if fetched or (caps.format_has(format, tiling, "SAMPLED_IMAGE") and choose.chance(0.3)):
        usage += ("SAMPLED",)
    storable = samples == 1 or "shaderStorageImageMultisample" in caps.features
    if storable and caps.format_has(format, tiling, "STORAGE_IMAGE") and choose.chance(0.2):
        usage += ("STORAGE",)
    return usage


@lru_cache(maxsize=4096)
def spelled(layout: Layout, words: Words) -> Color:
    """The words as a reader of the case would want them: floats as floats, and signed integers as such."""

    def spell(word: int) -> Word:
        if layout.fields[0].bits == 64:
            return hex_word(word)
        if layout.sampled == "float":
            return float_word(word)
        return word - (word >> 31 << 32) if layout.sampled == "sint" else word

    return spell(words[0]), spell(words[1]), spell(words[2]), spell(words[3])


def clear_value(format: str, words: dict[str, Words]) -> ClearValue:
    """From the raw words for each aspect of the format."""
    values = {aspect: spelled(FORMATS[format].layout(aspect), each) for aspect, each in words.items()}
    if "COLOR" in values:
        return ClearValue(values["COLOR"])
    return ClearValue(depth=values.get("DEPTH", ["0.0"])[0], stencil=values.get("STENCIL", [0])[0])


@grouped
def random_value(choose: Choices, format: str, unrestricted_depth: bool = False) -> ClearValue:
    described = FORMATS[format]
    words = {
        each: draw_value(described.layout(each), choose.below, unrestricted_depth)
        for each in described.aspects
    }
    return clear_value(format, words)


def any_value(queue: Queue, choose: Choices, format: str) -> ClearValue:
    return random_value(choose, format, queue.device == "unrestricted_depth")

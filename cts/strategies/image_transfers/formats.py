"""The formats and images that copies, blits and resolves can have."""

from collections.abc import Callable, Sequence

from msgspec.structs import replace

from cts.case.capabilities import Capabilities
from cts.case.resources import TRANSFER, Image
from cts.case.subresources import is_depth_stencil
from cts.spec.formats import FORMATS, Format
from cts.strategies.choices import Choices, Lacks, grouped
from cts.strategies.images import COMMON, OFTEN_SAMPLED, any_image, side, tilings


def _group(format: Format) -> str:
    if format.compressed:
        return "compressed"
    if format.planes or format.block_extent != (1, 1, 1):
        return "ycbcr"
    if is_depth_stencil(format.name):
        return "depth_stencil"
    size = format.block_size
    return "odd_sizes" if size % 3 == 0 else f"{size}_bytes" if size <= 8 else "16_bytes_or_more"


# Every format but those whose blocks are 3D, in groups that drivers tend to treat alike.
GROUPS: dict[str, tuple[str, ...]] = {}
for _format in FORMATS.values():
    if _format.block_extent[2] == 1:
        GROUPS[_group(_format)] = (*GROUPS.get(_group(_format), ()), _format.name)
EVERY_FORMAT = tuple(name for group in GROUPS.values() for name in group)


def number_class(format: str) -> str:
    """Blits go between formats of one class."""
    if is_depth_stencil(format):
        return format
    return "uint" if "_UINT" in format else "sint" if "_SINT" in format else "float"


def size_compatible(one: Format, other: Format) -> bool:
    """Whether vkCmdCopyImage can go between them, or between some plane of one and the other."""
    if one.planes or other.planes:
        planar, plain = (one, other) if one.planes else (other, one)
        fits = (FORMATS[plane.format].compatibility == plain.compatibility for plane in planar.planes)
        return one is other or (not plain.planes and any(fits) and not plain.name.startswith("A8_"))
    if is_depth_stencil(one.name) or is_depth_stencil(other.name):
        return one is other
    extents = {one.block_extent, other.block_extent} - {(1, 1, 1)}
    alpha = one.name.startswith("A8_") == other.name.startswith("A8_")
    return one.block_size == other.block_size and alpha and len(extents) < 2


def offered(caps: Capabilities, format: str, *features: str) -> bool:
    """With optimal tiling, or else with linear."""
    return any(caps.format_has(format, tiling, *features) for tiling in tilings(caps, format, False))


@grouped
def first_fit(choose: Choices, pool: Sequence[str], fits: Callable[[str], bool]) -> str | None:
    """Any of the formats that fit, without trying them all."""
    start = choose.below(len(pool))
    return next(filter(fits, (*pool[start:], *pool[:start])), None)


@grouped
def any_format(choose: Choices, fits: Callable[[str], bool], common: float = 0.3) -> str:
    """A common one, or one of any group."""
    pool = COMMON if not choose.chance(1 - common) else choose.pick(list(GROUPS.values()))
    if format := first_fit(choose, pool, fits) or first_fit(choose, EVERY_FORMAT, fits):
        return format
    raise Lacks("needs a format for it")


@grouped
def any_size(choose: Choices, format: str) -> tuple[tuple[int, int], int]:
    """A width and a height that are cheap to compare, and a count of layers or slices."""
    across, down, _ = FORMATS[format].block_extent
    width = side(choose, 70) if not choose.chance(0.05) else choose.pick((256, 257, 1024, 2049, 4096))
    height = side(choose, min(max(3000 // width, 2), 70))
    if choose.chance(0.3):
        width, height = height, width
    if across > 1 and choose.chance(0.6):
        width, height = (min(each, 20) * block for each, block in ((width, across), (height, down)))
        width, height = (
            width - choose.below(across) * choose.chance(0.6),
            height - choose.below(down) * choose.chance(0.6),
        )
    if choose.chance(0.04):
        return (width, height), max(min(choose.pick((17, 33, 65, 256)), 20_000 // (width * height)), 2)
    return (width, height), 1 + choose.chance(0.55) * choose.between(1, 2 if width * height > 1000 else 6)


@grouped
def image_of(
    caps: Capabilities,
    choose: Choices,
    format: str,
    size: tuple[int, int],
    layers: int,
    samples: int = 1,
    features: tuple[str, ...] = (),
) -> Image:
    """An image whose tiling has these format features. Its first contents often have edge values."""
    described = FORMATS[format]
    usable = [each for each in tilings(caps, format, False) if caps.format_has(format, each, *features)]
    if described.ycbcr:
        width, height = (each + each % 2 * ("_42" in format) for each in size)
        limits = caps.image_limits(format, "2D", tiling := choose.pick(usable))
        assert limits
        layers = min(layers, limits.layers) if "ycbcrImageArrays" in caps.features else 1
        image = Image(
            format,
            (min(width, limits.extent[0]), min(height, limits.extent[1]), 1),
            layers=layers,
            tiling=tiling,
        )
    else:
        image = any_image(
            caps, choose, format, size, layers, samples=samples, shaders=format in OFTEN_SAMPLED
        )
        if image.tiling not in usable:
            image = plain_image(caps, format, size, layers, features)
    if image.fetched:
        return image
    mapped = image.tiling == "LINEAR" and not is_depth_stencil(format) and choose.chance(0.6)
    return replace(image, edges=choose.chance(0.4), mapped=mapped)


def plain_image(
    caps: Capabilities, format: str, size: tuple[int, int], layers: int = 1, features: tuple[str, ...] = ()
) -> Image:
    """2D, as large as its limits allow, and optimal if it can be."""
    tiling = next(each for each in tilings(caps, format, False) if caps.format_has(format, each, *features))
    limits, ycbcr = caps.image_limits(format, "2D", tiling), FORMATS[format].ycbcr
    assert limits
    width, height = (
        min(each + each % 2 * ycbcr, most) for each, most in zip(size, limits.extent, strict=False)
    )
    return Image(
        format, (width, height, 1), "2D", 1, 1 if ycbcr else min(layers, limits.layers), 1, tiling, TRANSFER
    )


def can_map(caps: Capabilities, image: Image) -> bool:
    """Whether there is a linear image of this shape, whose texels the host can find."""
    limits = caps.image_limits(image.format, image.type, "LINEAR")
    if (
        not limits
        or is_depth_stencil(image.format)
        or not caps.format_has(image.format, "LINEAR", *map(str, TRANSFER))
    ):
        return False
    return image.levels <= limits.levels and image.layers <= limits.layers

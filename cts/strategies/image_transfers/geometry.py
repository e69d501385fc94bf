"""Sweeps of image copies and blits with regions that are laid out to meet a driver's special paths."""

from collections.abc import Iterator
from itertools import product

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.case.program import Case
from cts.case.regions import BlitRegion, BufferImageRegion, Extent, ImageRegion, Layers, Offset
from cts.case.resources import TRANSFER, Buffer, Image, ImageType, Memory
from cts.case.subresources import is_depth_stencil
from cts.spec.formats import FORMATS
from cts.strategies.choices import Choices
from cts.strategies.image_transfers.support import any_form
from cts.strategies.recording import Queue

_PLAIN = "R8G8B8A8_UNORM"
_COLOR = Layers(("COLOR",))
# A copy that is carried out as a draw would change these.
_CONVERTIBLE = (
    *((each, each) for each in ("R8G8B8A8_SRGB", "R8G8B8A8_SNORM", "E5B9G9R9_UFLOAT_PACK32")),
    *((each, each) for each in ("D24_UNORM_S8_UINT", "D32_SFLOAT_S8_UINT")),
    ("R16G16B16A16_SFLOAT", "R16G16B16A16_SFLOAT"),
    ("B8G8R8A8_UNORM", _PLAIN),
)


def whole_and_partial(caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Copies of layers and of slices, all or part of the way across and down, and between levels."""
    types: tuple[ImageType, ...] = "2D", "3D"
    for formats, type, across, down, level in product(_CONVERTIBLE, types, (8, 5), (6, 3), (0, 1)):
        if not all(
            caps.format_has(each, "OPTIMAL", "TRANSFER_SRC", "TRANSFER_DST")
            and caps.image_limits(each, type, "OPTIMAL")
            for each in formats
        ):
            continue
        depth, layers = (3, 1) if type == "3D" else (1, 3)
        extent = 8 << level, 6 << level, depth << level * (type == "3D")
        drawable = type == "2D" and all(
            caps.format_has(each, "OPTIMAL", "COLOR_ATTACHMENT") for each in formats
        )
        # A driver may claim that feature for depth too.
        usage = (*TRANSFER, *["COLOR_ATTACHMENT"] * (drawable and not is_depth_stencil(formats[0])))
        images = (
            Image(formats[0], extent, type, level + 1, layers, usage=usage, edges=True),
            Image(formats[1], (8, 6, depth), type, 1, layers, usage=usage),
        )
        for aspect in FORMATS[formats[0]].aspects:
            sides = [Layers((aspect,), each, 0, layers) for each in (level, 0)]
            to = Offset(choose.between(across < 8, 8 - across), choose.below(max(6 - down, 1)), 0)
            region = ImageRegion(sides[0], sides[1], Extent(across, down, depth), dst_offset=to)
            copy = any_form(c.CopyImage, caps, choose)(0, 1, (region,))
            yield Case((copy,), images=images, seed=choose.below(1 << 16))


def long_strides(caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Rows and layers that lie far apart in a buffer, and blits whose error would add up along a row."""
    image = Image(_PLAIN, (7, 3, 1), layers=2)
    for kind, bits, layered in product(
        (c.CopyBufferToImage, c.CopyImageToBuffer), range(10, 18), (False, True)
    ):
        far = (1 << bits) // 4 + choose.pick((0, 8))
        row, height = (8, far // 8) if layered else (far, 0)
        region = BufferImageRegion(
            0, Layers(("COLOR",), 0, 0, 2), Extent(7, 3, 1), Offset(0, 0, 0), row, height
        )
        copy, size = any_form(kind, caps, choose)(buffer=0, image=0, regions=(region,)), region.size(image)
        yield Case((copy,), (Memory(size),), (Buffer(size),), (image,), choose.below(1 << 16))
    for widths, filter in product(((1000, 777), (333, 1021), (4095, 3001)), ("NEAREST", "LINEAR")):
        corners = [(Offset(0, 0, 0), Offset(each, 1, 1)) for each in widths]
        blit = any_form(c.BlitImage, caps, choose)(0, 1, (BlitRegion(_COLOR, _COLOR, *corners),), filter)
        images = tuple(Image(_PLAIN, (each, 1, 1)) for each in widths)
        yield Case((blit,), images=images, seed=choose.below(1 << 16))


def flips_and_ratios(filter: str, caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Each axis mirrored on either side or on both, at whole and odd ratios, with and without a margin."""
    ratios = (6, 6), (8, 4), (3, 6), (9, 3), (2, 6), (7, 5), (5, 7), (1, 4), (12, 1)
    for axes, (taken, given), margin in product((1, 2, 3), ratios, (0, 2)):
        for axis, flips in product(range(axes), ((0, 0), (1, 0), (0, 1), (1, 1))):
            images, corners = [], []
            for length, flipped in zip((taken, given), flips, strict=True):
                # The other axes keep their size, or change it too.
                lengths = [
                    (length if each == axis or margin else 3) if each < axes else 1 for each in range(3)
                ]
                starts = [margin * (each < axes) for each in range(3)]
                ends = [start + each for start, each in zip(starts, lengths, strict=True)]
                width, height, depth = (end + start for start, end in zip(starts, ends, strict=True))
                images.append(Image(_PLAIN, (width, height, depth), ("1D", "2D", "3D")[axes - 1]))
                if flipped:
                    starts[axis], ends[axis] = ends[axis], starts[axis]
                corners.append((Offset(*starts), Offset(*ends)))
            blit = any_form(c.BlitImage, caps, choose)(0, 1, (BlitRegion(_COLOR, _COLOR, *corners),), filter)
            yield Case((blit,), images=tuple(images), seed=choose.below(1 << 16))


def mip_chains(caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Each level from the one before, as applications make them."""
    sizes = (16, 16, 1), (37, 10, 1), (5, 24, 1), (9, 6, 7)
    for format, size, filter in product(
        (_PLAIN, "B8G8R8A8_SRGB", "R16G16B16A16_SFLOAT"), sizes, ("LINEAR", "NEAREST")
    ):
        if not caps.format_has(format, "OPTIMAL", "BLIT_SRC", "BLIT_DST", "SAMPLED_IMAGE_FILTER_LINEAR"):
            continue
        deep = size[2] > 1
        image = Image(
            format,
            size,
            "3D" if deep else "2D",
            max(size).bit_length(),
            1 if deep else choose.pick((1, 2, 6)),
        )
        steps = []
        for level in range(1, image.levels):
            both = [Layers(("COLOR",), each, 0, image.layers) for each in (level - 1, level)]
            corners = [(Offset(0, 0, 0), Offset(*image.level_extent(each.base_level))) for each in both]
            steps.append(
                any_form(c.BlitImage, caps, choose)(0, 0, (BlitRegion(both[0], both[1], *corners),), filter)
            )
        yield Queue(caps).case(choose, tuple(steps), images=(image,))

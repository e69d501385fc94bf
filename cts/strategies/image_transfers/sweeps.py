"""Sweeps of image copies, blits and resolves: every format, every way to check them, and sizes at thresholds.

Each takes the first form of a command, and uses the second too where the device has it.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import product

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.case.program import Case
from cts.case.resources import TRANSFER, Image
from cts.spec.formats import FORMATS
from cts.strategies.choices import Choices, Lacks
from cts.strategies.image_transfers.formats import (
    GROUPS,
    can_map,
    first_fit,
    number_class,
    offered,
    size_compatible,
)
from cts.strategies.image_transfers.support import any_form
from cts.strategies.image_transfers.valid import Kind, Wanted, blittable, resolvable, transfers
from cts.strategies.images import COMMON, fetchable, sample_counts, tilings
from cts.strategies.probe_bugs import has_bug

# One format for each way to encode a number, and for each width that a driver may treat apart.
CLASSES = (
    *("R8G8B8A8_UNORM", "B8G8R8A8_SRGB", "R8G8_SNORM", "R5G6B5_UNORM_PACK16", "A2B10G10R10_UNORM_PACK32"),
    *("R16_UNORM", "R16G16B16A16_SFLOAT", "R32G32B32A32_SFLOAT", "B10G11R11_UFLOAT_PACK32", "R8_USCALED"),
    *("R8G8B8A8_UINT", "R16G16_UINT", "R32G32B32A32_UINT", "A2B10G10R10_UINT_PACK32"),
    *("R8G8B8A8_SINT", "R16G16_SINT", "R32G32B32A32_SINT"),
)


def _cases(kind: Kind, caps: Capabilities, choose: Choices, wishes: Iterable[Wanted]) -> Iterator[Case]:
    """Those that the device can run. If it can run none, the reason is that of the last."""
    lack: Lacks | None = Lacks("the device has no format for it")
    for wanted in wishes:
        try:
            case = transfers(any_form(kind, caps, choose), caps, choose, wanted)
        except Lacks as error:
            lack = lack and error
            continue
        lack = None
        yield case
    if lack:
        raise lack


def _with_edges(image: Image) -> Image:
    return replace(image, edges=not image.drawn, sampled=False)


def every_format(kind: Kind, group: str, caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """For copies: each format as it comes, with edge values, and to and from another of its size."""

    def wishes(format: str) -> Iterator[Wanted]:
        # Blocks, aspects and planes have more to get wrong.
        for _ in range(1 + 2 * (group in ("depth_stencil", "ycbcr")) + (group == "compressed")):
            yield Wanted(format, format, 1)
            yield Wanted(format, format, 1, changed=_with_edges)
        if kind is c.CopyImage:
            for pool in (
                GROUPS[group],
                [name for each in GROUPS.values() for name in each if name not in GROUPS[group]],
            ):
                if other := first_fit(choose, pool or GROUPS[group], partial(_copies_to, caps, format)):
                    yield from (
                        Wanted(*pair, 1, changed=_with_edges) for pair in ((format, other), (other, format))
                    )

    formats = (each for each in GROUPS[group] if offered(caps, each))
    return _cases(kind, caps, choose, (each for format in formats for each in wishes(format)))


def _copies_to(caps: Capabilities, format: str, other: str) -> bool:
    return other != format and size_compatible(FORMATS[format], FORMATS[other]) and offered(caps, other)


def _mapped(caps: Capabilities, image: Image) -> Image:
    limits = caps.image_limits(image.format, "2D", "LINEAR")
    assert limits
    extent = min(image.extent[0], limits.extent[0]), max(image.extent[1], 2), 1
    return Image(image.format, extent, layers=min(image.layers, limits.layers), tiling="LINEAR", mapped=True)


def _blank(sampled: bool, image: Image) -> Image:
    usage = (*TRANSFER, *["SAMPLED"] * sampled)
    plain = replace(image, usage=usage, stencil_usage=None, flags=(), edges=False, mapped=False)
    return replace(plain, blank=True, sampled=sampled)


def _fetched(image: Image) -> Image:
    """With a second level where it can have one, since no mapped image does."""
    return _blank(True, replace(image, levels=2 if image.tiling == "OPTIMAL" else image.levels))


def one_direction(kind: Kind, caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """No copy in the other direction takes part, so two mistakes cannot cancel out.

    The host maps the image, or a shader reads what was copied to it, or a clear wrote what is copied from it.
    """

    def wishes(format: str) -> Iterator[Wanted]:
        if can_map(caps, Image(format, (2, 2, 1))):
            yield Wanted(format, changed=partial(_mapped, caps))
        if FORMATS[format].clearable and not kind.writes_image:
            yield Wanted(format, changed=partial(_blank, False), cleared=True)
        elif "X" in format[1:].split("_")[0] and has_bug(caps, "padding_sampled"):
            return
        elif FORMATS[format].clearable and all(
            fetchable(caps, format, each) for each in tilings(caps, format, False)
        ):
            yield Wanted(format, size=(9, 5), layers=1, regions=4, changed=_fetched)

    formats = (name for group in GROUPS.values() for name in group if offered(caps, name))
    return _cases(kind, caps, choose, (each for format in formats for each in wishes(format)))


def every_sample_count(
    kind: Kind, caps: Capabilities, choose: Choices, formats: Iterable[str] = COMMON
) -> Iterator[Case]:
    """For copies between images, and for resolves."""
    able = (
        each
        for each in formats
        if (resolvable(caps, each) if kind is c.ResolveImage else offered(caps, each))
    )
    counts = ((format, count) for format in able for count in sample_counts(caps, format)[1:])
    wishes = (Wanted(each, each, count, whole=whole) for each, count in counts for whole in (False, True))
    return _cases(kind, caps, choose, wishes)


def blit_formats(group: str, caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Each format as a source and as a destination, beside a wide format or itself."""

    def wishes(format: str) -> Iterator[Wanted]:
        wide = {"float": "SFLOAT", "uint": "UINT", "sint": "SINT"}.get(number_class(format))
        other = f"R32G32B32A32_{wide}" if wide else format
        if blittable(caps, format, "BLIT_SRC"):
            both = blittable(caps, format, "BLIT_DST") and choose.chance(0.5)
            yield Wanted(format, format if both else other, changed=choose.pick((_plainly, _with_edges)))
        if blittable(caps, format, "BLIT_DST"):
            yield from (
                Wanted(other, format, filter="NEAREST", changed=each) for each in (_plainly, _with_edges)
            )

    return _cases(c.BlitImage, caps, choose, (each for format in GROUPS[group] for each in wishes(format)))


def _plainly(image: Image) -> Image:
    return replace(image, edges=False, sampled=False)


def blit_classes(filter: str, caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Between every two classes of format."""
    pairs = (pair for pair in product(CLASSES, CLASSES) if number_class(pair[0]) == number_class(pair[1]))
    wishes = (
        Wanted(*pair, filter=filter, size=(11, 6), regions=1, changed=each)
        for pair in pairs
        for each in (_plainly, _with_edges)
        if filter == "NEAREST" or number_class(pair[0]) == "float"
    )
    return _cases(c.BlitImage, caps, choose, wishes)


def threshold_sizes(kind: Kind, caps: Capabilities, choose: Choices) -> Iterator[Case]:
    """Long rows and columns, many layers, many regions and large areas, where drivers change path."""
    converts = kind in (c.BlitImage, c.ResolveImage)
    formats = ["R8G8B8A8_UNORM", "R8_UNORM"]
    if not converts:
        formats += [
            "R8G8B8A8_UNORM",
            "R16G16B16A16_SFLOAT",
            "R32G32B32A32_UINT",
            "D16_UNORM",
            "D32_SFLOAT_S8_UINT",
        ]
        formats += ["R8G8B8_UNORM", "R32G32B32_SFLOAT", "BC1_RGB_UNORM_BLOCK", "ETC2_R8G8B8A8_UNORM_BLOCK"]
    samples = 4 if kind is c.ResolveImage else 1

    def near(size: int) -> int:
        return size + choose.pick((0, 0, 1, -1, 8, 37))

    def wishes() -> Iterator[Wanted]:
        shapes = [
            ((near(length), choose.between(1, 5)), 1) for length in (256, 1024, 2048, 4096, 8192, 16384)
        ]
        shapes += [((height, width), 1) for (width, height), _ in shapes]
        shapes += [
            ((choose.between(1, 5), choose.between(1, 3)), near(count))
            for count in (64, 256, 1024)[: 3 - converts]
        ]
        shapes += [
            ((near(length), near(length)), 1)
            for length in (128, 256, 512, 1024)[: 4 - converts - (samples > 1)]
        ]
        for size, layers in shapes * (1 if converts else 2):
            format = first_fit(choose, formats, lambda each: offered(caps, each))
            yield Wanted(
                format,
                format,
                samples,
                size=size,
                layers=layers,
                regions=choose.pick((1, 1, 2)),
                changed=_plainly,
            )
        for count in 17, 33, 65, 129, 300:
            yield Wanted(formats[0], formats[0], samples, size=(40, 20), regions=count)

    return _cases(kind, caps, choose, wishes())

"""Cases of one image copy, blit or resolve, at times after a clear of one of its images."""

from collections.abc import Callable
from typing import Any

import msgspec
from msgspec.structs import replace

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.case.program import Case, Primary, Step
from cts.case.resources import TRANSFER, Image
from cts.case.subresources import is_depth_stencil
from cts.spec.formats import FORMATS
from cts.strategies.allocator import BufferAllocator, any_usage
from cts.strategies.choices import Choices, Lacks, grouped
from cts.strategies.image_clears.valid import any_ranges, format_needs, image_clear
from cts.strategies.image_transfers.between_images import any_layout, blit_regions, image_regions, layouts
from cts.strategies.image_transfers.buffer_copies import buffer_regions, depths_for, edges_for, end_of
from cts.strategies.image_transfers.formats import (
    EVERY_FORMAT,
    any_format,
    any_size,
    first_fit,
    image_of,
    number_class,
    offered,
    plain_image,
    size_compatible,
)
from cts.strategies.image_transfers.places import FINEST, Granularity
from cts.strategies.image_transfers.support import SUPPORT
from cts.strategies.images import COMMON, any_value, sample_counts
from cts.strategies.recording import Queue, any_queue, sparing_compilations, with_any_barriers
from cts.strategies.sizes import any_count

Kind = type[Any]


class Wanted(msgspec.Struct, frozen=True):
    """What a sweep or a user has decided. The generator chooses the rest."""

    # Of the source image, or of the only one, and of the destination.
    format: str | None = None
    other: str | None = None
    samples: int | None = None
    filter: str | None = None
    size: tuple[int, int] | None = None
    layers: int | None = None
    regions: int | None = None
    # Changes each image once it has been made.
    changed: Callable[[Image], Image] = lambda image: image
    # Whether the image that is read is cleared first.
    cleared: bool | None = None
    # Source and destination are two images, and nothing else under test comes first unless it must.
    alone: bool = False
    # A resolve takes all of its source to an image of the same size, as applications do.
    whole: bool = False


ANYTHING = Wanted()


def _queue(caps: Capabilities, choose: Choices, kind: Kind, formats: tuple[str, ...], samples: int) -> Queue:
    support = SUPPORT[kind]
    # Only graphics queues are sure to copy depth and stencil, or samples.
    if samples > 1 or is_depth_stencil(formats[0]):
        support = replace(support, queues=("GRAPHICS",))
    needs = tuple(feature for format in formats for feature in format_needs(format))
    queue = any_queue(caps, choose, support, needs, formats[0].startswith("D32"))
    return sparing_compilations(caps, choose, queue) if samples > 1 else queue


def _family(queue: Queue) -> tuple[Granularity, bool]:
    """Its granularity, and whether it can only transfer."""
    family = queue.caps.families[queue.caps.default_family if queue.family is None else queue.family]
    only = "GRAPHICS" not in family.flags and "COMPUTE" not in family.flags
    return family.granularity if only else FINEST, only


def _image(
    queue: Queue,
    choose: Choices,
    format: str,
    wanted: Wanted,
    samples: int = 1,
    features: tuple[str, ...] = (),
) -> Image:
    size, layers = any_size(choose, format)
    if samples > 1:
        size, layers = (min(size[0], 40), min(size[1], 20)), min(layers, 4)
    image = image_of(
        queue.caps, choose, format, wanted.size or size, wanted.layers or layers, samples, features
    )
    # A shader need not return a depth outside the usual range.
    return replace(image, sampled=image.sampled and queue.device != "unrestricted_depth")


def _count(choose: Choices, wanted: Wanted) -> int:
    return wanted.regions or any_count(choose, 80 if choose.chance(0.25) else 8)


@grouped
def _clears(queue: Queue, choose: Choices, images: tuple[Image, ...], wanted: Wanted) -> tuple[Step, ...]:
    """A GPU may keep a clear as one value, which whatever reads or partly writes the image must honour."""
    made = []
    for index, image in enumerate(images):
        clears = (
            choose.chance(0.15) and not wanted.alone if wanted.cleared is None or index else wanted.cleared
        )
        if clears and FORMATS[image.format].clearable:
            whole = (c.Range(FORMATS[image.format].aspects, 0, image.levels, 0, image.layers),)
            ranges = any_ranges(choose, image) if choose.chance(0.3) and not image.blank else whole
            made.append(image_clear(choose, index, image, any_value(queue, choose, image.format), ranges))
    return tuple(made)


def _case(
    queue: Queue,
    choose: Choices,
    before: tuple[Step, ...],
    command: Step,
    images: tuple[Image, ...],
    allocator: BufferAllocator | None = None,
) -> Case:
    steps = queue.wrap(choose, (command,))
    if before and queue.family is not None:
        # The command's own family may be unable to do what comes before it.
        exclusive = choose.chance(0.5)
        images = tuple(replace(each, exclusive=exclusive) for each in images)
        steps, queue = (
            (Primary(before), Primary(steps, queue.family), *[Primary(())] * exclusive),
            replace(queue, family=None),
        )
    else:
        steps = before + steps
    case = queue.case(choose, steps, *(allocator.resources if allocator else ((), ())), images)
    return with_any_barriers(queue.caps, choose, case)


def _format(
    caps: Capabilities, choose: Choices, given: str | None, fits: Callable[[str], bool], common: float = 0.3
) -> str:
    if given and not fits(given):
        raise Lacks("the format is not supported")
    return given or any_format(choose, fits, common)


def buffer_copies(kind: Kind, caps: Capabilities, choose: Choices, wanted: Wanted = ANYTHING) -> Case:
    format = _format(caps, choose, wanted.format, lambda each: offered(caps, each))
    queue = _queue(caps, choose, kind, (format,), 1)
    image = wanted.changed(_image(queue, choose, format, wanted))
    regions = buffer_regions(
        queue.caps, choose, image, _count(choose, wanted), kind.writes_image, *_family(queue)
    )
    allocator = BufferAllocator(queue.caps, any_usage(queue.caps, choose))
    before = _clears(queue, choose, (image,), wanted)
    data: tuple[Step, ...] = ()
    if kind.writes_image and queue.device != "unrestricted_depth":
        data = depths_for(0, image, regions)
    if kind.writes_image and image.edges and not data and not wanted.alone:
        data, image = edges_for(0, image, regions), replace(image, edges=False)
    needs = TRANSFER if data else TRANSFER[not kind.writes_image :][:1]
    allocator.add(choose, end_of(image, regions) + choose.pick((0, 0, 1, 64, 1000)), needs, sparse=not data)
    command = kind(buffer=0, image=0, regions=regions, layout=any_layout(choose, kind.writes_image))
    return _case(queue, choose, before + data, command, (image,), allocator)


def _samples(caps: Capabilities, choose: Choices, format: str, wanted: Wanted, chance: float) -> int:
    counts = (
        sample_counts(caps, format)[1:] if not FORMATS[format].opaque and not FORMATS[format].ycbcr else ()
    )
    return wanted.samples or (choose.pick(counts) if counts and choose.chance(chance) else 1)


def _like(caps: Capabilities, choose: Choices, src: Image, dst: Image, granularity: Granularity) -> Image:
    """The destination, changed so that a copy from the source has something to go to."""
    blocks = {FORMATS[each.format].block_extent for each in (src, dst)}
    types = {src.type, dst.type}
    pairable = (
        len(types) == 1 or ("maintenance5" if "1D" in types else "VK_KHR_maintenance1") in caps.features
    )
    if pairable and granularity == FINEST and (len(blocks) > 1 or blocks == {(1, 1, 1)}):
        return dst
    # A partial block, or a partial step of the granularity, can only go to its like.
    limits = caps.image_limits(dst.format, src.type, src.tiling)
    fits = limits and limits.levels >= src.levels and limits.layers >= src.layers
    if (
        not limits
        or not fits
        or any(size > most for size, most in zip(src.extent, limits.extent, strict=True))
    ):
        return src
    if FORMATS[src.format].ycbcr or FORMATS[dst.format].ycbcr or (granularity != FINEST and len(blocks) > 1):
        return src
    if not caps.format_has(dst.format, src.tiling, "TRANSFER_SRC", "TRANSFER_DST"):
        return src
    return replace(
        src, format=dst.format, usage=TRANSFER, stencil_usage=None, flags=(), sampled=False, offset=dst.offset
    )


def image_copies(kind: Kind, caps: Capabilities, choose: Choices, wanted: Wanted = ANYTHING) -> Case:
    format = _format(caps, choose, wanted.format, lambda each: offered(caps, each))
    samples = _samples(caps, choose, format, wanted, 0.25 * (format in COMMON))

    def fits(other: str) -> bool:
        compatible = size_compatible(FORMATS[format], FORMATS[other]) and offered(caps, other)
        # What a shader reads back in another format has to be exact.
        exact = other in COMMON and number_class(other) != "float" and samples in sample_counts(caps, other)
        return compatible and (samples == 1 or exact)

    pool = EVERY_FORMAT if samples == 1 else COMMON
    other = wanted.other or (choose.chance(0.6) and first_fit(choose, pool, fits)) or format
    queue = _queue(caps, choose, kind, (format, other), samples)
    granularity, count = _family(queue)[0], _count(choose, wanted)
    src = wanted.changed(_image(queue, choose, format, wanted, samples))
    regions: tuple[c.ImageRegion, ...] = ()
    if other == format and choose.chance(0.35) and not wanted.alone:
        regions = image_regions(queue.caps, choose, src, src, count, True, granularity)
    images: tuple[Image, ...] = (src,)
    if not regions:
        dst = _image(queue, choose, other, wanted, samples) if choose.chance(0.7) or other != format else src
        images = src, wanted.changed(_like(queue.caps, choose, src, dst, granularity))
        regions = image_regions(queue.caps, choose, *images, count, False, granularity)
    command = kind(0, len(images) - 1, regions, *layouts(choose, None if images[1:] else src, regions))
    return _case(queue, choose, _clears(queue, choose, images, wanted), command, images)


def blittable(caps: Capabilities, format: str, feature: str) -> bool:
    return not FORMATS[format].ycbcr and offered(caps, format, feature)


def any_filter(caps: Capabilities, choose: Choices, src: Image, wanted: str | None = None) -> str:
    linear = number_class(src.format) == "float" and caps.format_has(
        src.format, src.tiling, "SAMPLED_IMAGE_FILTER_LINEAR"
    )
    return (
        "LINEAR" if linear and (choose.chance(0.55) if wanted is None else wanted == "LINEAR") else "NEAREST"
    )


def blits(kind: Kind, caps: Capabilities, choose: Choices, wanted: Wanted = ANYTHING) -> Case:
    """A software driver compiles each pair of formats anew, so most are of common ones."""

    def readable(format: str) -> bool:
        partner = wanted.other or format
        possible = not is_depth_stencil(format) or blittable(caps, format, "BLIT_DST")
        return (
            possible and number_class(format) == number_class(partner) and blittable(caps, format, "BLIT_SRC")
        )

    format = _format(caps, choose, wanted.format, readable, 0.93)

    def writable(other: str) -> bool:
        return number_class(other) == number_class(format) and blittable(caps, other, "BLIT_DST")

    same_format = not wanted.other and writable(format) and not choose.chance(0.4)
    other = format if same_format else _format(caps, choose, wanted.other, writable, 0.95)
    queue = sparing_compilations(caps, choose, _queue(caps, choose, kind, (format, other), 1))
    linear = ("SAMPLED_IMAGE_FILTER_LINEAR",) * (wanted.filter == "LINEAR")
    if not offered(caps, format, "BLIT_SRC", *linear):
        raise Lacks("the format cannot be filtered")
    src = wanted.changed(_image(queue, choose, format, wanted, 1, ("BLIT_SRC", *linear)))
    regions, count = (
        tuple[c.BlitRegion, ...](),
        wanted.regions or any_count(choose, 40 if choose.chance(0.15) else 4),
    )
    if (
        other == format
        and caps.format_has(format, src.tiling, "BLIT_DST")
        and choose.chance(0.25)
        and not wanted.alone
    ):
        regions = blit_regions(queue.caps, choose, src, src, count, True)
    images: tuple[Image, ...] = (src,)
    if not regions:
        dst = _image(queue, choose, other, wanted, 1, ("BLIT_DST",))
        # Two 3D images would otherwise seldom meet.
        if src.type == "3D" and choose.chance(0.7) and caps.image_limits(other, "3D", dst.tiling):
            extent = min(dst.extent[0], 20), min(dst.extent[1], 20), choose.between(1, 9)
            dst = Image(other, extent, "3D", tiling=dst.tiling) if dst.tiling == "OPTIMAL" else dst
        images = src, wanted.changed(dst)
        regions = blit_regions(queue.caps, choose, *images, count)
    filter = any_filter(caps, choose, src, wanted.filter)
    command = kind(
        0, len(images) - 1, regions, filter, *layouts(choose, None if images[1:] else src, regions)
    )
    return _case(queue, choose, _clears(queue, choose, images, wanted), command, images)


def resolvable(caps: Capabilities, format: str) -> bool:
    plain = FORMATS[format].clearable and not is_depth_stencil(format)
    return plain and offered(caps, format, "COLOR_ATTACHMENT") and len(sample_counts(caps, format)) > 1


def resolves(kind: Kind, caps: Capabilities, choose: Choices, wanted: Wanted = ANYTHING) -> Case:
    format = _format(caps, choose, wanted.format, lambda each: resolvable(caps, each), 1)
    samples = _samples(caps, choose, format, wanted, 1)
    queue = _queue(caps, choose, kind, (format,), samples)
    src = _image(queue, choose, format, wanted, samples)
    dst = plain_image(queue.caps, format, src.extent[:2], src.layers, ("COLOR_ATTACHMENT",))
    if choose.chance(0.75) and not wanted.whole:
        dst = _image(queue, choose, format, wanted, 1, ("COLOR_ATTACHMENT",))
    if wanted.cleared is None and choose.chance(0.15):
        # Then no shader takes part, and a reproducer is short.
        src, wanted = replace(src, blank=True), replace(wanted, cleared=True)
    images = wanted.changed(src), wanted.changed(dst)
    regions = image_regions(queue.caps, choose, *images, _count(choose, wanted), resolves=True)
    if wanted.whole:
        layers = c.Layers(("COLOR",), 0, 0, dst.layers)
        regions = (c.ImageRegion(layers, layers, c.Extent(*dst.extent)),)
    command = kind(0, 1, regions, *layouts(choose, None, regions))
    return _case(queue, choose, _clears(queue, choose, images, wanted), command, images)


GENERATORS: dict[Kind, Callable[..., Case]] = {
    c.CopyBufferToImage: buffer_copies,
    c.CopyImageToBuffer: buffer_copies,
    c.CopyImage: image_copies,
    c.BlitImage: blits,
    c.ResolveImage: resolves,
}


def first_form(kind: Kind) -> Kind:
    return kind if kind in GENERATORS else kind.__mro__[1]


def transfers(kind: Kind, caps: Capabilities, choose: Choices, wanted: Wanted = ANYTHING) -> Case:
    return GENERATORS[first_form(kind)](kind, caps, choose, wanted)

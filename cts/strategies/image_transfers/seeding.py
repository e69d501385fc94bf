"""The copies that seed an image and read it back, as cases in which they are under test."""

from collections.abc import Iterator

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.case.program import Case, Step
from cts.case.resources import TRANSFER, Buffer, Image, Memory
from cts.case.subresources import is_depth_stencil, parts
from cts.spec.formats import FORMATS
from cts.strategies.choices import Choices
from cts.strategies.image_clears.valid import image_clear
from cts.strategies.image_transfers.buffer_copies import depths_for, edges_for, end_of
from cts.strategies.image_transfers.formats import can_map
from cts.strategies.images import fetchable, random_value

# The adapter's copies lie at multiples of this, wherever a batch has room.
_ALIGNMENT = 96
_STARTS = (0, 1, 2, 683, 11_111)


def _regions(image: Image, start: int) -> Iterator[c.BufferImageRegion]:
    for part in parts(image):
        layers = c.Layers((part.aspect,), part.level, 0, image.layers)
        yield c.BufferImageRegion(start, layers, c.Extent(*part.extent, part.shape[0] // image.layers))
        start += part.size + -part.size % _ALIGNMENT


def seeding_cases(caps: Capabilities, case: Case) -> Iterator[tuple[Case, Case | None]]:
    """Each has one direction alone, but for the last. With it comes a case that must pass for it to count."""
    for image in dict.fromkeys(each for each in case.images if not each.drawn and not each.mapped):
        plain = replace(image, reuses=None, exclusive=False, sampled=False, blank=True)
        for start in _STARTS:
            yield from _of_image(
                caps, Case((), seed=case.seed, family=case.family), plain, start * _ALIGNMENT
            )


def _of_image(
    caps: Capabilities, empty: Case, image: Image, start: int
) -> Iterator[tuple[Case, Case | None]]:
    edges, image = image.edges, replace(image, edges=False)
    regions = tuple(_regions(image, start))
    size, format = end_of(image, regions), FORMATS[image.format]
    data = depths_for(0, image, regions) or edges_for(0, image, regions) * edges
    uploads = (*data, *(c.CopyBufferToImage(0, 0, (each,)) for each in regions))
    downloads = tuple(c.CopyImageToBuffer(0, 1, (each,)) for each in regions)

    def made(image: Image, *steps: Step) -> Case:
        buffers, family = (
            (Buffer(size, 0), Buffer(size, 1)),
            None if is_depth_stencil(image.format) else empty.family,
        )
        return replace(
            empty,
            commands=steps,
            memories=(Memory(size),) * 2,
            buffers=buffers,
            images=(image,),
            family=family,
        )

    if format.clearable:
        whole = (c.Range(format.aspects, 0, image.levels, 0, image.layers),)
        clear = image_clear(Choices(), 0, image, random_value(Choices.seeded(start), image.format), whole)
        if fetchable(caps, image.format, image.tiling):
            usage = (
                *TRANSFER,
                "SAMPLED",
                *(each for each in image.usage if each not in (*TRANSFER, "SAMPLED")),
            )
            sampled = replace(image, sampled=True, usage=usage, stencil_usage=None)
            yield made(sampled, *uploads), made(sampled, clear)
        yield made(image, clear, *downloads), None
    if can_map(caps, image):
        mapped = replace(image, tiling="LINEAR", usage=TRANSFER, flags=(), blank=False, mapped=True)
        yield made(mapped, *uploads), None
        yield made(replace(mapped, edges=edges), *downloads), None
    if edges:
        # If only edge values are changed, other first contents can be seeded and read back.
        yield made(replace(image, blank=False), *uploads), made(replace(image, blank=False))
    yield made(image, *uploads, *downloads), None

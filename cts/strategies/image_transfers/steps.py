"""The image copies, blits and resolves of a program. They read and write what its other steps do."""

from collections.abc import Callable, Collection

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.program import Step
from cts.case.resources import TRANSFER, Image
from cts.spec.formats import FORMATS
from cts.strategies.allocator import BufferAllocator
from cts.strategies.choices import Choices
from cts.strategies.image_transfers.between_images import any_layout, blit_regions, image_regions, layouts
from cts.strategies.image_transfers.buffer_copies import buffer_regions, end_of
from cts.strategies.image_transfers.formats import number_class, size_compatible
from cts.strategies.image_transfers.support import SUPPORT
from cts.strategies.image_transfers.valid import Kind, any_filter, first_form
from cts.strategies.images import side
from cts.strategies.recording import Queue
from cts.strategies.sizes import any_count

_PLAIN = "R8G8B8A8_UNORM"


class TransferSteps:
    """For a graphics queue. Where the program has no image or buffer that suits, one is added.

    The images before the `first` are left alone.
    """

    def __init__(
        self,
        queue: Queue,
        kinds: Collection[Kind],
        images: list[Image],
        allocator: BufferAllocator,
        first: int = 0,
    ) -> None:
        self._caps, self._images, self._allocator = queue.caps, images, allocator
        self._first = first
        self.kinds = [each for each in SUPPORT if each in kinds]
        # The image that the latest of these steps wrote.
        self._written: int | None = None

    def command(self, choose: Choices) -> Step:
        return self.of_kind(choose, choose.pick(self.kinds))

    def of_kind(self, choose: Choices, kind: Kind) -> Step:
        count = any_count(choose, 4)
        if issubclass(kind, c.BufferImageCopy):
            return self._buffer_copy(choose, kind, count)
        makers: dict[Kind, Callable[[Choices, Kind, int], Step]] = {
            c.CopyImage: self._copy,
            c.BlitImage: self._blit,
            c.ResolveImage: self._resolve,
        }
        return makers[first_form(kind)](choose, kind, count)

    def _image(
        self, choose: Choices, fits: Callable[[Image], bool], new: Image, other: int | None = None
    ) -> int:
        """One that fits, and is neither the `other` nor in its memory."""

        def owner(index: int) -> int:
            return index if (earlier := self._images[index].reuses) is None else earlier

        found = [
            index
            for index, image in enumerate(self._images[self._first :], self._first)
            if fits(image)
            and set(TRANSFER) <= set(image.usage)
            and (other is None or owner(index) != owner(other))
        ]
        if other is None and self._written in found and choose.chance(0.4):
            return self._written
        if found:
            return choose.pick(found)
        self._images.append(
            replace(new, extent=(side(choose, 24), 1 if new.type == "1D" else side(choose, 12), 1))
        )
        return len(self._images) - 1

    def _has(self, image: Image, feature: str) -> bool:
        return image.samples == 1 and self._caps.format_has(image.format, image.tiling, feature)

    def _buffer_copy(self, choose: Choices, kind: Kind, count: int) -> Step:
        def aspects(image: Image) -> tuple[str, ...]:
            # Nothing in a program keeps a buffer's floats between 0 and 1.
            floats = kind.writes_image and image.format.startswith("D32")
            return FORMATS[image.format].aspects[floats:]

        index = self._image(
            choose, lambda each: each.samples == 1 and bool(aspects(each)), Image(_PLAIN, (1, 1, 1))
        )
        image, buffers = self._images[index], self._allocator.buffers
        regions = buffer_regions(self._caps, choose, image, count, kind.writes_image, aspects=aspects(image))
        end = end_of(image, regions)
        if roomy := [
            at for at, each in enumerate(buffers) if each.size >= end and set(TRANSFER) <= set(each.usage)
        ]:
            buffer = choose.pick(roomy)
        else:
            buffer = self._allocator.add(choose, end + choose.pick((0, end)), sparse=False)
        self._written = index if kind.writes_image else self._written
        step: Step = kind(
            buffer=buffer, image=index, regions=regions, layout=any_layout(choose, kind.writes_image)
        )
        return step

    def _between(
        self,
        choose: Choices,
        src: int,
        fits: Callable[[Image], bool],
        new: Image,
        regions_for: Callable[[Image, bool], tuple[c.ImageRegion, ...] | tuple[c.BlitRegion, ...]],
    ) -> tuple[int, tuple[c.ImageRegion, ...] | tuple[c.BlitRegion, ...], tuple[str, str]]:
        """The destination, which may be the source, with the regions and the layouts."""
        image, dst = self._images[src], src
        if not (regions := regions_for(image, True) if fits(image) and choose.chance(0.3) else ()):
            dst = self._image(choose, fits, new, src)
            regions = regions_for(self._images[dst], False)
        self._written = dst
        return dst, regions, layouts(choose, image if dst == src else None, regions)

    def _copy(self, choose: Choices, kind: Kind, count: int) -> Step:
        src = self._image(choose, lambda each: True, Image(_PLAIN, (1, 1, 1)))
        image = self._images[src]

        def fits(other: Image) -> bool:
            paired = other.type == image.type or (
                "1D" not in (other.type, image.type) and self._caps.version > (1, 0)
            )
            return (
                paired
                and other.samples == image.samples
                and size_compatible(FORMATS[image.format], FORMATS[other.format])
            )

        new = Image(image.format, (1, 1, 1), image.type, 1, 1, image.samples, image.tiling, image.usage)
        dst, regions, both = self._between(
            choose,
            src,
            fits,
            new,
            lambda other, same: image_regions(self._caps, choose, image, other, count, same),
        )
        step: Step = kind(src, dst, regions, *both)
        return step

    def _blit(self, choose: Choices, kind: Kind, count: int) -> Step:
        plain = Image(_PLAIN, (1, 1, 1))
        src = self._image(
            choose, lambda each: self._has(each, "BLIT_SRC") and self._has(each, "BLIT_DST"), plain
        )
        image = self._images[src]
        dst, regions, both = self._between(
            choose,
            src,
            lambda other: (
                self._has(other, "BLIT_DST") and number_class(other.format) == number_class(image.format)
            ),
            Image(image.format, (1, 1, 1), tiling=image.tiling),
            lambda other, same: blit_regions(self._caps, choose, image, other, count, same),
        )
        step: Step = kind(src, dst, regions, any_filter(self._caps, choose, image), *both)
        return step

    def _resolve(self, choose: Choices, kind: Kind, count: int) -> Step:
        new = Image(_PLAIN, (1, 1, 1), samples=4, usage=(*TRANSFER, "COLOR_ATTACHMENT", "SAMPLED"))
        src = self._image(
            choose, lambda each: each.samples > 1 and "COLOR" in FORMATS[each.format].aspects, new
        )
        image = self._images[src]
        dst, regions, both = self._between(
            choose,
            src,
            lambda other: other.format == image.format and self._has(other, "COLOR_ATTACHMENT"),
            Image(image.format, (1, 1, 1), layers=image.layers),
            lambda other, _: image_regions(self._caps, choose, image, other, count, resolves=True),
        )
        step: Step = kind(src, dst, regions, *both)
        return step

"""What a case's memory and images hold while the model runs it, and the ways to write to them.

Buffers are written through to their memory, so aliasing needs no special case.
"""

import copy
from collections.abc import Callable, Set
from functools import cached_property

import msgspec
from msgspec.structs import replace

from cts.case.contents import Run, memory_phase
from cts.case.data import ClearValue, Color, Rect, bits
from cts.case.program import Attachment, Case, RenderPass, Subpass
from cts.case.range_map import RangeMap
from cts.case.resources import Range, backing
from cts.case.step import BufferAccess
from cts.case.subresources import parts, view_format
from cts.case.texels import Raw
from cts.case.walk import Path, Site
from cts.reference.numeric import Allowed, Words, permitted
from cts.reference.numeric.bounds import Bounds
from cts.reference.numeric.shaders import after_fetch
from cts.spec.formats import FORMATS, Layout

NOTHING_WRITTEN = "nothing_written"


class Deviation(msgspec.Struct, frozen=True):
    """One step's departure from the specification, by its name in `deviations.DEVIATIONS`."""

    name: str
    path: Path
    # For a render pass, the one attachment that is loaded in this way. None is all of them.
    attachment: int | None = None


class Bytes(msgspec.Struct, frozen=True, gc=False):
    """What a range holds."""

    # The byte at address n is byte n of this run, whose size means nothing. None is undefined.
    run: Run | None
    # The step that wrote them. None for first contents.
    writer: Site | None = None
    # For the result of a query, whose run is None: the least that its four bytes may hold.
    least: int = 0
    # Which bits of the run are certain, counted as it is. None is all of them.
    known: Run | None = None
    # Some of the bytes lie between the rows that the step wrote, and are as they were.
    padded: bool = False

    def moved(self, distance: int, writer: Site | None) -> "Bytes":
        known = self.known and self.known.cut(-distance, 0)
        return Bytes(self.run and self.run.cut(-distance, 0), writer, self.least, known, self.padded)


class Paint(msgspec.Struct, frozen=True):
    """A value that a step writes, in the format of the view that it goes through."""

    writer: Site
    format: str
    layout: Layout
    words: Words
    # The result is read by a shader, which the specification gives a tolerance of its own.
    fetched: bool
    # For a value that a probe has read since: what each field may hold now, and the image that was written.
    carried: tuple[Allowed, ...] | None = None
    source: int | None = None

    @property
    def allowed(self) -> tuple[Allowed, ...]:
        if self.carried is None:
            return permitted(self.layout, self.words, self.fetched)
        return tuple(map(after_fetch, self.layout.fields, self.carried)) if self.fetched else self.carried

    @property
    def stored(self) -> tuple[Allowed, ...]:
        """What the image holds, however it is read."""
        return replace(self, fetched=False).allowed


class Written(msgspec.Struct, frozen=True, dict=True):
    """Texels that a step has taken from elsewhere, so that each has a value of its own."""

    writer: Site
    # What they must be, or how to work that out if it comes to be needed.
    bounds: Bounds | Callable[[], Bounds]
    # A key of `numeric.RULES`.
    rule: str
    # For people, such as "from image 0".
    origin: str
    should: Bounds | None = None
    # What a driver would write if it made one mistake, by the symptom. Only a name's first word counts.
    mistakes: dict[str, Callable[[], Bounds]] = {}
    # A quick test that only texels within all the bounds pass. Those that fail it may still be right.
    is_ideal: Callable[[Raw], bool] = lambda texels: False

    @cached_property
    def must(self) -> Bounds:
        return self.bounds() if callable(self.bounds) else self.bounds

    def loosened(self, change: Callable[[Bounds], Bounds]) -> "Written":
        return replace(self, bounds=lambda: change(self.must), should=self.should and change(self.should))


class Box(msgspec.Struct, frozen=True, gc=False):
    """Every sample of some texels of one part."""

    # None leaves them undefined, or else as `written` says.
    paint: Paint | None
    # Array layers, or slices of a 3D image.
    slices: range
    # None is the whole slice.
    rect: Rect | None = None
    written: Written | None = None

    @property
    def writer(self) -> Site | None:
        content = self.paint or self.written
        return content.writer if content else None

    @property
    def index(self) -> tuple[slice, ...]:
        return index_of(self.slices, self.rect)


def index_of(
    slices: range, rect: Rect | None, first: int = 0, within: Rect | None = None
) -> tuple[slice, ...]:
    """Picks these texels from the array of a part, or of the piece that starts at `first` and `within`."""
    if rect is None:
        return (slice(slices.start - first, slices.stop - first),)
    x, y = (rect.x - within.x, rect.y - within.y) if within else (rect.x, rect.y)
    return (
        slice(slices.start - first, slices.stop - first),
        slice(y, y + rect.height),
        slice(x, x + rect.width),
    )


class State:
    def __init__(
        self, case: Case, unbound_reads_zero: bool, deviations: Set[Deviation], sub_texel_bits: int
    ) -> None:
        self.case, self._deviations, self._unbound_reads_zero = case, deviations, unbound_reads_zero
        self.sub_texel_bits = sub_texel_bits
        # The first contents of the parts that have been read, by image and part.
        self.first: dict[tuple[int, int], Raw] = {}
        # The images that any render pass has, once that has been asked.
        self.attached: set[int] | None = None
        self.memories = [
            RangeMap(memory.size, Bytes(Run(0, None, memory_phase(case.seed, index))))
            for index, memory in enumerate(case.memories)
        ]
        self.boxes: list[list[list[Box]]] = []
        for index, image in enumerate(case.images):
            self.boxes.append([[] for _ in parts(image)])
            if image.reuses is not None or image.blank:
                self._forget(index)

    @property
    def departs(self) -> bool:
        return bool(self._deviations)

    def as_now(self, index: int, part: int) -> "State":
        """A state in which this one part stays as it is now."""
        kept = copy.copy(self)
        kept.boxes = [list(each) for each in self.boxes]
        kept.boxes[index][part] = list(self.boxes[index][part])
        return kept

    def deviates(self, name: str, site: Site, position: int | None = None) -> bool:
        return bool(self._deviations) and Deviation(name, site.path, position) in self._deviations

    def write(self, buffer: int | None, offset: int, size: int, content: Bytes, site: Site) -> None:
        """`content` counts its addresses from the start of the range. Unbound bytes are not written."""
        if buffer is None or (self._deviations and self.deviates(NOTHING_WRITTEN, site)):
            return
        for distance, memory, start, length in backing(self.case.buffers[buffer], offset, size):
            self.memories[memory].set(start, start + length, content.moved(start - distance, site))

    def pieces(self, buffer: int, offset: int, size: int) -> list[tuple[int, int, Bytes]]:
        """What a range holds, as distances into it, sizes and contents. Later pieces cover earlier ones."""
        source = self.case.buffers[buffer]
        unbound = [(0, size, Bytes(Run(0, b"\0") if self._unbound_reads_zero else None))]
        return unbound * (source.memory is None) + [
            (distance + first - start, last - first, content.moved(-first, None))
            for distance, memory, start, length in backing(source, offset, size)
            for first, last, content in self.memories[memory].get(start, start + length)
        ]

    def copy(self, src: BufferAccess, dst: BufferAccess, site: Site) -> None:
        for distance, length, content in (
            self.pieces(src.buffer, src.offset, src.size) if src.buffer is not None else ()
        ):
            self.write(dst.buffer, dst.offset + distance, length, content, site)

    def _forget(self, index: int) -> None:
        self.boxes[index] = [[Box(None, range(part.shape[0]))] for part in parts(self.case.images[index])]

    def use(self, index: int) -> None:
        """Writing to an image leaves those in the same memory undefined (resources-memory-aliasing)."""
        first = index if self.case.images[index].reuses is None else self.case.images[index].reuses
        for other, image in enumerate(self.case.images):
            if other != index and first in (other, image.reuses):
                self._forget(other)

    def paint_range(self, site: Site, index: int, where: Range, value: ClearValue | None) -> None:
        """Without a value, every aspect becomes undefined. A 3D image has one layer, which is all slices."""
        if value is not None and self.deviates(NOTHING_WRITTEN, site):
            return
        image = self.case.images[index]
        levels = where.levels(image.levels)
        for part, boxes in zip(parts(image), self.boxes[index], strict=True):
            if part.level in levels and (value is None or part.aspect in where.aspects):
                paint = None
                if value is not None:
                    paint = Paint(
                        site, image.format, part.layout, words_of(value, part.aspect), image.fetched
                    )
                boxes.append(
                    Box(paint, range(part.shape[0]) if image.type == "3D" else where.layers(image.layers))
                )

    def render(
        self,
        site: Site,
        position: int,
        aspect: str,
        value: ClearValue | None,
        first: int,
        count: int,
        rect: Rect,
    ) -> None:
        """A write by a command in a subpass."""
        block, index = site.context.render_pass, site.context.subpass_index
        assert block
        unpreserved = unpreserved_views(block, position, index)
        layers = [
            each for each in rendered_layers(block.subpasses[index], first, count) if each not in unpreserved
        ]
        self.paint_view(site, block.attachments[position], aspect, value, layers, rect)

    def paint_view(
        self,
        site: Site,
        view: Attachment,
        aspect: str,
        value: ClearValue | None,
        layers: list[range],
        rect: Rect,
    ) -> None:
        """Through an attachment's view, from whose base the layers count."""
        if value is not None and self.deviates(NOTHING_WRITTEN, site):
            return
        image = self.case.images[view.image]
        format = view_format(image, view)
        stored = aspect if view.plane is None else f"PLANE_{view.plane}"
        for number, part in enumerate(parts(image)):
            if (part.aspect, part.level) != (stored, view.level):
                continue
            paint = None
            if value is not None and (format == image.format or image.read_exactly):
                fetched = image.fetched and format == image.format
                paint = Paint(site, format, FORMATS[format].layout(aspect), words_of(value, aspect), fetched)
            whole = (rect.height, rect.width) == part.shape[1:3]
            for each in layers:
                slices = range(view.base_layer + each.start, view.base_layer + each.stop)
                self.boxes[view.image][number].append(Box(paint, slices, None if whole else rect))


def words_of(value: ClearValue, aspect: str) -> Words:
    color: Color = value.color
    if aspect in ("DEPTH", "STENCIL"):
        color = (value.depth if aspect == "DEPTH" else value.stencil, 0, 0, 0)
    return bits(color[0]), bits(color[1]), bits(color[2]), bits(color[3])


def rendered_layers(subpass: Subpass, first: int, count: int) -> list[range]:
    """With multiview, each view in the mask is a layer, and the range does not count."""
    if subpass.view_mask:
        return [range(view, view + 1) for view in range(32) if subpass.view_mask >> view & 1]
    return [range(first, first + count)]


def unpreserved_views(block: RenderPass, position: int, index: int) -> list[range]:
    """The views of this subpass that a later one lets go undefined before a still later one uses them.

    Each view counts as an attachment of its own (renderpass-attachment-contents), and a subpass that
    uses an attachment cannot also preserve the views that its mask leaves out.
    """
    if not block.subpasses[index].view_mask or position not in block.subpasses[index].used:
        return []
    skipped = lost = 0
    for later in block.subpasses[index + 1 :]:
        if position in later.used:
            lost, skipped = lost | skipped & later.view_mask, skipped | ~later.view_mask
    return [
        range(view, view + 1) for view in range(32) if (lost & block.subpasses[index].view_mask) >> view & 1
    ]

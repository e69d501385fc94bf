"""The model of image clears, attachment clears, load operations and probe draws."""

from collections.abc import Iterator, Set
from itertools import product

import msgspec

from cts.case import commands as c
from cts.case.data import Color, Rect, bits
from cts.case.program import Attachment, Case, RenderPass, Subpass
from cts.case.subresources import parts, view_format
from cts.case.walk import Site
from cts.reference.numeric import Allowed, Words, permitted
from cts.reference.results.deviations import NOTHING_WRITTEN, Deviation
from cts.spec.formats import FORMATS, Layout


class Paint(msgspec.Struct, frozen=True):
    """A value that a step writes, in the format of the view that it goes through."""

    writer: Site
    format: str
    layout: Layout
    words: Words
    # The result is read by a shader, which the specification gives some latitude of its own.
    fetched: bool

    @property
    def allowed(self) -> tuple[Allowed, ...]:
        return permitted(self.layout, self.words, self.fetched)


class Box(msgspec.Struct, frozen=True, gc=False):
    """Every sample of some texels of one part."""

    # None leaves them undefined.
    paint: Paint | None
    # Array layers, or slices of a 3D image.
    slices: range
    # None is the whole slice.
    rect: Rect | None = None


def _words(value: c.ClearValue, aspect: str) -> Words:
    color: Color = value.color
    if aspect in ("DEPTH", "STENCIL"):
        color = (value.depth if aspect == "DEPTH" else value.stencil, 0, 0, 0)
    return bits(color[0]), bits(color[1]), bits(color[2]), bits(color[3])


def _rendered_layers(subpass: Subpass, first: int, count: int) -> list[range]:
    """With multiview, each view in the mask is a layer, and the range does not count."""
    if subpass.view_mask:
        return [range(view, view + 1) for view in range(32) if subpass.view_mask >> view & 1]
    return [range(first, first + count)]


def _slot(subpass: Subpass, aspect: str, color: int = 0) -> int | None:
    if aspect == "COLOR":
        return subpass.colors[color] if color < len(subpass.colors) else None
    return subpass.depth if aspect == "DEPTH" else subpass.stencil


def _uses(subpass: Subpass, slot: int) -> bool:
    return slot in (*subpass.colors, subpass.depth, subpass.stencil)


def _lapsing(block: RenderPass, slot: int, index: int) -> list[range]:
    """The views of this subpass that a later one lets go undefined before a still later one uses them.

    Each view counts as an attachment of its own (renderpass-attachment-contents), and a subpass that
    uses an attachment cannot also preserve the views that its mask leaves out.
    """
    if not block.subpasses[index].view_mask or not _uses(block.subpasses[index], slot):
        return []
    skipped = lost = 0
    for later in block.subpasses[index + 1 :]:
        if _uses(later, slot):
            lost, skipped = lost | skipped & later.view_mask, skipped | ~later.view_mask
    return [
        range(view, view + 1) for view in range(32) if (lost & block.subpasses[index].view_mask) >> view & 1
    ]


class ImageModel:
    def __init__(self, case: Case, deviations: Set[Deviation]) -> None:
        self._images, self._deviations = case.images, deviations
        self.boxes: list[list[list[Box]]] = [[[] for _ in parts(image)] for image in case.images]
        for index, image in enumerate(case.images):
            if image.reuses is not None:
                self._forget(index)

    def apply(self, site: Site) -> None:
        step = site.step
        match step:
            case c.ClearColorImage():
                self._clear_ranges(site, step.image, step.ranges, c.ClearValue(color=step.color))
            case c.ClearDepthStencilImage():
                value = c.ClearValue(depth=step.depth, stencil=step.stencil)
                self._clear_ranges(site, step.image, step.ranges, value)
            case c.Transition():
                self._use(step.image)
                if step.discard:
                    for number, slices in self._selected(step.image, step.range, None):
                        self.boxes[step.image][number].append(Box(None, slices))
            case RenderPass():
                self._load(site, step)
            case c.ClearAttachments() if not site.context.discarded:
                self._clear_attachments(site, step)
            case c.Draw(reject=None) if not site.context.discarded:
                self._draw(site, step)

    def _deviates(self, name: str, site: Site, slot: int | None = None) -> bool:
        return bool(self._deviations) and Deviation(name, site.path, slot) in self._deviations

    def _forget(self, index: int) -> None:
        self.boxes[index] = [[Box(None, range(part.shape[0]))] for part in parts(self._images[index])]

    def _use(self, index: int) -> None:
        """Writing to an image leaves those in the same memory undefined (resources-memory-aliasing)."""
        first = index if self._images[index].reuses is None else self._images[index].reuses
        for other, image in enumerate(self._images):
            if other != index and first in (other, image.reuses):
                self._forget(other)

    def _selected(
        self, index: int, where: c.Range, aspects: tuple[str | int, ...] | None
    ) -> list[tuple[int, range]]:
        """The parts that a range touches, and their slices. A 3D image has one layer, which is all slices."""
        image = self._images[index]
        return [
            (number, range(part.shape[0]) if image.type == "3D" else where.layers(image.layers))
            for number, part in enumerate(parts(image))
            if part.level in where.levels(image.levels) and (aspects is None or part.aspect in aspects)
        ]

    def _clear_ranges(self, site: Site, index: int, ranges: tuple[c.Range, ...], value: c.ClearValue) -> None:
        self._use(index)
        image = self._images[index]
        for each in () if self._deviates(NOTHING_WRITTEN, site) else ranges:
            for number, slices in self._selected(index, each, each.aspects):
                part = parts(image)[number]
                paint = Paint(site, image.format, part.layout, _words(value, part.aspect), image.fetched)
                self.boxes[index][number].append(Box(paint, slices))

    def _load(self, site: Site, block: RenderPass) -> None:
        """Each layer or view is loaded by the first subpass that renders to it, so before any other write."""
        for slot, view in enumerate(block.attachments):
            self._use(view.image)
            count = (
                view.layer_count if self._deviates("every_view_layer_loaded", site, slot) else block.layers
            )
            operations = {"COLOR": view.load_op, "DEPTH": view.load_op, "STENCIL": view.stencil_load_op}
            for (aspect, operation), (index, subpass) in product(
                operations.items(), enumerate(block.subpasses)
            ):
                used = slot in (subpass.colors if aspect == "COLOR" else [_slot(subpass, aspect)])
                preserved = not used and any(_uses(each, slot) for each in block.subpasses[:index])
                if operation == "CLEAR" and (
                    used or (preserved and self._deviates("preserved_views_loaded", site, slot))
                ):
                    self._paint(
                        site, view, aspect, view.clear, _rendered_layers(subpass, 0, count), block.area
                    )
                elif operation == "DONT_CARE" and used:
                    self._paint(
                        site, view, aspect, None, _rendered_layers(subpass, 0, block.layers), block.area
                    )
            for aspect, index in product(operations, range(len(block.subpasses) - 2)):
                self._paint(site, view, aspect, None, _lapsing(block, slot, index), block.area)

    def _render(
        self, site: Site, slot: int, aspect: str, value: c.ClearValue, first: int, count: int, rect: Rect
    ) -> None:
        """A write by a command in a subpass."""
        block, index = site.context.render_pass, site.context.subpass_index
        assert block
        lapsing = _lapsing(block, slot, index)
        layers = [
            each for each in _rendered_layers(block.subpasses[index], first, count) if each not in lapsing
        ]
        self._paint(site, block.attachments[slot], aspect, value, layers, rect)

    def _clear_attachments(self, site: Site, clear: c.ClearAttachments) -> None:
        block, subpass = site.context.render_pass, site.context.subpass
        assert block and subpass
        for attachment in clear.attachments:
            for slot, aspect, value in self._targets(site, block, subpass, attachment):
                for each in clear.rects:
                    self._render(site, slot, aspect, value, each.base_layer, each.layer_count, each.rect)

    def _targets(
        self, site: Site, block: RenderPass, subpass: Subpass, clear: c.ClearAttachment
    ) -> Iterator[tuple[int, str, c.ClearValue]]:
        """An aspect that has no view is left alone."""
        for aspect in map(str, clear.aspects):
            other = "STENCIL" if aspect == "DEPTH" else "DEPTH"
            if (slot := _slot(subpass, aspect, clear.color_attachment)) is not None:
                yield slot, aspect, clear.value
            elif self._deviations and aspect != "COLOR" and (slot := _slot(subpass, other)) is not None:
                if aspect in FORMATS[self._images[block.attachments[slot].image].format].aspects:
                    if self._deviates("viewless_aspect_cleared", site):
                        yield slot, aspect, clear.value
                elif other not in clear.aspects and self._deviates("absent_aspect_zeroes_other", site):
                    yield slot, other, c.ClearValue()

    def _draw(self, site: Site, draw: c.Draw) -> None:
        block, subpass = site.context.render_pass, site.context.subpass
        assert block and subpass
        a, b = draw.viewport, draw.scissor
        left, top = max(a.x, b.x), max(a.y, b.y)
        right, bottom = min(a.x + a.width, b.x + b.width), min(a.y + a.height, b.y + b.height)
        if left >= right or top >= bottom:
            return
        value = c.ClearValue(draw.color or (0, 0, 0, 0), draw.depth or 0, draw.stencil or 0)
        for aspect, written in ("COLOR", draw.color), ("DEPTH", draw.depth), ("STENCIL", draw.stencil):
            if written is not None and (slot := _slot(subpass, aspect)) is not None:
                rect = Rect(left, top, right - left, bottom - top)
                self._render(site, slot, aspect, value, 0, 1, rect)

    def _paint(
        self,
        site: Site,
        view: Attachment,
        aspect: str,
        value: c.ClearValue | None,
        layers: list[range],
        rect: Rect,
    ) -> None:
        """Through an attachment's view, from whose base the layers count."""
        if value is not None and self._deviates(NOTHING_WRITTEN, site):
            return
        image = self._images[view.image]
        format = view_format(image, view)
        stored = aspect if view.plane is None else f"PLANE_{view.plane}"
        for number, part in enumerate(parts(image)):
            if (part.aspect, part.level) != (stored, view.level):
                continue
            paint = None
            # A shader that reads another format's bits need not keep them.
            if value is not None and not (image.fetched and format != image.format):
                paint = Paint(
                    site, format, FORMATS[format].layout(aspect), _words(value, aspect), image.fetched
                )
            whole = (rect.height, rect.width) == part.shape[1:3]
            for each in layers:
                slices = range(view.base_layer + each.start, view.base_layer + each.stop)
                self.boxes[view.image][number].append(Box(paint, slices, None if whole else rect))

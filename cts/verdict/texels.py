"""Decides which texels of one part of an image the model permits."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cts.case.contents import Contents, Run, flatten
from cts.case.program import Case
from cts.case.range_map import RangeMap
from cts.case.subresources import first_run, first_texels, parts
from cts.case.texels import Codes, Raw, from_shader, same_bytes, unpack
from cts.reference.numeric import contains_after_reloads, unchanged
from cts.reference.numeric.intervals import everything, holds
from cts.reference.reloads import reloads
from cts.reference.results import Box, Paint
from cts.reference.state import Written
from cts.verdict.memory import ObservedBytes

Mask = NDArray[np.bool_]
FIRST_CONTENTS = 0


class PartCheck:
    def __init__(self, case: Case, index: int, number: int, boxes: list[Box], contents: Contents) -> None:
        self.case, self.index, self.number, self.boxes = case, index, number, boxes
        self.image = case.images[index]
        self.part = parts(self.image)[number]
        self._contents = contents
        # By label.
        self._written: dict[int, Box] = {}

    def plainly_conforms(self) -> bool:
        """The usual result, in which each paint is one texel all over. False only means: look closer."""
        if self.boxes and all(box.written for box in self.boxes) and self._transfers_are_ideal():
            return True
        if all(box.rect is None for box in self.boxes) and not self.image.fetched:
            return self._slices_conform()
        got = self.got.view(f"V{self.part.layout.size}")[..., 0]
        wanted = self.seeded.view(got.dtype)[..., 0].copy()
        for label, paint in self.present():
            where = self.labels == label
            if paint is None:
                wanted[where] = got[where]
                continue
            wanted[where] = texel = got[np.unravel_index(where.argmax(), where.shape)][0]
            if not _is_best(paint, texel.tobytes()):
                return False
        return wanted.tobytes() == got.tobytes() and all(
            written.is_ideal(self.got[box.index])
            or ((written.should or written.must).holds(self.got[box.index]) | ~visible).all()
            for box, written, visible in self.transferred()
        )

    def _transfers_are_ideal(self) -> bool:
        got, wanted = self.got, None
        for box in self.boxes:
            assert box.written
            if box.written.is_ideal(texels := got[box.index]):
                pass
            elif box.written.must.exact:
                texels = box.written.must.low[0]
            else:
                return False
            if len(self.boxes) == 1 and texels.shape == got.shape:
                return same_bytes(texels, got)
            wanted = self.seeded.copy() if wanted is None else wanted
            wanted[box.index] = texels
        return wanted is not None and same_bytes(wanted, got)

    def _slices_conform(self) -> bool:
        observed, size = ObservedBytes(self._contents), self.part.size // self.part.shape[0]
        slices: RangeMap[Box | None] = RangeMap(self.part.shape[0], None)
        for each in self.boxes:
            slices.set(each.slices.start, each.slices.stop, each)
        for start, end, box in slices.items():
            if box is None:
                wanted = first_run(self.case.seed, self.index, self.image, self.number)
            elif paint := box.paint:
                texel = observed.read(start * size, start * size + paint.layout.size)
                if not _is_best(paint, texel):
                    return False
                wanted = Run(0, texel)
            else:
                continue
            if not observed.holds(start * size, end * size, wanted):
                return False
        return True

    @cached_property
    def got(self) -> Raw:
        data = flatten(self._contents)
        if self.image.fetched:
            return from_shader(self.part.layout, np.frombuffer(data, np.uint32).reshape(*self.part.shape, 4))
        return np.frombuffer(data, np.uint8).reshape(*self.part.shape, -1)

    @cached_property
    def seeded(self) -> Raw:
        return first_texels(self.case.seed, self.index, self.image, self.number)

    @cached_property
    def _labelled(self) -> tuple[NDArray[np.uint32], dict[int, Paint | None]]:
        labels = np.zeros(self.part.shape[:3], np.uint32)
        numbers: dict[object, int] = {}
        paints = {}
        for box in self.boxes:
            paint = box.paint
            key = paint and (paint.writer.path, paint.format, paint.words, paint.carried)
            label = numbers.setdefault(id(box) if box.written else key, len(numbers) + 1)
            paints[label], labels[box.index] = paint, label
            if box.written:
                self._written[label] = box
        return labels, paints

    @property
    def labels(self) -> NDArray[np.uint32]:
        """For each pixel, the number of the paint that it ends with, or FIRST_CONTENTS."""
        return self._labelled[0]

    def present(self) -> list[tuple[int, Paint | None]]:
        """The paints that have not been covered up. A label without one is undefined, or `transferred`."""
        labels, paints = self._labelled
        counts = np.bincount(labels.reshape(-1), minlength=len(paints) + 1)
        return [(label, paint) for label, paint in paints.items() if counts[label]]

    def transferred(self) -> list[tuple[Box, Written, Mask]]:
        """The boxes that have texels of their own, each with those that have not been covered up."""
        labels = self.labels
        return [
            (box, box.written, (labels[box.index] == label)[..., None])
            for label, box in self._written.items()
            if box.written
        ]

    @property
    def written_labels(self) -> list[int]:
        return [label for label in self._labelled[1] if label in self._written]

    def survived(self, best: bool = False) -> Mask:
        """For each sample and field, whether it still has its first contents. `best` counts each *should*."""
        layout, image = self.part.layout, self.image
        codes = unpack(layout, self.seeded), unpack(layout, self.got)
        return unchanged(
            layout, *codes, image.drawn, image.fetched, reloads(self.case, self.index, self.part), best
        )

    def holding(self, paint: Paint, codes: Codes) -> list[Mask]:
        """For each field, the samples that the paint permits. `codes` are the part's, in its layout."""
        later = reloads(self.case, self.index, self.part, paint.writer.path)
        return [
            contains_after_reloads(field, allowed.must, codes[..., position], later)
            for position, (field, allowed) in enumerate(zip(paint.layout.fields, paint.allowed, strict=True))
        ]

    def permitted(self) -> Mask:
        """For each sample, whether it breaks no *must*."""
        good: Mask = np.logical_and.reduce(self.survived(), axis=-1)
        for label, paint in self.present():
            where = self.labels == label
            good[where] = True
            if paint:
                good[where] = np.logical_and.reduce(self.holding(paint, unpack(paint.layout, self.got)))[
                    where
                ]
        for box, written, visible in self.transferred():
            good[box.index] &= written.must.holds(self.got[box.index]) | ~visible
        return good

    def kept(self) -> Mask:
        """The samples that hold what the model says. An undefined value explains nothing, so it is none."""
        vague = [
            label
            for label, each in self.present()
            if (_is_vague(each) if each else label not in self._written)
        ]
        return self.permitted() & ~np.isin(self.labels, vague)[..., None]


def _is_vague(paint: Paint) -> bool:
    """Whether a field may hold any code, so that finding one there does not show that the paint is."""
    return any(
        allowed.must == everything(field)
        for field, allowed in zip(paint.layout.fields, paint.allowed, strict=True)
    )


def _is_best(paint: Paint, texel: bytes) -> bool:
    """Whether the texel breaks neither a *must* nor a *should*."""
    value = int.from_bytes(texel, "little")
    answers = zip(paint.layout.fields, paint.allowed, strict=True)
    return all(holds(allowed.should, value >> field.offset & field.mask) for field, allowed in answers)


def first_of(mask: Mask) -> tuple[int, ...]:
    return tuple(int(each) for each in np.unravel_index(mask.argmax(), mask.shape))


def point(at: tuple[int, ...]) -> str:
    return f"  ({at[2]}, {at[1]})"


def bounds_line(check: PartCheck, mask: Mask) -> str:
    def span(axis: int) -> str:
        hit = np.flatnonzero(mask.any(axis=tuple(other for other in range(4) if other != axis)))
        return f"{hit[0]}-{hit[-1]}" if hit[0] != hit[-1] else str(hit[0])

    layer = f"layer 0, slice {span(0)}" if check.image.type == "3D" else f"layer {span(0)}"
    path = ", read by a shader" * check.image.fetched + ", read by the host" * check.image.mapped
    return (
        f"image {check.index}, {check.part.aspect}, mip {check.part.level}, {layer}, sample {span(3)}: "
        f"x {span(2)}, y {span(1)} ({int(mask.sum())} wrong{path})"
    )

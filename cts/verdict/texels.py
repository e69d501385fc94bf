"""Decides which texels of one part of an image the model permits."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cts.case.contents import Contents, Run, flatten
from cts.case.program import Case
from cts.case.range_map import RangeMap
from cts.case.subresources import first_run, first_texels, parts
from cts.case.texels import Codes, Raw, from_shader, unpack
from cts.reference.numeric import contains_after_reloads, unchanged
from cts.reference.numeric.intervals import holds
from cts.reference.reloads import reloads
from cts.reference.results import Box, Paint
from cts.verdict.memory import ObservedBytes

Mask = NDArray[np.bool_]
FIRST_CONTENTS = 0


class PartCheck:
    def __init__(self, case: Case, index: int, number: int, boxes: list[Box], contents: Contents) -> None:
        self.case, self.index, self.number, self.boxes = case, index, number, boxes
        self.image = case.images[index]
        self.part = parts(self.image)[number]
        self._contents = contents

    def plainly_conforms(self) -> bool:
        """The usual result, in which each paint is one texel all over. False only means: look closer."""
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
        return wanted.tobytes() == got.tobytes()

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
            paint, rect = box.paint, box.rect
            label = numbers.setdefault(
                paint and (paint.writer.path, paint.format, paint.words, paint.carried), len(numbers) + 1
            )
            paints[label] = paint
            covered = labels[box.slices.start : box.slices.stop]
            (
                covered[:, rect.y : rect.y + rect.height, rect.x : rect.x + rect.width] if rect else covered
            ).fill(label)
        return labels, paints

    @property
    def labels(self) -> NDArray[np.uint32]:
        """For each pixel, the number of the paint that it ends with, or FIRST_CONTENTS."""
        return self._labelled[0]

    def present(self) -> list[tuple[int, Paint | None]]:
        """The paints that have not been covered up."""
        labels, paints = self._labelled
        counts = np.bincount(labels.reshape(-1), minlength=len(paints) + 1)
        return [(label, paint) for label, paint in paints.items() if counts[label]]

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
        return good


def _is_best(paint: Paint, texel: bytes) -> bool:
    """Whether the texel breaks neither a *must* nor a *should*."""
    value = int.from_bytes(texel, "little")
    answers = zip(paint.layout.fields, paint.allowed, strict=True)
    return all(holds(allowed.should, value >> field.offset & field.mask) for field, allowed in answers)

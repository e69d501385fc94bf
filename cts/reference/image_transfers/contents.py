"""Reads and writes many texels of the model's images and buffers at once."""

from operator import itemgetter

import numpy as np
from numpy.lib.stride_tricks import as_strided

from cts.case.contents import Run
from cts.case.data import Rect
from cts.case.regions import Window
from cts.case.subresources import first_texels, parts
from cts.case.texels import Raw
from cts.case.walk import Path, Site
from cts.reference.image_transfers.wrong_values import WRONG_VALUES
from cts.reference.numeric.bounds import Bounds
from cts.reference.numeric.shaders import Counts
from cts.reference.reloads import attached_images, reloads
from cts.reference.state import NOTHING_WRITTEN, Box, Bytes, State, Written, index_of
from cts.spec.formats import Layout


def _attached(state: State, index: int) -> bool:
    if state.attached is None:
        state.attached = attached_images(state.case)
    return index in state.attached


def _reloads(state: State, index: int, window: Window, after: Path = ()) -> Counts:
    counts = reloads(state.case, index, parts(state.case.images[index])[window.part], after)
    return counts if isinstance(counts, int) else counts[index_of(window.slices, window.rect)]


def read_texels(state: State, index: int, window: Window) -> Bounds:
    """What the texels may hold now, as one choice."""
    image = state.case.images[index]
    layout = parts(image)[window.part].layout
    if (index, window.part) not in state.first:
        state.first[index, window.part] = first_texels(state.case.seed, index, image, window.part)
    found = Bounds.exactly(layout, state.first[index, window.part][index_of(window.slices, window.rect)])
    found = found.converted(1.0, int(image.drawn))
    low = high = None
    for box in state.boxes[index][window.part]:
        whole = box.rect or Rect(0, 0, 1 << 31, 1 << 31)
        slices = range(max(box.slices.start, window.slices.start), min(box.slices.stop, window.slices.stop))
        if not slices or not (shared := whole.overlap(window.rect)):
            continue
        if low is None or high is None:
            low, high = found.low.copy(), found.high.copy()
        if box.written:
            inside = index_of(slices, shared, box.slices.start, whole)
            newer = box.written.must.each(itemgetter((slice(None), *inside))).merged()
        else:
            newer = Bounds.uniform(*((box.paint.layout, box.paint.stored) if box.paint else (layout, None)))
            for name, change in WRONG_VALUES.items():
                newer = change(newer) if box.paint and state.deviates(name, box.paint.writer) else newer
        newer, where = newer.seen_as(layout), index_of(slices, shared, window.slices.start, window.rect)
        low[:, *where], high[:, *where] = newer.low, newer.high
    if low is not None and high is not None:
        found = Bounds(layout, low, low if np.array_equal(low, high) else high)
    return found.converted(1.0, _reloads(state, index, window)) if _attached(state, index) else found


def write_texels(state: State, index: int, window: Window, written: Written) -> None:
    if state.deviates(NOTHING_WRITTEN, written.writer):
        return
    image, attached = state.case.images[index], _attached(state, index)
    if attached or image.fetched:
        counts = _reloads(state, index, window, written.writer.path)
        written = written.loosened(
            lambda each: each.rendered().converted(1.0, counts).converted(0.5, image.fetched)
        )
    state.boxes[index][window.part].append(Box(None, window.slices, window.rect, written))


def _bytes(state: State, buffer: int, offset: int, size: int) -> tuple[Raw, Raw | None]:
    """A range of a buffer, and which of its bits are certain. None stands for all."""
    data, known = np.zeros(size, np.uint8), None
    for start, length, content in state.pieces(buffer, offset, size):
        if content.run:
            data[start : start + length] = np.frombuffer(content.run.cut(0, length).to_bytes(), np.uint8)
        if certain := content.known if content.run else Run(0, b"\0"):
            known = np.full(size, 0xFF, np.uint8) if known is None else known
            known[start : start + length] = np.frombuffer(certain.cut(0, length).to_bytes(), np.uint8)
        elif known is not None:
            known[start : start + length] = 0xFF
    return data, known


def _rows(data: Raw, shape: tuple[int, int, int], strides: tuple[int, int, int]) -> Raw:
    return as_strided(data, (*shape, 1, strides[2]), (*strides, 0, 1))


def read_rows(
    state: State,
    buffer: int,
    span: range,
    layout: Layout,
    shape: tuple[int, int, int],
    strides: tuple[int, int, int],
) -> Bounds:
    data, known = _bytes(state, buffer, span.start, len(span))
    return Bounds.of_bits(
        layout, _rows(data, shape, strides), None if known is None else _rows(known, shape, strides)
    )


def write_rows(
    state: State, buffer: int, span: range, bounds: Bounds, strides: tuple[int, int, int], site: Site
) -> None:
    """The padding between the rows stays as it is."""
    texels, certain = bounds.bits()
    slices, rows, columns = texels.shape[:3]
    if texels.size == len(span) and certain is None:
        state.write(buffer, span.start, len(span), Bytes(Run(0, texels.tobytes()), site), site)
        return
    data, known = _bytes(state, buffer, span.start, len(span))
    _rows(data, (slices, rows, columns), strides)[...] = texels
    if certain is not None or known is not None:
        known = np.full(len(span), 0xFF, np.uint8) if known is None else known
        _rows(known, (slices, rows, columns), strides)[...] = 0xFF if certain is None else certain
    mask = None if known is None else Run(0, known.tobytes())
    state.write(
        buffer,
        span.start,
        len(span),
        Bytes(Run(0, data.tobytes()), site, 0, mask, texels.size < len(span)),
        site,
    )

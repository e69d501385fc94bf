"""Draws what a part of an image should hold, what it holds, and where the two differ."""

import io

import numpy as np

from cts.case.texels import ELEMENT, FLOATS, Raw, pack, to_shader, unpack
from cts.spec.formats import Layout
from cts.verdict.texels import Mask, PartCheck

_MOST_SLICES = 6
_WIDTH, _HEIGHT = 480, 240
_UNDEFINED, _GAP = (128, 128, 128), 255
_RIGHT, _WRONG = (32, 32, 32), (255, 210, 0)


def pictures(check: PartCheck, wrong: Mask) -> dict[str, bytes]:
    """PNGs of the first wrong sample, with some layers or slices side by side."""
    first, _, _, sample = np.unravel_index(wrong.argmax(), wrong.shape)
    start = max(min(int(first) - 1, len(wrong) - _MOST_SLICES), 0)
    shown = np.s_[start : start + _MOST_SLICES, :, :, int(sample)]
    layout, labels, actual = check.part.layout, check.labels[shown[:3]], check.got[shown]

    expected, undefined = check.seeded[shown].copy(), np.zeros(labels.shape, np.bool_)
    for label, paint in check.present():
        if paint is None:
            undefined |= labels == label
        else:
            codes = np.array([allowed.should[0][0] for allowed in paint.allowed], np.uint64)
            expected[labels == label] = pack(paint.layout, codes[None])[0]
    whole = check.got.copy()
    for box, written, visible in check.transferred():
        # Where there is a choice, a right texel is shown as it is.
        bounds = written.should or written.must
        replaced = visible & ~bounds.holds(whole[box.index])
        whole[box.index][replaced] = bounds.low[0][replaced]
    own = np.isin(labels, check.written_labels)
    expected[own], undefined[own] = whole[shown][own], False
    colors = _colors(layout, expected)
    colors[undefined] = _UNDEFINED
    difference = np.where(wrong[shown][..., None], _WRONG, _RIGHT).astype(np.uint8)
    return {"expected": _png(colors), "actual": _png(_colors(layout, actual)), "difference": _png(difference)}


def _colors(layout: Layout, texels: Raw) -> Raw:
    """Floats from 0 to 1, and any other field's codes, become 0 to 255. One field alone is grey."""
    first = layout.fields[0]
    if first.numeric in FLOATS and first.bits <= 32:
        values = np.nan_to_num(to_shader(layout, texels).view(np.float32)).clip(0, 1)
    else:
        codes, values = unpack(layout, texels), np.zeros((*texels.shape[:-1], 4), np.float32)
        for position, field in enumerate(layout.fields):
            values[..., ELEMENT[field.name]] = codes[..., position] / field.mask
    channels = [ELEMENT[first.name]] * 3 if len(layout.fields) == 1 and first.name != "RGB" else [0, 1, 2]
    colors: Raw = (values[..., channels] * 255).round().astype(np.uint8)
    return colors


def _png(slices: Raw) -> bytes:
    from PIL import Image

    count, height, width, _ = slices.shape
    scale = min(_WIDTH / (count * width), _HEIGHT / height, 48)
    scale = int(scale) or scale
    size = max(round(width * scale), 1), max(round(height * scale), 8)
    sheet = Image.new("RGB", (count * (size[0] + 4) - 4, size[1]), (_GAP,) * 3)
    for index, pixels in enumerate(slices):
        # Shrinking averages, so that one wrong texel of a large image still leaves a trace.
        method = Image.Resampling.NEAREST if scale >= 1 else Image.Resampling.BOX
        sheet.paste(Image.fromarray(pixels).resize(size, method), (index * (size[0] + 4), 0))
    stream = io.BytesIO()
    sheet.save(stream, "PNG")
    return stream.getvalue()

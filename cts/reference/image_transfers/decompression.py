"""What the texels of BC1 to BC5 blocks may be, for a blit that reads them."""

import numpy as np
from numpy.typing import NDArray

from cts.case.texels import Raw, Reals
from cts.reference.numeric.bounds import Bounds
from cts.spec.formats import FORMATS

_PLAIN = {"BC1": "R8G8B8A8", "BC2": "R8G8B8A8", "BC3": "R8G8B8A8", "BC4": "R8", "BC5": "R8G8"}
# Decoders approximate the weights of a block's two end points. This share of their distance covers that.
_WEIGHT_ERROR = 0.04
# The code of 1 in a signed byte.
_TOP = 127

# A block's texels by row and column, in 8-bit codes, and how far off each may be.
_Decoded = tuple[Reals, Reals]


def can_decompress(format: str) -> bool:
    return format[:3] in _PLAIN


def _numbers(data: Raw, bits: int) -> NDArray[np.int64]:
    """The little-endian numbers of this width that the last axis holds."""
    single = np.unpackbits(data, axis=-1, bitorder="little").reshape(*data.shape[:-1], -1, bits)
    return np.asarray(single @ (1 << np.arange(bits)))


def _between(first: Reals, second: Reals, weights: Reals) -> _Decoded:
    inner = (weights > 0) & (weights < 1)
    return first + (second - first) * weights, 1 + inner * (1 + np.abs(second - first) * _WEIGHT_ERROR)


def _colors(data: Raw, format: str) -> list[_Decoded]:
    """Red, green and blue, and the alpha that BC1 has."""
    ends, picks = _numbers(data[..., :4], 16), _numbers(data[..., 4:], 2)
    three = (ends[..., :1] <= ends[..., 1:]) & format.startswith("BC1")
    weights = np.where(three, np.array([0, 1, 1 / 2, 0])[picks], np.array([0, 1, 1 / 3, 2 / 3])[picks])
    shown, found = ~(three & (picks == 3)), []
    for shift, top in (11, 31), (5, 63), (0, 31):
        values = (ends >> shift & top) * (255 / top)
        value, error = _between(values[..., :1], values[..., 1:], weights)
        found.append((value * shown, error * shown))
    return [*found, (255.0 * (shown | ("RGBA" not in format)), np.zeros(picks.shape))]


def _channel(data: Raw, signed: bool = False) -> _Decoded:
    ends, picks = data[..., :2].view(np.int8 if signed else np.uint8), _numbers(data[..., 2:], 3)
    least, most = (-_TOP, _TOP) if signed else (0, 255)
    eight = ends[..., :1] > ends[..., 1:]
    first, second = (np.maximum(ends[..., at : at + 1], least).astype(np.float64) for at in (0, 1))
    value, error = _between(first, second, np.where(picks < 2, picks, (picks - 1) / np.where(eight, 7, 5)))
    fixed = ~eight & (picks > 5)
    # With -127 and -128, the two codes of -1, either of the block's modes may apply.
    error = np.where(fixed, 0, error) + 255 * (eight & (first == second))
    return np.where(fixed, np.where(picks == 6, least, most), value), error


def decompressed(format: str, blocks: Bounds) -> Bounds:
    """In an 8-bit format, with four times the rows and columns. A block that is in doubt gives anything."""
    data, known = blocks.bits()
    data, kind, signed = np.ascontiguousarray(data[..., 0, :]), format[:3], "SNORM" in format
    if kind in ("BC4", "BC5"):
        channels = [_channel(data[..., at : at + 8], signed) for at in range(0, data.shape[-1], 8)]
    else:
        channels = _colors(data[..., -8:], format)
    if kind == "BC2":
        channels[3] = _numbers(data[..., :8], 4).astype(np.float64) * 17, channels[3][1]
    elif kind == "BC3":
        channels[3] = _channel(data[..., :8])
    values, errors = (np.stack(each, axis=-1) for each in zip(*channels, strict=True))
    if known is not None:
        errors = errors + 255 * (known != 0xFF).any(axis=-1, keepdims=True)
    # -1 has two codes.
    errors = errors + (values == -_TOP)
    slices, rows, columns = data.shape[:3]
    low, high = (
        (np.clip(each, *((-_TOP - 1, _TOP) if signed else (0, 255))).astype(np.int64) & 0xFF)
        .reshape(slices, rows, columns, 4, 4, -1)
        .swapaxes(2, 3)
        .reshape(1, slices, rows * 4, columns * 4, 1, -1)
        .astype(np.uint64)
        for each in (np.floor(values - errors), np.ceil(values + errors))
    )
    return Bounds.of_codes(FORMATS[f"{_PLAIN[kind]}_{format.split('_')[-2]}"].layout("COLOR"), low, high)

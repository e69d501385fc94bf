"""Texels as bytes, as one code per field, and as the words that shaders write and read.

This is encoding only. What a clear may write is in `cts.reference.numeric`.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from cts.spec.formats import Field, Layout

Raw = NDArray[np.uint8]
Codes = NDArray[np.uint64]
ShaderWords = NDArray[np.uint32]
Reals = NDArray[np.float64]

#: Which element of a clear value, or of a shader's vector, each field takes. A8 has only element 3.
ELEMENT = {"R": 0, "G": 1, "B": 2, "A": 3, "D": 0, "S": 0, "W0": 0, "W1": 1, "W2": 2, "W3": 3}
SIGNED = ("SNORM", "SSCALED", "SINT")
NORMALIZED = ("UNORM", "SNORM", "SRGB")
FLOATS = ("UFLOAT", "SFLOAT")
#: Exponent and mantissa bits, by the width of the field.
FLOAT_BITS = {10: (5, 5), 11: (5, 6), 16: (5, 10), 32: (8, 23), 64: (11, 52)}
#: An E5B9G9R9 component is its 9-bit mantissa times 2 ** (exponent - SHARED_BIAS).
SHARED_BIAS = 24
SHARED_LARGEST = 511.0 * 2 ** (31 - SHARED_BIAS)

# How far outside its range a fetched normalized value may be and still count as the end of the range.
_RANGE_SLACK = 1e-5


def scale(field: Field) -> int:
    """The largest positive integer of a field: in a normalized one, the code of 1.0."""
    return field.mask >> 1 if field.numeric in SIGNED else field.mask


def signed(field: Field, code: int) -> int:
    """A code as an integer, negative if the field is two's complement and the top bit is set."""
    return code - (1 << field.bits) if code > scale(field) else code


def signed_codes(field: Field, codes: Codes) -> NDArray[np.int64]:
    """`signed` for an array of a field of up to 32 bits."""
    integers = codes.astype(np.int64)
    return np.where(integers > scale(field), integers - (1 << field.bits), integers)


@cache
def _word(field: Field) -> tuple[str, int, int]:
    """The narrowest aligned word that holds a field: its type, its index in the texel, the field's shift."""
    bits = next(bits for bits in (8, 16, 32, 64) if field.offset % bits + field.bits <= bits)
    return f"<u{bits // 8}", *divmod(field.offset, bits)


@cache
def _one_word_each(layout: Layout) -> str | None:
    """The type of the fields, if they are whole words of one type that fill the texel in their order."""
    bits = 8 * layout.size // len(layout.fields)
    regular = all((each.offset, each.bits) == (at * bits, bits) for at, each in enumerate(layout.fields))
    return f"<u{bits // 8}" if regular and bits in (8, 16, 32, 64) else None


def unpack(layout: Layout, raw: Raw) -> Codes:
    """uint8[..., size] to uint64[..., fields]."""
    raw = np.ascontiguousarray(raw)
    if word := _one_word_each(layout):
        return raw.view(word).astype(np.uint64)
    codes = np.empty((*raw.shape[:-1], len(layout.fields)), np.uint64)
    for position, field in enumerate(layout.fields):
        dtype, index, shift = _word(field)
        words = raw.view(dtype)[..., index]
        codes[..., position] = words if field.bits == 8 * words.itemsize else words >> shift & field.mask
    return codes


def pack(layout: Layout, codes: Codes) -> Raw:
    """uint64[..., fields] to uint8[..., size], with zero padding."""
    if word := _one_word_each(layout):
        return codes.astype(word, order="C").view(np.uint8)
    raw = np.zeros((*codes.shape[:-1], layout.size), np.uint8)
    for position, field in enumerate(layout.fields):
        dtype, index, shift = _word(field)
        raw.view(dtype)[..., index] |= ((codes[..., position] & field.mask) << shift).astype(dtype)
    return raw


def same_bytes(one: Raw, other: Raw) -> bool:
    """They have one shape. Numpy compares long words several times as fast as bytes."""
    word = np.uint8 if one.size % 8 else np.uint64
    return np.array_equal(one.ravel().view(word), other.ravel().view(word))


def decode(field: Field, code: int) -> float | int | tuple[float, ...]:
    """What a code stands for, comparable with a clear value: linear for sRGB, (R, G, B) for E5B9G9R9."""
    code = int(code)
    if field.name == "RGB":
        return tuple(math.ldexp(code >> shift & 511, (code >> 27) - SHARED_BIAS) for shift in (0, 9, 18))
    if field.numeric in ("UINT", "SINT"):
        return signed(field, code)
    return float(to_reals(field, np.array([code], np.uint64))[0])


@cache
def sanitize_masks(layout: Layout, signed_alpha: bool = False, edges: bool = False) -> tuple[bytes, bytes]:
    """`sanitize` as data: each texel becomes (texel & keep) | force."""
    keep = force = 0
    for field in layout.fields:
        zeros, ones = _fixed_bits(field, signed_alpha)
        if edges:
            # Only a depth must stay in range: positive, and with an even exponent below that of 1.
            zeros, ones = 0xC0800000 * (field.name == "D" and field.numeric == "SFLOAT"), 0
        keep |= (field.mask & ~zeros) << field.offset
        force |= ones << field.offset
    return keep.to_bytes(layout.size, "little"), force.to_bytes(layout.size, "little")


def _fixed_bits(field: Field, signed_alpha: bool) -> tuple[int, int]:
    """The bits of a field that first contents have clear, and those that they have set."""
    if field.name == "RGB":
        return 0, 1 << 8  # With the top bit of a mantissa set, no smaller exponent gives the same colour.
    if field.numeric == "SNORM" and field.bits == 2 and not signed_alpha:
        return 3, 0
    if field.numeric == "SNORM":
        return 0, 1  # The second code for -1 is even.
    if field.numeric not in FLOATS:
        return 0, 0
    exponent, mantissa = FLOAT_BITS[field.bits]
    if exponent == 5:
        return 0b01 << mantissa, 0b10 << mantissa  # Exponent xxx10: neither subnormal nor infinite.
    # Exponent 01..1xxxxx, from 2^-31 to 2, since nothing outside shaders has to reach beyond 2^32.
    top = 1 << exponent - 1
    zeros, ones = top << mantissa, top - 32 << mantissa
    if field.name == "D":
        zeros |= 1 << field.bits - 1 | 1 << mantissa  # Positive, and an even exponent keeps it below 1.
    return zeros, ones


def sanitize(layout: Layout, raw: Raw, signed_alpha: bool = False, edges: bool = False) -> Raw:
    """Turns any bytes into texels that copies, attachment loads and stores, and shader reads all preserve."""
    keep, force = sanitize_masks(layout, signed_alpha, edges)
    if keep == b"\xff" * layout.size and not any(force):
        return raw
    # Whole-array masks: broadcasting one texel's would run numpy's inner loop a few bytes at a time.
    count = raw.size // layout.size
    sanitized = raw & np.frombuffer(keep * count, np.uint8).reshape(raw.shape)
    sanitized |= np.frombuffer(force * count, np.uint8).reshape(raw.shape)
    return sanitized


def to_shader(layout: Layout, raw: Raw) -> ShaderWords:
    """uint32[..., 4]: what a fragment shader outputs to write these texels. Unused elements are 0."""
    _require_32_bits(layout)
    codes = unpack(layout, raw)
    words = np.zeros((*raw.shape[:-1], 4), np.uint32)
    for position, field in enumerate(layout.fields):
        column = codes[..., position]
        if field.name == "RGB":
            mantissas = column[..., None] >> np.array([0, 9, 18], np.uint64) & 511
            exponents = (column[..., None] >> 27).astype(np.int32) - SHARED_BIAS
            words[..., :3] = np.ldexp(mantissas.astype(np.float32), exponents).view(np.uint32)
        elif layout.sampled != "float":
            words[..., ELEMENT[field.name]] = signed_codes(field, column).astype(np.uint32)
        elif field.bits == 32:
            words[..., ELEMENT[field.name]] = column
        else:
            with np.errstate(invalid="ignore"):  # a signalling NaN
                words[..., ELEMENT[field.name]] = to_reals(field, column).astype(np.float32).view(np.uint32)
    return words


def from_shader(layout: Layout, words: ShaderWords) -> Raw:
    """The texels nearest to what texelFetch returned. Elements that the format lacks are ignored.

    A value that no texel can hold, such as a fast-clear colour that was never clamped, is not clamped here
    either, as that would hide it. It becomes a code far from the one that clamping or casting gives.
    """
    _require_32_bits(layout)
    codes = np.empty((*words.shape[:-1], len(layout.fields)), np.uint64)
    with np.errstate(invalid="ignore", over="ignore"):
        for position, field in enumerate(layout.fields):
            if field.name == "RGB":
                codes[..., position] = _nearest_shared(words[..., :3].view(np.float32).astype(np.float64))
                continue
            column = words[..., ELEMENT[field.name]]
            if field.bits == 32:
                codes[..., position] = column
            elif layout.sampled != "float":
                codes[..., position] = _nearest_integer(field, column)
            elif field.numeric in FLOATS:
                codes[..., position] = _nearest_small_float(field, column.view(np.float32))
            else:
                codes[..., position] = _nearest_fixed(field, column.view(np.float32).astype(np.float64))
    return pack(layout, codes)


def _require_32_bits(layout: Layout) -> None:
    if layout.fields[0].bits > 32:
        raise ValueError("64-bit components do not pass through 32-bit shader words")


def to_reals(field: Field, codes: Codes) -> Reals:
    if field.numeric in FLOATS:
        if field.bits < 16:  # The unsigned floats are half floats with no sign and a shorter mantissa.
            codes = np.left_shift(codes, np.uint64(15 - field.bits))
        size = max(field.bits // 8, 2)
        with np.errstate(invalid="ignore"):
            return np.asarray(codes).astype(f"u{size}").view(f"f{size}").astype(np.float64)
    values = signed_codes(field, codes).astype(np.float64)
    if field.numeric not in NORMALIZED:
        return values
    values = np.maximum(values / scale(field), -1.0)
    if field.numeric == "SRGB":
        return np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)
    return values


def _nearest_integer(field: Field, words: ShaderWords) -> Codes:
    low_bits = (words & field.mask).astype(np.uint64)
    fits = signed_codes(field, low_bits).astype(np.uint32) == words
    return np.where(fits, low_bits, low_bits ^ field.mask // 3)


def _nearest_small_float(field: Field, values: NDArray[np.float32]) -> Codes:
    """Overflow, and a negative value in an unsigned float, become NaN."""
    exponent, mantissa = FLOAT_BITS[field.bits]
    infinity = (1 << exponent) - 1 << mantissa
    halves = values.astype(np.float16).view(np.uint16).astype(np.uint64)
    dropped = 10 - mantissa
    magnitudes = (halves & 0x7FFF) + (1 << dropped >> 1) >> dropped
    impossible = np.isnan(values) | (np.isfinite(values) & (magnitudes >= infinity))
    if field.numeric == "UFLOAT":
        return np.where(impossible | (values < 0), np.uint64(field.mask), magnitudes)
    return np.where(impossible, np.uint64(field.mask), halves)


def _nearest_fixed(field: Field, values: Reals) -> Codes:
    """Out of range becomes 0101... (above) or 1010... (below, NaN); in SNORM, the code no read gives."""
    top = scale(field)
    normalized = field.numeric in NORMALIZED
    highest = 1 if normalized else top
    lowest = {"SNORM": -1, "SSCALED": -top - 1}.get(field.numeric, 0)
    above = values > highest + _RANGE_SLACK
    below = ~(values >= lowest - _RANGE_SLACK)
    values = np.clip(np.nan_to_num(values), lowest, highest)
    if field.numeric == "SRGB":
        values = np.where(values <= 0.0031308, values * 12.92, 1.055 * values ** (1 / 2.4) - 0.055)
    codes = np.rint(values * top if normalized else values).astype(np.int64) & field.mask
    if field.numeric == "SNORM":
        return np.where(above | below, top + 1, codes).astype(np.uint64)
    return np.select([above, below], [field.mask // 3, field.mask - field.mask // 3], codes).astype(np.uint64)


def _nearest_shared(colors: Reals) -> Codes:
    """An impossible colour becomes a code with a wastefully large exponent, which no possible one does."""
    possible = ((colors >= 0) & (colors <= SHARED_LARGEST)).all(axis=-1)
    colors = np.where(possible[..., None], colors, 0)
    largest = np.maximum(colors.max(axis=-1), 2.0**-SHARED_BIAS)
    # The factor moves a mantissa that would round to 512 up to the next exponent.
    exponents = np.maximum(np.frexp(largest * (512 / 511.5))[1] + SHARED_BIAS - 9, 0)
    mantissas = np.rint(np.ldexp(colors, SHARED_BIAS - exponents[..., None])).astype(np.int64)
    codes = (mantissas << np.array([0, 9, 18])).sum(axis=-1) | exponents.astype(np.int64) << 27
    return np.where(possible, codes, 31 << 27 | 0x55 << 18 | 0x55 << 9 | 0x55).astype(np.uint64)

"""From the bounds of texels to bounds on their values, and back. NaN stands for any value."""

from functools import cache

import msgspec
import numpy as np

from cts.case.texels import (
    ELEMENT,
    FLOAT_BITS,
    FLOATS,
    NORMALIZED,
    SHARED_BIAS,
    SHARED_LARGEST,
    Codes,
    Reals,
    scale,
    to_reals,
)
from cts.reference.numeric.bounds import Bounds, Mask, alike_fields, code_at, shared_values
from cts.reference.numeric.fixed import PRECISION, SRGB_ERROR, integer_range
from cts.reference.numeric.floats import encoding
from cts.spec.formats import Field, Layout
from cts.spec.registry import Component

# Outside shaders, floating point need not reach further (fundamentals-floating-point).
_LARGEST = 2.0**32
# Keeps the model's own rounding from adding a code. It is relative, since a tiny value is not 0.
_NOISE = 1e-12


class Reading(msgspec.Struct, frozen=True):
    """How codes become values."""

    # Unless it does, sRGB is taken for UNORM, which is a mistake.
    decodes: bool = True
    # A narrow field may go to the nearest 8 bits first, as samplers have it.
    widens: bool = True
    # A 10- or 12-bit component is read as 16 bits together with its padding, which is a mistake.
    pads: bool = False
    # Unless it does, the lowest SNORM code gives less than -1, which is a mistake.
    clamps: bool = True


USUAL = Reading()


def is_narrow(field: Field | Component) -> bool:
    """Whether its values have no exact code in 8 bits."""
    return field.numeric == "UNORM" and 4 < field.bits < 8


def widened(values: Reals, side: int) -> Reals:
    """By the error of one operation, down for a `side` of -1 and up for 1. It spares 0, 1 and -1."""
    size = np.abs(values)
    return values + np.where(size == 1, 0, size * (side * PRECISION))


def flushable(size: Reals, terms: int) -> Reals:
    """What a sum in single precision loses if each of its terms is subnormal and flushed."""
    return np.minimum(size, terms / 2.0**126)


def steps(layout: Layout, size: Reals, decodes: bool) -> Reals:
    """For each (R, G, B, A) of this `size`, the distance between two codes.

    For floats it includes the least normal value, since a step of a calculation may flush what is less.
    """
    constant, share = np.zeros(4), np.zeros(4)
    for field in layout.fields:
        if field.name == "RGB":
            share[:3] = 2.0**-8
        elif field.numeric in FLOATS:
            constant[ELEMENT[field.name]] = 2.0 ** encoding(field).lowest_exponent
            share[ELEMENT[field.name]] = max(2.0 ** -FLOAT_BITS[field.bits][1], PRECISION)
        else:
            constant[ELEMENT[field.name]] = 1 / scale(field) if field.numeric in NORMALIZED else 1
    found: Reals = constant + share * size
    for field in _fields(layout, decodes):
        if field.numeric == "SRGB":
            value = size[..., ELEMENT[field.name]]
            slope = np.where(value <= 0.0031308, 1 / 12.92, 2.4 / 1.055 * value ** (1.4 / 2.4))
            found[..., ELEMENT[field.name]] *= slope
    return found


def _value(field: Field, codes: Codes, side: int) -> Reals:
    if field.numeric == "SRGB":
        curve = np.clip(codes + side * SRGB_ERROR * (codes % 255 != 0), 0, 255) / 255
        return np.asarray(np.where(curve <= 0.04045, curve / 12.92, ((curve + 0.055) / 1.055) ** 2.4))
    values = to_reals(field, codes)
    if field.numeric not in FLOATS:
        return widened(values, side) if field.numeric in NORMALIZED else values
    size = np.abs(values)
    flushed = (size < 2.0 ** encoding(field).lowest_exponent) & (values > 0 if side < 0 else values < 0)
    return np.where(size <= _LARGEST, np.where(flushed, 0, values), np.nan)


@cache
def _table(field: Field, side: int, reading: Reading) -> Reals:
    values = _value(field, np.arange(field.mask + 1, dtype=np.uint64), side)
    if reading.pads and field.bits in (10, 12):
        unused = 16 - field.bits
        values = widened(((np.arange(field.mask + 1) + (side > 0) << unused) - (side > 0)) / 0xFFFF, side)
    if not reading.clamps and field.numeric == "SNORM" and side < 0:
        values[scale(field) + 1] -= 1 / scale(field)
    if reading.widens and is_narrow(field):
        values = widened((np.floor if side < 0 else np.ceil)(values * 255) / 255, side)
    return values


def decoded(bounds: Bounds, reading: Reading = USUAL) -> tuple[Reals, Reals]:
    """The least and the greatest (R, G, B, A) of each texel."""
    found, fields = [], _fields(bounds.layout, reading.decodes)
    for codes, side in zip(bounds.codes(), (-1, 1), strict=True):
        values = np.zeros((*codes.shape[:-1], 4))
        values[..., 3] = 1
        for field, run in alike_fields(fields):
            if field.name == "RGB":
                values[..., :3] = np.ldexp(shared_values(codes[..., 0]).astype(np.float64), -SHARED_BIAS)
                values[..., :3] *= (values[..., :3] >= 2.0**-14) | (side > 0)
                continue
            part, elements = codes[..., run], [ELEMENT[each.name] for each in fields[run]]
            small = field.bits <= 16
            new = (
                _table(field, side, reading).take(part.view(np.int64)) if small else _value(field, part, side)
            )
            if elements == [0, 1, 2, 3]:
                values = new
            else:
                values[..., elements] = new
        found.append(values)
    return found[0], found[1]


@cache
def _fields(layout: Layout, decodes: bool) -> tuple[Field, ...]:
    plain = (
        Field(each.name, each.numeric.replace("SRGB", "UNORM"), each.bits, each.offset)
        for each in layout.fields
    )
    return tuple(layout.fields if decodes else plain)


def encoded(layout: Layout, low: Reals, high: Reals, decodes: bool = True) -> Bounds:
    """Values are clamped to the format's range, and may then go to either neighbouring code."""
    shared = layout.fields[0].name == "RGB"
    elements = [0, 1, 2] if shared else [ELEMENT[field.name] for field in layout.fields]
    if elements != [0, 1, 2, 3]:
        low, high = low[..., elements], high[..., elements]
    unknown = np.isnan(low) | np.isnan(high)
    if some_unknown := unknown.any():
        low, high = np.where(unknown, 0, low), np.where(unknown, 0, high)
    if shared:
        return _shared(layout, low, high, np.asarray(unknown.any(axis=-1)))
    codes = np.empty((2, *low.shape), np.uint64)
    for field, run in alike_fields(_fields(layout, decodes)):
        for end, (values, side) in enumerate(((low, -1), (high, 1))):
            found = (_float if field.numeric in FLOATS else _fixed)(field, values[..., run], side)
            if some_unknown:
                found[unknown[..., run]] = code_at(field, np.array([end * field.mask], np.uint64))
            codes[end, ..., run] = found
    return Bounds.of_codes(layout, codes[0], codes[1])


def _fixed(field: Field, values: Reals, side: int) -> Codes:
    lowest, top = integer_range(field)
    if field.numeric == "SRGB":
        values = values.clip(0, 1)
        curve = np.where(values <= 0.0031308, values * 12.92, 1.055 * values ** (1 / 2.4) - 0.055)
        values = curve * top + side * SRGB_ERROR * ((values > 0) & (values < 1))
    elif field.numeric in NORMALIZED:
        values = widened(values.clip(-1, 1), side) * top
        if field.numeric == "SNORM":
            # Both codes of -1 will do, since a blit within one format may keep the bits.
            values = np.where(values <= -top, lowest if side < 0 else -top, values)
    values = values - np.abs(values) * (side * _NOISE)
    whole = (np.floor if side < 0 else np.ceil)(values, out=values).clip(lowest, top, out=values)
    codes: Codes = (whole.astype(np.int64) & field.mask).view(np.uint64)
    return codes


def _float(field: Field, values: Reals, side: int) -> Codes:
    form = encoding(field)
    values = values if form.sign else np.maximum(values, 0)
    size, outward = np.abs(values), values * side > 0
    exponents = np.where(
        size > 0, np.maximum(np.frexp(size)[1] - 1, form.lowest_exponent), form.lowest_exponent
    )
    mantissas = np.ldexp(size, form.mantissa_bits - exponents)
    codes = (exponents - form.lowest_exponent).astype(np.int64) << form.mantissa_bits
    codes += np.where(outward, np.ceil(mantissas), np.floor(mantissas)).astype(np.int64)
    # Past the largest finite value comes that value or infinity, and a subnormal may become either zero.
    codes = np.minimum(codes, form.infinity - 1 + outward)
    codes = np.where(outward | (codes >= form.smallest_normal), codes, 0)
    negative = np.where(codes == 0, side < 0, values < 0)
    return codes.astype(np.uint64) | negative * np.uint64(form.sign)


def _shared(layout: Layout, low: Reals, high: Reals, unknown: Mask) -> Bounds:
    """Both ends take the exponent of the largest component, which decides how fine the others can be."""
    low, high = np.clip(low, 0, SHARED_LARGEST), np.clip(high, 0, SHARED_LARGEST)
    largest = np.maximum(high.max(axis=-1) * (512 / 510), 2.0**-14)
    exponents = np.minimum(np.frexp(largest)[1] + SHARED_BIAS - 9, 31)[..., None].astype(np.int64)
    least = np.floor(np.ldexp(low * (low >= 2.0**-14), SHARED_BIAS - exponents))
    # One more keeps the ends apart, so that any code of the same colour is permitted.
    most = np.minimum(np.floor(np.ldexp(high, SHARED_BIAS - exponents)) + 1, 511)
    low_codes, high_codes = (
        (each.astype(np.int64) << np.array([0, 9, 18])).sum(axis=-1, keepdims=True) | exponents << 27
        for each in (least, most)
    )
    low_codes[unknown], high_codes[unknown] = 0, 0xFFFFFFFF
    return Bounds.of_codes(layout, low_codes.astype(np.uint64), high_codes.astype(np.uint64))


def integers(bounds: Bounds, layout: Layout) -> Bounds:
    """In another integer format of the same signedness, clamped to its range."""
    kind = np.int64 if layout.sampled == "sint" else np.uint64
    sources = {ELEMENT[field.name]: (position, field) for position, field in enumerate(bounds.layout.fields)}
    found = []
    for codes in bounds.codes():
        result = np.empty((*codes.shape[:-1], len(layout.fields)), np.uint64)
        for position, field in enumerate(layout.fields):
            if (source := sources.get(ELEMENT[field.name])) is None:
                result[..., position] = field.name == "A"
                continue
            unused = 64 - source[1].bits
            values = (codes[..., source[0]] << np.uint64(unused)).view(kind) >> kind(unused)
            lowest, top = integer_range(field)
            result[..., position] = np.clip(values, kind(lowest), kind(top)).view(np.uint64)
        found.append(result)
    return Bounds.of_codes(layout, found[0], found[1])

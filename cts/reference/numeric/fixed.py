"""Conversions into normalized, scaled and integer fields."""

import math

from cts.case.texels import SIGNED, scale
from cts.reference.numeric.allowed import Allowed, recommended, required, undefined
from cts.reference.numeric.intervals import Intervals, between, only
from cts.spec.formats import Field

#: The relative error allowed to a floating-point operation outside shaders (fundamentals-floating-point).
PRECISION = 1e-5
#: That of a product and a sum in single precision, beyond which a result is not the nearest that it could be.
BEST_PRECISION = 2**-23
#: The error that we allow to the sRGB curve, in codes. The specification gives none.
SRGB_ERROR = 0.5


def srgb_encode(linear: float) -> float:
    return 12.92 * linear if linear <= 0.0031308 else 1.055 * math.pow(linear, 1 / 2.4) - 0.055


def integer_range(field: Field) -> tuple[int, int]:
    return -scale(field) - 1 if field.numeric in SIGNED else 0, scale(field)


def normalized(field: Field, value: float) -> Allowed:
    if math.isnan(value):
        return undefined(field)
    top = scale(field)
    lowest = -1 if field.numeric == "SNORM" else 0
    value = min(max(value, lowest), 1)
    # The scale is odd, so no other binary fraction gives a whole product.
    if value in (-1, 0, 1):
        return required(between(field, int(value) * top, int(value) * top), "normalized_exact")
    if field.numeric == "SRGB":
        product, rule = srgb_encode(value) * top, "srgb"
        error = least_error = SRGB_ERROR
    else:
        product, rule = value * top, "normalized"
        error, least_error = abs(product) * PRECISION, abs(product) * BEST_PRECISION

    def codes(low: int, high: int) -> Intervals:
        return between(field, max(low, lowest * top), min(high, top))

    return Allowed(
        must=codes(math.floor(product - error), math.ceil(product + error)),
        should=codes(math.ceil(product - least_error - 0.5), math.floor(product + least_error + 0.5)),
        rule=rule,
    )


def scaled(field: Field, value: float) -> Allowed:
    if math.isnan(value):
        return undefined(field)
    lowest, highest = integer_range(field)
    if lowest <= value <= highest:
        return required(between(field, math.floor(value), math.ceil(value)), "scaled")
    end = highest if value > highest else lowest
    return recommended(field, between(field, end, end), "scaled_range")


def integer(field: Field, value: int) -> Allowed:
    lowest, highest = integer_range(field)
    low_bits = between(field, value, value)
    if field.name == "S":
        return required(low_bits, "stencil")
    if lowest <= value <= highest:
        return required(low_bits, "integer")
    if field.numeric == "UINT":
        # The text says to cast, but drivers saturate, so the text is in doubt.
        return Allowed(must=only(value & field.mask, highest), should=low_bits, rule="uint_cast")
    return undefined(field)

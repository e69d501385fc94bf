"""Conversions into floating-point fields. Scaling by powers of two keeps all of this arithmetic exact."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product

from msgspec import Struct

from cts.case.texels import FLOAT_BITS, SHARED_BIAS, SHARED_LARGEST
from cts.reference.numeric.allowed import Allowed, required
from cts.reference.numeric.intervals import Intervals, merge, only
from cts.spec.formats import Field


class Encoding(Struct, frozen=True):
    """The special codes of a float. Without the sign, codes rise with the values they stand for."""

    mantissa_bits: int
    #: The power of two of the smallest normal value.
    lowest_exponent: int
    smallest_normal: int
    infinity: int
    #: The sign bit, or 0 in an unsigned float.
    sign: int

    @property
    def zeros(self) -> Intervals:
        return only(0, self.sign)

    @property
    def nans(self) -> Intervals:
        last = self.infinity + self.smallest_normal - 1
        return merge((sign | self.infinity + 1, sign | last) for sign in (0, self.sign))


@cache
def encoding(field: Field) -> Encoding:
    exponent, mantissa = FLOAT_BITS[field.bits]
    return Encoding(
        mantissa_bits=mantissa,
        lowest_exponent=2 - (1 << exponent - 1),
        smallest_normal=1 << mantissa,
        infinity=(1 << exponent) - 1 << mantissa,
        sign=1 << field.bits - 1 if field.numeric == "SFLOAT" else 0,
    )


def _neighbours(form: Encoding, magnitude: float) -> tuple[int, int]:
    """The codes below and above a finite magnitude, as if exponents went on for ever."""
    if magnitude == 0:
        return 0, 0
    exponent = max(math.frexp(magnitude)[1] - 1, form.lowest_exponent)
    steps = math.ldexp(magnitude, form.mantissa_bits - exponent)
    base = exponent - form.lowest_exponent << form.mantissa_bits
    return base + math.floor(steps), base + math.ceil(steps)


def floating(field: Field, value: float) -> Allowed:
    form = encoding(field)
    if math.isnan(value):
        return required(form.nans, "float")
    negative = math.copysign(1, value) < 0
    if negative and not form.sign:
        return required(only(0), "float_negative")
    sign = form.sign if negative else 0
    if math.isinf(value):
        return required(only(sign | form.infinity), "float")
    low, high = _neighbours(form, abs(value))
    if high >= form.infinity:
        return required(only(sign | form.infinity - 1, sign | form.infinity), "float_overflow")
    codes: Intervals = ((sign | low, sign | high),)
    if low == 0 < high and negative:
        codes = merge(codes + form.zeros)  # The neighbour is the value zero, which has two codes.
    if field.name == "D" and negative and value == 0:
        return required(form.zeros, "float")  # Clamping to 0..1 may give either, and no depth test can tell.
    smallest_normal_input = 2.0**-1022 if field.bits == 64 else 2.0**-126
    if abs(value) < smallest_normal_input and (value or negative):
        return Allowed(merge(codes + only(0, sign)), codes, "float_tiny")
    return required(codes, "float")


def shared_exponent(color: Sequence[float]) -> Allowed:
    """E5B9G9R9. Another exponent for the same colour only warns, as no read can tell the two apart."""
    clamped = [min(value, SHARED_LARGEST) if value > 0 else 0.0 for value in color]  # NaN becomes 0.
    largest = max(*clamped, 2.0**-SHARED_BIAS)
    exponent = max(math.frexp(largest)[1] + SHARED_BIAS - 9, 0)
    results = [(exponent, parts) for parts in _roundings(clamped, exponent) if max(parts) < 512]
    if math.ldexp(largest, SHARED_BIAS - exponent) > 511:  # Rounding up carries into the exponent.
        results += [(exponent + 1, parts) for parts in _roundings(clamped, exponent + 1) if max(parts) == 256]
    return Allowed(
        must=only(*(code for result in results for code in _spellings(*result))),
        should=only(*(_shared_code(*result) for result in results)),
        rule="shared_exponent",
    )


def _roundings(color: Sequence[float], exponent: int) -> Iterator[tuple[int, ...]]:
    exact = [math.ldexp(value, SHARED_BIAS - exponent) for value in color]
    return product(*({math.floor(mantissa), math.ceil(mantissa)} for mantissa in exact))


def _spellings(exponent: int, mantissas: Sequence[int]) -> Iterator[int]:
    """Every code of one colour, from the one with the smallest exponent."""
    for shift in range(32 - exponent):
        yield _shared_code(exponent + shift, [mantissa >> shift for mantissa in mantissas])
        if any(mantissa >> shift & 1 for mantissa in mantissas):
            return


def _shared_code(exponent: int, mantissas: Sequence[int]) -> int:
    red, green, blue = mantissas
    return exponent << 27 | blue << 18 | green << 9 | red

"""The model against other ways of working out the same answers."""

import bisect
import math
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from cts.reference.numeric import permitted
from cts.reference.numeric.clears import convert
from cts.spec.formats import Field
from tests.numeric.support import LAYOUTS, members, words

SLACK = Fraction(1, 100_000)


def float32s_around(values):
    """Each value as a float32, with the float32 on either side."""
    middle = np.array(values, np.float32)
    around = [np.nextafter(middle, np.float32(-np.inf)), middle, np.nextafter(middle, np.float32(np.inf))]
    return np.concatenate(around).tolist()


@pytest.mark.parametrize(
    ("numeric", "bits"),
    [("UNORM", bits) for bits in (1, 2, 4, 5, 6, 8, 10, 12, 14, 16, 24)]
    + [("SNORM", bits) for bits in (2, 8, 10, 16)],
)
def test_normalized_against_fractions(numeric, bits):
    """At every code and tie up to 8 bits, and at a sample of them beyond."""
    top = 2 ** (bits - (numeric == "SNORM")) - 1
    lowest = -top if numeric == "SNORM" else 0
    halves = range(2 * lowest - 2, 2 * top + 3)
    if bits > 8:
        halves = [*halves[:6], *halves[-6:], *random.Random(bits).sample(halves, 25 if bits == 24 else 200)]
    for value in float32s_around([half / 2 / top for half in halves]):
        product = min(max(Fraction(value) * top, lowest), top)
        error = 0 if product.denominator == 1 else abs(product) * SLACK
        reach = math.ceil(error) + 2
        nearby = range(max(int(product) - reach, lowest), min(int(product) + reach, top) + 1)
        distance = {code % 2**bits: abs(code - product) - error for code in nearby}
        allowed = convert(Field("R", numeric, bits, 0), (value,))
        assert members(allowed.must) == {code for code, d in distance.items() if d < 1}, value
        nearest = Fraction(1, 2) + (abs(product) / 2**23 if error else 0)
        assert members(allowed.should) == {code for code, d in distance.items() if d + error <= nearest}, (
            value
        )


def test_srgb_against_the_decoding_curve_in_decimal():
    """The model encodes. This decodes each code's limits instead, and asks whether the value is within."""

    def linear(code):
        encoded = Decimal(code) / 255
        if encoded <= Decimal("0.04045"):
            return float(encoded / Decimal("12.92"))
        return float(((encoded + Decimal("0.055")) / Decimal("1.055")) ** Decimal("2.4"))

    limit = {half: linear(half / 2) for half in range(-3, 514)}
    for value in np.float32(np.linspace(0.001, 0.9995, 700) ** 2).tolist():
        (allowed,) = permitted(LAYOUTS["R8_SRGB"], words(value))
        for intervals, reach in ((allowed.must, 3), (allowed.should, 2)):
            expected = {c for c in range(256) if limit[2 * c - reach] < value < limit[2 * c + reach]}
            assert members(intervals) == expected, value


def small_float_values(mantissa_bits):
    """The value of every finite, non-negative code of a float with five exponent bits."""
    one = 2**mantissa_bits
    return [(m + one * (e > 0)) / one * 2.0 ** (max(e, 1) - 15) for e in range(31) for m in range(one)]


@pytest.mark.parametrize(
    ("numeric", "bits", "mantissa"), [("UFLOAT", 10, 5), ("UFLOAT", 11, 6), ("SFLOAT", 16, 10)]
)
def test_small_floats_at_and_around_every_code(numeric, bits, mantissa):
    table = small_float_values(mantissa)
    field = Field("R", numeric, bits, 0)
    for value in float32s_around(table[1:]):
        below, above = bisect.bisect_right(table, value) - 1, bisect.bisect_left(table, value)
        allowed = convert(field, (value,))
        # One past the table is the code of infinity.
        assert allowed.must == allowed.should == ((below, above),), value


def test_half_floats_against_numpy():
    patterns = np.random.default_rng(2).integers(0x30000000, 0x49000000, 4000, np.uint32)
    patterns[::2] |= 0x80000000
    with np.errstate(over="ignore"):
        halves = patterns.view(np.float32).astype(np.float16).view(np.uint16)
    for pattern, half in zip(patterns.tolist(), halves.tolist(), strict=True):
        codes = members(permitted(LAYOUTS["R16_SFLOAT"], (pattern, 0, 0, 0))[0].should)
        assert half in codes
        assert all(abs(code - half) <= 1 for code in codes - {0})


def test_wide_floats_keep_every_normal_value_bit_for_bit():
    generator = random.Random(3)
    for _ in range(500):
        single = generator.randrange(1 << 23, 0x7F800000) | generator.getrandbits(1) << 31
        double = generator.randrange(1 << 52, 0x7FF << 52) | generator.getrandbits(1) << 63
        assert permitted(LAYOUTS["R32_SFLOAT"], (single, 0, 0, 0))[0].must == ((single, single),)
        clear = (0, 0, double & 0xFFFFFFFF, double >> 32)
        assert permitted(LAYOUTS["R64G64_SFLOAT"], clear)[1].must == ((double, double),)


def shared_color(code):
    return tuple(Fraction((code >> shift & 511) << (code >> 27), 2**24) for shift in (0, 9, 18))


def shared_code(color, rounding):
    """The usual encoder: the first exponent at which the rounded mantissas fit."""
    for exponent in range(32):
        red, green, blue = (rounding(part * 2**24 / 2**exponent) for part in color)
        if max(red, green, blue) < 512:
            return exponent << 27 | blue << 18 | green << 9 | red
    raise AssertionError(color)


def test_shared_exponent_against_an_encoder_in_fractions():
    generator = random.Random(4)
    for _ in range(300):
        size = 2.0 ** generator.randrange(-26, 18)
        parts = [size * generator.choice([generator.uniform(-0.1, 1), 0.999, 0.5, 0]) for _ in range(3)]
        parts = np.float32(parts).tolist()
        color = [min(max(Fraction(part), 0), Fraction(65408)) for part in parts]
        (allowed,) = permitted(LAYOUTS["E5B9G9R9_UFLOAT_PACK32"], words(*parts))
        should = members(allowed.should)
        for rounding in (math.floor, math.ceil, round):
            assert shared_code(color, rounding) in should, parts
        for code in should:
            step = Fraction(2 ** (code >> 27), 2**24)
            assert all(abs(a - b) < step for a, b in zip(shared_color(code), color, strict=True)), parts
        assert {shared_code(shared_color(code), round) for code in members(allowed.must)} == should

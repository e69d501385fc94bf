"""The routes by which Mesa's hardware drivers convert a clear value end on a permitted code.

docs/numeric-rules.md names the functions. These are our own models of their arithmetic, and no GPU runs.
"""

import math

import numpy as np
import pytest

from cts.reference.numeric.clears import convert
from cts.spec.formats import Field

VALUES = [float(each) for each in np.linspace(0, 1, 2003, dtype=np.float32)]


def nearest(value, bits):
    return math.floor(value * (2**bits - 1) + 0.5)


def top_of_8_bits(value, bits):
    return nearest(value, 8) >> 8 - bits


def top_of_16_bits(value, bits):
    return nearest(value, 16) >> 16 - bits


def through_a_truncated_half(value, bits):
    half = np.float16(value)
    return nearest(float(np.nextafter(half, np.float16(0)) if float(half) > value else half), bits)


def inside(intervals, code):
    return any(low <= code <= high for low, high in intervals)


@pytest.mark.parametrize(
    ("route", "bits"),
    [
        *((top_of_8_bits, bits) for bits in (1, 4, 5, 6)),
        *((top_of_16_bits, bits) for bits in (10, 12)),
        (through_a_truncated_half, 10),
    ],
)
def test_a_second_rounding_never_fails(route, bits):
    results = [(convert(Field("R", "UNORM", bits, 0), (value,)), route(value, bits)) for value in VALUES]
    assert all(inside(allowed.must, code) for allowed, code in results)
    # A single bit is still the nearer one.
    assert any(not inside(allowed.should, code) for allowed, code in results) == (bits > 1)


def test_a_saturated_stencil_value_fails():
    allowed = convert(Field("S", "UINT", 8, 0), (256,))
    assert inside(allowed.must, 0) and not inside(allowed.must, 255)

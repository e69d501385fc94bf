"""Clear values, as the four raw words of VkClearColorValue. Depth or stencil is in word 0, the rest 0."""

import math
import struct
from collections.abc import Callable, Sequence
from functools import cache

from cts.case.texels import ELEMENT, FLOAT_BITS, FLOATS, NORMALIZED, SHARED_LARGEST, SIGNED, scale
from cts.spec.formats import Field, Layout

Words = tuple[int, int, int, int]
Below = Callable[[int], int]

#: The colours that GPUs record in compression metadata instead of writing texels.
_FAST_CLEARS = ((0, 0, 0, 0), (0, 0, 0, 1), (1, 1, 1, 0), (1, 1, 1, 1))
#: Quiet NaN, both infinities, and a negative signalling NaN whose payload is all in the lowest bit.
_NOT_FINITE = {
    32: (0x7FC00000, 0x7F800000, 0xFF800000, 0xFF800001),
    64: (0x7FF8 << 48, 0x7FF0 << 48, 0xFFF0 << 48, 0xFFF0 << 48 | 1),
}
_ULP = 2.0**-23  # Of a float32 from 1 to 2.
_FLOAT32_MAX = (2 - _ULP) * 2.0**127
_FLOAT32_MIN_NORMAL = 2.0**-126
_FLOAT32_TINIEST = 2.0**-149


def _width(field: Field) -> int:
    """Of one element of the clear value."""
    return 64 if field.bits == 64 else 32


def _bits(field: Field, number: float) -> int:
    """A number as an element of the union member that the field selects."""
    if field.numeric in ("UINT", "SINT"):
        return int(number) % (1 << _width(field))
    return int.from_bytes(struct.pack("<d" if field.bits == 64 else "<f", number), "little")


def _words(field: Field, elements: Sequence[int]) -> Words:
    if field.bits == 64:
        (red_high, red), (green_high, green) = (divmod(element, 1 << 32) for element in elements)
        return red, red_high, green, green_high
    first, second, third, fourth = (*elements, 0, 0, 0)[:4]
    return first, second, third, fourth


@cache
def _element_fields(layout: Layout) -> tuple[Field, ...]:
    """The field that each element goes to. An element that goes nowhere varies like the first field."""
    first = layout.fields[0]
    count = 1 if first.name in ("D", "S") else 128 // _width(first)
    fields = {ELEMENT.get(field.name, 0): field for field in layout.fields}
    return tuple(fields.get(element, first) for element in range(count))


def _normalized_edges(field: Field) -> list[float]:
    top = scale(field)
    step = 1 / top
    within = [0.0, 1.0, 0.5, 1 - _ULP / 2, _FLOAT32_TINIEST, 1 / 3, -0.0, 0.5 - _ULP / 4, _FLOAT32_MIN_NORMAL]
    within += [0.25, 0.7853982, 0.5 + _ULP / 2, 0.1234567, 0.2]
    # Either side of the first and last ties, which is also the linear foot of the sRGB curve; then its knee.
    within += [0.49 * step, 1 - 0.51 * step, 0.52 * step, 1 - 0.48 * step, 0.0031308, 0.9 * step, 0.04045]
    # Near 0 and 1 at each scale, since a driver may test for them at less than the format's precision.
    for distance in (2.0**-power for power in range(5, field.bits, 4)):
        within += [1 - distance, distance, *[distance - 1] * (field.numeric in SIGNED)]
    beyond = [-1.0, 1 + _ULP, -0.5, 2.0, -1 + _ULP / 2, 1 + 0.6 * step, -1 - _ULP, 256.5, -0.7 * step]
    beyond += [_FLOAT32_MAX, -1.75, -_FLOAT32_TINIEST, 2.0**32, -0.6180339, -_FLOAT32_MAX, -1 - 0.8 * step]
    return [*within, *beyond, 1.5, 1.0625]


def _scaled_edges(field: Field) -> list[float]:
    top = scale(field)
    lowest = -top - 1 if field.numeric in SIGNED else 0
    edges = [0.0, 1.0, top, 0.5, -1.0, top - 0.5, 1.5, lowest, top + 1, -0.0, 2.5, lowest - 1, top - 1, 0.75]
    edges += [lowest + 0.25, top // 3, 1 - _ULP / 2, -0.5, top + 0.5, 1 + _ULP, -2.25, 2.0 * top + 3]
    return [*edges, _FLOAT32_TINIEST, 2.0**32, top * 0.6180339, -_FLOAT32_MAX, _FLOAT32_MAX]


def _float_edges(field: Field) -> list[float]:
    exponent, mantissa = FLOAT_BITS[field.bits]
    bias, ulp = (1 << exponent - 1) - 1, 2.0**-mantissa
    largest, normal = (2 - ulp) * 2.0**bias, 2.0 ** (1 - bias)
    tiniest = normal * ulp
    edges = [0.0, 1.0, largest, -1.0, tiniest, 1 + ulp, -0.0, normal, 1 - ulp / 2, -largest, normal - tiniest]
    edges += [1 / 3, -tiniest, math.pi, normal / 2, -1 - ulp, 0.5, -math.e * 100, 2.0, -1 + ulp / 2, 0.1]
    if field.bits < 32:  # Values that the format cannot hold: ties, overflow and underflow.
        top_ulp = ulp * 2.0**bias
        edges += [1 + ulp / 2, largest + top_ulp / 4, tiniest / 2, 1 + 1.5 * ulp, largest + top_ulp / 2]
        edges += [2.5 * tiniest, 2 - _ULP, 2.0 ** (bias + 1), -tiniest / 4, 1 + _ULP, _FLOAT32_MAX]
        return [*edges, _FLOAT32_TINIEST, normal - tiniest / 2, -3 * largest, 1 - _ULP / 2, 5.3 * largest]
    # Values that a detour through a narrower float or an integer would change.
    edges += [65520.0, 2.0**-25, 2.0**24 - 1, -(2.0**32), 1 + 2.0**-11, 1e-30, 1e30]
    return [*edges, 1e300, 1 + 2.0**-24, -1e-300] if field.bits == 64 else edges


def _integer_edges(field: Field) -> list[float]:
    top, full = scale(field), 1 << _width(field)
    edges = [0, 1, top, -1, top + 1, 2, top - 1, -top - 1, top // 2 + 1, -top - 2, top + 2, top // 2, -top]
    edges += [field.mask + 1, top // 3, -2, field.mask + 0x5B, top - top // 3, 0x100, 0x7F, 0x10003]
    # Too wide for a float32, or with a meaning if taken for one: 1.0, a NaN, a subnormal.
    edges += [(1 << 24) + 1, full // 2 - 1, 0x3F800000, full // 2, -(1 << 24) - 3, 0x7FA00001, full // 2 + 1]
    edges += [0x12345679, 0x00400005, 0xDEADBEEF]
    if field.bits == 64:
        edges += [1 << 32, (1 << 53) + 1, 0xFFFFFFFF, 0x0123456789ABCDEF]
    return list(edges)


@cache
def _edges(field: Field) -> tuple[int, ...]:
    """The finite edges of one field, as elements, without repeats."""
    if field.numeric in NORMALIZED:
        numbers = _normalized_edges(field)
    elif field.numeric in FLOATS:
        numbers = _float_edges(field)
    else:
        numbers = _scaled_edges(field) if "SCALED" in field.numeric else _integer_edges(field)
    return tuple(dict.fromkeys(_bits(field, number) for number in numbers))


def _rotations(columns: Sequence[Sequence[int]]) -> list[list[int]]:
    """Rows whose elements all differ, and in which each column shows each of its values."""
    waiting = [[*column[start:], *column[:start]] for start, column in enumerate(columns)]
    rows = []
    while any(waiting):
        row: list[int] = []
        for queue, column in zip(waiting, columns, strict=True):
            # A column that has shown everything leaves the others what they wait for, or they never end.
            due = {each[0] for each in waiting if each}
            spare = sorted(column, key=due.__contains__)
            element = next(element for element in (*queue, *spare) if element not in row)
            if element in queue:
                queue.remove(element)
            row.append(element)
        rows.append(row)
    return rows


def _shared_exponent_rows(field: Field) -> list[list[int]]:
    """Each edge takes its turn as the largest component, since a larger neighbour would round it away."""
    leaders = [1.0, 1 + 2.0**-9, 1 - 2.0**-9, 1 - 2.0**-10, 1 + _ULP, math.pi, SHARED_LARGEST, 65500.0]
    leaders += [_FLOAT32_MAX, 2.0**-24, 2.0**-25, 2.0**-15 - 2.0**-25, _FLOAT32_MIN_NORMAL]
    rows = []
    for leader in leaders:
        color = [leader, min(leader, 60000) * 0.6180339, min(leader, 60000) / 256]
        rows += [[*color[turn:], *color[:turn], 0.75] for turn in range(3)]
    small = [0.0, -1.0, 0.3, -0.0, -_FLOAT32_MAX, _FLOAT32_TINIEST, 0.25]
    return [[_bits(field, number) for number in row] for row in rows] + _rotations(
        [[_bits(field, number) for number in small]] * 4
    )


def _is_unit(element: int) -> bool:
    """Whether a float32 is from 0 to 1, as -0 is."""
    return element <= 0x3F800000 or element == 0x80000000


def _depth_edges(field: Field) -> list[int]:
    """Floating-point depth also gets the edges of 24-bit depth, which some GPUs keep a copy in."""
    near_planes = [
        2.0**-24,
        1 - _ULP,
        2.0**-16,
        1 - 2.0**-16,
        2.0**-14,
        1 - 2.0**-14,
        1 / 255,
        0.999,
        0.9,
        0.75,
    ]
    return [*_edges(field), *_edges(Field("D", "UNORM", 24, 0)), *(_bits(field, z) for z in near_planes)]


@cache
def _fast_clears(layout: Layout) -> tuple[Words, ...]:
    fields = _element_fields(layout)
    ones = [[1] * len(fields)]
    if layout.sampled != "float":  # For an integer format, hardware takes "one" to be the largest value.
        ones.append([scale(field) for field in fields])
    rows = (
        [_bits(field, on * one) for field, on, one in zip(fields, color[-len(fields) :], row, strict=True)]
        for row in ones
        for color in _FAST_CLEARS
    )
    return tuple(dict.fromkeys(_words(fields[0], row) for row in rows))


@cache
def edge_values(layout: Layout, unrestricted_depth: bool = False) -> tuple[Words, ...]:
    """Every edge of the format in every component, then the colours that fast clears key on.

    NaN and infinity have values of their own, because one of them makes the whole result unspecified.
    """
    fields = _element_fields(layout)
    first = fields[0]
    if first.name == "RGB":
        rows = _shared_exponent_rows(first)
    elif first.name == "D":
        rows = [[element] for element in _depth_edges(first)]
    else:
        rows = _rotations([_edges(field) for field in fields])
    if layout.sampled == "float":
        rows += _rotations([_NOT_FINITE[_width(first)]] * len(fields))
        if len(fields) == 4:  # Each of those rows has a NaN, which leaves some formats undefined.
            rows.append([_bits(first, number) for number in (math.inf, 0.25, 0.75, -math.inf)])
    if first.name == "D" and not unrestricted_depth:
        rows = [row for row in rows if _is_unit(row[0])]
    # Equal components, and in most formats equal bytes, which a driver may turn into a memset.
    grey = 0.2 if layout.sampled == "float" else 0x5A5A5A5A5A5A5A5A & scale(first)
    rows.append([_bits(first, grey)] * len(fields))
    return tuple(dict.fromkeys([*(_words(first, row) for row in rows), *_fast_clears(layout)]))


def _ordinary(field: Field, below: Below) -> int:
    """An element with all of its precision in use: within the field's range, or now and then near it."""
    # Callers favour small answers; an odd multiplier spreads them over all 64 bits.
    noise = below(1 << 32) * 0x9E3779B97F4A7C15 % (1 << 64)
    unit = noise / 2.0**64
    if field.numeric in ("UINT", "SINT"):
        code = noise >> 64 - field.bits
        return _bits(field, code - (field.mask + 1) * (code > scale(field)))
    if field.numeric in ("SNORM", "SSCALED", "SFLOAT") and field.name != "D":
        unit = 2 * unit - 1
    if field.numeric in NORMALIZED and field.name != "D" and noise >> 4 & 7 == 7:
        unit = 4 * unit - 2 if field.numeric != "SNORM" else 2 * unit
    if "SCALED" in field.numeric:
        return _bits(field, unit * scale(field) if noise & 1 else round(unit * scale(field)))
    if field.numeric in FLOATS and field.name != "D":
        return _bits(field, math.ldexp(unit, (noise >> 8) % 20 - 6))
    return _bits(field, unit)


def draw_value(layout: Layout, below: Below, unrestricted_depth: bool = False) -> Words:
    """A random value, where `below(n)` gives 0 to n - 1. All-zero answers give opaque red, or 1."""
    fields = _element_fields(layout)
    kind = below(8)
    if kind == 0:
        ones = below(16) ^ 0b1001
        return _words(fields[0], [_bits(field, ones >> index & 1) for index, field in enumerate(fields)])
    if kind <= 4:
        return _words(fields[0], [_ordinary(field, below) for field in fields])
    choices = _fast_clears(layout) if kind == 5 else edge_values(layout, unrestricted_depth)
    if kind <= 6 or fields[0].name in ("D", "S", "RGB"):
        return choices[below(len(choices))]
    mixture = [
        _edges(field)[below(len(_edges(field)))] if below(2) else _ordinary(field, below) for field in fields
    ]
    return _words(fields[0], mixture)


#: The patterns of `patterned`: each of four channels 0 or 1, then four ways for ordinary ones to be equal.
PATTERNS = 20
_EQUAL = ((0, 0, 0, 0), (0, 0, 0, 1), (0, 1, 0, 1), (0, 1, 1, 0))


def patterned(layout: Layout, below: Below, pattern: int | None = None) -> Words:
    """A value in range that fast clears key on. Pattern -1 has four ordinary channels, and None is any."""
    fields = _element_fields(layout)
    if pattern is None:
        pattern = (0b1001, 0b0000, 0b1000, 0b0111, 0b1111, below(PATTERNS), below(PATTERNS), -1, -1, -1)[
            below(10)
        ]
    if layout.sampled == "float":
        ordinary: list[float] = [(below(230) + 13) / 256 for _ in range(4)]
        ones = [1.0] * len(fields)
    else:
        ordinary = [below(min(min(map(scale, fields)), 250) - 1) + 2 for _ in range(4)]
        # For an integer format, some hardware takes "one" to be the largest value.
        ones = list(map(scale, fields)) if below(2) else [1] * len(fields)
    if 0 <= pattern < 16:
        numbers = [one * (pattern >> index & 1) for index, one in enumerate(ones)]
    else:
        numbers = ordinary if pattern < 0 else [ordinary[each] for each in _EQUAL[pattern - 16]]
    return _words(fields[0], [_bits(field, each) for field, each in zip(fields, numbers, strict=False)])

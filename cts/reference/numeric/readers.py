"""What may be left of a cleared value once something has read it: by a view, a shader, a blend or a test."""

import math
import struct
from itertools import product

from cts.case.texels import ELEMENT, FLOAT_BITS, FLOATS, NORMALIZED, decode, scale, signed
from cts.reference.numeric.allowed import Allowed, required, undefined
from cts.reference.numeric.fixed import PRECISION
from cts.reference.numeric.intervals import Intervals, between, everything, merge, only
from cts.reference.numeric.shaders import after_fetch
from cts.spec.formats import FORMATS, Field, Layout

Answers = tuple[Allowed, ...]
# Of texels that are worth listing one by one.
_MOST_TEXELS = 256
_SIGN, _ONE = 1 << 31, 0x3F800000


def words_format(layout: Layout) -> str:
    """The format that holds any value of this one as a shader sees it."""
    return f"R32G32B32A32_{'SFLOAT' if layout.sampled == 'float' else layout.sampled.upper()}"


def reinterpreted(layout: Layout, answers: Answers, other: Layout) -> Answers:
    """The same bits, as the fields of another format."""
    if other == layout:
        return answers
    counts = (sum(high - low + 1 for low, high in each.must) for each in answers)
    if math.prod(counts) > _MOST_TEXELS or sum(field.bits for field in layout.fields) < 8 * layout.size:
        return tuple(map(undefined, other.fields))
    columns = (
        [code << field.offset for low, high in each.must for code in range(low, high + 1)]
        for field, each in zip(layout.fields, answers, strict=True)
    )
    texels = [sum(codes) for codes in product(*columns)]
    return tuple(
        required(only(*(texel >> field.offset & field.mask for texel in texels)), "read")
        for field in other.fields
    )


def _is_vague(field: Field, intervals: Intervals) -> bool:
    """Whether nothing can be said of the value after any arithmetic, as with NaN or a sum that overflows."""
    if intervals == everything(field) or field.name == "RGB" or field.bits == 64:
        return True
    if field.numeric not in FLOATS:
        return False
    limit = 2.0 ** (2 ** (FLOAT_BITS[field.bits][0] - 1) - 1) / 64
    ends = [[_real(field, code) for code in interval] for interval in intervals]
    return not all(abs(low) < limit and abs(high) < limit and low * high >= 0 for low, high in ends)


def _real(field: Field, code: int) -> float:
    value = decode(field, code)
    assert not isinstance(value, tuple)
    return value


def converted(field: Field, allowed: Allowed) -> Allowed:
    """After a trip through floating point, in which equal values may have been averaged."""
    if _is_vague(field, allowed.must):
        return undefined(field)
    found: Intervals = ()
    for low, high in after_fetch(field, allowed).must:
        if field.numeric in NORMALIZED:
            top, (low, high) = scale(field), (signed(field, low), signed(field, high))
            low, high = (
                end + side * (abs(end) not in (0, top)) * int(abs(end) * PRECISION + 1)
                for end, side in ((low, -1), (high, 1))
            )
            found += between(field, max(low, -top if field.numeric == "SNORM" else 0), min(high, top))
        elif field.numeric in FLOATS and not (low == high and abs(_real(field, low)) in (0, 1)):
            slack = int(2 ** (FLOAT_BITS[field.bits][1] + 1) * PRECISION + 1)
            sign = low & (field.mask + 1 >> 1) * (field.numeric == "SFLOAT")
            found += ((max(low - slack, sign), high + slack),)
        else:
            found += ((low, high),)
    return required(merge(found), "read")


def as_words(layout: Layout, answers: Answers) -> Answers:
    """In the fields of `words_format`. A colour's missing components read as 0, and its alpha as 1."""
    fields = FORMATS[words_format(layout)].layout("COLOR").fields
    one = _ONE if layout.sampled == "float" else 1
    found = [required(only(code), "read") for code in (0, 0, 0, one)]
    if layout.fields[0].name in ("D", "S", "RGB"):
        found = list(map(undefined, fields))
    for field, allowed in zip(layout.fields, answers, strict=True):
        at = ELEMENT.get(field.name, 0)
        if _is_vague(field, allowed.must):
            found[at] = undefined(fields[at])
        else:
            spans = (_words(field, fields[at], *each) for each in after_fetch(field, allowed).must)
            found[at] = required(merge(each for span in spans for each in span), "read")
    return tuple(found)


def _words(field: Field, word: Field, first: int, last: int) -> Intervals:
    low, high = sorted((_real(field, first), _real(field, last)))
    if field.numeric in ("UINT", "SINT") and (
        field.numeric == "UINT" or (first > scale(field)) == (last > scale(field))
    ):
        return between(word, int(low), int(high))
    if field.numeric not in FLOATS and first <= scale(field) < last:
        return _words(field, word, first, scale(field)) + _words(field, word, scale(field) + 1, last)
    if field.numeric in NORMALIZED:
        # As for a shader's read-back, a value counts as the code nearest to it, and none is out of range.
        below, above = (min(max(code, 0), field.mask) for code in (first - 1, last + 1))
        if field.numeric == "SNORM":
            low, high = max(low - 0.5 / scale(field), -1), min(high + 0.5 / scale(field), 1)
        else:
            low, high = (low + _real(field, below)) / 2, (high + _real(field, above)) / 2
        low, high = low - abs(low) * PRECISION, high + abs(high) * PRECISION
    positive = ((_bits(max(low, 0)), _bits(high)),) * (high >= 0)
    return positive + ((_SIGN | _bits(min(high, 0)), _SIGN | _bits(low)),) * (low <= 0)


def _bits(value: float) -> int:
    """Of the magnitude, as a float32."""
    return int.from_bytes(struct.pack("<f", abs(value)), "little")


def extreme(field: Field, one: Allowed, other: Allowed, greater: bool) -> Allowed:
    """The greater or the lesser of two values. It is known only where neither can be negative."""
    top = field.mask >> (field.numeric in ("SNORM", "SFLOAT"))
    # -0 counts as 0.
    spans = [
        [(0, 0) if field.numeric == "SFLOAT" and span == (top + 1,) * 2 else span for span in each.must]
        for each in (one, other)
    ]
    if any(_is_vague(field, each.must) for each in (one, other)) or max(map(max, spans))[1] > top:
        return undefined(field)
    pick = max if greater else min
    return required(((pick(min(each)[0] for each in spans), pick(max(each)[1] for each in spans)),), "read")

"""Named wrong conversions. A finding is diagnosed with them, and a known issue excuses only a named one."""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import permutations

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from cts.case.texels import ELEMENT, FLOATS, NORMALIZED, decode, scale, signed
from cts.reference.numeric.clears import Words, convert, elements, inputs
from cts.reference.numeric.fixed import integer_range, srgb_encode
from cts.reference.numeric.floats import encoding
from cts.reference.numeric.intervals import everything, holds
from cts.spec.formats import Field, Layout


class Outcome(Struct, frozen=True):
    """The code that a field was found to hold after a clear."""

    layout: Layout
    words: Words
    field: Field
    values: tuple[float, ...]
    code: int

    @property
    def value(self) -> float:
        return self.values[0]

    @property
    def is_float(self) -> bool:
        """With an exponent of its own, so not E5B9G9R9."""
        return self.field.numeric in FLOATS and self.field.name != "RGB"

    def comes_from(self, *values: float, numeric: str | None = None) -> bool:
        """Whether a correct conversion of other values, or into another numeric format, gives the code."""
        field = replace(self.field, numeric=numeric) if numeric else self.field
        should = convert(field, values).should
        return should != everything(field) and holds(should, self.code)

    def is_low_bits_of(self, number: float) -> bool:
        """Whether the code is either neighbouring integer, wrapped to the field."""
        if not math.isfinite(number):
            return False
        return self.code in (math.floor(number) & self.field.mask, math.ceil(number) & self.field.mask)


def _narrowed(value: float, dtype: type[np.float16 | np.float32]) -> set[float]:
    """A value rounded to a narrower float, to nearest and towards zero."""
    with np.errstate(over="ignore", under="ignore"):
        nearest = dtype(value)
        inwards = np.nextafter(nearest, dtype(0)) if abs(float(nearest)) > abs(value) else nearest
    return {float(nearest), float(inwards)} - {value}


def _saturated(o: Outcome) -> bool:
    if o.is_float:
        form = encoding(o.field)
        return math.isinf(o.value) and o.code == (form.sign if o.value < 0 else 0) | form.infinity - 1
    return o.field.numeric == "UINT" and o.value > o.field.mask == o.code


def _wrapped(o: Outcome) -> bool:
    lowest, highest = integer_range(o.field)
    return "SCALED" in o.field.numeric and not lowest <= o.value <= highest and o.is_low_bits_of(o.value)


def _not_clamped(o: Outcome) -> bool:
    if o.field.numeric not in NORMALIZED or (-1 if o.field.numeric == "SNORM" else 0) <= o.value <= 1:
        return False
    return o.is_low_bits_of((srgb_encode(o.value) if o.field.numeric == "SRGB" else o.value) * scale(o.field))


def _clamped_to_unit(o: Outcome) -> bool:
    outside = o.layout.sampled == "float" and any(value < 0 or value > 1 for value in o.values)
    return outside and o.comes_from(*(min(max(value, 0.0), 1.0) for value in o.values))


def _most_negative_snorm(o: Outcome) -> bool:
    top = scale(o.field)
    return o.field.numeric == "SNORM" and o.value * top < 1 - top and o.code == top + 1


def _sign_of_zero_lost(o: Outcome) -> bool:
    return o.is_float and o.value == 0 and holds(encoding(o.field).zeros, o.code)


def _flushed_to_zero(o: Outcome) -> bool:
    if not o.is_float:
        return False
    form = encoding(o.field)
    return 0 < abs(o.value) < 2.0**form.lowest_exponent and holds(form.zeros, o.code)


def _sign_dropped(o: Outcome) -> bool:
    return any(value < 0 for value in o.values) and o.comes_from(*map(abs, o.values))


def _overflow_to_nan(o: Outcome) -> bool:
    if not o.is_float:
        return False
    overflows = math.isinf(o.value) or convert(o.field, o.values).rule == "float_overflow"
    return overflows and holds(encoding(o.field).nans, o.code)


def _nan_lost(o: Outcome) -> bool:
    if not (o.is_float and math.isnan(o.value)):
        return False
    form = encoding(o.field)
    return o.code & ~form.sign in (0, form.infinity - 1, form.infinity)


def _not_srgb_encoded(o: Outcome) -> bool:
    return o.field.numeric == "SRGB" and o.comes_from(o.value, numeric="UNORM")


def _srgb_encoded_twice(o: Outcome) -> bool:
    return o.field.numeric == "SRGB" and o.comes_from(srgb_encode(o.value))


def _alpha_srgb_encoded(o: Outcome) -> bool:
    srgb_alpha = o.field.name == "A" and o.layout.fields[0].numeric == "SRGB"
    return srgb_alpha and o.comes_from(o.value, numeric="SRGB")


def _srgb_encoded(o: Outcome) -> bool:
    has_srgb_twin = o.field.name != "A" and (o.field.numeric, o.field.bits) == ("UNORM", 8)
    return has_srgb_twin and o.comes_from(o.value, numeric="SRGB")


def _read_as_32_bit(o: Outcome) -> bool:
    return o.field.bits == 64 and o.comes_from(elements(o.layout, o.words, wide=False)[ELEMENT[o.field.name]])


def _read_as_signed(o: Outcome) -> bool:
    if o.field.numeric != "UINT" or o.field.bits > 32 or o.value < 1 << 31:
        return False
    return o.code == 0 or o.code == (1 << 31) - 1


def _read_as_integer(o: Outcome) -> bool:
    if "SCALED" not in o.field.numeric:
        return False
    as_integers = Layout(4, (Field("R", "SINT" if o.field.numeric == "SSCALED" else "UINT", 32, 0),))
    bits = elements(as_integers, o.words, wide=False)[ELEMENT[o.field.name]]
    return o.is_low_bits_of(bits) or o.comes_from(bits)


def _through(o: Outcome, dtype: type[np.float16 | np.float32]) -> bool:
    if len(o.values) > 1 or math.isnan(o.value):
        return False
    narrowed = _narrowed(o.value, dtype)
    if o.layout.sampled == "float":
        return any(o.comes_from(value) for value in narrowed)
    # A float beyond the integer type has no defined conversion back: processors saturate or wrap.
    highest = (1 << max(o.field.bits, 32) - (o.field.numeric == "SINT")) - 1
    return any(o.is_low_bits_of(value) or o.is_low_bits_of(min(value, highest)) for value in narrowed)


def _through_float32(o: Outcome) -> bool:
    return _through(o, np.float32)


def _through_float16(o: Outcome) -> bool:
    return o.layout.sampled == "float" and _through(o, np.float16)


def _through_unorm16(o: Outcome) -> bool:
    padded = o.layout.size == 2 * len(o.layout.fields) and o.field.bits in (10, 12, 14)
    if not (padded and o.field.numeric == "UNORM" and 0 < o.value < 1):
        return False
    return o.code == round(o.value * 0xFFFF) >> 16 - o.field.bits


def _other_exponent(o: Outcome) -> bool:
    return o.field.name == "RGB" and holds(convert(o.field, o.values).must, o.code)


def _truncated(o: Outcome) -> bool:
    if o.field.numeric not in ("UNORM", "SNORM") or not abs(o.value) < 1:
        return False
    return o.is_low_bits_of(math.trunc(o.value * scale(o.field)))


def _off_by_one(o: Outcome) -> bool:
    should = convert(o.field, o.values).should
    if o.field.numeric in FLOATS:
        steps = (1, 1 << 9, 1 << 18) if o.field.name == "RGB" else (1,)
        return any(holds(should, o.code - step) or holds(should, o.code + step) for step in steps)
    # In two's complement -1 is next to 0, but the two ends of the range are not next to each other.
    here = signed(o.field, o.code)
    lowest, highest = integer_range(o.field)
    return any(lowest <= n <= highest and holds(should, n & o.field.mask) for n in (here - 1, here + 1))


def _top_bit_set(o: Outcome) -> bool:
    top = 1 << o.field.bits - 1
    return o.code >= top and holds(convert(o.field, o.values).should, o.code - top)


def _components_swapped(o: Outcome) -> bool:
    if o.field.name in ("D", "S"):
        return False
    values = elements(o.layout, o.words, wide=o.field.bits == 64)
    return any(o.comes_from(*choice) for choice in permutations(values, len(o.values)))


def _zero(o: Outcome) -> bool:
    return o.code == 0


def _one(o: Outcome) -> bool:
    return decode(o.field, o.code) in (1, (1, 1, 1))


#: Most specific first: name, what went wrong, and whether that predicts the outcome.
_TABLE: tuple[tuple[str, str, Callable[[Outcome], bool]], ...] = (
    ("saturated", "the largest value, for a wider unsigned integer or for infinity", _saturated),
    ("most_negative_snorm", "the code below -1, which a conversion never gives", _most_negative_snorm),
    ("sign_of_zero_lost", "a zero of the other sign", _sign_of_zero_lost),
    ("flushed_to_zero", "zero, for a value that is subnormal in the format", _flushed_to_zero),
    ("overflow_to_nan", "NaN, for infinity or a value past the largest finite one", _overflow_to_nan),
    ("nan_lost", "zero, infinity or the largest finite value, for NaN", _nan_lost),
    ("other_exponent", "the right colour, with a larger shared exponent than it needs", _other_exponent),
    ("read_as_32_bit", "a 64-bit component taken from one 32-bit element", _read_as_32_bit),
    ("wrapped", "the low bits of a scaled value that is out of range", _wrapped),
    ("not_clamped", "a normalized value scaled without clamping, then wrapped", _not_clamped),
    ("clamped_to_unit", "a value clamped to 0..1, although the format holds more", _clamped_to_unit),
    ("sign_dropped", "the magnitude of a negative value", _sign_dropped),
    ("through_unorm16", "the top bits of a 16-bit conversion, in a padded format", _through_unorm16),
    ("truncated", "the neighbouring code towards zero, where the other one is nearer", _truncated),
    ("not_srgb_encoded", "the linear value, stored in an sRGB component", _not_srgb_encoded),
    ("srgb_encoded_twice", "a value that is sRGB-encoded twice", _srgb_encoded_twice),
    ("alpha_srgb_encoded", "an alpha that is sRGB-encoded like the colour", _alpha_srgb_encoded),
    ("srgb_encoded", "an sRGB-encoded value, although the format is linear", _srgb_encoded),
    ("read_as_signed", "an unsigned value from 2^31 up, clamped as a signed one", _read_as_signed),
    ("through_float32", "a value with only the precision of a 32-bit float", _through_float32),
    ("through_float16", "a value with only the precision of a 16-bit float", _through_float16),
    ("read_as_integer", "the bits of the float taken as an integer, in a scaled format", _read_as_integer),
    ("components_swapped", "the value of another component", _components_swapped),
    ("off_by_one", "a value one code away from a permitted one", _off_by_one),
    ("top_bit_set", "a permitted code with its highest bit set as well", _top_bit_set),
    ("zero", "zero in place of its value", _zero),
    ("one", "1 in place of its value", _one),
)

MISTAKES: dict[str, str] = {name: meaning for name, meaning, _ in _TABLE}


@lru_cache(maxsize=1 << 12)
def explain(layout: Layout, words: Words, field_index: int, code: int) -> tuple[str, ...]:
    """Every key of MISTAKES that predicts the code, most specific first. A right code has none."""
    field, values = layout.fields[field_index], inputs(layout, words)[field_index]
    outcome = Outcome(layout, words, field, values, int(code))
    if holds(convert(field, values).should, outcome.code):
        return ()
    return tuple(name for name, _, predicts in _TABLE if predicts(outcome))

"""From the four words of a clear value to what each field may hold."""

import math
import struct
from functools import lru_cache

from cts.case.texels import ELEMENT, FLOATS, NORMALIZED
from cts.reference.numeric import fixed, floats
from cts.reference.numeric.allowed import Allowed, recommended, undefined
from cts.reference.numeric.shaders import after_fetch
from cts.spec.formats import Field, Layout

Words = tuple[int, int, int, int]

_UNION_MEMBER = {"float": ("<4f", "<2d"), "uint": ("<4I", "<2Q"), "sint": ("<4i", "<2q")}


def elements(layout: Layout, words: Words, wide: bool) -> tuple[float, ...]:
    """The member of VkClearColorValue that the format selects: four elements, or two of 64 bits."""
    return struct.unpack(_UNION_MEMBER[layout.sampled][wide], struct.pack("<4I", *words))


def inputs(layout: Layout, words: Words) -> tuple[tuple[float, ...], ...]:
    """The numbers that go into each field: one, or three for E5B9G9R9, or none for a 64-bit B or A."""
    values = elements(layout, words, wide=layout.fields[0].bits == 64)
    if layout.fields[0].name == "RGB":
        return (values[:3],)
    return tuple(values[ELEMENT[field.name] : ELEMENT[field.name] + 1] for field in layout.fields)


def convert(field: Field, values: tuple[float, ...]) -> Allowed:
    if not values:
        return undefined(field)
    if field.name == "RGB":
        return floats.shared_exponent(values)
    if field.numeric in NORMALIZED:
        return fixed.normalized(field, values[0])
    if field.numeric in FLOATS:
        return floats.floating(field, values[0])
    if field.numeric in ("USCALED", "SSCALED"):
        return fixed.scaled(field, values[0])
    return fixed.integer(field, int(values[0]))


@lru_cache(maxsize=1 << 14)
def permitted(layout: Layout, words: Words, sampled: bool = False) -> tuple[Allowed, ...]:
    """One answer for each field. Depth bits or a stencil value are in word 0.

    With `sampled`, the codes are those that `from_shader` makes of a texelFetch of the cleared texel.
    """
    values = inputs(layout, words)
    # fundamentals-general withdraws its promises from the command's result, not from one component of it.
    finite = all(math.isfinite(value) for group in values for value in group)
    # Only the conversions to floats say what becomes of NaN, so elsewhere nothing speaks against that.
    if layout.fields[0].numeric not in FLOATS and any(math.isnan(each) for group in values for each in group):
        return tuple(map(undefined, layout.fields))
    answers = []
    for field, group in zip(layout.fields, values, strict=True):
        allowed = convert(field, group)
        if not finite and allowed.rule != "undefined":
            allowed = recommended(field, allowed.should, "not_finite")
        answers.append(after_fetch(field, allowed) if sampled else allowed)
    return tuple(answers)

"""The model's answer for one field, and the rules that it can rest on."""

from msgspec import Struct

from cts.reference.numeric.intervals import Intervals, everything
from cts.spec.formats import Field


class Allowed(Struct, frozen=True):
    """A code outside `must` fails. One inside `must` but outside `should` warns. `rule` is a key of RULES."""

    must: Intervals
    should: Intervals
    rule: str


class Rule(Struct, frozen=True):
    statement: str
    #: The specification's anchor, which starts with the name of its chapter.
    section: str

    @property
    def link(self) -> str:
        chapter = self.section.split("-")[0]
        return f"https://docs.vulkan.org/spec/latest/chapters/{chapter}.html#{self.section}"


RULES: dict[str, Rule] = {
    "normalized": Rule(
        "Scaled, then either neighbouring integer; it should be the nearer one.", "fundamentals-fpfixedconv"
    ),
    "normalized_exact": Rule(
        "Clamped to the format's range first; 0, 1 and -1 have one code each.", "fundamentals-fpfixedconv"
    ),
    "srgb": Rule(
        "The linear value is sRGB-encoded, to within half a code, then rounded either way.", "clears-values"
    ),
    "scaled": Rule("A whole number is kept; a fraction goes to either neighbour.", "clears-values"),
    "scaled_range": Rule(
        "Out of range should give the nearest end of the range.", "fundamentals-fp-conversion"
    ),
    "float": Rule(
        "A value that the format holds is kept; any other goes to either neighbour.",
        "fundamentals-fp-conversion",
    ),
    "float_overflow": Rule(
        "Past the largest finite value: that value, or infinity.", "fundamentals-fp-conversion"
    ),
    "float_negative": Rule("An unsigned float takes 0 for anything negative.", "fundamentals-fp-conversion"),
    "float_tiny": Rule(
        "A negative zero or subnormal input should be converted like any other, but may become 0.",
        "fundamentals-general",
    ),
    "shared_exponent": Rule(
        "Clamped; the largest component sets the exponent, and each mantissa is rounded either way.",
        "images-texel-encode",
    ),
    "not_finite": Rule(
        "With NaN or infinity in the clear value the usual conversions should apply, but need not.",
        "fundamentals-general",
    ),
    "integer": Rule("An integer that fits is kept exactly.", "clears-values"),
    "uint_cast": Rule(
        "An unsigned integer that is too wide keeps its low bits. Saturating it only warns, since that is "
        "what drivers commonly do, and the specification may be what is wrong.",
        "clears-values",
    ),
    "stencil": Rule("Stencil takes the low bits of the value.", "clears-values"),
    "read": Rule(
        "Whatever reads an image after a clear must see the value that the clear wrote.", "clears-values"
    ),
    "copy": Rule(
        "A copy keeps every bit of a texel, other than padding.", "copies-buffers-images-addressing"
    ),
    "blit_nearest": Rule(
        "The source texel under the centre of the destination's, or either at a tie, converted and clamped.",
        "copies-imagescaling",
    ),
    "blit_linear": Rule(
        "The texels around the centre of the destination's, decoded from sRGB, weighed to "
        "subTexelPrecisionBits, converted and clamped.",
        "copies-imagescaling",
    ),
    "resolve": Rule(
        "A value from the least of the pixel's samples to the greatest. It is usually their average.",
        "copies-resolve",
    ),
    "resolve_integer": Rule("The value of one of the pixel's samples.", "copies-resolve"),
    "undefined": Rule("No result is defined for this value in this format.", "clears-values"),
}


def required(intervals: Intervals, rule: str) -> Allowed:
    return Allowed(intervals, intervals, rule)


def recommended(field: Field, intervals: Intervals, rule: str) -> Allowed:
    return Allowed(everything(field), intervals, rule)


def undefined(field: Field) -> Allowed:
    return required(everything(field), "undefined")

"""Wrong conversions that known issues describe, as changes to bounds that later copies carry on."""

from collections.abc import Callable

from cts.reference.numeric.bounds import Bounds
from cts.reference.numeric.floats import encoding


def _nan_for_infinity(bounds: Bounds) -> Bounds:
    if (bounds.layout.fields[0].numeric, bounds.layout.fields[0].bits) != ("SFLOAT", 16):
        return bounds
    low, high = bounds.codes()
    low[low == 0xFC00], high[high == 0x7C00] = 0xFFFF, 0x7FFF
    return Bounds.of_codes(bounds.layout, low, high)


def _zero_for_subnormal(bounds: Bounds) -> Bounds:
    low, high = bounds.codes()
    for position, field in enumerate(bounds.layout.fields):
        if field.numeric == "UFLOAT" and field.name != "RGB":
            low[..., position] *= low[..., position] >= encoding(field).smallest_normal
    return Bounds.of_codes(bounds.layout, low, high)


# By the name of the deviation. Any clear or blit may have one.
WRONG_VALUES: dict[str, Callable[[Bounds], Bounds]] = {
    "half_overflowed": _nan_for_infinity,
    "small_float_lost": _zero_for_subnormal,
}

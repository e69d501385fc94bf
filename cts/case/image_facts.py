"""The facts of an image, and of a value that is written to a format."""

import math
import struct
from functools import lru_cache
from typing import TYPE_CHECKING

from cts.case.data import ClearValue, Fact, Flags, as_float, bits
from cts.spec.formats import FORMATS

if TYPE_CHECKING:
    from cts.case.program import Case

# The largest finite value of each float width, and the smallest normal one.
_FLOATS = {9: (65408.0, 2.0**-15), 10: (64512.0, 2.0**-14), 11: (65024.0, 2.0**-14), 16: (65504.0, 2.0**-14)}
_FLOAT32 = (math.inf, 2.0**-126)


def value_type(format: str) -> str:
    """The member of VkClearColorValue that the format reads."""
    return "uint" if "_UINT" in format else "sint" if "_SINT" in format else "float"


def image_facts(case: "Case", index: int) -> list[Fact]:
    image = case.images[index]
    found: list[Fact] = [
        ("image_format", image.format),
        ("image_type", image.type),
        ("tiling", image.tiling),
        ("separate_stencil_usage", image.stencil_usage is not None),
        ("samples", image.samples),
        ("levels", image.levels),
        ("layers", image.layers),
        ("width", image.extent[0]),
        ("height", image.extent[1]),
        ("depth", image.extent[2]),
        ("image_offset", image.offset),
        ("read_back", "shader" if image.fetched else "mapping" if image.mapped else "copy"),
        ("aliased", image.reuses is not None or any(other.reuses == index for other in case.images)),
        *(("image_flags", flag) for flag in image.flags or ("none",)),
        *(("usage", flag) for flag in image.usage),
    ]
    if image.handle != "valid":
        found.append(("misuse", image.handle))
    if not image.bound:
        found.append(("misuse", "unbound"))
    return found


@lru_cache(maxsize=1024)
def format_facts(name: str, aspects: Flags, value: ClearValue) -> tuple[Fact, ...]:
    format = FORMATS[name]
    found: list[Fact] = [
        ("format", name),
        ("texel_size", format.block_size),
        (
            "one_aspect_of_two",
            "STENCIL" in format.aspects
            and len(set(format.aspects) - set(aspects)) == 1 < len(format.aspects),
        ),
        *(("aspects", aspect) for aspect in aspects),
        *(("format_aspects", aspect) for aspect in format.aspects),
    ]
    for part in format.components:
        aspect = {"D": "DEPTH", "S": "STENCIL"}.get(part.name, "COLOR")
        if aspect not in aspects:
            continue
        found += ("numeric_type", part.numeric), ("component_bits", part.bits)
        number = _number(value, part.name, part.numeric, part.bits)
        if number is not None:
            found.append(("value_class", _value_class(number, part.numeric, part.bits)))
            if not math.isnan(number):
                found.append((f"{aspect.lower()}_value", number))
    return tuple(found)


def _number(value: ClearValue, component: str, numeric: str, width: int) -> float | None:
    """What the clear value gives a component; None where it has no room for it."""
    if component in "DS":
        return as_float(bits(value.depth)) if component == "D" else bits(value.stencil)
    index = "RGBA".index(component)
    words = value.color[2 * index : 2 * index + 2] if width == 64 else value.color[index : index + 1]
    if not words:
        return None
    raw = b"".join(bits(word).to_bytes(4, "little") for word in words)
    if numeric in ("UINT", "SINT"):
        return int.from_bytes(raw, "little", signed=numeric == "SINT")
    return float(struct.unpack("<d" if width == 64 else "<f", raw)[0])


def _value_class(number: float, numeric: str, width: int) -> str:
    if not math.isfinite(number):
        return "nan" if math.isnan(number) else "infinite"
    if number in (0, 1):
        return "one" if number else "zero"
    largest, normal = _FLOATS.get(width, _FLOAT32) if "FLOAT" in numeric else _FLOAT32
    half = 1 << width >> 1
    low, high = {
        "UINT": (0, 2 * half - 1),
        "USCALED": (0, 2 * half - 1),
        "SINT": (-half, half - 1),
        "SSCALED": (-half, half - 1),
        "SNORM": (-1, 1),
        "UFLOAT": (0, largest),
        "SFLOAT": (-largest, largest),
    }.get(numeric, (0, 1))
    if not low <= number <= high:
        return "out_of_range"
    if width < 64 and abs(number) < normal:
        return "subnormal"
    return "negative" if number < 0 else "in_range"

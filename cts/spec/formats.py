"""Every format of the registry, and where each component lies in a texel."""

import re
from functools import cache
from typing import Literal

from msgspec import Struct

from cts.errors import UserError
from cts.spec.registry import Component, FormatRow, Plane, load

__all__ = ["CLEARABLE", "FORMATS", "Field", "Format", "Layout", "Plane"]

#: The numeric formats for which VkClearColorValue names a member and a conversion.
_CONVERTIBLE = {"UNORM", "SNORM", "USCALED", "SSCALED", "UINT", "SINT", "UFLOAT", "SFLOAT", "SRGB"}
_FIELD_ORDER = "RGBADS"


class Field(Struct, frozen=True, cache_hash=True):
    """One component. The three of E5B9G9R9 share an exponent, so they are one 32-bit field named "RGB"."""

    name: str
    numeric: str
    bits: int
    #: Of its lowest bit, in the texel read as one little-endian integer.
    offset: int

    @property
    def mask(self) -> int:
        """The largest code."""
        return (1 << self.bits) - 1


class Layout(Struct, frozen=True, cache_hash=True):
    """A texel of one aspect, as a copy between image and buffer lays it out. Padding is in no field."""

    size: int
    fields: tuple[Field, ...]

    @property
    def sampled(self) -> Literal["float", "uint", "sint"]:
        """The type in which shaders and clear values give the components."""
        numeric = self.fields[0].numeric
        return "uint" if numeric == "UINT" else "sint" if numeric == "SINT" else "float"


class Format(Struct, frozen=True):
    name: str
    value: int
    #: The core version ("1.3") and extensions that each provide the format; empty for 1.0.
    requires: tuple[str, ...]
    compatibility: str
    block_size: int
    block_extent: tuple[int, int, int]
    compressed: bool
    #: Needs a sampler Y'CbCr conversion.
    ycbcr: bool
    planes: tuple[Plane, ...]
    #: Those that a copy can address: a multi-planar format has PLANE_0 and so on, not COLOR.
    aspects: tuple[str, ...]
    #: Clearing it is valid, and the specification says what the clear writes.
    clearable: bool
    #: As the registry lists them; empty for compressed formats.
    components: tuple[Component, ...]
    #: The width of the words that components are packed into, or 0.
    packed: int

    @property
    def c_name(self) -> str:
        return f"VK_FORMAT_{self.name}"

    def layout(self, aspect: str) -> Layout:
        """Defined for all clearable formats, and also for planes and for 64-bit formats with B or A."""
        return _layout(self.name, aspect)

    @property
    def opaque(self) -> bool:
        """Whether only its bits are modelled, as with compressed formats, and not the values of texels."""
        return not self.planes and (
            self.block_extent != (1, 1, 1) or not _convertible(self.name, self.components)
        )

    def block_layout(self, aspect: str) -> Layout:
        """Defined for every format. An opaque one's block is up to four words, "W0" to "W3"."""
        return _opaque_layout(self.name) if self.opaque else _layout(self.name, aspect)


def _convertible(name: str, components: tuple[Component, ...]) -> bool:
    return (
        "FPENCODING" not in name and bool(components) and all(c.numeric in _CONVERTIBLE for c in components)
    )


def _format(name: str, row: FormatRow) -> Format:
    names = {component.name for component in row.components}
    aspects = tuple(f"PLANE_{index}" for index in range(len(row.planes)))
    aspects += tuple(aspect for aspect in ("DEPTH", "STENCIL") if aspect[0] in names)
    # A clear value has room for only two 64-bit components (VUIDs 09678 and 09679).
    too_wide = len(row.components) > 2 and row.components[0].bits == 64
    return Format(
        name=name,
        value=row.value,
        requires=row.requires,
        compatibility=row.compatibility,
        block_size=row.block_size,
        block_extent=row.block_extent,
        compressed=row.compressed,
        ycbcr=row.ycbcr,
        planes=row.planes,
        aspects=aspects or ("COLOR",),
        clearable=_convertible(name, row.components) and not row.ycbcr and not too_wide,
        components=row.components,
        packed=row.packed,
    )


@cache
def _layout(name: str, aspect: str) -> Layout:
    format = FORMATS[name]
    if aspect not in format.aspects:
        raise UserError(f"The format {name} has no {aspect} aspect.")
    if format.planes:
        return _layout(format.planes[format.aspects.index(aspect)].format, "COLOR")
    if format.opaque:
        raise UserError(f"The format {name} cannot be cleared, so its texels are not modelled.")
    if aspect != "COLOR":
        (part,) = (component for component in format.components if component.name == aspect[0])
        size = 4 if part.bits == 24 else part.bits // 8
        return Layout(size, (Field(part.name, part.numeric, part.bits, 0),))
    if name.startswith("E5B9G9R9"):
        return Layout(4, (Field("RGB", "UFLOAT", 32, 0),))
    return Layout(format.block_size, _color_fields(format))


@cache
def _opaque_layout(name: str) -> Layout:
    size = FORMATS[name].block_size
    padding = re.search(r"X(\d)", name.split("_")[0]) if FORMATS[name].ycbcr else None
    bits, unused = (16, int(padding[1])) if padding else (min(8 * size, 32), 0)
    words = range(8 * size // bits)
    return Layout(size, tuple(Field(f"W{at}", "UINT", bits - unused, at * bits + unused) for at in words))


def _color_fields(format: Format) -> tuple[Field, ...]:
    """Positions come from the format's name, which is normative and, unlike the registry, shows padding.

    The name lists words in memory order, and the parts of a packed word from its most significant bit down.
    """
    numeric = {component.name: component.numeric for component in format.components}
    fields = []
    position = 0
    for name, digits in re.findall(r"([RGBAX])(\d+)", format.name.split("_")[0]):
        bits = int(digits)
        word_bits = format.packed or bits
        word, from_top = divmod(position, word_bits)
        if name != "X":
            fields.append(Field(name, numeric[name], bits, (word + 1) * word_bits - from_top - bits))
        position += bits
    return tuple(sorted(fields, key=lambda field: _FIELD_ORDER.index(field.name)))


FORMATS: dict[str, Format] = {name: _format(name, row) for name, row in load().formats.items()}
CLEARABLE: tuple[str, ...] = tuple(name for name, format in FORMATS.items() if format.clearable)

"""The base of all case data, the small value types that resources and commands share, and their text."""

import struct
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Annotated, Any, ClassVar, Final, Literal, Self, TypeVar

import msgspec
from msgspec import NODEFAULT, Meta
from msgspec.structs import fields, replace


class Data(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True, gc=False):
    """Immutable, and stored without its default values."""

    # The fields that hold a position in one of the case's lists, each with the name of that list.
    references: ClassVar[dict[str, str]] = {}
    # The fields that reduction may lower on their own, each with the least that it can be.
    floors: ClassVar[dict[str, int]] = {}
    # What Vulkan calls those numbers, where the field's name is another.
    labels: ClassVar[dict[str, str]] = {}
    # The fields with a default that reduction must not simply put back to it.
    not_options: ClassVar[tuple[str, ...]] = ()

    def with_default(self, field: str) -> Self:
        """With the option at its default, and whatever has to change along with it."""
        return replace(self, **{field: defaults(type(self))[field]})


@cache
def defaults(kind: type[Data]) -> dict[str, Any]:
    """The fields that have a default."""
    return {field.name: field.default for field in fields(kind) if field.default is not NODEFAULT}


T = TypeVar("T")
# Field names and positions that lead to a part of a case, such as ("commands", 0, "regions", 2, "size").
KeyPath = tuple[str | int, ...]
Value = str | int | float | bool
Fact = tuple[str, Value]
_MOST_ITEMS = 4

Index = Annotated[int, Meta(ge=0, le=2**32 - 1)]
U32 = Index
I32 = Annotated[int, Meta(ge=-(2**31), le=2**31 - 1)]
# msgspec cannot state a bound above 2^63; the case loader checks it.
U64 = Annotated[int, Meta(ge=0)]

# Enums and flag bits go by name, without prefix. A number stands for a value that has no name.
Name = str | U32
Flags = tuple[Name, ...]

WHOLE_SIZE: Final = "VK_WHOLE_SIZE"
REMAINING: Final = "VK_REMAINING"
Count = U32 | Literal["VK_REMAINING"]

# 32 bits: an integer, hexadecimal text ("0x7fc00001"), or a float32 as text ("0.5", "-0.0", "inf").
Word = Annotated[int, Meta(ge=-(2**31), le=2**32 - 1)] | str
Color = tuple[Word, Word, Word, Word]
# The bytes of an update: a number seeds position-dependent bytes; hexadecimal text is repeated.
UpdateData = U32 | str


class Rect(Data, frozen=True):
    x: I32
    y: I32
    width: U32
    height: U32

    floors = {"width": 1, "height": 1, "x": 0, "y": 0}

    def __str__(self) -> str:
        return f"{self.width}x{self.height} at ({self.x}, {self.y})"

    def within(self, bounds: "Rect") -> "Rect":
        x, width = slide(self.x, self.width, bounds.x, bounds.width)
        y, height = slide(self.y, self.height, bounds.y, bounds.height)
        return Rect(x, y, width, height)

    def overlap(self, other: "Rect") -> "Rect | None":
        left, right = max(self.x, other.x), min(self.x + self.width, other.x + other.width)
        top, bottom = max(self.y, other.y), min(self.y + self.height, other.y + other.height)
        return Rect(left, top, right - left, bottom - top) if left < right and top < bottom else None


class ClearValue(Data, frozen=True):
    """A VkClearValue. The aspect that it is used for says which of the fields count."""

    color: Color = (0, 0, 0, 0)
    depth: Word = "0.0"
    stencil: Word = 0

    not_options = ("color", "depth", "stencil")

    def text(self, aspects: Flags) -> str:
        depth, stencil = "DEPTH" in aspects, "STENCIL" in aspects
        return join(
            ("COLOR" in aspects or not (depth or stencil)) and f"color={color_text(self.color)}",
            depth and f"depth={depth_text(self.depth)}",
            stencil and f"stencil={bits(self.stencil)}",
        )


def slide(start: int, count: int, low: int, total: int) -> tuple[int, int]:
    """The nearest interval within `total` units from `low`, as long as before where it can be."""
    count = min(count, total)
    return max(low, min(start, low + total - count)), count


@lru_cache(maxsize=4096)
def bits(word: Word) -> int:
    """The word as an unsigned integer. Raises ValueError for text that is not 32 bits."""
    if isinstance(word, int):
        return word & 0xFFFFFFFF
    if word.startswith("0x"):
        if (value := int(word, 16)) > 0xFFFFFFFF:
            raise ValueError(f"{word} is wider than 32 bits")
        return value
    try:
        return int.from_bytes(struct.pack("<f", float(word)), "little")
    except OverflowError:
        raise ValueError(f"{word} is too large for a float32") from None


def as_float(value: int) -> float:
    """The float32 that has these bits."""
    return float(struct.unpack("<f", value.to_bytes(4, "little"))[0])


def hex_word(value: int) -> str:
    return f"0x{value:08x}"


@lru_cache(maxsize=4096)
def float_word(value: int) -> str:
    """Short text that gives back exactly these float32 bits."""
    number = as_float(value)
    if number == number:
        # Six digits always survive a float32, and "g" drops the zeros that a shorter number ends in.
        for digits in range(6, 10):
            text = repr(float(f"{number:.{digits}g}"))
            try:
                if bits(text) == value:
                    return text
            except ValueError:
                continue  # Rounded up past the largest float32.
    return hex_word(value)


def color_text(color: Color) -> str:
    return f"({', '.join(map(str, color))})"


def depth_text(depth: Word) -> str:
    return float_word(bits(depth))


def flag_names(flags: Flags) -> str:
    return "|".join(hex(flag) if isinstance(flag, int) else flag for flag in flags) or "0"


def join(*parts: str | bool | None) -> str:
    """Leaves out the parts that are false, so that each can follow its condition."""
    return ", ".join(str(part) for part in parts if part)


def list_text(items: Sequence[T], show: Callable[[T], str] = str) -> str:
    if len(items) <= _MOST_ITEMS:
        return f"[{', '.join(map(show, items))}]"
    shown = _MOST_ITEMS - 1
    return f"[{', '.join(map(show, items[:shown]))}, ... {len(items) - shown} more]"

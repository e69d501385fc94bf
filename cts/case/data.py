"""The base of all case data, and the small value types that resources and commands share."""

import struct
from functools import lru_cache
from typing import Annotated, Final, Literal

import msgspec
from msgspec import Meta


class Data(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True, gc=False):
    """Immutable, and stored without its default values."""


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


class Rect(Data, frozen=True):
    x: I32
    y: I32
    width: U32
    height: U32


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

"""The error for a case whose set-up is wrong, and the small checks that raise it."""

from collections.abc import Sequence
from functools import lru_cache
from typing import TypeVar

from cts.case.data import ClearValue, Flags, Name, UpdateData, Word, bits
from cts.case.resources import Range
from cts.errors import UserError
from cts.spec.enums import IMAGE_ASPECT, Enum

T = TypeVar("T")
U64_END = 2**64


class Malformed(UserError):
    """Something around the commands under test is not valid Vulkan, or cannot be carried out."""

    def at(self, place: str) -> "Malformed":
        return Malformed(f"{place}: {self}")


def element(items: Sequence[T], index: int, what: str) -> T:
    if 0 <= index < len(items):
        return items[index]
    raise Malformed(f"there is no {what} {index}; there are {len(items)}.")


def check_u64(*numbers: int) -> None:
    for number in numbers:
        if not 0 <= number < U64_END:
            raise Malformed(f"{number} is not an unsigned 64-bit integer.")


def check_words(*words: Word) -> None:
    for word in words:
        try:
            bits(word)
        except ValueError:
            raise Malformed(f"{str(word)[:40]!r} is not a 32-bit integer or float.") from None


def check_update_data(data: UpdateData) -> None:
    if isinstance(data, str):
        try:
            cycle = bytes.fromhex(data)
        except ValueError:
            cycle = b""
        if not cycle:
            raise Malformed(f"the data {data[:40]!r} is not one or more bytes in hexadecimal.")


def check_name(enum: Enum, name: Name) -> None:
    """Each value has one spelling, so that everything else can compare names."""
    if isinstance(name, str):
        if name not in enum.values:
            raise Malformed(f"{name[:60]!r} is not a {enum.c_type}.")
    elif name in enum.values.values():
        raise Malformed(f"write the {enum.c_type} {name} as {enum.name(name)!r}.")


@lru_cache(maxsize=1024)
def check_flags(enum: Enum, flags: Flags) -> None:
    for flag in flags:
        if isinstance(flag, str):
            check_name(enum, flag)
        elif flag == 0 or flag & enum.all:
            raise Malformed(f"{flag} must hold only bits that have no {enum.c_type} name.")


def check_among(flags: Flags, allowed: tuple[str, ...], what: str) -> None:
    for flag in flags:
        if flag not in allowed:
            raise Malformed(f"{str(flag)[:60]!r} is not a {what} that cases can use: {', '.join(allowed)}.")


def check_clear_value(value: ClearValue) -> None:
    check_words(*value.color, value.depth, value.stencil)


def check_range(range: Range) -> None:
    check_flags(IMAGE_ASPECT, range.aspects)
    if 2**32 - 1 in (range.level_count, range.layer_count):
        raise Malformed('write the count 2^32 - 1 as "VK_REMAINING".')

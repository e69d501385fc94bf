"""Checks the text in a case, which its types alone leave open: names, words and update data."""

import math
import re
from collections.abc import Callable
from difflib import get_close_matches
from functools import cache

from msgspec.structs import fields

from cts.case.commands import AddressRange
from cts.case.data import Data, KeyPath, UpdateData, bits
from cts.case.program import Case
from cts.case.resources import Buffer, Image
from cts.case.tree import nodes, place
from cts.errors import UserError
from cts.spec import enums
from cts.spec.formats import FORMATS

WORD_FIELDS = frozenset({"data", "color", "depth", "stencil", "predicate"})
WORD_FORMS = 'an integer, hexadecimal text such as "0x3f800000", or a float as text such as "1.0"'

_HEX_WORD = re.compile(r"0x[0-9a-fA-F]+")
# Digits alone are refused: "1" could mean the integer or the float, whose bits differ.
_DECIMAL = re.compile(r"[-+]?((\d+\.\d*|\.\d+)([eE][-+]?\d+)?|\d+[eE][-+]?\d+)")
_NOT_FINITE = re.compile(r"[-+]?(inf|nan)")
_LONGEST_WORD = 64

# Raises ValueError with what is wrong.
Check = Callable[[str], None]


def check_spelling(case: Case, keys: KeyPath = ()) -> None:
    for at, node in nodes(case, keys):
        for field, check in _checks(type(node)):
            value = getattr(node, field)
            for item in value if isinstance(value, tuple) else (value,):
                try:
                    if isinstance(item, str):
                        check(item)
                except ValueError as error:
                    raise UserError(f"{quote(item)} {error}, at {place((*at, field))}") from None
    for index, earlier in enumerate(case.preceding):
        check_spelling(earlier, (*keys, "preceding", index))


def quote(text: str) -> str:
    """Text from a file, short and without control characters."""
    return ascii(text[:60] + "..." * (len(text) > 60))


def _word(text: str) -> None:
    decimal = len(text) <= _LONGEST_WORD and _DECIMAL.fullmatch(text)
    if not (decimal or _HEX_WORD.fullmatch(text) or _NOT_FINITE.fullmatch(text)):
        raise ValueError(f"is not a 32-bit word: write {WORD_FORMS}")
    try:
        bits(text)
    except ValueError:
        raise ValueError("does not fit in 32 bits") from None
    if decimal and math.isinf(float(text)):
        raise ValueError("does not fit in 32 bits")


def _update_data(text: str) -> None:
    if len(text) % 2 or not re.fullmatch(r"[0-9a-fA-F]+", text):
        raise ValueError('is not update data: write a number, or pairs of hexadecimal digits such as "01ff"')


def _one_of(names: list[str], c_type: str) -> Check:
    known = frozenset(names)

    def check(text: str) -> None:
        if text not in known:
            close = get_close_matches(text[:80].upper(), names, n=1, cutoff=0.5)
            raise ValueError(f"is not a {c_type}" + (f" (did you mean {close[0]}?)" if close else ""))

    return check


def _enum(enum: enums.Enum) -> Check:
    return _one_of(list(enum.values), enum.c_type)


_BY_TYPE: dict[tuple[type[Data], str], Check] = {
    (Buffer, "usage"): _enum(enums.BUFFER_USAGE),
    (Buffer, "flags"): _enum(enums.BUFFER_CREATE),
    (Image, "usage"): _enum(enums.IMAGE_USAGE),
    (Image, "stencil_usage"): _enum(enums.IMAGE_USAGE),
    (Image, "flags"): _enum(enums.IMAGE_CREATE),
    (AddressRange, "flags"): _enum(enums.ADDRESS_COMMAND),
}
_BY_NAME: dict[str, Check] = {
    **dict.fromkeys(WORD_FIELDS, _word),
    "format": _one_of(list(FORMATS), "VkFormat"),
    "aspects": _enum(enums.IMAGE_ASPECT),
    "layout": _enum(enums.IMAGE_LAYOUT),
}


@cache
def _checks(kind: type[Data]) -> list[tuple[str, Check]]:
    return [
        (field.name, _update_data if (field.name, field.type) == ("data", UpdateData) else check)
        for field in fields(kind)
        if (check := _BY_TYPE.get((kind, field.name)) or _BY_NAME.get(field.name))
    ]

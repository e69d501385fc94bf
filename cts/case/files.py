"""Cases as JSON files. Loading runs no code, and refuses what it cannot take by cause and place."""

import json
import math
import re
from collections.abc import Callable
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import astuple, fields

from cts.case import limits
from cts.case.commands import AddressRange
from cts.case.data import Data, KeyPath, UpdateData, bits, defaults
from cts.case.program import Case
from cts.case.resources import Buffer, Image
from cts.case.tree import nodes, place
from cts.errors import UserError, in_json_words
from cts.spec import enums
from cts.spec.formats import FORMATS
from cts.text import read_text, save_file

FORMAT = 3

_WIDTH = 110
# These lists take a line for each item, and come after the other fields, in this order.
_ONE_A_LINE = ("memories", "buffers", "images", "subpasses", "commands", "suspended", "preceding")

_WORD_FIELDS = frozenset({"data", "color", "depth", "stencil", "predicate"})
_WORD_FORMS = 'an integer, hexadecimal text such as "0x3f800000", or a float as text such as "1.0"'

_HEX_WORD = re.compile(r"0x[0-9a-fA-F]+")
# Digits alone are refused: "1" could mean the integer or the float, whose bits differ.
_DECIMAL = re.compile(r"[-+]?((\d+\.\d*|\.\d+)([eE][-+]?\d+)?|\d+[eE][-+]?\d+)")
_NOT_FINITE = re.compile(r"[-+]?(inf|nan)")
_LONGEST_WORD = 64

# Raises ValueError with what is wrong.
Check = Callable[[str], None]


def dumps(case: Case) -> str:
    return _layout({"format": FORMAT, **_plain(case)}, "", 0) + "\n"


def one_line(case: Case) -> str:
    """The text of a case file too, for programs to read."""
    return json.dumps({"format": FORMAT, **_plain(case)}, separators=(",", ":"))


def loads(text: str, origin: str) -> Case:
    """`origin` names the file in messages."""
    try:
        case = _convert(_parse(text))
        _check_spelling(case)
        limits.check_limits(case)
    except UserError as error:
        raise UserError(f"The case file {origin} cannot be used: {error}.") from None
    return case


def load(path: Path) -> Case:
    return loads(read_text(path, "case file", limits.FILE_BYTES), str(path))


def save(case: Case, path: Path) -> None:
    save_file(path, dumps(case).encode())


def _plain(value: Any) -> Any:
    """msgspec omits only a value that is the default object itself, so equal cases would differ as text."""
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if not isinstance(value, Data):
        return value
    if value.__struct_config__.array_like:
        return list(astuple(value))
    optional = defaults(type(value))
    names = [name for name in value.__struct_fields__ if name not in _ONE_A_LINE]
    names += [name for name in _ONE_A_LINE if name in value.__struct_fields__]
    plain = {"cmd": tag} if (tag := value.__struct_config__.tag) else {}
    for name in names:
        if name not in optional or getattr(value, name) != optional[name]:
            plain[name] = _plain(getattr(value, name))
    return plain


def _layout(value: Any, indent: str, used: int, one_a_line: bool = False) -> str:
    """`used` is how much of the first line is taken."""
    inner = indent + "  "
    if isinstance(value, dict):
        if indent and not any(value.get(name) for name in _ONE_A_LINE):
            return _leaf(value, indent, used)
        lines = [
            f'{inner}"{name}": {_layout(item, inner, len(inner) + len(name) + 4, name in _ONE_A_LINE)}'
            for name, item in value.items()
        ]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    flat = json.dumps(value)
    if isinstance(value, list) and value and (one_a_line or (_is_table(value) and used + len(flat) > _WIDTH)):
        lines = [inner + _layout(item, inner, len(inner)) for item in value]
        return "[\n" + ",\n".join(lines) + f"\n{indent}]"
    return flat


def _leaf(value: dict[str, Any], indent: str, used: int) -> str:
    """One line, unless that is too long and lists of structures can be wrapped."""
    flat = json.dumps(value)
    if used + len(flat) <= _WIDTH:
        return flat
    fields = (f'"{name}": {_layout(item, indent, 0, _is_table(item))}' for name, item in value.items())
    return "{" + ", ".join(fields) + "}"


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and len(value) > 1 and isinstance(value[0], dict)


class _Repeated(msgspec.Struct):
    """Stands for an object that has this key twice, until its place is known."""

    key: str


class _Number(msgspec.Struct):
    """Stands for a number that no field takes."""

    text: str


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any] | _Repeated:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            return _Repeated(key)
        found[key] = value
    return found


def _integer(text: str) -> int | _Number:
    return int(text) if len(text) <= 20 and -(2**63) <= int(text) < 2**64 else _Number(text)


def _parse(text: str) -> Any:
    if len(text) > limits.FILE_BYTES:
        raise UserError(f"it is larger than the limit of {limits.FILE_BYTES:,} bytes")
    if sum(map(text.count, ",[{")) > limits.JSON_VALUES:
        raise UserError(f"it has more than the limit of {limits.JSON_VALUES:,} JSON values")
    text = text.lstrip("\ufeff").rstrip()
    if not text:
        raise UserError("it is empty")
    try:
        return json.loads(
            text, object_pairs_hook=_object, parse_int=_integer, parse_float=_Number, parse_constant=_Number
        )
    except RecursionError:
        raise _too_deep() from None
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        # What is left is at most the start of one string, number or keyword.
        if (
            text[0] == "{"
            and error.msg != "Extra data"
            and re.fullmatch(r'"[^"\n]*|-?\w*', text[error.pos :])
        ):
            raise UserError(f"it is truncated: the JSON breaks off at {where}") from None
        raise UserError(f"it is not valid JSON at {where}: {error.msg.removesuffix(' at')}") from None


def _too_deep() -> UserError:
    return UserError(f"it is nested deeper than the limit of {limits.JSON_DEPTH} levels")


def _convert(document: Any) -> Case:
    if isinstance(document, dict):
        # The version comes first, since a newer file may differ in any way.
        _check_format(document)
    _check_json(document, ())
    if not isinstance(document, dict):
        raise UserError('it is not a JSON object with "format" and "commands"')
    del document["format"]
    try:
        return msgspec.convert(document, Case)
    except msgspec.ValidationError as error:
        cause, _, where = (
            str(error).rpartition(" - at ") if " - at `$" in str(error) else (str(error), "", "$")
        )
        cause = in_json_words(cause).replace("Object contains", "There is an")
        cause = cause.replace("Object missing", "It lacks the")
        raise UserError(f"{cause[0].lower()}{cause[1:200]}, at {where.strip('`')}") from None


def _check_format(document: dict[str, Any]) -> None:
    if "format" not in document:
        raise UserError(f'it has no "format" field; a case file starts with "format": {FORMAT}')
    version = document["format"]
    if type(version) is not int or version < 1:
        raise UserError(f'its "format" is not a version number such as {FORMAT}, at $.format')
    if version > FORMAT:
        raise UserError(f"it has the newer format {version}, and this cts reads format {FORMAT}: upgrade cts")


def _check_json(value: Any, keys: KeyPath) -> None:
    if len(keys) > limits.JSON_DEPTH:
        raise _too_deep()
    if isinstance(value, dict):
        for key, item in value.items():
            if not (key.isascii() and key.isidentifier() and len(key) < 60):
                raise UserError(f"there is an unknown field {_quote(key)}, at {place(keys)}")
            _check_json(item, (*keys, key))
    elif isinstance(value, list):
        for position, item in enumerate(value):
            _check_json(item, (*keys, position))
    elif isinstance(value, str) and not (value.isascii() and value.isprintable()):
        raise UserError(f"{_quote(value)} is not printable ASCII, at {place(keys)}")
    elif isinstance(value, _Repeated):
        raise UserError(f"the key {_quote(value.key)} appears twice, at {place(keys)}")
    elif isinstance(value, _Number):
        raise UserError(f"{_number_problem(value.text, keys)}, at {place(keys)}")


def _number_problem(text: str, keys: KeyPath) -> str:
    shown = _quote(text).strip("'")
    if text.lstrip("-").isdigit():
        return f"the integer {shown} does not fit in 64 bits"
    if _WORD_FIELDS.intersection(keys[-2:]):
        return f"{shown} is a bare JSON float, whose bits are not exact: write {_WORD_FORMS}"
    return f"{shown} is not an integer"


def _check_spelling(case: Case, keys: KeyPath = ()) -> None:
    """Of the text that a case's types alone leave open: names, words and update data."""
    for at, node in nodes(case, keys):
        for field, check in _checks(type(node)):
            value = getattr(node, field)
            for item in value if isinstance(value, tuple) else (value,):
                try:
                    if isinstance(item, str):
                        check(item)
                except ValueError as error:
                    raise UserError(f"{_quote(item)} {error}, at {place((*at, field))}") from None
    for index, earlier in enumerate(case.preceding):
        _check_spelling(earlier, (*keys, "preceding", index))


def _quote(text: str) -> str:
    """Text from a file, short and without control characters."""
    return ascii(text[:60] + "..." * (len(text) > 60))


def _word(text: str) -> None:
    decimal = len(text) <= _LONGEST_WORD and _DECIMAL.fullmatch(text)
    if not (decimal or _HEX_WORD.fullmatch(text) or _NOT_FINITE.fullmatch(text)):
        raise ValueError(f"is not a 32-bit word: write {_WORD_FORMS}")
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
    **dict.fromkeys(_WORD_FIELDS, _word),
    "format": _one_of(list(FORMATS), "VkFormat"),
    "aspects": _enum(enums.IMAGE_ASPECT),
    **dict.fromkeys(("layout", "src_layout", "dst_layout"), _enum(enums.IMAGE_LAYOUT)),
    "filter": _enum(enums.FILTER),
}


@cache
def _checks(kind: type[Data]) -> list[tuple[str, Check]]:
    return [
        (field.name, _update_data if (field.name, field.type) == ("data", UpdateData) else check)
        for field in fields(kind)
        if (check := _BY_TYPE.get((kind, field.name)) or _BY_NAME.get(field.name))
    ]

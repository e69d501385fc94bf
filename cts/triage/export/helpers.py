"""The hand-written C, from which a program takes only the pieces that it uses.

In a template, a piece starts with a line `//: names`, and is taken if any of the names is used. Inside a
piece, `//? option` or `//? !option` keeps the lines up to the next `//?` only with, or without, that option.
"""

import re
from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path

from cts.triage.export.syntax import identifiers, wrapped

_FOLDER = Path(__file__).parent
# What Debian 12's Vulkan headers lack.
NEWER = _FOLDER / "newer.h"


@cache
def _pieces(form: str) -> list[tuple[frozenset[str], str]]:
    """In an order in which each piece uses only earlier ones."""
    found = []
    for path in _FOLDER / "common.c", *sorted((_FOLDER / form).rglob("*.c")):
        for piece in re.split(r"^//: ", path.read_text(encoding="utf-8"), flags=re.MULTILINE)[1:]:
            names, _, code = piece.partition("\n")
            found.append((frozenset(names.split()), code.strip()))
    return found


def _configured(code: str, options: Collection[str]) -> str:
    kept, keeping = [], True
    for line in code.splitlines():
        if line.startswith("//?"):
            option = line.removeprefix("//?").strip()
            keeping = not option or (option.lstrip("!") in options) != option.startswith("!")
        elif keeping:
            kept.append(line)
    return "\n".join(kept)


def helpers_for(code: str, form: str, options: Collection[str]) -> list[str]:
    """`form` is the folder with the templates."""
    used, taken = identifiers(code), []
    for names, piece in reversed(_pieces(form)):
        if names & used:
            taken.append(_configured(piece, options))
            used |= identifiers(taken[-1])
    return taken[::-1]


def default(name: str, value: object) -> str:
    return f"#ifndef {name}\n#define {name} {value}\n#endif"


def newer_declarations(code: str, constants: dict[str, int]) -> Iterator[str]:
    """What the code needs in order to build with old headers."""
    used, header = identifiers(code), NEWER.read_text(encoding="utf-8")
    for guard, body in re.findall(r"(#ifndef \w+)(.*?)#endif", header, re.DOTALL):
        taken = []
        for each in reversed(re.findall(r"#define .*|typedef (?:[^;{]|\{[^}]*\})*;", body)):
            if re.findall(r"(?<=#define )\w+|PFN_\w+|\w+(?=;$)", each)[0] in used:
                taken.append(wrapped(" ".join(each.split())))
                used |= identifiers(each)
        if taken:
            yield "\n".join([guard, *reversed(taken), "#endif"])
    yield from (default(name, value) for name, value in constants.items() if name not in header)

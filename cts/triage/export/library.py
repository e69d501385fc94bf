"""The C in templates/, from which a program takes only the pieces that it uses.

A piece starts with a line `//: names`, and is taken if any of the names is used. Inside a piece,
`//? option` or `//? !option` keeps the lines up to the next `//?` only with, or without, that option.
"""

import re
from collections.abc import Collection
from functools import cache
from pathlib import Path

from cts.triage.export.syntax import identifiers

TEMPLATES = Path(__file__).with_name("templates")


@cache
def _pieces() -> list[tuple[frozenset[str], str]]:
    """In the order of the files' names, in which each piece uses only earlier ones."""
    found = []
    for path in sorted(TEMPLATES.glob("*.[ch]")):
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


def pieces_for(code: str, options: Collection[str]) -> list[str]:
    used, taken = identifiers(code), []
    for names, piece in reversed(_pieces()):
        if names & used:
            taken.append(_configured(piece, options))
            used |= identifiers(taken[-1])
    return taken[::-1]

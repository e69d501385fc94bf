"""Puts foreign text into Markdown so that it stays text, and names no folder of this machine."""

import re
from collections.abc import Iterable, Sequence

from cts.reporting.terminal import clean

# The folders of an absolute path, but not of a URL or a fraction.
_FOLDERS = re.compile(r"""(?<![\w/.~-])(?<!http:)(?<!https:)(?:~?/|[A-Za-z]:\\)(?:[^\s/\\"'<>|]+[/\\])+""")
# An underscore inside a word means nothing.
_MARKUP = re.compile(r"[\\`*\[\]<>&|~$]|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])|:(?=//)")
_LIST_MARK = re.compile(r"^(?:[-+=]|\d+[.)](?= |$))")


def private(text: str) -> str:
    return _FOLDERS.sub("", clean(text))


def prose(text: str) -> str:
    """One paragraph."""
    words = (
        # Bare, these would notify people and link issues.
        code(word) if "@" in word or "#" in word else _MARKUP.sub(lambda match: "\\" + match[0], word)
        for word in private(text).split()
    )
    return _LIST_MARK.sub(lambda match: "\\".join((match[0][:-1], match[0][-1])), " ".join(words))


def code(text: str) -> str:
    text = " ".join(private(text).split())
    fence = _longer_than_any_in(text, 1)
    padding = " " * ("`" in text)
    return f"{fence}{padding}{text}{padding}{fence}" if text else ""


def block(lines: Iterable[str], language: str = "text") -> str:
    return verbatim(private("\n".join(lines)), language)


def verbatim(text: str, language: str) -> str:
    fence = _longer_than_any_in(text, 3)
    return f"{fence}{language}\n{text.rstrip()}\n{fence}"


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The cells are Markdown of one line each."""
    lines = [heads, ["---"] * len(heads), *rows]
    return "\n".join(
        "| " + " | ".join(re.sub(r"\\*\|", r"\\|", cell) for cell in row) + " |" for row in lines
    )


def _longer_than_any_in(text: str, least: int) -> str:
    return "`" * max([least, *(len(run) + 1 for run in re.findall("`+", text))])

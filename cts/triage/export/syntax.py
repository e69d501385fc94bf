"""Small pieces of C. Whatever text goes into a comment or a string stays text."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise

from cts.case.data import as_float, float_word

WIDTH = 120
_LONGEST_LITERAL = 90
# Where a line may be broken, the best places first.
_BREAKS = ("; ", "[] = {", ", ", " = ", " || ", " && ", " ? ", " | ", " ")
_LITERALS_AND_COMMENTS = re.compile(r'"(?:\\.|[^"\\])*"|/\*.*?\*/', re.DOTALL)


def string(text: str) -> str:
    """A string literal, or several if it is long. The question mark is escaped because of trigraphs."""
    plain = "".join(
        chr(byte) if 32 <= byte < 127 and byte not in b'"\\?' else "\\n" if byte == 10 else f"\\{byte:03o}"
        for byte in text.encode(errors="replace")
    )
    pieces = re.findall(rf".{{1,{_LONGEST_LITERAL}}}(?: |$)|[^ ]+ ?", plain)
    return " ".join(f'"{piece}"' for piece in pieces or [""])


def _harmless(line: str) -> str:
    """No way to open or close a comment, to join two lines, or to reorder what the reader sees."""
    line = "".join(each if each.isprintable() else " " for each in line)
    line = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", line).rstrip()
    return line + "." * line.endswith("\\")


def comment(text: str) -> str:
    return f"/* {_harmless(text)} */"


def block_comment(lines: Iterable[str]) -> str:
    rows = [
        row
        for line in lines
        for each in line.splitlines() or [""]
        for row in textwrap.wrap(_harmless(each), WIDTH - 7, subsequent_indent="    ") or [""]
    ]
    text = "\n".join(f" * {_harmless(row)}".rstrip() for row in rows or [""])
    return f"/{text[1:]} */"


def indent(text: str) -> str:
    return textwrap.indent(text, "    ")


def braces(items: Sequence[str]) -> str:
    return f"{{{', '.join(items) or 0}}}"


def call(function: str, arguments: Sequence[str]) -> str:
    return f"{function}({', '.join(arguments)})"


def wrapped(code: str) -> str:
    """Breaks each line that is too long, at its outermost separators."""
    rows = []
    for line in code.split("\n"):
        text = line.lstrip()
        margin = line[: len(line) - len(text)]
        deeper = margin + " " * (8 if re.match(r"(if|for|while) ", text) else 4)
        rows.append(margin)
        for piece in _pieces(text, WIDTH - len(deeper)) if len(line) > WIDTH else [text]:
            if rows[-1].strip() and len((rows[-1] + piece).rstrip()) > WIDTH:
                rows.append(deeper)
            rows[-1] += piece
    return "\n".join(row.rstrip() for row in rows)


def _pieces(text: str, room: int) -> list[str]:
    if len(text.rstrip()) <= room:
        return [text]
    masked = _LITERALS_AND_COMMENTS.sub(lambda found: "_" * len(found[0]), text.rstrip())
    depths = list(accumulate((each in "([{") - (each in ")]}") for each in masked))
    # A plain space is the last resort, at any depth.
    ranks = {
        found.end(): (mark == " ", depths[found.end() - 1] + (mark == " = ") * 9, rank)
        for rank, mark in reversed(list(enumerate(_BREAKS)))
        for found in re.finditer(re.escape(mark), masked)
        if found.end() < len(masked)
    }
    if not ranks:
        return [text]
    best = min(ranks.values())
    cuts = [0, *sorted(at for at, rank in ranks.items() if rank == best), len(text)]
    return [piece for start, end in pairwise(cuts) for piece in _pieces(text[start:end], room)]


def byte_list(data: bytes) -> list[str]:
    return [f"0x{byte:02x}" for byte in data]


def float_literal(bits: int) -> str:
    """Exactly these bits."""
    if not math.isfinite(value := as_float(bits)):
        return f"float_from_bits(0x{bits:08x})"
    # A compiler rounds the digits once and Python twice, which can differ from seven digits on.
    shortest = float_word(bits)
    return (shortest if float(f"{value:.6g}") == float(shortest) else repr(float(f"{value:.9g}"))) + "f"


def identifiers(code: str) -> set[str]:
    """Members of structures are left out."""
    return set(re.findall(r"(?<![\w.])[A-Za-z_]\w*", _LITERALS_AND_COMMENTS.sub(" ", code)))


def renamed(code: str, names: dict[str, str]) -> str:
    pattern = rf"{_LITERALS_AND_COMMENTS.pattern}|(?<![\w.])\w+"
    return re.sub(pattern, lambda found: names.get(found[0], found[0]), code, flags=re.DOTALL)

"""Small pieces of C. Whatever text goes into a comment or a string stays text."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence

from cts.case.data import as_float, float_word

_INLINE, _WIDTH = 84, 104
_LITERALS_AND_COMMENTS = re.compile(r'"(?:\\.|[^"\\])*"|/\*.*?\*/', re.DOTALL)


def string(text: str) -> str:
    """A string literal. The question mark is escaped because of trigraphs."""
    plain = [
        chr(byte) if 32 <= byte < 127 and byte not in b'"\\?' else f"\\{byte:03o}"
        for byte in text.encode(errors="replace")
    ]
    return f'"{"".join(plain)}"'


def _harmless(line: str) -> str:
    """No way to open or close a comment, to join two lines, or to reorder what the reader sees."""
    line = "".join(each if each.isprintable() else " " for each in line)
    line = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", line).rstrip()
    return line + "." * line.endswith("\\")


def comment(text: str) -> str:
    return f"/* {_harmless(text)} */"


def block_comment(lines: Iterable[str]) -> str:
    split = [each for line in lines for each in line.splitlines() or [""]]
    return "\n".join(["/*", *(f" * {_harmless(line)}".rstrip() for line in split), " */"])


def indent(text: str) -> str:
    return textwrap.indent(text, "    ")


def braces(items: Sequence[str]) -> str:
    """An initializer: on one line if it is short, and otherwise an item to a line."""
    line = ", ".join(items) or "0"
    if len(line) <= _INLINE and "\n" not in line:
        return f"{{{line}}}"
    if all(re.fullmatch(r"\w{1,10}", item) for item in items):
        return "{\n" + indent("\n".join(textwrap.wrap(line, _WIDTH))) + "\n}"
    return "{\n" + indent(",\n".join(items)) + ",\n}"


def call(function: str, arguments: Sequence[str]) -> str:
    text = f"{function}("
    for position, argument in enumerate(arguments):
        used = len(text) - text.rfind("\n") - 1
        if position and used + len(argument.partition("\n")[0]) > _WIDTH:
            text += ",\n" + indent(argument)
        else:
            text += ", " * (position > 0) + argument
    return text + ")"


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
    return set(re.findall(r"\b[A-Za-z_]\w*", _LITERALS_AND_COMMENTS.sub(" ", code)))

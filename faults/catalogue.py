"""The faults and switches, read from their declarations in the C sources."""

import re
from pathlib import Path
from typing import Literal

import msgspec

SOURCES = Path(__file__).with_name("src")

Base = Literal["swiftshader", "lavapipe", "lavapipe-sid", "layer"]


class Fault(msgspec.Struct, frozen=True):
    """One subtle fault. Its name is the switch that turns it on."""

    name: str
    commands: tuple[str, ...]
    kind: str
    description: str
    base: Base


def _declarations(macro: str) -> list[list[str]]:
    """The arguments of each use of the macro, which are identifiers and plain string literals."""
    argument = r'\w+|"[^"]*"'
    use = re.compile(rf"^{macro}\(((?:\s*(?:{argument}),?)+)\)", re.MULTILINE)
    return [
        [text.strip('"') for text in re.findall(argument, arguments)]
        for source in sorted(SOURCES.rglob("*.c"))
        for arguments in use.findall(source.read_text(encoding="utf-8"))
    ]


CATALOGUE: tuple[Fault, ...] = tuple(
    msgspec.convert(
        {
            "name": name,
            "commands": commands.split(),
            "kind": kind,
            "description": description,
            "base": base.replace("_", "-"),
        },
        Fault,
    )
    for _, name, base, kind, commands, description in _declarations("FAULT")
)

SWITCHES: dict[str, str] = {
    **{option[0]: option[1] for option in _declarations("OPTION")},
    **{name: description for _, name, _, description in _declarations("SWITCH")},
}
"""The switches outside the catalogue, with what each does."""

"""The schema of registry.json, which `python -m cts.spec.generate` writes, and its loader."""

from functools import cache
from pathlib import Path

import msgspec
from msgspec import Struct

PATH = Path(__file__).with_name("registry.json")
FORMAT_VERSION = 1


class Row(Struct, frozen=True, array_like=True):
    """Stored as a JSON array, one to a line, so that a new registry gives a readable diff."""


class EnumRow(Row, frozen=True):
    c_name: str
    value: int
    requires: tuple[str, ...]


class Plane(Row, frozen=True):
    """A plane of a multi-planar format: its compatible format, and the divisors of the image's extent."""

    format: str
    width_divisor: int
    height_divisor: int


class Component(Row, frozen=True):
    name: str
    numeric: str
    bits: int


class FormatRow(Row, frozen=True):
    value: int
    requires: tuple[str, ...]
    compatibility: str
    block_size: int
    block_extent: tuple[int, int, int]
    packed: int
    compressed: bool
    ycbcr: bool
    components: tuple[Component, ...]
    planes: tuple[Plane, ...]


class Registry(Struct, frozen=True):
    format: int
    version: str
    enums: dict[str, dict[str, EnumRow]]
    formats: dict[str, FormatRow]
    #: The part of each VUID after "VUID-<owner>-", by command or structure.
    vuids: dict[str, tuple[str, ...]]
    #: The page of the specification that defines each command or structure.
    pages: dict[str, str]


@cache
def load() -> Registry:
    return msgspec.json.decode(PATH.read_bytes(), type=Registry)

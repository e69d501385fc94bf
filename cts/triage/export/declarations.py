"""What C calls things: the types of members and parameters, and the names of constants.

cffi forgets typedefs and parameter names, so they are read from the header that the `vulkan` package
ships, and from newer.h for what is newer than that.
"""

import importlib.util
import re
from functools import cache
from pathlib import Path

import msgspec

from cts.spec import enums
from cts.spec.formats import FORMATS
from cts.triage.export.helpers import NEWER

# The oldest headers that a program must build with have these, among others.
_DECLARED = {"1.1", "1.2", "1.3", "VK_EXT_conditional_rendering", "VK_EXT_transform_feedback"}


class Slot(msgspec.Struct, frozen=True):
    """A member or a parameter. The type is without const, stars and dimensions."""

    name: str
    type: str
    pointer: bool = False


class Function(msgspec.Struct, frozen=True):
    returns: str
    parameters: list[Slot]
    # It is part of Vulkan 1.0, so that every loader exports it.
    exported: bool


class Declarations(msgspec.Struct, frozen=True):
    structures: dict[str, dict[str, Slot]]
    functions: dict[str, Function]
    # By enum or FlagBits type, and then by value.
    constants: dict[str, dict[int, str]]
    handles: frozenset[str]
    # The constants that old headers may lack.
    recent: frozenset[str]


def _slots(declaration: str) -> list[Slot]:
    plain = re.sub(r"\[[^]]*\]|:\s*\d+|\b(const|struct)\b", " ", declaration)
    words = re.findall(r"\w+", plain)
    return [Slot(name, words[0], "*" in plain) for name in words[1:]]


def _header() -> str:
    # Importing the package would load Vulkan into this process.
    package = importlib.util.find_spec("vulkan")
    assert package is not None and package.origin is not None
    return Path(package.origin).with_name("vulkan.cdef.h").read_text(encoding="utf-8")


@cache
def declarations() -> Declarations:
    text = _header() + NEWER.read_text(encoding="utf-8")
    structures = {
        name: {slot.name: slot for member in body.split(";") for slot in _slots(member)}
        for body, name in re.findall(r"typedef (?:struct|union) ?\w* ?\{([^{}]*)\} (\w+);", text)
    }
    end_of_first_version = text.index("PFN_vkEnumerateInstanceVersion")
    functions = {
        found[2]: Function(
            found[1],
            [slot for each in found[3].split(",") for slot in _slots(each)],
            found.end() < end_of_first_version,
        )
        for found in re.finditer(r"typedef (\w+) \([\w ]*\*PFN_(\w+)\)\(([^)]*)\)", text)
    }
    handles = frozenset(re.findall(r"typedef struct \w+_T ?\* ?(\w+);", text))
    constants = _constants(text)
    return Declarations(structures, functions, constants, handles, _add_registry(constants))


def _constants(text: str) -> dict[str, dict[int, str]]:
    number = r"(-?\d+|0x[0-9A-Fa-f]+)"
    rows = [
        (type, name, value)
        for type, body in re.findall(r"typedef enum (\w+) \{([^}]*)\}", text)
        for name, value in re.findall(rf"(\w+) = {number}\b", body)
        if "_MAX_ENUM" not in name
    ]
    rows += re.findall(rf"static const (\w+) (\w+) = {number}ULL", text)
    rows += [(type, name, value) for name, type, value in re.findall(r"#define (\w+) \(\((\w+)\)(\d+)", text)]
    constants: dict[str, dict[int, str]] = {}
    for type, name, value in rows:
        constants.setdefault(type, {}).setdefault(int(value, 0), name)
    # Old headers have only the first names of these bits.
    constants["VkBufferUsageFlagBits2KHR"] = constants["VkBufferUsageFlagBits"]
    return constants


def _add_registry(constants: dict[str, dict[int, str]]) -> frozenset[str]:
    """Cases can name any value of the newest registry. Returns those that old headers may lack."""
    rows = [("VkFormat", each.value, each.c_name, each.requires) for each in FORMATS.values()]
    for enum in vars(enums).values():
        if isinstance(enum, enums.Enum):
            itself = () if enum.c_type in constants else (enum.c_type,)
            rows += [
                (enum.c_type, value, enum.c_names[name], enum.requires[name] or itself)
                for name, value in enum.values.items()
            ]
    for type, value, name, _ in rows:
        constants.setdefault(type, {})[value] = name
    return frozenset(name for _, _, name, sources in rows if sources and not _DECLARED & {*sources})

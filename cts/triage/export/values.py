"""Writes the values of a trace as C expressions."""

from array import array
from collections import Counter
from collections.abc import Collection
from functools import cache
from pathlib import Path

import cts.drivers.adapter
from cts.case.contents import Run
from cts.drivers.tracing import events as e
from cts.triage.export.declarations import Slot, declarations
from cts.triage.export.syntax import braces, byte_list, call, float_literal, string

# What a member of this name means by all bits set.
_ALL_ONES = {
    "size": "VK_WHOLE_SIZE",
    "range": "VK_WHOLE_SIZE",
    "timeout": "UINT64_MAX",
    "levelCount": "VK_REMAINING_MIP_LEVELS",
    "layerCount": "VK_REMAINING_ARRAY_LAYERS",
    "srcQueueFamilyIndex": "VK_QUEUE_FAMILY_IGNORED",
    "dstQueueFamilyIndex": "VK_QUEUE_FAMILY_IGNORED",
    "attachment": "VK_ATTACHMENT_UNUSED",
    "colorAttachment": "VK_ATTACHMENT_UNUSED",
    "pColorAttachmentLocations": "VK_ATTACHMENT_UNUSED",
}
_WIDE = ("VkDeviceSize", "VkDeviceAddress", "uint64_t")
_WORDS = ("data", "pCode", "pValues")
_SHARING = ("sharingMode", "queueFamilyIndexCount", "pQueueFamilyIndices")


@cache
def _shader_names() -> dict[bytes, str]:
    folder = Path(cts.drivers.adapter.__file__).parent
    return {path.read_bytes(): path.stem for path in folder.rglob("*.spv")}


def is_zero(value: e.Value) -> bool:
    match value:
        case e.Members(values):
            return all(map(is_zero, values.values()))
        case e.Array(items):
            return all(map(is_zero, items))
    return value in (0, None, e.Float(0))


def run_literal(run: Run) -> str:
    """A Run of templates/50-bytes.c, which starts where this one does."""
    if run.cycle is None:
        return f"pattern({run.phase})"
    return f"REPEAT({braces(byte_list(run.cut(0, run.period).to_bytes()))[1:-1]})"


class Writer:
    """`families` names the queue families in use. Objects whose numbers are in `kept` get a variable.

    `integers` says that clear colours may be meant as integers, so that they are not written as floats.
    """

    def __init__(self, families: dict[int, str], kept: Collection[int], integers: bool) -> None:
        self._families, self._kept, self._integers = families, kept, integers
        self._known = declarations()
        self._counts: Counter[str] = Counter()
        self._barriers: dict[str, str] = {}
        # Statements that must come before the one being written.
        self.before: list[str] = []
        # By number, the address and the size of each kept object.
        self.variables: dict[int, tuple[str, str]] = {}
        self.shaders: dict[str, list[str]] = {}
        # The values of the constants in use that old headers may lack.
        self.recent: dict[str, int] = {}

    def value(self, value: e.Value, slot: Slot) -> str:
        match value:
            case None:
                return "VK_NULL_HANDLE" if slot.type in self._known.handles and not slot.pointer else "NULL"
            case int():
                return self._number(value, slot)
            case str():
                return string(value)
            case e.Array(items):
                return braces([self.value(each, slot) for each in items])
            case e.Float(bits):
                return float_literal(bits)
            case e.Expression(text, type):
                return text if type in ("", slot.type) else f"({slot.type}){text}"
            case e.Output(name, type):
                self.before.append(f"{type} {name};")
                return f"&{name}"
            case e.Members():
                return self._members(value, slot.type)
            case e.Bytes(number, run):
                name = self._variable("data")
                self.before.append(
                    f"uint8_t *{name} = {call('bytes_of', [run_literal(run), '0', str(run.size)])};"
                )
                self.variables[number] = name, str(run.size)
                return name
            case e.Pointer():
                return self._pointer(value, slot)

    def _variable(self, stem: str) -> str:
        self._counts[stem] += 1
        return f"{stem}{self._counts[stem] - 1}"

    def _number(self, number: int, slot: Slot) -> str:
        constants, bits = self._known.constants, slot.type.replace("Flags", "FlagBits")
        if slot.name in ("queueFamilyIndex", "pQueueFamilyIndices"):
            return self._families[number]
        if slot.type == "VkBool32":
            return "VK_TRUE" if number else "VK_FALSE"
        if slot.name in _ALL_ONES and number == 2 ** (64 if slot.type in _WIDE else 32) - 1:
            return _ALL_ONES[slot.name]
        if slot.type in constants:
            return self._constant(slot.type, number) or f"({slot.type})0x{number & 0xFFFFFFFF:x}"
        if bits in constants and number:
            single = [1 << shift for shift in range(64) if number >> shift & 1]
            return " | ".join(self._constant(bits, bit) or hex(bit) for bit in single)
        if slot.name in _WORDS or (number >= 2**24 and slot.name == "uint32"):
            return f"0x{number:08x}"
        return hex(number) if number >= 2**32 else str(number)

    def _constant(self, type: str, number: int) -> str | None:
        name = self._known.constants[type].get(number)
        if name in self._known.recent:
            self.recent[name] = number
        return name

    def _members(self, members: e.Members, type: str) -> str:
        slots, values = self._known.structures[type], self._shared_by_used_families(members.values)
        if type == "VkClearColorValue":
            values = self._as_floats(values)
        shown = [
            name
            for name, value in values.items()
            if name == "queueFamilyIndex" or not (is_zero(value) or _empty(value))
        ]
        # Compilers warn of a bare {0} whose first member is itself an aggregate.
        if not shown and isinstance(values[first := next(iter(values))], e.Members | e.Array):
            shown = [first]
        return braces([f".{name} = {self.value(values[name], slots[name])}" for name in shown])

    def _shared_by_used_families(self, values: dict[str, e.Value]) -> dict[str, e.Value]:
        """The adapter's own buffers are shared by every family, and another device has other ones."""
        if not isinstance(indices := values.get("pQueueFamilyIndices"), e.Pointer):
            return values
        used: list[e.Value] = [each for each in indices.items if each in self._families]
        if len(used) < 2:
            return {name: value for name, value in values.items() if name not in _SHARING}
        narrowed = e.Pointer(indices.number, indices.type, used, True)
        return values | {"queueFamilyIndexCount": len(used), "pQueueFamilyIndices": narrowed}

    def _as_floats(self, values: dict[str, e.Value]) -> dict[str, e.Value]:
        words = values.get("uint32")
        if self._integers or not isinstance(words, e.Array):
            return values
        numbers = [word for word in words.items if isinstance(word, int)]
        if any(word >> 23 & 0xFF == 0xFF for word in numbers):
            return values  # A NaN need not keep its bits on its way through a float.
        return {"float32": e.Array([e.Float(word) for word in numbers])}

    def _pointer(self, pointer: e.Pointer, slot: Slot) -> str:
        # The adapter holds arrays of flags as plain numbers.
        type = slot.type if pointer.type == "uint32_t" and slot.type != "void" else pointer.type
        items = [self.value(each, Slot(slot.name, type)) for each in pointer.items]
        if slot.name == "pCode":
            code = array("I", [int(each, 0) for each in items]).tobytes()
            name = f"spirv_{_shader_names().get(code, len(self.shaders))}"
            self.shaders[name] = items
            return name
        initializer = braces(items) if pointer.array else items[0]
        if pointer.array and len(items) == 1 and items[0].startswith("{"):
            initializer = f"{{{items[0]}}}"
        if type == "VkMemoryBarrier" and pointer.array and items:
            # The same few recur throughout.
            if initializer not in self._barriers:
                self._barriers[initializer] = name = self._variable("memory_barriers")
                self.before.append(f"const {type} {name}[] = {initializer};")
            return self._barriers[initializer]
        brackets = ("[]" if items else "[1]") * pointer.array
        if pointer.number not in self._kept:
            return "NULL" if not items else f"{'&' * (not pointer.array)}({type}{brackets}){initializer}"
        name = self._variable(slot.name[1].lower() + slot.name[2:])
        self.before.append(f"{type} {name}{brackets} = {initializer};")
        self.variables[pointer.number] = "&" * (not pointer.array) + name, f"sizeof {name}"
        return self.variables[pointer.number][0]


def _empty(value: e.Value) -> bool:
    return isinstance(value, e.Pointer) and not value.items

"""Writes the calls of a trace as C statements, and their values as expressions."""

import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

from msgspec.structs import replace

import cts.drivers.adapter
from cts.case.contents import Run
from cts.case.program import Case
from cts.drivers.tracing import events as e
from cts.spec.formats import FORMATS
from cts.triage.export.declarations import Slot, declarations
from cts.triage.export.syntax import braces, byte_list, call, comment, float_literal, string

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
_ALWAYS_SHOWN = ("queueFamilyIndex", "imageType", "viewType")
_SHARING = ("sharingMode", "queueFamilyIndexCount", "pQueueFamilyIndices")
# Vulkan programmers read these without the names of their members, and so the items of a long array.
_POSITIONAL = re.compile(r"Vk(Extent|Offset|Rect)\dD|VkImageSubresourceLayers|VkDeviceAddressRangeKHR")
_LONG_ARRAY = 4
# What is pointed to gets a variable if it takes more characters than this.
_INLINE = 72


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


def put(target: str, run: Run) -> str:
    """The statement that writes the run."""
    if run.cycle is None:
        return call("put_pattern", [target, str(run.size), str(run.phase)]) + ";"
    cycle = run.cut(0, min(run.period, run.size)).to_bytes()
    listed = f"(uint8_t[]){braces(byte_list(cycle))}"
    if len(cycle) == run.size:
        return call("memcpy", [target, listed, str(run.size)]) + ";"
    return call("put_repeated", [target, str(run.size), listed, str(len(cycle))]) + ";"


def copy_rows(event: e.CopyRows, writer: "Writer", pointer: Callable[[str], str]) -> str:
    """`pointer` gives the host's pointer to an allocation."""
    bound, packed = (
        pointer(name) + f" + {writer.value(offset, Slot('', 'VkDeviceSize'))}" * (offset != 0)
        for name, offset in (event.bound, event.packed)
    )
    image = writer.value(event.image, Slot("image", "VkImage"))
    return (
        call("copy_rows", [event.device, image, bound, event.subresource, packed, *map(str, event.shape)])
        + ";"
    )


def _has_integer_formats(case: Case) -> bool:
    """Whether a clear colour may be meant as integers, in an image's own format or in a view's."""
    images = [image for each in (*case.preceding, case) for image in each.images]
    return any(
        "MUTABLE_FORMAT" in image.flags
        or any(
            (part.numeric in ("UINT", "SINT") and part.name != "S") or part.bits == 64
            for part in FORMATS[image.format].components
        )
        for image in images
    )


class Writer:
    """`families` names the queue families in use."""

    def __init__(self, case: Case, events: list[e.Event], families: dict[int, str]) -> None:
        self._families, self._integers = families, _has_integer_formats(case)
        self._scrubbed = {number for each in e.only(events, e.Scrub) for number in each.numbers}
        self._known = declarations()
        self._counts: Counter[str] = Counter()
        # By number, the address and the size of each object that is scrubbed.
        self._objects: dict[int, tuple[str, str]] = {}
        # By type and initializer, the variables that keep their value.
        self._constants: dict[tuple[str, str], str] = {}
        self._before: list[str] = []
        self.shaders: dict[str, list[str]] = {}
        # The values of the constants in use that old headers may lack.
        self.recent: dict[str, int] = {}

    def declarations(self) -> list[str]:
        """The statements that must come before the values written since the last time."""
        taken, self._before = self._before, []
        return taken

    def arguments(self, event: e.Call, labelled: bool = False) -> list[str]:
        """With `labelled`, each bare number has its parameter's name beside it."""
        found = []
        for value, slot in zip(
            event.arguments, self._known.functions[event.function].parameters, strict=True
        ):
            text = self.value(value, slot)
            found.append(f"{comment(slot.name)} {text}" if labelled and text[0].isdigit() else text)
        return found

    def statement(self, event: e.Call, arguments: list[str]) -> str:
        text, returns = call(event.function, arguments), self._known.functions[event.function].returns
        if event.result:
            return f"{returns} {event.result.name} = {text};"
        return f"CHECK({text});" if returns == "VkResult" else f"{text};"

    def scrub(self, event: e.Scrub) -> Iterator[str]:
        objects = [self._objects[each] for each in event.numbers if each in self._objects]
        for position, (address, size) in enumerate(objects):
            note = " " + comment("The driver must have taken its copy.")
            yield f"memset({address}, 0, {size});" + note * (position == 0)

    def constant(self, stem: str, type: str, initializer: str, brackets: str = "") -> str:
        """The name of a variable with this value."""
        if (key := (type + brackets, initializer)) not in self._constants:
            self._constants[key] = self._declare(stem, type, initializer, brackets)
        return self._constants[key]

    def _declare(self, stem: str, type: str, initializer: str, brackets: str) -> str:
        name = f"{stem}{self._counts[stem]}"
        self._counts[stem] += 1
        self._before.append(f"{type}{' ' * (type[-1] != '*')}{name}{brackets} = {initializer};")
        return name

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
                self._before.append(f"{type} {name};")
                return f"&{name}"
            case e.Members():
                return self._members(value, slot.type)
            case e.Bytes(number, run):
                name = self._declare("data", "uint8_t *", f"malloc({max(run.size, 1)})", "")
                self._before += [put(name, run)] if run.size else []
                self._objects[number] = name, str(run.size)
                return name
            case e.Pointer():
                return self._pointer(value, slot)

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

    def _members(self, members: e.Members, type: str, positional: bool = False) -> str:
        slots, values = self._known.structures[type], self._shared_by_used_families(members.values)
        if type == "VkClearColorValue":
            values = self._as_floats(values)
        if positional or _POSITIONAL.fullmatch(type):
            return braces([self.value(value, slots[name]) for name, value in values.items()])
        shown = [
            name
            for name, value in values.items()
            if name in _ALWAYS_SHOWN or not (is_zero(value) or _empty(value))
        ]
        # Compilers warn of a bare {0} whose first member is itself an aggregate.
        if not shown and isinstance(values[first := next(iter(values))], e.Members | e.Array):
            shown = [first]
        items = [f".{name} = {self.value(values[name], slots[name])}" for name in shown]
        return braces([each.removeprefix(".sType = ") for each in items] if items[1:] else items)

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
        numbers = e.only(words.items, int)
        if any(word >> 23 & 0xFF == 0xFF for word in numbers):
            return values  # A NaN need not keep its bits on its way through a float.
        return {"float32": e.Array([e.Float(word) for word in numbers])}

    def _pointer(self, pointer: e.Pointer, slot: Slot) -> str:
        # The adapter holds arrays of flags as plain numbers.
        type = slot.type if pointer.type == "uint32_t" and slot.type != "void" else pointer.type
        long = len(pointer.items) >= _LONG_ARRAY and type != "VkClearValue"
        items = [
            self._members(each, type, long)
            if isinstance(each, e.Members)
            else self.value(each, Slot(slot.name, type))
            for each in pointer.items
        ]
        if slot.name == "pCode":
            code = array("I", [int(each, 0) for each in items]).tobytes()
            name = f"spirv_{_shader_names().get(code, len(self.shaders))}"
            self.shaders[name] = items
            return name
        initializer = braces(items) if pointer.array else items[0]
        if len(items) == 1 and type in self._known.handles and items[0].islower():
            return f"&{items[0]}"
        if len(items) == 1 and "Barrier" in type:
            pointer, initializer, slot = replace(pointer, array=False), items[0], Slot("", type)
        brackets, address = ("[]" if items else "[1]", "") if pointer.array else ("", "&")
        if pointer.number in self._scrubbed:
            name = self._declare(_stem(slot, type), type, initializer, brackets)
            self._objects[pointer.number] = address + name, f"sizeof {name}"
            return address + name
        literal = f"{address}({type}{brackets}){initializer}" if items else "NULL"
        if len(literal) <= _INLINE:
            return literal
        return address + self.constant(_stem(slot, type), type, initializer, brackets)


def _stem(slot: Slot, type: str) -> str:
    """What to call a variable: `regions` for pRegions, but `image_info` for a pCreateInfo."""
    words = slot.name[1:]
    if re.search(r"Infos?$|^(pNext|pSubmits|)$", slot.name):
        words = re.sub(
            r"^Vk(CommandBuffer|Command|BufferDevice|MemoryAllocate(?=Flags))?|Create|[A-Z]{3,}$|2$", "", type
        )
    words = "Features" if words.endswith("Features") else words
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", words).lower()


def _empty(value: e.Value) -> bool:
    return isinstance(value, e.Pointer) and not value.items

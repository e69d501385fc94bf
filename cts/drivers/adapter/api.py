"""The only way to call Vulkan: functions by name, structures with owned lifetimes, checked results.

The `vulkan` package supplies the types and constants. Its wrappers are not used, because they let
nested temporaries die early and cost more than the calls that they wrap.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, TypeVar

import vulkan

from cts.case.contents import Run
from cts.drivers.adapter import newer
from cts.spec.commands import PROMOTED
from cts.spec.enums import RESULT

# A cffi object: a handle, a structure, an array or a pointer.
Handle = Any
T = TypeVar("T")

# The library object has every enumerator of the headers, while the module lacks many.
K = vulkan.lib
ffi = vulkan.ffi
NULL = ffi.NULL
_RECORDS = re.compile("vkCmd|vk(Begin|End)CommandBuffer")
_OUT_OF_MEMORY = (
    K.VK_ERROR_OUT_OF_HOST_MEMORY,
    K.VK_ERROR_OUT_OF_DEVICE_MEMORY,
    K.VK_ERROR_MEMORY_MAP_FAILED,
)


class VulkanError(Exception):
    def __init__(self, function: str, code: int) -> None:
        self.result = RESULT.c_name(code)
        self.code = code
        super().__init__(f"{function} returned {self.result}")


class OutOfMemory(VulkanError):
    """The call had no effect, so the device can go on being used."""


class CannotRun(Exception):
    """The device lacks something that the case needs. The text says what."""


class Api:
    """Vulkan functions as attributes, for the loader, one instance or one device.

    Structures and arrays live until `release`, whatever points at them.
    """

    def __init__(self, lookup: Callable[[bytes], Handle] | None = None, version: tuple[int, int] = (1, 0)):
        self._lookup = lookup or (lambda name: K.vkGetInstanceProcAddr(NULL, name))
        self._version = version
        self._through: Callable[..., None] | None = None
        self._alive: list[Handle] = []
        # Whether an empty array is NULL, rather than a pointer that must not be followed.
        self.null_if_empty = False

    def of_instance(self, instance: Handle, version: tuple[int, int]) -> "Api":
        return type(self)(lambda name: K.vkGetInstanceProcAddr(instance, name), version)

    def of_device(self, device: Handle, version: tuple[int, int]) -> "Api":
        return type(self)(lambda name: K.vkGetDeviceProcAddr(device, name), version)

    def stand_in(self, kind: type[T]) -> type[T]:
        """The class that does the work of `kind` for this device. Tracing has its own Allocator."""
        return kind

    def features_to_enable(self, usable: frozenset[str]) -> frozenset[str]:
        """All of them. Tracing leaves out those that its case does not need."""
        return usable

    @property
    def makes_calls(self) -> bool:
        """Tracing only writes them down."""
        return type(self) is Api

    def has(self, name: str) -> bool:
        return bool(self._lookup(name.encode()))

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if not name.startswith("vk"):
            raise AttributeError(name)
        function = self._load(name)
        if self._through and _RECORDS.match(name):
            return partial(self._through, name, function)
        setattr(self, name, function)
        return function

    @contextmanager
    def recording_through(self, through: Callable[..., None]) -> Iterator[None]:
        """Hands over each call that records, with its name and its function, instead of making it."""
        names = {name for name in vars(self) if _RECORDS.match(name)}
        usual, self._through = {name: vars(self).pop(name) for name in names}, through
        vars(self)["scrub"] = partial(through, "scrub", self.scrub)
        try:
            yield
        finally:
            del vars(self)["scrub"]
            self._through = None
            vars(self).update(usual)

    def _load(self, name: str) -> Callable[..., Any]:
        exported = name + "KHR" if self._version < PROMOTED.get(name, (1, 0)) else name
        address = self._lookup(exported.encode())
        if not address:
            raise RuntimeError(f"the driver does not provide {exported}")
        signature = signature_of(name)
        function: Callable[..., Any] = ffi.cast(signature, address)
        if signature.result is not ffi.typeof("VkResult"):
            return function

        def checked(*arguments: Any) -> int:
            result: int = function(*arguments)
            if result < 0:
                raise (OutOfMemory if result in _OUT_OF_MEMORY else VulkanError)(name, result)
            return result

        return checked

    def struct(self, name: str, /, **fields: Any) -> Handle:
        """A pointer to a structure, with its sType set. Members held by value are given as dicts."""
        pointer, _, header = _structure(name)
        made = ffi.new(pointer, header | fields)
        self._alive.append(made)
        return made

    def structs(self, name: str, items: Iterable[dict[str, Any]]) -> Handle:
        """An array of structures, each with its sType set."""
        header = _structure(name)[2]
        return self.array(name, [header | item for item in items])

    def array(self, name: str, items: Sequence[Any] | int) -> Handle:
        """An array of the given items, or of that many zeroed ones."""
        if self.null_if_empty and not items:
            return NULL
        made = ffi.new(_structure(name)[1], items)
        self._alive.append(made)
        return made

    def data(self, run: Run) -> Handle:
        """An array that holds these bytes."""
        made = self.array("uint8_t", run.size)
        ffi.memmove(made, run.to_bytes(), run.size)
        return made

    def scrub(self, *objects: Handle) -> None:
        """Zeroes structures and arrays."""
        for each in objects:
            memory = ffi.buffer(each)
            memory[:] = bytes(len(memory))

    def strings(self, texts: Iterable[str]) -> Handle:
        return self.array("char*", [self.array("char", text.encode()) for text in texts])

    def output(self, kind: str, function: str, *arguments: Any) -> Handle:
        """Calls a function whose last parameter receives one value, and returns that value."""
        result = self.array(kind, 1)
        getattr(self, function)(*arguments, result)
        return result[0]

    def outputs(self, kind: str, function: str, *arguments: Any) -> list[Handle]:
        """Calls a function that reports a count and then fills an array."""
        count = self.array("uint32_t", 1)
        getattr(self, function)(*arguments, count, NULL)
        results = self.array(kind, count[0])
        getattr(self, function)(*arguments, count, results)
        return list(results[0 : count[0]])

    def release(self) -> None:
        self._alive.clear()


def chain(*structures: Handle) -> Handle:
    """Links the structures through pNext, and returns the first. None is skipped."""
    head = NULL
    for structure in reversed(structures):
        if structure is not None:
            structure.pNext, head = head, structure
    return head


def text(characters: Handle) -> str:
    return str(ffi.string(characters).decode(errors="replace")) if characters else ""


def signature_of(function: str) -> Any:
    return _ctype("PFN_" + function)


def _ctype(declaration: str) -> Any:
    if declaration.rstrip("*[]").removeprefix("PFN_") in newer.NAMES:
        return newer.ffi().typeof(declaration)
    return ffi.typeof(declaration)


@cache
def _structure(name: str) -> tuple[Any, Any, dict[str, int]]:
    """The pointer and array types of a type, and its sType if it has one."""
    pointer = _ctype(name + "*")
    header = {}
    if pointer.item.kind == "struct" and pointer.item.fields[0][0] == "sType":
        words = re.findall(r"[A-Z]+(?![a-z])|[A-Z][a-z]+|\d+", name.removeprefix("Vk"))
        constant = "VK_STRUCTURE_TYPE_" + "_".join(words).upper()
        header["sType"] = newer.STRUCTURE_TYPES.get(name) or getattr(K, constant)
    return pointer, _ctype(name + "[]"), header

"""Collects the events of one trace, and turns what cffi holds into plain values."""

import re
import struct
from collections import Counter
from collections.abc import Callable
from typing import Any

from cts.case.contents import Run
from cts.drivers.adapter.api import Handle, ffi, text
from cts.drivers.adapter.instance import Listener
from cts.drivers.tracing import events as e
from cts.drivers.tracing.symbols import Symbol

# Traced handles count up from here, where a program has no memory.
_FIRST_HANDLE = 0x100


def _address(pointer: Handle) -> int:
    return int(ffi.cast("uintptr_t", pointer))


class CallLog:
    def __init__(self, wanted: frozenset[str], short: bool) -> None:
        self.events: list[e.Event] = []
        self.short = short
        # The features to enable, and those of the device that is being created.
        self.wanted = self.enabled = wanted
        # What the adapter is busy with.
        self.kind = "default"
        self.listener = Listener()
        self.staging_family: Callable[[], int] = lambda: 0
        # Goes before the names of objects that are the adapter's own rather than the case's.
        self.prefix = ""
        self._counts: Counter[str] = Counter()
        self._tokens: dict[int, Symbol] = {}
        self._handles: dict[int, e.Expression] = {}
        # By address: number, object, C type and initializer. Holding the object keeps its address its own.
        self._objects: dict[int, tuple[int, Handle, str, Any]] = {}
        self._data: dict[int, tuple[Handle, e.Bytes]] = {}
        # A memoryTypeIndex is too narrow for a token, so it holds a position in this list.
        self.memory_types: list[str] = []

    def name(self, kind: str) -> str:
        """A new variable's name: buffer0 for the first VkBuffer."""
        stem = (
            self.prefix
            + re.sub(
                r"(?<=[a-z])(?=[A-Z])", "_", kind.removeprefix("Vk").removeprefix("BufferDevice")
            ).lower()
        )
        self._counts[stem] += 1
        return f"{stem}{self._counts[stem] - 1}"

    def symbol(self, expression: str) -> Any:
        return Symbol(expression, self._tokens)

    def handle(self, kind: str, expression: str) -> Handle:
        address = _FIRST_HANDLE + len(self._handles)
        self._handles[address] = e.Expression(expression, kind)
        return ffi.cast(kind, address)

    def name_of(self, handle: Handle) -> str:
        return self._handles[_address(handle)].text

    def keep(self, made: Handle, kind: str, initializer: Any) -> Handle:
        self._objects[_address(made)] = len(self._objects) + len(self._data), made, kind, initializer
        return made

    def keep_data(self, run: Run) -> Handle:
        made = ffi.new("uint8_t[]", 1)
        self._data[_address(made)] = made, e.Bytes(len(self._objects) + len(self._data), run)
        return made

    def number_of(self, pointer: Handle) -> int:
        address = _address(pointer)
        return self._data[address][1].number if address in self._data else self._objects[address][0]

    def value(self, item: Any, initializer: Any = None) -> e.Value:
        """`initializer` is what the item was made from, which alone tells the member of a union."""
        if isinstance(item, Symbol):
            return e.Expression(item.text)
        if isinstance(item, int):
            return e.Expression(self._tokens[item].text) if item in self._tokens else int(item)
        if isinstance(item, float):
            return e.Float(struct.unpack("I", struct.pack("f", item))[0])
        kind = ffi.typeof(item).kind
        return self._members(item, initializer) if kind in ("struct", "union") else self._pointer(item)

    def _members(self, item: Handle, initializer: Any) -> e.Members:
        ctype, hints = ffi.typeof(item), initializer if isinstance(initializer, dict) else {}
        fields = ctype.fields
        if ctype.kind == "union":
            fields = [field for field in fields if field[0] in hints] or fields[:1]
        values: dict[str, e.Value] = {}
        for name, field in fields:
            member = getattr(item, name)
            if name == "memoryTypeIndex":
                values[name] = e.Expression(self.memory_types[member])
            elif field.type.kind == "array":
                text_held = field.type.item.cname == "char"
                values[name] = text(member) if text_held else e.Array([self.value(each) for each in member])
            else:
                values[name] = self.value(member, hints.get(name))
        return e.Members(values)

    def _pointer(self, pointer: Handle) -> e.Value:
        if not (address := _address(pointer)):
            return None
        if address in self._handles:
            return self._handles[address]
        if address in self._data:
            return self._data[address][1]
        number, made, kind, initializer = self._objects[address]
        if kind == "char":
            return text(made)
        if ffi.typeof(made).kind == "pointer":
            return e.Pointer(number, kind, [self.value(made[0], initializer)], False)
        hints = [None] * len(made) if isinstance(initializer, int) else initializer
        return e.Pointer(number, kind, [self.value(*pair) for pair in zip(made, hints, strict=True)], True)

"""A trace: the adapter's calls, with everything that depends on the device left as an expression."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import msgspec

from cts.case.contents import Run
from cts.case.resources import Image
from cts.case.walk import Path

T = TypeVar("T")


def only(items: Iterable[object], kind: type[T]) -> list[T]:
    return [each for each in items if isinstance(each, kind)]


def inside(item: object) -> Iterator[object]:
    """The item and everything that it holds."""
    yield item
    if isinstance(item, Tagged):
        item = list(msgspec.structs.astuple(item))
    if isinstance(item, list | tuple | dict):
        for each in item.values() if isinstance(item, dict) else item:
            yield from inside(each)


class Tagged(msgspec.Struct, frozen=True, tag=True, tag_field="is"):
    pass


class Expression(Tagged, frozen=True):
    """A handle, or a number that is known only at run time, in C's syntax."""

    text: str
    # The C type of a handle.
    type: str = ""


class Float(Tagged, frozen=True):
    bits: int


class Members(Tagged, frozen=True):
    """A structure, or a union with the one member that was set."""

    values: dict[str, Value]


class Array(Tagged, frozen=True):
    """One that a structure holds by value."""

    items: list[Value]


class Pointer(Tagged, frozen=True):
    """A pointer, with what it pointed to at the time of the call."""

    # Tells one object from another.
    number: int
    type: str
    items: list[Value]
    array: bool


class Bytes(Tagged, frozen=True):
    """A pointer to the data of an update."""

    number: int
    run: Run


class Output(Tagged, frozen=True):
    """A new variable, which receives a result."""

    name: str
    type: str


# None is a null pointer or handle, and a string is text.
Value = int | str | Float | Expression | Members | Array | Pointer | Bytes | Output | None


def pointee(value: Value, position: int = 0) -> dict[str, Any]:
    """The members of the structure that the value points to."""
    assert isinstance(value, Pointer)
    return only(value.items, Members)[position].values


class Action(Tagged, frozen=True):
    """What every event can say about itself."""

    def declares(self) -> str | None:
        """Its variable, if the event serves only to give that a value."""
        return None

    def expressions(self) -> list[str]:
        return [each.text for each in only(inside(self), Expression)]

    def queues(self) -> list[tuple[Any, Any]]:
        """The family and the index of each queue that it needs."""
        return []


class Call(Action, frozen=True):
    function: str
    arguments: list[Value]
    # Where the return value goes, unless that is nothing or a VkResult.
    result: Output | None = None
    # The step of the case that the call stands for.
    path: Path | None = None
    # It belongs to the submission of a case that is only watched by the layer.
    submitting: bool = False

    @property
    def outputs(self) -> list[Output]:
        return only((self.result, *self.arguments), Output)

    @property
    def handle(self) -> str:
        """The device, queue or command buffer that it is dispatched on."""
        return only(self.arguments, Expression)[0].text

    def declares(self) -> str | None:
        idle = self.function.startswith(("vkGet", "vkCreateFence"))
        return next((each.name for each in self.outputs if idle), None)

    def queues(self) -> list[tuple[Any, Any]]:
        if self.function == "vkGetDeviceQueue":
            return [(self.arguments[1], self.arguments[2])]
        infos = [each.values for each in only(inside(self), Members) if "queueFamilyIndex" in each.values]
        return [(info["queueFamilyIndex"], info.get("queueIndex", 0)) for info in infos]


class OpenDevice(Action, frozen=True):
    name: str
    # The DeviceKind, which decides the instance.
    kind: str
    features: list[str]
    # The VkDeviceCreateInfo.
    info: Value

    def declares(self) -> str:
        return self.name


class Allocate(Action, frozen=True):
    name: str
    device: str
    # The VkMemoryAllocateInfo.
    info: Value
    # Contents must pass through a staging buffer, or else may have to on some device.
    staged: bool
    maybe_staged: bool
    # The buffer that the allocation is dedicated to.
    owner: Value


class Texels(Tagged, frozen=True):
    """The first contents of one part of an image, as words for a shader if the image is drawn."""

    seed: int
    index: int
    image: Image
    part: int


class Pattern(Tagged, frozen=True):
    size: Value
    phase: int


class Literal(Tagged, frozen=True):
    data: bytes


class Write(Action, frozen=True):
    memory: str
    offset: Value
    source: Texels | Pattern | Literal
    # The queue family that would do any staging.
    family: int

    def queues(self) -> list[tuple[int, int]]:
        return [(self.family, 0)]


class Read(Action, frozen=True):
    memory: str
    offset: Value
    size: Value
    family: int
    # Stands for the bytes in the trace's observation.
    token: bytes

    def queues(self) -> list[tuple[int, int]]:
        return [(self.family, 0)]


class CopyRows(Action, frozen=True):
    """The host copies between a part of a linear image and packed bytes."""

    device: str
    image: Value
    # Each an allocation, and an offset in it.
    bound: tuple[str, Value]
    packed: tuple[str, Value]
    # The arguments of `copy_rows` that do not depend on the device.
    subresource: str
    shape: list[int]
    to_image: bool


class Place(Tagged, frozen=True):
    """Where, in mapped memory, the short form keeps a memory of the case or one aspect of an image."""

    allocation: str
    index: int
    # Of the memory, or of each mip level.
    offsets: list[int]
    end: int
    aspect: str | None = None


class Seed(Action, frozen=True):
    places: list[Place]


class Compare(Action, frozen=True):
    places: list[Place]


class Scrub(Action, frozen=True):
    """The objects with these numbers are zeroed."""

    numbers: list[int]


class Let(Action, frozen=True):
    name: str
    expression: str

    def declares(self) -> str:
        return self.name

    def expressions(self) -> list[str]:
        return [self.expression]


class Require(Action, frozen=True):
    condition: str
    reason: str

    def expressions(self) -> list[str]:
        return [self.condition]


class Stage(Action, frozen=True):
    name: str


Event = (
    Call | OpenDevice | Allocate | Write | Read | CopyRows | Seed | Compare | Scrub | Let | Require | Stage
)

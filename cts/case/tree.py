"""Reads and replaces any part of a case by its address, whatever the part's type."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from msgspec.structs import replace

from cts.case.data import Address, Data, defaults

T = TypeVar("T")
D = TypeVar("D", bound=Data)


def get(root: Any, address: Address) -> Any:
    for key in address:
        root = root[key] if isinstance(key, int) else getattr(root, key)
    return root


def put(root: T, address: Address, value: object) -> T:
    """A copy of `root` with `value` at the address."""
    result: T = _put(root, address, value)
    return result


def put_all(root: T, values: Mapping[Address, object]) -> T:
    for address, value in values.items():
        root = put(root, address, value)
    return root


def _put(node: Any, address: Address, value: object) -> Any:
    if not address:
        return value
    key, rest = address[0], address[1:]
    if isinstance(key, int):
        return (*node[:key], _put(node[key], rest, value), *node[key + 1 :])
    return replace(node, **{key: _put(getattr(node, key), rest, value)})


def nodes(root: Data, address: Address = ()) -> Iterator[tuple[Address, Data]]:
    """Every structure, each before those in it. Preceding cases are left out."""
    yield address, root
    for name in root.__struct_fields__:
        value = getattr(root, name)
        if isinstance(value, Data):
            yield from nodes(value, (*address, name))
        elif _is_list(value) and name != "preceding":
            for position, item in enumerate(value):
                yield from nodes(item, (*address, name, position))


def find(root: Data, kind: type[D], address: Address = ()) -> list[tuple[Address, D]]:
    """Those of `nodes` that are of one kind."""
    return [(at, node) for at, node in nodes(root, address) if isinstance(node, kind)]


def lists(node: Data) -> dict[str, tuple[Data, ...]]:
    """The fields that hold one or more structures, such as a copy's regions."""
    return {name: value for name in node.__struct_fields__ if _is_list(value := getattr(node, name))}


def _is_list(value: Any) -> bool:
    return isinstance(value, tuple) and bool(value) and isinstance(value[0], Data)


def changed(node: Data) -> dict[str, Any]:
    """The optional fields that are not at their default."""
    return {
        name: value
        for name, default in defaults(type(node)).items()
        if (value := getattr(node, name)) != default
    }


def place(address: Address) -> str:
    """Such as "$.commands[0].size"."""
    return "$" + "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in address)

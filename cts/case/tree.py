"""Reads and replaces any part of a case by its key path, whatever the part's type."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from msgspec.structs import replace

from cts.case.data import Data, KeyPath, defaults

T = TypeVar("T")
D = TypeVar("D", bound=Data)


def get(root: Any, keys: KeyPath) -> Any:
    for key in keys:
        root = root[key] if isinstance(key, int) else getattr(root, key)
    return root


def put(root: T, keys: KeyPath, value: object) -> T:
    """A copy of `root` with `value` at the key path."""
    result: T = _put(root, keys, value)
    return result


def put_all(root: T, values: Mapping[KeyPath, object]) -> T:
    for keys, value in values.items():
        root = put(root, keys, value)
    return root


def _put(node: Any, keys: KeyPath, value: object) -> Any:
    if not keys:
        return value
    key, rest = keys[0], keys[1:]
    if isinstance(key, int):
        return (*node[:key], _put(node[key], rest, value), *node[key + 1 :])
    return replace(node, **{key: _put(getattr(node, key), rest, value)})


def nodes(root: Data, keys: KeyPath = ()) -> Iterator[tuple[KeyPath, Data]]:
    """Every structure, each before those in it. Preceding cases are left out."""
    yield keys, root
    for name in root.__struct_fields__:
        value = getattr(root, name)
        if isinstance(value, Data):
            yield from nodes(value, (*keys, name))
        elif _is_list(value) and name != "preceding":
            for position, item in enumerate(value):
                yield from nodes(item, (*keys, name, position))


def find(root: Data, kind: type[D], keys: KeyPath = ()) -> list[tuple[KeyPath, D]]:
    """Those of `nodes` that are of one kind."""
    return [(at, node) for at, node in nodes(root, keys) if isinstance(node, kind)]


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


def place(keys: KeyPath) -> str:
    """Such as "$.commands[0].size"."""
    return "$" + "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)

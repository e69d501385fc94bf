"""Gives a rule the ID that it has in one form of a command."""

from collections.abc import Callable
from typing import Generic, TypeVar

from cts.reference.model import Breach, Found, Rules, Subject
from cts.spec.vuids import owners_of, vuid_of

T = TypeVar("T")
SRC, DST = SIDES = range(2)


def info_pointer(command: str) -> str:
    """The parameter of a second form, such as pCopyImageInfo."""
    return f"p{command.removeprefix('vkCmd').removesuffix('2')}Info"


def parents(command: str, owner: str) -> tuple[str, ...]:
    """The rules that ask for one of the command's structures to be valid."""
    _, info, _ = owners_of(command)
    pointer = (f"{command}-{info_pointer(command)}-parameter",) * (info != command)
    if owner == command:
        return ()
    return pointer if owner == info else (f"{info}-pRegions-parameter", *pointer)


def of_side(side: int, twins: dict[tuple[str, str], T]) -> dict[str, T]:
    """Each key has the source's rule and the destination's. An empty name stands for none."""
    return {tails[side]: value for tails, value in twins.items() if tails[side]}


class Table(Generic[*Subject]):
    """Rules with one subject, by the ends of their IDs. In a second form they have several owners."""

    def __init__(
        self, command: str, rules: dict[str, Callable[[*Subject], Breach]], within: tuple[str, ...] = ()
    ) -> None:
        self._ids = [vuid_of(command, tail) for tail in rules]
        owned: dict[str, dict[str, Callable[[*Subject], Breach]]] = {}
        for vuid, predicate in zip(self._ids, rules.values(), strict=True):
            _, owner, tail = vuid.split("-", 2)
            owned.setdefault(owner, {})[tail] = predicate
        self._groups = [Rules(owner, own, parents(command, owner) + within) for owner, own in owned.items()]

    def judge(self, found: Found, sure: bool, *subject: *Subject) -> None:
        for group in self._groups:
            group.judge(found, sure, *subject)

    def doubt(self, found: Found) -> None:
        """For when another mistake has left the subject without a meaning."""
        for vuid in self._ids:
            found.setdefault(vuid, False)

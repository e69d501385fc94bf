"""The state of a reduction, and the two searches that its passes are made of."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from cts.case.data import KeyPath
from cts.case.program import Case
from cts.case.tree import get, put, put_all
from cts.case.walk import step_keys, walk
from cts.reference.admission import check_setup
from cts.reference.malformed import Malformed

T = TypeVar("T")


class OutOfAttempts(Exception):
    pass


class LinkedFields(msgspec.Struct, frozen=True):
    """Numbers in a case that are lowered together, by the same amount."""

    key_paths: tuple[KeyPath, ...]
    # For the smallest of them.
    floor: int = 0
    # The smallest change worth trying.
    unit: int = 1


def well_formed(case: Case) -> bool:
    try:
        check_setup(case)
    except Malformed:
        return False
    return True


def fit(case: Case) -> Case:
    """Brings everything back inside a resource that has become smaller. Leaves a valid case as it is."""
    for buffer in case.buffers:
        if buffer.memory is not None and case.memories[buffer.memory].dedicated:
            case = put(case, ("memories", buffer.memory, "size"), buffer.size)
    for index, image in enumerate(case.images):
        width, height, depth = image.extent
        extent = (width, 1 if image.type == "1D" else height, depth if image.type == "3D" else 1)
        levels = min(image.levels, max(extent).bit_length())
        case = put(case, ("images", index), replace(image, extent=extent, levels=levels))
    # Blocks go first, since the steps in a render pass follow its area.
    for blocks in (True, False):
        for site in walk(case):
            if site.step.is_block == blocks and (step := site.step.fitted(case, site.context)) != site.step:
                case = put(case, step_keys(case, site.path), step)
    return case


class Reduction:
    def __init__(self, case: Case, keeps: Callable[[Case], bool], attempts: int) -> None:
        self.best = case
        self.left = attempts
        self._keeps = keeps
        self._seen = {case}

    def attempt(self, candidate: Case) -> bool:
        """Whether the candidate has become the best."""
        if self.left <= 0:
            raise OutOfAttempts
        if candidate in self._seen:
            return False
        self._seen.add(candidate)
        if not well_formed(candidate):
            return False
        self.left -= 1
        if kept := self._keeps(candidate):
            self.best = candidate
        return kept

    def attempt_fitted(self, candidate: Case) -> bool:
        """Lets what depends on the change follow it."""
        # Something already out of bounds may be the point of the case, and fitting would undo it.
        if fit(self.best) != self.best and self.attempt(candidate):
            return True
        fitted = fit(candidate)
        return fitted != self.best and self.attempt(fitted)

    def apply_most(self, edits: Sequence[T], build: Callable[[list[T]], Case], fitted: bool = False) -> None:
        """Delta debugging: tries all the edits, then halves of what is left, down to single ones.

        `build` makes the case with just the edits that it is given.
        """
        attempt = self.attempt_fitted if fitted else self.attempt
        applied: list[T] = []
        groups = [list(edits)] if edits else []
        while groups:
            halves = []
            for group in groups:
                if attempt(build(applied + group)):
                    applied += group
                elif middle := len(group) // 2:
                    halves += [group[middle:], group[:middle]]
            groups = halves

    def lower(self, linked: LinkedFields) -> None:
        """A binary search that keeps the low bits for as long as it can, since bugs need alignments."""

        def value() -> int:
            return int(min(get(self.best, keys) for keys in linked.key_paths))

        def move_to(target: int) -> bool:
            drop = value() - target
            if target < linked.floor or drop <= 0:
                return False
            lowered = {keys: get(self.best, keys) - drop for keys in linked.key_paths}
            return self.attempt_fitted(put_all(self.best, lowered))

        if move_to(linked.floor):
            return
        # Most bugs need no magnitude, so the least numbers with the same residues come first.
        for modulus in (4, 16, 64, 4096, 65536):
            if modulus > linked.unit and move_to(linked.floor + (value() - linked.floor) % modulus):
                break
        for power in reversed(range(linked.unit.bit_length() - 1, value().bit_length())):
            move_to(value() - (1 << power))

"""Counts how often each command met each feature, and each pair of features."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import reduce
from itertools import chain, combinations
from operator import or_

import msgspec

from cts.case.facts import Fact, buffer_facts, command_facts, sites_under_test
from cts.case.features import UNPAIRED, exclusive, fact_of, feature
from cts.case.program import Case

AND = " & "
# Every format is swept, so two of these that never met belong to no format that the devices have.
_OF_THE_FORMAT = frozenset({"numeric_type", "component_bits", "texel_size", "aspects"})
_MOST_FACTS = 50_000
_ROWS_AT_ONCE = 4096


class _Bits(dict[Fact, int]):
    """Gives each fact the bit of its feature."""

    def __init__(self) -> None:
        self.features: dict[str, int] = {}

    def __missing__(self, fact: Fact) -> int:
        if len(self) >= _MOST_FACTS:
            self.clear()  # Random sizes and values would otherwise pile up without end.
        name = feature(*fact)
        bit = self[fact] = 0 if name is None else 1 << self.features.setdefault(name, len(self.features))
        return bit


class Coverage:
    def __init__(self) -> None:
        self._bits = _Bits()
        # By command, how often each set of features occurred.
        self._sets: defaultdict[str, Counter[int]] = defaultdict(Counter)

    def add(self, case: Case) -> None:
        # A case has few buffers, and may have many commands on them.
        of_buffers: dict[int, int] = {}
        for site, previous in sites_under_test(case):
            found, used = command_facts(case, site, previous)
            features = self._features(found)
            for index in used:
                if index not in of_buffers:
                    of_buffers[index] = self._features(buffer_facts(case, index))
                features |= of_buffers[index]
            self._sets[site.step.name][features] += 1

    def _features(self, found: list[Fact]) -> int:
        return reduce(or_, map(self._bits.__getitem__, found))

    def counts(self) -> dict[str, dict[str, int]]:
        """By command, then by "level=secondary" or "level=secondary & whole_size=True". They can be added."""
        names = list(self._bits.features)
        return {command: _expand(sets, names) for command, sets in sorted(self._sets.items())}

    def take(self) -> dict[str, dict[str, int]]:
        """The counts, which then start again from nothing."""
        counts = self.counts()
        self._sets.clear()
        return counts


def _expand(sets: Counter[int], names: list[str]) -> dict[str, int]:
    # Imported here so that buffer-only work starts without numpy.
    import numpy as np

    present = reduce(or_, sets)
    columns = sorted((index for index in range(len(names)) if present >> index & 1), key=names.__getitem__)
    width = (len(names) + 7) // 8
    together = np.zeros((len(columns), len(columns)))
    rows = list(sets.items())
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        masks, times = zip(*rows[start : start + _ROWS_AT_ONCE], strict=True)
        packed = np.frombuffer(b"".join(mask.to_bytes(width, "little") for mask in masks), np.uint8)
        has = np.unpackbits(packed.reshape(-1, width), axis=1, bitorder="little")[:, columns].astype(float)
        together += (has.T * times) @ has

    table = together.astype(int).tolist()
    used = [(position, names[index]) for position, index in enumerate(columns)]
    counts = {name: table[position][position] for position, name in used}
    paired = [(position, name, fact_of(name)) for position, name in used if fact_of(name) not in UNPAIRED]
    for (row, first, first_fact), (column, second, second_fact) in combinations(paired, 2):
        if table[row][column] and first_fact != second_fact:
            counts[first + AND + second] = table[row][column]
    return counts


def features_of(case: Case) -> list[str]:
    """The commands of a case, and the features that any of them has."""
    found = set()
    for site, previous in sites_under_test(case):
        facts, used = command_facts(case, site, previous)
        found |= {feature(*fact) for fact in chain(facts, *(buffer_facts(case, index) for index in used))}
        found.add(f"command={site.step.name}")
    return sorted(filter(None, found))


class Hole(msgspec.Struct, frozen=True, order=True):
    """Two features that a command had, but never together."""

    command: str
    first: str
    second: str

    def __str__(self) -> str:
        return f"{self.command}: {self.first}{AND}{self.second}"


def holes(counts: Mapping[str, Mapping[str, int]]) -> list[Hole]:
    found = []
    for command, seen in sorted(counts.items()):
        singles = sorted(key for key in seen if AND not in key and fact_of(key) not in UNPAIRED and seen[key])
        found += [
            Hole(command, first, second)
            for first, second in combinations(singles, 2)
            if not seen.get(first + AND + second)
            and not exclusive(first, second)
            and not {fact_of(first), fact_of(second)} <= _OF_THE_FORMAT
        ]
    return found

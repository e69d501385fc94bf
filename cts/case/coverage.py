"""Counts how often each command met each feature, and each pair of features.

A feature is a fact with its number sorted into one of a few classes.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from fnmatch import fnmatchcase
from functools import cache, reduce
from itertools import chain, combinations
from operator import or_

import msgspec

from cts.case.data import Value
from cts.case.facts import Fact, buffer_facts, command_facts, sites_under_test
from cts.case.program import Case

AND = " & "
# Every format is swept, so two of these that never met belong to no format that the devices have.
_OF_THE_FORMAT = frozenset({"numeric_type", "component_bits", "texel_size", "aspects"})
_MOST_FACTS = 50_000
_ROWS_AT_ONCE = 4096


# Other facts stand for these: value_class, uniform_data, multiview, format, rect_equals_area and so on.
_UNCOUNTED = frozenset(
    {
        *("command", "data", "color_value", "depth_value", "stencil_value", "view_mask", "image_format"),
        *("buffer_size", "src_offset", "rect_height", "format_aspects", "src_format"),
    }
)
# With so many values, pairs of these would outnumber the rest. numeric_type stands in for the format.
UNPAIRED = frozenset({"format", "misuse", "spelling"})


def _up_to(*tops: int) -> Callable[[int], str]:
    lows = [0, *(top + 1 for top in tops)]
    names = [str(top) if low == top else f"{low}..{top}" for low, top in zip(lows, tops, strict=False)]
    names.append(f"{lows[-1]}..")
    return lambda number: names[bisect_left(tops, number)]


def _residue(number: int) -> str:
    return "unaligned" if number % 4 else "4|8|12" if number else "0"


_ZERO_OR_MORE = _up_to(0)
_FEW_OR_MANY = _up_to(0, 1, 8)
_EXTENT = _up_to(0, 1, 16, 64)
_CLASSES: dict[str, Callable[[int], str]] = {
    "size": _up_to(0, 16, 256, 4096, 65536, 2**20),
    "offset": _up_to(0, 4095, 65535),
    "buffer_size_mod_4": _ZERO_OR_MORE,
    "times_submitted": _up_to(0, 1),
    "texel_size": _up_to(0, 1, 2, 3, 4, 8),
    "component_bits": _up_to(7, 8, 15, 16, 31, 32),
    **dict.fromkeys(("offset_mod_16", "src_offset_mod_16", "size_mod_16"), _residue),
    **dict.fromkeys(("width", "height", "rect_width"), _EXTENT),
    **dict.fromkeys(("region_count", "range_count", "rect_count", "layers"), _FEW_OR_MANY),
    **dict.fromkeys(
        ("levels", "level_count", "layer_count", "view_layer_count", "depth", "region_depth"), _up_to(0, 1)
    ),
    **dict.fromkeys(("attachment_count", "subpass_count"), _up_to(0, 1)),
    **dict.fromkeys(("bind_offset", "image_offset", "queue", "color_attachment"), _ZERO_OR_MORE),
    **dict.fromkeys(("base_level", "base_layer", "view_base_layer", "subpass_index"), _ZERO_OR_MORE),
    **dict.fromkeys(("src_level", "src_layer"), _ZERO_OR_MORE),
}


def feature(name: str, value: Value) -> str | None:
    """Such as "size=1..16". None for a fact that is not counted."""
    if name in _UNCOUNTED:
        return None
    return f"{name}={_CLASSES[name](int(value)) if name in _CLASSES else value}"


def fact_of(feature: str) -> str:
    return feature.partition("=")[0]


_MANY_LEVELS = "levels=2.. level_count=2.. base_level=1.."
_DEPTH_STENCIL = "aspects=DEPTH aspects=STENCIL one_aspect_of_two=True"

# Pairs of features that no valid command can have, by their definition or by Vulkan's rules.
# Nothing on the left goes with anything on the right. Patterns are as for file names. A pair that
# needs a second region or attachment to bring it together is listed too: it tells nothing about either.
_NEVER = (
    ("level=primary", "simultaneous_use=* inherits_framebuffer=*"),
    ("previous_command=none", "after=reset after=begin after=batch after=submit after=semaphore after=fence"),
    (
        "device=1.0",
        "synchronization2=True conditional=passes conditional=discards dedicated=True protected=True "
        "dynamic_rendering=True multiview=True view_mask_gaps=True remapped=True plane=[0-9] "
        "separate_stencil_usage=True image_flags=2D_ARRAY_COMPATIBLE image_flags=EXTENDED_USAGE "
        "previous_command=*KHR previous_command=*2 previous_command=vkCmdBeginRendering",
    ),
    ("protected=True", "device=default device=unrestricted_depth"),
    ("dedicated=True", "bind_offset=1.. sparse=True aliased=True"),
    ("sparse=True", "bind_offset=1.."),
    ("whole_size=True", "reaches_end=False"),
    ("size=0", "whole_size=False reaches_end=False crosses_page=True size_mod_16=[!0]*"),
    ("crosses_page=False", "size=4097..* size=65537..* size=1048577.."),
    ("offset=0", "offset_mod_16=[!0]*"),
    ("levels=1", "level_count=2.. base_level=1.."),
    ("whole_image=True", "base_level=1.. base_layer=1.."),
    ("samples=[!1]* samples=16", f"image_type=[13]D tiling=LINEAR read_back=copy depth=2.. {_MANY_LEVELS}"),
    ("samples=[!1]* samples=16", "image_flags=CUBE_COMPATIBLE image_flags=2D_ARRAY_COMPATIBLE plane=[0-9]"),
    ("image_type=[12]D", "depth=2.. image_flags=2D_ARRAY_COMPATIBLE"),
    ("image_type=1D", "height=2..* height=17..* height=65.."),
    ("image_type=3D depth=2.. image_flags=2D_ARRAY_COMPATIBLE", "layers=2..* layers=9.."),
    ("image_flags=CUBE_COMPATIBLE", "image_type=[13]D depth=2.. layers=1"),
    ("width=1", "rect_width=2..* rect_width=17..* rect_width=65.."),
    ("width=2..16", "rect_width=17..* rect_width=65.."),
    ("width=17..64", "rect_width=65.."),
    ("view_layer_count=1", "layer_count=2.. base_layer=1.. view_mask_gaps=True"),
    ("multiview=False", "view_mask_gaps=True"),
    ("multiview=True view_mask_gaps=True", "layer_count=2.. base_layer=1.."),
    ("dynamic_rendering=False", "remapped=True"),
    ("dynamic_rendering=True remapped=True", "inherits_framebuffer=True"),
    ("subpass_count=1", "subpass_index=1.."),
    ("area_offset=True", "area_covers_view=True"),
    ("numeric_type=UINT numeric_type=SINT", "value_class=nan value_class=infinite value_class=subnormal"),
    ("numeric_type=U* numeric_type=SRGB", "value_class=negative"),
    ("texel_size=1 texel_size=2", "one_aspect_of_two=True"),
    (_DEPTH_STENCIL, "plane=[0-9]"),
)


def _matches(feature: str, patterns: str) -> bool:
    return any(fnmatchcase(feature, pattern) for pattern in patterns.split())


@cache
def _sides(feature: str) -> tuple[frozenset[int], frozenset[int]]:
    """The rows in which the feature is on the left, and on the right."""
    left, right = (
        frozenset(index for index, row in enumerate(_NEVER) if _matches(feature, row[side]))
        for side in (0, 1)
    )
    return left, right


def exclusive(first: str, second: str) -> bool:
    if fact_of(first) == fact_of(second):
        return True
    (first_left, first_right), (second_left, second_right) = _sides(first), _sides(second)
    return bool(first_left & second_right or first_right & second_left)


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

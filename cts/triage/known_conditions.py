"""Finds conditions on facts that every failing case meets, and as few conforming ones as possible."""

from collections import Counter
from collections.abc import Iterator, Sequence

from cts.case.facts import Value
from cts.verdict.known import Bounds, Condition

Facts = dict[str, frozenset[Value]]
# A bug may start at some value of these. The values of any other fact are only listed.
_ORDERED = {
    *("offset", "src_offset", "size", "region_count", "buffer_size", "bind_offset", "times_submitted"),
    *("color_value", "depth_value", "stencil_value", "samples", "levels", "layers", "width", "height"),
    *("depth", "base_level", "base_layer", "layer_count", "level_count", "range_count", "attachment_count"),
    *("subpass_index", "subpass_count", "view_base_layer", "view_layer_count", "color_attachment"),
    *("rect_count", "rect_width", "rect_height", "image_offset"),
}
# In a longer list most values must have been seen twice, or the next run would bring other values.
_FEW = 4


def values_of(seen: Sequence[Facts], name: str) -> list[Value]:
    return sorted(
        {value for each in seen for value in each[name]}, key=lambda each: (isinstance(each, str), each)
    )


def holds(known: Facts, name: str, condition: Condition) -> bool:
    return any(value in condition for value in known.get(name, ()))


def separate(
    hits: list[Facts], misses: list[Facts], names: Sequence[str]
) -> tuple[dict[str, Condition], int]:
    """Takes the condition that leaves out the most misses for its length, until none helps.

    Also returns how many misses meet them all.
    """
    options = [
        (name, condition, {index for index, each in enumerate(misses) if not holds(each, name, condition)})
        for name in names
        if all(name in each for each in hits)
        for condition in _conditions(name, hits, misses)
        if all(holds(each, name, condition) for each in hits)
    ]
    chosen: dict[str, Condition] = {}
    left = set(range(len(misses)))
    while options := [each for each in options if each[2] & left and _adds_to(chosen.get(each[0]), each[1])]:
        name, condition, out = max(options, key=lambda each: len(each[2] & left) / _length(each[1]))
        earlier = chosen.get(name)
        if isinstance(earlier, Bounds) and isinstance(condition, Bounds):
            both = Bounds(
                min=earlier.min if condition.min is None else condition.min,
                max=earlier.max if condition.max is None else condition.max,
            )
            # Two values of one fact may each meet one bound.
            if not all(holds(each, name, both) for each in hits):
                options = [each for each in options if each[0] != name]
                continue
            condition = both
        chosen[name], left = condition, left - out
    return chosen, len(left)


def _adds_to(earlier: Condition | None, condition: Condition) -> bool:
    return earlier is None or isinstance(condition, Bounds)


def _length(condition: Condition) -> float:
    return 1 + (len(condition) - 1) / _FEW if isinstance(condition, list) else 1


def _conditions(name: str, hits: list[Facts], misses: list[Facts]) -> Iterator[Condition]:
    if name in _ORDERED:
        numbers = [[value for value in each[name] if not isinstance(value, str)] for each in hits]
        if all(numbers):
            # Reduction finds where a bug begins. It ends below the next larger case that conformed.
            high = max(map(min, numbers))
            above = [
                each
                for miss in misses
                for each in miss.get(name, ())
                if isinstance(each, int) and each > high
            ]
            yield from (Bounds(min=min(map(max, numbers))), Bounds(max=min(above) - 1 if above else high))
        return
    values, counts = values_of(hits, name), Counter(value for each in hits for value in each[name])
    # A fact can have several values at once, of which only some matter.
    telling = [value for value in values if not any(value in each.get(name, ()) for each in misses)]
    for listed in *([value] for value in values if value in hits[0][name]), telling, values:
        if len(listed) <= _FEW or 2 * sum(counts[value] > 1 for value in listed) > len(listed):
            yield listed


def in_words(when: dict[str, Condition]) -> str:
    return "; ".join(f"{name} is {_text(condition)}" for name, condition in when.items())


def _text(condition: Condition) -> str:
    if isinstance(condition, Bounds):
        ends = ("at least", condition.min), ("at most", condition.max)
        return " and ".join(f"{words} {number}" for words, number in ends if number is not None)
    if len(condition) > _FEW:
        return f"one of the {len(condition)} listed"
    return " or ".join(str(each).lower() if isinstance(each, bool) else str(each) for each in condition)

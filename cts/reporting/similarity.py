"""Whether two findings of one driver or layer have one cause, going by their triggers.

Reduction leaves in a case only what the failure needs. So two cases that are left with the same things
meet the same bug, whatever each shows of it. docs/figures.md says how often that is right.
"""

from collections.abc import Collection, Mapping

from cts.case.data import Value
from cts.reference.numeric import MISTAKES
from cts.verdict.finding import EMPTY_PASS, Trigger
from cts.verdict.problem import BY_CHANCE

# Reduction often ends with one of these only because it needs some format, value or room.
_INCIDENTAL = {
    *("aspects", "numeric_type", "component_bits", "value_class", "data", "read_back", "image_type"),
    *("whole_image", "rect_equals_area", "area_covers_view", "subpass_index", "image_flags", "probes"),
}
# These are incidental too, up to this number.
_ROOM = {
    **dict.fromkeys(("offset", "src_offset", "size"), 16),
    **dict.fromkeys(("width", "height", "depth", "rect_width", "rect_height"), 4),
    **dict.fromkeys(("levels", "layers", "view_layer_count"), 4),
}
# Against 1 for any other need.
_INCIDENTAL_WEIGHT, _SAME_SYMPTOM, _PROGRAM = 0.25, 0.75, 1.5
# Reduction finds a threshold almost exactly.
_NEAR = 1.25


def alike(one: Trigger, other: Trigger) -> bool:
    """Both are minimal."""
    if one.severity != other.severity:
        return False
    shared, apart = _compare(one, other)
    same_symptom = one.symptom == other.symptom
    programs = sum(len(each.commands) > 1 or "probes" in each.needs for each in (one, other))
    if not set(one.commands).isdisjoint(other.commands) and (
        same_symptom or one.kind == other.kind == "mismatch"
    ):
        credit = sum(shared) + _SAME_SYMPTOM * same_symptom + _PROGRAM * (programs == 2)
        fits = credit >= sum(apart) + _PROGRAM * (programs == 1) and (same_symptom or 1 not in apart)
        return fits or one.kind != "mismatch"
    # A layer that crashes on a valid call does so whichever rule is broken too.
    if one.kind == other.kind == "crash" and one.commands == other.commands:
        valid, broken = sorted((one, other), key=lambda each: each.symptom)
        if not valid.symptom and has_needs(broken.needs, valid):
            return True
    # Other commands, rules or kinds of failure need more: a need in common, and none that the other lacks.
    if programs == 1 or 1 in apart:
        return False
    if one.kind == other.kind == "mismatch":
        # A use that mishandles a cleared image does so after any kind of clear.
        uses = set(one.needs.get("probes", ())) & set(other.needs.get("probes", ()))
        if uses and ("misread" in (one.symptom, other.symptom) or EMPTY_PASS in uses):
            return True
        return same_symptom and (1 in shared or (one.symptom in MISTAKES and one.symptom not in BY_CHANCE))
    return 1 in shared and (one.kind == other.kind or one.commands == other.commands)


def accounts_for(minimal: Trigger, unfinished: Trigger) -> bool:
    """Whether a case that was not fully reduced has all that the other needs."""
    return (
        minimal.kind == unfinished.kind
        and (minimal.kind == "mismatch" or minimal.symptom == unfinished.symptom)
        and minimal.severity == unfinished.severity
        and not set(minimal.commands).isdisjoint(unfinished.commands)
        and has_needs(unfinished.needs, minimal)
    )


def has_needs(present: Mapping[str, Collection[Value]], trigger: Trigger) -> bool:
    """Whether these facts have all that the trigger needs, incidental things aside."""
    return all(
        _reaches(present.get(name, ()), values)
        for name, values in trigger.needs.items()
        if _weight(name, values) == 1
    )


def _compare(one: Trigger, other: Trigger) -> tuple[list[float], list[float]]:
    """The weight of each need that they share, and of each that they do not."""
    shared, apart = list[float](), list[float]()
    for name in one.needs.keys() | other.needs.keys():
        ours, theirs = one.needs.get(name, ()), other.needs.get(name, ())
        weight = max(_weight(name, ours), _weight(name, theirs))
        (shared if _agree(ours, theirs) else apart).append(weight)
    return shared, apart


def _weight(name: str, values: Collection[Value]) -> float:
    incidental = name in _INCIDENTAL or (name in _ROOM and _largest(values) <= _ROOM[name])
    return _INCIDENTAL_WEIGHT if incidental or not values else 1


def _agree(ours: Collection[Value], theirs: Collection[Value]) -> bool:
    low, high = sorted((_largest(ours), _largest(theirs)))
    return high <= low * _NEAR if high else not set(ours).isdisjoint(theirs)


def _reaches(present: Collection[Value], needed: Collection[Value]) -> bool:
    return _largest(present) >= _largest(needed) if _largest(needed) else not set(present).isdisjoint(needed)


def _largest(values: Collection[Value]) -> float:
    return max((each for each in values if not isinstance(each, str)), default=0)

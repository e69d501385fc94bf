"""Which thresholds and alignments a finding needs."""

from collections.abc import Callable, Iterator
from functools import partial

from cts.case.data import KeyPath, Rect
from cts.case.program import Case
from cts.case.regions import Extent, Offset
from cts.case.step import BufferAccess
from cts.case.tree import get, put, put_all
from cts.triage.conditions.settings import rects_tied_to_area
from cts.triage.conditions.trials import Trials, listed, with_room
from cts.triage.shrink.buffers import GUARD, named_ranges
from cts.triage.shrink.images import image_fields, inner_fields


def _is_multiple(modulus: int, wanted: bool, number: int) -> bool:
    return (number % modulus == 0) == wanted


# The first that explains every result is the one reported.
_RULES: list[tuple[str, Callable[[int], bool]]] = [
    ("", lambda number: True),
    *(
        (f"{'' if wanted else 'not '}a multiple of {modulus}", partial(_is_multiple, modulus, wanted))
        for modulus in (4, 16, 8, 2, 32, 64, 128, 256)
        for wanted in (True, False)
    ),
]
_RESIDUES = (0, 1, 2, 4, 8, 12, 16, 32, 64, 128)
# Of more regions than this, only the first is varied.
_MOST_REGIONS = 2


def buffer_numbers(trials: Trials) -> Iterator[str]:
    case = trials.case
    found = named_ranges(case)
    for access in found:
        if trials.spent:
            return
        at = access.offset_at
        region, regions = _region(case, at)
        if regions > _MOST_REGIONS and region:
            continue
        where = f" of region {region}" * (regions > 1) + trials.where(at)
        if access.use.writes and access.sizes_at:
            name = _label(case, access.sizes_at[-1])
            yield from _number(
                trials, name, where, access.size, access.unit, access.unit, partial(_resized, case, access)
            )
        elif access.whole_size_at:
            explicit = trials.varied(put(case, access.whole_size_at, access.size))
            if explicit is not None:
                yield f"VK_WHOLE_SIZE or a number{where}" if explicit else f"needs VK_WHOLE_SIZE{where}"
            size = case.buffers[access.buffer or 0].size
            build = partial(_with_buffer_size, case, access)
            yield from _number(trials, "buffer size", where, size, access.offset + 4, 1, build)
        name = "dstOffset" if access.use.writes else "srcOffset"
        yield from _number(trials, name, where, access.offset, 0, access.unit, partial(_moved, case, access))


def _region(case: Case, at: KeyPath) -> tuple[int, int]:
    """The region that a key path is in, and how many its command has."""
    if "regions" not in at:
        return 0, 1
    end = at.index("regions") + 1
    return int(at[end]), len(get(case, at[:end]))


def _with_buffer_size(case: Case, access: BufferAccess, size: int) -> Case:
    return with_room(case, put(case, ("buffers", access.buffer or 0, "size"), size))


def _resized(case: Case, access: BufferAccess, size: int) -> Case:
    return _changed(case, access, access.sizes_at, size - access.size)


def _moved(case: Case, access: BufferAccess, offset: int) -> Case:
    return _changed(case, access, (access.offset_at,), offset - access.offset)


def _changed(case: Case, access: BufferAccess, key_paths: tuple[KeyPath, ...], change: int) -> Case:
    # A range that reaches the end of its buffer goes on doing so, or two things would change at once.
    if access.buffer is not None and access.offset + access.size + GUARD > case.buffers[access.buffer].size:
        key_paths += (("buffers", access.buffer, "size"),)
    return with_room(case, put_all(case, {at: max(get(case, at) + change, 0) for at in key_paths}))


def _number(
    trials: Trials, name: str, where: str, value: int, floor: int, unit: int, build: Callable[[int], Case]
) -> Iterator[str]:
    results = {value: True}

    def attempt(*numbers: int) -> None:
        for number in numbers:
            wanted = number >= floor and number % unit == 0 and number not in results
            if wanted and (shows := trials.shows(build(number))) is not None:
                results[number] = shows

    base = (value // 256 + 1) * 256
    attempt(*(base + residue for residue in _RESIDUES), value + 256, 2 * base + 4096 + value % 256)
    above = {number: shows for number, shows in results.items() if number >= value}
    rule = next((each for each in _RULES if all(each[1](n) == shows for n, shows in above.items())), None)
    allowed = rule[1] if rule else _RULES[0][1]
    nearest = (n for n in range(value - unit, max(value - 257, floor - 1), -unit) if allowed(n))
    least = (n for n in range(floor, min(floor + 257, value), unit) if allowed(n))
    attempt(value + unit, next(nearest, floor), value - value // 512 * 256, next(least, floor), floor)

    hits = sorted(number for number, shows in results.items() if shows)
    misses = sorted(number for number, shows in results.items() if not shows)
    if not misses:
        if len(hits) > 2:
            yield f"any {name}{where} (tried {hits[0]} to {hits[-1]})"
        return
    unexplained = [number for number in misses if allowed(number)]
    if rule and all(map(allowed, hits)) and all(number < hits[0] for number in unexplained):
        if unexplained:
            yield f"needs {name} > {unexplained[-1]}{where}"
        if rule[0]:
            yield f"needs {name} {rule[0]}{where}"
    else:
        closest = sorted(sorted(misses, key=lambda number: abs(number - value))[:4])
        yield f"needs {name} such as {listed(hits)}{where} (not {listed(closest)})"


def image_numbers(trials: Trials) -> Iterator[str]:
    """Nothing follows a lowered number, so of those that bound each other the innermost is named."""
    case = trials.case
    for linked in (*image_fields(case), *inner_fields(case)):
        at = linked.key_paths[0]
        value = get(case, at)
        twins = _equal_rects(trials, at)
        if value <= linked.floor or at[-1] == "offset" or (twins and at[-2] != "area"):
            continue
        lower = sorted({value - 1, (value + linked.floor) // 2, linked.floor})
        results = {
            n: trials.shows(put_all(case, dict.fromkeys((*linked.key_paths, *twins), n))) for n in lower
        }
        misses = [number for number, shows in results.items() if shows is False]
        if misses and not any(results.values()):
            yield f"needs {_label(case, at)} > {misses[-1]}{trials.where(at)}"


def _equal_rects(trials: Trials, at: KeyPath) -> list[KeyPath]:
    """If a rect has to equal its render area, the two change as one. This gives the rects' field."""
    if at[-2] not in ("area", "rect") or (at[-2] == "rect" and "subpasses" not in at):
        return []
    owner = at[:-2] if at[-2] == "area" else at[: at.index("subpasses")]
    return [(*rect, at[-1]) for rect in rects_tied_to_area(trials, owner)]


def _label(case: Case, at: KeyPath) -> str:
    """What Vulkan calls the number at this key path."""
    owner, field = at[-2], str(at[-1])
    if owner == "extent" and at[0] == "images":
        return "image " + ("width", "height", "depth")[int(field)]
    if isinstance(get(case, at[:-1]), Rect | Extent | Offset):
        name = at[-3] if isinstance(owner, int) else "renderArea" if owner == "area" else owner
        return f"{name} {field}"
    return str(get(case, at[:-1]).labels.get(field, field))

"""Lowers offsets and sizes, and trims buffers and memory to what the commands use."""

from collections.abc import Iterator
from functools import partial

import msgspec
from msgspec.structs import replace

from cts.case.commands import CopyBuffer, CopyMemory, UpdateMemory
from cts.case.data import WHOLE_SIZE
from cts.case.program import Case
from cts.case.resources import Memory, SparseBind, backing
from cts.case.targets import spans
from cts.case.tree import Address, get, put, step_address
from cts.case.walk import walk
from cts.triage.shrink.search import Dial, Search

# At least this many bytes stay after the last one used, so that writing too far still shows.
GUARD = 4
_BIND_UNIT = 16


class Use(msgspec.Struct, frozen=True):
    """A range of a buffer, and where in the case its numbers are."""

    buffer: int | None
    offset: int
    size: int
    written: bool
    offset_at: Address
    # The sizes that must change together. Empty for VK_WHOLE_SIZE.
    sizes_at: tuple[Address, ...]
    # What the command requires its offsets and sizes to be multiples of.
    unit: int


def uses(case: Case) -> list[Use]:
    found = []
    for site in walk(case):
        step, at = site.step, step_address(case, site.path)
        unit = 1 if isinstance(step, CopyBuffer | CopyMemory) else 4
        for span in spans(case, step):
            sizes: tuple[Address, ...] = ((*at, *span.size_at),)
            if get(step, span.size_at) == WHOLE_SIZE:
                sizes = ()
            elif isinstance(step, UpdateMemory):
                sizes += ((*at, "size"),)
            elif isinstance(step, CopyMemory):
                sizes = tuple((*at, *span.size_at[:-2], side, "size") for side in ("src", "dst"))
            found.append(
                Use(span.buffer, span.offset, span.size, span.written, (*at, *span.offset_at), sizes, unit)
            )
    return found


def untangle_memory(search: Search) -> None:
    """Gives each sparse buffer, and each that shares memory, ordinary memory of its own."""
    for index in range(len(search.best.buffers)):
        case, buffer = search.best, search.best.buffers[index]
        if "SPARSE_BINDING" in buffer.flags:
            memory = Memory(buffer.size)
        elif buffer.memory is not None and any(each.memory == buffer.memory for each in case.buffers[:index]):
            memory = case.memories[buffer.memory]
        else:
            continue
        flags = tuple(flag for flag in buffer.flags if flag == "PROTECTED")
        case = put(
            case, ("buffers", index), replace(buffer, memory=len(case.memories), flags=flags, binds=())
        )
        if not search.attempt(replace(case, memories=(*case.memories, memory))):
            search.apply_most(buffer.binds, partial(_without_binds, search.best, index))


def _without_binds(case: Case, index: int, dropped: list[SparseBind]) -> Case:
    buffer = case.buffers[index]
    buffer = replace(buffer, binds=tuple(bind for bind in buffer.binds if bind not in dropped))
    if "SPARSE_RESIDENCY" not in buffer.flags:
        # It must stay bound completely, so it ends with its last bind.
        end = max((bind.offset + bind.size for bind in buffer.binds), default=0)
        buffer = replace(buffer, size=min(buffer.size, end))
    return put(case, ("buffers", index), buffer)


def lower_numbers(search: Search) -> None:
    if not search.best.buffers:
        return
    for use in uses(search.best):
        if not use.sizes_at and use.size:
            search.attempt(put(search.best, (*use.offset_at[:-1], "size"), use.size))
    # Each group of dials is worked out from what the one before has left.
    for dials in (_together, _singly, _with_the_end):
        for dial in dict.fromkeys(dials(search.best)):
            search.lower(dial)
    for dial in _buffer_sizes(search.best):
        search.lower(dial)
    for dial in _bindings(search.best):
        search.lower(dial)
    for dial in _memory_sizes(search.best):
        search.lower(dial)


def _unit(found: list[Use]) -> int:
    return max(use.unit for use in found)


def _together(case: Case) -> Iterator[Dial]:
    """Ranges that touch or overlap keep doing so only if they move as one."""
    found = uses(case)
    if sizes := tuple(dict.fromkeys(address for use in found for address in use.sizes_at)):
        yield Dial(sizes, _unit(found), _unit(found))
    groups = [found, *([use for use in found if use.buffer == index] for index in range(len(case.buffers)))]
    for group in filter(None, groups):
        ends = {use.buffer for use in group if use.buffer is not None and _at_end(case, use)}
        addresses = (
            *(use.offset_at for use in group),
            *(("buffers", index, "size") for index in sorted(ends)),
        )
        yield Dial(addresses, 0, _unit(group))


def _singly(case: Case) -> Iterator[Dial]:
    found = uses(case)
    for use in found:
        if use.sizes_at:
            yield Dial(use.sizes_at, use.unit, use.unit)
            # A range that touches this one's end has to follow it.
            later = [
                each for each in found if each.buffer == use.buffer and each.offset >= use.offset + use.size
            ]
            if later and use.size:
                yield Dial((*use.sizes_at, *(each.offset_at for each in later)), use.unit, use.unit)
    for use in found:
        yield Dial((use.offset_at,), 0, use.unit)
        if len(use.sizes_at) > 1 and len({get(case, address) for address in use.sizes_at}) > 1:
            yield from (Dial((address,), use.unit, use.unit) for address in use.sizes_at)


def _at_end(case: Case, use: Use) -> bool:
    return use.buffer is not None and use.offset + use.size + GUARD > case.buffers[use.buffer].size


def _with_the_end(case: Case) -> Iterator[Dial]:
    """For a range whose point is that it reaches or passes the end of its buffer."""
    for use in uses(case):
        if use.buffer is not None and use.sizes_at and _at_end(case, use):
            yield Dial((*use.sizes_at, ("buffers", use.buffer, "size")), use.unit, use.unit)


def guarded(end: int) -> int:
    return (end + GUARD + 15) // 16 * 16


def _buffer_sizes(case: Case) -> Iterator[Dial]:
    found = uses(case)
    for index, buffer in enumerate(case.buffers):
        own = [use for use in found if use.buffer == index]
        # A range that is past the end already sets no floor.
        ends = [use.offset + use.size for use in own if use.sizes_at and use.offset + use.size <= buffer.size]
        floor = guarded(max(ends)) if ends else 4
        floor = max([floor, *(use.offset + min(use.size, 4) for use in own if not use.sizes_at)])
        floor = max([floor, *(bind.offset + 1 for bind in buffer.binds)])
        yield Dial((("buffers", index, "size"),), floor, 1 if buffer.size % 4 else 4)


def _bindings(case: Case) -> Iterator[Dial]:
    for memory in range(len(case.memories)):
        offsets = [
            ("buffers", index, "offset") for index, each in enumerate(case.buffers) if each.memory == memory
        ]
        if len(offsets) > 1:
            yield Dial(tuple(offsets), 0, _BIND_UNIT)
        yield from (Dial((address,), 0, _BIND_UNIT) for address in offsets)


def _memory_sizes(case: Case) -> Iterator[Dial]:
    found = uses(case)
    ends = [GUARD] * len(case.memories)
    for index, buffer in enumerate(case.buffers):
        unguarded = any(use.buffer == index and _at_end(case, use) for use in found)
        for _, memory, start, size in backing(buffer, 0, buffer.size):
            ends[memory] = max(ends[memory], guarded(start + size) if unguarded else start + size)
    for index, each in enumerate(case.memories):
        if not each.dedicated:
            yield Dial((("memories", index, "size"),), ends[index], _BIND_UNIT)

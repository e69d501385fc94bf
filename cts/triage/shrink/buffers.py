"""Lowers offsets and sizes, and trims buffers and memory to what the commands use."""

from collections.abc import Iterator
from functools import partial

from msgspec.structs import replace

from cts.case.program import Case
from cts.case.resources import Memory, SparseBind, backing
from cts.case.step import BufferAccess
from cts.case.tree import get, put
from cts.case.walk import located
from cts.triage.shrink.reduction import LinkedFields, Reduction

# At least this many bytes stay after the last one used, so that writing too far still shows.
GUARD = 4
_BIND_UNIT = 16


def named_ranges(case: Case) -> list[BufferAccess]:
    """Every step's accesses, as long as the ranges that they name, with key paths that start at the case."""
    return [
        replace(
            each,
            size=each.size + each.spare,
            spare=0,
            offset_at=at + each.offset_at,
            sizes_at=tuple(at + size_at for size_at in each.sizes_at),
            whole_size_at=each.whole_size_at and at + each.whole_size_at,
        )
        for at, site in located(case)
        for each in site.step.buffer_accesses(case)
    ]


def untangle_memory(reduction: Reduction) -> None:
    """Gives each sparse buffer, and each that shares memory, ordinary memory of its own."""
    for index in range(len(reduction.best.buffers)):
        case, buffer = reduction.best, reduction.best.buffers[index]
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
        if not reduction.attempt(replace(case, memories=(*case.memories, memory))):
            reduction.apply_most(buffer.binds, partial(_without_binds, reduction.best, index))


def _without_binds(case: Case, index: int, dropped: list[SparseBind]) -> Case:
    buffer = case.buffers[index]
    buffer = replace(buffer, binds=tuple(bind for bind in buffer.binds if bind not in dropped))
    if "SPARSE_RESIDENCY" not in buffer.flags:
        # It must stay bound completely, so it ends with its last bind.
        end = max((bind.offset + bind.size for bind in buffer.binds), default=0)
        buffer = replace(buffer, size=min(buffer.size, end))
    return put(case, ("buffers", index), buffer)


def lower_numbers(reduction: Reduction) -> None:
    if not reduction.best.buffers:
        return
    for access in named_ranges(reduction.best):
        if access.whole_size_at and access.size:
            reduction.attempt(put(reduction.best, access.whole_size_at, access.size))
    # Each group is worked out from what the one before has left.
    for groups in (_together, _singly, _with_the_end):
        for linked in dict.fromkeys(groups(reduction.best)):
            reduction.lower(linked)
    for linked in _buffer_sizes(reduction.best):
        reduction.lower(linked)
    for linked in _bindings(reduction.best):
        reduction.lower(linked)
    for linked in _memory_sizes(reduction.best):
        reduction.lower(linked)


def _unit(found: list[BufferAccess]) -> int:
    return max(access.unit for access in found)


def _together(case: Case) -> Iterator[LinkedFields]:
    """Ranges that touch or overlap keep doing so only if they move as one."""
    found = named_ranges(case)
    if sizes := tuple(dict.fromkeys(keys for access in found for keys in access.sizes_at)):
        yield LinkedFields(sizes, _unit(found), _unit(found))
    groups = [
        found,
        *([access for access in found if access.buffer == index] for index in range(len(case.buffers))),
    ]
    for group in filter(None, groups):
        ends = {access.buffer for access in group if access.buffer is not None and _at_end(case, access)}
        key_paths = (
            *(access.offset_at for access in group),
            *(("buffers", index, "size") for index in sorted(ends)),
        )
        yield LinkedFields(key_paths, 0, _unit(group))


def _singly(case: Case) -> Iterator[LinkedFields]:
    found = named_ranges(case)
    for access in found:
        if access.sizes_at:
            yield LinkedFields(access.sizes_at, access.unit, access.unit)
            # A range that touches this one's end has to follow it.
            later = [
                each
                for each in found
                if each.buffer == access.buffer and each.offset >= access.offset + access.size
            ]
            if later and access.size:
                yield LinkedFields(
                    (*access.sizes_at, *(each.offset_at for each in later)), access.unit, access.unit
                )
    for access in found:
        yield LinkedFields((access.offset_at,), 0, access.unit)
        if len(access.sizes_at) > 1 and len({get(case, keys) for keys in access.sizes_at}) > 1:
            yield from (LinkedFields((keys,), access.unit, access.unit) for keys in access.sizes_at)


def _at_end(case: Case, access: BufferAccess) -> bool:
    return (
        access.buffer is not None and access.offset + access.size + GUARD > case.buffers[access.buffer].size
    )


def _with_the_end(case: Case) -> Iterator[LinkedFields]:
    """For a range whose point is that it reaches or passes the end of its buffer."""
    for access in named_ranges(case):
        if access.buffer is not None and access.sizes_at and _at_end(case, access):
            yield LinkedFields(
                (*access.sizes_at, ("buffers", access.buffer, "size")), access.unit, access.unit
            )


def guarded(end: int) -> int:
    return (end + GUARD + 15) // 16 * 16


def _buffer_sizes(case: Case) -> Iterator[LinkedFields]:
    found = named_ranges(case)
    for index, buffer in enumerate(case.buffers):
        own = [access for access in found if access.buffer == index]
        # A range that is past the end already sets no floor.
        ends = [
            access.offset + access.size
            for access in own
            if not access.whole_size_at and access.offset + access.size <= buffer.size
        ]
        floor = guarded(max(ends)) if ends else 4
        floor = max([floor, *(access.offset + min(access.size, 4) for access in own if access.whole_size_at)])
        floor = max([floor, *(bind.offset + 1 for bind in buffer.binds)])
        yield LinkedFields((("buffers", index, "size"),), floor, 1 if buffer.size % 4 else 4)


def _bindings(case: Case) -> Iterator[LinkedFields]:
    for memory in range(len(case.memories)):
        offsets = [
            ("buffers", index, "offset") for index, each in enumerate(case.buffers) if each.memory == memory
        ]
        if len(offsets) > 1:
            yield LinkedFields(tuple(offsets), 0, _BIND_UNIT)
        yield from (LinkedFields((keys,), 0, _BIND_UNIT) for keys in offsets)


def _memory_sizes(case: Case) -> Iterator[LinkedFields]:
    found = named_ranges(case)
    ends = [GUARD] * len(case.memories)
    for index, buffer in enumerate(case.buffers):
        unguarded = any(access.buffer == index and _at_end(case, access) for access in found)
        for _, memory, start, size in backing(buffer, 0, buffer.size):
            ends[memory] = max(ends[memory], guarded(start + size) if unguarded else start + size)
    for index, each in enumerate(case.memories):
        if not each.dedicated:
            yield LinkedFields((("memories", index, "size"),), ends[index], _BIND_UNIT)

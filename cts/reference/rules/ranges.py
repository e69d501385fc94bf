"""Predicates about one device address range and its flags."""

from collections.abc import Callable

import msgspec

from cts.case.commands import AddressRange
from cts.case.resources import Buffer
from cts.reference.rules.buffers import MAX_UPDATE
from cts.reference.rules.overlap import Stretch, overlap_between, stretches
from cts.reference.rules.table import MAYBE, Breach, Call, Rules, maybe

STORAGE, FEEDBACK = "STORAGE_BUFFER", "TRANSFORM_FEEDBACK_BUFFER"


class Target(msgspec.Struct, frozen=True, gc=False):
    """An address range, and what lies behind it."""

    range: AddressRange
    call: Call
    # The live buffer that the address points into, if any.
    buffer: Buffer | None
    memory: list[Stretch]
    # The buffers that are bound to any of that memory.
    sharers: list[Buffer]

    @property
    def whole(self) -> bool:
        """Whether the range lies inside its buffer."""
        return self.buffer is not None and self.range.offset + self.range.size <= self.buffer.size


def resolve(range: AddressRange, call: Call) -> Target:
    buffer = None if range.buffer is None else call.case.buffers[range.buffer]
    if buffer is None or buffer.handle != "valid" or range.offset >= buffer.size:
        return Target(range, call, None, [], [])
    memory = stretches(buffer, range.offset, range.size)
    sharers = [buffer] if memory else []
    sharers += [
        other
        for index, other in enumerate(call.case.buffers)
        if index != range.buffer
        and other.handle == "valid"
        and _may_share(buffer, other)
        and overlap_between(memory, stretches(other, 0, other.size))
    ]
    return Target(range, call, buffer, memory, sharers)


def _may_share(one: Buffer, other: Buffer) -> bool:
    return one.memory == other.memory or one.memory is None or other.memory is None


def _is_null(range: AddressRange) -> bool:
    return range.buffer is None and range.offset == 0


def _addressable(buffer: Buffer) -> bool:
    return buffer.handle == "valid" and "SHADER_DEVICE_ADDRESS" in buffer.usage


def null_address_with_size(target: Target) -> Breach:
    return _is_null(target.range) and target.range.size != 0


def invalid_address(target: Target) -> Breach:
    range = target.range
    if target.buffer is not None or _is_null(range):
        return False
    if range.buffer is None:
        return True
    # The implementation chooses addresses, so one that has left its buffer may be in another.
    buffers = target.call.case.buffers
    return MAYBE if any(_addressable(b) for i, b in enumerate(buffers) if i != range.buffer) else True


def ends_past_buffer(target: Target) -> Breach:
    if target.buffer is None:
        return maybe(not _is_null(target.range) or target.range.size != 0)
    if target.whole:
        return False
    # An alias may have the same addresses, and reach further.
    return MAYBE if sum(map(_addressable, target.sharers)) > 1 else True


def claims_fully_bound(target: Target) -> Breach:
    if "FULLY_BOUND" not in target.range.flags:
        return False
    gaps = sum(end - start for _, start, end in target.memory) < target.range.size
    return gaps if target.whole else maybe(gaps)


def hides_protection(target: Target) -> Breach:
    protected = target.buffer is not None and "PROTECTED" in target.buffer.flags
    return protected and "PROTECTED" not in target.range.flags and _faults(target)


def claims_protection(target: Target) -> Breach:
    unprotected = target.buffer is None or "PROTECTED" not in target.buffer.flags
    return "PROTECTED" in target.range.flags and unprotected and _faults(target) and _if_known(target)


def _faults(target: Target) -> bool:
    return "protectedNoFault" not in target.call.caps.features


def _if_known(target: Target) -> Breach:
    return target.buffer is not None or MAYBE


def _any_sharer(target: Target, usage: str, present: bool) -> Breach:
    if target.sharers:
        return any((usage in buffer.usage) == present for buffer in target.sharers)
    # An empty or unbacked range overlaps no memory, although it does come from a buffer.
    return maybe(target.buffer is not None and (usage in target.buffer.usage) == present)


def known_and_unknown(usage: str) -> Callable[[Target], Breach]:
    known, unknown = f"{usage}_USAGE", f"UNKNOWN_{usage}_USAGE"

    def has_both_flags(target: Target) -> Breach:
        return known in target.range.flags and unknown in target.range.flags

    return has_both_flags


def hides_usage(usage: str) -> Callable[[Target], Breach]:
    known, unknown = f"{usage}_USAGE", f"UNKNOWN_{usage}_USAGE"

    def has_neither_flag(target: Target) -> Breach:
        flags = target.range.flags
        return known not in flags and unknown not in flags and _any_sharer(target, usage, True)

    return has_neither_flag


def claims_usage(usage: str) -> Callable[[Target], Breach]:
    known = f"{usage}_USAGE"

    def has_flag_without_usage(target: Target) -> Breach:
        return known in target.range.flags and _any_sharer(target, usage, False)

    return has_flag_without_usage


def undefined_flag(target: Target) -> Breach:
    return any(isinstance(flag, int) for flag in target.range.flags)


def lacks_transfer_src(target: Target) -> Breach:
    return MAYBE if target.buffer is None else "TRANSFER_SRC" not in target.buffer.usage


def lacks_transfer_dst(target: Target) -> Breach:
    return MAYBE if target.buffer is None else "TRANSFER_DST" not in target.buffer.usage


def address_unaligned(target: Target) -> Breach:
    range = target.range
    base = 0 if range.buffer is None else target.call.case.buffers[range.buffer].offset
    return (base + range.offset) % 4 != 0


def size_unaligned(target: Target) -> Breach:
    return target.range.size % 4 != 0


def range_too_large(target: Target) -> Breach:
    return target.range.size > MAX_UPDATE


def protected_flag_in_unprotected(target: Target) -> Breach:
    return "PROTECTED" in target.range.flags and target.call.unprotected_strictly


def no_protected_flag_in_protected(target: Target) -> Breach:
    return "PROTECTED" not in target.range.flags and target.call.protected_strictly


def flag_rules(range: str, flags: str) -> dict[str, Callable[[Target], Breach]]:
    """What every address range with VkAddressCommandFlagsKHR must keep, by the names of the two."""
    return {
        f"{range}-13097": claims_fully_bound,
        f"{range}-13098": hides_protection,
        f"{range}-13099": claims_protection,
        f"{flags}-13100": known_and_unknown(STORAGE),
        f"{range}-13122": hides_usage(STORAGE),
        f"{range}-13123": claims_usage(STORAGE),
        f"{flags}-13101": known_and_unknown(FEEDBACK),
        f"{range}-13124": hides_usage(FEEDBACK),
        f"{range}-13125": claims_usage(FEEDBACK),
        f"{flags}-parameter": undefined_flag,
    }


def range_rules(*within: str) -> Rules[Target]:
    return Rules(
        "VkDeviceAddressRangeKHR",
        {
            "size-11411": null_address_with_size,
            "address-11365": ends_past_buffer,
            "address-parameter": invalid_address,
        },
        within,
    )

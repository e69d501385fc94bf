"""The models of vkCmdFillMemoryKHR, vkCmdUpdateMemoryKHR and vkCmdCopyMemoryKHR."""

from collections.abc import Callable

import msgspec

from cts.case.buffers import AddressRange, CopyMemory, FillMemory, MemoryRegion, UpdateMemory
from cts.case.program import Case
from cts.case.resources import Buffer
from cts.case.step import Command, Node
from cts.case.walk import Context
from cts.reference import predicates
from cts.reference.buffers.by_handle import MAX_UPDATE, apply_copy, apply_fill, apply_update
from cts.reference.malformed import Malformed, check_flags, check_u64, check_update_data, check_words, element
from cts.reference.model import MAYBE, Breach, Call, CommandModel, Found, Rules, maybe
from cts.reference.predicates import MemoryRange, memory_ranges, overlap_between, overlap_within
from cts.spec.enums import ADDRESS_COMMAND

STORAGE, FEEDBACK = "STORAGE_BUFFER", "TRANSFORM_FEEDBACK_BUFFER"


class ResolvedRange(msgspec.Struct, frozen=True, gc=False):
    """An address range, and what lies behind it."""

    range: AddressRange
    call: Call
    # The live buffer that the address points into, if any.
    buffer: Buffer | None
    memory: list[MemoryRange]
    # The buffers that are bound to any of that memory.
    sharers: list[Buffer]

    @property
    def whole(self) -> bool:
        """Whether the range lies inside its buffer."""
        return self.buffer is not None and self.range.offset + self.range.size <= self.buffer.size


def resolve(range: AddressRange, call: Call) -> ResolvedRange:
    buffer = None if range.buffer is None else call.case.buffers[range.buffer]
    if buffer is None or buffer.handle != "valid" or range.offset >= buffer.size:
        return ResolvedRange(range, call, None, [], [])
    memory = memory_ranges(buffer, range.offset, range.size)
    sharers = [buffer] if memory else []
    sharers += [
        other
        for index, other in enumerate(call.case.buffers)
        if index != range.buffer
        and other.handle == "valid"
        and (other.memory in (None, buffer.memory) or buffer.memory is None)
        and overlap_between(memory, memory_ranges(other, 0, other.size))
    ]
    return ResolvedRange(range, call, buffer, memory, sharers)


def _is_null(range: AddressRange) -> bool:
    return range.buffer is None and range.offset == 0


def _addressable(buffer: Buffer) -> bool:
    return buffer.handle == "valid" and "SHADER_DEVICE_ADDRESS" in buffer.usage


def invalid_address(target: ResolvedRange) -> Breach:
    range = target.range
    if target.buffer is not None or _is_null(range):
        return False
    if range.buffer is None:
        return True
    # The implementation chooses addresses, so one that has left its buffer may be in another.
    buffers = target.call.case.buffers
    return MAYBE if any(_addressable(b) for i, b in enumerate(buffers) if i != range.buffer) else True


def ends_past_buffer(target: ResolvedRange) -> Breach:
    if target.buffer is None:
        return maybe(not _is_null(target.range) or target.range.size != 0)
    if target.whole:
        return False
    # An alias may have the same addresses, and reach further.
    return MAYBE if sum(map(_addressable, target.sharers)) > 1 else True


def claims_fully_bound(target: ResolvedRange) -> Breach:
    if "FULLY_BOUND" not in target.range.flags:
        return False
    gaps = sum(end - start for _, start, end in target.memory) < target.range.size
    return gaps if target.whole else maybe(gaps)


def hides_protection(target: ResolvedRange) -> Breach:
    protected = target.buffer is not None and "PROTECTED" in target.buffer.flags
    return protected and "PROTECTED" not in target.range.flags and _faults(target)


def claims_protection(target: ResolvedRange) -> Breach:
    unprotected = target.buffer is None or "PROTECTED" not in target.buffer.flags
    claimed = "PROTECTED" in target.range.flags and unprotected and _faults(target)
    return claimed if target.buffer else maybe(claimed)


def _faults(target: ResolvedRange) -> bool:
    return "protectedNoFault" not in target.call.caps.features


def _any_sharer(target: ResolvedRange, usage: str, present: bool) -> Breach:
    if target.sharers:
        return any((usage in buffer.usage) == present for buffer in target.sharers)
    # An empty or unbacked range overlaps no memory, although it does come from a buffer.
    return maybe(target.buffer is not None and (usage in target.buffer.usage) == present)


def known_and_unknown(usage: str) -> Callable[[ResolvedRange], Breach]:
    known, unknown = f"{usage}_USAGE", f"UNKNOWN_{usage}_USAGE"
    return lambda target: known in target.range.flags and unknown in target.range.flags


def hides_usage(usage: str) -> Callable[[ResolvedRange], Breach]:
    either = frozenset({f"{usage}_USAGE", f"UNKNOWN_{usage}_USAGE"})
    return lambda target: either.isdisjoint(target.range.flags) and _any_sharer(target, usage, True)


def claims_usage(usage: str) -> Callable[[ResolvedRange], Breach]:
    known = f"{usage}_USAGE"
    return lambda target: known in target.range.flags and _any_sharer(target, usage, False)


def lacks_transfer_src(target: ResolvedRange) -> Breach:
    return MAYBE if target.buffer is None else "TRANSFER_SRC" not in target.buffer.usage


def lacks_transfer_dst(target: ResolvedRange) -> Breach:
    return MAYBE if target.buffer is None else "TRANSFER_DST" not in target.buffer.usage


def address_unaligned(target: ResolvedRange) -> Breach:
    range = target.range
    base = 0 if range.buffer is None else target.call.case.buffers[range.buffer].offset
    return (base + range.offset) % 4 != 0


def protected_flag_in_unprotected(target: ResolvedRange) -> Breach:
    return "PROTECTED" in target.range.flags and target.call.unprotected_strictly


def no_protected_flag_in_protected(target: ResolvedRange) -> Breach:
    return "PROTECTED" not in target.range.flags and target.call.protected_strictly


def flag_rules(range: str, flags: str) -> dict[str, Callable[[ResolvedRange], Breach]]:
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
        f"{flags}-parameter": lambda target: any(isinstance(flag, int) for flag in target.range.flags),
    }


def range_rules(*within: str) -> Rules[ResolvedRange]:
    return Rules(
        "VkDeviceAddressRangeKHR",
        {
            "size-11411": lambda target: _is_null(target.range) and target.range.size != 0,
            "address-11365": ends_past_buffer,
            "address-parameter": invalid_address,
        },
        within,
    )


class DestinationRules:
    """Those about the pDstRange of a fill or an update."""

    def __init__(self, owner: str, rules: dict[str, Callable[[ResolvedRange], Breach]]) -> None:
        self._pointer: Rules[Command] = Rules(owner, {"pDstRange-parameter": predicates.spoiled("pDstRange")})
        self._range = range_rules(f"{owner}-pDstRange-parameter")
        self._rules = Rules(owner, flag_rules("pDstRange", "dstFlags") | rules)

    def judge(self, command: FillMemory | UpdateMemory, call: Call, found: Found) -> None:
        target, given = resolve(command.dst, call), "pDstRange" not in command.spoil
        self._pointer.judge(found, True, command)
        self._range.judge(found, given, target)
        self._rules.judge(found, given, target)


FILL = DestinationRules(
    "vkCmdFillMemoryKHR",
    {
        "dstRange-13000": lacks_transfer_dst,
        "pDstRange-13001": address_unaligned,
        "pDstRange-13002": lambda target: target.range.size % 4 != 0,
        "commandBuffer-13003": protected_flag_in_unprotected,
        "commandBuffer-13004": no_protected_flag_in_protected,
    },
)


def data_exceeds_range(command: UpdateMemory) -> Breach:
    exceeds = command.size > command.dst.size
    return maybe(exceeds) if "pDstRange" in command.spoil else exceeds


UPDATE_DATA: Rules[UpdateMemory] = Rules(
    "vkCmdUpdateMemoryKHR",
    {
        "dataSize-13008": data_exceeds_range,
        "dataSize-13009": lambda command: command.size % 4 != 0,
        **predicates.array_rules("pData", "dataSize", "size"),
    },
)
UPDATE = DestinationRules(
    "vkCmdUpdateMemoryKHR",
    {
        "dstRange-13005": lacks_transfer_dst,
        "pDstRange-13006": address_unaligned,
        "pDstRange-13007": lambda target: target.range.size > MAX_UPDATE,
        "commandBuffer-13010": protected_flag_in_unprotected,
        "commandBuffer-13011": no_protected_flag_in_protected,
    },
)


def judge_update(command: UpdateMemory, call: Call, found: Found) -> None:
    UPDATE_DATA.judge(found, True, command)
    UPDATE.judge(command, call, found)


def source_overlaps(sources: list[ResolvedRange], destinations: list[ResolvedRange]) -> Breach:
    """As worded, a source may not overlap another source either. Destinations may overlap each other."""
    reads = [each for target in sources if target.whole for each in target.memory]
    writes = [each for target in destinations if target.whole for each in target.memory]
    undefined = not all(target.whole for target in sources + destinations)
    return overlap_within(reads) or overlap_between(reads, writes) or maybe(undefined)


_IN_INFO = ("vkCmdCopyMemoryKHR-pCopyMemoryInfo-parameter",)
_IN_REGION = ("VkCopyDeviceMemoryInfoKHR-pRegions-parameter", *_IN_INFO)
COPY_INFO: Rules[CopyMemory] = Rules(
    "VkCopyDeviceMemoryInfoKHR",
    predicates.header_rules() | predicates.array_rules("pRegions", "regionCount", "regions"),
    _IN_INFO,
)
COPY_OVERLAP: Rules[list[ResolvedRange], list[ResolvedRange]] = Rules(
    "VkCopyDeviceMemoryInfoKHR", {"srcRange-13015": source_overlaps}, _IN_INFO
)
COPY_HEADER: Rules[Command] = Rules(
    "VkDeviceMemoryCopyKHR", predicates.header_rules("pRegions.sType", "pRegions.pNext"), _IN_REGION
)
COPY_SIZES: Rules[MemoryRegion] = Rules(
    "VkDeviceMemoryCopyKHR", {"size-13016": lambda region: region.dst.size < region.src.size}, _IN_REGION
)
COPY_RANGE = range_rules(*_IN_REGION)
COPY_SRC: Rules[ResolvedRange] = Rules(
    "VkDeviceMemoryCopyKHR",
    {**flag_rules("srcRange", "srcFlags"), "srcRange-13017": lacks_transfer_src},
    _IN_REGION,
)
COPY_DST: Rules[ResolvedRange] = Rules(
    "VkDeviceMemoryCopyKHR",
    {**flag_rules("dstRange", "dstFlags"), "dstRange-13018": lacks_transfer_dst},
    _IN_REGION,
)
COPY_SRC_PROTECTION: Rules[ResolvedRange] = Rules(
    "vkCmdCopyMemoryKHR", {"commandBuffer-13012": protected_flag_in_unprotected}
)
COPY_DST_PROTECTION: Rules[ResolvedRange] = Rules(
    "vkCmdCopyMemoryKHR",
    {
        "commandBuffer-13013": protected_flag_in_unprotected,
        "commandBuffer-13014": no_protected_flag_in_protected,
    },
)


def judge_copy(command: CopyMemory, call: Call, found: Found) -> None:
    if "pCopyMemoryInfo" in command.spoil:
        return  # The registry makes this pointer optional.
    COPY_INFO.judge(found, True, command)
    if "pRegions" in command.spoil or not command.regions:
        return
    COPY_HEADER.judge(found, True, command)
    sources = [resolve(region.src, call) for region in command.regions]
    destinations = [resolve(region.dst, call) for region in command.regions]
    for region, src, dst in zip(command.regions, sources, destinations, strict=True):
        COPY_SIZES.judge(found, True, region)
        for rules in (COPY_RANGE, COPY_SRC, COPY_SRC_PROTECTION):
            rules.judge(found, True, src)
        for rules in (COPY_RANGE, COPY_DST, COPY_DST_PROTECTION):
            rules.judge(found, True, dst)
    COPY_OVERLAP.judge(found, True, sources, destinations)


def _check_fill_memory(command: FillMemory, context: Context, case: Case) -> None:
    _check_address(command.dst, case)
    check_words(command.data)


def _check_update_memory(command: UpdateMemory, context: Context, case: Case) -> None:
    _check_address(command.dst, case)
    check_u64(command.size)
    check_update_data(command.data)


def _check_copy_memory(command: CopyMemory, context: Context, case: Case) -> None:
    for region in command.regions:
        _check_address(region.src, case)
        _check_address(region.dst, case)


def _check_address(range: AddressRange, case: Case) -> None:
    check_u64(range.offset, range.size)
    check_flags(ADDRESS_COMMAND, range.flags)
    if range.buffer is None:
        return
    buffer = element(case.buffers, range.buffer, "buffer")
    if "SHADER_DEVICE_ADDRESS" not in buffer.usage:
        raise Malformed(f"buffer {range.buffer} has no address without the usage SHADER_DEVICE_ADDRESS.")
    # A destroyed buffer had an address once.
    if buffer.handle in ("null", "foreign") or (
        buffer.memory is None and "SPARSE_BINDING" not in buffer.flags
    ):
        raise Malformed(f"buffer {range.buffer} has no address: it is unbound, null or another device's.")


def _destinations_race(command: CopyMemory, case: Case) -> str | None:
    written = (
        each
        for access in command.buffer_accesses(case)
        if access.use.writes and access.buffer is not None
        for each in memory_ranges(case.buffers[access.buffer], access.offset, access.size)
    )
    return "its destinations overlap, so the result is undefined." if overlap_within(written) else None


MODELS: dict[type[Node], CommandModel] = {
    FillMemory: CommandModel(
        check=_check_fill_memory,
        spoilable=("pDstRange",),
        feature="deviceAddressCommands",
        judge=FILL.judge,
        apply=apply_fill,
    ),
    UpdateMemory: CommandModel(
        check=_check_update_memory,
        spoilable=("pDstRange", "pData"),
        feature="deviceAddressCommands",
        judge=judge_update,
        apply=apply_update,
    ),
    CopyMemory: CommandModel(
        check=_check_copy_memory,
        spoilable=("pCopyMemoryInfo", *predicates.INFO_SPOILS),
        feature="deviceAddressCommands",
        judge=judge_copy,
        unreachable={
            f"VUID-{_IN_INFO[0]}": "It may be NULL, and a fault in the structure breaks a rule of its own."
        },
        unrunnable=_destinations_race,
        apply=apply_copy,
    ),
}

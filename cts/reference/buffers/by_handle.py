"""The models of vkCmdFillBuffer, vkCmdUpdateBuffer, vkCmdCopyBuffer and vkCmdCopyBuffer2."""

import sys
from collections.abc import Callable

import msgspec

from cts.case.buffers import CopyBuffer, CopyBuffer2, Fill, FillBuffer, Region, Update, UpdateBuffer
from cts.case.contents import Run, update_run
from cts.case.data import WHOLE_SIZE, bits
from cts.case.program import Case
from cts.case.resources import Buffer
from cts.case.step import Command, Node
from cts.case.walk import Context, Site
from cts.reference import predicates
from cts.reference.malformed import U64_END, Malformed, check_u64, check_update_data, check_words, element
from cts.reference.model import Breach, Call, CommandModel, Found, Rules, maybe
from cts.reference.predicates import MemoryRange, memory_ranges, overlap_between, overlap_within
from cts.reference.state import Bytes, State

MAX_UPDATE = 65536


def unbound(buffer: Buffer, call: Call) -> Breach:
    return buffer.memory is None and "SPARSE_BINDING" not in buffer.flags


def offset_outside(command: FillBuffer | UpdateBuffer, buffer: Buffer) -> Breach:
    return command.offset >= buffer.size


def offset_unaligned(command: FillBuffer | UpdateBuffer, buffer: Buffer) -> Breach:
    return command.offset % 4 != 0


def size_overruns(command: FillBuffer | UpdateBuffer, buffer: Buffer) -> Breach:
    return command.size != WHOLE_SIZE and predicates.exceeds_rest(command.offset, command.size, buffer.size)


def size_unaligned(command: FillBuffer | UpdateBuffer, buffer: Buffer) -> Breach:
    return command.size != WHOLE_SIZE and command.size % 4 != 0


def transfer_pool_before_maintenance1(buffer: Buffer, call: Call) -> Breach:
    caps, flags = call.caps, call.family.flags
    if "VK_KHR_maintenance1" in caps.features or "GRAPHICS" in flags or "COMPUTE" in flags:
        return False
    # The text names the physical device's version. But an application that asks for Vulkan 1.0 may
    # not rely on 1.1 behaviour either ("Valid Usage for Newer Core Versions").
    return caps.identity.api_version.split(".")[:2] == ["1", "0"] or maybe(caps.version < (1, 1))


FILL_RANGE: Rules[FillBuffer, Buffer] = Rules(
    "vkCmdFillBuffer",
    {
        "dstOffset-00024": offset_outside,
        "dstOffset-00025": offset_unaligned,
        "size-00026": lambda command, _: command.size == 0,
        "size-00027": size_overruns,
        "size-00028": size_unaligned,
    },
)
FILL_BUFFER = predicates.ResourceRules[Buffer](
    "vkCmdFillBuffer",
    "dstBuffer",
    {
        "dstBuffer-00029": predicates.lacks_transfer_dst,
        "dstBuffer-00031": unbound,
        "commandBuffer-01811": predicates.protected_in_unprotected,
        "commandBuffer-01812": predicates.unprotected_in_protected,
        "apiVersion-07894": transfer_pool_before_maintenance1,
    },
)
UPDATE_RANGE: Rules[UpdateBuffer, Buffer] = Rules(
    "vkCmdUpdateBuffer",
    {
        "dstOffset-00032": offset_outside,
        "dataSize-00033": size_overruns,
        "dstOffset-00036": offset_unaligned,
        "dataSize-00037": lambda command, _: command.size > MAX_UPDATE,
        "dataSize-00038": size_unaligned,
        **predicates.array_rules("pData", "dataSize", "size"),
    },
)
UPDATE_BUFFER = predicates.ResourceRules[Buffer](
    "vkCmdUpdateBuffer",
    "dstBuffer",
    {
        "dstBuffer-00034": predicates.lacks_transfer_dst,
        "dstBuffer-00035": unbound,
        "commandBuffer-01813": predicates.protected_in_unprotected,
        "commandBuffer-01814": predicates.unprotected_in_protected,
    },
)


def judge_fill(command: FillBuffer, call: Call, found: Found) -> None:
    buffer = call.case.buffers[command.buffer]
    FILL_RANGE.judge(found, FILL_BUFFER.judge(found, buffer, call), command, buffer)


def judge_update(command: UpdateBuffer, call: Call, found: Found) -> None:
    buffer = call.case.buffers[command.buffer]
    UPDATE_RANGE.judge(found, UPDATE_BUFFER.judge(found, buffer, call), command, buffer)


def src_overrun(region: Region, src: Buffer, dst: Buffer) -> Breach:
    return predicates.exceeds_rest(region.src_offset, region.size, src.size)


def dst_overrun(region: Region, src: Buffer, dst: Buffer) -> Breach:
    return predicates.exceeds_rest(region.dst_offset, region.size, dst.size)


class Accesses(msgspec.Struct, frozen=True):
    """The memory that a copy's well-formed regions read and write."""

    reads: list[MemoryRange]
    writes: list[MemoryRange]
    # Some region is empty, out of bounds or in an unbound buffer, so what it accesses is undefined.
    undefined: bool
    regions: int


def source_meets_destination(accesses: Accesses) -> Breach:
    return overlap_between(accesses.reads, accesses.writes) or maybe(accesses.undefined)


def destinations_meet(accesses: Accesses) -> Breach:
    return overlap_within(accesses.writes) or maybe(accesses.undefined and accesses.regions > 1)


def buffers_of_two_parents(src: Buffer, dst: Buffer) -> Breach:
    """VkCopyBufferInfo2 compares its buffers with each other, and not with the command buffer."""
    handles = {src.handle, dst.handle}
    return handles == {"valid", "foreign"} or maybe(handles != {"valid"})


def any_other_parent(src: Buffer, dst: Buffer) -> Breach:
    handles = {src.handle, dst.handle}
    return "foreign" in handles or maybe(handles != {"valid"})


class CopyRules:
    """The two copy commands have the same rules under different owners."""

    def __init__(
        self, command: str, info: str, region: str, wrong_parent: Callable[[Buffer, Buffer], Breach]
    ) -> None:
        within = () if info == command else (f"{command}-pCopyBufferInfo-parameter",)
        self.src_protection: Rules[Buffer, Call] = Rules(
            command, {"commandBuffer-01822": predicates.protected_in_unprotected}
        )
        self.dst_protection: Rules[Buffer, Call] = Rules(
            command,
            {
                "commandBuffer-01823": predicates.protected_in_unprotected,
                "commandBuffer-01824": predicates.unprotected_in_protected,
            },
        )
        self.src: Rules[Buffer, Call] = Rules(
            info, {"srcBuffer-00118": predicates.lacks_transfer_src, "srcBuffer-00119": unbound}, within
        )
        self.dst: Rules[Buffer, Call] = Rules(
            info, {"dstBuffer-00120": predicates.lacks_transfer_dst, "dstBuffer-00121": unbound}, within
        )
        self.src_handle: Rules[Buffer, Call] = Rules(
            info, {"srcBuffer-parameter": predicates.invalid_handle}, within
        )
        self.dst_handle: Rules[Buffer, Call] = Rules(
            info, {"dstBuffer-parameter": predicates.invalid_handle}, within
        )
        self.parents: Rules[Buffer, Buffer] = Rules(info, {"commonparent": wrong_parent}, within)
        self.array: Rules[CopyBuffer] = Rules(
            info, predicates.array_rules("pRegions", "regionCount", "regions"), within
        )
        self.bounds: Rules[Region, Buffer, Buffer] = Rules(
            info,
            {
                "srcOffset-00113": lambda region, src, _: region.src_offset >= src.size,
                "dstOffset-00114": lambda region, _, dst: region.dst_offset >= dst.size,
                "size-00115": src_overrun,
                "size-00116": dst_overrun,
            },
            within,
        )
        self.overlap: Rules[Accesses] = Rules(
            info, {"pRegions-00117": source_meets_destination, "pRegions-12482": destinations_meet}, within
        )
        self.region: Rules[Region] = Rules(
            region, {"size-01988": lambda region: region.size == 0}, (f"{info}-pRegions-parameter", *within)
        )

    def judge(self, command: CopyBuffer, call: Call, found: Found) -> None:
        src, dst = call.case.buffers[command.src], call.case.buffers[command.dst]
        src_known, dst_known = src.handle == "valid", dst.handle == "valid"
        if not (known := src_known and dst_known):
            self.src_handle.judge(found, True, src, call)
            self.dst_handle.judge(found, True, dst, call)
            self.parents.judge(found, True, src, dst)
        self.src_protection.judge(found, src_known, src, call)
        self.dst_protection.judge(found, dst_known, dst, call)
        self.src.judge(found, src_known, src, call)
        self.dst.judge(found, dst_known, dst, call)
        self.array.judge(found, True, command)
        if "pRegions" in command.spoil:
            return
        reads: list[MemoryRange] = []
        writes: list[MemoryRange] = []
        undefined = bool(unbound(src, call) or unbound(dst, call))
        for region in command.regions:
            size = region.size
            # No rule about a single region can be broken by one that passes this test.
            if 0 < size <= src.size - region.src_offset and size <= dst.size - region.dst_offset:
                reads += memory_ranges(src, region.src_offset, size)
                writes += memory_ranges(dst, region.dst_offset, size)
            else:
                undefined = True
                self.bounds.judge(found, known, region, src, dst)
                self.region.judge(found, True, region)
        self.overlap.judge(found, known, Accesses(reads, writes, undefined, len(command.regions)))


COPY = CopyRules("vkCmdCopyBuffer", "vkCmdCopyBuffer", "VkBufferCopy", any_other_parent)
COPY2 = CopyRules("vkCmdCopyBuffer2", "VkCopyBufferInfo2", "VkBufferCopy2", buffers_of_two_parents)

_INFO_POINTER = "vkCmdCopyBuffer2-pCopyBufferInfo-parameter"
COPY2_POINTER: Rules[Command] = Rules(
    "vkCmdCopyBuffer2", {"pCopyBufferInfo-parameter": predicates.spoiled("pCopyBufferInfo")}
)
COPY2_INFO: Rules[Command] = Rules("VkCopyBufferInfo2", predicates.header_rules(), (_INFO_POINTER,))
COPY2_REGION: Rules[Command] = Rules(
    "VkBufferCopy2",
    predicates.header_rules("pRegions.sType", "pRegions.pNext"),
    ("VkCopyBufferInfo2-pRegions-parameter", _INFO_POINTER),
)


def judge_copy2(command: CopyBuffer, call: Call, found: Found) -> None:
    if command.spoil:
        COPY2_POINTER.judge(found, True, command)
        if "pCopyBufferInfo" in command.spoil:
            return
        COPY2_INFO.judge(found, True, command)
        if command.regions and "pRegions" not in command.spoil:
            COPY2_REGION.judge(found, True, command)
    COPY2.judge(command, call, found)


def _check_fill_buffer(command: FillBuffer, context: Context, case: Case) -> None:
    element(case.buffers, command.buffer, "buffer")
    check_u64(command.offset, 0 if command.size == WHOLE_SIZE else command.size)
    if command.size == U64_END - 1:
        raise Malformed(f'write the size 2^64 - 1 as "{WHOLE_SIZE}".')
    check_words(command.data)


def _check_update_buffer(command: UpdateBuffer, context: Context, case: Case) -> None:
    element(case.buffers, command.buffer, "buffer")
    check_u64(command.offset, command.size)
    check_update_data(command.data)


def _check_copy_buffer(command: CopyBuffer, context: Context, case: Case) -> None:
    element(case.buffers, command.src, "buffer")
    element(case.buffers, command.dst, "buffer")
    for region in command.regions:
        check_u64(region.src_offset, region.dst_offset, region.size)


def apply_fill(command: Fill, site: Site, state: State) -> None:
    (target,) = command.buffer_accesses(state.case)
    word = Run(0, bits(command.data).to_bytes(4, sys.byteorder))
    state.write(target.buffer, target.offset, target.size, Bytes(word), site)


def apply_update(command: Update, site: Site, state: State) -> None:
    (target,) = command.buffer_accesses(state.case)
    state.write(target.buffer, target.offset, target.size, Bytes(update_run(command.data, 0)), site)


def apply_copy(command: Node, site: Site, state: State) -> None:
    # No byte is both read and written by one command, so region by region gives the same result.
    accesses = iter(command.buffer_accesses(state.case))
    for source, target in zip(accesses, accesses, strict=True):
        state.copy(source, target, site)


MODELS: dict[type[Node], CommandModel] = {
    FillBuffer: CommandModel(check=_check_fill_buffer, judge=judge_fill, apply=apply_fill),
    UpdateBuffer: CommandModel(
        check=_check_update_buffer, spoilable=("pData",), judge=judge_update, apply=apply_update
    ),
    CopyBuffer: CommandModel(
        check=_check_copy_buffer, spoilable=("pRegions",), judge=COPY.judge, apply=apply_copy
    ),
    CopyBuffer2: CommandModel(
        check=_check_copy_buffer,
        spoilable=("pCopyBufferInfo", *predicates.INFO_SPOILS),
        feature="VK_KHR_copy_commands2",
        judge=judge_copy2,
        apply=apply_copy,
    ),
}

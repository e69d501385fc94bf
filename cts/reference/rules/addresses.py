"""The rules of vkCmdFillMemoryKHR, vkCmdUpdateMemoryKHR and vkCmdCopyMemoryKHR."""

from cts.case.commands import Command, CopyMemory, FillMemory, MemoryRegion, UpdateMemory
from cts.reference.rules import common, ranges
from cts.reference.rules.overlap import overlap_between, overlap_within
from cts.reference.rules.ranges import Target, resolve
from cts.reference.rules.table import Breach, Call, Found, Rules, maybe

FILL_POINTER: Rules[Command] = Rules(
    "vkCmdFillMemoryKHR", {"pDstRange-parameter": common.spoiled("pDstRange")}
)
FILL_RANGE = ranges.range_rules("vkCmdFillMemoryKHR-pDstRange-parameter")
FILL: Rules[Target] = Rules(
    "vkCmdFillMemoryKHR",
    {
        **ranges.flag_rules("pDstRange", "dstFlags"),
        "dstRange-13000": ranges.lacks_transfer_dst,
        "pDstRange-13001": ranges.address_unaligned,
        "pDstRange-13002": ranges.size_unaligned,
        "commandBuffer-13003": ranges.protected_flag_in_unprotected,
        "commandBuffer-13004": ranges.no_protected_flag_in_protected,
    },
)


def judge_fill(found: Found, command: FillMemory, call: Call) -> None:
    target, given = resolve(command.dst, call), "pDstRange" not in command.spoil
    FILL_POINTER.judge(found, True, command)
    FILL_RANGE.judge(found, given, target)
    FILL.judge(found, given, target)


def data_exceeds_range(command: UpdateMemory) -> Breach:
    exceeds = command.size > command.dst.size
    return maybe(exceeds) if "pDstRange" in command.spoil else exceeds


def data_size_unaligned(command: UpdateMemory) -> Breach:
    return command.size % 4 != 0


def no_data(command: UpdateMemory) -> Breach:
    return command.size == 0


def null_data(command: UpdateMemory) -> Breach:
    return common.null_array(command, "pData", command.size)


UPDATE_DATA: Rules[UpdateMemory] = Rules(
    "vkCmdUpdateMemoryKHR",
    {
        "dataSize-13008": data_exceeds_range,
        "dataSize-13009": data_size_unaligned,
        "dataSize-arraylength": no_data,
        "pData-parameter": null_data,
        "pDstRange-parameter": common.spoiled("pDstRange"),
    },
)
UPDATE_RANGE = ranges.range_rules("vkCmdUpdateMemoryKHR-pDstRange-parameter")
UPDATE: Rules[Target] = Rules(
    "vkCmdUpdateMemoryKHR",
    {
        **ranges.flag_rules("pDstRange", "dstFlags"),
        "dstRange-13005": ranges.lacks_transfer_dst,
        "pDstRange-13006": ranges.address_unaligned,
        "pDstRange-13007": ranges.range_too_large,
        "commandBuffer-13010": ranges.protected_flag_in_unprotected,
        "commandBuffer-13011": ranges.no_protected_flag_in_protected,
    },
)


def judge_update(found: Found, command: UpdateMemory, call: Call) -> None:
    target, given = resolve(command.dst, call), "pDstRange" not in command.spoil
    UPDATE_DATA.judge(found, True, command)
    UPDATE_RANGE.judge(found, given, target)
    UPDATE.judge(found, given, target)


def null_regions(command: CopyMemory) -> Breach:
    return common.null_array(command, "pRegions", command.regions)


def no_regions(command: CopyMemory) -> Breach:
    return not command.regions


def destination_too_small(region: MemoryRegion) -> Breach:
    return region.dst.size < region.src.size


def source_overlaps(sources: list[Target], destinations: list[Target]) -> Breach:
    """As worded, a source may not overlap another source either. Destinations may overlap each other."""
    reads = [stretch for target in sources if target.whole for stretch in target.memory]
    writes = [stretch for target in destinations if target.whole for stretch in target.memory]
    vague = not all(target.whole for target in sources + destinations)
    return overlap_within(reads) or overlap_between(reads, writes) or maybe(vague)


_IN_INFO = ("vkCmdCopyMemoryKHR-pCopyMemoryInfo-parameter",)
_IN_REGION = ("VkCopyDeviceMemoryInfoKHR-pRegions-parameter", *_IN_INFO)
COPY_INFO: Rules[CopyMemory] = Rules(
    "VkCopyDeviceMemoryInfoKHR",
    {
        "sType-sType": common.spoiled("sType"),
        "pNext-pNext": common.spoiled("pNext"),
        "pRegions-parameter": null_regions,
        "regionCount-arraylength": no_regions,
    },
    _IN_INFO,
)
COPY_OVERLAP: Rules[list[Target], list[Target]] = Rules(
    "VkCopyDeviceMemoryInfoKHR", {"srcRange-13015": source_overlaps}, _IN_INFO
)
COPY_HEADER: Rules[Command] = Rules(
    "VkDeviceMemoryCopyKHR",
    {"sType-sType": common.spoiled("pRegions.sType"), "pNext-pNext": common.spoiled("pRegions.pNext")},
    _IN_REGION,
)
COPY_SIZES: Rules[MemoryRegion] = Rules(
    "VkDeviceMemoryCopyKHR", {"size-13016": destination_too_small}, _IN_REGION
)
COPY_RANGE = ranges.range_rules(*_IN_REGION)
COPY_SRC: Rules[Target] = Rules(
    "VkDeviceMemoryCopyKHR",
    {**ranges.flag_rules("srcRange", "srcFlags"), "srcRange-13017": ranges.lacks_transfer_src},
    _IN_REGION,
)
COPY_DST: Rules[Target] = Rules(
    "VkDeviceMemoryCopyKHR",
    {**ranges.flag_rules("dstRange", "dstFlags"), "dstRange-13018": ranges.lacks_transfer_dst},
    _IN_REGION,
)
COPY_SRC_PROTECTION: Rules[Target] = Rules(
    "vkCmdCopyMemoryKHR", {"commandBuffer-13012": ranges.protected_flag_in_unprotected}
)
COPY_DST_PROTECTION: Rules[Target] = Rules(
    "vkCmdCopyMemoryKHR",
    {
        "commandBuffer-13013": ranges.protected_flag_in_unprotected,
        "commandBuffer-13014": ranges.no_protected_flag_in_protected,
    },
)


def judge_copy(found: Found, command: CopyMemory, call: Call) -> None:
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

"""Violations of the rules of vkCmdFillMemoryKHR, vkCmdUpdateMemoryKHR and vkCmdCopyMemoryKHR."""

from collections.abc import Iterator
from functools import partial

from msgspec.structs import replace

from cts.case import commands as cmd
from cts.case.capabilities import Capabilities
from cts.case.resources import Buffer, SparseBind
from cts.spec.enums import ADDRESS_COMMAND
from cts.strategies.buffers import invalid as buffers
from cts.strategies.buffers.invalid import Edit, Pair, maker, rule, spoiled
from cts.strategies.buffers.transfer import (
    INDEX,
    Side,
    Transfer,
    bind_unit,
    can_be_sparse,
    round_up,
    sparse_block,
    transfer,
    unit,
)
from cts.strategies.buffers.valid import BY_ADDRESS, Kind
from cts.strategies.choices import Choices
from cts.strategies.violation import (
    Need,
    Setups,
    Violation,
    beyond,
    exists,
    faults_on_protection,
    feature,
    name,
    needing,
    protection,
    undefined_bit,
    violation,
)

STORAGE, FEEDBACK = "STORAGE_BUFFER", "TRANSFORM_FEEDBACK_BUFFER"
_RESIDENCY = (feature("sparseResidencyBuffer"), needing(can_be_sparse, "sparseBinding"))


def partly_bound(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    """The range ends where the bound blocks do, or one unit later."""
    base, block = transfer(kind, caps, choose, apart=True), sparse_block(caps)
    bound = round_up(round_up(base.buffer(side).size, 4), block)
    base = base.with_buffer(
        side,
        size=bound + round_up(256, block),
        memory=None,
        offset=0,
        flags=("SPARSE_BINDING", "SPARSE_RESIDENCY"),
        binds=(SparseBind(0, bound, INDEX[side], 0),),
    )
    last = bound - base.range(side).size
    control = base.with_range(side, offset=last, flags=("FULLY_BOUND",))
    broken = control.with_range(side, offset=choose.way((last + unit(kind), bound)))
    return broken, choose.way((control, broken.with_range(side, flags=())))


def hides_protection(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(kind, caps, choose, apart=True)
    control = replace(base.protect(side, "dst"), protected=True)
    if side == "src":
        return control.with_range(side, flags=()), control
    return base.protect(side).with_flags(side, ()), control


def _stray_protected_flag(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    """Needs no protected memory, but breaks the rules for both the buffer and the command buffer."""
    base = transfer(kind, caps, choose)
    return base.with_range(side, flags=("PROTECTED",)), base


def claims_protection(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    if protection(caps):
        return _stray_protected_flag(kind, side, caps, choose)
    control = replace(transfer(kind, caps, choose, apart=True).protect("dst"), protected=True)
    if side == "src":
        return control.with_range(side, flags=("PROTECTED",)), control
    return control.with_buffer(side, flags=()), control


def protected_in_unprotected(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    edit = _stray_protected_flag if protection(caps) else buffers.protected_in_unprotected
    return edit(kind, side, caps, choose)


def _with_usage(base: Transfer, side: Side, usage: str) -> Transfer:
    return base.with_buffer(side, usage=(*base.buffer(side).usage, usage))


def _alias_of_end(base: Transfer, side: Side, usage: tuple[str, ...], caps: Capabilities) -> Pair:
    """With the edited range one unit into another buffer over the same memory, and just short of it."""
    buffer, range = base.buffer(side), base.range(side)
    start = round_up(range.offset + range.size, bind_unit(caps))
    alias = Buffer(16, buffer.memory, buffer.offset + start, usage)
    grown = base.with_buffer(side, size=start + 16)
    short = replace(grown, buffers=(*grown.buffers, alias)).with_range(side, offset=start - range.size)
    return short.with_range(side, offset=start - range.size + unit(base.kind)), short


def known_and_unknown(usage: str) -> Edit:
    def edit(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
        both = (f"{usage}_USAGE", f"UNKNOWN_{usage}_USAGE")
        base = _with_usage(transfer(kind, caps, choose), side, usage).with_flags(side, (choose.way(both),))
        return base.with_range(side, flags=both), base

    return edit


def hides_usage(usage: str) -> Edit:
    def edit(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
        if choose.way((False, True)):
            return _alias_of_end(transfer(kind, caps, choose, apart=True), side, (usage,), caps)
        flag = choose.way((f"{usage}_USAGE", f"UNKNOWN_{usage}_USAGE"))
        base = _with_usage(transfer(kind, caps, choose), side, usage).with_flags(side, (flag,))
        return base.with_range(side, flags=()), base

    return edit


def claims_usage(usage: str) -> Edit:
    def edit(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
        known = (f"{usage}_USAGE",)
        if (usage == STORAGE or "transformFeedback" in caps.features) and choose.way((False, True)):
            base = _with_usage(transfer(kind, caps, choose, apart=True), side, usage).with_flags(side, known)
            return _alias_of_end(base, side, ("TRANSFER_DST",), caps)
        base = transfer(kind, caps, choose)
        return base.with_range(side, flags=known), base.with_range(side, flags=(f"UNKNOWN_{usage}_USAGE",))

    return edit


def undefined_flag(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(kind, caps, choose)
    flags = choose.subset(("FULLY_BOUND", "UNKNOWN_STORAGE_BUFFER_USAGE"))
    bit = undefined_bit(choose, ADDRESS_COMMAND.all)
    return base.with_range(side, flags=(*flags, bit)), base.with_range(side, flags=flags)


def _range_only(base: Transfer, side: Side, size: int) -> Transfer:
    """Changes the size of a range, and leaves alone the amount that is written."""
    changed = replace(base, data_size=base.range("dst").size).with_range(side, size=size)
    return changed.with_range("dst", size=size) if side == "src" else changed


def null_address(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(kind, caps, choose)
    return base.with_range(side, buffer=None, offset=0), base


def ends_past_buffer(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    step = unit(kind)
    base = transfer(kind, caps, choose, slack={side: choose.below(step), buffers.other(side): 64})
    range = base.range(side)
    if kind is cmd.UpdateMemory or side == "src":
        # A larger size would break a rule of these commands too.
        return _range_only(base, side, range.size + step * choose.between(1, 16)), base
    return _range_only(base, side, beyond(choose, range.size, 64, step, range.offset)), base


def invalid_address(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(kind, caps, choose, size=unit(kind), slack={side: 0}, apart=True)
    # Where there is a second buffer, an address that leaves the first may be in it.
    match choose.way(range(1 if kind is cmd.CopyMemory else 3)):
        case 0:
            address = choose.way((4, 2**63, 2**64 - 4, 2**64 - 4096))
            return base.with_range(side, buffer=None, offset=address), base
        case 1:
            return base.with_range(side, offset=beyond(choose, base.buffer(side).size - 1, 64, 4)), base
        case _:
            return base.with_buffer(side, handle="destroyed"), base


def data_exceeds_range(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(kind, caps, choose)
    return replace(base, data_size=beyond(choose, base.range("dst").size, 64, 4)), base


def data_size_unaligned(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(kind, caps, choose)
    return replace(base, data_size=base.range("dst").size - choose.way((1, 2, 3))), base


def no_data(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(kind, caps, choose)
    return replace(base, data_size=0), replace(base, data_size=4)


def destination_too_small(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(kind, caps, choose)
    size = base.range("dst").size
    return base.with_range("dst", size=choose.way((size - 1, size // 2))), base


def _of_any_range(tail: str, edit: Edit) -> Violation:
    """A rule of VkDeviceAddressRangeKHR itself, through any of the commands that take one."""

    def make(caps: Capabilities, choose: Choices) -> Setups:
        kind = choose.way(BY_ADDRESS)
        return maker(edit, kind, choose.way(tuple(INDEX)) if kind is cmd.CopyMemory else "dst")(caps, choose)

    return violation("VkDeviceAddressRangeKHR", tail, make, exists(cmd.FillMemory))


def _flags(kind: Kind, owner: str, range: str, side: Side, unprotected_rule: str) -> Iterator[Violation]:
    """`unprotected_rule` forbids the protected flag in an unprotected command buffer."""
    flags, each = f"{side}Flags", partial(rule, kind, owner, side=side)
    feedback: Need = feature("transformFeedback")
    yield each(f"{range}-13097", partly_bound, *_RESIDENCY)
    yield each(f"{range}-13098", hides_protection, protection)
    yield each(f"{flags}-13100", known_and_unknown(STORAGE))
    yield each(f"{range}-13122", hides_usage(STORAGE))
    yield each(f"{range}-13123", claims_usage(STORAGE))
    yield each(f"{flags}-13101", known_and_unknown(FEEDBACK), feedback)
    yield each(f"{range}-13124", hides_usage(FEEDBACK), feedback)
    yield each(f"{range}-13125", claims_usage(FEEDBACK))
    yield each(f"{flags}-parameter", undefined_flag)
    # Only a device with protected memory can tell these two apart.
    claims, stray = f"VUID-{owner}-{range}-13099", f"VUID-{name(kind)}-{unprotected_rule}"
    yield each(f"{range}-13099", claims_protection, faults_on_protection, also=(stray,))
    yield rule(
        kind,
        name(kind),
        unprotected_rule,
        protected_in_unprotected,
        faults_on_protection,
        side=side,
        also=(claims,),
    )


def _fill() -> Iterator[Violation]:
    owner = name(cmd.FillMemory)
    fill = partial(rule, cmd.FillMemory, owner)
    yield from _flags(cmd.FillMemory, owner, "pDstRange", "dst", "commandBuffer-13003")
    yield fill("dstRange-13000", buffers.lacks_usage)
    yield fill("pDstRange-13001", buffers.offset_unaligned)
    yield fill("pDstRange-13002", buffers.size_unaligned)
    yield fill("commandBuffer-13004", buffers.unprotected_in_protected, protection)
    yield fill("pDstRange-parameter", spoiled("pDstRange"))


def _update() -> Iterator[Violation]:
    owner = name(cmd.UpdateMemory)
    update = partial(rule, cmd.UpdateMemory, owner)
    yield from _flags(cmd.UpdateMemory, owner, "pDstRange", "dst", "commandBuffer-13010")
    yield update("dstRange-13005", buffers.lacks_usage)
    yield update("pDstRange-13006", buffers.offset_unaligned)
    yield update(
        "pDstRange-13007", buffers.update_too_large, also=("VUID-VkDeviceAddressRangeKHR-address-11365",)
    )
    yield update("dataSize-13008", data_exceeds_range)
    yield update("dataSize-13009", data_size_unaligned)
    yield update("commandBuffer-13011", buffers.unprotected_in_protected, protection)
    yield update("pDstRange-parameter", spoiled("pDstRange"))
    yield update("pData-parameter", spoiled("pData"))
    yield update("dataSize-arraylength", no_data)


def _copy() -> Iterator[Violation]:
    kind, info, region = cmd.CopyMemory, "VkCopyDeviceMemoryInfoKHR", "VkDeviceMemoryCopyKHR"
    yield from buffers.headers(kind, info, region)
    yield from _flags(kind, region, "srcRange", "src", "commandBuffer-13012")
    yield from _flags(kind, region, "dstRange", "dst", "commandBuffer-13013")
    yield rule(kind, name(kind), "commandBuffer-13014", buffers.unprotected_in_protected, protection)
    yield rule(kind, info, "srcRange-13015", buffers.source_overlaps)
    yield rule(kind, info, "pRegions-parameter", spoiled("pRegions"))
    yield rule(kind, info, "regionCount-arraylength", buffers.no_regions)
    yield rule(kind, region, "size-13016", destination_too_small)
    yield rule(kind, region, "srcRange-13017", buffers.lacks_usage, side="src")
    yield rule(kind, region, "dstRange-13018", buffers.lacks_usage)


def violations() -> Iterator[Violation]:
    yield _of_any_range("size-11411", null_address)
    yield _of_any_range("address-11365", ends_past_buffer)
    yield _of_any_range("address-parameter", invalid_address)
    yield from _fill()
    yield from _update()
    yield from _copy()

"""Fills, updates and copies of buffers: their set-up checks and results. Their rules are in two modules."""

import sys

from cts.case.buffers import (
    AddressRange,
    CopyBuffer,
    CopyBuffer2,
    CopyMemory,
    FillBuffer,
    FillMemory,
    UpdateBuffer,
    UpdateMemory,
)
from cts.case.contents import Run, update_run
from cts.case.data import WHOLE_SIZE, UpdateData, bits
from cts.case.program import Case
from cts.case.step import Spoil
from cts.case.walk import Site
from cts.reference.buffers import by_address, by_handle
from cts.reference.malformed import U64_END, Malformed, check_flags, check_u64, check_words, element
from cts.reference.model import CommandModel
from cts.reference.overlap import overlap_within, stretches
from cts.reference.predicates import state_rules
from cts.reference.state import Bytes, State
from cts.spec.enums import ADDRESS_COMMAND


def _check_fill_buffer(command: FillBuffer, case: Case) -> None:
    element(case.buffers, command.buffer, "buffer")
    check_u64(command.offset, 0 if command.size == WHOLE_SIZE else command.size)
    if command.size == U64_END - 1:
        raise Malformed(f'write the size 2^64 - 1 as "{WHOLE_SIZE}".')
    check_words(command.data)


def _check_update_buffer(command: UpdateBuffer, case: Case) -> None:
    element(case.buffers, command.buffer, "buffer")
    check_u64(command.offset, command.size)
    _check_data(command.data)


def _check_copy_buffer(command: CopyBuffer, case: Case) -> None:
    element(case.buffers, command.src, "buffer")
    element(case.buffers, command.dst, "buffer")
    for region in command.regions:
        check_u64(region.src_offset, region.dst_offset, region.size)


def _check_fill_memory(command: FillMemory, case: Case) -> None:
    _check_address(command.dst, case)
    check_words(command.data)


def _check_update_memory(command: UpdateMemory, case: Case) -> None:
    _check_address(command.dst, case)
    check_u64(command.size)
    _check_data(command.data)


def _check_copy_memory(command: CopyMemory, case: Case) -> None:
    for region in command.regions:
        _check_address(region.src, case)
        _check_address(region.dst, case)


def _check_data(data: UpdateData) -> None:
    if isinstance(data, str):
        try:
            cycle = bytes.fromhex(data)
        except ValueError:
            cycle = b""
        if not cycle:
            raise Malformed(f"the data {data[:40]!r} is not one or more bytes in hexadecimal.")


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
        stretch
        for access in command.buffer_accesses(case)
        if access.use.writes and access.buffer is not None
        for stretch in stretches(case.buffers[access.buffer], access.offset, access.size)
    )
    return "its destinations overlap, so the result is undefined." if overlap_within(written) else None


def _fill(command: FillBuffer | FillMemory, site: Site, state: State) -> None:
    (target,) = command.buffer_accesses(state.case)
    word = Run(0, bits(command.data).to_bytes(4, sys.byteorder))
    state.write(target.buffer, target.offset, target.size, Bytes(word), site)


def _update(command: UpdateBuffer | UpdateMemory, site: Site, state: State) -> None:
    (target,) = command.buffer_accesses(state.case)
    state.write(target.buffer, target.offset, target.size, Bytes(update_run(command.data, 0)), site)


def _copy(command: CopyBuffer | CopyMemory, site: Site, state: State) -> None:
    # No byte is both read and written by one command, so region by region gives the same result.
    accesses = iter(command.buffer_accesses(state.case))
    for source, target in zip(accesses, accesses, strict=True):
        state.copy(source, target, site)


_HEADERS: tuple[Spoil, ...] = ("sType", "pNext", "pRegions", "pRegions.sType", "pRegions.pNext")
MODELS: dict[type, CommandModel] = {
    FillBuffer: CommandModel(
        check=_check_fill_buffer,
        state_rules=state_rules("vkCmdFillBuffer"),
        judge=by_handle.judge_fill,
        apply=_fill,
    ),
    UpdateBuffer: CommandModel(
        check=_check_update_buffer,
        spoilable=("pData",),
        state_rules=state_rules("vkCmdUpdateBuffer"),
        judge=by_handle.judge_update,
        apply=_update,
    ),
    CopyBuffer: CommandModel(
        check=_check_copy_buffer,
        spoilable=("pRegions",),
        state_rules=state_rules("vkCmdCopyBuffer"),
        judge=by_handle.COPY.judge,
        apply=_copy,
    ),
    CopyBuffer2: CommandModel(
        check=_check_copy_buffer,
        spoilable=("pCopyBufferInfo", *_HEADERS),
        feature="VK_KHR_copy_commands2",
        state_rules=state_rules("vkCmdCopyBuffer2"),
        judge=by_handle.judge_copy2,
        apply=_copy,
    ),
    FillMemory: CommandModel(
        check=_check_fill_memory,
        spoilable=("pDstRange",),
        feature="deviceAddressCommands",
        state_rules=state_rules("vkCmdFillMemoryKHR"),
        judge=by_address.judge_fill,
        apply=_fill,
    ),
    UpdateMemory: CommandModel(
        check=_check_update_memory,
        spoilable=("pDstRange", "pData"),
        feature="deviceAddressCommands",
        state_rules=state_rules("vkCmdUpdateMemoryKHR"),
        judge=by_address.judge_update,
        apply=_update,
    ),
    CopyMemory: CommandModel(
        check=_check_copy_memory,
        spoilable=("pCopyMemoryInfo", *_HEADERS),
        feature="deviceAddressCommands",
        state_rules=state_rules("vkCmdCopyMemoryKHR"),
        judge=by_address.judge_copy,
        unrunnable=_destinations_race,
        apply=_copy,
    ),
}

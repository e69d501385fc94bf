"""Fills, updates and copies of buffers, by handle or by device address."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from msgspec.structs import replace

from cts.case.data import (
    U64,
    WHOLE_SIZE,
    Data,
    Fact,
    Flags,
    Index,
    KeyPath,
    UpdateData,
    Word,
    bits,
    flag_names,
    hex_word,
    join,
    list_text,
)
from cts.case.step import BufferAccess, Command, Node, Operand, Use
from cts.case.tree import find

if TYPE_CHECKING:
    from cts.case.program import Case, Step
    from cts.case.walk import Context

__all__ = [
    "AddressRange", "BufferCommand", "CopyBuffer", "CopyBuffer2", "CopyMemory", "Fill", "FillBuffer",
    "FillMemory", "MemoryRegion", "Region", "Update", "UpdateBuffer", "UpdateMemory", "address_ranges",
]  # fmt: skip

_CLEAR, _READ, _WRITE = Use.CLEAR, Use.COPY_READ, Use.COPY_WRITE


class FillBuffer(Command, frozen=True, tag="vkCmdFillBuffer"):
    buffer: Index
    offset: U64
    size: U64 | Literal["VK_WHOLE_SIZE"]
    data: Word

    references = {"buffer": "buffers"}

    def buffer_accesses(self, case: Case) -> list[BufferAccess]:
        if self.size != WHOLE_SIZE:
            return [BufferAccess(_CLEAR, self.buffer, self.offset, self.size, ("offset",), (("size",),), 4)]
        size = max(case.buffers[self.buffer].size - self.offset, 0) // 4 * 4
        return [BufferAccess(_CLEAR, self.buffer, self.offset, size, ("offset",), (), 4, 0, ("size",))]

    def arguments(self, case: Case) -> str:
        return join(_destination(case, self), f"size={self.size}, data={hex_word(bits(self.data))}")

    def facts(self, case: Case, context: Context, image: int | None) -> list[Fact]:
        return [*_word_facts(self.data), ("whole_size", self.size == "VK_WHOLE_SIZE")]

    def operands(self, case: Case, context: Context) -> list[Operand]:
        return [Operand(("data",), "fill")]

    def equivalents(self, case: Case) -> dict[str, list[Step]]:
        words, tail = divmod(case.buffers[self.buffer].size - self.offset, 4)
        if self.size != "VK_WHOLE_SIZE" or not tail:
            return {}
        return {"whole_size_tail": [replace(self, size=4 * words)] if words else []}


class UpdateBuffer(Command, frozen=True, tag="vkCmdUpdateBuffer"):
    buffer: Index
    offset: U64
    size: U64
    data: UpdateData

    references = {"buffer": "buffers"}
    labels = {"size": "dataSize"}

    def buffer_accesses(self, case: Case) -> list[BufferAccess]:
        return [BufferAccess(_CLEAR, self.buffer, self.offset, self.size, ("offset",), (("size",),), 4)]

    def arguments(self, case: Case) -> str:
        return join(_destination(case, self), _data_text(self.data, self.size))

    def operands(self, case: Case, context: Context) -> list[Operand]:
        return [Operand(("data",), "update")]


class Region(Data, frozen=True):
    src_offset: U64
    dst_offset: U64
    size: U64

    def __str__(self) -> str:
        return f"{{srcOffset={self.src_offset}, dstOffset={self.dst_offset}, size={self.size}}}"

    def accesses(
        self, read: Use, src: int, write: Use, dst: int, at: KeyPath, unit: int
    ) -> list[BufferAccess]:
        sizes_at = ((*at, "size"),)
        return [
            BufferAccess(read, src, self.src_offset, self.size, (*at, "src_offset"), sizes_at, unit),
            BufferAccess(write, dst, self.dst_offset, self.size, (*at, "dst_offset"), sizes_at, unit),
        ]


class CopyBuffer(Command, frozen=True, tag="vkCmdCopyBuffer"):
    src: Index
    dst: Index
    regions: tuple[Region, ...]

    references = {"src": "buffers", "dst": "buffers"}

    def buffer_accesses(self, case: Case) -> list[BufferAccess]:
        found = []
        for index, region in enumerate(self.regions):
            found += region.accesses(_READ, self.src, _WRITE, self.dst, ("regions", index), 1)
        return found

    def arguments(self, case: Case) -> str:
        return join(buffer_pair(case, self.src, self.dst), f"pRegions={list_text(self.regions)}")

    def facts(self, case: Case, context: Context, image: int | None) -> list[Fact]:
        return [("region_count", len(self.regions))]


class CopyBuffer2(CopyBuffer, frozen=True, tag="vkCmdCopyBuffer2"):
    pass


class AddressRange(Data, frozen=True):
    """A VkDeviceAddressRangeKHR with its flags. Without a buffer, `offset` is the address itself."""

    buffer: Index | None
    offset: U64
    size: U64
    flags: Flags = ()

    references = {"buffer": "buffers"}

    def access(
        self, use: Use, size: int, at: KeyPath, sizes_at: tuple[KeyPath, ...], unit: int
    ) -> BufferAccess:
        """To its first `size` bytes."""
        return BufferAccess(use, self.buffer, self.offset, size, at, sizes_at, unit, self.size - size)

    def text(self, case: Case, name: str, flags_name: str) -> str:
        if self.buffer is None:
            address = hex(self.offset)
        else:
            address = f"buffer{f' {self.buffer}' * (len(case.buffers) > 1)} + {self.offset}"
        flags = bool(self.flags) and f"{flags_name}={flag_names(self.flags)}"
        return join(f"{name}={{address={address}, size={self.size}}}", flags)

    def facts(self) -> list[Fact]:
        return [("address_flags", flag) for flag in self.flags or ("none",)]


class FillMemory(Command, frozen=True, tag="vkCmdFillMemoryKHR"):
    dst: AddressRange
    data: Word

    def buffer_accesses(self, case: Case) -> list[BufferAccess]:
        return [self.dst.access(_CLEAR, self.dst.size, ("dst", "offset"), (("dst", "size"),), 4)]

    def arguments(self, case: Case) -> str:
        return f"{self.dst.text(case, 'pDstRange', 'dstFlags')}, data={hex_word(bits(self.data))}"

    def facts(self, case: Case, context: Context, image: int | None) -> list[Fact]:
        return _word_facts(self.data) + self.dst.facts()

    def operands(self, case: Case, context: Context) -> list[Operand]:
        return [Operand(("data",), "fill")]

    def equivalents(self, case: Case) -> dict[str, list[Step]]:
        dst = self.dst
        # In a valid case, every address range has its buffer.
        return {"by_address": [FillBuffer(dst.buffer or 0, dst.offset, dst.size, self.data)] * bool(dst.size)}


class UpdateMemory(Command, frozen=True, tag="vkCmdUpdateMemoryKHR"):
    dst: AddressRange
    size: U64
    data: UpdateData

    labels = {"size": "dataSize"}

    def buffer_accesses(self, case: Case) -> list[BufferAccess]:
        return [self.dst.access(_CLEAR, self.size, ("dst", "offset"), (("dst", "size"), ("size",)), 4)]

    def arguments(self, case: Case) -> str:
        return join(self.dst.text(case, "pDstRange", "dstFlags"), _data_text(self.data, self.size))

    def facts(self, case: Case, context: Context, image: int | None) -> list[Fact]:
        return [("longer_range", self.dst.size > self.size), *self.dst.facts()]

    def operands(self, case: Case, context: Context) -> list[Operand]:
        return [Operand(("data",), "update")]

    def equivalents(self, case: Case) -> dict[str, list[Step]]:
        return {"by_address": [UpdateBuffer(self.dst.buffer or 0, self.dst.offset, self.size, self.data)]}


class MemoryRegion(Data, frozen=True):
    src: AddressRange
    dst: AddressRange

    def text(self, case: Case) -> str:
        src, dst = self.src.text(case, "srcRange", "srcFlags"), self.dst.text(case, "dstRange", "dstFlags")
        return f"{{{src}, {dst}}}"


class CopyMemory(Command, frozen=True, tag="vkCmdCopyMemoryKHR"):
    regions: tuple[MemoryRegion, ...]

    def buffer_accesses(self, case: Case) -> list[BufferAccess]:
        found: list[BufferAccess] = []
        for index, each in enumerate(self.regions):
            sizes_at = ("regions", index, "src", "size"), ("regions", index, "dst", "size")
            found += (
                each.src.access(_READ, each.src.size, ("regions", index, "src", "offset"), sizes_at, 1),
                each.dst.access(_WRITE, each.src.size, ("regions", index, "dst", "offset"), sizes_at, 1),
            )
        return found

    def arguments(self, case: Case) -> str:
        return f"pRegions={list_text(self.regions, lambda region: region.text(case))}"

    def facts(self, case: Case, context: Context, image: int | None) -> list[Fact]:
        found: list[Fact] = [("region_count", len(self.regions))]
        for each in self.regions:
            found += ("longer_range", each.dst.size > each.src.size), *each.src.facts(), *each.dst.facts()
        return found

    def equivalents(self, case: Case) -> dict[str, list[Step]]:
        pairs = [(each.src, each.dst) for each in self.regions if each.src.size]
        return {
            "by_address": [
                CopyBuffer(src.buffer or 0, dst.buffer or 0, (Region(src.offset, dst.offset, src.size),))
                for src, dst in pairs
            ]
        }


Fill = FillBuffer | FillMemory
Update = UpdateBuffer | UpdateMemory
BufferCommand = FillBuffer | UpdateBuffer | CopyBuffer | CopyBuffer2 | FillMemory | UpdateMemory | CopyMemory


def address_ranges(step: Node) -> list[AddressRange]:
    return [] if step.is_block else [each for _, each in find(step, AddressRange)]


def buffer_pair(case: Case, src: int, dst: int) -> str:
    return f"srcBuffer=buffer {src}, dstBuffer=buffer {dst}" if len(case.buffers) > 1 else ""


def _destination(case: Case, step: FillBuffer | UpdateBuffer) -> str:
    return join(len(case.buffers) > 1 and f"dstBuffer=buffer {step.buffer}", f"dstOffset={step.offset}")


def _data_text(data: UpdateData, size: int) -> str:
    if isinstance(data, int):
        return f"dataSize={size}, pData=pattern {data}"
    return (
        f"dataSize={size}, pData={data[:32]}"
        + "..." * (len(data) > 32)
        + " repeated" * (len(data) < 2 * size)
    )


def _word_facts(data: Word) -> list[Fact]:
    word = bits(data)
    return [("data", word), ("uniform_data", word == (word & 0xFF) * 0x01010101)]

"""One form for all seven buffer commands, so that a violation is written once for all that share a rule."""

from typing import Any, Literal

import msgspec
from msgspec.structs import replace

from cts.case import commands as cmd
from cts.case.buffers import BufferCommand
from cts.case.capabilities import Capabilities
from cts.case.commands import AddressRange, MemoryRegion, Spoil
from cts.case.data import Flags
from cts.case.resources import TRANSFER, Buffer, SparseBind
from cts.strategies.buffers.valid import BY_ADDRESS, COPIES, FILLS, copy_of, usage_of, write_of
from cts.strategies.choices import Choices, grouped
from cts.strategies.violation import CommandSetup, array_with

Side = Literal["dst", "src"]
INDEX: dict[Side, int] = {"dst": 0, "src": 1}
_WORD = "0x01020304"


class Transfer(msgspec.Struct, frozen=True):
    """Fills and updates have one region, and only its destination counts."""

    kind: type[cmd.Command]
    # The destination, then a copy's source, then any aliases.
    buffers: tuple[Buffer, ...]
    regions: tuple[MemoryRegion, ...]
    # The region that a violation changes. In both buffers it lies after all the others.
    edited: int
    # The dataSize of vkCmdUpdateMemoryKHR, if it is not the size of the range.
    data_size: int | None = None
    spoil: tuple[Spoil, ...] = ()
    protected: bool = False

    def buffer(self, side: Side) -> Buffer:
        return self.buffers[INDEX[side]]

    def range(self, side: Side) -> AddressRange:
        region = self.regions[self.edited]
        return region.dst if side == "dst" else region.src

    def with_buffer(self, side: Side, **changes: Any) -> "Transfer":
        buffers = list(self.buffers)
        buffers[INDEX[side]] = replace(self.buffer(side), **changes)
        return replace(self, buffers=tuple(buffers))

    def with_range(self, side: Side, **changes: Any) -> "Transfer":
        regions = list(self.regions)
        regions[self.edited] = replace(regions[self.edited], **{side: replace(self.range(side), **changes)})
        return replace(self, regions=tuple(regions))

    def with_size(self, size: int) -> "Transfer":
        return self.with_range("dst", size=size).with_range("src", size=size)

    def with_flags(self, side: Side, flags: Flags) -> "Transfer":
        """Sets the address flags of every region."""
        regions = (
            replace(each, **{side: replace(getattr(each, side), flags=flags)}) for each in self.regions
        )
        return replace(self, regions=tuple(regions))

    def protect(self, *sides: Side) -> "Transfer":
        """Makes these buffers protected, where the command has them, and says so in the address flags."""
        result = self
        for side in sides:
            if side == "dst" or self.kind in COPIES:
                result = result.with_buffer(side, flags=("PROTECTED",)).with_flags(side, ("PROTECTED",))
        return result

    def setup(self) -> CommandSetup:
        return CommandSetup(
            replace(self._command(), spoil=self.spoil), self.buffers, protected=self.protected
        )

    def _command(self) -> BufferCommand:
        if self.kind not in COPIES:
            dst = self.range("dst")
            size = dst.size if self.data_size is None else self.data_size
            return write_of(self.kind, dst, size, _WORD if self.kind in FILLS else 1)
        if self.kind in BY_ADDRESS:
            return cmd.CopyMemory(self.regions)
        regions = [cmd.Region(each.src.offset, each.dst.offset, each.src.size) for each in self.regions]
        src = self.range("src").buffer if self.regions else INDEX["src"]
        return copy_of(self.kind, src or 0, INDEX["dst"], regions)


def unit(kind: type) -> int:
    """What offsets and sizes must be multiples of."""
    return 1 if kind in COPIES else 4


def round_up(value: int, multiple: int) -> int:
    return -(-value // multiple) * multiple


def bind_unit(caps: Capabilities) -> int:
    # The null driver reports no alignment, but addresses have to stay multiples of 4.
    return round_up(4, caps.limits.buffer_alignment or 1)


def sparse_block(caps: Capabilities) -> int:
    return caps.limits.sparse_block_size or 1


def can_be_sparse(caps: Capabilities) -> bool:
    return "sparseBinding" in caps.features and bool(
        caps.sparse_types and caps.families_with("SPARSE_BINDING")
    )


def sparse(buffer: Buffer, memory: int, caps: Capabilities, memory_offset: int = 0) -> Buffer:
    """The buffer, bound completely by one sparse bind."""
    bind = SparseBind(0, round_up(buffer.size, sparse_block(caps)), memory, memory_offset)
    return replace(buffer, memory=None, offset=0, flags=("SPARSE_BINDING",), binds=(bind,))


@grouped
def transfer(
    kind: type[cmd.Command],
    caps: Capabilities,
    choose: Choices,
    *,
    size: int | None = None,
    slack: dict[Side, int] | None = None,
    least_regions: int = 1,
    apart: bool = False,
) -> Transfer:
    """A valid command.

    `size` is the edited region's, and `slack` the number of bytes that follow it in each buffer. Buffers that
    are `apart` are not sparse and have memory of their own.
    """
    step = unit(kind)
    if kind in COPIES:
        sizes, edited = array_with(choose, (2, 3, 5, 17), lambda: choose.between(1, 32), least_regions)
    else:
        sizes, edited = [step * choose.between(1, 32)], 0
    count = len(sizes)
    sizes[edited] = size or sizes[edited]
    usage = TRANSFER + usage_of(kind)
    buffers: list[Buffer] = []
    ranges: list[dict[int, AddressRange]] = []
    for side, index in list(INDEX.items())[: 2 if kind in COPIES else 1]:
        end = step * choose.pick((0, 1, 3, 64, 1025))
        ranges.append({})
        for position in [*choose.shuffled([each for each in range(count) if each != edited]), edited]:
            start = end + step * choose.below(3)
            ranges[-1][position] = AddressRange(index, start, sizes[position])
            end = start + sizes[position]
        spare = (slack or {}).get(side, choose.pick((0, 1, 2, 3, 4, 100)))
        buffers.append(_bind(Buffer(end + spare, index, usage=usage), buffers, caps, choose, apart))
    regions = tuple(MemoryRegion(ranges[-1][position], ranges[0][position]) for position in range(count))
    return Transfer(kind, tuple(buffers), regions, edited)


@grouped
def _bind(buffer: Buffer, earlier: list[Buffer], caps: Capabilities, choose: Choices, apart: bool) -> Buffer:
    if not apart and can_be_sparse(caps) and choose.chance(0.15):
        return sparse(buffer, len(earlier), caps)
    if not apart and earlier and earlier[0].memory is not None and choose.chance(0.3):
        end = round_up(earlier[0].offset + earlier[0].size, bind_unit(caps))
        return replace(buffer, memory=earlier[0].memory, offset=end)
    return replace(buffer, offset=bind_unit(caps) * choose.below(3))

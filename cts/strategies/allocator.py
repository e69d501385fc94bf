"""Buffers in memory, placed in every way that Vulkan allows."""

from itertools import pairwise

from cts.case.buffers import AddressRange
from cts.case.capabilities import Capabilities
from cts.case.data import Flags
from cts.case.resources import TRANSFER, Buffer, Memory, SparseBind
from cts.strategies.choices import Choices, grouped
from cts.strategies.sizes import MIB, PAGE, allocation_size, any_size

_GUARD = 64
_OTHER_USAGES = ("UNIFORM_BUFFER", "VERTEX_BUFFER", "INDEX_BUFFER", "INDIRECT_BUFFER", "STORAGE_TEXEL_BUFFER")
# The usages that the flags of an address range must declare.
DECLARED_USAGES = ("STORAGE_BUFFER", "TRANSFORM_FEEDBACK_BUFFER")


@grouped
def any_usage(caps: Capabilities, choose: Choices, needed: Flags = ()) -> Flags:
    if not choose.chance(0.4):
        return needed
    optional = DECLARED_USAGES[: 1 + ("transformFeedback" in caps.features)]
    optional += ("SHADER_DEVICE_ADDRESS",) * ("bufferDeviceAddress" in caps.features)
    return tuple(dict.fromkeys(needed + choose.subset(optional) + choose.subset(_OTHER_USAGES, 0.2)))


class BufferAllocator:
    """The memories and buffers of one case. Each new buffer has `usage`, besides that for transfers."""

    def __init__(self, caps: Capabilities, usage: Flags) -> None:
        self._caps, self.usage = caps, usage
        self.memories: list[Memory] = []
        self.buffers: list[Buffer] = []

    @property
    def resources(self) -> tuple[tuple[Memory, ...], tuple[Buffer, ...]]:
        return tuple(self.memories), tuple(self.buffers)

    @grouped
    def add(self, choose: Choices, size: int, needs: Flags = TRANSFER, sparse: bool = True) -> int:
        """A buffer in memory of its own. Returns its index."""
        kind, offset, features = choose.below(10), self._bind_offset(choose), self._caps.features
        if kind == 9 and "VK_KHR_dedicated_allocation" in features:
            return self._bound(choose, size, self._memory(choose, size, dedicated=True), 0, TRANSFER)
        if kind == 8 and sparse and "sparseBinding" in features and self._caps.sparse_types:
            return self._add_sparse(choose, size, needs)
        memory = self._memory(choose, allocation_size(offset + size + _GUARD))
        return self._bound(choose, size, memory, offset, needs)

    @grouped
    def add_neighbours(self, choose: Choices, first: int, second: int) -> tuple[int, int]:
        """Two buffers in one memory that share no byte."""
        alignment = self._caps.limits.buffer_alignment
        start = self._bind_offset(choose)
        later = -(-(start + first) // alignment) * alignment + self._bind_offset(choose)
        memory = self._memory(choose, allocation_size(later + second + _GUARD))
        return self._bound(choose, first, memory, start), self._bound(choose, second, memory, later)

    @grouped
    def add_aliases(self, choose: Choices, size: int) -> tuple[int, int, int]:
        """Two buffers over the same `size` bytes, and how much earlier the second one starts."""
        start, lead = self._bind_offset(choose), self._bind_offset(choose)
        memory = self._memory(choose, allocation_size(start + lead + size + _GUARD))
        first = self._bound(choose, size, memory, start + lead)
        return first, self._bound(choose, lead + size, memory, start), lead

    def _add_sparse(self, choose: Choices, size: int, needs: Flags) -> int:
        """Runs of blocks, out of order in one or two memories. With sparse residency some stay unbound."""
        block = self._caps.limits.sparse_block_size
        blocks = -(-size // block)
        cuts = sorted({0, blocks, *choose.repeat(choose.below(5), lambda: choose.below(blocks), least=0)})
        runs = [(start * block, (end - start) * block) for start, end in pairwise(cuts)]
        flags: Flags = ("SPARSE_BINDING",)
        if "sparseResidencyBuffer" in self._caps.features and choose.chance(0.4):
            flags += ("SPARSE_RESIDENCY",)
            runs = [run for run in runs if not choose.chance(0.3)] or runs[:1]
        runs = choose.shuffled(runs)
        split = choose.below(len(runs))
        binds = []
        for group in filter(None, (runs[:split], runs[split:])):
            end = 0
            for offset, length in group:
                end += block * choose.below(2)
                binds.append(SparseBind(offset, length, len(self.memories), end))
                end += length
            self._memory(choose, -(-allocation_size(end + block) // block) * block, self._caps.sparse_types)
        return self._append(Buffer(size, None, 0, needs + self.usage, flags, tuple(binds)))

    @grouped
    def address(self, choose: Choices, buffer: int, offset: int, size: int) -> AddressRange:
        """The range with any of the flags that are true of it."""
        flags: Flags = ()
        if choose.chance(0.5) and "SPARSE_RESIDENCY" not in self.buffers[buffer].flags:
            flags += ("FULLY_BOUND",)
        for usage in DECLARED_USAGES[: 1 + ("transformFeedback" in self._caps.features)]:
            if choose.chance(0.3):
                flags += (f"UNKNOWN_{usage}_USAGE",)
            elif usage in self.usage:
                flags += (f"{usage}_USAGE",)
        return AddressRange(buffer, offset, size, flags)

    @grouped
    def _bind_offset(self, choose: Choices) -> int:
        if not choose.chance(0.5):
            return 0
        # Addresses are not always aligned as their offsets suggest, so 4 is the least that is any use.
        unit = max(self._caps.limits.buffer_alignment, 4)
        return any_size(choose, unit, max(2 * MIB if choose.chance(0.03) else 2 * PAGE, unit), unit)

    @grouped
    def _memory(
        self, choose: Choices, size: int, types: tuple[int, ...] = (), dedicated: bool = False
    ) -> int:
        caps = self._caps
        # Small heaps, such as a discrete GPU's mappable window, are shared with the whole system.
        roomy = [each for each in types or caps.buffer_types if size * 8 <= caps.memory_types[each].heap_size]
        # Without a type it is video memory, which on a discrete GPU deserves most cases and all large ones.
        unified = all("DEVICE_LOCAL" in each.flags for each in caps.memory_types)
        if size >= MIB:
            roomy = [each for each in roomy if "DEVICE_LOCAL" in caps.memory_types[each].flags]
        type = choose.pick(roomy) if choose.chance(0.7 if unified else 0.35) and roomy else None
        self.memories.append(Memory(size, type, choose.chance(0.3), dedicated))
        return len(self.memories) - 1

    def _bound(self, choose: Choices, size: int, memory: int, offset: int, needs: Flags = TRANSFER) -> int:
        usage = needs if choose.chance(0.3) else TRANSFER
        return self._append(Buffer(size, memory, offset, usage + self.usage))

    def _append(self, buffer: Buffer) -> int:
        self.buffers.append(buffer)
        return len(self.buffers) - 1

"""Buffers in memory, placed in every way that Vulkan allows."""

from itertools import pairwise

from cts.case.capabilities import Capabilities
from cts.case.commands import AddressRange
from cts.case.data import Flags
from cts.case.resources import TRANSFER, Buffer, Memory, SparseBind
from cts.strategies.choices import Choices
from cts.strategies.sizes import MIB, PAGE, allocation_size, any_size

_GUARD = 64
_OTHER_USAGES = ("UNIFORM_BUFFER", "VERTEX_BUFFER", "INDEX_BUFFER", "INDIRECT_BUFFER", "STORAGE_TEXEL_BUFFER")


class Stock:
    """The memories and buffers of one case. `usage` is what all of its buffers need beyond transfers."""

    def __init__(self, caps: Capabilities, choose: Choices, usage: Flags = ()) -> None:
        self._caps, self._choose = caps, choose
        self.memories: list[Memory] = []
        self.buffers: list[Buffer] = []
        self._usage = usage
        if choose.chance(0.4):
            optional = ("STORAGE_BUFFER",) + ("TRANSFORM_FEEDBACK_BUFFER",) * (
                "transformFeedback" in caps.features
            )
            optional += ("SHADER_DEVICE_ADDRESS",) * ("bufferDeviceAddress" in caps.features)
            self._usage = tuple(
                dict.fromkeys(usage + choose.subset(optional) + choose.subset(_OTHER_USAGES, 0.2))
            )

    def add(self, size: int, needs: Flags = TRANSFER, sparse: bool = True) -> int:
        """A buffer in memory of its own. Returns its index."""
        choose, features = self._choose, self._caps.features
        kind = choose.below(10)
        if kind == 9 and "VK_KHR_dedicated_allocation" in features:
            return self._append(Buffer(size, self._memory(size, dedicated=True), 0, TRANSFER + self._usage))
        if kind == 8 and sparse and "sparseBinding" in features and self._caps.sparse_types:
            return self.add_sparse(size, needs)
        offset = self._bind_offset()
        return self._bound(size, self._memory(allocation_size(offset + size + _GUARD)), offset, needs)

    def add_neighbours(self, first: int, second: int) -> tuple[int, int]:
        """Two buffers in one memory that share no byte."""
        alignment = self._caps.limits.buffer_alignment
        start = self._bind_offset()
        later = -(-(start + first) // alignment) * alignment + self._bind_offset()
        memory = self._memory(allocation_size(later + second + _GUARD))
        return self._bound(first, memory, start, TRANSFER), self._bound(second, memory, later, TRANSFER)

    def add_aliases(self, size: int) -> tuple[int, int, int]:
        """Two buffers over the same `size` bytes, and how much earlier the second one starts."""
        start, lead = self._bind_offset(), self._bind_offset()
        memory = self._memory(allocation_size(start + lead + size + _GUARD))
        first = self._bound(size, memory, start + lead, TRANSFER)
        return first, self._bound(lead + size, memory, start, TRANSFER), lead

    def add_sparse(self, size: int, needs: Flags = TRANSFER) -> int:
        """Runs of blocks, out of order in one or two memories. With sparse residency some stay unbound."""
        choose, block = self._choose, self._caps.limits.sparse_block_size
        blocks = -(-size // block)
        cuts = sorted({0, blocks, *(choose.below(blocks) for _ in range(choose.below(5)))})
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
            self._memory(-(-allocation_size(end + block) // block) * block, types=self._caps.sparse_types)
        return self._append(Buffer(size, None, 0, needs + self._usage, flags, tuple(binds)))

    def address(self, buffer: int, offset: int, size: int) -> AddressRange:
        """The range with any of the flags that are true of it. All buffers here have the same usages."""
        choose = self._choose
        flags: Flags = ()
        if "SPARSE_RESIDENCY" not in self.buffers[buffer].flags and choose.chance(0.5):
            flags += ("FULLY_BOUND",)
        for usage in ("STORAGE_BUFFER", "TRANSFORM_FEEDBACK_BUFFER"):
            if (usage == "STORAGE_BUFFER" or "transformFeedback" in self._caps.features) and choose.chance(
                0.3
            ):
                flags += (f"UNKNOWN_{usage}_USAGE",)
            elif usage in self._usage:
                flags += (f"{usage}_USAGE",)
        return AddressRange(buffer, offset, size, flags)

    def _bind_offset(self) -> int:
        choose, alignment = self._choose, self._caps.limits.buffer_alignment
        if not choose.chance(0.5):
            return 0
        # Addresses are not always aligned as their offsets suggest, so 4 is the least that is any use.
        unit = max(alignment, 4)
        return any_size(choose, unit, max(2 * MIB if choose.chance(0.03) else 2 * PAGE, unit), unit)

    def _memory(self, size: int, dedicated: bool = False, types: tuple[int, ...] = ()) -> int:
        choose, caps = self._choose, self._caps
        # Small heaps, such as a discrete GPU's mappable window, are shared with the whole system.
        roomy = [each for each in types or caps.buffer_types if size * 8 <= caps.memory_types[each].heap_size]
        type = choose.pick(roomy) if roomy and choose.chance(0.7) else None
        self.memories.append(Memory(size, type, choose.chance(0.3), dedicated))
        return len(self.memories) - 1

    def _bound(self, size: int, memory: int, offset: int, needs: Flags) -> int:
        usage = needs if self._choose.chance(0.3) else TRANSFER
        return self._append(Buffer(size, memory, offset, usage + self._usage))

    def _append(self, buffer: Buffer) -> int:
        self.buffers.append(buffer)
        return len(self.buffers) - 1

"""The buffer commands and dispatches of a program."""

from collections.abc import Sequence
from itertools import pairwise

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.case.data import WHOLE_SIZE
from cts.case.program import Step
from cts.strategies.allocator import BufferAllocator, any_usage
from cts.strategies.buffers.valid import (
    BY_ADDRESS,
    COPIES,
    UPDATES,
    WHOLE,
    Kind,
    Write,
    any_data,
    copy,
    write,
)
from cts.strategies.choices import Choices, grouped
from cts.strategies.sizes import KIB, MIB, MOST_UPDATE, any_count, any_size


class BufferSteps:
    """Ranges repeat, touch, overlap or nest with earlier ones, and copies read what was written."""

    def __init__(self, caps: Capabilities, choose: Choices, kinds: Sequence[Kind], dispatches: bool) -> None:
        by_handle = [each for each in kinds if each not in BY_ADDRESS]
        addressed = (choose.chance(0.5) or not by_handle) and len(by_handle) < len(kinds)
        # Drivers merge and reorder fills and plain copies most, so these count twice.
        self._kinds = [each for each in by_handle if each in (*WHOLE, COPIES[0])]
        self._kinds += kinds if addressed else by_handle
        usage = ("STORAGE_BUFFER",) * dispatches + ("SHADER_DEVICE_ADDRESS",) * addressed
        self.allocator = allocator = BufferAllocator(caps, any_usage(caps, choose, usage))
        most = choose.pick((2 * KIB,) * 21 + (32 * KIB,) * 18 + (512 * KIB,) * 8 + (3 * MIB,))
        size = any_size(choose, 1, most, most // 8) + 64
        allocator.add(choose, size, sparse=not dispatches)

        def others() -> None:
            if choose.chance(0.3):
                # The second of these is a new resource in memory that the first has used, and the reverse.
                allocator.add_aliases(choose, size)
            else:
                allocator.add(choose, size + choose.below(64), sparse=False)

        choose.group(others)
        self._ranges: list[tuple[int, int, int]] = []
        self._steps: list[Step] = []
        self._last: Kind | None = None
        self._data: dict[Kind, c.UpdateData] = {}

    def _range(self, choose: Choices, unit: int) -> tuple[int, int, int]:
        buffers = self.allocator.buffers
        buffer = choose.below(len(buffers))
        most = buffers[buffer].size // choose.pick((1, 4, 16))
        size = any_size(choose, unit, most, most // 8 if choose.chance(0.4) else 1)
        offset = choose.below(buffers[buffer].size - size + 1)
        buffer, offset, size = self._related(choose, unit, buffer, offset, size)
        total = buffers[buffer].size
        offset = min(max(offset, 0), total - unit) // unit * unit
        return buffer, offset, max(min(size, total - offset) // unit, 1) * unit

    @grouped
    def _related(
        self, choose: Choices, unit: int, buffer: int, offset: int, size: int
    ) -> tuple[int, int, int]:
        """The range as it is, or more often placed by an earlier one."""
        if not choose.chance(0.75) or not self._ranges:
            return buffer, offset, size
        earlier, start, length = choose.pick(self._ranges[::-1]) if choose.chance(0.4) else self._ranges[-1]
        buffer = buffer if choose.chance(0.15) else earlier
        margin = any_size(choose, unit, max(length // 2, unit))
        inner = any_size(choose, unit, max(length - margin - unit, unit))
        return buffer, *choose.pick(
            (
                (start, length),
                (start + margin, inner),
                (start + length - inner, inner),
                (start - margin, length + margin + size),
                (start + length, size),
                (start + length, length),
                (start - size, size),
                (start + length // 2, size),
                (start, size),
                (start + length + unit, size),
            )
        )

    def _beside(self, choose: Choices, one: int, offset: int, size: int, unit: int) -> list[tuple[int, int]]:
        """Buffers and offsets of as many bytes on either side of these, in the same buffer or an alias."""
        buffers = self.allocator.buffers
        step = size + unit * choose.pick((0, choose.below(16)))
        places = (
            (index, buffers[one].offset + offset + distance - each.offset)
            for index, each in enumerate(buffers)
            if each.memory == buffers[one].memory
            for distance in (step, -step)
        )
        return [
            (index, at) for index, at in places if 0 <= at <= buffers[index].size - size and at % unit == 0
        ]

    def _region(self, choose: Choices, unit: int) -> tuple[int, int, c.Region]:
        """Source and destination never overlap."""
        buffers = self.allocator.buffers
        one, offset, size = self._range(choose, unit)
        if choose.chance(0.2) and (places := self._beside(choose, one, offset, size, unit)):
            other, elsewhere = choose.pick(places)
        else:
            other = choose.pick([at for at, each in enumerate(buffers) if each.memory != buffers[one].memory])
            room = buffers[other].size
            size = min(size, room // unit * unit)
            anywhere = choose.below(room)
            elsewhere = min(offset if choose.chance(0.3) else anywhere, room - size) // unit * unit
        ranges, order = [(one, offset, size), (other, elsewhere, size)], choose.pick((1, -1))
        if choose.chance(0.3):
            self._ranges += ranges[::-1]
            return other, one, c.Region(elsewhere, offset, size)
        self._ranges += ranges[::order]
        return one, other, c.Region(offset, elsewhere, size)

    def dispatch(self, choose: Choices) -> Step:
        return c.Dispatch(*self._region(choose, 4))

    @property
    def kinds(self) -> list[Kind]:
        return list(dict.fromkeys(self._kinds))

    def command(self, choose: Choices) -> Step:
        if choose.chance(0.12) and self._steps:
            return choose.pick(self._steps[:-5:-1])
        kind = choose.pick(self._kinds)
        self._last = self._last if choose.chance(0.3) and self._last else kind
        return self.of_kind(choose, self._last)

    def of_kind(self, choose: Choices, kind: Kind) -> Step:
        if kind in COPIES:
            src, dst, region = self._region(choose, choose.pick((1, 4)))
            self._steps.append(copy(self.allocator, choose, kind, src, dst, _pieces(choose, region)))
            return self._steps[-1]
        buffer, offset, size = self._range(choose, 4)
        size = min(size, MOST_UPDATE) if kind in UPDATES else size
        self._ranges.append((buffer, offset, size))
        step = write(self.allocator, choose, kind, buffer, offset, size)
        if kind in WHOLE and choose.chance(0.1):
            last = (self.allocator.buffers[buffer].size - 1) // 4 * 4
            step = replace(step, offset=last if choose.chance(0.2) else offset, size=WHOLE_SIZE)
        # A driver that merges or drops commands looks for the same data.
        if choose.chance(0.4) and kind in self._data:
            step = replace(step, data=self._data[kind])
        self._data[kind] = step.data
        self._steps.append(step)
        return step

    def renewed(self, choose: Choices, step: Step) -> Step:
        """A fill or update with other data. Any other step stays as it is."""
        return replace(step, data=any_data(choose, type(step))) if isinstance(step, Write) else step


@grouped
def _pieces(choose: Choices, region: c.Region) -> list[c.Region]:
    """The region whole, or cut up, thinned and in any order."""
    count = any_count(choose, 24) if choose.chance(0.4) else 1
    cuts = sorted({0, region.size, *choose.repeat(count - 1, lambda: choose.below(region.size), least=0)})
    pieces = [c.Region(region.src_offset + a, region.dst_offset + a, b - a) for a, b in pairwise(cuts)]
    return choose.shuffled(choose.subset(pieces, 0.8) or pieces)

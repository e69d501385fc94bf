"""The buffer commands and dispatches of a program."""

from itertools import pairwise

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.case.data import WHOLE_SIZE
from cts.case.program import Step
from cts.strategies.buffers import ADDRESSED, Write, fill_word, update_data, write
from cts.strategies.choices import Choices
from cts.strategies.copies import copy
from cts.strategies.sizes import KIB, MIB, MOST_UPDATE, any_count, any_size
from cts.strategies.stock import Stock


class BufferSteps:
    """Ranges repeat, touch, overlap or nest with earlier ones, and copies read what was written."""

    def __init__(self, caps: Capabilities, choose: Choices, dispatches: bool) -> None:
        self._choose = choose
        self._commands: list[type[c.Command]] = [
            c.FillBuffer,
            c.FillBuffer,
            c.UpdateBuffer,
            c.CopyBuffer,
            c.CopyBuffer,
        ]
        self._commands += [c.CopyBuffer2] * ("VK_KHR_copy_commands2" in caps.features)
        addressed = "deviceAddressCommands" in caps.features and choose.chance(0.5)
        self._commands += ADDRESSED * addressed
        usage = ("STORAGE_BUFFER",) * dispatches + ("SHADER_DEVICE_ADDRESS",) * addressed
        self.stock = stock = Stock(caps, choose, usage)
        most = choose.pick((2 * KIB,) * 21 + (32 * KIB,) * 18 + (512 * KIB,) * 8 + (3 * MIB,))
        size = any_size(choose, 1, most, most // 8) + 64
        stock.add(size, sparse=not dispatches)
        if choose.chance(0.3):
            # The second of these is a new resource in memory that the first has used, and the reverse.
            stock.add_aliases(size)
        else:
            stock.add(size + choose.below(64), sparse=False)
        self._ranges: list[tuple[int, int, int]] = []
        self._steps: list[Step] = []

    def _range(self, unit: int) -> tuple[int, int, int]:
        choose = self._choose
        buffer = choose.below(len(self.stock.buffers))
        total = self.stock.buffers[buffer].size
        most = total // choose.pick((16, 4, 1))
        size = any_size(choose, unit, most, most // 8 if choose.chance(0.4) else 1)
        offset = choose.below(total - size + 1)
        if self._ranges and choose.chance(0.75):
            earlier, start, length = self._ranges[-1] if choose.chance(0.6) else choose.pick(self._ranges)
            buffer = buffer if choose.chance(0.15) else earlier
            total = self.stock.buffers[buffer].size
            margin = any_size(choose, unit, max(length // 2, unit))
            inner = any_size(choose, unit, max(length - margin - unit, unit))
            offset, size = choose.pick(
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
        offset = min(max(offset, 0), total - unit) // unit * unit
        return buffer, offset, max(min(size, total - offset) // unit, 1) * unit

    def _beside(self, one: int, offset: int, size: int, unit: int) -> list[tuple[int, int]]:
        """Buffers and offsets of as many bytes on either side of these, in the same buffer or an alias."""
        buffers = self.stock.buffers
        step = size + unit * self._choose.pick((0, self._choose.below(16)))
        places = (
            (index, buffers[one].offset + offset + distance - each.offset)
            for index, each in enumerate(buffers)
            if each.memory == buffers[one].memory
            for distance in (step, -step)
        )
        return [
            (index, at) for index, at in places if 0 <= at <= buffers[index].size - size and at % unit == 0
        ]

    def _region(self, unit: int) -> tuple[int, int, c.Region]:
        """Source and destination never overlap."""
        buffers, choose = self.stock.buffers, self._choose
        one, offset, size = self._range(unit)
        if choose.chance(0.2) and (places := self._beside(one, offset, size, unit)):
            other, elsewhere = choose.pick(places)
        else:
            other = choose.pick([at for at, each in enumerate(buffers) if each.memory != buffers[one].memory])
            room = buffers[other].size
            size = min(size, room // unit * unit)
            elsewhere = min(offset if choose.chance(0.3) else choose.below(room), room - size) // unit * unit
        if choose.chance(0.3):
            self._ranges += (other, elsewhere, size), (one, offset, size)
            return other, one, c.Region(elsewhere, offset, size)
        self._ranges += [(one, offset, size), (other, elsewhere, size)][:: choose.pick((1, -1))]
        return one, other, c.Region(offset, elsewhere, size)

    def dispatch(self) -> Step:
        return c.Dispatch(*self._region(4))

    def command(self) -> Step:
        choose, steps = self._choose, self._steps
        if steps and choose.chance(0.12):
            return choose.pick(steps[-4:])
        command = type(steps[-1]) if steps and choose.chance(0.3) else choose.pick(self._commands)
        assert issubclass(command, c.Command)
        if command in (c.CopyBuffer, c.CopyBuffer2, c.CopyMemory):
            src, dst, region = self._region(choose.pick((1, 4)))
            step = copy(self.stock, choose, command, src, dst, _pieces(choose, region))
        else:
            buffer, offset, size = self._range(4)
            if command in (c.UpdateBuffer, c.UpdateMemory):
                size = min(size, MOST_UPDATE)
            self._ranges.append((buffer, offset, size))
            step = write(self.stock, choose, command, buffer, offset, size)
            if isinstance(step, c.FillBuffer) and choose.chance(0.1):
                last = (self.stock.buffers[buffer].size - 1) // 4 * 4
                step = c.FillBuffer(
                    buffer, last if choose.chance(0.2) else offset, WHOLE_SIZE, fill_word(choose)
                )
            # A driver that merges or drops commands looks for the same data.
            alike = [each for each in steps if isinstance(each, command)]
            if alike and isinstance(alike[-1], Write) and choose.chance(0.4):
                step = replace(step, data=alike[-1].data)
        steps.append(step)
        return step

    def renewed(self, step: Step) -> Step:
        """A fill or update with other data. Any other step stays as it is."""
        if isinstance(step, c.FillBuffer | c.FillMemory):
            return replace(step, data=fill_word(self._choose))
        return replace(step, data=update_data(self._choose)) if isinstance(step, Write) else step


def _pieces(choose: Choices, region: c.Region) -> list[c.Region]:
    """The region whole, or cut up, thinned and in any order."""
    count = any_count(choose, 24) if choose.chance(0.4) else 1
    cuts = sorted({0, region.size, *(choose.below(region.size) for _ in range(count - 1))})
    pieces = [c.Region(region.src_offset + a, region.dst_offset + a, b - a) for a, b in pairwise(cuts)]
    return choose.shuffled(choose.subset(pieces, 0.8) or pieces)

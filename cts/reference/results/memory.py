"""The model of fills, updates and copies. It works on memory, so aliasing needs no special case."""

import sys

import msgspec

from cts.case import commands as c
from cts.case.contents import Run, memory_phase, update_run
from cts.case.data import WHOLE_SIZE, Word, bits
from cts.case.intervals import Intervals
from cts.case.program import Case
from cts.case.resources import backing
from cts.case.walk import Site


class Bytes(msgspec.Struct, frozen=True, gc=False):
    """What a range holds."""

    # The byte at address n is byte n of this run, whose size means nothing. None is undefined.
    run: Run | None
    # The step that wrote them. None for first contents.
    writer: Site | None = None

    def moved(self, distance: int, writer: Site) -> "Bytes":
        return Bytes(self.run and self.run.cut(-distance, 0), writer)


class MemoryModel:
    def __init__(self, case: Case, unbound_reads_zero: bool) -> None:
        self._buffers = case.buffers
        self._unbound = Bytes(Run(0, b"\0") if unbound_reads_zero else None)
        self.memories = [
            Intervals(memory.size, Bytes(Run(0, None, memory_phase(case.seed, index))))
            for index, memory in enumerate(case.memories)
        ]

    def apply(self, site: Site) -> None:
        match site.step:
            case c.FillBuffer(buffer=buffer, offset=offset, size=size, data=word):
                if size == WHOLE_SIZE:
                    remainder = self._buffers[buffer].size - offset
                    size = remainder - remainder % 4
                self._write(buffer, offset, size, Bytes(_repeated(word)), site)
            case c.UpdateBuffer(buffer=buffer, offset=offset, size=size, data=data):
                self._write(buffer, offset, size, Bytes(update_run(data, 0)), site)
            case c.FillMemory(dst=dst, data=word):
                self._write(dst.buffer, dst.offset, dst.size, Bytes(_repeated(word)), site)
            case c.UpdateMemory(dst=dst, size=size, data=data):
                self._write(dst.buffer, dst.offset, size, Bytes(update_run(data, 0)), site)
            case c.CopyBuffer(src=source, dst=target, regions=regions):
                for each in regions:
                    self._copy(source, each.src_offset, target, each.dst_offset, each.size, site)
            case c.CopyMemory(regions=pairs):
                for pair in pairs:
                    src, dst = pair.src, pair.dst
                    self._copy(src.buffer, src.offset, dst.buffer, dst.offset, src.size, site)
            case c.Dispatch(src=source, dst=target, region=each) if not site.context.discarded:
                self._copy(source, each.src_offset, target, each.dst_offset, each.size, site)

    def _write(self, buffer: int | None, offset: int, size: int, content: Bytes, site: Site) -> None:
        """`content` counts its addresses from the start of the range. Unbound bytes are not written."""
        if buffer is not None:
            for distance, memory, start, length in backing(self._buffers[buffer], offset, size):
                self.memories[memory].set(start, start + length, content.moved(start - distance, site))

    def _copy(
        self, src: int | None, src_offset: int, dst: int | None, dst_offset: int, size: int, site: Site
    ) -> None:
        # No byte is both read and written by one command, so region by region gives the same result.
        if src is None:
            return
        source = self._buffers[src]
        pieces = [
            (distance + first - start, last - first, content.moved(-first, site))
            for distance, memory, start, length in backing(source, src_offset, size)
            for first, last, content in self.memories[memory].get(start, start + length)
        ]
        if source.memory is None:
            self._write(dst, dst_offset, size, self._unbound, site)
        for distance, length, content in pieces:
            self._write(dst, dst_offset + distance, length, content, site)


def _repeated(word: Word) -> Run:
    return Run(0, bits(word).to_bytes(4, sys.byteorder))

"""Packs observed bytes into runs, so that a gigabyte crosses the pipe as a few numbers.

The packing is lossless and knows nothing of the commands: bytes that are neither a slice of
the pattern nor a short cycle travel as they are.
"""

from collections.abc import Callable

from cts.case.contents import Contents, Run, locate, pattern

# Up to here, sending bytes costs less than packing them.
_SMALL = 64 << 10
_STRIDE = 128 << 10
_FINE = 8 << 10
_ALIVE_EVERY = 8 * _STRIDE
# Every texel size and the fill word divide this.
_CYCLE = 96


class Packer:
    """`alive` is called as the bytes go by, since a mapping can be very slow to read."""

    def __init__(self, alive: Callable[[], None] = lambda: None) -> None:
        self._alive = alive
        self.runs: list[Run] = []
        # The open run's cycle, repeated so that any stride can be compared with it in one call.
        self._repeated = b""

    def contents(self) -> Contents:
        if len(self.runs) == 1 and (cycle := self.runs[0].cycle) and len(cycle) == self.runs[0].size:
            return cycle
        return self.runs

    def add(self, view: memoryview) -> None:
        position, size = 0, len(view)
        if 0 < size <= _SMALL:
            self.runs.append(Run(size, bytes(view)))
            self._repeated = b""
            return
        irregular = False
        while position < size:
            if position % _ALIVE_EVERY == 0:
                self._alive()
            if self._extends(view[position : position + _STRIDE]):
                position += _STRIDE
                continue
            # After a stride in which nothing packed, only the start of the next is tried.
            skips, irregular, end = irregular, True, min(position + _STRIDE, size)
            for start in range(position, end, _FINE):
                if skips and irregular and start > position:
                    self.runs.append(Run(end - start, bytes(view[start:end])))
                    break
                piece = view[start : start + _FINE]
                if not self._extends(piece):
                    self._open(bytes(piece))
                irregular &= not self._repeated
            position += _STRIDE

    def _extends(self, piece: memoryview) -> bool:
        if not self._repeated:
            return False
        run = self.runs[-1]
        # startswith is the one way to have memcmp run on a buffer without copying it.
        if self._repeated.startswith(piece, run.cut(run.size, 0).phase):
            self.runs[-1] = Run(run.size + len(piece), run.cycle, run.phase)
            return True
        return False

    def _open(self, piece: bytes) -> None:
        self._repeated = b""
        if len(piece) == _FINE and piece[_CYCLE:] == piece[:-_CYCLE]:
            self.runs.append(Run(_FINE, piece[:_CYCLE]))
            self._repeated = piece[:_CYCLE] * (_STRIDE // _CYCLE + 2)
        elif (phase := locate(piece)) is not None:
            self.runs.append(Run(len(piece), None, phase))
            self._repeated = pattern()
        else:
            self.runs.append(Run(len(piece), piece))


def pack(view: memoryview, alive: Callable[[], None] = lambda: None) -> Contents:
    if len(view) <= _SMALL:
        return bytes(view)
    packer = Packer(alive)
    packer.add(view)
    return packer.contents()

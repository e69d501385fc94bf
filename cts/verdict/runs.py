"""Compares observed bytes with expected runs, without spelling either out."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from cts.case.contents import Contents, Run

_WINDOW = 1 << 20


class ObservedBytes:
    """Observed contents, by address."""

    def __init__(self, contents: Contents) -> None:
        self._runs = [Run(len(contents), contents)] if isinstance(contents, bytes) else contents
        self._ends = list(accumulate(run.size for run in self._runs))
        self.size = self._ends[-1] if self._ends else 0

    def pieces(self, start: int, end: int) -> Iterator[tuple[int, Run]]:
        index = bisect_right(self._ends, start)
        while start < end:
            run, stop = self._runs[index], min(self._ends[index], end)
            yield start, run.cut(start - (self._ends[index] - run.size), stop - start)
            start, index = stop, index + 1

    def read(self, start: int, end: int) -> bytes:
        return b"".join(piece.to_bytes() for _, piece in self.pieces(start, end))

    def holds(self, start: int, end: int, wanted: Run) -> bool:
        """`wanted` counts its bytes from address 0."""
        return all(_same(piece, wanted.cut(at, piece.size)) for at, piece in self.pieces(start, end))

    def differences(self, start: int, end: int, wanted: Run) -> Iterator[tuple[int, NDArray[np.intp]]]:
        """For each window that differs, its address and the positions in it that do."""
        for at, piece in self.pieces(start, end):
            if _same(piece, wanted.cut(at, piece.size)):
                continue
            for skip in range(0, piece.size, _WINDOW):
                size = min(_WINDOW, piece.size - skip)
                wrong = np.flatnonzero(
                    as_array(piece.cut(skip, size)) != as_array(wanted.cut(at + skip, size))
                )
                if wrong.size:
                    yield at + skip, wrong


def as_array(run: Run) -> NDArray[np.uint8]:
    return np.frombuffer(run.to_bytes(), np.uint8)


def _same(first: Run, second: Run) -> bool:
    if first == second:
        return True
    # Two periodic sequences that agree for the sum of their periods agree for ever (Fine and Wilf).
    enough = min(first.size, first.period + second.period)
    return first.cut(0, enough).to_bytes() == second.cut(0, enough).to_bytes()

"""Writes down the bytes that a copy, a blit or a resolve may leave, in as little C as it can."""

from collections.abc import Iterator

from cts.case.contents import Run, locate, pattern
from cts.reference.numeric.bounds import Bounds

# A shorter stretch of the pattern takes less room as its bytes.
_SHORTEST = 12
_LONGEST_CYCLE = 512


def as_runs(run: Run) -> dict[int, Run]:
    """By where each starts: stretches of the pattern, and the other bytes as they are."""
    if run.cycle is None or (run.period <= _LONGEST_CYCLE and run.period < run.size):
        return {0: run}
    data, found, literal, at = run.to_bytes(), {}, 0, 0
    while at < len(data):
        phase = locate(data[at : at + _SHORTEST]) if at + _SHORTEST <= len(data) else None
        if phase is None:
            at += 1
            continue
        size, step = _SHORTEST, 1 << 16
        while step:
            piece = data[at + size : at + size + step]
            if len(piece) == step and pattern().startswith(piece, (phase + size) % (len(pattern()) // 2)):
                size += step
            else:
                step //= 2
        if literal < at:
            found[literal] = Run(at - literal, data[literal:at])
        found[at] = Run(size, None, phase)
        literal = at = at + size
    return found | ({literal: Run(at - literal, data[literal:])} if literal < at else {})


def ends(bounds: Bounds) -> Iterator[bytes]:
    """The least texels of all choices, and then the greatest, unless those are the same."""
    yield bounds.low.tobytes()
    if bounds.low is not bounds.high:
        yield bounds.high.tobytes()

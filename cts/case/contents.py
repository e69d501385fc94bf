"""The first contents of memory, and a short way to write down many bytes."""

import sys
from array import array
from functools import cache

import msgspec

from cts.case.data import UpdateData

# A prime, so that data which lands at the wrong address matches at no plausible distance.
PERIOD = 262_139
_INVERSES = pow(0x9E3779B1, -1, 1 << 32), pow(0x85EBCA77, -1, 1 << 32)


@cache
def pattern() -> bytes:
    """Two periods of the pattern that all first contents are cut from.

    Stored cases depend on these bytes. Word i is the `mix` of i + 1, in little-endian order.
    """
    words = array("I", map(mix, range(1, PERIOD // 4 + 2)))
    if sys.byteorder == "big":
        words.byteswap()
    return words.tobytes()[:PERIOD] * 2


def mix(value: int) -> int:
    """A 32-bit hash that takes three lines in any language."""
    value = value * 0x9E3779B1 & 0xFFFFFFFF
    value = (value ^ value >> 15) * 0x85EBCA77 & 0xFFFFFFFF
    return value ^ value >> 13


def locate(data: bytes) -> int | None:
    """The phase at which the pattern reads as `data`. One in the last word of a period may be missed."""
    for skip in range(4):
        value = int.from_bytes(data[skip : skip + 4], "little")
        # Undoes `mix`, from its last line to its first.
        value = (value ^ value >> 13 ^ value >> 26) * _INVERSES[1] & 0xFFFFFFFF
        value = (value ^ value >> 15 ^ value >> 30) * _INVERSES[0] & 0xFFFFFFFF
        if 0 <= (start := 4 * (value - 1) - skip) < PERIOD and pattern().startswith(data, start):
            return start
    return None


def phase(seed: int, *resource: int) -> int:
    """Where in the pattern a resource's first byte is."""
    for part in resource:
        seed = mix(seed + 1) + part
    return mix(seed + 1) % PERIOD


def memory_phase(seed: int, memory: int) -> int:
    return phase(seed, memory)


def guard_phase(seed: int, image: int) -> int:
    """Of each of the two guards."""
    return phase(seed, image, 0)


class Run(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """`size` bytes of an endlessly repeated `cycle`, from position `phase` of it."""

    size: int
    # None stands for the pattern.
    cycle: bytes | None
    phase: int = 0

    @property
    def period(self) -> int:
        return PERIOD if self.cycle is None else len(self.cycle)

    def cut(self, start: int, size: int) -> "Run":
        """The cycle is endless, so `start` may be negative."""
        return Run(size, self.cycle, (self.phase + start) % self.period)

    def to_bytes(self) -> bytes:
        end = self.phase + self.size
        cycle = pattern() if self.cycle is None else self.cycle
        if end > len(cycle):
            cycle *= -(-end // len(cycle))
        return cycle[self.phase : end]


# Observed bytes: themselves if they are few, and otherwise losslessly as runs.
Contents = bytes | list[Run]


def flatten(contents: Contents) -> bytes:
    return contents if isinstance(contents, bytes) else b"".join(run.to_bytes() for run in contents)


def update_run(data: UpdateData, size: int) -> Run:
    """The bytes that an update's `data` stands for."""
    if isinstance(data, str):
        return Run(size, bytes.fromhex(data))
    return Run(size, None, phase(data, 0, 0, 0, 0))

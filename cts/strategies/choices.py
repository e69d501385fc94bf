"""Where generators get their decisions from: Hypothesis in a search, a seed in a sweep.

A generator is a plain function from `Choices` to a case. Decisions are read from a block of bytes,
and zero always picks the simplest option, so Hypothesis shrinks towards simple cases. One block is
drawn, rather than one value for each decision, because a draw costs more than running a command,
and because Hypothesis mixes constants from whichever modules are loaded into its integer draws,
which would make the same seed give different runs.
"""

import random
import struct
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, repeat
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

T = TypeVar("T")
# Each decision takes one or more 16-bit numbers.
_NUMBERS = 509
_BLOCK = struct.Struct(f"<{_NUMBERS}H")
_RANGE = 1 << 16


class Lacks(Exception):
    """Raised by a generator when the device cannot run its kind of case. The text says what is missing."""


class Choices:
    def __init__(self, block: bytes = bytes(_BLOCK.size)) -> None:
        """Without a block, every decision is the simplest."""
        self._next = chain(_BLOCK.unpack(block), self._beyond(block)).__next__

    def _beyond(self, block: bytes) -> Iterator[int]:
        """Hypothesis draws byte by byte, and a long program needs thousands, so the block seeds the rest."""
        if not any(block):
            yield from repeat(0)
        source = random.Random(block)
        while True:
            yield from _BLOCK.unpack(source.randbytes(_BLOCK.size))

    @classmethod
    def seeded(cls, seed: int | str) -> "Choices":
        return cls(random.Random(seed).randbytes(_BLOCK.size))

    def below(self, bound: int) -> int:
        """From 0 up to, but without, `bound`."""
        # Four spare bits keep the remainder close to uniform.
        if bound <= _RANGE >> 4:
            return self._next() % bound if bound > 1 else 0
        number = 0
        for _ in range((bound.bit_length() + 19) >> 4):
            number = number << 16 | self._next()
        return number % bound

    def between(self, low: int, high: int) -> int:
        """Both ends are included."""
        return low + self.below(high - low + 1)

    def pick(self, options: Sequence[T]) -> T:
        return options[self._next() % len(options)]

    def chance(self, probability: float) -> bool:
        return self._next() >= _RANGE * (1 - probability)

    def subset(self, options: Sequence[T], probability: float = 0.5) -> tuple[T, ...]:
        return tuple([option for option in options if self.chance(probability)])

    def shuffled(self, items: Sequence[T]) -> list[T]:
        return sorted(items, key=lambda _: self._next()) if len(items) > 1 else list(items)


def generated(generator: Callable[[Choices], T]) -> "SearchStrategy[T]":
    """The generator as a Hypothesis strategy."""
    # Hypothesis is slow to import, and sweeps and triage do without it.
    from hypothesis import strategies as st

    return st.binary(min_size=_BLOCK.size, max_size=_BLOCK.size).map(lambda block: generator(Choices(block)))

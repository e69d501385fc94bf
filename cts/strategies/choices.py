"""Where generators get their decisions from: Hypothesis in a search, a seed in a sweep.

A generator is a plain function from `Choices` to a case. Decisions are read from blocks of bytes,
and zero always picks the simplest option, so Hypothesis shrinks towards simple cases. Blocks are
used rather than one draw for each decision because a draw costs more than running a command, and
because Hypothesis mixes constants from whichever modules are loaded into its integer draws, which
would make the same seed give different runs.
"""

import random
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from hypothesis.strategies import DrawFn, SearchStrategy

T = TypeVar("T")
_BLOCK = 1531


class Lacks(Exception):
    """Raised by a generator when the device cannot run its kind of case. The text says what is missing."""


class Choices:
    def __init__(self, next_block: Callable[[], bytes]) -> None:
        self._next_block = next_block
        self._bytes = b""
        self._used = self._blocks = 0

    @classmethod
    def seeded(cls, seed: int | str) -> "Choices":
        source = random.Random(seed)
        return cls(lambda: source.randbytes(_BLOCK))

    def below(self, bound: int) -> int:
        """From 0 up to, but without, `bound`."""
        if bound <= 1:
            return 0
        # Four spare bits keep the remainder close to uniform.
        width = (bound.bit_length() + 11) >> 3
        start = self._used
        if start + width > len(self._bytes):
            self._bytes, start = self._next_block(), 0
            self._blocks += 1
        self._used = start + width
        return int.from_bytes(self._bytes[start : start + width]) % bound

    def between(self, low: int, high: int) -> int:
        """Both ends are included."""
        return low + self.below(high - low + 1)

    def pick(self, options: Sequence[T]) -> T:
        return options[self.below(len(options))]

    def chance(self, probability: float) -> bool:
        return self.below(1000) >= 1000 * (1 - probability)

    def subset(self, options: Sequence[T], probability: float = 0.5) -> tuple[T, ...]:
        return tuple(option for option in options if self.chance(probability))

    def fork(self) -> "Choices":
        """For bulk decisions, which would not fit in what Hypothesis allows one example."""
        return Choices.seeded(self.below(2**32))

    @property
    def fresh(self) -> bool:
        """Whether most of a case's decisions would still fit in the first block."""
        return self._blocks <= 1 and self._used < _BLOCK * 0.8

    def shuffled(self, items: Sequence[T]) -> list[T]:
        result = list(items)
        if seed := self.below(2**32):
            random.Random(seed).shuffle(result)
        return result


def generated(generator: Callable[[Choices], T]) -> "SearchStrategy[T]":
    """The generator as a Hypothesis strategy."""
    # Hypothesis is slow to import, and sweeps and triage do without it.
    from hypothesis import strategies as st

    blocks = st.binary(min_size=_BLOCK, max_size=_BLOCK)

    @st.composite
    def strategy(draw: "DrawFn") -> T:
        return generator(Choices(lambda: draw(blocks)))

    return strategy()

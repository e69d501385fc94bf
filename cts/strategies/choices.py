"""Where generators get their decisions from.

A generator is a plain function from capabilities and `Choices` to a case. This class answers from a seed,
for sweeps and for the bulk of a search, and `drawn.DrawnChoices` with one Hypothesis draw for each
decision. Zero, False and the first option always stand for the simplest thing.
"""

import random
import struct
from collections.abc import Callable, Iterator, Sequence
from functools import wraps
from itertools import chain, repeat
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar
from unittest import SkipTest

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

T = TypeVar("T")
P = ParamSpec("P")
# Each decision takes one or more 16-bit numbers.
_BLOCK = struct.Struct("<509H")
_RANGE = 1 << 16


class Lacks(SkipTest):
    """The device cannot run this kind of case, and the text says what is missing. It skips a test."""


class Choices:
    # Whether Hypothesis makes the decisions.
    drawn = False
    SIMPLEST = bytes(_BLOCK.size)

    def __init__(self, block: bytes = SIMPLEST) -> None:
        """The block holds the first decisions, and seeds the rest. Without one, each is the simplest."""
        self._simplest = not any(block)
        self._next = (repeat(0) if self._simplest else chain.from_iterable(_numbers(block))).__next__

    @classmethod
    def seeded(cls, seed: int | str) -> "Choices":
        return Choices(random.Random(seed).randbytes(_BLOCK.size))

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

    def magnitude(self, low: int, high: int) -> int:
        """A positive number in one of the octaves from that of `low` up to `high`, each about as likely."""
        octave = 1 << self.between(low.bit_length(), max(high - 1, low).bit_length()) - 1
        return octave + self.below(octave)

    def pick(self, options: Sequence[T]) -> T:
        return options[self._next() % len(options)]

    def way(self, options: Sequence[T]) -> T:
        """A `pick` among the ways of breaking a rule. `ways.every_way` takes every combination of these."""
        return self.pick(options)

    def turn(self, options: Sequence[T]) -> T:
        """A `pick` of which `ways.every_way` takes each option in turn, but not in every combination."""
        return self.pick(options)

    def chance(self, probability: float) -> bool:
        return self._next() >= _RANGE * (1 - probability)

    def subset(self, options: Sequence[T], probability: float = 0.5) -> tuple[T, ...]:
        return tuple([option for option in options if self.chance(probability)])

    def shuffled(self, items: Sequence[T]) -> list[T]:
        return sorted(items, key=lambda _: self._next()) if len(items) > 1 else list(items)

    def keeps(self) -> bool:
        """True, unless the case is to be simple. It guards what a case could do without."""
        return not self._simplest

    def repeat(self, count: int, make: Callable[[], T], least: int = 1) -> list[T]:
        """`count` things, of which shrinking can delete any, down to `least`."""
        return [each for kept, each in self.marked(count, make, least) if kept]

    def marked(self, count: int, make: Callable[[], T], least: int = 1) -> list[tuple[bool, T]]:
        """Like `repeat`, but a deleted one may stay, marked False, so that those after it need not move."""
        return [(True, make()) for _ in range(min(count, least) if self._simplest else count)]

    def group(self, make: Callable[..., T], *args: Any, **kwargs: Any) -> T:
        """Calls `make`, whose decisions shrinking can turn into the simplest ones all at once."""
        return make(*args, **kwargs)


def _numbers(block: bytes) -> Iterator[tuple[int, ...]]:
    yield _BLOCK.unpack(block)
    source = random.Random(block)
    while True:
        yield _BLOCK.unpack(source.randbytes(_BLOCK.size))


def grouped(function: Callable[P, T]) -> Callable[P, T]:
    """Makes each call a `group` of the function's positional argument `choose`."""
    position = function.__code__.co_varnames.index("choose")
    call: Callable[..., T] = function

    @wraps(function)
    def run(*args: Any, **kwargs: Any) -> T:
        choose: Choices = args[position]
        return choose.group(call, *args, **kwargs) if choose.drawn else call(*args, **kwargs)

    return run


def generated(generator: Callable[[Choices], T], shrinks: bool = True) -> "SearchStrategy[T]":
    """The generator as a Hypothesis strategy."""
    # Hypothesis is slow to import, and sweeps and triage do without it.
    from cts.strategies.drawn import Generated

    return Generated(generator, shrinks=shrinks)

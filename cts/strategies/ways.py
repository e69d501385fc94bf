"""Goes through every way of breaking a rule, so that none is left to the seed."""

import random
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from cts.strategies.choices import Choices

T = TypeVar("T")


class _Ways(Choices):
    """Counts through the combinations of `way`, deals out the options of `turn`, and draws the rest."""

    def __init__(self, seed: int | str) -> None:
        super().__init__(random.Random(seed).randbytes(len(Choices.SIMPLEST)))
        # For each `way` of the latest case, the option that it took and how many there were.
        self._taken: list[tuple[int, int]] = []
        self._depth = 0
        self._left: dict[tuple[Any, ...], list[Any]] = {}
        self._dealt: set[tuple[Any, ...]] = set()

    def way(self, options: Sequence[T]) -> T:
        index = min(self._taken[self._depth][0], len(options) - 1) if self._depth < len(self._taken) else 0
        self._taken[self._depth : self._depth + 1] = [(index, len(options))]
        self._depth += 1
        return options[index]

    def turn(self, options: Sequence[T]) -> T:
        key = tuple(options)
        left: list[T] = self._left.get(key) or self.shuffled(options)
        self._left[key] = left[1:]
        if len(left) == 1:
            self._dealt.add(key)
        return left[0]

    def advance(self) -> bool:
        """Prepares the next combination. False if that is the first one again."""
        del self._taken[self._depth :]
        self._depth = 0
        while self._taken:
            index, count = self._taken.pop()
            if index + 1 < count:
                self._taken.append((index + 1, count))
                return True
        return False

    @property
    def dealt_all(self) -> bool:
        return len(self._dealt) == len(self._left)


def every_way(generator: Callable[[Choices], T], seed: int | str) -> Iterator[T]:
    """Each combination of the generator's `way` decisions, and each option of every `turn`, at least once.

    Which of those decisions it makes may depend on earlier ones of `way`, but not on any that is drawn.
    """
    choose, counted = _Ways(seed), False
    while not (counted and choose.dealt_all):
        yield generator(choose)
        counted |= not choose.advance()

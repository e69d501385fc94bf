"""Generators under Hypothesis. Only this module knows how Hypothesis records and shrinks its draws."""

import random
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any, TypeVar
from zlib import crc32

from hypothesis import event
from hypothesis.internal.conjecture.data import ConjectureData
from hypothesis.statistics import collector
from hypothesis.strategies import SearchStrategy

from cts.case.coverage import features_of
from cts.case.program import Case
from cts.strategies.choices import Choices

T = TypeVar("T")

# How often a group is drawn in full or an element is kept, and how often a list goes on towards its length.
_KEEP, _FOLLOWS = 0.985, 0.995
# An example may take 8 KiB of draws. Lists end early rather than overrun that.
_LONGEST_LIST, _LONGEST_INNER_LIST, _MOST_DRAWS = 64, 4, 2000
_ELEMENTS_WITH_SPANS = 3
# Hypothesis seldom draws a number below this from a wide range.
_SMALL = 128


class DrawnChoices(Choices):
    """One typed draw for each decision. What only helps shrinking takes half the time, and is optional."""

    drawn = True

    def __init__(self, data: ConjectureData, shrinks: bool = True) -> None:
        self._data, self._draws, self._longest = data, 0, _LONGEST_LIST
        # Inside a group that is left at its simplest, where nothing is drawn.
        self._simplest = False
        self._has_spans, self._keep = shrinks, _KEEP if shrinks else 1

    def draw(self, strategy: SearchStrategy[T]) -> T:
        return self._data.draw(strategy)

    def between(self, low: int, high: int) -> int:
        if self._simplest or high <= low:
            return low
        self._draws += 1
        # Hypothesis mixes in the constants of whichever modules are loaded, so that a seed would give other
        # cases in a worker than in a single process. Our few negative ones are in modules that always are.
        return -self._data.draw_integer(-high, -low)

    def below(self, bound: int) -> int:
        return self.between(0, bound - 1)

    def magnitude(self, low: int, high: int) -> int:
        """One plain integer, so that it shrinks to a boundary, and keeps its low bits where they matter."""
        return self.between(low, min(high, max(_SMALL, 2 * low)) if self.chance(0.25) else high)

    def pick(self, options: Sequence[T]) -> T:
        return options[self.below(len(options))]

    def chance(self, probability: float) -> bool:
        if self._simplest or not 0 < probability < 1:
            return probability >= 1
        self._draws += 1
        return self._data.draw_boolean(probability)

    def shuffled(self, items: Sequence[T]) -> list[T]:
        """One draw for any number of items, so that deleting one of them moves no later draw."""
        result = list(items)
        if order := self.below(1 << 16):
            random.Random(order).shuffle(result)
        return result

    def keeps(self) -> bool:
        return self._span("keeps", self.chance, self._keep)

    def marked(self, count: int, make: Callable[[], T], least: int = 1) -> list[tuple[bool, T]]:
        """One draw says that another element follows, as in `st.lists`, and one that it is kept."""
        made: list[tuple[bool, T]] = []
        most, self._longest = self._longest, _LONGEST_INNER_LIST

        def another() -> bool:
            full = len(made) >= min(count, most) or self._draws > _MOST_DRAWS
            if follows := self._data.draw_boolean(_FOLLOWS, forced=False if full else None):
                made.append(self._span("element", element))
            return follows

        def element() -> tuple[bool, T]:
            # Hypothesis works backwards, and would simplify each part of an element before the whole.
            outer = self._has_spans
            self._has_spans &= sum(kept for kept, _ in made) < _ELEMENTS_WITH_SPANS
            try:
                return self.keeps(), self.group(make)
            finally:
                self._has_spans = outer

        while not self._simplest and self._span(_name(make) + "[]", another):
            pass
        self._longest = most
        missing = min(least, count) - sum(kept for kept, _ in made)
        return made + [(True, self._simply(make)) for _ in range(missing)]

    def group(self, make: Callable[..., T], *args: Any, **kwargs: Any) -> T:
        """The simplest takes a single draw, since Hypothesis shrinks towards fewer draws."""
        if self._keep == 1:
            return make(*args, **kwargs)
        call = partial(make, *args, **kwargs)
        return self._span(_name(make), lambda: call() if self.chance(_KEEP) else self._simply(call))

    def _simply(self, make: Callable[[], T]) -> T:
        outer, self._simplest = self._simplest, True
        try:
            return make()
        finally:
            self._simplest = outer

    def _span(self, name: str, make: Callable[..., T], *args: Any) -> T:
        """Hypothesis simplifies, reorders and copies a span as a whole."""
        if self._simplest or not self._has_spans:
            return make(*args)
        self._data.start_span(_label(name))
        try:
            return make(*args)
        finally:
            self._data.stop_span()


def _name(function: Any) -> str:
    return str(getattr(function, "func", function).__qualname__)


@lru_cache(maxsize=1024)
def _label(name: str) -> int:
    return crc32(name.encode())


class Generated(SearchStrategy[T]):
    def __init__(
        self,
        generator: Callable[[DrawnChoices], T],
        name: Callable[[], str] = lambda: "generated(...)",
        shrinks: bool = True,
    ) -> None:
        super().__init__()
        self._generator, self._name, self._shrinks = generator, name, shrinks

    def __repr__(self) -> str:
        return self._name()

    def do_draw(self, data: ConjectureData) -> T:
        result = self._generator(DrawnChoices(data, self._shrinks))
        if collector.value is not None:
            # A rule's test draws a case together with its control.
            case = result[0] if isinstance(result, tuple) and result else result
            # A user's generator may make a malformed case, which has no features.
            with suppress(LookupError, ValueError, StopIteration):
                for each in features_of(case) if isinstance(case, Case) else ():
                    event(each)
        return result

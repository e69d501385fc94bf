"""The cases of a search: some drawn by Hypothesis, and the bulk from a seed, by the same generator."""

from collections.abc import Callable, Iterator
from math import ceil
from typing import TypeVar

from hypothesis import HealthCheck, Phase, Verbosity, given, seed, settings
from hypothesis.strategies import SearchStrategy

from cts.strategies.choices import Choices, generated

T = TypeVar("T")


def search(
    generator: Callable[[Choices], T], key: str, wanted: int, share: float, simplest: bool = True
) -> Iterator[T]:
    """That many results, of which Hypothesis draws the first `share`. The same key gives the same ones.

    Hypothesis always begins with the `simplest`, which only one round of a search needs.
    """
    skipped = int(not simplest)
    count = ceil(wanted * share)
    drawn = examples(generated(generator, shrinks=False), key, count + skipped)[skipped:] if count else []
    yield from drawn
    choose = Choices.seeded(key)
    for _ in range(wanted - len(drawn)):
        yield generator(choose)


def examples(strategy: SearchStrategy[T], key: str, wanted: int) -> list[T]:
    """Up to `wanted` distinct values, from the simplest on. The same key gives the same ones.

    Nothing fails here: cases run in batches, and a failing one goes to the reducer, which also serves
    sweeps and lets the search go on past a bug.
    """
    found: dict[T, None] = {}

    # Every setting is spelled out, because Hypothesis changes its defaults when CI is set.
    @seed(key)
    @settings(
        max_examples=wanted,
        database=None,
        deadline=None,
        derandomize=False,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )
    @given(strategy)
    def collect(value: T) -> None:
        found[value] = None

    collect()
    return list(found)

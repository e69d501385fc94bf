"""Runs a generator under Hypothesis."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from hypothesis import HealthCheck, Phase, Verbosity, given, seed, settings

from cts.strategies.choices import Choices, generated

T = TypeVar("T")

# Hypothesis remembers every example of a run, so a long search is many short runs.
_EXAMPLES_PER_RUN = 40
_PER_EXAMPLE = 20


def search(generator: Callable[[Choices], T], key: str, wanted: int) -> list[T]:
    """Up to `wanted` distinct results. The same key gives the same ones.

    An example holds several, since it costs far more than a case does. Nothing fails here: cases run
    in batches, and a failing one goes to the reducer, which also serves sweeps and lets the search go
    on past a bug.
    """
    found: dict[T, None] = {}

    def several(choose: Choices) -> list[T]:
        return [generator(choose) for _ in range(min(wanted, _PER_EXAMPLE))]

    # Every setting is spelled out, because Hypothesis changes its defaults when CI is set.
    @seed(key)
    @settings(
        max_examples=_EXAMPLES_PER_RUN,
        database=None,
        deadline=None,
        derandomize=False,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )
    @given(generated(several))
    def collect(made: list[T]) -> None:
        found.update(dict.fromkeys(made))
        if len(found) >= wanted:
            raise _Enough

    with suppress(_Enough):
        collect()
    return list(found)[:wanted]


class _Enough(BaseException):
    """Ends a run early. Hypothesis would take an ordinary exception for a failure, and replay it."""

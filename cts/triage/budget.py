"""How much time a driver's failures may cost."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

DEFAULT_SECONDS = 20.0
# Of the time spent on testing. Two budgets at this rate keep a failing run within three times a clean one.
_SHARE = 0.5


class Budget:
    """`seconds` is the most that one finding gets, and also what one of a few workers starts with."""

    def __init__(self, seconds: float = DEFAULT_SECONDS, workers: int = 1) -> None:
        # A run with many workers is short, so each starts with less.
        self.each, self.left = seconds, seconds * min(max(2 / workers, 0.25), 1)

    def earn(self, seconds_of_testing: float) -> None:
        self.left += seconds_of_testing * _SHARE

    @contextmanager
    def spend(self, run_ends: float | None = None) -> Iterator[float]:
        """Gives one finding its deadline, by time.monotonic, and is charged the time that it takes."""
        started = time.monotonic()
        deadline = started + min(self.each, self.left)
        try:
            yield deadline if run_ends is None else min(deadline, run_ends)
        finally:
            self.left -= time.monotonic() - started

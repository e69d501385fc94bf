"""In which order tests run, in which shard, and for how long."""

import heapq
import time
from collections.abc import Sequence
from itertools import accumulate

import pytest

from cts.reporting.results import Shard

DEFAULT_WEIGHT = 0.3
_LEAST_WEIGHT = 0.001


def weight(item: pytest.Item) -> float:
    marker = item.get_closest_marker("weight")
    return max(float([*marker.args, *marker.kwargs.values()][0]), _LEAST_WEIGHT) if marker else DEFAULT_WEIGHT


def is_search(item: pytest.Item) -> bool:
    """A test that calls device.search itself needs no marker."""
    calls = isinstance(item, pytest.Function) and "search" in item.function.__code__.co_names
    return calls or item.get_closest_marker("search") is not None


def ordered(items: Sequence[pytest.Item], timed: bool) -> list[pytest.Item]:
    """Heavy tests start early, so that no worker is left with a long one at the end.

    Under a time budget the searches come last, since only they can use the time that others leave.
    """
    return sorted(
        items,
        key=lambda item: (not item.get_closest_marker("first"), timed and is_search(item), -weight(item)),
    )


def share(weights: dict[str, float], shard: Shard) -> set[str]:
    """The shard's IDs. Each test in turn, heaviest first, goes to the shard that has least so far."""
    loads = [(0.0, index) for index in range(1, shard.count + 1)]
    ours = set()
    for name in sorted(weights, key=lambda name: (-weights[name], name)):
        load, index = loads[0]
        heapq.heapreplace(loads, (load + weights[name], index))
        if index == shard.index:
            ours.add(name)
    return ours


class TimeBudget:
    """Gives each test its share of the time that is left when it starts.

    Workers take tests in order, so those from this one on are the ones that have yet to run.
    """

    def __init__(self, items: Sequence[pytest.Item], ends: float, workers: int) -> None:
        self._ends, self._workers = ends, workers
        backwards = items[::-1]
        self._weight_left = dict(zip(backwards, accumulate(map(weight, backwards)), strict=True))

    def deadline(self, item: pytest.Item, following: pytest.Item | None) -> float:
        """`following` is already this worker's, so it needs a share of this worker's time."""
        now, own = time.monotonic(), weight(item)
        for_worker = (
            max(self._weight_left[item] / self._workers, own + weight(following)) if following else own
        )
        return now + max(self._ends - now, 0) * own / for_worker

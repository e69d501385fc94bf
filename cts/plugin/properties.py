"""Hypothesis in a conformance run: its settings, the seed of a user's own property, and its statistics."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pytest
from hypothesis import Phase, is_hypothesis_test, seed, settings
from hypothesis.statistics import collector, describe_statistics


def load_profile(config: pytest.Config) -> None:
    """A case can take longer than Hypothesis's deadline, as when the driver compiles a shader.

    Where CI is set, Hypothesis would also give every run the same examples, and keep no failure.
    """
    usual, current = settings.get_profile("default"), settings.default
    if current is settings.get_profile("ci") and not config.getoption("--hypothesis-profile", None):
        current = usual
    if current is not None and current.deadline == usual.deadline:
        # Which lines of ours a failure ran says nothing about a driver, and tracing them is slow.
        phases = [each for each in current.phases if each is not Phase.explain or current is not usual]
        settings.register_profile("cts", current, deadline=None, phases=phases)
        settings.load_profile("cts")


@contextmanager
def seeded(item: pytest.Item, key: str) -> Iterator[None]:
    """Gives a property the run's seed, unless it has another, and each driver its own saved failures."""
    function: Any = getattr(item, "function", None)
    if not is_hypothesis_test(function):
        yield
        return
    function.hypothesis.inner_test._hypothesis_internal_add_digest = item.nodeid.encode()
    if getattr(item, "cls", None):
        # Otherwise Hypothesis objects that each driver has another instance of the class.
        item.add_marker(pytest.mark.parametrize((), ()))
    own_seed, own = function._hypothesis_internal_use_seed, function._hypothesis_internal_use_settings
    if own_seed is None and not own.derandomize and item.config.getoption("--hypothesis-seed", None) is None:
        # `seed` would turn the database off.
        seed(key)(function)._hypothesis_internal_use_settings = own
    try:
        yield
    finally:
        function._hypothesis_internal_use_seed = own_seed


@contextmanager
def statistics(item: pytest.Item) -> Iterator[None]:
    """For --hypothesis-show-statistics, which only knows of tests that have @given themselves."""
    if not item.config.getoption("--hypothesis-show-statistics", False):
        yield
        return
    rounds: list[Any] = []
    with collector.with_value(rounds.append):  # type: ignore[arg-type]
        yield
    if phases := [each["generate-phase"] for each in rounds if "generate-phase" in each]:
        whole = phases[0] | {
            "test-cases": [case for each in phases for case in each["test-cases"]],
            "duration-seconds": sum(each["duration-seconds"] for each in phases),
        }
        merged = {
            "nodeid": item.nodeid,
            "generate-phase": whole,
            "stopped-because": "the search had its share",
        }
        vars(item)["hypothesis_statistics"] = describe_statistics(rounds[0] | merged)

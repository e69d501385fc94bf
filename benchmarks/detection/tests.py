"""The suite's tests as pytest collects them, in the order that is likeliest to catch a fault soon."""

import contextlib
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pytest

from cts.cli.invocation import SUITE
from cts.plugin import names, schedule
from cts.strategies.catalogue import IMAGE_TRANSFERS
from cts.suite.device import Device
from cts.suite.layer_device import LayerDevice, SilentDevice
from faults import Fault

# The tests that take anything else replay saved cases or compare drivers, and generate nothing new.
_FIXTURES: dict[str, type[Device]] = {
    "device": Device,
    "layer_device": LayerDevice,
    "silent_device": SilentDevice,
}


_NEED_A_PROGRAM = (
    "sequence",
    "state_in",
    "state_out",
    "order",
    "elision",
    "merging",
    "barrier",
    "submission",
    "reset",
)
# The module of tests that was written for each of these kinds of fault.
_MODULES = {
    **dict.fromkeys(("first_use", "earlier_use", "layout", "frame", "fast_path", "load_store"), "test_uses"),
    **dict.fromkeys(("state_in", "state_out", "query"), "test_draw_state"),
}


@dataclass(frozen=True)
class Test:
    # With the seed, this decides the cases, so they are those of an ordinary run.
    key: str
    function: Callable[..., None]
    parameters: dict[str, Any]
    device: type[Device]
    searches: bool
    weight: float


def collect(driver: str, profile: str = "quick") -> list[Test]:
    found = []

    class Collector:
        def pytest_collection_finish(self, session: pytest.Session) -> None:
            for item in session.items:
                assert isinstance(item, pytest.Function)
                first = item.function.__code__.co_varnames[0]
                if first in _FIXTURES and not item.get_closest_marker("first"):
                    parameters = dict(item.callspec.params)
                    if parameters.pop("cts_driver") == driver:
                        key, searches = names.test_key(item.nodeid, driver), schedule.is_search(item)
                        found.append(
                            Test(
                                key,
                                item.function,
                                parameters,
                                _FIXTURES[first],
                                searches,
                                schedule.weight(item),
                            )
                        )

    with contextlib.redirect_stdout(io.StringIO()) as output:
        options = "--collect-only", "-q", f"--driver={driver}", f"--profile={profile}"
        status = pytest.main([str(SUITE), *options], [Collector()])
    assert status == 0, output.getvalue()
    return found


def _word(command: str) -> str:
    """As test IDs spell the command."""
    if "Begin" in command:
        return "clear_attachments"
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", command.removeprefix("vkCmd").removesuffix("KHR")).lower()


def for_fault(tests: Sequence[Test], fault: Fault, related_only: bool) -> list[Test]:
    """Every test of the fault's half of the suite."""
    naming = re.compile(rf"({'|'.join(map(_word, fault.commands))})(?!2|_to_)")
    of_buffers = not any("Clear" in each or "Begin" in each for each in fault.commands)
    of_transfers = any(_word(each) in IMAGE_TRANSFERS for each in fault.commands)

    def rank(test: Test) -> tuple[int, bool, float]:
        if of_transfers:
            program = any(each in test.key for each in ("copies_blits", "test_draw_state"))
            group = (
                1
                if naming.search(test.key)
                else 4
                if not program
                else 2 * (fault.kind not in _NEED_A_PROGRAM)
            )
        elif _MODULES.get(fault.kind, "no module") in test.function.__module__:
            group = 0
        elif "test_mistake" in test.key:
            group = 0 if "hazard" in fault.name else 2
        elif "sequence" in test.key:
            apt = of_buffers == any(word in test.key for word in ("buffer_commands", "a_shader_sees"))
            group = 3 if not apt else 0 if fault.kind in _NEED_A_PROGRAM else 2
        else:
            group = 1 if naming.search(test.key) else 4
        return group, not test.searches, test.weight

    half = [test for test in tests if (test.device is Device) != (fault.base == "layer")]
    return sorted((test for test in half if not related_only or rank(test)[0] < 3), key=rank)

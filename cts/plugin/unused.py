"""Warns of the options of a run, and the lines of its lists, that its tests give nothing to act on."""

import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import pytest

from cts.case.capabilities import Capabilities
from cts.cli.invocation import SUITE
from cts.errors import did_you_mean, warn
from cts.plugin.run_options import RunOptions
from cts.reference.admission import admit
from cts.reporting.lists import Line, dotted
from cts.reporting.results import DriverRecord
from cts.reporting.terminal import count_of

# Each test, with its ID on each of its drivers.
Tests = Mapping[pytest.Item, Mapping[str, str]]
_MOST_LINES = 10


def check_selection(config: pytest.Config, collected: Collection[pytest.Item]) -> None:
    """A misspelt word selects nothing, which goes unseen beside an `or` or after a `not`."""
    options = config.option
    if options.keyword:
        names = {name.lower() for item in collected for name in item.keywords}
        for word in _words(options.keyword):
            if not any(word.lower() in name for name in names):
                parts = {part for name in names for part in re.split(r"[\[\]-]", name)}
                warn(f"In -k, {word!r} matches no test.{did_you_mean(word, parts, cutoff=0.6)}")
    markers = {re.split(r"[:(]", line)[0] for line in config.getini("markers")}
    for word in _words(options.markexpr):
        if word not in markers and not any(item.get_closest_marker(word) for item in collected):
            warn(f"In -m, {word!r} is not a marker.{did_you_mean(word, markers)}")
    for prefix in options.deselect or ():
        if not any(item.nodeid.startswith(prefix) for item in collected):
            warn(f"--deselect {prefix} names no test.")


def _words(expression: str) -> list[str]:
    words = re.findall(r"[^\s()]+", re.sub(r"\(\s*\w+\s*=[^)]*\)", " ", expression))
    return [word for word in words if word not in ("and", "or", "not")]


def check_options(
    config: pytest.Config, run_options: RunOptions, drivers: Sequence[DriverRecord], running: Tests
) -> None:
    """`running` are the tests that are selected and not on the skip list, in all shards."""
    tested = {name for ids in running.values() for name in ids}
    for driver in drivers:
        if running and driver.requested and driver.name not in tested:
            warn(f"--driver {driver.driver_option} has no effect: no selected test runs on {driver.name}.")
    # A user's own test may assert that an invalid case conforms.
    layered = (
        each.get_closest_marker("validation") or not each.path.is_relative_to(SUITE) for each in running
    )
    if config.option.layer and not any(layered):
        warn("--layer has no effect: no validation test is selected.")
    given = {str(each).partition("=")[0] for each in config.invocation_params.args}
    if "--gpu-workers" in given and all(each.null or each.identity.device_type == "CPU" for each in drivers):
        warn("--gpu-workers has no effect: the run has no GPU.")
    if running and all(item.path.is_relative_to(SUITE) for item in running):
        for theirs, ours in ("--hypothesis-seed", "--seed"), ("--hypothesis-profile", "--profile"):
            if theirs in given:
                warn(f"{theirs} does not choose the suite's cases. Use {ours}.")
    for driver in drivers:
        if run_options.pinned and driver.name in tested and not pinned_tests(running, driver.name):
            warn(
                f"The {count_of(len(run_options.pinned), 'case')} of --pinned did not run on {driver.name}, "
                "because the tests that replay them are not selected. Add `or pinned` to -k."
            )
    if run_options.earlier and run_options.baseline_named and not any(map(_replays, running)):
        warn("The findings of --baseline were not replayed. Add `or pinned` to -k.")


def pinned_tests(tests: Tests, driver: str) -> list[pytest.Item]:
    return [item for item, ids in tests.items() if driver in ids and _replays(item)]


def _replays(item: pytest.Item) -> bool:
    return "pinned_cases" in getattr(item, "fixturenames", ())


def check_pinned(run_options: RunOptions, driver: str, capabilities: Capabilities, running: Tests) -> None:
    validated = any(item.get_closest_marker("validation") for item in pinned_tests(running, driver))
    for name, case in run_options.pinned:
        admission = admit(case, capabilities, run=False)
        if admission.unsupported:
            warn(f"The pinned case {name} cannot run on {driver}: {admission.unsupported}.")
        elif admission.broken and not validated:
            warn(f"The pinned case {name} did not run: it breaks a rule, and no validation test replays it.")


def check_lists(config: pytest.Config, lines: Sequence[Line], collected: Tests) -> None:
    """A line about a test that this run merely leaves out is in order."""
    if not lines:
        return
    names = {dotted(test_id) for ids in collected.values() for test_id in ids.values()}
    # The null driver is in a run only if its tests may be selected.
    names |= {f"{name.removesuffix(driver)}null" for name, driver in _validation_names(collected)}
    unread = tuple(f"{dotted(path.name)}." for path in _unread_files(config, collected))
    idle = [
        line
        for line in lines
        if not (any(map(re.compile(line.text).search, names)) if line.is_pattern else line.text in names)
        and not line.text.lstrip("^").replace("\\", "").startswith(unread)
    ]
    for line in idle[:_MOST_LINES]:
        name = dotted(line.text) if "::" in line.text else line.text
        verb = "matches" if line.is_pattern else "names"
        warn(f"{line.place}: {line.text[:200]!r} {verb} no test.{did_you_mean(name, names)}")
    if rest := idle[_MOST_LINES:]:
        warn(f"{rest[0].place}: from here on, {count_of(len(rest), 'more line')} of the lists fit no test.")


def _validation_names(tests: Tests) -> list[tuple[str, str]]:
    return [
        (dotted(test_id), driver)
        for item, ids in tests.items()
        for driver, test_id in ids.items()
        if item.get_closest_marker("validation")
    ]


def _unread_files(config: pytest.Config, collected: Tests) -> list[Path]:
    """The suite's files of which pytest was asked for no test, or for single ones."""
    partly = {Path(each.partition("::")[0]).name for each in config.args if "::" in each}
    whole = {item.path for item in collected if item.path.name not in partly}
    return [path for path in SUITE.glob("test_*.py") if path not in whole]

"""Runs a faulty driver or layer on the tests that reach its faults, and stores that as any run is stored."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from unittest.mock import patch

from msgspec.structs import replace

import faults
from benchmarks.detection.survey import Reached
from benchmarks.detection.tests import Test, collect, for_fault
from cts.case.program import Case
from cts.drivers.discovery import Target, find_targets
from cts.drivers.layers import resolve_layer
from cts.drivers.sources import resolve
from cts.reporting.results import DriverRecord, Results, TestRecord
from cts.reporting.storage import save_results
from cts.reporting.tally import Entry, Tally
from cts.suite.device import Device
from cts.suite.session import DriverSession, Effort, RunLimits
from cts.triage.budget import Budget
from cts.triage.investigate import Investigator
from cts.verdict.finding import Reproduction
from cts.verdict.known_files import known_issues, load_known_issues

_LAYER, _UNDER_THE_LAYER = "chromium", "swiftshader"
# So that the figures do not depend on how busy the machine is.
_LIMITS = RunLimits(reducing=600)
_shipped, _collected = cache(known_issues), cache(collect)


@cache
def _target(base: str) -> Target:
    return find_targets([base])[0][0]


@cache
def clean(base: str) -> DriverSession:
    return DriverSession(_target(base), None, _shipped())


def faulty(folder: Path, chosen: Sequence[faults.Fault]) -> DriverSession:
    """The faults have one base."""
    base, names = chosen[0].base, [each.name for each in chosen]
    issues = _shipped()
    if base == "layer":
        layer = resolve_layer(
            str(faults.layer(folder / "faulty", Path(resolve_layer(_LAYER).manifest), *names))
        )
        return DriverSession(_target(_UNDER_THE_LAYER), layer, issues, limits=_LIMITS)
    source = resolve(str(faults.driver(folder / "faulty", Path(_target(base).source.manifest or ""), *names)))
    return DriverSession(
        replace(_target(base), name=source.name, source=source), None, issues, limits=_LIMITS
    )


def with_entries(session: DriverSession, known: Path) -> DriverSession:
    """It goes on with the other's process."""
    issues = [*session.issues, *load_known_issues(known)]
    made = DriverSession(session.target, session.layer, issues, limits=_LIMITS)
    made.output = session.output
    return made


def tests_of(cases: Sequence[Reached]) -> list[Test]:
    """The suite's tests, with only these of their cases."""

    def check(device: Device, cases: list[Case]) -> None:
        device.sweep(lambda *_: cases)

    by_test = defaultdict(list)
    for each in cases:
        by_test[each.test].append(each.case)
    return [Test(key, check, {"cases": own}, Device, False, 0) for key, own in sorted(by_test.items())]


def layer_tests(fault: faults.Fault) -> list[Test]:
    return [
        each for each in for_fault(_collected(_UNDER_THE_LAYER), fault, True) if "sequence" not in each.key
    ]


def run(session: DriverSession, tests: Sequence[Test], folder: Path) -> Results:
    target, layer = session.target, session.layer
    record = DriverRecord(
        name=target.name,
        identity=target.identity,
        driver_option=target.name if layer else target.source.manifest or "",
        layer_option=layer.manifest if layer else None,
    )
    session.failing = Budget(_LIMITS.reducing)
    tally = Tally(Results(seed=0, profile="quick", complete=True, drivers=[record]))
    # Repeating a finding in a fresh process would take most of the time, and every fault is reliable.
    with patch.object(Investigator, "reproduce", return_value=Reproduction("reliable", 1, 1)):
        for test in tests:
            device = test.device(session, Effort(), test.key)
            test.function(device, **test.parameters)
            outcome = device.finish()
            ids = sorted({each.id for each in outcome.findings})
            done = TestRecord(
                id=test.key, driver=target.name, status=outcome.status, findings=ids, errors=outcome.errors
            )
            tally.add(Entry(done, outcome, replace(record, layer=device.capabilities.layer)))
    tally.save_cases(folder)
    save_results(results := tally.results(), folder)
    return results

"""Shows that each rule which counts as reported can fail: `python -m benchmarks.silencing`.

The layer is made to leave out one ID after another. Each time, a test of that rule must fail in a way that no
known issue excuses. It exits 1 if some rule's silence goes unnoticed.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

import faults
from cts.drivers.discovery import discover
from cts.drivers.layers import resolve_layer
from cts.drivers.sources import resolve
from cts.strategies.invalid import UNCOUNTED, VIOLATIONS
from cts.strategies.violation import Violation
from cts.suite.layer_device import LayerDevice, checker_of
from cts.suite.session import DriverSession, Effort, RunLimits
from cts.verdict.known_files import known_issues
from cts.verdict.layer import LayerChecker
from cts.verdict.layer_ids import ids_of

TESTS = VIOLATIONS | UNCOUNTED


def trials(driver: str, layer: str, names: Sequence[str], seed: int = 0) -> Iterator[tuple[str, bool]]:
    """Each of these tests in which the real layer reports the rule, and whether it fails without that."""
    with tempfile.TemporaryDirectory() as scratch:
        manifest = faults.layer(Path(scratch), Path(resolve_layer(layer).manifest), "silence=")
        target, limits = discover(resolve(driver)).targets[0], RunLimits(reducing=0)
        session = DriverSession(target, resolve_layer(str(manifest)), known_issues(), limits=limits)
        with closing(session):
            for name in names:
                faults.silence(Path(scratch))
                if _run(session, name, TESTS[name], seed)[0]:
                    faults.silence(Path(scratch), *ids_of(TESTS[name].vuid))
                    yield name, _run(session, name, TESTS[name], seed)[1]


def _run(session: DriverSession, name: str, violation: Violation, seed: int) -> tuple[bool, bool]:
    """Whether the rule was reported at all, and whether a new finding says that it was missed."""
    checker_of(session, LayerChecker).always_hidden.clear()
    device = LayerDevice(session, Effort(seed=seed), name)
    device.commit(violation)
    new = [each for each in device.finish().findings if not each.known and each.severity == "fail"]
    missed = any((each.kind, each.vuid) == ("missed_error", violation.vuid) for each in new)
    return device.reported > 0, missed


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.silencing", description=__doc__)
    parser.add_argument("--driver", action="append", help="default: null")
    parser.add_argument("--layer", default="chromium")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("-k", default="", help="only the tests with this in their name")
    options, survivors = parser.parse_args(), 0
    names = [name for name in TESTS if options.k in name]
    for driver in options.driver or ["null"]:
        results = dict(trials(driver, options.layer, names, options.seed))
        for name in (name for name, caught in results.items() if not caught):
            print(f"{driver}: silence goes unnoticed in {name}")
            survivors += 1
        for kind, tests in ("counted rules", VIOLATIONS), ("mistakes around a command", UNCOUNTED):
            own = [caught for name, caught in results.items() if name in tests]
            print(f"{driver}: {sum(own)} of {len(own)} tests of {kind} fail when their ID is silenced")
    return int(survivors > 0)


if __name__ == "__main__":
    sys.exit(main())

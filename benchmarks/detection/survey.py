"""Finds which cases of a profile reach which fault, in one dry run with every fault switched on."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

import msgspec

import faults
from benchmarks.detection.tests import collect, for_fault
from cts.case.observation import Fatal
from cts.case.program import Case
from cts.drivers.discovery import find_targets
from cts.drivers.sources import resolve
from cts.suite.session import DriverSession, Effort, Profile
from cts.verdict.checker import Checker, Verdict
from cts.verdict.known_files import known_issues


class Reached(msgspec.Struct, frozen=True):
    test: str
    case: Case
    faults: frozenset[str]
    # Among the test's cases, from 1.
    number: int = 1


class _Surveyor(Checker):
    """Runs each case alone, to read which faults it reaches, and compares nothing."""

    log: Path
    # For each case that has run.
    seen: list[tuple[Case, frozenset[str]]]

    def check_all(self, cases: Sequence[Case]) -> Iterator[tuple[Case, Verdict]]:
        for case in cases:
            if lack := self.admit(case):
                yield case, lack
                continue
            self.log.write_text("")
            reply = self.process.observe([case], self.mode)
            self.seen.append((case, frozenset(self.log.read_text().split())))
            yield case, self._verdict(case, reply) if isinstance(reply, Fatal) else []


def survey(
    base: str, chosen: Sequence[faults.Fault], seed: int, related_only: bool, profile: Profile = "quick"
) -> list[Reached]:
    """`related_only` leaves out the tests that name none of the faults' commands and are not sequences."""
    everything = collect(base, profile)
    tests = {test.key: test for fault in chosen for test in for_fault(everything, fault, related_only)}
    found = []
    with tempfile.TemporaryDirectory() as scratch:
        log, real = Path(scratch, "fired"), Path(resolve(base).manifest or "")
        switches = "dry_run", f"fired={log}", *(fault.name for fault in chosen)
        [target], _ = find_targets([str(faults.driver(Path(scratch), real, *switches))])
        with closing(DriverSession(target, None, known_issues())) as session:
            surveyor = session.output = _Surveyor(target.name, session.process())
            for key, test in sorted(tests.items()):
                surveyor.log, surveyor.seen = log, []
                device = test.device(session, Effort(profile, seed), key)
                test.function(device, **test.parameters)
                device.flush()
                found += [Reached(key, *each, at) for at, each in enumerate(surveyor.seen, 1) if each[1]]
    return found

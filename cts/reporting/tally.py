"""Adds up what tests did into a run's results. The order in which they arrive makes no difference."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import asdict, replace

from cts.case import files
from cts.reporting.bugs import with_bugs
from cts.reporting.results import (
    DriverRecord,
    FindingRecord,
    FormatRecord,
    KnownIssueRecord,
    Results,
    TestRecord,
    VuidRecord,
    VuidStatus,
)
from cts.spec.vuids import CORE, SIBLINGS
from cts.text import write_file
from cts.verdict.finding import Finding, merge
from cts.verdict.outcome import Note, Outcome, VuidResult

_VUID_RANKS: dict[VuidStatus, int] = {"missed": 0, "reported": 1, "unreachable": 2}
_UNTRIED = "No test of this run tried to break it."


class Entry(msgspec.Struct, frozen=True):
    """One test on one driver, as it travels from a worker and as the journal keeps it."""

    test: TestRecord
    outcome: Outcome
    # As far as the worker knew it. The layer is known only once a validation test has run.
    driver: DriverRecord | None = None


def case_name(finding_id: str) -> str:
    return f"cases/{_plain(finding_id)}.json"


def _picture_names(finding: Finding) -> dict[str, str]:
    return {name: f"pictures/{_plain(finding.id)}-{_plain(name)}.png" for name in finding.pictures}


def _failures_name(finding: Finding) -> str | None:
    return f"failures/{_plain(finding.id)}.jsonl" if finding.failures else None


def _plain(name: str) -> str:
    """A merged run's IDs come from files, and must not lead anywhere as paths."""
    return re.sub(r"[^A-Za-z0-9_-]", "_", name)


class Tally:
    """`head` is the run without its tests, and with every known issue that it may meet."""

    def __init__(self, head: Results) -> None:
        self.head = head
        self.drivers = {driver.name: driver for driver in head.drivers}
        self.tests: dict[str, TestRecord] = {}
        self.findings: dict[str, Finding] = {}
        self._unsaved: set[str] = set()
        self._vuids: dict[str, dict[str, VuidResult]] = defaultdict(dict)
        self._formats = Counter[tuple[str, str]]()
        self._notes: dict[bytes, Note] = {}
        self._coverage: dict[str, Counter[str]] = defaultdict(Counter)

    def add(self, entry: Entry) -> None:
        test, outcome = entry.test, entry.outcome
        self.tests[test.id] = test
        if entry.driver:
            self.add_driver(entry.driver)
        for finding in outcome.findings:
            self.add_finding(finding)
        for result in outcome.vuids:
            self.add_vuid(test.driver, result)
        self.add_notes(outcome.notes)
        self.add_formats(test.driver, outcome.formats)
        self.add_coverage(outcome.coverage)

    def add_driver(self, driver: DriverRecord) -> None:
        if driver.layer or driver.name not in self.drivers:
            self.drivers[driver.name] = driver

    def add_finding(self, finding: Finding) -> None:
        earlier = self.findings.get(finding.id)
        if earlier:
            # merge() keeps the first of two equally good cases.
            finding = merge(*sorted((earlier, finding), key=_content))
        if not earlier or (earlier.case, earlier.pictures) != (finding.case, finding.pictures):
            self._unsaved.add(finding.id)
        self.findings[finding.id] = finding

    def add_vuid(self, driver: str, result: VuidResult) -> None:
        by_driver = self._vuids[result.vuid]
        by_driver[driver] = min(by_driver.get(driver, result), result, key=_rank)

    def add_formats(self, driver: str, cases: Mapping[str, int]) -> None:
        self._formats.update({(name, driver): count for name, count in cases.items()})

    def add_notes(self, notes: Iterable[Note]) -> None:
        self._notes |= {msgspec.json.encode(note, order="sorted"): note for note in notes}

    def add_coverage(self, coverage: Mapping[str, Mapping[str, int]]) -> None:
        for command, counts in coverage.items():
            self._coverage[command].update(counts)

    def save_cases(self, folder: Path, final: bool = True) -> None:
        """Writes those that are new or have become smaller, with their pictures. The unreduced ones wait."""
        for finding in self.findings.values() if final else ():
            if lines := _failures_name(finding):
                write_file(folder / lines, "".join(f"{each}\n" for each in finding.failures).encode())
        for name in sorted(self._unsaved):
            finding = self.findings[name]
            files.save(finding.case, folder / case_name(name))
            for kind, path in _picture_names(finding).items():
                write_file(folder / path, finding.pictures[kind])
            self._unsaved.remove(name)

    def results(self) -> Results:
        tests = sorted(self.tests.values(), key=lambda test: test.id)
        return replace(
            self.head,
            drivers=sorted(self.drivers.values(), key=lambda driver: (driver.null, driver.name)),
            tests=tests,
            findings=with_bugs(self._finding_records(tests)),
            vuids=self._vuid_records(),
            formats=self._format_records(),
            known_issues=self._issues_met(),
            notes=[note for _, note in sorted(self._notes.items())],
            coverage={name: dict(sorted(counts.items())) for name, counts in sorted(self._coverage.items())},
        )

    def _finding_records(self, tests: list[TestRecord]) -> list[FindingRecord]:
        showing, ran, by_cause = defaultdict(list), defaultdict(set), defaultdict(set)
        for test in tests:
            # A simulated GPU compares nothing, so it neither shows a cause nor lacks it.
            if test.cases and not (test.driver in self.drivers and self.drivers[test.driver].simulated):
                ran[test.key].add(test.driver)
            for name in test.findings:
                showing[name].append(test)
        for finding in self.findings.values():
            if not finding.layer:
                by_cause[finding.cause].add(finding.driver)

        records = []
        for finding in self.findings.values():
            able = {
                driver
                for test in showing[finding.id]
                for driver in ran[test.key]
                if not finding.formats or any(self._formats[name, driver] for name in finding.formats)
            }
            paths: dict[str, Any] = {
                "case": case_name(finding.id),
                "pictures": _picture_names(finding),
                "failures": _failures_name(finding),
            }
            records.append(
                FindingRecord(
                    **asdict(finding) | paths,
                    tests=[test.id for test in showing[finding.id]],
                    drivers=sorted({finding.driver, *(test.driver for test in showing[finding.id])}),
                    on_every_driver=not finding.layer and len(able) > 1 and able <= by_cause[finding.cause],
                )
            )
        return sorted(records, key=lambda each: (bool(each.known), each.severity, each.command, each.id))

    def _vuid_records(self) -> list[VuidRecord]:
        if not any(test.marker == "validation" for test in self.tests.values()):
            return []
        records = []
        for vuid in dict.fromkeys((*CORE, *SIBLINGS, *sorted(self._vuids))):
            tried = sorted(self._vuids.get(vuid, {}).items())
            driver, best = min(
                tried,
                key=lambda pair: _rank(pair[1]),
                default=(None, VuidResult(vuid, "unreachable", _UNTRIED)),
            )
            statuses = {name: result.status for name, result in tried}
            records.append(
                VuidRecord(
                    vuid=vuid, driver=driver, status=best.status, reason=best.reason, by_driver=statuses
                )
            )
        return records

    def _format_records(self) -> list[FormatRecord]:
        against = defaultdict(list)
        for finding in self.findings.values():
            for name in () if finding.layer else finding.formats:
                against[name, finding.driver].append(finding)
        return [
            FormatRecord(
                format=name,
                driver=driver,
                status=Outcome(cases=1, findings=against[name, driver]).status,
                cases=self._formats[name, driver],
                findings=sorted(finding.id for finding in against[name, driver]),
            )
            for name, driver in sorted({*self._formats, *against})
        ]

    def _issues_met(self) -> list[KnownIssueRecord]:
        met = {finding.known for finding in self.findings.values()}
        met.update(name for test in self.tests.values() for name in test.fixed)
        return sorted(
            (issue for issue in self.head.known_issues if issue.id in met), key=lambda each: each.id
        )


def _rank(result: VuidResult) -> tuple[int, bool, str]:
    return _VUID_RANKS[result.status], not result.reason, result.reason or ""


def _content(finding: Finding) -> tuple[bool, bytes]:
    return not finding.pictures, msgspec.json.encode(replace(finding, formats=(), occurrences=0, failures=()))

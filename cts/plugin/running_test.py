"""One running test: the devices that it was given, and what their outcomes mean to pytest."""

import re
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pytest

from cts.case.coverage import Coverage
from cts.errors import UserError
from cts.reporting.lists import GREEN, Lists
from cts.reporting.results import FAILING, DriverRecord, TestRecord
from cts.reporting.tally import Entry
from cts.reporting.terminal import clean
from cts.suite.assertion import NonConformance
from cts.suite.device import Device
from cts.suite.session import DriverSession, Effort
from cts.triage.recheck import still_shows
from cts.verdict.finding import Finding
from cts.verdict.outcome import Outcome

_NO_CASE = "the test has no case for this device"


@dataclass
class RunningTest:
    # The test's ID on each of its drivers.
    ids: dict[str, str]
    key: str
    marker: Literal["output", "validation"]
    pinned: bool
    effort: Effort
    coverage: Coverage
    # Whether the worker ends after this test.
    last: bool

    def __post_init__(self) -> None:
        self.outcomes = {name: Outcome() for name in self.ids}
        self.skipped: set[str] = set()
        # The baseline's findings, if the test was given their cases.
        self.earlier: list[Finding] = []
        self._replayed: dict[str, dict[str, bool]] = {}
        self._devices: list[Device] = []

    def device(self, kind: type[Device], session: DriverSession) -> Device:
        self._devices.append(made := kind(session, self.effort, self.key))
        made.in_run = True
        if self.marker == "output":
            made.coverage = self.coverage
        return made

    def finish(self, raised: BaseException | None = None) -> None:
        for failure in dict.fromkeys(_leaves(raised)):
            if isinstance(failure, NonConformance):
                failure.report()
        for device in self._devices:
            total = self.outcomes[device.session.target.name]
            try:
                total.add(device.finish())
            except Exception as error:
                total.add(device.outcome)
                total.errors.append(_error_text(error))
                # Its process may be in the middle of a request.
                device.session.close()
        for session in {device.session for device in self._devices if self.earlier}:
            self._replayed[session.target.name] = self._settle_earlier(session)

    def _settle_earlier(self, session: DriverSession) -> dict[str, bool]:
        """A missing ID proves nothing: the case may not have run, or may be excused now."""
        name, layer = session.target.name, session.layer if self.marker == "validation" else None
        shown = {finding.id for finding in self.outcomes[name].findings}
        ours = [each for each in self.earlier if each.driver == name and bool(each.layer) == bool(layer)]
        with session.process(layer) as process:
            answers = {each.id: each.id in shown or still_shows(each, process) for each in ours}
        return {finding: shows for finding, shows in answers.items() if shows is not None}

    def note(self, raised: BaseException) -> None:
        """Takes account of what the test or its fixtures raised."""
        found = any(outcome.findings for outcome in self.outcomes.values())
        if found and all(isinstance(each, NonConformance) for each in _leaves(raised)):
            return
        for outcome in self.outcomes.values():
            if isinstance(raised, pytest.skip.Exception):
                outcome.unsupported.setdefault(raised.msg or _NO_CASE, 0)
            elif (text := _error_text(raised)) not in outcome.errors:
                outcome.errors.append(text)

    def entries(self, drivers: Mapping[str, DriverRecord], seconds: float) -> list[Entry]:
        entries = []
        for name, outcome in self.outcomes.items():
            if outcome.status == "unsupported" and not outcome.unsupported:
                outcome.unsupported[_NO_CASE] = 0
            # Cases under the layer are not compared, so they say nothing of a format.
            if self.marker == "validation":
                outcome.formats = {}
            test = TestRecord(
                id=self.ids[name],
                driver=name,
                status=outcome.status,
                cases=outcome.cases,
                commands=outcome.commands,
                seconds=round(seconds / len(self.ids), 3),
                key=self.key,
                marker=self.marker,
                pinned=self.pinned,
                findings=sorted({finding.id for finding in outcome.findings}),
                unsupported=outcome.unsupported,
                errors=outcome.errors,
                fixed=outcome.fixed,
                replayed=self._replayed.get(name, {}),
            )
            entries.append(Entry(test, outcome, drivers[name]))
        return entries


def set_status(report: pytest.TestReport, entries: Sequence[Entry], lists: Lists, raised: object) -> None:
    """Makes the report say what the outcomes do. The controller adds the text of a failure."""
    tests = [entry.test for entry in entries]
    listed = [lists.status(test.id, test.status) for test in tests]
    if not GREEN.issuperset(listed):
        report.outcome, report.longrepr = "failed", report.longrepr if report.failed else "failed"
    elif excused := [name for name, test in zip(listed, tests, strict=True) if test.status in FAILING]:
        report.outcome, report.longrepr, report.wasxfail = "skipped", None, excused[0]
    elif all(entry.test.status == "unsupported" or entry.outcome.unchecked for entry in entries):
        reasons = dict.fromkeys(reason for test in tests for reason in test.unsupported)
        path, line, _ = report.location
        report.outcome, report.longrepr = "skipped", (path, (line or 0) + 1, clean("; ".join(reasons)))
    elif raised and report.when == "call":
        # It skipped the rest after some cases had run.
        report.outcome, report.longrepr = "passed", None


def _leaves(error: BaseException | None) -> list[BaseException | None]:
    """Hypothesis raises a group for several failures, and for one that does not repeat."""
    return (
        [leaf for each in error.exceptions for leaf in _leaves(each)]
        if isinstance(error, BaseExceptionGroup)
        else [error]
    )


def _error_text(error: BaseException) -> str:
    """Anything but a UserError is a bug in the suite, whose report needs the traceback."""
    if isinstance(error, UserError):
        return clean(str(error))
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not any(
            f"/{package}/" in Path(frame.filename).as_posix()
            for package in ("_pytest", "pluggy", "cts/plugin")
        )
    ]
    lines = [*traceback.format_exception_only(error), *traceback.format_list(frames[-8:])]
    return clean(re.sub(r'(?<=File ").*site-packages.', "", "".join(lines).rstrip()))

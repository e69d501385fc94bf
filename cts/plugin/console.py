"""What a run prints: its header, the text of failures, its progress and its summary."""

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path

import pytest

from cts.plugin.run_drivers import RunDrivers
from cts.reporting import terminal
from cts.reporting.journal import Journal
from cts.reporting.results import DriverRecord, Results, UnusableDriver, replay_command
from cts.reporting.tally import Entry, case_name
from cts.verdict.finding import Finding

_PROGRESS_SECONDS = 60.0
_LOUD = ("NO VALIDATION LAYER", "NOTHING WAS TESTED", "INCOMPLETE", "Failures:")
# Tests that pass as far as pytest is concerned, but not cleanly.
_LETTERS = {"known": "k", "warn": "w"}


class Console:
    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._header: list[str] = []
        self._journal: Journal | None = None
        # The first test that showed each finding.
        self._shown: dict[str, str] = {}
        self._unclean: dict[str, str] = {}
        self._last_progress = 0.0
        self.results: Results | None = None
        self.warnings: list[str] = []
        self.views: list[Path] = []
        self.write_error: str | None = None

    def begin(self, head: Results, run_drivers: RunDrivers, journal: Journal | None) -> None:
        self._journal, self.warnings = journal, list(head.warnings)
        settings = [f"profile {head.profile}", f"seed {head.seed}"]
        if head.time_budget:
            settings.append(f"time budget {head.time_budget:g} s")
        if head.shard:
            settings.append(f"shard {head.shard.index}/{head.shard.count}")
        lines = [f"cts {head.cts_version}: {', '.join(settings)}"]
        lines += terminal.driver_lines(
            [member.record for member in run_drivers.members], run_drivers.unusable
        )
        if head.shard and head.profile == "nightly" and self._config.option.seed is None:
            lines.append(f"`cts merge` needs one seed: give the other shards --seed {head.seed}")
        if head.baseline:
            lines.append(f"baseline: {head.baseline}")
        if journal:
            lines.append(f"results: {journal.folder}")
        self._header = [terminal.clean(line) for line in lines]
        if reporter := self._reporter:
            # Tests run by weight rather than file by file.
            reporter.showfspath = False

    def pytest_report_header(self) -> list[str]:
        return self._header

    def introduce(self, drivers: Sequence[DriverRecord], unusable: Sequence[UnusableDriver]) -> None:
        """For drivers that only remote workers have."""
        for line in terminal.driver_lines(drivers, unusable):
            self._write(line)

    def show(self, report: pytest.TestReport, entries: Sequence[Entry], seconds: float) -> None:
        assert self._journal
        if report.failed:
            report.longrepr = "\n\n".join(text for entry in entries for text in self._texts(entry))
        elif unclean := sorted(_LETTERS.keys() & {entry.test.status for entry in entries}):
            self._unclean[report.nodeid] = unclean[0]
        if seconds - self._last_progress >= _PROGRESS_SECONDS:
            self._last_progress, tally = seconds, self._journal.tally
            cases = sum(test.cases for test in tally.tests.values())
            new = sum(not finding.known for finding in tally.findings.values())
            done = f"{len(tally.tests):,} of {tally.head.selection.planned:,} tests"
            self._write(
                f"{timedelta(seconds=int(seconds))}  {done}, "
                f"{terminal.count_of(cases, 'case')}, {terminal.count_of(new, 'new finding')}"
            )

    def _texts(self, entry: Entry) -> list[str]:
        assert self._journal
        test = entry.test
        new = [finding for finding in entry.outcome.findings if not finding.known]
        texts = [self._text(finding, test.id) for finding in sorted(new, key=lambda each: each.severity)]
        texts += [terminal.clean(f"Error on {test.driver}: {error}") for error in test.errors]
        if advice := self._journal.tally.head.lists.outdated(test.id, test.status):
            texts.append(advice)
        return texts

    def _text(self, occurrence: Finding, test_id: str) -> str:
        """The case shown is the one in the file, which is the run's best so far."""
        assert self._journal
        tally = self._journal.tally
        finding = tally.findings[occurrence.id]
        driver = tally.drivers.get(finding.driver)
        subject = terminal.subject_of(finding, driver)
        replay = replay_command(finding, driver, str(self._journal.folder / case_name(finding.id)))
        first = self._shown.setdefault(finding.id, test_id)
        if first == test_id:
            return terminal.finding_text(finding, subject, replay)
        return terminal.clean(
            f"{terminal.headline(finding, subject)}\n  shown    under {first}\n  replay   {replay}"
        )

    @pytest.hookimpl(tryfirst=True)
    def pytest_report_teststatus(self, report: pytest.TestReport) -> pytest.TestShortLogReport | None:
        if report.when == "call" and report.passed and (status := self._unclean.get(report.nodeid)):
            return pytest.TestShortLogReport("passed", _LETTERS[status], (status.upper(), {"yellow": True}))
        return None

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        if not self.results or not self._journal:
            for warning in self.warnings:
                terminalreporter.write_line(terminal.clean(f"Warning: {warning}"), yellow=True)
            return
        terminalreporter.write_sep("=", "conformance summary")
        for line in terminal.summary(self.results, self._journal.folder, self._config.option.verbose > 0):
            loud = line.startswith(_LOUD) or ": BROKEN: " in line
            terminalreporter.write_line(line, red=loud, bold=loud)
        for page in (path for path in self.views if path.suffix == ".html"):
            terminalreporter.write_line(terminal.clean(f"Report: {page}"))
        if self.write_error:
            terminalreporter.write_line(terminal.clean(f"ERROR: {self.write_error}"), red=True, bold=True)

    @property
    def _reporter(self) -> pytest.TerminalReporter | None:
        return self._config.pluginmanager.get_plugin("terminalreporter")

    def _write(self, line: str) -> None:
        if reporter := self._reporter:
            reporter.write_line(line)

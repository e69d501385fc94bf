"""What a run prints: its header, the text of failures, its progress and its summary.

A run of the suite alone is told in bugs and drivers, in place of pytest's sections about tests. Beside
a user's own tests, pytest's output stays as it is, and gains a short summary.
"""

import os
from collections.abc import Generator, Sequence
from datetime import timedelta
from pathlib import Path

import pytest

from cts.cli.invocation import SUITE
from cts.plugin.run_drivers import RunDrivers
from cts.reporting import terminal
from cts.reporting.journal import Journal
from cts.reporting.results import DriverRecord, Results, UnusableDriver, replay_command
from cts.reporting.tally import Entry, case_name
from cts.reporting.views.bugs import shown_bugs
from cts.reporting.views.overview import Overview
from cts.reporting.views.text import summary_lines
from cts.verdict.finding import Finding

_PROGRESS_SECONDS = 60.0
_COLOURS = {None: None, "pass": "green", "warn": "yellow", "unsupported": "yellow"}
# The letter and the word of tests that pytest would call passed or skipped.
_MARKS = {"known": ("k", "KNOWN"), "warn": ("w", "WARN"), "inconclusive": ("i", "INCONCLUSIVE")}


class Console:
    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._header: list[str] = []
        self._journal: Journal | None = None
        # The first test that showed each finding.
        self._shown: dict[str, str] = {}
        self._marks: dict[str, tuple[str, str]] = {}
        # The failed tests that the summary accounts for.
        self._explained: set[str] = set()
        self._last_progress = 0.0
        paths = (
            Path(config.invocation_params.dir, each.partition("::")[0]).resolve() for each in config.args
        )
        self.suite_only = all(
            path.is_relative_to(SUITE) or path.name.startswith("cts.suite") for path in paths
        )
        # Started by `cts run`.
        self._standalone = config.inipath == Path(os.devnull)
        self.warnings: list[str] = []
        self.overview: Overview | None = None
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
        if self._standalone:
            # `cts run` takes a test's ID in any folder, so the way to site-packages is of no use.
            vars(self._config)["cwd_relative_nodeid"] = lambda nodeid: nodeid

    @pytest.hookimpl(wrapper=True)
    def pytest_report_header(self) -> Generator[None, list[object], list[object]]:
        others = yield
        return [self._header] if self.suite_only or self._standalone else [self._header, *others]

    def introduce(self, drivers: Sequence[DriverRecord], unusable: Sequence[UnusableDriver]) -> None:
        """For drivers that only remote workers have."""
        for line in terminal.driver_lines(drivers, unusable):
            self._write(line)

    def show(self, report: pytest.TestReport, entries: Sequence[Entry], seconds: float) -> None:
        assert self._journal
        if report.failed:
            self._explained.add(report.nodeid)
            # What a user's own test raised keeps its traceback.
            if self.suite_only or isinstance(report.longrepr, str):
                report.longrepr = "\n\n".join(text for entry in entries for text in self._texts(entry))
        elif unclean := sorted(_MARKS.keys() & {entry.test.status for entry in entries}):
            self._marks[report.nodeid] = _MARKS[unclean[0]]
        elif report.skipped and not hasattr(report, "wasxfail"):
            if any(entry.test.cases for entry in entries):
                self._marks[report.nodeid] = _MARKS["inconclusive"]
            elif self.suite_only:
                self._marks[report.nodeid] = "", "UNSUPPORTED"
        if seconds - self._last_progress >= _PROGRESS_SECONDS:
            self._last_progress, tally = seconds, self._journal.tally
            cases = sum(test.cases for test in tally.tests.values())
            new = sum(bug.fails_the_run for bug in shown_bugs(tally.results()))
            done = f"{len(tally.tests):,} of {tally.head.selection.planned:,} tests"
            self._write(
                f"{timedelta(seconds=int(seconds))}  {done}, "
                f"{terminal.count_of(cases, 'case')}, {terminal.count_of(new, 'unexpected bug')}"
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
        if report.when == "teardown" or not (mark := self._marks.get(report.nodeid)):
            return None
        return pytest.TestShortLogReport(report.outcome, mark[0], (mark[1], {"cyan": True}))

    def pytest_keyboard_interrupt(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        """The line of the suite's code that Ctrl-C came upon is nothing to a user."""
        if self.suite_only and excinfo.type is KeyboardInterrupt and not self._config.option.fulltrace:
            vars(self._reporter or self)["_report_keyboardinterrupt"] = lambda: self._write("Interrupted.")

    @pytest.hookimpl(wrapper=True, tryfirst=True, specname="pytest_terminal_summary")
    def pytest_around_summary(self, terminalreporter: pytest.TerminalReporter) -> Generator[None]:
        if not self.suite_only or not self.overview:
            return (yield)
        stats, option = terminalreporter.stats, self._config.option
        failed = stats.get("failed", [])
        others = [report for report in failed if report.nodeid not in self._explained]
        # Whoever gives -r or --tb wants pytest's sections.
        if failed and (option.reportchars, option.tbstyle) == ("fE", "auto"):
            stats["failed"] = others
        yield
        if failed:
            stats["failed"] = failed
        counts = terminalreporter.summary_stats

        def end() -> None:
            self._summarize(terminalreporter)
            # Only pytest can account for a failure outside any driver's test.
            if others or stats.get("error"):
                counts()

        # pytest has no hook for its last line, which would call 1,000 formats that a device lacks "skipped".
        vars(terminalreporter)["summary_stats"] = end

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        if not self.overview:
            for warning in self.warnings:
                terminalreporter.write_line(terminal.clean(f"Warning: {warning}"), yellow=True)
        elif not self.suite_only:
            self._summarize(terminalreporter)

    def _summarize(self, reporter: pytest.TerminalReporter) -> None:
        assert self._journal and self.overview
        reporter.write_sep("=", "conformance summary")
        verbose = self._config.option.verbose > 0
        for line, status in summary_lines(self._journal.folder, self.overview, verbose, not self.suite_only):
            colour = _COLOURS.get(status, "red")
            reporter.write_line(line, **({colour: True, "bold": True} if colour else {}))
        if self.write_error:
            reporter.write_line(terminal.clean(f"ERROR: {self.write_error}"), red=True, bold=True)

    @property
    def _reporter(self) -> pytest.TerminalReporter | None:
        return self._config.pluginmanager.get_plugin("terminalreporter")

    def _write(self, line: str) -> None:
        if reporter := self._reporter:
            if self._config.get_terminal_writer().width_of_current_line:
                reporter.line("")
            reporter.write_line(line)
            reporter.flush()

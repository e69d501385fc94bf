"""The side that a user sees: it reads the options, configures the workers, and writes the report."""

import secrets
import shutil
import time
from collections.abc import Generator
from datetime import UTC, datetime
from typing import Any

import msgspec
import pytest
from msgspec.structs import replace

from cts.cli.ignored import check_environment, warn_of_repeats
from cts.cli.options import run_parser, warn_of_idle_issues
from cts.cli.recorded_drivers import remember_used
from cts.drivers.tuning import tune_memory
from cts.errors import UserError, on_warning
from cts.plugin import names
from cts.plugin.console import Console
from cts.plugin.messages import KEY, Collection, WorkerConfig, WorkerReport, shared_folder
from cts.plugin.run_drivers import RunDrivers, find_run_drivers
from cts.plugin.run_options import read_run_options
from cts.plugin.worker import Worker
from cts.plugin.worker_pool import WorkerPool, is_local, tests_locally
from cts.reporting.journal import Journal
from cts.reporting.results import KnownIssueRecord, Results, Selection, TestRecord, cts_version, same_build
from cts.reporting.storage import claim_folder
from cts.reporting.tally import Entry, Tally
from cts.reporting.terminal import clean
from cts.reporting.views import write_views
from cts.reporting.views.overview import overview_of
from cts.system import interrupt_on
from cts.verdict.outcome import Outcome

# Options with which pytest runs no test.
_LISTING = ("collectonly", "showfixtures", "show_fixtures_per_test", "setuponly", "setupplan", "cacheshow")
# The part of a time budget that is kept for ending the workers and writing the report.
_RESERVE, _MOST_RESERVE = 0.03, 10.0


class Controller:
    def __init__(self, config: pytest.Config, worker: Worker) -> None:
        self._config, self._worker = config, worker
        self._began = time.monotonic()
        self._journal: Journal | None = None
        self._console = Console(config)
        self._worker_pool = WorkerPool(config)
        self._validating: set[str] = set()
        self._warnings: set[str] = set()
        self._token = secrets.token_hex(8)
        config.add_cleanup(lambda: shutil.rmtree(shared_folder(self._token), ignore_errors=True))
        self._ended = self._collection_failed = False
        config.pluginmanager.register(self._console, "cts-console")
        config.pluginmanager.register(self._worker_pool, "cts-worker-pool")

    # First, so that a user's mistake ends the run before any worker starts.
    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionstart(self) -> None:
        options, started = self._config.option, datetime.now(UTC)
        self._config.add_cleanup(interrupt_on("SIGTERM", "SIGHUP", "SIGBREAK"))
        try:
            warnings: list[str] = []
            with on_warning(warnings.append):
                warn_of_repeats(run_parser(), self._config.invocation_params.args)
                check_environment()
                self._run_options = read_run_options(options)
                self._run_drivers = (
                    find_run_drivers(options) if tests_locally(self._config) else RunDrivers([], [])
                )
                self._worker_pool.spare_gpus(self._run_drivers)
            head = replace(self._head(started), warnings=warnings)
            if not any(getattr(options, name, False) for name in _LISTING):
                self._journal = Journal(claim_folder(options.report_dir, started), Tally(head))
                self._journal.write_head(head)
                remember_used(self._run_drivers.manifests)
        except UserError as error:
            raise pytest.UsageError(clean(str(error))) from None
        self._console.begin(head, self._run_drivers, self._journal)
        self._worker.configure(self._worker_config(self._run_drivers))
        tune_memory()

    def _head(self, started: datetime) -> Results:
        run_options, options = self._run_options, self._config.option
        paths = [names.test_id(each, "") for each in options.file_or_dir]
        return Results(
            seed=run_options.seed,
            profile=run_options.profile,
            cts_version=cts_version(),
            started=started.strftime("%Y-%m-%dT%H:%M:%SZ"),
            time_budget=run_options.time_budget,
            shard=run_options.shard,
            selection=Selection(paths=paths, keyword=options.keyword, markers=options.markexpr),
            baseline=run_options.baseline,
            lists=run_options.lists,
            excusing=sorted(issue.id for issue in run_options.issues),
            drivers=self._run_drivers.records,
            unusable=self._run_drivers.unusable,
            known_issues=[
                KnownIssueRecord(id=issue.id, summary=issue.summary, reason=issue.reason)
                for issue in run_options.issues
            ],
        )

    def _worker_config(self, run_drivers: RunDrivers | None) -> WorkerConfig:
        budget = self._run_options.time_budget
        left = budget and budget - min(budget * _RESERVE, _MOST_RESERVE) - self._seconds
        return WorkerConfig(self._run_options, run_drivers, left, time.monotonic(), self._token)

    @property
    def _seconds(self) -> float:
        return round(time.monotonic() - self._began, 3)

    def pytest_unconfigure(self) -> None:
        """Frees the folder after a mistake in the selection, or workers that did not start."""
        if self._journal and not self._ended and not self._journal.tally.tests:
            self._journal.abandon()

    @pytest.hookimpl(optionalhook=True)
    def pytest_configure_node(self, node: Any) -> None:
        run_drivers = self._run_drivers if is_local(node.gateway.spec) else None
        node.workerinput[KEY] = msgspec.msgpack.encode(self._worker_config(run_drivers))

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        self._warnings.update(getattr(node, "workeroutput", {}).get(KEY, ()))

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        self._collection_failed |= report.failed

    # First, so that pytest's own reporters see the text of a failure.
    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        text = vars(report).pop(KEY, None)
        if "validation" in report.keywords:
            self._validating.add(report.nodeid)
        if not self._journal:
            return
        sent = msgspec.json.decode(text, type=WorkerReport) if text else WorkerReport([])
        self._warnings.update(sent.warnings)
        try:
            if sent.collection:
                self._take_collection(self._journal, sent.collection)
            # This is how pytest-xdist reports a test whose worker died.
            entries = self._lost(self._journal, report) if str(report.when) == "???" else sent.entries
            for entry in entries:
                self._check_build(self._journal, entry)
                self._journal.add(entry, self._seconds)
        except UserError as error:
            pytest.exit(clean(str(error)), pytest.ExitCode.USAGE_ERROR)
        if entries:
            self._console.show(report, entries, self._seconds)

    def _take_collection(self, journal: Journal, collection: Collection) -> None:
        head = journal.tally.head
        drivers = head.drivers or collection.drivers
        unusable = list(dict.fromkeys(head.unusable + collection.unusable))
        selection = replace(head.selection, digest=collection.digest, planned=collection.planned)
        if not head.drivers:
            self._console.introduce(drivers, unusable)
        for driver in drivers:
            journal.tally.add_driver(driver)
        warnings = list(dict.fromkeys(head.warnings + collection.warnings))
        journal.write_head(
            replace(head, drivers=drivers, unusable=unusable, selection=selection, warnings=warnings)
        )

    def _check_build(self, journal: Journal, entry: Entry) -> None:
        ours, theirs = journal.tally.drivers.get(entry.test.driver), entry.driver
        if ours and theirs and not same_build(ours, theirs):
            raise UserError(
                f"The workers have different builds of {ours.name} or of its layer: {ours.build} and "
                f"{theirs.build}. Give them the same, or test them in separate runs."
            )

    def _lost(self, journal: Journal, report: pytest.TestReport) -> list[Entry]:
        nodeid = report.nodeid
        drivers = {
            member.record.name: member.record for member in self._run_drivers.members
        } | journal.tally.drivers
        fitting = [name for name in drivers if nodeid.endswith((f"[{name}]", f"-{name}]"))]
        own = max(fitting, key=len, default=None)
        errors = ["The pytest worker crashed while it ran this test."]
        return [
            Entry(
                TestRecord(
                    id=names.test_id(nodeid, name, bool(own)),
                    driver=name,
                    status="error",
                    key=names.test_key(nodeid, own),
                    marker="validation" if nodeid in self._validating else "output",
                    errors=errors,
                ),
                Outcome(errors=errors),
                drivers[name],
            )
            for name in ([own] if own else [name for name in drivers if not drivers[name].null])
        ]

    # Innermost, so that results are safe before workers are waited for, and ready for the summary.
    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> Generator[None]:
        journal = self._journal
        self._warnings.update(self._worker.unsent_warnings)
        if session.exitstatus not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
            self._worker_pool.stop()
        # A user's tests that ask for no device are no run.
        began = (
            self._console.suite_only
            or not session.testscollected
            or (journal and journal.tally.head.selection.planned)
        )
        if journal and (journal.tally.tests or (began and session.exitstatus != pytest.ExitCode.USAGE_ERROR)):
            self._ended = True
            self._finish(session, journal)
        else:
            self._console.warnings += sorted(self._warnings)
        yield

    def _finish(self, session: pytest.Session, journal: Journal) -> None:
        results = journal.tally.results()
        planned, status = results.selection.planned, session.exitstatus
        # A shard may be empty, and is then whole.
        whole = len(results.tests) >= planned if planned else status == pytest.ExitCode.NO_TESTS_COLLECTED
        results = replace(results, complete=whole and not self._collection_failed, seconds=self._seconds)
        with on_warning(self._warnings.add):
            warn_of_idle_issues(self._config.option, self._run_options.issues, results.drivers)
        results = replace(
            results, warnings=[*results.warnings, *sorted(self._warnings - {*results.warnings})]
        )
        if status == pytest.ExitCode.OK and any(each.broken for each in results.unusable):
            session.exitstatus = pytest.ExitCode.TESTS_FAILED
        elif status == pytest.ExitCode.OK and not any(test.cases for test in results.tests):
            session.exitstatus = pytest.ExitCode.NO_TESTS_COLLECTED
        try:
            journal.finish(results)
            self._console.overview = write_views(journal.folder, results)
        except UserError as error:
            self._console.overview = overview_of(journal.folder, results)
            self._console.write_error = f"{error} `cts report {journal.folder}` writes what was done."
            session.exitstatus = pytest.ExitCode.USAGE_ERROR

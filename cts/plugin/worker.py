"""The side that runs tests: it parametrizes and orders them, gives them devices, and reports on them."""

import gc
import hashlib
import os
import tempfile
import time
from collections.abc import Callable, Generator
from functools import partial
from pathlib import Path
from typing import Any

import msgspec
import pytest
from msgspec.structs import replace

from cts import progress
from cts.case.coverage import Coverage
from cts.case.program import Case
from cts.drivers.device_state import SharedState
from cts.drivers.tuning import tune_memory
from cts.errors import UserError, on_warning
from cts.plugin import names, properties, schedule, unused
from cts.plugin.messages import KEY, Collection, WorkerConfig, WorkerReport, shared_folder
from cts.plugin.run_drivers import RunDriver, find_run_drivers, with_layer
from cts.plugin.running_test import RunningTest, set_status
from cts.reporting.tally import Entry
from cts.reporting.terminal import clean
from cts.suite.device import Device
from cts.suite.session import DriverSession, Effort
from cts.suite.shares import share
from cts.system import interrupt_on

# The parameter that holds a test's driver.
_DRIVER = "cts_driver"
# The fixture that `device` rests on.
_TEST = "cts_test"
_SKIP_LISTED = "it is on the skip list"
# Spelling out the pairs of features costs more than a short test does, so tests share the cost.
_COVERAGE_SECONDS = 15.0
_RUNNING, _WORKER = pytest.StashKey[RunningTest](), pytest.StashKey["Worker"]()


class Worker:
    def __init__(self, config: pytest.Config) -> None:
        self._config, config.stash[_WORKER] = config, self
        self._sessions: dict[str, DriverSession] = {}
        self._collection: Collection | None = None
        self._collected: list[pytest.Item] = []
        self._running: unused.Tests = {}
        # Those that have yet to be sent.
        self._warnings: list[str] = []
        self._budget: schedule.TimeBudget | None = None
        self._born = time.monotonic()
        self._workers: int = getattr(config, "workerinput", {}).get("workercount", 1)
        # A copy, since pytest captures the descriptor itself while a test runs.
        terminal = os.fdopen(os.dup(2), "w", errors="backslashreplace", buffering=1)
        config.add_cleanup(terminal.close)
        config.add_cleanup(progress.show(lambda line: terminal.write(f"\n{clean(line)}\n")))
        self._coverage, self._coverage_due = Coverage(), 0.0

    def configure(self, worker_config: WorkerConfig) -> None:
        """Comes before collection."""
        self._run_options, self._run_drivers = (
            worker_config.run_options,
            worker_config.run_drivers or find_run_drivers(self._config.option),
        )
        self._members = {member.target.name: member for member in self._run_drivers.members}
        self._shared_folder = shared_folder(worker_config.token)
        since = worker_config.sent if worker_config.run_drivers else self._born
        self._ends = None if worker_config.seconds_left is None else since + worker_config.seconds_left
        if not worker_config.run_drivers:
            self._unpack_issue_cases()

    def _unpack_issue_cases(self) -> None:
        folder = tempfile.TemporaryDirectory(prefix="cts-")
        self._config.add_cleanup(folder.cleanup)
        for position, issue in enumerate(self._run_options.issues):
            path = Path(folder.name, f"{position}.json")
            path.write_text(self._run_options.issue_cases[issue.id], encoding="utf-8")
            self._run_options.issues[position] = replace(issue, case=str(path))

    def pytest_sessionstart(self) -> None:
        properties.load_profile(self._config)

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection(self) -> None:
        if given := getattr(self._config, "workerinput", None):
            self._config.add_cleanup(interrupt_on("SIGINT", "SIGTERM"))
            try:
                self.configure(msgspec.msgpack.decode(given[KEY], type=WorkerConfig))
            except UserError as error:
                raise pytest.UsageError(f"On the worker {given['workerid']}: {clean(str(error))}") from None

    # Last, so that the driver ends the ID.
    @pytest.hookimpl(trylast=True)
    def pytest_generate_tests(self, metafunc: pytest.Metafunc) -> None:
        if _TEST in metafunc.fixturenames and _DRIVER not in metafunc.fixturenames:
            metafunc.fixturenames.append(_DRIVER)
        if _DRIVER in metafunc.fixturenames:
            test = metafunc.definition
            with_null = _validates(test) and not test.get_closest_marker("output")
            metafunc.parametrize(_DRIVER, self._names(with_null and "device" not in metafunc.fixturenames))

    def pytest_itemcollected(self, item: pytest.Item) -> None:
        self._collected.append(item)
        if self._drivers_of(item) and not _validates(item):
            item.add_marker("output")

    # Last, so that -k and -m have had their say.
    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        # With the null driver alone, output tests have no driver.
        selected = [item for item in items if self._drivers_of(item) != [] and self._in_profile(item)]
        ids = {item: names.test_id(item.nodeid, "") for item in selected}
        digest = hashlib.sha256("\n".join(sorted(ids.values())).encode()).hexdigest()[:16]
        warnings = self._check_input(selected)
        if shard := self._run_options.shard:
            ours = schedule.share({ids[item]: schedule.weight(item) for item in selected}, shard)
            selected = [item for item in selected if ids[item] in ours]
        if dropped := set(items).difference(selected):
            self._config.hook.pytest_deselected(items=[item for item in items if item in dropped])
        items[:] = schedule.ordered(selected, timed=self._ends is not None)

        planned = sum(len(self._drivers_of(item) or ()) for item in items)
        drivers = self._run_drivers
        self._collection = Collection(drivers.records, drivers.unusable, digest, planned, warnings)
        if self._ends is not None:
            self._budget = schedule.TimeBudget(items, self._ends, self._workers)

    def _in_profile(self, item: pytest.Item) -> bool:
        profile, driver = self._run_options.profile, _parameter(item)
        return profile != "smoke" or share(profile, f"{names.test_key(item.nodeid, driver)} {driver}") > 0

    def _check_input(self, selected: list[pytest.Item]) -> list[str]:
        collected, options = {item: self._ids_of(item) for item in self._collected}, self._run_options
        self._running = {
            item: ids
            for item in selected
            if (ids := {name: id for name, id in collected[item].items() if not options.lists.skipped(id)})
        }
        warnings: list[str] = []
        with on_warning(warnings.append):
            unused.check_selection(self._config, collected)
            unused.check_options(self._config, options, self._run_drivers.records, self._running)
            unused.check_lists(self._config, options.list_lines, collected)
        return warnings

    def pytest_collection_finish(self) -> None:
        tune_memory()

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_protocol(self, item: pytest.Item, nextitem: pytest.Item | None) -> None:
        self._item = item
        if ids := self._ids_of(item):
            own = _parameter(item)
            item.stash[_RUNNING] = RunningTest(
                ids=ids,
                key=names.test_key(item.nodeid, own),
                marker="validation" if _validates(item) else "output",
                pinned=item.get_closest_marker("first") is not None,
                effort=Effort(
                    self._run_options.profile,
                    self._run_options.seed,
                    self._budget.deadline(item, nextitem) if self._budget else None,
                    self._ends,
                ),
                coverage=self._coverage,
                last=nextitem is None,
            )

    def pytest_runtest_setup(self, item: pytest.Item) -> None:
        if running := item.stash.get(_RUNNING, None):
            for name in running.ids:
                if running.marker == "validation" and not self._members[name].layer_chosen:
                    self._members[name] = with_layer(self._members[name])
            running.skipped = {
                name for name, test in running.ids.items() if self._run_options.lists.skipped(test)
            }
            for name in running.skipped:
                running.outcomes[name].unsupported[_SKIP_LISTED] = 0
            if running.skipped == set(running.ids):
                pytest.skip(_SKIP_LISTED)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Generator[None]:
        running = item.stash.get(_RUNNING, None)
        if running is None:
            yield
            return
        key = f"{running.effort.seed} {running.key}"
        with progress.doing(item.name), properties.seeded(item, key), properties.statistics(item):
            try:
                yield
            except (Exception, pytest.skip.Exception, pytest.fail.Exception) as raised:
                running.finish(raised)
                raise
            running.finish()

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        entries = []
        running = item.stash.get(_RUNNING, None)
        if running and (call.when == "call" or (call.when == "setup" and not report.passed)):
            if call.excinfo:
                running.note(call.excinfo.value)
            entries = running.entries(
                {name: each.record for name, each in self._members.items()}, call.duration
            )
            self._warnings += sorted(self._unconfirmed(entries))
            set_status(report, entries, self._run_options.lists, call.excinfo.value if call.excinfo else None)
            if running.last or time.monotonic() >= self._coverage_due:
                entries[0].outcome.coverage = self._coverage.take()
                self._coverage_due = time.monotonic() + _COVERAGE_SECONDS
            # A run has thousands of tests, and pytest keeps every item to the end.
            del item.stash[_RUNNING]
        if entries or self._collection:
            sent = WorkerReport(entries, self._collection, self._warnings)
            setattr(report, KEY, msgspec.json.encode(sent).decode())
            self._collection, self._warnings = None, []
        return report

    def _unconfirmed(self, entries: list[Entry]) -> set[str]:
        return {
            warning
            for entry in entries
            for finding in entry.outcome.findings
            for issue in self._run_options.issues
            if issue.id == finding.known and entry.driver
            if (warning := issue.unconfirmed(entry.driver, of_layer=finding.layer is not None))
        }

    @property
    def unsent_warnings(self) -> list[str]:
        """They travel with the reports of tests, and a run may have none."""
        return self._collection.warnings if self._collection else []

    def pytest_sessionfinish(self) -> None:
        getattr(self._config, "workeroutput", {})[KEY] = self.unsent_warnings
        for session in self._sessions.values():
            session.close()
        # pytest ends with several full collections.
        gc.freeze()

    @pytest.fixture
    def session(self, cts_driver: str) -> DriverSession:
        """The processes of this test's driver. For a validation test, `layer` is the layer, if one loads."""
        return self._session(self._members[cts_driver])

    @pytest.fixture
    def rig(self, session: DriverSession) -> DriverSession:
        """An earlier name of `session`."""
        return session

    @pytest.fixture
    def effort(self, request: pytest.FixtureRequest, cts_driver: str) -> Effort:
        """The profile, the seed and this test's deadline."""
        return _running(request).effort

    @pytest.fixture
    def make_device(
        self, request: pytest.FixtureRequest, session: DriverSession
    ) -> Callable[[type[Device]], Device]:
        """Makes a Device of the given class on this test's driver. It is finished when the test ends."""
        return lambda kind: _running(request).device(kind, session)

    @pytest.fixture(scope="session")
    @staticmethod
    def cts_test(pytestconfig: pytest.Config) -> "Worker":
        """Lasts for one test. Hypothesis refuses fixtures of function scope, so it is ended by hand."""
        return pytestconfig.stash[_WORKER]

    def pytest_fixture_setup(self, fixturedef: pytest.FixtureDef[object], request: Any) -> None:
        if fixturedef.argname == _TEST:
            self._item.addfinalizer(partial(fixturedef.finish, request))

    @pytest.fixture(scope="session")
    @staticmethod
    def device(cts_test: "Worker") -> Device:
        """This test's driver. Each test has its own, and it is finished when the test ends."""
        item = cts_test._item
        return item.stash[_RUNNING].device(
            Device, cts_test._session(cts_test._members[_parameter(item) or ""])
        )

    @pytest.fixture
    def devices(self, request: pytest.FixtureRequest) -> list[Device]:
        """Every driver that executes commands, for a test that compares them."""
        running = _running(request)
        wanted = [name for name in running.ids if name not in running.skipped]
        return [running.device(Device, self._session(self._members[name])) for name in wanted]

    @pytest.fixture
    def pinned_cases(self, request: pytest.FixtureRequest) -> list[tuple[str, Case]]:
        """The baseline's findings (the layer's, for a validation test), then the cases of --pinned."""
        earlier = [each for each in self._run_options.earlier if bool(each.layer) == _validates(request.node)]
        if running := request.node.stash.get(_RUNNING, None):
            running.earlier = earlier
            for name in running.ids if self._run_options.pinned and running.marker == "output" else ():
                capabilities = self._session(self._members[name]).output.capabilities
                with on_warning(self._warnings.append):
                    unused.check_pinned(self._run_options, name, capabilities, self._running)
        return [*((each.id, each.case) for each in earlier), *self._run_options.pinned]

    def _session(self, member: RunDriver) -> DriverSession:
        name = member.target.name
        if name not in self._sessions:
            stem = self._shared_folder / str(list(self._members).index(name)) if self._workers > 1 else None
            shared, options = (
                SharedState(stem, self._workers),
                self._run_options,
            )
            self._sessions[name] = DriverSession(
                member.target, None, options.issues, options.case_timeout, options.limits, shared
            )
        self._sessions[name].layer = member.layer
        return self._sessions[name]

    def _names(self, with_null: bool) -> list[str]:
        return [name for name, member in self._members.items() if with_null or not member.record.null]

    def _ids_of(self, item: pytest.Item) -> dict[str, str]:
        """By driver."""
        own = bool(_parameter(item))
        return {name: names.test_id(item.nodeid, name, own) for name in self._drivers_of(item) or ()}

    def _drivers_of(self, item: pytest.Item) -> list[str] | None:
        """None for a test that is about no driver."""
        fixtures = getattr(item, "fixturenames", ())
        if _DRIVER in fixtures or _TEST in fixtures:
            return list(filter(None, [_parameter(item)]))
        return self._names(with_null=False) if "devices" in fixtures else None


def _running(request: pytest.FixtureRequest) -> RunningTest:
    item: pytest.Item = request.node
    return item.stash[_RUNNING]


def _validates(item: pytest.Item) -> bool:
    return item.get_closest_marker("validation") is not None


def _parameter(item: pytest.Item) -> str | None:
    name = item.callspec.params.get(_DRIVER) if hasattr(item, "callspec") else None
    return name if isinstance(name, str) else None

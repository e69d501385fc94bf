"""The `device` that a conformance test is given."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from itertools import count
from math import ceil
from typing import TypeVar

from hypothesis import settings

from cts.case.capabilities import Capabilities
from cts.case.coverage import Coverage
from cts.case.observation import Failed, Observed, Unsupported
from cts.case.program import Case
from cts.drivers.simulated import NOT_COMPARED
from cts.strategies.catalogue import Generator as Generator
from cts.strategies.choices import Choices, Lacks
from cts.strategies.search import search
from cts.suite.assertion import Assertions
from cts.suite.earlier_failures import EarlierFailures
from cts.suite.failure_costs import FailureCosts
from cts.suite.session import DriverSession, Effort
from cts.suite.shares import share
from cts.triage.collector import FindingCollector
from cts.triage.device_loss import explain_loss
from cts.triage.investigate import commands_in
from cts.verdict.checker import BATCH, Checker, Verdict, problems_in
from cts.verdict.excusing import FATAL_KINDS, split_known
from cts.verdict.finding import Finding
from cts.verdict.outcome import Outcome
from cts.verdict.problem import Problem

T = TypeVar("T")
Sweep = Callable[[Capabilities, Choices], Iterable[Case]]
# Earlier names, which users' own tests may have.
Rig, Examiner, Casebook, DEATHS = DriverSession, Checker, FindingCollector, FATAL_KINDS

MOSTLY_LOST = "most of the test's cases could not run"
_ROUND = 512
# Most tests have fewer cases than a full batch, and would overlap nothing.
_AHEAD = 32


class Device:
    """One test on one driver. `key` names the test alone, so that all drivers get the same choices."""

    # Whether its cases are submitted to the driver.
    executes = True

    def __init__(self, rig: DriverSession, effort: Effort, key: str) -> None:
        self.session, self.effort, self._key = rig, effort, f"{effort.seed} {key}"
        self.outcome = Outcome()
        self._waiting: list[Case] = []
        # The batch that a GPU is working on.
        self._started: list[Case] = []
        self._share = share(effort.profile, key)
        # A run puts one in its place that all of a worker's tests share.
        self.coverage = Coverage()
        # Whether a run reports its outcome. Only then are failures kept for the next.
        self.in_run = False
        self._name, self._calls = key, count()
        self._assertions = Assertions(self)
        self._generators: list[object] = []
        self._earlier: EarlierFailures | None = None
        self._lost = 0
        self._unsupported, self._formats = Counter[str](), Counter[str]()
        if self.executes:
            self.outcome.errors += filter(None, [rig.self_check()])
        self._began, self._costs = time.monotonic(), FailureCosts(rig)

    def __repr__(self) -> str:
        return f"<Device {self.session.target.name}>"

    @property
    def checker(self) -> Checker:
        return self.session.output

    @cached_property
    def collector(self) -> FindingCollector:
        return self.session.collector(self.checker)

    # Earlier names, which users' own tests may have.
    rig = property(lambda self: self.session)
    examiner = property(lambda self: self.checker)
    casebook = property(lambda self: self.collector)

    @property
    def capabilities(self) -> Capabilities:
        return self.checker.capabilities

    def sweep(self, sweep: Sweep) -> None:
        """Checks every case of a sweep. Only the choices that are not its axes depend on the seed.

        Of some of the suite's own sweeps, a short profile checks the first case and a sample of the rest.
        """
        if self._stopped():
            return
        sample = Choices.seeded(f"{self._key} sample")
        try:
            for number, case in enumerate(sweep(self.capabilities, Choices.seeded(self._next_key()))):
                if not number or self._share == 1 or sample.chance(self._share):
                    self.check(case)
                if self._spent:
                    return
        except Lacks as lack:
            self.lacks(str(lack))

    def search(self, generator: Generator, cases: int) -> None:
        """Checks generated cases: this many in the quick profile, or as many as the time budget allows."""
        if self._stopped():
            return
        timed, left = self.effort.deadline is not None, self._scaled(cases)
        size = min(cases, 16) if timed else _ROUND
        while left > 0 or timed:
            started, wanted = time.monotonic(), size if timed else min(size, left)
            try:
                for case in self._round(generator, wanted):
                    self.check(case)
            except Lacks as lack:
                self.lacks(str(lack))
                return
            self.flush()
            left -= wanted
            if self._spent:
                return
            # Short rounds keep a timed search from overrunning.
            if time.monotonic() - started < 0.1:
                size = min(size * 2, _ROUND)

    def _scaled(self, cases: int) -> int:
        return ceil(cases * self.effort.scale * self._share)

    def _round(
        self, generator: Callable[[Capabilities, Choices], T], wanted: int, others: int = 0
    ) -> Iterator[T]:
        """Hypothesis draws the first of them, and so also its share of the test's `others`.

        Before a test's first round, its earlier failures are run.
        """
        make = partial(generator, self.capabilities)
        if first := generator not in self._generators:
            # A generator that cannot run here says so at once, and outside Hypothesis.
            make(Choices())
            self._generators.append(generator)
        if self.in_run and self._earlier is None and (database := settings().database) is not None:
            self._earlier = EarlierFailures(self, database, self._name)
        drawn = min(1, self.effort.drawn_share * (wanted + others) / wanted)
        return search(make, self._next_key(), wanted, drawn, first)

    def assert_conforms(self, case: Case) -> None:
        """Runs the case now, and raises AssertionError with the diagnosis if the driver gets it wrong.

        A case that breaks a rule is not executed, and the validation layer must report it. Known issues
        are excused. One that cannot be checked here skips the test, or is discarded among others that can.
        """
        __tracebackhide__ = True
        self._assertions.conforms(case)

    def run_now(self, case: Case) -> tuple[Case, Verdict]:
        """Runs a case now, without the commands that are known to be fatal. The caller records it."""
        case = self._survivable(case)
        return case, self.checker.check(case)

    def failing(self, case: Case, problems: list[Problem]) -> list[Problem]:
        """Those that no known issue excuses, and that are more than warnings."""
        issues = self.session.investigator(self.checker).issues if problems else ()
        return [each for each in split_known(issues, case, problems)[1] if each.severity == "fail"]

    def check(self, case: Case) -> None:
        """Runs the case, with others, at some point before the test ends."""
        self._waiting.append(case)
        if len(self._waiting) >= _AHEAD and self._overlaps:
            cases, self._waiting = self._waiting, []
            cases = [self._survivable(each) for each in cases]
            self.checker.start(cases)
            earlier, self._started = self._started, cases
            self._check_all(earlier)
        elif len(self._waiting) >= BATCH:
            self.flush()

    @property
    def _overlaps(self) -> bool:
        """Whether a batch runs while we check the last one and generate the next.

        A software driver would take the same cores. After a failure, no batch is risked before its time.
        """
        return self.session.target.hardware and self.checker.layer is None and not self._costs.failed

    def observe(self, case: Case) -> Observed | None:
        """Checks the case now, and returns what it left if it ran."""
        observation, verdict = self.checker.observe(case)
        self.record(case, verdict)
        return (
            observation if isinstance(observation, Observed) and not self.session.target.simulated else None
        )

    def lacks(self, reason: str) -> None:
        self._unsupported[reason] += 0

    def flush(self) -> None:
        batches, self._started, self._waiting = (self._started, self._waiting), [], []
        for cases in batches:
            self._check_all(cases)

    def _check_all(self, cases: list[Case]) -> None:
        # What is pinned, or checked alone, always runs.
        while cases and (len(cases) == 1 or not self._costs.enough):
            cases = self._run([self._survivable(case) for case in cases]) + self._waiting
            self._waiting = []

    def _survivable(self, case: Case) -> Case:
        rest, issues = self.collector.survivable(case)
        self._unsupported.update(
            f"a command was left out that the known issue {each} dies on" for each in issues
        )
        return rest

    def _run(self, cases: list[Case]) -> list[Case]:
        """Returns those to run next: after a known crash or hang, what it hid and what came later."""
        waiting = {id(case): case for case in cases}
        for case, verdict in self.checker.check_all(cases):
            self.record(case, verdict)
            died = any(problem.kind in FATAL_KINDS for problem in problems_in(verdict))
            if died and id(case) in waiting and self.collector.survivable(case)[1]:
                return list(waiting.values())
            waiting.pop(id(case), None)
            if self._costs.enough:
                break
        return []

    def record(self, case: Case, verdict: Verdict) -> None:
        if isinstance(verdict, Unsupported):
            self._unsupported[verdict.reason] += 1
            self._lost += verdict.lost
        elif isinstance(verdict, Failed):
            self._costs.restart()
            self.outcome.errors += [verdict.reason] * (verdict.reason not in self.outcome.errors)
        elif verdict and self.checker.was_reset(verdict):
            self._recover(case, verdict[0])
        else:
            self._count(case, verdict)

    def _count(self, case: Case, problems: list[Problem]) -> None:
        self.outcome.cases += 1
        self.outcome.commands += commands_in(case)
        self.coverage.add(case)
        if case.images and not self.session.target.simulated:
            self._formats.update({image.format for image in case.images})
        new = self.collector.add(case, problems) if problems else []
        if stopped := self._costs.add(case, new):
            self.outcome.errors.append(stopped)

    def _recover(self, batch: Case, problem: Problem) -> None:
        """A loss is the driver's, so it is looked into without any layer."""
        session = self.session
        investigator, generation = session.investigator(session.output), self.checker.process.generation
        report = explain_loss(investigator, batch, problem, generation)
        self.outcome.findings += filter(None, [report.finding])
        self.outcome.errors += filter(None, [report.error])
        if self.checker is session.output:
            for case, verdict in report.checked:
                if isinstance(verdict, list):
                    self._count(case, verdict)
                else:
                    self.record(case, verdict)
            self._waiting += report.unchecked

    def finish(self) -> Outcome:
        """Runs what is still waiting, and investigates what failed."""
        self.flush()
        outcome = self.outcome
        self._costs.close()
        if outcome.cases:
            outcome.findings += self.collector.close(self.session.reducing, self.effort.run_ends)
            if self._earlier:
                self._earlier.finish()
            outcome.errors += self.collector.errors
            for finding, cases in self.collector.spoilt.values():
                self._lose_to(finding, len(cases))
            if self.session.target.simulated:
                self._no_pass(NOT_COMPARED)
            if self._lost > outcome.cases:
                self._no_pass(MOSTLY_LOST)
        outcome.unsupported, outcome.formats = dict(self._unsupported), dict(self._formats)
        if self._assertions.of_layer:
            outcome.add(self._assertions.of_layer.device.finish())
        return outcome

    def _lose_to(self, finding: Finding, cases: int) -> None:
        """A bug in a copy that seeds or reads back fails one test. Others only lose the cases it spoils."""
        self._unsupported[f"a bug of {finding.command} spoils seeding or reading back [{finding.id}]"] += (
            cases
        )
        # They were counted as run.
        self._lost += 2 * cases
        with self.session.shared.change() as state:
            if finding.known or finding.id not in state.reported:
                self.outcome.findings += [finding] * all(
                    each.id != finding.id for each in self.outcome.findings
                )
                state.reported += [finding.id] * (not finding.known)

    def _no_pass(self, reason: str) -> None:
        self.outcome.unchecked = True
        self.lacks(reason)

    def _stopped(self) -> bool:
        if reason := self.session.shared.state.stopped:
            self.lacks(reason)
        return reason is not None

    @property
    def _spent(self) -> bool:
        if self._costs.enough or self._stopped():
            return True
        if (deadline := self.effort.deadline) is None:
            return False
        # What has failed is reduced within the test's own time.
        reserve = min(self.session.reducing.each, (deadline - self._began) / 3) if self._costs.failed else 0
        return time.monotonic() >= deadline - reserve

    def _next_key(self) -> str:
        return f"{self._key} {next(self._calls)}"

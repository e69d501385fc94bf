"""The `device` that a conformance test is given."""

import time
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from itertools import count

from cts.case.capabilities import Capabilities
from cts.case.coverage import Coverage
from cts.case.observation import Failed, Observed, Unsupported
from cts.case.program import Case
from cts.strategies.catalogue import Generator as Generator
from cts.strategies.choices import Choices, Lacks
from cts.strategies.search import search
from cts.suite.session import DriverSession, Effort
from cts.triage.collector import FindingCollector
from cts.triage.investigate import commands_in
from cts.verdict.checker import BATCH, Checker, Verdict
from cts.verdict.excusing import FATAL_KINDS
from cts.verdict.outcome import Outcome

Sweep = Callable[[Capabilities, Choices], Iterable[Case]]

# Each death costs a new process, and each hang a wait. A test stops when it has had its share.
_COSTS = {"crash": 1, "device_lost": 1, "timeout": 8}
_MOST_RESTARTS = 8
_ROUND = 512


class Device:
    """One test on one driver. `key` names the test alone, so that all drivers get the same choices."""

    def __init__(self, session: DriverSession, effort: Effort, key: str) -> None:
        self.session, self.effort, self._key = session, effort, f"{effort.seed} {key}"
        self.outcome = Outcome()
        self._waiting: list[Case] = []
        # A run puts one in its place that all of a worker's tests share.
        self.coverage = Coverage()
        self._restarts, self._calls = 0, count()
        self._unsupported, self._formats = Counter[str](), Counter[str]()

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
        """Checks every case of a sweep. Only the choices that are not its axes depend on the seed."""
        try:
            for case in sweep(self.capabilities, Choices.seeded(self._next_key())):
                self.check(case)
                if self._spent:
                    return
        except Lacks as lack:
            self.lacks(str(lack))

    def search(self, generator: Generator, cases: int) -> None:
        """Checks generated cases: this many in the quick profile, or as many as the time budget allows."""
        timed, left = self.effort.deadline is not None, cases * self.effort.scale
        try:
            # A generator that cannot run here says so at once, and outside Hypothesis.
            generator(self.capabilities, Choices())
        except Lacks as lack:
            self.lacks(str(lack))
            return
        size = min(cases, 16) if timed else _ROUND
        while left > 0 or timed:
            started, wanted = time.monotonic(), size if timed else min(size, left)
            found = search(partial(generator, self.capabilities), self._next_key(), wanted)
            for case in found:
                self.check(case)
            self.flush()
            left -= len(found)
            if self._spent:
                return
            # Short rounds keep a timed search from overrunning.
            if time.monotonic() - started < 0.1:
                size = min(size * 2, _ROUND)

    def check(self, case: Case) -> None:
        """Runs the case, with others, at some point before the test ends."""
        self._waiting.append(case)
        if len(self._waiting) >= BATCH:
            self.flush()

    def observe(self, case: Case) -> Observed | None:
        """Checks the case now, and returns what it left if it ran."""
        observation, verdict = self.checker.observe(case)
        self.record(case, verdict)
        return observation if isinstance(observation, Observed) else None

    def lacks(self, reason: str) -> None:
        self._unsupported[reason] += 0

    def flush(self) -> None:
        cases, self._waiting = self._waiting, []
        while cases and self._restarts < _MOST_RESTARTS:
            cases = self._run([self._survivable(case) for case in cases])

    def _survivable(self, case: Case) -> Case:
        rest, issues = self.collector.survivable(case)
        self._unsupported.update(
            f"a command was left out that the known issue {each} dies on" for each in issues
        )
        return rest

    def _run(self, cases: list[Case]) -> list[Case]:
        """Returns those to run next: after a known death, what it hid and what had not been reached."""
        waiting = {id(case): case for case in cases}
        for case, verdict in self.checker.check_all(cases):
            self.record(case, verdict)
            died = isinstance(verdict, list) and any(problem.kind in FATAL_KINDS for problem in verdict)
            if died and id(case) in waiting and self.collector.survivable(case)[1]:
                return list(waiting.values())
            waiting.pop(id(case), None)
            if self._restarts >= _MOST_RESTARTS:
                break
        return []

    def record(self, case: Case, verdict: Verdict) -> None:
        if isinstance(verdict, Unsupported):
            self._unsupported[verdict.reason] += 1
        elif isinstance(verdict, Failed):
            self._restarts += 1
            self.outcome.errors += [verdict.reason] * (verdict.reason not in self.outcome.errors)
        else:
            self.outcome.cases += 1
            self.outcome.commands += commands_in(case)
            self.coverage.add(case)
            if case.images:
                self._formats.update({image.format for image in case.images})
            if verdict:
                self._restarts += sum(
                    _COSTS.get(problem.kind, 0) for problem in self.collector.add(case, verdict)
                )

    def finish(self) -> Outcome:
        """Runs what is still waiting, and investigates what failed."""
        self.flush()
        outcome = self.outcome
        if outcome.cases:
            outcome.findings += self.collector.close()
            outcome.errors += self.collector.errors
        outcome.unsupported, outcome.formats = dict(self._unsupported), dict(self._formats)
        return outcome

    @property
    def _spent(self) -> bool:
        deadline = self.effort.deadline
        return self._restarts >= _MOST_RESTARTS or (deadline is not None and time.monotonic() >= deadline)

    def _next_key(self) -> str:
        return f"{self._key} {next(self._calls)}"

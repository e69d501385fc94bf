"""What a run gives its tests: the effort to spend, and each driver's long-lived processes."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import msgspec

from cts.drivers.device_state import SharedState
from cts.drivers.discovery import Target, choose_layer, discover
from cts.drivers.layers import Layer
from cts.drivers.process import DEFAULT_MEMORY_LIMIT, DEFAULT_TIMEOUT, DriverProcess
from cts.drivers.sources import find_sources
from cts.suite.self_check import failed_step
from cts.triage.budget import DEFAULT_SECONDS, Budget
from cts.triage.collector import EarlierFindings, FindingCollector
from cts.triage.investigate import DEFAULT_RESETS, Investigator
from cts.verdict.checker import Checker
from cts.verdict.known import KnownIssue

Profile = Literal["smoke", "quick", "ci", "nightly"]
_SCALES = {"smoke": 1, "quick": 1, "ci": 5, "nightly": 25}
# Hypothesis draws this much of a search. A case from it costs several times as much as one from a seed.
_DRAWN = {"smoke": 0, "quick": 1 / 9, "ci": 1 / 6, "nightly": 1 / 4}
# What running and describing cases that fail may take at first.
_FAILING_SECONDS = 10.0


class Effort(msgspec.Struct, frozen=True):
    profile: Profile = "quick"
    seed: int = 0
    # When this test must end, by time.monotonic. A search runs until then, whatever its usual length.
    deadline: float | None = None
    # When the whole run must end.
    run_ends: float | None = None

    @property
    def scale(self) -> int:
        return _SCALES[self.profile]

    @property
    def drawn_share(self) -> float:
        return _DRAWN[self.profile]


class RunLimits(msgspec.Struct, frozen=True):
    """What a driver that misbehaves may cost."""

    # In bytes, besides what the cases need.
    memory: int = DEFAULT_MEMORY_LIMIT
    # For one bug.
    resets: int = DEFAULT_RESETS
    # The seconds for reducing and repeating one finding.
    reducing: float = DEFAULT_SECONDS


class DriverSession:
    """One target in one worker. Its processes start when first used."""

    def __init__(
        self,
        target: Target,
        layer: Layer | None = None,
        issues: Sequence[KnownIssue] = (),
        timeout: float = DEFAULT_TIMEOUT,
        limits: RunLimits | None = None,
        shared: SharedState | None = None,
    ) -> None:
        self.target, self.layer, self.issues, self._timeout = target, layer, issues, timeout
        self.limits, self.shared = limits or RunLimits(), shared or SharedState()
        self.reducing = Budget(self.limits.reducing, self.shared.workers)
        self.failing = Budget(_FAILING_SECONDS, self.shared.workers)
        # By command, the restarts that its cases have cost since one of them last came through.
        self.fatal_streaks = Counter[str]()
        self._checked = False
        self._processes: list[DriverProcess] = []
        self._earlier: dict[Checker, EarlierFindings] = {}

    def process(self, layer: Layer | None = None, synchronization_validation: bool = False) -> DriverProcess:
        """A new process, which closes with the session."""
        target = self.target
        made = DriverProcess(
            target.source,
            target.index,
            layer,
            synchronization_validation=synchronization_validation,
            timeout=self._timeout,
            memory_limit=self.limits.memory,
            shared=self.shared,
        )
        self._processes.append(made)
        return made

    @cached_property
    def output(self) -> Checker:
        return Checker(self.target.name, self.process())

    @cached_property
    def under_layer(self) -> "DriverSession":
        """Where the layer is asked about invalid cases. For a GPU, over the null or a software driver."""
        target = self.target
        if target.hardware:
            sources = sorted(find_sources(), key=lambda each: not each.null)
            others = (found for each in sources for found in discover(each).targets if not found.hardware)
            target = next(others, target)
        chosen = choose_layer(target.source, self.layer)
        shared = self.shared if target is self.target else None
        return DriverSession(target, chosen and chosen[0], self.issues, self._timeout, self.limits, shared)

    def self_check(self) -> str | None:
        """Stops a driver whose set-up or read-back does not work. Only the first to see that is told why."""
        self.shared.refresh()
        if self._checked or self.target.source.null or self.shared.state.stopped:
            return None
        self._checked = True
        if fault := failed_step(self.output, may_repeat=self.limits.resets > 1):
            with self.shared.change() as state:
                if not state.stopped:
                    state.stop("it failed the check before the tests")
                    return f"{self.target.name} cannot be tested, since {fault}"
        return None

    def investigator(self, checker: Checker) -> Investigator:
        of_layer = checker.layer is not None
        issues = [each for each in self.issues if each.applies_to(checker.capabilities, of_layer)]
        return Investigator(checker, issues, self.limits.resets)

    def collector(self, checker: Checker) -> FindingCollector:
        return FindingCollector(
            self.investigator(checker), self._earlier.setdefault(checker, EarlierFindings())
        )

    # An earlier name, which users' own tests may have.
    casebook = collector

    def close(self) -> None:
        for process in self._processes:
            process.close()
        if "under_layer" in vars(self):
            self.under_layer.close()

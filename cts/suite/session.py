"""What a run gives its tests: the effort to spend, and each driver's long-lived processes."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import msgspec

from cts.drivers.discovery import Target
from cts.drivers.layers import Layer
from cts.drivers.process import DEFAULT_MEMORY_LIMIT, DEFAULT_TIMEOUT, DriverProcess
from cts.triage.collector import EarlierFindings, FindingCollector
from cts.triage.investigate import Investigator
from cts.verdict.checker import Checker
from cts.verdict.known import KnownIssue

Profile = Literal["quick", "ci", "nightly"]
_SCALES = {"quick": 1, "ci": 5, "nightly": 25}


class Effort(msgspec.Struct, frozen=True):
    profile: Profile = "quick"
    seed: int = 0
    # When this test must end, by time.monotonic. A search runs until then, whatever its usual length.
    deadline: float | None = None

    @property
    def scale(self) -> int:
        return _SCALES[self.profile]


class DriverSession:
    """One target in one worker. Its processes start when first used."""

    def __init__(
        self,
        target: Target,
        layer: Layer | None = None,
        issues: Sequence[KnownIssue] = (),
        timeout: float = DEFAULT_TIMEOUT,
        memory_limit: int = DEFAULT_MEMORY_LIMIT,
    ) -> None:
        self.target, self.layer, self.issues, self._timeout = target, layer, issues, timeout
        self._memory_limit = memory_limit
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
            memory_limit=self._memory_limit,
        )
        self._processes.append(made)
        return made

    @cached_property
    def output(self) -> Checker:
        return Checker(self.target.name, self.process())

    def investigator(self, checker: Checker) -> Investigator:
        of_layer = checker.layer is not None
        return Investigator(
            checker, [each for each in self.issues if each.applies_to(checker.capabilities, of_layer)]
        )

    def collector(self, checker: Checker) -> FindingCollector:
        return FindingCollector(
            self.investigator(checker), self._earlier.setdefault(checker, EarlierFindings())
        )

    def close(self) -> None:
        for process in self._processes:
            process.close()

"""`device.assert_conforms`: one case at a time, for a user's own property or script."""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from hypothesis import currently_in_test_context, reject

from cts.case import files
from cts.case.observation import Failed, Unsupported
from cts.case.program import Case
from cts.drivers.simulated import NOT_COMPARED
from cts.drivers.sources import installed_sources
from cts.errors import UserError, warn
from cts.reference.admission import admit
from cts.reporting.storage import REPORTS
from cts.reporting.terminal import finding_text
from cts.strategies.choices import Lacks
from cts.system import shell_join
from cts.text import write_file
from cts.verdict.finding import Finding
from cts.verdict.layer import NO_LAYER
from cts.verdict.problem import Problem

if TYPE_CHECKING:
    from cts.suite.device import Device

FOLDER = REPORTS / "failing-cases"
# Shrinking runs hundreds of cases that fail. It ends after 30 crashes, or one hang or lost device.
_FATAL_COSTS = {"crash": 1, "timeout": 30, "device_lost": 30}
_MOST_FATAL = 30


class NonConformance(AssertionError):
    """The driver or the layer got a case wrong. The text is the diagnosis."""

    def __init__(self, text: str, device: Device, finding: Finding, problems: list[Problem]) -> None:
        super().__init__(text)
        self.case, self._finding, self._device, self._problems = finding.case, finding, device, problems

    def report(self) -> None:
        """Makes it a finding of its test. A failure that the test caught, or shrank further, is none."""
        if self._problems:
            self._device.collector.add(self.case, self._problems)
        else:
            self._device.outcome.findings.append(self._finding)


class Assertions:
    """Those of one test on one device."""

    def __init__(self, device: Device) -> None:
        self.device = device
        # Those about invalid cases, which go to another device.
        self.of_layer: Assertions | None = None
        # Hypothesis runs its final example again, and that must not cost another reset.
        self._fatal: dict[Case, NonConformance] = {}
        self._fatal_cost = 0
        self._saved: Path | None = None

    def conforms(self, case: Case) -> None:
        __tracebackhide__ = True
        if not isinstance(case, Case):
            raise TypeError(
                f"assert_conforms takes a Case, not {type(case).__name__}. Draw one from the strategy."
            )
        device = self.device
        if broken := {each.vuid for each in admit(case, device.capabilities).broken}:
            self._under_layer(case, broken)._check(case)
            return
        if device.session.target.source.null and not device.checker.layer:
            raise Lacks("the null driver executes nothing")
        self._check(case)
        # In a run, the other examples may still find a crash, and the test ends as inconclusive.
        if device.session.target.simulated and not device.in_run:
            raise Lacks(NOT_COMPARED)

    def _under_layer(self, case: Case, broken: set[str]) -> Assertions:
        from cts.suite.layer_device import LayerDevice

        session = self.device.session.under_layer
        if session.layer is None:
            raise Lacks(NO_LAYER)
        self.of_layer = self.of_layer or Assertions(LayerDevice(session, self.device.effort, ""))
        there = admit(case, self.of_layer.device.capabilities, run=False)
        if broken.isdisjoint(each.vuid for each in there.broken):
            reason = there.unsupported or "it breaks no rule there"
            self.of_layer._skip(f"the layer is asked over {session.target.name}: {reason}")
        return self.of_layer

    def _check(self, case: Case) -> None:
        __tracebackhide__ = True
        if failure := self._fatal.get(case) or self._failure(case):
            self._save(failure.case)
            raise failure.with_traceback(None)

    def _failure(self, case: Case) -> NonConformance | None:
        device = self.device
        if self._fatal_cost >= _MOST_FATAL and currently_in_test_context():
            reject()
        ran, verdict = device.run_now(case)
        if isinstance(verdict, Unsupported | Failed):
            device.record(ran, verdict)
            if isinstance(verdict, Failed):
                raise RuntimeError(f"The suite could not run the case: {verdict.reason}")
            self._skip(verdict.reason)
        if device.checker.was_reset(verdict):
            # Another process may have caused it, which takes a few more runs to tell.
            before = len(device.outcome.findings)
            device.record(ran, verdict)
            self._fatal_cost += _MOST_FATAL
            if len(device.outcome.findings) == before:
                raise Lacks("the device was lost, and this case did not do that again")
            failure = self._fatal[case] = self._error(device.outcome.findings.pop(), [])
            return failure
        failing = device.failing(ran, verdict)
        device.record(ran, [] if failing else verdict)
        if not failing:
            return None
        first = failing[0]
        finding = device.session.investigator(device.checker).finding(ran, first, first.causes[0])
        failure = self._error(finding, verdict)
        if first.kind in _FATAL_COSTS:
            self._fatal[case], self._fatal_cost = failure, self._fatal_cost + _FATAL_COSTS[first.kind]
        return failure

    def _skip(self, reason: str) -> NoReturn:
        """One example that cannot run does not end a property whose other examples can."""
        device = self.device
        if currently_in_test_context() and device.outcome.cases and not device.session.shared.state.stopped:
            reject()
        raise Lacks(reason)

    def _error(self, finding: Finding, problems: list[Problem]) -> NonConformance:
        return NonConformance(diagnosis(self.device, finding), self.device, finding, problems)

    def _save(self, case: Case) -> None:
        """Under Hypothesis each file replaces the one before, which leaves that of the smallest example."""
        if self._saved and currently_in_test_context():
            self._saved.unlink(missing_ok=True)
        self._saved = None if _path(case).exists() else _path(case)
        save(case)


def _path(case: Case) -> Path:
    return FOLDER.absolute() / f"{hashlib.sha256(files.dumps(case).encode()).hexdigest()[:12]}.json"


def save(case: Case) -> None:
    try:
        write_file(_path(case), files.dumps(case).encode())
    except UserError as error:
        warn(f"The failing case was not saved. {error}")


def diagnosis(device: Device, finding: Finding) -> str:
    target, layer = device.session.target, device.checker.process.layer
    source = target.source
    driver = source.name if source in installed_sources() or not source.manifest else source.manifest
    replay = [
        "cts",
        "replay",
        str(_path(finding.case)),
        "--driver",
        driver + f".{target.index + 1}" * bool(target.index),
    ]
    replay += ["--layer", layer.manifest] if layer else []
    return finding_text(
        finding, finding.layer or f"{target.name} ({target.identity.label})", shell_join(replay)
    )

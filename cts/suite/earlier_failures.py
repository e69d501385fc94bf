"""Keeps a search's findings in Hypothesis's example database, so that the next run tries them first.

An entry is the reduced case itself and not Hypothesis's draws, since most failures come from the bulk.
"""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

from hypothesis.database import ExampleDatabase

from cts.case.files import dumps, loads
from cts.case.program import Case
from cts.errors import UserError
from cts.verdict.problem import Problem

if TYPE_CHECKING:
    from cts.suite.device import Device

# A hang would cost every run its whole time-out first, and a lost device a reset of the GPU.
_NOT_KEPT = ("timeout", "device_lost")


class EarlierFailures:
    """Those of one test on one driver. They run at once, and any that no longer fails is deleted."""

    def __init__(self, device: Device, database: ExampleDatabase, test: str) -> None:
        process = device.checker.process
        driver = (
            process.source.manifest or process.source.name,
            process.device,
            process.layer and process.layer.manifest,
        )
        self._device, self._database, self._key = device, database, f"cts {driver} {test}".encode()
        # By the ID of its finding, each entry that still fails.
        self._failing: dict[str, tuple[bytes, Case, list[Problem]]] = {}
        for entry in sorted(database.fetch(self._key)):
            if not self._retry(entry):
                database.delete(self._key, entry)

    def _retry(self, entry: bytes) -> bool:
        """Whether the entry is to stay."""
        device = self._device
        name, _, text = entry.decode(errors="replace").partition("\n")
        with suppress(UserError):
            verdict = device.checker.check(case := loads(text, "an entry of the example database"))
            if not isinstance(verdict, list):
                return True
            if device.checker.was_reset(verdict):
                device.record(case, verdict)
            elif name not in self._failing and device.failing(case, verdict):
                self._failing[name] = entry, case, verdict
                return True
        return False

    def finish(self) -> None:
        """One that the search has met again adds nothing, so that a seed still gives the same results."""
        device, findings = self._device, self._device.outcome.findings
        found = {each.id for each in findings}
        for name, (entry, case, problems) in self._failing.items():
            self._database.delete(self._key, entry)
            if name not in found:
                device.record(case, problems)
        if self._failing.keys() - found:
            later = device.collector.close(device.session.reducing, device.effort.run_ends)
            findings += [each for each in later if each.id not in found]
        for each in findings:
            if each.severity == "fail" and not each.known and each.kind not in _NOT_KEPT:
                self._database.save(self._key, f"{each.id}\n{dumps(each.case)}".encode())

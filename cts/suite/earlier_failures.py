"""Keeps a search's findings in Hypothesis's example database, so that the next run tries them first.

An entry is the reduced case itself and not Hypothesis's draws, since most failures come from the bulk.
"""

from collections.abc import Sequence
from contextlib import suppress

from hypothesis.database import ExampleDatabase

from cts.case.files import dumps, loads
from cts.case.program import Case
from cts.errors import UserError
from cts.verdict.finding import Finding

# A hang would cost every run its whole time-out first, and a lost device a reset of the GPU.
_NOT_KEPT = ("timeout", "device_lost")


class EarlierFailures:
    """Those of one test on one driver."""

    def __init__(self, database: ExampleDatabase, key: str) -> None:
        self._database, self._key = database, f"cts {key}".encode()
        self._entries: dict[str, bytes] = {}
        # By the ID of their findings.
        self.cases: dict[str, Case] = {}
        for entry in sorted(database.fetch(self._key)):
            name, _, text = entry.decode(errors="replace").partition("\n")
            self.forget(name)
            self._entries[name] = entry
            with suppress(UserError):
                self.cases[name] = loads(text, "an entry of the example database")
            if name not in self.cases:
                self.forget(name)

    def forget(self, name: str) -> None:
        self.cases.pop(name, None)
        if (entry := self._entries.pop(name, None)) is not None:
            self._database.delete(self._key, entry)

    def save(self, findings: Sequence[Finding]) -> None:
        for each in findings:
            if each.severity == "fail" and not each.known and each.kind not in _NOT_KEPT:
                self.forget(each.id)
                self._entries[each.id] = f"{each.id}\n{dumps(each.case)}".encode()
                self._database.save(self._key, self._entries[each.id])

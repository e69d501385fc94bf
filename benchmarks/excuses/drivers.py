"""Runs a driver with and without one fault, and sees whether known issues excuse the difference."""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path

from msgspec.structs import replace

import faults
from benchmarks.excuses.situations import MOVES, meets_conditions, with_each_bug
from cts.case.program import Case
from cts.drivers.sources import resolve
from cts.errors import UserError
from cts.suite.session import DriverSession
from cts.verdict.checker import Checker
from cts.verdict.excusing import FATAL_KINDS, split_known
from cts.verdict.known import KnownIssue
from cts.verdict.problem import Problem

# The cases after this many are tried only until one shows the fault.
_TRIED = 40
# Of the cases that show a fault, this many are moved into each situation.
_CASES = 6
# Of those that then meet an entry's conditions, this many are run.
_RUN = 2


class Pair:
    """One driver, without a fault and with it."""

    def __init__(self, clean: Checker, faulty: Checker) -> None:
        self._clean, self._faulty = clean, faulty

    def valid(self, cases: Iterable[Case]) -> Iterator[Case]:
        for case in cases:
            try:
                if not self._clean.admit(case):
                    yield case
            except UserError:
                continue

    def failures(self, case: Case) -> list[Problem]:
        """Those of the faulty driver, if the fault adds to them. A real crash leaves nothing to compare."""
        usual = _failures(self._clean, case)
        if any(each.kind in FATAL_KINDS for each in usual):
            return []
        seen = _failures(self._faulty, case)
        return seen if {each.detail for each in seen} - {each.detail for each in usual} else []

    def hidden_by(self, case: Case, issues: Sequence[KnownIssue]) -> set[str] | None:
        """The entries that keep the fault from being reported. None if it does no harm in this case."""
        if not (failures := self.failures(case)):
            return None
        excused, new = split_known(issues, case, failures)
        if any(each.severity == "fail" for each in new):
            return set()
        # A fault that drops a command can spare the driver its own bug.
        extents = [sum(each.extent for each in wrong) for wrong in (failures, _failures(self._clean, case))]
        return None if extents[0] < extents[1] else {each.id for each, _ in excused}

    def situations(self, cases: Sequence[Case], issues: Sequence[KnownIssue]) -> list[Case]:
        """Cases that show the fault: as they are, beside each entry's bug, and under its conditions."""
        issues = [each for each in issues if each.kind not in FATAL_KINDS]
        showing = list(islice(filter(self.failures, self.valid(cases[:_TRIED])), _CASES))
        showing = showing or list(islice(filter(self.failures, self.valid(cases[_TRIED:])), 1))
        found = showing[:1] + [
            each for case in showing[:1] for each in self.valid(with_each_bug(case, issues))
        ]
        for move in MOVES:
            moved = list(self.valid(map(move, showing)))
            for issue in issues:
                found += islice((case for case in moved if meets_conditions(issue, case)), _RUN)
        return list(dict.fromkeys(found))


@contextmanager
def pair(clean: DriverSession, fault: str) -> Iterator[Pair]:
    with tempfile.TemporaryDirectory() as scratch:
        manifest = faults.driver(Path(scratch), Path(clean.target.source.manifest or ""), fault)
        target = replace(clean.target, source=resolve(str(manifest)))
        with closing(DriverSession(target)) as faulty:
            yield Pair(clean.output, faulty.output)


def _failures(checker: Checker, case: Case) -> list[Problem]:
    verdict = checker.check(case)
    return [each for each in verdict if each.severity == "fail"] if isinstance(verdict, list) else []

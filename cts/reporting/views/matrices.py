"""The report's tables of commands, formats and VUIDs."""

import re
from collections import Counter, defaultdict
from functools import cache

import msgspec

from cts.case.commands import COMMAND_NAMES
from cts.reporting.results import FindingRecord, Results, TestRecord, VuidRecord
from cts.reporting.terminal import count_of
from cts.reporting.views.bugs import bugs_among
from cts.reporting.views.subjects import Subject, is_inconclusive, status_over
from cts.reporting.views.words import RANKS, worst
from cts.spec.formats import FORMATS
from cts.verdict.outcome import Status

SEQUENCES = "Sequences"
NO_COMMAND = "No single command"
# By the word that a test's ID holds.
COMMANDS = {**COMMAND_NAMES, "sequence": SEQUENCES}
_COMMAND_WORD = re.compile("|".join(sorted(COMMANDS, key=len, reverse=True)))


class Cell(msgspec.Struct, frozen=True):
    subject: str
    # None if no test was run for it.
    status: Status | None
    cases: int = 0
    bugs: int = 0
    tests: int = 0
    # Why cases could not run.
    reason: str = ""

    @property
    def label(self) -> str | None:
        """In place of its status's own."""
        return "Inconclusive" if self.status == "unsupported" and self.cases else None

    @property
    def amount(self) -> str:
        if self.bugs:
            return count_of(self.bugs, "warning" if self.status == "warn" else "bug")
        return count_of(self.cases, "case") if self.cases else count_of(self.tests, "test")


class Row(msgspec.Struct, frozen=True):
    name: str
    cells: list[Cell]

    @property
    def has_bugs(self) -> bool:
        return any(cell.bugs and cell.status != "warn" for cell in self.cells)

    @property
    def rank(self) -> tuple[list[int], int]:
        """By its worst status, then by how many drivers have that, and then by its number of bugs."""
        ranks = sorted(RANKS[cell.status or "unsupported"] for cell in self.cells)
        return ranks, -sum(cell.bugs for cell in self.cells)


@cache
def command_of(test_name: str) -> str:
    """The row that a test belongs to. Empty for one that mixes commands, such as the pinned cases."""
    found = _COMMAND_WORD.search(test_name.rpartition("::")[2])
    return COMMANDS[found[0]] if found else ""


def commands_of(finding: FindingRecord) -> list[str]:
    """Its own command, whichever test met it."""
    in_sequence = any(command_of(name) == SEQUENCES for name in finding.tests)
    return [finding.command or NO_COMMAND, *[SEQUENCES] * in_sequence]


def command_rows(subjects: list[Subject]) -> list[Row]:
    tests, findings = defaultdict(list), defaultdict(list)
    for column, subject in enumerate(subjects):
        for test in subject.tests:
            tests[command_of(test.id), column].append(test)
        for finding in subject.findings:
            for command in commands_of(finding):
                findings[command, column].append(finding)
    met = {command for command, _ in (*tests, *findings) if command}
    names = dict.fromkeys([*(name for name in COMMANDS.values() if name in met), *sorted(met)])
    return [
        Row(
            name,
            [
                _cell(subject, tests[name, column], findings[name, column])
                for column, subject in enumerate(subjects)
            ],
        )
        for name in names
    ]


def _cell(subject: Subject, tests: list[TestRecord], findings: list[FindingRecord]) -> Cell:
    if not tests and not findings:
        return Cell(subject.name, None)
    cases = sum(test.cases for test in tests)
    status = status_over(tests, findings)
    # A simulated GPU's test that found another command's crash has compared nothing either.
    status = "unsupported" if subject.simulated and status == "pass" else status
    reason = _reason(tests) if status == "unsupported" else ""
    return Cell(subject.name, status, cases, _count(subject, findings), len(tests), reason)


def _count(subject: Subject, findings: list[FindingRecord]) -> int:
    """The bugs of the gravest group, which gives the cell its status."""
    groups = [bug.group for bug in bugs_among(subject.bugs, findings)]
    return groups.count(worst(groups))


def _reason(tests: list[TestRecord]) -> str:
    reasons = Counter(reason for test in tests for reason in test.unsupported)
    return next((reason for reason, _ in reasons.most_common(1)), "")


def format_rows(results: Results, drivers: list[Subject]) -> list[Row]:
    """The worst first."""
    records = {(each.format, each.driver): each for each in results.formats}
    tests = defaultdict(list)
    for subject in drivers:
        for test in subject.tests:
            for word in re.split(r"[\[\]-]", test.key):
                if word in FORMATS:
                    tests[word, subject.name].append(test)

    def cell(name: str, driver: Subject) -> Cell:
        own, record = tests[name, driver.name], records.get((name, driver.name))
        if not own and not record:
            return Cell(driver.name, None)
        errors: list[Status] = ["error" for test in own if test.errors]
        # The format's own tests were inconclusive, whatever a few cases of other tests showed.
        doubtful = any(map(is_inconclusive, own)) and all(test.status == "unsupported" for test in own)
        if record and not (doubtful and record.status == "pass"):
            findings = [each for each in driver.findings if each.id in record.findings]
            return Cell(driver.name, worst([record.status, *errors]), record.cases, _count(driver, findings))
        cases = sum(test.cases for test in own)
        return Cell(driver.name, worst(errors), cases, tests=len(own), reason=_reason(own))

    names = sorted({name for name, _ in (*records, *tests)})
    rows = [Row(name, [cell(name, driver) for driver in drivers]) for name in names]
    return sorted(rows, key=lambda row: row.rank)


def vuid_groups(results: Results) -> dict[str, list[VuidRecord]]:
    """By the command or structure that states them."""
    groups = defaultdict(list)
    for record in results.vuids:
        groups[record.vuid.removeprefix("VUID-").partition("-")[0]].append(record)
    return dict(groups)

"""The report's tables of commands, formats and VUIDs."""

import re
from collections import Counter, defaultdict
from functools import cache

import msgspec

from cts.case.commands import COMMAND_NAMES
from cts.reporting.results import FindingRecord, Results, TestRecord, VuidRecord
from cts.reporting.terminal import count_of
from cts.reporting.views.subjects import Subject, status_over
from cts.reporting.views.words import RANKS, worst
from cts.spec.formats import FORMATS
from cts.verdict.outcome import Status

SEQUENCES = "Sequences"
# By the word that a test's ID holds.
COMMANDS = {**COMMAND_NAMES, "sequence": SEQUENCES}
_COMMAND_WORD = re.compile("|".join(sorted(COMMANDS, key=len, reverse=True)))


class Cell(msgspec.Struct, frozen=True):
    subject: str
    # None if no test was run for it.
    status: Status | None
    cases: int = 0
    findings: int = 0
    tests: int = 0
    # Why cases could not run.
    reason: str = ""

    @property
    def amount(self) -> str:
        if self.findings:
            return count_of(self.findings, "finding")
        return count_of(self.cases, "case") if self.cases else count_of(self.tests, "test")


class Row(msgspec.Struct, frozen=True):
    name: str
    cells: list[Cell]

    @property
    def has_findings(self) -> bool:
        return any(cell.findings for cell in self.cells)


@cache
def command_of(test_name: str) -> str:
    """The row that a test belongs to. Empty for one that mixes commands, such as the pinned cases."""
    found = _COMMAND_WORD.search(test_name.rpartition("::")[2])
    return COMMANDS[found[0]] if found else ""


def commands_of(finding: FindingRecord) -> list[str]:
    """Its own command, whichever test met it."""
    in_sequence = any(command_of(name) == SEQUENCES for name in finding.tests)
    return [finding.command, *[SEQUENCES] * in_sequence]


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
    reason = "" if cases else _reason(tests)
    return Cell(subject.name, status_over(tests, findings), cases, len(findings), len(tests), reason)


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

    def cell(name: str, driver: str) -> Cell:
        own, record = tests[name, driver], records.get((name, driver))
        if not own and not record:
            return Cell(driver, None)
        errors: list[Status] = ["error" for test in own if test.errors]
        if record:
            return Cell(driver, worst([record.status, *errors]), record.cases, len(record.findings))
        return Cell(driver, worst(errors), tests=len(own), reason=_reason(own))

    names = sorted({name for name, _ in (*records, *tests)})
    rows = [Row(name, [cell(name, driver.name) for driver in drivers]) for name in names]
    return sorted(rows, key=lambda row: RANKS[worst(each.status for each in row.cells if each.status)])


def vuid_groups(results: Results) -> dict[str, list[VuidRecord]]:
    """By the command or structure that states them."""
    groups = defaultdict(list)
    for record in results.vuids:
        groups[record.vuid.removeprefix("VUID-").partition("-")[0]].append(record)
    return dict(groups)

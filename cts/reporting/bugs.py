"""A run's bugs. Findings with one cause are one bug, which has the ID of the finding that leads it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import msgspec
from msgspec.structs import replace

from cts.reporting.results import FindingRecord


class Bug(msgspec.Struct, frozen=True):
    """Its findings share their driver or layer, their severity and their known issue."""

    id: str
    # The one that shows the bug best comes first.
    findings: tuple[FindingRecord, ...]

    @property
    def lead(self) -> FindingRecord:
        """Gives the bug its headline, its case and its pictures."""
        return self.findings[0]

    @property
    def commands(self) -> list[str]:
        return list(dict.fromkeys(each.command for each in self.findings))

    @property
    def formats(self) -> list[str]:
        return sorted({name for each in self.findings for name in each.formats})

    @property
    def tests(self) -> list[str]:
        return sorted({name for each in self.findings for name in each.tests})

    @property
    def occurrences(self) -> int:
        return sum(each.occurrences for each in self.findings)


def bugs_of(findings: Iterable[FindingRecord]) -> list[Bug]:
    """New failures come first, then new warnings, then known issues."""
    members = defaultdict(list)
    for finding in findings:
        members[finding.bug or finding.id].append(finding)
    bugs = [
        Bug(id, tuple(sorted(group, key=lambda each: (each.id != id, each.command, each.id))))
        for id, group in members.items()
    ]
    return sorted(bugs, key=lambda bug: (bool(bug.lead.known), bug.lead.severity, bug.lead.command, bug.id))


def with_bugs(findings: Sequence[FindingRecord]) -> list[FindingRecord]:
    """Gives a bug to each finding that has none: one for each known issue, and else its own."""
    leads: dict[object, str] = {}
    for each in sorted(findings, key=lambda each: (not each.reproduction, each.id)):
        leads.setdefault(_key(each), each.id)
    return [replace(each, bug=each.bug or leads[_key(each)]) for each in findings]


def _key(finding: FindingRecord) -> object:
    return "" if finding.layer else finding.driver, finding.severity, finding.known or finding.id

"""A run's bugs. Findings with one cause are one bug, which has the ID of the finding that leads it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations

import msgspec
from msgspec.structs import replace

from cts.reporting.results import FindingRecord
from cts.reporting.similarity import accounts_for, alike
from cts.verdict.finding import Trigger

# A finding that is this many times rarer than another of its bug may owe its symptom to chance.
_RARE = 5


class Bug(msgspec.Struct, frozen=True):
    """Its findings share their driver or layer and their known issue. A bug that fails may also warn."""

    id: str
    # The one that shows the bug best comes first.
    findings: tuple[FindingRecord, ...]

    @property
    def lead(self) -> FindingRecord:
        """Gives the bug its headline, its case and its pictures."""
        return self.findings[0]

    @property
    def owner(self) -> str:
        """The driver's name, or nothing for the layer."""
        return _owner(self.lead)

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
    """Gives a bug to each finding that has none. Their order makes no difference."""
    pools = defaultdict(list)
    for each in sorted(findings, key=lambda each: each.id):
        if not each.bug:
            pools[_owner(each), each.known].append(each)
    leads: dict[str, str] = {}
    for (_, known), pool in pools.items():
        for group in [pool] if known else _groups(pool):
            leads |= dict.fromkeys((each.id for each in group), _lead(group).id)
    return [replace(each, bug=each.bug or leads[each.id]) for each in findings]


def _owner(finding: FindingRecord) -> str:
    return "" if finding.layer else finding.driver


def _groups(findings: list[FindingRecord]) -> list[list[FindingRecord]]:
    triggers = {each.id: each.trigger for each in findings if each.trigger}
    minimal = {id: trigger for id, trigger in triggers.items() if trigger.minimal}
    group_of = {each.id: [each] for each in findings}

    def join(one: str, other: str) -> None:
        if group_of[one] is not group_of[other]:
            group_of[one] += group_of[other]
            group_of.update((each.id, group_of[one]) for each in group_of[other])

    for one, other in combinations(minimal, 2):
        if alike(minimal[one], minimal[other]):
            join(one, other)
    # A large case has the needs of many bugs, so it joins only the one that fits best.
    for id, trigger in triggers.items():
        if id not in minimal:
            fitting = [each for each in minimal if accounts_for(minimal[each], trigger)]
            fitting.sort(
                key=lambda each: (minimal[each].symptom != trigger.symptom, -len(minimal[each].needs))
            )
            fitting += (
                each for each in triggers.keys() - minimal.keys() if _same_signs(triggers[each], trigger)
            )
            join(id, fitting[0] if fitting[0] in minimal else min(fitting))
    return [group for id, group in group_of.items() if group[0].id == id]


def _same_signs(one: Trigger, other: Trigger) -> bool:
    return replace(one, needs={}, own=True) == replace(other, needs={}, own=True)


def _lead(group: list[FindingRecord]) -> FindingRecord:
    """Depends little on how often each was seen, so that a bug keeps its ID from seed to seed."""
    commonest = max(each.occurrences for each in group)

    def rank(each: FindingRecord) -> tuple[object, ...]:
        if each.known:
            # `cts known` names an entry after its bug, and a pinned case has been repeated.
            return each.severity, not each.known.endswith(each.id), not each.reproduction, each.id
        trigger = each.trigger
        return (
            each.severity,
            not (each.reproduction and each.reproduction.shown),
            each.occurrences * _RARE < commonest,
            not (trigger and trigger.own),
            each.cause.count("/"),
            each.cause,
            each.id,
        )

    return min(group, key=rank)

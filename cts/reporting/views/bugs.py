"""Bugs as every view lists and counts them."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from msgspec.structs import replace

from cts.reporting.bugs import Bug, bugs_of
from cts.reporting.diff import Change, Diff
from cts.reporting.lists import GREEN
from cts.reporting.results import FAILING, FindingRecord, KnownIssueRecord, Results
from cts.reporting.terminal import count_of
from cts.reporting.views.words import GROUPS, LAYER, RANKS, group_of, is_failure, status_of, worst
from cts.verdict.outcome import Status


class ShownBug(Bug, frozen=True):
    """A known issue is one of these however many drivers have it, and so is one kind of warning."""

    issue: KnownIssueRecord | None
    # The baseline or flake list excuses every test that it fails.
    excused: bool

    @property
    def name(self) -> str:
        return self.lead.known or self.id

    @property
    def title(self) -> str:
        if self.issue:
            return self.issue.summary
        others = len(self.commands) - 1 if self.group == "warn" else 0
        return self.lead.summary + f" (as did {count_of(others, 'other command')})" * bool(others)

    @property
    def owners(self) -> list[str]:
        return sorted({LAYER if each.layer else each.driver for each in self.findings})

    @property
    def group(self) -> Status:
        return group_of(self.lead)

    @property
    def status(self) -> Status:
        return worst(map(status_of, self.findings))

    @property
    def fails_the_run(self) -> bool:
        return is_failure(self.lead) and not self.excused

    @property
    def noun(self) -> str:
        return "listed bug" if self.excused and self.group == "fail" else GROUPS[self.group]


def shown_bugs(results: Results) -> list[ShownBug]:
    """The worst first."""
    issues = {issue.id: issue for issue in results.known_issues}
    excused = {
        test.id
        for test in results.tests
        if test.status in FAILING and results.lists.status(test.id, test.status) in GREEN
    }
    members: dict[object, list[FindingRecord]] = defaultdict(list)
    for bug in bugs_of(results.findings):
        members[_key(bug)] += bug.findings
    bugs = []
    for group in members.values():
        tests = {name for each in group for name in each.tests}
        issue = issues.get(group[0].known or "")
        bugs.append(ShownBug(group[0].id, tuple(group), issue, bool(tests) and tests <= excused))
    return sorted(
        bugs,
        key=lambda bug: (
            RANKS[bug.group],
            bug.excused,
            bool(bug.lead.layer),
            bug.owners,
            bug.lead.known or bug.title,
        ),
    )


def _key(bug: Bug) -> object:
    lead = bug.lead
    if lead.known:
        return "known", lead.known
    if lead.severity == "warn" and lead.diagnosis:
        return lead.kind, lead.diagnosis, lead.vuid, lead.rule
    return bug.id


def bugs_among(bugs: Iterable[ShownBug], findings: Iterable[FindingRecord]) -> list[ShownBug]:
    ids = {each.id for each in findings}
    return [bug for bug in bugs if any(each.id in ids for each in bug.findings)]


def counts_of(bugs: Iterable[ShownBug]) -> str:
    """Such as "1 unexpected bug, 4 known bugs"."""
    return ", ".join(count_of(number, noun) for noun, number in Counter(bug.noun for bug in bugs).items())


def by_bug(diff: Diff, old: Results, new: Results) -> Diff:
    """One change for each bug: the gravest that any of its findings has."""
    bugs = {
        (side, finding.id): (side, bug.id)
        for side, results in (("old", old), ("new", new))
        for bug in shown_bugs(results)
        for finding in bug.findings
    }
    seen = set()

    def once(changes: list[Change]) -> list[Change]:
        kept = []
        for change in sorted(
            changes, key=lambda each: _rank(each.finding, bugs[each.side, each.finding.id][1])
        ):
            if (bug := bugs[change.side, change.finding.id]) not in seen:
                seen.add(bug)
                kept.append(change)
        return kept

    groups = ("new", "still_failing", "not_seen", "fixed")
    return replace(diff, **{name: once(getattr(diff, name)) for name in groups})


def _rank(finding: FindingRecord, bug: str) -> tuple[int, bool]:
    return RANKS[group_of(finding)], finding.id != bug

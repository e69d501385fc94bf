"""What changed between two runs. A new seed alone makes nothing new or fixed."""

from collections.abc import Callable, Iterator
from typing import Literal

import msgspec

from cts.reporting.results import DriverRecord, FindingRecord, Results, same_build
from cts.verdict.problem import Severity, family

Side = Literal["old", "new"]
# Whether a finding from that side shows on the other run's driver. None if there is no telling.
Replay = Callable[[Side, FindingRecord, DriverRecord], bool | None]


class Change(msgspec.Struct, frozen=True):
    finding: FindingRecord
    # How it was settled.
    note: str = ""
    # The run that the finding and its case come from.
    side: Side = "new"


class Lost(msgspec.Struct, frozen=True):
    """A test that checked cases in the old run."""

    test: str
    driver: str
    now: Literal["absent", "unsupported", "error"]


class VersionChange(msgspec.Struct, frozen=True):
    driver: str
    # None where that run lacks the driver.
    old: str | None
    new: str | None


class Diff(msgspec.Struct, frozen=True):
    new: list[Change] = []
    fixed: list[Change] = []
    still_failing: list[Change] = []
    # In one run only, with nothing to say whether the driver or the cases made the difference.
    not_seen: list[Change] = []
    coverage_lost: list[Lost] = []
    versions: list[VersionChange] = []

    @property
    def regressed(self) -> bool:
        """Warnings and known issues are no regression, as they fail no run."""
        failures = (each.finding.severity == "fail" and not each.finding.known for each in self.new)
        return any(failures) or bool(self.coverage_lost)


def compare(old: Results, new: Results, replay: Replay | None = None) -> Diff:
    successors = _successors(old, new)
    predecessors = {after: before for before, after in successors.items()}
    replay = replay or (lambda *_: None)
    diff = Diff(
        coverage_lost=list(_lost(old, new, successors)), versions=list(_versions(old, new, successors))
    )

    # The new run may have replayed the old one's cases itself.
    replayed = {name: shows for test in new.tests for name, shows in test.replayed.items()}
    pairs = [
        (earlier, later)
        for later in new.findings
        for earlier in old.findings
        if same_bug(earlier, predecessors.get(later.driver, ""), later)
    ]
    # Which of a bug's findings a run meets depends on its cases. A warning vouches for no failure.
    lasting, matched = (
        {(pair[side].bug or pair[side].id, pair[side].severity) for pair in pairs} for side in (0, 1)
    )
    for finding in new.findings:
        if _is_among(finding, matched):
            diff.still_failing.append(Change(finding))
        else:
            _settle_appeared(
                diff, finding, old, new, old.driver(predecessors.get(finding.driver, "")), replay
            )
    for finding in old.findings:
        if not _is_among(finding, lasting):
            after = new.driver(successors.get(finding.driver, ""))
            shows = replayed.get(finding.id)
            if shows is None and after:
                shows = replay("old", finding, after)
            _settle_vanished(diff, finding, shows)
    return diff


def _is_among(finding: FindingRecord, bugs: set[tuple[str, Severity]]) -> bool:
    return any((finding.bug or finding.id, severity) in bugs for severity in ("fail", finding.severity))


def _settle_appeared(
    diff: Diff,
    finding: FindingRecord,
    old: Results,
    new: Results,
    before: DriverRecord | None,
    replay: Replay,
) -> None:
    after = new.driver(finding.driver)
    if before is None or after is None:
        diff.new.append(Change(finding, "the old run lacks this driver"))
    # This comes before replaying, since a driver may be rebuilt without a change of version.
    elif _passed_before(finding, old, new, before.name):
        diff.new.append(Change(finding, "the same cases did not show it in the old run"))
    elif (shows := replay("new", finding, before)) is not None:
        if shows:
            diff.still_failing.append(Change(finding, "the old run missed it, but its driver has it too"))
        else:
            diff.new.append(Change(finding, "its case passes on the old driver"))
    elif same_build(before, after):
        diff.not_seen.append(
            Change(finding, "not seen in the old run, which tried other cases on this version")
        )
    else:
        diff.new.append(Change(finding, "not seen in the old run, on which it could not be replayed"))


def _settle_vanished(diff: Diff, finding: FindingRecord, shows: bool | None) -> None:
    if shows is None:
        diff.not_seen.append(Change(finding, "not seen in the new run, and no replay settles it", "old"))
    elif shows:
        diff.still_failing.append(Change(finding, "the new run missed it, but its case still fails", "old"))
    else:
        diff.fixed.append(Change(finding, "its case passes on the new driver", "old"))


def _successors(old: Results, new: Results) -> dict[str, str]:
    """The new name of each old driver. Two runs of one driver each are compared whatever they are called."""
    before, after = ([each.name for each in run.drivers if not each.null] for run in (old, new))
    same = {each.name: each.name for each in old.drivers if new.driver(each.name)}
    return same | {before[0]: after[0]} if len(before) == len(after) == 1 else same


def same_bug(earlier: FindingRecord, driver: str, later: FindingRecord) -> bool:
    """`driver` is the name that the later finding's driver had in the earlier run."""
    if earlier.id == later.id:
        return True
    if bool(earlier.layer) != bool(later.layer) or (not earlier.layer and earlier.driver != driver):
        return False
    # An entry that lists no findings gives those that it excuses another ID and cause.
    if bool(earlier.known) != bool(later.known):
        return _symptom(earlier) == _symptom(later) and (
            not earlier.formats or bool(set(earlier.formats) & set(later.formats))
        )
    return bool(earlier.cause) and earlier.cause == later.cause


def _symptom(finding: FindingRecord) -> tuple[str | None, ...]:
    return finding.command, finding.kind, finding.severity, finding.vuid, family(finding.diagnosis or "")


def _passed_before(finding: FindingRecord, old: Results, new: Results, driver: str) -> bool:
    """Whether a test that shows the finding ran the very same cases in the old run."""
    settings = [(run.seed, run.profile, run.cts_version) for run in (old, new)]
    flaky = finding.reproduction is not None and finding.reproduction.status == "flaky"
    if settings[0] != settings[1] or old.time_budget or new.time_budget or flaky:
        return False
    showing = {test.key for test in new.tests if finding.id in test.findings and not test.pinned}
    return any(test.driver == driver and test.key in showing and test.cases for test in old.tests)


def _lost(old: Results, new: Results, successors: dict[str, str]) -> Iterator[Lost]:
    later = {(test.key or test.id, test.driver): test for test in new.tests}
    for test in old.tests:
        now = later.get((test.key or test.id, successors.get(test.driver, "")))
        if not test.cases or test.status == "error":
            continue
        if now is not None and now.status == "error":
            yield Lost(test.id, test.driver, "error")
        # A pinned test rightly runs nothing once its bugs are gone.
        elif not test.pinned and (now is None or now.status == "unsupported"):
            yield Lost(test.id, test.driver, "unsupported" if now else "absent")


def _versions(old: Results, new: Results, successors: dict[str, str]) -> Iterator[VersionChange]:
    for before in old.drivers:
        after = new.driver(successors.get(before.name, ""))
        if after is None or not same_build(before, after):
            renamed = f" -> {after.name}" if after and after.name != before.name else ""
            yield VersionChange(before.name + renamed, before.build, after.build if after else None)
    for after in new.drivers:
        if after.name not in successors.values():
            yield VersionChange(after.name, None, after.build)

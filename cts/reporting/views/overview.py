"""What a reader must know first, for the HTML report and the job summary alike."""

import shlex
from collections import Counter
from pathlib import Path

import msgspec

from cts.errors import UserError
from cts.reporting.diff import Change, Diff, compare
from cts.reporting.lists import GREEN
from cts.reporting.results import FAILING, Results, TestRecord
from cts.reporting.storage import load_results, run_folder
from cts.reporting.terminal import count_of
from cts.reporting.views.bugs import ShownBug, by_bug, counts_of, shown_bugs
from cts.reporting.views.run_errors import RunError, run_errors_of
from cts.reporting.views.subjects import Subject, subjects_of
from cts.reporting.views.words import RANKS
from cts.verdict.outcome import Status

NEW, NOT_SEEN, OLD = "new", "not seen in the baseline", "also in the baseline"


class Baseline(msgspec.Struct, frozen=True):
    name: str
    results: Results
    # With one change for each bug.
    diff: Diff

    @property
    def gone(self) -> list[Change]:
        """Its bugs that this run neither saw nor proved fixed."""
        return [change for change in self.diff.not_seen if change.side == "old"]

    @property
    def unsettled(self) -> list[Change]:
        """This run's bugs, which the baseline may only have missed."""
        return [change for change in self.diff.not_seen if change.side == "new"]


class Age(msgspec.Struct, frozen=True):
    """How a bug stands to the baseline: NEW, NOT_SEEN or OLD, and how that was settled."""

    label: str
    note: str


class Overview(msgspec.Struct, frozen=True, kw_only=True):
    results: Results
    subjects: list[Subject]
    run_errors: list[RunError]
    baseline: Baseline | None
    # Why there is none.
    no_baseline: str
    # By the ID of a bug.
    ages: dict[str, Age]
    # The worst first, and among equals the new ones.
    bugs: list[ShownBug]
    # The tests that did better than the baseline list expects.
    improved: list[TestRecord]
    # How many failing tests the baseline or flake list excuses.
    excused: int

    @property
    def failures(self) -> list[ShownBug]:
        return [bug for bug in self.bugs if bug.fails_the_run]

    @property
    def rules(self) -> str:
        """What became of the valid-usage rules. Empty if no validation test ran."""
        counts = Counter(each.status for each in self.results.vuids)
        text = (
            f"{counts['reported']} reported, {counts['missed']} missed, {counts['unreachable']} not reached"
        )
        return f"Of {counts.total()} valid-usage rules: {text}." if counts else ""

    @property
    def without_layer(self) -> list[str]:
        """The drivers whose validation tests had no layer."""
        names = {test.driver for test in self.results.tests if test.marker == "validation"}
        return [driver.name for driver in self.results.drivers if driver.name in names and not driver.layer]

    @property
    def errors(self) -> list[TestRecord]:
        return [test for test in self.results.tests if test.errors]

    @property
    def fixed_issues(self) -> list[tuple[str, str]]:
        """The known issues whose pinned case passed, each with the driver."""
        return sorted({(name, test.driver) for test in self.results.tests for name in test.fixed})

    @property
    def scope(self) -> str:
        """What part of the suite was asked for. Empty if all of it was."""
        selection, shard = self.results.selection, self.results.shard
        parts = [path.rpartition("/")[2] for path in selection.paths if ".py" in path]
        options = {"-k": selection.keyword, "-m": selection.markers}
        parts += [f"{option} {shlex.quote(value)}" for option, value in options.items() if value]
        if shard:
            parts.append(f"shard {shard.index} of {shard.count}")
        return f"only {', '.join(parts)}" if parts else ""

    def headline(self) -> tuple[Status, str]:
        if failures := self.failures:
            failing = [each.name for each in self.subjects if any(bug.fails_the_run for bug in each.bugs)]
            text = f"{count_of(len(failures), 'unexpected bug')} on {', '.join(failing)}"
            ages = [self.ages[each.id].label for each in failures if each.id in self.ages]
            if ages.count(NEW) or ages.count(NOT_SEEN):
                counts = {"new since the baseline": ages.count(NEW), NOT_SEEN: ages.count(NOT_SEEN)}
                text += ": " + ", ".join(f"{number:,} {what}" for what, number in counts.items() if number)
            elif ages:
                text += ", none new"
            return "fail", text
        if self.run_errors:
            return "error", self.run_errors[0].title
        if self.errors:
            return "error", f"{count_of(len(self.errors), 'test')} met an error"
        if failed := sum(test.status in FAILING for test in self.results.tests) - self.excused:
            return "fail", f"{count_of(failed, 'test')} failed"
        if self.baseline and (lost := self.baseline.diff.coverage_lost):
            return "error", f"{count_of(len(lost), 'test')} of the baseline can no longer be checked"
        if self.improved:
            return (
                "error",
                f"{count_of(len(self.improved), 'test')} did better than the baseline list expects",
            )
        if not any(subject.cases for subject in self.subjects):
            return "unsupported", "No case ran in this shard"
        bugs = f" ({counts_of(self.bugs)})" * bool(self.bugs)
        if unchecked := [each.name for each in self.subjects if each.cases and each.tone == "unsupported"]:
            status: Status = "pass" if any(each.tone == "pass" for each in self.subjects) else "unsupported"
            return status, f"Nothing unexpected{bugs}, but no verdict on {', '.join(unchecked)}"
        broken = any(bug.group != "warn" for bug in self.bugs)
        return "pass", f"{'Nothing unexpected' if broken else 'No bug found'}{bugs}"


def overview_of(folder: Path, results: Results) -> Overview:
    baseline, no_baseline = None, "This run has no baseline to be compared with."
    if results.baseline is not None:
        try:
            baseline = _load_baseline(Path(results.baseline), folder, results)
        except UserError:
            # Runs are moved and pruned, and the error would put a path of this machine into the report.
            no_baseline = "The baseline is no longer where it was. `cts report --baseline` names another."
    bugs = shown_bugs(results)
    ages = _ages(baseline.diff, bugs) if baseline else {}
    order = {NEW: 0, NOT_SEEN: 1, OLD: 2}
    bugs.sort(
        key=lambda bug: (RANKS[bug.group], bug.excused, order[ages[bug.id].label] if bug.id in ages else 0)
    )

    listed = [(test, results.lists.status(test.id, test.status)) for test in results.tests]
    return Overview(
        results=results,
        subjects=subjects_of(results),
        run_errors=run_errors_of(results),
        baseline=baseline,
        no_baseline=no_baseline,
        ages=ages,
        bugs=bugs,
        improved=[test for test, status in listed if status.startswith("UnexpectedImprovement")],
        excused=sum(test.status in FAILING and status in GREEN for test, status in listed),
    )


def _load_baseline(path: Path, folder: Path, results: Results) -> Baseline:
    earlier, where = load_results(path), run_folder(path).resolve()
    if where == folder.resolve():
        raise UserError("The run has been moved to where its baseline was.")
    return Baseline(where.name, earlier, by_bug(compare(earlier, results), earlier, results))


def _ages(diff: Diff, bugs: list[ShownBug]) -> dict[str, Age]:
    groups = {NEW: diff.new, NOT_SEEN: diff.not_seen, OLD: diff.still_failing}
    ids = {finding.id: bug.id for bug in bugs for finding in bug.findings}
    return {
        ids[change.finding.id]: Age(label, change.note)
        for label, changes in groups.items()
        for change in changes
        if change.side == "new"
    }

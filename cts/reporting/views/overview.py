"""What a reader must know first, for the HTML report and the job summary alike."""

import shlex
from pathlib import Path

import msgspec

from cts.errors import UserError
from cts.reporting.diff import Change, Diff, compare
from cts.reporting.lists import GREEN
from cts.reporting.results import FAILING, FindingRecord, Results, TestRecord
from cts.reporting.storage import load_results, run_folder
from cts.reporting.terminal import count_of
from cts.reporting.views.run_errors import RunError, run_errors_of
from cts.reporting.views.subjects import Subject, subjects_of
from cts.reporting.views.words import RANKS, group_of, is_failure
from cts.verdict.outcome import Status

NEW, NOT_SEEN, OLD = "new", "not seen in the baseline", "also in the baseline"


class Baseline(msgspec.Struct, frozen=True):
    name: str
    results: Results
    diff: Diff

    @property
    def gone(self) -> list[Change]:
        """Its findings that this run neither saw nor proved fixed."""
        return [change for change in self.diff.not_seen if change.side == "old"]

    @property
    def unsettled(self) -> list[Change]:
        """This run's findings, which the baseline may only have missed."""
        return [change for change in self.diff.not_seen if change.side == "new"]


class Age(msgspec.Struct, frozen=True):
    """How a finding stands to the baseline: NEW, NOT_SEEN or OLD, and how that was settled."""

    label: str
    note: str


class Overview(msgspec.Struct, frozen=True, kw_only=True):
    results: Results
    subjects: list[Subject]
    run_errors: list[RunError]
    baseline: Baseline | None
    # Why there is none.
    no_baseline: str
    ages: dict[str, Age]
    # The worst first, and among equals the new ones.
    findings: list[FindingRecord]
    # The tests that did better than the baseline list expects.
    improved: list[TestRecord]
    # How many failing tests the baseline or flake list excuses.
    excused: int

    @property
    def failures(self) -> list[FindingRecord]:
        return [finding for finding in self.findings if is_failure(finding)]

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
            failing = [each.name for each in self.subjects if any(map(is_failure, each.findings))]
            text = f"{count_of(len(failures), 'failure')} on {', '.join(failing)}"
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
            return "error", f"{count_of(len(self.errors), 'test')} met an error of the suite's own"
        if failed := sum(test.status in FAILING for test in self.results.tests):
            return "fail", f"{count_of(failed, 'test')} failed"
        if self.baseline and (lost := self.baseline.diff.coverage_lost):
            return "error", f"{count_of(len(lost), 'test')} of the baseline can no longer be checked"
        if self.improved:
            return (
                "error",
                f"{count_of(len(self.improved), 'test')} did better than the baseline list expects",
            )
        statuses = [group_of(finding) for finding in self.findings]
        if known := statuses.count("known"):
            return "known", f"Nothing unexpected: {count_of(known, 'known failure')} to conform"
        if statuses:
            return "warn", f"No failure found, {count_of(len(statuses), 'warning')}"
        if not any(subject.cases for subject in self.subjects):
            return "unsupported", "No case ran in this shard"
        return "pass", "No failure found"


def overview_of(folder: Path, results: Results) -> Overview:
    baseline, no_baseline = None, "This run has no baseline to be compared with."
    if results.baseline is not None:
        try:
            baseline = _load_baseline(Path(results.baseline), folder, results)
        except UserError:
            # Runs are moved and pruned, and the error would put a path of this machine into the report.
            no_baseline = "The baseline is no longer where it was. `cts report --baseline` names another."
    ages = _ages(baseline.diff) if baseline else {}
    order = {NEW: 0, NOT_SEEN: 1, OLD: 2}

    def rank(finding: FindingRecord) -> tuple[int, int, bool, str, str]:
        age = order[ages[finding.id].label] if finding.id in ages else 0
        return RANKS[group_of(finding)], age, bool(finding.layer), finding.summary, finding.driver

    listed = [(test, results.lists.status(test.id, test.status)) for test in results.tests]
    return Overview(
        results=results,
        subjects=subjects_of(results),
        run_errors=run_errors_of(results),
        baseline=baseline,
        no_baseline=no_baseline,
        ages=ages,
        findings=sorted(results.findings, key=rank),
        improved=[test for test, status in listed if status.startswith("UnexpectedImprovement")],
        excused=sum(test.status in FAILING and status in GREEN for test, status in listed),
    )


def _load_baseline(path: Path, folder: Path, results: Results) -> Baseline:
    earlier, where = load_results(path), run_folder(path).resolve()
    if where == folder.resolve():
        raise UserError("The run has been moved to where its baseline was.")
    return Baseline(where.name, earlier, compare(earlier, results))


def _ages(diff: Diff) -> dict[str, Age]:
    groups = {NEW: diff.new, NOT_SEEN: diff.not_seen, OLD: diff.still_failing}
    return {
        change.finding.id: Age(label, change.note)
        for label, changes in groups.items()
        for change in changes
        if change.side == "new"
    }

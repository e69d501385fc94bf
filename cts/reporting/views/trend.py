"""A folder of runs: how the bugs came and went, and when each first appeared."""

from itertools import chain
from pathlib import Path
from typing import Literal

import msgspec

from cts.errors import UserError
from cts.reporting.diff import Diff, compare, same_bug
from cts.reporting.journal import recover
from cts.reporting.results import Results, Shard
from cts.reporting.storage import JOURNAL, RESULTS
from cts.reporting.views import write_views
from cts.reporting.views.bugs import ShownBug, shown_bugs
from cts.reporting.views.page import PAGE, render
from cts.reporting.views.run_errors import RunError, run_errors_of
from cts.reporting.views.subjects import subjects_of
from cts.reporting.views.words import GROUPS, RANKS
from cts.text import write_file
from cts.verdict.outcome import Status

# How many of the latest runs the page draws. All of them count for a first appearance.
_MOST_RUNS = 30


class DriverStatus(msgspec.Struct, frozen=True):
    """One driver or layer in one run."""

    status: Status
    build: str
    counts: str


class Run(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    started: str
    seed: int
    profile: str
    shard: Shard | None
    run_errors: list[RunError]
    statuses: dict[str, DriverStatus]
    # The number of bugs in each group.
    counts: dict[Status, int]
    has_page: bool


class History(msgspec.Struct):
    """One bug over all runs, each of which is given by its position."""

    # As it was last seen.
    bug: ShownBug
    first: int
    # Whether it was new in that run or only not seen before, and why.
    arrival: str
    last: int
    # A run that is absent here did not see it, which proves nothing.
    marks: dict[int, Status | Literal["fixed"]] = {}


class Trend(msgspec.Struct, frozen=True):
    runs: list[Run] = []
    histories: list[History] = []
    # Why a run had to be left out, by the name of its folder.
    unreadable: dict[str, str] = {}


def is_run(folder: Path) -> bool:
    return (folder / RESULTS).exists() or (folder / JOURNAL).exists()


def write_trend(folder: Path) -> tuple[Path, Trend]:
    trend = trend_of(folder)
    if not trend.runs:
        why = "".join(f"\n  {reason}" for reason in trend.unreadable.values())
        raise UserError(f"{folder} is no run, and holds none that can be read.{why}")
    shown = range(len(trend.runs))[-_MOST_RUNS:]
    subjects = dict.fromkeys(name for position in reversed(shown) for name in trend.runs[position].statuses)
    page = render("trend.html", trend=trend, shown=shown, subjects=subjects, page=PAGE)
    write_file(folder / PAGE, page.encode())
    return folder / PAGE, trend


def trend_of(folder: Path) -> Trend:
    """Also writes the views that a run lacks, as a killed one does, since the page links to them."""
    trend, previous = Trend(), None
    for path in _runs_by_start(folder, trend.unreadable):
        results = recover(path)
        _follow(trend.histories, len(trend.runs), results, compare(previous, results) if previous else None)
        trend.runs.append(_summarise(path, results))
        previous = results
    trend.histories.sort(key=lambda each: (-each.last, RANKS[each.bug.group], -each.first))
    return trend


def _runs_by_start(folder: Path, unreadable: dict[str, str]) -> list[Path]:
    """Each run is read again later, since a year of them would not fit into memory at once."""
    started: dict[Path, tuple[str, Path]] = {}
    # A link such as "latest" is not one more run.
    for path in sorted(folder.glob("*/"), key=Path.is_symlink):
        try:
            if is_run(path):
                started.setdefault(path.resolve(), (recover(path).started, path))
        except (UserError, OSError) as error:
            unreadable[path.name] = str(error)
    return [path for _, path in sorted(started.values())]


def _follow(histories: list[History], position: int, results: Results, diff: Diff | None) -> None:
    by_id = {finding.id: each for each in histories for finding in each.bug.findings}
    arrivals = {}
    if diff:
        arrivals = {change.finding.id: "not seen before, with other cases" for change in diff.not_seen}
        arrivals |= {change.finding.id: f"new: {change.note}" for change in diff.new}
        for change in diff.fixed:
            if change.finding.id in by_id:
                by_id[change.finding.id].marks[position] = "fixed"

    present = {finding.id for finding in results.findings}
    absent = [each for each in histories if not any(one.id in present for one in each.bug.findings)]
    for bug in shown_bugs(results):
        same = (by_id[finding.id] for finding in bug.findings if finding.id in by_id)
        # Its ID changes when it becomes a known issue.
        renamed = (each for each in absent if same_bug(each.bug.lead, bug.lead.driver, bug.lead))
        history = next((each for each in chain(same, renamed) if each.last < position), None)
        if history is None:
            arrival = arrivals.get(bug.id, "" if diff else "in the first run")
            histories.append(history := History(bug, position, arrival, position))
        history.bug, history.last = bug, position
        history.marks[position] = bug.status


def _summarise(path: Path, results: Results) -> Run:
    groups = [bug.group for bug in shown_bugs(results)]
    return Run(
        name=path.name,
        started=results.started,
        seed=results.seed,
        profile=results.profile,
        shard=results.shard,
        run_errors=run_errors_of(results),
        statuses={
            each.name: DriverStatus(each.status, each.build, each.counts) for each in subjects_of(results)
        },
        counts={group: groups.count(group) for group in GROUPS},
        has_page=_ensure_page(path, results),
    )


def _ensure_page(path: Path, results: Results) -> bool:
    """False for a run in a folder that cannot be written."""
    try:
        return (path / PAGE).exists() or bool(write_views(path, results))
    except UserError:
        return False

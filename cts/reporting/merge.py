"""Joins the shards of one run."""

from collections.abc import Callable, Sequence
from pathlib import Path

from msgspec.structs import replace

from cts.errors import UserError
from cts.reporting.results import DriverRecord, Results, same_build
from cts.reporting.storage import load_finding
from cts.reporting.tally import Tally
from cts.verdict.outcome import VuidResult

# A run's folder, and its results.
Part = tuple[Path, Results]

_SHARED: dict[str, Callable[[Results], object]] = {
    "number of shards": lambda run: run.shard and run.shard.count,
    "seed": lambda run: run.seed,
    "profile": lambda run: run.profile,
    "version of cts": lambda run: run.cts_version,
    "drivers": lambda run: sorted(driver.name for driver in run.drivers if not driver.null),
    "known issues": lambda run: run.excusing,
    "skip, flake or baseline lists": lambda run: run.lists,
}


def check_together(parts: Sequence[Part]) -> list[str]:
    """Raises UserError unless they are different shards of one run. Returns the missing ones, as "2/4"."""
    first_folder, first = parts[0]
    folders: dict[int, Path] = {}
    builds: dict[str, tuple[Path, DriverRecord]] = {}
    for folder, run in parts:
        if run.shard is None:
            raise UserError(f"{folder} is a whole run, not a shard: it was not made with --shard.")
        for what, value in _SHARED.items():
            if value(run) != value(first):
                values = f" ({value(first)} and {value(run)})"
                raise _apart(first_folder, folder, what + values * (len(values) < 120))
        if run.shard.index in folders:
            shard = f"{run.shard.index}/{run.shard.count}"
            raise UserError(f"{folders[run.shard.index]} and {folder} are both shard {shard}.")
        folders[run.shard.index] = folder
        for driver in run.drivers:
            where, earlier = builds.setdefault(driver.name, (folder, driver))
            if not same_build(earlier, driver):
                raise _apart(where, folder, f"build of {driver.name} ({earlier.build} and {driver.build})")
            if driver.layer:
                builds[driver.name] = folder, driver
    # A shard that ran no test does not know its selection.
    selections = {run.selection.digest: folder for folder, run in parts if run.selection.digest}
    if len(selections) > 1:
        one, other, *_ = selections.values()
        raise _apart(one, other, "selection of tests (paths, -k, -m, or the null driver's presence)")
    count = first.shard.count if first.shard else 0
    return [f"{index}/{count}" for index in range(1, count + 1) if index not in folders]


def _apart(one: Path, other: Path, what: str) -> UserError:
    return UserError(f"{one} and {other} are not shards of one run: they differ in their {what}.")


def join(parts: Sequence[Part]) -> Tally:
    """The result is incomplete if a shard is, or is missing."""
    missing = check_together(parts)
    runs = [run for _, run in parts]
    selection = max((run.selection for run in runs), key=lambda each: each.digest)
    tally = Tally(
        replace(
            runs[0],
            complete=not missing and all(run.complete for run in runs),
            started=min(run.started for run in runs),
            seconds=max(run.seconds for run in runs),
            shard=None,
            selection=replace(selection, planned=sum(run.selection.planned for run in runs)),
            warnings=list(dict.fromkeys(each for run in runs for each in run.warnings)),
            unusable=list(dict.fromkeys(each for run in runs for each in run.unusable)),
            known_issues=list({issue.id: issue for run in runs for issue in run.known_issues}.values()),
        )
    )
    for folder, run in parts:
        _add_run(tally, folder, run)
    return tally


def _add_run(tally: Tally, folder: Path, run: Results) -> None:
    tally.tests |= {test.id: test for test in run.tests}
    for driver in run.drivers:
        tally.add_driver(driver)
    for finding in run.findings:
        tally.add_finding(load_finding(folder, finding))
    for rule in run.vuids:
        for name, status in rule.by_driver.items():
            tally.add_vuid(name, VuidResult(rule.vuid, status, rule.reason if name == rule.driver else None))
    for each in run.formats:
        tally.add_formats(each.driver, {each.format: each.cases})
    tally.add_notes(run.notes)
    tally.add_coverage(run.coverage)

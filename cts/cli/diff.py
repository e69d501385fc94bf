"""Compares two runs. Exit 1 on a regression: a new failure, or lost coverage."""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import msgspec

from cts.cli import options
from cts.cli.ignored import warn_of_unused
from cts.cli.recorded_drivers import recorded_layer, recorded_target
from cts.drivers.layers import resolve_layer
from cts.drivers.process import DriverProcess
from cts.drivers.sources import resolve
from cts.errors import UserError, warn
from cts.reporting.diff import Diff, Side, compare
from cts.reporting.journal import recover
from cts.reporting.results import DriverRecord, FindingRecord, Results, replay_command
from cts.reporting.storage import load_case, run_folder
from cts.reporting.terminal import clean, count_of, headline
from cts.reporting.views.bugs import by_bug
from cts.triage.recheck import still_shows

_MOST_LOST = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("old", type=options.path, metavar="OLD", help="a run's folder or its results.json")
    parser.add_argument("new", type=options.path, metavar="NEW")
    options.add_driver_options(parser.add_argument)
    parser.add_argument("--no-replay", action="store_true", help="start no driver")
    parser.add_argument("--json", action="store_true", help="print the whole comparison as JSON")


def run(args: argparse.Namespace) -> int:
    runs: dict[Side, Results] = {"old": recover(args.old), "new": recover(args.new)}
    folders: dict[Side, Path] = {"old": run_folder(args.old), "new": run_folder(args.new)}
    if args.no_replay:
        warn_of_unused(args, ("--driver", "--layer", "--case-timeout", "--memory-limit"), "with --no-replay")
    with ExitStack() as stack:
        replay = None if args.no_replay else _Replayer(args, folders, stack)
        diff = compare(runs["old"], runs["new"], replay)
        for name in replay.unused() if replay else ():
            warn(f"--driver {name} was not used: it is not the driver and version that either run recorded.")
    if args.json:
        print(msgspec.json.encode({"regressed": diff.regressed, **msgspec.structs.asdict(diff)}).decode())
    else:
        print(clean("\n".join(_lines(by_bug(diff, runs["old"], runs["new"]), runs, folders))))
    return int(diff.regressed)


class _Replayer:
    def __init__(self, args: argparse.Namespace, folders: dict[Side, Path], stack: ExitStack) -> None:
        self._folders, self._stack, self._timeout = folders, stack, args.case_timeout
        self._memory_limit = args.memory_limit
        self._sources = [resolve(spec) for spec in args.driver]
        self._layer = resolve_layer(args.layer) if args.layer is not None else None
        self._processes: dict[tuple[Side, str, bool], DriverProcess | None] = {}

    def __call__(self, side: Side, finding: FindingRecord, driver: DriverRecord) -> bool | None:
        wanted = side, driver.name, bool(finding.layer)
        try:
            if wanted not in self._processes:
                self._processes[wanted] = self._process(driver, bool(finding.layer))
            process = self._processes[wanted]
            return (
                still_shows(finding.with_case(load_case(self._folders[side], finding)), process)
                if process
                else None
            )
        except UserError:
            return None

    def unused(self) -> list[str]:
        """The drivers that were offered in vain, while a recorded one was missing."""
        used = {process.source for process in self._processes.values() if process}
        missing = None in self._processes.values()
        return [source.name for source in self._sources if missing and source not in used]

    def _process(self, driver: DriverRecord, with_layer: bool) -> DriverProcess | None:
        target = recorded_target(driver, self._sources)
        layer = recorded_layer(driver, target, self._layer) if target and with_layer else None
        if target is None or (with_layer and layer is None):
            return None
        return self._stack.enter_context(
            DriverProcess(
                target.source, target.index, layer, timeout=self._timeout, memory_limit=self._memory_limit
            )
        )


def _lines(diff: Diff, runs: dict[Side, Results], folders: dict[Side, Path]) -> Iterator[str]:
    for side, run in runs.items():
        yield f"{side}: {folders[side]}, {run.profile}, seed {run.seed}" + ", INCOMPLETE" * (not run.complete)
    for version in diff.versions:
        yield f"{version.driver}: {version.old or 'absent'} -> {version.new or 'absent'}"
    groups = {
        "New": diff.new,
        "Fixed": diff.fixed,
        "Still failing": diff.still_failing,
        "Not seen": diff.not_seen,
    }
    for title, changes in groups.items():
        yield f"\n{title}: {len(changes)}"
        for change in changes:
            finding = change.finding
            marks = " (warning)" * (finding.severity == "warn") + f" (known: {finding.known})" * bool(
                finding.known
            )
            yield f"  {headline(finding, finding.layer or finding.driver)}{marks}"
            if change.note:
                yield f"    {change.note}"
            if changes is diff.new or changes is diff.not_seen:
                path = str(folders[change.side] / finding.case)
                yield f"    {replay_command(finding, runs[change.side].driver(finding.driver), path)}"
    yield f"\nCoverage lost: {count_of(len(diff.coverage_lost), 'test')}"
    yield from (f"  {each.test}: now {each.now}" for each in diff.coverage_lost[:_MOST_LOST])
    if len(diff.coverage_lost) > _MOST_LOST:
        yield "  ... --json lists them all"
    yield "\nREGRESSION" if diff.regressed else "\nNo regression."

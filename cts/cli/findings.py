"""What the commands that take a run's findings, or a case file, have in common."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import msgspec

from cts.case.files import load
from cts.case.program import Case
from cts.cli.cases import replay_on_drivers
from cts.cli.options import path
from cts.cli.recorded_drivers import recorded_layer, recorded_target
from cts.errors import UserError, warn
from cts.reporting.results import DriverRecord, FindingRecord, Results
from cts.reporting.storage import RESULTS, load_case, load_results, run_folder
from cts.triage.reducer import FindingReducer, worst
from cts.triage.replay import Occurrence, Replay
from cts.verdict.known import KnownIssue

_FLAKY_REPEATS = 8


class Chosen(msgspec.Struct, frozen=True):
    case: Case
    # These two come with a run's finding.
    record: FindingRecord | None = None
    driver: DriverRecord | None = None

    @property
    def flaky(self) -> bool:
        return bool(self.record and self.record.reproduction and self.record.reproduction.status == "flaky")


def add_source_arguments(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument("source", type=path, metavar="RUN|CASE.json", help="a run's folder, or a case file")
    parser.add_argument("ids", nargs="*", metavar="ID", help=f"findings of the run (default: {default})")


def choose(args: argparse.Namespace, known_too: bool) -> list[Chosen]:
    """`known_too` says whether a run without IDs stands for its known findings as well."""
    source: Path = args.source
    if not source.is_dir() and source.name != RESULTS:
        if args.ids:
            raise UserError(f"IDs choose findings of a run, and {source} is not a run's folder.")
        return [Chosen(load(source))]
    results = load_results(source)
    records = [_record(results, id) for id in dict.fromkeys(args.ids)]
    records = records or [each for each in results.findings if known_too or not each.known]
    return [
        Chosen(load_case(run_folder(source), each), each, results.driver(each.driver)) for each in records
    ]


def reducer_for(
    chosen: Chosen, args: argparse.Namespace, issues: Sequence[KnownIssue]
) -> tuple[FindingReducer | None, list[Replay]]:
    """Replays the case, by default where the run did. There is a reducer if the finding shows."""
    options, record = argparse.Namespace(**vars(args)), chosen.record
    if record and chosen.driver:
        try:
            options.driver, options.layer = _recorded_options(record, chosen.driver, args)
        except UserError as error:
            return None, [Replay(record.driver, obstacle=str(error))]
    options.repeat = max(args.repeat, _FLAKY_REPEATS if chosen.flaky else 1)
    results = replay_on_drivers(chosen.case, options, issues)
    found = _same_as(record, results) if record else worst(results)
    return FindingReducer(found[0], chosen.case, found[1], issues, options.repeat) if found else None, results


def _record(results: Results, id: str) -> FindingRecord:
    matches = [each for each in results.findings if each.id == id]
    matches = matches or [each for each in results.findings if id and each.id.startswith(id)]
    if len(matches) == 1:
        return matches[0]
    listed = ", ".join(each.id for each in matches or results.findings) or "none"
    if matches:
        raise UserError(f"{id!r} begins several IDs: {listed}.")
    raise UserError(f"The run has no finding {id!r}. Its findings: {listed}.")


def _recorded_options(
    record: FindingRecord, driver: DriverRecord, args: argparse.Namespace
) -> tuple[list[str], str | None]:
    """Raises UserError if the run's driver or layer is needed, and is not to be trusted or not here."""
    target = recorded_target(driver, [])
    if target is None and not args.driver:
        raise UserError(f"the run's driver, {driver.identity.label}, is not at hand. Name one with --driver")
    drivers = args.driver or [driver.driver_option]
    if args.layer is not None and not record.layer:
        warn(f"--layer has no effect on {record.id}, which is a finding of the driver.")
    if not record.layer or args.layer is not None:
        return drivers, args.layer if record.layer else None
    if not (layer := target and recorded_layer(driver, target, None)):
        raise UserError(f"the run's layer, {record.layer}, is not at hand. Name one with --layer")
    return drivers, layer.manifest


def _same_as(record: FindingRecord, results: Sequence[Replay]) -> tuple[Replay, Occurrence] | None:
    def likeness(pair: tuple[Replay, Occurrence]) -> tuple[bool, bool]:
        problem, known = pair[1].problem, pair[1].known
        return (known.id if known else None) == record.known, record.diagnosis in problem.symptoms

    pairs = [
        (result, each)
        for result in results
        if (result.layer is None) == (record.layer is None)
        for each in result.occurrences
        if (each.problem.kind, each.problem.severity, each.problem.vuid)
        == (record.kind, record.severity, record.vuid)
    ]
    return max(pairs, key=likeness, default=None)

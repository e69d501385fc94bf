"""What the commands that take a run's findings, or a case file, have in common."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import msgspec
from msgspec.structs import replace

from cts.case.files import load
from cts.case.program import Case
from cts.cli.cases import replay_on_drivers
from cts.cli.options import path
from cts.cli.recorded_drivers import recorded_layer, recorded_target
from cts.errors import UserError, warn
from cts.reporting.bugs import Bug, bugs_of
from cts.reporting.results import DriverRecord, FindingRecord, Results
from cts.reporting.storage import RESULTS, load_case, load_results, run_folder
from cts.triage.reducer import FindingReducer, worst
from cts.triage.replay import Occurrence, Replay
from cts.verdict.finding import Finding
from cts.verdict.known import KnownIssue

_FLAKY_REPEATS = 8


class Chosen(msgspec.Struct, frozen=True):
    case: Case
    # These come with a run's finding.
    record: FindingRecord | None = None
    driver: DriverRecord | None = None
    bug: Bug | None = None

    @property
    def flaky(self) -> bool:
        return bool(self.record and self.record.reproduction and self.record.reproduction.status == "flaky")


def add_source_arguments(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument("source", type=path, metavar="RUN|CASE.json", help="a run's folder, or a case file")
    parser.add_argument(
        "ids", nargs="*", metavar="ID", help=f"bugs or findings of the run (default: {default})"
    )


def choose(args: argparse.Namespace, known_too: bool, leads_only: bool = True) -> list[Chosen]:
    """A run without IDs stands for its bugs: the known ones too or not, and by one finding each or by all."""
    source: Path = args.source
    if not source.is_dir() and source.name != RESULTS:
        if args.ids:
            raise UserError(f"IDs choose findings of a run, and {source} is not a run's folder.")
        return [Chosen(load(source))]
    results = load_results(source)
    records = [_record(results, id) for id in dict.fromkeys(args.ids)]
    bugs = {bug.id: bug for bug in bugs_of(results.findings)}
    records = records or [
        each
        for bug in bugs.values()
        if known_too or not bug.lead.known
        for each in bug.findings[: 1 if leads_only else None]
    ]
    return [
        Chosen(load_case(run_folder(source), each), each, results.driver(each.driver), bugs[each.bug])
        for each in records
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
    found = same_as(record, results) if record else worst(results)
    if not found:
        return None, results
    return FindingReducer(found[0], chosen.case, found[1], issues, options.repeat, args.max_resets), results


def as_recorded(finding: Finding, occurrence: Occurrence, record: FindingRecord | None) -> Finding:
    """With the run's ID, which a known issue or an unfinished reduction may have made another."""
    problem = occurrence.problem
    same = (
        record
        and (bool(record.layer) if finding.layer else record.driver == finding.driver and not record.layer)
        and (record.command, record.kind, record.severity, record.vuid)
        == (problem.command, problem.kind, problem.severity, problem.vuid)
        and (record.kind != "mismatch" or record.diagnosis in problem.symptoms)
    )
    return replace(finding, id=record.id) if record and same else finding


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
    target = None if args.driver and not record.layer else recorded_target(driver, [])
    if target is None and not args.driver:
        raise UserError(
            f"the run's driver, {driver.identity.label}, is not available. Name one with --driver"
        )
    drivers = args.driver or [driver.driver_option]
    if args.layer is not None and not record.layer:
        warn(f"--layer has no effect on {record.id}, which is a finding of the driver.")
    if not record.layer or args.layer is not None:
        return drivers, args.layer if record.layer else None
    if not (layer := target and recorded_layer(driver, target, None)):
        raise UserError(f"the run's layer, {record.layer}, is not available. Name one with --layer")
    return drivers, layer.manifest


def same_as(record: FindingRecord, results: Sequence[Replay]) -> tuple[Replay, Occurrence] | None:
    def similarity(pair: tuple[Replay, Occurrence]) -> tuple[bool, ...]:
        problem, known = pair[1].problem, pair[1].known
        return (
            (known.id if known else None) == record.known,
            pair[0].name == record.driver,
            problem.command == record.command,
            record.diagnosis in problem.symptoms[:1],
            record.diagnosis in problem.symptoms,
        )

    pairs = [
        (result, each)
        for result in results
        if (result.layer is None) == (record.layer is None)
        for each in result.occurrences
        if (each.problem.kind, each.problem.severity, each.problem.vuid)
        == (record.kind, record.severity, record.vuid)
    ]
    return max(pairs, key=similarity, default=None)

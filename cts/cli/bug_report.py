"""Writes a folder for each finding: a Markdown report to paste into a tracker, and the files to attach."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path

from msgspec.structs import replace

from cts.cli.cases import add_case_options, nothing_found, replay_on_drivers
from cts.cli.findings import Chosen, add_source_arguments, choose, reducer_for
from cts.cli.options import add_known_issue_options, issues_of, path
from cts.errors import UserError
from cts.reporting.storage import load_finding, run_folder
from cts.reporting.terminal import clean
from cts.triage.bug_details import BugDetails, completed, details_of
from cts.triage.bug_report import REPORT, write_report
from cts.triage.replay import Replay
from cts.verdict.known import KnownIssue


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_arguments(parser, "all")
    meaning = "where each finding's folder goes (default: bug-reports)"
    parser.add_argument("-o", "--output", type=path, default=Path("bug-reports"), metavar="DIR", help=meaning)
    add_case_options(parser)
    add_known_issue_options(parser.add_argument)


def run(args: argparse.Namespace) -> int:
    if args.output.exists() and not args.output.is_dir():
        raise UserError(f"{args.output} is a file. Give -o a folder.")
    issues, findings = issues_of(args), choose(args, known_too=True)
    if not findings:
        print("The run has no findings. Nothing was written.")
    for chosen in findings:
        reducer, results = reducer_for(chosen, args, issues)
        if reducer:
            with reducer:
                reducer.minimize()
                details = details_of(reducer, results, issues)
        elif chosen.record:
            details = _from_the_run(chosen, results, args, issues)
        else:
            return nothing_found(results)
        if record := chosen.record:
            formats = tuple(sorted({*record.formats, *details.finding.formats}))
            details = replace(details, finding=replace(details.finding, id=record.id, formats=formats))
        folder = args.output / re.sub(r"[^\w-]", "_", details.finding.id)
        write_report(details, folder)
        again = "" if details.seen_again else " (from the run's results: it did not show again)"
        print(clean(f"{folder / REPORT}: {details.finding.summary}{again}"), flush=True)
    return 0


def _from_the_run(
    chosen: Chosen, results: Sequence[Replay], args: argparse.Namespace, issues: Sequence[KnownIssue]
) -> BugDetails:
    """A finding is not dropped for failing to repeat, or for being another machine's."""
    record = chosen.record
    assert record is not None
    if chosen.driver is None:
        raise UserError(f"The run does not say what the driver of finding {record.id} is.")
    details = BugDetails(
        finding=load_finding(run_folder(args.source), record),
        identity=chosen.driver.identity,
        known=next((each for each in issues if each.id == record.known), None),
        seen_again=False,
    )
    if not any(each.runs for each in results):
        # The C program can be made on any driver that runs the case.
        results = replay_on_drivers(chosen.case, args, issues)
    for result in results:
        if result.runs and (result.layer is None) == (record.layer is None):
            return completed(details, result, results, issues, result.runs)
    return replace(details, code_problem="; ".join(each.outcome for each in results))

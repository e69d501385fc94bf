"""Writes the smallest case with the same finding, and says what the finding needs.

Exits 0 when it has written one, 1 if the case does not fail, and 125 if it cannot run.
"""

import argparse

from cts.case.files import save
from cts.cli.cases import add_case_options, load_with_origin, nothing_found, replay_on_drivers
from cts.cli.findings import as_recorded, same_as
from cts.cli.options import add_known_issue_options, issues_of, path
from cts.cli.recorded_drivers import origin
from cts.errors import UserError
from cts.reporting.terminal import clean, count_of, finding_text
from cts.triage.investigate import commands_in
from cts.triage.reducer import FindingReducer, worst


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=path, metavar="CASE.json")
    parser.add_argument("-o", "--output", type=path, required=True, metavar="OUT.json")
    add_case_options(parser)
    add_known_issue_options(parser.add_argument)
    parser.epilog = (
        "Of several findings, a run's own is taken first, then a new failure, a known issue, a warning."
    )


def run(args: argparse.Namespace) -> int:
    (case, _), issues = load_with_origin(args), issues_of(args)
    if args.output.is_dir():
        raise UserError(f"{args.output} is a folder. Give -o the name of a file.")
    results = replay_on_drivers(case, args, issues)
    record, _ = origin(args.case)
    if not (found := (record and same_as(record, results)) or worst(results)):
        return nothing_found(results)
    result, occurrence = found
    with FindingReducer(result, case, occurrence, issues, args.repeat, args.max_resets) as reducer:
        reducer.minimize()
        finding = as_recorded(reducer.conclusion(), occurrence, record)
        save(finding.case, args.output)
        print(finding_text(finding, result.subject))
        before, after = commands_in(case), commands_in(finding.case)
        print(clean(f"\nWrote {args.output}, with {count_of(after, 'command')} of {before}."), flush=True)
        phrases = reducer.conditions() or ["nothing that was varied could be told apart"]
    print("\n  ".join(("What matters:", *phrases)))
    return 0

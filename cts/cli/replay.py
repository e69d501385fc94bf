"""Runs one case. Exits 0 if it conforms, 1 if not, and 125 if it cannot run, as `git bisect run` expects."""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from cts.case.describe import describe
from cts.case.program import Case
from cts.cli.cases import CANNOT_RUN, add_case_options, load_with_origin, replay_on_drivers, table
from cts.cli.options import add_known_issue_options, issues_of, path, warn_of_idle_issues
from cts.cli.recorded_drivers import origin
from cts.errors import warn

if TYPE_CHECKING:
    from cts.triage.replay import Replay

_MOST_CASE_LINES = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=path, metavar="CASE.json")
    add_case_options(parser)
    add_known_issue_options(parser.add_argument)
    parser.add_argument("--shipped-known-issues", action="store_true", help="excuse the shipped known issues")
    parser.epilog = (
        "Nothing is excused unless known issues are asked for. A case that breaks a rule is recorded under "
        "the validation layer and not executed. With --layer, a valid case is also run under that layer."
    )


def run(args: argparse.Namespace) -> int:
    case, answers = load_with_origin(args)
    if args.shipped_known_issues and args.no_known_issues:
        warn("--shipped-known-issues has no effect beside --no-known-issues.")
    issues = issues_of(args) if args.known_issues or args.shipped_known_issues else []
    results = replay_on_drivers(case, args, issues)
    warn_of_idle_issues(
        args, issues, [each.checker.capabilities for each in results if each.checker and each.runs]
    )

    from cts.reporting.terminal import clean

    lines = describe(case)
    if len(lines) > _MOST_CASE_LINES:
        lines[_MOST_CASE_LINES:] = [f"... and {len(lines) - _MOST_CASE_LINES} more lines"]
    print(
        clean(
            "\n\n".join(
                ["\n".join(lines), *_remarks(results), *_findings(case, results, args.case), table(results)]
            )
        )
    )
    statuses = {each.status for each in results}
    if "fails" in statuses:
        return 1
    if not args.driver and statuses != {"cannot run"}:
        print("These are the drivers that were found. To try another, give --driver MANIFEST.json.")
    # A layer that was named and does not load leaves half of the question open.
    unanswered = args.layer is not None and not any(each.layer and each.runs for each in results)
    return CANNOT_RUN if statuses == {"cannot run"} or unanswered or not answers else 0


def _remarks(results: Sequence["Replay"]) -> Iterator[str]:
    if broken := dict.fromkeys(vuid for each in results for vuid in each.broken):
        head = "The case breaks these rules, so it is only recorded under the layer, which must report them:"
        yield "\n  ".join((head, *broken))
    for reason in dict.fromkeys(each.held_back for each in results if each.held_back):
        yield f"The case is only recorded under the layer, which must stay silent: {reason}."


def _findings(case: Case, results: Sequence["Replay"], file: Path) -> Iterator[str]:
    from cts.cli.findings import as_recorded

    record, _ = origin(file)
    for result in results:
        for occurrence in result.occurrences:
            finding = as_recorded(result.finding(case, occurrence), occurrence, record)
            head = f"{finding.summary} on {result.subject}"
            if finding.known:
                head += f", the known issue {finding.known}"
            facts = [f"rule     {finding.rule}"] * bool(finding.rule) + [f"spec     {finding.link}"]
            yield "\n  ".join(
                (
                    "Warning: " * (finding.severity == "warn") + f"{head}  [{finding.id}]",
                    *finding.detail,
                    *facts,
                )
            )

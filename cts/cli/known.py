"""Adds a narrow entry for each finding to your known-issue file, with its case pinned beside it."""

import argparse
import re
from pathlib import Path

from msgspec.structs import replace

from cts.cli.cases import add_case_options, nothing_found
from cts.cli.findings import add_source_arguments, choose, reducer_for
from cts.cli.options import add_known_issue_options, issues_of, path
from cts.errors import UserError
from cts.reporting.terminal import clean, count_of
from cts.triage.known_append import append_entry, entry_text, reloaded
from cts.triage.known_entry import entry_for
from cts.triage.reducer import FindingReducer
from cts.verdict.excusing import sift
from cts.verdict.known import KnownIssue
from cts.verdict.known_files import known_issues, load_known_issues

_DEFAULT_FILE = Path("known-issues.toml")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_arguments(parser, "all that are not known")
    meaning = f"the file to add to (default: the last of --known-issues, or else {_DEFAULT_FILE})"
    parser.add_argument("-o", "--output", type=path, metavar="FILE", help=meaning)
    parser.add_argument("--id", type=_id, help="the entry's name (default: the driver's and the finding's)")
    parser.add_argument("--reason", help="why this is the driver's fault, or a link to the bug")
    add_case_options(parser)
    add_known_issue_options(parser.add_argument)


def run(args: argparse.Namespace) -> int:
    file: Path = args.output or (args.known_issues or [_DEFAULT_FILE])[-1]
    args.known_issues = [each for each in args.known_issues if each.resolve() != file.resolve()]
    findings, code = choose(args, known_too=False), 0
    if args.id and len(findings) > 1:
        raise UserError(f"--id names one entry, and there are {len(findings)} findings. Give one's ID.")
    if not findings:
        print("The run has no new findings. Nothing was written.")
    for chosen in findings:
        issues = issues_of(args) + (load_known_issues(file) if file.exists() else [])
        reducer, results = reducer_for(chosen, args, issues)
        if reducer is None:
            code = nothing_found(results)
        elif reducer.known:
            print(f"The known issue {reducer.known.id} already excuses it. Nothing was written.")
        else:
            with reducer:
                _add(reducer, chosen.record.formats if chosen.record else (), file, args)
    return code


def _add(reducer: FindingReducer, formats: tuple[str, ...], file: Path, args: argparse.Namespace) -> None:
    taken = {each.id for each in known_issues([*args.known_issues, *[file] * file.exists()])}
    if args.id in taken:
        raise UserError(f"There is already a known issue named {args.id}.")
    reducer.minimize()
    case = reducer.lead.case
    entry, covered = entry_for(reducer, args.id or _free_name(reducer, taken), formats)
    if args.reason:
        entry = replace(entry, reason=args.reason)
    _verify(reducer, reloaded(entry, case))
    pinned = append_entry(file, entry, case)
    print(clean(f"{entry_text(entry)}\nAdded to {file}, with the case {pinned}."))
    if covered:
        print(
            f"No fact tells the finding from {count_of(covered, 'variation')} that conformed, "
            "so the entry covers more than the bug."
        )


def _free_name(reducer: FindingReducer, taken: set[str]) -> str:
    lead = reducer.lead
    finding = reducer.finding(lead.case, replace(lead.problem, draw=None), lead.cause)
    owner = re.sub(r"[^A-Za-z0-9]+", "-", "layer" if finding.layer else finding.driver).strip("-")
    stem = f"{owner or 'driver'}-{finding.id}"
    names = [stem, *(f"{stem}-{number}" for number in range(2, len(taken) + 2))]
    return next(name for name in names if name not in taken)


def _verify(reducer: FindingReducer, entry: KnownIssue) -> None:
    lead, checker = reducer.lead, reducer.checker
    excused, new = sift([*reducer.issues, entry], lead.case, reducer.pinned_problems())
    if (
        not entry.applies_to(checker.capabilities, checker.layer is not None)
        or not any(issue is entry for issue, _ in excused)
        or any(lead.cause in each.causes for each in new)
    ):
        raise UserError(f"This entry would not excuse its own case, so it is not added:\n{entry_text(entry)}")


def _id(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,99}", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not up to 100 letters, digits, dots and dashes")
    # The ID names a file, which is to be checked out on any system.
    if re.match(r"(?i)(aux|con|nul|prn|com\d|lpt\d)(\.|$)", text):
        raise argparse.ArgumentTypeError(f"{text!r} cannot be a file's name on Windows")
    return text

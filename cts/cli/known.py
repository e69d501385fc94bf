"""Adds a narrow entry for each bug to your known-issue file, with its case pinned beside it."""

import argparse
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from msgspec.structs import replace

from cts.case.files import loads
from cts.case.program import Case
from cts.cli.cases import add_case_options, nothing_found
from cts.cli.findings import Chosen, add_source_arguments, choose, reducer_for
from cts.cli.options import add_known_issue_options, issues_of, path
from cts.errors import UserError, warn
from cts.reporting.bugs import Bug, bugs_of
from cts.reporting.storage import load_case, load_failures, load_results, run_folder
from cts.reporting.terminal import clean, count_of
from cts.triage.known_append import append_entry, entry_text, reloaded
from cts.triage.known_entry import entry_for
from cts.triage.known_evidence import Hit, hits_by_bug
from cts.triage.reducer import FailingCase, FindingReducer
from cts.triage.replay import applicable
from cts.verdict.excusing import split_known
from cts.verdict.finding import case_size
from cts.verdict.known import KnownIssue
from cts.verdict.known_files import known_issues, load_known_issues

_DEFAULT_FILE = Path("known-issues.toml")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_arguments(parser, "the new bugs that fail, or else those that warn")
    meaning = f"the file to add to (default: the last of --known-issues, or else {_DEFAULT_FILE})"
    parser.add_argument("-o", "--output", type=path, metavar="FILE", help=meaning)
    parser.add_argument(
        "--id", type=_id, help="the entry's name (default: the driver's name and the bug's ID)"
    )
    parser.add_argument("--reason", help="why this is the driver's fault, or a link to the bug")
    add_case_options(parser)
    add_known_issue_options(parser.add_argument)


def run(args: argparse.Namespace) -> int:
    file: Path = args.output or (args.known_issues or [_DEFAULT_FILE])[-1]
    args.known_issues = [each for each in args.known_issues if each.resolve() != file.resolve()]

    def in_force() -> list[KnownIssue]:
        return issues_of(args) + (load_known_issues(file) if file.exists() else [])

    issues, code = in_force(), 0
    followed, hits = [], defaultdict[str, list[Hit]](list)
    with ExitStack() as stack:
        # The cases of one bug may show another, so all are looked at before any entry is made.
        for chosen in _bugs(args):
            # One process at a time is enough, and the last is used again.
            stack.close()
            reducer, results = reducer_for(chosen, args, issues)
            if reducer is None:
                code = nothing_found(results)
                continue
            followed.append((stack.enter_context(reducer), bug := chosen.bug))
            found = (
                hits_by_bug(reducer, _cases(args.source, bug), bug, _others(args.source, bug, issues))
                if bug
                else {}
            )
            for id, own in found.items():
                hits[id] += own
        for reducer, bug in followed:
            with reducer:
                reducer.issues = applicable(in_force(), reducer.checker)
                _add(reducer, bug, hits[bug.id] if bug else [], file, args)
    return code


def _bugs(args: argparse.Namespace) -> list[Chosen]:
    """Each by its leading finding. Any finding's ID stands for its whole bug."""
    found = choose(args, known_too=False)
    if bugs := list({each.bug.id: each.bug for each in found if each.bug}.values()):
        if errors := sum(bool(test.errors) for test in load_results(args.source).tests):
            warn(
                f"{count_of(errors, 'test')} had errors in the suite's own set-up or read-back, which "
                "no entry excuses. If the bug causes them too, list those tests in a file for --skips."
            )
        failing = [bug for bug in bugs if bug.lead.severity == "fail"]
        if not args.ids and 0 < len(failing) < len(bugs):
            print(f"Left out: {count_of(len(bugs) - len(failing), 'warning')}. Give one's ID to add it.")
            bugs = failing
        bugs = [part for bug in bugs for part in _by_kind(bug)]
        leads = choose(
            argparse.Namespace(**vars(args) | {"ids": [bug.lead.id for bug in bugs]}), known_too=False
        )
        found = [replace(lead, bug=bug) for lead, bug in zip(leads, bugs, strict=True)]
    if args.id and len(found) > 1:
        raise UserError(f"--id names one entry, and {len(found)} are needed. Give one bug's ID.")
    if not found:
        print("The run has no new findings. Nothing was written.")
    return found


def _by_kind(bug: Bug) -> list[Bug]:
    """An entry has one kind, so a bug that both crashes and writes wrong values takes two."""
    kinds = dict.fromkeys(each.kind for each in bug.findings)
    parts = [tuple(each for each in bug.findings if each.kind == kind) for kind in kinds]
    return [Bug(findings[0].id, findings) for findings in parts]


def _cases(source: Path, bug: Bug) -> list[Case]:
    folder, cases = run_folder(source), []
    for each in bug.findings:
        cases.append(load_case(folder, each))
        lines = enumerate(load_failures(folder, each), 1)
        cases += [loads(line, f"in line {number} of {each.failures}") for number, line in lines]
    return list(dict.fromkeys(cases))


def _others(source: Path, bug: Bug, issues: Sequence[KnownIssue]) -> list[Bug]:
    """The run's other bugs of the same driver or layer, unless one of the issues excuses them."""
    return [
        each
        for whole in bugs_of(load_results(source).findings)
        for each in _by_kind(whole)
        if each.id != bug.id
        and each.owner == bug.owner
        and all(issue.id != each.lead.known for issue in issues)
    ]


def _add(
    reducer: FindingReducer, bug: Bug | None, hits: Sequence[Hit], file: Path, args: argparse.Namespace
) -> None:
    hits = [(case, problem) for case, problem in hits if split_known(reducer.issues, case, [problem])[1]]
    for issue, _ in split_known(reducer.issues, reducer.lead.case, [reducer.lead.problem])[0][:1]:
        reducer.known = issue
    if reducer.known:
        if not hits:
            print(f"The known issue {reducer.known.id} already excuses it. Nothing was written.")
            return
        case, problem = min(hits, key=lambda hit: case_size(hit[0]))
        reducer.known, reducer.lead = None, FailingCase(case, problem, problem.causes[0])
    taken = known_issues([*args.known_issues, *[file] * file.exists()])
    if any(each.id == args.id for each in taken):
        raise UserError(f"There is already a known issue named {args.id}.")
    reducer.minimize()
    case = reducer.lead.case
    entry, covered = entry_for(reducer, hits)
    if bug and not bug.lead.known:
        entry = replace(entry, summary=bug.lead.summary, findings=[each.id for each in bug.findings])
    name = args.id or _free_name(reducer, entry.findings[0], taken)
    entry = replace(entry, id=name, case=f"cases/{name}.json", reason=args.reason or entry.reason)
    _verify(reducer, reloaded(entry, case))
    pinned = append_entry(file, entry, case)
    print(clean(f"{entry_text(entry)}\nAdded to {file}, with the case {pinned}."))
    if covered:
        print(
            f"No fact tells the bug from {count_of(covered, 'command')} that conformed, "
            "so the entry covers more than the bug."
        )


def _free_name(reducer: FindingReducer, id: str, taken: Sequence[KnownIssue]) -> str:
    owner = re.sub(r"[^A-Za-z0-9]+", "-", "layer" if reducer.checker.layer else reducer.checker.name).strip(
        "-"
    )
    stem = f"{owner or 'driver'}-{id}"
    names = [stem, *(f"{stem}-{number}" for number in range(2, len(taken) + 2))]
    return next(name for name in names if all(each.id != name for each in taken))


def _verify(reducer: FindingReducer, entry: KnownIssue) -> None:
    lead, checker = reducer.lead, reducer.checker
    excused, new = split_known([*reducer.issues, entry], lead.case, reducer.pinned_problems())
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

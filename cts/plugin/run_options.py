"""Reads the options of a run, and every file that they name, into what its workers are told."""

import argparse
import re
import secrets
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import msgspec

from cts.case import files
from cts.case.program import Case
from cts.case.walk import has_commands
from cts.cli.options import issues_of
from cts.errors import UserError, warn
from cts.reporting.journal import recover
from cts.reporting.lists import Line, Lists, load_lists
from cts.reporting.results import Shard
from cts.reporting.storage import REPORTS, load_case, load_results, run_folder, runs_in
from cts.suite.session import Profile, RunLimits
from cts.verdict.finding import Finding
from cts.verdict.known import KnownIssue

DEFAULT_SEED = 0
# Files that nobody means as a case: hidden ones, notes and reproducers.
_NO_CASE = re.compile(r"(^|/)(\.|README)|\.(md|c|png)$")


class RunOptions(msgspec.Struct, frozen=True, kw_only=True):
    """Whole in itself, since a worker may have none of the controller's files."""

    profile: Profile
    seed: int
    case_timeout: float
    limits: RunLimits
    time_budget: float | None
    shard: Shard | None
    issues: list[KnownIssue]
    # The text of each known issue's pinned case, by the issue's ID.
    issue_cases: dict[str, str]
    # The cases of --pinned by name, and the baseline's findings.
    pinned: list[tuple[str, Case]]
    earlier: list[Finding]
    lists: Lists
    list_lines: list[Line]
    baseline: str | None
    # As opposed to the latest run, which the nightly profile takes.
    baseline_named: bool


def read_run_options(options: argparse.Namespace) -> RunOptions:
    nightly = options.profile == "nightly"
    runs = [path for path in options.baseline if path.is_dir() or path.suffix.lower() == ".json"]
    if len(runs) > 1:
        raise UserError(f"--baseline takes one earlier run, but names both {runs[0]} and {runs[1]}.")
    baseline = runs[0] if runs else _latest_run() if nightly else None
    issues = issues_of(options)
    drawn = secrets.randbelow(2**32) if nightly else DEFAULT_SEED
    lines: list[Line] = []
    return RunOptions(
        profile=options.profile,
        seed=drawn if options.seed is None else options.seed,
        case_timeout=options.case_timeout,
        limits=RunLimits(options.memory_limit, options.max_resets, options.reduce_budget),
        time_budget=options.time_budget,
        shard=Shard(index=options.shard[0], count=options.shard[1]) if options.shard else None,
        issues=issues,
        issue_cases={issue.id: files.dumps(files.load(Path(issue.case))) for issue in issues},
        pinned=_cases_in(options.pinned),
        earlier=_findings_of(baseline),
        lists=load_lists(
            options.skips, options.flakes, [each for each in options.baseline if each not in runs], lines
        ),
        list_lines=lines,
        baseline_named=bool(runs),
        baseline=str(run_folder(baseline).absolute()) if baseline else None,
    )


def _latest_run() -> Path | None:
    """Nobody asked for this one by name, so a damaged or empty run gives way to the one before it."""
    usable = []
    for folder in runs_in(REPORTS):
        with suppress(UserError):
            results = load_results(folder)
            if any(test.cases for test in results.tests):
                usable.append((results.started, folder))
    for _, folder in sorted(usable, reverse=True):
        with suppress(UserError):
            _findings_of(folder)
            return folder
    return None


def _findings_of(run: Path | None) -> list[Finding]:
    if run is None:
        return []
    return [finding.with_case(load_case(run_folder(run), finding)) for finding in recover(run).findings]


def _cases_in(folders: Sequence[Path]) -> list[tuple[str, Case]]:
    pinned = []
    for folder in dict.fromkeys(folders):
        if not folder.is_dir():
            raise UserError(f"--pinned takes a folder of cases, and {folder} is not a folder.")
        paths = {path.relative_to(folder).as_posix(): path for path in sorted(folder.rglob("*"))}
        cases = [(name, files.load(path)) for name, path in paths.items() if path.suffix.lower() == ".json"]
        others = [
            name
            for name, path in paths.items()
            if path.suffix.lower() != ".json" and path.is_file() and not _NO_CASE.search(name)
        ]
        if others:
            more = f" and {len(others) - 1} more" * (len(others) > 1)
            warn(f"--pinned reads only *.json, so it leaves out {folder / others[0]}{more}.")
        elif not cases:
            warn(f"--pinned {folder} has no effect: the folder holds no case.")
        for name, case in cases:
            if has_commands(case):
                pinned.append((name, case))
            else:
                warn(f"The pinned case {folder / name} is left out: it has no command to test.")
    return pinned

"""Options that pytest and the commands share. `add` is argparse's add_argument or pytest's addoption."""

import argparse
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from cts.errors import UserError, warn

if TYPE_CHECKING:
    from cts.verdict.known import Identified, KnownIssue

Add = Callable[..., object]
# A week. Sockets refuse time-outs that are far longer.
_MOST_SECONDS = 7 * 24 * 3600
# A sound process may grow by more than half of this before it is replaced.
_LEAST_MEBIBYTES = 512


def seconds(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value <= _MOST_SECONDS:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number of seconds above 0, up to {_MOST_SECONDS}"
        )
    return value


def path(text: str) -> Path:
    """A shell leaves the ~ in --option=~/file alone."""
    if not text:
        raise argparse.ArgumentTypeError("the path is empty")
    return Path(text).expanduser() if text.startswith("~/") else Path(text)


def add_driver_options(add: Add) -> None:
    add(
        "--driver",
        action="append",
        default=[],
        metavar="NAME|MANIFEST.json",
        help="a driver that `cts drivers` lists, or an ICD manifest (repeatable; default: all found)",
    )
    add(
        "--layer",
        metavar="MANIFEST.json",
        help="the validation layer (default: the newest that loads with the driver)",
    )
    add(
        "--case-timeout",
        type=seconds,
        default=30.0,
        metavar="SECONDS",
        help="when a driver counts as hung (default: 30)",
    )
    add(
        "--memory-limit",
        type=_mebibytes,
        default=2048 << 20,
        metavar="MIB",
        help="the memory that a driver's process may take besides what its cases need (default: 2048)",
    )
    add(
        "--max-resets",
        type=_count,
        default=3,
        metavar="N",
        help="how often one bug may lose the device; 1 stops at the first loss (default: 3)",
    )


def add_known_issue_options(add: Add) -> None:
    add(
        "--known-issues",
        action="append",
        default=[],
        type=path,
        metavar="FILE",
        help="your own known issues, on top of the shipped ones (repeatable)",
    )
    add("--no-known-issues", action="store_true", help="excuse nothing")


def issues_of(args: argparse.Namespace) -> list["KnownIssue"]:
    from cts.verdict.known_files import known_issues

    if args.no_known_issues and args.known_issues:
        raise UserError("--known-issues and --no-known-issues contradict each other. Give one of them.")
    return [] if args.no_known_issues else known_issues(args.known_issues)


def warn_of_idle_issues(
    args: argparse.Namespace, issues: Sequence["KnownIssue"], tested: Sequence["Identified"]
) -> None:
    """One file may serve many drivers, so an entry that is about another one is in order."""
    if not args.known_issues or not tested:
        return
    from cts.verdict.known_files import known_issues

    shipped = {issue.id for issue in known_issues()}
    own = [issue for issue in issues if issue.id not in shipped]
    if not any(issue.applies_to(each, layer) for issue in own for each in tested for layer in (False, True)):
        warn(
            f"No entry of {', '.join(map(str, args.known_issues))} applies to a driver or layer that was "
            "tested. `cts drivers` shows the names and versions that `affects` must match."
        )


def add_run_options(add: Add) -> None:
    """Every option of a conformance run."""
    add_driver_options(add)
    add(
        "--profile",
        choices=("smoke", "quick", "ci", "nightly"),
        default="quick",
        help="how many cases to try: smoke takes seconds, and nightly hours (default: quick)",
    )
    add("--seed", type=_seed, metavar="N", help="default: fixed, but drawn afresh for the nightly profile")
    add("--time-budget", type=seconds, metavar="SECONDS", help="share this time among the tests, and stop")
    add(
        "--reduce-budget",
        type=seconds,
        default=20.0,
        metavar="SECONDS",
        help="the most time that reducing and repeating one finding may take (default: 20)",
    )
    add(
        "--gpu-workers",
        type=_count,
        default=4,
        metavar="N",
        help="the most workers that a run on a GPU starts, whatever -n says (default: 4)",
    )
    add(
        "--report-dir", type=path, metavar="DIR", help="this run's folder (default: a new one under reports/)"
    )
    add_known_issue_options(add)
    add("--shard", type=_shard, metavar="I/N", help="run part I of N, from 1")
    for name, metavar, meaning in (
        ("--pinned", "DIR", "a folder of regression cases, which run first"),
        (
            "--baseline",
            "RUN|FILE",
            "an earlier run, whose findings run first, or deqp-runner's list of expected failures",
        ),
        ("--skips", "FILE", "deqp-runner's list of tests to skip"),
        ("--flakes", "FILE", "deqp-runner's list of tests whose failure does not fail the run"),
    ):
        add(name, action="append", default=[], type=path, metavar=metavar, help=f"{meaning} (repeatable)")


def _count(text: str) -> int:
    if not (text.isascii() and text.isdecimal() and len(text) <= 9 and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


def _mebibytes(text: str) -> int:
    """In bytes."""
    if not (text.isascii() and text.isdecimal() and len(text) <= 9 and int(text) >= _LEAST_MEBIBYTES):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of MiB, from {_LEAST_MEBIBYTES} up")
    return int(text) << 20


def run_parser() -> argparse.ArgumentParser:
    """Those options, and pytest's two that select tests."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    add_run_options(parser.add_argument)
    for name in "-k", "-m":
        parser.add_argument(name)
    return parser


def _seed(text: str) -> int:
    if not (text.isascii() and text.isdecimal() and len(text) <= 20 and int(text) < 2**64):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to 2^64 - 1")
    return int(text)


def _shard(text: str) -> tuple[int, int]:
    index, _, count = text.partition("/")
    if not (index.isdecimal() and count.isdecimal() and 1 <= int(index) <= int(count) <= 10_000):
        raise argparse.ArgumentTypeError(f"{text!r} is not I/N with 1 <= I <= N <= 10000, such as 2/4")
    return int(index), int(count)

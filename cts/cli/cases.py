"""What the commands that take a case have in common."""

import argparse
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

from msgspec.structs import replace

from cts.case.files import load
from cts.case.program import Case
from cts.case.walk import has_commands
from cts.cli.options import add_driver_options
from cts.cli.recorded_drivers import default_to_origin
from cts.triage.replay_drivers import start_drivers

if TYPE_CHECKING:
    from cts.triage.replay import Replay
    from cts.verdict.known import KnownIssue

CANNOT_RUN = 125
_MOST_REPEATS = 1_000_000
_NO_COMMAND = "the case has no command to test"


def add_case_options(parser: argparse.ArgumentParser) -> None:
    add_driver_options(parser.add_argument)
    parser.add_argument(
        "--repeat", type=_count, default=1, metavar="N", help="run each case N times, for a flaky finding"
    )


def replay_on_drivers(case: Case, args: argparse.Namespace, issues: Sequence["KnownIssue"]) -> list["Replay"]:
    with ThreadPoolExecutor(1) as pool:
        starting = pool.submit(
            start_drivers, args.driver, args.layer, args.case_timeout, memory_limit=args.memory_limit
        )
        # The model takes as long to import as a driver to start.
        from cts.triage.replay import replay

        results = replay(case, starting.result(), issues, args.repeat)
    if not has_commands(case):
        results = [
            each if each.occurrences or each.obstacle else replace(each, runs=0, obstacle=_NO_COMMAND)
            for each in results
        ]
    return results


def load_with_origin(args: argparse.Namespace) -> tuple[Case, bool]:
    """Loads `args.case`. If a run found it, --driver and --layer default to what showed the finding.

    The flag is False if that driver is not here, so that the others answer another question.
    """
    return load(args.case), default_to_origin(args.case, args)


def table(results: Sequence["Replay"]) -> str:
    """One line for each driver."""
    from cts.reporting.terminal import clean

    rows = [
        [clean(" ".join(cell.split())) for cell in (each.name, each.version, each.outcome)]
        for each in results
    ]
    names, versions = (max(len(row[column]) for row in rows) for column in (0, 1))
    return "\n".join(f"{name:<{names}}  {version:<{versions}}  {outcome}" for name, version, outcome in rows)


def nothing_found(results: Sequence["Replay"]) -> int:
    """Says that there is no finding to work on, and returns the exit code."""
    print(table(results))
    if all(each.status == "cannot run" for each in results):
        print("The case cannot run here. Nothing was written.")
        return CANNOT_RUN
    print("The case does not fail. Nothing was written.")
    print("A flaky finding needs --repeat, and a layer's false error needs --layer.")
    return 1


def _count(text: str) -> int:
    if not (text.isascii() and text.isdecimal() and len(text) < 9 and 0 < int(text) <= _MOST_REPEATS):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to {_MOST_REPEATS}")
    return int(text)

"""Writes the views of a run, also of one that was killed. For a folder of runs, writes their trend."""

import argparse
from pathlib import Path

from msgspec.structs import replace

from cts.cli import options
from cts.errors import UserError
from cts.reporting.journal import recover
from cts.reporting.storage import run_folder
from cts.reporting.terminal import clean, count_of
from cts.reporting.views import write_views
from cts.reporting.views.text import summary_text
from cts.reporting.views.trend import is_run, write_trend


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path", type=options.path, metavar="DIR", help="a run's folder or results.json, or a folder of runs"
    )
    parser.add_argument(
        "--baseline",
        type=options.path,
        metavar="RUN",
        help="the earlier run to compare with (default: the one that the run was given)",
    )


def run(args: argparse.Namespace) -> int:
    """0 if the views were written, whatever the run found."""
    if not args.path.exists():
        raise UserError(f"{args.path} does not exist.")
    if args.path.is_dir() and not is_run(args.path):
        lines = _report_trend(args.path, args.baseline)
    else:
        lines = _report_run(args.path, args.baseline)
    print(clean("\n".join(lines)))
    return 0


def _report_run(path: Path, baseline: Path | None) -> list[str]:
    results, folder = recover(path), run_folder(path)
    if baseline is not None:
        # A baseline that was asked for must be usable. One that was only recorded may have gone.
        recover(baseline)
        if run_folder(baseline).resolve() == folder.resolve():
            raise UserError(f"The run in {folder} cannot be its own baseline.")
        results = replace(results, baseline=str(baseline))
    return [summary_text(folder, write_views(folder, results))]


def _report_trend(folder: Path, baseline: Path | None) -> list[str]:
    if baseline is not None:
        raise UserError(f"--baseline is for one run, and {folder} is not a run's folder.")
    page, trend = write_trend(folder)
    return [
        *(f"Left out: {reason}" for reason in trend.unreadable.values()),
        f"Wrote {page}: {count_of(len(trend.runs), 'run')}, {count_of(len(trend.histories), 'bug')}",
    ]

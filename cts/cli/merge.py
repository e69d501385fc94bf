"""Joins the shards of a run into one. Exit 0 if they were joined, whatever they found."""

import argparse
from datetime import UTC, datetime

from cts.cli import options
from cts.errors import UserError
from cts.reporting.journal import Journal, recover
from cts.reporting.merge import check_together, join
from cts.reporting.storage import claim_folder, run_folder
from cts.reporting.views import write_views
from cts.reporting.views.text import summary_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("shards", nargs="+", type=options.path, metavar="DIR", help="the shards' folders")
    parser.add_argument(
        "-o", "--output", required=True, type=options.path, metavar="DIR", help="the whole run's folder"
    )
    parser.add_argument(
        "--allow-missing", action="store_true", help="join what there is, and mark the run incomplete"
    )


def run(args: argparse.Namespace) -> int:
    parts = [(run_folder(path), recover(path)) for path in args.shards]
    missing = check_together(parts)
    lacking = f"Missing: shard {', '.join(missing)}."
    if missing and not args.allow_missing:
        raise UserError(f"{lacking} --allow-missing joins the others.")
    tally = join(parts)
    results = tally.results()
    journal = Journal(claim_folder(args.output, datetime.now(UTC)), tally)
    try:
        journal.finish(results)
    except UserError:
        journal.abandon()
        raise
    print(*[lacking] * bool(missing), summary_text(args.output, write_views(args.output, results)), sep="\n")
    return 0

"""Runs the installed conformance suite with pytest, from any folder."""

import argparse

from cts.cli.options import add_run_options

USER_ERROR = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run_options(parser.add_argument)
    parser.usage = "cts run [options] [pytest arguments]"
    parser.epilog = (
        "Other arguments go to pytest, as in `cts run -n auto -m output -k sequence`. "
        "A test's ID from results.json selects that test."
    )


def run(args: argparse.Namespace) -> int:
    import pytest

    from cts.cli.invocation import ROOT, standalone_arguments, with_installed_paths
    from cts.drivers.cache import cache_dir

    # Keeps --last-failed working without a cache in site-packages or in the user's folder.
    cache = f"--override-ini=cache_dir={cache_dir() / 'pytest'}"
    return int(pytest.main([*standalone_arguments(ROOT), cache, *with_installed_paths(args.arguments)]))

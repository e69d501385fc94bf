"""Runs the installed conformance suite with pytest, from any folder."""

import argparse
import re
from collections.abc import Generator

from cts.cli.options import add_run_options
from cts.errors import did_you_mean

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

    class PlainErrors:
        @pytest.hookimpl(wrapper=True)
        def pytest_cmdline_parse(self) -> Generator[None, object, object]:
            try:
                return (yield)
            except pytest.UsageError as error:
                raise pytest.UsageError(_without_usage(str(error))) from None

    # Keeps --last-failed working without a cache in site-packages or in the user's folder.
    cache = f"--override-ini=cache_dir={cache_dir() / 'pytest'}"
    arguments = [*standalone_arguments(ROOT), cache, *with_installed_paths(args.arguments)]
    return int(pytest.main(arguments, [PlainErrors()]))


def _without_usage(message: str) -> str:
    """pytest's usage line and its configuration's paths say nothing about `cts run`."""
    cause = re.search(r": error: (.*)", message)
    if unknown := cause and re.match(r"unrecognized arguments: (-[^\s=]+)", cause[1]):
        names: list[str] = []
        add_run_options(lambda name, **_: names.append(name))
        return f"There is no option {unknown[1]}.{did_you_mean(unknown[1], names, cutoff=0.7)}"
    return cause[1] if cause else message

"""The arguments with which pytest runs the installed suite, and nothing of the folder that it starts in."""

import os
import re
from collections.abc import Sequence
from pathlib import Path, PurePath

import cts

# The checkout, or site-packages. With this as pytest's rootdir, test IDs are the same in both.
ROOT = Path(cts.__file__).resolve().parent.parent
SUITE_PATH = "cts/suite"
SUITE = ROOT / SUITE_PATH


def standalone_arguments(root: PurePath) -> list[str]:
    return [
        *("-p", "cts.plugin"),
        f"--config-file={os.devnull}",
        f"--rootdir={root}",
        # Hides every conftest.py but the suite's own.
        f"--confcutdir={root / SUITE_PATH}",
        # Rewritten modules would be cached beside their sources.
        "--assert=plain",
        "--strict-markers",
    ]


def with_installed_paths(arguments: Sequence[str]) -> list[str]:
    """Makes a test's ID, or the name of one of the suite's files, a path that holds in any folder."""
    installed = []
    for previous, argument in zip(["", *arguments], arguments, strict=False):
        inner = argument.removeprefix(SUITE_PATH).lstrip("/")
        named = re.match(rf"{SUITE_PATH}(/|$)|test_\w+\.py(::|$)", argument)
        if named and previous != "--deselect" and (SUITE / inner.partition("::")[0]).exists():
            argument = f"{SUITE}/{inner}"
        installed.append(argument)
    return installed

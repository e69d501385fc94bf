"""A test's ID and key, which do not depend on where the suite is installed or how it was started."""

import re

from cts.cli.invocation import SUITE, SUITE_PATH


def test_id(nodeid: str, driver: str, parametrized: bool = True) -> str:
    """A test of all drivers at once has an ID for each, as if it were parametrized."""
    path, separator, rest = nodeid.partition("::")
    inner = _inside_suite(path)
    name = (f"{SUITE_PATH}/{inner}" if (SUITE / inner).is_file() else path) + separator + rest
    if parametrized:
        return name
    return f"{name[:-1]}-{driver}]" if name.endswith("]") else f"{name}[{driver}]"


def test_key(nodeid: str, driver: str | None) -> str:
    """Without the path prefix, and without the driver over which it is parametrized."""
    path, separator, rest = nodeid.partition("::")
    if driver and rest.endswith(f"[{driver}]"):
        rest = rest.removesuffix(f"[{driver}]")
    elif driver:
        rest = rest.removesuffix(f"-{driver}]") + "]"
    return _inside_suite(path) + separator + rest


def _inside_suite(path: str) -> str:
    return re.sub(rf"^(.*/)?{SUITE_PATH}/", "", path)

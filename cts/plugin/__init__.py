"""The pytest plugin: `-p cts.plugin`, or the checkout's conftest.py.

One process, the controller, reads the options and writes the report. Tests run in workers, which are
pytest-xdist's or else that same process.
"""

import os
import re
from pathlib import Path

import pytest

from cts.cli.invocation import ROOT, SUITE
from cts.cli.options import add_run_options
from cts.drivers.tuning import collect_seldom
from cts.errors import InputWarning
from cts.system import processors

_IMPORT = re.compile(rb"^\s*(from|import) cts\b", re.MULTILINE)
_MARKERS = (
    "output: executes commands and compares what they wrote",
    "validation: checks the validation layer's messages, on the null driver too",
    "weight(seconds): roughly what the test costs on one driver in the quick profile",
    "first: runs before all other tests",
    "search: spends whatever time it is given",
)


def pytest_addoption(parser: pytest.Parser) -> None:
    add_run_options(parser.getgroup("cts", "Vulkan conformance (cts)").addoption)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers() -> int | None:
    """Where psutil is installed, pytest-xdist counts the machine's cores, whichever we are allowed."""
    return None if "PYTEST_XDIST_AUTO_NUM_WORKERS" in os.environ else processors()


def pytest_configure(config: pytest.Config) -> None:
    for marker in _MARKERS:
        config.addinivalue_line("markers", marker)
    if config.option.help:
        return
    if not _is_conformance_run(config):
        _warn_of_run_options(config)
        return
    # Before numpy loads. Its BLAS threads would spin after each small product of the coverage counts.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    collect_seldom()
    # These take a while to import, and the project's own tests need none of them.
    from cts.drivers.cache import cache_dir
    from cts.plugin.controller import Controller
    from cts.plugin.worker import Worker

    os.environ.setdefault("HYPOTHESIS_STORAGE_DIRECTORY", str(cache_dir() / "hypothesis"))
    if config.args_source != pytest.Config.ArgsSource.ARGS:
        config.args = _own_tests(config) or [str(SUITE)]
    worker = Worker(config)
    config.pluginmanager.register(worker, "cts-worker")
    if not hasattr(config, "workerinput"):
        config.pluginmanager.register(Controller(config, worker), "cts-controller")


def _own_tests(config: pytest.Config) -> list[str]:
    """The user's test files that import cts, in the folders that pytest would search or in their `tests`."""
    here = config.invocation_params.dir.resolve()
    if here == ROOT or config.option.inifilename == os.devnull:
        return []
    folders = [here / each / below for each in config.args for below in ("", "tests")]
    patterns = config.getini("python_files")
    paths = sorted({path for folder in folders for pattern in patterns for path in folder.glob(pattern)})
    return [str(path) for path in paths if path.is_file() and _IMPORT.search(path.read_bytes())]


def _warn_of_run_options(config: pytest.Config) -> None:
    names: set[str] = set()
    add_run_options(lambda name, **_: names.add(name))
    for name in sorted(names & {str(each).partition("=")[0] for each in config.invocation_params.args}):
        text = f"{name} has no effect on these tests. Add -p cts.plugin if they use the `device` fixture."
        config.issue_config_time_warning(InputWarning(text), stacklevel=2)


def _is_conformance_run(config: pytest.Config) -> bool:
    """It is if the plugin was asked for by name, or if the suite is among the paths to test."""
    if __name__ in config.option.plugins or any(each.startswith("cts.suite") for each in config.args):
        return True
    paths = [Path(config.invocation_params.dir, each.partition("::")[0]).resolve() for each in config.args]
    return any(path.is_relative_to(SUITE) or path in (ROOT, SUITE.parent) for path in paths)

"""pytest-xdist's workers: how they get their tests, how one on another machine is started, and their end."""

import dataclasses
import os
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

import execnet
import pytest

from cts.cli.invocation import ROOT, SUITE, standalone_arguments
from cts.errors import warn
from cts.plugin.run_drivers import RunDrivers
from cts.reporting.results import cts_version
from cts.system import stop_process

# A remote worker also imports from its own folder.
_WHERE_IS_CTS = """
import os, sys
sys.path.insert(0, os.getcwd())
try:
    from cts.cli.invocation import ROOT
    from cts.reporting.results import cts_version
except ImportError as error:
    channel.send((None, str(error)))
else:
    channel.send((str(ROOT), cts_version()))
"""
_OWN_MACHINE_ONLY = ("--rootdir=", "--confcutdir=", "--config-file=", "--override-ini=cache_dir=")


def is_local(spec: execnet.XSpec) -> bool:
    """Whether the worker shares the controller's drivers and files."""
    return bool(spec.popen and not (spec.via or spec.chdir or spec.python or spec.env))


def tests_locally(config: pytest.Config) -> bool:
    if not config.pluginmanager.has_plugin("dsession"):
        return True
    return any(is_local(execnet.XSpec(spec)) for spec in _expanded(config.option.tx))


def _expanded(specs: Sequence[str]) -> Iterator[str]:
    """One for each worker: 4*popen stands for four."""
    for spec in specs:
        count, _, rest = spec.partition("*")
        yield from [rest] * int(count) if count.isdecimal() else [spec]


class WorkerPool:
    def __init__(self, config: pytest.Config) -> None:
        self._config, self._typed = config, config.invocation_params
        self._pids: dict[str, int] = {}
        # By default, one worker would get all the heavy tests at the head of the list.
        if getattr(config.option, "maxschedchunk", 1) is None:
            config.option.maxschedchunk = 1

    def spare_gpus(self, drivers: RunDrivers) -> None:
        """Comes before the workers start. Each of them would open every GPU."""
        option = self._config.option
        gpus = [each.target.name for each in drivers.members if each.target.hardware]
        specs = [*_expanded(option.tx)] if self._config.pluginmanager.has_plugin("dsession") else []
        local = [spec for spec in specs if is_local(execnet.XSpec(spec))]
        if gpus and len(local) > option.gpu_workers:
            option.tx = local[: option.gpu_workers] + [spec for spec in specs if spec not in local]
            warn(
                f"The run has {option.gpu_workers} worker(s) in place of {len(local)}, so as not to overload "
                f"{', '.join(gpus)}. --gpu-workers changes that."
            )

    @pytest.hookimpl(wrapper=True)
    def pytest_sessionstart(self) -> Generator[None]:
        with self._reaching_workers(pytest.UsageError):
            yield

    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop(self) -> Generator[None, object, object]:
        """pytest-xdist replaces a worker that has died, and its machine may have died with it."""
        with self._reaching_workers(pytest.Session.Interrupted):
            return (yield)

    @contextmanager
    def _reaching_workers(self, ending: Callable[[str], BaseException]) -> Iterator[None]:
        try:
            yield
        except (execnet.HostNotFound, OSError, EOFError) as error:
            workers = getattr(self._config.option, "tx", [])
            if all(is_local(execnet.XSpec(spec)) for spec in _expanded(workers)):
                raise
            raise ending(f"A worker cannot be reached ({', '.join(workers)}): {_why(error)}") from None

    @pytest.hookimpl(optionalhook=True)
    def pytest_xdist_newgateway(self, gateway: execnet.Gateway) -> None:
        """The worker that starts next is given config.invocation_params.args."""
        config, arguments = self._config, self._typed.args
        if is_local(gateway.spec):
            self._pids[gateway.id] = gateway.remote_exec("import os; channel.send(os.getpid())").receive()
        elif not config.option.rsyncdir:
            root, version = gateway.remote_exec(_WHERE_IS_CTS).receive()
            if root is None or version != cts_version():
                found = f"it has {version}" if root else version
                raise pytest.UsageError(
                    f"The worker {gateway.id} needs cts {cts_version()} installed: {found}."
                )
            arguments = (*standalone_arguments(PurePosixPath(root)), *self._portable_arguments())
        config.invocation_params = dataclasses.replace(self._typed, args=arguments)

    def _portable_arguments(self) -> list[str]:
        """pytest-xdist refuses an argument that is a path here, so files become modules or option values."""
        paths = list(self._config.option.file_or_dir)
        kept: list[str] = []
        for argument in map(str, self._typed.args):
            if argument in paths:
                paths.remove(argument)
            elif kept and kept[-1].startswith("--") and "=" not in kept[-1] and os.path.lexists(argument):
                kept[-1] += f"={argument}"
            else:
                kept.append(argument)
        kept = [argument for argument in kept if not argument.startswith(_OWN_MACHINE_ONLY)]
        return [*kept, "--pyargs", *_modules(self._config.args)]

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        self._pids.pop(node.gateway.id, None)

    def stop(self) -> None:
        """Or pytest-xdist would wait for the tests that they are in."""
        for pid in self._pids.values():
            stop_process(pid)


def _why(error: Exception) -> str:
    if isinstance(error, execnet.HostNotFound):
        return f"`ssh {error}` fails." if str(error) else "its host is not known."
    if isinstance(error, OSError) and error.errno and not isinstance(error, BrokenPipeError):
        return str(error)
    return "it hung up. Add //python=PATH if `python` there is not the Python that has cts."


def _modules(selections: Sequence[str]) -> list[str]:
    modules = []
    for selection in selections:
        name, separator, rest = selection.partition("::")
        if Path(name).exists():
            path = Path(name).resolve()
            if not path.is_relative_to(SUITE):
                raise pytest.UsageError(f"Remote workers have only the installed suite, and not {name}.")
            name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        modules.append(name + separator + rest)
    return modules

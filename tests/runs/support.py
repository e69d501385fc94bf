"""Starts real pytest and cts processes in a scratch folder."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import faults
from cts.cli.invocation import ROOT
from cts.drivers.sources import resolve

SAMPLE = "test_sample.py"
REAL = "--driver=swiftshader"
_RESET_TIMEOUTS = 120


def environment(**extra):
    kept = {
        name: value
        for name, value in os.environ.items()
        if name not in ("CI", "PYTHONUNBUFFERED") and not name.startswith("PYTEST")
    }
    return {**kept, "PYTHONPATH": str(ROOT), "COLUMNS": "200", **extra}


def faulty(folder, *switches):
    """The --driver option of a SwiftShader that misbehaves. It is named "faulty"."""
    return f"--driver={faults.driver(folder, Path(resolve('swiftshader').manifest), *switches)}"


def sample_command(folder, keyword, *arguments, markers="output"):
    shutil.copy(Path(__file__).with_name("sample_suite.py"), folder / SAMPLE)
    pytest = [sys.executable, "-m", "pytest", "-p", "cts.plugin", "-p", "no:cacheprovider", "--assert=plain"]
    return [*pytest, SAMPLE, "-k", keyword, "-m", markers, "--no-known-issues", *arguments]


def execute(folder, command, env=None, **options):
    return subprocess.run(
        command,
        cwd=folder,
        env=environment(**env or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=300,
        **options,
    )


def run_sample(folder, keyword, *arguments, markers="output", **options):
    return execute(folder, sample_command(folder, keyword, *arguments, markers=markers), **options)


def cts(folder, *arguments, **options):
    return execute(folder, [sys.executable, "-m", "cts", *arguments], **options)


def statuses(results):
    return {test.id.partition("::")[2]: test.status for test in results.tests}


def wait_for(condition):
    deadline = time.monotonic() + _RESET_TIMEOUTS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def descendants(pid):
    children = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            if int(path.read_text().rpartition(")")[2].split()[1]) == pid:
                children.append(int(path.parent.name))
    return [each for child in children for each in (child, *descendants(child))]


@contextlib.contextmanager
def background(folder, command):
    """A process in a group of its own, as a shell would start it. Its output goes to output.log."""
    with (folder / "output.log").open("w") as output:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=environment(),
            stdout=output,
            stderr=output,
            process_group=0,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    try:
        yield process
    finally:
        process.kill()
        process.wait()

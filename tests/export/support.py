"""Builds exported programs and runs them on a driver."""

import subprocess
from functools import cache

from cts.drivers import install
from cts.drivers.launch import launch


@cache
def _flags(suite):
    return install.compiler_flags(suite)


def build(folder, code, *options, suite=None):
    source = folder / "repro.c"
    source.write_text(code, encoding="utf-8")
    command = ["cc", "-Wall", "-Werror", *options, source, *_flags(suite), "-lvulkan", "-o", folder / "repro"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return folder / "repro"


def run(program, source, layer=None, *arguments):
    """The exit status, and all that was printed."""
    how = launch(source, layer)
    done = subprocess.run(
        [*how.prefix, program, *arguments],
        env=how.environment(),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        timeout=300,
        check=False,
    )
    return done.returncode, done.stdout

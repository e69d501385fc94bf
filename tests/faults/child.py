"""Runs one function of this package in a process that has a driver, and brings back what it returns."""

import json
import subprocess
from pathlib import Path

from cts.drivers.launch import launch
from cts.drivers.layers import resolve_layer
from cts.drivers.sources import resolve


def start(manifest, function, *arguments, layer=None):
    """Starts `function`, given as "module.name", over the driver with this name or manifest."""
    how = launch(resolve(str(manifest)), resolve_layer(str(layer)) if layer else None)
    command = [*how.python, "-m", __package__, how.loader, function, json.dumps(arguments, default=str)]
    return subprocess.Popen(
        command,
        env=how.environment(),
        cwd=Path(__file__).parents[2],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        errors="replace",
    )


def outcome(*arguments, **options):
    with start(*arguments, **options) as process:
        try:
            stdout, stderr = process.communicate(timeout=600)
        finally:
            process.kill()
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def result(*arguments, **options):
    done = outcome(*arguments, **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])

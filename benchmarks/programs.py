"""Builds exported programs and runs them on a driver."""

import re
import subprocess
from functools import cache
from pathlib import Path

from cts.drivers import install
from cts.drivers.launch import launch
from cts.drivers.layers import Layer
from cts.drivers.sources import Source

STRICT = ("-std=c99", "-Wextra", "-Wno-missing-field-initializers")


@cache
def _flags(suite: str | None) -> list[str]:
    return install.compiler_flags(suite)


def build(folder: Path, code: str, *options: str, suite: str | None = None) -> Path:
    source = folder / "repro.c"
    source.write_text(code, encoding="utf-8")
    command: list[str | Path] = [
        "cc",
        "-Wall",
        "-Werror",
        *options,
        source,
        *_flags(suite),
        "-lvulkan",
        "-o",
        folder / "repro",
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return folder / "repro"


def run(
    program: Path,
    source: Source,
    layer: Layer | None = None,
    *arguments: str,
    env: dict[str, str] | None = None,
) -> tuple[int, str]:
    """The exit status, and all that was printed."""
    how = launch(source, layer)
    done = subprocess.run(
        [*how.prefix, program, *arguments],
        env=how.environment() | (env or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        timeout=300,
        check=False,
    )
    return done.returncode, done.stdout


def layer_messages(program: Path, source: Source, layer: Layer) -> list[str]:
    """The IDs of what the layer says about a program that does not ask for it, hazards included."""
    env = {
        "VK_INSTANCE_LAYERS": "VK_LAYER_KHRONOS_validation",
        "VK_KHRONOS_VALIDATION_VALIDATE_SYNC": "true",
        "VK_KHRONOS_VALIDATION_REPORT_FLAGS": "error,warn",
    }
    return sorted(
        set(re.findall(r"Validation (?:Error|Warning): \[ (\S+)", run(program, source, layer, env=env)[1]))
    )

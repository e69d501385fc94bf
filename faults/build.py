"""Compiles the wrapper, once for each state of its sources."""

import hashlib
import re
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from cts.drivers.install import headers
from cts.errors import UserError
from faults.catalogue import SOURCES

# Each copy keeps its symbols to itself, so that several can be in one process, and stays loaded, so
# that what it has counted outlives an instance.
_FLAGS = ("-std=gnu11", "-O1", "-g1", "-Wall", "-shared", "-fPIC", "-fvisibility=hidden")
_LINK_FLAGS = ("-Wl,-Bsymbolic,-z,nodelete,-z,defs", "-ldl", "-lm", "-pthread")


@cache
def library() -> Path:
    """The compiled wrapper, in the user's cache."""
    digest = hashlib.sha256()
    for source in (Path(__file__), *sorted(SOURCES.rglob("*.[ch]"))):
        digest.update(source.read_bytes())
    folder = user_cache_path("cts") / "faults"
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"{digest.hexdigest()[:16]}.so"
    with FileLock(target.with_suffix(".lock")):
        if not target.exists():
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                _compile(Path(scratch)).replace(target)
    return target


def _compile(scratch: Path) -> Path:
    compiler = shutil.which("cc")
    if compiler is None:
        raise UserError("The faulty driver needs a C compiler, and there is no cc on the PATH.")
    include = headers("sid")
    (scratch / "vulkan10.inc").write_text("".join(f'"{name}",\n' for name in _vulkan10_commands(include)))
    output = scratch / "shim.so"
    folders = [f"-I{folder}" for folder in (SOURCES, scratch, include)]
    sources = sorted(SOURCES.rglob("*.c"))
    result = subprocess.run(
        [compiler, *_FLAGS, *folders, *sources, "-o", output, *_LINK_FLAGS], capture_output=True, text=True
    )
    if result.returncode:
        raise UserError(f"The faulty driver does not compile:\n{result.stderr}")
    return output


def _vulkan10_commands(include: Path) -> list[str]:
    header = (include / "vulkan" / "vulkan_core.h").read_text(encoding="utf-8")
    return re.findall(r"VKAPI_CALL (vk\w+)", header.partition("#define VK_VERSION_1_1 ")[0])

"""Unpacks the Debian packages of a tool that the tests need into the user cache. It needs no root."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import filelock
import pytest

from cts.drivers import cache
from cts.drivers.install import apt, plan
from cts.drivers.install.unpack import C_RUNTIME

# Why this system cannot get Debian's packages, or None if it can.
OBSTACLE = plan.obstacle(plan.SIMULATED_RECIPE)


def unpacked(name, packages, program, unneeded=(), instead=""):
    """The folder that holds `packages`, with `program`, and their dependencies but for the `unneeded`."""
    root = cache.cache_dir() / name
    root.parent.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(root.with_suffix(".lock")):
        if not (root / program).exists():
            if OBSTACLE:
                pytest.skip(f"needs Debian's {packages[0]}{instead}")
            print(f"Getting Debian's {packages[0]} for the tests", file=sys.stderr)
            with tempfile.TemporaryDirectory(prefix=f"cts-{name}-", dir=root.parent) as work:
                tree = _unpack(Path(work), packages, (*C_RUNTIME, *unneeded))
                shutil.rmtree(root, ignore_errors=True)
                tree.rename(root)
    return root


def library_path(root):
    folders = ("lib/*-linux-*", "usr/lib/*-linux-*", "usr/lib/*/pulseaudio")
    return ":".join(str(each) for pattern in folders for each in root.glob(pattern))


def _unpack(work, packages, unneeded):
    archive = apt.open_archive(None, work / "apt", lambda *_: None)
    names = [name for name in apt.with_dependencies(archive, packages) if not name.startswith(unneeded)]
    for package in apt.download(archive, names, work / "packages", lambda *_: None):
        subprocess.run(["dpkg-deb", "-x", package.path, work / "tree"], check=True)
    return work / "tree"

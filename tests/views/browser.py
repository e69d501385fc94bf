"""Finds a Chromium for the browser tests, or unpacks Debian's headless one into the user cache.

`python -m tests.views.browser` does that ahead of the tests. It needs no root.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import filelock

from cts.drivers import cache
from cts.drivers.install import apt
from cts.drivers.install.unpack import C_RUNTIME
from cts.errors import UserError

_NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
_PACKAGES = ("chromium-headless-shell", "fonts-dejavu-core")
_PROGRAM = "usr/lib/chromium/chromium-headless-shell"
# The machine has the C runtime. The rest is OpenGL, a quarter of the bytes, which headless pages never use.
_UNNEEDED = (*C_RUNTIME, "libgl1-mesa-dri", "libllvm", "libz3")
# The tests open local files only.
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
_FONTS = """\
<fontconfig>
  <dir prefix="relative">usr/share/fonts</dir>
  <cachedir prefix="xdg">fontconfig</cachedir>
</fontconfig>
"""


def launch_options():
    """For Playwright's chromium.launch()."""
    if named := os.environ.get("CTS_BROWSER"):
        if not shutil.which(named):
            raise UserError(f"CTS_BROWSER names {named}, which is not a program.")
        return {"executable_path": shutil.which(named), "args": _FLAGS}
    if found := next(filter(None, map(shutil.which, _NAMES)), None):
        return {"executable_path": found, "args": _FLAGS}
    root = unpacked()
    folders = [
        *root.glob("lib/*-linux-*"),
        *root.glob("usr/lib/*-linux-*"),
        *root.glob("usr/lib/*/pulseaudio"),
    ]
    environment = {
        **os.environ,
        "LD_LIBRARY_PATH": ":".join(map(str, folders)),
        "FONTCONFIG_FILE": str(root / "fonts.conf"),
    }
    return {"executable_path": str(root / _PROGRAM), "args": _FLAGS, "env": environment}


def unpacked():
    root = cache.cache_dir() / "browser"
    root.parent.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(root.with_suffix(".lock")):
        if not (root / _PROGRAM).exists():
            if not apt.is_debian():
                raise UserError("The browser tests need Chromium or Chrome: on PATH, or in CTS_BROWSER.")
            with tempfile.TemporaryDirectory(prefix="cts-browser-", dir=root.parent) as work:
                tree = _unpack(Path(work))
                shutil.rmtree(root, ignore_errors=True)
                tree.rename(root)
    return root


def _unpack(work):
    print("Getting Debian's headless Chromium for the browser tests", file=sys.stderr)
    archive = apt.open_archive(None, work / "apt", lambda *_: None)
    names = [name for name in apt.with_dependencies(archive, _PACKAGES) if not name.startswith(_UNNEEDED)]
    tree = work / "tree"
    for package in apt.download(archive, names, work / "packages", lambda *_: None):
        subprocess.run(["dpkg-deb", "-x", package.path, tree], check=True)
    (tree / "fonts.conf").write_text(_FONTS)
    return tree


if __name__ == "__main__":
    try:
        print(launch_options()["executable_path"])
    except UserError as error:
        sys.exit(str(error))

"""Finds a Chromium for the browser tests, or unpacks Debian's headless one into the user cache.

`python -m tests.views.browser` does that ahead of the tests. It needs no root.
"""

import os
import shutil
import sys

import pytest

from cts.errors import UserError
from tests.debian import library_path, unpacked

_NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
_PACKAGES = ("chromium-headless-shell", "fonts-dejavu-core")
_PROGRAM = "usr/lib/chromium/chromium-headless-shell"
# OpenGL is a quarter of the bytes, and headless pages never use it.
_UNNEEDED = ("libgl1-mesa-dri", "libllvm", "libz3")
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
    instead = ", or a Chromium or Chrome on PATH or in CTS_BROWSER"
    root = unpacked("browser", _PACKAGES, _PROGRAM, _UNNEEDED, instead)
    if not (fonts := root / "fonts.conf").exists():
        fonts.write_text(_FONTS)
    environment = {**os.environ, "LD_LIBRARY_PATH": library_path(root), "FONTCONFIG_FILE": str(fonts)}
    return {"executable_path": str(root / _PROGRAM), "args": _FLAGS, "env": environment}


if __name__ == "__main__":
    try:
        print(launch_options()["executable_path"])
    except (UserError, pytest.skip.Exception) as error:
        sys.exit(str(error))

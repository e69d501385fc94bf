"""Machines to discover drivers on: an empty one, and small files to put on it."""

import json
import os
import sys
from pathlib import Path

import pytest

from cts.drivers import cache

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's search paths and ELF files")


def empty_machine(root, monkeypatch):
    """Hides every driver, layer and loader. Returns the folder that stands for /usr/share/vulkan."""
    for name in list(os.environ):
        if name.startswith("VK_"):
            monkeypatch.delenv(name)
    for name in ("XDG_CONFIG_HOME", "XDG_CONFIG_DIRS", "XDG_DATA_HOME", "XDG_DATA_DIRS", "CTS_CACHE_DIR"):
        monkeypatch.setenv(name, str(root / name.lower()))
    monkeypatch.setenv("CTS_CHROMIUM_PATH", str(root / "chromium"))
    monkeypatch.setattr("cts.drivers.launch.find_library", lambda name: None)
    if any(Path("/etc/vulkan").glob("*.d/*.json")):
        pytest.skip("no variable hides the manifests in /etc/vulkan")
    return root / "xdg_data_dirs" / "vulkan"


def write(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data if isinstance(data, bytes) else json.dumps(data).encode())
    return path


def library(path, foreign=False, contents=b""):
    """A file with this machine's ELF header, or another's. Discovery reads no further."""
    with Path(sys.executable).open("rb") as file:
        header = bytearray(file.read(64))
    header[18] ^= foreign
    return write(path, bytes(header) + contents)


def driver(path, library_path=None, **keys):
    """A driver manifest, by default with a library of its own."""
    library_path = library_path or library(path.with_suffix(".so"))
    icd = {"library_path": str(library_path), "api_version": "1.3.0"}
    return write(path, {"file_format_version": "1.0.0", "ICD": icd, **keys})


def part(name, fill):
    """A cache part with the files that `fill(folder)` makes."""
    folder = cache.parts_dir() / name
    fill(folder)
    files = {file.name: file.stat().st_size for file in folder.iterdir()}
    write(folder / "part.json", {"format": 1, "packages": {}, "files": files})
    return folder

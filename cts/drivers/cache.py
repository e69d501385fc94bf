"""The user cache: the parts that `cts drivers install` has unpacked, and the manifests that we write.

A part is one folder under parts/, laid out so:

    part.json    the receipt, without which the folder does not count
    *.so, *.json drivers and layers. They are on no library path, so they never stand in for the machine's
    lib/         the libraries that they need
    loader/      the Vulkan loader
    libc/        another suite's C and C++ runtime, with its dynamic linker
    include/     the Vulkan headers
"""

import atexit
import functools
import hashlib
import os
import shutil
import tempfile
from pathlib import Path

import msgspec
import platformdirs

from cts.drivers.libraries import files_in
from cts.system import replace_file

RECEIPT = "part.json"
RECEIPT_FORMAT = 1


class Receipt(msgspec.Struct, frozen=True):
    format: int
    packages: dict[str, str]  # name -> version
    files: dict[str, int]  # relative path -> size
    glibc: tuple[int, ...] = ()  # the version in libc/, if there is one


class Part(msgspec.Struct, frozen=True):
    folder: Path
    receipt: Receipt

    @property
    def name(self) -> str:
        return self.folder.name


def cache_dir() -> Path:
    override = os.environ.get("CTS_CACHE_DIR")
    return Path(override).expanduser().absolute() if override else platformdirs.user_cache_path("cts")


def parts_dir() -> Path:
    return cache_dir() / "parts"


def find_part(name: str) -> Part | None:
    """The part, if it is whole. One that a cache cleaner has been through counts as absent."""
    folder = parts_dir() / name
    try:
        receipt = msgspec.json.decode((folder / RECEIPT).read_bytes(), type=Receipt)
        whole = all((folder / file).stat().st_size == size for file, size in receipt.files.items())
    except (OSError, ValueError, msgspec.DecodeError):
        return None
    return Part(folder, receipt) if whole and receipt.format == RECEIPT_FORMAT else None


def find_parts() -> list[Part]:
    return [part for folder in files_in(parts_dir(), "*") if (part := find_part(folder.name))]


def part_holding(library: Path) -> str | None:
    """The name of the part in which a library lies."""
    parts, real = parts_dir().resolve(), library.resolve()
    return real.relative_to(parts).parts[0] if parts in real.parents else None


def write_manifest(file_name: str, document: object) -> Path:
    """Writes a manifest, alone in a folder named after its contents, so that runs can share it."""
    data = msgspec.json.format(msgspec.json.encode(document))
    relative = Path(hashlib.sha256(file_name.encode() + data).hexdigest()[:16], file_name)
    try:
        return _write_once(cache_dir() / "manifests" / relative, data)
    except OSError:
        # A read-only cache, as in many containers, must not stop a run.
        return _write_once(_temporary_folder() / relative, data)


def _write_once(path: Path, data: bytes) -> Path:
    if not (path.exists() and path.read_bytes() == data):
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f"{os.urandom(8).hex()}.draft")
        draft.write_bytes(data)
        replace_file(draft, path)
    return path


@functools.cache
def _temporary_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="cts-manifests-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)

"""Driver and layer manifests: where the loader looks for them, and what they say."""

import json
import os
import struct
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import msgspec

from cts.drivers import cache
from cts.drivers.libraries import files_in, find_library, is_elf, is_file, is_foreign, paths_in
from cts.errors import UserError, did_you_mean, in_json_words, warn
from cts.text import read_text

VALIDATION_LAYER = "VK_LAYER_KHRONOS_validation"

# Chromium's and Chrome's folders hold these, where the loader does not look.
SWIFTSHADER_LIBRARY = "libvk_swiftshader.so"
NULL_LIBRARY = "libVkICD_mock_icd.so"
LAYER_LIBRARY = "libVkLayer_khronos_validation.so"
_CHROMIUM_FOLDERS = (
    "/usr/lib/chromium",
    "/usr/lib64/chromium",
    "/usr/lib/chromium-browser",
    "/usr/lib64/chromium-browser",
    "/opt/google/chrome",
)
_SIZE_LIMIT = 16 << 20
_OWN_KEYS = ("cts_runtime", "cts_shim")


class OtherArchitectureError(UserError):
    """Multiarch machines have such manifests as a matter of course, so searches pass over them."""


class Manifest(msgspec.Struct, frozen=True):
    path: Path
    document: dict[str, Any]
    entry: dict[str, Any]  # the "ICD" or "layer" object
    library: str  # absolute, unless only the dynamic linker can tell where it is
    runtime: str | None  # the driver or cache part whose libraries it needs


class Shim(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A manifest's `cts_shim`: the drm-shim to preload, and the variables that tell it which GPU to be."""

    library_path: str
    environment: dict[str, str] = {}


def search_folders(kind: str) -> list[Path]:
    """The loader's folders for "icd.d", "explicit_layer.d" and so on, in its order."""
    if sys.platform == "win32":
        # The loader goes by the registry, where the SDK's installer enters this folder.
        return [sdk / "Bin" for sdk in paths_in("VULKAN_SDK")] if kind == "explicit_layer.d" else []
    home = os.path.expanduser("~")  # noqa: PTH111  (Path.home raises for a user who has none)
    roots = [
        *paths_in("XDG_CONFIG_HOME", f"{home}/.config"),
        *paths_in("XDG_CONFIG_DIRS", "/etc/xdg"),
        Path("/usr/local/etc"),
        Path("/etc"),
        *paths_in("XDG_DATA_HOME", f"{home}/.local/share"),
        *paths_in("XDG_DATA_DIRS", "/usr/local/share:/usr/share"),
    ]
    if sys.platform == "darwin":
        roots += [Path("/opt/homebrew/etc"), Path("/opt/homebrew/share")]
        roots += [sdk / "share" for sdk in paths_in("VULKAN_SDK")]
    return [root / "vulkan" / kind for root in roots]


def manifests_in(folders: Iterable[Path]) -> list[Path]:
    return [path.absolute() for folder in folders for path in files_in(folder, "*.json")]


def manifests_named_by(variable: str) -> list[Path]:
    """The loader's variables list manifests and folders of manifests."""
    found = []
    for path in paths_in(variable):
        found += manifests_in([path]) if os.path.isdir(path) else [path.absolute()]  # noqa: PTH112
    return found


def chromium_libraries(name: str) -> list[Path]:
    """Each installed browser's copy of a library, and then the cache's."""
    overridden = "CTS_CHROMIUM_PATH" in os.environ
    folders = paths_in("CTS_CHROMIUM_PATH") if overridden else [Path(folder) for folder in _CHROMIUM_FOLDERS]
    if part := cache.find_part("chromium"):
        folders.append(part.folder)
    libraries = (folder.absolute() / name for folder in folders)
    return [library for library in libraries if is_elf(library) and not is_foreign(library)]


def driver_document(library: str) -> dict[str, Any]:
    """A manifest for a driver that has none. From 1.1 on, the loader asks the driver for its version."""
    return {"file_format_version": "1.0.0", "ICD": {"library_path": library, "api_version": "1.3.0"}}


def read_driver_manifest(path: Path) -> Manifest:
    what = "driver manifest"
    document = _read_object(path, what)
    entry = document.get("ICD")
    if not isinstance(entry, dict):
        hint = " It describes a layer: use --layer." if {"layer", "layers"} & document.keys() else ""
        raise UserError(f"The {what} {path} has no ICD.library_path.{hint}")
    return _with_library(path, what, document, entry, "ICD")


def shim_of(manifest: Manifest) -> Shim | None:
    """With the full path of its library."""
    subject = f"The cts_shim of the driver manifest {manifest.path}"
    try:
        shim: Shim | None = msgspec.convert(manifest.document.get("cts_shim"), Shim | None)
    except msgspec.ValidationError as error:
        why = in_json_words(str(error))
        raise UserError(f"{subject} needs a library_path, and may have an environment: {why}.") from None
    if shim is None:
        return None
    for name, value in shim.environment.items():
        if not name or "=" in name or "\0" in name + value:
            raise UserError(f"{subject} sets {name!r} to {value!r}, which no environment can hold.")
    library = manifest.path.parent / shim.library_path
    if not (is_file(library) and is_elf(library)):
        raise UserError(f"{subject} names {library}, which is not a readable shared library.")
    if any(separator in str(library) for separator in ": "):
        raise UserError(f"{subject} names {library}, but a path with a space or ':' cannot be preloaded.")
    return Shim(str(library), shim.environment)


def read_layer_manifest(path: Path) -> Manifest:
    """The file's only layer, or the validation layer among several."""
    what = "layer manifest"
    document = _read_object(path, what)
    listed = document["layers"] if isinstance(document.get("layers"), list) else [document.get("layer")]
    entries = [entry for entry in listed if isinstance(entry, dict) and isinstance(entry.get("name"), str)]
    if not entries:
        hint = " It describes a driver: use --driver." if "ICD" in document else ""
        raise UserError(f"The {what} {path} has no layer.name.{hint}")
    if len(entries) > 1:
        entries = [entry for entry in entries if entry["name"] == VALIDATION_LAYER]
    if not entries:
        raise UserError(f"The {what} {path} describes several layers, and none is {VALIDATION_LAYER}.")
    return _with_library(path, what, document, entries[0], "layer")


def loadable_path(manifest: Manifest) -> Path:
    """The driver manifest itself if the loader can read it, and otherwise a plain copy.

    The loader skips files that are not named *.json, splits its variables at the path separator, and
    (depending on its version) rejects byte-order marks and UTF-16.
    """
    path = manifest.path
    if path.suffix == ".json" and os.pathsep not in str(path) and is_file(path):
        data = path.read_bytes()
        if data.lstrip().startswith(b"{") and b"\0" not in data:
            return path
    entry = {**manifest.entry, "library_path": manifest.library}
    return cache.write_manifest("icd.json", {**manifest.document, "ICD": entry})


def _read_object(path: Path, what: str) -> dict[str, Any]:
    try:
        document = json.loads(read_text(path, what, _SIZE_LIMIT))
        msgspec.json.encode(document)  # refuses lone surrogates, which no path or name may hold
    except (ValueError, RecursionError) as error:
        raise UserError(f"The {what} {path} is not JSON: {error}.") from None
    if not isinstance(document, dict):
        raise UserError(f"The {what} {path} is not a JSON object.")
    for key in document:
        if key.lower().startswith("cts") and key not in _OWN_KEYS:
            warn(f"In the {what} {path}, the key {key[:80]!r} has no effect.{did_you_mean(key, _OWN_KEYS)}")
    return document


def _with_library(
    path: Path, what: str, document: dict[str, Any], entry: dict[str, Any], key: str
) -> Manifest:
    named = entry.get("library_path")
    if not isinstance(named, str) or not named or "\0" in named:
        raise UserError(f"The {what} {path} has no {key}.library_path.")
    runtime = document.get("cts_runtime")
    if runtime is not None and not isinstance(runtime, str):
        raise UserError(f'The cts_runtime of the {what} {path} must be a name, such as "lavapipe-sid".')
    bits = str(8 * struct.calcsize("P"))
    if str(entry.get("library_arch", bits)) != bits:
        raise OtherArchitectureError(f"The {what} {path} is not for {bits}-bit programs.")

    path = path.absolute()
    bare = Path(named).name == named
    library = find_library(named) if bare else path.parent / named
    # Only the dynamic linker can expand $LIB, and only on Linux do we know all the places where it looks.
    if "$LIB" in named or "${" in named or (library is None and sys.platform != "linux"):
        return Manifest(path, document, entry, named, runtime)
    if library is None:
        hint = f' For the one beside it, write "./{named}".' if is_file(path.parent / named) else ""
        raise UserError(f"The {what} {path} names {named}, which is missing from the library path.{hint}")
    if not is_file(library):
        raise UserError(f"The {what} {path} names the library {library}, which is missing.")
    if is_foreign(library):
        raise OtherArchitectureError(f"The {what} {path} names {library}, built for another architecture.")
    if sys.platform == "linux" and not is_elf(library):
        raise UserError(f"The {what} {path} names {library}, which is not a readable shared library.")
    return Manifest(path, document, entry, str(library), runtime or cache.part_holding(library))

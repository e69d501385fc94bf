"""A driver and a validation layer that wrap the real ones and misbehave on request (docs/faults.md)."""

import json
import shutil
import tempfile
from collections.abc import Collection
from pathlib import Path
from typing import Any

import msgspec

from cts.drivers.manifests import Manifest, read_driver_manifest, read_layer_manifest, shim_of
from cts.errors import UserError
from faults.build import library
from faults.catalogue import CATALOGUE, SWITCHES, Fault

__all__ = ["CATALOGUE", "SWITCHES", "Fault", "driver", "layer", "silence"]


def driver(folder: Path, real_manifest: Path, *switches: str) -> Path:
    """Writes a driver that wraps the real one into a folder of its own, and returns its manifest."""
    names = {fault.name for fault in CATALOGUE if fault.base != "layer"}
    _check(switches, {*names, *SWITCHES, "name=", "version=", "fired="})
    manifest = _wrap(folder, read_driver_manifest(real_manifest), "ICD", switches)
    if "vulkan10" in switches:
        manifest["ICD"]["api_version"] = "1.0.0"
    if "portability" in switches:
        manifest["file_format_version"] = "1.0.1"
        manifest["ICD"]["is_portability_driver"] = True
    return _write(folder / "faulty_icd.json", manifest)


def layer(folder: Path, real_layer_manifest: Path, *switches: str) -> Path:
    """Writes a layer that wraps the real one into a folder of its own, and returns its manifest."""
    _check(switches, {*(fault.name for fault in CATALOGUE if fault.base == "layer"), "fired=", "silence="})
    manifest = _wrap(folder, read_layer_manifest(real_layer_manifest), "layer", switches)
    silence(folder, *(each.removeprefix("silence=") for each in switches if each.startswith("silence=")))
    return _write(folder / "faulty_layer.json", manifest)


def silence(folder: Path, *ids: str) -> None:
    """Changes what a layer with the switch silence= leaves out, even while it runs. An ID may end in *."""
    (folder / "silence.txt").write_text("".join(f"{each}\n" for each in ids), encoding="utf-8")


def _check(switches: Collection[str], known: Collection[str]) -> None:
    for switch in switches:
        key, equals, value = switch.partition("=")
        if key + equals not in known:
            raise UserError(f"There is no switch {switch!r} here. See docs/faults.md.")
        if "\n" in value or "\0" in value:
            raise UserError(f"The value of the switch {key!r} must be one line of text.")
        if key == "version" and not (value.isascii() and value.isdigit() and int(value) < 2**32):
            raise UserError(f"The version must be a decimal number below 2^32, not {value!r}.")


def _wrap(folder: Path, real: Manifest, section: str, switches: Collection[str]) -> dict[str, Any]:
    """Installs a configured copy of the wrapper, and returns the real manifest pointed at it."""
    lines = [f"real={real.library}"]
    for switch in switches:
        key, _, value = switch.partition("=")
        lines.append(f"fired={Path(value).absolute()}" if key == "fired" else switch)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "shim.conf").write_text("\n".join(lines) + "\n", encoding="utf-8", errors="surrogateescape")
    copy = folder.absolute() / "libfaulty.so"
    with tempfile.TemporaryDirectory(dir=folder) as scratch:  # a running process may have the old one mapped
        Path(shutil.copy(library(), scratch)).replace(copy)
    manifest = {"file_format_version": real.document.get("file_format_version", "1.0.0")}
    if real.runtime:  # the wrapper's process must be started the way that the real library needs
        manifest["cts_runtime"] = real.runtime
    if shim := shim_of(real):
        manifest["cts_shim"] = msgspec.to_builtins(shim)
    # Last, because loader 1.3.239 takes any key after "layer" for a second layer.
    return manifest | {section: {**real.entry, "library_path": str(copy)}}


def _write(path: Path, manifest: dict[str, Any]) -> Path:
    path.write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")
    return path

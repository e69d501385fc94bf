"""Which validation layers are installed, and in which order to try them."""

import contextlib
import mmap
import os
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec

from cts.drivers import cache, manifests
from cts.drivers.libraries import is_file
from cts.drivers.manifests import VALIDATION_LAYER
from cts.drivers.sources import Source
from cts.errors import MissingPart, UserError

LAYER_MANIFEST = "VkLayer_khronos_validation.json"


class Layer(msgspec.Struct, frozen=True):
    name: str  # what vkCreateInstance enables, such as VK_LAYER_KHRONOS_validation
    manifest: str
    version: str  # "1.4.363"
    origin: str = "file"  # "system", "environment", "chromium", a Debian suite, or "file"
    library: str = ""
    runtime: str | None = None  # the driver or cache part whose libraries it needs

    @property
    def version_key(self) -> tuple[int, ...]:
        return tuple(int(number) for number in self.version.split("."))


def find_layers() -> list[Layer]:
    """Every Khronos validation layer, newest first. As in the loader, broken manifests are passed over."""
    layers: dict[str, Layer] = {}
    for origin, path in _candidates():
        with contextlib.suppress(UserError):
            layer = _read(path, origin)
            if layer.name == VALIDATION_LAYER:
                layers.setdefault(os.path.realpath(layer.library), layer)
    return sorted(layers.values(), key=lambda layer: layer.version_key, reverse=True)


def layers_for(source: Source) -> list[Layer]:
    """The layers to try over a driver, best first.

    The order is the same for every driver, so that one layer answers for a whole run: launch() can
    start any driver in the runtime that a layer needs.
    """
    return [] if source.problem else find_layers()


def resolve_layer(spec: str) -> Layer:
    """The layer of `--layer`: a manifest, or the origin of an installed layer, such as "sid"."""
    path = Path(os.path.expanduser(spec))  # noqa: PTH111  (Path.expanduser raises for an unknown user)
    if path.name != spec or spec.lower().endswith(".json") or is_file(path):
        return _read(path, "file")
    layers = find_layers()
    for layer in layers:
        if layer.origin == spec:
            return layer
    installed = ", ".join(f"{layer.origin} ({layer.version})" for layer in layers) or "none"
    raise MissingPart(
        f"There is no layer named {spec!r}. Installed: {installed}. Give the path of a layer manifest, "
        "or get a Debian suite's with `cts drivers install --layer-from SUITE`.",
        f"layer {spec}",
    )


def isolated_manifest(layer: Layer) -> Path:
    """A copy of the layer's manifest in a folder of its own, so that no other of its name can load."""
    manifest = manifests.read_layer_manifest(Path(layer.manifest))
    document = {
        "file_format_version": manifest.document.get("file_format_version", "1.2.0"),
        "layer": {**manifest.entry, "library_path": manifest.library},
    }
    return cache.write_manifest(LAYER_MANIFEST, document)


def _candidates() -> Iterator[tuple[str, Path]]:
    """Origins and manifests. Of two layers with one version, the earlier is preferred."""
    for variable in ("VK_LAYER_PATH", "VK_ADD_LAYER_PATH"):
        yield from (("environment", path) for path in manifests.manifests_named_by(variable))
    for path in manifests.manifests_in(manifests.search_folders("explicit_layer.d")):
        yield "system", path
    versions = set()
    for library in manifests.chromium_libraries(manifests.LAYER_LIBRARY):
        version = _built_in_version(library)
        if version and version not in versions:
            versions.add(version)
            yield "chromium", cache.write_manifest(LAYER_MANIFEST, _layer_document(library, version))
    for part in cache.find_parts():
        if LAYER_MANIFEST in part.receipt.files:
            yield part.name.partition("-")[2], part.folder / LAYER_MANIFEST


def _read(path: Path, origin: str) -> Layer:
    manifest = manifests.read_layer_manifest(path)
    stated = manifest.entry.get("api_version")
    if not isinstance(stated, str) or not re.fullmatch(r"[0-9]{1,4}(\.[0-9]{1,4}){1,3}", stated):
        raise UserError(f'The layer manifest {path} has no layer.api_version of the form "1.4.363".')
    # Known issues go by version, and a manifest that someone wrote by hand may state any.
    version = _built_in_version(Path(manifest.library)) or stated
    return Layer(
        manifest.entry["name"], str(manifest.path), version, origin, manifest.library, manifest.runtime
    )


def _built_in_version(library: Path) -> str | None:
    """The specVersion of the VkLayerProperties constant that the Khronos layer holds in its data."""
    layer_name = VALIDATION_LAYER.encode().ljust(256, b"\0")
    try:
        with library.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            start = -1
            while (start := data.find(layer_name, start + 1)) >= 0:
                version, _, description = struct.unpack_from("=IIc", data, start + len(layer_name))
                if version >> 22 == 1 and description.isalpha():
                    return f"1.{version >> 12 & 0x3FF}.{version & 0xFFF}"
    except (OSError, ValueError, struct.error):
        pass
    return None


def _layer_document(library: Path, version: str) -> dict[str, Any]:
    extensions = ("debug_report", "debug_utils", "layer_settings", "validation_features")
    return {
        "file_format_version": "1.2.0",
        "layer": {
            "name": VALIDATION_LAYER,
            "type": "GLOBAL",
            "library_path": str(library),
            "api_version": version,
            "implementation_version": "1",
            "description": "The Khronos validation layer, as built for Chromium",
            "instance_extensions": [{"name": f"VK_EXT_{name}", "spec_version": "1"} for name in extensions],
        },
    }

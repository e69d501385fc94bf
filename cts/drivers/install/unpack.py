"""Turning downloaded packages into a part: the few files that we need, laid out as cache.py describes."""

import os
import re
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

import msgspec

from cts.drivers import cache, manifests, simulated
from cts.drivers.install.apt import Package, Report
from cts.drivers.launch import LOADER_LIBRARY
from cts.drivers.layers import LAYER_MANIFEST
from cts.drivers.libraries import is_elf, needed_libraries
from cts.drivers.sources import LAVAPIPE_MANIFEST
from cts.errors import UserError

LOADER = "libvulkan1"
MESA = "mesa-vulkan-drivers"
LAYER = "vulkan-validationlayers"
CHROMIUM = "chromium-common"
HEADERS = "libvulkan-dev"
SHIM = "mesa-drm-shim"

# apt itself needs these, so the machine has its own release's.
C_RUNTIME = ("libc6", "libgcc-s1", "libstdc++6")


def build_part(packages: Sequence[Package], wanted: Sequence[str], work: Path, report: Report) -> Path:
    """Returns a finished part's folder inside `work`. `wanted` are the packages that are not dependencies."""
    tree, runtime_tree, part = work / "tree", work / "runtime", work / "part"
    part.mkdir()
    total, done = sum(package.path.stat().st_size for package in packages), 0
    for package in packages:
        report("unpacking", 100 * done / total)
        _extract(package, runtime_tree if package.name in C_RUNTIME else tree)
        done += package.path.stat().st_size

    libraries = _libraries_in(tree)
    if LOADER in wanted:
        _keep(_require(libraries, LOADER_LIBRARY), part / "loader" / LOADER_LIBRARY)
    if SHIM in wanted:
        _keep_simulated(tree, libraries, part)
    elif MESA in wanted:
        _keep_with_manifest(tree, libraries, "icd.d/lvp_icd*.json", "ICD", part / LAVAPIPE_MANIFEST)
    if LAYER in wanted:
        _keep_with_manifest(
            tree, libraries, f"explicit_layer.d/{LAYER_MANIFEST}", "layer", part / LAYER_MANIFEST
        )
    if CHROMIUM in wanted:
        _keep_chromium(tree, part)
    if HEADERS in wanted:
        (tree / "usr/include").rename(part / "include")
    for name, path in _libraries_in(runtime_tree).items():
        _keep(path, part / "libc" / name)

    _write_receipt(part, packages)
    return part


def _extract(package: Package, tree: Path) -> None:
    result = subprocess.run(
        ["dpkg-deb", "-x", package.path, tree], capture_output=True, text=True, errors="replace"
    )
    if result.returncode != 0:
        raise UserError(f"dpkg-deb could not unpack {package.name}: {result.stderr.strip()}")


def _libraries_in(tree: Path) -> dict[str, Path]:
    """The real file behind each name in the tree's multiarch library folders."""
    libraries = {}
    for path in (*tree.glob("lib/*-linux-*/*.so*"), *tree.glob("usr/lib/*-linux-*/*.so*")):
        target = path
        if path.is_symlink() and path.readlink().is_absolute():
            target = tree / path.readlink().relative_to("/")
        if is_elf(target) and target.resolve().is_relative_to(tree.resolve()):
            libraries[path.name] = target.resolve()
    return libraries


def _require(libraries: dict[str, Path], name: str) -> Path:
    if name not in libraries:
        raise UserError(f"The packages hold no {name}.")
    return libraries[name]


def _keep(file: Path, destination: Path) -> None:
    destination.parent.mkdir(exist_ok=True)
    try:
        os.link(file, destination)
    except OSError:
        shutil.copy(file, destination)


def _keep_with_manifest(
    tree: Path, libraries: dict[str, Path], pattern: str, key: str, manifest: Path, **extra: object
) -> None:
    """Keeps a driver or layer, all the libraries that it needs, and a manifest that points at it."""
    original = next(tree.glob(f"usr/share/vulkan/{pattern}"), None)
    if original is None:
        raise UserError(f"The packages hold no {pattern} for this architecture.")
    document = msgspec.json.decode(original.read_bytes())
    name = Path(document[key]["library_path"]).name
    document[key]["library_path"] = f"./{name}"
    manifest.write_bytes(msgspec.json.format(msgspec.json.encode(extra | document)))
    _keep_library(libraries, name, manifest.parent)


def _keep_library(libraries: dict[str, Path], name: str, part: Path) -> None:
    if (part / name).exists():
        return
    _keep(_require(libraries, name), part / name)
    pending = needed_libraries(libraries[name])
    while pending:
        needed = pending.pop()
        destination = part / "lib" / needed
        if needed in libraries and not destination.exists():
            _keep(libraries[needed], destination)
            pending += needed_libraries(destination)


def _keep_simulated(tree: Path, libraries: dict[str, Path], part: Path) -> None:
    """Debian builds only some of the drivers on some architectures."""
    for name, gpu in simulated.GPUS.items():
        pattern = f"icd.d/{gpu.driver}_icd*.json"
        if gpu.shim_library in libraries and any(tree.glob(f"usr/share/vulkan/{pattern}")):
            shim = manifests.Shim(f"./{gpu.shim_library}", gpu.environment)
            _keep_with_manifest(tree, libraries, pattern, "ICD", part / f"{name}.json", cts_shim=shim)
            _keep_library(libraries, gpu.shim_library, part)


def _keep_chromium(tree: Path, part: Path) -> None:
    """Debian does not promise the null driver and the layer, so only SwiftShader is required."""
    shipped = {path.name: path for path in tree.glob("usr/lib/chromium/*.so")}
    _require(shipped, manifests.SWIFTSHADER_LIBRARY)
    for name in (manifests.SWIFTSHADER_LIBRARY, manifests.NULL_LIBRARY, manifests.LAYER_LIBRARY):
        if name in shipped:
            _keep(shipped[name], part / name)


def _write_receipt(part: Path, packages: Sequence[Package]) -> None:
    versions = {package.name: package.version for package in packages}
    files = {str(path.relative_to(part)): path.stat().st_size for path in part.rglob("*") if path.is_file()}
    glibc = tuple(int(number) for number in re.findall(r"\d+", versions.get("libc6", ""))[:2])
    receipt = cache.Receipt(cache.RECEIPT_FORMAT, versions, dict(sorted(files.items())), glibc)
    (part / cache.RECEIPT).write_bytes(msgspec.json.format(msgspec.json.encode(receipt)))

"""How to start a process in which exactly one driver, and at most one validation layer, will load."""

import os
import sys
from contextlib import suppress
from pathlib import Path

import msgspec

from cts.drivers import cache
from cts.drivers.environment import IMPLICIT, without_implicit_layers
from cts.drivers.layers import Layer, isolated_manifest
from cts.drivers.libraries import files_in, find_library, paths_in
from cts.drivers.sources import Source, installed_sources
from cts.errors import UserError

LOADER_LIBRARY = {"win32": "vulkan-1.dll", "darwin": "libvulkan.dylib"}.get(sys.platform, "libvulkan.so.1")

# These have had their say in find_sources(). In the child they could only add to or hide the chosen driver.
_DRIVER_VARIABLES = ("VK_ADD_DRIVER_FILES", "VK_LOADER_DRIVERS_SELECT", "VK_LOADER_DRIVERS_DISABLE")
# These could replace or silence the chosen layer, which would then be blamed for missing errors.
_LAYER_VARIABLES = (
    "VK_ADD_LAYER_PATH",
    "VK_LAYER_DISABLES",
    "VK_LAYER_MESSAGE_ID_FILTER",
    "VK_KHRONOS_VALIDATION_DISABLES",
    "VK_KHRONOS_VALIDATION_MESSAGE_ID_FILTER",
)


class Launch(msgspec.Struct, frozen=True):
    python: tuple[str, ...]  # starts this same Python, with its virtual environment
    env: dict[str, str]  # added to the inherited environment
    unset: tuple[str, ...]  # removed from it
    loader: str  # to dlopen before `import vulkan`
    prefix: tuple[str, ...] = ()  # goes before the path of a native program that links with -lvulkan

    def environment(self) -> dict[str, str]:
        """The whole environment of the process."""
        return {name: value for name, value in os.environ.items() if name not in self.unset} | self.env


def launch(source: Source, layer: Layer | None = None) -> Launch:
    if source.problem:
        raise UserError(source.problem)
    env, unset = _selection(source, layer)
    users = (source, layer) if layer else (source,)
    parts = [part for user in users if user.runtime and (part := _runtime(user.runtime, user.manifest))]
    if source.null and (current := cache.find_part("lavapipe-sid")):
        # Debian 12's loader cannot be handed the adapter's wrapper of the null driver.
        parts.append(current)

    # A suite's loader and C library go together. The newest serve the older parts too.
    newest_first = sorted(parts, key=lambda part: part.receipt.glibc, reverse=True)
    loaders = (part.folder / "loader" / LOADER_LIBRARY for part in newest_first)
    loader = next((path for path in loaders if path.exists()), None) or require_loader()
    folders = [part.folder / "lib" for part in parts if (part.folder / "lib").is_dir()]
    if cache.part_holding(loader):
        folders.insert(0, loader.parent)

    if newest_first and newest_first[0].receipt.glibc >= _own_glibc():
        libc = newest_first[0].folder / "libc"
        # Not LD_LIBRARY_PATH: programs that the child starts would pair this libc with the machine's ld.so.
        prefix: tuple[str, ...] = (str(files_in(libc, "ld*.so*")[0]),)
        prefix += ("--library-path", _library_path([libc, *folders]))
        prefix += ("--preload", source.shim) if source.shim else ()
        # Python finds its virtual environment by argv[0], and ld.so finds $ORIGIN by the real path.
        python = (*prefix, "--argv0", sys.executable, os.path.realpath(sys.executable))
        return Launch(python, env, unset, str(loader), prefix)
    if folders:
        env["LD_LIBRARY_PATH"] = _library_path(folders)
    if source.shim:
        env["LD_PRELOAD"] = " ".join(filter(None, (source.shim, os.environ.get("LD_PRELOAD"))))
    return Launch((sys.executable,), env, unset, str(loader))


def find_loader() -> Path | None:
    """The machine's Vulkan loader, or else the cache's."""
    if library := find_library(LOADER_LIBRARY):
        return library
    part = cache.find_part("loader")
    return part.folder / "loader" / LOADER_LIBRARY if part else None


def require_loader() -> Path:
    if loader := find_loader():
        return loader
    raise UserError(
        f"The Vulkan loader ({LOADER_LIBRARY}) is not installed. "
        "Run `cts drivers install`, which gets it or says which package to install."
    )


def _selection(source: Source, layer: Layer | None) -> tuple[dict[str, str], tuple[str, ...]]:
    """The variables to set, and those to remove, so that the loader sees only this driver and layer."""
    env = without_implicit_layers() | dict(source.shim_environment)
    unset: tuple[str, ...] = ()
    if source.manifest is not None:
        env["VK_DRIVER_FILES"] = env["VK_ICD_FILENAMES"] = source.manifest
        unset += _DRIVER_VARIABLES
    if layer is not None:
        env["VK_LAYER_PATH"] = str(isolated_manifest(layer).parent)
        env["VK_LAYER_DUPLICATE_MESSAGE_LIMIT"] = env["VK_KHRONOS_VALIDATION_DUPLICATE_MESSAGE_LIMIT"] = "0"
        # The user's own filter could silence the chosen layer.
        env["VK_LOADER_LAYERS_DISABLE"] = IMPLICIT
        # Vulkan Configurator's implicit layer would substitute its own layer path.
        env["DISABLE_VK_LAYER_LUNARG_override"] = "1"
        unset += _LAYER_VARIABLES
    return env, unset


def _runtime(name: str, manifest: str | None) -> cache.Part | None:
    """The cache part that a driver of this name runs in. None if the machine's own libraries serve it."""
    named = next((source for source in installed_sources() if source.name == name), None)
    if named is not None:
        return cache.find_part(named.runtime) if named.runtime else None
    if part := cache.find_part(name):
        return part
    raise UserError(
        f"{manifest} needs the runtime of {name!r}, which is not installed. "
        "`cts drivers` lists what is, and `cts drivers install` gets more."
    )


def _own_glibc() -> tuple[int, ...]:
    """The machine's glibc version. With any other C library, no suite's can replace it."""
    if sys.platform == "linux":
        with suppress(AttributeError, IndexError, OSError, ValueError):
            version = os.confstr("CS_GNU_LIBC_VERSION") or ""
            return tuple(int(number) for number in version.split()[1].split(".")[:2])
    return (sys.maxsize,)


def _library_path(folders: list[Path]) -> str:
    if any(separator in str(folder) for folder in folders for separator in ":;"):
        raise UserError(
            f"A library path cannot hold the ':' or ';' in {cache.cache_dir()}. Set CTS_CACHE_DIR elsewhere."
        )
    return ":".join(str(folder) for folder in dict.fromkeys(folders + paths_in("LD_LIBRARY_PATH")))

"""Gets the software drivers, the loader, the layer and the headers from Debian's packages, without root."""

import contextlib
import hashlib
import re
from collections.abc import Sequence
from pathlib import Path

from cts.drivers import cache
from cts.drivers.install import plan
from cts.drivers.install.fetch import fetch
from cts.drivers.launch import find_loader, require_loader
from cts.drivers.libraries import paths_in

_SYSTEM_HEADERS = Path("/usr/include")


def install(
    extra_suites: Sequence[str] = (),
    layer_suites: Sequence[str] = (),
    refresh: bool = False,
    simulated: bool = False,
) -> list[plan.Recipe]:
    """Gets what the machine lacks. With `refresh`, also gets everything in the cache again.

    Returns the parts that this system has no way to get. Raises UserError for those that failed, once
    the others are in place.
    """

    def wanted() -> list[plan.Recipe]:
        return plan.lacking(extra_suites, layer_suites, simulated) + (plan.cached() if refresh else [])

    fetch(lambda: [recipe for recipe in wanted() if not plan.obstacle(recipe)])
    return [recipe for recipe in dict.fromkeys(wanted()) if plan.obstacle(recipe)]


def headers(suite: str | None = None) -> Path:
    """The include folder of the machine's release, or of a Debian suite. Fetched if need be.

    Where sid's cannot be fetched, the Vulkan SDK's or the machine's own serve, if they are current.
    """
    recipe = plan.headers_recipe(suite)
    if suite is None or (suite == "sid" and plan.obstacle(recipe)):
        for folder in (*(sdk / "include" for sdk in paths_in("VULKAN_SDK")), _SYSTEM_HEADERS):
            if _header_version(folder) >= (plan.CURRENT_LAYER[2] if suite else 1):
                return folder
    return _ensure(recipe) / "include"


def _header_version(folder: Path) -> int:
    """0 if the folder has no Vulkan headers."""
    with contextlib.suppress(OSError):
        core = (folder / "vulkan" / "vulkan_core.h").read_bytes()
        if found := re.search(rb"#define VK_HEADER_VERSION (\d+)", core):
            return int(found[1])
    return 0


def compiler_flags(suite: str | None = None) -> list[str]:
    """The -I and -L flags with which `cc program.c ... -lvulkan` works.

    Programs link with the loader of the machine's release, since another suite's needs its own C library.
    Run them with the prefix and environment of launch().
    """
    include = headers(suite)
    fetch(lambda: [] if find_loader() else [plan.LOADER_RECIPE])
    loader = require_loader()
    # -lvulkan looks for the unversioned name, which only a development package provides.
    folder = cache.cache_dir() / "link" / hashlib.sha256(bytes(loader)).hexdigest()[:16]
    folder.mkdir(parents=True, exist_ok=True)
    with contextlib.suppress(FileExistsError):
        (folder / "libvulkan.so").symlink_to(loader)
    return [f"-I{include}", f"-L{folder}"]


def _ensure(recipe: plan.Recipe) -> Path:
    fetch(lambda: [] if cache.find_part(recipe.name) else [recipe])
    return cache.parts_dir() / recipe.name

"""Gets the software drivers, the loader, the layer and the headers from Debian's packages, without root."""

import contextlib
import hashlib
from collections.abc import Sequence
from pathlib import Path

from cts.drivers import cache
from cts.drivers.install import plan
from cts.drivers.install.fetch import fetch
from cts.drivers.launch import find_loader, require_loader

_SYSTEM_HEADERS = Path("/usr/include")


def install(
    extra_suites: Sequence[str] = (),
    layer_suites: Sequence[str] = (),
    refresh: bool = False,
    simulated: bool = False,
) -> None:
    """Gets what the machine lacks. With `refresh`, also gets everything in the cache again.

    Raises UserError for the parts that failed, once the others are in place.
    """

    def wanted() -> list[plan.Recipe]:
        return plan.lacking(extra_suites, layer_suites, simulated) + (plan.cached() if refresh else [])

    fetch(wanted)


def headers(suite: str | None = None) -> Path:
    """The include folder of the machine's release, or of a Debian suite. Fetched if need be."""
    if suite is None and (_SYSTEM_HEADERS / "vulkan" / "vulkan.h").exists():
        return _SYSTEM_HEADERS
    return _ensure(plan.headers_recipe(suite)) / "include"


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

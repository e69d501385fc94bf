"""What this machine lacks, and what to tell a user whose machine cannot get it from Debian."""

import re
import sys
from collections.abc import Sequence

import msgspec

from cts.drivers import cache, simulated
from cts.drivers.install import apt
from cts.drivers.install.unpack import CHROMIUM, HEADERS, LAYER, LOADER, MESA, SHIM
from cts.drivers.launch import find_loader
from cts.drivers.layers import find_layers
from cts.drivers.sources import installed_sources
from cts.errors import UserError

# The registry version whose valid-usage IDs the suite provokes. An older layer lacks some of them.
CURRENT_LAYER = (1, 4, 363)


class Recipe(msgspec.Struct, frozen=True):
    """How to make one part of the cache."""

    name: str
    title: str
    packages: tuple[str, ...]
    suite: str | None = None  # None: the machine's own release
    dependencies: bool = False


LOADER_RECIPE = Recipe("loader", "the Vulkan loader", (LOADER,))
_LAVAPIPE = Recipe("lavapipe", "lavapipe", (MESA,), dependencies=True)
_CHROMIUM = Recipe("chromium", "SwiftShader, the null driver and the validation layer", (CHROMIUM,))
SIMULATED_RECIPE = Recipe(
    simulated.PART, "sid's drivers for simulated GPUs", (MESA, LOADER, SHIM), "sid", True
)


def suite_recipe(suite: str) -> Recipe:
    _check_suite(suite)
    if suite == "sid":
        return Recipe(
            "lavapipe-sid", "sid's lavapipe and validation layer", (MESA, LOADER, LAYER), suite, True
        )
    return Recipe(f"lavapipe-{suite}", f"{suite}'s lavapipe", (MESA, LOADER), suite, True)


def layer_recipe(suite: str) -> Recipe:
    _check_suite(suite)
    if suite == "sid":
        return suite_recipe(suite)
    return Recipe(f"layer-{suite}", f"{suite}'s validation layer", (LAYER,), suite, True)


def headers_recipe(suite: str | None) -> Recipe:
    if suite is None:
        return Recipe("headers", "the Vulkan headers", (HEADERS,))
    _check_suite(suite)
    return Recipe(f"headers-{suite}", f"{suite}'s Vulkan headers", (HEADERS,), suite)


def lacking(
    extra_suites: Sequence[str] = (), layer_suites: Sequence[str] = (), simulated: bool = False
) -> list[Recipe]:
    """The parts to get. What the machine has is looked at anew each time, since packages get removed."""
    drivers = {source.name for source in installed_sources() if not source.problem}
    has_layer = any(layer.version_key >= CURRENT_LAYER for layer in find_layers())
    recipes = []
    if find_loader() is None:
        recipes.append(LOADER_RECIPE)
    if "lavapipe" not in drivers:
        recipes.append(_LAVAPIPE)
    if not (has_layer and {"swiftshader", "null"} <= drivers):
        recipes.append(_CHROMIUM)
    recipes += [suite_recipe(suite) for suite in ("sid", *extra_suites)]
    recipes += [layer_recipe(suite) for suite in layer_suites]
    recipes += [SIMULATED_RECIPE] * simulated
    return [recipe for recipe in dict.fromkeys(recipes) if cache.find_part(recipe.name) is None]


def cached() -> list[Recipe]:
    """The recipes of the parts that are in the cache."""
    fixed = {
        recipe.name: recipe
        for recipe in (LOADER_RECIPE, _LAVAPIPE, _CHROMIUM, SIMULATED_RECIPE, headers_recipe(None))
    }
    by_suite = {"lavapipe": suite_recipe, "layer": layer_recipe, "headers": headers_recipe}
    recipes = []
    for part in cache.find_parts():
        kind, _, suite = part.name.partition("-")
        if part.name in fixed:
            recipes.append(fixed[part.name])
        elif kind in by_suite:
            recipes.append(by_suite[kind](suite))
    return recipes


def obstacle(recipe: Recipe) -> str | None:
    """Why this system can never get the part."""
    if not apt.is_present():
        return "this machine has no apt"
    # Ubuntu and its kin package the rest under Debian's names.
    if (recipe.suite is not None or CHROMIUM in recipe.packages) and not apt.is_debian():
        return f"this is {apt.os_release().get('PRETTY_NAME', 'another system')} and not Debian"
    return None


def advice() -> str:
    """What to install by hand."""
    if sys.platform == "darwin":
        return "Install the Vulkan SDK, or: brew install molten-vk vulkan-loader vulkan-validationlayers"
    if sys.platform == "win32":
        return "Install your GPU's driver, which brings the loader, and the Vulkan SDK for the layer."
    return (
        "Your distribution has the loader, lavapipe and the validation layer:\n"
        "  Ubuntu  apt install libvulkan1 mesa-vulkan-drivers vulkan-validationlayers\n"
        "  Fedora  dnf install vulkan-loader mesa-vulkan-drivers vulkan-validation-layers\n"
        "  Arch    pacman -S vulkan-icd-loader vulkan-swrast vulkan-validation-layers\n"
        "SwiftShader comes with Chromium and Chrome, and a current layer with the Vulkan SDK.\n"
        "For a current lavapipe, build Mesa and pass its manifest to --driver."
    )


def _check_suite(suite: str) -> None:
    if not re.fullmatch(r"[a-z]{1,32}", suite):
        raise UserError(f"{suite!r} is not the name of a Debian suite, such as trixie or sid.")

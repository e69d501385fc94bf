"""Warns of options and environment variables that have no effect."""

import argparse
import os
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from cts.errors import UserError, did_you_mean, warn

_VARIABLES = ("CTS_BROWSER", "CTS_CACHE_DIR", "CTS_CHROMIUM_PATH", "CTS_PARENT", "CTS_PORTABLE")
# Only the first that is set counts.
_DRIVER_LISTS = ("VK_DRIVER_FILES", "VK_ICD_FILENAMES", "VK_ADD_DRIVER_FILES")


def warn_of_repeats(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    """argparse keeps the last value of an option without a word."""
    single = {
        name: action.dest
        for action in parser._actions
        if isinstance(action, argparse._StoreAction)
        for name in action.option_strings
    }
    given: dict[str, str] = {}
    for argument, following in zip(arguments, [*arguments[1:], ""], strict=False):
        name, equals, value = str(argument).partition("=")
        value = value if equals else str(following)
        if option := single.get(name):
            if given.get(option, value) != value:
                warn(f"{name} takes one value, so {value!r} replaces {given[option]!r}.")
            given[option] = value


def warn_of_unused(args: argparse.Namespace, options: Sequence[str], why: str) -> None:
    """For those of `options` that stand in `args.arguments`."""
    for name in dict.fromkeys(str(each).partition("=")[0] for each in args.arguments):
        if name in options:
            warn(f"{name} has no effect {why}.")


def check_environment() -> None:
    """The loader passes over what it cannot use, and a run would then test another driver or layer."""
    from cts.drivers import layers, libraries, manifests, sources

    for name in sorted(os.environ):
        if name.startswith("CTS_") and name not in _VARIABLES:
            warn(f"cts does not read the variable {name}.{did_you_mean(name, _VARIABLES, cutoff=0.75)}")
    for folder in libraries.paths_in("CTS_CHROMIUM_PATH"):
        names = manifests.SWIFTSHADER_LIBRARY, manifests.NULL_LIBRARY, manifests.LAYER_LIBRARY
        if not any(libraries.is_file(folder / name) for name in names):
            warn(f"In CTS_CHROMIUM_PATH, {folder} holds none of {', '.join(names)}.")

    lists = [name for name in _DRIVER_LISTS if os.environ.get(name)]
    for name in lists[1:]:
        if os.environ[name] != os.environ[lists[0]]:
            warn(f"{name} has no effect, because {lists[0]} is set.")
    for name in *lists[:1], "VK_LAYER_PATH", "VK_ADD_LAYER_PATH":
        for path in libraries.paths_in(name):
            if not os.path.exists(path):  # noqa: PTH110  (Path.exists raises for a name that is too long)
                warn(f"In {name}, {path} does not exist.")
            elif not libraries.is_file(path) and not manifests.manifests_in([path]):
                warn(f"In {name}, {path} holds no manifest.")
    for name in "VK_LAYER_PATH", "VK_ADD_LAYER_PATH":
        for path in filter(libraries.is_file, manifests.manifests_named_by(name)):
            try:
                layers.resolve_layer(str(path))
            except manifests.OtherArchitectureError:
                continue
            except UserError as error:
                warn(f"In {name}: {error}")

    for name in filter(os.environ.get, ("VK_LOADER_DRIVERS_SELECT", "VK_LOADER_DRIVERS_DISABLE")):
        files = [path.name for each in lists[:1] for path in manifests.manifests_named_by(each)]
        for source in sources.installed_sources():
            files += [source.name, Path(source.manifest or source.name).name]
        for glob in filter(None, os.environ[name].lower().replace("~all~", "*").split(",")):
            if not any(fnmatchcase(each.lower(), glob) for each in files):
                warn(f"In {name}, {glob!r} matches no driver.{did_you_mean(glob, files)}")

"""`cts drivers install`."""

import argparse

from cts.drivers import cache
from cts.drivers.install import compiler_flags, install, plan
from cts.drivers.launch import find_loader
from cts.drivers.layers import find_layers
from cts.drivers.sources import find_sources, installed_sources
from cts.errors import MissingPart, UserError
from cts.system import shell_join


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--suite",
        action="append",
        default=[],
        help="also get this Debian suite's lavapipe, as the driver lavapipe-SUITE (repeatable)",
    )
    parser.add_argument(
        "--layer-from",
        action="append",
        default=[],
        metavar="SUITE",
        help="also get this Debian suite's validation layer, for --layer SUITE (repeatable)",
    )
    parser.add_argument(
        "--simulated",
        action="store_true",
        help="also get RADV, NVK, Turnip and Honeykrisp over simulated GPUs, which run only when named",
    )
    parser.add_argument(
        "--headers", action="store_true", help="also get current Vulkan headers, and print the compiler flags"
    )
    parser.add_argument(
        "--refresh", action="store_true", help="get today's version of everything in the cache"
    )


def run(args: argparse.Namespace) -> int:
    """Raises UserError if getting a part failed, or if the machine is left with nothing to test."""
    left_out = install(args.suite, args.layer_from, args.refresh, args.simulated)
    sources = [source for source in installed_sources() + find_sources() if not source.problem]
    drivers = list(dict.fromkeys(source.name for source in sources))
    layers = [f"{layer.origin} ({layer.version})" for layer in find_layers()]
    print(f"Drivers: {', '.join(drivers) or 'none'}")
    print(f"Layers:  {', '.join(layers) or 'none'}")
    print(f"Cache:   {cache.cache_dir()}")
    for name in sorted({"swiftshader", "null"} - set(drivers)) if cache.find_part("chromium") else ():
        print(f"Missing: {name}, which this build of chromium-common does not hold")
    if args.headers:
        try:
            print(f"Flags:   {shell_join([*compiler_flags('sid'), '-lvulkan'])}")
        except MissingPart:
            left_out.append(plan.headers_recipe("sid"))
    if not left_out:
        return 0
    print(f"Left out, since {plan.obstacle(left_out[0])}:")
    print(*(f"  {recipe.title}" for recipe in left_out), plan.advice(), sep="\n", flush=True)
    if not find_loader():
        raise UserError("Nothing can be tested until the Vulkan loader is installed.")
    if all(source.null for source in sources):
        raise UserError("Nothing can be tested until a Vulkan driver is installed.")
    return 0

"""`cts drivers install`."""

import argparse
import shlex

from cts.drivers import cache
from cts.drivers.install import compiler_flags, install
from cts.drivers.layers import find_layers
from cts.drivers.sources import installed_sources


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
    """Raises UserError if a part could not be had."""
    install(args.suite, args.layer_from, args.refresh, args.simulated)
    drivers = [source.name for source in installed_sources() if not source.problem]
    layers = [f"{layer.origin} ({layer.version})" for layer in find_layers()]
    print(f"Drivers: {', '.join(drivers)}")
    print(f"Layers:  {', '.join(layers)}")
    print(f"Cache:   {cache.cache_dir()}")
    for name in sorted({"swiftshader", "null"} - set(drivers)):
        print(f"Missing: {name}, which this build of chromium-common does not hold")
    if args.headers:
        print(f"Flags:   {shlex.join([*compiler_flags('sid'), '-lvulkan'])}")
    return 0

"""Lists the devices and validation layers found, and why any is unusable."""

import argparse
from concurrent.futures import ThreadPoolExecutor

from cts.cli.ignored import warn_of_unused
from cts.drivers.discovery import Discovery, choose_layer, discover_all
from cts.drivers.install import command as install
from cts.drivers.launch import require_loader
from cts.drivers.layers import Layer, find_layers, resolve_layer
from cts.drivers.sources import find_sources, resolve_all
from cts.errors import UserError
from cts.reporting.terminal import clean


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--driver", action="append", default=[], metavar="NAME|MANIFEST.json", help="list only this driver"
    )
    parser.add_argument("--layer", metavar="MANIFEST.json", help="try this layer over each driver")
    meaning = "get the software drivers and the current validation layer; safe to run again"
    commands = parser.add_subparsers(dest="action", metavar="[install]")
    install.add_arguments(commands.add_parser("install", help=meaning, description=meaning))


def run(args: argparse.Namespace) -> int:
    """1 if there is no device to test."""
    if args.action == "install":
        warn_of_unused(args, ("--driver", "--layer"), "on what is installed: see --suite and --layer-from")
        return install.run(args)
    loader = require_loader()
    layer = resolve_layer(args.layer) if args.layer is not None else None
    discoveries = discover_all(resolve_all(args.driver) if args.driver else find_sources())
    with ThreadPoolExecutor(4) as pool:
        lines = [
            line for block in pool.map(lambda each: _describe(each, layer), discoveries) for line in block
        ]
    layers = [layer] if layer else find_layers()
    lines += [f"layer {each.origin}: {each.name} {each.version}, {each.library}" for each in layers]
    lines.append(f"loader: {loader}")
    usable = any(each.targets and (args.driver or not each.source.null) for each in discoveries)
    if not usable:
        lines.append("There is no device to test. `cts drivers install` gets software drivers.")
    if not layers:
        lines.append("There is no validation layer. `cts drivers install` gets one.")
    print(clean("\n".join(lines)))
    return 0 if usable else 1


def _describe(probe: Discovery, requested: Layer | None) -> list[str]:
    source = probe.source
    if probe.problem:
        return [f"{source.name}: unusable: {probe.problem}", f"  manifest  {source.manifest}", ""]
    try:
        chosen = choose_layer(source, requested)
        layer = f"{chosen[1].version} ({chosen[0].origin})" if chosen else "none loads"
    except UserError as error:
        layer = str(error)
    lines = []
    for target in probe.targets:
        identity = target.identity
        lines += [
            f"{target.name}: {identity.device_name}" + " (validation tests only)" * source.null,
            f"  driver    {identity.label}, Vulkan {identity.api_version}, {identity.device_type}",
            f"  identity  driver_id {identity.driver_id or 'none'}, version {identity.driver_version}, "
            f"vendor_id {identity.vendor_id:#x}, device_id {identity.device_id:#x}",
            f"  layer     {layer}",
            f"  manifest  {source.manifest}",
            "",
        ]
    return lines

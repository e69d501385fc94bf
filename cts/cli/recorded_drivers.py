"""Finds the driver and layer of a recorded run on this machine.

A results file may come from anywhere, and to load a manifest is to run code. So a recorded path counts
only if a run on this machine has used it, or the user names it.
"""

import argparse
import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from msgspec.structs import replace

from cts.drivers.cache import cache_dir
from cts.drivers.discovery import Target, choose_layer, discover
from cts.drivers.layers import Layer, find_layers, resolve_layer
from cts.drivers.sources import Source, find_sources, installed_sources, resolve
from cts.errors import UserError, warn
from cts.reporting.results import DriverRecord, FindingRecord, same_build
from cts.reporting.storage import load_results


def remember_used(manifests: Sequence[str | None]) -> None:
    with suppress(OSError):
        for manifest in filter(None, manifests):
            _mark(manifest).parent.mkdir(parents=True, exist_ok=True)
            _mark(manifest).touch()


def _mark(manifest: str) -> Path:
    return cache_dir() / "used" / hashlib.sha256(os.fsencode(manifest)).hexdigest()[:32]


def origin(case: Path) -> tuple[FindingRecord | None, DriverRecord | None]:
    """The finding whose case this is, and its driver, if the file lies in a run's folder."""
    path = case.absolute()
    with suppress(UserError):
        results = load_results(path.parent.parent)
        for finding in results.findings:
            if finding.case == f"{path.parent.name}/{path.name}":
                return finding, results.driver(finding.driver)
    return None, None


def default_to_origin(case: Path, args: argparse.Namespace) -> bool:
    """Sets the options that a run's case needs to show its finding. False if its driver is not here."""
    finding, record = origin(case)
    if finding is None or record is None:
        return True
    if args.driver:
        if finding.layer and args.layer is None:
            warn(f"This case failed under {finding.layer}. The run had --layer {record.layer_option}.")
        return True
    source = next(_sources(record, []), None)
    if source is None:
        warn(
            f"This case failed on {record.name} ({record.identity.label}), which is not among the drivers "
            f"below. The run had --driver {record.driver_option}."
        )
        return False
    if source not in find_sources():
        args.driver = [record.driver_option]
    if finding.layer and args.layer is None:
        target = recorded_target(record, [])
        if layer := target and recorded_layer(record, target, None):
            args.layer = layer.manifest
        else:
            warn(f"This case failed under {finding.layer}, which is not here. Name a layer with --layer.")
            return False
    return True


def recorded_target(record: DriverRecord, offered: Sequence[Source]) -> Target | None:
    """The same device and version. `offered` are the drivers that the user named."""
    for source in _sources(record, offered):
        for target in sorted(discover(source).targets, key=lambda each: each.name != record.name):
            if same_build(record, replace(record, identity=target.identity)):
                return target
    return None


def _sources(record: DriverRecord, offered: Sequence[Source]) -> Iterator[Source]:
    """Two builds may report one version, so the name or the path must fit as well."""
    option, _, number = record.driver_option.rpartition(".")
    if not number.isdecimal():
        option = record.driver_option
    own = [each for each in (*offered, *installed_sources()) if option in (each.name, each.manifest)]
    if not own and _mark(option).exists():
        with suppress(UserError):
            own = [resolve(option)]
    yield from own
    if not os.path.lexists(option) and os.sep in option:
        # The run comes from another machine, where the manifest had another path.
        yield from offered


def recorded_layer(record: DriverRecord, target: Target, offered: Layer | None) -> Layer | None:
    option = record.layer_option or ""
    layers = [each for each in find_layers() if option in (each.origin, each.manifest)]
    if _mark(option).exists():
        with suppress(UserError):
            layers.append(resolve_layer(option))
    for layer in filter(None, [*layers, offered]):
        with suppress(UserError):
            chosen = choose_layer(target.source, layer)
            if chosen and chosen[1] == record.layer:
                return layer
    return None

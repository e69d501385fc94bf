"""The drivers and layers of a run on one machine."""

import argparse
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import msgspec
from msgspec.structs import replace

from cts.drivers.discovery import Discovery, Target, choose_layer, discover, find_targets
from cts.drivers.environment import debug_variables
from cts.drivers.layers import Layer, resolve_layer
from cts.drivers.sources import Source, installed_sources
from cts.errors import UserError
from cts.reporting.results import DriverRecord, UnusableDriver


class RunDriver(msgspec.Struct, frozen=True):
    target: Target
    record: DriverRecord
    # Choosing a layer starts a process, so it waits for a test that needs one.
    layer_chosen: bool = False
    layer: Layer | None = None


class RunDrivers(msgspec.Struct, frozen=True):
    members: list[RunDriver]
    unusable: list[UnusableDriver]

    @property
    def records(self) -> list[DriverRecord]:
        """The null driver is on the record only if it was asked for, or once a test has run on it."""
        return [each.record for each in self.members if each.record.requested or not each.record.null]

    @property
    def manifests(self) -> list[str | None]:
        layers = [each.layer.manifest for each in self.members if each.layer]
        return [*(each.target.source.manifest for each in self.members), *layers]


def find_run_drivers(options: argparse.Namespace) -> RunDrivers:
    layer = resolve_layer(options.layer) if options.layer is not None else None
    installed = installed_sources()
    null = next((source for source in installed if source.null), None)
    with ThreadPoolExecutor(4) as pool:
        # Whoever names a driver wants that driver tested, unless the run is about the layer.
        about_layer = bool(layer) or "validation" in options.markexpr or not options.driver
        if "null" in options.driver or options.markexpr in ("output", "not validation"):
            null = None
        extra = pool.submit(discover, null) if null and about_layer else None
        targets, unusable = find_targets(options.driver)
        # A GPU's driver is given no invalid command, so the layer needs another beneath it.
        if null and not extra and any(target.hardware for target in targets):
            extra = pool.submit(discover, null)
        members = [_member(target, targets, installed, options.driver) for target in targets]
        if extra and not any(target.source.null for target in targets):
            found = extra.result()
            members += [_member(target, [], installed, []) for target in found.targets[:1]]
            # It is only a stand-in, so the run does not depend on it.
            unusable += [Discovery(found.source, [], found.problem)] * bool(found.problem)
        # A layer that was asked for must load, and the time to say so is now.
        if layer:
            members = list(pool.map(lambda member: with_layer(member, layer), members))
    return RunDrivers(
        members,
        [
            UnusableDriver(name=each.source.name, reason=each.problem or "", broken=each.broken)
            for each in unusable
        ],
    )


def with_layer(member: RunDriver, requested: Layer | None = None) -> RunDriver:
    chosen = choose_layer(member.target.source, requested)
    if chosen is None:
        return replace(member, layer_chosen=True)
    layer, identity = chosen
    record = replace(member.record, layer=identity, layer_option=_layer_option(layer))
    return RunDriver(member.target, record, True, layer)


def _member(target: Target, targets: list[Target], installed: list[Source], requests: list[str]) -> RunDriver:
    source = target.source
    option = source.name if source in installed or not source.manifest else source.manifest
    # Without a number, the option would select all of the driver's devices.
    one_of_several = sum(each.source == source for each in targets) > 1
    if target.index or one_of_several or any(request.endswith(".1") for request in requests):
        option += f".{target.index + 1}"
    record = DriverRecord(
        name=target.name,
        identity=target.identity,
        driver_option=option,
        requested=bool(requests),
        null=source.null,
        simulated=target.simulated,
        layers=list(target.layers),
        environment=debug_variables() | dict(source.shim_environment),
    )
    return RunDriver(target, record)


def _layer_option(layer: Layer) -> str:
    """An installed layer's name holds on other machines too. One from the environment has none."""
    with suppress(UserError):
        if layer.origin != "environment" and resolve_layer(layer.origin) == layer:
            return layer.origin
    return layer.manifest

"""Starts the drivers that a saved case is to run on. One that cannot start is a result, not an error."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import msgspec

from cts.drivers.discovery import Target
from cts.drivers.layers import Layer, resolve_layer
from cts.drivers.process import DEFAULT_MEMORY_LIMIT, DriverProcess
from cts.drivers.sources import Source, find_sources, resolve, resolve_all
from cts.errors import UserError


class StartedDriver(msgspec.Struct, frozen=True):
    target: Target
    # Without a layer.
    process: DriverProcess


class MissingDriver(msgspec.Struct, frozen=True):
    name: str
    reason: str


class ReplayDrivers(msgspec.Struct, frozen=True):
    drivers: list[StartedDriver | MissingDriver]
    # The layer that was asked for.
    layer: Layer | None = None
    # Whether the drivers were named, as opposed to found.
    named: bool = True


def start_drivers(
    drivers: Sequence[str],
    layer: str | None,
    timeout: float,
    besides: Sequence[Source] = (),
    memory_limit: int = DEFAULT_MEMORY_LIMIT,
) -> ReplayDrivers:
    """Takes the values of the driver options, and leaves out the drivers in `besides`.

    An unknown name is the user's mistake. A manifest that is missing or broken may be a failed build.
    """
    try:
        chosen = None if layer is None else resolve_layer(layer)
    except UserError as error:
        if not _is_manifest(layer or ""):
            raise
        return ReplayDrivers([MissingDriver("the layer", str(error))])
    wanted, absent = _sources(drivers)
    wanted = [(source, number) for source, number in wanted if source not in besides]
    with ThreadPoolExecutor(4) as pool:
        started = [
            each
            for devices in pool.map(lambda pair: start(pair[0], pair[1], timeout, memory_limit), wanted)
            for each in devices
        ]
    if not started and not absent:
        absent = [MissingDriver("any driver", "none was found. `cts drivers install` gets software drivers.")]
    return ReplayDrivers([*started, *absent], chosen, bool(drivers))


def start(
    source: Source, number: int | None, timeout: float, memory_limit: int = DEFAULT_MEMORY_LIMIT
) -> list[StartedDriver | MissingDriver]:
    """Device `number` of the driver, from 1, or all of them."""
    process = DriverProcess(source, (number or 1) - 1, timeout=timeout, memory_limit=memory_limit)
    try:
        identity = process.capabilities.identity
    except UserError as error:
        return [MissingDriver(source.name, f"the driver cannot be used: {error}")]
    name = f"{source.name}.{number}" if process.device else source.name
    first = StartedDriver(Target(name, source, process.device, identity), process)
    further = range(2, process.devices + 1) if number is None else ()
    return [first, *(each for later in further for each in start(source, later, timeout, memory_limit))]


def _sources(requests: Sequence[str]) -> tuple[list[tuple[Source, int | None]], list[MissingDriver]]:
    if not requests:
        return [(source, None) for source in find_sources() if not source.null], []
    found, absent = [], []
    for request in dict.fromkeys(requests):
        spec, _, suffix = request.rpartition(".")
        spec, number = (spec, int(suffix)) if spec and suffix.isdecimal() else (request, None)
        if number == 0:
            raise UserError(f"Devices are numbered from 1, so there is no {request}.")
        try:
            found.append((spec, resolve(spec), number))
        except UserError as error:
            if not _is_manifest(spec):
                raise
            absent.append(MissingDriver(Path(spec).stem, str(error)))
    # Two builds of one driver have manifests of one name, and only this tells them apart.
    apart = resolve_all(spec for spec, _, _ in found) if len(found) > 1 else []
    named = {source.manifest: source for source in apart}
    return list(dict.fromkeys((named.get(each.manifest, each), number) for _, each, number in found)), absent


def _is_manifest(spec: str) -> bool:
    return Path(spec).name != spec or spec.lower().endswith(".json")

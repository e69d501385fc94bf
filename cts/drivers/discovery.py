"""From what the user asked for to the devices that a run tests."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import msgspec

from cts.case.capabilities import Identity, LayerIdentity
from cts.drivers.launch import require_loader
from cts.drivers.layers import Layer, layers_for
from cts.drivers.process import CannotStart, list_devices
from cts.drivers.sources import Source, find_sources, resolve, resolve_all
from cts.errors import UserError


class Target(msgspec.Struct, frozen=True):
    """One physical device. A driver's second and later ones are named "name.2" and so on."""

    name: str
    source: Source
    index: int
    identity: Identity
    # The layers that load when none is asked for.
    layers: tuple[str, ...] = ()

    @property
    def hardware(self) -> bool:
        return self.source.is_hardware(self.identity)

    @property
    def simulated(self) -> bool:
        return self.source.is_simulated(self.identity)


class Discovery(msgspec.Struct, frozen=True):
    source: Source
    targets: list[Target]
    # Why there are none.
    problem: str | None = None
    # The driver crashed or hung, as opposed to having no device here.
    broken: bool = False


def discover(source: Source) -> Discovery:
    if source.problem:
        return Discovery(source, [], source.problem)
    try:
        listing = list_devices(source)
    except CannotStart as error:
        return Discovery(source, [], str(error), error.died)
    layers = tuple(listing.layers)
    targets = [
        Target(f"{source.name}.{index + 1}" if index else source.name, source, index, identity, layers)
        for index, identity in enumerate(listing.devices)
    ]
    return Discovery(source, targets, None if targets else "it has no device on this machine")


def discover_all(sources: Sequence[Source]) -> list[Discovery]:
    with ThreadPoolExecutor(4) as pool:
        return list(pool.map(discover, sources))


def find_targets(requested: Sequence[str]) -> tuple[list[Target], list[Discovery]]:
    """The devices to test, and the drivers that were found but cannot be used.

    Each request is a name or a manifest, and must work. With none, every device that executes
    commands is taken. There is always at least one.
    """
    require_loader()
    if not requested:
        discoveries = discover_all([source for source in find_sources() if not source.null])
        unusable = [each for each in discoveries if each.problem]
        if targets := [target for each in discoveries for target in each.targets]:
            return targets, unusable
        reasons = "".join(f"\n  {each.source.name}: {each.problem}" for each in unusable)
        raise UserError(f"No Vulkan device was found. `cts drivers install` gets software drivers.{reasons}")

    wanted = [_split(request) for request in requested]
    specs = list(dict.fromkeys(spec for spec, _ in wanted))
    discoveries = discover_all(resolve_all(specs))
    for each in discoveries:
        if each.problem:
            raise UserError(f"The driver {each.source.name} cannot be used: {each.problem}")
    chosen: dict[str, Target] = {}
    for spec, number in wanted:
        found = next(each for each in discoveries if each.source.manifest == resolve(spec).manifest).targets
        if number is not None and not 0 < number <= len(found):
            raise UserError(f"The driver {spec} has {len(found)} device(s), so there is no {spec}.{number}.")
        chosen |= {target.name: target for target in (found if number is None else [found[number - 1]])}
    return list(chosen.values()), []


def _split(request: str) -> tuple[str, int | None]:
    """ "name.2" is one device of a driver, and "name" all of them."""
    name, _, number = request.rpartition(".")
    return (name, int(number)) if name and number.isdecimal() else (request, None)


def choose_layer(source: Source, requested: Layer | None) -> tuple[Layer, LayerIdentity] | None:
    """The requested layer, which must load, or else the newest that loads with this driver."""
    for layer in [requested] if requested else layers_for(source):
        try:
            identity = list_devices(source, layer).layer
        except UserError as error:
            if requested:
                raise UserError(
                    f"The layer {layer.manifest} does not load with {source.name}: {error}"
                ) from None
        else:
            assert identity is not None
            return layer, identity
    return None

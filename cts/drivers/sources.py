"""Which drivers are installed, and what each is called. A source is one ICD, with any number of devices."""

import itertools
import os
import re
import sys
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from fnmatch import fnmatchcase
from pathlib import Path

import msgspec
from msgspec.structs import replace

from cts.case.capabilities import Identity
from cts.drivers import cache, manifests, simulated
from cts.drivers.libraries import is_file
from cts.errors import MissingPart, UserError

LAVAPIPE_MANIFEST = "lvp_icd.json"
_INSTALLABLE = re.compile(r"lavapipe|swiftshader|null|lavapipe-(?P<suite>[a-z]+)")
_RESERVED_NAMES = {"lavapipe", "swiftshader", "null", "lavapipe-sid", "lavapipe-trixie", *simulated.GPUS}
_USUAL_NAMES = {"lvp": "lavapipe", "vk_swiftshader": "swiftshader", "vkicd_mock": "null"}
_PLAIN_FOLDERS = {"icd.d", "vulkan", "share"}


class Source(msgspec.Struct, frozen=True):
    name: str
    manifest: str | None  # None where the loader finds drivers by means that we cannot list
    null: bool = False  # the driver that executes nothing
    library: str | None = None
    runtime: str | None = None  # the driver or cache part whose libraries it needs
    problem: str | None = None  # why it cannot be used
    shim: str | None = None  # the library that stands in for its kernel driver
    shim_environment: tuple[tuple[str, str], ...] = ()

    def is_hardware(self, device: Identity) -> bool:
        """Whether this is the driver of a GPU, simulated or not."""
        return not self.null and device.device_type != "CPU"

    def is_simulated(self, device: Identity) -> bool:
        return self.is_hardware(device) and (self.shim is not None or simulated.shim_is_preloaded())


def find_sources() -> list[Source]:
    """The drivers of a run that names none: all but the simulated, as the loader's variables narrow it."""
    installed = installed_sources()
    only = next((name for name in ("VK_DRIVER_FILES", "VK_ICD_FILENAMES") if os.environ.get(name)), None)
    paths = manifests.manifests_named_by(only or "VK_ADD_DRIVER_FILES")
    named = [_identify(source, installed) for source in _read_all(paths)]
    unnamed = [] if only else [source for source in installed if not source.shim]
    sources = _without_duplicates(unnamed + named)
    return [source for source in _named_apart(sources, installed) if _passes_filters(source)]


def installed_sources() -> list[Source]:
    """Every driver that has a name of its own, whatever the loader's variables select."""
    system = _without_duplicates(_read_all(manifests.manifests_in(manifests.search_folders("icd.d"))))
    system = [replace(source, name=_USUAL_NAMES.get(source.name, source.name)) for source in system]
    working = {source.name for source in system if not source.problem}
    extra = [source for source in _outside_search_path() if source.name not in working]
    sources = _without_duplicates(system + extra)

    # The search path ends with the distribution's folder, so the last working driver of a name keeps it.
    names: dict[Source, str] = {}
    broken_first = sorted(sources, key=lambda source: source.problem is None)
    for source in reversed(broken_first):
        names[source] = next(name for name in _names_for(source) if name not in names.values())
    sources = [replace(source, name=names[source]) for source in sources]
    return [Source("system", None), *sources] if sys.platform == "win32" else sources


def resolve(spec: str) -> Source:
    """The driver with this name or manifest. Raises UserError if there is none, or it is broken."""
    return resolve_all([spec])[0]


def resolve_all(specs: Iterable[str]) -> list[Source]:
    """The drivers of `--driver` options, each once, under names that differ."""
    installed = installed_sources()
    known = {source.name: source for source in installed + find_sources()}
    sources = []
    for spec in specs:
        path = Path(os.path.expanduser(spec))  # noqa: PTH111  (Path.expanduser raises for an unknown user)
        if spec in known:
            source = known[spec]
        elif path.name != spec or spec.lower().endswith(".json") or is_file(path):
            source = _identify(_read(path), known.values())
        else:
            raise MissingPart(_unknown_name(spec, known), f"driver {spec}")
        if source.problem:
            raise UserError(source.problem)
        sources.append(source)
    return _named_apart(list(dict.fromkeys(sources)), known.values())


def _read(path: Path) -> Source:
    manifest = manifests.read_driver_manifest(path)
    shim = manifests.shim_of(manifest)
    return Source(
        name=_name_of_file(path),
        manifest=str(manifests.loadable_path(manifest)),
        null="VkICD_mock_icd" in Path(manifest.library).name,
        library=manifest.library,
        runtime=manifest.runtime,
        shim=shim.library_path if shim else None,
        shim_environment=tuple(shim.environment.items()) if shim else (),
    )


def _read_all(paths: Iterable[Path]) -> Iterator[Source]:
    for path in paths:
        try:
            yield _read(path)
        except manifests.OtherArchitectureError:
            continue
        except UserError as error:
            yield Source(_name_of_file(path), str(path), problem=str(error))


def _outside_search_path() -> Iterator[Source]:
    """The cache's lavapipes and simulated GPUs, and Chromium's two drivers."""
    for part in cache.find_parts():
        if LAVAPIPE_MANIFEST in part.receipt.files:
            for source in _read_all([part.folder / LAVAPIPE_MANIFEST]):
                yield replace(source, name=part.name)
        if part.name == simulated.PART:
            yield from _read_all(part.folder / file for file in part.receipt.files if file.endswith(".json"))
    for name, library_name, file_name in (
        ("swiftshader", manifests.SWIFTSHADER_LIBRARY, "vk_swiftshader_icd.json"),
        ("null", manifests.NULL_LIBRARY, "VkICD_mock_icd.json"),
    ):
        for library in manifests.chromium_libraries(library_name)[:1]:
            # Chromium's own manifest for SwiftShader says 1.0.5, and the null driver has none.
            path = cache.write_manifest(file_name, manifests.driver_document(str(library)))
            for source in _read_all([path]):
                yield replace(source, name=name)


def _identify(source: Source, known: Iterable[Source]) -> Source:
    """The known driver, if this is its manifest or another of the same name for the same library."""
    for other in known:
        same_name = _USUAL_NAMES.get(source.name, source.name) == other.name
        if _identity(source) == _identity(other) and (same_name or _same_manifest(source, other)):
            return other
    return source


def _same_manifest(one: Source, other: Source) -> bool:
    return os.path.realpath(one.manifest or "") == os.path.realpath(other.manifest or "")


def _identity(source: Source) -> tuple[object, ...]:
    library = os.path.realpath(source.library or source.manifest or "")
    return library, source.runtime, source.shim, source.shim_environment


def _without_duplicates(sources: Iterable[Source]) -> list[Source]:
    first: dict[object, Source] = {}
    for source in sources:
        first.setdefault(_identity(source), source)
    return list(first.values())


def _named_apart(sources: list[Source], known: Collection[Source]) -> list[Source]:
    """Renames each source whose name is built in, belongs to a known driver, or is shared in this list."""
    taken = _RESERVED_NAMES | {source.name for source in known}
    taken |= {name for name, count in Counter(source.name for source in sources).items() if count > 1}
    renamed = []
    for source in sources:
        if source not in known:
            free = (name for name in _names_for(source) if name not in taken)
            source = replace(source, name=next(free))
            taken.add(source.name)
        renamed.append(source)
    return renamed


def _names_for(source: Source) -> Iterator[str]:
    """Its own name, then that name with one of the manifest's folders, then with a number."""
    yield source.name
    for folder in Path(source.manifest or "").parents:
        if folder.name not in _PLAIN_FOLDERS and (suffix := _slug(folder.name)):
            yield f"{source.name}-{suffix}"
    yield from (f"{source.name}-{number}" for number in itertools.count(2))


def _name_of_file(path: Path) -> str:
    """radeon_icd.x86_64.json -> radeon"""
    stem = re.sub(r"\.json$", "", path.name.lower())
    return _slug(re.sub(r"[_.-]icd(\.\w+|32|64)?$", "", stem)) or "driver"


def _slug(text: str) -> str:
    return re.sub(r"[^a-z0-9_]+", "-", text.lower()).strip("-")


def _passes_filters(source: Source) -> bool:
    """The loader's rule: globs match the manifest's file name, and selecting outranks disabling."""
    if source.manifest is None:
        return True
    names = (Path(source.manifest).name.lower(), source.name)

    def matches(variable: str) -> bool:
        globs = os.environ.get(variable, "").lower().replace("~all~", "*").split(",")
        return any(fnmatchcase(name, glob) for name in names for glob in globs)

    if os.environ.get("VK_LOADER_DRIVERS_SELECT"):
        return matches("VK_LOADER_DRIVERS_SELECT")
    return not matches("VK_LOADER_DRIVERS_DISABLE")


def _unknown_name(name: str, known: Collection[str]) -> str:
    message = f"There is no driver named {name!r}. "
    message += f"Installed: {', '.join(sorted(known))}. " if known else "No driver is installed. "
    if name in simulated.GPUS:
        return f"{message}`cts drivers install --simulated` gets it."
    installable = _INSTALLABLE.fullmatch(name)
    if installable:
        option = "" if installable["suite"] in (None, "sid") else f" --suite {installable['suite']}"
        return f"{message}`cts drivers install{option}` gets it."
    if not known:
        return f"{message}`cts drivers install` gets the software drivers."
    return f"{message}Give one of these, or the path of an ICD manifest."

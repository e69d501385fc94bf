"""Downloading packages with the machine's own apt, without root and without touching its state.

The mirror, proxy and keys are the machine's. The package lists, status and cache are private.
"""

import os
import platform
import re
import shutil
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path
from urllib.parse import unquote

import msgspec

from cts.errors import UserError

Report = Callable[[str, float], None]
"""Is told what is happening, and how many percent of it are done."""

_ROLLING_NAMES = ("oldoldstable", "oldstable", "stable", "testing", "unstable", "sid")

# Hooks act on the machine's real state, and a default release may be absent from the private lists.
_CLEARED = (
    "APT::Update",
    "APT::Install",
    "AptCli::Hooks",
    "DPkg",
    "APT::Default-Release",
    "APT::Architectures",
)

# Mesa's package depends on Python for a script that we do not keep.
_STATUS = """\
Package: python3
Status: install ok installed
Architecture: {architecture}
Multi-Arch: allowed
Version: 3.999
"""


class Entry(msgspec.Struct, frozen=True):
    """One line of a sources.list."""

    uri: str
    suite: str
    component: str
    architecture: str
    signed_by: str | None


class Package(msgspec.Struct, frozen=True):
    name: str
    version: str
    path: Path


class Archive(msgspec.Struct, frozen=True):
    """A suite whose package lists have been fetched and verified."""

    options: tuple[str, ...]
    warnings: str  # from the update: they explain a package that then cannot be found


def os_release() -> dict[str, str]:
    try:
        return platform.freedesktop_os_release()
    except OSError:
        return {}


def is_debian() -> bool:
    return os_release().get("ID") == "debian" or "DEBIAN_CODENAME" in os_release()


def is_present() -> bool:
    return all(map(shutil.which, ("apt-get", "dpkg", "dpkg-deb")))


def own_suite() -> str:
    """The code name of the machine's release."""
    release = os_release()
    keys = ("DEBIAN_CODENAME", "UBUNTU_CODENAME", "VERSION_CODENAME")
    return next((release[key] for key in keys if release.get(key)), "sid")


def open_archive(suite: str | None, folder: Path, report: Report) -> Archive:
    """Fetches the lists of a Debian suite, or of the machine's own release for None."""
    entries = _own_entries()
    if suite is None:
        return _update(entries, folder, report)
    # Other vendors publish under Debian's code names too, but hardly ever with an -updates suite.
    with_updates = {entry.uri for entry in entries if entry.suite.endswith("-updates")}
    mirrors = {entry.uri: entry for entry in entries if "-" not in entry.suite and entry.component == "main"}
    errors = []
    for index, uri in enumerate([uri for uri in mirrors if uri in with_updates] or mirrors):
        try:
            return _update([msgspec.structs.replace(mirrors[uri], suite=suite)], folder / str(index), report)
        except UserError as error:
            errors.append(error)
    raise errors[0] if errors else UserError("apt's sources name no Debian mirror.")


def with_dependencies(archive: Archive, names: Sequence[str]) -> list[str]:
    """The packages and all that they depend on, whether or not the machine has it today."""
    result = _apt_get([*archive.options, "install", "--print-uris", "--no-install-recommends", "-qq", *names])
    _check(result, archive.warnings)
    return re.findall(r"^'.*' ([^_ ]+)_\S+ \d+", result.stdout, re.MULTILINE)


def download(archive: Archive, names: Sequence[str], folder: Path, report: Report) -> list[Package]:
    folder.mkdir(parents=True)
    result = _apt_get(
        [*archive.options, "download", *names], folder, lambda done: report("downloading", done)
    )
    _check(result, archive.warnings)
    packages = []
    for path in sorted(folder.glob("*.deb")):
        name, version, _ = path.name.split("_")
        packages.append(Package(name, unquote(version), path))
    return packages


def _own_entries() -> list[Entry]:
    """The sources of the machine's own release, without backports and third parties' suites."""
    fields = "$(CREATED_BY)\t$(REPO_URI)\t$(RELEASE)\t$(COMPONENT)\t$(SOURCESENTRY)"
    result = _apt_get(["indextargets", "--no-release-info", "--format", fields])
    _check(result)
    architecture = _run(["dpkg", "--print-architecture"]).stdout.strip()
    releases = (own_suite(), *(_ROLLING_NAMES if is_debian() else ()))
    suites = {release + pocket for release in releases for pocket in ("", "-updates", "-security")}
    entries = []
    for line in result.stdout.splitlines():
        kind, uri, suite, component, place = line.split("\t")
        if kind == "Packages" and suite in suites and component in ("main", "universe"):
            entries.append(Entry(uri, suite, component, architecture, _signed_by(place)))
    if not entries:
        raise UserError(f"apt's sources name no mirror of this machine's release ({own_suite()}).")
    # "stable main" is also what most vendors call their own repository, so the code name goes first.
    named = [entry for entry in entries if entry.suite.startswith(own_suite())]
    return list(dict.fromkeys(named if any(entry.suite == own_suite() for entry in named) else entries))


def _signed_by(place: str) -> str | None:
    """The keyrings of the source at FILE:N, where N counts lines, or stanzas in a *.sources file."""
    file, _, number = place.rpartition(":")
    try:
        text = Path(file).read_text(errors="replace")
        if file.endswith(".sources"):
            text = re.sub(r"(?m)^#.*\n?", "", text)
            stanza = re.split(r"\n\s*\n", text.strip())[int(number) - 1]
            found = re.search(r"(?im)^Signed-By:[ \t]*(/.*)$", stanza)
        else:
            found = re.search(r"signed-by=([^\s\]]+)", text.splitlines()[int(number) - 1])
    except (OSError, ValueError, IndexError):
        return None
    return ",".join(found[1].replace(",", " ").split()) if found else None


def _update(entries: Sequence[Entry], folder: Path, report: Report) -> Archive:
    options = _private_state(entries, folder)
    result = _apt_get([*options, "update"], folder, lambda done: report("reading package lists", done))
    # apt keeps only lists that it has verified. One source that is down need not stop the others.
    if not any((folder / "lists").glob("*_Packages*")):
        raise UserError(f"apt could not get the package lists of {entries[0].suite}:\n{_errors(result)}")
    return Archive(options, _errors(result))


def _private_state(entries: Sequence[Entry], folder: Path) -> tuple[str, ...]:
    """Lays out a state of apt's in which nothing is installed, and returns the options that select it."""
    for name in ("lists/partial", "cache/archives/partial", "empty"):
        (folder / name).mkdir(parents=True)
    lines = []
    for entry in entries:
        keys = f" signed-by={entry.signed_by}" if entry.signed_by else ""
        uri = entry.uri.replace(" ", "%20")
        lines.append(
            f"deb [arch={entry.architecture} target=Packages{keys}] {uri} {entry.suite} {entry.component}\n"
        )
    (folder / "sources.list").write_text("".join(lines))
    (folder / "status").write_text(_STATUS.format(architecture=entries[0].architecture))
    (folder / "apt.conf").write_text("".join(f"#clear {name};\n" for name in _CLEARED))
    settings = {
        "Dir::Etc::sourcelist": folder / "sources.list",
        "Dir::Etc::sourceparts": folder / "empty",
        "Dir::Etc::preferences": folder / "empty" / "none",
        "Dir::Etc::preferencesparts": folder / "empty",
        "Dir::State::lists": folder / "lists",
        "Dir::State::status": folder / "status",
        "Dir::State::extended_states": folder / "extended_states",
        "Dir::Cache": folder / "cache",
        "Dir::Cache::archives": folder / "cache" / "archives",
        "Dir::Cache::pkgcache": folder / "cache" / "pkgcache.bin",
        "Dir::Cache::srcpkgcache": "",
        "Dir::Log": folder,
        "Acquire::AllowInsecureRepositories": "false",
        "Acquire::AllowDowngradeToInsecureRepositories": "false",
        "APT::Get::AllowUnauthenticated": "false",
    }
    return ("-c", str(folder / "apt.conf"), *(f"-o{name}={value}" for name, value in settings.items()))


def _apt_get(
    arguments: Sequence[str], folder: Path | None = None, progress: Callable[[float], None] | None = None
) -> subprocess.CompletedProcess[str]:
    if progress is None:
        return _run(["apt-get", *arguments])
    command = ["apt-get", "-qq", "-oAPT::Status-Fd=1", *arguments]
    messages = []
    with subprocess.Popen(
        command,
        cwd=folder,
        env=_environment(),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as process:
        try:
            for line in process.stdout or ():
                if status := re.match(r"dlstatus:\d+:([\d.]+):", line):
                    progress(float(status[1]))
                else:
                    messages.append(line)
        except BaseException:
            process.terminate()
            raise
    return subprocess.CompletedProcess(command, process.returncode, "", "".join(messages))


def _run(command: Sequence[str]) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        command,
        env=_environment(),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )


def _environment() -> dict[str, str]:
    return {**os.environ, "LC_ALL": "C"}


def _check(result: subprocess.CompletedProcess[str], earlier: str = "") -> None:
    if result.returncode != 0:
        raise UserError(
            f"apt-get failed with exit code {result.returncode}:\n{_errors(result)}\n{earlier}".strip()
        )


def _errors(result: subprocess.CompletedProcess[str]) -> str:
    """apt's messages, without passwords, and without its note to root that the cache is private."""
    lines = [line for line in result.stderr.splitlines() if line.strip() and "unsandboxed" not in line]
    return re.sub(r"://[^/@\s]+@", "://", "\n".join(lines))

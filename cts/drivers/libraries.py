"""Finding and inspecting shared libraries without loading them: driver code never runs in this process."""

import functools
import os
import struct
import sys
import sysconfig
from pathlib import Path

_ELF_MAGIC = b"\x7fELF"
_SHT_DYNAMIC = 6
_DT_NEEDED = 1


def paths_in(variable: str, default: str = "") -> list[Path]:
    """The entries of an environment variable that is a list in the manner of PATH."""
    return [Path(entry) for entry in (os.environ.get(variable) or default).split(os.pathsep) if entry]


def find_library(name: str) -> Path | None:
    """Where the dynamic linker would find a library of this architecture by its bare name."""
    if sys.platform == "darwin":
        folders = paths_in("DYLD_LIBRARY_PATH") + paths_in("DYLD_FALLBACK_LIBRARY_PATH")
        folders += [sdk / "lib" for sdk in paths_in("VULKAN_SDK")]
        candidates = [
            folder / name for folder in (*folders, Path("/usr/local/lib"), Path("/opt/homebrew/lib"))
        ]
    elif sys.platform == "win32":
        candidates = [folder / name for folder in paths_in("PATH")]
    else:
        triplet = sysconfig.get_config_var("MULTIARCH") or ""
        standard = (f"/usr/lib/{triplet}", "/usr/lib64", "/usr/lib", "/usr/local/lib")
        candidates = [folder / name for folder in paths_in("LD_LIBRARY_PATH")]
        candidates += [Path(known) for known in _linker_cache() if known.endswith(f"/{name}")]
        candidates += [Path(folder, name) for folder in standard]
    return next((path.absolute() for path in candidates if is_file(path) and not is_foreign(path)), None)


def is_file(path: Path) -> bool:
    """Unlike Path.is_file, false for a path that we may not look at or that is too long."""
    return os.path.isfile(path)  # noqa: PTH113


def files_in(folder: Path, pattern: str) -> list[Path]:
    """The matching entries, sorted; none if the folder is missing or closed to us."""
    try:
        return sorted(folder.glob(pattern))
    except OSError:
        return []


def is_elf(path: Path) -> bool:
    return _architecture(path) is not None


def is_foreign(path: Path) -> bool:
    """Whether this is an ELF file for another architecture than this Python's."""
    ours, theirs = _architecture(Path(sys.executable)), _architecture(path)
    return ours is not None and theirs is not None and ours != theirs


def needed_libraries(path: Path) -> list[str]:
    """The DT_NEEDED entries of an ELF file."""
    data = path.read_bytes()
    order = "<" if data[5] == 1 else ">"
    word = "Q" if data[4] == 2 else "I"
    table, _, _, _, _, stride, count = struct.unpack_from(f"{order}24x{word}{word}{word}I5H", data)[2:]
    # Each section as (type, offset, size, link).
    section = struct.Struct(f"{order}4xI{2 * struct.calcsize(word)}x{word}{word}I")
    sections = [section.unpack_from(data, table + index * stride) for index in range(count)]
    names = []
    for kind, offset, size, link in sections:
        if kind == _SHT_DYNAMIC:
            strings = sections[link][1]
            for tag, value in struct.iter_unpack(f"{order}{word}{word}", data[offset : offset + size]):
                if tag == _DT_NEEDED:
                    names.append(data[strings + value : data.index(0, strings + value)].decode())
    return names


def _architecture(path: Path) -> bytes | None:
    """An ELF header's class, byte order and machine."""
    try:
        with path.open("rb") as file:
            header = file.read(20)
    except OSError:
        return None
    return header[4:6] + header[18:20] if header.startswith(_ELF_MAGIC) else None


@functools.cache
def _linker_cache() -> list[str]:
    """The paths that ldconfig has listed. Every format of its cache stores them as C strings."""
    try:
        strings = Path("/etc/ld.so.cache").read_bytes().split(b"\0")
    except OSError:
        return []
    return [os.fsdecode(string) for string in strings if string.startswith(b"/")]

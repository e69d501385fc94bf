"""Writes the files that a user names."""

from pathlib import Path

from cts.reporting.storage import write_file, writing


def save_file(path: Path, data: bytes) -> None:
    """Leaves the old file or the whole new one. Links, permissions, pipes and devices stay what they are."""
    with writing(path):
        if path.exists() and not path.is_file():
            path.write_bytes(data)
            return
        real = path.resolve()
        real.parent.mkdir(parents=True, exist_ok=True)
        mode = real.stat().st_mode if real.exists() else None
        write_file(real, data)
        if mode is not None:
            real.chmod(mode)

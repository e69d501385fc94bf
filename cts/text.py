"""Reads users' text files, however their editor or shell saved them, and writes files whole or not at all."""

import codecs
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cts.errors import UserError
from cts.system import replace_file

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32-LE"),
    (codecs.BOM_UTF32_BE, "UTF-32-BE"),
    (codecs.BOM_UTF8, "UTF-8"),
    (codecs.BOM_UTF16_LE, "UTF-16-LE"),
    (codecs.BOM_UTF16_BE, "UTF-16-BE"),
)
_CHUNK = 1 << 20


def read_text(path: Path, what: str, limit: int, ascii_only: bool = False) -> str:
    """The file's text, with "\\n" for line ends.

    `what` names the kind of file in messages ("driver manifest"), and `limit` is in bytes. Where only
    comments can hold more than ASCII, `ascii_only` lets the file be in any code page.
    """
    try:
        data = _read_just_past(path, limit)
    except FileNotFoundError:
        raise UserError(f"The {what} {path} does not exist.") from None
    except IsADirectoryError:
        raise UserError(f"The {what} {path} is a directory, not a file.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise UserError(f"The {what} {path} cannot be read: {cause}.") from None
    if len(data) > limit:
        raise UserError(f"The {what} {path} is too large: the limit is {limit:,} bytes.")

    encoding, body = _detect_encoding(data)
    try:
        text = body.decode(encoding, "replace" if ascii_only and encoding == "UTF-8" else "strict")
    except UnicodeDecodeError as error:
        line = body[: error.start].decode(encoding, "replace").count("\n") + 1
        raise UserError(
            f"The {what} {path} is not {encoding} text (byte 0x{body[error.start]:02x} on line {line}). "
            "Save it as UTF-8."
        ) from None
    if "\0" in text:
        raise UserError(f"The {what} {path} is not text: it holds NUL bytes.")
    # A tool that converts a marked file often puts a second mark in front of the first.
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _read_just_past(path: Path, limit: int) -> bytes:
    """Reads rather than asks for the size, which pipes and devices do not have."""
    data = bytearray()
    with path.open("rb") as file:
        while chunk := file.read(min(_CHUNK, limit + 1 - len(data))):
            data += chunk
    return bytes(data)


def _detect_encoding(data: bytes) -> tuple[str, bytes]:
    """The encoding, and the data without its byte-order mark."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding, data[len(mark) :]
    # Our formats are mostly ASCII, which unmarked UTF-16 gives away by a NUL in every other byte.
    sample = data[:1024]
    even_nuls, odd_nuls = sample[0::2].count(0), sample[1::2].count(0)
    many = len(sample) // 8
    if odd_nuls > max(many, 4 * even_nuls):
        return "UTF-16-LE", data
    if even_nuls > max(many, 4 * odd_nuls):
        return "UTF-16-BE", data
    return "UTF-8", data


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns a full disk or a refused write into a message."""
    try:
        yield
    except OSError as error:
        raise UserError(f"{path} cannot be written: {error.strerror or error}.") from None


def write_file(path: Path, data: bytes) -> None:
    """Leaves either the old file or the whole new one."""
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            replace_file(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink()


def save_file(path: Path, data: bytes) -> None:
    """For a file that a user names. Links, permissions, pipes and devices stay what they are."""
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

"""Adds an entry to a user's known-issue file, keeping what they wrote."""

import tempfile
import textwrap
from pathlib import Path
from typing import Any

import msgspec
import tomlkit
from tomlkit.items import Array, Item

from cts.case.files import dumps
from cts.case.program import Case
from cts.errors import UserError
from cts.text import read_text, save_file
from cts.triage.markdown import private
from cts.verdict.known import KnownIssue
from cts.verdict.known_files import FORMAT, load_known_issues

_MOST_BYTES = 4 << 20
_WIDTH = 100


def entry_text(entry: KnownIssue) -> str:
    return tomlkit.dumps({"issue": [_table(entry)]})


def reloaded(entry: KnownIssue, case: Case) -> KnownIssue:
    """The entry as a run will read it. Raises UserError if a run would refuse it."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "entry.toml")
        save_file(file, f"format = {FORMAT}\n\n{entry_text(entry)}".encode())
        save_file(file.parent / entry.case, dumps(case).encode())
        return load_known_issues(file)[0]


def append_entry(path: Path, entry: KnownIssue, case: Case) -> Path:
    """Returns the path of the pinned case."""
    path = path.resolve()
    text = read_text(path, "known-issue file", _MOST_BYTES) if path.exists() else f"format = {FORMAT}\n"
    document = tomlkit.parse(text)
    if isinstance(issues := document.get("issue"), Array):
        issues.append(msgspec.to_builtins(entry))
        text = tomlkit.dumps(document)
    else:
        text = text.rstrip("\n") + "\n\n" + entry_text(entry)
    if path.exists() and b"\r" in path.read_bytes():
        text = text.replace("\n", "\r\n")

    pinned, data = path.parent / entry.case, dumps(case).encode()
    is_new = not pinned.exists()
    if not is_new and (not pinned.is_file() or pinned.read_bytes() != data):
        raise UserError(f"{pinned} holds another case. Choose another name with --id.")
    save_file(pinned, data)
    try:
        save_file(path, text.encode())
    except UserError:
        if is_new:
            pinned.unlink()
        raise
    return pinned


def _table(entry: KnownIssue) -> Item:
    fields = msgspec.to_builtins(entry)
    table = tomlkit.table()
    for name, value in fields.items():
        if name == "reason":
            wrapped = textwrap.fill(private(value), _WIDTH, break_long_words=False, break_on_hyphens=False)
            table[name] = tomlkit.string(f"{wrapped}\n", multiline=True)
        elif name == "when":
            table[name] = {fact: _inline(condition) for fact, condition in value.items()}
        else:
            table[name] = _inline(value)
    return table


def _inline(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update(value)
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array
    return value

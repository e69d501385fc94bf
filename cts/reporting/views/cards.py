"""A bug with all that its entry in the report shows: pictures, case and replay command."""

from base64 import b64encode
from contextlib import suppress
from pathlib import Path

import msgspec

from cts.case.describe import describe
from cts.case.files import dumps
from cts.errors import UserError
from cts.reporting.results import FindingRecord, replay_command
from cts.reporting.storage import load_case
from cts.reporting.views.bugs import ShownBug
from cts.reporting.views.matrices import commands_of
from cts.reporting.views.overview import Age, Overview

# What the pictures and case files may add to the page. The worst bugs are served first.
MOST_BYTES = 12 << 20
_PNG = b"\x89PNG\r\n\x1a\n"
_PICTURES = ("expected", "actual", "difference")


class Card(msgspec.Struct, frozen=True, kw_only=True):
    bug: ShownBug
    subjects: list[str]
    commands: list[str]
    age: Age | None
    # The command for each of its findings, by ID.
    replays: dict[str, str]
    # The case in Vulkan's words. Empty if its file cannot be used.
    case: list[str]
    # These two hold data: URLs, and lack what could not be embedded.
    download: str | None
    pictures: dict[str, str]


class _Embedder:
    def __init__(self) -> None:
        self.room = MOST_BYTES

    def url(self, kind: str, data: bytes) -> str | None:
        if len(data) > self.room:
            return None
        self.room -= len(data)
        return f"data:{kind};base64,{b64encode(data).decode()}"


def cards_of(folder: Path, overview: Overview) -> list[Card]:
    results, embedder = overview.results, _Embedder()
    cards = []
    for bug in overview.bugs:
        finding = bug.lead
        lines, download = [], None
        # A lost case must not cost the reader the rest of the report.
        with suppress(UserError):
            case = load_case(folder, finding)
            lines, download = describe(case), embedder.url("application/json", dumps(case).encode())
        cards.append(
            Card(
                bug=bug,
                subjects=[
                    each.name for each in overview.subjects if any(bug.id == own.id for own in each.bugs)
                ],
                commands=list(dict.fromkeys(name for each in bug.findings for name in commands_of(each))),
                age=overview.ages.get(bug.id),
                replays={
                    each.id: replay_command(each, results.driver(each.driver), each.case)
                    for each in bug.findings
                },
                case=lines,
                download=download,
                pictures=_pictures(folder, finding, embedder),
            )
        )
    return cards


def _pictures(folder: Path, finding: FindingRecord, embedder: _Embedder) -> dict[str, str]:
    pictures = {}
    for name in _PICTURES:
        if name in finding.pictures:
            data = _read_png(folder, finding.pictures[name], embedder.room)
            if data and (url := embedder.url("image/png", data)):
                pictures[name] = url
    return pictures


def _read_png(folder: Path, name: str, most_bytes: int) -> bytes | None:
    """A report gets published, so it takes in nothing from outside the run's folder."""
    with suppress(OSError, ValueError, RuntimeError):
        path = (folder / name).resolve()
        if path.is_relative_to(folder.resolve()) and path.is_file() and path.stat().st_size <= most_bytes:
            data = path.read_bytes()
            return data if data.startswith(_PNG) else None
    return None

"""The wording that the views share, and the escaping that keeps a driver's text as text."""

import re
from collections.abc import Iterable

from cts.reporting.results import FindingRecord
from cts.reporting.terminal import clean
from cts.verdict.outcome import Status

NOT_CERTIFICATION = "This is not Khronos certification: cts is independent, and tests only a few commands."
LAYER = "validation layer"
SHARED = (
    "Every driver that could run this case does the same. "
    "That points at the model or the specification, rather than at one driver."
)

# The worst first. Each has a sign and a word of its own, so that none depends on colour.
LABELS: dict[Status, tuple[str, str]] = {
    "crash": ("✖", "Crash"),
    "timeout": ("✖", "Timeout"),
    "fail": ("✖", "Fail"),
    "error": ("?", "Error"),
    "known": ("⊗", "Known"),
    "warn": ("!", "Warning"),
    "pass": ("✓", "Pass"),
    "unsupported": ("∅", "Unsupported"),
}
RANKS = {status: rank for rank, status in enumerate(LABELS)}
# Bugs are counted, sorted and filtered in three groups.
GROUPS: dict[Status, str] = {"fail": "unexpected bug", "known": "known bug", "warn": "warning"}
HEADINGS = {
    "unexpected bug": "Unexpected bugs",
    "listed bug": "Bugs that the baseline or flake list excuses",
    "known bug": "Known bugs, which are failures to conform but do not fail the run",
    "warning": "Warnings, which do not fail the run",
}

_NOT_CHARACTERS = re.compile("[\ufffe\uffff]")
# All that can start Markdown or HTML in the middle of a line, or a mention, an emoji or a formula.
_MARKUP = re.compile(
    r"[\\`*\[\]<>&|~$@]|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])|:(?=\S)|(?<=www)\.", re.IGNORECASE
)


def worst(statuses: Iterable[Status]) -> Status:
    return min(statuses, key=RANKS.__getitem__, default="unsupported")


def group_of(finding: FindingRecord) -> Status:
    return "warn" if finding.severity == "warn" else "known" if finding.known else "fail"


def status_of(finding: FindingRecord) -> Status:
    if not is_failure(finding):
        return group_of(finding)
    if finding.kind in ("crash", "device_lost"):
        return "crash"
    return "timeout" if finding.kind == "timeout" else "fail"


def is_failure(finding: FindingRecord) -> bool:
    """Whether it breaks a *must* and no known issue describes it."""
    return finding.severity == "fail" and not finding.known


def plain(text: str) -> str:
    """Spells out the characters that XML forbids, or that would disguise the text around them."""
    return _NOT_CHARACTERS.sub(lambda match: ascii(match[0])[1:-1], clean(text))


def one_line(text: str, most: int = 300) -> str:
    line = " ".join(plain(text).split())
    return line if len(line) <= most else f"{line[: most - 1]}…"


def first_line(text: str) -> str:
    return one_line(text.strip().partition("\n")[0].removesuffix(":"))


def markdown(text: str) -> str:
    """For the middle of a line or a table cell."""
    return _MARKUP.sub(r"\\\g<0>", one_line(text))


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def when(started: str) -> str:
    """2026-12-20T06:48:26Z -> 2026-12-20 06:48 UTC"""
    return re.sub(r"^(\d{4}-\d\d-\d\d)T(\d\d:\d\d):\d\dZ$", r"\1 \2 UTC", started) or "at an unknown time"

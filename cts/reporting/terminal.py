"""Findings and drivers as plain text."""

import re
from collections.abc import Iterable, Mapping, Sequence

from cts.case.describe import describe
from cts.reporting.results import DriverRecord, FindingRecord, UnusableDriver
from cts.verdict.finding import Finding

# Control characters, the marks that reorder text, and the surrogates that stand for undecodable bytes.
_UNSAFE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_MOST_CASE_LINES = 40
_MOST_NAMES = 8


def clean(text: str) -> str:
    """Spells out whatever could drive a terminal. Line feeds and tabs stay."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


def count_of(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def subject_of(finding: Finding | FindingRecord, driver: DriverRecord | None) -> str:
    """Whose fault it is, as in "lavapipe (Mesa 25.0.7)"."""
    return finding.layer or (f"{driver.name} ({driver.identity.label})" if driver else finding.driver)


def headline(finding: Finding | FindingRecord, subject: str) -> str:
    return clean(f"{finding.summary} on {subject}  [{finding.id}]")


def finding_text(
    finding: Finding, subject: str, replay: str | None = None, more: Mapping[str, str | None] | None = None
) -> str:
    """`more` adds to the facts under the case, or replaces them."""
    case = describe(finding.case)
    if len(case) > _MOST_CASE_LINES:
        case[_MOST_CASE_LINES:] = [f"... and {len(case) - _MOST_CASE_LINES} more lines"]
    facts = {
        "severity": "a warning, which does not fail the run" if finding.severity == "warn" else None,
        "known": finding.known,
        "rule": finding.rule,
        "spec": finding.link,
        "formats": some(finding.formats),
        "seen": f"in {finding.occurrences:,} cases" if finding.occurrences > 1 else None,
        "repeats": finding.reproduction,
        **(more or {}),
        "replay": replay,
    }
    blocks = case, finding.detail, [f"{name:<9}{value}" for name, value in facts.items() if value]
    body = "\n\n".join("\n".join(f"  {line}" for line in block) for block in blocks if block)
    return f"{headline(finding, subject)}\n{clean(body)}"


def driver_lines(drivers: Sequence[DriverRecord], unusable: Sequence[UnusableDriver] = ()) -> list[str]:
    lines = []
    for driver in drivers:
        identity = driver.identity
        line = f"{driver.name}: {identity.device_name}, {identity.label}, Vulkan {identity.api_version}"
        lines.append(line + " (validation tests only)" * driver.null + " (simulated)" * driver.simulated)
    lines += [f"{each.name}: {'BROKEN' if each.broken else 'not tested'}: {each.reason}" for each in unusable]
    return [clean(line) for line in lines]


def some(names: Iterable[str], separator: str = ", ") -> str:
    shown = list(names)
    more = len(shown) - _MOST_NAMES
    return separator.join(shown[:_MOST_NAMES]) + f" and {more} more" * (more > 0)

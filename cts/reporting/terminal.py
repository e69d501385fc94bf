"""Findings and runs as plain text."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from cts.case.describe import describe
from cts.reporting.results import (
    FAILING,
    STATUSES,
    DriverRecord,
    FindingRecord,
    Results,
    TestRecord,
    UnusableDriver,
    replay_command,
)
from cts.spec.vuids import CORE
from cts.system import shell_join
from cts.verdict.finding import Finding

# Control characters, the marks that reorder text, and the surrogates that stand for undecodable bytes.
_UNSAFE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_MOST_CASE_LINES = 40
_MOST_NAMES = 8
_MOST_REASONS = 8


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


def finding_text(finding: Finding, subject: str, replay: str | None = None) -> str:
    case = describe(finding.case)
    if len(case) > _MOST_CASE_LINES:
        case[_MOST_CASE_LINES:] = [f"... and {len(case) - _MOST_CASE_LINES} more lines"]
    facts = {
        "severity": "a warning, which does not fail the run" if finding.severity == "warn" else None,
        "known": finding.known,
        "rule": finding.rule,
        "spec": finding.link,
        "formats": _some(finding.formats),
        "seen": f"in {finding.occurrences:,} cases" if finding.occurrences > 1 else None,
        "repeats": finding.reproduction,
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
        lines.append(line + " (validation tests only)" * driver.null)
    lines += [f"{each.name}: {'BROKEN' if each.broken else 'not tested'}: {each.reason}" for each in unusable]
    return [clean(line) for line in lines]


def summary(results: Results, folder: Path, every_reason: bool = False) -> list[str]:
    """What a run found, for the end of its output. `folder` is where the reader finds it."""
    lines: list[str] = []
    for driver in results.drivers:
        tests = [test for test in results.tests if test.driver == driver.name]
        lines += _driver_summary(driver, tests, None if every_reason else _MOST_REASONS)
    lines += driver_lines([], results.unusable)
    lines += _validation_summary(results)
    lines += _findings_summary(results, folder)
    lines += [f"Warning: {each}" for each in results.warnings]
    if not results.complete:
        lines.append(f"INCOMPLETE: {len(results.tests):,} of {results.selection.planned:,} tests ran.")
    if not any(test.cases for test in results.tests):
        lines.append("NOTHING WAS TESTED: no case ran on any driver.")
    lines.append(f"Seed {results.seed}. Results: {shell_join([folder])}")
    return [clean(line) for line in lines]


def _driver_summary(driver: DriverRecord, tests: list[TestRecord], most: int | None) -> Iterator[str]:
    statuses = Counter(test.status for test in tests)
    cases, commands = sum(test.cases for test in tests), sum(test.commands for test in tests)
    tested = ", ".join(f"{statuses[status]:,} {status}" for status in STATUSES if statuses[status])
    yield (
        f"{driver.name} ({driver.identity.label}): {count_of(cases, 'case')}, "
        f"{count_of(commands, 'command')} checked; tests: {tested or 'none'}"
    )
    reasons = Counter(reason for test in tests for reason in test.unsupported)
    ranked = sorted(reasons, key=lambda reason: (-reasons[reason], reason))
    for reason in ranked[:most]:
        yield f"  unsupported in {count_of(reasons[reason], 'test')}: {reason}"
    if most and len(ranked) > most:
        yield f"  unsupported for {count_of(len(ranked) - most, 'more reason')}, which -v shows"
    for name in sorted({name for test in tests for name in test.fixed}):
        yield f"  FIXED: the known issue {name} no longer shows; narrow its versions or remove it"


def _validation_summary(results: Results) -> Iterator[str]:
    names = {test.driver for test in results.tests if test.marker == "validation"}
    drivers = [driver for driver in results.drivers if driver.name in names]
    if bare := [driver.name for driver in drivers if not driver.layer]:
        yield f"NO VALIDATION LAYER loads with {', '.join(bare)}, so its validation tests checked NOTHING."
        yield "  Run `cts drivers install` to get one."
    if layers := {f"{driver.layer.name} {driver.layer.version}" for driver in drivers if driver.layer}:
        core = Counter(each.status for each in results.vuids if each.vuid in CORE)
        yield (
            f"{', '.join(sorted(layers))}: of {len(CORE)} VUIDs, {core['reported']} reported, "
            f"{core['missed']} missed, {core['unreachable']} not reached"
        )


def _findings_summary(results: Results, folder: Path) -> Iterator[str]:
    new = [finding for finding in results.findings if not finding.known]
    for title, severity in ("Failures", "fail"), ("Warnings", "warn"):
        if findings := [finding for finding in new if finding.severity == severity]:
            yield f"{title}:"
        for finding in findings:
            driver = results.driver(finding.driver)
            yield f"  {headline(finding, subject_of(finding, driver))}"
            if finding.on_every_driver:
                yield "    Every driver that could run it does this: suspect the model or the specification."
            yield f"    {replay_command(finding, driver, str(folder / finding.case))}"
    if known := [finding for finding in results.findings if finding.known]:
        yield "Known issues, which are still failures to conform or warnings:"
    for name in sorted({str(finding.known) for finding in known}):
        subjects = {finding.layer or finding.driver for finding in known if finding.known == name}
        yield f"  {name} on {', '.join(sorted(subjects))}"
    if errors := [test for test in results.tests if test.errors and test.status in FAILING]:
        yield f"{count_of(len(errors), 'test')} met an error of the suite's own, such as {errors[0].id}"
    if results.notes:
        yield f"{count_of(len(results.notes), 'portability note')}: drivers conform but differ."


def _some(names: Iterable[str]) -> str:
    shown = list(names)
    more = len(shown) - _MOST_NAMES
    return ", ".join(shown[:_MOST_NAMES]) + f" and {more} more" * (more > 0)

"""The job summary. Its lists and lines are cut short, which keeps it far below GitHub's limit of 1 MiB."""

import re
from collections.abc import Iterable, Iterator

from cts.reporting.diff import Change
from cts.reporting.results import FindingRecord, Results, replay_command
from cts.reporting.terminal import count_of
from cts.reporting.views.bugs import ShownBug
from cts.reporting.views.overview import Baseline, Overview
from cts.reporting.views.words import (
    GROUPS,
    LABELS,
    NOT_CERTIFICATION,
    SHARED,
    duration,
    first_line,
    group_of,
    markdown,
    plain,
    when,
)

_MOST_ITEMS = 25
_LONGEST_COMMAND = 1000


def job_summary(overview: Overview) -> str:
    results = overview.results
    status, headline = overview.headline()
    scope = f", {markdown(overview.scope)}" if overview.scope else ""
    blocks = [
        f"## {LABELS[status][0]} Vulkan conformance: {markdown(headline)}",
        *(
            f"> **{markdown(each.title)}.** {markdown(each.text)}"
            for each in overview.run_errors[:_MOST_ITEMS]
        ),
        *_section("Unexpected bugs", [_failure(overview, bug) for bug in overview.failures]),
        _table(overview),
        *filter(None, [overview.rules]),
        *_section("Warnings about the run", [f"Note: {markdown(each)}" for each in results.warnings]),
        *_section(
            "Errors, which say nothing about a driver",
            [f"In {markdown(test.id)}: {markdown(first_line(test.errors[0]))}" for test in overview.errors],
        ),
        *_section(
            "Better than the baseline list expects",
            [f"Test {markdown(test.id)}" for test in overview.improved],
        ),
        *_excused(overview),
        *(_since(overview.baseline) if overview.baseline else []),
        *_section(
            "Known issues that no longer show",
            [f"Issue {markdown(name)} on {markdown(driver)}" for name, driver in overview.fixed_issues],
        ),
        *_folded(
            "Bugs that do not fail the run, and warnings",
            [_bug(bug) for bug in overview.bugs if not bug.fails_the_run],
        ),
        f"Profile {markdown(results.profile)}, seed {results.seed}{scope}, {duration(results.seconds)}. "
        f"The pictures and cases are in report.html. {NOT_CERTIFICATION}",
    ]
    return "\n\n".join(blocks) + "\n"


def _table(overview: Overview) -> str:
    rows = [
        [
            each.name,
            each.build,
            f"{LABELS[each.tone][0]} {each.verdict}",
            each.counts or "none",
            " ".join(filter(None, [each.ran, *each.inconclusive])) or each.idle,
        ]
        for each in overview.subjects
    ]
    rows += [
        [each.name, "", "Does not start" if each.broken else "Not tested", "", each.reason]
        for each in overview.results.unusable
    ]
    lines = [
        "| Tested | Build | Verdict | Bugs | What ran |",
        "|---|---|---|---|---|",
    ]
    lines += [f"| {' | '.join(map(markdown, row))} |" for row in rows[:_MOST_ITEMS]]
    return "\n".join(lines) + _more(len(rows), "\n\n")


def _finding(finding: FindingRecord) -> str:
    """It starts with our own word, since the start of a list item has more markup than its middle."""
    kind = GROUPS[group_of(finding)].capitalize()
    known = f", known as {markdown(finding.known)}" if finding.known else ""
    subject = markdown(finding.layer or finding.driver)
    return f"{kind} on **{subject}**: {markdown(finding.summary)} ({markdown(finding.id)}{known})"


def _bug(bug: ShownBug) -> str:
    owners = markdown(", ".join(bug.owners))
    return f"{bug.noun.capitalize()} on **{owners}**: {markdown(bug.title)} ({markdown(bug.name)})"


def _failure(overview: Overview, bug: ShownBug) -> str:
    age = overview.ages.get(bug.id)
    lines = [f"**{age.label.capitalize()}.** {_bug(bug)}" if age else _bug(bug)]
    if bug.lead.on_every_driver:
        lines.append(SHARED)
    return "\\\n  ".join([*lines, *_replay(overview.results, bug.lead)])


def _replay(results: Results, finding: FindingRecord) -> Iterator[str]:
    command = plain(replay_command(finding, results.driver(finding.driver), finding.case))
    # A command that had to be cut or joined would be a wrong one.
    if len(command) <= _LONGEST_COMMAND and "\n" not in command:
        ticks = "`" * (max(map(len, re.findall("`+", command)), default=0) + 1)
        yield f"{ticks}{command}{ticks}"


def _excused(overview: Overview) -> Iterator[str]:
    if overview.excused:
        yield f"The baseline and flake lists excuse {count_of(overview.excused, 'failing test')}."


def _since(baseline: Baseline) -> Iterator[str]:
    diff = baseline.diff
    yield f"### Since the baseline of {markdown(when(baseline.results.started))}"
    yield (
        f"{len(diff.new):,} new, {len(diff.fixed):,} fixed, {len(diff.still_failing):,} still there, "
        f"{len(diff.not_seen):,} not seen in one of the two runs. "
        f"Coverage lost: {count_of(len(diff.coverage_lost), 'test')}."
    )
    versions = [
        f"Driver {markdown(each.driver)}: {markdown(each.old or 'absent')} → {markdown(each.new or 'absent')}"
        for each in diff.versions
    ]
    if versions:
        yield _items(versions)
    yield from _folded("Fixed", _changes(diff.fixed))
    yield from _folded("Not seen in this run, which does not prove them fixed", _changes(baseline.gone))
    yield from _folded(
        "Coverage lost", [f"Test {markdown(each.test)} is now {each.now}" for each in diff.coverage_lost]
    )


def _changes(changes: Iterable[Change]) -> list[str]:
    return [_finding(change.finding) for change in changes]


def _section(title: str, items: list[str]) -> list[str]:
    return [f"### {title}", _items(items)] if items else []


def _folded(title: str, items: list[str]) -> list[str]:
    opening = f"<details><summary>{title} ({len(items):,})</summary>"
    return [opening, _items(items), "</details>"] if items else []


def _items(items: list[str]) -> str:
    return "\n".join(f"- {item}" for item in items[:_MOST_ITEMS]) + _more(len(items), "\n- ")


def _more(count: int, before: str) -> str:
    return f"{before}… and {count - _MOST_ITEMS:,} more in report.html" if count > _MOST_ITEMS else ""

"""The end of a run's output: each bug once, a verdict for each driver, and the next command to type."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from cts.errors import UserError
from cts.reporting.results import replay_command
from cts.reporting.storage import load_case
from cts.reporting.terminal import clean, count_of, finding_text, headline, some, subject_of
from cts.reporting.views.bugs import ShownBug
from cts.reporting.views.overview import Overview
from cts.reporting.views.page import PAGE
from cts.reporting.views.subjects import Subject
from cts.reporting.views.words import HEADINGS, SHARED, duration, first_line
from cts.system import shell_join
from cts.verdict.outcome import Status

# A line of text, and the status whose colour it takes.
Line = tuple[str, Status | None]
_MOST_IN_FULL = 10
_MOST_ERRORS = 5
_MOST_TESTS = 10


def summary_lines(folder: Path, overview: Overview, verbose: bool = False, brief: bool = False) -> list[Line]:
    """`folder` is where the reader finds the run. `brief` leaves the text of failures to pytest."""
    most = 0 if brief else len(overview.bugs) if verbose else _MOST_IN_FULL
    # What matters most comes last, where a terminal leaves it in sight.
    blocks: list[list[Line]] = [
        [(line, None) for line in _accepted_bugs(overview)],
        *(_bug(folder, overview, bug, position < most) for position, bug in enumerate(overview.failures)),
        *([] if brief else _errors(overview, verbose)),
        list(_remarks(overview, verbose)),
        list(_verdicts(overview, verbose)),
        list(_ending(folder, overview, brief)),
    ]
    lines = [line for block in blocks if block for line in (("", None), *block)]
    return [(clean(text), status) for text, status in lines[1:]]


def summary_text(folder: Path, overview: Overview) -> str:
    return "\n".join(text for text, _ in summary_lines(folder, overview))


def _replay(folder: Path, overview: Overview, bug: ShownBug) -> str:
    return replay_command(bug.lead, overview.results.driver(bug.lead.driver), str(folder / bug.lead.case))


def _bug(folder: Path, overview: Overview, bug: ShownBug, in_full: bool) -> list[Line]:
    lead, age = bug.lead, overview.ages.get(bug.id)
    subject, replay = subject_of(lead, overview.results.driver(lead.driver)), _replay(folder, overview, bug)
    others = dict.fromkeys(each.summary for each in bug.findings if each.summary != lead.summary)
    facts = {
        "formats": some(bug.formats),
        "also": some(others, f"\n{'':11}"),
        "seen": f"in {count_of(bug.occurrences, 'case')} of {count_of(len(bug.tests), 'test')}"
        + "".join(f", such as {name.rpartition('::')[2]}" for name in bug.tests[:1]),
        "baseline": age.label if age else None,
        "note": SHARED if lead.on_every_driver else None,
    }
    text = f"{headline(lead, subject)}\n  replay   {replay}"
    # A lost case file must not cost the reader the bug.
    with suppress(UserError):
        if in_full:
            text = finding_text(lead.with_case(load_case(folder, lead)), subject, replay, facts)
    head, *body = text.split("\n")
    return [(head, "fail"), *((line, None) for line in body)]


def _errors(overview: Overview, verbose: bool) -> Iterator[list[Line]]:
    """One fault in the suite often ends many tests."""
    by_cause = defaultdict(list)
    for test in overview.errors:
        for error in test.errors:
            by_cause[first_line(error)].append((test, error))
    for met in list(by_cause.values())[: None if verbose else _MOST_ERRORS]:
        test, error = met[0]
        more = f" and {count_of(len(met) - 1, 'more test')}" * (len(met) > 1)
        head = f"Error in {test.id.rpartition('::')[2]}{more}:"
        yield [(head, "error"), *((f"  {line}", None) for line in error.splitlines())]
    if not verbose and len(by_cause) > _MOST_ERRORS:
        yield [(f"The report has {count_of(len(by_cause) - _MOST_ERRORS, 'more error')}.", "error")]


def _accepted_bugs(overview: Overview) -> Iterator[str]:
    heading = None
    for bug in overview.bugs:
        if not bug.fails_the_run:
            if heading != (heading := HEADINGS[bug.noun]):
                yield f"{heading}:"
            owners = ", ".join(bug.owners)
            yield f"  {bug.name} on {owners}" if bug.lead.known else f"  {bug.title} on {owners}  [{bug.id}]"


def _remarks(overview: Overview, verbose: bool) -> Iterator[Line]:
    results = overview.results
    for name, driver in overview.fixed_issues:
        yield (
            f"FIXED: the known issue {name} no longer shows on {driver}. Narrow its versions or remove it.",
            None,
        )
    for test in overview.improved[: None if verbose else _MOST_TESTS]:
        yield results.lists.outdated(test.id, test.status) or "", "fail"
    if not verbose and len(overview.improved) > _MOST_TESTS:
        yield f"failures.csv lists all {len(overview.improved):,} such tests.", "fail"
    for warning in results.warnings:
        yield f"Warning: {warning}", "warn"


def _verdicts(overview: Overview, verbose: bool) -> Iterator[Line]:
    results = overview.results
    for subject in overview.subjects:
        build, counts = (
            f" ({subject.build})" * bool(subject.build),
            f" ({subject.counts})" * bool(subject.bugs),
        )
        yield f"{subject.name}{build}: {subject.verdict}{counts}", subject.tone
        yield from ((f"  {line}", None) for line in _amounts(subject, verbose))
    if overview.rules and any(each.is_layer and each.cases for each in overview.subjects):
        yield f"  {overview.rules}", None
    for each in results.unusable:
        state = "BROKEN" if each.broken else "Not tested"
        yield f"{each.name}: {state}: {each.reason}", "fail" if each.broken else None
    if bare := overview.without_layer:
        yield (
            f"NO VALIDATION LAYER loads with {', '.join(bare)}, so its validation tests checked nothing.",
            "error",
        )
    if not results.complete:
        yield f"INCOMPLETE: {len(results.tests):,} of {results.selection.planned:,} tests ran.", "error"
    if not any(test.cases for test in results.tests):
        yield "NOTHING WAS TESTED: no case ran on any driver.", "error"


def _amounts(subject: Subject, verbose: bool) -> Iterator[str]:
    yield from filter(None, [subject.ran, *subject.inconclusive, subject.idle])
    if verbose:
        reasons = Counter(reason for test in subject.tests for reason in test.unsupported)
        for reason, number in reasons.most_common():
            yield f"Unsupported in {count_of(number, 'test')}: {reason}"


def _ending(folder: Path, overview: Overview, brief: bool) -> Iterator[Line]:
    results, (status, verdict) = overview.results, overview.headline()
    yield f"{verdict}. Seed {results.seed}, {duration(results.seconds)}.", status
    steps = {"Report": str(folder / PAGE)} if (folder / PAGE).exists() else {}
    steps |= _next_steps(folder, overview, brief)
    for purpose, command in steps.items():
        yield f"{purpose + ':':<{max(map(len, steps)) + 1}} {command}", None


def _next_steps(folder: Path, overview: Overview, brief: bool) -> dict[str, str]:
    results, failures = overview.results, overview.failures
    if failures:
        first, every = ("the bug", "it") if len(failures) == 1 else ("the first bug", "them all")
        return {
            f"Next, replay {first}": _replay(folder, overview, failures[0]),
            "Or write it up": shell_join(["cts", "bug-report", folder, failures[0].id]),
            f"Or accept {every} as known": shell_join(["cts", "known", folder]),
        }
    if any(each.broken for each in results.unusable):
        return {"Next, see what the drivers report": "cts drivers"}
    if overview.without_layer:
        return {"Next, get a layer": "cts drivers install"}
    if brief:
        return {}
    named = [each for each in results.drivers if each.requested]
    again = ["cts", "run", *(word for each in named for word in ("--driver", each.driver_option))]
    if overview.errors:
        options = ["--profile", results.profile, "--seed", str(results.seed), overview.errors[0].id]
        return {"Next, run that test alone": shell_join([*again, *options])}
    if results.complete and not results.tests:
        return {"Next, list the tests": shell_join([*again, "--collect-only", "-q"])}
    if results.shard:
        return {"Next, join the shards": f"{shell_join(['cts', 'merge', folder])} OTHER... -o WHOLE"}
    unchecked = any(
        each.cases and each.tone == "unsupported" and not each.simulated for each in overview.subjects
    )
    if overview.run_errors or overview.improved or unchecked:
        return {}
    if results.profile == "nightly":
        return {"Next, see the trend": shell_join(["cts", "report", folder.parent])}
    longer = ["-n", "auto", "--profile", "nightly", "--time-budget", "600"]
    return {"Next, search for ten minutes": shell_join([*again, *longer])}

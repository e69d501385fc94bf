"""Writes the report of each shipped known issue, and their tables. Run it at the root of a checkout."""

import argparse
import re
import shutil
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from cts.case.files import load
from cts.case.program import Case
from cts.drivers.layers import find_layers
from cts.drivers.sources import installed_sources
from cts.errors import UserError
from cts.text import save_file
from cts.triage.bug_details import details_of
from cts.triage.bug_report import PROGRAM, REPORT, write_report
from cts.triage.markdown import prose, table
from cts.triage.reducer import FindingReducer
from cts.triage.replay import Replay, replay
from cts.triage.replay_drivers import ReplayDrivers, start, start_drivers
from cts.verdict.known import KnownIssue, version_numbers
from cts.verdict.known_files import known_issues

FOLDER, PAGE = Path("reports/upstream"), Path("docs/bugs.md")
# Older layers are no longer maintained, so there is nobody to report to.
_OLDEST_LAYER = (1, 4)
_TIMEOUT = 10.0
_OWNERS = {"MESA_LLVMPIPE": "lavapipe", "GOOGLE_SWIFTSHADER": "SwiftShader"}
_KINDS = {
    "mismatch": "wrong result",
    "crash": "crash",
    "timeout": "hang",
    "device_lost": "device loss",
    "missed_error": "missed error",
    "false_error": "false error",
}


def reportable() -> list[KnownIssue]:
    return [
        issue
        for issue in known_issues()
        if any(
            not (each.layer and each.max_version) or version_numbers(each.max_version) >= _OLDEST_LAYER
            for each in issue.affects
        )
    ]


def is_fixed(issue: KnownIssue) -> bool:
    """An open bug names the newest version that has it. A fixed one names the last."""
    return not any(each.confirmed for each in issue.affects)


def listings(issues: Sequence[KnownIssue]) -> dict[str, str]:
    """The tables of docs/bugs.md, by their headings."""

    def row(issue: KnownIssue) -> list[str]:
        subject = issue.affects[0]
        owner = "validation layer" if subject.layer else _OWNERS[subject.driver_id or ""]
        link = f"[{issue.id}](../{FOLDER.as_posix()}/{issue.id}/{REPORT})"
        seen = f"{owner} {subject.confirmed or subject.max_version}"
        return [link, seen, _KINDS[issue.kind], prose(issue.summary)]

    return {
        title: table(
            ["Report", "Last seen in", "Kind", "Bug"],
            [row(each) for each in issues if is_fixed(each) == fixed],
        )
        for title, fixed in (("Open bugs", False), ("Fixed bugs", True))
    }


def write_up(issue: KnownIssue, issues: Sequence[KnownIssue], folder: Path) -> str:
    """Returns what the C program did. Raises UserError, and writes nothing, unless it showed the bug."""
    case = load(Path(issue.case))
    for result in _results(issue, case, issues):
        if occurrence := next((each for each in result.occurrences if each.known == issue), None):
            break
    else:
        raise UserError("it shows on no installed driver or layer")
    with FindingReducer(result, case, occurrence, issues) as reducer:
        details = details_of(reducer, [], issues)
    exits = ", ".join(
        f"{each.exit_code} on {each.result.subject}" for each in details.comparisons if each.result.runs
    )
    # The null driver has some queue families only inside the suite, so a program finds no device with them.
    first = details.comparisons[0]
    unable = first.exit_code == 125 and first.result.target and first.result.target.source.null
    if first.exit_code != 1 and not unable:
        raise UserError(f"{PROGRAM} does not show it: {details.code_problem or exits}")
    write_report(details, folder, inline=False)
    return f"{PROGRAM} exits {exits}"


def _results(issue: KnownIssue, case: Case, issues: Sequence[KnownIssue]) -> Iterator[Replay]:
    """The newest version comes first, and a real driver before the null one."""
    if not any(each.layer for each in issue.affects):
        ran = [each for each in replay(case, start_drivers([], None, _TIMEOUT), issues) if each.target]
        yield from sorted(
            ran,
            key=lambda each: version_numbers(each.target.identity.driver_version if each.target else ""),
            reverse=True,
        )
        return
    for layer in find_layers()[:1]:
        for source in sorted(installed_sources(), key=lambda each: each.null):
            yield from replay(case, ReplayDrivers(start(source, 1, _TIMEOUT), layer), issues)


def main() -> int:
    parser = argparse.ArgumentParser("python -m cts.triage.upstream", description=__doc__)
    parser.add_argument("ids", nargs="*", metavar="ID", help="known issues (default: all)")
    wanted, issues, failed = set(parser.parse_args().ids), reportable(), False
    ids = {issue.id for issue in issues}
    if not PAGE.is_file():
        parser.error(f"there is no {PAGE} here")
    if wanted - ids:
        parser.error(f"no report is kept for {', '.join(sorted(wanted - ids))}")
    page = PAGE.read_text("utf-8")
    for title, listing in listings(issues).items():
        head, heading, rest = page.partition(f"## {title}\n")
        before, after = re.split(r"(?m)(?:^\|.*\n)+", rest, maxsplit=1)
        page = f"{head}{heading}{before}{listing}\n{after}"
    save_file(PAGE, page.encode())
    for report in FOLDER.glob(f"*/{REPORT}"):
        if report.parent.name not in ids:
            shutil.rmtree(report.parent)
    everything = known_issues()
    for issue in issues:
        if not wanted or issue.id in wanted:
            try:
                print(f"{issue.id}: {write_up(issue, everything, FOLDER / issue.id)}", flush=True)
            except UserError as error:
                print(f"{issue.id}: NOT WRITTEN: {error}", flush=True)
                failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())

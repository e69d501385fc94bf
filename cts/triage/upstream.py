"""Writes the report of each shipped known issue, and their table. Run it at the root of a checkout."""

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
from cts.triage.bug_details import details_of
from cts.triage.bug_report import PROGRAM, REPORT, write_report
from cts.triage.markdown import prose, table
from cts.triage.reducer import FindingReducer
from cts.triage.replay import Replay, replay
from cts.triage.replay_drivers import ReplayDrivers, start, start_drivers
from cts.triage.saving import save_file
from cts.verdict.known import KnownIssue
from cts.verdict.known_files import known_issues

FOLDER, PAGE = Path("reports/upstream"), Path("docs/bugs.md")
# Older layers are no longer maintained, so there is nobody to report to.
_OLDEST_LAYER = (1, 4)
_TIMEOUT = 10.0
_OWNERS = {"MESA_LLVMPIPE": "lavapipe", "GOOGLE_SWIFTSHADER": "SwiftShader"}


def reportable() -> list[KnownIssue]:
    return [
        issue
        for issue in known_issues()
        if any(
            not (each.layer and each.max_version) or _numbers(each.max_version) >= _OLDEST_LAYER
            for each in issue.affects
        )
    ]


def listing(issues: Sequence[KnownIssue]) -> str:
    def row(issue: KnownIssue) -> list[str]:
        owners = [
            (
                "validation layer"
                if each.layer
                else _OWNERS.get(each.driver_id or "", each.driver_id or "a driver")
            )
            + f" up to {each.max_version}" * (each.max_version not in (None, each.min_version))
            for each in issue.affects
        ]
        kind = "warning" if issue.severity == "warn" else issue.kind
        link = f"[{issue.id}](../{FOLDER.as_posix()}/{issue.id}/{REPORT})"
        return [link, ", ".join(dict.fromkeys(owners)), kind, prose(issue.summary)]

    return table(["Report", "In", "Kind", "Bug"], map(row, issues))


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
    if details.comparisons[0].exit_code != 1:
        raise UserError(f"{PROGRAM} does not show it: {details.code_problem or exits}")
    write_report(details, folder, inline=False)
    return f"{PROGRAM} exits {exits}"


def _results(issue: KnownIssue, case: Case, issues: Sequence[KnownIssue]) -> Iterator[Replay]:
    """The newest version comes first, and a real driver before the null one."""
    if not any(each.layer for each in issue.affects):
        ran = [each for each in replay(case, start_drivers([], None, _TIMEOUT), issues) if each.target]
        yield from sorted(
            ran,
            key=lambda each: _numbers(each.target.identity.driver_version if each.target else ""),
            reverse=True,
        )
        return
    for layer in find_layers()[:1]:
        for source in sorted(installed_sources(), key=lambda each: each.null):
            yield from replay(case, ReplayDrivers(start(source, 1, _TIMEOUT), layer), issues)


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)))


def main() -> int:
    parser = argparse.ArgumentParser("python -m cts.triage.upstream", description=__doc__)
    parser.add_argument("ids", nargs="*", metavar="ID", help="known issues (default: all)")
    wanted, issues, failed = set(parser.parse_args().ids), reportable(), False
    ids = {issue.id for issue in issues}
    if not PAGE.is_file():
        parser.error(f"there is no {PAGE} here")
    if wanted - ids:
        parser.error(f"no report is kept for {', '.join(sorted(wanted - ids))}")
    page = re.sub(r"(?m)(^\|.*\n)+", lambda _: listing(issues) + "\n", PAGE.read_text("utf-8"), count=1)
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

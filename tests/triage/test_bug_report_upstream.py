"""reports/upstream/ and docs/bugs.md say what the known-issue files say. No driver's version plays a part."""

import re
import subprocess
from pathlib import Path

import pytest

from cts.case.files import load
from cts.drivers import install
from cts.triage import upstream
from cts.triage.markdown import prose

ROOT = Path(__file__).parents[2]
ISSUES = upstream.reportable()
HINT = "run: python -m cts.triage.upstream"


def test_each_issue_has_a_folder_and_a_row():
    assert {path.name for path in (ROOT / upstream.FOLDER).iterdir()} == {each.id for each in ISSUES}, HINT
    page = (ROOT / upstream.PAGE).read_text("utf-8")
    assert all(f"\n\n{each}\n\n" in page for each in upstream.listings(ISSUES).values()), HINT


def test_the_page_counts_what_it_lists():
    page = (ROOT / upstream.PAGE).read_text("utf-8")
    fixed, notes = sum(map(upstream.is_fixed, ISSUES)), page.partition("## Notes")[2].count("\n### ")
    counts = (
        f"{len(ISSUES) - fixed} open bugs, {fixed} bugs that are already fixed upstream, and {notes} notes"
    )
    assert counts in " ".join(page.split())


@pytest.mark.parametrize("issue", ISSUES, ids=lambda issue: issue.id)
def test_a_report_is_in_step_with_its_issue(issue):
    folder = ROOT / upstream.FOLDER / issue.id
    text = (folder / "report.md").read_text("utf-8")
    assert text.startswith(f"# {prose(issue.summary)}\n\n{prose(issue.reason)}\n"), f"{HINT} {issue.id}"
    assert issue.rule and prose(issue.rule) in text and issue.link in text, f"{HINT} {issue.id}"
    assert load(folder / "case.json") == load(Path(issue.case)), f"{HINT} {issue.id}"
    assert all((folder / name).is_file() for name in re.findall(r"\]\((\w+\.\w+)\)", text))
    command = ["cc", "-fsyntax-only", "-Wall", "-Werror", folder / "repro.c", *install.compiler_flags(None)]
    subprocess.run(command, check=True)


def test_a_report_can_be_made_again(tmp_path):
    issue = next(each for each in ISSUES if each.id == "swiftshader-half-overflow-nan")
    assert upstream.write_up(issue, ISSUES, tmp_path).startswith("repro.c exits 1 on ")
    assert (tmp_path / "report.md").read_text("utf-8").startswith(f"# {prose(issue.summary)}")

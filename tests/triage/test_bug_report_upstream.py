"""reports/upstream/ and docs/bugs.md say what the known-issue files say. No driver's version plays a part."""

import re
import subprocess
from pathlib import Path

import pytest

from cts.case.files import load
from cts.drivers import install
from cts.drivers.sources import resolve
from cts.triage import upstream
from cts.triage.markdown import prose

ROOT = Path(__file__).parents[2]
ISSUES = upstream.reportable()
HINT = "run: python -m cts.triage.upstream"


def test_each_issue_has_a_folder_and_a_row():
    assert {path.name for path in (ROOT / upstream.FOLDER).iterdir()} == {each.id for each in ISSUES}, HINT
    page = (ROOT / upstream.PAGE).read_text("utf-8")
    assert all(f"\n\n{each}\n\n" in page for each in upstream.listings(ISSUES).values()), HINT


def test_the_page_and_the_readme_count_what_is_listed():
    page = (ROOT / upstream.PAGE).read_text("utf-8")
    fixed, notes = sum(map(upstream.is_fixed, ISSUES)), page.partition("## Notes")[2].count("\n### ")
    for text in page, (ROOT / "README.md").read_text("utf-8"):
        counts = (
            re.findall(rf"(\d+)\s+{words}", text)
            for words in (r"open\s+bugs", r"(?:bugs\s+that\s+are\s+)?already\s+fixed", "notes")
        )
        assert [set(each) for each in counts] == [{str(len(ISSUES) - fixed)}, {str(fixed)}, {str(notes)}]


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
    resolve("swiftshader")  # Off Debian, this skips if it is missing.
    issue = next(each for each in ISSUES if each.id == "swiftshader-half-overflow-nan")
    assert upstream.write_up(issue, ISSUES, tmp_path).startswith("repro.c exits 1 on ")
    assert (tmp_path / "report.md").read_text("utf-8").startswith(f"# {prose(issue.summary)}")

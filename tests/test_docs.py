"""The manual names things that exist."""

import re
from pathlib import Path

import pytest

from cts.reference.numeric import MISTAKES
from cts.verdict.known import SPECIFICS
from cts.verdict.problem import SYMPTOMS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(
        r"\]\((?!https?:)([^)]+)\)", re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    ):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), link


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []


def test_the_tests_named_for_the_specifications_statements_exist():
    named = set(re.findall(r"`(test_\w+)`", (ROOT / "docs/what-is-tested.md").read_text()))
    suite = "".join(path.read_text() for path in (ROOT / "cts/suite").glob("test_*.py"))
    assert named and named <= set(re.findall(r"def (test_\w+)", suite))


def test_every_word_of_a_known_issue_file_is_explained():
    page = (ROOT / "docs/known-issues.md").read_text()
    assert [
        name for name in (SYMPTOMS.keys() - MISTAKES.keys()) | SPECIFICS.keys() if f"`{name}`" not in page
    ] == []


def test_the_files_that_the_architecture_names_exist():
    page = (ROOT / "docs/architecture.md").read_text().replace("FAMILY", "buffers")
    named = re.findall(r"`(\w+/[\w/.]+)`", page)
    assert (
        named
        and [name for name in named if not any((top / name).exists() for top in (ROOT, ROOT / "cts"))] == []
    )

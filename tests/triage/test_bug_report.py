"""The report, and the commands that start from a run's folder."""

import json
import shutil
import subprocess
import sys

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from PIL import Image

from cts.case import files
from cts.reporting.storage import load_results
from cts.triage import markdown
from tests.triage.support import cts, faulty

HOSTILE = "<b>x</b> `a|b` [l](//e) @who /home/me/build/lib.so"
PARSER = MarkdownIt("commonmark").enable(["table", "strikethrough"])
TEST = "cts/suite/test_image_clears.py::test_edge_values"


def cts_run(folder, driver, *options):
    command = [sys.executable, "-m", "cts", "run", "--driver", driver, "--report-dir", folder, *options]
    return subprocess.run(command, capture_output=True, check=False).returncode


@pytest.fixture(scope="module")
def red(tmp_path_factory):
    """A run's folder, its one finding, and its driver."""
    folder = tmp_path_factory.mktemp("red")
    driver = faulty(folder, "snorm_not_clamped_below", f"name={HOSTILE}")
    assert cts_run(folder / "run", driver, TEST, "-k", "SNORM") == 1
    (finding,) = load_results(folder / "run").findings
    return folder / "run", finding, driver


@pytest.fixture(autouse=True)
def one_other_driver(monkeypatch):
    monkeypatch.setenv("VK_LOADER_DRIVERS_SELECT", "swiftshader")


def test_the_report_of_a_finding(red, tmp_path):
    run, finding, _ = red
    assert cts("bug-report", run, finding.id[:5], "-o", tmp_path) == 0
    folder = tmp_path / finding.id
    text, program = (folder / "report.md").read_text(), (folder / "repro.c").read_text()
    for part in (
        finding.link,
        "needs format",
        "permitted",
        "reliable",
        "cc repro.c -lvulkan",
        *finding.formats,
    ):
        assert part in text
    rows = [line.split(" | ") for line in text.splitlines() if line.startswith("| `")]
    assert [(row[0], row[2][:5], row[3]) for row in rows] == [
        ("| `faulty`", "fails", "1 |"),
        ("| `swiftshader`", "confo", "0 |"),
    ]
    assert program.strip() in text
    assert files.load(folder / "case.json").images[0].format in finding.formats
    expected, actual, _ = (
        Image.open(folder / f"{name}.png").tobytes() for name in ("expected", "actual", "difference")
    )
    assert expected != actual

    html = PARSER.render(text)
    assert "&lt;b&gt;x&lt;/b&gt;" in html and "<b>" not in html and 'href="//e"' not in html
    assert "/home/me" not in text and str(run.parent) not in text


def test_a_finding_from_another_machine_is_written_up_without_loading_its_manifest(red, tmp_path):
    run, finding, _ = red
    shutil.copytree(run, tmp_path / "run")
    results = json.loads((run / "results.json").read_text())
    results["drivers"][0]["driver_option"] = str(
        faulty(tmp_path, "snorm_not_clamped_below", f"name={HOSTILE}", f"fired={tmp_path / 'fired'}")
    )
    (tmp_path / "run/results.json").write_text(json.dumps(results))
    assert cts("bug-report", tmp_path / "run", "-o", tmp_path) == 0
    assert not (tmp_path / "fired").exists()
    assert "did not show again" in (tmp_path / finding.id / "report.md").read_text()
    assert {"repro.c", "actual.png"} <= {path.name for path in (tmp_path / finding.id).iterdir()}


def test_an_unknown_id_lists_those_of_the_run(red, tmp_path, capsys):
    assert cts("bug-report", red[0], "zzz", "-o", tmp_path / "out") == 2
    assert red[1].id in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_known_entry_turns_the_run_green(red, tmp_path):
    run, _, driver = red
    assert cts("known", run, "-o", tmp_path / "mine.toml") == 0
    assert (
        cts_run(tmp_path / "run", driver, TEST, "-k", "SNORM", "--known-issues", tmp_path / "mine.toml") == 0
    )
    assert all(each.known for each in load_results(tmp_path / "run").findings)


def test_a_pinned_finding_comes_back(red, tmp_path):
    run, finding, driver = red
    assert cts("pin", run, "-o", tmp_path / "pinned") == 0
    test = "cts/suite/test_pinned.py::test_regressions_stay_fixed"
    assert cts_run(tmp_path / "run", driver, test, "--pinned", tmp_path / "pinned") == 1
    assert [each.id for each in load_results(tmp_path / "run").findings] == [finding.id]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.text("`|\\*_[]()<>&#@!~-+=.:1a \n\x1b"))
@example(HOSTILE)
@example("1. item")
def test_any_text_stays_text(text):
    shown = " ".join(markdown.private(text).split())
    for make in markdown.prose, markdown.code:
        tokens = PARSER.parse(make(text))
        assert [each.type for each in tokens] == ["paragraph_open", "inline", "paragraph_close"] * bool(shown)
        spans = tokens[1].children if tokens else []
        assert {each.type for each in spans} <= {"text", "code_inline"}
        assert "".join(each.content for each in spans) == shown
        cells = [
            each
            for each in PARSER.parse(markdown.table("ab", [[make(text), "end"]]))
            if each.type == "inline"
        ]
        assert cells[-1].content == "end" and {each.type for each in cells[2].children} <= {
            "text",
            "code_inline",
        }
    assert [each.type for each in PARSER.parse(markdown.block([text]))] == ["fence"]

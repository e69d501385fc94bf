"""junit.xml, summary.md and deqp-runner's files, read back by real parsers."""

import csv
import re
from pathlib import Path
from typing import get_args
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt
from msgspec.structs import replace

import faults
from cts.drivers.sources import resolve
from cts.reporting.lists import Lists, load_lists
from cts.reporting.results import Selection, Status, UnusableDriver
from cts.reporting.storage import load_results
from cts.reporting.views.markdown import job_summary
from cts.reporting.views.overview import overview_of
from tests.views import runs
from tests.views.runs import cts, driver, failing, finding, record, run, write


def junit(folder):
    return ElementTree.parse(folder / "junit.xml").getroot()


def outcomes(folder):
    return {case.get("name"): [child.tag for child in case] for case in junit(folder).iter("testcase")}


def rows(folder, name="results.csv"):
    return list(csv.reader((folder / name).read_text().splitlines()))


def summary_tokens(folder):
    parser = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    return parser.parse((folder / "summary.md").read_text())


def test_a_real_run_has_every_test_in_each_format(real_run):
    tests = load_results(real_run).tests
    assert len(rows(real_run)) == len(outcomes(real_run)) == int(junit(real_run).get("tests")) == len(tests)
    assert rows(real_run) == sorted(rows(real_run))
    assert rows(real_run, "failures.csv") == [
        [f"cts.image_clears.edge_values.clear_color_image-R8_UINT-{name}", "Fail"]
        for name in ("first", "second")
    ]
    assert junit(real_run).get("failures") == "2"
    assert "cts replay cases/" in next(junit(real_run).iter("failure")).text


def test_each_status_has_its_name(tmp_path):
    findings = {"warn": finding("warn", severity="warn"), "known": finding("known", known="old-bug")}
    tests = [record(status, status, findings=[status] * (status in findings)) for status in get_args(Status)]
    write(tmp_path, run(tests, findings.values()))
    statuses = {name.removeprefix("cts.buffers."): status for name, status, _ in rows(tmp_path)}
    assert {name: (statuses[name], tags) for name, tags in outcomes(tmp_path).items()} == {
        "sizes.pass-gpu": ("Pass", []),
        "sizes.warn-gpu": ("Warn", ["system-out"]),
        "sizes.known-gpu": ("ExpectedFail", ["skipped"]),
        "sizes.unsupported-gpu": ("Skip", ["skipped"]),
        "sizes.fail-gpu": ("Fail", ["failure"]),
        "sizes.crash-gpu": ("Crash", ["failure"]),
        "sizes.timeout-gpu": ("Timeout", ["failure"]),
        "sizes.error-gpu": ("Fail", ["error"]),
    }
    counts = {name: junit(tmp_path)[0].get(name) for name in ("tests", "failures", "errors", "skipped")}
    assert counts == {"tests": "8", "failures": "3", "errors": "1", "skipped": "2"}
    assert "Known failure to conform: old-bug" in (tmp_path / "junit.xml").read_text()


def test_failures_csv_serves_as_the_next_baseline(tmp_path):
    lists = load_lists([], [], [write(tmp_path / "first", failing()) / "failures.csv"])
    same = write(tmp_path / "same", failing(lists=lists))
    assert rows(same, "failures.csv") == []
    assert list(outcomes(same).values()) == [["skipped"]]
    assert "excuse 1 failing test" in (same / "summary.md").read_text()

    better = write(tmp_path / "better", run(lists=lists))
    assert rows(better, "failures.csv")[0][1] == "UnexpectedImprovement(Pass)"
    assert list(outcomes(better).values()) == [["failure"]]


def test_an_expected_failure_that_now_skips_is_red_everywhere(tmp_path):
    lists = load_lists([], [], [write(tmp_path / "first", failing()) / "failures.csv"])
    tests = [record("copy_buffer"), record("fill_buffer", "unsupported")]
    skipped = write(tmp_path / "skipped", run(tests, lists=lists))
    assert rows(skipped, "failures.csv")[0][1] == "UnexpectedImprovement(Skip)"
    assert list(outcomes(skipped).values()) == [[], ["failure"]]
    assert "1 test did better than the baseline list expects" in (skipped / "summary.md").read_text()


def test_a_flake_is_green_but_no_pass(tmp_path):
    write(tmp_path, failing(lists=Lists(flakes=["fill_buffer"])))
    assert rows(tmp_path)[0][1] == "KnownFlake"
    assert list(outcomes(tmp_path).values()) == [["skipped"]]


@pytest.mark.parametrize(
    ("results", "row", "words"),
    [
        (
            run(complete=False, selection=Selection(planned=7)),
            "cts.run.complete,Missing",
            "Only 1 of 7 tests",
        ),
        (run([record("fill_buffer", "unsupported")]), "cts.run.tested,Missing", "Nothing was tested"),
        (
            run(unusable=[UnusableDriver(name="bad", reason="it crashed", broken=True)]),
            "cts.run.starts.bad,Crash",
            "bad does not start",
        ),
    ],
)
def test_a_run_that_went_wrong_is_green_in_no_view(tmp_path, results, row, words):
    write(tmp_path, results)
    assert (tmp_path / "failures.csv").read_text() == f"{row}\n"
    assert junit(tmp_path).get("errors") == "1"
    for name in "junit.xml", "summary.md", "report.html":
        assert words in (tmp_path / name).read_text()
    assert "✓" not in (tmp_path / "summary.md").read_text().splitlines()[0]


@pytest.mark.parametrize("name", runs.AWKWARD_NAMES)
def test_a_name_stays_text(tmp_path, name):
    write(tmp_path, runs.named(name))
    assert junit(tmp_path)[0].get("name") == name
    assert [len(row) for row in rows(tmp_path)] == [3, 3, 3]
    assert all(re.fullmatch(r"cts\.[\w.+-]+", row[0]) for row in rows(tmp_path))

    tokens = summary_tokens(tmp_path)
    inline = [child for token in tokens for child in token.children or ()]
    assert {child.type for child in inline} <= {
        "text",
        "strong_open",
        "strong_close",
        "code_inline",
        "hardbreak",
    }
    cells = [tokens[index + 1] for index, token in enumerate(tokens) if token.type == "td_open"]
    assert ["".join(child.content for child in cell.children) for cell in cells[:2]] == [name, f"{name} 1.0"]
    assert sum(child.type == "code_inline" for child in inline) == 1


def test_control_characters_are_spelled_out(tmp_path):
    write(tmp_path, runs.named(runs.CONTROLS))
    assert junit(tmp_path)[0].get("name").startswith("nul\\x00 escape\\x1b[31m")
    assert len(rows(tmp_path)) == 3
    assert sum(token.type == "tr_open" for token in summary_tokens(tmp_path)) == 2
    for name in "report.html", "junit.xml", "summary.md", "results.csv":
        assert not re.search("[\x00\x1b\r\u202e\uffff]", (tmp_path / name).read_bytes().decode())


def test_the_name_that_a_real_device_reports_stays_text(tmp_path):
    name = '=1+1,<script>"|'
    manifest = faults.driver(tmp_path / "driver", Path(resolve("swiftshader").manifest), f"name={name}")
    folder = tmp_path / "run"
    test = "cts/suite/test_buffers.py::test_far_offsets"
    result = cts("run", f"--driver={manifest}", f"--report-dir={folder}", test, "-k", "fill_buffer")
    assert result.returncode == 0, result.stdout + result.stderr
    assert junit(folder).find(".//property[@name='device']").get("value") == name
    assert "=1+1,&lt;script&gt;&#34;|" in (folder / "report.html").read_text()


def test_the_summary_of_a_huge_run_fits_a_github_job(tmp_path):
    long = "|" * 3000
    findings = [finding(f"{number}{long}", long, summary=long) for number in range(400)]
    findings += [replace(each, id=f"k{each.id}", known=long) for each in findings[:50]]
    results = run([record("fill_buffer", "error", long, errors=[long])], findings, [driver(long)])
    summary = job_summary(overview_of(tmp_path, results))
    assert len(summary.encode()) < 1 << 20
    assert "and 375 more" in summary

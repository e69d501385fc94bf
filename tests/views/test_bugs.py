"""One bug is one entry in every view, and the views agree on their numbers."""

import re
from xml.etree import ElementTree

import pytest
from msgspec.structs import replace
from playwright.sync_api import expect

from cts.cli import main
from cts.reporting.lists import Lists, dotted
from cts.reporting.results import FormatRecord, KnownIssueRecord, VuidRecord
from cts.reporting.views.matrices import command_rows, format_rows
from cts.reporting.views.overview import overview_of
from cts.reporting.views.subjects import subjects_of
from cts.reporting.views.text import summary_text
from cts.spec.vuids import CORE, SIBLINGS
from tests.views.runs import LAYER, driver, failing, finding, record, run, write

NAMES = "gpu", "other"


def grouped(unexpected):
    """A known bug and a warning, each as four findings on two drivers, and a bug of two findings."""
    findings = []
    for on in NAMES:
        for command in "vkCmdClearColorImage", "vkCmdClearAttachments":
            findings += [
                finding(f"k-{on}-{command}", on, command, known="old-bug"),
                finding(f"w-{on}-{command}", on, command, severity="warn", diagnosis="saturated"),
            ]
    if unexpected:
        findings += [finding("aaaa", bug="aaaa"), finding("bbbb", command="vkCmdUpdateBuffer", bug="aaaa")]
    statuses = {"k": "known", "w": "warn", "a": "fail", "b": "fail"}
    tests = [record(each.id, statuses[each.id[0]], each.driver, findings=[each.id]) for each in findings]
    return run(
        [*tests, record("fill_buffer", "unsupported"), record("rule", marker="validation")],
        [replace(each, tests=[test.id]) for each, test in zip(findings, tests, strict=True)],
        [driver(name, layer=LAYER) for name in NAMES],
        known_issues=[KnownIssueRecord(id="old-bug", summary="It rounds up", reason="Reported")],
        vuids=[
            VuidRecord(vuid=vuid, driver="gpu", status=status)
            for vuid, status in ((CORE[0], "missed"), (SIBLINGS[0], "missed"), (CORE[1], "reported"))
        ],
    )


def texts(folder, results):
    """The terminal's, the job summary's and the page's."""
    write(folder, results)
    terminal = summary_text(folder, overview_of(folder, results))
    return terminal, *((folder / name).read_text() for name in ("summary.md", "report.html"))


@pytest.mark.parametrize("unexpected", [False, True])
def test_the_views_agree_on_every_number(visit, tmp_path, unexpected):
    terminal, markdown, _ = texts(tmp_path, grouped(unexpected))
    page = visit(tmp_path)
    headline = "1 unexpected bug on gpu" if unexpected else "Nothing unexpected (1 known bug, 1 warning)"
    counts = "1 unexpected bug, " * unexpected + "1 known bug, 1 warning"
    ran = "60 cases in 6 tests: 2 failed, " if unexpected else "40 cases in 4 tests: "
    for text in terminal, markdown, page.locator("main").inner_text():
        for part in headline, counts, f"{ran}2 met a known bug, 2 warned.":
            assert part in text
        assert re.search(r"1 reported,?\s+2 missed,?\s+0 not reached", text)
    expect(page.locator(".finding")).to_have_count(2 + unexpected)
    expect(page.get_by_text("The missed rules (2)")).to_be_visible()
    assert terminal.count("old-bug") == markdown.count("old-bug") == 1
    assert terminal.count("vkCmdFillBuffer wrote") == markdown.count("vkCmdFillBuffer wrote") == unexpected

    # The first screen has no red unless the run has.
    colours = page.locator("#verdict *, #findings summary *").evaluate_all(
        "nodes => nodes.map(node => getComputedStyle(node).color.match(/\\d+/g).map(Number))"
    )
    assert any(red > 1.5 * green for red, green, _ in colours) == unexpected


def test_a_link_to_any_finding_opens_its_bug(visit, tmp_path):
    page = visit(write(tmp_path, grouped(True)), "#finding-w-other-vkCmdClearColorImage")
    expect(page.locator(".finding[open]")).to_contain_text("(as did 1 other command)")
    expect(page.locator("#finding-w-other-vkCmdClearColorImage")).to_be_visible()


def test_junit_and_diff_name_a_bug_once(tmp_path, capsys):
    old, new = write(tmp_path / "old", grouped(False)), tmp_path / "new"
    write(new, replace(grouped(True), drivers=[driver(name, "2.0", layer=LAYER) for name in NAMES]))
    failures = list(ElementTree.parse(new / "junit.xml").iter("failure"))
    assert [each.get("message") for each in failures] == ["vkCmdFillBuffer wrote wrong bytes [aaaa]"] * 2
    assert main(["diff", str(old), str(new), "--no-replay"]) == 1
    assert re.findall(r"^(New|Still failing): (\d+)", capsys.readouterr().out, re.M) == [
        ("New", "1"),
        ("Still failing", "2"),
    ]


def test_a_run_that_its_lists_excuse_is_green(tmp_path):
    results = failing()
    (test,) = results.tests
    lists = Lists(expected={dotted(test.id): "Fail"})
    results = replace(results, lists=lists, findings=[finding("aaaa", tests=[test.id])])
    assert overview_of(tmp_path, results).headline() == ("pass", "Nothing unexpected (1 listed bug)")


def test_formats_come_worst_first():
    statuses = {
        "R8_SINT": ("pass", "warn"),
        "R8_SNORM": ("known", "pass"),
        "R8_UINT": ("known", "known"),
        "R8_UNORM": ("pass", "fail"),
    }
    formats = [
        FormatRecord(format=name, driver=on, status=status, cases=1)
        for name, pair in statuses.items()
        for on, status in zip(NAMES, pair, strict=True)
    ]
    results = run(drivers=[driver(name) for name in NAMES], formats=formats)
    assert [row.name for row in format_rows(results, subjects_of(results))] == list(statuses)[::-1]


@pytest.mark.parametrize(
    ("simulated", "verdict"),
    [(True, "No verdict; a simulated GPU executes nothing"), (False, "No verdict; too few results")],
)
def test_cases_that_were_not_compared_are_no_pass(tmp_path, simulated, verdict):
    reasons = {"no comparison": 0, "no memory": 30}
    test = record("clear_color_image-R8_UINT", "unsupported", cases=9, unsupported=reasons)
    setup = {"layers": ["VK_LAYER_overlay 1.2"], "environment": {"RADV_DEBUG": "nodcc"}}
    results = run([test], drivers=[driver(simulated=simulated, **setup)])
    terminal, markdown, html = texts(tmp_path, results)
    for text in terminal, markdown, html:
        assert verdict in text
        assert f"Inconclusive in 1 test: no comparison{'; no memory' * (not simulated)}." in text
        assert not re.search("passed|No bug found", text)
    assert overview_of(tmp_path, results).headline()[0] == "unsupported"
    subjects = subjects_of(results)
    rows = *command_rows(subjects), *format_rows(results, subjects)
    assert [row.cells[0].label for row in rows] == ["Inconclusive"] * 2
    assert "VK_LAYER_overlay 1.2" in html
    assert "RADV_DEBUG=nodcc" in html


def test_a_device_loss_that_no_command_caused(tmp_path):
    loss = finding("aaaa", command="", kind="device_lost", summary="The device was lost")
    results = run([record("fill_buffer", "crash", findings=["aaaa"])], [loss])
    assert all("The device was lost" in text for text in texts(tmp_path, results))
    assert [row.name for row in command_rows(subjects_of(results))] == [
        "vkCmdFillBuffer",
        "No single command",
    ]

"""What the views conclude from a run."""

import shutil
from pathlib import Path

import pytest
from msgspec.structs import replace

from cts.reporting.results import FormatRecord, KnownIssueRecord, Selection, Shard, VuidRecord
from cts.reporting.storage import load_results
from cts.reporting.views import cards
from cts.reporting.views.matrices import COMMANDS, command_of, command_rows, format_rows
from cts.reporting.views.overview import overview_of
from cts.reporting.views.subjects import subjects_of
from cts.verdict.outcome import Note
from tests.views.runs import LAYER, driver, failing, finding, record, run, write


def page(folder, results):
    return (write(folder, results) / "report.html").read_text()


def statuses(rows):
    return {row.name: [cell.status for cell in row.cells] for row in rows}


def test_a_known_issue_is_still_a_failure_to_conform(tmp_path):
    results = run(
        [record("fill_buffer", "known", findings=["aaaa"])],
        [finding("aaaa", known="old-bug")],
        known_issues=[KnownIssueRecord(id="old-bug", summary="It rounds up", reason="Reported upstream")],
    )
    assert overview_of(tmp_path, results).headline() == ("pass", "Nothing unexpected (1 known bug)")
    assert subjects_of(results)[0].verdict == "Only expected failures to conform"
    assert "Reported upstream" in page(tmp_path, results)


def test_an_error_of_the_suite_does_not_hide_a_known_failure():
    tests = [record("fill_buffer", "error", errors=["no memory"])]
    assert subjects_of(run(tests))[0].verdict.startswith("No verdict")
    assert subjects_of(run(tests, [finding("aaaa", known="old")]))[0].verdict.startswith("Does not conform")


def test_a_driver_that_ran_no_case_is_not_tested():
    results = run([record("fill_buffer", "unsupported"), record("fill_buffer", marker="validation")])
    assert [each.verdict for each in subjects_of(results)] == ["Not tested", "No bug found"]


def test_a_part_of_the_suite_says_so(tmp_path):
    selection = Selection(paths=["cts/suite/test_buffers.py"], keyword="fill or copy")
    write(tmp_path, run(selection=selection, shard=Shard(index=1, count=2)))
    assert "only test_buffers.py, -k 'fill or copy', shard 1 of 2" in (tmp_path / "summary.md").read_text()
    assert "shard 1 of 2" in (tmp_path / "report.html").read_text()


def test_a_failed_test_without_a_finding_is_not_lost(tmp_path):
    assert overview_of(tmp_path, run([record("fill_buffer", "fail")])).headline() == ("fail", "1 test failed")


def test_a_finding_of_the_layer_is_shown_once_and_blames_no_driver(tmp_path):
    names, vuid = ["gpu", "null"], "VUID-vkCmdFillBuffer-size-00026"
    tests = [
        record("fill_buffer-rule", "fail", name, marker="validation", findings=["aaaa"]) for name in names
    ]
    results = run(
        [record("fill_buffer"), *tests],
        [finding("aaaa", kind="missed_error", layer="the layer", drivers=names, vuid=vuid)],
        [driver(layer=LAYER), driver("null", layer=LAYER, null=True)],
        vuids=[VuidRecord(vuid=vuid, driver="gpu", status="missed")],
    )
    subjects = subjects_of(results)
    assert [(each.name, each.status) for each in subjects] == [("gpu", "pass"), ("validation layer", "fail")]
    assert statuses(command_rows(subjects)) == {"vkCmdFillBuffer": ["pass", "fail"]}
    html = page(tmp_path, results)
    assert html.count('<details class="finding') == 1
    assert '<a href="#finding-aaaa">Bug aaaa</a>' in html


def test_a_finding_counts_against_its_own_command():
    test = record("sequence", "fail", findings=["aaaa"])
    results = run([record("fill_buffer"), record("copy_buffer2"), test], [finding("aaaa", tests=[test.id])])
    assert statuses(command_rows(subjects_of(results))) == {
        "vkCmdFillBuffer": ["fail"],
        "vkCmdCopyBuffer2": ["pass"],
        "Sequences": ["fail"],
    }


@pytest.mark.parametrize("word", COMMANDS)
def test_a_test_belongs_to_the_command_in_its_id(word):
    assert command_of(f"cts/suite/test_sequences.py::test_sizes[{word}-gpu]") == COMMANDS[word]


def test_an_unsupported_format_differs_from_one_that_was_not_run():
    results = run(
        [
            record("clear_color_image-R8_UINT", "unsupported"),
            record("clear_color_image-R8_UNORM", on="other"),
        ],
        drivers=[driver(), driver("other")],
        formats=[FormatRecord(format="R8_UNORM", driver="other", status="pass", cases=3)],
    )
    assert statuses(format_rows(results, subjects_of(results))) == {
        "R8_UNORM": [None, "pass"],
        "R8_UINT": ["unsupported", None],
    }


def test_notes_and_holes_are_listed(tmp_path):
    note = Note("vkCmdClearColorImage", "R8_UNORM", "normalized", "0.5", {"gpu": "0x7f", "other": "0x80"})
    coverage = {"vkCmdFillBuffer": {"level=secondary": 1, "whole_size=True": 1}}
    html = page(tmp_path, run(drivers=[driver(), driver("other")], notes=[note], coverage=coverage))
    assert "<td><code>0x7f</code></td><td><code>0x80</code></td>" in html
    assert "level=secondary &amp; whole_size=True" in html


def test_a_new_seed_alone_makes_nothing_new_or_fixed(tmp_path):
    old = write(tmp_path / "old", failing("aaaa"))
    new = write(tmp_path / "new", failing("bbbb", day=2, baseline=str(old)))
    summary = (new / "summary.md").read_text()
    assert "1 unexpected bug on gpu: 1 not seen in the baseline" in summary
    assert "0 new, 0 fixed" in summary


def test_lost_coverage_is_no_success(tmp_path):
    old = write(tmp_path / "old", run([record("fill_buffer"), record("copy_buffer")]))
    new = run([record("fill_buffer"), record("copy_buffer", "unsupported")], day=2, baseline=str(old))
    assert overview_of(tmp_path, new).headline() == (
        "error",
        "1 test of the baseline can no longer be checked",
    )


@pytest.mark.parametrize("baseline", ["gone", "."])
def test_a_baseline_that_has_moved_costs_only_the_comparison(tmp_path, baseline):
    html = page(tmp_path, failing(baseline=str(tmp_path / baseline)))
    assert "The baseline is no longer where it was" in html
    assert str(tmp_path) not in html


def test_files_that_are_lost_or_outside_the_run_are_left_out(real_run, tmp_path):
    results = load_results(real_run)
    first = results.findings[0]
    outside = {name: str(real_run / path) for name, path in first.pictures.items()}
    html = page(tmp_path, replace(results, findings=[replace(first, pictures=outside)]))
    assert "data:image/png" not in html
    assert "Some pictures could not be put into this page" in html
    assert "is missing or cannot be used" in html


def test_pictures_stop_at_the_size_limit(real_run, tmp_path, monkeypatch):
    folder = Path(shutil.copytree(real_run, tmp_path / "copy"))
    files = [*folder.glob("cases/*"), *folder.glob("pictures/*")]
    monkeypatch.setattr(cards, "MOST_BYTES", sum(path.stat().st_size for path in files) // 2)
    assert 0 < page(folder, load_results(folder)).count("data:image/png") < 6

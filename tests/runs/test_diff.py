"""Comparing runs."""

import shutil

import pytest
from msgspec.structs import replace

from cts.cli import main
from cts.reporting.diff import compare
from cts.reporting.storage import load_results, save_results
from tests.runs.records import entry, finding, run
from tests.runs.support import faulty, run_sample

BAD, GOOD = entry("a", finding()), entry("a")


def groups(diff):
    return [name for name in ("new", "fixed", "still_failing", "not_seen") for _ in getattr(diff, name)]


@pytest.mark.parametrize(
    ("old", "new", "replayed", "expected"),
    [
        (run(BAD), run(BAD, seed=1), None, "still_failing"),
        (run(BAD), run(GOOD, seed=1), None, "not_seen"),
        (run(BAD), run(GOOD, seed=1), True, "still_failing"),
        (run(BAD), run(GOOD, seed=1), False, "fixed"),
        (run(GOOD), run(BAD, seed=1), None, "not_seen"),
        (run(GOOD), run(BAD, seed=1), True, "still_failing"),
        (run(GOOD), run(BAD, seed=1), False, "new"),
        (run(GOOD), run(BAD, seed=1, version="2.0"), None, "new"),
        (run(GOOD), run(BAD), None, "new"),
        (run(GOOD, time_budget=9.0), run(BAD, time_budget=9.0), None, "not_seen"),
        (run(BAD), run(entry("a", finding(cause="issue", known="issue"))), None, "still_failing"),
        (run(BAD), run(entry("b", finding("b"))), None, "still_failing"),
    ],
)
def test_a_finding_is_new_or_fixed_only_on_evidence(old, new, replayed, expected):
    diff = compare(old, new, lambda *_: replayed)
    assert groups(diff) == [expected]
    assert diff.regressed == (expected == "new")


@pytest.mark.parametrize("changes", [{"severity": "warn"}, {"known": "issue"}])
def test_what_fails_no_run_is_no_regression(changes):
    diff = compare(run(GOOD), run(entry("a", finding(**changes))))
    assert groups(diff) == ["new"]
    assert not diff.regressed


def test_lost_coverage_is_a_regression():
    old = run(*(entry(key=key) for key in ("gone", "lacking", "broken", "kept")))
    now = entry(key="lacking", cases=0), entry(key="broken", errors=["oops"]), entry(key="kept")
    diff = compare(old, run(*now, version="2.0"))
    assert {each.test: each.now for each in diff.coverage_lost} == {
        "gone[a]": "absent",
        "lacking[a]": "unsupported",
        "broken[a]": "error",
    }
    assert [(each.old, each.new) for each in diff.versions] == [("Driver 1.0", "Driver 2.0")]
    assert diff.regressed


@pytest.fixture(scope="module")
def fixed_later(tmp_path_factory):
    """A run on a driver with a bug, and one with another seed on its next version, which has none."""
    folder = tmp_path_factory.mktemp("diff")
    keyword = "searching or regressions"
    run_sample(folder, keyword, faulty(folder / "1", "wrong_fill", "version=1"), "--report-dir=bad")
    later = faulty(folder / "2", "version=2")
    run_sample(folder, keyword, later, "--report-dir=good", "--seed=1", "--baseline=bad")
    return folder


def test_a_run_settles_its_baseline_itself(fixed_later):
    assert groups(compare(load_results(fixed_later / "bad"), load_results(fixed_later / "good"))) == ["fixed"]


def test_cts_diff_replays_on_the_installed_driver(fixed_later, capsys):
    assert main(["diff", str(fixed_later / "good"), str(fixed_later / "bad")]) == 1
    output = capsys.readouterr().out
    assert "its case passes on the old driver" in output
    assert "REGRESSION" in output
    assert main(["diff", str(fixed_later / "bad"), str(fixed_later / "good")]) == 0
    assert "Fixed: 1" in capsys.readouterr().out


def test_a_manifest_that_only_a_results_file_names_is_not_loaded(fixed_later, tmp_path, capsys):
    foreign = faulty(tmp_path / "foreign", "version=2")
    good = load_results(shutil.copytree(fixed_later / "good", tmp_path / "good"))
    drivers = [replace(good.drivers[0], driver_option=foreign.removeprefix("--driver="))]
    save_results(replace(good, drivers=drivers), tmp_path / "good")
    arguments = ["diff", str(tmp_path / "good"), str(fixed_later / "bad")]
    main(arguments)
    assert "could not be replayed" in capsys.readouterr().out
    main([*arguments, foreign])
    assert "its case passes on the old driver" in capsys.readouterr().out

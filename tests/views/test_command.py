"""`cts report`, for one run and for a folder of them."""

import os
import shutil
import subprocess
import sys

import pytest

from cts.cli import main
from cts.reporting.storage import load_results, save_results
from cts.reporting.views.trend import trend_of
from tests.views.runs import ROOT, driver, failing, finding, record, run, write

VIEWS = ["report.html", "junit.xml", "summary.md", "results.csv", "failures.csv"]


def report(*arguments):
    return main(["report", *map(str, arguments)])


def test_it_writes_the_same_views_as_the_run(real_run, tmp_path):
    copy = shutil.copytree(real_run, tmp_path / "copy", ignore=shutil.ignore_patterns(*VIEWS))
    assert report(copy / "results.json") == 0
    for name in VIEWS:
        assert (copy / name).read_text() == (real_run / name).read_text()


def test_a_killed_run_is_reported_as_incomplete(tmp_path):
    command = [sys.executable, "-m", "pytest", "-v", "--driver=swiftshader", f"--report-dir={tmp_path}"]
    command += ["cts/suite/test_buffers.py", "-k", "every_memory_type"]
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    with subprocess.Popen(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, text=True) as process:
        passed = (line for line in process.stdout if "PASSED" in line)
        assert next(passed) and next(passed)
        process.kill()
    assert report(tmp_path) == 0
    assert load_results(tmp_path).tests
    assert "Incomplete run" in (tmp_path / "report.html").read_text()
    assert (tmp_path / "failures.csv").read_text() == "cts.run.complete,Missing\n"


def test_another_baseline_changes_the_views_and_not_the_results(tmp_path):
    old, new = write(tmp_path / "old", run()), write(tmp_path / "new", failing(seed=1, day=2))
    before = (new / "results.json").read_bytes()
    assert report(new, "--baseline", old) == 0
    assert "1 new since the baseline" in (new / "summary.md").read_text()
    assert (new / "results.json").read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent"], "absent does not exist"),
        (["empty"], "is no run, and holds none"),
        (["damaged"], "not valid JSON"),
        (["good", "--baseline", "damaged"], "not valid JSON"),
        (["good", "--baseline", "absent"], "does not exist"),
        (["good", "--baseline", "good/results.json"], "its own baseline"),
        ([".", "--baseline", "good"], "is for one run"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(tmp_path, monkeypatch, capsys, arguments, message):
    write(tmp_path / "good", run())
    (tmp_path / "empty").mkdir()
    (write(tmp_path / "damaged", run()) / "results.json").write_text("{")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    monkeypatch.chdir(tmp_path)
    assert report(*arguments) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_the_trend_goes_by_time_and_remembers_a_first_appearance(tmp_path):
    nights = {"d": run(day=1), "c": failing(day=2), "b": run(day=3), "a": failing(day=4)}
    for name, results in nights.items():
        write(tmp_path / name, results)
    (tmp_path / "0-latest").symlink_to("a")
    trend = trend_of(tmp_path)
    assert [each.name for each in trend.runs] == list(nights)
    [history] = trend.histories
    assert (history.first, history.marks) == (1, {1: "fail", 3: "fail"})
    assert history.arrival.startswith("not seen before")


def test_the_trend_says_new_and_fixed_only_with_a_reason(tmp_path):
    write(tmp_path / "1", run())
    write(tmp_path / "2", failing(day=2, drivers=[driver(version="2.0")]))
    write(tmp_path / "3", run([record("pinned", replayed={"aaaa": False})], day=3))
    [history] = trend_of(tmp_path).histories
    assert history.arrival.startswith("new")
    assert history.marks == {1: "fail", 2: "fixed"}


def test_a_finding_that_becomes_known_keeps_its_history(tmp_path):
    write(tmp_path / "1", failing("aaaa"))
    write(tmp_path / "2", run(findings=[finding("bbbb", known="old-bug")], day=2))
    [history] = trend_of(tmp_path).histories
    assert (history.bug.id, history.marks) == ("bbbb", {0: "fail", 1: "known"})


def test_the_trend_names_a_damaged_run_and_writes_missing_views(tmp_path, capsys):
    (write(tmp_path / "damaged", run()) / "results.json").write_text("[]")
    (tmp_path / "bare").mkdir()
    save_results(failing(), tmp_path / "bare")
    assert report(tmp_path) == 0
    assert "Left out: The results file" in capsys.readouterr().out
    assert "cannot be read:</b> damaged" in (tmp_path / "report.html").read_text()
    assert (tmp_path / "bare" / "report.html").exists()

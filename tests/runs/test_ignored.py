"""Whatever a user gives that can have no effect draws a warning or an error."""

import json
import shutil
from pathlib import Path

import pytest
from msgspec.structs import replace

from cts.case import files
from cts.case.program import Case, Primary, Secondary
from cts.cli import main
from cts.cli.ignored import check_environment, warn_of_repeats
from cts.cli.options import run_parser
from cts.drivers.sources import resolve
from cts.errors import on_warning
from cts.reporting.lists import Lists, load_lists
from cts.reporting.storage import load_results, save_results
from tests.runs.sample_suite import fill
from tests.runs.support import REAL, cts, run_sample

NAME = "cts.sample.plain.4-swiftshader"


def warnings_of(function, *arguments):
    found = []
    with on_warning(found.append):
        function(*arguments)
    return found


def test_a_run_names_each_input_that_did_nothing_once(tmp_path):
    files.save(fill(), tmp_path / "pins/one.json")
    files.save(Case(()), tmp_path / "pins/empty.json")
    (tmp_path / "pins/two.jsn").touch()
    (tmp_path / "fails.txt").write_text(
        "cts.sample.searching.swiftshader,Fail\ncts.sample.plian.4-swiftshader,Fail\n"
    )
    (tmp_path / "skips.txt").write_text("no_such_test\n")
    options = "--pinned=pins", "--baseline=fails.txt", "--skips=skips.txt", "-n2"
    done = run_sample(
        tmp_path, "plain or togther", REAL, *options, "--seed=1", "--seed=2", "--report-dir=run"
    )
    assert done.returncode == 0, done.stdout
    warnings = load_results(tmp_path / "run").warnings
    expected = [
        "--seed takes one value, so '2' replaces '1'",
        "leaves out pins/two.jsn",
        "pins/empty.json is left out: it has no command",
        "'togther' matches no test. Did you mean test_together?",
        "The 1 case of --pinned did not run on swiftshader",
        "skips.txt, line 1: 'no_such_test' matches no test",
        f"fails.txt, line 2: 'cts.sample.plian.4-swiftshader' names no test. Did you mean {NAME}?",
    ]
    assert len(warnings) == len(expected), warnings
    for text, warning in zip(expected, warnings, strict=True):
        assert text in warning
        assert done.stdout.count(warning) == 1


def test_a_layer_that_no_selected_test_uses_is_named(tmp_path):
    done = cts(tmp_path, "run", REAL, "--layer=chromium", "-m", "output", "-k", "far_offsets and fill_buffer")
    assert done.returncode == 0 and "--layer has no effect" in done.stdout, done.stdout


@pytest.mark.parametrize("how", ["-n1", "--collect-only"])
def test_a_run_of_no_test_still_says_which_word_was_wrong(tmp_path, how):
    done = run_sample(tmp_path, "plain", REAL, how, markers="outptu")
    assert done.returncode == pytest.ExitCode.NO_TESTS_COLLECTED
    assert "'outptu' is not a marker. Did you mean output?" in done.stdout


def test_only_an_option_with_one_value_is_warned_of():
    typed = ["--driver=a", "--driver", "b", "-k", "x", "-k", "x", "--profile", "ci", "--profile=quick"]
    assert warnings_of(warn_of_repeats, run_parser(), typed) == [
        "--profile takes one value, so 'quick' replaces 'ci'."
    ]


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"CTS_CACHE_DIRS": "x"}, "Did you mean CTS_CACHE_DIR?"),
        ({"CTS_CHROMIUM_PATH": "."}, "holds none of libvk_swiftshader.so"),
        ({"VK_LAYER_PATH": "absent"}, "absent does not exist"),
        ({"VK_ADD_LAYER_PATH": "."}, "broken.json is not JSON"),
        ({"VK_ADD_DRIVER_FILES": "empty"}, "empty holds no manifest"),
        ({"VK_DRIVER_FILES": ".", "VK_ICD_FILENAMES": "empty"}, "VK_ICD_FILENAMES has no effect"),
        ({"VK_LOADER_DRIVERS_DISABLE": "*,swiftshadr"}, "'swiftshadr' matches no driver"),
    ],
)
def test_variables(tmp_path, monkeypatch, variables, expected):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty").mkdir()
    (tmp_path / "broken.json").write_text("{")
    before = warnings_of(check_environment)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    (warning,) = set(warnings_of(check_environment)) - set(before)
    assert expected in warning


def test_a_misspelt_key_of_a_manifest(tmp_path):
    document = json.loads(Path(resolve("swiftshader").manifest).read_text())
    (tmp_path / "mine.json").write_text(json.dumps({**document, "cts_runtme": "lavapipe-sid"}))
    (warning,) = warnings_of(resolve, str(tmp_path / "mine.json"))
    assert warning.endswith("Did you mean cts_runtime?")


@pytest.mark.parametrize(
    "saved",
    [
        f"{NAME};Fail;0,25\r\n".encode(),
        f"sep=;\r\nname;status\r\n{NAME};Fail;;\r\n;;\r\n".encode(),
        f"{NAME}\tFail\r\n".encode("utf-16"),
        f'"# caf\xe9, na\xefve"\r\n"{NAME}","FAIL"\r\n'.encode("cp1252"),
    ],
)
def test_a_list_as_a_spreadsheet_saves_it(tmp_path, saved):
    (tmp_path / "fails.csv").write_bytes(saved)
    assert load_lists([], [], [tmp_path / "fails.csv"]) == Lists(expected={NAME: "Fail"})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a,Fail\na,Crash\n", "line 1: this has no effect"),
        ("a,Flake\n", "--flakes"),
        ("a,Skip,0.0\nb,Skip\n", "line 2: a baseline's Skip has no effect"),
        ("a,UnexpectedImprovement(Pass)\n", "Remove the line"),
    ],
)
def test_a_baseline_line_that_expects_nothing(tmp_path, text, expected):
    (tmp_path / "fails.txt").write_text(text)
    (warning,) = warnings_of(load_lists, [], [], [tmp_path / "fails.txt"])
    assert expected in warning


@pytest.mark.parametrize("commands", [(), (Primary((Secondary(()),)),)])
def test_a_case_without_commands_does_not_conform(tmp_path, capsys, commands):
    files.save(replace(fill(), commands=commands), tmp_path / "empty.json")
    assert main(["replay", str(tmp_path / "empty.json"), REAL]) == 125
    assert "cannot run: the case has no command to test" in capsys.readouterr().out
    assert main(["pin", str(tmp_path / "empty.json"), "-o", str(tmp_path / "pins")]) == 2


def test_a_finding_replays_on_the_manifest_that_showed_it(mixed, capsys):
    assert main(["replay", str(mixed.folder / "whole" / mixed.results.findings[0].case)]) == 1
    assert "conforms" not in capsys.readouterr().out


def test_other_drivers_do_not_answer_for_one_that_is_gone(mixed, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("VK_LOADER_DRIVERS_SELECT", "swiftshader")
    shutil.copytree(mixed.folder / "whole/cases", tmp_path / "cases")
    moved = [replace(each, driver_option=f"/gone/{each.name}.json") for each in mixed.results.drivers]
    save_results(replace(mixed.results, drivers=moved), tmp_path)
    assert main(["replay", str(tmp_path / mixed.results.findings[0].case)]) == 125
    assert "The run had --driver /gone/faulty.json" in capsys.readouterr().err


def test_options_that_another_option_cancels(mixed, capsys):
    run = str(mixed.folder / "whole")
    assert main(["diff", run, run, "--no-replay", REAL]) == 0
    assert "--driver has no effect with --no-replay" in capsys.readouterr().err

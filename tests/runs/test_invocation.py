"""Starting a run: from any folder, on another machine, and with bad input."""

import re
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from pathlib import Path

import pytest

from cts.case import files
from cts.cli import main
from cts.cli.invocation import ROOT, SUITE, with_installed_paths
from cts.errors import UserError
from cts.reporting.storage import claim_folder, load_case, load_results
from tests.runs.sample_suite import fill
from tests.runs.support import REAL, background, cts, execute, faulty, run_sample, wait_for

SMALL_TEST = "cts/suite/test_buffers.py::test_every_memory_type_on_every_queue_family"


def test_cts_run_ignores_the_folder_that_it_starts_in(tmp_path):
    (tmp_path / "pytest.ini").write_text("[pytest]\naddopts = --no-such-option\n")
    (tmp_path / "conftest.py").write_text("raise SystemExit('not ours')\n")
    test = f"{SMALL_TEST}[fill_buffer-swiftshader]"
    done = cts(tmp_path, "run", "--driver", "swiftshader", test)
    assert done.returncode == 0, done.stdout
    assert {path.name for path in tmp_path.iterdir()} == {"pytest.ini", "conftest.py", "reports"}
    (folder,) = (tmp_path / "reports").iterdir()
    assert [each.id for each in load_results(folder).tests] == [test]


def test_listing_the_suite_writes_no_report_and_gives_ids_that_end_with_the_driver(tmp_path):
    manifest = faulty(tmp_path / "driver").removeprefix("--driver=")
    # The manifest stands apart from its option, where pytest alone would take it for a test path.
    arguments = "--driver", manifest, f"--report-dir={tmp_path / 'run'}", "--collect-only", "-q"
    done = execute(ROOT, [sys.executable, "-m", "pytest", *arguments])
    assert done.returncode == 0, done.stdout
    ids = [line for line in done.stdout.splitlines() if "::" in line]
    assert len(ids) > 200, done.stdout
    assert {Path(each.partition("::")[0]).name for each in ids} == {
        each.name for each in SUITE.glob("test_*.py")
    }
    assert not any("," in each for each in ids)
    assert all(re.search(r"(faulty|null)\]$", each) for each in ids if "faulty" in each)
    assert not (tmp_path / "run").exists()


def test_the_projects_own_tests_look_for_no_driver(tmp_path):
    command = [sys.executable, "-m", "pytest", "tests/test_text.py", "--driver=absent"]
    done = execute(ROOT, [*command, f"--report-dir={tmp_path / 'run'}"])
    assert done.returncode == 0, done.stdout
    assert not (tmp_path / "run").exists()


def test_a_socket_worker_needs_none_of_the_controllers_files(tmp_path):
    near, far = tmp_path / "near", tmp_path / "far"
    far.mkdir()
    files.save(fill(), near / "pins/one.json")
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    driver = faulty(tmp_path / "driver", "wrong_fill")
    with background(far, [sys.executable, "-u", "-m", "execnet.script.socketserver", address]):
        wait_for(lambda: "Accept loop" in (far / "output.log").read_text())
        selection = "-k", "fill_buffer and every_memory_type or pinned", "-m", "output"
        arguments = "-d", "--tx", f"socket={address}", "--pinned", "pins", "--seed=7", "--report-dir=run"
        done = cts(near, "run", driver, *selection, *arguments)
    assert done.returncode == 1, done.stdout
    assert "faulty: SwiftShader Device" in done.stdout
    results = load_results(near / "run")
    assert (results.seed, results.complete) == (7, True)
    assert f"{SMALL_TEST}[fill_buffer-faulty]" in results.findings[0].tests
    assert load_case(near / "run", results.findings[0])
    assert not list(far.rglob("*.json"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--driver=absent", "-n2"], "There is no driver named 'absent'"),
        ([REAL, "--report-dir=old"], "holds another run"),
    ],
)
def test_a_mistake_gives_one_message_and_destroys_nothing(tmp_path, arguments, message):
    (tmp_path / "old").mkdir()
    (tmp_path / "old/results.json").write_text("precious")
    done = run_sample(tmp_path, "plain", *arguments)
    assert done.returncode == pytest.ExitCode.USAGE_ERROR
    (line,) = done.stdout.strip().splitlines()
    assert message in line
    assert not (tmp_path / "reports").exists()
    assert [path.read_text() for path in (tmp_path / "old").iterdir()] == ["precious"]


def test_runs_that_start_together_get_folders_of_their_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ThreadPoolExecutor(8) as pool:
        folders = list(pool.map(lambda _: claim_folder(None, datetime(2026, 1, 1)), range(8)))
    assert len(set(folders)) == 8
    with pytest.raises(UserError, match="holds another run"):
        claim_folder(folders[0], datetime(2026, 1, 1))


def test_a_folder_that_cannot_be_made_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(UserError, match="cannot be written: Not a directory"):
        claim_folder(tmp_path / "file/run", datetime(2026, 1, 1))


def test_only_the_suites_own_paths_are_rewritten():
    typed = ["-k", "test_buffers", "test_buffers.py::test_x", "--deselect", "cts/suite/test_buffers.py"]
    assert with_installed_paths(typed) == [*typed[:2], f"{SUITE}/{typed[2]}", *typed[3:]]


def test_help_imports_nothing_heavy(tmp_path):
    done = execute(tmp_path, [sys.executable, "-X", "importtime", "-m", "cts", "run", "--help"])
    assert "--shard I/N" in done.stdout
    assert not re.search(r"\| +(numpy|pytest|msgspec|hypothesis)$", done.stdout, re.MULTILINE)


def test_drivers_says_why_one_is_unusable(tmp_path, capsys):
    assert main(["drivers", REAL, faulty(tmp_path, "crash_on_start")]) == 0
    output = capsys.readouterr().out
    assert "driver_id GOOGLE_SWIFTSHADER" in output
    assert "faulty: unusable: it crashed" in output
    assert "VK_LAYER_KHRONOS_validation 1." in output

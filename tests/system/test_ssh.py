"""Driving a board with `--tx ssh=`. The controller has no driver, and the board none of its files."""

import os
import signal
import sys
from types import SimpleNamespace

import pytest

from cts.case.files import save
from cts.reporting.storage import load_case, load_results
from tests.runs.sample_suite import TRIGGERS, fill
from tests.runs.support import alive, background, cts, descendants, faulty, wait_for
from tests.system.sshd import sshd

WORKER = f"ssh=board//python={sys.executable}"


@pytest.fixture
def board(tmp_path_factory, tmp_path, monkeypatch):
    folder = tmp_path_factory.mktemp("board")
    driver = faulty(folder / "driver", "wrong_fill")
    hanging = faulty(folder / "hanging", "misbehave")
    with sshd(folder) as process:
        monkeypatch.setenv("PATH", f"{folder}/bin:{os.environ['PATH']}")
        monkeypatch.setenv("CTS_CACHE_DIR", str(tmp_path / "empty"))
        yield SimpleNamespace(folder=folder, pid=process.pid, driver=driver, hanging=hanging)


def test_findings_and_their_cases_come_back(tmp_path, board):
    save(fill(), tmp_path / "pins/one.json")
    selection = "-k", "fill_buffer and every_memory_type or pinned", "-m", "output", "--pinned", "pins"
    done = cts(tmp_path, "run", "-d", "--tx", WORKER, board.driver, *selection, "--report-dir=run")
    assert done.returncode == 1, done.stdout
    results = load_results(tmp_path / "run")
    assert results.complete and any("pinned" in test.id for test in results.tests if test.status == "fail")
    assert load_case(tmp_path / "run", results.findings[0])
    assert "Accepted publickey for tester" in (board.folder / "output.log").read_text()
    assert not list((board.folder / "home").rglob("*.json"))


@pytest.mark.parametrize(
    ("worker", "message"),
    [
        ("ssh=stranger@board", "`ssh stranger@board` fails"),
        ("ssh=board//python=no-python", "Add //python=PATH"),
        (f"{WORKER} -S", "installed: No module named 'cts'"),
    ],
    ids=["login", "python", "cts"],
)
def test_a_board_that_is_not_ready_gives_one_message(tmp_path, board, worker, message):
    done = cts(tmp_path, "run", "-d", "--tx", worker)
    assert done.returncode == pytest.ExitCode.USAGE_ERROR and message in done.stdout, done.stdout
    assert "INTERNALERROR" not in done.stdout and not list(tmp_path.glob("reports/*"))


@pytest.mark.parametrize("ending", ["ctrl-c", "board dies"])
def test_a_run_that_is_cut_off_is_not_green_and_leaves_nothing_on_the_board(tmp_path, board, ending):
    save(fill(TRIGGERS["hang"]), tmp_path / "pins/hang.json")
    options = "-k", "pinned and not known", "-m", "output", "--pinned=pins", "--case-timeout=600"
    command = [sys.executable, "-m", "cts", "run", "-d", "--tx", WORKER, board.hanging, *options]
    with background(tmp_path, [*command, "--report-dir=run"]) as process:
        wait_for(lambda: "faulty: " in (tmp_path / "output.log").read_text() or process.poll() is not None)
        family = descendants(board.pid)
        assert family, (tmp_path / "output.log").read_text()
        if ending == "ctrl-c":
            os.killpg(process.pid, signal.SIGINT)
        else:
            (client,) = descendants(process.pid)
            for pid in board.pid, client:
                os.kill(pid, signal.SIGKILL)
        assert process.wait(60) == pytest.ExitCode.INTERRUPTED
    wait_for(lambda: not any(map(alive, family)))
    results = load_results(tmp_path / "run")
    assert [test.status for test in results.tests] == ([] if ending == "ctrl-c" else ["error"])
    output = (tmp_path / "output.log").read_text()
    assert "Traceback" not in output and ("`ssh board` fails" in output) == (ending == "board dies")

"""However a run ends, its results are kept and no process is left."""

import os
import resource
import signal

import pytest

from cts.errors import UserError
from cts.reporting.journal import recover
from cts.reporting.storage import load_case, load_results
from tests.runs.support import (
    REAL,
    alive,
    background,
    descendants,
    faulty,
    run_sample,
    sample_command,
    statuses,
    wait_for,
)


def held_open(folder, *arguments):
    """A run with one finding, which then waits in its last test."""
    driver = faulty(folder / "driver", "wrong_fill")
    return background(
        folder, sample_command(folder, "together or waiting", driver, "--report-dir=run", *arguments)
    )


def wait_until_held(folder, process):
    wait_for(lambda: (folder / "waiting").exists() and any((folder / "run/cases").glob("*.json")))
    family = descendants(process.pid)
    assert family
    return family


def assert_kept(folder):
    results = load_results(folder / "run")
    assert not results.complete
    assert statuses(results) == {"test_together[faulty]": "fail"}
    assert load_case(folder / "run", results.findings[0])


@pytest.mark.parametrize(
    ("send", "number", "workers"),
    [(os.killpg, signal.SIGINT, 0), (os.killpg, signal.SIGINT, 1), (os.kill, signal.SIGTERM, 1)],
    ids=["ctrl-c", "ctrl-c-xdist", "sigterm-xdist"],
)
def test_an_interrupted_run_keeps_its_results_and_leaves_no_child(tmp_path, send, number, workers):
    with held_open(tmp_path, f"-n{workers}") as process:
        family = wait_until_held(tmp_path, process)
        send(process.pid, number)
        assert process.wait(60) == pytest.ExitCode.INTERRUPTED
    assert not any(map(alive, family))
    assert_kept(tmp_path)
    output = (tmp_path / "output.log").read_text()
    assert "INCOMPLETE: 1 of 2 tests" in output
    assert "Traceback" not in output


def test_a_killed_run_is_rebuilt_from_its_journal(tmp_path):
    run = tmp_path / "run"
    with held_open(tmp_path) as process:
        family = wait_until_held(tmp_path, process)
        # A look at a living run writes nothing that it would have to overwrite.
        assert len(recover(run).tests) == 1
        assert not (run / "results.json").exists()
    wait_for(lambda: not any(map(alive, family)))
    with pytest.raises(UserError, match="cts report"):
        load_results(run)
    with (run / "journal.jsonl").open("a") as journal:
        journal.write('{"entry": {"test": {"id": "cut sho')
    recover(run)
    assert_kept(tmp_path)


def test_a_full_disk_gives_a_message_and_keeps_the_journal(tmp_path):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3600, 3600))

    # Python would leave cached modules cut short.
    no_caches = {"PYTHONDONTWRITEBYTECODE": "1"}
    done = run_sample(tmp_path, "plain", REAL, "--report-dir=run", env=no_caches, preexec_fn=limit_file_size)
    assert done.returncode == pytest.ExitCode.USAGE_ERROR, done.stdout
    assert "run/journal.jsonl cannot be written: File too large" in done.stdout
    assert "Traceback" not in done.stdout
    assert recover(tmp_path / "run").tests

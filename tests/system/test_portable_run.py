"""Whole runs in the portable form, in a Python that lacks what Windows lacks."""

import os
import signal
import sys

import pytest

from cts.case.files import save
from cts.cli.invocation import ROOT
from cts.reporting.journal import recover
from cts.reporting.storage import load_results
from tests.runs import support
from tests.runs.sample_suite import RUNAWAY, fill
from tests.runs.support import alive, cts, execute, faulty, run_sample, statuses, wait_for
from tests.runs.test_endings import assert_kept, held_open, wait_until_held

# Every Python of a test starts with this. The libraries keep what they need to work on Linux.
WITHOUT_POSIX = """
import os, select, signal, socket, subprocess, sys
for module, names in [
    (os, "killpg setsid getpgid fork confstr wait4"), (signal, "SIGHUP SIGBUS SIGTRAP SIGALRM"),
    (select, "poll"), (socket, "socketpair"),
]:
    for name in names.split():
        delattr(module, name)

def refuse(event, arguments):
    if event == "ctypes.dlopen" and arguments[0] is None or event == "fcntl.flock":
        if sys._getframe(1 + (event == "ctypes.dlopen")).f_globals["__name__"].startswith("cts"):
            raise TypeError(f"{event} is POSIX only")
sys.addaudithook(refuse)
"""
IMPORT_EVERYTHING = """
import builtins, ctypes, importlib, pkgutil, cts
from cts.drivers.launch import require_loader
ctypes.CDLL(str(require_loader()))
real = builtins.__import__
def checked(name, globals=None, *rest, **options):
    ours = (globals or {}).get("__name__", "").startswith("cts")
    assert not (ours and name in ("fcntl", "resource", "pwd", "grp", "termios", "tty", "pty")), name
    return real(name, globals, *rest, **options)
builtins.__import__ = checked
names = [each.name for each in pkgutil.walk_packages(cts.__path__, "cts.") if "__main__" not in each.name]
print(len([importlib.import_module(name) for name in names]))
"""


@pytest.fixture(autouse=True)
def portable(tmp_path, monkeypatch):
    (site := tmp_path / "site").mkdir()
    (site / "sitecustomize.py").write_text(WITHOUT_POSIX)
    ordinary = support.environment
    changed = {"CTS_PORTABLE": "1", "PYTHONPATH": f"{site}{os.pathsep}{ROOT}"}
    monkeypatch.setattr(support, "environment", lambda **extra: ordinary(**changed, **extra))


def test_every_module_imports(tmp_path):
    done = execute(tmp_path, [sys.executable, "-c", IMPORT_EVERYTHING])
    assert done.returncode == 0 and int(done.stdout) > 100, done.stdout


def test_the_posix_form_would_not_get_by(tmp_path):
    done = execute(tmp_path, ["env", "CTS_PORTABLE=0", sys.executable, "-m", "cts", "drivers"])
    assert "has no attribute 'socketpair'" in done.stdout


def test_a_run_goes_on_after_a_crash_and_a_hang(tmp_path):
    driver = faulty(tmp_path / "driver", "misbehave")
    done = run_sample(tmp_path, "crash or hang or together", driver, "--case-timeout=1", "--report-dir=run")
    results = load_results(tmp_path / "run")
    assert statuses(results) == {
        "test_in_batch[crash-faulty]": "crash",
        "test_in_batch[hang-faulty]": "timeout",
        "test_together[faulty]": "pass",
    }, done.stdout
    assert {finding.diagnosis for finding in results.findings} == {"SIGSEGV", None}
    assert not list((tmp_path / "run").glob("journal.*"))


def test_runaway_memory_is_the_drivers_failure(tmp_path):
    save(fill(RUNAWAY), tmp_path / "case.json")
    driver = faulty(tmp_path / "driver", "runaway_memory")
    done = cts(tmp_path, "replay", "case.json", driver, "--memory-limit=512")
    assert done.returncode == 1, done.stdout
    assert "during recording: runaway memory" in done.stdout
    assert "and may have 512 MiB" in done.stdout


@pytest.mark.parametrize(("send", "workers"), [(os.killpg, 0), (os.kill, 1)], ids=["ctrl-c", "xdist"])
def test_an_interrupted_run_keeps_its_results_and_leaves_no_child(tmp_path, send, workers):
    with held_open(tmp_path, f"-n{workers}") as process:
        family = wait_until_held(tmp_path, process)
        send(process.pid, signal.SIGINT)
        assert process.wait(60) == pytest.ExitCode.INTERRUPTED
    wait_for(lambda: not any(map(alive, family)))
    assert_kept(tmp_path)
    assert "Traceback" not in (tmp_path / "output.log").read_text()


def test_a_killed_run_gives_up_its_lock_and_its_children(tmp_path, monkeypatch):
    monkeypatch.setattr("cts.system.PORTABLE", True)
    with held_open(tmp_path) as process:
        family = wait_until_held(tmp_path, process)
        assert len(recover(tmp_path / "run").tests) == 1
        assert not (tmp_path / "run/results.json").exists()
    wait_for(lambda: not any(map(alive, family)))
    recover(tmp_path / "run")
    assert_kept(tmp_path)


def test_text_outside_the_code_page_does_not_end_a_command(tmp_path):
    driver = faulty(tmp_path / "driver", "name=\u663e\u5361")
    manifests = {"VK_DRIVER_FILES": driver.removeprefix("--driver="), "PYTHONIOENCODING": "cp1252"}
    done = cts(tmp_path, "drivers", env=manifests)
    assert done.returncode == 0 and r"\u663e\u5361" in done.stdout, done.stdout

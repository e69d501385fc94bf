"""A driver's process, in the POSIX form and in the portable one."""

import os
import socket
import sys
import tempfile

import pytest

from cts import progress, system
from cts.case.observation import Observed
from cts.case.program import Case
from cts.case.resources import Buffer, Memory
from cts.cli.invocation import ROOT
from cts.drivers.process import RUNAWAY_MEMORY, CannotStart, DriverProcess
from cts.drivers.protocol import Channel, Ready
from cts.drivers.sources import resolve
from tests.runs.sample_suite import RUNAWAY, TRIGGERS, fill
from tests.runs.support import alive, faulty, wait_for

MIB = 1 << 20


@pytest.fixture(autouse=True, params=["posix", "portable"])
def form(request, monkeypatch):
    monkeypatch.setattr(system, "PORTABLE", request.param == "portable")
    monkeypatch.setenv("CTS_PORTABLE", str(int(system.PORTABLE)))


def process_of(folder, *switches, **options):
    return DriverProcess(resolve(faulty(folder, *switches).removeprefix("--driver=")), **options)


def test_a_wait_says_its_stage_and_ends_in_a_timeout(tmp_path, monkeypatch):
    told = []
    monkeypatch.setattr(progress, "_FIRST_SECONDS", 0.5)
    end = progress.show(told.append)
    with process_of(tmp_path, "misbehave", timeout=2.5) as process:
        hang = process.observe([fill(TRIGGERS["hang"])])
    end()
    assert (hang.kind, hang.detail, hang.stage) == ("timeout", "no answer in 2.5 s", "execution")
    assert any(line.endswith(" s] waiting for the driver (execution)") for line in told)


def test_runaway_memory_is_stopped_but_what_a_case_needs_is_allowed(tmp_path):
    large = Case(fill().commands, (Memory(400 * MIB),), (Buffer(400 * MIB),))
    with process_of(tmp_path, "runaway_memory", memory_limit=256 * MIB) as process:
        stopped = process.observe([fill(RUNAWAY)])
        assert (stopped.kind, stopped.detail, stopped.stage) == ("timeout", RUNAWAY_MEMORY, "recording")
        assert stopped.output.endswith("and may have 256 MiB (--memory-limit).")
        assert isinstance(process.observe([large])[0], Observed)


def test_a_crash_at_the_start_is_named(tmp_path):
    with pytest.raises(CannotStart, match=r"crashed \(SIGSEGV\) while starting"):
        _ = process_of(tmp_path, "crash_on_start").capabilities


def start(script):
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    with tempfile.TemporaryFile() as nothing:
        return system.Child([sys.executable, "-c", script], environment, nothing, nothing)


def test_a_child_that_never_connects_is_noticed():
    child = start("raise SystemExit(3)")
    with pytest.raises(EOFError):
        Channel(child.connection(lambda: None)).receive(Ready)
    assert child.ending(60) == "exit status 3"
    child.kill()


def test_only_the_child_is_listened_to_and_its_own_children_end_with_it():
    child = start(
        "import subprocess, sys; from cts import system\n"
        "helper = subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(120)'])\n"
        "system.connect_to_parent().sendall(helper.pid.to_bytes(8)); helper.wait()"
    )
    if child._listener:
        with socket.create_connection(child._listener.getsockname()) as stranger:
            stranger.sendall(bytes(32))
    connection = child.connection(lambda: None)
    connection.settimeout(60)
    helper = int.from_bytes(connection.recv(8))
    assert alive(helper) and child.resident_bytes() > MIB
    child.kill()
    wait_for(lambda: not alive(helper))
    assert child.resident_bytes() == 0


def test_a_lock_shows_while_it_is_held_and_leaves_nothing(tmp_path):
    path = tmp_path / "journal.jsonl"
    path.write_text("readable")
    with system.locking(path):
        assert system.is_locked(path) and path.read_text() == "readable"
    assert not system.is_locked(path)
    assert list(tmp_path.iterdir()) == [path]

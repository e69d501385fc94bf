"""A tiny suite for testing the runner. Each test of the runner picks some of these with -k."""

import os
import signal
import time
from pathlib import Path

import pytest

from cts.case.commands import FillBuffer
from cts.case.program import Case
from cts.case.resources import Buffer, Memory
from cts.spec.vuids import CORE
from cts.suite.device import Device
from cts.verdict.outcome import Note, VuidResult

# The fill words at which the faulty driver's `misbehave` switch acts.
TRIGGERS = {"crash": 0xDEAD0002, "hang": 0xDEAD0003, "lost": 0xDEAD0004}
# The same for `runaway_memory`.
RUNAWAY = 0xDEAD0010


def fill(data=0x01020304, offset=16, size=64):
    return Case((FillBuffer(0, offset, size, data),), (Memory(4096),), (Buffer(4096),))


def fills(capabilities, choose):
    return fill(choose.below(2**31), 4 * choose.below(100), 4 * choose.between(1, 200))


@pytest.mark.parametrize("size", [4, 64, 256])
def test_plain(device, size):
    device.sweep(lambda capabilities, choose: [fill(size=size, offset=offset) for offset in (0, 4, 8)])


@pytest.mark.weight(2)
def test_searching(device):
    device.search(fills, 20)


@pytest.mark.parametrize("trigger", TRIGGERS)
def test_in_batch(device, trigger):
    for data in 1, TRIGGERS[trigger], 2:
        device.check(fill(data))


@pytest.mark.first
def test_regressions(device, pinned_cases):
    for _, case in pinned_cases:
        device.check(case)


def test_lacking(device):
    device.lacks("it lacks a feature \x1b[2J")


def test_raising(device):
    device.check(fill())
    raise ValueError("a bug in the suite")


def test_together(devices):
    for device in devices:
        device.check(fill())
    devices[0].outcome.notes.append(Note("vkCmdFillBuffer", "", "rule", "given", {}))


def test_dying_worker(device):
    os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.weight(0.01)
def test_waiting(device):
    """Runs last, and holds the run open with its driver alive until it is interrupted."""
    device.check(fill())
    device.flush()
    Path("waiting").touch()
    time.sleep(120)


class Subclass(Device):
    pass


@pytest.mark.validation
@pytest.mark.parametrize("status", ["reported", "missed"])
def test_layered(make_device, status):
    device = make_device(Subclass)
    if device.session.layer is None:
        device.lacks("no validation layer")
        return
    device.outcome.cases += 1
    device.outcome.vuids += [VuidResult(CORE[0], status), VuidResult(CORE[1], "reported")]

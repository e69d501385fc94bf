"""Faulty drivers and small cases for the tests of the triage commands."""

from pathlib import Path

import faults
from cts.case import files
from cts.case.commands import FillBuffer
from cts.case.program import Case
from cts.case.resources import Buffer, Memory
from cts.cli import main
from cts.drivers.discovery import find_targets
from cts.drivers.layers import resolve_layer
from cts.drivers.sources import resolve
from cts.suite.device import Device
from cts.suite.session import DriverSession, Effort
from cts.verdict.known_files import SHIPPED, known_issues

CRASH, HANG = "0xdead0002", "0xdead0003"


def faulty(folder, *switches, base="swiftshader"):
    return faults.driver(folder / "faulty", Path(resolve(base).manifest), *switches)


def faulty_layer(folder, *switches):
    return faults.layer(folder / "faulty-layer", Path(resolve_layer("chromium").manifest), *switches)


def on_buffer(*commands, size=64, **rest):
    return Case(memories=(Memory(size),), buffers=(Buffer(size),), commands=commands, **rest)


def fill(offset=0, size=16, data="0x01020304"):
    return FillBuffer(buffer=0, offset=offset, size=size, data=data)


def saved(folder, case, name="case.json"):
    files.save(case, folder / name)
    return folder / name


def shipped(id):
    return SHIPPED / "cases" / f"{id}.json"


def cts(*arguments):
    return main([str(each) for each in arguments])


def findings_of(test, driver, *arguments, layer=None, kind=Device, seed=0, extra_issues=()):
    """What one of the suite's own tests finds that is not known."""
    session = DriverSession(
        find_targets([str(driver)])[0][0], layer and resolve_layer(str(layer)), known_issues(extra_issues)
    )
    try:
        device = kind(session, Effort(seed=seed), test.__name__)
        test(device, *arguments)
        outcome = device.finish()
    finally:
        session.close()
    assert outcome.cases and not outcome.errors
    return [each for each in outcome.findings if not each.known]

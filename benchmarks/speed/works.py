"""The pieces of work that are measured, each in a process of its own: `python -m ...works NAME DRIVER`."""

import ctypes
import json
import sys
from collections.abc import Callable
from functools import partial

from benchmarks.speed.clock import cost, cpu_seconds, peaks_mib
from cts.case import commands as c
from cts.case.data import Rect
from cts.case.program import Attachment, Case, RenderPass, Subpass
from cts.case.resources import TRANSFER, Buffer, Image, Memory
from cts.drivers.discovery import find_targets
from cts.drivers.launch import launch
from cts.drivers.sources import resolve
from cts.strategies.buffers.sweeps import small_sizes
from cts.strategies.catalogue import SEARCHES
from cts.strategies.sizes import GIB, MIB
from cts.suite.device import Device
from cts.suite.session import DriverSession, Effort

_RED = ("1.0", "0.0", "0.0", "1.0")
Figures = dict[str, float]


def fill(size: int, staged: bool = False) -> Case:
    total = size + 4096
    return Case((c.FillBuffer(0, 64, size, "0x01020304"),), (Memory(total, staged=staged),), (Buffer(total),))


def regions(count: int) -> Case:
    copy = c.CopyBuffer(0, 1, tuple(c.Region(at * 7919 % count * 24, at * 24, 17) for at in range(count)))
    return Case((copy,), (Memory(24 * count),) * 2, (Buffer(24 * count), Buffer(24 * count, 1)))


def rects(count: int) -> Case:
    places = tuple(c.ClearRect(Rect(at * 3 % 126, at * 3 // 126, 2, 1)) for at in range(count))
    clear = c.ClearAttachments((c.ClearAttachment(("COLOR",), c.ClearValue(_RED)),), places)
    image = Image("R8G8B8A8_UNORM", (128, 128, 1), usage=(*TRANSFER, "COLOR_ATTACHMENT"))
    return Case(
        (RenderPass((Attachment(0),), Rect(0, 0, 128, 128), (Subpass((clear,), (0,)),)),), images=(image,)
    )


# As in a test, which has many cases to share its fixed costs.
REPEATS = 10
LARGE = {
    "clear": Case(
        (c.ClearColorImage(0, _RED, (c.Range(("COLOR",), layer_count=16),)),),
        images=(Image("R8G8B8A8_UNORM", (256, 256, 1), layers=16),),
    ),
    "fill": fill(64 * MIB),
    "staged fill": fill(64 * MIB, staged=True),
}
SCALED: dict[str, tuple[Callable[[int], Case], int]] = {
    "bytes": (fill, 6 * MIB),
    "regions": (regions, 400),
    "rects": (rects, 400),
}


def _test(session: DriverSession, body: Callable[[Device], None]) -> int:
    """Runs the body as the suite runs a test, and returns the number of commands checked."""
    device = Device(session, Effort(), "speed")
    body(device)
    outcome = device.finish()
    assert outcome.status == "pass", outcome
    return outcome.commands


def _check(session: DriverSession, case: Case, times: int = 1) -> int:
    return _test(session, lambda device: device.sweep(lambda *_: [case] * times))


def suite(session: DriverSession) -> Figures:
    bodies: dict[str, Callable[[Device], None]] = {
        "sweep": lambda device: device.sweep(partial(small_sizes, c.FillBuffer)),
        "search": lambda device: device.search(SEARCHES["fill_buffer"], 2000),
    }
    figures = {
        name: cost(partial(_test, session, body)) / _test(session, body) for name, body in bodies.items()
    }
    figures |= {name: cost(partial(_check, session, case, REPEATS)) / REPEATS for name, case in LARGE.items()}
    for name, (make, count) in SCALED.items():
        once, tenfold = (cost(partial(_check, session, make(each)), 5) for each in (count, 10 * count))
        figures[name] = tenfold / once
    return figures


def examples(session: DriverSession) -> Figures:
    figures: Figures = {}
    _check(session, fill(4))
    for name, count in ("warm-up", 4000), ("once", 4000), ("tenfold", 40_000):
        start = cpu_seconds()
        _test(session, partial(Device.search, generator=SEARCHES["fill_buffer"], cases=count))
        figures |= {f"{name} seconds": cpu_seconds() - start, f"{name} MiB": sum(peaks_mib())}
    return figures


def gigabyte(session: DriverSession) -> Figures:
    _check(session, fill(GIB, staged=True))
    _check(session, fill(GIB))
    return {"MiB": sum(peaks_mib())}


def references(driver: str) -> Figures:
    """These load the driver in this process, which was started with its environment."""
    ctypes.CDLL(launch(resolve(driver)).loader)
    from benchmarks.speed import baseline, floor

    figures = {
        "sweep": baseline.seconds_per_command(range(8)),
        "search": baseline.seconds_per_command(range(16)),
    }
    return figures | {name: floor.seconds([case] * REPEATS) / REPEATS for name, case in LARGE.items()}


def main(name: str, driver: str) -> Figures:
    if name == "references":
        return references(driver)
    session = DriverSession(find_targets([driver])[0][0])
    try:
        return {"suite": suite, "examples": examples, "gigabyte": gigabyte}[name](session)
    finally:
        session.close()


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])), flush=True)

"""The pieces of work that are measured, each in a process of its own: `python -m ...works NAME DRIVER`."""

import ctypes
import json
import sys
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from math import isqrt

from benchmarks.speed.clock import cost, cpu_seconds, peaks_mib
from cts.case import commands as c
from cts.case.data import Rect
from cts.case.program import Attachment, Case, RenderPass, Subpass
from cts.case.resources import TRANSFER, Buffer, Image, Memory
from cts.drivers.discovery import find_targets
from cts.drivers.launch import launch
from cts.drivers.sources import resolve
from cts.drivers.tuning import tune_memory
from cts.strategies.buffers.sweeps import small_sizes
from cts.strategies.catalogue import SEARCHES
from cts.strategies.sizes import GIB, MIB
from cts.suite.device import Device
from cts.suite.session import DriverSession, Effort

_RED = ("1.0", "0.0", "0.0", "1.0")
_TARGET = Image("R8G8B8A8_UNORM", (128, 128, 1), usage=(*TRANSFER, "COLOR_ATTACHMENT"))
Figures = dict[str, float]


def fill(size: int, staged: bool = False) -> Case:
    total = size + 4096
    return Case((c.FillBuffer(0, 64, size, "0x01020304"),), (Memory(total, staged=staged),), (Buffer(total),))


def regions(count: int) -> Case:
    copy = c.CopyBuffer(0, 1, tuple(c.Region(at * 7919 % count * 24, at * 24, 17) for at in range(count)))
    return Case((copy,), (Memory(24 * count),) * 2, (Buffer(24 * count), Buffer(24 * count, 1)))


def _places(count: int) -> tuple[c.ClearRect, ...]:
    return tuple(c.ClearRect(Rect(at * 3 % 126, at * 3 // 126, 2, 1)) for at in range(count))


def _clearing(places: tuple[c.ClearRect, ...]) -> RenderPass:
    clear = c.ClearAttachments((c.ClearAttachment(("COLOR",), c.ClearValue(_RED)),), places)
    return RenderPass((Attachment(0),), Rect(0, 0, 128, 128), (Subpass((clear,), (0,)),))


def rects(count: int) -> Case:
    return Case((_clearing(_places(count)),), images=(_TARGET,))


def passes(count: int) -> Case:
    """Each clears a rect of one image."""
    blocks = (_clearing((rect,)) for rect in _places(count))
    return Case(tuple(blocks), images=(_TARGET,))


def image_copy(layers: int, count: int = 1) -> Case:
    """Of 256x256 texels in each layer, in so many regions."""
    both, side = c.Layers(("COLOR",), layer_count=layers), 256 // isqrt(count)
    corners = (c.Offset(x * side, y * side, 0) for x, y in product(range(isqrt(count)), repeat=2))
    made = tuple(c.ImageRegion(both, both, c.Extent(side, side, 1), each, each) for each in corners)
    return Case(
        (c.CopyImage(0, 1, made),), images=(Image("R8G8B8A8_UNORM", (256, 256, 1), layers=layers),) * 2
    )


def blit(layers: int, filter: str = "LINEAR", format: str = "R8G8B8A8_UNORM") -> Case:
    """From 200x300 texels of RGBA8 to 256x256 of the format, in each layer."""
    both = c.Layers(("COLOR",), layer_count=layers)
    images = (
        Image("R8G8B8A8_UNORM", (200, 300, 1), layers=layers),
        Image(format, (256, 256, 1), layers=layers),
    )
    region = c.BlitRegion(both, both, *((c.Offset(0, 0, 0), c.Offset(*each.extent)) for each in images))
    return Case((c.BlitImage(0, 1, (region,), filter),), images=images)


# As in a test, which has many cases to share its fixed costs.
REPEATS = 10
LARGE = {
    "clear": Case(
        (c.ClearColorImage(0, _RED, (c.Range(("COLOR",), layer_count=16),)),),
        images=(Image("R8G8B8A8_UNORM", (256, 256, 1), layers=16),),
    ),
    "fill": fill(64 * MIB),
    "staged fill": fill(64 * MIB, staged=True),
    "copy": image_copy(16),
    "nearest": blit(16, "NEAREST"),
    "linear": blit(16),
    "converting": blit(1, format="R16G16B16A16_SFLOAT"),
}
SCALED: dict[str, tuple[Callable[[int], Case], int]] = {
    "bytes": (fill, 6 * MIB),
    "regions": (regions, 400),
    "rects": (rects, 400),
    "passes": (passes, 30),
    "texels of a copy": (image_copy, 2),
    "texels of a blit": (blit, 2),
    "regions of an image copy": (partial(image_copy, 1), 100),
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


def simulated(session: DriverSession) -> Figures:
    """The driver's process has our adapter and the driver's own recording, and the other has all the rest."""

    def body(device: Device) -> None:
        for name in "fill_buffer", "clear_color_image", "clear_attachments", "copy_image", "blit_image":
            device.search(SEARCHES[name], 400)

    def run() -> int:
        body(device := Device(session, Effort(), "speed"))
        outcome = device.finish()
        assert not outcome.findings and not outcome.errors, outcome
        return outcome.cases

    # The first run compiles the pipelines.
    cases, clocks = run(), {"wall": time.monotonic, "all": cpu_seconds, "worker": time.process_time}
    before = {name: clock() for name, clock in clocks.items()}
    run()
    return {name: (clock() - before[name]) / cases for name, clock in clocks.items()}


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
    # As a worker does after collecting the tests.
    tune_memory()
    try:
        return {each.__name__: each for each in (suite, examples, gigabyte, simulated)}[name](session)
    finally:
        session.close()


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])), flush=True)

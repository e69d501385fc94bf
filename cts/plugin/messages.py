"""What the controller and its workers tell each other, inside pytest-xdist's own messages."""

import tempfile
from pathlib import Path

import msgspec

from cts.plugin.run_drivers import RunDrivers
from cts.plugin.run_options import RunOptions
from cts.reporting.results import DriverRecord, UnusableDriver
from cts.reporting.tally import Entry

# The key in `workerinput`, and the attribute of a test report.
KEY = "cts"


class WorkerConfig(msgspec.Struct, frozen=True):
    run_options: RunOptions
    # None for a worker on another machine, which finds its own drivers.
    run_drivers: RunDrivers | None
    # What is left of the time budget, and when that was, by this machine's time.monotonic.
    seconds_left: float | None
    sent: float
    # Names the folder in which the workers on one machine share what they know of its devices.
    token: str


def shared_folder(token: str) -> Path:
    return Path(tempfile.gettempdir(), f"cts-{token}")


class Collection(msgspec.Struct, frozen=True):
    """What only a worker knows of the run."""

    drivers: list[DriverRecord]
    unusable: list[UnusableDriver]
    digest: str
    planned: int
    warnings: list[str]


class WorkerReport(msgspec.Struct, frozen=True):
    entries: list[Entry]
    # In a worker's first report.
    collection: Collection | None = None
    warnings: list[str] = []

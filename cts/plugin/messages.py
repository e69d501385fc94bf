"""What the controller and its workers tell each other, inside pytest-xdist's own messages."""

import msgspec

from cts.plugin.orders import Orders
from cts.plugin.roster import Roster
from cts.reporting.results import DriverRecord, UnusableDriver
from cts.reporting.tally import Entry

# The key in `workerinput`, and the attribute of a test report.
KEY = "cts"


class Briefing(msgspec.Struct, frozen=True):
    orders: Orders
    # None for a worker on another machine, which finds its own drivers.
    roster: Roster | None
    # What is left of the time budget, and when that was, by this machine's time.monotonic.
    seconds_left: float | None
    sent: float


class Collection(msgspec.Struct, frozen=True):
    """What only a worker knows of the run."""

    drivers: list[DriverRecord]
    unusable: list[UnusableDriver]
    digest: str
    planned: int


class Dispatch(msgspec.Struct, frozen=True):
    entries: list[Entry]
    # In a worker's first report.
    collection: Collection | None = None

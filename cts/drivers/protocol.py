"""What parent and child say to each other: length-prefixed MessagePack over a socket."""

import mmap
import socket
from collections.abc import Callable
from typing import Any, Literal

import msgspec

from cts.case.capabilities import Capabilities, Identity, LayerIdentity
from cts.case.observation import Observation
from cts.case.program import Case
from cts.drivers.tracing.events import Event

# run     seed, submit and read back
# record  record and drop: the only way that a case which breaks a rule meets a real driver
# submit  record and submit, with nothing read back: for the null driver
Mode = Literal["run", "record", "submit"]
# Of the C program that a trace is for.
Form = Literal["full", "short", "short, not compared"]


class Options(msgspec.Struct, frozen=True):
    """The child's start-up parameters."""

    loader: str
    # The name of the layer to enable.
    layer: str | None = None
    synchronization_validation: bool = False
    # Which of the driver's physical devices to use. None only lists them.
    device: int | None = None
    # The driver executes nothing, so it may be handed anything.
    null: bool = False
    library: str | None = None


class Request(msgspec.Struct, frozen=True, tag=True):
    mode: Mode
    cases: list[Case]
    # The part of each heap that the process may hold. None leaves the limit to the driver.
    share: float | None = None
    # It may exceed that, since no other worker is doing so.
    all_memory: bool = False


class TraceRequest(msgspec.Struct, frozen=True, tag=True):
    """Asks which calls a request for this case would make, on a device with only these features."""

    mode: Mode
    case: Case
    features: frozenset[str]
    form: Form


class Listing(msgspec.Struct, frozen=True, tag=True):
    devices: list[Identity]
    layer: LayerIdentity | None
    # Every layer that the loader put above the driver, with its version.
    layers: list[str]


class Ready(msgspec.Struct, frozen=True, tag=True):
    capabilities: Capabilities
    # How many physical devices the driver has.
    devices: int


class Unusable(msgspec.Struct, frozen=True, tag=True):
    reason: str


class Observations(msgspec.Struct, frozen=True, tag=True):
    observations: list[Observation]
    # The batch failed as a whole, for the reason in its one observation, and the process serves no more.
    final: bool = False


class Trace(msgspec.Struct, frozen=True, tag=True):
    events: list[Event]
    # In place of its contents it has the tokens of the reads that would have fetched them.
    observation: Observation


class Heartbeat:
    """The child's latest sign of life and its stage. They are in a shared file, so that they wake nobody."""

    SIZE = 32

    def __init__(self, descriptor: int) -> None:
        self._shared, self._count = mmap.mmap(descriptor, self.SIZE), 0

    def beat(self, stage: str) -> None:
        self._count += 1
        self._shared[:] = self._count.to_bytes(8) + stage.encode().ljust(self.SIZE - 8)

    def read(self) -> tuple[bytes, str]:
        return self._shared[:8], self._shared[8:].decode(errors="replace").rstrip()


class Channel:
    """`waiting` is called whenever the socket's own timeout passes, and may raise to give up."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        # The bytes sent and received so far.
        self.moved = 0

    def send(self, message: msgspec.Struct, waiting: Callable[[], None] = lambda: None) -> None:
        body = msgspec.msgpack.encode(message)
        self._move(self._connection.send, memoryview(len(body).to_bytes(8) + body), waiting)

    def receive(self, expected: Any, waiting: Callable[[], None] = lambda: None) -> Any:
        """Raises EOFError when the other side has gone."""
        header = bytearray(8)
        self._move(self._connection.recv_into, memoryview(header), waiting)
        body = bytearray(int.from_bytes(header))
        self._move(self._connection.recv_into, memoryview(body), waiting)
        return msgspec.msgpack.decode(body, type=expected)

    def _move(self, some: Callable[[memoryview], int], view: memoryview, waiting: Callable[[], None]) -> None:
        while view:
            try:
                count = some(view)
            except TimeoutError:
                waiting()
                continue
            if not count:
                raise EOFError
            view, self.moved = view[count:], self.moved + count

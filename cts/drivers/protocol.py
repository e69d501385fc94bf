"""What parent and child say to each other: length-prefixed MessagePack over a socket pair."""

import mmap
import select
import socket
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


class Request(msgspec.Struct, frozen=True, tag=True):
    mode: Mode
    cases: list[Case]


class TraceRequest(msgspec.Struct, frozen=True, tag=True):
    """Asks which calls a request for this case would make, on a device with only these features."""

    mode: Mode
    case: Case
    features: frozenset[str]


class Listing(msgspec.Struct, frozen=True, tag=True):
    devices: list[Identity]
    layer: LayerIdentity | None


class Ready(msgspec.Struct, frozen=True, tag=True):
    capabilities: Capabilities
    # How many physical devices the driver has.
    devices: int


class Unusable(msgspec.Struct, frozen=True, tag=True):
    reason: str


class Results(msgspec.Struct, frozen=True, tag=True):
    observations: list[Observation]
    # The batch failed as a whole, for the reason in its one observation, and the process exits.
    final: bool = False


class Trace(msgspec.Struct, frozen=True, tag=True):
    events: list[Event]
    # In place of its contents it has the tokens of the reads that would have fetched them.
    observation: Observation


Reply = Listing | Ready | Unusable | Results | Trace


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
    def __init__(self, connection: socket.socket, incoming: Any) -> None:
        self.connection = connection
        self._decoder = msgspec.msgpack.Decoder(incoming)

    def send(self, message: msgspec.Struct) -> None:
        body = msgspec.msgpack.encode(message)
        self.connection.sendall(len(body).to_bytes(8) + body)

    def readable(self, seconds: float) -> bool:
        """Waits up to this long for a message to begin, or for the other side to go."""
        poll = select.poll()
        poll.register(self.connection, select.POLLIN)
        return bool(poll.poll(seconds * 1000))

    def receive(self) -> Any:
        """Raises EOFError when the other side has gone."""
        return self._decoder.decode(self._exactly(int.from_bytes(self._exactly(8))))

    def _exactly(self, size: int) -> bytearray:
        data = bytearray(size)
        view = memoryview(data)
        while view:
            if not (count := self.connection.recv_into(view)):
                raise EOFError
            view = view[count:]
        return data

"""What the workers of a run must agree on about one device, since a reset hits them all."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

import msgspec

from cts.progress import doing

_MOST_LEFT_OUT = 3


class DeviceState(msgspec.Struct):
    # Goes up whenever the device may have been reset, which spoils every process that has it open.
    generation: int = 0
    # How often the device was lost, by the command that was to blame. Under "" none was.
    resets: dict[str, int] = {}
    # The commands that are no longer run, each with the reason.
    left_out: dict[str, str] = {}
    # The bugs in seeding or reading back that a test has reported, by ID.
    reported: list[str] = []
    # Why nothing more is run.
    stopped: str | None = None

    def leave_out(self, commands: set[str], reason: str) -> str | None:
        """Returns a reason to stop, once the rest of the run is not worth another hang or reset."""
        self.left_out |= dict.fromkeys(commands, reason)
        too_many = len(set(self.left_out.values())) >= _MOST_LEFT_OUT
        return f"{_MOST_LEFT_OUT} commands already had to be left out" if too_many else None

    def stop(self, why: str) -> str:
        self.stopped = f"testing of this driver stopped early: {why}"
        return self.stopped


class SharedState:
    """Kept in files that begin with `stem`. Without one, this process has the device to itself."""

    def __init__(self, stem: Path | None = None, workers: int = 1) -> None:
        self._stem, self.workers, self._changing = stem, workers, False
        self.state = DeviceState()
        # Ends this worker's process on a GPU. It has one at a time, since devices and queues are scarce.
        self.close_process: Callable[[], None] = lambda: None

    def refresh(self) -> None:
        """Takes in what other workers have found, and waits for one that is busy."""
        if self._stem and not self._changing and os.access(self._stem, os.F_OK):
            with self._lock("state", "waiting for another worker, which lost the device"):
                self._read()

    @contextmanager
    def change(self) -> Iterator[DeviceState]:
        """Other workers wait meanwhile."""
        with self._lock("state", "waiting for another worker, which lost the device"):
            if self._stem:
                self._stem.touch()
            self._read()
            self._changing = True
            try:
                yield self.state
            finally:
                self._changing = False
                if self._stem:
                    self._stem.write_bytes(msgspec.json.encode(self.state))

    def all_memory(self) -> AbstractContextManager[None]:
        """Only one worker at a time may take more than its share of the device's memory."""
        return self._lock("memory", "waiting for another worker to free the device's memory")

    def _read(self) -> None:
        # The file is empty if its first writer was killed.
        with suppress(msgspec.DecodeError):
            if self._stem:
                self.state = msgspec.json.decode(self._stem.read_bytes(), type=DeviceState)

    @contextmanager
    def _lock(self, name: str, waiting: str) -> Iterator[None]:
        if self._stem is None:
            yield
            return
        import filelock  # imports asyncio

        self._stem.parent.mkdir(mode=0o700, exist_ok=True)
        with doing(waiting):
            held = filelock.FileLock(f"{self._stem}.{name}.lock").acquire()
        with held:
            yield

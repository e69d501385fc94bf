"""The parent's end of a driver's process, which is started again whenever it has died."""

import contextlib
import copy
import mmap
import os
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path
from typing import IO

import msgspec

import cts
from cts.case.capabilities import Capabilities
from cts.case.observation import Fatal, Observation
from cts.case.program import Case
from cts.drivers.launch import launch
from cts.drivers.layers import Layer
from cts.drivers.protocol import (
    Channel,
    Heartbeat,
    Listing,
    Mode,
    Options,
    Ready,
    Reply,
    Request,
    Results,
    Trace,
    TraceRequest,
    Unusable,
)
from cts.drivers.sources import Source
from cts.errors import UserError

DEFAULT_TIMEOUT = 30.0
# Loading a driver can be slow on a busy machine, however short the time allowed for a case.
_START_TIMEOUT = 60.0
_OUTPUT_TAIL = 2000
# Drivers keep compiled shaders and freed memory. A process that has grown by this much is replaced.
_MOST_GROWTH = 290 << 20


class CannotStart(UserError):
    def __init__(self, reason: str, died: bool = False) -> None:
        super().__init__(reason)
        self.died = died


class _Child:
    def __init__(
        self, source: Source, layer: Layer | None, device: int | None, synchronization: bool
    ) -> None:
        how = launch(source, layer)
        options = Options(how.loader, layer.name if layer else None, synchronization, device, source.null)
        environment = how.environment()
        # The child must import this copy of cts, installed or not.
        paths = [str(Path(cts.__file__).parent.parent), *filter(None, [environment.get("PYTHONPATH")])]
        environment["PYTHONPATH"] = os.pathsep.join(paths)
        # numpy is used for bit operations only, and its BLAS threads would spin.
        environment.setdefault("OPENBLAS_NUM_THREADS", "1")
        # Software drivers take device memory from malloc, and small pages cost more than the commands do.
        environment.setdefault("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1")
        ours, theirs = socket.socketpair()
        self.channel = Channel(ours, Reply)
        self._output: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115
        with theirs, tempfile.TemporaryFile(buffering=0) as shared:
            shared.write(bytes(Heartbeat.SIZE))
            self._heartbeat = Heartbeat(shared.fileno())
            arguments = [str(theirs.fileno()), msgspec.json.encode(options).decode(), str(shared.fileno())]
            self.process = subprocess.Popen(
                [*how.python, "-P", "-m", "cts.drivers.child", *arguments],
                env=environment,
                stdin=subprocess.PIPE,
                stdout=self._output,
                stderr=self._output,
                pass_fds=[theirs.fileno(), shared.fileno()],
                # Out of the terminal's reach, so that Ctrl-C does not look like a crash.
                start_new_session=True,
            )

    def greeting(self) -> Listing | Ready:
        reply = self.exchange(None, _START_TIMEOUT)
        if isinstance(reply, Listing | Ready):
            self.first_bytes = self.resident_bytes()
            return reply
        if isinstance(reply, Fatal):
            what = "hung" if reply.kind == "timeout" else f"crashed ({reply.detail})"
            raise CannotStart(f"it {what} while starting{_last_line(reply.output)}", died=True)
        assert isinstance(reply, Unusable)
        output = self.stop()
        raise CannotStart(reply.reason + _last_line(output))

    def exchange(self, request: Request | TraceRequest | None, timeout: float) -> Reply | Fatal:
        """Waits for the reply for as long as signs of life come at most `timeout` apart."""
        self.channel.connection.settimeout(timeout)
        self._heartbeat.beat("set-up")
        try:
            if request is not None:
                self.channel.send(request)
            self._await_reply(timeout)
            reply = self.channel.receive()
        except TimeoutError:
            return Fatal("timeout", f"no answer in {timeout:g} s", self._heartbeat.read()[1], self.stop())
        except (EOFError, OSError, msgspec.DecodeError):
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.process.wait(5)
            output = self.stop()
            return Fatal("crash", _cause(self.process.returncode), self._heartbeat.read()[1], output)
        except BaseException:
            # Such as Ctrl-C. The reply that is on its way would be taken for the next request's.
            self.stop()
            raise
        return reply  # type: ignore[no-any-return]

    def _await_reply(self, timeout: float) -> None:
        latest, since = self._heartbeat.read(), time.monotonic()
        while not self.channel.readable(min(timeout / 8, 0.5)):
            if (sign := self._heartbeat.read()) != latest:
                latest, since = sign, time.monotonic()
            elif time.monotonic() - since >= timeout:
                raise TimeoutError

    def stop(self) -> str:
        """Ends the process and any that it started. Returns the last of what it wrote."""
        if self._output.closed:
            return ""
        if self.process.returncode is None:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
        # A process that is stuck in a kernel driver cannot be reaped.
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(10)
        self.channel.connection.close()
        if self.process.stdin:
            self.process.stdin.close()
        with self._output as output:
            output.seek(max(output.seek(0, os.SEEK_END) - _OUTPUT_TAIL, 0))
            return output.read().decode(errors="replace")

    def resident_bytes(self) -> int:
        """0 where the system does not say."""
        try:
            return int(Path(f"/proc/{self.process.pid}/statm").read_bytes().split()[1]) * mmap.PAGESIZE
        except OSError:
            return 0

    @property
    def stopped(self) -> bool:
        return self._output.closed


def _cause(code: int | None) -> str:
    if code is not None and -code in set(signal.Signals):
        return signal.Signals(-code).name
    return f"exit status {code}"


def _last_line(output: str) -> str:
    lines = output.strip().splitlines()
    return f": {lines[-1]}" if lines else ""


def list_devices(source: Source, layer: Layer | None = None) -> Listing:
    child = _Child(source, layer, None, False)
    try:
        listing = child.greeting()
    finally:
        child.stop()
    assert isinstance(listing, Listing)
    return listing


class DriverProcess:
    """One physical device, with or without a validation layer. It starts when first needed."""

    def __init__(
        self,
        source: Source,
        device: int = 0,
        layer: Layer | None = None,
        *,
        synchronization_validation: bool = False,
        timeout: float = DEFAULT_TIMEOUT,
    ) -> None:
        self.source, self.device, self.layer, self.timeout = source, device, layer, timeout
        self._synchronization = synchronization_validation
        self._child: _Child | None = None
        self._capabilities: Capabilities | None = None
        # How many physical devices the driver has, once it has started.
        self.devices = 0

    @property
    def capabilities(self) -> Capabilities:
        if self._capabilities is None:
            self._running()
        assert self._capabilities is not None
        return self._capabilities

    def twin(self) -> "DriverProcess":
        """Another process for the same device and layer."""
        twin = copy.copy(self)
        twin._child = None
        return twin

    def _running(self) -> _Child:
        if self._child is None or self._child.stopped:
            self._child = _Child(self.source, self.layer, self.device, self._synchronization)
            ready = self._child.greeting()
            assert isinstance(ready, Ready)
            self._capabilities = self._capabilities or ready.capabilities
            self.devices = ready.devices
        return self._child

    def observe(self, cases: list[Case], mode: Mode = "run") -> list[Observation] | Observation:
        """One observation for each case, or the one that ended the whole batch.

        The caller answers for the cases: only valid ones may be run.
        """
        child = self._running()
        reply = child.exchange(Request(mode, cases), self.timeout)
        if isinstance(reply, Fatal):
            return reply
        assert isinstance(reply, Results)
        if reply.final:
            self.close()
            return reply.observations[0]
        if child.resident_bytes() > child.first_bytes + _MOST_GROWTH:
            self.close()
        return reply.observations

    def trace(self, case: Case, mode: Mode, features: frozenset[str]) -> Trace | Fatal:
        """The calls that `observe` would make. None of them reaches a VkDevice."""
        reply = self._running().exchange(TraceRequest(mode, case, features), _START_TIMEOUT)
        assert isinstance(reply, Trace | Fatal)
        return reply

    def close(self) -> None:
        """Ends the process. The next request gets a fresh one."""
        if self._child is not None:
            self._child.stop()

    def __enter__(self) -> "DriverProcess":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

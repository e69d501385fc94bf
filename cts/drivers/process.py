"""The parent's end of a driver's process, which is started again whenever it has died."""

import copy
import os
import tempfile
import time
from collections import deque
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from types import NoneType
from typing import IO, Any, TypeVar

import msgspec

from cts import system
from cts.case.capabilities import Capabilities
from cts.case.observation import Fatal, Observation, Observed
from cts.case.program import Case
from cts.case.subresources import footprint
from cts.drivers.device_state import SharedState
from cts.drivers.launch import launch
from cts.drivers.layers import Layer
from cts.drivers.protocol import (
    Channel,
    Heartbeat,
    Listing,
    Mode,
    Observations,
    Options,
    Ready,
    Request,
    Trace,
    TraceRequest,
    Unusable,
)
from cts.drivers.sources import Source
from cts.errors import UserError
from cts.progress import doing

DEFAULT_TIMEOUT = 30.0
# The resident bytes that a process may have besides what its cases need.
DEFAULT_MEMORY_LIMIT = 2 << 30
# The detail of the timeout that ends a process which is over that limit.
RUNAWAY_MEMORY = "runaway memory"
# Loading a driver can be slow on a busy machine, however short the time allowed for a case.
_START_TIMEOUT = 60.0
_OUTPUT_TAIL = 2000
# Drivers keep compiled shaders and freed memory. A process that has grown by this much is replaced.
_MOST_GROWTH = 290 << 20
# Its growth is looked at no more often than this, since asking costs as much as a small case does.
_MEASURING_SECONDS = 0.02
# The part of each of a GPU's heaps that the workers may hold between them, but for one large case.
_GPU_MEMORY = 0.25

Reply = TypeVar("Reply")
# One observation for each case, or the one that ended the whole batch.
Result = list[Observation] | Observation


class CannotStart(UserError):
    def __init__(self, reason: str, died: bool = False) -> None:
        super().__init__(reason)
        self.died = died


class _RunawayMemory(Exception):
    pass


class _Watch:
    """Bounds one wait for a child, by the time between its signs of life and by its memory."""

    def __init__(self, timeout: float, memory_limit: int, cases: Sequence[Case]) -> None:
        self.timeout, self._memory_limit, self._cases = timeout, memory_limit, cases
        self._since = time.monotonic()
        self._sign: object = None

    def look(self, sign: object, stage: str, resident: int) -> None:
        now = time.monotonic()
        if resident > self._memory_limit and resident > (allowed := self._memory_limit + self._needed(stage)):
            raise _RunawayMemory(
                f"It had taken {resident >> 20:,} MiB, and may have {allowed >> 20:,} MiB (--memory-limit)."
            )
        if sign != self._sign:
            self._sign, self._since = sign, now
        elif now - self._since >= self.timeout:
            raise TimeoutError

    def _needed(self, stage: str) -> int:
        """The resources and a copy to seed them. Contents that do not pack take two more on their way out."""
        size = sum(footprint(each) for case in self._cases for each in (*case.preceding, case))
        return size * (4 if stage == "read-back" else 2)


class _Child:
    def __init__(
        self, source: Source, layer: Layer | None, device: int | None, synchronization: bool
    ) -> None:
        how = launch(source, layer)
        options = Options(
            how.loader, layer.name if layer else None, synchronization, device, source.null, source.library
        )
        environment = how.environment() | system.preload_variables(how.loader)
        # The child must import this copy of cts, installed or not.
        paths = [str(Path(__file__).parents[2]), *filter(None, [environment.get("PYTHONPATH")])]
        environment["PYTHONPATH"] = os.pathsep.join(paths)
        # numpy is used for bit operations only, and its BLAS threads would spin.
        environment.setdefault("OPENBLAS_NUM_THREADS", "1")
        # Software drivers take device memory from malloc, and small pages cost more than the commands do.
        environment.setdefault("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1")
        command = [*how.python, "-P", "-m", "cts.drivers.child", msgspec.json.encode(options).decode()]
        self._channel: Channel | None = None
        self._output: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115
        with tempfile.TemporaryFile(buffering=0) as shared:
            shared.write(bytes(Heartbeat.SIZE))
            self._heartbeat = Heartbeat(shared.fileno())
            # As standard input, since that is how every system can hand on an open file.
            self.process = system.Child(command, environment, shared, self._output)

    def first_reply(self, expected: type[Reply], memory_limit: int) -> Reply:
        either: Any = expected | Unusable
        reply: Reply | Unusable | Fatal = self.exchange(
            None, either, _Watch(_START_TIMEOUT, memory_limit, ())
        )
        if isinstance(reply, Fatal):
            what = "hung" if reply.kind == "timeout" else f"crashed ({reply.detail})"
            what = "was stopped for its runaway memory" if reply.detail == RUNAWAY_MEMORY else what
            raise CannotStart(f"it {what} while starting{_last_line(reply.output)}", died=True)
        if isinstance(reply, Unusable):
            raise CannotStart(reply.reason + _last_line(self.stop()))
        self.first_bytes = self.process.resident_bytes()
        return reply

    def exchange(
        self, request: Request | TraceRequest | None, expected: type[Reply], watch: _Watch
    ) -> Reply | Fatal:
        """Waits for the reply for as long as `watch` allows. If NoneType is `expected`, it only sends."""

        def waiting() -> None:
            beats, stage = self._heartbeat.read()
            activity.text = f"waiting for the driver ({stage})"
            watch.look((beats, self._channel and self._channel.moved), stage, self.process.resident_bytes())

        if request or not self._channel:
            self._heartbeat.beat("set-up" if request else "start-up")
        try:
            with doing("waiting for the driver") as activity:
                self._channel = self._channel or Channel(self.process.connection(waiting))
                if request is not None:
                    self._channel.send(request, waiting)
                reply: Reply = (
                    expected() if expected is NoneType else self._channel.receive(expected, waiting)
                )
        except TimeoutError:
            return Fatal(
                "timeout", f"no answer in {watch.timeout:g} s", self._heartbeat.read()[1], self.stop()
            )
        except _RunawayMemory as figures:
            return Fatal("timeout", RUNAWAY_MEMORY, self._heartbeat.read()[1], f"{self.stop()}\n{figures}")
        except (EOFError, OSError, msgspec.DecodeError):
            return Fatal("crash", self.process.ending(5), self._heartbeat.read()[1], self.stop())
        except BaseException:
            # Such as Ctrl-C. The reply that is on its way would be taken for the next request's.
            self.stop()
            raise
        return reply

    def stop(self) -> str:
        """Ends the process and any that it started. Returns the last of what it wrote."""
        if self._output.closed:
            return ""
        self.process.kill()
        with self._output as output:
            output.seek(max(output.seek(0, os.SEEK_END) - _OUTPUT_TAIL, 0))
            return output.read().decode(errors="replace")

    @property
    def stopped(self) -> bool:
        return self._output.closed


def _last_line(output: str) -> str:
    lines = output.strip().splitlines()
    return f": {lines[-1]}" if lines else ""


def list_devices(source: Source, layer: Layer | None = None) -> Listing:
    child = _Child(source, layer, None, False)
    try:
        return child.first_reply(Listing, DEFAULT_MEMORY_LIMIT)
    finally:
        child.stop()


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
        memory_limit: int = DEFAULT_MEMORY_LIMIT,
        shared: SharedState | None = None,
    ) -> None:
        self.source, self.device, self.layer, self.timeout = source, device, layer, timeout
        self.memory_limit, self.shared = memory_limit, shared or SharedState()
        # The device's generation when the process started.
        self.generation = 0
        self._synchronization = synchronization_validation
        self._child: _Child | None = None
        self._capabilities: Capabilities | None = None
        # How many physical devices the driver has, once it has started.
        self.devices = 0
        # When its memory was last looked at.
        self._measured = 0.0
        # The batch that was started ahead, and those that have ended and are yet to be asked for.
        self._started: list[Case] = []
        self._finished: deque[tuple[list[Case], Result]] = deque(maxlen=2)

    @property
    def capabilities(self) -> Capabilities:
        if self._capabilities is None:
            self._running()
        assert self._capabilities is not None
        return self._capabilities

    @property
    def hardware(self) -> bool:
        return self.source.is_hardware(self.capabilities.identity)

    @cached_property
    def simulated(self) -> bool:
        return self.source.is_simulated(self.capabilities.identity)

    def clone(self) -> "DriverProcess":
        """Another process for the same device and layer."""
        clone = copy.copy(self)
        clone._child, clone._started, clone._finished = None, [], deque(maxlen=2)
        return clone

    def like(
        self, source: Source, device: int, layer: Layer | None, synchronization_validation: bool = False
    ) -> "DriverProcess":
        """A process for another device or layer, with the same bounds."""
        return DriverProcess(
            source,
            device,
            layer,
            synchronization_validation=synchronization_validation,
            timeout=self.timeout,
            memory_limit=self.memory_limit,
            shared=self.shared if (source, device) == (self.source, self.device) else None,
        )

    def _running(self) -> _Child:
        self._await_started()
        if self._child is None or self._child.stopped or self.generation != self.shared.state.generation:
            self.close()
            self.shared.close_process()
            self.generation = self.shared.state.generation
            self._child = _Child(self.source, self.layer, self.device, self._synchronization)
            ready = self._child.first_reply(Ready, self.memory_limit)
            self._capabilities = self._capabilities or ready.capabilities
            self.devices = ready.devices
            if self.hardware:
                self.shared.close_process = self.close
        return self._child

    def start(self, cases: list[Case], mode: Mode = "run") -> None:
        """Sends a batch ahead of the call of `observe` for it, unless the one before did not run in full."""
        before = self._await_started()
        if not isinstance(before, list) or not all(isinstance(each, Observed) for each in before):
            return
        if died := self._running().exchange(self._request(cases, mode), NoneType, self._watch(cases)):
            self._finished.append((cases, died))
        else:
            self._started = cases

    def _await_started(self) -> Result:
        cases, self._started = self._started, []
        if not cases or not self._child:
            return []
        self._finished.append((cases, result := self._result(self._child, None, cases)))
        return result

    def observe(self, cases: list[Case], mode: Mode = "run", all_memory: bool = False) -> Result:
        """The caller answers for the cases: only valid ones may be run."""
        if cases == self._started:
            self._await_started()
        for position, (ahead, result) in enumerate(self._finished):
            if ahead == cases:
                del self._finished[position]
                return result
        child = self._running()
        return self._result(child, self._request(cases, mode, all_memory), cases)

    def _request(self, cases: list[Case], mode: Mode, all_memory: bool = False) -> Request:
        return Request(mode, cases, _GPU_MEMORY / self.shared.workers if self.hardware else None, all_memory)

    def _watch(self, cases: list[Case]) -> _Watch:
        return _Watch(self.timeout, self.memory_limit, cases)

    def _result(self, child: _Child, request: Request | None, cases: list[Case]) -> Result:
        reply = child.exchange(request, Observations, self._watch(cases))
        if isinstance(reply, Fatal):
            return reply
        if reply.final:
            self.close()
            return reply.observations[0]
        if (now := time.monotonic()) > self._measured + _MEASURING_SECONDS:
            self._measured = now
            if child.process.resident_bytes() > child.first_bytes + _MOST_GROWTH:
                self.close()
        return reply.observations

    def observe_one(self, case: Case, mode: Mode = "run", all_memory: bool = False) -> Observation:
        reply = self.observe([case], mode, all_memory)
        return reply[0] if isinstance(reply, list) else reply

    def trace(self, request: TraceRequest) -> Trace | Fatal:
        """The calls that `observe` would make. None of them reaches a VkDevice."""
        watch = _Watch(_START_TIMEOUT, self.memory_limit, [request.case])
        return self._running().exchange(request, Trace, watch)

    def close(self) -> None:
        """Ends the process. The next request gets a fresh one."""
        self._started = []
        if self._child is not None:
            self._child.stop()

    def __enter__(self) -> "DriverProcess":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

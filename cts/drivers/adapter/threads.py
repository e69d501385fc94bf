"""Records command buffers on several threads at once.

The adapter is not thread-safe, so it first runs as usual with its recording calls held back. The threads
then make nothing but those calls, during which Python lets other threads run.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

from cts.drivers.adapter.api import Api, Handle

_Calls = list[Callable[[], object]]
_MOST_THREADS = 8


@contextmanager
def recorded_on_threads(vk: Api) -> Iterator[None]:
    """Each command buffer that is recorded within must have a pool of its own."""
    by_buffer: dict[Handle, _Calls] = {}
    secondaries: set[Handle] = set()
    latest: _Calls = []

    def hold(name: str, function: Callable[..., Any], *arguments: Any) -> None:
        nonlocal latest
        # Arguments are scrubbed after the call that took them.
        if name != "scrub":
            latest = by_buffer.setdefault(arguments[0], [])
        if name == "vkCmdExecuteCommands":
            secondaries.update(arguments[2])
        latest.append(partial(function, *arguments))

    with vk.recording_through(hold):
        yield
    # A secondary command buffer must have ended before it is executed.
    _together([calls for buffer, calls in by_buffer.items() if buffer in secondaries])
    _together([calls for buffer, calls in by_buffer.items() if buffer not in secondaries])


def _together(buffers: list[_Calls]) -> None:
    if not (count := min(len(buffers), _MOST_THREADS)):
        return
    start = threading.Barrier(count)

    def record(first: int) -> None:
        start.wait()
        for calls in buffers[first::count]:
            for call in calls:
                call()

    with ThreadPoolExecutor(count) as pool:
        list(pool.map(record, range(count)))

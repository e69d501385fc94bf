"""CPU time and peak memory, drivers included."""

import ctypes
import os
import re
import resource
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import msgspec


def _children() -> list[int]:
    listed = Path(f"/proc/self/task/{os.getpid()}/children").read_text()
    return [int(pid) for pid in listed.split()]


def cpu_seconds() -> float:
    """Of this process and all its children, running or ended."""
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    total, clock = time.process_time() + ended.ru_utime + ended.ru_stime, ctypes.c_int()
    for pid in _children():
        if ctypes.CDLL(None).clock_getcpuclockid(pid, ctypes.byref(clock)) == 0:
            total += time.clock_gettime(clock.value)
    return total


def cost(work: Callable[[], object], repeats: int = 3) -> float:
    """The least CPU time that the work takes, once a first run has filled the caches."""
    work()
    times = []
    for _ in range(repeats):
        start = cpu_seconds()
        work()
        times.append(cpu_seconds() - start)
    return min(times)


def peaks_mib() -> list[float]:
    """The peak resident memory of this process and of each running child."""
    reports = (Path(f"/proc/{pid}/status").read_text() for pid in (os.getpid(), *_children()))
    return [int(peak) / 1024 for text in reports for peak in re.findall(r"VmHWM:\s+(\d+)", text)]


class Usage(msgspec.Struct, frozen=True):
    wall: float
    cpu: float
    # Of the largest single process.
    peak_mib: float


def usage_of(command: Sequence[str], exit_code: int = 0, cwd: Path | None = None) -> Usage:
    """Runs a command, which must end with that code, and counts every process that it starts."""
    start = time.monotonic()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=cwd)
    _, status, used = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != exit_code:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Usage(time.monotonic() - start, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)

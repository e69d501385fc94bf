"""Makes a dying process say which library the fault was in, so that a layer's crash is told from a driver's.

Python's own handlers only run once the faulting call has returned, so this one is installed through
the C library. It needs `backtrace`, which glibc and macOS have.
"""

import ctypes
import os
from pathlib import PurePath
from typing import Any

from cts.system import c_library, signals_named

# The start of the line that is written to standard error. The path follows.
CRASHED_IN = "The fault was in "

_SIGNALS = signals_named("SIGSEGV", "SIGBUS", "SIGABRT", "SIGILL", "SIGFPE", "SIGTRAP")
# These only do what they are told, so the fault is their caller's.
_RUNTIMES = (
    "libc.",
    "libc-",
    "libm.",
    "libpthread",
    "libstdc++",
    "libc++",
    "libgcc",
    "libsystem",
    "linux-vdso",
)
_DEPTH = 64
# A process that died holding the allocator's lock would block the handler for ever.
_HANDLER_SECONDS = 2

_libc: Any = c_library()
_frames = (ctypes.c_void_p * _DEPTH)()


def report_crash_locations() -> None:
    if not hasattr(_libc, "backtrace"):
        return
    _libc.backtrace(_frames, _DEPTH)  # The first call loads the unwinder.
    for number in _SIGNALS:
        _libc.signal(number, _handler)


def _on_signal(number: int) -> None:
    _libc.signal(number, None)
    _libc.alarm(_HANDLER_SECONDS)
    libraries = [_library(address) for address in _frames[: _libc.backtrace(_frames, _DEPTH)]]
    ordinary = [not PurePath(library).name.startswith(_RUNTIMES) for library in libraries]
    # This handler's own frames end at the signal trampoline, which is the C library's.
    if False in ordinary and True in ordinary[(trampoline := ordinary.index(False)) :]:
        os.write(2, os.fsencode(f"\n{CRASHED_IN}{libraries[ordinary.index(True, trampoline)]}\n"))
    os.kill(os.getpid(), number)


def _library(address: int | None) -> str:
    # A Dl_info starts with the file's name, and has four pointers in all.
    info = (ctypes.c_char_p * 4)()
    _libc.dladdr(ctypes.c_void_p(address), info)
    return os.fsdecode(info[0] or b"an unknown place")


_handler = ctypes.CFUNCTYPE(None, ctypes.c_int)(_on_signal)

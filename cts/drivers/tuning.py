"""Memory management for a process that makes and drops many cases, on either side of the socket."""

import gc

from cts.system import c_library

# From glibc's malloc.h.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def collect_seldom() -> None:
    """What start-up makes lives to the end, and cases hold no cycles, so collections find next to nothing."""
    gc.set_threshold(50_000)


def tune_memory() -> None:
    """Call this once start-up is over."""
    gc.freeze()
    collect_seldom()
    # Keeps freed arrays for the next case, since mapping fresh pages costs more than comparing them.
    if mallopt := getattr(c_library(), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, 16 << 20)
        mallopt(_M_TRIM_THRESHOLD, 32 << 20)

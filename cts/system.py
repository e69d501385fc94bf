"""What differs between operating systems: processes, locks, signals, and files and shells.

Processes and locks have a POSIX form, which is the faster, and a portable form, which Windows uses.
CTS_PORTABLE=1 chooses the portable form anywhere, which is how the tests run it on Linux.
"""

import ctypes
import io
import mmap
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

PORTABLE = sys.platform == "win32" or os.environ.get("CTS_PORTABLE") == "1"
# How often a wait for a child looks up from its socket.
POLL_SECONDS = 0.1

# The variable that tells a child how to reach its parent.
_PARENT = "CTS_PARENT"
_TOKEN_BYTES = 16
# How Windows ends a process that faults, and the signal that POSIX has for the same.
_WINDOWS_FAULTS = {
    0xC0000005: "SIGSEGV",
    0xC00000FD: "SIGSEGV",
    0xC000001D: "SIGILL",
    0xC0000094: "SIGFPE",
    0xC0000409: "SIGABRT",
    0x80000003: "SIGTRAP",
}
# What a crash may be called, on this system or on the one whose known issue is being read.
CRASH_NAMES = sorted({*signal.Signals.__members__, *_WINDOWS_FAULTS.values(), "SIGBUS", "SIGKILL", "SIGSYS"})


class Child:
    """A process that calls `connect_to_parent`. Ctrl-C does not reach it, and it ends when this one does.

    It has two sockets to this process: one for messages, and one that does nothing but close.
    """

    def __init__(self, command: Sequence[str], env: Mapping[str, str], stdin: IO[bytes], output: IO[bytes]):
        self._sockets: list[socket.socket] = []
        self._listener: socket.socket | None = None
        inherited: list[socket.socket] = []
        if PORTABLE:
            self._listener, self._token = socket.create_server(("127.0.0.1", 0)), os.urandom(_TOKEN_BYTES)
            address = f"{self._listener.getsockname()[1]} {self._token.hex()}"
        else:
            self._sockets, inherited = map(list, zip(socket.socketpair(), socket.socketpair(), strict=True))
            address = " ".join(str(each.fileno()) for each in inherited)
        self._process = subprocess.Popen(
            command,
            env={**env, _PARENT: address},
            stdin=stdin,
            stdout=output,
            stderr=output,
            pass_fds=[each.fileno() for each in inherited],
            start_new_session=not PORTABLE,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._pid = self._process.pid
        for each in inherited:
            each.close()

    def connection(self, waiting: Callable[[], None]) -> socket.socket:
        """The socket for messages. Raises EOFError if the child ends before it has connected."""
        while self._listener and len(self._sockets) < 2:
            with suppress(TimeoutError):
                self._accept(self._listener)
            if self._process.poll() is not None:
                raise EOFError
            waiting()
        if self._listener:
            self._listener.close()
        self._sockets[0].settimeout(POLL_SECONDS)
        return self._sockets[0]

    def _accept(self, listener: socket.socket) -> None:
        listener.settimeout(POLL_SECONDS)
        with ExitStack() as closing, suppress(ConnectionError):
            caller = closing.enter_context(listener.accept()[0])
            caller.settimeout(5)
            # Any local program can connect, but only the child has the token.
            greeting = caller.recv(_TOKEN_BYTES + 8)
            if greeting.startswith(self._token):
                caller.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._sockets.append(caller)
                # On Windows, a virtual environment's python.exe only starts the real one.
                self._pid = int.from_bytes(greeting[_TOKEN_BYTES:])
                closing.pop_all()

    def resident_bytes(self) -> int:
        """0 once the process has gone."""
        if sys.platform == "linux" and not PORTABLE:
            with suppress(OSError):
                return int(Path(f"/proc/{self._pid}/statm").read_bytes().split()[1]) * mmap.PAGESIZE
        else:
            import psutil

            with suppress(psutil.Error, OSError):
                return psutil.Process(self._pid).memory_info().rss
        return 0

    def ending(self, seconds: float) -> str:
        """Waits this long for the process to end by itself, and says how it did, such as "SIGSEGV"."""
        try:
            code = self._process.wait(seconds)
        except subprocess.TimeoutExpired:
            return "it closed its socket"
        if -code in set(signal.Signals):
            return signal.Signals(-code).name
        return _WINDOWS_FAULTS.get(code, f"exit status {code}")

    def kill(self) -> None:
        """Also ends the processes that it started."""
        if self._process.returncode is None:
            if sys.platform != "win32" and not PORTABLE:
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(self._process.pid, signal.SIGKILL)
            else:
                _kill_tree(self._process.pid)
        # A process that is stuck in a kernel driver cannot be reaped.
        self.ending(10)
        for each in filter(None, (*self._sockets, self._listener)):
            each.close()


def connect_to_parent() -> socket.socket:
    """The child's end of `Child`."""
    first, second = os.environ.pop(_PARENT).split()
    if PORTABLE:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        messages, watched = (socket.create_connection(("127.0.0.1", int(first))) for _ in range(2))
        for each in messages, watched:
            each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            each.sendall(bytes.fromhex(second) + os.getpid().to_bytes(8))
    else:
        messages, watched = socket.socket(fileno=int(first)), socket.socket(fileno=int(second))

    def exit_with_parent() -> None:
        with suppress(OSError):
            watched.recv(1)
        os._exit(0)

    # A thread runs even while a driver hangs.
    threading.Thread(target=exit_with_parent, daemon=True).start()
    return messages


def crash_quietly() -> None:
    """A crash of this process will leave no core file and open no dialog."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.SetErrorMode(msvcrt.SEM_FAILCRITICALERRORS | msvcrt.SEM_NOGPFAULTERRORBOX)
    else:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, resource.getrlimit(resource.RLIMIT_CORE)[1]))


def stop_process(pid: int) -> None:
    """Asks it to stop. The portable form has no way to ask, so it kills."""
    if PORTABLE:
        _kill_tree(pid)
    else:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGTERM)


def _kill_tree(pid: int) -> None:
    import psutil

    with suppress(psutil.Error):
        top = psutil.Process(pid)
        for process in (top, *top.children(recursive=True)):
            with suppress(psutil.Error):
                process.kill()


def processors() -> int:
    """How many this process may use."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def signals_named(*names: str) -> list[signal.Signals]:
    """Those of them that this system has."""
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


def interrupt_on(*names: str) -> Callable[[], None]:
    """Makes these signals act as Ctrl-C does, until the function that this returns is called.

    Only the first one interrupts, so that a repeat cannot cut short the saving of results.
    """
    received, restoring = [], ExitStack()

    def interrupt(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:
            raise KeyboardInterrupt

    for number in signals_named(*names) if threading.current_thread() is threading.main_thread() else ():
        # nohup's choice stands.
        if signal.getsignal(number) is not signal.SIG_IGN:
            restoring.callback(signal.signal, number, signal.signal(number, interrupt))
    return restoring.close


@contextmanager
def locking(path: Path) -> Iterator[None]:
    """Marks a file as in use, for `is_locked`. The mark goes with this process, however that ends."""
    with ExitStack() as held:
        # Some network file systems have no locks.
        with suppress(OSError, NotImplementedError):
            if sys.platform != "win32" and not PORTABLE:
                import fcntl

                fcntl.flock(held.enter_context(path.open("ab")), fcntl.LOCK_EX)
            else:
                import filelock

                # On Windows a lock on the file itself would keep its readers out.
                held.callback(remove_file, _lock_file(path))
                held.enter_context(filelock.FileLock(_lock_file(path)))
        yield


def is_locked(path: Path) -> bool:
    try:
        if sys.platform != "win32" and not PORTABLE:
            import fcntl

            with path.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        elif _lock_file(path).exists():
            import filelock

            with filelock.FileLock(_lock_file(path), timeout=0):
                pass
    except (OSError, NotImplementedError) as error:
        return isinstance(error, BlockingIOError | TimeoutError)
    return False


def _lock_file(path: Path) -> Path:
    return path.with_suffix(".lock")


def remove_file(path: Path) -> None:
    """For a file that does no harm if it stays, as on Windows it does while anyone has it open."""
    with suppress(OSError):
        path.unlink()


def replace_file(draft: Path, path: Path) -> None:
    """Windows refuses for as long as a reader, such as a virus scanner, has either file open."""
    for pause in (0.01, 0.05, 0.25, 1, 2) if PORTABLE else ():
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(pause)
    draft.replace(path)


def shell_join(words: Iterable[object]) -> str:
    """A command for the user to paste: into cmd.exe on Windows, and into a POSIX shell elsewhere."""
    if sys.platform != "win32":
        return shlex.join(map(str, words))

    def quoted(word: str) -> str:
        if re.fullmatch(r"[\w.:/\\=+-]+", word):
            return word
        # Backslashes are special only before a quote. cmd.exe expands a % even between quotes.
        parts = (re.sub(r'(\\+)(?="|\Z)', r"\1\1", part).replace('"', '""') for part in word.split("%"))
        return "^%".join(f'"{part}"' for part in parts)

    return " ".join(quoted(str(word)) for word in words)


def escape_unprintable_output() -> None:
    """Output that is redirected on Windows has a code page that lacks most characters."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")


def c_library() -> ctypes.CDLL | None:
    """The C library of this process, where one can be asked for without a name."""
    return None if PORTABLE else ctypes.CDLL(None)


def preload_variables(library: str) -> dict[str, str]:
    """What a process needs, besides having loaded `library`, to find it again by its bare name."""
    if sys.platform != "darwin":
        return {}
    # dyld does not match a bare name with the libraries that it has loaded.
    name = "DYLD_FALLBACK_LIBRARY_PATH"
    return {name: f"{Path(library).parent}:{os.environ.get(name) or '/usr/local/lib:/usr/lib'}"}

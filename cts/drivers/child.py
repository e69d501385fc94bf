"""The process that a driver lives in: `python -m cts.drivers.child SOCKET OPTIONS HEARTBEAT`."""

import ctypes
import os
import resource
import socket
import sys
import threading

import msgspec

from cts.drivers.protocol import Channel, Heartbeat, Listing, Options, Ready, Request, TraceRequest, Unusable
from cts.drivers.tuning import tune_memory


def main() -> None:
    channel = Channel(socket.socket(fileno=int(sys.argv[1])), Request | TraceRequest)
    options = msgspec.json.decode(sys.argv[2], type=Options)
    # Reducing one crash can crash a hundred times.
    resource.setrlimit(resource.RLIMIT_CORE, (0, resource.getrlimit(resource.RLIMIT_CORE)[1]))
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    try:
        # Once loaded, this is the library that `import vulkan` finds by name.
        ctypes.CDLL(options.loader)
        from cts.drivers.adapter.adapter import Adapter

        adapter = Adapter(options, Heartbeat(int(sys.argv[3])).beat)
        if options.device is None:
            channel.send(Listing(adapter.identities(), adapter.layer))
            return
        channel.send(Ready(adapter.capabilities(), len(adapter.identities())))
    except Exception as error:
        channel.send(Unusable(str(error)))
        return
    tune_memory()
    while True:
        try:
            request = channel.receive()
        except EOFError:
            return
        if isinstance(request, TraceRequest):
            from cts.drivers.tracing.trace import trace

            channel.send(trace(options, request))
            continue
        results = adapter.serve(request)
        channel.send(results)
        if results.final:
            return


def _exit_with_parent() -> None:
    """Standard input closes however the parent ends, and this thread runs even while a driver hangs."""
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    main()
    # A driver's own teardown is not under test, and may hang.
    os._exit(0)

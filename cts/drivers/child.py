"""The process that a driver lives in: `python -m cts.drivers.child OPTIONS <HEARTBEAT`."""

import ctypes
import sys
import threading

import msgspec

from cts import system
from cts.drivers.protocol import Channel, Heartbeat, Listing, Options, Ready, Request, TraceRequest, Unusable
from cts.drivers.tuning import tune_memory


def main() -> None:
    channel = Channel(system.connect_to_parent())
    options = msgspec.json.decode(sys.argv[1], type=Options)
    # Reducing one crash can crash a hundred times.
    system.crash_quietly()
    try:
        # Once loaded, this is the library that `import vulkan` finds by name.
        ctypes.CDLL(options.loader)
        from cts.drivers.adapter.adapter import Adapter

        adapter = Adapter(options, Heartbeat(sys.stdin.fileno()).beat)
        if options.device is None:
            channel.send(Listing(adapter.identities(), adapter.layer, adapter.layers()))
            return
        channel.send(Ready(adapter.capabilities(), len(adapter.identities())))
    except Exception as error:
        channel.send(Unusable(str(error)))
        return
    tune_memory()
    while True:
        try:
            request = channel.receive(Request | TraceRequest)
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


if __name__ == "__main__":
    main()
    # The parent ends this process. A driver's teardown may hang, and on Windows an exit may lose the reply.
    threading.Event().wait()

"""The floor: the adapter's Vulkan calls in this process, with nothing written or read by the host."""

from unittest.mock import patch

from benchmarks.speed.clock import cost
from cts.case.observation import Observed
from cts.case.program import Case
from cts.drivers.adapter.adapter import Adapter
from cts.drivers.adapter.memory import Allocation
from cts.drivers.protocol import Options, Request


def seconds(cases: list[Case]) -> float:
    adapter = Adapter(Options("", device=0), lambda stage: None)

    def run() -> None:
        observations = adapter.serve(Request("run", cases)).observations
        assert all(isinstance(each, Observed) for each in observations), observations

    # Memory that the host has never written would be one shared page of zeros, and too quick to copy.
    run()
    nothing = dict.fromkeys(("write_run", "write_texels", "read"), lambda *_: memoryview(b""))
    with patch.multiple(Allocation, **nothing):  # type: ignore[call-overload]
        return cost(run)

from cts.case.commands import FillBuffer
from cts.case.program import Case
from cts.case.resources import Buffer, Memory
from cts.suite.layer_device import LayerDevice
from cts.suite.session import Effort

FILL = "VUID-vkCmdFillBuffer-"


def on_a_buffer(*commands, size=16):
    return Case(commands, (Memory(size),), (Buffer(size),))


def fill(offset=0, size=4, **others):
    return FillBuffer(0, offset, size, 0, **others)


def provoke(session, vuid, seed=0):
    device = LayerDevice(session, Effort(seed=seed), vuid)
    device.provoke(vuid)
    return device.finish()


def new_findings(outcome):
    return [each for each in outcome.findings if not each.known]

"""Tells a crash or hang of the layer from one of the driver beneath it."""

from pathlib import PurePath

from cts.case.observation import Fatal
from cts.case.program import Case
from cts.drivers.adapter.misuse_crashes import CRASHED_IN
from cts.drivers.process import DriverProcess
from cts.drivers.protocol import Mode
from cts.drivers.sources import resolve
from cts.errors import UserError
from cts.reference.admission import admit


def layer_is_at_fault(process: DriverProcess, case: Case, mode: Mode, died: Fatal) -> bool:
    if died.kind == "device_lost" or process.layer is None:
        return False
    if process.source.null:
        return True  # It does nothing that could go wrong.
    _, named, library = died.output.rpartition(CRASHED_IN)
    if named and died.kind == "crash":
        name = PurePath(library.partition("\n")[0]).name
        return name == PurePath(process.layer.library).name or "VkLayer" in name
    return _dies_over_the_null_driver(process, case, mode)


def _dies_over_the_null_driver(process: DriverProcess, case: Case, mode: Mode) -> bool:
    """False if that cannot be tried, since the layer is not blamed without evidence."""
    try:
        with process.like(resolve("null"), 0, process.layer) as null:
            if admit(case, null.capabilities, run=False).unsupported:
                return False
            return isinstance(null.observe([case], mode), Fatal)
    except UserError:
        return False

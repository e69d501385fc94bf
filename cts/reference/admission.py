"""The gate that every case passes before it reaches a driver."""

import msgspec

from cts.case.capabilities import Capabilities
from cts.case.program import Case
from cts.case.walk import walk
from cts.reference.rules import Broken, broken_at
from cts.reference.setup.runnable import check_runnable_at
from cts.reference.setup.structure import check_setup_at
from cts.reference.setup.support import unsupported_at


class Admission(msgspec.Struct, frozen=True):
    # What the device lacks. Rules are not judged then.
    unsupported: str | None
    # A case with any of these, certain or not, must not be executed.
    broken: list[Broken]


def admit(case: Case, caps: Capabilities, run: bool = True) -> Admission:
    """Raises Malformed for a wrong set-up and, if it is to `run`, for a valid case that cannot be run."""
    sites = walk(case)
    check_setup_at(sites, case)
    if reason := unsupported_at(sites, case, caps):
        return Admission(reason, [])
    broken = broken_at(sites, case, caps)
    if run and not broken:
        check_runnable_at(sites, case)
    return Admission(None, broken)

"""The checks that every case passes before it reaches a driver."""

import msgspec

from cts.case.capabilities import Capabilities
from cts.case.program import Case
from cts.case.walk import walk
from cts.reference.rules import Broken, broken_rules
from cts.reference.setup import check_runnable, check_setup, unsupported


class Admission(msgspec.Struct, frozen=True):
    # What the device lacks. Rules are not judged then.
    unsupported: str | None
    # A case with any of these, certain or not, must not be executed.
    broken: list[Broken]


def admit(case: Case, caps: Capabilities, run: bool = True) -> Admission:
    """Raises Malformed for a wrong set-up and, if it is to `run`, for a valid case that cannot be run."""
    sites = walk(case)
    check_setup(case, sites)
    if reason := unsupported(case, caps, sites):
        return Admission(reason, [])
    broken = broken_rules(case, caps, sites)
    if run and not broken:
        check_runnable(case, sites)
    return Admission(None, broken)

"""Writes a case as a stand-alone C program, from the calls that the adapter makes for it.

docs/reproducers.md says what the program does, and how it comes about.
"""

import math

from cts.case.observation import Fatal, Observed
from cts.case.program import Case
from cts.drivers.discovery import Target
from cts.drivers.layers import Layer
from cts.drivers.process import DEFAULT_TIMEOUT, DriverProcess
from cts.errors import UserError
from cts.reference.admission import admit
from cts.triage.export import messages
from cts.triage.export.checks import Checks, Tables
from cts.triage.export.needs import needs_of
from cts.triage.export.program import assemble
from cts.triage.export.statements import Statements, Subject
from cts.verdict.checker import Checker
from cts.verdict.layer import checker_for

__all__ = ["export_c", "export_with"]


def export_c(
    case: Case,
    target: Target,
    layer: Layer | None = None,
    *,
    title: str = "",
    timeout: float = DEFAULT_TIMEOUT,
    warnings_fail: bool = False,
) -> str:
    """With a `layer`, the program judges the layer's messages, and otherwise what the driver writes.

    `timeout` is when the program counts a call as hung, and with `warnings_fail` it exits 1 for a
    warning too. Raises UserError if the target cannot run the case, or must not.
    """
    with DriverProcess(target.source, target.index, layer, timeout=timeout) as process:
        checker = checker_for(case, target.name, process)
        with checker.process:
            return export_with(checker, case, title=title, warnings_fail=warnings_fail)


def export_with(checker: Checker, case: Case, *, title: str = "", warnings_fail: bool = False) -> str:
    """The program that does what this checker would. Tracing leaves the process's devices untouched."""
    process, caps = checker.process, checker.capabilities

    def refusal(reason: str) -> UserError:
        return UserError(f"The case cannot be exported on {checker.name}: {reason}")

    if lack := checker.admit(case):
        raise refusal(lack.reason)
    invalid = any(admit(each, caps, run=False).broken for each in (*case.preceding, case))
    subject = Subject(case, caps, needs_of(case, caps), checker.mode, invalid)
    trace = process.trace(case, subject.mode, subject.needs.features)
    if isinstance(trace, Fatal):
        raise refusal(f"the driver died while it was asked about its device ({trace.detail})")
    if not isinstance(observed := trace.observation, Observed):
        raise refusal(observed.detail if isinstance(observed, Fatal) else observed.reason)
    tables = Tables()
    return assemble(
        subject,
        Statements(subject, trace.events, tables, None if caps.layer else Checks(case, observed, tables)),
        tables,
        messages.verdict(subject) if caps.layer else [],
        title=title,
        seconds=math.ceil(min(max(process.timeout, 1), 2**30)),
        warnings_fail=warnings_fail,
    )

"""Writes a case as a stand-alone C program, from the calls that the adapter makes for it.

docs/reproducers.md says what the program does, and how it comes about.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

from msgspec.structs import replace

from cts.case.observation import Fatal, Observed
from cts.case.program import Case
from cts.drivers.discovery import Target
from cts.drivers.layers import Layer
from cts.drivers.process import DEFAULT_TIMEOUT, DriverProcess
from cts.drivers.protocol import Form, TraceRequest
from cts.drivers.tracing.events import Compare, Event
from cts.errors import UserError
from cts.reference.admission import admit
from cts.triage.export.full import messages
from cts.triage.export.full.checks import Checks, Tables
from cts.triage.export.full.program import assemble
from cts.triage.export.full.statements import Statements
from cts.triage.export.short.program import short_program
from cts.triage.export.subject import NeedsFullForm, Subject, needs_of
from cts.verdict.checker import Checker
from cts.verdict.finding import Finding
from cts.verdict.layer import checker_for

__all__ = ["NeedsFullForm", "export_c", "export_short", "export_with", "short_alternatives"]

_TITLE = "A case from cts, the conformance suite for Vulkan's transfer commands"


def export_c(
    case: Case,
    target: Target,
    layer: Layer | None = None,
    *,
    title: str = "",
    timeout: float = DEFAULT_TIMEOUT,
    warnings_fail: bool = False,
) -> str:
    """The full form. With a `layer`, it judges the layer's messages, and otherwise what the driver writes.

    `timeout` is when the program counts a call as hung, and with `warnings_fail` it exits 1 for a
    warning too. Raises UserError if the target cannot run the case, or must not.
    """
    with DriverProcess(target.source, target.index, layer, timeout=timeout) as process:
        checker = checker_for(case, target.name, process)
        with checker.process:
            return export_with(checker, case, title=title, warnings_fail=warnings_fail)


def export_with(checker: Checker, case: Case, *, title: str = "", warnings_fail: bool = False) -> str:
    """The full form, which does what this checker would. Tracing leaves the process's devices untouched."""
    subject = _subject(checker, case, title)
    events, observed = _trace(checker, subject, "full")
    layer, tables = subject.caps.layer, Tables()
    statements = Statements(subject, events, tables, None if layer else Checks(case, observed, tables))
    verdict = messages.verdict(subject) if layer else []
    return assemble(subject, statements, tables, verdict, warnings_fail=warnings_fail)


def export_short(checker: Checker, case: Case, finding: Finding | None = None, *, title: str = "") -> str:
    """The short form, which looks for the `finding` if there is one. Raises NeedsFullForm, with why."""
    subject = _subject(checker, case, title)
    return short_program(subject, _short_trace(checker, subject, finding), finding)


def short_alternatives(checker: Checker, case: Case, finding: Finding, *, title: str = "") -> Iterator[str]:
    """For a case that does not fit. Only running one of these tells whether it shows the bug.

    Those that fit compare one memory or one aspect of an image, and may map memory that was staged. The
    last is over the limit, and still much shorter than the full form.
    """
    caps = checker.capabilities
    coherent = [each for each in caps.buffer_types if "HOST_COHERENT" in caps.memory_types[each].flags]
    type = None if len(coherent) == len(caps.buffer_types) else coherent[0]
    mapped = replace(case, memories=tuple(replace(each, staged=False, type=type) for each in case.memories))
    for variant in dict.fromkeys([case, mapped]):
        subject = _subject(checker, variant, title)
        try:
            *events, last = _short_trace(checker, subject, finding)
        except NeedsFullForm:
            continue
        endings: list[Event] = (
            [Compare([place]) for place in last.places] if isinstance(last, Compare) else []
        )
        for ending in endings or [last]:
            with suppress(NeedsFullForm):
                yield short_program(subject, [*events, ending], finding)
    subject = _subject(checker, case, title)
    with suppress(NeedsFullForm):
        yield short_program(subject, _short_trace(checker, subject, finding), finding, limited=False)


def _short_trace(checker: Checker, subject: Subject, finding: Finding | None) -> list[Event]:
    if subject.case.preceding:
        raise NeedsFullForm("other cases must run before this one")
    compared = not subject.caps.layer and (finding is None or finding.kind == "mismatch")
    return _trace(checker, subject, "short" if compared else "short, not compared")[0]


def _refusal(checker: Checker, reason: str) -> UserError:
    return UserError(f"The case cannot be exported on {checker.name}: {reason}")


def _subject(checker: Checker, case: Case, title: str) -> Subject:
    if lack := checker.admit(case):
        raise _refusal(checker, lack.reason)
    caps = checker.capabilities
    invalid = any(admit(each, caps, run=False).broken for each in (*case.preceding, case))
    seconds = math.ceil(min(max(checker.process.timeout, 1), 2**30))
    return Subject(case, caps, needs_of(case, caps), checker.mode, invalid, seconds, title or _TITLE)


def _trace(checker: Checker, subject: Subject, form: Form) -> tuple[list[Event], Observed]:
    trace = checker.process.trace(TraceRequest(subject.mode, subject.case, subject.needs.features, form))
    if isinstance(trace, Fatal):
        raise _refusal(checker, f"the driver died while it was asked about its device ({trace.detail})")
    if not isinstance(observed := trace.observation, Observed):
        reason = observed.detail if isinstance(observed, Fatal) else observed.reason
        raise _refusal(checker, reason) if form == "full" else NeedsFullForm(reason)
    return trace.events, observed

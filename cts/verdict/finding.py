"""A finding: one way in which a driver or layer gets one command wrong, with its smallest case."""

import hashlib
from collections.abc import Sequence
from itertools import combinations
from typing import Literal

import msgspec
from msgspec.structs import replace

from cts.case.data import Value
from cts.case.program import Case
from cts.case.subresources import footprint
from cts.case.walk import actions, walk
from cts.reference.numeric import RULES
from cts.spec.vuids import link
from cts.verdict.known import KnownIssue
from cts.verdict.problem import SYMPTOMS, Cause, Kind, Problem, Severity

_LOAD_OPERATIONS = "https://docs.vulkan.org/spec/latest/chapters/renderpass.html#renderpass-load-operations"
_DEPENDENCIES = (
    "https://docs.vulkan.org/spec/latest/chapters/synchronization.html#synchronization-dependencies"
)
_COMMAND_BUFFERS = "https://docs.vulkan.org/spec/latest/chapters/cmdbuffers.html"
_MOST_FAILURES = 4000
_VERBS = {
    "crash": "crashed",
    "timeout": "hung",
    "device_lost": "lost the device",
    "missed_error": "broke a rule that went unreported",
    "false_error": "was reported for a rule that it keeps",
}
_HAZARD_VERBS = {
    "missed_error": "had a hazard that went unreported",
    "false_error": "was reported for a hazard that it does not have",
}


class Reproduction(msgspec.Struct, frozen=True):
    """How the case behaved in a fresh process."""

    # A dependent finding shows only after the case's `preceding` ones.
    status: Literal["reliable", "flaky", "dependent"]
    shown: int
    runs: int

    @classmethod
    def of(cls, case: Case, shown: int, runs: int) -> "Reproduction":
        return cls("flaky" if shown < runs else "dependent" if case.preceding else "reliable", shown, runs)

    def __str__(self) -> str:
        text = "dependent on earlier cases" if self.status == "dependent" else self.status
        return f"{text} ({self.shown} of {self.runs} in a fresh process)"


# Among a trigger's probes, a render pass that clears nothing and has nothing in it.
EMPTY_PASS = "empty render pass"


class Trigger(msgspec.Struct, frozen=True):
    """What is left of a finding's case when any failure will do. Findings are grouped into bugs by it."""

    # In the order of recording, with one name for a command and its variants.
    commands: tuple[str, ...]
    # What goes wrong then. The symptom is a mismatch's family, or the number of a layer's rule.
    kind: Kind
    severity: Severity
    symptom: str
    # The facts in which the case differs from the plainest one, and its `probes`.
    needs: dict[str, tuple[Value, ...]]
    # False if reduction stopped early, so that the case may need less.
    minimal: bool
    # Whether that is the finding's own case.
    own: bool


class Finding(msgspec.Struct, frozen=True, kw_only=True):
    id: str
    # The driver's name in this run. A layer's finding names the driver that it was seen over.
    driver: str
    # Set when the fault is the layer's, as in "VK_LAYER_KHRONOS_validation 1.4.363".
    layer: str | None = None
    command: str
    kind: Kind
    severity: Severity
    vuid: str | None = None
    summary: str
    known: str | None = None
    # The same for the same bug on any driver.
    cause: str
    # A key of problem.SYMPTOMS, or a crash's signal.
    diagnosis: str | None = None
    # Permitted against actual, for `case`.
    detail: tuple[str, ...] = ()
    # The rule that is broken, in our words, and where the specification states it.
    rule: str | None = None
    link: str = ""
    formats: tuple[str, ...] = ()
    # The number of cases that showed it.
    occurrences: int = 1
    reproduction: Reproduction | None = None
    trigger: Trigger | None = None
    case: Case
    # Cases that showed it, unreduced, each as a line of JSON. `cts known` learns its conditions from them.
    failures: tuple[str, ...] = ()
    # For an image: the PNGs "expected", "actual" and "difference".
    pictures: dict[str, bytes] = {}


def case_size(case: Case) -> tuple[int, int]:
    return len(walk(case)) + len(case.preceding), footprint(case)


def merge(first: Finding, second: Finding) -> Finding:
    """Two occurrences of one finding. The better-confirmed case is kept, and then the smaller."""
    best = min(
        first,
        second,
        key=lambda each: (not (each.reproduction and each.reproduction.shown), case_size(each.case)),
    )
    formats = tuple(sorted({*first.formats, *second.formats}))
    failures = tuple(sorted({*first.failures, *second.failures}, key=lambda line: (len(line), line)))
    occurrences = first.occurrences + second.occurrences
    return replace(best, formats=formats, occurrences=occurrences, failures=failures[:_MOST_FAILURES])


def id_facts(case: Case) -> frozenset[str]:
    """Features that no other can stand in for. Those that reduction cannot remove tell bugs apart."""
    found = {"dedicated" for memory in case.memories if memory.dedicated}
    found |= {"sparse" for buffer in case.buffers if buffer.binds}
    found |= {"multisampled" for image in case.images if image.samples > 1}
    for site in walk(case):
        context = site.context
        present = {
            "secondary": context.secondary,
            "conditional": context.conditional,
            "multiview": context.subpass and context.subpass.view_mask,
            "whole_size": any(access.whole_size_at for access in site.step.buffer_accesses(case)),
        }
        found |= {name for name, there in present.items() if there}
    return frozenset(found)


def make_finding(
    driver: str,
    layer: str | None,
    case: Case,
    problem: Problem,
    cause: Cause,
    known: KnownIssue | None = None,
    issues: Sequence[KnownIssue] = (),
) -> Finding:
    """`issues` are all that are in force. The ID does not depend on seed, format, values or version."""
    owner = "layer" if layer else driver
    if known and known.findings:
        id, key = _kept(owner, case, problem, known)
    else:
        key = _key(cause, sorted(id_facts(case)), known)
        id = _id(owner, key)
        # Beside a known bug with the same cause, this is another one.
        while any(id in each.findings for each in issues):
            id = _id(owner, id)
    diagnosis = problem.diagnosis(cause)
    rule = RULES[problem.rule] if problem.rule else None
    return Finding(
        id=id,
        driver=driver,
        layer=layer,
        command=cause.command,
        kind=cause.kind,
        severity=cause.severity,
        vuid=problem.vuid,
        summary=_headline(case, problem, cause, of_layer=layer is not None, known=known is not None),
        known=known.id if known else None,
        cause=key,
        diagnosis=diagnosis,
        detail=problem.detail,
        rule=rule.statement if rule else None,
        link=rule.link if rule else _link(problem.vuid or cause.command),
        formats=tuple(formats_of(case, problem)),
        case=case,
        pictures=problem.draw() if problem.draw else {},
    )


def _key(cause: Cause, needed: Sequence[str] = (), known: KnownIssue | None = None) -> str:
    parts = [cause.command, cause.kind, cause.severity, cause.vuid]
    if known:
        parts.append(known.id)
    elif cause.kind == "mismatch":
        # A warning is not reduced far enough to tell what it needs.
        parts += cause.family, *(needed if cause.severity == "fail" else ())
    return "/".join(filter(None, parts))


def _id(owner: str, key: str) -> str:
    return hashlib.sha256(f"{owner}\0{key}".encode()).hexdigest()[:8]


def _kept(owner: str, case: Case, problem: Problem, known: KnownIssue) -> tuple[str, str]:
    """The ID and key that the problem had before it was known. An unreduced case has more such facts."""
    present = sorted(id_facts(case))
    keys = [
        _key(cause, needed)
        for cause in problem.causes
        for count in reversed(range(len(present) + 1))
        for needed in combinations(present, count)
    ]
    named = ((_id(owner, key), key) for key in keys)
    return next((each for each in named if each[0] in known.findings), (known.findings[0], keys[0]))


def _headline(case: Case, problem: Problem, cause: Cause, of_layer: bool, known: bool) -> str:
    """It says what was seen, and does not guess how that came about."""
    subject, diagnosis = cause.command, problem.diagnosis(cause)
    what = SYMPTOMS[diagnosis] if cause.kind == "mismatch" and diagnosis else _VERBS[cause.kind]
    if cause.kind == "crash":
        what = "crashed the validation layer" if of_layer else "crashed the driver"
    if cause.vuid.startswith("SYNC-") and cause.kind in _HAZARD_VERBS:
        what = _HAZARD_VERBS[cause.kind]
    others = [site.step.name for site in actions(case) if problem.site and site.path != problem.site.path]
    if others and not of_layer and not known:
        # Any of them may be at fault, as may their order.
        names = [f"another {name}" if name == subject else name for name in dict.fromkeys(others)]
        subject += f", together with {' and '.join(names) if len(names) < 3 else 'other commands'},"
        what = "left earlier contents in its range" if cause.family == "unwritten" else what
    return f"{subject} {what}" + (f": {problem.vuid}" if problem.vuid else "")


def _link(vuid_or_command: str) -> str:
    if vuid_or_command.startswith("SYNC-"):
        return _DEPENDENCIES
    if vuid_or_command.startswith(("VUID-vkQueueSubmit-", "VUID-vkCmdExecuteCommands-")):
        return f"{_COMMAND_BUFFERS}#{vuid_or_command}"
    begins_pass = vuid_or_command in ("vkCmdBeginRenderPass", "vkCmdBeginRendering")
    return _LOAD_OPERATIONS if begins_pass else link(vuid_or_command)


def formats_of(case: Case, problem: Problem) -> list[str]:
    if problem.image is None:
        return []
    return [str(problem.specifics.get("format", case.images[problem.image].format))]

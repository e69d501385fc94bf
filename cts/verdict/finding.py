"""A finding: one bug of one driver or layer, with the smallest case that shows it."""

import hashlib
from typing import Literal

import msgspec
from msgspec.structs import replace

from cts.case.program import Case
from cts.case.subresources import footprint
from cts.case.walk import walk
from cts.reference.numeric import RULES
from cts.spec.vuids import link
from cts.verdict.problem import SYMPTOMS, Cause, Kind, Problem, Severity

_LOAD_OPERATIONS = "https://docs.vulkan.org/spec/latest/chapters/renderpass.html#renderpass-load-operations"
_VERBS = {
    "crash": "crashed",
    "timeout": "hung",
    "device_lost": "lost the device",
    "missed_error": "broke a rule that went unreported",
    "false_error": "was reported for a rule that it keeps",
}


class Reproduction(msgspec.Struct, frozen=True):
    """How the case behaved in a fresh process."""

    # A dependent finding shows only after the case's `preceding` ones.
    status: Literal["reliable", "flaky", "dependent"]
    shown: int
    runs: int

    def __str__(self) -> str:
        text = "dependent on earlier cases" if self.status == "dependent" else self.status
        return f"{text} ({self.shown} of {self.runs} in a fresh process)"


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
    case: Case
    # For an image: the PNGs "expected", "actual" and "difference".
    pictures: dict[str, bytes] = {}


def bulk(case: Case) -> tuple[int, int]:
    return len(walk(case)) + len(case.preceding), footprint(case)


def merge(first: Finding, second: Finding) -> Finding:
    """Two occurrences of one finding. The better-confirmed case is kept, and then the smaller."""
    best = min(
        first, second, key=lambda each: (not (each.reproduction and each.reproduction.shown), bulk(each.case))
    )
    formats = tuple(sorted({*first.formats, *second.formats}))
    return replace(best, formats=formats, occurrences=first.occurrences + second.occurrences)


def traits(case: Case) -> frozenset[str]:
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
    driver: str, layer: str | None, case: Case, problem: Problem, cause: Cause, known: str | None = None
) -> Finding:
    """The ID depends on the cause alone: not on seed, format, values or the driver's version."""
    parts = [cause.command, cause.kind, cause.severity, cause.vuid]
    if known:
        parts.append(known)
    elif cause.kind == "mismatch":
        # A warning is not reduced far enough to tell what it needs.
        parts += cause.family, *sorted(traits(case) if cause.severity == "fail" else ())
    key = "/".join(filter(None, parts))
    diagnosis = problem.diagnosis(cause)
    what = SYMPTOMS[diagnosis] if cause.kind == "mismatch" and diagnosis else _VERBS[cause.kind]
    if cause.kind == "crash":
        what = "crashed the validation layer" if layer else "crashed the driver"
    rule = RULES[problem.rule] if problem.rule else None
    return Finding(
        id=hashlib.sha256(f"{'layer' if layer else driver}\0{key}".encode()).hexdigest()[:8],
        driver=driver,
        layer=layer,
        command=cause.command,
        kind=cause.kind,
        severity=cause.severity,
        vuid=problem.vuid,
        summary=f"{cause.command} {what}" + (f": {problem.vuid}" if problem.vuid else ""),
        known=known,
        cause=key,
        diagnosis=diagnosis,
        detail=problem.detail,
        rule=rule.statement if rule else None,
        link=rule.link if rule else _link(problem.vuid or cause.command),
        formats=tuple(formats_of(case, problem)),
        case=case,
        pictures=problem.draw() if problem.draw else {},
    )


def _link(vuid_or_command: str) -> str:
    begins_pass = vuid_or_command in ("vkCmdBeginRenderPass", "vkCmdBeginRendering")
    return _LOAD_OPERATIONS if begins_pass else link(vuid_or_command)


def formats_of(case: Case, problem: Problem) -> list[str]:
    if problem.image is None:
        return []
    return [str(problem.specifics.get("format", case.images[problem.image].format))]

"""Makes a known issue that covers one finding, and as little else as the evidence allows."""

import math
import re
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from cts.case.capabilities import Capabilities
from cts.case.facts import FACTS, Value, facts
from cts.case.program import Case
from cts.case.walk import walk
from cts.triage.causes import distinct
from cts.triage.reducer import FindingReducer
from cts.verdict.excusing import sift
from cts.verdict.known import Bounds, Condition, KnownIssue, Subject
from cts.verdict.problem import Cause, Problem

Facts = dict[str, frozenset[Value]]
# A bug may start at some value of these. The values of any other fact are only listed.
_ORDERED = {
    *("offset", "src_offset", "size", "region_count", "buffer_size", "bind_offset", "times_submitted"),
    *(
        "color_value",
        "depth_value",
        "stencil_value",
        "samples",
        "levels",
        "layers",
        "width",
        "height",
        "depth",
    ),
    *("base_level", "base_layer", "layer_count", "level_count", "range_count", "attachment_count"),
    *("subpass_index", "subpass_count", "view_base_layer", "view_layer_count"),
    *("rect_count", "rect_width", "rect_height"),
}
# What describes the problem itself is always kept.
_ALWAYS = ("stage", "changed_aspect")
# One bug shows each symptom of these families in turn, depending on the case.
_VARYING = ("unwritten", "outside")


def entry_for(reducer: FindingReducer, id: str, formats: Sequence[str] = ()) -> tuple[KnownIssue, int]:
    """The entry, and how many conforming variations its conditions fail to leave out.

    `formats` are those in which a run saw the finding.
    """
    lead, cause = reducer.lead, reducer.lead.cause
    phrases = reducer.conditions()
    own = _accounted_for(reducer)
    hits = [(lead.case, each) for each in own]
    symptoms = dict.fromkeys(filter(None, (each.diagnosis(cause) for each in own)))
    misses = []
    for case, problems in reducer.variations.items():
        same = [each for each in problems if cause in each.causes]
        if cause.family in _VARYING:
            symptoms |= dict.fromkeys(filter(None, (each.diagnosis(cause) for each in same)))
        hits += [(case, each) for each in same if not symptoms or symptoms.keys() & each.symptoms]
        if not same:
            misses += _facts_of_command(case, cause, lead.problem.image)

    seen = [_facts_of(case, problem) for case, problem in hits]
    when: dict[str, Condition] = {
        name: _values(seen, name) for name in _ALWAYS if all(name in each for each in seen)
    }
    if all(problem.rule for _, problem in hits):
        when["rule"] = _values(seen, "rule")
    if all("format" in each for each in seen):
        when["format"] = sorted({*_values(seen, "format"), *formats}, key=str)
    if "wrong_value" in symptoms:
        # This symptom fits any mistake, so only the very bits that were seen can be excused.
        when["code"] = _values([each for each in seen if "code" in each], "code")
    misses = [each for each in misses if _passes(each, when)]
    separating, covered = _separate(seen, misses, taken=set(when))

    finding = reducer.finding(lead.case, replace(lead.problem, draw=None), cause)
    entry = KnownIssue(
        id=id,
        summary=finding.summary,
        reason=f"Seen on {reducer.result.subject}" + "".join(f"; {phrase}" for phrase in phrases) + ".",
        affects=[_subject(reducer.checker.capabilities, finding.layer is not None)],
        case=f"cases/{id}.json",
        commands=[cause.command],
        kind=cause.kind,
        severity=cause.severity,
        symptoms=list(symptoms),
        vuids=[cause.vuid] if cause.vuid else [],
        when=when | separating,
    )
    return entry, covered


def _accounted_for(reducer: FindingReducer) -> list[Problem]:
    """The pinned case's problems that are this bug: a write in the wrong place also leaves a gap."""
    lead = reducer.lead
    new = sift(reducer.issues, lead.case, reducer.pinned_problems())[1]
    shown = distinct(new)
    consequences = [each for each in new if each not in shown and each.severity == lead.cause.severity]
    own = [each for each in new if lead.cause in each.causes]
    return own + [each for each in consequences if each.command == lead.cause.command]


def _subject(capabilities: Capabilities, of_layer: bool) -> Subject:
    identity, layer = capabilities.identity, capabilities.layer
    version = ".".join(re.findall(r"\d+", layer.version if of_layer and layer else identity.driver_version))
    exact = Subject(min_version=version, max_version=version)
    if of_layer and layer:
        return replace(exact, layer=layer.name)
    return replace(
        exact,
        driver_id=identity.driver_id or None,
        vendor_id=identity.vendor_id,
        device_id=identity.device_id,
    )


def _facts_of(case: Case, problem: Problem) -> Facts:
    found = facts(case, problem.site, problem.image) if problem.site else {}
    for name, value in problem.specifics.items():
        found[name] = value if isinstance(value, frozenset) else frozenset([value])
    return found


def _facts_of_command(case: Case, cause: Cause, image: int | None) -> list[Facts]:
    return [facts(case, site, image) for site in walk(case) if site.step.name == cause.command]


def _values(seen: Sequence[Facts], name: str) -> list[Value]:
    return sorted(
        {value for each in seen for value in each[name]}, key=lambda each: (isinstance(each, str), each)
    )


def _passes(known: Facts, when: dict[str, Condition]) -> bool:
    """A conforming case has no wrong value, so conditions about that do not leave it out."""
    return all(_holds(known, name, when[name]) for name in when.keys() - {*_ALWAYS, "rule", "code"})


def _holds(known: Facts, name: str, condition: Condition) -> bool:
    if isinstance(condition, list):
        return not known.get(name, frozenset()).isdisjoint(condition)
    low = -math.inf if condition.min is None else condition.min
    high = math.inf if condition.max is None else condition.max
    return any(low <= value <= high for value in known.get(name, ()) if not isinstance(value, str))


def _separate(hits: list[Facts], misses: list[Facts], taken: set[str]) -> tuple[dict[str, Condition], int]:
    """Takes the condition that keeps every hit and leaves out the most misses, until none helps."""
    chosen: dict[str, Condition] = {}
    # A conforming case has only its command's facts.
    shared = [name for name in hits[0] if all(name in each for each in hits) and name not in taken]
    names = [name for name in shared if name in FACTS]
    while misses:
        options = [
            (name, condition)
            for name in names
            if name not in chosen
            for condition in _conditions(name, hits, misses)
            if all(_holds(each, name, condition) for each in hits)
        ]
        remaining = [[each for each in misses if _holds(each, *option)] for option in options]
        best = min(range(len(options)), key=lambda index: len(remaining[index]), default=None)
        if best is None or len(remaining[best]) == len(misses):
            break
        name, condition = options[best]
        chosen[name], misses = condition, remaining[best]
    return chosen, len(misses)


def _conditions(name: str, hits: list[Facts], misses: list[Facts]) -> Iterator[Condition]:
    if name not in _ORDERED:
        values = _values(hits, name)
        yield values
        # A fact can have several values at once, of which only some matter.
        yield [value for value in values if not any(value in each.get(name, ()) for each in misses)]
        return
    numbers = [[value for value in each[name] if not isinstance(value, str)] for each in hits]
    if all(numbers):
        low, high = min(map(max, numbers)), max(map(min, numbers))
        yield from (Bounds(min=low), Bounds(max=high), Bounds(min=low, max=high))

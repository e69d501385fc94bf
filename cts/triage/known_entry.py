"""Makes a known issue that covers one bug, and as little else as the evidence allows."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from cts.case.capabilities import Capabilities
from cts.case.facts import FACTS, facts
from cts.case.program import Case
from cts.case.walk import walk
from cts.reference.admission import admit
from cts.triage.causes import distinct
from cts.triage.known_conditions import Facts, holds, in_words, separate, values_of
from cts.triage.known_evidence import Hit
from cts.triage.reducer import FindingReducer
from cts.verdict.excusing import split_known
from cts.verdict.known import Affected, Condition, KnownIssue, facts_of
from cts.verdict.problem import SYMPTOMS, Problem, family

# These describe the problem itself, so that a conforming case has none of them.
_OWN = ("stage", "changed_aspect")
_MOST_RULES, _MOST_CODES, _EVIDENCE = 2, 4, 5


def entry_for(reducer: FindingReducer, from_the_run: Sequence[Hit] = ()) -> tuple[KnownIssue, int]:
    """The entry, named after its finding, and how many conforming commands meet its conditions."""
    lead = reducer.lead
    reducer.conditions()
    hits = [(lead.case, each) for each in _accounted_for(reducer)]
    # What no command is blamed for cannot be described by an entry.
    hits += [(case, each) for case, each in from_the_run if each.site]
    families = {problem.causes[0].family for _, problem in hits}
    hits += [
        (case, each)
        for case, problems in reducer.variations.items()
        for each in problems
        if (each.kind, each.severity, each.vuid) == (lead.cause.kind, lead.cause.severity, lead.problem.vuid)
        and each.causes[0].family in families
        and each.site
    ]
    problems = [problem for _, problem in hits]
    commands, symptoms = list(dict.fromkeys(each.command for each in problems)), _symptoms(problems)
    seen, misses = [facts_of(*each) for each in hits], list(_misses(reducer, commands))

    when: dict[str, Condition] = {
        name: values_of(seen, name) for name in _OWN if all(name in each for each in seen)
    }
    if "wrong_aspect" not in symptoms:
        when.pop("changed_aspect", None)
    if all(each.rule for each in problems):
        when |= _of_values(seen, misses, symptoms)
        misses = [each for each in misses if "format" not in when or holds(each, "format", when["format"])]
    # A problem also has facts of the image that it shows in, which a probe may have written.
    own = facts(lead.case, lead.problem.site) if lead.problem.site else FACTS
    names = [name for name in FACTS if name in own and name not in (*when, "command")]
    separating, covered = separate(seen, misses, [*names, "together_with"])
    when |= separating
    when |= {name: values for name, values in _never_varied(seen, len(from_the_run)) if name not in when}

    finding = reducer.finding(lead.case, replace(lead.problem, draw=None), lead.cause)
    entry = KnownIssue(
        id=finding.id,
        summary=finding.summary,
        reason=f"Seen on {reducer.result.subject}."
        + f" In every case that failed, {in_words(when)}." * bool(when),
        affects=[_subject(reducer.checker.capabilities, finding.layer is not None)],
        case=f"cases/{finding.id}.json",
        commands=commands,
        kind=lead.cause.kind,
        severity=lead.cause.severity,
        symptoms=symptoms,
        vuids=list(dict.fromkeys(each.vuid for each in problems if each.vuid)),
        consequences=(lead.cause.kind, lead.cause.severity) == ("mismatch", "fail"),
        findings=[finding.id],
        when=when,
    )
    return entry, covered


def _never_varied(seen: list[Facts], in_the_run: int) -> Iterator[tuple[str, Condition]]:
    """What every failing case has and no variation takes away, so that no conforming case speaks for it."""
    if not any("none" in each.get("together_with", ["none"]) for each in seen):
        partners = values_of(seen, "together_with")
        always = [name for name in partners if all(name in each["together_with"] for each in seen)]
        yield "together_with", always[:1] or partners
    # A reduced case has these by chance, so it takes several of the run's.
    for name in "same_buffer", "reaches_end":
        if in_the_run >= _EVIDENCE and all(True in each.get(name, ()) for each in seen):
            yield name, [True]


def _of_values(seen: list[Facts], misses: list[Facts], symptoms: list[str]) -> dict[str, Condition]:
    """Conditions for a wrong conversion. A bug that writes any wrong value in any format gets none."""
    found: dict[str, Condition] = {}
    if len(rules := values_of(seen, "rule")) <= _MOST_RULES:
        found["rule"] = rules
        formats = values_of(seen, "format")
        if any(not holds(each, "format", formats) for each in misses):
            found["format"] = formats
    # This symptom fits any mistake, so the very bits are named where they are few.
    if "wrong_value" in symptoms and len(codes := values_of(seen, "code")) <= _MOST_CODES:
        found["code"] = codes
    return found


def _accounted_for(reducer: FindingReducer) -> list[Problem]:
    """The pinned case's problems that are this bug: a write in the wrong place also leaves a gap."""
    lead = reducer.lead
    new = split_known(reducer.issues, lead.case, reducer.pinned_problems())[1]
    shown = distinct(new)
    consequences = [each for each in new if each not in shown and each.severity == lead.cause.severity]
    own = [each for each in new if lead.cause in each.causes]
    return own + [each for each in consequences if each.command == lead.cause.command]


def _symptoms(problems: list[Problem]) -> list[str]:
    """Few names, and exact ones, of which each problem has one. None if a problem has no symptom."""
    chosen: list[str] = []
    if not all(each.symptoms for each in problems):
        return chosen
    while problems:
        # A name that is nowhere the most exact one would excuse more than was seen.
        exact = {each.symptoms[0] for each in problems}
        votes = Counter(name for each in problems for name in each.symptoms if name in exact)
        chosen.append(votes.most_common(1)[0][0])
        problems = [each for each in problems if chosen[-1] not in each.symptoms]
    # Whether all of a range is left unwritten or only some depends on the case.
    unwritten = [name for name in SYMPTOMS if family(name) == "unwritten"]
    return list(dict.fromkeys(chosen + unwritten * any(name in chosen for name in unwritten)))


def _misses(reducer: FindingReducer, commands: Sequence[str]) -> Iterator[Facts]:
    """The facts of those commands in the variations in which nothing went wrong."""
    lead = reducer.lead.problem
    for case, problems in reducer.variations.items():
        if any(each.severity == lead.severity for each in problems) or not _could_show(reducer, case):
            continue
        image = lead.image if lead.image is not None and lead.image < len(case.images) else None
        for site in walk(case):
            if site.step.name in commands and site.step.under_test:
                yield facts_of(case, Problem(lead.kind, site, (), (), image=image))


def _could_show(reducer: FindingReducer, case: Case) -> bool:
    """A layer cannot miss a rule that is kept."""
    lead = reducer.lead.problem
    if lead.kind != "missed_error":
        return True
    return any(each.vuid == lead.vuid for each in admit(case, reducer.checker.capabilities, run=False).broken)


def _subject(capabilities: Capabilities, of_layer: bool) -> Affected:
    identity, layer = capabilities.identity, capabilities.layer
    version = ".".join(re.findall(r"\d+", layer.version if of_layer and layer else identity.driver_version))
    exact = Affected(min_version=version, max_version=version)
    if of_layer and layer:
        return replace(exact, layer=layer.name)
    return replace(
        exact,
        driver_id=identity.driver_id or None,
        vendor_id=identity.vendor_id,
        device_id=identity.device_id,
    )

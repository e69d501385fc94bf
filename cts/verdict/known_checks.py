"""What is wrong with a known issue: mistakes, which stop a run, and parts that can never match."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from msgspec.structs import replace

from cts.case.facts import FACTS, facts
from cts.case.program import Case
from cts.case.walk import walk
from cts.drivers.manifests import VALIDATION_LAYER
from cts.errors import did_you_mean
from cts.spec import vuids
from cts.spec.commands import RETIRED
from cts.system import CRASH_NAMES
from cts.verdict.known import SPECIFICS, Affected, Condition, KnownIssue
from cts.verdict.known_values import COMMANDS, DRIVER_IDS, OF_FACT, VUIDS, Values
from cts.verdict.layer_ids import ALIASES
from cts.verdict.layer_symptoms import LAYER_SYMPTOMS
from cts.verdict.problem import SYMPTOMS

_MESSAGES = ("missed_error", "false_error")
# The kinds of problem that have each of the problem's own facts.
_KINDS_WITH = {
    **dict.fromkeys(("component", "value", "code", "rule", "changed_aspect"), ("mismatch",)),
    "stage": ("crash", "timeout", "device_lost"),
    "rules_broken": (*_MESSAGES, "crash", "timeout", "device_lost"),
}


class Remark(NamedTuple):
    key: str
    text: str
    # Helps to find the line, in a list that takes several.
    value: object = ""


def mistakes(issue: KnownIssue) -> Iterator[Remark]:
    for subject in issue.affects:
        named = replace(subject, min_version=None, max_version=None, confirmed=None)
        if named in (Affected(), Affected(device_name="")):
            yield Remark(
                "affects", "name the driver or layer, with driver_id, vendor_id, device_name or layer."
            )
    if issue.link and not issue.link.startswith("https://docs.vulkan.org/"):
        yield Remark("link", "write an address that begins with https://docs.vulkan.org/.")
    yield from _unknown("commands", issue.commands, COMMANDS, "is not a command that cts tests")
    if issue.kind == "mismatch":
        if not issue.symptoms:
            yield Remark("symptoms", "a mismatch must say what the driver writes.")
        yield from _unknown("symptoms", issue.symptoms, Values(SYMPTOMS), "is not a symptom of a mismatch")
    if issue.kind in _MESSAGES:
        if not issue.vuids:
            yield Remark("vuids", "an issue about a layer's messages must name its rules.")
        yield from _unknown("symptoms", issue.symptoms, Values(LAYER_SYMPTOMS), "is not a symptom of a layer")
    for name in issue.when:
        if name not in FACTS and name not in SPECIFICS:
            near = did_you_mean(name, [*FACTS, *SPECIFICS])
            yield Remark(name, f"there is no such fact.{near} docs/known-issues.md lists them.")


def never_matching(issue: KnownIssue, case: Case) -> Iterator[Remark]:
    """`case` is the issue's pinned one."""
    for subject in issue.affects:
        yield from _of_subject(subject, issue)
    if issue.kind in ("crash", "timeout", "device_lost"):
        signals = CRASH_NAMES if issue.kind == "crash" else []
        named = [each for each in issue.symptoms if not (signals and each.startswith("exit status "))]
        yield from _unknown("symptoms", named, Values([*signals, *LAYER_SYMPTOMS]))
    if issue.kind in ("crash", "timeout", "missed_error") and issue.severity == "warn":
        yield Remark("severity", f"a {issue.kind} always has the severity fail, so this can never match.")
    if issue.vuids and not any(subject.layer for subject in issue.affects):
        yield Remark("vuids", "only a layer's problems name a rule, so this can never match a driver's.")
    yield from _unknown("vuids", [each for each in issue.vuids if not _is_other_id(each, issue)], VUIDS)
    for name, condition in issue.when.items():
        if issue.kind not in _KINDS_WITH.get(name, (issue.kind,)):
            yield Remark(name, f"a {issue.kind} does not have this fact, so it can never match.")
        elif name in OF_FACT:
            yield from _of_condition(
                name, condition, Values(issue.commands) if name == "command" else OF_FACT[name]
            )
    yield from _of_case(issue, case)


def _unknown(
    key: str, given: Iterable[str | float], values: Values, verdict: str = "can never match"
) -> Iterator[Remark]:
    for value in given:
        if not values.holds(value):
            yield Remark(key, f"{value!r:.100} {verdict}.{values.hint(value)}", value)


def _of_subject(subject: Affected, issue: KnownIssue) -> Iterator[Remark]:
    # A driver that is newer than our registry reports a bare number, and an old one nothing.
    if subject.driver_id and not subject.driver_id.isdecimal():
        yield from _unknown("driver_id", [subject.driver_id], DRIVER_IDS)
    for key, number in ("vendor_id", subject.vendor_id), ("device_id", subject.device_id):
        yield from _unknown(key, [number or 0], Values(numbers=(0, 2**32 - 1)))
    if subject.layer is not None and subject.layer != VALIDATION_LAYER:
        text = f"{subject.layer!r:.100} is not the validation layer. Did you mean {VALIDATION_LAYER}?"
        yield Remark("layer", text, subject.layer)
    if subject.min_version and subject.max_version:
        least, greatest = (
            [*map(int, each.split("."))] for each in (subject.min_version, subject.max_version)
        )
        if least[: len(greatest)] > greatest:
            text = f"{subject.min_version} is above the max_version, so this can never match."
            yield Remark("min_version", text, subject.min_version)
    if issue.kind in _MESSAGES and subject.layer is None:
        yield Remark(
            "affects", f"a {issue.kind} is a layer's fault, so this can never match without `layer`."
        )
    if issue.kind == "mismatch" and subject.layer is not None:
        yield Remark("layer", "a mismatch is a driver's fault, so this can never match a layer.")


def _is_other_id(vuid: str, issue: KnownIssue) -> bool:
    """Whether a layer may report it, although it is no rule of the commands under test."""
    if vuid.startswith("SYNC-") or issue.kind != "false_error":
        return vuid.startswith("SYNC-")
    parts = re.fullmatch(r"([A-Z]+)-(\w+)-.+", vuid)
    return vuid in ALIASES or vuid in RETIRED or bool(parts and parts[2] not in vuids.VUIDS)


def _of_condition(name: str, condition: Condition, values: Values) -> Iterator[Remark]:
    if isinstance(condition, list):
        if not condition:
            yield Remark(name, "an empty list can never match.")
        yield from _unknown(name, condition, values)
        return
    least = -math.inf if condition.min is None else condition.min
    greatest = math.inf if condition.max is None else condition.max
    if condition.min is None and condition.max is None:
        yield Remark(name, "without a min or a max, this narrows nothing.")
    elif not least <= greatest:
        yield Remark(name, "no number lies between this min and max, so it can never match.")
    elif not values.overlap(least, greatest) and not values.boolean:
        yield Remark(name, f"this range can never match.{values.hint()}")


def _of_case(issue: KnownIssue, case: Case) -> Iterator[Remark]:
    sites = [site for site in walk(case) if site.step.under_test or site.step.name in issue.commands]
    if not sites:
        yield Remark("case", "it has no command to test, so every run will report the issue as fixed.")
    if own := [site for site in sites if site.step.name in issue.commands]:
        present = {name for site in own for name in facts(case, site, names=issue.when)}
        # A wrong image has a format, even if the command did not name that image.
        present |= {"format"} if case.images else set()
        for name in issue.when:
            if name not in present and name not in SPECIFICS:
                command = own[0].step.name
                yield Remark(
                    name, f"{command} lacks this fact in the pinned case, so it can never match there."
                )

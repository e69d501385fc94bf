"""Known issues, and the narrow test of whether one excuses a problem."""

import re
from collections.abc import Collection, Iterable
from typing import Annotated, Protocol

import msgspec
from msgspec import Meta

from cts.case.capabilities import Identity, LayerIdentity
from cts.case.facts import FACTS, Value, facts
from cts.case.program import Case
from cts.case.walk import actions
from cts.reference.numeric import MISTAKES
from cts.verdict.problem import Kind, Problem, Severity

Version = Annotated[str, Meta(pattern=r"^\d+(\.\d+)*$")]

# Facts about the wrong value itself, on top of case.facts.FACTS.
SPECIFICS = {
    "component": "The wrong component: R, G, B, A, D, S, or RGB for a shared exponent",
    "value": "The number that the command gave for that component; absent for NaN",
    "code": "The wrong component's bits, as an unsigned integer",
    "rule": "The numeric rule that applies to it",
    "changed_aspect": "The aspect that had to stay as it was",
    "stage": "When a crash or hang came: set-up, recording, execution or read-back",
    "together_with": "Each other command, probe or clear on load in the case, or none",
    "rules_broken": "Each VUID that the case breaks",
}


class Strict(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True, kw_only=True):
    pass


class Identified(Protocol):
    """A driver with its layer, whether it is running or recorded in results."""

    @property
    def identity(self) -> Identity: ...
    @property
    def layer(self) -> LayerIdentity | None: ...


class Affected(Strict, frozen=True, kw_only=True):
    """A driver or a layer, by what it reports of itself. Every key that is given must match."""

    driver_id: str | None = None
    vendor_id: int | None = None
    device_id: int | None = None
    # Part of the device's name.
    device_name: str | None = None
    layer: str | None = None
    # Both are included, and a short one covers its whole series: "22.3" includes 22.3.6.
    min_version: Version | None = None
    max_version: Version | None = None
    # The newest version on which the bug was seen. It limits nothing.
    confirmed: Version | None = None

    def matches(self, capabilities: Identified, of_layer: bool) -> bool:
        identity, layer = capabilities.identity, capabilities.layer
        if of_layer != (self.layer is not None) or (of_layer and (not layer or layer.name != self.layer)):
            return False
        version = _version(capabilities, of_layer)
        return (
            self.driver_id in (None, identity.driver_id)
            and self.vendor_id in (None, identity.vendor_id)
            and self.device_id in (None, identity.device_id)
            and (self.device_name or "") in identity.device_name
            and version_numbers(self.min_version or "") <= version_numbers(version)
            and _is_at_most(version, self.max_version or "")
        )


class Bounds(Strict, frozen=True, kw_only=True):
    min: float | None = None
    max: float | None = None

    def __contains__(self, value: Value) -> bool:
        if isinstance(value, str):
            return False
        return (self.min is None or value >= self.min) and (self.max is None or value <= self.max)


Condition = list[Value] | Bounds


class KnownIssue(Strict, frozen=True, kw_only=True):
    id: Annotated[str, Meta(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]*$")]
    summary: str
    # Why this is the driver's or layer's fault, and how that was confirmed.
    reason: str
    # The statement of the specification that is broken, and where it stands, if the finding's own is vaguer.
    rule: str = ""
    link: str = ""
    affects: Annotated[list[Affected], Meta(min_length=1)]
    # The pinned case. In a file it is relative to that file.
    case: str
    commands: Annotated[list[str], Meta(min_length=1)]
    kind: Kind
    severity: Severity = "fail"
    # One of these must explain exactly what was observed.
    symptoms: list[str] = []
    vuids: list[str] = []
    # Also excuses a program whose failure comes down to commands that fail in this way by themselves.
    consequences: bool = False
    # The IDs that its findings had when they were new, and keep. The first is the bug's.
    findings: list[Annotated[str, Meta(pattern=r"^[A-Za-z0-9_-]{1,64}$")]] = []
    # Each fact must have one of the listed values, or a value within the bounds.
    when: dict[str, Condition] = {}

    def applies_to(self, capabilities: Identified, of_layer: bool) -> bool:
        return any(subject.matches(capabilities, of_layer) for subject in self.affects)

    def unconfirmed(self, driver: Identified, of_layer: bool) -> str | None:
        """A warning, if the driver or layer is newer than any version that the entry names for it."""
        version = _version(driver, of_layer)
        subjects = (each for each in self.affects if each.matches(driver, of_layer))
        named = [
            seen for each in subjects if (seen := each.confirmed or each.max_version or each.min_version)
        ]
        if not named or any(_is_at_most(version, seen) for seen in named):
            return None
        return (
            f"The known issue {self.id} excused results on version {version} of "
            f"{'the layer' if of_layer else driver.identity.device_name}, but was last confirmed on "
            f"{max(named, key=version_numbers)}. Check that it is still the same bug."
        )

    def describes(self, case: Case, problem: Problem) -> bool:
        if (
            problem.site is None
            or problem.kind != self.kind
            or problem.command not in self.commands
            or not self._has_symptom(problem)
            or (self.vuids and problem.vuid not in self.vuids)
        ):
            return False
        # The command's facts cost far more than the problem's own, and often are not needed.
        known = facts_of(case, problem, self.when.keys() - problem.specifics.keys())
        return all(
            any(value in condition for value in known.get(name, ())) for name, condition in self.when.items()
        )

    def _has_symptom(self, problem: Problem) -> bool:
        shared = set(self.symptoms) & set(problem.symptoms)
        if problem.severity == self.severity:
            return bool(shared) or not self.symptoms
        # One wrong conversion can fail for some values and only warn for others.
        return problem.severity == "warn" and not shared.isdisjoint(MISTAKES)


def facts_of(
    case: Case, problem: Problem, names: Collection[str] = (*FACTS, "together_with")
) -> dict[str, frozenset[Value]]:
    """The problem's own facts, and those among `names` of its command."""
    found = facts(case, problem.site, problem.image, names) if problem.site and names else {}
    if problem.site and "together_with" in names:
        others = frozenset(site.step.name for site in actions(case) if site.path != problem.site.path)
        found["together_with"] = others or frozenset(["none"])
    for name, value in problem.specifics.items():
        found[name] = value if isinstance(value, frozenset) else frozenset([value])
    return found


def excuse(issues: Iterable[KnownIssue], case: Case, problem: Problem) -> KnownIssue | None:
    """`issues` are those that apply to the driver or layer."""
    return next((issue for issue in issues if issue.describes(case, problem)), None)


def _version(driver: Identified, of_layer: bool) -> str:
    return driver.layer.version if of_layer and driver.layer else driver.identity.driver_version


def _is_at_most(version: str, series: str) -> bool:
    highest = version_numbers(series)
    return version_numbers(version)[: len(highest)] <= highest


def version_numbers(version: str) -> tuple[int, ...]:
    return tuple(int(number) for number in re.findall(r"\d+", version))

"""The form in which a family's module says what the specification asks of each of its steps."""

from collections.abc import Callable
from typing import Any, Final, Generic, Literal, TypeVarTuple

import msgspec

from cts.case.capabilities import Capabilities, QueueFamily
from cts.case.program import Case
from cts.case.step import Spoil
from cts.case.walk import Context, Path, Site
from cts.reference.state import Deviation, State

# A predicate answers "is this rule broken?", with MAYBE where the specification leaves that open.
MAYBE: Final = "maybe"
Breach = bool | Literal["maybe"]

# The rules that one command breaks, and for each whether that is certain.
Found = dict[str, bool]

# Every VUID that has a predicate. Each table enters its own.
RULES: dict[str, Callable[..., Breach]] = {}

# Graphics and compute families can transfer, whether they say so or not.
ANY_QUEUE = ("GRAPHICS", "COMPUTE", "TRANSFER")

Subject = TypeVarTuple("Subject")


class Broken(msgspec.Struct, frozen=True):
    vuid: str
    path: Path
    command: str
    # False where the specification leaves it open: a layer may then report the rule or not.
    certain: bool = True
    # The earlier step that it conflicts with.
    against: Path | None = None
    # A layer can only know when the command buffer is submitted.
    at_submit: bool = False


class Call(msgspec.Struct, frozen=True, gc=False):
    """The circumstances in which a step is recorded."""

    case: Case
    # Of the VkDevice that the case runs on.
    caps: Capabilities
    context: Context
    family: QueueFamily

    @classmethod
    def at(cls, site: Site, case: Case, enabled: Capabilities) -> "Call":
        family = case.family_of(site.context.primary, enabled.default_family)
        return cls(case, enabled, site.context, enabled.families[family])

    @property
    def unprotected_strictly(self) -> bool:
        """An unprotected command buffer, without protectedNoFault."""
        return not self.case.protected and "protectedNoFault" not in self.caps.features

    @property
    def protected_strictly(self) -> bool:
        """A protected command buffer, without protectedNoFault."""
        return self.case.protected and "protectedNoFault" not in self.caps.features


class Rules(Generic[*Subject]):
    """Those rules of one command or structure that look at the same subject."""

    def __init__(
        self, owner: str, rules: dict[str, Callable[[*Subject], Breach]], within: tuple[str, ...] = ()
    ) -> None:
        """`within` names the rules that ask for this structure to be valid.

        They are broken along with it in the letter, but a layer need only name the specific rule.
        """
        self._rules = tuple((f"VUID-{owner}-{tail}", predicate) for tail, predicate in rules.items())
        self._within = tuple(f"VUID-{name}" for name in within)
        RULES.update(self._rules)

    def judge(self, found: Found, sure: bool, *subject: *Subject) -> None:
        """Adds the broken rules. Unless `sure`, the subject itself is in doubt, and so are they."""
        for vuid, predicate in self._rules:
            if breach := predicate(*subject):
                found[vuid] = (sure and breach is True) or found.get(vuid, False)
                for parent in self._within:
                    found.setdefault(parent, False)


class StepModel(msgspec.Struct, frozen=True, kw_only=True):
    """Each function takes the step first."""

    # Raises Malformed. A block or probe must be valid, and a command need only be possible to call.
    check: Callable[[Any, Context, Case], None]
    feature: str | None = None
    # What else the device lacks for it.
    lacks: Callable[[Any, Call], str | None] | None = None
    # Why a step that breaks no rule still has no result that could be checked.
    unrunnable: Callable[[Any, Case], str | None] = lambda step, case: None
    # Whether that also depends on what its resources hold. `apply` then raises Malformed.
    checks_data: Callable[[Any, Case], bool] | None = None
    # Writes the result that is permitted.
    apply: Callable[[Any, Site, State], None] = lambda step, site, state: None
    # For known issues: the deviations that could change that result, besides writing nothing.
    deviations: Callable[[Any, Site], list[Deviation]] = lambda step, site: []
    # Besides "commandBuffer", which all commands have.
    spoilable: tuple[Spoil, ...] = ()


class CommandModel(StepModel, frozen=True, kw_only=True):
    # Its command pool needs one of these.
    queues: tuple[str, ...] = ANY_QUEUE
    in_render_pass: bool = False
    # Adds the rules that it breaks, other than those about its command buffer.
    judge: Callable[[Any, Call, Found], None]
    # The rules that no case can break, each with the reason.
    unreachable: dict[str, str] = {}
    # For known issues: what is special about a broken rule that a layer missed, as keys of LAYER_SYMPTOMS.
    symptoms: Callable[[Any, Call, str], list[str]] = lambda command, call, vuid: []
    # The same for a rule that a layer reported, though the command keeps it.
    false_symptoms: Callable[[Any, Call, str], list[str]] = lambda command, call, vuid: []


def maybe(condition: bool) -> Breach:
    return MAYBE if condition else False

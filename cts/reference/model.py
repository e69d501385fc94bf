"""The form in which a family's module says what the specification asks of each of its commands."""

from collections.abc import Callable
from typing import Any, Final, Generic, Literal, TypeVarTuple

import msgspec

from cts.case.capabilities import Capabilities, QueueFamily
from cts.case.program import Case
from cts.case.step import Spoil
from cts.case.walk import Context, Site
from cts.reference.state import State

# A predicate answers "is this rule broken?", with MAYBE where the specification leaves that open.
MAYBE: Final = "maybe"
Breach = bool | Literal["maybe"]

# The rules that one command breaks, and for each whether that is certain.
Found = dict[str, bool]

# Every VUID that has a predicate. Each table enters its own.
RULES: dict[str, Callable[..., Breach]] = {}

Subject = TypeVarTuple("Subject")


class Call(msgspec.Struct, frozen=True, gc=False):
    """The circumstances in which a command is recorded."""

    case: Case
    # Of the VkDevice that the case runs on.
    caps: Capabilities
    context: Context
    family: QueueFamily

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


class CommandModel(msgspec.Struct, frozen=True, kw_only=True):
    """Each function takes the command first."""

    # Raises Malformed unless it can be written down as a Vulkan call, valid or not.
    check: Callable[[Any, Case], None]
    # Besides "commandBuffer", which all commands have.
    spoilable: tuple[Spoil, ...] = ()
    feature: str | None = None
    # Its command pool needs one of these. Graphics and compute families can transfer, said or not.
    queues: tuple[str, ...] = ("GRAPHICS", "COMPUTE", "TRANSFER")
    in_render_pass: bool = False
    # Adds the rules that it breaks, other than those about its command buffer.
    judge: Callable[[Any, Call, Found], None]
    # Why a call that breaks no rule still has no result that could be checked.
    unrunnable: Callable[[Any, Case], str | None] = lambda command, case: None
    # Writes the result that is permitted.
    apply: Callable[[Any, Site, State], None]
    # For known issues: the deviations that could change that result, besides writing nothing,
    # and what is special about a broken rule that a layer missed, as keys of LAYER_SYMPTOMS.
    deviations: Callable[[Any, Context], tuple[str, ...]] = lambda command, context: ()
    symptoms: Callable[[Any, Call, str], list[str]] = lambda command, call, vuid: []


def maybe(condition: bool) -> Breach:
    return MAYBE if condition else False

"""Compares a layer's messages with the rules that a case breaks: by ID, and command by command."""

import re
from collections.abc import Container, Iterator, Sequence

import msgspec

from cts.case.capabilities import Capabilities
from cts.case.facts import Value
from cts.case.observation import Message
from cts.case.program import Case
from cts.case.walk import Site, walk
from cts.reference.rules import RULES, Broken, broken_rules
from cts.spec.commands import RETIRED
from cts.strategies.invalid import VIOLATIONS
from cts.verdict.layer_ids import about_memory, checked_first, ids_of, only_in_1_0, too_new, was_stricter
from cts.verdict.layer_symptoms import false_symptoms, missed_symptoms
from cts.verdict.problem import Problem

_QUOTED = 400


class Expectation(msgspec.Struct, frozen=True):
    """What the layer has to say about one command."""

    site: Site
    # The rules that it must report, unless another report hides them.
    required: tuple[str, ...]
    # Those, and the rules that it may report. Any other ID is a false error.
    permitted: tuple[str, ...]

    @property
    def specifics(self) -> dict[str, Value | frozenset[Value]]:
        return {"rules_broken": frozenset(self.permitted)}

    def named_by(self, id: str) -> list[str]:
        """The permitted rules that a message with this ID reports."""
        return [vuid for vuid in self.permitted if id in ids_of(vuid)]

    def hides(self, reported: str, other: str) -> bool:
        """Whether a layer that has reported one rule may leave the other unsaid.

        It may stop after an early check, or give one of two separate mistakes. But a rule that cannot
        be broken alone must be named beside its companions, or nothing could show that it is checked.
        """
        companions = VIOLATIONS[other].companions if other in VIOLATIONS else ()
        if reported in companions and checked_first(other):
            return False
        return (
            checked_first(reported)
            or only_in_1_0(reported)
            or (reported in self.required and reported not in companions)
        )


class LayerResponse(msgspec.Struct):
    """What the layer made of one case."""

    problems: list[Problem] = []
    reported: set[str] = set()
    missed: set[str] = set()
    # Required, but unsaid behind another report.
    hidden: set[str] = set()
    # Reported and required, each with the command that broke it.
    demanded: dict[str, Expectation] = {}
    # About the adapter's own calls.
    about_set_up: list[Message] = []
    died: bool = False


def expectations(
    case: Case, capabilities: Capabilities, submitted: bool = False, broken: list[Broken] | None = None
) -> list[Expectation]:
    """One for each command under test and explicit barrier. `capabilities` are those under the layer."""
    sites, layer = walk(case), capabilities.layer
    if broken is None:
        broken = broken_rules(case, capabilities, sites)
    unsettled = not submitted and any("SPARSE_BINDING" in buffer.flags for buffer in case.buffers)

    def required(rule: Broken) -> bool:
        waits = (rule.at_submit and not submitted) or (unsettled and about_memory(rule.vuid))
        return rule.certain and not waits and not (layer and too_new(rule.vuid, layer))

    return [
        Expectation(
            site,
            tuple(each.vuid for each in broken if each.path == site.path and required(each)),
            tuple(each.vuid for each in broken if each.path == site.path),
        )
        for site in sites
        if (site.step.under_test or case.barriers == "explicit") and not site.step.is_block
    ]


def compare_messages(
    case: Case,
    capabilities: Capabilities,
    expected: Sequence[Expectation],
    messages: Sequence[Message],
    others: Container[str] = (),
) -> LayerResponse:
    """`others` are the IDs that can be about a command too, besides its own rules."""
    response = LayerResponse()
    said: list[list[Message]] = [[] for _ in expected]
    for message in messages:
        subjects = _subjects(message, expected, others)
        for position in subjects:
            said[position].append(message)
        if not subjects:
            response.about_set_up.append(message)
    for expectation, own in zip(expected, said, strict=True):
        reported = {vuid for message in own for vuid in expectation.named_by(message.id)}
        response.reported |= reported
        response.problems += false_errors(case, capabilities, expectation, own)
        for vuid in expectation.required:
            if vuid in reported:
                response.demanded[vuid] = expectation
            elif any(expectation.hides(each, vuid) for each in reported):
                response.hidden.add(vuid)
            else:
                response.missed.add(vuid)
                ids = ", ".join(dict.fromkeys(message.id for message in own)) or "nothing"
                response.problems.append(
                    missed_error(case, capabilities, expectation, vuid, f"reported  {ids}")
                )
    return response


def missed_error(
    case: Case, capabilities: Capabilities, expectation: Expectation, vuid: str, *detail: str
) -> Problem:
    site = expectation.site
    symptoms = missed_symptoms(case, capabilities, site, vuid)
    lines = (f"required  {vuid}", *detail)
    return Problem("missed_error", site, symptoms, lines, vuid=vuid, specifics=expectation.specifics)


def _subjects(message: Message, expected: Sequence[Expectation], others: Container[str]) -> list[int]:
    """The commands that a message is about. None, if it is about a call of the adapter's."""
    if message.path is None and not message.at_submit:
        return []
    # vkCmdExecuteCommands and vkQueueSubmit speak for the commands inside them.
    block = message.path or ()
    inside = [position for position, each in enumerate(expected) if each.site.path[: len(block)] == block]
    if inside and expected[inside[0]].site.path == block:
        return inside
    if breaking := [position for position in inside if expected[position].named_by(message.id)]:
        return breaking
    if message.id in others:
        return [position for position in inside if expected[position].site.step.under_test][-1:] or inside[:1]
    if message.id not in RULES:
        return []
    owner = re.sub(r"Vk(\w+)Info2", r"vkCmd\g<1>2", message.id.split("-")[1])
    return [position for position in inside if expected[position].site.step.name == owner][:1] or inside[:1]


def false_errors(
    case: Case, capabilities: Capabilities, expectation: Expectation, messages: Sequence[Message]
) -> Iterator[Problem]:
    for message in {message.id: message for message in reversed(messages)}.values():
        # A remark without a VUID cannot be held against a command that does break something.
        remark = not message.error or not message.id.startswith(("VUID-", "SYNC-"))
        retired = message.id in RETIRED or was_stricter(message.id, capabilities.layer)
        if expectation.named_by(message.id) or retired or (remark and expectation.permitted):
            continue
        detail = (
            f"permitted {', '.join(expectation.permitted) or 'no message'}",
            f"reported  {message.id}",
            " ".join(message.text.split())[:_QUOTED],
        )
        yield Problem(
            "false_error",
            expectation.site,
            false_symptoms(case, capabilities, expectation.site, message),
            detail,
            "fail" if message.error else "warn",
            message.id,
            specifics=expectation.specifics,
        )

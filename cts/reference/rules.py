"""Decides which valid-usage rules a case breaks, in unbounded integers."""

from typing import Any

import msgspec

from cts.case.capabilities import Capabilities
from cts.case.hazards import HAZARDS
from cts.case.program import Case
from cts.case.walk import Site, walk
from cts.reference import surroundings
from cts.reference.families import COMMAND_MODELS
from cts.reference.hazards import hazards
from cts.reference.model import RULES, Broken, Call, Found, Rules
from cts.reference.predicates import state_rules

__all__ = [
    "PRECEDING",
    "RULES",
    "UNCOUNTED_RULES",
    "UNREACHABLE",
    "Broken",
    "broken_rules",
    "false_symptoms",
    "symptoms",
]

# A path into `Case.preceding` starts with this and the position of the case.
PRECEDING = -2

# Hazards, and the rules of other calls that are about a command under test.
UNCOUNTED_RULES = frozenset({*HAZARDS, *surroundings.IDS})
UNREACHABLE = {vuid: why for model in COMMAND_MODELS.values() for vuid, why in model.unreachable.items()}

_STATE_RULES: dict[type, Rules[Any, Call]] = {
    kind: state_rules(str(kind.__struct_config__.tag), model.queues, model.in_render_pass)
    for kind, model in COMMAND_MODELS.items()
}


def broken_rules(case: Case, caps: Capabilities, sites: list[Site] | None = None) -> list[Broken]:
    """Each rule once for each command that breaks it, for a well-formed case that the device supports.

    A case with any entry, certain or not, must not be executed. `sites` are the steps to look at,
    for a caller that has walked the case already.
    """
    broken: list[Broken] = []
    for position, earlier in enumerate(case.preceding):
        for each in broken_rules(earlier, caps):
            broken.append(msgspec.structs.replace(each, path=(PRECEDING, position, *each.path)))
    enabled = caps.enabled(case.device)
    for site in sites or walk(case):
        command = site.step
        if (model := COMMAND_MODELS.get(type(command))) is None:
            continue
        call = Call.at(site, case, enabled)
        found: Found = {}
        _STATE_RULES[type(command)].judge(found, True, command, call)
        model.judge(command, call, found)
        if found:
            if "commandBuffer" in command.spoil:
                found = _without_a_command_buffer(found, command.name)
            broken += [Broken(vuid, site.path, command.name, certain) for vuid, certain in found.items()]
        broken += surroundings.mistakes(case, site, sure=not found)
    if case.barriers == "explicit":
        broken += hazards(case, sure=not broken)
    return broken


def symptoms(site: Site, case: Case, caps: Capabilities, vuid: str) -> list[str]:
    """What the command's family finds special about the way in which it breaks this rule."""
    call = Call.at(site, case, caps.enabled(case.device))
    return COMMAND_MODELS[type(site.step)].symptoms(site.step, call, vuid)


def false_symptoms(site: Site, case: Case, caps: Capabilities, vuid: str) -> list[str]:
    """What the step's family finds special about the way in which it keeps this rule."""
    model = COMMAND_MODELS.get(type(site.step))
    return (
        model.false_symptoms(site.step, Call.at(site, case, caps.enabled(case.device)), vuid) if model else []
    )


def _without_a_command_buffer(found: Found, command: str) -> Found:
    """Nothing else can be checked once the first parameter is wrong."""
    doubtful = dict.fromkeys(found, False)
    if (parent := f"VUID-{command}-commonparent") in RULES:
        doubtful[parent] = False
    return doubtful | {f"VUID-{command}-commandBuffer-parameter": True}

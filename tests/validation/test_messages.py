"""How messages are weighed. These are ones that the installed layers do not send."""

import pytest
from msgspec.structs import replace

from cts.case.capabilities import LayerIdentity
from cts.case.commands import CopyBuffer, Region, UpdateBuffer
from cts.case.observation import Message
from cts.case.program import Secondary
from cts.case.resources import Buffer
from cts.reference import surroundings
from cts.reference.rules import RULES
from cts.spec.vuids import CORE, SIBLINGS
from cts.strategies.choices import Choices
from cts.strategies.invalid import VIOLATIONS
from cts.suite.test_validation import RULE_NAMES
from cts.verdict.known_files import known_issues
from cts.verdict.layer_ids import ALIASES, ids_of, is_hazard
from cts.verdict.layer_messages import compare_messages, expectations
from cts.verdict.layer_symptoms import LAYER_SYMPTOMS
from tests.devices import RICH
from tests.rules.devices import able_to_break
from tests.validation.support import FILL, fill, on_a_buffer

CAPS = replace(RICH, layer=LayerIdentity("VK_LAYER_KHRONOS_validation", "1.4.363"))
IMAGE_TRANSFERS = (
    "copy_buffer_to_image",
    "copy_image_to_buffer",
    "copy_image",
    "blit_image",
    "resolve_image",
)
COPY, UPDATE = "VUID-vkCmdCopyBuffer-", "VUID-vkCmdUpdateBuffer-"


def said(id, path=(0,)):
    return Message(id, "any wording", True, path)


def problems(case, *messages, caps=CAPS):
    response = compare_messages(case, caps, expectations(case, caps), messages)
    return {(each.kind, each.vuid, each.site.path) for each in response.problems}


def test_both_directions_are_checked_for_each_command():
    case, rule = on_a_buffer(fill(), fill(offset=1)), FILL + "dstOffset-00025"
    assert problems(case, said(rule, (1,))) == set()
    assert problems(case, said(rule, (0,))) == {("false_error", rule, (0,)), ("missed_error", rule, (1,))}


def test_a_message_from_set_up_is_neither_credited_nor_held_against_the_command():
    rule = FILL + "dstOffset-00025"
    assert problems(on_a_buffer(fill()), said(rule, None)) == set()
    assert problems(on_a_buffer(fill(offset=1)), said(rule, None)) == {("missed_error", rule, (0,))}


def test_a_message_from_execute_commands_is_about_the_command_inside():
    case = on_a_buffer(Secondary((fill(), fill(offset=1))))
    assert problems(case, said(FILL + "dstOffset-00025", (0,))) == set()


def test_an_early_check_hides_a_later_one_but_not_the_reverse():
    case = on_a_buffer(UpdateBuffer(0, 0, 65540, 1))
    too_large, overrun = UPDATE + "dataSize-00037", UPDATE + "dataSize-00033"
    assert problems(case, said(too_large)) == set()
    assert problems(case, said(overrun)) == {("missed_error", too_large, (0,))}


def test_a_companion_does_not_stand_in_for_a_rule():
    case = on_a_buffer(CopyBuffer(0, 0, (Region(0, 8, 32),)))
    assert problems(case, said(COPY + "size-00115")) == {("missed_error", COPY + "size-00116", (0,))}


def test_a_doubtful_rule_may_be_reported_or_not_and_hides_nothing():
    case, outside, doubtful = on_a_buffer(fill(offset=16)), FILL + "dstOffset-00024", FILL + "size-00027"
    assert problems(case, said(outside)) == problems(case, said(outside), said(doubtful)) == set()
    assert problems(case, said(doubtful)) == {("missed_error", outside, (0,))}


def test_an_unassigned_id_counts_only_for_its_own_rules():
    null = replace(on_a_buffer(fill()), buffers=(Buffer(16, handle="null"),))
    message = said("UNASSIGNED-GeneralParameterError-RequiredHandle")
    assert problems(null, message) == set()
    assert problems(on_a_buffer(fill(offset=1)), message) == {
        ("missed_error", FILL + "dstOffset-00025", (0,))
    }
    assert problems(on_a_buffer(fill()), message) == {("false_error", message.id, (0,))}


def test_a_rule_is_not_required_of_a_layer_that_is_older():
    case = on_a_buffer(CopyBuffer(0, 0, (Region(0, 8, 4), Region(4, 8, 4))))
    old = replace(CAPS, layer=replace(CAPS.layer, version="1.4.357"))
    assert problems(case) == {("missed_error", COPY + "pRegions-12482", (0,))}
    assert problems(case, caps=old) == set()


@pytest.mark.parametrize("vuid", VIOLATIONS)
def test_every_violation_makes_cases_in_which_silence_about_its_rule_is_a_finding(vuid):
    able = able_to_break(VIOLATIONS[vuid])

    def demands(case):
        caps = replace(able, layer=CAPS.layer, identity=replace(able.identity, api_version="1.0.0"))
        (expected,) = expectations(case, caps, submitted=True)
        others = [said(each, expected.site.path) for each in expected.required if each != vuid]
        return vuid in compare_messages(case, caps, [expected], others).missed

    assert any(demands(VIOLATIONS[vuid].pair(able, Choices.seeded(seed))[0]) for seed in range(20))


def test_every_alias_stands_for_some_rule():
    assert {alias for vuid in (*RULES, *surroundings.IDS) for alias in ids_of(vuid)[1:]} == set(ALIASES)


def test_every_vuid_has_a_test_named_after_its_command():
    assert set(RULE_NAMES) == {*CORE, *SIBLINGS}
    commands = {word for name in RULE_NAMES.values() for word in name.partition("-VUID")[0].split("-")}
    assert commands == {
        *("fill_buffer", "update_buffer", "copy_buffer", "copy_buffer2"),
        *("fill_memory", "update_memory", "copy_memory"),
        *("clear_color_image", "clear_depth_stencil_image", "clear_attachments"),
        *(f"{each}{form}" for each in IMAGE_TRANSFERS for form in ("", "2")),
    }


def test_the_layers_known_issues_name_real_rules_and_symptoms():
    issues = [each for each in known_issues() if each.affects[0].layer]
    assert {name for each in issues for name in each.symptoms} <= set(LAYER_SYMPTOMS)
    assert all(
        vuid in (*RULES, *surroundings.IDS) or is_hazard(vuid) for each in issues for vuid in each.vuids
    )

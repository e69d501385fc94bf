import pytest
from msgspec.structs import replace

from cts.case import commands as cmd
from cts.case.program import Case
from cts.case.resources import Image
from cts.triage.conditions import find_conditions
from cts.triage.shrink import shrink
from tests.case.samples import FILL
from tests.triage.noisy import BUGS, Oracle, failing, some_command

NEEDS = {
    "large unaligned fill": ["size > 4096", "size a multiple of 16", "dstOffset not a multiple of 16"],
    "whole size rounds up": ["VK_WHOLE_SIZE", "buffer size not a multiple of 4"],
    "bind offset in a secondary": ["a secondary command buffer", "a bind offset that is not 0"],
    "discarded fill": ["conditional rendering that discards"],
    "ninth region": ["9 regions"],
    "long address copy": ["size > 1000"],
    "one slice of a 3D image": ["flag 2D_ARRAY_COMPATIBLE", "image depth > 1"],
    "remaining layers from a base": ["VK_REMAINING_ARRAY_LAYERS", "baseArrayLayer > 0"],
    "wide rect": ["rect width > 64"],
    "rect equal to an offset area": ["a rect that equals renderArea", "renderArea y > 0"],
    "view mask gap": ["multiview"],
    "layered multisample load": ["more than one sample", "render pass layers > 1"],
}


def explained(name):
    generator, bug = BUGS[name]
    oracle = Oracle(bug)
    phrases = find_conditions(shrink(failing(generator, bug, 0), Oracle(bug).keeps), oracle.outcome)
    assert len(set(oracle.asked)) == len(oracle.asked) <= 150
    return phrases


def needs(phrases):
    return [phrase.removeprefix("needs ") for phrase in phrases if phrase.startswith("needs ")]


@pytest.mark.parametrize("name", NEEDS)
def test_it_names_the_conditions_of_the_bug_and_no_others(name):
    assert needs(explained(name)) == NEEDS[name]


def test_what_is_not_needed_comes_last():
    assert explained("large unaligned fill")[3:] == ["primary or secondary", "any data"]


def test_several_commands_are_told_apart():
    found = needs(explained("overlapping writes"))
    assert found[:2] == ["both commands", "size > 4 in command 1 (vkCmdFillBuffer)"]


def test_a_format_and_a_value():
    clear = cmd.ClearColorImage(0, (256, 0, 0, 0), (cmd.Range(("COLOR",)),))
    case = Case((clear,), images=(Image("R8_UINT", (1, 1, 1)),))
    bug = some_command(lambda found: "R8_UINT" in found["format"] and "out_of_range" in found["value_class"])
    format, color = needs(find_conditions(case, Oracle(bug).outcome))
    assert format.startswith("format R8_UINT (not R8_UNORM, ")
    assert color.startswith("color such as (256, 0, 0, 0)") and "(not (0, 0, 0, 0), " in color


@pytest.mark.parametrize(
    ("value", "phrase"), [("1e30", "color[1] >= 1000.5"), ("-inf", "color[1] <= -1000.5")]
)
def test_it_finds_how_large_a_float_must_be(value, phrase):
    clear = cmd.ClearColorImage(0, ("0.0", value, "0.0", "0.0"), (cmd.Range(("COLOR",)),))
    case = Case((clear,), images=(Image("R8G8B8A8_UNORM", (1, 1, 1)),))
    bug = some_command(lambda found: max(map(abs, found["color_value"])) >= 1000.5)
    assert needs(find_conditions(case, Oracle(bug).outcome))[-1] == phrase


def test_a_bug_of_primaries_only():
    bug = some_command(lambda found: "primary" in found["level"])
    assert needs(find_conditions(FILL, Oracle(bug).outcome)) == ["a primary command buffer"]


def test_an_upper_bound_is_not_called_a_threshold():
    case = replace(FILL, commands=(cmd.FillBuffer(0, 0, 4, 0),))
    (phrase,) = needs(
        find_conditions(case, Oracle(some_command(lambda found: max(found["size"]) < 64)).outcome)
    )
    assert phrase.startswith("size such as 4, 8 (not 256, ")


def test_candidates_that_cannot_run_prove_nothing():
    for name in BUGS:
        assert find_conditions(failing(*BUGS[name], 0), lambda case: None, 20) == []


def test_calls_are_a_hard_limit():
    oracle = Oracle(lambda case: True)
    find_conditions(FILL, oracle.outcome, 5)
    assert len(oracle.asked) == 5

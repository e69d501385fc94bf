"""A shipped entry excuses its own bug, and not a look-alike with another cause."""

import pytest
from msgspec.structs import replace

from cts.case.files import load
from cts.case.program import Secondary
from cts.case.resources import Image
from cts.triage.replay import replay
from cts.triage.replay_drivers import start_drivers
from cts.verdict.excusing import split_known
from cts.verdict.known_files import known_issues
from cts.verdict.layer_messages import compare_messages, expectations
from tests.devices import RICH
from tests.triage.support import shipped
from tests.verdict.fake import Result

ISSUES = {issue.id: issue for issue in known_issues()}
BARRIER = "lavapipe-secondary-first-barrier-skipped"


def verdict(id, case, problems):
    excused, new = split_known([ISSUES[id]], case, problems)
    return bool(excused), {each.symptoms[0] if each.kind == "mismatch" else each.kind for each in new}


def clear_after(color, rendering):
    """A secondary command buffer clears an image that shares its memory with an R8 one."""
    pinned = load(shipped(BARRIER))
    block, secondary = pinned.commands
    clear = replace(secondary.commands[0], color=color)
    target = Image("B8G8R8A8_UNORM", (4, 4, 1), tiling="LINEAR", reuses=0)
    commands = (*[block] * rendering, Secondary((clear,)))
    return replace(pinned, images=(pinned.images[0], target), commands=commands)


@pytest.mark.parametrize("rendering", [False, True])
def test_the_skipped_barrier_does_not_excuse_a_swapped_red_and_blue(rendering):
    asked = clear_after(("1.0", "0.0", "0.0", "1.0"), rendering)
    swapped = Result(clear_after(("0.0", "0.0", "1.0", "1.0"), rendering))
    assert verdict(BARRIER, asked, swapped.problems(asked)) == (False, {"components_swapped"})


@pytest.mark.parametrize("rendering", [False, True])
def test_it_excuses_the_bytes_of_earlier_rendering_only_if_there_was_any(rendering):
    asked = clear_after(("1.0", "0.0", "0.0", "1.0"), rendering)
    result = Result(asked)
    result.images[1][0][0, 0, 0, 0, 0] = 0x33
    excused, new = verdict(BARRIER, asked, result.problems(asked))
    assert (excused, bool(new)) == (rendering, not rendering)


def test_the_skipped_barrier_is_not_excused_in_a_primary():
    case = load(shipped("lavapipe-batch-first-barrier-skipped"))
    [result] = replay(case, start_drivers(["lavapipe"], None, 10), [ISSUES[BARRIER]])
    assert [each.known for each in result.occurrences] == [None]


def test_the_entry_for_an_aspect_without_a_view_covers_a_format_that_lacks_it():
    case, issue = (
        load(shipped("lavapipe-absent-aspect-zeroes-other")),
        ISSUES["lavapipe-viewless-aspect-cleared"],
    )
    [result] = replay(case, start_drivers(["lavapipe"], None, 10), [issue])
    assert [each.known for each in result.occurrences] == [issue]


def when_the_layer_is_silent(id, case):
    expected = expectations(case, RICH, submitted=True)
    return verdict(id, case, compare_messages(case, RICH, expected, []).problems)


def test_overlapping_destinations_are_excused_in_a_sparse_buffer_and_not_for_a_sparse_source():
    case = load(shipped(id := "layer-sparse-destinations"))
    assert when_the_layer_is_silent(id, case) == (True, set())
    back = replace(case, commands=(replace(case.commands[0], src=1, dst=0),))
    assert when_the_layer_is_silent(id, back) == (False, {"missed_error"})


@pytest.mark.parametrize("id", ["layer-copy-memory-aliases", "layer-address-flags-aliases"])
def test_an_alias_at_the_same_address_is_not_excused(id):
    case = load(shipped(id))
    assert when_the_layer_is_silent(id, case) == (True, set())
    first, second = case.buffers
    clone = replace(first, usage=tuple({*first.usage, *second.usage}))
    assert when_the_layer_is_silent(id, replace(case, buffers=(first, clone))) == (False, {"missed_error"})


def test_a_departure_is_excused_when_the_value_that_it_writes_warns():
    case = load(shipped(id := "swiftshader-load-clears-every-view-layer"))
    (block,), (image,) = case.commands, case.images

    def loading(value, layers):
        view = replace(
            block.attachments[0], clear=replace(block.attachments[0].clear, color=(value, 0, 0, 0))
        )
        commands = (replace(block, attachments=(view,), layers=layers),)
        return replace(case, images=(replace(image, format="R8_UINT"),), commands=commands)

    asked = loading(256, 1)
    assert verdict(id, asked, Result(loading(255, 2)).problems(asked)) == (True, {"saturated"})


def test_a_stored_entry_with_the_wider_symptom_means_what_it_did():
    case = load(shipped(id := "layer-copy-memory-aliases"))
    at_one_address = replace(case, buffers=case.buffers[:1] * 2)
    stored = replace(ISSUES[id], symptoms=["through_alias"])
    for each in case, at_one_address:
        problems = compare_messages(each, RICH, expectations(each, RICH, submitted=True), []).problems
        assert problems and not split_known([stored], each, problems)[1]

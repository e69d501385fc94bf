import random

import pytest
from msgspec.structs import replace

from cts.case import commands as cmd
from cts.case.data import WHOLE_SIZE, Rect
from cts.case.files import dumps, loads
from cts.case.program import Case, Primary, RenderPass, Secondary, Subpass
from cts.case.resources import Buffer, Image, Memory, SparseBind
from cts.case.tree import changed, nodes
from cts.case.walk import walk
from cts.reference.admission import admit, check_setup
from cts.reference.malformed import Malformed
from cts.strategies.catalogue import SEARCHES
from cts.strategies.choices import Choices
from cts.strategies.hazards import HAZARD_VIOLATIONS
from cts.triage.conditions import find_conditions
from cts.triage.shrink import fewest_commands, shrink, without
from cts.triage.shrink.reduction import fit
from cts.triage.shrink.steps import action_paths
from tests.case.samples import ATTACHMENTS, BUFFERS, FILL, SAMPLES
from tests.devices import RICH
from tests.triage.noisy import (
    BUGS,
    Oracle,
    attachment_program,
    buffer_program,
    failing,
    image_program,
    some_command,
    valid,
)

PROGRAMS = (buffer_program, image_program, attachment_program)


def reduced(name, seed=0, attempts=600):
    generator, bug = BUGS[name]
    return shrink(failing(generator, bug, seed), Oracle(bug).keeps, attempts)


def only(case, kind):
    (found,) = (node for _, node in nodes(case) if isinstance(node, kind))
    return found


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", BUGS)
def test_the_result_is_small_valid_and_still_fails(name, seed):
    generator, bug = BUGS[name]
    oracle = Oracle(bug)
    case = failing(generator, bug, seed)
    result = shrink(case, oracle.keeps)
    assert valid(result) and bug(result)
    assert len(action_paths(result)) == (2 if name == "overlapping writes" else 1)
    assert len(result.images) <= 1 and len(result.buffers) <= 2
    assert set(changed(result)) <= {"memories", "buffers", "images"}
    assert len(set(oracle.asked)) == len(oracle.asked) < 250 and case not in oracle.asked
    assert shrink(case, Oracle(bug).keeps) == result


@pytest.mark.parametrize("seed", range(5))
def test_a_threshold_with_alignments_ends_at_the_same_case(seed):
    assert reduced("large unaligned fill", seed) == FILL


def test_whole_size_keeps_its_odd_buffer_and_guard_bytes():
    fill = cmd.FillBuffer(0, 0, WHOLE_SIZE, "0x01020304")
    assert reduced("whole size rounds up") == Case((fill,), (Memory(16),), (Buffer(5),))


def test_regions_come_down_to_the_number_needed():
    assert [region.size for region in reduced("ninth region").commands[0].regions] == [1] * 9


def test_overlapping_commands_move_together():
    assert reduced("overlapping writes").commands == (
        cmd.FillBuffer(0, 0, 8, "0x01020304"),
        cmd.UpdateBuffer(0, 4, 4, 0),
    )


def test_ranges_follow_their_image():
    flags = ("2D_ARRAY_COMPATIBLE",)
    assert reduced("one slice of a 3D image").images == (Image("R8_UNORM", (1, 1, 2), "3D", flags=flags),)
    layered = reduced("remaining layers from a base")
    assert layered.images == (Image("R8_UNORM", (1, 1, 1), layers=2),)
    assert only(layered, cmd.Range).base_layer == 1


def test_values_become_plain():
    assert sorted(reduced("saturated integer").commands[0].color) == [0, 0, 0, 256]


def test_rects_areas_and_views_follow_each_other():
    assert only(reduced("wide rect"), cmd.ClearRect) == cmd.ClearRect(Rect(0, 0, 65, 1))
    assert only(reduced("rect equal to an offset area"), RenderPass).area == Rect(0, 1, 1, 1)
    assert only(reduced("view mask gap"), Subpass).view_mask == 0b10
    (image,) = reduced("layered multisample load").images
    assert (image.extent, image.layers, image.samples) == ((1, 1, 1), 2, 2)


def test_a_crash_gets_one_command_from_few_attempts():
    assert len(action_paths(reduced("large unaligned fill", attempts=14))) == 1


@pytest.mark.parametrize("attempts", [0, 1, 7])
def test_attempts_are_a_hard_limit(attempts):
    oracle = Oracle(lambda case: False)
    assert shrink(BUFFERS, oracle.keeps, attempts) == BUFFERS
    assert len(oracle.asked) == attempts


def test_the_preceding_case_that_matters_is_found_and_reduced():
    _, bug = BUGS["large unaligned fill"]
    culprit = replace(FILL, commands=(cmd.FillBuffer(0, 0, 8, 7), *FILL.commands), seed=4)
    others = [replace(FILL, commands=(cmd.FillBuffer(0, 0, 4, word),)) for word in range(255)]
    case = replace(FILL, preceding=(*others[:100], culprit, *others[100:]))
    asked = []

    def keeps(candidate):
        asked.append(candidate)
        return any(valid(earlier) and bug(earlier) for earlier in candidate.preceding)

    assert fewest_commands(case, keeps, 20).preceding == (culprit,)
    assert shrink(case, keeps).preceding == (FILL,)


def test_sparse_buffers_become_ordinary_unless_that_matters():
    binds = tuple(SparseBind(65536 * n, 65536, 0, 65536 * n) for n in range(8))
    buffer = Buffer(8 * 65536, None, flags=("SPARSE_BINDING",), binds=binds)
    case = Case((cmd.FillBuffer(0, 400_000, 64, 1),), (Memory(8 * 65536),), (buffer,))
    assert shrink(case, Oracle(some_command(bool)).keeps).buffers == (Buffer(16),)
    (sparse,) = shrink(case, Oracle(some_command(lambda found: True in found["sparse"])).keeps).buffers
    assert sparse.binds == binds[:1]


def breaking(vuid):
    def keeps(case):
        try:
            return [each.vuid[-5:] for each in admit(case, RICH, run=False).broken] == [vuid]
        except Malformed:
            return False

    return keeps


def test_a_fill_past_the_end_stays_so():
    case = Case((cmd.FillBuffer(0, 70_000, 40_000, 9),), (Memory(100_000),), (Buffer(100_000),))
    result = shrink(case, breaking("00027"))
    assert breaking("00027")(result) and result.buffers[0].size <= 16


def test_a_layer_past_the_end_is_not_mended():
    clear = cmd.ClearColorImage(0, (0, 0, 0, 0), (cmd.Range(("COLOR",), 1, 2, 3, 9),))
    case = Case((clear,), images=(Image("R8_UINT", (50, 40, 1), levels=4, layers=8),))
    result = shrink(case, breaking("01693"))
    assert result.images == (Image("R8_UNORM", (1, 1, 1)),)
    assert only(result, cmd.Range) == cmd.Range(("COLOR",), layer_count=2)


@pytest.mark.parametrize("seed", range(12))
def test_any_answers_leave_a_well_formed_case(seed):
    source = random.Random(seed)
    odds = source.choice([0.03, 0.1, 0.3])

    def keeps(candidate):
        check_setup(candidate)
        return bool(action_paths(candidate)) and source.random() < odds

    choose = Choices.seeded(seed)
    samples = [case for path, case in SAMPLES.items() if "-v1" in path.name]
    hazard, _ = choose.pick(list(HAZARD_VIOLATIONS.values())).pair(RICH, choose)
    for case in (*samples, PROGRAMS[seed % 3](choose), hazard, SEARCHES["clear_uses"](RICH, choose)):
        check_setup(case)
        result = shrink(case, keeps, 150)
        assert loads(dumps(result), "result") == result
        find_conditions(result, keeps, 60)


def test_a_malformed_case_is_returned_unasked():
    case = replace(FILL, buffers=())
    assert shrink(case, pytest.fail) == case


@pytest.mark.parametrize("generator", PROGRAMS)
def test_fitting_leaves_valid_cases_alone(generator):
    for seed in range(10):
        case = generator(Choices.seeded(seed))
        assert fit(case) == case


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("seed", range(5))
def test_thirty_commands_come_down_to_those_that_matter(seed, count):
    case = buffer_program(Choices.seeded(seed))

    def leaves(candidate):
        return [site.step for site in walk(candidate) if isinstance(site.step, cmd.Command)]

    needed = random.Random(seed).sample(leaves(case), count)
    oracle = Oracle(lambda candidate: set(needed) <= set(leaves(candidate)))
    result = fewest_commands(case, oracle.keeps, 100)
    assert set(leaves(result)) == set(needed)
    assert len(oracle.asked) <= 40
    assert replace(result, commands=()) == replace(case, commands=())
    assert all(getattr(site.step, "commands", True) for site in walk(result))


def test_an_empty_block_stays_if_it_matters():
    case = buffer_program(Choices.seeded(1))
    result = fewest_commands(case, lambda each: any(isinstance(site.step, Secondary) for site in walk(each)))
    assert [type(site.step) for site in walk(result)] == [Primary, Secondary]


def test_without_removes_steps_by_their_original_paths():
    first, second = without(BUFFERS, [(0, 0), (0, 1, 0), (1, 0), (1, 2)]).commands
    assert first.commands == (
        Secondary((cmd.UpdateBuffer(1, 128, 8, "01ff"),), simultaneous=True, joined=True),
        BUFFERS.commands[0].commands[2],
    )
    assert [type(step) for step in second.commands] == [cmd.FillMemory, cmd.CopyMemory, cmd.Dispatch]


def test_without_a_render_pass_only_stops_its_clears():
    before, after = ATTACHMENTS.commands[0], without(ATTACHMENTS, [(0,)]).commands[0]
    assert after.subpasses == before.subpasses
    assert [(view.load_op, view.stencil_load_op) for view in after.attachments] == [
        ("DONT_CARE", "LOAD"),
        ("LOAD", "LOAD"),
    ]

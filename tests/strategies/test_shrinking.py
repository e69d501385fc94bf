"""Hypothesis shrinks a case to what matters in it."""

from random import Random

import pytest
from hypothesis import Phase, find, settings

from cts import strategies as vk
from cts.case import commands as c
from cts.case.resources import Buffer, Image
from cts.case.subresources import footprint
from cts.case.walk import walk
from tests.devices import RICH


def smallest(strategy, condition, first=lambda case: True, seed=0):
    """Shrinking starts from a case for which `first` holds too."""
    started = []

    def holds(case):
        if found := condition(case) and (started or first(case)):
            started.append(case)
        return found

    options = settings(max_examples=5000, database=None, phases=[Phase.generate, Phase.shrink])
    return find(strategy, holds, settings=options, random=Random(seed))


def commands(case, kind=c.Command):
    return [site.step for site in walk(case) if isinstance(site.step, kind)]


def size(fill):
    return fill.size if isinstance(fill.size, int) else 0


def is_bare(case):
    """No context, and nothing special about its resources."""
    plain_buffers = all(
        (each.offset, each.flags) == (0, ()) and len(each.usage) <= 3 for each in case.buffers
    )
    plain_memory = all(
        (each.type, each.staged, each.dedicated) == (None, False, False) for each in case.memories
    )
    return (
        len(case.commands) == len(walk(case))
        and plain_buffers
        and plain_memory
        and (case.seed, case.family, case.device) == (0, None, "default")
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_fill_shrinks_to_its_boundaries(seed):
    case = smallest(
        vk.fill_buffer(RICH),
        lambda case: any(size(f) > 1000 and f.offset % 16 == 4 for f in commands(case)),
        seed=seed,
    )
    assert case.commands == (c.FillBuffer(0, 4, 1004, 0),)
    assert case.buffers == (Buffer(1008),) and is_bare(case)


@pytest.mark.parametrize("strategy", [vk.update_buffer, vk.fill_memory, vk.update_memory])
def test_other_writes_shrink_as_far(strategy):
    def written(case):
        (access,) = commands(case)[0].buffer_accesses(case)
        return access.offset, access.size

    case = smallest(strategy(RICH), lambda case: written(case)[1] > 1000 and written(case)[0] % 16 == 4)
    assert written(case) == (4, 1004) and case.commands[0].data == 0 and is_bare(case)


@pytest.mark.parametrize("strategy", [vk.copy_buffer, vk.copy_memory])
def test_a_copy_of_many_regions_shrinks_to_the_one_that_matters(strategy):
    def writes(case):
        return [(each.offset, each.size) for each in commands(case)[0].buffer_accesses(case)[1::2]]

    case = smallest(
        strategy(RICH),
        lambda case: any(size > 100 and offset % 2 for offset, size in writes(case)),
        lambda case: 8 < len(writes(case)) < 20,
    )
    ((offset, size),) = writes(case)
    assert offset <= size == 101 and is_bare(case)


@pytest.mark.parametrize("strategy", [vk.clear_color_image, vk.clear_depth_stencil_image])
def test_an_image_clear_shrinks_to_one_range_of_a_tiny_image(strategy):
    case = smallest(
        strategy(RICH),
        lambda case: any(each.base_layer for each in commands(case)[0].ranges),
        lambda case: len(commands(case)[0].ranges) > 3,
    )
    (image,), (clear,) = case.images, case.commands
    assert [each.base_layer for each in clear.ranges] == [1] and is_bare(case)
    assert image == Image(image.format, (1, 1, 1), layers=image.layers) and image.layers <= 4


def test_an_attachment_clear_shrinks_to_one_rect_of_one_attachment():
    case = smallest(
        vk.clear_attachments(RICH),
        lambda case: any(each.rect.x for each in commands(case)[0].rects),
        lambda case: len(commands(case)[0].rects) > 3 and len(case.images) > 1,
    )
    (clear,) = commands(case)
    assert (len(walk(case)), len(clear.rects), len(clear.attachments), len(case.images)) == (2, 1, 1, 1)
    assert footprint(case) <= 64


def copies_what_was_filled(case):
    filled = []
    for step in commands(case):
        for access in step.buffer_accesses(case):
            if isinstance(step, c.FillBuffer):
                filled.append(access)
            elif not access.use.writes and any(
                each.buffer == access.buffer and each.offset <= access.offset < each.offset + each.size
                for each in filled
            ):
                return True
    return False


def clears_in_a_secondary(case):
    return any(site.context.secondary and isinstance(site.step, c.ClearColorImage) for site in walk(case))


@pytest.mark.parametrize(
    ("only", "condition", "steps"),
    [
        (["vkCmdFillBuffer", "vkCmdUpdateBuffer", "vkCmdCopyBuffer"], copies_what_was_filled, 2),
        (None, lambda case: any(len(each.rects) > 1 for each in commands(case, c.ClearAttachments)), 2),
        (["vkCmdClearColorImage"], clears_in_a_secondary, 2),
    ],
    ids=["a fill and a copy", "a render pass and a clear", "a secondary and a clear"],
)
def test_a_program_of_thirty_commands_shrinks_to_the_steps_that_matter(only, condition, steps):
    case = smallest(vk.cases(RICH, only), condition, lambda case: len(commands(case)) >= 30)
    assert len(walk(case)) == steps


def test_an_invalid_case_shrinks_to_one_step_over_its_bound():
    strategy = vk.invalid_cases(RICH, "VUID-vkCmdCopyBuffer-size-00116")
    case = smallest(strategy, lambda case: True, lambda case: len(commands(case)[0].regions) > 3)
    assert case.commands == (c.CopyBuffer(1, 0, (c.Region(0, 0, 2),)),)

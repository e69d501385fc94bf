"""The model of results against a literal one, and against cases worked out from the specification."""

from itertools import count, islice, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cts.case import commands as c
from cts.case.contents import PERIOD, memory_phase, pattern
from cts.case.data import WHOLE_SIZE, Rect
from cts.case.program import Attachment, Case, RenderPass, Subpass
from cts.case.range_map import RangeMap
from cts.case.resources import Buffer, Image, Memory, SparseBind
from cts.case.subresources import footprint, parts
from cts.case.walk import walk
from cts.reference.results import predict
from cts.strategies.catalogue import IMAGE_TRANSFERS, SEARCHES
from cts.strategies.choices import Choices
from cts.triage.shrink import without
from tests.devices import RICH
from tests.model.naive import UNDEFINED, final_memory, final_texels


def spelled_out(case, strict=False):
    return [
        [
            byte
            for start, end, content in memory.items()
            for byte in (
                content.run.cut(start, end - start).to_bytes() if content.run else [None] * (end - start)
            )
        ]
        for memory in predict(case, strict).memories
    ]


def painted(case):
    texels = {}
    for index, image in enumerate(predict(case).images):
        for part, boxes in zip(parts(case.images[index]), image, strict=True):
            for box in boxes:
                rect = box.rect
                rows = range(rect.y, rect.y + rect.height) if rect else range(part.shape[1])
                columns = range(rect.x, rect.x + rect.width) if rect else range(part.shape[2])
                for at in product(box.slices, rows, columns):
                    texels[index, part.aspect, part.level, *at] = (
                        box.paint.words[0] if box.paint else UNDEFINED
                    )
    return texels


def without_image_transfers(case):
    """test_transfers.py has a literal model of those."""
    return without(case, [site.path for site in walk(case) if type(site.step) in IMAGE_TRANSFERS.values()])


@pytest.mark.parametrize("name", [name for name in SEARCHES if name not in IMAGE_TRANSFERS])
def test_the_model_agrees_with_a_literal_one(name):
    cases = (without_image_transfers(SEARCHES[name](RICH, Choices.seeded(seed))) for seed in count())
    for case in islice((case for case in cases if footprint(case) <= 16 << 10), 12):
        assert spelled_out(case) == final_memory(case)
        assert painted(case) == final_texels(case)


def test_whole_size_stops_at_the_last_full_word():
    case = Case((c.FillBuffer(0, 4, WHOLE_SIZE, "0x01020304"),), (Memory(16),), (Buffer(15),))
    first = list(pattern()[memory_phase(0, 0) :][:16])
    assert spelled_out(case) == [first[:4] + [4, 3, 2, 1] * 2 + first[12:]]


@pytest.mark.parametrize(("strict", "read"), [(False, None), (True, 0)])
def test_an_unbound_sparse_block_reads_as_zero_only_if_the_device_promises_it(strict, read):
    sparse = Buffer(8, None, flags=("SPARSE_BINDING", "SPARSE_RESIDENCY"), binds=(SparseBind(0, 4, 1, 0),))
    case = Case((c.CopyBuffer(1, 0, (c.Region(2, 0, 4),)),), (Memory(4), Memory(4)), (Buffer(4), sparse))
    assert spelled_out(case, strict)[0] == [*pattern()[memory_phase(0, 1) + 2 :][:2], read, read]


def test_a_gigabyte_is_three_ranges():
    case = Case((c.FillBuffer(0, 4, 1 << 30, 7),), (Memory(2 << 30),), (Buffer(2 << 30),))
    assert [each[:2] for each in predict(case).memories[0].items()] == [
        (0, 4),
        (4, 4 + (1 << 30)),
        (4 + (1 << 30), 2 << 30),
    ]


def test_first_contents_differ_between_places_and_resources():
    assert len({pattern()[at : at + 8] for at in range(PERIOD)}) == PERIOD
    assert len({memory_phase(seed, memory) for seed in range(8) for memory in range(8)}) == 64


@given(st.lists(st.tuples(st.integers(0, 20), st.integers(0, 20))), st.integers(0, 20), st.integers(0, 20))
def test_intervals_behave_as_a_list_does(writes, low, high):
    intervals, plain = RangeMap(20, -1), [-1] * 20
    for value, (start, end) in enumerate(writes):
        intervals.set(start, end, value)
        plain[start:end] = [value] * max(end - start, 0)
    assert [value for start, end, value in intervals.get(low, high) for _ in range(start, end)] == plain[
        low:high
    ]


def test_a_view_that_a_subpass_skips_between_two_uses_is_undefined():
    def painted_views(*masks):
        view = Attachment(0, layer_count=2, load_op="CLEAR", clear=c.ClearValue((7, 0, 0, 0)))
        block = RenderPass(
            (view,), Rect(0, 0, 1, 1), tuple(Subpass(colors=(0,), view_mask=each) for each in masks)
        )
        case = Case((block,), images=(Image("R8_UINT", (1, 1, 1), layers=2),))
        assert painted(case) == final_texels(case)
        return [value for _, value in sorted(painted(case).items())]

    assert painted_views(0b11, 0b01) == [7, 7]
    assert painted_views(0b11, 0b01, 0b11) == [7, UNDEFINED]

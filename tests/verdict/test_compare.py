"""Any wrong byte is seen, and the diagnosis names what happened."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace
from PIL import Image as Picture

from cts.case import commands as c
from cts.case.contents import Run, flatten, pattern
from cts.case.data import Rect
from cts.case.observation import ImageContents, Observed
from cts.case.program import Attachment, Case, RenderPass, Subpass
from cts.case.resources import TRANSFER, Buffer, Image, Memory
from cts.drivers.runs import pack
from cts.verdict.compare import compare
from tests.devices import PLAIN
from tests.verdict.fake import Result

RED = ("1.0", "0.0", "0.25", "0.5")
COLOR = c.Range(("COLOR",), 1, 1, 1, 1)


def on_buffers(*commands, size=256):
    return Case(commands, (Memory(size), Memory(size)), (Buffer(size), Buffer(size, 1)))


def fill(offset=16, size=32, data="0x01020304"):
    return on_buffers(c.FillBuffer(0, offset, size, data))


def clear(color=RED, where=COLOR, format="R8G8B8A8_UNORM"):
    return Case(
        (c.ClearColorImage(0, color, (where,)),), images=(Image(format, (8, 6, 1), levels=2, layers=3),)
    )


def depth_clear(*aspects):
    command = c.ClearDepthStencilImage(0, "0.5", 7, (c.Range(aspects),))
    return Case((command,), images=(Image("D32_SFLOAT_S8_UINT", (4, 4, 1)),))


def rect_clear(rect):
    command = c.ClearAttachments((c.ClearAttachment(("COLOR",), c.ClearValue(RED)),), (c.ClearRect(rect),))
    block = RenderPass((Attachment(0),), Rect(0, 0, 8, 8), (Subpass((command,), (0,)),))
    return Case((block,), images=(Image("R8G8B8A8_UNORM", (8, 8, 1), usage=(*TRANSFER, "COLOR_ATTACHMENT")),))


def copy(source):
    return on_buffers(c.CopyBuffer(1, 0, (c.Region(source, 8, 64),)))


@pytest.mark.parametrize(
    ("asked", "done", "diagnosis"),
    [
        (fill(), replace(fill(), commands=()), "nothing_written"),
        (fill(), fill(size=28), "partly_written"),
        (fill(), fill(size=36), "wrote_outside"),
        (fill(), fill(offset=12), "shifted"),
        (fill(), fill(data="0x04030201"), "bytes_swapped"),
        (fill(), fill(data="0x01020305"), "wrong_data"),
        (copy(0), copy(4), "data_shifted"),
        (clear(), replace(clear(), commands=()), "nothing_written"),
        (clear(), clear(where=replace(COLOR, layer_count=2)), "wrong_layer"),
        (clear(), clear(where=replace(COLOR, base_level=0, level_count=2)), "wrong_level"),
        (clear(), clear((RED[2], RED[1], RED[0], RED[3])), "components_swapped"),
        (clear((256, 0, 0, 0), format="R8_UINT"), clear((254, 0, 0, 0), format="R8_UINT"), "wrong_value"),
        (depth_clear("DEPTH"), depth_clear("DEPTH", "STENCIL"), "wrong_aspect"),
        (rect_clear(Rect(1, 1, 3, 3)), rect_clear(Rect(1, 1, 4, 3)), "wrote_outside"),
        (rect_clear(Rect(1, 1, 3, 3)), rect_clear(Rect(1, 1, 3, 2)), "partly_written"),
    ],
)
def test_diagnosis(asked, done, diagnosis):
    assert Result(asked).problems(asked) == []
    problems = Result(done).problems(asked)
    assert diagnosis in {symptom for problem in problems for symptom in problem.symptoms}
    assert {problem.severity for problem in problems} == {"fail"}


@given(st.integers(0, 1), st.integers(0, (1 << 20) - 1), st.integers(0, 7))
@settings(max_examples=40, deadline=None)
def test_one_wrong_bit_anywhere_in_large_memory_is_seen(memory, at, bit):
    case = on_buffers(
        c.FillBuffer(0, 4, 500_000, 9), c.CopyBuffer(1, 0, (c.Region(3, 600_001, 300_000),)), size=1 << 20
    )
    result = Result(case)
    result.memories[memory][at] ^= 1 << bit
    (problem,) = result.problems(case)
    assert f"memory {memory}, byte {at} " in problem.detail[0]


@given(st.data())
@settings(max_examples=60, deadline=None)
def test_one_wrong_byte_anywhere_in_an_image_is_seen(data):
    case = data.draw(st.sampled_from([clear(), rect_clear(Rect(1, 1, 3, 3)), depth_clear("STENCIL")]))
    result = Result(case)
    target = data.draw(st.sampled_from([result.guards[0], *(part.reshape(-1) for part in result.images[0])]))
    target[data.draw(st.integers(0, len(target) - 1))] ^= 0x40
    assert [problem.severity for problem in result.problems(case)] == ["fail"]


def test_a_mismatch_names_its_place_and_values_and_has_pictures():
    result = Result(clear())
    result.images[0][1][1, 1:3, 2:4, 0, 2] = 0x11
    (problem,) = result.problems(clear())
    assert problem.detail[0] == "image 0, COLOR, mip 1, layer 1, sample 0: x 2-3, y 1-2 (4 wrong)"
    assert (
        "B    given 0.25    permitted 0x3f..0x40 (0.247058824..0.250980392)    got 0x11 (0.0666666667)"
        in problem.detail[1]
    )
    shown = {name: Picture.open(io.BytesIO(png)).tobytes() for name, png in problem.draw().items()}
    assert len(set(shown.values())) == 3 == len(shown)


def test_the_further_neighbour_only_warns():
    result = Result(clear())
    result.images[0][1][1, ..., 2] = 0x3F
    assert [problem.severity for problem in result.problems(clear())] == ["warn"]


def test_the_samples_of_one_pixel_must_be_equal_even_if_each_is_permitted():
    image = Image("R8_UNORM", (1, 1, 1), samples=2)
    case = Case((c.ClearColorImage(0, ("0.5", 0, 0, 0), (c.Range(("COLOR",)),)),), images=(image,))

    def symptoms(*codes):
        words = np.array([[code / 255, 0, 0, 1] for code in codes], np.float32).tobytes()
        return [each.symptoms for each in compare(case, Observed([], [ImageContents([words], [])]), PLAIN)]

    assert symptoms(127, 127) == symptoms(128, 128) == []
    assert symptoms(127, 128) == [("samples_differ",)]


pieces = st.one_of(
    st.binary(max_size=3000),
    st.builds(
        lambda cycle, size: Run(size, cycle).to_bytes(),
        st.binary(min_size=1, max_size=13),
        st.integers(0, 300_000),
    ),
    st.builds(
        lambda phase, size: Run(size, None, phase).to_bytes(),
        st.integers(0, 262_138),
        st.integers(0, 600_000),
    ),
)


@given(st.lists(pieces, max_size=5))
@settings(max_examples=60, deadline=None)
def test_packing_loses_nothing(parts):
    data = b"".join(parts)
    assert flatten(pack(memoryview(data))) == data


def test_packing_makes_a_filled_buffer_small():
    runs = pack(memoryview(pattern()[:70_001] + b"\1\2\3\4" * 2_000_000 + pattern()[:50_000]))
    assert sum(len(run.cycle or b"") for run in runs) < 20_000


def first_symptoms(asked, done):
    return {each.symptoms[0] for each in Result(done).problems(asked)}


def test_a_command_that_wrote_one_level_did_not_write_nothing():
    both = clear(where=replace(COLOR, base_level=0, level_count=2))
    assert first_symptoms(both, clear()) == {"partly_written"}


def test_a_wrong_value_over_one_that_may_be_anything_is_not_nothing():
    half = "R16_SFLOAT"
    nan = clear(("nan",) * 4, format=half)
    asked = replace(nan, commands=nan.commands + clear(("1e6",) * 4, format=half).commands)
    assert first_symptoms(asked, nan) == {"overflow_to_nan"}


def test_the_only_image_is_never_the_wrong_one():
    done = rect_clear(Rect(0, 0, 8, 8))
    unused = replace(done.commands[0].subpasses[0], colors=(None, 0))
    asked = replace(done, commands=(replace(done.commands[0], subpasses=(unused,)),))
    assert first_symptoms(asked, done) == {"took_effect"}

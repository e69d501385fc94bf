import typing

import pytest
from hypothesis import given, settings
from msgspec.structs import replace

from cts.case import commands as cmd
from cts.case.data import Rect, defaults
from cts.case.describe import describe
from cts.case.program import Attachment, Case, RenderPass, Subpass
from cts.case.tree import changed, nodes, put
from tests.case.arbitrary import arbitrary_cases
from tests.case.samples import ATTACHMENTS, BUFFERS, FILL, MISUSE, SAMPLES


def test_a_plain_fill():
    assert describe(FILL) == [
        "buffer of 4128 bytes, bound at 0",
        "vkCmdFillBuffer(dstOffset=4, size=4112, data=0x01020304)",
    ]


def test_blocks_are_indented():
    lines = describe(ATTACHMENTS)
    start = lines.index("vkCmdBeginRendering(renderArea=4x4 at (0, 0)):")
    assert lines[start + 1 : start + 4] == [
        "  attachment 0: image 2, layerCount=3",
        "  rendering (pColorAttachments=[0, unused], viewMask=0b101, pColorAttachmentLocations=[1, 0]):",
        "    vkCmdClearAttachments(pAttachments=[{aspectMask=COLOR, colorAttachment=0, color=(0, 0, 0, 0)}], "
        "pRects=[{2x2 at (0, 0)}])",
    ]


def test_long_lists_are_cut_short():
    assert any(line.endswith("size=9}, ... 3 more])") for line in describe(BUFFERS))
    assert describe(replace(FILL, commands=FILL.commands * 100))[-1] == "... 60 more"


def test_misuse_is_spelled_out():
    text = "\n".join(describe(MISUSE))
    for phrase in (
        "after vkEndCommandBuffer:",
        "where pData is NULL",
        "already destroyed",
        "while suspended:",
    ):
        assert phrase in text


def test_each_spoil_reads_differently():
    spoils = typing.get_args(cmd.Spoil)
    assert len({describe(put(FILL, ("commands", 0, "spoil"), (spoil,)))[1] for spoil in spoils}) == len(
        spoils
    )


@pytest.mark.parametrize("case", SAMPLES.values(), ids=[path.name for path in SAMPLES])
def test_every_option_but_the_seed_shows(case):
    for address, node in nodes(case):
        for name in changed(node).keys() - {"seed"}:
            plain = put(case, (*address, name), defaults(type(node))[name])
            assert describe(plain) != describe(case), (address, name)


@settings(max_examples=100, deadline=None, database=None)
@given(arbitrary_cases)
def test_even_a_malformed_case_can_be_described(case):
    assert all(line.strip() and line.isprintable() for line in describe(case))


def test_a_subpass_says_which_attachments_it_preserves():
    views = (Attachment(0), Attachment(0, level=1))
    block = RenderPass(views, Rect(0, 0, 1, 1), (Subpass(colors=(0,)), Subpass(colors=(1,))))
    assert describe(Case((block,)))[-1] == "  subpass 1 (pColorAttachments=[1], pPreserveAttachments=[0])"

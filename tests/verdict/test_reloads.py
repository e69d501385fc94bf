"""Only the texels that a render pass loads and stores may drift, and drifting warns."""

import numpy as np
import pytest
from msgspec.structs import replace

from cts.case import commands as c
from cts.case.data import ClearValue, Rect
from cts.case.program import Attachment, Case, RenderPass, Subpass
from cts.case.resources import TRANSFER, Image
from cts.case.subresources import is_depth_stencil, parts
from cts.case.texels import pack, unpack
from tests.verdict.fake import Result

WIDE = ["D16_UNORM", "R5G6B5_UNORM_PACK16", "A2B10G10R10_UNORM_PACK32"]
D24 = "X8_D24_UNORM_PACK32"
AREA = Rect(0, 0, 4, 8)


def passes(format, count=1, before=()):
    """Each renders to half of layer 1 of level 1, and clears one pixel. Its view has layer 2 as well."""
    depth = is_depth_stencil(format)
    usage = (*TRANSFER, "DEPTH_STENCIL_ATTACHMENT" if depth else "COLOR_ATTACHMENT")
    cleared = c.ClearAttachment(("DEPTH",) if depth else ("COLOR",), ClearValue())
    clear = c.ClearAttachments((cleared,), (c.ClearRect(Rect(0, 0, 1, 1)),))
    subpass = Subpass((clear,), depth=0, stencil=0) if depth else Subpass((clear,), colors=(0,))
    block = RenderPass((Attachment(0, level=1, base_layer=1, layer_count=2),), AREA, (subpass,))
    return Case(
        (*before, *[block] * count), images=(Image(format, (16, 16, 1), levels=2, layers=3, usage=usage),)
    )


def after_drift(case, codes, level=1, layer=1, columns=slice(1, 4)):
    """The severities, when the first field of some texels has moved down by so many codes."""
    result, layout = Result(case), parts(case.images[0])[level].layout
    texels = result.images[0][level][layer, :, columns]
    fields = unpack(layout, texels)
    movable = (fields[..., 0] >= codes) & (fields[..., 0] < layout.fields[0].mask)
    fields[..., 0] -= (movable * codes).astype(np.uint64)
    texels[...] = pack(layout, fields)
    return {problem.severity for problem in result.problems(case)}


@pytest.mark.parametrize("format", WIDE)
def test_a_loaded_texel_may_move_one_code_in_each_pass(format):
    assert after_drift(passes(format), 0) == set()
    assert after_drift(passes(format), 1) == {"warn"}
    assert after_drift(passes(format), 2) == {"fail"}
    assert after_drift(passes(format, 2), 2) == {"warn"}


@pytest.mark.parametrize("format", WIDE)
@pytest.mark.parametrize("where", [{"level": 0}, {"layer": 0}, {"layer": 2}, {"columns": slice(4, 8)}])
def test_no_other_texel_may(format, where):
    assert after_drift(passes(format), 1, **where) == {"fail"}


def test_a_format_that_is_held_as_it_is_may_not():
    assert after_drift(passes("R8G8B8A8_UNORM"), 1) == {"fail"}


def test_a_cleared_texel_may_move_only_in_a_later_pass():
    clear = c.ClearColorImage(0, ("0.5",) * 4, (c.Range(("COLOR",), 0, 2, 0, 3),))
    earlier = passes(WIDE[1], before=[clear])
    later = replace(earlier, commands=earlier.commands[::-1])
    # 15.5 may become 15 or 16, and the fake driver gives 15.
    assert (after_drift(earlier, 1), after_drift(later, 1)) == ({"warn"}, {"fail"})


@pytest.mark.parametrize(
    ("codes", "severities"), [(0, set()), (3, {"warn"}), (100, {"warn"}), (170, {"fail"})]
)
def test_d24_warns_beyond_single_precision(codes, severities):
    clear = c.ClearDepthStencilImage(0, "0.9", 0, (c.Range(("DEPTH",), 0, 1, 0, 1),))
    case = Case((clear,), images=(Image(D24, (8, 8, 1)),))
    assert after_drift(case, codes, level=0, layer=0) == severities

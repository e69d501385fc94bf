import math

import pytest

from cts.case import commands as cmd
from cts.case.data import Rect
from cts.case.facts import FACTS, facts, sites_under_test
from cts.case.program import Case, RenderPass, Subpass
from cts.case.resources import Image
from cts.case.tree import get, nodes, put
from cts.case.walk import walk
from cts.reference.admission import check_setup
from cts.reference.malformed import Malformed
from cts.spec.formats import FORMATS
from tests.case.samples import ATTACHMENTS, BUFFERS, FILL, IMAGES, MISUSE, SAMPLES


def at(case, *path, image=None):
    return facts(case, next(site for site in walk(case) if site.path == path), image)


def assert_has(found, **expected):
    wanted = {name: value if isinstance(value, set) else {value} for name, value in expected.items()}
    assert {name: found.get(name, set()) for name in expected} == wanted


def test_the_names_are_exactly_those_listed():
    clear = cmd.ClearAttachment(("DEPTH",), cmd.ClearValue())
    area = Rect(0, 0, 1, 1)
    subpass = Subpass((cmd.ClearAttachments((clear,), (cmd.ClearRect(area),)),), null_depth_stencil=True)
    cases = (*SAMPLES.values(), Case((RenderPass((), area, (subpass,)),)))
    assert {
        name for case in cases for site, _ in sites_under_test(case) for name in facts(case, site)
    } == set(FACTS)


def test_a_fill():
    found = at(FILL, 0)
    assert_has(found, command="vkCmdFillBuffer", level="primary", previous_command="none", format=set())
    assert_has(
        found, offset=4, size=4112, size_mod_16=0, crosses_page=True, reaches_end=False, data=0x01020304
    )


def test_buffer_commands_in_their_blocks():
    assert_has(at(BUFFERS, 0, 0), whole_size=True, size=1012, buffer_size_mod_4=3, staged=True, aliased=False)
    assert_has(at(BUFFERS, 0, 1, 0), level="secondary", times_submitted=2, previous_command="vkCmdFillBuffer")
    assert_has(at(BUFFERS, 0, 2, 0), conditional="discards", size={3, 30}, src_offset={1, 10}, region_count=2)
    assert_has(at(BUFFERS, 1, 0), sparse={True, False}, after="fence", queue=1)
    assert_has(at(BUFFERS, 1, 1), address_flags="FULLY_BOUND", dedicated=True, uniform_data=True)
    assert_has(at(BUFFERS, 1, 3), size=7, longer_range=True, same_buffer=True)
    assert_has(at(put(BUFFERS, ("buffers", 1, "offset"), 768), 0, 0), aliased=True)


def test_image_clears():
    found = at(IMAGES, 0)
    assert_has(
        found, remaining="levels", level_count=2, read_back="shader", component_bits=16, image_type="3D"
    )
    assert_has(found, value_class={"in_range", "infinite", "nan", "subnormal"})
    assert math.inf in found["color_value"] and len(found["color_value"]) == 3
    assert_has(
        at(IMAGES, 2), one_aspect_of_two=True, numeric_type="UINT", stencil_value=300, depth_value=set()
    )


def test_attachment_clears():
    path = (0, 0, 0, 0)
    assert_has(
        at(ATTACHMENTS, *path), format={"R8G8B8A8_UINT", "D24_UNORM_S8_UINT"}, inherits_framebuffer=True
    )
    assert_has(at(ATTACHMENTS, *path, image=0), format="R8G8B8A8_UINT", view_base_layer=1, color_attachment=1)
    assert_has(
        at(ATTACHMENTS, 1, 0, 0), view_mask_gaps=True, remapped=True, samples=4, rect_equals_area=False
    )
    assert_has(at(ATTACHMENTS, 2, 0, 0), plane=1, format="R8G8_UNORM", area_covers_view=True)


def test_a_clear_on_load_covers_only_what_it_clears():
    assert_has(
        at(ATTACHMENTS, 0), command="vkCmdBeginRenderPass", aspects="STENCIL", area_offset=True, layer_count=3
    )


def test_misuse():
    assert_has(at(MISUSE, 0, 0), misuse={"commandBuffer", "executable", "destroyed"})


def test_64_bit_components_take_two_words():
    clear = cmd.ClearColorImage(0, (-1, -1, 0, 1), (cmd.Range(("COLOR",)),))
    assert_has(at(Case((clear,), images=(Image("R64G64_SINT", (1, 1, 1)),)), 0), color_value={-1, 2**32})


def test_any_format_with_any_aspect():
    ranges = tuple(cmd.Range((aspect,)) for aspect in ("COLOR", "DEPTH", "STENCIL", "PLANE_0", 1 << 20))
    steps = (
        cmd.ClearColorImage(0, ("nan", -1, 0, 1), ranges),
        cmd.ClearDepthStencilImage(0, "-1.0", -1, ranges),
    )
    for format in FORMATS:
        for index in (0, 1):
            assert_has(at(Case(steps, images=(Image(format, (4, 4, 1)),)), index), format=format)


@pytest.mark.parametrize("number", [0, 7, 2**32 - 2])
def test_rule_breaking_numbers_never_raise(number):
    checked = 0
    for case in SAMPLES.values():
        for address, node in nodes(case):
            for name in node.__struct_fields__:
                if type(get(node, (name,))) is int:
                    broken = put(case, (*address, name), number)
                    try:
                        check_setup(broken)
                    except Malformed:
                        continue
                    checked += sum("command" in facts(broken, site) for site, _ in sites_under_test(broken))
    assert checked > 500

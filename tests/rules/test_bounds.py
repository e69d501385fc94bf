"""Hand-written cases on either side of each bound. A "?" marks a rule that is not certain."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from cts.case import commands as cmd
from cts.case.commands import AddressRange, MemoryRegion, Range, Region
from cts.case.data import REMAINING, WHOLE_SIZE, Rect
from cts.case.program import Primary, Secondary
from cts.case.resources import Buffer, Image, SparseBind
from cts.reference.admission import check_setup, unsupported
from cts.reference.rules import PRECEDING, Broken, broken_rules
from tests.devices import COMPUTE_ONLY, RICH, TRANSFER_ONLY, VIDEO_ONLY, VULKAN_1_0
from tests.rules.examples import (
    ADDRESSED,
    ALL_COLOR,
    BLOCK,
    COLOR,
    clear_attachment,
    on_buffers,
    on_images,
    render_pass,
)

FILL = cmd.FillBuffer(0, 0, 4, 1)


def verdict(case, caps=RICH):
    """The last part of each broken VUID, in order."""
    check_setup(case)
    assert unsupported(case, caps) is None
    found = broken_rules(case, caps)
    return " ".join(sorted(each.vuid.rsplit("-", 1)[1] + "?" * (not each.certain) for each in found))


@pytest.mark.parametrize(
    ("offset", "size", "expected"),
    [
        (96, 4, ""),
        (100, 4, "00027"),
        (100, WHOLE_SIZE, ""),
        (104, WHOLE_SIZE, "00024"),
        (104, 4, "00024 00027?"),
        (2, 4, "00025"),
        (0, 0, "00026"),
        (0, 102, "00028"),
        (8, 2**32 - 4, "00027"),
        (8, 2**64 - 4, "00027"),
        (2**32, WHOLE_SIZE, "00024"),
    ],
)
def test_fill(offset, size, expected):
    assert verdict(on_buffers(cmd.FillBuffer(0, offset, size, 1))) == expected


@pytest.mark.parametrize(
    ("offset", "size", "expected"),
    [
        (BLOCK, BLOCK, ""),
        (0, BLOCK + 4, "00037"),
        (BLOCK + 4, BLOCK, "00033"),
        (2 * BLOCK, 4, "00032 00033?"),
        (1, 4, "00036"),
        (0, 5, "00038"),
        (0, 0, "arraylength parameter?"),
    ],
)
def test_update(offset, size, expected):
    assert verdict(on_buffers(cmd.UpdateBuffer(0, offset, size, 1), buffers=(Buffer(2 * BLOCK),))) == expected


@pytest.mark.parametrize(
    ("dst", "regions", "expected"),
    [
        (1, [(101, 101, 1)], ""),
        (1, [(101, 0, 2)], "00115 00117?"),
        (1, [(0, 102, 1)], "00114 00116? 00117?"),
        (1, [(0, 0, 8), (0, 8, 8)], ""),
        (1, [(0, 0, 8), (0, 7, 8)], "12482"),
        (1, [(0, 0, 90), (0, 95, 1), (0, 50, 1)], "12482"),
        (0, [(0, 8, 8), (16, 24, 8)], ""),
        (0, [(0, 8, 8), (15, 24, 8)], "00117"),
    ],
)
def test_copy(dst, regions, expected):
    assert verdict(on_buffers(cmd.CopyBuffer(0, dst, tuple(Region(*each) for each in regions)))) == expected


@settings(max_examples=200, deadline=None, database=None)
@given(st.lists(st.builds(Region, st.integers(236, 290), st.integers(0, 40), st.integers(1, 9)), min_size=1))
def test_overlap_through_aliased_memory_agrees_with_counting_bytes(regions):
    case = on_buffers(cmd.CopyBuffer(0, 1, tuple(regions)), buffers=(Buffer(300), Buffer(50, 0, 256)))
    reads = {each.src_offset + byte for each in regions for byte in range(each.size)}
    writes = [256 + each.dst_offset + byte for each in regions for byte in range(each.size)]
    expected = ["00117"] * bool(reads & set(writes)) + ["12482"] * (len(set(writes)) < len(writes))
    assert verdict(case) == " ".join(expected)


def sparse(*binds):
    flags = ("SPARSE_BINDING", "SPARSE_RESIDENCY")
    return Buffer(2 * BLOCK, None, usage=ADDRESSED, flags=flags, binds=binds)


@pytest.mark.parametrize(("src_offset", "expected"), [(0, ""), (BLOCK - 4, ""), (BLOCK - 3, "00117")])
def test_overlap_follows_sparse_binds(src_offset, expected):
    buffers = (sparse(SparseBind(BLOCK, BLOCK, 0, 0)), Buffer(4))
    assert verdict(on_buffers(cmd.CopyBuffer(0, 1, (Region(src_offset, 0, 4),)), buffers=buffers)) == expected


@pytest.mark.parametrize(
    ("range", "expected"),
    [
        (AddressRange(0, 96, 4), ""),
        (AddressRange(0, 100, 0), ""),
        (AddressRange(0, 100, 4), "11365 parameter?"),
        (AddressRange(0, 8, 2**64 - 4), "11365 parameter?"),
        (AddressRange(0, 2, 4), "13001"),
        (AddressRange(0, 0, 2), "13002"),
        (AddressRange(None, 0, 4), "11365? 11411 13000? parameter?"),
        (AddressRange(None, 4, 4), "11365? 13000? parameter parameter?"),
        (AddressRange(0, 0, 4, ("PROTECTED",)), "13003 13099"),
        (AddressRange(0, 0, 4, ("FULLY_BOUND", "UNKNOWN_STORAGE_BUFFER_USAGE")), ""),
        (AddressRange(0, 0, 4, (1 << 20,)), "parameter"),
    ],
)
def test_fill_memory(range, expected):
    assert verdict(on_buffers(cmd.FillMemory(range, 1))) == expected


@pytest.mark.parametrize(
    ("offset", "flags", "expected"),
    [
        (252, (), ""),
        (256, (), "13122"),
        (256, ("STORAGE_BUFFER_USAGE",), "13123"),
        (256, ("UNKNOWN_STORAGE_BUFFER_USAGE",), ""),
        (260, (), ""),
    ],
)
def test_address_flags_answer_for_every_alias(offset, flags, expected):
    buffers = (Buffer(512, usage=ADDRESSED), Buffer(4, 0, 256, ("STORAGE_BUFFER",)))
    assert (
        verdict(on_buffers(cmd.FillMemory(AddressRange(0, offset, 4, flags), 1), buffers=buffers)) == expected
    )


@pytest.mark.parametrize(("size", "expected"), [(BLOCK, ""), (BLOCK + 4, "13097")])
def test_fully_bound_is_about_the_range_and_not_the_buffer(size, expected):
    fill = cmd.FillMemory(AddressRange(0, 0, size, ("FULLY_BOUND",)), 1)
    assert verdict(on_buffers(fill, buffers=(sparse(SparseBind(0, BLOCK, 0, 0)),))) == expected


@pytest.mark.parametrize(("src", "dst", "expected"), [(8, 8, ""), (7, 8, "13015 parameter?"), (8, 7, "")])
def test_copy_memory_sources_may_not_overlap_but_destinations_may(src, dst, expected):
    regions = tuple(
        MemoryRegion(AddressRange(0, a, 8), AddressRange(1, b, 8)) for a, b in ((0, 0), (src, dst))
    )
    assert verdict(on_buffers(cmd.CopyMemory(regions))) == expected


@pytest.mark.parametrize(
    ("handle", "expected"),
    [
        ("null", "00027? commonparent? parameter"),
        ("destroyed", "00027? commonparent? parameter"),
        ("foreign", "00027? commonparent parameter?"),
    ],
)
def test_nothing_is_certain_about_a_buffer_with_a_bad_handle(handle, expected):
    assert verdict(on_buffers(cmd.FillBuffer(0, 0, 8, 1), buffers=(Buffer(4, handle=handle),))) == expected


def test_protected_no_fault_lifts_the_protection_rules():
    case = on_buffers(FILL, protected=True, device="all_features")
    assert verdict(case) == "01812"
    assert verdict(case, replace(RICH, features=RICH.features | {"protectedNoFault"})) == ""


def test_queue_families_and_versions():
    def fill(family, caps=RICH, **fields):
        return verdict(on_buffers(Primary((FILL,), family), buffers=(Buffer(4),), **fields), caps)

    assert fill(TRANSFER_ONLY) == ""
    assert fill(COMPUTE_ONLY) == ""
    assert fill(VIDEO_ONLY) == "cmdpool"
    assert fill(TRANSFER_ONLY, device="1.0") == "07894?"
    assert fill(1, VULKAN_1_0) == "07894"


@pytest.mark.parametrize(
    ("range", "expected"),
    [
        (Range(("COLOR",), 2, 1, 3, 1), ""),
        (Range(("COLOR",), 2, REMAINING, 3, REMAINING), ""),
        (Range(("COLOR",), 3, REMAINING), "01470"),
        (Range(("COLOR",), 2, 2), "01692"),
        (Range(("COLOR",), 2, 2**32 - 2), "01692"),
        (Range(("COLOR",), 0, 1, 4, REMAINING), "01472"),
        (Range(("COLOR",), 0, 1, 3, 2), "01693"),
        (Range(("COLOR",), 0, 0), "01720 parameter?"),
        (Range(("COLOR",), 0, 1, 0, 0), "01721 parameter?"),
        (Range(("COLOR", "PLANE_1")), "01670 02498 parameter?"),
        (Range(("COLOR", 1 << 20)), "02498? parameter parameter?"),
    ],
)
def test_subresource_range(range, expected):
    assert verdict(on_images(cmd.ClearColorImage(0, (0, 0, 0, 0), (ALL_COLOR, range)))) == expected


@pytest.mark.parametrize(
    ("format", "expected"),
    [
        ("R64G64_UINT", ""),
        ("R64G64B64_UINT", "09678"),
        ("BC1_RGB_UNORM_BLOCK", "00007"),
        ("S8_UINT", "00007"),
        ("G8_B8R8_2PLANE_420_UNORM", "01545"),
    ],
)
def test_formats_of_a_color_clear(format, expected):
    clear = cmd.ClearColorImage(0, (0, 0, 0, 0), (ALL_COLOR,))
    assert verdict(on_images(clear, images=(Image(format, (4, 4, 1)),))) == expected


def test_vulkan_1_0_has_no_transfer_format_features_to_lack():
    assert verdict(on_images(cmd.ClearColorImage(0, (0, 0, 0, 0), (ALL_COLOR,))), VULKAN_1_0) == ""


@pytest.mark.parametrize(
    ("depth", "valid"),
    [("1.0", True), ("-0.0", True), ("0x3f800001", False), ("0x80000001", False), ("nan", False)],
)
def test_depth_range(depth, valid):
    clear = cmd.ClearDepthStencilImage(1, depth, 0, (Range(("DEPTH",)),))
    assert verdict(on_images(clear)) == ("" if valid else "00022 parameter?")
    assert verdict(on_images(clear, device="unrestricted_depth")) == ""


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"rect": Rect(9, 11, 1, 1)}, ""),
        ({"rect": Rect(9, 11, 2, 1)}, "00016"),
        ({"rect": Rect(9, 11, 1, 2)}, "00016"),
        ({"rect": Rect(1, 3, 1, 1)}, "00016"),
        ({"rect": Rect(2, 2, 1, 1)}, "00016"),
        ({"rect": Rect(4, 3, 2**32 - 1, 1)}, "00016"),
        ({"rect": Rect(2, 3, 0, 1)}, "02682"),
        ({"rect": Rect(2, 99, 1, 0)}, "00016? 02683"),
        ({"base_layer": 1}, ""),
        ({"base_layer": 1, "layer_count": 2}, "06937"),
        ({"base_layer": 2**32 - 1}, "06937"),
        ({"layer_count": 0}, "01934"),
        ({"index": 1}, ""),
        ({"index": 2}, "07271"),
        ({"aspects": ("DEPTH",), "index": 2}, ""),
        ({"aspects": ("STENCIL",)}, "07885"),
        ({"depth": "2.0"}, ""),
        ({"aspects": ("DEPTH",), "depth": "2.0"}, "00022 parameter?"),
        ({"aspects": ("COLOR", "DEPTH")}, "00019 parameter?"),
    ],
)
def test_clear_attachments(fields, expected):
    assert verdict(on_images(render_pass(clear_attachment(**fields)))) == expected


def test_dynamic_rendering_allows_clearing_an_aspect_without_a_view():
    inside = render_pass(clear_attachment(("STENCIL",)), dynamic=True, subpass={"stencil": None})
    assert verdict(on_images(inside)) == ""


@pytest.mark.parametrize(("layer_count", "expected"), [(1, ""), (2, "00018 06937?")])
def test_multiview_ignores_the_layer_count_of_dynamic_rendering(layer_count, expected):
    subpass = {"colors": (0,), "stencil": None, "view_mask": 0b101}
    inside = render_pass(clear_attachment(layer_count=layer_count), dynamic=True, layers=0, subpass=subpass)
    assert verdict(on_images(inside)) == expected


def test_only_a_cleared_attachment_counts_for_protection():
    def clear(aspect):
        images = (replace(COLOR, flags=("PROTECTED",)), on_images().images[1])
        return verdict(
            on_images(render_pass(clear_attachment((aspect,))), images=images, device="all_features")
        )

    assert (clear("COLOR"), clear("DEPTH")) == ("02504", "")


def test_a_broken_rule_names_its_command_and_place():
    bad = cmd.FillBuffer(0, 2, 4, 1)
    case = on_buffers(FILL, Secondary((FILL, bad)), preceding=(on_buffers(bad),))
    assert broken_rules(case, RICH) == [
        Broken("VUID-vkCmdFillBuffer-dstOffset-00025", path, "vkCmdFillBuffer")
        for path in ((PRECEDING, 0, 0), (1, 1))
    ]

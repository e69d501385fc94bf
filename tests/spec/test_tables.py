import re
import subprocess
import sys

import pytest

from cts.errors import UserError
from cts.spec import enums, vuids
from cts.spec.formats import CLEARABLE, FORMATS


def positions(name, aspect="COLOR"):
    layout = FORMATS[name].layout(aspect)
    return layout.size, " ".join(f"{field.name}{field.bits}@{field.offset}" for field in layout.fields)


@pytest.mark.parametrize(
    ("name", "aspect", "size", "fields"),
    [
        ("R4G4_UNORM_PACK8", "COLOR", 1, "R4@4 G4@0"),
        ("B5G5R5A1_UNORM_PACK16", "COLOR", 2, "R5@1 G5@6 B5@11 A1@0"),
        ("A1B5G5R5_UNORM_PACK16", "COLOR", 2, "R5@0 G5@5 B5@10 A1@15"),
        ("A8_UNORM", "COLOR", 1, "A8@0"),
        ("B8G8R8_SRGB", "COLOR", 3, "R8@16 G8@8 B8@0"),
        ("A8B8G8R8_SINT_PACK32", "COLOR", 4, "R8@0 G8@8 B8@16 A8@24"),
        ("A2R10G10B10_SNORM_PACK32", "COLOR", 4, "R10@20 G10@10 B10@0 A2@30"),
        ("B10G11R11_UFLOAT_PACK32", "COLOR", 4, "R11@0 G11@11 B10@22"),
        ("E5B9G9R9_UFLOAT_PACK32", "COLOR", 4, "RGB32@0"),
        ("R12X4G12X4_UNORM_2PACK16", "COLOR", 4, "R12@4 G12@20"),
        ("R64G64_SFLOAT", "COLOR", 16, "R64@0 G64@64"),
        ("X8_D24_UNORM_PACK32", "DEPTH", 4, "D24@0"),
        ("D16_UNORM_S8_UINT", "DEPTH", 2, "D16@0"),
        ("D32_SFLOAT_S8_UINT", "STENCIL", 1, "S8@0"),
        ("G8_B8R8_2PLANE_420_UNORM", "PLANE_1", 2, "R8@0 G8@8"),
    ],
)
def test_texel_layout(name, aspect, size, fields):
    assert positions(name, aspect) == (size, fields)


def test_format_names_agree_with_the_registrys_components():
    """Layouts are read from names, so this holds two sources against each other."""
    for name in CLEARABLE:
        format = FORMATS[name]
        if format.aspects != ("COLOR",) or name.startswith("E5"):
            continue
        layout = format.layout("COLOR")
        one_packed_word = format.packed == 8 * format.block_size
        in_order = sorted(layout.fields, key=lambda field: field.offset, reverse=one_packed_word)
        assert [(f.name, f.numeric, f.bits) for f in in_order] == [
            (c.name, c.numeric, c.bits) for c in format.components
        ], name
        used = sum(field.mask << field.offset for field in layout.fields)
        padding = sum(map(int, re.findall(r"X(\d+)", name)))
        assert used.bit_count() + padding == 8 * layout.size, name
        assert layout.fields[0].numeric in name.split("_")


@pytest.mark.parametrize(
    "name",
    [
        "BC1_RGB_UNORM_BLOCK",
        "G8B8G8R8_422_UNORM",
        "G8_B8R8_2PLANE_420_UNORM",
        "R10X6G10X6B10X6A10X6_UNORM_4PACK16",
        "R64G64B64_UINT",
        "R8_BOOL_ARM",
        "R16G16_SFIXED5_NV",
        "R16_SFLOAT_FPENCODING_BFLOAT16_ARM",
    ],
)
def test_not_clearable(name):
    assert not FORMATS[name].clearable
    assert name not in CLEARABLE


def test_a_layout_that_does_not_exist_is_refused():
    with pytest.raises(UserError, match="no STENCIL aspect"):
        FORMATS["D16_UNORM"].layout("STENCIL")
    with pytest.raises(UserError, match="cannot be cleared"):
        FORMATS["BC1_RGB_UNORM_BLOCK"].layout("COLOR")


def test_what_provides_a_value():
    assert FORMATS["R8_UNORM"].requires == ()
    assert FORMATS["A8_UNORM"].requires == ("1.4", "VK_KHR_maintenance5")
    assert enums.IMAGE_CREATE.requires["2D_ARRAY_COMPATIBLE"] == ("1.1", "VK_KHR_maintenance1")


def test_enum_names_and_numbers():
    aspect = enums.IMAGE_ASPECT
    assert aspect.mask(("DEPTH", "STENCIL", 1 << 30)) == 6 | 1 << 30
    assert aspect.names(0x86 | 1 << 30) == ("DEPTH", "STENCIL", "MEMORY_PLANE_0")
    assert aspect.all == 0x7FF
    assert aspect.c_name("MEMORY_PLANE_0") == "VK_IMAGE_ASPECT_MEMORY_PLANE_0_BIT_EXT"
    assert enums.IMAGE_LAYOUT.value(12345) == 12345
    assert enums.IMAGE_LAYOUT.c_name(12345) == "12345"
    assert enums.RESULT.name(-4) == "ERROR_DEVICE_LOST"
    assert enums.DRIVER_ID.name(6) == "INTEL_OPEN_SOURCE_MESA"
    with pytest.raises(UserError, match="'COLOUR' is not a VkImageAspectFlagBits"):
        aspect.value("COLOUR")


def test_vuids():
    assert len(set(vuids.CORE)) == len(vuids.CORE) == 178 + 377
    assert "VUID-VkBufferCopy2-size-01988" in set(vuids.SIBLINGS) - set(vuids.CORE)
    vuid = "VUID-VkBufferCopy-size-01988"
    assert vuids.link(vuid).endswith(f"/chapters/copies.html#{vuid}")
    assert vuids.link("vkCmdFillBuffer").endswith("/chapters/clears.html#vkCmdFillBuffer")


def test_the_tables_load_without_numpy_or_the_registry_parser():
    code = "import sys, cts.spec.enums, cts.spec.formats, cts.spec.vuids; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"numpy", "vulkan_object"} & set(modules.stdout.split())

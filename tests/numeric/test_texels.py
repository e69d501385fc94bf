import math

import numpy as np
import pytest

from cts.case.texels import FLOAT_BITS, decode, from_shader, pack, sanitize, sanitize_masks, to_shader, unpack
from cts.reference.numeric import contains, permitted
from tests.numeric.support import LAYOUTS, SHADER_LAYOUTS, random_texels, words


def test_unpack_and_pack_agree_with_big_integers():
    for name, layout in LAYOUTS.items():
        raw = random_texels(layout, 24)
        texels = [int.from_bytes(texel.tobytes(), "little") for texel in raw]
        codes = unpack(layout, raw)
        assert codes.tolist() == [[t >> f.offset & f.mask for f in layout.fields] for t in texels], name
        used = sum(field.mask << field.offset for field in layout.fields)
        assert [int.from_bytes(t.tobytes(), "little") for t in pack(layout, codes)] == [
            texel & used for texel in texels
        ], name


@pytest.mark.parametrize("name", ["R5G6B5_UNORM_PACK16", "R16G16B16_SFLOAT", "E5B9G9R9_UFLOAT_PACK32"])
def test_any_shape_and_strides_will_do(name):
    layout = LAYOUTS[name]
    raw = sanitize(layout, random_texels(layout, 24)).reshape(2, 3, 4, layout.size)
    for view in (raw[:, ::2, 1:], raw[0, 0, 0], raw[:0]):
        assert np.array_equal(pack(layout, unpack(layout, view)), view)
        assert np.array_equal(from_shader(layout, to_shader(layout, view)), view)
        assert np.array_equal(sanitize(layout, view), view)


@pytest.mark.parametrize(
    ("name", "code", "value"),
    [
        ("R8_UNORM", 51, 0.2),
        ("R8_SNORM", 0x80, -1.0),
        ("R8_SNORM", 0x81, -1.0),
        ("R8_SSCALED", 0x80, -128.0),
        ("R8_SRGB", 188, pytest.approx(0.5029, abs=1e-4)),
        ("R64_SINT", 2**63 + 1, 1 - 2**63),
        ("R16_SFLOAT", 0xC100, -2.5),
        ("R64_SFLOAT", 0x3FF8 << 48, 1.5),
        ("B10G11R11_UFLOAT_PACK32", 0x7BF, 65024.0),
        ("E5B9G9R9_UFLOAT_PACK32", 16 << 27 | 1 << 18 | 128 << 9 | 256, (1.0, 0.5, 1 / 256)),
    ],
)
def test_decode(name, code, value):
    assert decode(LAYOUTS[name].fields[0], code) == value


def test_sanitized_texels_hold_nothing_that_a_conformant_path_may_change():
    for name, layout in LAYOUTS.items():
        extremes = np.array([[byte] * layout.size for byte in (0, 0xFF, 0x80, 0x7F)], np.uint8)
        raw = sanitize(layout, np.concatenate([random_texels(layout, 40), extremes]))
        assert np.array_equal(pack(layout, unpack(layout, raw)), raw), f"{name}: padding"
        for field, codes in zip(layout.fields, unpack(layout, raw).T.tolist(), strict=True):
            if (field.numeric, field.bits) == ("SNORM", 2):
                assert set(codes) == {0}, name
            else:
                assert len(set(codes)) > min(2**field.bits // 4, 20), f"{name}: too uniform"
            if field.name == "RGB":
                assert all(code & (256 | 256 << 9 | 256 << 18) for code in codes)
            elif field.numeric == "SNORM":
                assert 1 << field.bits - 1 not in codes, name
            elif "FLOAT" in field.numeric:
                smallest_normal = 2.0 ** (2 - 2 ** (FLOAT_BITS[field.bits][0] - 1))
                values = [decode(field, code) for code in codes]
                assert all(smallest_normal <= abs(value) < 2**32 for value in values), name
                assert field.name != "D" or all(0 < value < 1 for value in values)


def test_sanitize_is_its_masks_and_leaves_its_input_alone():
    layout = LAYOUTS["R16G16B16_SFLOAT"]
    raw = random_texels(layout)
    keep, force = (np.frombuffer(mask, np.uint8) for mask in sanitize_masks(layout))
    assert np.array_equal(sanitize(layout, raw), raw & keep | force)
    assert np.array_equal(raw, random_texels(layout))
    assert sanitize(LAYOUTS["R16G16B16_UINT"], raw) is raw


def test_texels_come_back_from_shader_words():
    for name, layout in SHADER_LAYOUTS.items():
        raw = sanitize(layout, random_texels(layout, 4096))
        assert np.array_equal(from_shader(layout, to_shader(layout, raw)), raw), name


def test_shader_words_convert_to_the_texel_that_they_came_from():
    for name, layout in SHADER_LAYOUTS.items():
        raw = sanitize(layout, random_texels(layout, 8))
        for output, codes in zip(to_shader(layout, raw).tolist(), unpack(layout, raw), strict=True):
            for allowed, code in zip(permitted(layout, tuple(output)), codes, strict=True):
                assert contains(allowed.should, code), name


def test_alpha_only_format_uses_the_last_word():
    assert to_shader(LAYOUTS["A8_UNORM"], np.array([255], np.uint8)).tolist() == list(words(0, 0, 0, 1.0))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("R8_UNORM", 1.5),
        ("R8_UNORM", -0.5),
        ("R8_SRGB", 2.0),
        ("R8_SNORM", -1.5),
        ("R8_SNORM", 1.5),
        ("R5G5B5A1_UNORM_PACK16", 2.0),
        ("R5G5B5A1_UNORM_PACK16", -2.0),
        ("R8_USCALED", 300.0),
        ("R8_UINT", 0x155),
        ("R16_SFLOAT", 1e6),
        ("B10G11R11_UFLOAT_PACK32", -1.0),
        ("B10G11R11_UFLOAT_PACK32", 1e6),
        ("E5B9G9R9_UFLOAT_PACK32", 1e6),
        ("E5B9G9R9_UFLOAT_PACK32", -1.0),
    ],
)
def test_a_sampler_that_returns_the_unconverted_clear_value_is_caught(name, value):
    layout, clear = LAYOUTS[name], words(*[value] * 4)
    codes = unpack(layout, from_shader(layout, np.array(clear, np.uint32)))
    for allowed, code in zip(permitted(layout, clear, sampled=True), codes, strict=True):
        assert not contains(allowed.should, code)


@pytest.mark.parametrize("name", ["R8_UNORM", "R8_SNORM", "R16_SFLOAT", "E5B9G9R9_UFLOAT_PACK32"])
def test_a_fetched_nan_is_not_taken_for_zero_or_one(name):
    layout = LAYOUTS[name]
    code = unpack(layout, from_shader(layout, np.array(words(*[math.nan] * 4), np.uint32)))[0]
    for value in (0.0, 1.0):
        assert not contains(permitted(layout, words(*[value] * 4), sampled=True)[0].must, code)


def test_64_bit_texels_are_refused_by_shaders():
    with pytest.raises(ValueError, match="64-bit"):
        to_shader(LAYOUTS["R64_UINT"], np.zeros(8, np.uint8))

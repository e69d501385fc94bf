import math

import pytest

from cts.reference.numeric import MISTAKES, explain
from cts.strategies.values import edge_values
from tests.numeric.support import LAYOUTS, doubles, words

UFLOAT, SHARED = "B10G11R11_UFLOAT_PACK32", "E5B9G9R9_UFLOAT_PACK32"

EXAMPLES = [
    ("saturated", "R8_UINT", words(256), 0, 255),
    ("saturated", "S8_UINT", words(0x102), 0, 255),
    ("saturated", "R16_SFLOAT", words(-math.inf), 0, 0xFBFF),
    ("most_negative_snorm", "R8_SNORM", words(-1.0), 0, 0x80),
    ("sign_of_zero_lost", "R32_SFLOAT", words(-0.0), 0, 0),
    ("flushed_to_zero", UFLOAT, words(2.0**-18), 0, 0),
    ("overflow_to_nan", "R16_SFLOAT", words(1e6), 0, 0x7FFF),
    ("nan_lost", "R16_SFLOAT", words(0x7F800001), 0, 0x7C00),
    ("other_exponent", SHARED, words(1.0, 0.0, 0.0), 0, 17 << 27 | 128),
    ("read_as_32_bit", "R64G64_UINT", words(1, 2, 3, 4), 1, 2),
    ("wrapped", "R8_USCALED", words(259.0), 0, 3),
    ("not_clamped", "R8_UNORM", words(2.0), 0, 254),
    ("not_clamped", "R8_SRGB", words(2.0), 0, 345 - 256),
    ("clamped_to_unit", "D32_SFLOAT", words(2.0), 0, 0x3F800000),
    ("sign_dropped", UFLOAT, words(-2.0), 0, 0x400),
    ("through_unorm16", "R10X6_UNORM_PACK16", words(0.7853982), 0, 0x324),
    ("truncated", "R8_UNORM", words(0.25), 0, 63),
    ("not_srgb_encoded", "R8_SRGB", words(0.25), 0, 64),
    ("srgb_encoded_twice", "R8_SRGB", words(0.5), 0, 223),
    ("alpha_srgb_encoded", "R8G8B8A8_SRGB", words(0.0, 0.0, 0.0, 0.5), 3, 188),
    ("srgb_encoded", "R8_UNORM", words(0.5), 0, 188),
    ("through_float32", "R32_UINT", words(2**24 + 1), 0, 2**24),
    ("through_float32", "R32_SINT", words(2**31 - 1), 0, 2**31),
    ("through_float32", "R64_SFLOAT", doubles(0.1, 0), 0, 0x3FB99999A0000000),
    ("through_float16", "R32_SFLOAT", words(0.1), 0, 0x3DCCC000),
    ("read_as_signed", "R8_UINT", words(0x80000005), 0, 0),
    ("read_as_integer", "R8_USCALED", words(3.0), 0, 255),
    ("components_swapped", "R8G8B8_UINT", words(10, 20, 30), 0, 30),
    ("components_swapped", "A8_UNORM", words(0.2, 0.0, 0.0, 0.9), 0, 51),
    ("components_swapped", SHARED, words(1.0, 0.5, 0.0), 0, 16 << 27 | 256 << 18 | 128 << 9),
    ("off_by_one", "R8_SINT", words(0, 5, 5, 5), 0, 0xFF),
    ("top_bit_set", "R8_UINT", words(9, 5, 5, 5), 0, 0x89),
    ("zero", "R8_UINT", words(9, 5, 5, 5), 0, 0),
    ("one", "R8_UNORM", words(0.3), 0, 255),
]


@pytest.mark.parametrize(("mistake", "name", "clear", "field", "code"), EXAMPLES)
def test_the_most_specific_name_comes_first(mistake, name, clear, field, code):
    assert explain(LAYOUTS[name], clear, field, code)[0] == mistake


def test_every_mistake_has_an_example():
    assert {example[0] for example in EXAMPLES} == set(MISTAKES)


@pytest.mark.parametrize(
    ("mistake", "name", "clear", "predicted"),
    [
        ("saturated", "R8_UINT", words(300), {255}),
        ("saturated", "R8_UINT", words(200), set()),
        ("not_clamped", "R8_UNORM", words(2.0), {254}),
        ("not_clamped", "R8_UNORM", words(0.5), set()),
        ("flushed_to_zero", UFLOAT, words(2.0**-15), {0}),
        ("flushed_to_zero", UFLOAT, words(2.0**-14), set()),
        ("overflow_to_nan", UFLOAT, words(65024.0), set()),
        ("off_by_one", "R8_UINT", words(255), {254}),
        ("top_bit_set", "R8_UINT", words(9), {137}),
        ("top_bit_set", "R8_UINT", words(200), set()),
    ],
)
def test_a_name_excuses_no_other_code(mistake, name, clear, predicted):
    layout = LAYOUTS[name]
    every = range(layout.fields[0].mask + 1)
    assert {code for code in every if mistake in explain(layout, clear, 0, code)} == predicted


def test_right_and_senseless_codes_have_no_name():
    assert explain(LAYOUTS["R8_UINT"], words(255), 0, 255) == ()
    assert explain(LAYOUTS["R8_UINT"], words(255), 0, 77) == ()


def test_any_edge_of_any_kind_of_field_can_be_explained():
    kinds = {
        (f.numeric, f.bits): (layout, i) for layout in LAYOUTS.values() for i, f in enumerate(layout.fields)
    }
    for layout, index in kinds.values():
        for clear in edge_values(layout, True):
            for code in (0, layout.fields[index].mask):
                assert set(explain(layout, clear, index, code)) <= set(MISTAKES)

import math
import random
import struct

import pytest

from cts.case.texels import ELEMENT
from cts.reference.numeric import permitted
from cts.strategies.values import draw_value, edge_values
from tests.numeric.support import LAYOUTS, words

DEPTHS = ["D16_UNORM", "X8_D24_UNORM_PACK32", "D32_SFLOAT"]


def as_float(word):
    return struct.unpack("<f", struct.pack("<I", word))[0]


def drawn(layout, count, unrestricted=False):
    generator = random.Random(5)
    return [draw_value(layout, generator.randrange, unrestricted) for _ in range(count)]


def test_values_are_four_words_and_the_sweep_is_short():
    for name, layout in LAYOUTS.items():
        edges = edge_values(layout)
        assert 25 <= len(edges) == len(set(edges)) <= 60, name
        for value in (*edges, *drawn(layout, 40)):
            assert len(value) == 4 and all(type(word) is int and 0 <= word < 2**32 for word in value), name


def test_components_differ_except_in_the_fast_clear_colours():
    for name, layout in LAYOUTS.items():
        if layout.fields[0].name in "RA" and layout.fields[0].bits < 64:
            assert sum(len(set(value)) < 4 for value in edge_values(layout)) <= 8, name


@pytest.mark.parametrize(
    ("name", "edges"),
    [
        ("R8G8B8A8_UNORM", [0.0, -0.0, 0.5, 1 - 2.0**-24, 1 + 2.0**-23, -1.0, 2.0**-149, math.inf, math.nan]),
        ("R16G16B16A16_SFLOAT", [65504.0, 65520.0, 65536.0, 2.0**-24, 2.0**-25, 1 + 2.0**-11, -math.inf]),
        ("R8G8B8A8_SSCALED", [127.0, 128.0, -128.0, -129.0, 1.5]),
        ("R8G8B8A8_SINT", [127, 128, -128, -129, -1]),
        ("R32G32B32A32_UINT", [2**24 + 1, 2**31, 2**32 - 1]),
        ("E5B9G9R9_UFLOAT_PACK32", [65408.0, 2.0**-24, 1 - 2.0**-10, -1.0, math.nan]),
        ("S8_UINT", [0, 255, 256, 2**32 - 1]),
    ],
)
def test_each_edge_reaches_each_component(name, edges):
    layout = LAYOUTS[name]
    for element in range(3) if name.startswith("E5") else [ELEMENT[f.name] for f in layout.fields]:
        assert {words(edge)[0] for edge in edges} <= {value[element] for value in edge_values(layout)}


def test_a_narrow_alpha_gets_edges_of_its_own():
    assert {3, 4} <= {value[3] for value in edge_values(LAYOUTS["A2B10G10R10_UINT_PACK32"])}


def test_every_field_meets_the_same_rules_as_a_field_like_it():
    rules = {}
    for name, layout in LAYOUTS.items():
        answers = [permitted(layout, value) for value in edge_values(layout, True)]
        for index, field in enumerate(layout.fields):
            met = {answer[index].rule for answer in answers}
            assert rules.setdefault((field.name == "S", field.numeric, field.bits), met) == met, name


def test_nan_and_infinity_leave_the_finite_edges_binding():
    layout = LAYOUTS["R32G32B32A32_SFLOAT"]
    assert sum(permitted(layout, value)[0].rule == "not_finite" for value in edge_values(layout)) == 5


def test_fast_clear_colours():
    for name, one in (("R8G8B8A8_SRGB", 1.0), ("R8G8B8A8_UINT", 1), ("R8G8B8A8_UINT", 255)):
        colours = {words(0, 0, 0, 0), words(0, 0, 0, one), words(one, one, one, 0), words(*[one] * 4)}
        assert colours <= set(edge_values(LAYOUTS[name]))


@pytest.mark.parametrize("name", DEPTHS)
def test_depth_leaves_0_to_1_only_when_unrestricted(name):
    layout = LAYOUTS[name]
    assert all(0 <= as_float(value[0]) <= 1 for value in (*edge_values(layout), *drawn(layout, 500)))
    for values in (edge_values(layout, True), drawn(layout, 500, True)):
        depths = [as_float(value[0]) for value in values]
        assert any(depth < 0 for depth in depths) and any(depth > 1 for depth in depths)


def test_the_simplest_draw_has_exactly_one_right_answer():
    for name, layout in LAYOUTS.items():
        value = draw_value(layout, lambda n: 0)
        assert any(value), name
        for allowed in permitted(layout, value):
            ((low, high),) = allowed.should
            assert low == high, name


def test_draws_mix_edges_with_values_that_no_sweep_has():
    layout = LAYOUTS["R16G16B16A16_SNORM"]
    values = drawn(layout, 400)
    assert 50 < sum(value in edge_values(layout) for value in values) < 200
    assert len(set(values)) > 250

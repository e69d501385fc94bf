"""The corners of each rule, the tolerance of shaders, and the page that states them."""

import math
from pathlib import Path

import numpy as np
import pytest

from cts.case.texels import from_shader, to_shader, unpack
from cts.reference.numeric import MISTAKES, RULES, contains, describe, permitted, unchanged
from cts.spec.formats import FORMATS
from cts.strategies.values import edge_values
from tests.numeric.support import LAYOUTS, doubles, members, words

ANY = "anything"
UFLOAT, SHARED, D24 = "B10G11R11_UFLOAT_PACK32", "E5B9G9R9_UFLOAT_PACK32", "X8_D24_UNORM_PACK32"
SAME = None


def codes(field, intervals):
    return ANY if intervals == ((0, field.mask),) else members(intervals)


@pytest.mark.parametrize(
    ("name", "clear", "rule", "must", "should"),
    [
        ("R8_UNORM", words(0.5), "normalized", {127, 128}, SAME),
        ("R8_UNORM", words(0.25), "normalized", {63, 64}, {64}),
        ("R8_UNORM", words(-0.0), "normalized_exact", {0}, SAME),
        ("R8_UNORM", words(math.inf), "not_finite", ANY, {255}),
        ("R8_UNORM", words(math.nan), "undefined", ANY, SAME),
        ("R8G8_UNORM", words(1.0, math.inf), "not_finite", ANY, {255}),
        ("R8G8_UNORM", words(1.0, math.nan), "undefined", ANY, SAME),
        ("R16G16_SFLOAT", words(1.0, math.nan), "not_finite", ANY, {0x3C00}),
        ("R8_UNORM", words(1.0, math.nan), "normalized_exact", {255}, SAME),
        ("A8_UNORM", words(0.0, 0.0, 0.0, 1.0), "normalized_exact", {255}, SAME),
        ("R8_SNORM", words(-7.0), "normalized_exact", {0x81}, SAME),
        ("R8_SNORM", words(-0.001), "normalized", {0, 0xFF}, {0}),
        ("R8_SRGB", words(3.0), "normalized_exact", {255}, SAME),
        ("R8_SRGB", words(0.5), "srgb", {187, 188, 189}, {187, 188}),
        (D24, words(1.0), "normalized_exact", {0xFFFFFF}, SAME),
        ("D16_UNORM", words(-2.0), "normalized_exact", {0}, SAME),
        ("D32_SFLOAT", words(2.0), "float", {0x40000000}, SAME),
        ("D32_SFLOAT", words(-0.0), "float", {0, 1 << 31}, SAME),
        ("R8_USCALED", words(7.0), "scaled", {7}, SAME),
        ("R8_SSCALED", words(-127.5), "scaled", {0x80, 0x81}, SAME),
        ("R8_SSCALED", words(-200.0), "scaled_range", ANY, {0x80}),
        ("R16_SFLOAT", words(0.0), "float", {0}, SAME),
        ("R16_SFLOAT", words(-0.0), "float_tiny", {0, 0x8000}, {0x8000}),
        ("R16_SFLOAT", words(2.0**-24), "float", {1}, SAME),
        ("R16_SFLOAT", words(-(2.0**-30)), "float", {0, 0x8000, 0x8001}, SAME),
        ("R16_SFLOAT", words(-1e30), "float_overflow", {0xFBFF, 0xFC00}, SAME),
        ("R16_SFLOAT", words(-math.inf), "not_finite", ANY, {0xFC00}),
        ("R16_SFLOAT", words(math.nan), "not_finite", ANY, {*range(0x7C01, 0x8000), *range(0xFC01, 0x10000)}),
        ("R32_SFLOAT", words(5), "float_tiny", {0, 5}, {5}),
        ("R64_SFLOAT", doubles(1e-300, 0), "float", {0x01A56E1FC2F8F359}, SAME),
        (UFLOAT, words(-3.0), "float_negative", {0}, SAME),
        (UFLOAT, words(-math.inf), "not_finite", ANY, {0}),
        (UFLOAT, words(0xFFC00000), "not_finite", ANY, set(range(0x7C1, 0x800))),
        (SHARED, words(1e9, -1.0, 0.0), "shared_exponent", {31 << 27 | 511}, SAME),
        (SHARED, words(0.0, 0.0, 0.0), "shared_exponent", {e << 27 for e in range(32)}, {0}),
        ("R32_UINT", words(0xFFFFFFFF), "integer", {0xFFFFFFFF}, SAME),
        ("R8_UINT", words(0x1234), "uint_cast", {0x34, 0xFF}, {0x34}),
        ("R8_SINT", words(-128), "integer", {0x80}, SAME),
        ("R8_SINT", words(128), "undefined", ANY, SAME),
        ("R64_SINT", words(1, -1), "integer", {0xFFFFFFFF00000001}, SAME),
        ("S8_UINT", words(0x1FE), "stencil", {0xFE}, SAME),
    ],
)
def test_corner(name, clear, rule, must, should):
    field, allowed = LAYOUTS[name].fields[0], permitted(LAYOUTS[name], clear)[0]
    assert (allowed.rule, codes(field, allowed.must)) == (rule, must)
    assert codes(field, allowed.should) == (must if should is SAME else should)


def test_alpha_is_not_srgb_encoded():
    assert members(permitted(LAYOUTS["B8G8R8A8_SRGB"], words(0.0, 0.0, 0.0, 0.5))[3].must) == {127, 128}


def test_64_bit_blue_has_no_defined_value():
    layout = FORMATS["R64G64B64_UINT"].layout("COLOR")
    assert [allowed.rule for allowed in permitted(layout, (1, 2, 3, 4))] == [
        "integer",
        "integer",
        "undefined",
    ]


def test_should_is_within_must_and_sampling_only_adds():
    def within(inner, outer):
        return all(any(a <= low <= high <= b for a, b in outer) for low, high in inner)

    for name, layout in LAYOUTS.items():
        for clear in edge_values(layout, True):
            answers = zip(
                layout.fields, permitted(layout, clear), permitted(layout, clear, True), strict=True
            )
            for field, copied, sampled in answers:
                assert copied.should and copied.rule in RULES, (name, clear)
                assert within(copied.should, copied.must) and within(sampled.should, sampled.must)
                assert within(copied.must, sampled.must) and within(copied.should, sampled.should)
                assert within(sampled.must, ((0, field.mask),)), (name, clear)


@pytest.mark.parametrize(
    ("name", "value", "added"),
    [
        ("R8_UNORM", 0.3, set()),
        ("R16_UNORM", 0.25, set()),
        ("R16_UNORM", 0.875, {57341, 57345}),
        ("R16_UNORM", 1.0, set()),
        (D24, 1.0, set()),
        ("R16_SNORM", -1.0, set()),
        ("R8_SRGB", 0.5, {186, 190}),
        ("R8_SRGB", 0.0, set()),
        ("R16_SFLOAT", 2.0**-20, {0, 0x8000}),
        ("R16_SFLOAT", 2.0**-14, set()),
        ("R32_SFLOAT", 0.0, {1 << 31}),
        ("R32_UINT", 5, set()),
    ],
)
def test_what_a_fetch_adds(name, value, added):
    (copied,), (sampled,) = (permitted(LAYOUTS[name], words(value), flag) for flag in (False, True))
    assert members(sampled.must) - members(copied.must) == added


@pytest.mark.parametrize("name", ["R16_UNORM", "R16_SNORM", "R8_UNORM", D24])
@pytest.mark.parametrize("error", [-0.99e-5, 0.99e-5])
def test_first_contents_survive_a_fetch_that_is_as_inexact_as_it_may_be(name, error):
    layout = LAYOUTS[name]
    top = layout.fields[0].mask >> ("SNORM" in name)
    seeded = np.linspace(1, top - 1, 5000).astype(np.uint64)[:, None]
    fetched = np.zeros((len(seeded), 4), np.float32)
    fetched[:, 0] = seeded[:, 0] / top * (1 + error)
    observed = unpack(layout, from_shader(layout, fetched.view(np.uint32)))
    assert unchanged(layout, seeded, observed, drawn=False, sampled=True).all()


@pytest.mark.parametrize("name", ["R8_UNORM", "R8_SNORM", "R8_SRGB"])
def test_drawn_contents_may_be_whatever_converting_the_shaders_output_may_give(name):
    layout, every = LAYOUTS[name], np.arange(256, dtype=np.uint64)[:, None]
    for code in set(range(256)) - {0x80}:
        output = tuple(to_shader(layout, np.array([code], np.uint8)).tolist())
        survived = unchanged(layout, np.full_like(every, code), every, drawn=True, sampled=False)
        assert set(np.flatnonzero(survived)) <= {(code + step) % 256 for step in (-1, 0, 1)}
        assert survived[contains(permitted(layout, output)[0].must, every)].all()


@pytest.mark.parametrize(
    ("name", "seeded", "observed", "drawn", "sampled", "survived"),
    [
        ("R8_UNORM", 9, 10, False, False, False),
        ("R8_UNORM", 9, 10, False, True, False),
        ("R8_UNORM", 9, 10, True, True, True),
        ("R8_UNORM", 255, 254, True, True, False),
        ("R8_SNORM", 0xFF, 0, True, False, True),
        ("R8_SNORM", 0x81, 0x80, True, True, False),
        ("R8_SRGB", 9, 11, True, True, True),
        ("R8_SRGB", 9, 12, True, True, False),
        ("R8_UINT", 9, 10, True, True, False),
        ("R16_SFLOAT", 0x3800, 0x3801, True, True, False),
        (D24, 8_000_000, 8_000_150, True, True, True),
        (D24, 8_000_000, 8_000_170, True, True, False),
    ],
)
def test_unchanged(name, seeded, observed, drawn, sampled, survived):
    before, after = (np.array([[code]], np.uint64) for code in (seeded, observed))
    assert unchanged(LAYOUTS[name], before, after, drawn, sampled).tolist() == [[survived]]


def test_contains_is_exact_at_64_bits():
    values = np.array([0, 1, 2**64 - 3, 2**64 - 2, 2**64 - 1], np.uint64)
    assert contains(((1, 1), (2**64 - 2, 2**64 - 1)), values).tolist() == [False, True, False, True, True]


def test_describe():
    (field,) = LAYOUTS["R8_SSCALED"].fields
    assert describe(field, ((0, 0), (0xFE, 0xFF))) == "0x00 (0) or 0xfe..0xff (-2..-1)"
    assert describe(field, ((0, 255),)) == "anything"
    (zero,) = permitted(LAYOUTS[SHARED], (0, 0, 0, 0))
    assert describe(LAYOUTS[SHARED].fields[0], zero.must).endswith("0x18000000 ([0, 0, 0]) or 28 more")


def test_the_manual_has_every_rule_and_mistake():
    rows = (Path(__file__).parents[2] / "docs/numeric-rules.md").read_text().splitlines()
    for key, rule in RULES.items():
        assert any(row.startswith(f"| `{key}` |") and rule.section in row for row in rows), key
    for name, meaning in MISTAKES.items():
        assert f"| `{name}` | {meaning} |" in rows

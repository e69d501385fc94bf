"""The C that stands in for cts.case.texels and numeric.unchanged gives the same answers in every layout."""

import ctypes
from functools import cache

import numpy as np
import pytest

from benchmarks.programs import build
from cts.case import texels
from cts.case.contents import PERIOD
from cts.reference.numeric import unchanged
from cts.reference.numeric.fixed import PRECISION
from cts.spec.formats import FORMATS
from cts.triage.export.full.checks import Tables
from cts.triage.export.full.program import INCLUDES
from cts.triage.export.helpers import helpers_for

COUNT = 4096
LAYOUTS = list(
    dict.fromkeys(
        each.layout(aspect) for each in FORMATS.values() if each.clearable for aspect in each.aspects
    )
)
NARROW = [layout for layout in LAYOUTS if layout.fields[0].bits <= 32]
ENTRIES = """
#define EACH(layout) for (int i = 0; i < COUNT; i++) for (unsigned f = 0; f < layout->count; f++)
#define AT (i * layouts[n]->count + f)
#define FIELD &layouts[n]->fields[f]
void unpack(int n, uint8_t *raw, uint64_t *codes)
{ EACH(layouts[n]) codes[AT] = code_of(FIELD, raw + i * layouts[n]->size); }
void write_words(int n, uint64_t *codes, uint32_t *words)
{ EACH(layouts[n]) to_shader(FIELD, codes[AT], words + 4 * i); }
void read_words(int n, uint32_t *words, uint64_t *codes)
{ EACH(layouts[n]) codes[AT] = from_shader(FIELD, words + 4 * i); }
void survived(int n, uint64_t *seeded, uint64_t *got, bool *same, int drawn)
{
    const Part part = {.drawn = drawn, .fetched = true};
    EACH(layouts[n])
        same[AT] = seeded[AT] == got[AT] || within_shader_error(&part, FIELD, seeded[AT], got[AT]);
}
"""


@pytest.fixture(scope="module")
def call(tmp_path_factory):
    tables = Tables()
    listed = ", ".join(tables.layout(layout) for layout in LAYOUTS)
    code = "\n".join([*tables.definitions(), f"static const Layout *layouts[] = {{{listed}}};", ENTRIES])
    values = {"COUNT": COUNT, "PERIOD": PERIOD, "PRECISION": PRECISION, "WARNINGS_FAIL": 0}
    constants = "\n".join(f"#define {name} {value}" for name, value in values.items())
    source = "\n".join([INCLUDES, constants, *helpers_for(code, "full", {"shaders"}), code])
    library = ctypes.CDLL(
        build(tmp_path_factory.mktemp("texels"), source, "-shared", "-fPIC", "-Wl,--as-needed")
    )

    def call(name, layout, *arguments):
        pointers = [
            each if isinstance(each, int) else ctypes.c_void_p(each.ctypes.data) for each in arguments
        ]
        getattr(library, name)(LAYOUTS.index(layout), *pointers)

    return call


@cache
def noise(layout):
    return np.random.default_rng(1).integers(0, 256, (COUNT, layout.size), np.uint8)


def test_fields_are_unpacked_alike(call):
    for layout in LAYOUTS:
        codes = np.zeros((COUNT, len(layout.fields)), np.uint64)
        call("unpack", layout, noise(layout), codes)
        assert (codes == texels.unpack(layout, noise(layout))).all(), layout


def test_first_contents_become_the_same_shader_words(call):
    for layout in NARROW:
        raw, words = texels.sanitize(layout, noise(layout)), np.zeros((COUNT, 4), np.uint32)
        call("write_words", layout, texels.unpack(layout, raw), words)
        assert (words == texels.to_shader(layout, raw)).all(), layout


def test_shader_words_become_the_same_codes(call):
    random = np.random.default_rng(2)
    edges = [
        0,
        -0.0,
        1,
        -1,
        0.5,
        1.00002,
        -1.00002,
        65408,
        65504,
        65520,
        65536,
        2**-24,
        2**-25,
        np.inf,
        -np.inf,
        np.nan,
    ]
    for layout in NARROW:
        with np.errstate(invalid="ignore"):
            exact = texels.to_shader(layout, noise(layout))
        scaled = random.normal(size=(COUNT, 4)) * 2.0 ** random.integers(-26, 18, (COUNT, 1))
        for words in (
            exact,
            exact + random.integers(0, 1 << 16, exact.shape, np.uint32),
            random.integers(0, 2**32, exact.shape, np.uint32),
            scaled.astype(np.float32).view(np.uint32),
            np.abs(scaled).astype(np.float32).view(np.uint32),
            random.choice(np.array(edges, np.float32), exact.shape).view(np.uint32),
        ):
            codes = np.zeros((COUNT, len(layout.fields)), np.uint64)
            call("read_words", layout, words, codes)
            assert (codes == texels.unpack(layout, texels.from_shader(layout, words))).all(), layout


@pytest.mark.parametrize("drawn", [False, True])
def test_shaders_get_the_same_tolerance(call, drawn):
    random = np.random.default_rng(3)
    for layout in NARROW:
        seeded = texels.unpack(layout, texels.sanitize(layout, noise(layout)))
        steps = random.integers(-3, 4, seeded.shape) * random.choice([1, 60], seeded.shape)
        got = texels.unpack(layout, texels.pack(layout, seeded + steps.astype(np.uint64)))
        same = np.zeros(seeded.shape, np.bool_)
        call("survived", layout, seeded, got, same, int(drawn))
        assert (same == unchanged(layout, seeded, got, drawn, True)).all(), layout

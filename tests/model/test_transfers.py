"""The model of copies, blits and resolves against `naive_transfers`, and against values found by hand."""

import math
import struct

import numpy as np
import PIL.Image
import pytest
from msgspec.structs import replace

from cts.case import commands as c
from cts.case.program import Case
from cts.case.resources import TRANSFER, Buffer, Image, Memory
from cts.reference import predict
from cts.reference.image_transfers.decompression import decompressed
from cts.reference.image_transfers.filtering import Axis
from cts.reference.numeric.bounds import Bounds
from cts.reference.results import predict_on
from cts.spec.formats import FORMATS
from cts.strategies.choices import Choices
from cts.strategies.image_transfers.valid import Wanted, transfers
from cts.verdict.compare import compare
from cts.verdict.texels import PartCheck
from tests.devices import PLAIN
from tests.model.naive_transfers import Driver, Machine
from tests.rules.devices import UNEVEN

CAPS = replace(
    UNEVEN,
    features=PLAIN.features | {"maintenance5", "samplerYcbcrConversion"},
    families=PLAIN.families,
    sparse_types=(),
    formats={name: each for name, each in UNEVEN.formats.items() if FORMATS[name].block_extent[2] == 1},
)
COLOR = c.Layers(("COLOR",))
RGBA8, SRGB, SNORM, HALVES = "R8G8B8A8_UNORM", "R8G8B8A8_SRGB", "R8G8B8A8_SNORM", "R16G16B16A16_SFLOAT"
SHARED, PACKED, NARROW = "E5B9G9R9_UFLOAT_PACK32", "B10G11R11_UFLOAT_PACK32", "R5G6B5_UNORM_PACK16"
SINGLES, PADDED = "R32G32B32A32_SFLOAT", "R10X6_UNORM_PACK16"

CONFORMANT = (
    Driver(),
    Driver(4, math.floor, True, arithmetic="fixed", rounding=math.floor, resolve="first", fills_padding=True),
    Driver(4, drift=2**-22, arithmetic="difference", clamps_to_region=True, resolve="encoded", widens=True),
    Driver(drift=-(2**-22), arithmetic="float32", rounding=math.floor, flushes=True, resolve="weighted"),
    Driver(arithmetic="float32", rounding=math.ceil, clamps_to_region=True, resolve="max"),
    Driver(snap=math.floor, arithmetic="fixed", clamps_snorm_late=True, flushes=True, resolve="min"),
)


def device(bits):
    return replace(CAPS, limits=replace(CAPS.limits, sub_texel_precision_bits=bits))


def problems(case, driver):
    return compare(case, Machine(case, driver).observed(), device(driver.bits))


def assert_all_pass(case):
    for driver in CONFORMANT:
        assert [each.detail for each in problems(case, driver) if each.severity == "fail"] == [], driver


COPIED = (
    *(RGBA8, SNORM, HALVES, SHARED, PACKED, PADDED, "R8G8B8_UINT", "D24_UNORM_S8_UINT", "D32_SFLOAT_S8_UINT"),
    *("BC1_RGB_UNORM_BLOCK", "ASTC_5x4_UNORM_BLOCK", "G8_B8R8_2PLANE_420_UNORM", "G8B8G8R8_422_UNORM"),
)
FILTERED = (RGBA8, SRGB, SNORM, HALVES, SINGLES, SHARED, PACKED, NARROW, "R16_UNORM")
GENERATED = [
    *((kind, each, None) for kind in (c.CopyBufferToImage, c.CopyImageToBuffer) for each in COPIED),
    *((c.CopyImage, each, each) for each in COPIED),
    (c.CopyImage, "BC1_RGB_UNORM_BLOCK", HALVES),
    (c.CopyImage, "R32G32_UINT", "BC1_RGB_UNORM_BLOCK"),
    (c.CopyImage, PADDED, "R16_UINT"),
    *((c.BlitImage, one, other) for one in FILTERED for other in dict.fromkeys((one, SINGLES))),
    *((c.BlitImage, SINGLES, each) for each in FILTERED if each != SINGLES),
    (c.BlitImage, "R32_UINT", "A2B10G10R10_UINT_PACK32"),
    (c.BlitImage, "R16G16_SINT", "R8G8B8A8_SINT"),
    *((c.BlitImage, each, each) for each in ("D16_UNORM", "D24_UNORM_S8_UINT", "D32_SFLOAT")),
    *(
        (c.ResolveImage, each, None)
        for each in (RGBA8, SRGB, HALVES, PACKED, NARROW, "R32_SFLOAT", "R32_SINT")
    ),
]


@pytest.mark.parametrize(("kind", "format", "other"), GENERATED)
def test_conformant_drivers_pass_generated_cases(kind, format, other):
    for seed in range(4):

        def changed(image, edges=seed % 2):
            return image if image.fetched else replace(image, edges=bool(edges))

        wanted = Wanted(format, other, size=(12, 6), layers=1 + seed // 2, regions=2, changed=changed)
        assert_all_pass(transfers(kind, CAPS, Choices.seeded(f"{format} {other} {seed}"), wanted))


def whole(image):
    return c.Offset(0, 0, 0), c.Offset(*image.extent)


def blit(src, dst, filter="LINEAR", first=0):
    return c.BlitImage(first, first + 1, (c.BlitRegion(COLOR, COLOR, whole(src), whole(dst)),), filter)


def copy(image, kind=c.CopyImage, first=0):
    return kind(first, first + 1, (c.ImageRegion(COLOR, COLOR, c.Extent(*image.extent)),))


def rows(image, row_length=0):
    return (c.BufferImageRegion(0, COLOR, c.Extent(*image.extent), row_length=row_length),)


def clear(*colour):
    return c.ClearColorImage(0, colour, (c.Range(("COLOR",)),))


def case_of(images, *commands):
    return Case(commands, (Memory(2048),), (Buffer(2048),), images)


def blit_case(format, other, filter="LINEAR", size=(13, 9, 1), edges=False):
    images = Image(format, (6, 4, 1), edges=edges), Image(other, size)
    return case_of(images, blit(*images, filter))


def resolve_case(format, *before):
    dst = Image(format, (4, 4, 1), usage=(*TRANSFER, "COLOR_ATTACHMENT"))
    src = replace(dst, samples=4, usage=(*dst.usage, "SAMPLED"))
    return case_of((src, dst), *before, copy(src, c.ResolveImage))


@pytest.mark.parametrize("filter", ["NEAREST", "LINEAR"])
@pytest.mark.parametrize("format", [RGBA8, SRGB, HALVES])
def test_conformant_drivers_pass_a_mirrored_blit_of_part_of_a_volume(format, filter):
    images = Image(format, (5, 4, 6), "3D", edges=True), Image(format, (7, 3, 5), "3D")
    region = c.BlitRegion(COLOR, COLOR, (c.Offset(4, 0, 5), c.Offset(1, 4, 1)), whole(images[1]))
    assert_all_pass(case_of(images, c.BlitImage(0, 1, (region,), filter)))


def chain(format, other):
    images = Image(HALVES, (3, 3, 1)), Image(format, (5, 4, 1)), Image(other, (5, 4, 1))
    return case_of(
        images,
        clear("0.3", "0.0", "1.0", "-0.7"),
        blit(*images[:2]),
        copy(images[1], first=1),
        c.CopyImageToBuffer(2, 0, rows(images[2], 7)),
    )


@pytest.mark.parametrize("other", [RGBA8, "R32_SINT", "R16G16_SFLOAT", SHARED])
@pytest.mark.parametrize("format", [SRGB, SNORM, SHARED, PACKED, "R32_SFLOAT"])
def test_conformant_drivers_pass_a_chain(format, other):
    assert_all_pass(chain(format, other))


PLANE, NANS = Image(RGBA8, (6, 4, 1)), Image(HALVES, (8, 8, 1), edges=True)
INTO_BUFFER = case_of((PLANE,), c.CopyImageToBuffer(0, 0, rows(PLANE, 9)))
MISTAKES = [
    ("shift", case_of((PLANE,), c.CopyBufferToImage(0, 0, rows(PLANE))), "data_shifted"),
    ("shift", INTO_BUFFER, "data_shifted"),
    ("shift", case_of((PLANE, PLANE), copy(PLANE)), "data_shifted"),
    ("shift", blit_case(RGBA8, SRGB, "NEAREST", (6, 4, 1)), "data_shifted"),
    ("shift", blit_case(HALVES, HALVES), "wrong_data"),
    ("shift", resolve_case("R32_UINT"), "data_shifted"),
    *(("filter", blit_case(each, each), "wrong_filter") for each in FILTERED),
    ("filter", blit_case(RGBA8, RGBA8, "NEAREST"), "wrong_filter"),
    ("colour_space", blit_case(SRGB, SRGB), "not_decoded"),
    ("colour_space", blit_case(RGBA8, SRGB, "NEAREST"), "not_decoded"),
    *(("wrap", blit_case(each, each), "wrong_data") for each in FILTERED),
    ("row_padding", INTO_BUFFER, "wrote_outside"),
    ("nan", case_of((NANS, NANS), copy(NANS)), "wrong_data"),
    ("nan", case_of((NANS,), c.CopyImageToBuffer(0, 0, rows(NANS))), "wrong_data"),
    ("low_bits", blit_case("R16_SINT", "R8_SINT", "NEAREST"), "wrong_data"),
]


@pytest.mark.parametrize("bits", [4, 8])
@pytest.mark.parametrize(("mistake", "case", "symptom"), MISTAKES)
def test_a_mistake_fails_and_is_named(mistake, case, symptom, bits):
    found = problems(case, Driver(bits, mistake=mistake))
    assert {(each.severity, each.command, each.symptoms[0]) for each in found} == {
        ("fail", case.commands[-1].name, symptom)
    }


@pytest.mark.parametrize(
    ("case", "driver", "symptoms"),
    [
        (resolve_case(SRGB), Driver(), set()),
        (resolve_case(SRGB), Driver(resolve="encoded"), {"not_decoded"}),
        (resolve_case(RGBA8), Driver(resolve="last"), {"one_sample"}),
        (blit_case(NARROW, HALVES, "NEAREST"), Driver(widens=True), {"widened"}),
    ],
)
def test_what_is_only_discouraged_warns(case, driver, symptoms):
    assert {(each.severity, each.symptoms[0]) for each in problems(case, driver)} == {
        ("warn", each) for each in symptoms
    }


def filled(image, data, *commands, others=()):
    """A case whose first image gets the bytes `data`, repeated."""
    update = c.UpdateBuffer(0, 0, 64, data.hex())
    return case_of((image, *others), update, c.CopyBufferToImage(0, 0, rows(image)), *commands)


def bounds(case, x=0):
    """The least and the greatest code of the first component in column `x` of the last image."""
    permitted = predict(case, device(8)).images[-1]["COLOR", 0]
    return int(permitted.low[0, 0, x, 0, 0]), int(permitted.high[0, 0, x, 0, 0])


def as_floats(codes):
    return np.array(codes, np.uint32).view(np.float32).tolist()


def stretched(format, data, other, filter="LINEAR", height=1):
    """Two columns become four, whose centres lie at 0.25, 0.75, 1.25 and 1.75."""
    src, dst = Image(format, (2, height, 1)), Image(other, (4, 2 * height - 1, 1))
    return filled(src, data, blit(src, dst, filter), others=(dst,))


@pytest.mark.parametrize(
    ("format", "packing", "value", "other", "expected"),
    [
        ("R32_SFLOAT", "f", 0.5, "R8_UNORM", (127, 128)),
        ("R32_SFLOAT", "f", 7.0, "R8_UNORM", (255, 255)),
        ("R32_SFLOAT", "f", 0.0, "R8_UNORM", (0, 0)),
        # However small it is, it lies between two codes.
        ("R32_SFLOAT", "f", 1e-20, "R8_UNORM", (0, 1)),
        ("R32_SFLOAT", "f", 0.25, "R8_SNORM", (31, 32)),
        ("R32_SFLOAT", "f", 1.0, "R8_SRGB", (255, 255)),
        # 0.5 is code 187.52, and the curve may be off by half a code.
        ("R32_SFLOAT", "f", 0.5, "R8_SRGB", (187, 189)),
        ("R32_SFLOAT", "f", 1 + 2**-12, "R16_SFLOAT", (0x3C00, 0x3C01)),
        ("R32_SFLOAT", "f", 1e6, "R16_SFLOAT", (0x7BFF, 0x7C00)),
        ("R32_SFLOAT", "f", -3.0, PACKED, (0, 0)),
        ("R8_SNORM", "b", -128, "R32_SFLOAT", (0xBF800000, 0xBF800000)),
        (SHARED, "I", 16 << 27 | 384, "R16_SFLOAT", (0x3E00, 0x3E00)),
        ("R16_UINT", "H", 256, "R8_UINT", (255, 255)),
        ("R16_SINT", "h", -300, "R8_SINT", (0x80, 0x80)),
        ("R8_SINT", "b", -2, "R16_SINT", (0xFFFE, 0xFFFE)),
    ],
)
def test_a_conversion_permits_the_neighbouring_codes(format, packing, value, other, expected):
    assert bounds(stretched(format, struct.pack(f"<{packing}", value), other, "NEAREST")) == expected


def test_a_linear_filter_permits_a_step_of_the_weight_and_a_code():
    # A quarter of the way from 0 to 200 is 50, and 1/256 of the way is 0.78.
    assert bounds(stretched("R8_UNORM", bytes((0, 200)), "R8_UNORM"), 1) == (48, 52)


def test_a_linear_filter_may_lose_a_code_between_close_texels():
    low, high = as_floats(bounds(stretched("R16_UNORM", struct.pack("<2H", 32768, 32771), "R32_SFLOAT"), 1))
    # 32768.75, with a code and two operations' error of 0.33 each.
    assert (low * 65535, high * 65535) == pytest.approx((32767.08, 32770.42), abs=0.02)


@pytest.mark.parametrize(("format", "data"), [("R8_SRGB", b"\x14"), (NARROW, b"\x00\x50")])
def test_a_linear_filter_loses_no_code_among_equal_texels(format, data):
    linear, nearest = (stretched(format, data, "R8_UNORM", each, 2) for each in ("LINEAR", "NEAREST"))
    assert bounds(linear, 1) == pytest.approx(bounds(nearest, 1), abs=1 if format == NARROW else 0)


def test_a_code_that_a_linear_filter_loses_in_srgb_is_an_srgb_code():
    # The curve is straight here. 5, with a code lost, half a code for each conversion, and the weight's step.
    assert bounds(stretched("R8_SRGB", bytes((4, 8)), "R8_SRGB"), 1) == (2, 8)


def test_a_linear_filter_may_weigh_the_lower_code_of_minus_one():
    case = stretched("R8_SNORM", struct.pack("2b", -128, -120), "R32_SFLOAT")
    assert_all_pass(case)
    # A quarter of the way is -126 from -128, and -125.25 from -127. Each may lose a code, down to -1.
    assert [each * 127 for each in as_floats(bounds(case, 1))] == pytest.approx([-124.22, -127], abs=0.02)


def test_a_linear_filter_keeps_normalized_values_in_range():
    # Both are so near the end of the range that a lost code would take them beyond it.
    low = as_floats(bounds(stretched("R8_SNORM", struct.pack("2b", -128, -126), "R32_SFLOAT"), 1))[1]
    high = as_floats(bounds(stretched("R8_UNORM", bytes((255, 254)), "R32_SFLOAT"), 1))[1]
    assert (low, high) == pytest.approx((-1, 1), abs=2e-5)


def test_the_terms_of_a_sum_of_tiny_floats_may_be_flushed():
    tiny = 1.5 * 2.0**-126
    assert_all_pass(stretched("R32_SFLOAT", struct.pack("<f", tiny), "R32_SFLOAT", height=2))
    assert_all_pass(resolve_case("R32_SFLOAT", clear(repr(tiny), 0, 0, 0)))


@pytest.mark.parametrize(
    ("other", "code", "expected"),
    [
        ("R16_UINT", 0x9A40, (0x9A40, 0x9A7F)),
        ("R16_SINT", 0x9A40, (0x9A40, 0x9A7F)),
        ("R16_SFLOAT", 0x9A40, (0x9A40, 0x9A7F)),
        ("R16_SFLOAT", 0x1A55, (0x1A40, 0x1A7F)),
    ],
)
def test_a_copy_leaves_only_the_padding_open(other, code, expected):
    src, dst = Image(PADDED, (2, 1, 1)), Image(other, (2, 1, 1))
    assert bounds(filled(src, struct.pack("<H", code), copy(src), others=(dst,))) == expected


def test_a_resolve_of_equal_integers_permits_only_them():
    assert bounds(resolve_case("R32_UINT", clear(77, 0, 0, 0))) == (77, 77)


@pytest.mark.parametrize("filter", ["NEAREST", "LINEAR"])
@pytest.mark.parametrize("format", [RGBA8, "R8_UNORM", SRGB, SNORM, HALVES, SHARED, NARROW])
def test_the_quick_test_of_a_blit_passes_nothing_that_the_bounds_refuse(format, filter):
    choose, noise, verdicts = Choices.seeded(format), np.random.default_rng(0), set()
    wanted = Wanted(
        format, format, filter=filter, size=(7, 3), layers=2, cleared=False, regions=1, alone=True
    )
    for _ in range(25):
        case = transfers(c.BlitImage, CAPS, choose, wanted)
        observed, expected = Machine(case, Driver(16)).observed(), predict_on(case, device(16))
        for number, boxes in enumerate(expected.images[1]):
            for box in boxes:
                got = PartCheck(case, 1, number, boxes, observed.images[1].parts[number]).got[box.index]
                for step in 0, 1, 255, 2, 254:
                    changed = got.copy()
                    changed.reshape(-1)[(at := noise.integers(changed.size)) : at + 1] += np.uint8(step)
                    verdicts.add(ideal := box.written.is_ideal(changed))
                    assert not ideal or (box.written.should or box.written.must).holds(changed).all()
    assert verdicts == {False, filter == "NEAREST" or format in (RGBA8, "R8_UNORM")}


@pytest.mark.parametrize(
    ("format", "number", "mode"),
    [
        *(("BC1_RGBA_UNORM_BLOCK", 1, "RGBA"), ("BC2_UNORM_BLOCK", 2, "RGBA"), ("BC3_SRGB_BLOCK", 3, "RGBA")),
        *(("BC4_UNORM_BLOCK", 4, "L"), ("BC5_UNORM_BLOCK", 5, "RGB")),
    ],
)
def test_pillow_decodes_compressed_blocks_to_texels_within_narrow_bounds(format, number, mode):
    layout = FORMATS[format].block_layout("COLOR")
    blocks = np.random.default_rng(number).integers(256, size=(1, 16, 16, 1, layout.size), dtype=np.uint8)
    low, high = (
        each[0, 0, :, :, 0].astype(int)
        for each in decompressed(format, Bounds.exactly(layout, blocks)).codes()
    )
    texels = np.asarray(PIL.Image.frombytes(mode, (64, 64), blocks.tobytes(), "bcn", number))
    texels = texels.reshape(64, 64, -1)[..., : low.shape[-1]]
    assert (low <= texels).all() and (texels <= high).all() and (high - low).max() <= 26


def test_a_large_ratio_multiplies_the_error_of_a_far_coordinate_and_a_small_one_does_not():
    far, near = (Axis.sampled(bounds, 4096, 8) for bounds in ((0, 3959, 1697, 1698), (0, 3393, 1696, 0)))
    assert [each.item() for each in far.nearest()] == [1977, 1978, 1979, 1980, 1981]
    assert {1978, 1979, 1980} <= {each.item() for each in far.positions()} and near.error < 0.05

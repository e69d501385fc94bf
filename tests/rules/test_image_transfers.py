"""The bounds of image copies, blits and resolves, worked out by hand, and overlap against brute force."""

import random
from itertools import combinations, product

import pytest
from msgspec.structs import replace

from cts.case import commands as c
from cts.case.data import REMAINING
from cts.case.program import Case
from cts.case.resources import TRANSFER, Buffer, Image, Memory, SparseBind
from cts.reference.admission import admit
from cts.reference.image_transfers.rules.overlap import meet
from cts.reference.malformed import Malformed
from tests.devices import COMPUTE_ONLY, TRANSFER_ONLY
from tests.rules.devices import COARSE, UNEVEN, WHOLE_LEVELS, WITHOUT_MAINTENANCE5

COLOR, DEPTH, STENCIL = (c.Layers((each,)) for each in ("COLOR", "DEPTH", "STENCIL"))
RGBA = Image("R8G8B8A8_UNORM", (10, 6, 1), levels=2, layers=3)
LINE, VOLUME = Image(RGBA.format, (10, 1, 1), "1D", layers=3), Image(RGBA.format, (10, 6, 3), "3D")
# Three by two blocks, of which the last ones are partial.
BC1, BLOCKS = Image("BC1_RGB_UNORM_BLOCK", (10, 6, 1)), Image("R32G32_UINT", (4, 4, 1))
PLANAR, BOTH = Image("G8_B8R8_2PLANE_420_UNORM", (8, 4, 1)), Image("D32_SFLOAT_S8_UINT", (8, 4, 1))
PACKED = replace(BOTH, format="D24_UNORM_S8_UINT")
SAMPLED = replace(RGBA, levels=1, samples=4, usage=(*TRANSFER, "SAMPLED", "COLOR_ATTACHMENT"))
GENERAL = {"src_layout": "GENERAL", "dst_layout": "GENERAL"}
UNDEFINED = "no result"


def verdict(case, caps=UNEVEN):
    """The numbers of the rules that are certainly broken, or else those in doubt, each with a "?"."""
    try:
        admission = admit(case, caps)
    except Malformed:
        assert not admit(case, caps, run=False).broken
        return UNDEFINED
    assert admission.unsupported is None
    numbered = [each for each in admission.broken if each.vuid[-5:].isdigit()]
    certain = sorted(each.vuid[-5:] for each in numbered if each.certain)
    return " ".join(certain or sorted(f"{each.vuid[-5:]}?" for each in numbered))


def rows(extent, offset=(0, 0, 0), layers=COLOR, at=0, **pitches):
    return c.BufferImageRegion(at, layers, c.Extent(*extent), c.Offset(*offset), **pitches)


def upload(image, *regions, size=4096, **fields):
    return Case((c.CopyBufferToImage(0, 0, regions),), (Memory(size),), (Buffer(size),), (image,), **fields)


def download(image, *regions, size=4096):
    return replace(upload(image, size=size), commands=(c.CopyImageToBuffer(0, 0, regions),))


def part(extent, src_offset=(0, 0, 0), dst_offset=(0, 0, 0), src=COLOR, dst=COLOR):
    return c.ImageRegion(src, dst, c.Extent(*extent), c.Offset(*src_offset), c.Offset(*dst_offset))


def row(src, dst):
    """A blit of one row, between these x."""
    src, dst = ((c.Offset(first, 0, 0), c.Offset(second, 1, 1)) for first, second in (src, dst))
    return c.BlitRegion(COLOR, COLOR, src, dst)


def between(kind, src, dst, *regions, family=None, device="default", **fields):
    """Without `dst`, the source is the destination too."""
    images = (src, dst) if dst else (src,)
    return Case((kind(0, len(images) - 1, regions, **fields),), images=images, family=family, device=device)


def copy(*arguments, **fields):
    return between(c.CopyImage, *arguments, **fields)


def blit(*arguments, **fields):
    return between(c.BlitImage, *arguments, **fields)


def layers(base, count):
    return replace(COLOR, base_layer=base, layer_count=count)


TEXEL, PADDED = (1, 1, 1), rows((3, 2, 1), layers=layers(0, 2), at=8, row_length=5, image_height=4)
# fmt: off
CASES = [
    # 8 + 80 for the first layer + 20 for a row + 12.
    (upload(RGBA, PADDED, size=120), ""),
    (upload(RGBA, PADDED, size=119), "00171"),
    (upload(BC1, rows((10, 6, 1)), size=48), ""),
    (upload(BC1, rows((10, 6, 1)), size=47), "00171"),
    (upload(BOTH, rows((8, 4, 1), layers=STENCIL), size=32), ""),
    (upload(BOTH, rows((8, 4, 1), layers=DEPTH), size=127), "00171"),
    (upload(RGBA, rows((5, 3, 1), layers=replace(COLOR, base_level=1))), ""),
    (upload(RGBA, rows((6, 3, 1), layers=replace(COLOR, base_level=1))), "07971"),
    (upload(BC1, rows((2, 2, 1), (8, 4, 0))), ""),
    (upload(BC1, rows((4, 2, 1), (8, 4, 0))), "07971"),
    (upload(BC1, rows((2, 2, 1), (4, 4, 0))), "00207"),
    (upload(PLANAR, rows((4, 2, 1), layers=c.Layers(("PLANE_1",)), at=2)), ""),
    (upload(PLANAR, rows((4, 3, 1), layers=c.Layers(("PLANE_1",)))), "07972"),
    (upload(RGBA, rows(TEXEL, row_length=2**29 - 1)), ""),
    (upload(RGBA, rows(TEXEL, row_length=2**29)), "09108"),
    (upload(RGBA, rows(TEXEL, layers=layers(2, REMAINING))), ""),
    (upload(RGBA, rows(TEXEL, layers=layers(3, REMAINING))), "00171? 07968?"),
    (upload(RGBA, rows(TEXEL, layers=layers(2, REMAINING)), device="1.0"), "09243"),
    (upload(VOLUME, rows(TEXEL, layers=layers(0, REMAINING))), "07983?"),

    # Queue families. The coarse one has a granularity of (4, 2, 8).
    (upload(BOTH, rows(TEXEL, layers=DEPTH), family=COMPUTE_ONLY), "07739 11778"),
    (upload(PLANAR, rows(TEXEL, layers=c.Layers(("PLANE_0",)), at=2), family=TRANSFER_ONLY), "07737"),
    (upload(RGBA, rows((6, 2, 1), (4, 2, 0)), family=COARSE), ""),
    (upload(RGBA, rows((5, 2, 1), (4, 2, 0)), family=COARSE), "07738"),
    (upload(BC1, rows((6, 6, 1), (4, 0, 0)), family=COARSE), "07738"),
    (upload(RGBA, rows((10, 6, 1), layers=layers(1, 1)), family=WHOLE_LEVELS), ""),
    (upload(VOLUME, rows((10, 6, 2)), family=WHOLE_LEVELS), "07738"),
    (copy(replace(BLOCKS, extent=(3, 2, 1)), BC1, part((3, 2, 1)), family=WHOLE_LEVELS), ""),

    # Rows may interleave in a buffer, and sources may overlap.
    (download(RGBA, rows((2, 3, 1), row_length=4), rows((2, 3, 1), at=8, row_length=4)), ""),
    (download(RGBA, rows((2, 3, 1), row_length=4), rows((2, 3, 1), at=12, row_length=4)), "12485"),
    (upload(RGBA, rows((2, 2, 1)), rows((2, 2, 1), (2, 1, 0))), ""),
    (upload(RGBA, rows((2, 2, 1)), rows((2, 2, 1), (1, 1, 0))), "12483"),
    (upload(PACKED, rows(TEXEL, layers=DEPTH), rows(TEXEL, layers=STENCIL)), ""),

    # The extent is the source's, and is adjusted by blocks.
    (copy(BLOCKS, BC1, part((3, 2, 1))), ""),
    (copy(BLOCKS, BC1, part((4, 2, 1))), "00150"),
    (copy(BC1, BLOCKS, part((10, 6, 1), dst_offset=(1, 2, 0))), ""),
    (copy(BC1, BLOCKS, part((10, 6, 1), dst_offset=(1, 3, 0))), "00151"),
    (copy(BC1, BC1, part((2, 2, 1), (8, 4, 0))), ""),
    (copy(BC1, BC1, part((4, 4, 1), dst_offset=(8, 0, 0))), "00150?"),
    (copy(BC1, BC1, part((2, 2, 1), (8, 4, 0)), part((4, 4, 1))), "12484"),

    # Layers pair with slices.
    (copy(RGBA, VOLUME, part((1, 1, 2), src=layers(1, REMAINING))), ""),
    (copy(RGBA, VOLUME, part((1, 1, 3), src=layers(1, REMAINING))), "01791"),
    (copy(RGBA, VOLUME, part(TEXEL), device="1.0"), "07933?"),
    (copy(LINE, RGBA, part(TEXEL, src=layers(0, 2), dst=layers(1, 2))), ""),
    (copy(LINE, RGBA, part(TEXEL, src=layers(0, 2))), UNDEFINED),
    (copy(LINE, VOLUME, part(TEXEL, src=layers(0, 2))), UNDEFINED),
    (copy(RGBA, RGBA, part(TEXEL, src=layers(0, REMAINING), dst=layers(1, REMAINING))), "08794?"),

    # One image on both sides, or one memory.
    (copy(RGBA, None, part(TEXEL, dst=layers(1, 1))), ""),
    (copy(RGBA, None, part(TEXEL, dst_offset=(1, 0, 0))), "09460"),
    (copy(RGBA, None, part(TEXEL, dst=layers(1, 1)),
          part(TEXEL, (1, 0, 0), (1, 0, 0), layers(1, 1), layers(2, 1))),
     "00128? 00133? 09460?"),
    (copy(RGBA, None, part((2, 1, 1), dst_offset=(2, 0, 0)), **GENERAL), ""),
    (copy(RGBA, None, part((2, 1, 1), dst_offset=(1, 0, 0)), **GENERAL), "00124"),
    (copy(RGBA, replace(RGBA, reuses=0), part(TEXEL, dst=layers(1, 1))), "00124?"),
    (copy(TWIN := replace(RGBA, flags=("ALIAS",)), replace(TWIN, reuses=0), part(TEXEL)), "00124"),
    (copy(TWIN, replace(TWIN, reuses=0), part(TEXEL, dst=layers(1, 1))), UNDEFINED),
    (between(c.ResolveImage, SAMPLED, replace(RGBA, reuses=0), part(TEXEL)), "00255?"),

    # A filter may read beyond its region, and only copies have a rule against writing twice.
    (blit(RGBA, None, row((0, 4), (6, 4)), **GENERAL), ""),
    (blit(RGBA, None, row((0, 4), (6, 3)), **GENERAL), "00217"),
    (blit(RGBA, None, row((0, 4), (6, 4)), filter="LINEAR", **GENERAL), "00217?"),
    (blit(RGBA, None, row((0, 4), (7, 5)), filter="LINEAR", **GENERAL), ""),
    (blit(BC1, None, row((0, 3), (4, 8)), **GENERAL), ""),
    (blit(RGBA, RGBA, row((10, 0), (0, 10))), ""),
    (blit(RGBA, RGBA, row((11, 0), (0, 10))), "00243"),
    (blit(RGBA, RGBA, row((0, 1), (0, 2)), row((0, 1), (3, 1))), UNDEFINED),
    (blit(RGBA, RGBA, row((0, 1), (0, 2)), filter="CUBIC", device="all_features"), UNDEFINED),
    (between(c.ResolveImage, SAMPLED, RGBA, part((2, 1, 1)), part(TEXEL, dst_offset=(2, 0, 0))), ""),
    (between(c.ResolveImage, SAMPLED, RGBA, part((2, 1, 1)), part(TEXEL, dst_offset=(1, 0, 0))), UNDEFINED),
]
# fmt: on


@pytest.mark.parametrize(("case", "expected"), CASES, ids=range(len(CASES)))
def test_a_case_at_a_bound(case, expected):
    assert verdict(case) == expected


def test_a_1d_image_pairs_with_another_type_only_with_maintenance5():
    assert verdict(copy(LINE, RGBA, part(TEXEL)), WITHOUT_MAINTENANCE5) == "07743"


def test_regions_meet_through_the_binds_of_a_sparse_buffer():
    block = UNEVEN.limits.sparse_block_size
    binds = (SparseBind(0, block, 0, 0), SparseBind(block, block, 0, 0))
    case = download(RGBA, rows(TEXEL), rows(TEXEL, at=block), size=2 * block)
    assert verdict(case) == ""
    assert (
        verdict(replace(case, buffers=(Buffer(2 * block, None, flags=("SPARSE_BINDING",), binds=binds),)))
        == "12485"
    )


def cells(box):
    return set(product(*(range(box[at], box[at + 1]) for at in (0, 2, 4, 6))))


@pytest.mark.parametrize("groups", [2, 1000])
def test_boxes_meet_exactly_when_they_share_a_cell(groups):
    source, answers = random.Random(groups), set()
    for _ in range(150):
        # Boxes that do not meet, packed so that few planes part them, and one more.
        boxes, wanted = [], source.choice((2, 8, 40))
        for attempt in range(wanted * 3, -1, -1):
            starts = [source.randrange(room) for room in (1, 2, 9, 9)]
            sizes = (1, *(source.randint(1, most) for most in (2, 4, 4)))
            ends = (bound for at, size in zip(starts, sizes, strict=True) for bound in (at, at + size))
            box = (*ends, attempt % groups)
            if not attempt or not any(box[8] != each[8] and cells(box) & cells(each) for each in boxes):
                boxes.append(box)
        expected = any(
            one[8] != other[8] and cells(one) & cells(other) for one, other in combinations(boxes, 2)
        )
        assert meet(boxes) == expected
        answers.add(expected)
    assert answers == {False, True}


def test_with_explicit_barriers_a_region_is_a_whole_level():
    with pytest.raises(Malformed, match="whole level"):
        admit(upload(RGBA, rows((9, 6, 1)), barriers="explicit"), UNEVEN, run=False)

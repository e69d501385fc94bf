"""A stored case names its contents by a seed, so these bytes are part of the file format."""

from hashlib import sha256

from cts.case import contents
from cts.case.subresources import first_texels
from tests.case.samples import IMAGES


def test_the_pattern():
    assert contents.pattern()[:8].hex() == "2298135d2c0cfad4"
    digest = sha256(contents.pattern()).hexdigest()
    assert digest == "b11cae7ce05ed6e74400eddc6b6bd5e08b1179440d3581d3eeeeab8464bbe6b1"


def test_where_resources_start_in_it():
    assert contents.memory_phase(0, 0) == 4518
    assert contents.memory_phase(9, 2) == 64580
    assert contents.guard_phase(9, 2) == 233362


def test_update_data():
    assert contents.update_run(7, 8).to_bytes().hex() == "97e8cc68da02e418"
    assert contents.update_run("01ff02", 8).to_bytes().hex() == "01ff0201ff0201ff"


def test_first_texels():
    texels = [first_texels(9, index, image, 0) for index, image in enumerate(IMAGES.images[:3])]
    digests = [sha256(each.tobytes()).hexdigest()[:16] for each in texels]
    assert digests == ["b5454cda2ffb5d99", "19e583244bb3ce1d", "3f022d1d5008c63f"]


def test_a_stretch_of_the_pattern_is_located_at_any_alignment_and_nothing_else_is():
    for phase in (*range(9), 4518, 100_001, contents.PERIOD - 12):
        stretch = contents.Run(64, None, phase).to_bytes()
        assert contents.locate(stretch) == phase
        assert contents.locate(stretch[:-1] + bytes([stretch[-1] ^ 1])) is None
    assert contents.locate(bytes(64)) is None

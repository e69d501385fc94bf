import codecs
import json
import os
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from cts.case import limits
from cts.case.commands import ClearColorImage, CopyBuffer, FillBuffer, Range, Region
from cts.case.data import WHOLE_SIZE, defaults
from cts.case.files import dumps, load, loads, save
from cts.case.program import Case, Primary, Secondary
from cts.case.resources import Buffer, Image, Memory
from cts.case.tree import changed, nodes
from cts.errors import UserError
from cts.reference.admission import check_setup
from tests.case.arbitrary import arbitrary_cases, struct_types
from tests.case.samples import BUFFERS, FILL, IMAGES, SAMPLES, TRANSFERS

GIB = 2**30
TEXT = dumps(FILL)
TEXTS = [path.read_text() for path in SAMPLES]
thorough = settings(max_examples=200, deadline=None, database=None)


def refusal(text):
    with pytest.raises(UserError, match=r"^The case file x\.json cannot be used: ") as caught:
        loads(text, "x.json")
    return str(caught.value)


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_the_samples_of_every_version_open_whole(path):
    assert load(path) == SAMPLES[path]


def test_the_samples_use_every_type_and_field():
    used = {}
    for path in SAMPLES:
        for _, node in nodes(load(path)):
            used.setdefault(type(node), set()).update(changed(node))
    assert used == {kind: set(defaults(kind)) for kind in struct_types()}


def test_the_text_is_small_and_has_no_defaults():
    equal_to_default = Buffer(4128, usage=tuple(json.loads('["TRANSFER_SRC", "TRANSFER_DST"]')))
    assert dumps(replace(FILL, buffers=(equal_to_default,))).splitlines() == [
        "{",
        '  "format": 3,',
        '  "memories": [',
        '    {"size": 4128}',
        "  ],",
        '  "buffers": [',
        '    {"size": 4128}',
        "  ],",
        '  "commands": [',
        '    {"cmd": "vkCmdFillBuffer", "buffer": 0, "offset": 4, "size": 4112, "data": "0x01020304"}',
        "  ]",
        "}",
    ]


def test_long_lists_take_a_line_an_item():
    copy = CopyBuffer(0, 0, tuple(Region(n, 1000 + n, 1) for n in range(100)))
    lines = dumps(replace(FILL, commands=(copy,))).splitlines()
    assert sum("src_offset" in line for line in lines) == 100


@thorough
@given(arbitrary_cases)
def test_any_case_comes_back_the_same(case):
    assert loads(dumps(case), "x.json") == case


@thorough
@given(
    st.sampled_from(TEXTS),
    st.integers(0, 9999),
    st.integers(0, 12),
    st.text('{}[]",:\\-.e09xu \n\ud800é', max_size=4),
)
def test_damaged_text_is_a_case_or_a_user_error(text, position, cut, inserted):
    position %= len(text)
    with suppress(UserError):
        assert isinstance(loads(text[:position] + inserted + text[position + cut :], "x.json"), Case)


def slots(value):
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for key in keys:
        yield value, key
        yield from slots(value[key])


@pytest.mark.parametrize(
    "other", [None, True, -1, 2**32 - 1, 2**64 - 1, 1.5, "", "\ud800", [], {}], ids=ascii
)
def test_any_value_in_any_place_is_a_case_or_a_user_error(other):
    refused = 0
    for text in TEXTS:
        document = json.loads(text)
        for parent, key in list(slots(document)):
            original, parent[key] = parent[key], other
            try:
                loads(json.dumps(document), "x.json")
            except UserError:
                refused += 1
            parent[key] = original
    assert refused > 100


def test_every_truncation_is_called_that():
    text = dumps(IMAGES).rstrip()
    for length in range(1, len(text)):
        assert "truncated" in refusal(text[:length])


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('"offset": 4', '"offset": 4, "offset": 8', "'offset' appears twice, at $.commands[0]"),
        ('"offset": 4', '"offset": 4, "colour": 8', "unknown field `colour`, at $.commands[0]"),
        ('"offset": 4', '"offset": 4, "\\u001b[2J": 8', "unknown field '\\x1b[2J', at $.commands[0]"),
        ('"offset": 4, ', "", "required field `offset`, at $.commands[0]"),
        (
            '"offset": 4',
            '"offset": "4"',
            "expected a whole number, got text in quotes, at $.commands[0].offset",
        ),
        ('"offset": 4', '"offset": -4', ">= 0, at $.commands[0].offset"),
        ('"offset": 4', '"offset": 4.0', "4.0 is not an integer, at $.commands[0].offset"),
        ('"offset": 4', f'"offset": {2**64}', "does not fit in 64 bits, at $.commands[0].offset"),
        ('"offset": 4', '"offset": ' + "9" * 5000, "does not fit in 64 bits"),
        ('"offset": 4,', '"offset": 4', "not valid JSON at line 10, column 57"),
        ('"0x01020304"', "0.5", "0.5 is a bare JSON float"),
        ('"0x01020304"', "NaN", "NaN is a bare JSON float"),
        ('"0x01020304"', '"255"', "'255' is not a 32-bit word"),
        ('"0x01020304"', '"0x101020304"', "does not fit in 32 bits, at $.commands[0].data"),
        ('"0x01020304"', '"1e999"', "does not fit in 32 bits"),
        ("vkCmdFillBuffer", "vkCmdFill", "'vkCmdFill', at $.commands[0].cmd"),
        ('"format": 3,', "", 'no "format" field'),
        ('"format": 3,', '"format": true,', "not a version number"),
        ('"format": 3,', '"format": 4, "new": 1.5,', "newer format 4"),
        (
            '"format": 3,',
            '"format": 3, "images": [{"format": "r8_unrm", "extent": [1, 1, 1]}],',
            "mean R8_UNORM?",
        ),
        (TEXT, "[]", "not a JSON object"),
        (TEXT, " \n", "it is empty"),
        (TEXT, "[" * 100_000, "nested deeper"),
        (TEXT, "[" + "0," * limits.JSON_VALUES + "0]", "JSON values"),
    ],
    ids=lambda text: ascii(text[:24]),
)
def test_a_refusal_names_cause_and_place(old, new, expected):
    assert old in TEXT
    assert expected in refusal(TEXT.replace(old, new))


def nested(depth):
    return (Secondary(nested(depth - 1)),) if depth else FILL.commands


BIG = Case((FillBuffer(0, 0, WHOLE_SIZE, 0),), (Memory(4 * GIB + 4096),), (Buffer(4 * GIB + 4096),))
LAYERED = Image("R8_UNORM", (1, 1, 1), layers=2048)
PAST_A_LIMIT = {
    "nested deeper": replace(FILL, commands=nested(30)),
    "4,097 commands": replace(FILL, commands=FILL.commands * 4097),
    "4,097 regions": replace(FILL, commands=(CopyBuffer(0, 0, (Region(0, 1, 1),) * 4097),)),
    "1,025 buffers": replace(FILL, buffers=FILL.buffers * 1025),
    "1,025 preceding": replace(FILL, preceding=(FILL,) * 1025),
    "of its own": replace(FILL, preceding=(BUFFERS,)),
    "`times`": replace(FILL, commands=(Primary(FILL.commands, times=257),)),
    "bytes of memory": replace(BIG, preceding=(BIG,) * 3),
    "bytes of images": Case((), images=(Image("R8_UNORM", (16384, 16384, 1), layers=9),)),
    "mip levels": Case((), images=(Image("R8_UNORM", (1, 1, 1), levels=2**32 - 1),)),
    "bytes to write": replace(BIG, commands=(Primary(BIG.commands, times=100),)),
    "subresources to process": Case(
        (ClearColorImage(0, (0, 0, 0, 0), (Range(("COLOR",), layer_count=2048),) * 1000),), images=(LAYERED,)
    ),
}


@pytest.mark.parametrize("cause", PAST_A_LIMIT)
def test_limits(cause):
    assert cause in refusal(dumps(PAST_A_LIMIT[cause]))


def test_the_largest_real_cases_are_within_the_limits():
    copy = Case((CopyBuffer(0, 1, (Region(0, 0, GIB),)),), (Memory(GIB),) * 2, (Buffer(GIB), Buffer(GIB, 1)))
    overrun = replace(FILL, commands=(FillBuffer(0, 0, 2**63, 0),))
    for case in (BIG, copy, overrun, replace(BIG, preceding=(replace(BUFFERS, preceding=()),) * 256)):
        assert loads(dumps(case), "x.json") == case


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_files_from_windows_read_the_same(tmp_path, encoding):
    (tmp_path / "x.json").write_bytes(codecs.encode(TEXT.replace("\n", "\r\n"), encoding))
    assert load(tmp_path / "x.json") == FILL


def test_save_replaces_the_file_and_leaves_nothing_else(tmp_path):
    path = tmp_path / "new" / "x.json"
    save(FILL, path)
    with path.open() as earlier_reader:
        save(IMAGES, path)
        assert earlier_reader.read() == TEXT
    assert load(path) == IMAGES
    assert list(path.parent.iterdir()) == [path]


def test_save_writes_into_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    save(FILL, tmp_path / "pipe")
    assert os.read(reader, 4096).decode() == TEXT
    os.close(reader)


def test_save_names_the_cause(tmp_path):
    with pytest.raises(UserError, match="cannot be written: Is a directory"):
        save(FILL, tmp_path)


def test_a_copy_to_an_image_without_levels_loads_so_that_admission_can_name_the_cause():
    case = replace(TRANSFERS, images=tuple(replace(each, levels=0) for each in TRANSFERS.images))
    with pytest.raises(UserError, match="image 0"):
        check_setup(loads(dumps(case), "x.json"))

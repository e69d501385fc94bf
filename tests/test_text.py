import codecs
import os
from pathlib import Path

import pytest

from cts.errors import UserError
from cts.text import read_text

TEXT = '{\n  "name": "Größe 大 😀"\n}\n'


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "mark"),
    [(encoding, mark) for encoding in ("utf-8", "utf-16-le", "utf-16-be") for mark in ("", "\ufeff")]
    + [("utf-32-le", "\ufeff"), ("utf-32-be", "\ufeff")],
)
def test_every_unicode_form_gives_the_same_text(tmp_path, encoding, mark, line_end):
    path = tmp_path / "file"
    path.write_bytes((mark + TEXT.replace("\n", line_end)).encode(encoding))
    assert read_text(path, "case", path.stat().st_size) == TEXT


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("a\nGröße".encode("cp1252"), r"not UTF-8 text \(byte 0xf6 on line 2\)"),
        (codecs.BOM_UTF16_LE + b"a\0b", "not UTF-16-LE text"),
        (bytes(20), "NUL bytes"),
        (b"a" * 101, "too large"),
    ],
)
def test_bad_contents_name_the_file_and_the_cause(tmp_path, data, cause):
    (tmp_path / "bad.json").write_bytes(data)
    with pytest.raises(UserError, match=rf"The case .*bad\.json .*{cause}"):
        read_text(tmp_path / "bad.json", "case", 100)


@pytest.mark.parametrize(
    ("name", "cause"), [("absent", "does not exist"), (".", "is a directory"), ("a" * 300, "cannot be read")]
)
def test_bad_paths_name_the_cause(tmp_path, name, cause):
    with pytest.raises(UserError, match=cause):
        read_text(tmp_path / name, "case", 100)


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/zero")
def test_an_endless_file_is_not_read_to_its_end():
    with pytest.raises(UserError, match="too large"):
        read_text(Path("/dev/zero"), "case", 100)

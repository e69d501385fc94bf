"""A known issue excuses exactly what it describes, and a malformed file says where."""

import shutil
from pathlib import Path

import pytest
from msgspec.structs import replace

from cts.case import commands as c
from cts.case.program import Conditional
from cts.errors import UserError
from cts.verdict.excusing import split_known
from cts.verdict.known import Affected
from cts.verdict.known_files import known_issues, load_known_issues
from tests.devices import PLAIN
from tests.verdict.fake import Result
from tests.verdict.test_compare import clear, fill, on_buffers

SAMPLES = Path(__file__).parent.parent / "samples"
SAMPLE = SAMPLES / "known-issues-v1.toml"
ISSUES = load_known_issues(SAMPLE)


def verdict(asked, result):
    excused, new = split_known(ISSUES, asked, result.problems(asked))
    return {issue.id for issue, _ in excused}, [(problem.command, problem.symptoms[0]) for problem in new]


def uint(*color):
    return clear(color, format="R8G8B8A8_UINT")


def test_the_described_value_is_excused_and_no_other():
    assert verdict(uint(256, 1, 2, 3), Result(uint(255, 1, 2, 3))) == ({"saturates"}, [])
    assert verdict(uint(256, 1, 2, 3), Result(uint(254, 1, 2, 3))) == (
        set(),
        [("vkCmdClearColorImage", "wrong_value")],
    )


def test_a_second_bug_in_the_same_texel_still_fails():
    assert verdict(uint(256, 1, 2, 3), Result(uint(255, 1, 2, 77)))[1] == [
        ("vkCmdClearColorImage", "wrong_value")
    ]


def test_a_condition_is_a_limit():
    assert verdict(uint(70000, 1, 2, 3), Result(uint(255, 1, 2, 3))) == (
        set(),
        [("vkCmdClearColorImage", "saturated")],
    )


def test_an_entry_for_a_failure_covers_a_warning_only_by_a_wrong_conversion():
    asked = uint(256, 1, 2, 3)
    (warning,) = Result(uint(255, 1, 2, 3)).problems(asked)
    assert (warning.severity, ISSUES[0].severity) == ("warn", "fail")
    assert ISSUES[0].describes(asked, warning)
    assert not replace(ISSUES[0], symptoms=["wrong_value"]).describes(asked, warning)
    assert not replace(ISSUES[0], severity="warn").describes(asked, replace(warning, severity="fail"))


def test_a_known_bug_is_followed_through_later_commands_and_hides_none_of_theirs():
    dropped, carry = Conditional(fill().commands, 0), c.CopyBuffer(0, 1, (c.Region(0, 0, 64),))
    asked = on_buffers(dropped, carry)
    assert verdict(asked, Result(on_buffers(carry))) == ({"drops-fills"}, [])
    short = on_buffers(c.CopyBuffer(0, 1, (c.Region(0, 0, 60),)))
    assert verdict(asked, Result(short)) == ({"drops-fills"}, [("vkCmdCopyBuffer", "partly_written")])
    assert verdict(fill(), Result(on_buffers())) == (set(), [("vkCmdFillBuffer", "nothing_written")])


@pytest.mark.parametrize(
    ("subject", "matches"),
    [
        (Affected(device_name="lai"), True),
        (Affected(device_name="other"), False),
        (Affected(driver_id="MESA_RADV"), False),
        (Affected(vendor_id=0x10000, min_version="1.2.3", max_version="1.2"), True),
        (Affected(vendor_id=0x10000, min_version="1.2.4"), False),
        (Affected(vendor_id=0x10000, max_version="1.1.99"), False),
        (Affected(vendor_id=0x10000, max_version="1.10"), True),
        (Affected(layer="VK_LAYER_KHRONOS_validation"), False),
    ],
)
def test_an_issue_goes_by_what_the_driver_reports(subject, matches):
    assert subject.matches(PLAIN, of_layer=False) == matches


@pytest.fixture
def folder(tmp_path):
    shutil.copy(SAMPLES / "case-v1.json", tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ("format = 1", "format = 2", "format"),
        ('symptoms = ["nothing_written"]', 'symptom = ["nothing_written"]', "symptom"),
        ('symptoms = ["saturated"]', 'symptoms = ["odd"]', "symptoms"),
        ('vuids = ["VUID-vkCmdU', 'symptoms = ["saturated"]\nvuids = ["VUID-vkCmdU', "symptoms"),
        ('commands = ["vkCmdFillBuffer"]', 'commands = ["vkCmdFill"]', "commands"),
        ('kind = "missed_error"', 'kind = "missed"', "kind"),
        ('kind = "missed_error"', 'link = "https://example.org"\nkind = "missed_error"', "link"),
        ('conditional = ["discards"]', 'conditionally = ["discards"]', "conditionally"),
        ('min_version = "1.0"', 'min_version = "one"', "min_version"),
        ('affects = [{ device_name = "plain" }]', 'affects = [{ min_version = "1" }]', "affects"),
        ('case = "./case-v1.json"', 'case = "gone.json"', "case"),
    ],
)
def test_a_malformed_file_names_line_and_key(folder, old, new, key):
    text = SAMPLE.read_text()
    (folder / "mine.toml").write_text(text.replace(old, new))
    line = text[: text.index(old)].count("\n") + 1
    with pytest.raises(UserError, match=f"mine.toml, line {line}, key `{key}`"):
        load_known_issues(folder / "mine.toml")


def test_bad_syntax_names_its_line(folder):
    (folder / "mine.toml").write_text('format = 1\n[[issue]]\nid = "open\n')
    with pytest.raises(UserError, match=r"line 3.*id = "):
        load_known_issues(folder / "mine.toml")


def test_an_id_is_used_once(folder):
    (folder / "mine.toml").write_text(SAMPLE.read_text())
    with pytest.raises(UserError, match="already used"):
        known_issues([SAMPLE, folder / "mine.toml"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_reads_the_same(folder, encoding):
    (folder / "mine.toml").write_text(SAMPLE.read_text(), encoding, newline="\r\n")
    assert [replace(each, case="") for each in load_known_issues(folder / "mine.toml")] == [
        replace(each, case="") for each in ISSUES
    ]

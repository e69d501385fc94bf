import pytest
from msgspec.structs import replace

from cts.case import files
from cts.case.commands import ClearColorImage, Range
from cts.case.program import Case
from cts.case.resources import Image
from cts.verdict.known_files import load_known_issues
from tests.triage.support import cts, faulty, faulty_layer, fill, on_buffer, saved, shipped

SHIFTED = on_buffer(fill(20, 8192), size=16384)
THRESHOLD = "fill_vector_path_moves_start"


def replays(folder, case, *options):
    return cts("replay", saved(folder, case, "other.json"), "--known-issues", folder / "mine.toml", *options)


def add(folder, case, *options):
    assert cts("known", saved(folder, case), "-o", folder / "mine.toml", *options) == 0
    return load_known_issues(folder / "mine.toml")[-1]


def test_an_entry_excuses_its_bug_and_nothing_else(tmp_path):
    driver = faulty(tmp_path, THRESHOLD)
    entry = add(tmp_path, SHIFTED, "--driver", driver)
    assert entry.when["size"].min == 6160
    assert 0 not in entry.when["offset_mod_16"]
    assert replays(tmp_path, on_buffer(fill(1032, 20000, 5), size=32768), "--driver", driver) == 0
    # Another mistake in the same place, and the same one in the next version.
    assert replays(tmp_path, SHIFTED, "--driver", faulty(tmp_path / "b", "wrong_fill")) == 1
    assert (
        replays(tmp_path, SHIFTED, "--driver", faulty(tmp_path / "c", THRESHOLD, f"version={6 << 22}")) == 1
    )


def test_an_entry_about_values_names_formats_and_bits(tmp_path):
    def clear(format):
        command = ClearColorImage(image=0, color=("-2.0",) * 4, ranges=(Range(("COLOR",)),))
        return Case(images=(Image(format, (4, 4, 1)),), commands=(command,))

    driver = faulty(tmp_path, "snorm_not_clamped_below")
    entry = add(tmp_path, clear("R8_SNORM"), "--driver", driver)
    assert all(format.endswith("_SNORM") for format in entry.when["format"])
    assert replays(tmp_path, clear("R8_SNORM"), "--driver", driver) == 0


def test_an_entry_about_the_layer_names_the_layer_and_the_rule(tmp_path):
    options = "--driver", "swiftshader", "--layer", faulty_layer(tmp_path, "layer_allows_offset_at_end")
    case = on_buffer(fill(64, 4))
    entry = add(tmp_path, case, *options)
    assert entry.affects[0].layer == "VK_LAYER_KHRONOS_validation" and not entry.affects[0].driver_id
    assert entry.vuids == ["VUID-vkCmdFillBuffer-dstOffset-00024"]
    assert replays(tmp_path, case, *options) == 0


@pytest.mark.parametrize(
    "text", ["# mine\r\nformat = 1  # keep\r\n# last\r\n", "# mine\nformat = 1\nissue = []\n"]
)
def test_what_the_user_wrote_is_kept(tmp_path, capsys, text):
    file, reason = tmp_path / "mine.toml", 'See "bug 7" \\ """ there.'
    file.write_bytes(text.encode())
    options = "--driver", faulty(tmp_path, "wrong_fill"), "--id", "my-bug", "--reason", reason
    entry = add(tmp_path, on_buffer(fill()), *options)
    assert (entry.id, entry.reason.strip()) == ("my-bug", reason)
    written = file.read_bytes()
    assert written.startswith(text.removesuffix("]\n").encode())

    add(tmp_path, on_buffer(fill()), *options)
    assert file.read_bytes() == written
    assert "my-bug already excuses it" in capsys.readouterr().out


def test_nothing_is_written_to_a_broken_file_or_for_a_sound_case(tmp_path):
    file = tmp_path / "mine.toml"
    assert cts("known", saved(tmp_path, SHIFTED), "-o", file, "--driver", "swiftshader") == 1
    assert not file.exists()
    file.write_text("format = [")
    assert cts("known", shipped("swiftshader-half-overflow-nan"), "-o", file, "--no-known-issues") == 2
    assert file.read_text() == "format = ["
    assert not (tmp_path / "cases").exists()


def test_pinning_keeps_each_case_once_and_overwrites_none(tmp_path):
    cases = SHIFTED, SHIFTED, replace(SHIFTED, seed=5)
    for case in cases:
        assert cts("pin", saved(tmp_path, case), "-o", tmp_path / "pinned") == 0
    assert {path.name: files.load(path) for path in (tmp_path / "pinned").iterdir()} == {
        "case.json": cases[0],
        "case-2.json": cases[2],
    }

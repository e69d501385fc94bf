import random

import pytest

from cts.case import files
from cts.case.commands import CopyBuffer, FillBuffer, Region, UpdateBuffer
from cts.case.walk import walk
from tests.triage.support import CRASH, cts, faulty, faulty_layer, fill, on_buffer, saved


def program(*culprits):
    """Thirty commands. The others keep to the first 2 KiB, and the culprits stand together among them."""
    choose, commands = random.Random(1), []
    for number in range(30 - len(culprits)):
        offset, size = 16 * choose.randrange(60), 4 * choose.randrange(1, 9)
        kinds = (
            fill(offset, size, choose.randrange(2**31)),
            UpdateBuffer(buffer=0, offset=offset, size=size, data=number),
            CopyBuffer(src=0, dst=0, regions=(Region(offset, 1024 + offset, size),)),
        )
        commands.append(kinds[number % 3])
    commands[17:17] = culprits
    return on_buffer(*commands, size=32768)


def reduced(folder, case, *options):
    assert cts("reduce", saved(folder, case), "-o", folder / "out.json", *options) == 0
    assert files.load(folder / "case.json") == case
    assert cts("replay", folder / "out.json", *options) == 1
    return [site.step for site in walk(files.load(folder / "out.json"))]


def test_thirty_commands_come_down_to_the_one_and_what_it_needs(tmp_path, capsys):
    driver = faulty(tmp_path, "fill_vector_path_moves_start")
    (step,) = reduced(tmp_path, program(fill(4100, 16000)), "--driver", driver)
    assert (step.offset, step.size) == (4, 6160)
    output = capsys.readouterr().out
    for phrase in (
        "needs size > 6144",
        "needs dstOffset not a multiple of 16",
        "any data",
        "primary or secondary",
    ):
        assert f"\n  {phrase}\n" in output


def test_a_bug_of_two_commands_keeps_both(tmp_path, capsys):
    culprits = fill(4096, 8192), UpdateBuffer(buffer=0, offset=4160, size=16, data=7)
    steps = reduced(tmp_path, program(*culprits), "--driver", faulty(tmp_path, "update_inside_fill_lost"))
    assert [type(step) for step in steps] == [FillBuffer, UpdateBuffer]
    assert "needs both commands" in capsys.readouterr().out


def test_a_crash_is_traced_to_its_command(tmp_path):
    case = on_buffer(UpdateBuffer(buffer=0, offset=0, size=4, data=1), fill(0, 4, CRASH), fill())
    (step,) = reduced(tmp_path, case, "--driver", faulty(tmp_path, "misbehave"))
    assert step.data == CRASH


def test_a_missed_error_stays_the_same_rule(tmp_path, capsys):
    layer = faulty_layer(tmp_path, "layer_allows_one_word_more")
    case = on_buffer(fill(), UpdateBuffer(buffer=0, offset=64, size=65540, data=1), size=1 << 17)
    (step,) = reduced(tmp_path, case, "--driver", "swiftshader", "--layer", layer)
    assert step.size == 65540
    assert "missed_error VUID-vkCmdUpdateBuffer-dataSize-00037" in capsys.readouterr().out


def test_a_flaky_case_is_reduced_by_repeating(tmp_path, capsys):
    steps = reduced(
        tmp_path, on_buffer(fill(), fill(16), fill(32)), "--driver", faulty(tmp_path, "flaky"), "--repeat", 4
    )
    assert len(steps) == 1
    assert "flaky (2 of 4" in capsys.readouterr().out


@pytest.mark.parametrize(("driver", "code"), [("swiftshader", 1), ("./absent.json", 125), ("typo", 2)])
def test_nothing_is_written_or_lost_without_a_finding(tmp_path, capsys, driver, code):
    (tmp_path / "out.json").write_text("precious")
    assert (
        cts("reduce", saved(tmp_path, on_buffer(fill())), "-o", tmp_path / "out.json", "--driver", driver)
        == code
    )
    assert (tmp_path / "out.json").read_text() == "precious"
    assert ("does not fail" in capsys.readouterr().out) == (code == 1)


def test_export_refuses_to_write_over_its_case(tmp_path):
    case = saved(tmp_path, on_buffer(fill()))
    assert cts("export", case, "-o", case, "--driver", "swiftshader") == 2
    assert files.load(case) == on_buffer(fill())

"""A user's own properties, run by pytest with the plugin."""

import re
import sys
from pathlib import Path

import faults
from cts.case.files import load
from cts.cli.invocation import SUITE
from cts.drivers.layers import resolve_layer
from cts.reporting.storage import load_results
from tests.runs.support import REAL, execute, faulty, statuses

HEAD = """
import pytest
from hypothesis import given, settings, strategies as st
from cts import strategies as vk
"""
SOUND = """
@given(data=st.data())
def test_my_fill_path(device, data):
    case = data.draw(vk.fill_buffer(device.capabilities, offset=4, size=st.sampled_from([4096, 4112])))
    device.assert_conforms(case)
    assert not settings().suppress_health_check and not settings().derandomize and settings().database

@pytest.mark.parametrize("name", sorted(set(vk.__all__) - {"invalid_cases"}))
@settings(max_examples=12)
@given(data=st.data())
def test_each(device, name, data):
    device.assert_conforms(data.draw(getattr(vk, name)(device.capabilities)))

class TestInAClass:
    @settings(max_examples=3)
    @given(data=st.data())
    def test_first(self, device, data):
        device.assert_conforms(data.draw(vk.update_buffer(device.capabilities)))

    def test_second(self, device):
        assert device.outcome.cases == 0
"""
FAULTY = """
@given(data=st.data())
def test_wrong(device, data):
    device.assert_conforms(data.draw(vk.update_buffer(device.capabilities)))

@settings(max_examples=3)
@given(data=st.data())
def test_caught(device, data):
    with pytest.raises(AssertionError, match="vkCmdUpdateBuffer wrote"):
        device.assert_conforms(data.draw(vk.update_buffer(device.capabilities, size=64)))

@given(data=st.data())
def test_lost(device, data):
    device.assert_conforms(data.draw(vk.fill_buffer(device.capabilities, data=0xDEAD0004)))

@given(data=st.data())
def test_missed(device, data):
    vuid = "VUID-vkCmdFillBuffer-dstOffset-00024"
    device.assert_conforms(data.draw(vk.invalid_cases(device.capabilities, vuid)))
"""
ON_A_GPU = """
@settings(max_examples=5)
@given(data=st.data())
def test_valid(device, data):
    device.assert_conforms(data.draw(vk.fill_buffer(device.capabilities)))

@settings(max_examples=5)
@given(data=st.data())
def test_invalid(device, data):
    vuid = "VUID-vkCmdFillBuffer-size-00028"
    device.assert_conforms(data.draw(vk.invalid_cases(device.capabilities, vuid)))

@settings(max_examples=20)
@given(data=st.data())
def test_missed(device, data):
    vuid = "VUID-vkCmdFillBuffer-dstOffset-00024"
    device.assert_conforms(data.draw(vk.invalid_cases(device.capabilities, vuid)))
"""


def faulty_layer(folder):
    real = Path(resolve_layer("chromium").manifest)
    return f"--layer={faults.layer(folder / 'layer', real, 'layer_allows_offset_at_end')}"


def run(folder, source, *arguments, **env):
    (folder / "test_mine.py").write_text(HEAD + source)
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-p",
        "cts.plugin",
        "test_mine.py",
        "--report-dir=run",
        "-Werror",
        *arguments,
    ]
    done = execute(folder, command, {"HYPOTHESIS_STORAGE_DIRECTORY": str(folder / "storage"), **env})
    return done, load_results(folder / "run")


def test_each_strategy_runs_as_written_where_ci_is_set(tmp_path):
    done, results = run(tmp_path, SOUND, REAL, "--hypothesis-show-statistics", CI="1")
    assert done.returncode == 0, done.stdout
    tests = {test.id.partition("::")[2]: test for test in results.tests}
    assert tests["test_my_fill_path[swiftshader]"].cases == 100
    lacking = {name: test.unsupported for name, test in tests.items() if "_memory" in name}
    assert list(lacking.values()) == [{"needs deviceAddressCommands": 0}] * 3
    assert sum(test.cases >= 12 for test in tests.values()) == 19
    assert "level=secondary" in done.stdout and "image_type=3D" in done.stdout


def test_a_failure_is_shrunk_shown_saved_and_a_finding(tmp_path):
    done, results = run(
        tmp_path, FAULTY, faulty(tmp_path / "faulty", "idle_updates", "misbehave"), faulty_layer(tmp_path)
    )
    assert statuses(results) == {
        "test_wrong[faulty]": "fail",
        "test_caught[faulty]": "pass",
        "test_lost[faulty]": "crash",
        "test_missed[faulty]": "fail",
    }, done.stdout
    assert not any(test.errors for test in results.tests) and not results.warnings
    assert {each.kind for each in results.findings} == {"mismatch", "device_lost", "missed_error"}
    assert re.search(
        r"Draw 1: buffer of 4 bytes.*\nE +vkCmdUpdateBuffer\(dstOffset=0, dataSize=4, ",
        done.stdout,
    )
    saved = set(re.findall(r"cts replay (\S+failing-cases\S+) --driver", done.stdout))
    assert len(saved) == 3 and all(len(load(Path(each)).commands) == 1 for each in saved)
    assert len(list((tmp_path / "reports/failing-cases").iterdir())) <= 4
    assert any((tmp_path / "storage/examples").iterdir())


def test_a_simulated_gpu_never_passes_and_is_given_no_invalid_case(tmp_path):
    done, results = run(tmp_path, ON_A_GPU, "--driver=radv-navi21", faulty_layer(tmp_path))
    assert statuses(results) == {
        "test_valid[radv-navi21]": "unsupported",
        "test_invalid[radv-navi21]": "pass",
        "test_missed[radv-navi21]": "fail",
    }, done.stdout
    assert [each.driver for each in results.findings] == ["null"] and "--driver null --layer" in done.stdout


def test_the_suite_shows_the_features_that_it_drew(tmp_path):
    selection = "-k", "whole_size_stops or size-00027", "-n", "1"
    done = execute(
        tmp_path, [sys.executable, "-m", "cts", "run", REAL, *selection, "--hypothesis-show-statistics"]
    )
    assert "%, whole_size=True" in done.stdout and "size-00027-swiftshader]:" in done.stdout


def test_without_a_path_the_users_own_tests_run_and_not_the_suite(tmp_path):
    (tmp_path / "test_other.py").write_text("def test_unrelated():\n    raise AssertionError\n")
    command = [sys.executable, "-m", "pytest", "-p", "cts.plugin", REAL, "--collect-only", "-q"]
    assert "test_far_offsets" in execute(tmp_path, [*command, f"--confcutdir={SUITE}"]).stdout
    (tmp_path / "test_mine.py").write_text(HEAD + ON_A_GPU)
    listed = re.findall(r"::(test_\w+)", execute(tmp_path, command).stdout)
    assert sorted(listed) == ["test_invalid", "test_missed", "test_valid"]

"""A short conformance run on the three software drivers, with and without their known issues."""

import json
import subprocess
import sys
from pathlib import Path

from cts.verdict.known_files import known_issues

ROOT = Path(__file__).parent.parent
DRIVERS = ("lavapipe", "lavapipe-sid", "swiftshader")
SHORT = (
    "known_issues_still or every_small_size or every_memory_type or valid_use_draws_silence or a_shader_sees"
    " or ((edge_values or shader_agree) and (R8G8B8A8_SRGB or R8G8B8A8_UINT or D32_SFLOAT_S8_UINT))"
)


def conformance(folder, *arguments):
    command = [
        sys.executable,
        "-m",
        "pytest",
        f"--report-dir={folder}",
        *(f"--driver={each}" for each in DRIVERS),
    ]
    done = subprocess.run([*command, *arguments], cwd=ROOT, capture_output=True, text=True)
    return done, json.loads((folder / "results.json").read_text())


def test_a_short_run_is_green_and_every_driver_ran_every_command_that_it_has(tmp_path):
    done, results = conformance(tmp_path, "-k", SHORT)
    assert done.returncode == 0, done.stdout
    ran = [test for test in results["tests"] if test["commands"]]
    for command in (
        "fill_buffer",
        "update_buffer",
        "copy_buffer2",
        "clear_color_image",
        "clear_attachments",
        "sequence",
    ):
        assert {test["driver"] for test in ran if command in test["id"]} >= set(DRIVERS)
    assert any("fill_memory" in test["id"] and test["driver"] == "lavapipe-sid" for test in ran)
    # Drivers get fixed, so an issue counts whether it showed or was reported as fixed.
    settled = {each["known"] for each in results["findings"]} | {
        name for test in ran for name in test["fixed"]
    }
    assert settled >= {issue.id for issue in known_issues() if issue.id.startswith("swiftshader-")}


def test_without_known_issues_the_tests_that_showed_one_fail(tmp_path):
    selection = ("-k", "test_edge_values and (R16_SFLOAT or R8_UINT)")
    _, excused = conformance(tmp_path / "a", *selection)
    done, strict = conformance(tmp_path / "b", *selection, "--no-known-issues")
    known = {test["id"] for test in excused["tests"] if test["status"] == "known"}
    assert {test["id"] for test in strict["tests"] if test["status"] == "fail"} == known
    assert done.returncode == bool(known)

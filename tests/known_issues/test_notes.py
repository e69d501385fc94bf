"""What docs/bugs.md lists as no bug fails no run, on a driver that no known issue applies to."""

import json

import pytest

from tests.triage.support import cts, faulty, shipped
from tests.views import runs


def clear_r8_uint(folder, *switches, options=()):
    driver = faulty(folder, "unknown_vendor", "name=Some GPU", *switches)
    selection = "test_edge_values and -R8_UINT"
    done = runs.cts("run", f"--driver={driver}", "-k", selection, f"--report-dir={folder / 'run'}", *options)
    results = json.loads((folder / "run" / "results.json").read_text())
    assert results["drivers"][0]["identity"]["driver_id"] == "999"
    return done.returncode, {
        (each["severity"], each["diagnosis"], each["known"]) for each in results["findings"]
    }


def test_saturation_warns(tmp_path):
    assert clear_r8_uint(tmp_path) == (0, {("warn", "saturated", None)})


def test_any_other_wrong_integer_fails(tmp_path):
    status, findings = clear_r8_uint(tmp_path, "wide_uint_becomes_one")
    assert (status, {severity for severity, _, _ in findings}) == (1, {"fail"})


def test_a_stored_entry_for_saturation_still_names_it(tmp_path):
    (tmp_path / "mine.toml").write_text(f"""
        format = 1
        [[issue]]
        id = "mine"
        summary = "Wide values saturate"
        reason = "Written when this was a failure."
        affects = [{{ device_name = "Some GPU" }}]
        case = '{shipped("uint-clear-saturates")}'
        commands = ["vkCmdClearColorImage"]
        kind = "mismatch"
        symptoms = ["saturated"]
    """)
    options = [f"--known-issues={tmp_path / 'mine.toml'}"]
    assert clear_r8_uint(tmp_path, options=options) == (0, {("warn", "saturated", "mine")})


@pytest.mark.parametrize(
    ("case", "driver", "warns"),
    [
        ("lavapipe-padded-unorm-truncated", "lavapipe-sid", True),
        ("swiftshader-half-infinity-nan", "swiftshader", True),
        ("swiftshader-nan-spills-into-alpha", "swiftshader", False),
    ],
)
def test_a_note_conforms(capsys, case, driver, warns):
    assert cts("replay", shipped(case), "--driver", driver) == 0
    assert ("Warning" in capsys.readouterr().out) == warns

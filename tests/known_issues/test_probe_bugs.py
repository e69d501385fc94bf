"""The generators avoid a bug of a probe on just the drivers that show it."""

from pathlib import Path

import pytest

import cts as package
from cts.drivers.sources import resolve
from cts.strategies.probe_bugs import PROBE_BUGS, has_bug
from tests.triage.support import cts

ROOT = Path(__file__).parents[2]
CANNOT_RUN = 125


@pytest.mark.parametrize("driver", ["lavapipe", "swiftshader"])
def test_a_case_fails_where_its_bug_is_avoided_and_nowhere_else(driver):
    with package.open_device(resolve(driver).manifest) as device:
        capabilities = device.capabilities
    shown = set()
    for bug in PROBE_BUGS:
        case = ROOT / "cts" / "known_issues" / "cases" / "probes" / f"{bug}.json"
        hangs = bug == "discard_in_query" and has_bug(capabilities, bug)
        status = cts("replay", case, "--driver", driver, "--case-timeout", 2 if hangs else 30)
        assert status in (CANNOT_RUN, has_bug(capabilities, bug)), bug
        shown.add(status)
    assert {0, 1} <= shown


def test_the_manual_describes_each():
    page = (ROOT / "docs" / "bugs.md").read_text()
    assert all(f"(../cts/known_issues/cases/probes/{bug}.json)" in page for bug in PROBE_BUGS)

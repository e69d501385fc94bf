"""An entry that excuses something on a version newer than any that it was confirmed on says so."""

import json

import pytest
from msgspec.structs import replace

from cts.verdict.known import Affected
from cts.verdict.known_files import known_issues
from tests.devices import PLAIN
from tests.triage.support import faulty
from tests.views import runs

WARNING = "swiftshader-half-overflow-nan excused results on version 5.1.0"


@pytest.mark.parametrize(
    ("versions", "warns"),
    [
        ({"confirmed": "1.2.2"}, True),
        ({"confirmed": "1.2.2", "max_version": "1"}, True),
        ({"min_version": "1.1"}, True),
        ({"confirmed": "1.2"}, False),
        ({"confirmed": "1.10"}, False),
        ({"max_version": "1.2"}, False),
        ({}, False),
    ],
)
def test_version_1_2_3_is_compared_with_the_newest_that_the_entry_names(versions, warns):
    issue = replace(known_issues()[0], affects=[Affected(device_name="plain", **versions)])
    assert bool(issue.unconfirmed(PLAIN, of_layer=False)) == warns


@pytest.mark.parametrize(("minor", "warns"), [(0, False), (1, True)])
def test_the_terminal_and_the_report_name_only_the_entry_that_was_used(tmp_path, minor, warns):
    driver, run = faulty(tmp_path, f"version={5 << 22 | minor << 12}"), tmp_path / "run"
    selection = "test_edge_values and -R16_SFLOAT"
    done = runs.cts("run", f"--driver={driver}", "-k", selection, f"--report-dir={run}")
    assert done.returncode == 0
    assert len(json.loads((run / "results.json").read_text()).get("warnings", [])) == warns
    assert (WARNING in " ".join(done.stdout.split())) == warns
    assert (WARNING in (run / "report.html").read_text()) == warns

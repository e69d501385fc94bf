"""Mesa's hardware drivers over simulated GPUs, which execute nothing."""

from pathlib import Path

import pytest

import faults
from cts.case import files
from cts.drivers.simulated import NOT_COMPARED
from cts.drivers.sources import find_sources, resolve
from cts.reporting.storage import load_results
from tests.runs.sample_suite import TRIGGERS, fill
from tests.runs.support import cts

SAMPLE = (
    "every_memory_type or draws_silence or dstOffset-00025 or pRects-00016 or R8G8B8A8_UNORM or D32_SFLOAT_S8"
)


@pytest.mark.parametrize("name", ["radv-navi21", "turnip-a660"])
def test_our_calls_are_valid_and_nothing_passes(tmp_path, name):
    assert resolve(name) not in find_sources()
    done = cts(tmp_path, "run", "--driver", name, "-k", SAMPLE, "--report-dir=run")
    results = load_results(tmp_path / "run")
    ran = [test for test in results.tests if test.driver == name and test.cases]
    assert done.returncode == 0, done.stdout
    assert {test.marker for test in ran} == {"output", "validation"}
    assert all(test.status != "pass" and NOT_COMPARED in test.unsupported for test in ran)
    assert results.driver(name).simulated
    assert "executes nothing" in done.stdout
    assert "executes nothing" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert [each.driver for each in results.vuids if each.status != "unreachable"] == ["null", "null"]


def test_replay_finds_a_crash_in_a_developers_own_build_and_claims_no_more(tmp_path):
    own = faults.driver(tmp_path / "own", Path(resolve("nvk-ga104").manifest), "misbehave")
    answers = []
    for case in fill(), fill(TRIGGERS["crash"]), fill(offset=2):
        (tmp_path / "case.json").write_text(files.dumps(case))
        answers.append(cts(tmp_path, "replay", "case.json", f"--driver={own}"))
    valid, crashing, invalid = answers
    assert (valid.returncode, "conforms" in valid.stdout, NOT_COMPARED in valid.stdout) == (0, False, True)
    assert (crashing.returncode, "fails: crash" in crashing.stdout) == (1, True)
    verdicts = {line.split()[0]: line for line in invalid.stdout.splitlines()[-2:]}
    assert "cannot run" in verdicts["faulty"] and verdicts["null"].endswith("conforms")

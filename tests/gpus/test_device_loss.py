"""A lost device is blamed on a command only if that case repeats it, and costs few resets."""

import pytest

from cts.case.commands import UpdateBuffer
from cts.case.program import Case
from cts.reporting.storage import load_results
from cts.suite.session import RunLimits
from tests.gpus.support import Gpu, outcome_of
from tests.runs.sample_suite import TRIGGERS, fill
from tests.runs.support import cts

INNOCENT = [fill(data) for data in range(1, 21)]
UPDATE = Case((UpdateBuffer(0, 0, 16, 1),), fill().memories, fill().buffers)
SHORT_AND_LONG = [fill(size=size) for size in (4, 64, 1024, 256, 2048)]


def several_tests(session, count=6):
    return [outcome_of(session, INNOCENT) for _ in range(count)]


@pytest.mark.parametrize("recovery", [(), ("slow_recovery",)])
def test_one_loss_warns_and_keeps_the_cases_in_flight(tmp_path, recovery):
    gpu = Gpu(tmp_path, "one_reset", *recovery)
    with gpu.session() as session:
        outcomes = several_tests(session)
    assert sorted(each.status for each in outcomes) == ["pass"] * 5 + ["warn"]
    assert [each.cases for each in outcomes] == [len(INNOCENT)] * 6
    (finding,) = [finding for each in outcomes for finding in each.findings]
    assert (finding.kind, finding.command) == ("device_lost", "")
    assert [case.commands for case in (*finding.case.preceding, finding.case)] == [
        case.commands for case in INNOCENT
    ]
    assert len(gpu.events("reset")) == 1


def test_a_user_can_stop_at_the_first_loss(tmp_path):
    gpu = Gpu(tmp_path, "long_fill_resets")
    with gpu.session(limits=RunLimits(resets=1)) as session:
        first, later = outcome_of(session, SHORT_AND_LONG), outcome_of(session, [UPDATE])
    assert len(gpu.events("reset")) == 1
    assert first.status == "error" and "--max-resets" in first.errors[0]
    assert (later.status, later.cases) == ("unsupported", 0)


def test_losses_that_no_case_causes_blame_none_and_end_the_run(tmp_path):
    gpu = Gpu(tmp_path, "regular_resets")
    with gpu.session() as session:
        outcomes = several_tests(session)
    assert len(gpu.events("reset")) == 3
    assert {(each.severity, each.command) for outcome in outcomes for each in outcome.findings} == {
        ("warn", "")
    }
    assert sum(len(each.errors) for each in outcomes) == 1
    assert outcomes[-1].cases == 0


def test_a_rare_loss_is_blamed_on_its_case_and_its_command_goes_on_being_tested(tmp_path):
    gpu = Gpu(tmp_path, "misbehave")
    with gpu.session() as session:
        guilty = outcome_of(session, [*INNOCENT[:7], fill(TRIGGERS["lost"]), *INNOCENT[7:]])
        later = outcome_of(session, INNOCENT)
    (finding,) = guilty.findings
    assert (guilty.status, guilty.cases, finding.case) == ("crash", 21, fill(TRIGGERS["lost"]))
    assert (later.status, len(gpu.events("reset"))) == ("pass", 2)


def test_a_common_loss_costs_three_resets_and_other_commands_go_on(tmp_path):
    gpu = Gpu(tmp_path, "long_fill_resets")
    with gpu.session() as session:
        fills = [outcome_of(session, SHORT_AND_LONG) for _ in range(4)]
        update = outcome_of(session, [UPDATE])
    assert len(gpu.events("reset")) == 3
    assert [(each.kind, each.command) for each in fills[0].findings] == [("device_lost", "vkCmdFillBuffer")]
    assert "pass" not in {each.status for each in fills}
    assert update.status == "pass"


def test_workers_share_the_three_resets(tmp_path):
    gpu = Gpu(tmp_path, "long_fill_resets")
    done = cts(tmp_path, "run", gpu.option, "-n2", "-m", "output", "-k", "fill_buffer", "--report-dir=run")
    findings = load_results(tmp_path / "run").findings
    assert (done.returncode, [each.command for each in findings]) == (1, ["vkCmdFillBuffer"])
    # Each worker's driver loses the device for itself, where a GPU would lose it once for both.
    assert len(gpu.events("reset")) <= 3 + 2

"""A driver in trouble can neither hold the run up nor pass."""

import pytest

from cts import progress
from cts.case.program import Case
from cts.case.resources import Buffer, Memory
from cts.reporting.storage import load_results
from cts.suite.session import Effort, RunLimits
from cts.verdict.layer import NOT_ON_GPUS
from tests.gpus.support import Gpu, outcome_of
from tests.runs.sample_suite import TRIGGERS, fill
from tests.runs.support import cts, faulty, run_sample


def test_an_invalid_rect_that_the_layer_misses_never_reaches_a_gpu(tmp_path):
    def provoke(driver, folder):
        options = "-k", "pRects-00016", "--case-timeout=1", "--reduce-budget=0.1", f"--report-dir={folder}"
        cts(tmp_path, "run", driver, *options)
        return load_results(tmp_path / folder)

    # A software driver does get it, which shows that these cases have such a rect.
    provoke(
        faulty(tmp_path / "software", "wild_rect_hangs", f"fired={tmp_path / 'software.fired'}"),
        "software-run",
    )
    assert (tmp_path / "software.fired").exists()

    results = provoke(Gpu(tmp_path, "wild_rect_hangs", f"fired={tmp_path / 'gpu.fired'}").option, "gpu-run")
    assert not (tmp_path / "gpu.fired").exists()
    assert [(each.cases, list(each.unsupported)) for each in results.tests if each.driver == "faulty"] == [
        (0, [NOT_ON_GPUS])
    ]
    (rule,) = [each for each in results.vuids if each.vuid.endswith("pRects-00016")]
    assert (rule.driver, rule.status) == ("null", "missed")


def test_a_gpus_own_process_refuses_unchecked_commands(tmp_path):
    with Gpu(tmp_path).session() as session:
        (answer,) = session.process().observe([fill(offset=2)], "record")
    assert answer.reason == "the driver of a GPU is never given unchecked commands"


def test_submissions_that_do_nothing_draw_one_message_and_blame_no_command(tmp_path):
    done = cts(tmp_path, "run", Gpu(tmp_path, "idle_queue").option, "-n2", "-m", "output", "--report-dir=run")
    results = load_results(tmp_path / "run")
    (message,) = [error for test in results.tests for error in test.errors]
    assert message.startswith("faulty cannot be tested, since submitting a command does not work")
    assert (done.returncode, results.findings, sum(test.cases for test in results.tests)) == (1, [], 0)
    assert "submitting a command does not work" in done.stdout


def test_a_bug_in_one_command_passes_the_check_before_the_tests(tmp_path):
    with Gpu(tmp_path, "wrong_fill").session() as session:
        assert outcome_of(session, [fill()]).status == "fail"


@pytest.mark.parametrize("spent", ["limits", "effort"])
def test_a_finding_keeps_its_best_case_when_the_time_is_up(tmp_path, spent):
    gpu = Gpu(tmp_path, "wrong_fill", "log_memory")
    with gpu.session(limits=RunLimits(reducing=1e-9) if spent == "limits" else None) as session:
        (finding,) = outcome_of(session, [fill()], Effort(run_ends=0 if spent == "effort" else None)).findings
    assert (finding.case, finding.reproduction) == (fill(), None)
    with gpu.session() as session:
        (reduced,) = outcome_of(session, [fill()]).findings
    assert reduced.case.commands[0].size == 4 and reduced.reproduction.status == "reliable"


def test_a_test_stops_when_nearly_everything_fails(tmp_path):
    with Gpu(tmp_path, "wrong_fill").session() as session:
        outcome = outcome_of(session, (fill(data) for data in range(5000)))
    assert outcome.status == "fail" and outcome.cases == 64


def test_a_command_that_always_crashes_is_left_out_once_failures_have_had_their_time(tmp_path):
    with Gpu(tmp_path, "every_fill_crashes").session(limits=RunLimits(reducing=1e-9)) as session:
        session.failing.left, session.fatal_streaks["vkCmdFillBuffer"] = -60, 7
        first, later = (outcome_of(session, [fill()]) for _ in range(2))
    assert (first.status, later.status, later.cases) == ("crash", "unsupported", 0)
    assert list(later.unsupported) == ["vkCmdFillBuffer crashes, and the time for failures has run out"]


def test_a_command_that_crashes_only_at_times_goes_on_being_tested(tmp_path):
    with Gpu(tmp_path, "misbehave").session(limits=RunLimits(reducing=1e-9)) as session:
        session.failing.left, session.fatal_streaks["vkCmdFillBuffer"] = -60, 7
        crashing = outcome_of(session, [fill(), fill(TRIGGERS["crash"]), fill(1)])
        later = outcome_of(session, [fill()])
    assert (crashing.status, crashing.cases, later.status) == ("crash", 2, "pass")


def test_a_slow_read_back_that_makes_progress_is_no_hang(tmp_path):
    size = 64 << 20
    large = Case(fill().commands, (Memory(size),), (Buffer(size),))
    with Gpu(tmp_path, "slow_queue").session() as session:
        process = session.output.process
        assert session.output.check(fill()) == []
        # Seeding and reading back take 32 submissions of a tenth of a second each.
        process.timeout = 2
        assert session.output.check(large) == []


def test_slow_work_says_what_it_is_ever_less_often():
    with progress.doing("test_fill") as test, progress.doing("reducing"):
        lines = {second: progress.line_due(test.began + second + 0.5) for second in range(200)}
    assert [second for second, line in lines.items() if line] == [5, 11, 23, 47, 95, 155]
    assert lines[11] == "[12 s] test_fill: reducing"
    assert progress.line_due(test.began + 1000) is None


def test_a_run_says_which_test_waits_for_the_driver(tmp_path):
    options = "-n1", "--case-timeout=7", "--max-resets=1"
    done = run_sample(tmp_path, "in_batch and hang", Gpu(tmp_path, "misbehave").option, *options)
    assert " s] test_in_batch[hang-faulty]: waiting for the driver (execution)" in done.stdout


def test_many_workers_do_not_overload_a_gpu(tmp_path):
    done = run_sample(tmp_path, "plain", Gpu(tmp_path).option, "-n64", "--gpu-workers=2", "--report-dir=run")
    assert (done.returncode, "2 workers [3 items]" in done.stdout) == (0, True)
    assert "2 worker(s) in place of 64" in load_results(tmp_path / "run").warnings[0]


def test_a_worker_has_one_process_on_a_gpu_at_a_time(tmp_path):
    with Gpu(tmp_path).session() as session:
        processes = [session.process() for _ in range(3)]
        for process in processes:
            process.observe([fill()])
        assert [process._child.stopped for process in processes] == [True, True, False]

"""Which memory the cases use on a discrete GPU, and what happens when it runs out."""

from collections import Counter

from cts.case.observation import NO_MEMORY
from cts.case.program import Case
from cts.case.resources import Buffer, Memory
from cts.drivers.device_state import SharedState
from cts.suite.device import MOSTLY_LOST
from tests.gpus.support import Gpu, outcome_of
from tests.runs.sample_suite import fill
from tests.runs.support import cts

VIDEO, UNCACHED, CACHED = range(3)
MIB = 1 << 20


def sized(size, type=None):
    return Case(fill().commands, (Memory(size, type),), (Buffer(size),))


def test_the_sweeps_use_video_memory(tmp_path):
    gpu = Gpu(tmp_path, "log_memory")
    done = cts(tmp_path, "run", gpu.option, "-m", "output", "-k", "fill_buffer and (thresholds or large)")
    allocations = gpu.events("allocate")
    assert done.returncode == 0
    assert Counter(type for type, _ in allocations)[VIDEO] > 0.6 * len(allocations)


def test_only_small_results_are_read_through_an_uncached_mapping(tmp_path):
    gpu = Gpu(tmp_path, "log_memory")
    with gpu.session() as session:
        assert session.output.check(sized(4096, UNCACHED)) == []
        assert session.output.check(sized(4 * MIB, UNCACHED)) == []
    assert [size for type, size in gpu.events("map") if type == UNCACHED] == [4096]


def test_a_test_that_loses_most_cases_to_refused_allocations_is_no_pass(tmp_path):
    with Gpu(tmp_path, "scarce_memory").session() as session:
        outcome = outcome_of(session, [sized(4096 + 256 * number, CACHED) for number in range(40)])
    assert outcome.cases and (outcome.status, outcome.findings, outcome.errors) == ("unsupported", [], [])
    assert MOSTLY_LOST in outcome.unsupported


def test_a_refused_staging_buffer_is_tried_smaller(tmp_path):
    with Gpu(tmp_path, "small_allocations").session() as session:
        outcome = outcome_of(session, [fill(), sized(MIB), sized(3 * MIB)])
    assert (outcome.status, outcome.cases, outcome.unsupported) == ("pass", 2, {NO_MEMORY.reason: 1})


def test_a_case_beyond_a_workers_share_of_the_heap_runs_alone(tmp_path):
    gpu = Gpu(tmp_path, "log_memory")
    with gpu.session(shared=SharedState(tmp_path / "state", workers=64)) as session:
        share = session.output.capabilities.memory_types[VIDEO].heap_size // 4 // 64
        batch = [sized(share // 3 + 4096 * number) for number in range(8)]
        answers = session.output.process.observe([*batch, sized(2 * share)])
        assert (
            sum(size for type, size in gpu.events("allocate") if type == VIDEO)
            - sum(size for type, size in gpu.events("free") if type == VIDEO)
            <= share
        )
        assert answers[-1].lost
        outcome = outcome_of(session, [*batch, sized(2 * share)])
    assert (outcome.status, outcome.cases) == ("pass", 9)

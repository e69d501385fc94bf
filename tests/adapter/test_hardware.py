"""The paths that only real hardware needs, on drivers that are made to behave like it."""

from contextlib import closing
from functools import partial
from pathlib import Path

import pytest
from msgspec.structs import replace

import faults
from cts.case import commands as c
from cts.case.observation import Fatal, Observed, Unsupported
from cts.case.program import Case
from cts.case.resources import Buffer, Image, Memory
from cts.drivers.discovery import choose_layer, find_targets
from cts.drivers.process import DriverProcess
from cts.drivers.sources import resolve
from cts.strategies.buffers import sweeps
from cts.strategies.catalogue import SEARCHES
from cts.strategies.choices import Choices
from cts.suite.device import Device
from cts.suite.session import DriverSession, Effort
from cts.verdict.checker import Checker, Invalid
from cts.verdict.known_files import known_issues
from cts.verdict.problem import family

SOME = (
    "fill_buffer",
    "copy_buffer_shared",
    "clear_color_image",
    "clear_depth_stencil_image",
    "sequence_buffers",
)
FILL = Case((c.FillBuffer(0, 0, 8, 1),), (Memory(256),), (Buffer(64),))


def like(folder, *switches):
    return str(faults.driver(folder, Path(resolve("swiftshader").manifest), *switches))


def outcome_on(manifest, work, issues=()):
    session = DriverSession(find_targets([manifest])[0][0], issues=issues)
    try:
        device = Device(session, Effort(), "hardware")
        work(device)
        return replace(device.finish(), coverage=device.coverage.counts())
    finally:
        session.close()


def values(outcome, fact):
    keys = (key for counts in outcome.coverage.values() for key in counts if "&" not in key)
    return {key.partition("=")[2] for key in keys if key.startswith(f"{fact}=")}


def test_a_discrete_gpu_with_unmappable_and_non_coherent_memory_and_three_queue_families(tmp_path):
    def work(device):
        device.sweep(partial(sweeps.memory_types_and_queues, c.CopyBuffer))
        for name in (*SOME, "clear_attachments", "sequence_mixed"):
            device.search(SEARCHES[name], 40)

    outcome = outcome_on(like(tmp_path, "discrete"), work, known_issues())
    assert [each.summary for each in outcome.findings if not each.known and each.severity == "fail"] == []
    assert outcome.errors == []
    assert outcome.cases > 300
    assert len(values(outcome, "family")) == 3
    assert len(values(outcome, "memory_type") - {"default"}) >= 3


@pytest.mark.parametrize("personality", ["vulkan10", "portability"])
def test_a_lesser_driver(tmp_path, personality):
    def work(device):
        for name in (*SOME[:2], SOME[4]):
            device.search(SEARCHES[name], 30)
        device.check(
            Case(
                (c.ClearColorImage(0, (1, 2, 3, 4), (c.Range(("COLOR",)),)),),
                images=(Image("R32_UINT", (3, 3, 1)),),
            )
        )

    outcome = outcome_on(like(tmp_path, personality), work)
    assert (outcome.status, outcome.cases) == ("pass", 91)


def test_each_device_of_a_driver_is_a_target(tmp_path):
    targets, _ = find_targets([like(tmp_path, "two_gpus")])
    assert [(target.index, target.name.partition(".")[2]) for target in targets] == [(0, ""), (1, "2")]


def test_the_null_drivers_memory_types_and_queues_draw_no_message():
    source = resolve("null")
    with DriverProcess(source, 0, choose_layer(source, None)[0], synchronization_validation=True) as process:
        cases = list(sweeps.memory_types_and_queues(c.UpdateBuffer, process.capabilities, Choices.seeded(0)))
        observed = process.observe(cases)
    assert len({(case.family, case.memories[0].type) for case in cases}) >= 12
    assert all(isinstance(each, Observed) for each in observed)
    # The null driver leaves maxMemoryAllocationSize at 0.
    assert [
        m.text for each in observed for m in each.messages if "maxMemoryAllocationSize" not in m.text
    ] == []


def test_an_allocation_past_the_limit_is_unsupported():
    with DriverProcess(resolve("swiftshader")) as process:
        verdict = Checker("swiftshader", process).check(Case(FILL.commands, (Memory(1 << 30),), FILL.buffers))
    assert isinstance(verdict, Unsupported)


def test_a_case_that_breaks_a_rule_never_reaches_the_driver(tmp_path):
    fatal = Case((c.FillBuffer(0, 2, 8, 0xDEAD0001),), FILL.memories, FILL.buffers)
    with DriverProcess(resolve(like(tmp_path, "misbehave"))) as process:
        with pytest.raises(Invalid, match="dstOffset-00025"):
            Checker("faulty", process).check(fatal)
        assert isinstance(process.observe([fatal]), Fatal)


def test_a_broken_read_back_is_blamed_on_its_command_by_one_test(tmp_path):
    target = find_targets([like(tmp_path, "broken_readback")])[0][0]
    with closing(DriverSession(target)) as session:
        outcomes = []
        for key in "first", "second":
            device = Device(session, Effort(), key)
            device.search(SEARCHES["clear_color_image"], 10)
            outcomes.append(device.finish())
    assert [(each.status, each.errors) for each in outcomes] == [("fail", []), ("unsupported", [])]
    (finding,) = outcomes[0].findings
    assert (finding.command, family(finding.diagnosis)) == ("vkCmdCopyImageToBuffer", "unwritten")
    assert any("vkCmdCopyImageToBuffer spoils" in reason for reason in outcomes[1].unsupported)


@pytest.mark.parametrize(("data", "kind"), [(0xDEAD0001, "crash"), (0xDEAD0002, "crash"), (7, None)])
def test_batches_that_run_ahead_on_a_gpu_lose_no_case_and_blame_the_right_one(
    tmp_path, monkeypatch, data, kind
):
    cases = [replace(FILL, seed=number) for number in range(200)]
    cases[70] = replace(FILL, commands=(c.FillBuffer(0, 0, 8, data),))
    sent, send = [], DriverProcess._request
    monkeypatch.setattr(
        DriverProcess, "_request", lambda self, *args: sent.append(args[0]) or send(self, *args)
    )

    def sweep(*_):
        yield from cases[:40]
        # One batch is on its way, and nothing has waited for it.
        assert sent[-1] == cases[:32]
        yield from cases[40:]

    outcome = outcome_on(like(tmp_path, "discrete", "misbehave"), lambda device: device.sweep(sweep))
    assert (outcome.cases, [each.kind for each in outcome.findings]) == (200, [kind] * bool(kind))
    assert sum(cases[100] in batch for batch in sent) == 1

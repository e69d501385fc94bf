"""Programs that judge the validation layer."""

from pathlib import Path

import pytest
from msgspec.structs import replace

import faults
from benchmarks.programs import build, run
from cts.case import commands as c
from cts.case.data import WHOLE_SIZE
from cts.case.program import Case, RenderPass, Secondary, Subpass
from cts.case.resources import Buffer, Memory
from cts.drivers.discovery import discover
from cts.drivers.layers import resolve_layer
from cts.drivers.process import DriverProcess
from cts.strategies.choices import Choices
from cts.strategies.invalid import VIOLATIONS
from cts.triage.export import export_c, export_with
from cts.verdict.checker import Invalid
from cts.verdict.layer import LayerChecker
from tests.export.cases import AREA, DEPTH, LOAD_DEPTH, SIZE, on_buffers, on_image

PAST_THE_END = on_buffers(c.FillBuffer(0, SIZE, WHOLE_SIZE, 1))
ODD_REMAINDER = Case((c.FillBuffer(0, 4, WHOLE_SIZE, 1),), (Memory(64),), (Buffer(18),))
CLEAR_DEPTH = c.ClearAttachments((c.ClearAttachment(("DEPTH",), c.ClearValue()),), (c.ClearRect(AREA),))
IN_SECONDARY = on_image(
    DEPTH, RenderPass((LOAD_DEPTH,), AREA, (Subpass((Secondary((CLEAR_DEPTH,)),), depth=0, stencil=0),))
)


@pytest.fixture(scope="module")
def layer():
    return resolve_layer("chromium")


@pytest.fixture(scope="module")
def on_null(driver, layer):
    with DriverProcess(driver("null"), 0, layer) as process:
        yield LayerChecker("null", process)


@pytest.mark.parametrize(
    ("fault", "case", "words"),
    [
        ("layer_allows_offset_at_end", PAST_THE_END, "required VUID-vkCmdFillBuffer-dstOffset-00024"),
        ("layer_rejects_odd_remainder", ODD_REMAINDER, "which does not apply"),
        ("layer_crashes_without_framebuffer", IN_SECONDARY, "crashed during recording"),
    ],
)
def test_the_program_tells_a_faulty_layer_from_a_sound_one(fault, case, words, driver, layer, tmp_path):
    faulty = resolve_layer(str(faults.layer(tmp_path / "layer", Path(layer.manifest), fault)))
    program = build(tmp_path, export_c(case, discover(driver("swiftshader")).targets[0], faulty))

    status, output = run(program, driver("swiftshader"), faulty)
    assert status == 1 and words in output, output
    for name in "swiftshader", "lavapipe":
        status, output = run(program, driver(name), layer)
        assert status == 0, output


def test_a_valid_case_is_run_under_the_layer(driver, layer, tmp_path):
    code = export_c(IN_SECONDARY, discover(driver("swiftshader")).targets[0], layer)
    assert "SYNCHRONIZATION_VALIDATION" in code and "vkQueueSubmit(" in code
    status, output = run(build(tmp_path, code), driver("swiftshader"), layer)
    assert status == 0 and "layer, " not in output, output


def test_a_broken_case_is_never_submitted_to_a_real_device(driver, checker, layer, on_null, tmp_path):
    with pytest.raises(Invalid):
        export_with(checker("swiftshader"), PAST_THE_END)
    assert "vkQueueSubmit" not in export_c(PAST_THE_END, discover(driver("swiftshader")).targets[0], layer)

    program = build(tmp_path, export_with(on_null, PAST_THE_END))
    assert run(program, driver("null"), layer)[0] == 0
    status, output = run(program, driver("swiftshader"), layer)
    assert status == 125 and "only be submitted to the null driver" in output


def test_only_the_last_case_is_judged(driver, layer, on_null, tmp_path):
    case = replace(ODD_REMAINDER, preceding=(PAST_THE_END,))
    status, output = run(build(tmp_path, export_with(on_null, case)), driver("null"), layer)
    assert status == 0 and "dstOffset-00024" in output


@pytest.mark.parametrize(
    "vuid",
    [
        "VUID-vkCmdFillBuffer-commonparent",
        "VUID-vkCmdFillBuffer-commandBuffer-01812",
        "VUID-vkCmdFillBuffer-videocoding",
        "VUID-VkCopyBufferInfo2-sType-sType",
        "VUID-vkCmdCopyBuffer-regionCount-arraylength",
        "VUID-vkCmdClearColorImage-imageLayout-00004",
        "VUID-vkCmdClearAttachments-pRects-parameter",
    ],
)
def test_the_program_agrees_with_the_suite_on_broken_cases(vuid, driver, layer, on_null, tmp_path):
    # A program has the null driver as it is, without the queue families that the suite adds after its three.
    caps = replace(on_null.capabilities, families=on_null.capabilities.families[:3])
    case, _ = VIOLATIONS[vuid].pair(caps, Choices.seeded(vuid))
    status, output = run(build(tmp_path, export_with(on_null, case)), driver("null"), layer)
    assert status == any(problem.severity == "fail" for problem in on_null.check(case)), output
    assert "layer, " in output or "crashed" in output

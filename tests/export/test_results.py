"""Programs that judge what a driver writes, built with the machine's own headers and really run."""

import pytest
from msgspec.structs import replace

import faults
from benchmarks.programs import build, run
from cts.case import commands as c
from cts.case.data import WHOLE_SIZE
from cts.case.program import Case
from cts.case.resources import Buffer, Image, Memory
from cts.drivers.discovery import discover
from cts.errors import UserError
from cts.strategies.catalogue import SEARCHES
from cts.strategies.choices import Choices
from cts.triage.export import export_c, export_with
from tests.export.cases import BY_FAULT, FILL, MULTISAMPLED, on_buffers, on_image

BASES = {fault.name: fault.base for fault in faults.CATALOGUE}


@pytest.mark.parametrize("fault", BY_FAULT)
def test_the_program_tells_a_faulty_driver_from_sound_ones(fault, driver, checker, tmp_path):
    base = BASES[fault]
    program = build(tmp_path, export_with(checker(base), BY_FAULT[fault]))

    status, output = run(program, driver(base, fault))
    assert status == 1 and "permitted" in output and "actual" in output, output
    sound = [driver(base), driver(base, "discrete")] if base == "swiftshader" else [driver(base)]
    for source in (*sound, *[driver("lavapipe")] * (base == "swiftshader")):
        status, output = run(program, source)
        assert status == 0, output


def test_the_first_wrong_bytes_are_shown(driver, checker, tmp_path):
    program = build(tmp_path, export_with(checker("swiftshader"), on_buffers(FILL)))
    output = run(program, driver("swiftshader", "wrong_fill"))[1]
    assert "FAIL: memory 0, after vkCmdFillBuffer (step 0): bytes 4-8195 (8192 wrong)" in output
    assert "permitted  04 03 02 01" in output and "actual     fb fc fd fe" in output


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (0xDEAD0001, "crashed during recording (SIGSEGV)"),
        (0xDEAD0002, "crashed during execution (SIGSEGV)"),
        (0xDEAD0003, "hung during execution"),
        (0xDEAD0004, "VK_ERROR_DEVICE_LOST"),
    ],
)
def test_a_death_is_exported_on_the_driver_that_dies(data, words, driver, tmp_path):
    dying = driver("swiftshader", "misbehave")
    code = export_c(on_buffers(replace(FILL, data=data)), discover(dying).targets[0], timeout=7)
    assert "#define TIMEOUT_SECONDS 7 " in code
    assert run(build(tmp_path, code), driver("swiftshader"))[0] == 0

    impatient = ["-DTIMEOUT_SECONDS=2"] * ("hung" in words)
    status, output = run(build(tmp_path, code, *impatient), dying)
    assert status == 1 and words in output, output


def test_preceding_cases_run_first_and_are_not_judged(driver, checker, tmp_path):
    alone, source = on_buffers(FILL), driver("swiftshader", "dependent")
    update = on_buffers(c.UpdateBuffer(0, 0, 4, 1))
    for case, status in (
        (alone, 0),
        (replace(alone, preceding=(update,)), 1),
        (replace(update, preceding=(replace(update, device="1.0"), alone)), 0),
    ):
        assert run(build(tmp_path, export_with(checker("swiftshader"), case)), source)[0] == status


def test_a_warning_is_printed_and_is_the_bug_only_on_request(driver, checker, tmp_path):
    clear = c.ClearColorImage(0, ("1.0", "0.0", "0.0", "inf"), (c.Range(("COLOR",)),))
    case = on_image(Image("B8G8R8A8_UNORM", (4, 4, 1), tiling="LINEAR"), clear)
    for warnings_fail in False, True:
        program = build(tmp_path, export_with(checker("swiftshader"), case, warnings_fail=warnings_fail))
        status, output = run(program, driver("swiftshader", "bgra_linear_not_swizzled"))
        assert status == warnings_fail and "WARNING" in output and "FAIL" not in output
    assert run(program, driver("lavapipe"))[0] == 0


def test_what_a_discrete_device_has_is_found_again_on_others(driver, checker, tmp_path):
    traced = checker("swiftshader", "discrete")
    caps = traced.capabilities
    unmappable = next(i for i in caps.buffer_types if "HOST_VISIBLE" not in caps.memory_types[i].flags)
    copying = next(i for i, each in enumerate(caps.families) if not {"GRAPHICS", "COMPUTE"} & {*each.flags})
    case = replace(on_buffers(FILL, family=copying), memories=(Memory(16384, unmappable), Memory(16384)))
    program = build(tmp_path, export_with(traced, case))

    assert run(program, driver("swiftshader", "discrete", "wrong_fill"))[0] == 1
    for source in traced.process.source, driver("lavapipe"):
        status, output = run(program, source)
        assert status == 0, output


def test_unusual_drivers_and_a_second_device_are_reached(driver, checker, tmp_path):
    program = build(tmp_path, export_with(checker("swiftshader"), on_buffers(FILL)))
    assert run(program, driver("swiftshader", "portability"))[0] == 0
    assert run(program, driver("swiftshader", "vulkan10"))[0] == 0
    assert run(program, driver("swiftshader", "two_gpus"), None, "1")[0] == 0
    assert run(program, driver("swiftshader"), None, "1")[0] == 125
    assert run(program, driver("swiftshader"), None, "first")[0] == 2


@pytest.mark.parametrize(
    ("case", "lacking", "words"),
    [
        (BY_FAULT["fill_memory_aligns_address"], ["lavapipe"], "needs VK_KHR_device_address_commands"),
        (BY_FAULT["fill_sparse_first_block_only"], ["swiftshader"], "VkPhysicalDeviceFeatures"),
        (BY_FAULT["copy2_spill_loses_source_offset"], ["swiftshader", "vulkan10"], "needs Vulkan 1.1"),
        (on_image(replace(MULTISAMPLED, format="D24_UNORM_S8_UINT")), ["swiftshader"], "VkFormat"),
    ],
)
def test_a_device_that_lacks_something_says_what(case, lacking, words, driver, checker, tmp_path):
    program = build(tmp_path, export_with(checker("lavapipe-sid"), case), suite="sid")
    status, output = run(program, driver(*lacking))
    assert status == 125 and words in output, output
    with pytest.raises(UserError, match="cannot be exported"):
        export_with(checker(*lacking), case)


def test_a_fault_in_unaligned_copies_does_not_spoil_the_read_back(driver, checker, tmp_path):
    copy = c.CopyBuffer(0, 1, (c.Region(0, 5, 2048),))
    case = replace(on_buffers(copy), memories=(Memory(16384), Memory(16384, staged=True)))
    program = build(tmp_path, export_with(checker("swiftshader"), case))
    assert run(program, driver("swiftshader", "copy_word_path_checks_dst_only"))[0] == 0


def test_a_large_case_makes_a_small_program(driver, checker, tmp_path):
    size = 48 << 20
    case = Case((c.FillBuffer(0, 0, WHOLE_SIZE, 0x01020304),), (Memory(size, staged=True),), (Buffer(size),))
    code = export_with(checker("swiftshader"), case)
    assert len(code) < 40_000
    program = build(tmp_path, code)
    assert run(program, driver("swiftshader", "fill_group_count_clamped"))[0] == 1
    assert run(program, driver("swiftshader"))[0] == 0


@pytest.mark.parametrize("name", SEARCHES)
def test_the_program_agrees_with_the_suite_on_generated_cases(name, checker, tmp_path):
    traced = checker("lavapipe-sid")
    case = SEARCHES[name](traced.capabilities, Choices.seeded(name))
    verdict = traced.check(case)
    if not isinstance(verdict, list):
        pytest.skip(verdict.reason)
    status, output = run(build(tmp_path, export_with(traced, case)), traced.process.source)
    assert status == any(problem.severity == "fail" for problem in verdict), output

"""The short form: a sample of what benchmarks/reproducers.py measures, and the choice between the forms."""

import re
import shutil
from pathlib import Path

import pytest
from msgspec.structs import replace

import faults
from benchmarks.programs import STRICT, build, layer_messages, run
from cts.case import commands as c
from cts.case.program import Case
from cts.case.resources import Buffer, Image, Memory
from cts.drivers.layers import resolve_layer
from cts.triage.export import export_short
from cts.triage.export.syntax import wrapped
from cts.triage.reducer import worst
from cts.triage.replay import replay
from cts.triage.replay_drivers import ReplayDrivers, start
from cts.triage.reproducer import reproducer
from tests.export.cases import ADDRESSED, BY_FAULT, FILL, at, on_buffers, on_image
from tests.export.test_messages import IN_SECONDARY, ODD_REMAINDER, PAST_THE_END
from tests.export.test_source import AWKWARD
from tests.triage.support import cts, saved

BASES = {fault.name: fault.base for fault in faults.CATALOGUE}


def on_one_buffer(command, **settings):
    return Case(
        (command,),
        (Memory(16384),),
        (Buffer(16384, usage=settings.pop("usage", Buffer(1).usage)),),
        **settings,
    )


MIXED_FLAGS = c.MemoryRegion(replace(at(0, 0, 33), flags=("FULLY_BOUND",)), at(0, 64, 33))
# Every command, a load operation, mip levels, two aspects, many regions and sparse memory.
SAMPLE = {
    name: BY_FAULT[name]
    for name in (
        *("fill_vector_path_moves_start", "update_keeps_large_pointer", "copy_word_path_checks_dst_only"),
        *("copy2_spill_loses_source_offset", "color_remaining_levels_one_short", "stencil_saturates"),
        *("rects_in_a_row_merged", "load_stencil_follows_depth", "fill_sparse_first_block_only"),
    )
} | {
    "fill_memory_aligns_address": on_one_buffer(c.FillMemory(at(0, 4, 2560), 0x11223344), usage=ADDRESSED),
    "update_memory_zeroes_rest_of_range": on_one_buffer(
        c.UpdateMemory(at(0, 0, 64), 12, "a1b2c3"), usage=ADDRESSED
    ),
    "copy_memory_mixed_flags_copy_words": on_one_buffer(c.CopyMemory((MIXED_FLAGS,)), usage=ADDRESSED),
}
COLOR, SIZE = c.Layers(("COLOR",)), c.Extent(4, 2, 1)
PLAIN = Image("R8G8B8A8_UNORM", (4, 2, 1))
PADDED = (c.BufferImageRegion(0, COLOR, SIZE, row_length=6),)
CORNERS = c.Offset(4, 0, 0), c.Offset(0, 2, 1)
SAMPLE |= {
    "download_overwrites_row_padding": on_one_buffer(
        c.CopyImageToBuffer(0, 0, PADDED), images=(replace(PLAIN, extent=(6, 2, 1)),)
    ),
    "upload_layer_step_ignores_row_length": on_one_buffer(
        c.CopyBufferToImage(0, 0, (replace(PADDED[0], subresource=replace(COLOR, layer_count=2)),)),
        images=(replace(PLAIN, layers=2),),
    ),
    "blit_mirrored_twice_stays_mirrored": Case(
        (c.BlitImage(0, 1, (c.BlitRegion(COLOR, COLOR, CORNERS, CORNERS),)),), images=(PLAIN, PLAIN)
    ),
}


@pytest.fixture(scope="module")
def layer():
    return resolve_layer("chromium")


def exported(case, source, layer=None, runs=1, timeout=30):
    results = replay(case, ReplayDrivers(start(source, 1, timeout), layer), runs=runs)
    result, occurrence = worst([each for each in results if bool(each.layer) == bool(layer)])
    return reproducer(result, case, result.finding(case, occurrence))


def assert_fits(made):
    lines = made.code.splitlines()
    assert made.short, made.note
    assert len(lines) <= (
        200
        if re.search(
            "BeginRender|under_test.*(VkBuffer|VkImage).*VkImage|under_test.*VkImage.*VkBuffer", made.code
        )
        else 150
    )
    assert max(map(len, lines)) <= 120
    first_call = next(number for number, line in enumerate(lines) if re.match(r" +vkCmd\w+\(", line))
    assert first_call < 50 and lines.index("}", first_call) < lines.index("int main(int argc, char **argv) {")


@pytest.mark.parametrize("fault", SAMPLE)
def test_a_wrong_result_fits_and_shows(fault, driver, layer, tmp_path):
    base = BASES[fault]
    made = exported(SAMPLE[fault], driver(base, fault))
    assert_fits(made)
    program = build(tmp_path, made.code, *STRICT)

    status, output = run(program, driver(base, fault))
    assert status == 1 and re.search(r"FAIL: .*: expected .*, actual .*0x", output), output
    assert run(program, driver(base, *["discrete"] * (base == "swiftshader")))[0] == 0
    assert layer_messages(program, driver(base), layer) == []


def test_the_layer_would_notice_a_missing_barrier(checker, driver, layer, tmp_path):
    code = export_short(checker("swiftshader"), SAMPLE["color_remaining_levels_one_short"])
    racing = re.sub(r"barrier\(.*DST_OPTIMAL, .*DST_OPTIMAL\);", "", code)
    assert layer_messages(build(tmp_path, racing), driver("swiftshader"), layer) == [
        "SYNC-HAZARD-WRITE-AFTER-WRITE"
    ]


@pytest.mark.parametrize(
    ("data", "words"), [(0xDEAD0001, "crashed"), (0xDEAD0003, "hung"), (0xDEAD0004, "returned -4")]
)
def test_a_crash_a_hang_and_a_lost_device_exit_1(data, words, checker, driver, tmp_path):
    code = export_short(checker("swiftshader"), on_one_buffer(replace(FILL, data=data)))
    program = build(tmp_path, code, *["-DTIMEOUT_SECONDS=1"] * (words == "hung"))
    status, output = run(program, driver("swiftshader", "misbehave"))
    assert status == 1 and words in output, output


@pytest.mark.parametrize(
    ("fault", "case", "words"),
    [
        ("layer_allows_offset_at_end", PAST_THE_END, "dstOffset-00024: expected a message, actual 0"),
        ("layer_rejects_odd_remainder", ODD_REMAINDER, "expected no message, actual 1"),
        ("layer_crashes_without_framebuffer", IN_SECONDARY, "crashed"),
    ],
)
def test_a_layers_fault_fits_and_shows(fault, case, words, driver, layer, tmp_path):
    faulty = resolve_layer(str(faults.layer(tmp_path / "layer", Path(layer.manifest), fault)))
    made = exported(case, driver("swiftshader"), faulty)
    assert made.short and len(made.code.splitlines()) <= (200 if case.images else 150)
    assert case is not PAST_THE_END or "vkQueueSubmit" not in made.code
    program = build(tmp_path, made.code, *STRICT)
    status, output = run(program, driver("swiftshader"), faulty)
    assert status == 1 and words in output, output
    assert run(program, driver("swiftshader"), layer)[0] == 0


def test_a_warning_is_the_bug_if_it_was_the_finding(driver, tmp_path):
    clear = c.ClearColorImage(0, ("1.0", "0.0", "0.0", "inf"), (c.Range(("COLOR",)),))
    case = on_image(Image("B8G8R8A8_UNORM", (4, 4, 1), tiling="LINEAR"), clear)
    made = exported(case, driver("swiftshader", "bgra_linear_not_swizzled"))
    assert_fits(made)
    assert run(build(tmp_path, made.code), driver("lavapipe"))[0] == 0


def test_video_memory_is_staged_and_found_again(driver, layer, tmp_path):
    case = replace(on_one_buffer(FILL), memories=(Memory(16384, staged=True),))
    made = exported(case, driver("swiftshader", "discrete", "wrong_fill"))
    assert_fits(made)
    assert "VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT" in made.code
    program = build(tmp_path, made.code, *STRICT)
    assert [run(program, each)[0] for each in (driver("swiftshader", "discrete"), driver("lavapipe"))] == [
        0,
        0,
    ]
    assert layer_messages(program, driver("swiftshader", "discrete"), layer) == []


def test_the_device_is_the_original_or_the_one_asked_for(checker, driver, tmp_path):
    program = build(tmp_path, export_short(checker("swiftshader"), on_one_buffer(FILL)))
    both = {"VK_DRIVER_FILES": f"{driver('lavapipe').manifest}:{driver('swiftshader').manifest}"}

    def device(*arguments):
        status, output = run(program, driver("swiftshader"), None, *arguments, env=both)
        return re.search(r"Device: (\w+)", output)[1] if status == 0 else status

    assert device() == "SwiftShader"
    assert {device("0"), device("1")} == {"SwiftShader", "llvmpipe"}
    assert device("2") == device("first") == 125


def test_a_drivers_name_and_a_title_stay_text(checker, tmp_path):
    odd = checker("swiftshader", "name=*/ #error ??/ %n \\")
    code = export_short(odd, on_one_buffer(FILL), title=AWKWARD + " *" * 70 + "/" * 130)
    status, output = run(build(tmp_path, code, "-trigraphs"), odd.process.source)
    assert status == 0 and "#error ??/ %n" in output


def test_the_full_form_is_written_if_the_short_one_does_not_show_the_bug(driver):
    made = exported(on_one_buffer(FILL), driver("swiftshader", "flaky"), runs=2)
    assert not made.short and "the short form exited 0" in made.note and "run_case" in made.code


def test_the_full_form_is_written_for_what_only_a_shader_can_read(driver):
    fault = "stencil_overwrites_multisampled_depth"
    made = exported(BY_FAULT[fault], driver(BASES[fault], fault))
    assert not made.short and "only a shader can read" in made.note


def test_a_case_that_does_not_fit_is_still_far_shorter_than_the_full_form(driver):
    fault = "copy_memory_pairs_lose_last"
    made = exported(BY_FAULT[fault], driver(BASES[fault], fault))
    assert made.short and "shows the bug" in made.note and 150 < len(made.code.splitlines()) < 250


def test_without_a_compiler_the_short_form_is_written_unchecked(driver, monkeypatch):
    source = driver("swiftshader", "wrong_fill")
    monkeypatch.setattr(shutil, "which", lambda *_, **__: None)
    made = exported(on_one_buffer(FILL), source)
    assert made.short and "not run here: there is no C compiler" in made.note and "--full" in made.note


def test_the_command_says_which_form_it_wrote(driver, tmp_path, capsys):
    command = "export", saved(tmp_path, on_buffers(FILL)), "-o", tmp_path / "a.c", "--driver", "swiftshader"
    assert cts(*command) == 0 and "short form. It finds nothing wrong" in capsys.readouterr().out
    assert cts(*command, "--full") == 0 and "full form" in capsys.readouterr().out
    assert "run_case" in (tmp_path / "a.c").read_text()


def test_wrapping_changes_nothing_but_the_space_between_tokens():
    literal = '"' + "a, b; c = d " * 8 + '"'
    items = ", ".join(f"{{.first = {n}, .second = A | B}}" for n in range(9))
    line = f"    call({literal}, /* x, y */ {items});"
    rows = wrapped(line).splitlines()
    assert " ".join(row.strip() for row in rows) == line.strip() and literal in wrapped(line)
    assert len(rows) > 2 and all(len(row) <= 120 and row.count("{") == row.count("}") for row in rows)

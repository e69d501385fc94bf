"""From a faulty driver, through the suite's own tests, to a C program that tells it from a sound one."""

import pytest

import faults
from benchmarks.programs import build, run
from cts.case import files
from cts.drivers.layers import resolve_layer
from cts.drivers.sources import resolve
from cts.suite import test_attachment_clears as attachments
from cts.suite import test_buffers as buffers
from cts.suite import test_image_clears as images
from cts.suite import test_validation as validation
from cts.suite.layer_device import LayerDevice, SilentDevice
from cts.triage.investigate import commands_in
from tests.triage.support import cts, faulty, faulty_layer, findings_of, saved

CATALOGUE = {fault.name: fault for fault in faults.CATALOGUE}
THRESHOLDS, REGIONS = buffers.test_sizes_around_thresholds, buffers.test_any_regions_between_two_buffers
ANY_RANGE, ANY_RECTS = (
    buffers.test_any_range_and_data_in_any_setting,
    attachments.test_clear_attachments_any_rects_of_any_attachments,
)

# The command, a fault of it, and a test of the suite with its parameter.
WAYS = [
    ("vkCmdFillBuffer", "fill_vector_path_moves_start", THRESHOLDS, "fill_buffer"),
    ("vkCmdUpdateBuffer", "update_word_stored_as_pair", ANY_RANGE, "update_buffer"),
    ("vkCmdCopyBuffer", "copy_word_path_checks_dst_only", THRESHOLDS, "copy_buffer"),
    ("vkCmdCopyBuffer2", "copy2_spill_loses_source_offset", REGIONS, "copy_buffer2"),
    ("vkCmdFillMemoryKHR", "fill_memory_aligns_address", THRESHOLDS, "fill_memory"),
    ("vkCmdUpdateMemoryKHR", "update_memory_zeroes_rest_of_range", ANY_RANGE, "update_memory"),
    ("vkCmdCopyMemoryKHR", "copy_memory_pairs_lose_last", REGIONS, "copy_memory"),
    ("vkCmdClearColorImage", "snorm_not_clamped_below", images.test_edge_values, "R8G8B8A8_SNORM"),
    ("vkCmdClearDepthStencilImage", "stencil_saturates", images.test_edge_values, "S8_UINT"),
    (
        "vkCmdClearAttachments",
        "attachment_two_bit_alpha_opaque",
        attachments.test_clear_attachments_edge_values,
        "A2B10G10R10_UNORM_PACK32",
    ),
]


def whole_way(folder, finding, bad, good):
    """`bad` and `good` are each a driver and a layer or None."""

    def options(driver, layer):
        return ["--driver", driver, *(["--layer", layer] if layer else [])]

    case, small = saved(folder, finding.case), folder / "small.json"
    assert cts("replay", case, *options(*bad)) == 1
    assert cts("reduce", case, "-o", small, *options(*bad)) == 0
    assert commands_in(files.load(small)) == 1
    assert cts("replay", small, *options(*good)) == 0
    assert cts("export", small, "-o", folder / "exported.c", *options(*bad)) == 0
    program = build(folder, (folder / "exported.c").read_text())
    for (driver, layer), wanted in (bad, 1), (good, 0):
        status, output = run(program, resolve(str(driver)), layer and resolve_layer(str(layer)))
        assert status == wanted, output


@pytest.mark.parametrize(("command", "fault", "test", "parameter"), WAYS, ids=[way[0] for way in WAYS])
def test_a_wrong_result_of_each_command(tmp_path, command, fault, test, parameter):
    base = CATALOGUE[fault].base
    driver = faulty(tmp_path, fault, base=base)
    findings = findings_of(test, driver, parameter)
    assert {(each.command, each.kind) for each in findings} == {(command, "mismatch")}
    assert findings[0].reproduction.status == "reliable"
    whole_way(tmp_path, findings[0], (driver, None), (base, None))


def test_a_crash(tmp_path):
    driver = faulty(tmp_path, "unused_attachment_crashes_secondary")
    (finding,) = (each for each in findings_of(ANY_RECTS, driver, 1) if each.severity == "fail")
    assert (finding.command, finding.kind) == ("vkCmdClearAttachments", "crash")
    whole_way(tmp_path, finding, (driver, None), ("swiftshader", None))


@pytest.mark.parametrize(
    ("fault", "vuid", "kind"),
    [
        ("layer_allows_offset_at_end", "VUID-vkCmdFillBuffer-dstOffset-00024", "missed_error"),
        ("layer_rejects_odd_remainder", "VUID-vkCmdFillBuffer-size-00028", "false_error"),
    ],
)
def test_a_validation_finding(tmp_path, fault, vuid, kind):
    layer = faulty_layer(tmp_path, fault)
    if kind == "missed_error":
        found = findings_of(
            validation.test_broken_rule_is_reported, "swiftshader", vuid, layer=layer, kind=LayerDevice
        )
    else:
        found = findings_of(
            validation.test_valid_use_draws_silence,
            "swiftshader",
            "fill_buffer_whole_size",
            layer=layer,
            kind=SilentDevice,
        )
    assert [(each.kind, each.vuid) for each in found] == [(kind, vuid)]
    whole_way(tmp_path, found[0], ("swiftshader", layer), ("swiftshader", "chromium"))

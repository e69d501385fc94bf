import signal
import subprocess
from pathlib import Path

import pytest

import faults
from cts.drivers.layers import resolve_layer
from cts.errors import UserError
from tests.faults.child import outcome, result, start

WRONG = 0xFFFFFFFF - 7


@pytest.fixture(scope="module")
def layer():
    return Path(resolve_layer("chromium").manifest)


def test_the_wrapper_keeps_the_identity_unless_told_otherwise(wrap):
    [real] = result("swiftshader", "probes.identity")
    assert result(wrap(), "probes.identity") == [real]
    assert result(wrap("name=<a = b>", "version=42"), "probes.identity") == [["<a = b>", 42, *real[2:]]]


@pytest.mark.parametrize("base", ["swiftshader", "lavapipe", "lavapipe-sid"])
def test_flaky_spoils_every_second_fill_beneath_a_silent_layer(wrap, base, layer, tmp_path):
    manifest = wrap("flaky", f"fired={tmp_path / 'fired'}", base=base)
    assert result(manifest, "probes.fills", [7] * 4, {}, True, layer=layer) == [7, WRONG, 7, WRONG]
    assert (tmp_path / "fired").read_text() == "flaky\n"


def test_a_dry_run_changes_nothing_and_logs_every_time(wrap, tmp_path):
    manifest = wrap("wrong_fill", "dry_run", f"fired={tmp_path / 'fired'}")
    assert result(manifest, "probes.fills", [7, 7]) == [7, 7]
    assert (tmp_path / "fired").read_text() == "wrong_fill\n" * 2


def test_dependent_needs_an_earlier_update(wrap):
    assert result(wrap("dependent"), "probes.fills", [7, "update", 7]) == [7, 7, WRONG]


@pytest.mark.parametrize(("word", "recorded"), [(0xDEAD0001, 1), (0xDEAD0002, 2)])
def test_misbehave_crashes(wrap, word, recorded):
    done = outcome(wrap("misbehave"), "probes.fills", [7, word])
    assert (done.returncode, done.stdout.count("recorded")) == (-signal.SIGSEGV, recorded)


def test_misbehave_hangs(wrap):
    with start(wrap("misbehave"), "probes.fills", [0xDEAD0003]) as process:
        try:
            assert process.stdout.readline() == "recorded\n"
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(timeout=0.5)
        finally:
            process.kill()


def test_misbehave_loses_the_device(wrap):
    assert result(wrap("misbehave"), "probes.fills", [7, 0xDEAD0004]) == -4


def test_chatter_and_a_crash_on_start(wrap):
    done = outcome(wrap("chatter", "crash_on_start"), "probes.identity")
    assert done.returncode == -signal.SIGSEGV
    assert "chatter on stdout in vkCreateInstance" in done.stdout
    assert "chatter on stderr" in done.stderr


@pytest.mark.parametrize("second", [False, True])
def test_broken_readback(wrap, second):
    assert result(wrap(), "probes.read_back", second)
    assert not result(wrap("broken_readback"), "probes.read_back", second)


@pytest.mark.parametrize("base", ["swiftshader", "lavapipe-sid"])
def test_discrete_loses_data_without_flush_or_invalidate(wrap, layer, base):
    survived, reports = result(wrap("discrete", base=base), "probes.through_cached_memory", layer=layer)
    assert survived == {"True True": True, "True False": False, "False True": False}
    assert reports == []


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ("map", "not host-visible"),
        ("atom", "nonCoherentAtomSize"),
        ("alignment", "not aligned"),
        ("allocations", "maxMemoryAllocationCount"),
        ("family", "family 2 does not support vkCmdDispatch"),
    ],
)
def test_discrete_aborts_on_a_mistake(wrap, mistake, message):
    done = outcome(wrap("discrete"), "probes.mistake", mistake)
    assert done.returncode == -signal.SIGABRT
    assert message in done.stderr


BLOCKS, VOLUME = {"format": "BC1_RGB_UNORM_BLOCK", "size": [32, 32]}, {"size": [8, 8, 4]}
GRANULARITY = "minImageTransferGranularity"


@pytest.mark.parametrize("second", [False, True])
@pytest.mark.parametrize(
    ("family", "command", "parts", "options", "message"),
    [
        (2, "upload", [{"x": 4, "width": 4}], {}, None),
        (2, "upload", [{"x": 4, "width": 5}], {"size": [9, 8]}, None),
        (2, "upload", [{"x": 2}], {}, GRANULARITY),
        (1, "upload", [{"x": 2, "offset": 1}], {"format": "R8_UNORM"}, None),
        (2, "download", [{"height": 6}], {}, GRANULARITY),
        (2, "download", [{"z": 1}], {"layers": 2}, None),
        (2, "download", [{"z": 1, "depth": 2}], VOLUME, GRANULARITY),
        (2, "download", [{"x": 16, "width": 16, "height": 16}], BLOCKS, None),
        (2, "download", [{}], BLOCKS, GRANULARITY),
        (2, "copy", [{"x": 4}, {"y": 4}], {}, None),
        (2, "copy", [{"x": 1}, {}], {}, GRANULARITY),
        (2, "copy", [{}, {"y": 1}], {}, GRANULARITY),
        (2, "copy", [{"width": 4, "height": 4}, {}], {"src": {"format": "R32G32_UINT"}, "dst": BLOCKS}, None),
        (2, "copy", [], {"format": "D16_UNORM"}, None),
        (2, "upload", [{"offset": 2}], {"format": "R8_UNORM"}, "bufferOffset"),
        (1, "upload", [], {"format": "D16_UNORM"}, "depth or stencil"),
        (1, "blit", [], {}, "does not support vkCmdBlitImage"),
        (2, "resolve", [], {}, "does not support vkCmdResolveImage"),
    ],
)
def test_discrete_holds_image_transfers_to_their_family(
    wrap, family, command, parts, options, message, second
):
    done = outcome(wrap("discrete"), "probes.on_family", family, command, parts, options | {"second": second})
    assert done.returncode == (-signal.SIGABRT if message else 0), done.stderr
    assert (message or "") in done.stderr


def test_the_granularity_of_the_family_for_transfers(wrap):
    whole = 2, "upload", [], {"size": [8, 8]}
    assert result(wrap("discrete"), "probes.on_family", *whole) == [4, 4, 2]
    manifest = wrap("discrete", "whole_levels")
    assert result(manifest, "probes.on_family", *whole) == [0, 0, 0]
    assert GRANULARITY in outcome(manifest, "probes.on_family", 2, "upload", [], {}).stderr


def test_maintenance11_lifts_the_limits_of_the_family_for_transfers(wrap):
    manifest = wrap("discrete", base="lavapipe-sid")
    odd = 2, "upload", [{"x": 1, "offset": 1}], {"format": "R8_UNORM"}
    assert result(manifest, "probes.on_family", *odd, True) == [1, 1, 1]
    assert "bufferOffset" in outcome(manifest, "probes.on_family", *odd).stderr


def test_vulkan10_has_nothing_newer(wrap, layer):
    manifest = wrap("vulkan10")
    assert result(manifest, "probes.identity")[0][3] == 1 << 22
    assert result(manifest, "probes.newer_things") == [[], ["CmdFillBuffer"]]
    assert result(manifest, "probes.fills", [7], {}, True, layer=layer) == [7]


def test_portability_must_be_asked_for_twice(wrap):
    manifest = wrap("portability")
    assert "VulkanError: -9" in outcome(manifest, "probes.identity").stderr
    assert "was not enabled" in outcome(manifest, "probes.fills", [7], {"portable": True}).stderr
    enabled = {"portable": True, "extensions": ["VK_KHR_portability_subset"]}
    assert result(manifest, "probes.fills", [7], enabled) == [7]


def test_two_gpus_differ_and_the_second_works(wrap, layer):
    manifest = wrap("two_gpus")
    first, second = result(manifest, "probes.identity")
    assert first[2] != second[2]
    assert result(manifest, "probes.fills", [7], {"gpu": 1}, True, layer=layer) == [7]


def test_the_wrapped_layer_still_reports(tmp_path, layer):
    wrapped = faults.layer(tmp_path, layer)
    assert result("swiftshader", "probes.misaligned_fill", layer=wrapped) == [
        "VUID-vkCmdFillBuffer-dstOffset-00025"
    ]


@pytest.mark.parametrize(
    "switch", ["flakey", "name", "flaky=1", "name=a\nflaky", "version=x", "real=other.so"]
)
def test_a_bad_switch_is_refused(wrap, switch):
    with pytest.raises(UserError, match=r"switch|version"):
        wrap(switch)

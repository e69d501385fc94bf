"""The validation tests' devices, against real layers and against one with faults put in."""

from contextlib import closing
from pathlib import Path

import pytest
from msgspec.structs import replace

import faults
from cts.case.commands import UpdateBuffer
from cts.case.data import WHOLE_SIZE
from cts.case.resources import Buffer
from cts.drivers.layers import resolve_layer
from cts.strategies.catalogue import SEARCHES
from cts.strategies.invalid import VIOLATIONS
from cts.strategies.violation import CommandSetup
from cts.suite.layer_device import SilentDevice, checker_of
from cts.suite.layer_pinned import PinnedDevice
from cts.suite.session import DriverSession, Effort
from cts.verdict.known_files import known_issues
from cts.verdict.layer import SilenceChecker
from cts.verdict.outcome import VuidResult
from tests.triage.support import cts, saved
from tests.validation.support import FILL, fill, new_findings, on_a_buffer, provoke

# Faults that leave an error out, each with the rule whose test must find it. No two mute the same call.
OMISSIONS = {
    "layer_allows_offset_at_end": FILL + "dstOffset-00024",
    "layer_fill_end_wraps_32_bits": FILL + "size-00027",
    "layer_allows_one_word_more": "VUID-vkCmdUpdateBuffer-dataSize-00037",
    "layer_checks_first_region_only": "VUID-vkCmdCopyBuffer-size-00116",
    "layer_level_count_ignores_base": "VUID-vkCmdClearColorImage-pRanges-01692",
    "layer_layer_sum_wraps_32_bits": "VUID-vkCmdClearDepthStencilImage-pRanges-01695",
    "layer_allows_index_equal_to_count": "VUID-vkCmdClearAttachments-aspectMask-07271",
    "layer_ignores_render_area_offset": "VUID-vkCmdClearAttachments-pRects-00016",
}


def faulty(sessions, folder, *switches):
    return sessions(
        "swiftshader", str(faults.layer(folder, Path(resolve_layer("chromium").manifest), *switches))
    )


@pytest.fixture(scope="module")
def forgetful(sessions, tmp_path_factory):
    return faulty(sessions, tmp_path_factory.mktemp("layer"), *OMISSIONS)


def pinned(session):
    device = PinnedDevice(session, Effort(), "pinned")
    device.check_known_issues()
    return device.finish()


@pytest.mark.parametrize("vuid", OMISSIONS.values(), ids=OMISSIONS)
def test_a_missed_error_is_found_reduced_and_laid_on_the_layer(forgetful, vuid):
    outcome = provoke(forgetful, vuid)
    (finding,) = [each for each in new_findings(outcome) if each.vuid == vuid]
    assert (finding.kind, finding.reproduction.status) == ("missed_error", "reliable")
    assert finding.layer.startswith("VK_LAYER_KHRONOS_validation 1.")
    assert [each.status for each in outcome.vuids] == ["missed"]


@pytest.fixture(scope="module")
def careless(sessions, tmp_path_factory):
    switches = "layer_misses_one_byte_overlap", "layer_rejects_odd_remainder"
    return faulty(sessions, tmp_path_factory.mktemp("layer"), *switches)


def test_a_missed_overlap_is_found(careless):
    (finding,) = new_findings(provoke(careless, vuid := "VUID-vkCmdCopyBuffer-pRegions-00117"))
    assert (finding.kind, finding.vuid) == ("missed_error", vuid)


def test_a_false_error_on_valid_use_is_found(careless):
    device = SilentDevice(careless, Effort(), "silence")
    device.sample(SEARCHES["fill_buffer_whole_size"], 12)
    (finding,) = new_findings(device.finish())
    assert (finding.kind, finding.vuid) == ("false_error", FILL + "size-00028")


@pytest.mark.parametrize(
    "vuid",
    [
        FILL + "commandBuffer-01812",
        FILL + "videocoding",
        FILL + "commonparent",
        "VUID-vkCmdClearAttachments-None-10616",
        "VUID-vkCmdClearColorImage-imageLayout-00004",
        "VUID-vkCmdFillMemoryKHR-pDstRange-13098",
        "VUID-VkClearAttachment-aspectMask-02246",
    ],
)
def test_the_null_driver_stands_in_for_rare_hardware(sessions, vuid):
    outcome = provoke(sessions("null"), vuid)
    assert (outcome.status, outcome.vuids) == ("pass", [VuidResult(vuid, "reported")])


def test_what_a_device_lacks_is_the_reason(sessions):
    outcome = provoke(sessions("swiftshader"), vuid := FILL + "commandBuffer-01812")
    assert outcome.status == "unsupported"
    assert outcome.vuids == [VuidResult(vuid, "unreachable", "needs protectedMemory")]


def test_without_a_layer_the_reason_names_the_command_that_gets_one(sessions):
    outcome = provoke(DriverSession(sessions("swiftshader").target), FILL + "size-00026")
    assert outcome.status == "unsupported"
    assert "cts drivers install" in outcome.vuids[0].reason


def test_an_old_layer_is_held_to_renamed_rules_and_not_to_new_ones(sessions):
    old = sessions("null", "bookworm")
    assert provoke(old, "VUID-VkClearDepthStencilValue-depth-00022").vuids[0].status == "reported"
    assert provoke(old, FILL + "commandBuffer-parameter").vuids[0].status == "reported"
    assert provoke(old, FILL + "suspended").vuids[0].reason == "the rule is newer than the layer"


def test_a_check_that_the_layer_dropped_on_purpose_is_not_tested(sessions):
    outcome = provoke(sessions("null"), FILL + "commandBuffer-parameter")
    assert (outcome.status, outcome.findings) == ("unsupported", [])
    assert (outcome.vuids[0].status, "chooses not" in outcome.vuids[0].reason) == ("unreachable", True)


@pytest.mark.parametrize("layer", ["sid", "bookworm"])
def test_every_pinned_case_shows_its_issue_or_is_fixed(sessions, layer):
    session = sessions("null", layer)
    outcome = pinned(session)
    capabilities = checker_of(session, SilenceChecker).capabilities
    wanted = {each.id for each in session.issues if each.applies_to(capabilities, of_layer=True)}
    assert (new_findings(outcome), outcome.errors) == ([], [])
    assert {each.known for each in outcome.findings} | set(outcome.fixed) == wanted
    # Sid moves on, but Debian 12 does not.
    assert layer == "sid" or not outcome.fixed


def test_an_issue_whose_case_is_now_reported_counts_as_fixed(sessions):
    (issue,) = [each for each in known_issues() if each.id == "layer-1.3-unused-index"]
    issue = replace(issue, affects=[replace(issue.affects[0], max_version=None)])
    session = DriverSession(sessions("null").target, sessions("null").layer, [issue])
    try:
        outcome = pinned(session)
    finally:
        session.close()
    assert (outcome.fixed, outcome.findings) == ([issue.id], [])


def test_a_message_about_the_adapters_own_call_is_an_error(sessions, monkeypatch):
    monkeypatch.setattr("cts.verdict.layer.NULL_DRIVER_NOISE", frozenset())
    # An allocation of a new size, which the null driver's limit of 0 forbids.
    verdict = checker_of(sessions("null"), SilenceChecker).check(on_a_buffer(fill(), size=123456))
    assert "adapter's own" in verdict.reason


def test_synchronization_validation_is_on_and_a_hazard_of_spelling_is_the_layers(sessions):
    checker = checker_of(sessions("lavapipe-sid"), SilenceChecker)
    (problem,) = checker.check(on_a_buffer(fill(size=WHOLE_SIZE), fill(size=WHOLE_SIZE), size=6))
    assert (problem.vuid, problem.symptoms) == ("SYNC-HAZARD-WRITE-AFTER-WRITE", ("whole_size_tail",))
    assert checker.check(on_a_buffer(fill(), fill(), size=6)) == []


def test_a_rule_that_is_always_hidden_behind_another_is_missed(sessions, monkeypatch, tmp_path, capsys):
    vuid = "VUID-vkCmdUpdateBuffer-dataSize-00033"
    too_large, control = (CommandSetup(UpdateBuffer(0, 0, size, 1), (Buffer(16),)) for size in (65540, 4))
    monkeypatch.setitem(
        VIOLATIONS, vuid, replace(VIOLATIONS[vuid], make=lambda caps, choose: (too_large, control))
    )
    # A session remembers which rules its layer names.
    with closing(DriverSession(sessions("null").target, sessions("null").layer)) as session:
        outcome = provoke(session, vuid)
    assert [(each.kind, each.vuid) for each in outcome.findings] == [("missed_error", vuid)]
    assert outcome.vuids[0].status == "missed"
    case = saved(tmp_path, outcome.findings[0].case)
    assert cts("replay", case, "--driver", "null", "--layer", "chromium") == 1
    assert outcome.findings[0].id in capsys.readouterr().out

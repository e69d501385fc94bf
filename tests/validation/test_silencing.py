"""A layer that leaves something out turns the run red, and makes no known issue look fixed."""

from contextlib import closing
from pathlib import Path

import pytest
from msgspec.structs import replace

import faults
from benchmarks.silencing import trials
from cts.case.hazards import WRITE_AFTER_WRITE
from cts.drivers.layers import resolve_layer
from cts.strategies.invalid import UNCOUNTED
from cts.suite.layer_device import LayerDevice
from cts.suite.layer_pinned import PinnedDevice
from cts.suite.session import DriverSession, Effort
from cts.verdict.known_files import known_issues
from tests.triage.support import cts, saved
from tests.validation.support import FILL, new_findings, provoke

SAMPLE = [
    FILL + "size-00026",
    # These have formats whose texels are not modelled.
    "VUID-vkCmdClearColorImage-image-01545",
    "VUID-vkCmdClearColorImage-image-00007",
    # Known issues excuse some misses of these two.
    "VUID-vkCmdClearAttachments-aspectMask-07885",
    "VUID-vkCmdFillMemoryKHR-pDstRange-13122",
    # It is only ever broken beside another rule.
    "VUID-VkImageSubresourceRange-aspectMask-01670",
    "copy_buffer-SYNC-HAZARD-WRITE-AFTER-READ",
    "clear_attachments-destroyed",
    "clear_attachments-inherits_one_more_color",
]


def test_silencing_one_id_fails_its_test():
    assert dict(trials("null", "chromium", SAMPLE)) == dict.fromkeys(SAMPLE, True)


def silencing(folder, id):
    return str(faults.layer(folder, Path(resolve_layer("chromium").manifest), f"silence={id}"))


def test_a_missed_hazard_is_reduced_and_replays(sessions, tmp_path, capsys):
    layer = silencing(tmp_path / "layer", "SYNC-HAZARD-*")
    device = LayerDevice(sessions("swiftshader", layer), Effort(), "hazard")
    device.commit(UNCOUNTED[f"fill_buffer-{WRITE_AFTER_WRITE}"])
    (finding,) = new_findings(device.finish())
    assert (finding.kind, finding.vuid, len(finding.case.commands)) == ("missed_error", WRITE_AFTER_WRITE, 2)
    case = saved(tmp_path, finding.case)
    assert cts("replay", case, "--driver", "swiftshader", "--layer", layer) == 1
    assert finding.id in capsys.readouterr().out
    assert cts("replay", case, "--driver", "swiftshader", "--layer", "chromium") == 0


@pytest.mark.parametrize(
    ("name", "id"),
    [("layer-whole-size-hazard", "SYNC-HAZARD-*"), ("layer-stencil-usage", "VUID-*")],
)
def test_a_false_error_is_not_fixed_by_a_layer_that_says_nothing(sessions, tmp_path, name, id):
    issues = [each for each in known_issues() if each.id == name]
    layer = resolve_layer(silencing(tmp_path, id))
    with closing(DriverSession(sessions("swiftshader").target, layer, issues)) as session:
        device = PinnedDevice(session, Effort(), "pinned")
        device.check_known_issues()
        outcome = device.finish()
    assert (outcome.fixed, outcome.findings) == ([], [])


def test_a_report_does_not_count_where_a_known_issue_would_excuse_silence(sessions):
    (issue,) = [each for each in known_issues() if each.id == "layer-address-commands-state"]
    issue = replace(issue, commands=["vkCmdFillBuffer"], vuids=[vuid := FILL + "size-00026"])
    with closing(DriverSession(sessions("null").target, sessions("null").layer, [issue])) as session:
        outcome = provoke(session, vuid)
    assert (outcome.status, outcome.vuids[0].status) == ("unsupported", "unreachable")

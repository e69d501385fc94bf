"""The null driver is made to lack what every real driver has, so that the rules about it can be broken."""

import pytest

from tests.validation.support import new_findings, provoke


@pytest.mark.parametrize(
    "vuid",
    [
        "VUID-vkCmdFillBuffer-commandBuffer-cmdpool",
        "VUID-vkCmdCopyBuffer-commandBuffer-cmdpool",
        "VUID-vkCmdClearColorImage-image-01993",
        "VUID-vkCmdClearDepthStencilImage-image-01994",
    ],
)
def test_a_rule_that_needs_a_weak_device_is_reported(sessions, vuid):
    outcome = provoke(sessions("null"), vuid)
    assert (outcome.vuids[0].status, new_findings(outcome)) == ("reported", [])

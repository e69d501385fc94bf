"""vkCmdClearAttachments and VK_ATTACHMENT_LOAD_OP_CLEAR write exactly their rects, layers and aspects."""

from functools import partial

import pytest

from cts.spec.formats import CLEARABLE
from cts.strategies.attachment_clears import sweeps
from cts.strategies.catalogue import SEARCHES
from cts.strategies.images import COLOR_FORMATS, DEPTH_STENCIL_FORMATS
from cts.suite.device import Device

pytestmark = pytest.mark.output


@pytest.mark.weight(0.05)
@pytest.mark.parametrize("format", CLEARABLE)
def test_clear_attachments_edge_values(device: Device, format: str) -> None:
    device.sweep(partial(sweeps.attachment_edges, format))


@pytest.mark.weight(0.05)
@pytest.mark.parametrize("format", CLEARABLE)
def test_clear_attachments_every_sample_count_and_a_shader_agree(device: Device, format: str) -> None:
    device.sweep(partial(sweeps.attachment_shapes, format))


@pytest.mark.weight(2.5)
@pytest.mark.parametrize("part", (1, 2))
def test_clear_attachments_any_rects_of_any_attachments(device: Device, part: int) -> None:
    device.search(SEARCHES["clear_attachments"], 250)


@pytest.mark.weight(3)
def test_clear_attachments_on_load_in_any_render_pass(device: Device) -> None:
    device.search(SEARCHES["clear_attachments_on_load"], 350)


@pytest.mark.weight(0.05)
def test_clear_attachments_on_first_use_in_each_subpass(device: Device) -> None:
    device.sweep(sweeps.first_uses)


def test_clear_attachments_of_a_plane_leaves_the_other_planes(device: Device) -> None:
    device.search(SEARCHES["clear_attachments_planes"], 80)


@pytest.mark.weight(0.05)
def test_clear_attachments_without_any_attachment_does_nothing(device: Device) -> None:
    device.sweep(sweeps.no_attachments)


@pytest.mark.weight(0.6)
@pytest.mark.parametrize("formats", (COLOR_FORMATS, DEPTH_STENCIL_FORMATS), ids=("color", "depth_stencil"))
def test_clear_attachments_large_images(device: Device, formats: tuple[str, ...]) -> None:
    device.sweep(partial(sweeps.large_attachments, formats))

"""Image clears convert their value as the format demands, and write exactly their ranges."""

from functools import partial

import pytest

from cts.strategies.catalogue import IMAGE_CLEARS, SEARCHES
from cts.strategies.image_clears import sweeps
from cts.suite.device import Device

pytestmark = pytest.mark.output

FORMATS = [
    pytest.param(format, id=f"{command}-{format}")
    for command, formats in IMAGE_CLEARS.items()
    for format in formats
]


@pytest.mark.weight(0.03)
@pytest.mark.parametrize("format", FORMATS)
def test_edge_values(device: Device, format: str) -> None:
    device.sweep(partial(sweeps.image_edges, format))


@pytest.mark.weight(0.05)
@pytest.mark.parametrize("format", FORMATS)
def test_every_sample_count_and_a_shader_agree(device: Device, format: str) -> None:
    device.sweep(partial(sweeps.image_shapes, format))


@pytest.mark.weight(2)
@pytest.mark.parametrize("command", IMAGE_CLEARS)
def test_any_ranges_of_any_image(device: Device, command: str) -> None:
    device.search(SEARCHES[command], 600)


@pytest.mark.weight(1)
@pytest.mark.parametrize("command", IMAGE_CLEARS)
def test_the_last_of_several_clears_wins(device: Device, command: str) -> None:
    device.search(SEARCHES[f"{command}_again"], 300)


@pytest.mark.parametrize("command", IMAGE_CLEARS)
def test_large_images(device: Device, command: str) -> None:
    device.sweep(partial(sweeps.large_images, IMAGE_CLEARS[command]))

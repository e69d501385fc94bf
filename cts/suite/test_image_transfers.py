"""Copies keep every bit, blits and resolves stay within what is permitted, and none writes anything else."""

from functools import partial

import pytest

from cts.strategies.catalogue import FIRST_FORMS, IMAGE_TRANSFERS, SEARCHES
from cts.strategies.image_transfers import geometry, sweeps
from cts.strategies.image_transfers.formats import GROUPS
from cts.strategies.image_transfers.neighbours import neighbours
from cts.suite.device import Device

pytestmark = pytest.mark.output

BUFFER_COPIES = ("copy_buffer_to_image", "copy_image_to_buffer")
FILTERS = ("NEAREST", "LINEAR")


@pytest.mark.weight(0.1)
@pytest.mark.parametrize("formats", GROUPS)
@pytest.mark.parametrize("command", [*BUFFER_COPIES, "copy_image"])
def test_every_format_is_copied_to_the_bit(device: Device, command: str, formats: str) -> None:
    device.sweep(partial(sweeps.every_format, FIRST_FORMS[command], formats))


@pytest.mark.weight(1)
@pytest.mark.parametrize("command", BUFFER_COPIES)
def test_one_direction_without_the_other(device: Device, command: str) -> None:
    device.sweep(partial(sweeps.one_direction, FIRST_FORMS[command]))


@pytest.mark.weight(0.5)
def test_copy_image_keeps_every_sample(device: Device) -> None:
    device.sweep(partial(sweeps.every_sample_count, FIRST_FORMS["copy_image"]))


@pytest.mark.weight(0.3)
@pytest.mark.parametrize("formats", [name for name in GROUPS if name[0].isdigit() or name == "odd_sizes"])
def test_resolve_image_in_every_format_and_sample_count(device: Device, formats: str) -> None:
    device.sweep(partial(sweeps.every_sample_count, FIRST_FORMS["resolve_image"], formats=GROUPS[formats]))


@pytest.mark.weight(0.4)
@pytest.mark.parametrize("formats", [name for name in GROUPS if name != "ycbcr"])
def test_blit_image_from_and_to_every_format(device: Device, formats: str) -> None:
    device.sweep(partial(sweeps.blit_formats, formats))


@pytest.mark.weight(1)
@pytest.mark.parametrize("filter", FILTERS)
def test_blit_image_between_every_two_classes_of_format(device: Device, filter: str) -> None:
    device.sweep(partial(sweeps.blit_classes, filter))


@pytest.mark.weight(0.5)
@pytest.mark.parametrize("filter", FILTERS)
def test_blit_image_with_each_flip_and_ratio(device: Device, filter: str) -> None:
    device.sweep(partial(geometry.flips_and_ratios, filter))


def test_blit_image_makes_each_level_from_the_one_before(device: Device) -> None:
    device.sweep(geometry.mip_chains)


def test_copy_image_of_whole_and_partial_rows_and_levels(device: Device) -> None:
    device.sweep(geometry.whole_and_partial)


def test_long_strides_of_copies_and_blits(device: Device) -> None:
    device.sweep(geometry.long_strides)


@pytest.mark.parametrize("command", FIRST_FORMS)
def test_beside_each_kind_of_neighbour(device: Device, command: str) -> None:
    device.sweep(partial(neighbours, FIRST_FORMS[command]))


@pytest.mark.weight(1)
@pytest.mark.parametrize("command", FIRST_FORMS)
def test_regions_at_size_thresholds(device: Device, command: str) -> None:
    device.sweep(partial(sweeps.threshold_sizes, FIRST_FORMS[command]))


@pytest.mark.weight(0.8)
@pytest.mark.parametrize("command", IMAGE_TRANSFERS)
def test_any_regions_of_any_images(device: Device, command: str) -> None:
    device.search(SEARCHES[command], 100 if command.startswith("resolve") else 300)

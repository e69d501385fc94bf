"""Fills, updates and copies write exactly their ranges, and nothing else in the allocation."""

from functools import partial

import pytest

from cts.strategies.buffers import sweeps
from cts.strategies.buffers.valid import UPDATES
from cts.strategies.catalogue import COPIES, SEARCHES, WRITES
from cts.suite.device import Device

pytestmark = pytest.mark.output

COMMANDS = WRITES | COPIES
UNLIMITED = [name for name, command in COMMANDS.items() if command not in UPDATES]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_small_size_at_every_alignment(device: Device, command: str) -> None:
    device.sweep(partial(sweeps.small_sizes, COMMANDS[command]))


@pytest.mark.parametrize("command", COMMANDS)
def test_sizes_around_thresholds(device: Device, command: str) -> None:
    device.sweep(partial(sweeps.threshold_sizes, COMMANDS[command]))


@pytest.mark.weight(2.5)
@pytest.mark.parametrize("command", UNLIMITED)
def test_large_sizes(device: Device, command: str) -> None:
    device.sweep(partial(sweeps.large_sizes, COMMANDS[command]))


@pytest.mark.parametrize("command", COMMANDS)
def test_far_offsets(device: Device, command: str) -> None:
    device.sweep(partial(sweeps.far_offsets, COMMANDS[command]))


@pytest.mark.weight(1)
@pytest.mark.parametrize("command", COMMANDS)
def test_gigabytes(device: Device, command: str) -> None:
    if device.effort.profile == "nightly":
        device.sweep(partial(sweeps.huge_sizes, COMMANDS[command]))
    else:
        device.lacks("runs in the nightly profile")


@pytest.mark.weight(0.05)
@pytest.mark.parametrize("command", COMMANDS)
def test_every_memory_type_on_every_queue_family(device: Device, command: str) -> None:
    device.sweep(partial(sweeps.memory_types_and_queues, COMMANDS[command]))


@pytest.mark.parametrize("command", WRITES)
def test_any_range_and_data_in_any_setting(device: Device, command: str) -> None:
    device.search(SEARCHES[command], 1500)


def test_fill_buffer_whole_size_stops_at_the_last_full_word(device: Device) -> None:
    device.search(SEARCHES["fill_buffer_whole_size"], 800)


@pytest.mark.weight(0.8)
@pytest.mark.parametrize("command", COPIES)
def test_any_regions_between_two_buffers(device: Device, command: str) -> None:
    device.search(SEARCHES[command], 500)


@pytest.mark.weight(0.5)
@pytest.mark.parametrize("command", COPIES)
def test_any_regions_within_the_same_bytes(device: Device, command: str) -> None:
    device.search(SEARCHES[f"{command}_shared"], 400)


def test_copy_memory_regions_may_each_lie_in_other_buffers(device: Device) -> None:
    device.search(SEARCHES["copy_memory_scattered"], 200)

"""Programs of many commands, with only the barriers that they need, take effect in the order written."""

import pytest

from cts.strategies.buffers.sweeps import pairs
from cts.strategies.catalogue import SEARCHES
from cts.suite.device import Device

pytestmark = pytest.mark.output


@pytest.mark.weight(1.5)
def test_sequence_of_two_buffer_commands_in_every_relation(device: Device) -> None:
    device.sweep(pairs)


@pytest.mark.weight(2.5)
def test_sequence_of_buffer_commands(device: Device) -> None:
    device.search(SEARCHES["sequence_buffers"], 1000)


@pytest.mark.weight(2.5)
def test_sequence_of_clears_and_layout_changes(device: Device) -> None:
    device.search(SEARCHES["sequence_images"], 200)


@pytest.mark.weight(1)
def test_sequence_where_a_shader_sees_writes_after_the_barrier_and_not_before(device: Device) -> None:
    device.search(SEARCHES["sequence_dispatches"], 300)


@pytest.mark.weight(3)
def test_sequence_where_clears_ignore_and_keep_the_state_of_draws(device: Device) -> None:
    device.search(SEARCHES["sequence_draws"], 240)


@pytest.mark.weight(1.5)
def test_sequence_where_a_clear_is_repeated_after_other_writes(device: Device) -> None:
    device.search(SEARCHES["sequence_repeats"], 200)


@pytest.mark.weight(2)
def test_sequence_where_copies_blits_and_resolves_carry_on_what_others_wrote(device: Device) -> None:
    device.search(SEARCHES["sequence_transfers"], 200)


@pytest.mark.weight(2)
def test_sequence_where_copies_blits_and_resolves_meet_draws_and_dispatches(device: Device) -> None:
    device.search(SEARCHES["sequence_transfers_and_probes"], 120)


@pytest.mark.weight(2)
def test_sequence_of_everything(device: Device) -> None:
    device.search(SEARCHES["sequence_mixed"], 170)

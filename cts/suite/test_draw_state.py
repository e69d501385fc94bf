"""A command neither obeys nor disturbs the state that draws obey, and the queries that they feed."""

import pytest

from cts.strategies.catalogue import SEARCHES
from cts.strategies.draw_state import each_query, each_setting
from cts.suite.device import Device

pytestmark = pytest.mark.output


@pytest.mark.weight(2)
def test_each_static_and_dynamic_state_is_ignored_and_kept(device: Device) -> None:
    device.sweep(each_setting)


@pytest.mark.weight(1)
def test_each_query_and_transform_feedback_go_on_after_a_command(device: Device) -> None:
    device.sweep(each_query)


@pytest.mark.weight(1.5)
def test_any_state_and_queries_around_a_command(device: Device) -> None:
    device.search(SEARCHES["draw_state"], 60)

"""Whatever reads or keeps an image finds what was cleared, and nothing before a clear outlasts it."""

from functools import partial

import pytest

from cts.strategies.catalogue import SEARCHES
from cts.strategies.uses.valid import COLORS, DEPTHS, each_clear, fast_clears, one_aspect, returns
from cts.strategies.uses.ways import WAYS
from cts.suite.device import Device

pytestmark = pytest.mark.output
_SIZES = {f"{size}_bytes": formats for size, formats in sorted(COLORS.items())} | {"depth_stencil": DEPTHS}


@pytest.mark.weight(0.3)
@pytest.mark.parametrize("use", WAYS)
def test_use_right_after_and_before_each_kind_of_clear(device: Device, use: str) -> None:
    device.sweep(partial(each_clear, use))


@pytest.mark.weight(0.4)
@pytest.mark.parametrize("texels", _SIZES)
def test_use_of_a_whole_level_cleared_to_each_pattern(device: Device, texels: str) -> None:
    device.sweep(partial(fast_clears, _SIZES[texels]))


@pytest.mark.weight(0.3)
def test_use_after_a_clear_of_one_aspect(device: Device) -> None:
    device.sweep(one_aspect)


@pytest.mark.weight(0.4)
def test_use_on_returning_to_an_earlier_target(device: Device) -> None:
    device.sweep(returns)


@pytest.mark.weight(2)
def test_use_of_any_kind_in_any_format_and_size(device: Device) -> None:
    device.search(SEARCHES["clear_uses"], 60)


@pytest.mark.weight(2)
def test_use_in_a_frame_of_several_passes(device: Device) -> None:
    device.search(SEARCHES["clear_frames"], 150)

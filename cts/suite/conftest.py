"""The devices of the validation tests. `device` and `make_device` come from the plugin."""

from collections.abc import Callable

import pytest

from cts.suite.layer_device import LayerDevice, SilentDevice


@pytest.fixture
def layer_device(make_device: Callable[[type[LayerDevice]], LayerDevice]) -> LayerDevice:
    """Records cases under the layer, and never executes them."""
    return make_device(LayerDevice)


@pytest.fixture
def silent_device(make_device: Callable[[type[SilentDevice]], SilentDevice]) -> SilentDevice:
    """Runs valid cases under the layer."""
    return make_device(SilentDevice)

"""What the validation layer says: every broken rule is reported, and nothing else is."""

from collections.abc import Callable

import pytest

from cts.case.program import Case
from cts.spec.commands import VUID_OWNERS
from cts.spec.vuids import CORE, OWNERS, SIBLINGS
from cts.strategies.catalogue import SEARCHES, SWEEPS
from cts.strategies.invalid import BOUNDS, UNCOUNTED
from cts.suite.layer_device import LayerDevice, SilentDevice
from cts.suite.layer_pinned import PinnedDevice

pytestmark = pytest.mark.validation

RULE_NAMES = {vuid: f"{VUID_OWNERS[OWNERS[vuid]]}-{vuid}" for vuid in (*CORE, *SIBLINGS)}
_RULES = [
    pytest.param(vuid, id=name, marks=pytest.mark.weight(0.1 if vuid in BOUNDS else 0.015))
    for vuid, name in RULE_NAMES.items()
]


@pytest.mark.first
def test_known_issues_of_the_layer(make_device: Callable[[type[PinnedDevice]], PinnedDevice]) -> None:
    make_device(PinnedDevice).check_known_issues()


@pytest.mark.first
def test_pinned_cases_under_the_layer(
    layer_device: LayerDevice, silent_device: SilentDevice, pinned_cases: list[tuple[str, Case]]
) -> None:
    for _, case in pinned_cases:
        layer_device.check_saved(case)
        silent_device.check_saved(case)


@pytest.mark.search
@pytest.mark.parametrize("vuid", _RULES)
def test_broken_rule_is_reported(layer_device: LayerDevice, vuid: str) -> None:
    layer_device.provoke(vuid)


@pytest.mark.search
@pytest.mark.weight(0.1)
@pytest.mark.parametrize("mistake", UNCOUNTED)
def test_mistake_around_a_command_is_reported(layer_device: LayerDevice, mistake: str) -> None:
    layer_device.commit(UNCOUNTED[mistake])


@pytest.mark.search
@pytest.mark.weight(0.15)
@pytest.mark.parametrize("search", SEARCHES)
def test_valid_use_draws_silence(silent_device: SilentDevice, search: str) -> None:
    silent_device.sample(SEARCHES[search], cases=12)


@pytest.mark.search
@pytest.mark.weight(0.1)
@pytest.mark.parametrize("sweep", SWEEPS)
def test_sweeps_draw_silence(silent_device: SilentDevice, sweep: str) -> None:
    silent_device.sample_sweeps(SWEEPS[sweep], cases=8)

"""The same cases on every driver. Differences that the specification allows become portability notes."""

import pytest

from cts.case.observation import Observed
from cts.case.program import Case
from cts.spec.formats import CLEARABLE, FORMATS
from cts.strategies.attachment_clears.sweeps import portable_values
from cts.strategies.choices import Choices
from cts.suite.device import Device
from cts.verdict.agreement import differences
from cts.verdict.outcome import Note

pytestmark = pytest.mark.output


def _group(format: str) -> str:
    described = FORMATS[format]
    if described.aspects != ("COLOR",):
        return "clear_depth_stencil_image"
    return f"clear_color_image-{described.components[0].numeric}"


@pytest.mark.weight(0.5)
@pytest.mark.parametrize("group", dict.fromkeys(map(_group, CLEARABLE)))
def test_drivers_differ_only_where_they_may(devices: list[Device], group: str) -> None:
    if len(devices) < 2:
        for device in devices:
            device.lacks("needs a second driver to compare with")
        return
    notes: dict[tuple[str, ...], Note] = {}
    for format in (each for each in CLEARABLE if _group(each) == group):
        for case in portable_values(format, Choices.seeded(f"{devices[0].effort.seed} {format}")):
            observed = _observe(devices, case)
            for note in differences(case, observed) if len(observed) > 1 else ():
                notes.setdefault((note.command, note.format, note.rule), note)
    devices[0].outcome.notes += notes.values()


def _observe(devices: list[Device], case: Case) -> dict[str, Observed]:
    found = {device.checker.name: device.observe(case) for device in devices}
    return {name: observed for name, observed in found.items() if observed}

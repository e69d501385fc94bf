import pytest

from cts.drivers.discovery import probe
from cts.drivers.layers import resolve_layer
from cts.drivers.sources import resolve
from cts.suite.rig import Rig
from cts.verdict.known_files import known_issues


@pytest.fixture(scope="session")
def rigs():
    """Gives the rig of a driver and a layer, with the shipped known issues."""
    made, targets, issues = {}, {}, known_issues()

    def rig(driver, layer="chromium"):
        if driver not in targets:
            targets[driver] = probe(resolve(driver)).targets[0]
        if (driver, layer) not in made:
            made[driver, layer] = Rig(targets[driver], resolve_layer(layer), issues)
        return made[driver, layer]

    yield rig
    for each in made.values():
        each.close()

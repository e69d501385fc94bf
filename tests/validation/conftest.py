import pytest

from cts.drivers.discovery import discover
from cts.drivers.layers import resolve_layer
from cts.drivers.sources import resolve
from cts.suite.session import DriverSession
from cts.verdict.known_files import known_issues


@pytest.fixture(scope="session")
def sessions():
    """Gives the session of a driver and a layer, with the shipped known issues."""
    made, targets, issues = {}, {}, known_issues()

    def session(driver, layer="chromium"):
        if driver not in targets:
            targets[driver] = discover(resolve(driver)).targets[0]
        if (driver, layer) not in made:
            made[driver, layer] = DriverSession(targets[driver], resolve_layer(layer), issues)
        return made[driver, layer]

    yield session
    for each in made.values():
        each.close()

import contextlib
from pathlib import Path

import pytest

import faults
from cts.drivers.process import DriverProcess
from cts.drivers.sources import resolve
from cts.verdict.checker import Checker


@pytest.fixture(scope="session")
def driver(tmp_path_factory):
    """A driver by name, with any faults and personalities."""
    made = {}

    def get(name, *switches):
        if switches and (name, switches) not in made:
            manifest = faults.driver(
                tmp_path_factory.mktemp("driver"), Path(resolve(name).manifest), *switches
            )
            made[name, switches] = resolve(str(manifest))
        return made[name, switches] if switches else resolve(name)

    return get


@pytest.fixture(scope="session")
def checker(driver):
    """Its process is shared, since starting one costs more than an export."""
    made = {}
    with contextlib.ExitStack() as stack:

        def get(*spec):
            if spec not in made:
                made[spec] = Checker(spec[0], stack.enter_context(DriverProcess(driver(*spec))))
            return made[spec]

        yield get

import itertools
from pathlib import Path

import pytest

import faults
from cts.drivers.sources import resolve


@pytest.fixture
def wrap(tmp_path):
    """Makes a faulty driver from switches."""
    numbers = itertools.count()

    def make(*switches, base="swiftshader"):
        return faults.driver(tmp_path / str(next(numbers)), Path(resolve(base).manifest), *switches)

    return make

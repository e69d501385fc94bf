from types import SimpleNamespace

import pytest

from cts.reporting.storage import load_results
from tests.runs.support import REAL, faulty, run_sample

MIXED = "plain or searching or lacking or raising or together or layered"


@pytest.fixture(scope="session")
def mixed(tmp_path_factory):
    """One run with every status that needs no crash, on a sound driver and on one that fills wrongly."""
    folder = tmp_path_factory.mktemp("mixed")
    drivers = REAL, faulty(folder / "it's wrong", "wrong_fill", "name=red \x1b[31m device")

    def again(*arguments, **options):
        return run_sample(folder, MIXED, *drivers, *arguments, markers="", **options)

    done = again("--report-dir=whole")
    return SimpleNamespace(
        folder=folder, again=again, drivers=drivers, done=done, results=load_results(folder / "whole")
    )

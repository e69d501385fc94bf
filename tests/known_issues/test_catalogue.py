"""A sample of `python -m benchmarks.excuses`. A wider form of each entry must be caught."""

from contextlib import closing

import pytest
from msgspec.structs import replace

from benchmarks.excuses.drivers import pair
from benchmarks.excuses.layers import trials
from cts.case.commands import ClearColorImage, Range
from cts.case.program import Case
from cts.case.resources import Image
from cts.drivers.discovery import find_targets
from cts.drivers.layers import resolve_layer
from cts.suite.session import DriverSession
from cts.verdict.layer import LayerChecker
from tests.known_issues.test_narrow import BARRIER, ISSUES


def session(driver):
    return closing(DriverSession(find_targets([driver])[0][0]))


def test_no_entry_of_lavapipe_excuses_a_swapped_red_and_blue():
    clear = ClearColorImage(0, ("1.0", "0.0", "0.0", "1.0"), (Range(("COLOR",)),))
    case = Case((clear,), images=(Image("B8G8R8A8_UNORM", (4, 4, 1), tiling="LINEAR"),))
    own = [each for each in ISSUES.values() if each.id.startswith("lavapipe")]
    wide = replace(
        ISSUES[BARRIER], symptoms=["wrong_value"], when={"level": ["secondary"], "aliased": [True]}
    )
    with session("lavapipe-sid") as clean, pair(clean, "bgra_linear_not_swizzled") as both:
        cases = both.situations([case], own)
        assert [both.hidden_by(each, own) for each in cases] == [set()] * len(cases)
        assert {BARRIER} in [both.hidden_by(each, [wide]) for each in cases]


@pytest.mark.parametrize(
    ("layer", "id", "wider"),
    [
        ("chromium", "layer-sparse-destinations", {"symptoms": []}),
        ("chromium", "layer-sparse-false-overlap", {"symptoms": ["at_submit"]}),
        ("chromium", "layer-copy-memory-aliases", {"symptoms": []}),
        ("bookworm", "layer-1.3-unused-index", {"when": {"color_attachment": [2**32 - 1]}}),
    ],
)
def test_an_entry_of_the_layer_applies_only_where_the_layer_is_wrong(layer, id, wider):
    with session("null") as null:
        checker = LayerChecker("null", null.process(resolve_layer(layer)))
        assert {too_wide for _, too_wide in trials(ISSUES[id], checker, 120, seed=0)} == {False}
        assert any(too_wide for _, too_wide in trials(replace(ISSUES[id], **wider), checker, 120, seed=0))

"""How much of each of the suite's tests the two short profiles run. `ci` and `nightly` run all of every test.

The shares come from the record of which tests catch which faults, and how soon (docs/figures.md).
"""

import re
from functools import cache

# By the start of a test's name, as a regular expression: the shares of smoke and of quick. The first that
# matches counts. A test of the layer has its driver's name at the end, after a space.
SHARES: dict[str, tuple[float, float]] = {}


@cache
def _patterns() -> list[tuple[re.Pattern[str], tuple[float, float]]]:
    return [(re.compile(rf"test_\w+\.py::test_(?:{name})"), shares) for name, shares in SHARES.items()]


def share(profile: str, key: str) -> float:
    """Of the cases of the test with this key. A test that is not the suite's is run whole."""
    if profile not in ("smoke", "quick"):
        return 1
    return next((shares[profile == "quick"] for pattern, shares in _patterns() if pattern.match(key)), 1)

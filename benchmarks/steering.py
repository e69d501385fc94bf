"""Whether Hypothesis's `target()` reaches rare faults sooner: `python -m benchmarks.steering [EXAMPLES]`.

Each search runs on a driver that has every fault in a dry run, from a seed, from Hypothesis, and from
Hypothesis with a target that rewards pairs of features which it has seldom seen.
"""

import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import combinations
from pathlib import Path

from hypothesis import HealthCheck, Phase, given, seed, settings, target

import faults
from cts.case.coverage import features_of
from cts.case.program import Case
from cts.drivers.process import DriverProcess
from cts.drivers.sources import resolve
from cts.strategies.catalogue import SEARCHES
from cts.strategies.choices import Choices, generated
from cts.verdict.checker import Checker

Make = Callable[[Choices], Case]
_SEARCHES = ("fill_buffer", "copy_buffer", "clear_color_image", "clear_attachments", "sequence_buffers")
# A fault is rare if no more than this share of the cases of one search reach it, in one of the three ways.
_RARE = 0.02


def _seeded(make: Make, key: str, count: int) -> list[Case]:
    choose = Choices.seeded(key)
    return [make(choose) for _ in range(count)]


def _drawn(steered: bool, make: Make, key: str, count: int) -> list[Case]:
    cases: list[Case] = []
    seen = Counter[tuple[str, str]]()

    @seed(key)
    @settings(
        max_examples=count,
        database=None,
        deadline=None,
        derandomize=False,
        phases=[Phase.generate, Phase.target],
        suppress_health_check=list(HealthCheck),
    )
    @given(generated(make))
    def collect(case: Case) -> None:
        cases.append(case)
        if steered:
            pairs = list(combinations(features_of(case), 2))
            seen.update(pairs)
            target(len(cases) * sum(1 / seen[pair] for pair in pairs) / len(pairs))

    collect()
    return cases[:count]


WAYS: dict[str, Callable[[Make, str, int], list[Case]]] = {
    "seeded": _seeded,
    "drawn": partial(_drawn, False),
    "steered": partial(_drawn, True),
}


def main(count: int = 600) -> None:
    names = [each.name for each in faults.CATALOGUE if each.base == "swiftshader"]
    reached = {way: Counter[str]() for way in WAYS}
    seconds = dict.fromkeys(WAYS, 0.0)
    with tempfile.TemporaryDirectory() as scratch:
        log, real = Path(scratch, "fired"), Path(resolve("swiftshader").manifest or "")
        manifest = faults.driver(Path(scratch), real, "dry_run", f"fired={log}", *names)
        with DriverProcess(resolve(str(manifest))) as process:
            checker = Checker("dry run", process)
            for search in _SEARCHES:
                for way, cases_of in WAYS.items():
                    started = time.process_time()
                    cases = cases_of(partial(SEARCHES[search], process.capabilities), search, count)
                    seconds[way] += time.process_time() - started
                    for case in (each for each in dict.fromkeys(cases) if not checker.admit(each)):
                        log.write_text("")
                        process.observe([case], checker.mode)
                        reached[way].update(set(log.read_text().split()))
    rare = [
        name
        for name in names
        if 0 < min(filter(None, (each[name] for each in reached.values())), default=0) <= _RARE * count
    ]
    print(f"{count} cases of each of {len(_SEARCHES)} searches; {len(rare)} rare faults were reached at all")
    for way, counts in reached.items():
        found = sum(counts[name] > 0 for name in rare)
        print(f"{way:8} {len(counts)} faults, {found} of them rare, {seconds[way]:.1f} CPU s to generate")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

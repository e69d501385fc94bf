"""`python -m benchmarks.detection.record`: which tests of `quick` catch which faults, and how soon.

A dry run finds the cases that reach each fault of one driver. Of each test function, a few of those
then run with the fault on.
"""

import argparse
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from pathlib import Path
from statistics import median

import msgspec

from benchmarks.detection.hunt import Hunter
from benchmarks.detection.survey import Reached, survey
from faults import CATALOGUE, Fault

_TRIED = 4


class Catch(msgspec.Struct, frozen=True):
    """One fault in one test function."""

    fault: str
    test: str
    # By the key of each of the function's tests, the numbers of the cases that reach the fault.
    reached: dict[str, list[int]]
    tried: int
    caught: int


def _catches(fault: Fault, reached: list[Reached]) -> list[Catch]:
    by_function, found = defaultdict(list), []
    for each in reached:
        by_function[each.test.partition("::")[2].partition("[")[0]].append(each)
    with closing(Hunter(fault)) as hunter:
        for name, own in by_function.items():
            numbers = defaultdict(list)
            for each in own:
                numbers[each.test].append(each.number)
            results = hunter.catches([each.case for each in own[:: -(-len(own) // _TRIED)]])
            found.append(Catch(fault.name, name, dict(numbers), len(results), sum(results)))
    return found


def _print(record: list[Catch]) -> None:
    by_fault, by_test = defaultdict(list), defaultdict(list)
    for each in (each for each in record if each.caught):
        by_fault[each.fault].append(each)
        by_test[each.test].append(each)
    print(
        "| Test | Faults caught | By no other test | Median case that first reaches one |\n|---|---|---|---|"
    )
    for name in sorted({each.test for each in record}):
        own = by_test[name]
        alone = sum(len(by_fault[each.fault]) == 1 for each in own)
        first = median([min(map(min, each.reached.values())) for each in own] or [0])
        print(f"| `{name}` | {len(own)} | {alone} | {first:.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.detection.record", description=__doc__)
    parser.add_argument("faults", nargs="*", metavar="FAULT", help="default: all that wrap SwiftShader")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--output", type=Path, default=Path("reports/catches.json"), help="for every detail")
    arguments = parser.parse_args()
    chosen = [each for each in CATALOGUE if each.base == "swiftshader"]
    if unknown := set(arguments.faults) - {fault.name for fault in chosen}:
        parser.error(f"no such fault wraps SwiftShader: {', '.join(sorted(unknown))}")
    chosen = [each for each in chosen if each.name in arguments.faults or not arguments.faults]
    reached = survey("swiftshader", chosen, arguments.seed, related_only=bool(arguments.faults))
    own = ([each for each in reached if fault.name in each.faults] for fault in chosen)
    with ProcessPoolExecutor() as pool:
        record = [each for catches in pool.map(_catches, chosen, own) for each in catches]
    arguments.output.parent.mkdir(parents=True, exist_ok=True)
    arguments.output.write_bytes(msgspec.json.encode(record))
    _print(record)


if __name__ == "__main__":
    main()

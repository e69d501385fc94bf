import argparse
import sys
from concurrent.futures import ProcessPoolExecutor, as_completed

from benchmarks.detection.hunt import Result, hunt
from faults import CATALOGUE, Fault


def _on_each_seed(seeds: list[int], related_only: bool, fault: Fault) -> list[Result]:
    results: list[Result] = []
    for seed in seeds:
        hint = next((each.test for each in results if each.test), None)
        results.append(hunt(fault, seed, hint, related_only))
    return results


def _line(result: Result) -> str:
    head = f"{result.fault:44} seed {result.seed}  {result.seconds:5.1f} s  "
    if result.test is None:
        return head + f"SURVIVED ({'triggered but unseen' if result.fired else 'never triggered'})"
    return head + f"caught at case {result.case} of {result.test.partition('::')[2]}: {result.finding}"


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.detection", description="Exits 1 if any fault survives any seed."
    )
    parser.add_argument("faults", nargs="*", metavar="FAULT", help="default: the whole catalogue")
    parser.add_argument("--seed", type=int, action="append", help="repeatable (default: 0, 1 and 2)")
    parser.add_argument("--jobs", type=int, help="default: one for each core")
    parser.add_argument(
        "--related-only", action="store_true", help="give up after the tests of the fault's commands"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.faults) - {fault.name for fault in CATALOGUE}:
        parser.error(f"not in the catalogue: {', '.join(sorted(unknown))}")
    chosen = [fault for fault in CATALOGUE if fault.name in arguments.faults or not arguments.faults]
    seeds = arguments.seed or [0, 1, 2]
    caught = dict.fromkeys(seeds, 0)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        jobs = [pool.submit(_on_each_seed, seeds, arguments.related_only, fault) for fault in chosen]
        for job in as_completed(jobs):
            for result in job.result():
                print(_line(result), flush=True)
                caught[result.seed] += result.test is not None
    for seed, count in caught.items():
        print(f"seed {seed}: {count} of {len(chosen)} caught")
    return int(min(caught.values()) < len(chosen))


if __name__ == "__main__":
    sys.exit(main())

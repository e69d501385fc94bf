import argparse
import sys
from collections import defaultdict
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from contextlib import closing

from benchmarks.detection.hunt import Hunter, Result
from benchmarks.detection.survey import survey
from cts.suite.session import Effort
from faults import CATALOGUE, Fault

# With so many faults of one driver, a dry run that shows where each is reached saves more than it costs.
_WORTH_A_SURVEY = {"quick": 50, "smoke": 10}
# The share of the faults that each profile must catch.
_LEAST = {"quick": 1, "smoke": 0.85}
# By fault, the keys of the tests that reach it, the likeliest first.
Leads = dict[str, list[str]]


def _leads(base: str, chosen: list[Fault], effort: Effort) -> Leads:
    numbers: defaultdict[str, defaultdict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for each in survey(base, chosen, effort.seed, False, effort.profile):
        for name in each.faults:
            numbers[name][each.test].append(each.number)

    def cases_needed(found: list[int]) -> float:
        """Roughly. A fault does not show in every case that reaches it."""
        return found[:3][-1] / len(found[:3]) ** 3

    needs = {
        each.name: [(cases_needed(at), key) for key, at in numbers[each.name].items()] for each in chosen
    }
    return {name: [key for _, key in sorted(found)] for name, found in needs.items()}


def _all_leads(pool: Executor, chosen: list[Fault], efforts: list[Effort]) -> dict[Effort, Leads]:
    by_base = {fault.base: [each for each in chosen if each.base == fault.base] for fault in chosen}
    jobs = [
        (effort, pool.submit(_leads, base, own, effort))
        for base, own in by_base.items()
        for effort in efforts
        if len(own) >= _WORTH_A_SURVEY[effort.profile] and base != "layer"
    ]
    found: dict[Effort, Leads] = {effort: {} for effort in efforts}
    for effort, job in jobs:
        found[effort] |= job.result()
    return found


def _on_each_seed(fault: Fault, leads: dict[Effort, list[str] | None], related_only: bool) -> list[Result]:
    results: list[Result] = []
    with closing(Hunter(fault)) as hunter:
        for effort, keys in leads.items():
            if keys is not None and effort.profile == "smoke":
                # Running the rest for each survivor would take hours, so this is a lower bound.
                results.append(hunter.hunt(effort, keys, "none"))
            else:
                first = keys or [each.test for each in results if each.test]
                results.append(hunter.hunt(effort, first, "related" if related_only else "all"))
    return results


def _line(result: Result) -> str:
    head = f"{result.fault:44} seed {result.seed}  {result.seconds:5.1f} s  "
    if result.test is None:
        return head + f"SURVIVED ({'triggered but unseen' if result.fired else 'never triggered'})"
    return head + f"caught at case {result.case} of {result.test.partition('::')[2]}: {result.finding}"


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.detection",
        description="Exits 1 if any fault survives quick on any seed, or more than 15% survive smoke.",
    )
    parser.add_argument("faults", nargs="*", metavar="FAULT", help="default: the whole catalogue")
    parser.add_argument("--seed", type=int, action="append", help="repeatable (default: 0, 1 and 2)")
    parser.add_argument("--profile", choices=_LEAST, default="quick")
    parser.add_argument("--jobs", type=int, help="default: one for each core")
    parser.add_argument(
        "--related-only",
        action="store_true",
        help="give up after the tests that are likely to reach the fault",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.faults) - {fault.name for fault in CATALOGUE}:
        parser.error(f"not in the catalogue: {', '.join(sorted(unknown))}")
    chosen = [fault for fault in CATALOGUE if fault.name in arguments.faults or not arguments.faults]
    seeds = arguments.seed or [0, 1, 2]
    caught = dict.fromkeys(seeds, 0)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        leads = _all_leads(pool, chosen, [Effort(arguments.profile, seed) for seed in seeds])
        own = {fault: {effort: each.get(fault.name) for effort, each in leads.items()} for fault in chosen}
        jobs = [pool.submit(_on_each_seed, fault, own[fault], arguments.related_only) for fault in chosen]
        for job in as_completed(jobs):
            for result in job.result():
                print(_line(result), flush=True)
                caught[result.seed] += result.test is not None
    for seed, count in caught.items():
        print(f"seed {seed}: {count} of {len(chosen)} caught")
    return int(min(caught.values()) < _LEAST[arguments.profile] * len(chosen))


if __name__ == "__main__":
    sys.exit(main())

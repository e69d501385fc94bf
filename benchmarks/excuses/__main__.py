"""Exits 1 if a shipped known issue excuses a fault of the catalogue, or more of the layer than its bug."""

import argparse
import random
import sys
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack, closing
from itertools import product
from pathlib import Path

import msgspec

import faults
from benchmarks.detection.survey import Reached, survey
from benchmarks.excuses.drivers import pair
from benchmarks.excuses.layers import trials
from cts.case.describe import describe
from cts.case.program import Case
from cts.case.subresources import footprint
from cts.drivers.discovery import find_targets
from cts.drivers.layers import resolve_layer
from cts.suite.session import DriverSession
from cts.verdict.excusing import FATAL_KINDS
from cts.verdict.known_files import known_issues
from cts.verdict.layer import LayerChecker

# The entries of both lavapipes are tried on the newer one, which can run every fault and has no race.
_ENTRIES = {"lavapipe-sid": "MESA_LLVMPIPE", "swiftshader": "GOOGLE_SWIFTSHADER"}
_LAYERS, _UNDER_THE_LAYER = ("chromium", "bookworm"), ("lavapipe-sid", "null")
_MOST_BYTES, _CASES_OF_A_RULE = 1 << 20, 100


def _complain(text: str, case: Case) -> None:
    print(text, *describe(case), sep="\n    ", flush=True)


def _cases(fault: faults.Fault, reached: Sequence[Reached], seed: int) -> list[Case]:
    cases = [each.case for each in reached if fault.name in each.faults]
    random.Random(seed).shuffle(cases)
    return sorted(cases, key=lambda case: max(footprint(case), _MOST_BYTES))


def check_drivers(chosen: Sequence[faults.Fault], reached: Sequence[Reached], seed: int) -> int:
    tally, shown, issues = Counter[str](), set(), known_issues()
    with ExitStack() as stack:
        clean = {
            name: stack.enter_context(closing(DriverSession(find_targets([name])[0][0])))
            for name in (*_ENTRIES, "lavapipe")
        }
        for fault in chosen:
            for driver, owner in _ENTRIES.items():
                if driver == "swiftshader" != fault.base:
                    continue
                own = [each for each in issues if each.affects[0].driver_id == owner]
                with pair(clean[driver], fault.name) as both:
                    cases = both.situations(_cases(fault, reached, seed), own)
                    results = [(case, both.hidden_by(case, own)) for case in cases]
                for case, ids in results:
                    if ids and driver == "lavapipe-sid" and _adds_nothing(clean["lavapipe"], fault, case):
                        tally["same"] += 1
                    elif ids:
                        tally["hidden"] += 1
                        _complain(f"{', '.join(sorted(ids))} excuses {fault.name} on {driver}:", case)
                    elif ids is not None:
                        tally["reported"] += 1
                        shown.add(fault.name)
    print(
        f"Drivers: {len(shown)} of {len(chosen)} faults showed. They were reported in "
        f"{tally['reported']} cases and excused in {tally['hidden']}. In {tally['same']} more, the fault did "
        "only what the entry's bug does."
    )
    if missing := sorted({each.name for each in chosen} - shown):
        print("No case showed", ", ".join(missing))
    return tally["hidden"]


def _adds_nothing(old: DriverSession, fault: faults.Fault, case: Case) -> bool:
    """Whether the driver that has all of lavapipe's bugs gives the same result with the fault."""
    with pair(old, fault.name) as both:
        return any(both.valid([case])) and not both.failures(case)


def check_layers(seed: int) -> int:
    tally = Counter[bool]()
    issues = [each for each in known_issues() if each.affects[0].layer]
    untried = {each.id for each in issues}
    for layer, driver in product(map(resolve_layer, _LAYERS), _UNDER_THE_LAYER):
        with closing(DriverSession(find_targets([driver])[0][0], layer)) as session:
            checker = LayerChecker(driver, session.process(layer))
            for issue in issues:
                if issue.kind not in FATAL_KINDS and issue.applies_to(checker.capabilities, of_layer=True):
                    for case, too_wide in trials(issue, checker, _CASES_OF_A_RULE, seed):
                        tally[too_wide] += 1
                        untried.discard(issue.id)
                        if too_wide:
                            _complain(f"{issue.id} is wider than its bug in {checker.layer}:", case)
    print(f"Layers: entries applied to {tally.total()} cases, and were too wide in {tally[True]}.")
    print("No case met the conditions of", ", ".join(sorted(untried)))
    return tally[True]


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.excuses", description=__doc__)
    names = [fault.name for fault in faults.CATALOGUE if fault.base != "layer"]
    parser.add_argument("faults", nargs="*", metavar="FAULT", help="or `layer` (default: all)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--survey", type=Path, metavar="FILE", help="keeps the cases that reach each fault")
    args = parser.parse_args()
    if unknown := set(args.faults) - {*names, "layer"}:
        parser.error(f"the catalogue has no fault of a driver named {', '.join(sorted(unknown))}")
    wanted = args.faults or [*names, "layer"]
    chosen = [fault for fault in faults.CATALOGUE if fault.name in wanted]
    failures = check_layers(args.seed) if "layer" in wanted else 0
    if chosen:
        failures += check_drivers(chosen, _reached(chosen, args.seed, args.survey), args.seed)
    return int(failures > 0)


def _reached(chosen: Sequence[faults.Fault], seed: int, kept: Path | None) -> list[Reached]:
    if kept and kept.exists():
        return msgspec.json.decode(kept.read_bytes(), type=list[Reached])
    reached = [
        each
        for base in sorted({fault.base for fault in chosen})
        for each in survey(base, [fault for fault in chosen if fault.base == base], seed, related_only=False)
    ]
    if kept:
        kept.write_bytes(msgspec.json.encode(reached))
    return reached


if __name__ == "__main__":
    sys.exit(main())

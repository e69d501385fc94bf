import argparse
import itertools
import random
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import msgspec

from benchmarks.detection.survey import Reached, survey
from benchmarks.detection.tests import Test
from benchmarks.grouping.measure import ENTRIES, Measured, alone, hidden_by, together
from benchmarks.grouping.runs import layer_tests, tests_of
from cts.case.program import Case
from cts.verdict.known_files import load_known_issues
from faults import CATALOGUE, Fault

_WANTED = 0.9
# Each costs a process.
_MOST_CRASHES = 8


class _Plan:
    """The tests for each fault. The survey is kept in the folder."""

    def __init__(self, chosen: Sequence[Fault], folder: Path, seed: int, most: int | None) -> None:
        self._most, self._reached = most, list[Reached]()
        for base in sorted({each.base for each in chosen} - {"layer"}):
            if not (file := folder / f"survey-{base}.json").exists():
                own = [each for each in chosen if each.base == base]
                file.write_bytes(msgspec.json.encode(survey(base, own, seed, len(chosen) < len(CATALOGUE))))
            self._reached += msgspec.json.decode(file.read_bytes(), type=list[Reached])

    def tests(self, *chosen: Fault) -> list[Test]:
        if chosen[0].base == "layer":
            return list({test.key: test for fault in chosen for test in layer_tests(fault)}.values())
        return tests_of([each for fault in chosen for each in self._sample(fault)])

    def others(self, fault: Fault) -> list[Case]:
        """As many again, of those that are left."""
        return (
            [each.case for each in self._sample(fault, 1)] if self._most and "crash" not in fault.name else []
        )

    def _sample(self, fault: Fault, number: int = 0) -> list[Reached]:
        own = [each for each in self._reached if fault.name in each.faults]
        random.Random(0).shuffle(own)
        size = _MOST_CRASHES if "crash" in fault.name else self._most or len(own)
        return own[number * size :][:size]


def _singles(chosen: Sequence[Fault], plan: _Plan, folder: Path) -> list[Measured]:
    measured = []
    for fault in chosen:
        if not (file := folder / fault.name / "measured.json").exists():
            file.parent.mkdir(exist_ok=True)
            (file.parent / ENTRIES).unlink(missing_ok=True)
            file.write_bytes(
                msgspec.json.encode(alone(fault, plan.tests(fault), file.parent, plan.others(fault)))
            )
        measured.append(each := msgspec.json.decode(file.read_bytes(), type=Measured))
        flaws = ["RED"] * (not each.green) + ["ID LOST"] * (not each.keeps_id)
        flaws += [f"RENAMED {id}" for id in each.renamed] + [f"UNTRUE {text}" for text in each.untrue]
        flaws += [f"(misses {each.unseen[0]} of {each.unseen[1]} other cases)"] * bool(each.unseen[0])
        print(
            f"{fault.name:44} {' | '.join(each.bugs) or 'not shown'}",
            *flaws * bool(each.bugs),
            sep="  ",
            flush=True,
        )
    return [each for each in measured if each.bugs]


def _related(pair: Sequence[Fault]) -> bool:
    return not set(pair[0].commands).isdisjoint(pair[1].commands)


def _score(what: str, passed: Sequence[bool], wanted: float = 1.0) -> bool:
    print(f"{what}: {sum(passed)} of {len(passed)}", flush=True)
    return sum(passed) >= wanted * len(passed)


def _second_faults(shown: Sequence[Fault], folder: Path) -> bool:
    files = {each: folder / each.name / ENTRIES for each in shown}
    entries = {each: load_known_issues(file) for each, file in files.items() if file.exists()}
    passed = []
    for fault in shown:
        others = {
            each.name: own for each, own in entries.items() if each.base == fault.base and each != fault
        }
        if hiding := hidden_by(fault, folder / fault.name, others):
            print(f"{fault.name:44} hidden by the entry of {', '.join(hiding)}", flush=True)
        passed += [
            (_related((fault, each)), each.name not in hiding) for each in entries if each.name in others
        ]
    _score("An entry lets a fault of another command through", [ok for related, ok in passed if not related])
    return _score(
        "An entry lets a fault of its command through", [ok for related, ok in passed if related], _WANTED
    )


def _pairs(shown: Sequence[Fault], count: int, plan: _Plan, folder: Path) -> bool:
    pairs = [pair for pair in itertools.combinations(shown, 2) if pair[0].base == pair[1].base]
    random.Random(0).shuffle(pairs)
    scores = []
    for related in False, True:
        passed = []
        for pair in [each for each in pairs if _related(each) == related][:count]:
            name = "+".join(each.name for each in pair)
            bugs = together(pair, plan.tests(*pair), folder / name)
            passed.append(len(bugs) == 2)
            if len(bugs) != 2:
                print(f"{name:44} {' | '.join(bugs)}", flush=True)
        scores.append(
            _score(
                f"Two faults in {'one command' if related else 'different commands'} give two bugs",
                passed,
                _WANTED,
            )
        )
    return scores[0]


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.grouping", description="Exits 1 if a target is missed."
    )
    parser.add_argument("faults", nargs="*", metavar="FAULT", help="default: the whole catalogue")
    parser.add_argument("--seed", type=int, default=0, help="of the survey")
    parser.add_argument("--cases", type=int, help="the most cases for a fault (default: all that reach it)")
    parser.add_argument("--pairs", type=int, default=30, help="how many pairs of each sort to run at once")
    parser.add_argument(
        "--keep", type=Path, metavar="DIR", help="keep the runs there, and reuse what is there"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.faults) - {fault.name for fault in CATALOGUE}:
        parser.error(f"not in the catalogue: {', '.join(sorted(unknown))}")
    chosen = [fault for fault in CATALOGUE if fault.name in arguments.faults or not arguments.faults]
    with tempfile.TemporaryDirectory() as scratch:
        (folder := (arguments.keep or Path(scratch)).absolute()).mkdir(parents=True, exist_ok=True)
        plan = _Plan(chosen, folder, arguments.seed, arguments.cases)
        measured = _singles(chosen, plan, folder)
        shown = [fault for fault in chosen if any(each.fault == fault.name for each in measured)]
        print(f"{len(shown)} of {len(chosen)} showed, as {sum(each.findings for each in measured)} findings")
        left, failing = (sum(each.unseen[side] for each in measured) for side in (0, 1))
        _score(
            "The entries excuse failing cases that they were not made from",
            [False] * left + [True] * (failing - left),
        )
        met = [
            _score("One fault gives one bug", [len(each.bugs) == 1 for each in measured], _WANTED),
            _score("Its diagnoses can be true", [not each.untrue for each in measured]),
            _score("It keeps its IDs", [each.keeps_id and not each.renamed for each in measured]),
            _score("`cts known` makes the run green", [each.green for each in measured]),
            _score("That takes one entry", [each.entries == 1 for each in measured], _WANTED),
            _second_faults(shown, folder),
            _pairs(shown, arguments.pairs, plan, folder),
        ]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())

import argparse
import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import faults
from benchmarks.speed.clock import Usage, usage_of
from benchmarks.speed.works import LARGE, SCALED, Figures, fill
from cts.case.files import save
from cts.drivers.launch import launch
from cts.drivers.sources import resolve

DRIVER = "swiftshader"
# SwiftShader refuses to allocate 1 GiB.
ROOMY_DRIVER = "lavapipe"
CTS = (sys.executable, "-m", "cts")
# The two sides of a ratio take turns, so that a slow spell of the machine does not fall on one of them.
_TURNS = 3
_FAILING = {
    "submissions do nothing": ["idle_queue"],
    "only copies work": ["idle_fills", "idle_updates", "idle_image_clears", "idle_attachment_clears"],
    "fills and clears crash": [
        "every_fill_crashes",
        "every_image_clear_crashes",
        "every_attachment_clear_crashes",
    ],
}
# What is measured, its figure, the target, and whether it is met.
Row = tuple[str, str, str, bool]


def _work(name: str, driver: str = DRIVER) -> Figures:
    environment = launch(resolve(driver)).environment()
    if name == "references":
        # As the suite's own child has it.
        environment.setdefault("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1")
    command = [sys.executable, "-m", "benchmarks.speed.works", name, driver]
    figures: Figures = json.loads(
        subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout
    )
    return figures


def throughput(_: Path) -> Iterator[Row]:
    turns = [(_work("references"), _work("suite")) for _ in range(_TURNS)]
    plain, ours = (
        {name: min(each[name] for each in side) for name in side[0]} for side in zip(*turns, strict=True)
    )
    for name, what, target in ("sweep", "Sweep of small fills", 30), ("search", "Search of fills", 3):
        ratio = plain[name] / ours[name]
        figure = f"{ratio:.1f} x ({ours[name] * 1e6:.0f} µs a command against {plain[name] * 1e6:.0f})"
        yield f"{what}, against the baseline", figure, f"at least {target} x", ratio >= target
    for name in LARGE:
        ratio = ours[name] / plain[name]
        what = "Clear 256x256x16 of RGBA8" if name == "clear" else f"{name.capitalize()} of 64 MiB"
        figure = f"{ratio:.2f} x ({ours[name] * 1e3:.1f} ms against {plain[name] * 1e3:.1f})"
        yield f"{what}, against the floor", figure, "at most 2 x", ratio <= 2
    for name, (_make, count) in SCALED.items():
        bound = 10 * math.log(10 * count) / math.log(count)
        yield (
            f"Ten times the {name}",
            f"{ours[name]:.1f} x the time",
            f"at most {bound:.1f} x (n log n)",
            ours[name] <= bound,
        )


def scaling(_: Path) -> Iterator[Row]:
    found = _work("examples")
    time, memory = (found[f"tenfold {unit}"] / found[f"once {unit}"] for unit in ("seconds", "MiB"))
    yield "Ten times the examples", f"{time:.1f} x the time", "linear (at most 11 x)", time <= 11
    yield "Ten times the examples", f"{memory:.2f} x the memory", "flat (at most 1.1 x)", memory <= 1.1
    total = _work("gigabyte", ROOMY_DRIVER)["MiB"]
    yield (
        f"Fill of 1 GiB on {ROOMY_DRIVER}, all processes",
        f"{total:.0f} MiB",
        "at most 1536 MiB",
        total <= 1536,
    )


def start_up(folder: Path) -> Iterator[Row]:
    save(fill(64), folder / "case.json")
    replay = ("replay", str(folder / "case.json"), "--driver", DRIVER)
    for what, arguments, target in (
        ("`cts replay` of a small case", replay, 1.0),
        ("`cts --help`", ("--help",), 0.3),
    ):
        seconds = min(usage_of([*CTS, *arguments]).wall for _ in range(5))
        yield what, f"{seconds:.2f} s", f"at most {target} s", seconds <= target


def quick(folder: Path) -> Iterator[Row]:
    def run(name: str, *extra: str) -> Usage:
        return usage_of([*CTS, "run", f"--driver={DRIVER}", f"--report-dir={folder / name}", *extra])

    turns = [(run(f"one-{turn}"), run(f"two-{turn}", "-n", "2")) for turn in range(_TURNS)]
    one, two = (min(side, key=lambda usage: usage.wall) for side in zip(*turns, strict=True))
    results = json.loads((folder / "two-0" / "results.json").read_text())
    cases, commands = (sum(test[key] for test in results["tests"]) for key in ("cases", "commands"))
    what = f"`quick` ({cases:,} cases, {commands:,} commands)"
    yield what, f"{one.cpu:.1f} CPU s", "at most 75 CPU s", one.cpu <= 75
    speedup, longest = one.wall / two.wall, max(test["seconds"] for test in results["tests"])
    figure = f"{speedup:.2f} x ({two.wall:.1f} s against {one.wall:.1f}; longest test {longest:.1f} s)"
    yield "`-n 2` against one process", figure, "at least 1.7 x", speedup >= 1.7
    peak = max(usage.peak_mib for turn in turns for usage in turn)
    yield "Largest process in `quick`", f"{peak:.0f} MiB", "at most 500 MiB", peak <= 500


def failing(folder: Path) -> Iterator[Row]:
    def seconds(name: str, exit_code: int, *switches: str) -> float:
        driver = faults.driver(folder / name, Path(resolve(DRIVER).manifest or ""), *switches)
        command = [*CTS, "run", "-n", "2", f"--driver={driver}", f"--report-dir={folder / name / 'run'}"]
        return usage_of(command, exit_code).wall

    clean = seconds("clean", 0)
    for what, switches in _FAILING.items():
        taken = seconds(what, 1, *switches)
        figure = f"{taken / clean:.2f} x ({taken:.0f} s against {clean:.0f})"
        yield f"A driver on which {what}, against a clean one", figure, "at most 3 x", taken <= 3 * clean


PARTS = {part.__name__: part for part in (throughput, scaling, start_up, quick, failing)}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=f"Measures on {DRIVER}.")
    parser.add_argument("--only", choices=PARTS, action="append", help="one group of figures (repeatable)")
    names, missed = parser.parse_args().only or PARTS, 0
    print("| Work | Measured | Target | Met |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            for what, figure, target, met in PARTS[name](Path(folder)):
                print(f"| {what} | {figure} | {target} | {'yes' if met else 'no'} |", flush=True)
                missed += not met
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())

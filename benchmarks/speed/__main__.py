import argparse
import compileall
import io
import json
import math
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

import faults
from benchmarks.speed.clock import Usage, usage_of
from benchmarks.speed.works import SCALED, Figures, fill
from cts.case.files import save
from cts.drivers.launch import launch
from cts.drivers.sources import resolve

DRIVER = "swiftshader"
# SwiftShader refuses to allocate 1 GiB.
ROOMY_DRIVER = "lavapipe"
CTS = (sys.executable, "-m", "cts")
_ROOT = Path(__file__).parents[2]
SIMULATED = "radv-navi21"
# The commit whose default run is the measure of ours.
RELEASE = "1d75488"
_ONE_TEST = "-k", "test_every_small_size_at_every_alignment and fill_buffer"
# What each is called, how many times the floor its fair floor is, and how many times that it may take.
_LARGE = {
    "clear": ("Clear 256x256x16 of RGBA8, against the floor", 1, 2),
    "fill": ("Mapped fill of 64 MiB, against three passes over it", 3, 2),
    "staged fill": ("Staged fill of 64 MiB, against the floor", 1, 2),
    "copy": ("Image copy of 256x256x16, against the floor", 1, 2),
    "nearest": ("Nearest blit to 256x256x16, against the floor", 1, 2),
    "linear": ("Linear blit to 256x256x16, against the floor", 1, 4),
    "converting": ("Linear blit to 256x256 of another format, against the floor", 1, 4),
}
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
    # A simulated GPU's environment is for the driver's process alone.
    environment = dict(os.environ) if name == "simulated" else launch(resolve(driver)).environment()
    if name == "references":
        # As the suite's own child has it.
        environment.setdefault("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1")
    command = [sys.executable, "-m", "benchmarks.speed.works", name, driver]
    figures: Figures = json.loads(
        subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout
    )
    return figures


def throughput(_: Path, count: int) -> Iterator[Row]:
    turns = [(_work("references"), _work("suite")) for _ in range(count)]
    plain, ours = (
        {name: min(each[name] for each in side) for name in side[0]} for side in zip(*turns, strict=True)
    )
    for name, what, target in ("sweep", "Sweep of small fills", 30), ("search", "Search of fills", 3):
        ratio = plain[name] / ours[name]
        figure = f"{ratio:.1f} x ({ours[name] * 1e6:.0f} µs a command against {plain[name] * 1e6:.0f})"
        yield f"{what}, against the baseline", figure, f"at least {target} x", ratio >= target
    for name, (what, passes, target) in _LARGE.items():
        ratio = ours[name] / (floor := passes * plain[name])
        figure = f"{ratio:.2f} x ({ours[name] * 1e3:.1f} ms against {floor * 1e3:.1f})"
        yield what, figure, f"at most {target} x", ratio <= target
    for name, (_make, size) in SCALED.items():
        size *= 256 * 256 if "texels" in name else 1
        bound = 10 * math.log(10 * size) / math.log(size)
        yield (
            f"Ten times the {name}",
            f"{ours[name]:.1f} x the time",
            f"at most {bound:.1f} x (n log n)",
            ours[name] <= bound,
        )


def scaling(_: Path, _turns: int) -> Iterator[Row]:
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


def start_up(folder: Path, _turns: int) -> Iterator[Row]:
    save(fill(64), folder / "case.json")
    replay = ("replay", str(folder / "case.json"), "--driver", DRIVER)
    for what, arguments, target in (
        ("`cts replay` of a small case", replay, 1.0),
        ("`cts --help`", ("--help",), 0.3),
    ):
        seconds = min(usage_of([*CTS, *arguments]).wall for _ in range(5))
        yield what, f"{seconds:.2f} s", f"at most {target} s", seconds <= target


def _release(folder: Path) -> Path:
    """A copy of that commit, which runs with the packages that are installed now."""
    if not (copy := folder / RELEASE).exists():
        archive = subprocess.run(["git", "archive", RELEASE], cwd=_ROOT, check=True, stdout=subprocess.PIPE)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(copy)
        for each in copy, _ROOT:
            # Both start with the caches of Python and pytest filled.
            compileall.compile_dir(each / "cts", quiet=1)
            _run(each, folder, *_ONE_TEST)
    return copy


def _run(checkout: Path, folder: Path, *options: str) -> Usage:
    reports = tempfile.mkdtemp(dir=folder, prefix="run-" if checkout == _ROOT else "release-")
    return usage_of([*CTS, "run", f"--driver={DRIVER}", f"--report-dir={reports}", *options], cwd=checkout)


def one_test(folder: Path, count: int) -> Iterator[Row]:
    turns = [
        [_run(each, folder, *_ONE_TEST).wall for each in (_release(folder), _ROOT)] for _ in range(3 * count)
    ]
    old, new = map(min, zip(*turns, strict=True))
    figure = f"{new / old:.2f} x ({new:.2f} s against {old:.2f})"
    yield f"One test with `-k`, against {RELEASE}", figure, "at most 1 x", new <= old


def quick(folder: Path, count: int) -> Iterator[Row]:
    ours: list[list[str]] = [["--profile=smoke"], [], ["-n", "2"]]
    turns = [
        [_run(_release(folder), folder), *(_run(_ROOT, folder, *each) for each in ours)] for _ in range(count)
    ]
    old, smoke, one, two = (min(side, key=lambda usage: usage.wall) for side in zip(*turns, strict=True))
    results = [json.loads(each.read_text()) for each in folder.glob("run-*/results.json")]
    for name, usage, target in ("quick", one, 1.6), ("smoke", smoke, 0.3):
        own = (each["tests"] for each in results if each["profile"] == name)
        cases = max(sum(test["cases"] for test in tests) for tests in own)
        figure = f"{usage.cpu / old.cpu:.2f} x ({usage.cpu:.1f} CPU s against {old.cpu:.1f})"
        what = f"`{name}` ({cases:,} cases), against the `quick` of {RELEASE}"
        yield what, figure, f"at most {target} x", usage.cpu <= target * old.cpu
    speedup = one.wall / two.wall
    figure = f"{speedup:.2f} x ({two.wall:.1f} s against {one.wall:.1f})"
    yield "`-n 2` against one process", figure, "at least 1.8 x", speedup >= 1.8
    peak = max(usage.peak_mib for turn in turns for usage in turn[1:])
    yield "Largest process in `quick`", f"{peak:.0f} MiB", "at most 500 MiB", peak <= 500


def simulated(_: Path, _turns: int) -> Iterator[Row]:
    found = _work("simulated", SIMULATED)
    worker, child = found["worker"] * 1e6, (found["all"] - found["worker"]) * 1e6
    figure = f"{worker:.0f} µs in the worker, {child:.0f} in the driver's process"
    yield f"CPU time of a case on the simulated {SIMULATED}", figure, "none", True
    ratio = found["wall"] / found["all"]
    figure = f"{ratio:.2f} x ({found['wall'] * 1e6:.0f} µs)"
    yield "Its time by the clock, against that CPU time", figure, "below 1 x, since they overlap", ratio < 1


def failing(folder: Path, _turns: int) -> Iterator[Row]:
    def seconds(name: str, exit_code: int, *switches: str) -> float:
        driver = faults.driver(folder / name, Path(resolve(DRIVER).manifest or ""), *switches)
        command = [*CTS, "run", "-n", "2", f"--driver={driver}", f"--report-dir={folder / name / 'run'}"]
        return usage_of(command, exit_code).wall

    clean = seconds("clean", 0)
    for what, switches in _FAILING.items():
        taken = seconds(what, 1, *switches)
        figure = f"{taken / clean:.2f} x ({taken:.0f} s against {clean:.0f})"
        yield f"A driver on which {what}, against a clean one", figure, "at most 3 x", taken <= 3 * clean


PARTS = {part.__name__: part for part in (throughput, scaling, start_up, one_test, quick, simulated, failing)}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=f"Measures on {DRIVER}.")
    parser.add_argument("--only", choices=PARTS, action="append", help="one group of figures (repeatable)")
    # A slow spell of the machine then does not fall on one side alone.
    parser.add_argument("--turns", type=int, default=3, help="how often the two sides of a ratio take turns")
    arguments = parser.parse_args()
    names, missed = arguments.only or PARTS, 0
    print("| Work | Measured | Target | Met |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            for what, figure, target, met in PARTS[name](Path(folder), arguments.turns):
                print(f"| {what} | {figure} | {target} | {'yes' if met else 'no'} |", flush=True)
                missed += not met
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())

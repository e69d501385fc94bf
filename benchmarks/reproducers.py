"""Exports a reduced finding of each fault, and runs the program with and without that fault."""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path

import msgspec

import faults
from benchmarks.detection.hunt import hunt
from benchmarks.programs import STRICT, build, layer_messages, run
from cts.case.files import dumps, load
from cts.case.program import Case, RenderPass
from cts.case.walk import walk
from cts.drivers.layers import Layer, layers_for, resolve_layer
from cts.drivers.sources import Source, resolve
from cts.triage.export.short.program import most_lines
from cts.triage.reducer import FindingReducer, worst
from cts.triage.replay import Occurrence, Replay, replay
from cts.triage.replay_drivers import ReplayDrivers, start
from cts.triage.reproducer import reproducer
from cts.verdict.known_files import known_issues


class Row(msgspec.Struct, frozen=True):
    fault: str
    commands: int
    render_pass: bool
    form: str
    lines: int
    # What the program did that it must not.
    defects: list[str]
    note: str


def _failure(case: Case, source: Source, layer: Layer | None) -> tuple[Replay, Occurrence] | None:
    results = replay(case, ReplayDrivers(start(source, 1, 10), layer), known_issues())
    return worst([each for each in results if bool(each.layer) == bool(layer)])


def measure(fault: faults.Fault, kept: Path, scratch: Path) -> Row | None:
    """`kept` is a folder of reduced cases, named FAULT.DRIVER.json, to which a missing one is added."""
    if saved := next(kept.glob(f"{fault.name}.*.json"), None):
        case, driver = load(saved), saved.suffixes[0][1:]
    elif failing := hunt(fault, 0, related_only=True).failing:
        case, driver = failing
    else:
        return None
    source = resolve(driver)
    layer = layers_for(source)[0]
    sound: tuple[Source, Layer | None] = source, layer if fault.base == "layer" else None
    faulty: tuple[Source, Layer | None]
    if fault.base == "layer":
        faulty = source, resolve_layer(str(faults.layer(scratch, Path(layer.manifest), fault.name)))
    else:
        faulty = resolve(str(faults.driver(scratch, Path(source.manifest or ""), fault.name))), None
    if not (found := _failure(case, *faulty)):
        return None
    result, occurrence = found
    finding = result.finding(case, occurrence)
    if not saved:
        with FindingReducer(result, case, occurrence, known_issues()) as reducer:
            reducer.minimize()
        (kept / f"{fault.name}.{driver}.json").write_text(dumps(reducer.lead.case), encoding="utf-8")
        return measure(fault, kept, scratch)

    made = reproducer(result, case, finding)
    (kept / f"{fault.name}.c").write_text(made.code, encoding="utf-8")
    program, defects = build(scratch, made.code, *STRICT), []
    for name, where, wanted in ("faulty", faulty, 1), ("sound", sound, 0):
        # The driver beneath may have a real bug that the same case shows.
        if (status := run(program, *where)[0]) != wanted and not (status == 1 and _failure(case, *where)):
            defects.append(f"exits {status} when {name}")
    if fault.base != "layer":
        defects += layer_messages(program, source, layer)
    steps = [site.step for site in walk(case)]
    commands = sum(step.under_test or not step.is_block for step in steps)
    in_pass = any(isinstance(step, RenderPass) for step in steps)
    lines = len(made.code.splitlines())
    form = "full" if not made.short else "short" if lines <= most_lines(case) else "short, over the limit"
    return Row(fault.name, commands, in_pass, form, lines, defects, made.note)


def summary(rows: list[Row]) -> list[str]:
    groups = {
        "one command, no render pass": [each for each in rows if each.commands == 1 and not each.render_pass],
        "one command in a render pass": [each for each in rows if each.commands == 1 and each.render_pass],
        "several commands": [each for each in rows if each.commands != 1],
    }
    lines = []
    for name, group in groups.items():
        lines.append(f"{name}: {len(group)}")
        for form in sorted({each.form for each in group}):
            sizes = [each.lines for each in group if each.form == form]
            spread = f"{min(sizes)} to {max(sizes)} lines, median {statistics.median(sizes):g}"
            lines.append(f"  {form}: {len(sizes)}, {spread}")
    return [*lines, f"{sum(not each.defects for each in rows)} of {len(rows)} programs behave as they must"]


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.reproducers", description=__doc__)
    parser.add_argument("faults", nargs="*", metavar="FAULT", help="default: the whole catalogue")
    parser.add_argument(
        "--cases", type=Path, default=Path("reports/reproducers"), help="where cases and programs are kept"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.faults) - {fault.name for fault in faults.CATALOGUE}:
        parser.error(f"not in the catalogue: {', '.join(sorted(unknown))}")
    arguments.cases.mkdir(parents=True, exist_ok=True)
    rows = []
    for fault in faults.CATALOGUE:
        if fault.name in arguments.faults or not arguments.faults:
            with tempfile.TemporaryDirectory() as scratch:
                row = measure(fault, arguments.cases, Path(scratch))
            if row:
                rows.append(row)
                said = "; ".join([*row.defects, row.note if row.form == "full" else row.form])
                print(f"{fault.name:44} {row.commands} {row.lines:4} lines  {said}", flush=True)
            else:
                print(f"{fault.name:44} was not caught", flush=True)
    print("\n".join(summary(rows)))
    return int(any(each.defects for each in rows))


if __name__ == "__main__":
    sys.exit(main())

"""Keeps the case of each finding in a folder, which `cts run --pinned FOLDER` runs before anything else."""

import argparse
import itertools
import re
from pathlib import Path

from cts.case.files import load, save
from cts.case.walk import has_commands
from cts.cli.findings import Chosen, add_source_arguments, choose
from cts.cli.options import path
from cts.errors import UserError
from cts.reference.admission import check_setup
from cts.reporting.storage import RESULTS
from cts.reporting.terminal import clean
from cts.system import shell_join


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_arguments(parser, "all that are not known")
    meaning = "the folder of pinned cases (default: pinned)"
    parser.add_argument("-o", "--output", type=path, default=Path("pinned"), metavar="DIR", help=meaning)


def run(args: argparse.Namespace) -> int:
    folder: Path = args.output
    if (folder.exists() and not folder.is_dir()) or (folder / RESULTS).exists():
        raise UserError(f"{folder} is a file or a run's folder. Give -o a folder for cases alone.")
    findings = choose(args, known_too=False, leads_only=False)
    if not findings:
        print("The run has no new findings. Nothing was written.")
        return 0
    for chosen in findings:
        if not chosen.record and not has_commands(chosen.case):
            raise UserError(f"The case {args.source} has no command to test.")
        for case in (*chosen.case.preceding, chosen.case):
            check_setup(case)
    pinned = {load(file): file for file in sorted(folder.rglob("*.json"))}
    for chosen in findings:
        if chosen.case in pinned:
            print(clean(f"Already pinned as {pinned[chosen.case]}"))
            continue
        pinned[chosen.case] = file = _free_path(folder, _stem(chosen, args.source))
        save(chosen.case, file)
        print(clean(f"Pinned {file}"))
    print(clean(f"Run them first with: cts run --pinned {shell_join([folder])}"))
    return 0


def _stem(chosen: Chosen, source: Path) -> str:
    name = f"{chosen.record.command}-{chosen.record.id}" if chosen.record else source.stem
    return re.sub(r"[^\w-]", "_", name)[:100]


def _free_path(folder: Path, stem: str) -> Path:
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(file for name in names if not (file := folder / f"{name}.json").exists())

"""Writes a case as a stand-alone C program, which exits 1 when the bug shows and 0 when not."""

import argparse

from cts.cli.cases import CANNOT_RUN, add_case_options, load_with_origin, replay_on_drivers, table
from cts.cli.options import path
from cts.errors import UserError
from cts.reporting.terminal import clean
from cts.system import shell_join
from cts.text import save_file
from cts.triage.reducer import worst
from cts.triage.reproducer import reproducer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=path, metavar="CASE.json")
    parser.add_argument("-o", "--output", type=path, required=True, metavar="repro.c")
    parser.add_argument(
        "--full", action="store_true", help="write the full form, even if the short one would show the bug"
    )
    add_case_options(parser)
    parser.epilog = "The program is made on the first driver that the case fails on, or else that can run it."


def run(args: argparse.Namespace) -> int:
    case, _ = load_with_origin(args)
    if args.output.exists() and args.output.samefile(args.case):
        raise UserError(f"{args.output} is the case itself. Give -o another name.")
    results = replay_on_drivers(case, args, [])
    print(table(results))
    if found := worst(results):
        result, finding = found[0], found[0].finding(case, found[1])
    elif ran := [each for each in results if each.runs]:
        # Whoever names a layer wants a program that listens to it.
        result, finding = max(ran, key=lambda each: each.layer is not None), None
    else:
        print("The case cannot run here. Nothing was written.")
        return CANNOT_RUN
    made = reproducer(result, case, finding, full=args.full)
    save_file(args.output, made.code.encode())
    needs = ", which needs the validation layer" if result.layer else ""
    print(clean(f"Wrote {args.output} ({len(made.code.splitlines())} lines){needs}."))
    print(clean(made.note))
    print(clean(f"Build it with: cc {shell_join([args.output])} -lvulkan"))
    return 0

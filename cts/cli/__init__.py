"""The `cts` command. Each subcommand is a module, which is imported only when it is used."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext

from cts import progress
from cts.cli.ignored import check_environment, warn_of_repeats
from cts.errors import UserError, on_warning
from cts.system import escape_unprintable_output

# The module of each has add_arguments(parser) and run(args) -> exit code. It is named after the command.
COMMANDS = {
    "run": "run the conformance suite",
    "drivers": "list the devices and layers found, or install the software ones",
    "replay": "run one case",
    "reduce": "find the smallest case with the same finding",
    "export": "write a case as a stand-alone C program",
    "bug-report": "write up a finding for the driver's or layer's tracker",
    "known": "turn a finding into a known-issue entry",
    "pin": "keep a case as a regression test",
    "report": "write the views of a run, also of one that was killed",
    "diff": "compare two runs",
    "merge": "join the shards of a run",
}
# A module may set USER_ERROR to another exit code, as `git bisect run` needs.
USER_ERROR = 2
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    name = _top_parser().parse_args(arguments[:1]).command
    module = None
    escape_unprintable_output()
    # A run's workers say for themselves what they are doing.
    end_progress = progress.show(_tell) if name != "run" else lambda: None
    try:
        module = importlib.import_module(f"cts.cli.{name.replace('-', '_')}")
        parser = argparse.ArgumentParser(f"cts {name}", description=module.__doc__, allow_abbrev=False)
        module.add_arguments(parser)
        # `cts run` hands pytest its arguments as they were typed.
        args = parser.parse_args(arguments[1:] if name != "run" else _help_only(arguments[1:]))
        args.arguments = arguments[1:]
        with on_warning(lambda text: _tell(f"cts {name}: warning: {text}")):
            if name != "run":
                warn_of_repeats(parser, args.arguments)
            if "driver" in args and name != "run":
                check_environment()
            with progress.doing(f"cts {name}") if name not in ("run", "drivers") else nullcontext():
                code = int(module.run(args))
        sys.stdout.flush()
        return code
    except UserError as error:
        _tell(f"cts {name}: {error}")
        return int(getattr(module, "USER_ERROR", USER_ERROR))
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # Or Python would complain again while it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    finally:
        end_progress()


def _tell(text: str) -> None:
    from cts.reporting.terminal import clean

    print(clean(text), file=sys.stderr)


def _help_only(arguments: list[str]) -> list[str]:
    return [each for each in arguments if each in ("-h", "--help")]


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from cts.reporting.results import cts_version

        print(f"cts {cts_version()}")
        parser.exit()


def _top_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "cts",
        description="Conformance tests for Vulkan's clear, fill, update and copy commands.",
        epilog="`cts COMMAND --help` tells more.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, meaning in COMMANDS.items():
        commands.add_parser(name, help=meaning)
    return parser

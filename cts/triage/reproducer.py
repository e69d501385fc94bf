"""The C program for a replayed case, and what it does when it is built and run."""

import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import msgspec

from cts.case.program import Case
from cts.drivers import install
from cts.drivers.launch import launch
from cts.errors import UserError
from cts.triage.export import NeedsFullForm, export_short, export_with, short_alternatives
from cts.triage.replay import Replay
from cts.verdict.finding import Finding

# The program has a watchdog of its own. This is for one that hangs in spite of it.
_GRACE = 60


class Reproducer(msgspec.Struct, frozen=True):
    code: str
    short: bool
    # Which form it is, and why or how that was checked: a sentence for whoever asked.
    note: str


def reproducer(
    result: Replay, case: Case, finding: Finding | None, title: str | None = None, full: bool = False
) -> Reproducer:
    """The short form, unless the case does not fit or that program does not do what the case did."""
    checker = result.checker
    assert checker is not None
    title = title or (finding.summary if finding else "")

    def full_form(reason: object) -> Reproducer:
        warned = finding is not None and finding.severity == "warn"
        code = export_with(checker, case, title=title, warnings_fail=warned)
        return Reproducer(code, False, f"This is the full form, because {reason}.")

    def checked(code: str, did: str = "shows the bug") -> Reproducer:
        return Reproducer(code, True, f"This is the short form. It {did} on {result.subject}.")

    def unchecked(code: str, reason: object) -> Reproducer:
        advice = "If it does not show the bug, try `cts export --full`."
        return Reproducer(code, True, f"This is the short form, not run here: {reason}. {advice}")

    def alternative() -> Reproducer | None:
        if finding and wanted and not obstacle:
            with suppress(UserError):
                for code in short_alternatives(checker, case, finding, title=title):
                    if exit_codes(code, [result]) == [1]:
                        return checked(code)
        return None

    obstacle, wanted = _why_not_run(result, finding), int(bool(finding and result.occurrences))
    with checker.process:
        if full:
            return full_form("that was asked for")
        try:
            code = export_short(checker, case, finding, title=title)
        except NeedsFullForm as reason:
            return alternative() or full_form(reason)
        if obstacle:
            return unchecked(code, obstacle)
        try:
            [status] = exit_codes(code, [result])
        except UserError as error:
            other = full_form(f"the short form does not build: {error}")
            return other if _builds(other.code) else unchecked(code, error)
        if status == wanted:
            return checked(code) if wanted else checked(code, "finds nothing wrong")
        # The program may have had no room to catch a signal.
        if status is not None and status < 0 and (longer := alternative()):
            return longer
        did = "could not be run" if status is None else f"exited {status}"
        return full_form(f"the short form {did} on {result.subject}")


def _why_not_run(result: Replay, finding: Finding | None) -> str | None:
    assert result.target is not None
    if result.target.simulated and not finding and not result.layer:
        return "a simulated GPU executes nothing"
    if result.target.hardware and finding and finding.kind in ("timeout", "device_lost"):
        return "it could reset the GPU once more"
    return None if result.runs else result.obstacle


def _builds(code: str) -> bool:
    try:
        exit_codes(code, [])
    except UserError:
        return False
    return True


def exit_codes(code: str, results: Sequence[Replay]) -> list[int | None]:
    """The program's exit status wherever the case ran. Raises UserError if it cannot be built."""
    if not (compiler := shutil.which("cc")):
        raise UserError("there is no C compiler named cc")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "repro.c").write_text(code, encoding="utf-8")
        command = [compiler, "repro.c", *install.compiler_flags(None), "-lvulkan", "-o", "repro"]
        built = subprocess.run(command, cwd=folder, capture_output=True, errors="replace", check=False)
        if built.returncode:
            lines = built.stderr.splitlines()
            raise UserError(next((line for line in lines if "error" in line), "the compiler failed"))
        return [_run(Path(folder, "repro"), each) if each.runs else None for each in results]


def _run(program: Path, result: Replay) -> int | None:
    assert result.target is not None and result.checker is not None
    how = launch(result.target.source, result.layer)
    try:
        return subprocess.run(
            [*how.prefix, program, str(result.target.index)],
            env=how.environment(),
            cwd=program.parent,
            capture_output=True,
            timeout=result.checker.process.timeout + _GRACE,
            check=False,
        ).returncode
    except (subprocess.TimeoutExpired, OSError):
        return None

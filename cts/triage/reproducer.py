"""The C program for a replayed case, and what it does when it is built and run."""

import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from cts.case.program import Case
from cts.drivers import install
from cts.drivers.launch import launch
from cts.errors import UserError
from cts.triage.export import export_with
from cts.triage.replay import Replay
from cts.verdict.finding import Finding

# The program has a watchdog of its own. This is for one that hangs in spite of it.
_GRACE = 60


def reproducer(result: Replay, case: Case, finding: Finding | None, title: str | None = None) -> str:
    assert result.checker is not None
    with result.checker.process:
        return export_with(
            result.checker,
            case,
            title=title or (finding.summary if finding else ""),
            warnings_fail=finding is not None and finding.severity == "warn",
        )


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

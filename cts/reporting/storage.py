"""A run's folder: claiming it, and reading and writing results.json and the cases."""

import json
import math
import os
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path

import msgspec
from msgspec.structs import replace

from cts.case import files
from cts.case.program import Case
from cts.errors import UserError, in_json_words
from cts.reporting.bugs import with_bugs
from cts.reporting.results import FORMAT, FindingRecord, Results
from cts.text import read_text, write_file, writing
from cts.verdict.finding import Finding

RESULTS = "results.json"
JOURNAL = "journal.jsonl"
REPORTS = Path("reports")
MOST_BYTES = 1 << 30


def claim_folder(wanted: Path | None, started: datetime) -> Path:
    """Makes the folder this run's own by creating its journal, which only one of two runs can do."""
    folder = wanted or _new_folder(started)
    taken = UserError(f"The folder {folder} holds another run. Choose a new one.")
    with writing(folder):
        if folder.exists() and not folder.is_dir():
            raise UserError(f"{folder} is a file, so it cannot be a run's folder.")
        folder.mkdir(parents=True, exist_ok=True)
        if (folder / RESULTS).exists():
            raise taken
        try:
            (folder / JOURNAL).touch(exist_ok=False)
        except FileExistsError:
            raise taken from None
    return folder


def _new_folder(started: datetime) -> Path:
    stem = started.strftime("%Y%m%d-%H%M%S")
    with writing(REPORTS):
        REPORTS.mkdir(exist_ok=True)
        for attempt in count(1):
            folder = REPORTS / (stem if attempt == 1 else f"{stem}-{attempt}")
            with suppress(FileExistsError):
                folder.mkdir()
                break
    return folder


def run_folder(path: Path) -> Path:
    """The folder of a run that is given by its folder or by its results file."""
    return path if path.is_dir() else path.parent


def runs_in(folder: Path) -> list[Path]:
    """The folders of finished or interrupted runs directly in `folder`, by name."""
    return sorted(path.parent for path in folder.glob(f"*/{RESULTS}"))


def save_results(results: Results, folder: Path) -> None:
    write_file(folder / RESULTS, msgspec.json.format(msgspec.json.encode(results), indent=1) + b"\n")


def load_results(path: Path) -> Results:
    """`path` is a run's folder or its results file."""
    if path.is_dir():
        if not (path / RESULTS).exists() and (path / JOURNAL).exists():
            raise UserError(
                f"The run in {path} has not finished. `cts report {path}` gives what it has done."
            )
        path /= RESULTS
    text = read_text(path, "results file", MOST_BYTES)
    try:
        return _convert(json.loads(text, parse_float=_finite, parse_constant=_finite))
    except json.JSONDecodeError as error:
        why = f"it is not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}"
        why = why.removesuffix(" at") if text.strip() else "it is empty"
    except RecursionError:
        why = "it is nested too deeply"
    except (UserError, ValueError) as error:
        why = in_json_words(str(error))[:300]
    raise UserError(f"The results file {path} cannot be used: {why}.")


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise UserError(f"{text[:40]} is not a finite number")
    return number


def check_format(version: object) -> None:
    if type(version) is not int or version < 1:
        raise UserError(f'it has no "format" with a version number such as {FORMAT}')
    if version > FORMAT:
        raise UserError(f"it has the newer format {version}, and this cts reads format {FORMAT}: upgrade cts")


def _convert(document: object) -> Results:
    check_format(document.get("format") if isinstance(document, dict) else None)
    results = msgspec.convert(document, Results)
    # json.loads lets through lone surrogates, which could not be written again.
    msgspec.json.encode(results)
    return replace(results, findings=with_bugs(results.findings))


def case_path(folder: Path, finding: FindingRecord) -> Path:
    return _inside(folder, finding.case)


def load_case(folder: Path, finding: FindingRecord) -> Case:
    return files.load(case_path(folder, finding))


def load_finding(folder: Path, finding: FindingRecord) -> Finding:
    """With its case, and those of its pictures that are there."""
    pictures = {}
    for name, relative in finding.pictures.items():
        with suppress(OSError):
            pictures[name] = _inside(folder, relative).read_bytes()
    failures = tuple(load_failures(folder, finding))
    return replace(finding.with_case(load_case(folder, finding)), pictures=pictures, failures=failures)


def load_failures(folder: Path, finding: FindingRecord) -> list[str]:
    """Each line is a case file's text. A run that was copied without them has none."""
    if not finding.failures or not (path := _inside(folder, finding.failures)).exists():
        return []
    return read_text(path, "file of failing cases", MOST_BYTES).splitlines()


def _inside(folder: Path, relative: str) -> Path:
    """Refuses a path or a link that leads out of the run's folder."""
    path = folder / relative
    if "\0" in relative or not Path(os.path.realpath(path)).is_relative_to(folder.resolve()):
        raise UserError(f"The run in {folder} names a file outside its folder: {relative!r}.")
    return path

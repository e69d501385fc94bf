"""The journal, which takes each test's result as it comes, so that no ending of a run loses them.

Each line is JSON: the run without its tests, which is repeated when more of it is known, or one entry, or
the coverage counts of the entries since the last such line.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

import msgspec
from msgspec.structs import replace

from cts.errors import UserError
from cts.reporting.results import Results
from cts.reporting.storage import JOURNAL, RESULTS, check_format, load_results, save_results
from cts.reporting.tally import Entry, Tally
from cts.system import is_locked, locking, remove_file
from cts.text import writing

# Coverage counts are a hundred times the size of the rest of an entry, and their sum is little more.
_COVERAGE_SECONDS = 25.0


class _Line(msgspec.Struct, frozen=True, omit_defaults=True):
    head: Results | None = None
    entry: Entry | None = None
    coverage: Mapping[str, Mapping[str, int]] | None = None
    seconds: float = 0.0


class Journal:
    """Writes one run into a folder that it has claimed. A write that fails raises UserError."""

    def __init__(self, folder: Path, tally: Tally) -> None:
        self.folder, self.tally = folder, tally
        self._path = folder / JOURNAL
        self._coverage: dict[str, Counter[str]] = defaultdict(Counter)
        self._coverage_written = 0.0
        self._open = ExitStack()
        with writing(self._path):
            self._file = self._open.enter_context(self._path.open("ab", buffering=0))
        # The lock tells recover() that the run is alive.
        self._open.enter_context(locking(self._path))

    def write_head(self, head: Results) -> None:
        self.tally.head = head
        self._append(_Line(head=head))

    def add(self, entry: Entry, seconds: float) -> None:
        """`seconds` is how long the run has taken so far."""
        self.tally.add(entry)
        self._append(
            _Line(entry=replace(entry, outcome=replace(entry.outcome, coverage={})), seconds=seconds)
        )
        self.tally.save_cases(self.folder, final=False)
        for command, counts in entry.outcome.coverage.items():
            self._coverage[command].update(counts)
        if seconds - self._coverage_written >= _COVERAGE_SECONDS:
            self._append(_Line(coverage=self._coverage))
            self._coverage.clear()
            self._coverage_written = seconds

    def finish(self, results: Results) -> None:
        """The journal goes only when everything else is safely written."""
        with self._open:
            self.tally.save_cases(self.folder)
            save_results(results, self.folder)
        remove_file(self._path)

    def abandon(self) -> None:
        """Frees the folder of a run that never began."""
        self._open.close()
        with suppress(OSError):
            self._path.unlink()
            self.folder.rmdir()

    def _append(self, line: _Line) -> None:
        data = memoryview(msgspec.json.encode(line) + b"\n")
        with writing(self._path):
            while data:
                data = data[self._file.write(data) :]


def recover(path: Path) -> Results:
    """The results of a run in any state. After a kill, this writes the results.json that it lacks."""
    journal = path / JOURNAL
    if not journal.is_file() or (path / RESULTS).exists():
        return load_results(path)
    try:
        with journal.open("rb") as file:
            alive = is_locked(journal)
            tally = _replay(file.readlines())
    except (OSError, UserError) as error:
        raise UserError(f"The journal {journal} cannot be used: {error}.") from None
    results = tally.results()
    if not alive:
        tally.save_cases(path)
        save_results(results, path)
    return results


def _replay(lines: list[bytes]) -> Tally:
    tally = None
    for number, text in enumerate(lines, 1):
        try:
            line = msgspec.json.decode(text, type=_Line)
        except msgspec.DecodeError as error:
            # A kill or a full disk may cut the last line short.
            if number == len(lines):
                break
            raise UserError(f"line {number} is damaged: {error}") from None
        if line.head:
            check_format(line.head.format)
            tally = tally or Tally(line.head)
            tally.head = line.head
        elif tally and line.entry:
            tally.add(line.entry)
            tally.head = replace(tally.head, seconds=line.seconds)
        elif tally and line.coverage:
            tally.add_coverage(line.coverage)
    if tally is None:
        raise UserError("the run ended before it had written anything")
    return tally

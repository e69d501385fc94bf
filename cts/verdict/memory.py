"""Compares memory with the model, and says what the wrong bytes show."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from itertools import accumulate

import msgspec
import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from cts.case.contents import Contents, Run
from cts.case.program import Case
from cts.case.range_map import RangeMap
from cts.case.walk import Path, Site, tested
from cts.reference.results import Bytes, Expected
from cts.verdict.problem import Problem, suspect

_SHOWN_BYTES, _SHOWN_RANGES = 8, 3
# How far to look for data that is right but in the wrong place.
_REACH = 1 << 16
_WINDOW = 1 << 20


class ObservedBytes:
    """Observed contents, by address. Runs are compared without spelling them out."""

    def __init__(self, contents: Contents) -> None:
        self._runs = [Run(len(contents), contents)] if isinstance(contents, bytes) else contents
        self._ends = list(accumulate(run.size for run in self._runs))
        self.size = self._ends[-1] if self._ends else 0

    def pieces(self, start: int, end: int) -> Iterator[tuple[int, Run]]:
        index = bisect_right(self._ends, start)
        while start < end:
            run, stop = self._runs[index], min(self._ends[index], end)
            yield start, run.cut(start - (self._ends[index] - run.size), stop - start)
            start, index = stop, index + 1

    def read(self, start: int, end: int) -> bytes:
        return b"".join(piece.to_bytes() for _, piece in self.pieces(start, end))

    def count(self, start: int) -> int:
        """The 32-bit result of a query."""
        return int.from_bytes(self.read(start, start + 4), "little")

    def holds(self, start: int, end: int, wanted: Run) -> bool:
        """`wanted` counts its bytes from address 0."""
        return all(_same(piece, wanted.cut(at, piece.size)) for at, piece in self.pieces(start, end))

    def differences(self, start: int, end: int, wanted: Run) -> Iterator[tuple[int, NDArray[np.intp]]]:
        """For each window that differs, its address and the positions in it that do."""
        for at, piece in self.pieces(start, end):
            if _same(piece, wanted.cut(at, piece.size)):
                continue
            for skip in range(0, piece.size, _WINDOW):
                size = min(_WINDOW, piece.size - skip)
                wrong = np.flatnonzero(
                    _as_array(piece.cut(skip, size)) != _as_array(wanted.cut(at + skip, size))
                )
                if wrong.size:
                    yield at + skip, wrong


def _as_array(run: Run) -> NDArray[np.uint8]:
    return np.frombuffer(run.to_bytes(), np.uint8)


def _same(first: Run, second: Run) -> bool:
    if first == second:
        return True
    # Two periodic sequences that agree for the sum of their periods agree for ever (Fine and Wilf).
    enough = min(first.size, first.period + second.period)
    return first.cut(0, enough).to_bytes() == second.cut(0, enough).to_bytes()


class _Wrong(msgspec.Struct, frozen=True):
    """The wrong bytes of one range of the model."""

    start: int
    end: int
    content: Bytes
    first: int
    last: int
    count: int


def _settled(ranges: list[tuple[int, int, Bytes]], contents: Contents) -> list[tuple[int, int, Bytes]]:
    """With the bits that may be anything taken from what was observed."""
    for position, (start, end, content) in enumerate(ranges):
        if content.known and content.run:
            known, wanted = (_as_array(each.cut(start, end - start)) for each in (content.known, content.run))
            got = np.frombuffer(ObservedBytes(contents).read(start, end), np.uint8)
            run = Run(0, (wanted & known | got & ~known).tobytes()).cut(-start, 0)
            ranges[position] = start, end, replace(content, run=run, known=None)
    return ranges


def memory_conforms(expected: RangeMap[Bytes], contents: Contents) -> bool:
    ranges = _settled(expected.items(), contents)
    if isinstance(contents, bytes):
        for start, end, content in ranges:
            if content.run and not contents.startswith(content.run.cut(start, end - start).to_bytes(), start):
                return False
            if content.least and ObservedBytes(contents).count(start) < content.least:
                return False
        return True
    observed = ObservedBytes(contents)
    return all(
        observed.holds(start, end, each.run)
        if each.run
        else not each.least or observed.count(start) >= each.least
        for start, end, each in ranges
    )


def memory_problems(
    case: Case,
    index: int,
    expected: RangeMap[Bytes],
    contents: Contents,
    without: Callable[[Path], Expected],
) -> Iterator[Problem]:
    """`without` predicts the case as if one step did nothing."""
    observed = ObservedBytes(contents)
    ranges = _settled(expected.items(), contents)
    written = [each for each in ranges if each[2].writer]
    groups: dict[tuple[Path | None, bool], tuple[Site | None, list[_Wrong]]] = {}
    for start, end, content in ranges:
        if content.least and content.writer and (count := observed.count(start)) < content.least:
            line = f"{content.writer.step.lines(case)[0]}    permitted {content.least} or more    got {count}"
            inside = (each for each in tested(case) if each.path >= content.writer.path)
            yield Problem("mismatch", next(inside, suspect(case)), ("count_too_low",), (line,), extent=4)
        if wrong := _wrong(observed, start, end, content):
            nearest = min(written, key=lambda each: _gap(each, wrong), default=None)
            site = content.writer or (nearest[2].writer if nearest else suspect(case))
            groups.setdefault((site.path if site else None, content.writer is None), (site, []))[1].append(
                wrong
            )

    for (_, outside), (site, wrongs) in groups.items():
        own = [each for each in written if each[2].writer is site]
        notes: list[str] = []
        symptoms: tuple[str, ...]
        if outside:
            shift = _displacement(observed, own, wrongs)
            symptoms = ("shifted", "wrote_outside") if shift else ("wrote_outside",)
            notes += [f"the whole range is shifted by {shift:+d} bytes"] if shift else []
        else:
            assert site is not None
            symptoms = _inside(observed, own, wrongs, without(site.path).memories[index], notes)
        if site and not site.step.under_test:
            site, symptoms = suspect(case, site), ("witness_wrong",)
        place = f"memory {index}, " if len(case.memories) > 1 else ""
        lines = [place + _line(observed, each) for each in wrongs[:_SHOWN_RANGES]]
        if len(wrongs) > _SHOWN_RANGES:
            lines.append(f"and {len(wrongs) - _SHOWN_RANGES} more ranges")
        yield Problem("mismatch", site, symptoms, (*lines, *notes), extent=sum(each.count for each in wrongs))


def guard_problems(case: Case, image: int, phase: int, guards: list[Contents]) -> Iterator[Problem]:
    for side, contents in zip(("before", "after"), guards, strict=False):
        observed = ObservedBytes(contents)
        if wrong := _wrong(observed, 0, observed.size, Bytes(Run(0, None, phase))):
            line = f"guard {side} image {image}, {_line(observed, wrong)}"
            yield Problem("mismatch", suspect(case), ("wrote_outside",), (line,), image=image)


def _wrong(observed: ObservedBytes, start: int, end: int, content: Bytes) -> _Wrong | None:
    windows = observed.differences(start, end, content.run) if content.run else ()
    found = [(at + int(wrong[0]), at + int(wrong[-1]), wrong.size) for at, wrong in windows]
    return (
        _Wrong(start, end, content, found[0][0], found[-1][1], sum(each[2] for each in found))
        if found
        else None
    )


def _gap(written: tuple[int, int, Bytes], wrong: _Wrong) -> int:
    return max(written[0] - wrong.last, wrong.first - written[1])


def _displacement(observed: ObservedBytes, own: list[tuple[int, int, Bytes]], strays: list[_Wrong]) -> int:
    """The distance by which all of a command's bytes have moved, or 0."""
    if not own:
        return 0
    low, high = own[0][0], own[-1][1]
    for shift in (strays[0].first - low, strays[-1].last + 1 - high):
        inside = low + shift >= 0 and high + shift <= observed.size
        if inside and all(
            each.run and observed.holds(a + shift, b + shift, each.run.cut(-shift, 0)) for a, b, each in own
        ):
            # A fill that is merely too long fits as well, but then its own range is whole.
            return shift * any(each.run and not observed.holds(a, b, each.run) for a, b, each in own)
    return 0


def _inside(
    observed: ObservedBytes,
    own: list[tuple[int, int, Bytes]],
    wrongs: list[_Wrong],
    before: RangeMap[Bytes],
    notes: list[str],
) -> tuple[str, ...]:
    def untouched(start: int, end: int) -> bool:
        return all(each.run and observed.holds(a, b, each.run) for a, b, each in before.get(start, end))

    if all(untouched(start, end) for start, end, _ in own):
        return ("nothing_written",)
    if all(_each_byte_is_old(observed, wrong, before) for wrong in wrongs):
        return ("partly_written",)
    if any(_in_padding(observed, wrong, before) for wrong in wrongs):
        return ("wrote_outside",)
    wrong = wrongs[0]
    assert wrong.content.run
    run, size = wrong.content.run, min(wrong.last + 1 - wrong.first, 16)
    got = observed.read(wrong.first, wrong.first + size)
    if run.cycle is not None and len(run.cycle) == 4:
        word = run.cut(wrong.start, 4).to_bytes()
        if observed.holds(wrong.start, wrong.end, Run(0, word[::-1]).cut(-wrong.start, 0)):
            return "bytes_swapped", "wrong_data"
    elif size >= 4 and (found := run.cut(wrong.first - _REACH, 2 * _REACH).to_bytes().find(got)) >= 0:
        notes.append(f"the data comes from {found - _REACH:+d} bytes further on")
        return "data_shifted", "wrong_data"
    return ("wrong_data",)


def _each_byte_is_old(observed: ObservedBytes, wrong: _Wrong, before: RangeMap[Bytes]) -> bool:
    assert wrong.content.run
    for start, end, old in before.get(wrong.first, wrong.last + 1):
        for at, positions in observed.differences(start, end, wrong.content.run):
            size = int(positions[-1]) + 1
            got = _as_array(Run(size, observed.read(at, at + size)))
            if old.run and (got != _as_array(old.run.cut(at, size)))[positions].any():
                return False
    return True


def _in_padding(observed: ObservedBytes, wrong: _Wrong, before: RangeMap[Bytes]) -> bool:
    """Whether wrong bytes lie between the rows of a region: in a stretch that the step leaves as it was."""
    run, size = wrong.content.run, wrong.last + 1 - wrong.first
    if not run or not wrong.content.padded:
        return False
    pieces = before.get(wrong.first, wrong.last + 1)
    old = b"".join((each.run or run).cut(start, end - start).to_bytes() for start, end, each in pieces)
    wanted = _as_array(run.cut(wrong.first, size))
    differing = np.frombuffer(observed.read(wrong.first, wrong.last + 1), np.uint8) != wanted
    # One byte in 256 is the same before and after by chance.
    return bool(8 * (wanted == np.frombuffer(old, np.uint8))[differing].sum() > differing.sum())


def _line(observed: ObservedBytes, wrong: _Wrong) -> str:
    assert wrong.content.run
    span = wrong.last + 1 - wrong.first
    shown = min(span, _SHOWN_BYTES)
    more = " ..." * (span > shown)
    wanted = wrong.content.run.cut(wrong.first, shown).to_bytes().hex(" ") + more
    got = observed.read(wrong.first, wrong.first + shown).hex(" ") + more
    where = f"bytes {wrong.first}-{wrong.last}" if span > 1 else f"byte {wrong.first}"
    where += f" ({wrong.count} of them)" * (wrong.count < span)
    return f"{where}    permitted {wanted}{' (unchanged)' * (wrong.content.writer is None)}    got {got}"

"""deqp-runner's skip, flake and baseline lists, and the status that they give a test."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec

from cts.errors import UserError
from cts.text import read_text
from cts.verdict.outcome import Status

GREEN = frozenset({"Pass", "Skip", "Warn", "ExpectedFail", "Flake", "KnownFlake"})
_RED = frozenset({"Fail", "Crash", "Timeout", "Missing", "UnexpectedPass"})
_STATUS_NAMES: dict[Status, str] = {
    "pass": "Pass",
    "warn": "Warn",
    "known": "ExpectedFail",
    "unsupported": "Skip",
    "fail": "Fail",
    "crash": "Crash",
    "timeout": "Timeout",
    "error": "Fail",
}
# By a test's status, the baseline's statuses that expect it, and those that it improves on. The gaps are
# deqp-runner's own, in RunnerStatus::with_baseline: ExpectedFail never covers a Timeout, for example.
_EXPECTED_BY = {
    "Fail": {"Fail", "ExpectedFail"},
    "Crash": {"Crash", "ExpectedFail"},
    "Timeout": {"Timeout"},
    "Warn": {"Warn"},
}
_IMPROVES_ON = {
    "Pass": {"Fail", "Crash", "Timeout", "Missing"},
    "Skip": {"Fail", "Crash", "Timeout", "Missing"},
    "Warn": {"Fail", "Crash"},
    "Fail": {"Crash", "Timeout"},
}
_MOST_BYTES = 32 << 20


class Lists(msgspec.Struct, frozen=True):
    # Regular expressions, each searched for in a test's dotted name.
    skips: list[str] = []
    flakes: list[str] = []
    # From the baseline: the status that is expected, by dotted name.
    expected: dict[str, str] = {}

    def skipped(self, test_id: str) -> bool:
        return _any_matches(self.skips, test_id)

    def status(self, test_id: str, status: Status) -> str:
        """deqp-runner's name for a test's status. It is red unless it is in GREEN."""
        name, expected = _STATUS_NAMES[status], self.expected.get(dotted(test_id))
        if expected in _EXPECTED_BY.get(name, ()):
            return "ExpectedFail"
        # A test on the skip list does not run, so the baseline is not held against it.
        if expected in _IMPROVES_ON.get(name, ()) and not self.skipped(test_id):
            name = f"UnexpectedImprovement({name})"
        return "KnownFlake" if name not in GREEN and _any_matches(self.flakes, test_id) else name

    def outdated(self, test_id: str, status: Status) -> str | None:
        """What to change in the baseline, if the test did better than it expects."""
        if not self.status(test_id, status).startswith("UnexpectedImprovement"):
            return None
        name, expected = _STATUS_NAMES[status], self.expected[dotted(test_id)]
        advice = "Remove that line" if name in GREEN else f"Change that line to {name}"
        return f"The baseline expects {expected} of {dotted(test_id)}, but the result is {name}. {advice}."


def dotted(test_id: str) -> str:
    """cts/suite/test_fill.py::test_sizes[4-lavapipe] -> cts.fill.sizes.4-lavapipe"""
    path, _, rest = test_id.partition("::")
    function, _, parameters = rest.removesuffix("]").partition("[")
    names = [*path.removeprefix("cts/suite/").removesuffix(".py").split("/"), *function.split("::")]
    parts = ["cts", *(name.removeprefix("test_") for name in names), parameters]
    return re.sub(r"[^\w.+-]", "_", ".".join(filter(None, parts)), flags=re.ASCII)


def load_lists(skips: Sequence[Path], flakes: Sequence[Path], baselines: Sequence[Path]) -> Lists:
    return Lists(_patterns(skips, "skip list"), _patterns(flakes, "flake list"), _expected(baselines))


def _any_matches(patterns: list[str], test_id: str) -> bool:
    return any(re.search(pattern, dotted(test_id)) for pattern in patterns)


def _lines(paths: Sequence[Path], what: str) -> Iterator[tuple[str, str]]:
    """Where each line is, and the line."""
    for path in paths:
        for number, text in enumerate(read_text(path, what, _MOST_BYTES).split("\n"), 1):
            if (line := text.strip()) and not line.startswith("#"):
                yield f"The {what} {path}, line {number}", line


def _patterns(paths: Sequence[Path], what: str) -> list[str]:
    patterns = []
    for place, line in _lines(paths, what):
        try:
            re.compile(line)
        except (re.error, OverflowError, RecursionError) as error:
            raise UserError(f"{place}: {line[:80]!r} is not a regular expression: {error}.") from None
        patterns.append(line)
    return patterns


def _expected(paths: Sequence[Path]) -> dict[str, str]:
    known = {name.lower(): name for name in GREEN | _RED}
    expected = {}
    for place, line in _lines(paths, "baseline"):
        # A results.csv has the seconds in a third column, and a spreadsheet may add quotes.
        name, status, *_ = (*(field.strip().strip('"') for field in line.split(",")), "")
        if not (name or status) or status.startswith("UnexpectedImprovement("):
            continue
        if not name or status.lower() not in known:
            raise UserError(f"{place}: {line[:80]!r} is not `name,status`, with a status such as Fail.")
        expected[name] = known[status.lower()]
    return expected

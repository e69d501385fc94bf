"""deqp-runner's skip, flake and baseline lists, and the status that they give a test."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec

from cts.errors import UserError, did_you_mean, warn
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
_EXPECTS_NOTHING = {
    "Skip": "To skip the test, put it on the list of --skips",
    "Flake": "Put the test on the list of --flakes",
    "KnownFlake": "Put the test on the list of --flakes",
    "UnexpectedPass": "Remove the line",
}
_MOST_BYTES = 32 << 20


class Line(msgspec.Struct, frozen=True):
    """A pattern or a test's name, and the start of a message that says where it stands."""

    place: str
    text: str
    is_pattern: bool = False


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


def load_lists(
    skips: Sequence[Path], flakes: Sequence[Path], baselines: Sequence[Path], lines: list[Line] | None = None
) -> Lists:
    """Adds to `lines` where each pattern and name stands."""
    skipped, flaky = _patterns(skips, "skip list"), _patterns(flakes, "flake list")
    expected = _expected(baselines)
    if lines is not None:
        lines += [*skipped, *flaky, *(line for line, _ in expected.values())]
    return Lists(
        [line.text for line in skipped],
        [line.text for line in flaky],
        {name: status for name, (_, status) in expected.items()},
    )


def _any_matches(patterns: list[str], test_id: str) -> bool:
    return any(re.search(pattern, dotted(test_id)) for pattern in patterns)


def _lines(paths: Sequence[Path], what: str) -> Iterator[tuple[str, str]]:
    """Where each line is, and the line without the empty cells that a spreadsheet adds."""
    for path in dict.fromkeys(paths):
        for number, text in enumerate(read_text(path, what, _MOST_BYTES, ascii_only=True).split("\n"), 1):
            line = text.replace('""', "").rstrip(",; \t").strip()
            if line and not line.lstrip('"').startswith(("#", "sep=")):
                yield f"The {what} {path}, line {number}", line


def _patterns(paths: Sequence[Path], what: str) -> list[Line]:
    patterns = []
    for place, line in _lines(paths, what):
        try:
            re.compile(pattern := line.strip('"'))
        except (re.error, OverflowError, RecursionError) as error:
            raise UserError(f"{place}: {line[:80]!r} is not a regular expression: {error}.") from None
        patterns.append(Line(place, pattern, is_pattern=True))
    return patterns


def _expected(paths: Sequence[Path]) -> dict[str, tuple[Line, str]]:
    """By name, each line and its status."""
    known = {name.lower(): name for name in GREEN | _RED}
    expected: dict[str, tuple[Line, str]] = {}
    for place, line in _lines(paths, "baseline"):
        # A results.csv has the seconds in a third column, and a spreadsheet may add quotes.
        name, status, *more = (*(field.strip().strip('"').strip() for field in re.split("[,;\t]", line)), "")
        if status.lower() in ("status", "result"):
            continue
        if status.startswith("UnexpectedImprovement("):
            warn(f"{place}: no test can be expected to end as {status[:80]}. Remove the line.")
        elif not name or status.lower() not in known:
            near = did_you_mean(status, known.values()) if name else ""
            raise UserError(f"{place}: {line[:80]!r} is not `name,status`, with a status such as Fail.{near}")
        else:
            status = known[status.lower()]
            if status in _EXPECTS_NOTHING and not any(more):
                warn(f"{place}: a baseline's {status} has no effect. {_EXPECTS_NOTHING[status]}.")
            if name in expected and expected[name][1] != status:
                warn(f"{expected[name][0].place}: this has no effect, because a later line expects {status}.")
            expected[name] = Line(place, name), status
    return expected

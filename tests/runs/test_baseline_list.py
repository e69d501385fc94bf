"""A baseline list gives each test the status that deqp-runner would."""

import pytest

from cts.reporting.lists import GREEN, Lists, dotted, load_lists

TEST = "cts/suite/test_fill.py::test_sizes[4,8-lavapipe]"
NAME = "cts.fill.sizes.4_8-lavapipe"
ACTUAL = ("pass", "unsupported", "warn", "fail", "crash", "timeout")
# A row for each status that a baseline can hold, and a column for each of ACTUAL. +X is an improvement to X.
TABLE = """
Pass                         Pass   Skip   Warn          Fail          Crash         Timeout
Skip                         Pass   Skip   Warn          Fail          Crash         Timeout
Warn                         Pass   Skip   ExpectedFail  Fail          Crash         Timeout
Fail                         +Pass  +Skip  +Warn         ExpectedFail  Crash         Timeout
Crash                        +Pass  +Skip  +Warn         +Fail         ExpectedFail  Timeout
Timeout                      +Pass  +Skip  Warn          +Fail         Crash         ExpectedFail
Missing                      +Pass  +Skip  Warn          Fail          Crash         Timeout
ExpectedFail                 Pass   Skip   Warn          ExpectedFail  ExpectedFail  Timeout
Flake                        Pass   Skip   Warn          Fail          Crash         Timeout
KnownFlake                   Pass   Skip   Warn          Fail          Crash         Timeout
UnexpectedPass               Pass   Skip   Warn          Fail          Crash         Timeout
UnexpectedImprovement(Pass)  Pass   Skip   Warn          Fail          Crash         Timeout
UnexpectedImprovement(Fail)  Pass   Skip   Warn          Fail          Crash         Timeout
"""
ROWS = {
    expected: [f"UnexpectedImprovement({cell[1:]})" if cell[0] == "+" else cell for cell in cells]
    for expected, *cells in map(str.split, TABLE.strip().splitlines())
}


@pytest.mark.filterwarnings("ignore::cts.errors.InputWarning")
@pytest.mark.parametrize("expected", ROWS)
def test_every_pair_of_expected_and_actual_status(tmp_path, expected):
    (tmp_path / "fails.txt").write_text(f"\ufeff{NAME},{expected}\r\n\r\n", encoding="utf-8")
    lists = load_lists([], [], [tmp_path / "fails.txt"])
    assert [lists.status(TEST, status) for status in ACTUAL] == ROWS[expected]
    assert lists.status(TEST, "error") == lists.status(TEST, "fail")
    assert lists.status(TEST, "known") == "ExpectedFail"

    flaky = Lists(flakes=["sizes"], expected=lists.expected)
    greened = [name if name in GREEN else "KnownFlake" for name in ROWS[expected]]
    assert [flaky.status(TEST, status) for status in ACTUAL] == greened
    assert Lists(skips=["sizes"], expected=lists.expected).status(TEST, "unsupported") == "Skip"


def test_a_test_that_is_not_listed_keeps_its_status():
    assert dotted(TEST) == NAME
    assert [Lists(expected={"cts.other": "Fail"}).status(TEST, status) for status in ACTUAL] == ROWS["Pass"]


def test_an_improvement_says_what_to_change():
    lists = Lists(expected={NAME: "Crash"})
    assert lists.outdated(TEST, "unsupported").endswith("but the result is Skip. Remove that line.")
    assert lists.outdated(TEST, "fail").endswith("Change that line to Fail.")
    assert lists.outdated(TEST, "crash") is None

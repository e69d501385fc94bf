"""Options, lists, names and the sharing of work."""

import argparse
import time

import pytest

from cts.cli.options import add_run_options
from cts.errors import UserError
from cts.plugin import names, schedule
from cts.plugin.run_options import read_run_options
from cts.reporting.results import Shard


def parse(*arguments):
    parser = argparse.ArgumentParser(exit_on_error=False)
    add_run_options(parser.add_argument)
    return parser.parse_args(arguments)


@pytest.mark.parametrize(
    "argument",
    [
        *("--shard=0/2", "--shard=3/2", "--shard=1", "--seed=-1", "--seed=x", f"--seed={2**64}"),
        *("--time-budget=0", "--time-budget=nan", "--case-timeout=inf", "--profile=long", "--report-dir="),
    ],
)
def test_bad_values_are_refused(argument):
    with pytest.raises(argparse.ArgumentError):
        parse(argument)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--known-issues=absent.toml"], "absent.toml does not exist"),
        (["--known-issues=bad.txt", "--no-known-issues"], "contradict"),
        (["--pinned=absent"], "not a folder"),
        (["--baseline=."], "results.json does not exist"),
        (["--baseline=bad.txt"], "line 2: .* is not `name,status`"),
        (["--skips=bad.txt"], "line 2: .* is not a regular expression"),
    ],
)
def test_bad_files_are_refused(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad.txt").write_text("# comment\nunclosed(\n")
    with pytest.raises(UserError, match=message):
        read_run_options(parse(*arguments))


@pytest.mark.parametrize("prefix", ["", "cts/suite/", "lib/site-packages/cts/suite/"])
def test_names_do_not_depend_on_where_the_suite_is(prefix):
    nodeid = f"{prefix}test_buffers.py::test_x[4-lavapipe-sid]"
    assert names.test_id(nodeid, "lavapipe-sid") == "cts/suite/test_buffers.py::test_x[4-lavapipe-sid]"
    assert names.test_key(nodeid, "lavapipe-sid") == "test_buffers.py::test_x[4]"


def test_shards_are_disjoint_whole_and_balanced():
    weights = {f"test{number}": 0.1 + number % 7 for number in range(100)}
    shards = [schedule.share(weights, Shard(index=index, count=3)) for index in (1, 2, 3)]
    assert sorted(name for shard in shards for name in shard) == sorted(weights)
    loads = [sum(weights[name] for name in shard) for shard in shards]
    assert max(loads) - min(loads) < 1


class Weighted:
    def __init__(self, seconds):
        self.mark = pytest.mark.weight(seconds).mark

    def get_closest_marker(self, name):
        return self.mark if name == "weight" else None


def test_a_budget_is_shared_by_weight_and_unused_time_is_passed_on(monkeypatch):
    sweep, heavy, light = items = [Weighted(4), Weighted(3), Weighted(1)]
    budget = schedule.TimeBudget(items, ends=80, workers=1)
    for now, item, following, deadline in (0, sweep, heavy, 40), (8, heavy, light, 62), (62, light, None, 80):
        monkeypatch.setattr(time, "monotonic", lambda now=now: now)
        assert budget.deadline(item, following) == deadline

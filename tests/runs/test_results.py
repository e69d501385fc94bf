"""Adding up, storing, loading and merging results."""

import json
from datetime import datetime
from itertools import permutations
from pathlib import Path

import pytest
from msgspec.structs import replace

from cts.cli import main
from cts.errors import UserError
from cts.reporting.journal import Journal, recover
from cts.reporting.results import Record, Selection, Shard
from cts.reporting.storage import claim_folder, load_case, load_finding, load_results, save_results
from tests.runs.records import entry, finding, run, tally
from tests.runs.sample_suite import fill

SAMPLE = Path(__file__).parent.parent / "samples/results-v1"


def test_the_sample_of_format_1_loads():
    results = load_results(SAMPLE)
    (found,) = results.findings
    assert (results.complete, found.command, found.known) == (True, "vkCmdFillBuffer", None)
    assert load_case(SAMPLE, found).commands[0].size == 4


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_results_load_as_windows_saves_them(tmp_path, encoding):
    (tmp_path / "r.json").write_text((SAMPLE / "results.json").read_text(), encoding, newline="\r\n")
    assert load_results(tmp_path / "r.json") == load_results(SAMPLE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        ('{"format": 1,', "not valid JSON at line 1"),
        ('{"format": 1, "seconds": NaN}', "not a finite number"),
        ("[]", 'no "format"'),
        ('{"format": 2, "anything": []}', "newer format 2"),
        ('{"format": 1, "seed": "x"}', r"\$\.seed"),
        ('{"format": 1, "seed": 0, "profile": "\\ud800", "drivers": []}', "cannot be used"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_results_are_refused_by_cause(tmp_path, text, message):
    (tmp_path / "results.json").write_text(text)
    with pytest.raises(UserError, match=message):
        load_results(tmp_path)


@pytest.mark.parametrize("path", ["../outside.json", "{root}/outside.json", "link.json"])
def test_a_case_outside_the_folder_is_not_followed(tmp_path, path):
    (found,) = load_results(SAMPLE).findings
    (tmp_path / "outside.json").write_text((SAMPLE / found.case).read_text())
    (tmp_path / "run").mkdir()
    (tmp_path / "run/link.json").symlink_to(tmp_path / "outside.json")
    with pytest.raises(UserError, match="outside its folder"):
        load_case(tmp_path / "run", replace(found, case=path.format(root=tmp_path)))


def test_occurrences_merge_alike_in_any_order():
    entries = [
        entry(name, finding(name, id="same", layer="L", case=fill(data), formats=(name,)))
        for data, name in enumerate("abc")
    ]
    tallies = [tally(*order) for order in permutations(entries)]
    assert all(each.findings == tallies[0].findings for each in tallies)
    (merged,) = tallies[0].results().findings
    assert (merged.drivers, merged.formats, merged.occurrences) == (["a", "b", "c"], ("a", "b", "c"), 3)


@pytest.mark.parametrize(
    ("others", "flagged"),
    [
        ([], False),
        ([entry("b", finding("b", formats=("R8",)), formats={"R8": 1})], True),
        (
            [entry("b", finding("b", formats=("R8",)), formats={"R8": 1}), entry("c", formats={"R8": 1})],
            False,
        ),
        (
            [entry("b", finding("b", formats=("R8",)), formats={"R8": 1}), entry("c", formats={"R16": 1})],
            True,
        ),
    ],
)
def test_a_cause_is_flagged_when_every_driver_that_could_run_it_shows_it(others, flagged):
    results = run(entry("a", finding(formats=("R8",)), formats={"R8": 1}), *others)
    assert results.findings[0].on_every_driver == flagged


def test_a_format_has_the_status_of_its_findings():
    results = run(entry("a", finding(formats=("R8",), known="issue"), formats={"R8": 2, "R16": 3}))
    assert [(each.format, each.status, each.cases) for each in results.formats] == [
        ("R16", "pass", 3),
        ("R8", "known", 2),
    ]


def test_the_journal_holds_what_the_results_do(tmp_path):
    journal = Journal(claim_folder(tmp_path, datetime(2026, 1, 1)), tally())
    journal.write_head(journal.tally.head)
    pictured = finding(pictures={"actual": b"\x89PNG"})
    journal.add(entry("a", pictured, coverage={"vkCmdFillBuffer": {"size": 2}}), 10.0)
    journal.add(entry("a", key="other", coverage={"vkCmdFillBuffer": {"size": 3}}), 100.0)
    recovered = recover(tmp_path)
    assert recovered == replace(journal.tally.results(), seconds=100.0)
    assert recovered.coverage == {"vkCmdFillBuffer": {"size": 5}}
    assert load_finding(tmp_path, recovered.findings[0]) == pictured
    journal.abandon()


def save_shard(folder, index, **head):
    head = {"shard": Shard(index=index, count=3), "selection": Selection(digest="same"), **head}
    save_results(run(entry(key=f"test{index}"), **head), folder)
    return str(folder)


@pytest.mark.parametrize(
    ("index", "head", "message"),
    [
        (3, {}, "Missing: shard 2/3."),
        (1, {}, "both shard 1/3"),
        (2, {"seed": 5}, "differ in their seed (0 and 5)"),
        (2, {"version": "2.0"}, "build of a (Driver 1.0 and Driver 2.0)"),
        (2, {"selection": Selection(digest="other")}, "selection of tests"),
        (2, {"excusing": ["issue"]}, "known issues"),
        (2, {"shard": Shard(index=2, count=2)}, "number of shards"),
        (2, {"shard": None}, "not a shard"),
    ],
)
def test_merge_refuses_what_does_not_belong_together(tmp_path, capsys, index, head, message):
    shards = save_shard(tmp_path / "one", 1), save_shard(tmp_path / "other", index, **head)
    assert main(["merge", *shards, "-o", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_merge_with_a_shard_missing_is_incomplete(tmp_path):
    assert (
        main(["merge", save_shard(tmp_path / "one", 1), "-o", str(tmp_path / "out"), "--allow-missing"]) == 0
    )
    assert json.loads((tmp_path / "out/results.json").read_text())["complete"] is False


def test_the_manual_names_every_key():
    manual = (Path(__file__).parents[2] / "docs/results-format.md").read_text()
    keys = {key for record in Record.__subclasses__() for key in record.__struct_fields__}
    assert {key for key in keys if f"`{key}`" not in manual} == set()

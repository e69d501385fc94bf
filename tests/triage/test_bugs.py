"""Which findings are one bug, and what other runs make of them."""

import itertools
from pathlib import Path

import pytest

from cts.reporting.bugs import bugs_of
from cts.reporting.diff import compare
from cts.reporting.merge import join
from cts.reporting.results import Shard
from cts.reporting.storage import load_failures, load_results, save_results
from cts.verdict.finding import EMPTY_PASS, Reproduction, Trigger
from tests.runs.records import entry, finding, run, tally

FILL, COPY, CLEAR, LOAD = (
    "vkCmdFillBuffer",
    "vkCmdCopyBuffer",
    "vkCmdClearAttachments",
    "vkCmdBeginRenderPass",
)
NUMBERS = itertools.count()


def seen(commands, symptom, kind="mismatch", minimal=True, severity="fail", driver="a", **needs):
    needs = {name: (value,) for name, value in needs.items()}
    trigger = Trigger(tuple(commands.split()), kind, severity, symptom, needs, minimal, True)
    repeated = Reproduction("reliable", 4, 4) if minimal else None
    return finding(
        driver, f"{symptom}{next(NUMBERS)}", trigger=trigger, severity=severity, reproduction=repeated
    )


def bugs(*findings):
    return bugs_of(run(*(entry(each.driver, each, key=each.id) for each in findings)).findings)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (seen(FILL, "outside", size=2560, offset=4), seen(FILL, "unwritten", size=2568, offset=12)),
        (seen(CLEAR, "outside", one_aspect_of_two=True), seen(LOAD, "outside", one_aspect_of_two=True)),
        (seen(CLEAR, "flushed_to_zero", component_bits=16), seen(LOAD, "flushed_to_zero", component_bits=11)),
        (seen(f"{FILL} {COPY}", "wrong_data", offset=4), seen(f"{FILL} {FILL}", "unwritten", size=8)),
        (seen(FILL, "unwritten", size=512), seen(f"{COPY} {FILL}", "wrong_data", minimal=False, size=9000)),
        (seen(COPY, "00116", "missed_error", region_count=2), seen(COPY, "00116", "missed_error")),
        (seen(CLEAR, "misread", probes="vkCmdDraw"), seen(LOAD, "wrong_value", probes="vkCmdDraw")),
        (seen(CLEAR, "wrong_value", probes=EMPTY_PASS), seen(LOAD, "wrong_value", probes=EMPTY_PASS)),
        (
            seen(CLEAR, "", "crash", level="secondary"),
            seen(CLEAR, "00019", "crash", level="secondary", rect_count=2),
        ),
    ],
    ids=[
        "symptoms",
        "commands",
        "formats",
        "programs",
        "unreduced",
        "variants of a rule",
        "use",
        "empty",
        "crash",
    ],
)
def test_one_cause_is_one_bug(one, other):
    (bug,) = bugs(one, other)
    assert bugs(other, one) == [bug]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (seen(FILL, "outside", size=6160), seen(FILL, "wrong_data", size=512)),
        (seen(FILL, "unwritten"), seen(COPY, "unwritten")),
        (seen(CLEAR, "misread", probes="vkCmdDraw"), seen(LOAD, "misread", probes="vkCmdDispatch")),
        (seen(CLEAR, "unwritten", samples=4), seen(LOAD, "unwritten", samples=4, multiview=True)),
        (seen(FILL, "unwritten"), seen(FILL, "", "crash")),
        (seen(FILL, "unwritten"), seen(FILL, "unwritten", driver="b")),
        (seen(CLEAR, "saturated"), seen(LOAD, "saturated", severity="warn")),
        (seen(FILL, "unwritten", size=512), seen(f"{COPY} {FILL}", "wrong_data", minimal=False, size=64)),
        (seen(FILL, "00024", "missed_error"), seen(FILL, "00025", "missed_error")),
    ],
    ids=["thresholds", "commands", "uses", "needs", "kinds", "drivers", "severities", "unreduced", "rules"],
)
def test_two_causes_are_two_bugs(one, other):
    assert len(bugs(one, other)) == 2


def test_an_unreduced_case_neither_joins_two_bugs_nor_leads_one():
    both = seen(f"{FILL} {COPY}", "wrong_data", minimal=False)
    found = bugs(seen(FILL, "unwritten"), seen(COPY, "unwritten"), both)
    assert len(found) == 2 and both.id not in {bug.id for bug in found}


def test_shards_are_grouped_as_one_run_and_keep_their_failing_cases(tmp_path):
    shards = []
    for index, symptom in enumerate(("outside", "unwritten"), 1):
        own = finding(cause=symptom, trigger=seen(FILL, symptom, size=2560).trigger, failures=(symptom,))
        shard = tally(entry("a", own, key=symptom), shard=Shard(index=index, count=2))
        shard.save_cases(folder := tmp_path / symptom)
        save_results(shard.results(), folder)
        shards.append((folder, load_results(folder)))
    merged = join(shards)
    merged.save_cases(tmp_path)
    (bug,) = bugs_of(merged.results().findings)
    assert [load_failures(tmp_path, each) for each in bug.findings] == [["outside"], ["unwritten"]]


def test_another_symptom_of_an_old_bug_is_not_new():
    first, second, other = seen(FILL, "outside"), seen(FILL, "unwritten"), seen(COPY, "unwritten")
    diff = compare(run(entry("a", first)), run(entry("a", first, second, other)))
    assert {each.finding.id for each in diff.still_failing} == {first.id, second.id}
    assert [each.finding.id for each in diff.new] == [other.id]


def test_a_run_without_bugs_keeps_its_ids():
    stored = load_results(Path(__file__).parents[1] / "samples/results-v1")
    assert stored.findings and {each.bug for each in stored.findings} <= {each.id for each in stored.findings}
    assert all(each.bug == each.id for each in stored.findings if not each.known)

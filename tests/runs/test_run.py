"""What a run finds, prints and records."""

import json
import re
import shlex
from pathlib import Path

import pytest
from msgspec.structs import replace

from cts.case import files
from cts.drivers.cache import cache_dir
from cts.reporting.storage import load_case, load_results
from cts.spec.vuids import CORE, SIBLINGS
from tests.runs.sample_suite import TRIGGERS, fill
from tests.runs.support import REAL, cts, faulty, run_sample, statuses


def comparable(results):
    """Without what may differ between two runs of the same cases."""
    tests = [replace(test, seconds=0) for test in results.tests]
    return replace(results, started="", seconds=0, tests=tests)


def test_each_test_has_the_status_of_its_outcome(mixed):
    assert mixed.done.returncode == 1, mixed.done.stdout
    found = statuses(mixed.results)
    assert found["test_plain[4-swiftshader]"] == found["test_together[swiftshader]"] == "pass"
    assert found["test_plain[4-faulty]"] == found["test_together[faulty]"] == "fail"
    assert found["test_lacking[faulty]"] == "unsupported"
    assert found["test_raising[swiftshader]"] == "error"
    assert [name for name in found if "null" in name] == []
    assert mixed.results.complete


def test_asking_for_validation_brings_the_null_driver_to_those_tests_alone(tmp_path):
    done = run_sample(tmp_path, "plain or layered", REAL, "--report-dir=run", markers="validation")
    assert {name for name in statuses(load_results(tmp_path / "run")) if "null" in name} == {
        "test_layered[missed-null]",
        "test_layered[reported-null]",
    }, done.stdout


def test_results_have_the_keys_that_other_tools_read(mixed):
    document = json.loads((mixed.folder / "whole/results.json").read_text())
    assert (document["format"], document["seed"], document["profile"]) == (1, 0, "quick")
    assert document["drivers"][0].keys() >= {"name", "identity", "layer"}
    assert document["tests"][0].keys() >= {"id", "driver", "status", "cases", "commands", "seconds"}
    assert document["vuids"][0].keys() >= {"vuid", "driver", "status", "reason"}
    finding_keys = {"id", "driver", "command", "kind", "severity", "vuid", "summary", "known", "case"}
    assert document["findings"][0].keys() >= finding_keys
    assert not (mixed.folder / "whole/journal.jsonl").exists()


def test_one_bug_is_one_finding_with_a_shrunk_case(mixed):
    (finding,) = mixed.results.findings
    assert (finding.driver, finding.command, finding.kind) == ("faulty", "vkCmdFillBuffer", "mismatch")
    assert len(finding.tests) == 6
    assert not finding.on_every_driver
    (command,) = load_case(mixed.folder / "whole", finding).commands
    assert (command.offset, command.size) == (0, 4)


def test_a_failure_reads_as_a_report_with_a_replay_command_that_works(mixed):
    output = mixed.done.stdout
    text = output.split("test_searching[faulty] __")[1].split("\n__")[0]
    assert "vkCmdFillBuffer(dstOffset=0, size=4" in text
    assert re.search("permitted .* got ", text)
    assert "reliable (4 of 4" in text
    assert ".py" not in text
    program, *arguments = shlex.split(re.search("replay +(cts .*)", text)[1])
    assert program == "cts"
    assert cts(mixed.folder, *arguments).returncode == 1
    assert f"--driver={arguments[3]}" == mixed.drivers[1]


def test_header_and_summary(mixed):
    output = mixed.done.stdout
    assert re.search(r"^swiftshader: SwiftShader Device.*5\.0\.0, Vulkan 1\.", output, re.MULTILINE)
    assert re.search(
        r"^swiftshader \(.*\): No verdict; tests met errors\n  \d+ cases in 6 tests", output, re.M
    )
    assert "1 test had nothing to run: it lacks a feature" in output
    assert "\x1b" not in output
    assert r"red \x1b[31m device" in output


def test_every_rule_is_listed_once_and_missed_beats_reported(mixed):
    rules = mixed.results.vuids
    assert [each.vuid for each in rules] == [*CORE, *SIBLINGS]
    assert [each.status for each in rules[:3]] == ["missed", "reported", "unreachable"]
    assert rules[2].reason
    assert all(driver.layer for driver in mixed.results.drivers)


def test_the_same_seed_gives_the_same_run_under_xdist_and_in_ci(mixed):
    done = mixed.again("--report-dir=again", "-n2", env={"CI": "true"})
    assert comparable(load_results(mixed.folder / "again")) == comparable(mixed.results), done.stdout
    (finding,) = mixed.results.findings
    assert load_case(mixed.folder / "again", finding) == load_case(mixed.folder / "whole", finding)


def test_merged_shards_equal_the_whole_run(mixed):
    for index in 1, 2:
        mixed.again(f"--report-dir=part{index}", f"--shard={index}/2")
    first, second = (statuses(load_results(mixed.folder / f"part{index}")) for index in (1, 2))
    assert first
    assert second
    assert not first.keys() & second.keys()
    done = cts(mixed.folder, "merge", "part2", "part1", "-o", "merged")
    assert done.returncode == 0, done.stdout
    assert comparable(load_results(mixed.folder / "merged")) == comparable(mixed.results)
    assert load_case(mixed.folder / "merged", mixed.results.findings[0])


def test_the_run_goes_on_after_a_crash_a_hang_and_device_loss_inside_a_batch(tmp_path):
    driver = faulty(tmp_path / "driver", "misbehave")
    done = run_sample(tmp_path, "in_batch or together", driver, "--case-timeout=1", "--report-dir=run")
    results = load_results(tmp_path / "run")
    assert done.returncode == 1
    assert statuses(results) == {
        "test_in_batch[crash-faulty]": "crash",
        "test_in_batch[hang-faulty]": "timeout",
        "test_in_batch[lost-faulty]": "crash",
        "test_together[faulty]": "pass",
    }
    words = {each.kind: load_case(tmp_path / "run", each).commands[0].data for each in results.findings}
    expected = {"crash": "crash", "timeout": "hang", "device_lost": "lost"}
    assert {kind: int(str(word), 0) for kind, word in words.items()} == {
        kind: TRIGGERS[name] for kind, name in expected.items()
    }


def test_a_worker_that_dies_is_an_error_of_its_test(tmp_path):
    done = run_sample(tmp_path, "dying or together", REAL, "-n1", "--report-dir=run")
    assert done.returncode == 1
    results = load_results(tmp_path / "run")
    assert statuses(results) == {
        "test_dying_worker[swiftshader]": "error",
        "test_together[swiftshader]": "pass",
    }
    assert results.complete


def test_nightly_draws_a_seed_replays_earlier_findings_and_spends_its_budget(mixed, tmp_path):
    (tmp_path / "reports").mkdir()
    (tmp_path / "reports/earlier").symlink_to(mixed.folder / "whole")
    files.save(fill(), tmp_path / "pins/one.json")
    arguments = REAL, "--profile=nightly", "--time-budget=0.01", "--pinned=pins", "-v"
    done = run_sample(tmp_path, "regressions or searching or plain", *arguments, env={"CI": "true"})
    assert done.returncode == 0, done.stdout
    (folder,) = (path for path in (tmp_path / "reports").iterdir() if path.name != "earlier")
    results = load_results(folder)
    assert results.seed != mixed.results.seed
    assert results.baseline == str(tmp_path / "reports/earlier")
    cases = {test.key.partition("::")[2]: test.cases for test in results.tests}
    assert cases["test_regressions"] == 2
    # The budget is gone before the first test, and each still has a turn.
    assert all(0 < count <= 16 for count in cases.values())
    order = re.findall(r"::(test_[a-z]+)\S* PASSED", done.stdout)
    assert (order[0], order[-1]) == ("test_regressions", "test_searching")


def test_lists_skip_and_excuse_tests(mixed, tmp_path):
    (tmp_path / "skips.txt").write_text("# slow\nplain\\.4-\n")
    (tmp_path / "flakes.txt").write_text(r"plain\.64-")
    (tmp_path / "fails.txt").write_text("cts.sample.plain.256-faulty,Fail\n")
    lists = "--skips=skips.txt", "--flakes=flakes.txt", "--baseline=fails.txt"
    done = run_sample(tmp_path, "plain", mixed.drivers[1], *lists, "--report-dir=run")
    assert done.returncode == 0, done.stdout
    assert "1 skipped" in done.stdout
    assert "2 xfailed" in done.stdout
    assert sorted(statuses(load_results(tmp_path / "run")).values()) == ["fail", "fail", "unsupported"]


def test_a_run_without_a_layer_says_so_and_has_tested_nothing(tmp_path):
    driver = faulty(tmp_path / "driver")
    # SwiftShader needs nothing else of the cache part that it shares with a layer.
    manifest = Path(driver.removeprefix("--driver="))
    document = json.loads(manifest.read_text())
    document.pop("cts_runtime", None)
    manifest.write_text(json.dumps(document))
    (tmp_path / "cache/parts").mkdir(parents=True)
    if (loader := cache_dir() / "parts/loader").exists():
        (tmp_path / "cache/parts/loader").symlink_to(loader)
    nowhere = {
        "CTS_CACHE_DIR": str(tmp_path / "cache"),
        "CTS_CHROMIUM_PATH": "",
        "XDG_DATA_DIRS": str(tmp_path),
    }
    done = run_sample(tmp_path, "layered", driver, markers="validation", env=nowhere)
    assert done.returncode == pytest.ExitCode.NO_TESTS_COLLECTED, done.stdout
    assert "NO VALIDATION LAYER" in done.stdout
    assert "cts drivers install" in done.stdout
    assert "NOTHING WAS TESTED" in done.stdout


def test_a_driver_that_crashes_on_start_fails_a_run_that_did_not_name_it(tmp_path):
    manifests = [faulty(tmp_path / name, *switch) for name, switch in (("a", ()), ("b", ["crash_on_start"]))]
    found = ":".join(each.removeprefix("--driver=") for each in manifests)
    done = run_sample(tmp_path, "together", "--report-dir=run", env={"VK_DRIVER_FILES": found})
    assert done.returncode == 1
    assert "1 passed" in done.stdout
    assert "BROKEN: it crashed" in done.stdout
    assert [each.broken for each in load_results(tmp_path / "run").unusable] == [True]

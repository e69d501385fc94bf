"""What the terminal shows, for the suite and beside a user's own tests."""

import re
import shlex
import sys

import pytest

from cts.cli.invocation import ROOT
from cts.reporting.storage import load_results
from tests.runs.support import REAL, cts, execute, faulty

SELECTION = "-k", "every_memory_type and (fill_buffer or fill_memory) or far_offsets and fill_buffer"
OWN_TESTS = """\
def test_without_a_device():
    assert 1 + 1 == 2

def test_with_one(device):
    limit = 7
    assert limit == 8
"""


@pytest.mark.parametrize("in_checkout", [False, True])
def test_a_red_run_ends_with_its_bug_its_verdict_and_a_command(tmp_path, in_checkout):
    arguments = faulty(tmp_path / "driver", "wrong_fill"), *SELECTION, f"--report-dir={tmp_path / 'run'}"
    if in_checkout:
        done = execute(ROOT, [sys.executable, "-m", "pytest", "-n2", "-m", "output", *arguments])
    else:
        done = cts(tmp_path, "run", "-v", "-m", "output", *arguments)
    output, results = done.stdout, load_results(tmp_path / "run")
    assert done.returncode == 1, output
    (bug,) = {each.bug for each in results.findings}
    assert sum(test.status == "fail" for test in results.tests) > 1
    assert output.count(next(each.summary for each in results.findings if each.id == bug)) == 1
    assert not re.search(r"configfile|rootdir|skipped|SKIPPED|FAILURES|\.\./", output), output
    assert re.search(r"^faulty \(.*\): Does not conform \(1 unexpected bug\)$", output, re.M)
    commands = [line.partition(": ")[2] for line in output.splitlines()[-3:]]
    assert [shlex.split(each)[1] for each in commands] == ["replay", "bug-report", "known"]
    if not in_checkout:
        assert cts(tmp_path, *shlex.split(commands[0])[1:]).returncode == 1


def test_a_users_own_tests_keep_pytests_output(tmp_path):
    (tmp_path / "test_own.py").write_text(OWN_TESTS)
    command = [sys.executable, "-m", "pytest", "-p", "cts.plugin", "test_own.py", REAL]
    done = execute(tmp_path, [*command, "-k", "without"])
    assert done.returncode == 0, done.stdout
    assert "conformance summary" not in done.stdout
    assert not list(tmp_path.glob("reports/*"))

    output = execute(tmp_path, command).stdout
    for text in "rootdir:", ">       assert limit == 8", "FAILED test_own.py::test_with_one[swiftshader]":
        assert text in output
    assert "1 failed, 1 passed" in output.splitlines()[-1]


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("--drivr=x", "There is no option --drivr. Did you mean --driver?"),
        ("--seed=x", "argument --seed: 'x' is not a whole number from 0 to 2^64 - 1"),
    ],
)
def test_a_mistyped_option_gives_one_line(tmp_path, argument, message):
    done = cts(tmp_path, "run", argument)
    assert (done.returncode, done.stdout.strip()) == (4, f"ERROR: {message}")

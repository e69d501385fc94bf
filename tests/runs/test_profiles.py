"""What the two short profiles leave out, and what they must not."""

import json
import re
import subprocess
import sys

from cts.case.commands import COMMANDS
from cts.suite.shares import SHARES, share


def cts_process(*arguments):
    done = subprocess.run([sys.executable, "-m", "cts", *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_smoke_runs_every_command_in_every_kind_of_context(tmp_path, monkeypatch):
    monkeypatch.setenv("HYPOTHESIS_STORAGE_DIRECTORY", str(tmp_path / "examples"))
    cts_process("run", "--driver=lavapipe-sid", "--profile=smoke", f"--report-dir={tmp_path / 'run'}")
    coverage = json.loads((tmp_path / "run/results.json").read_text())["coverage"]
    assert {each.__struct_config__.tag for each in COMMANDS} | {"vkCmdBeginRendering"} <= coverage.keys()
    features = {feature for counts in coverage.values() for feature in counts}
    assert features >= {
        *("level=secondary", "conditional=discards", "device=1.0", "times_submitted=2..", "multiview=True"),
        *("previous_command=vkCmdDraw", "previous_command=vkCmdDispatch", "after=semaphore", "sparse=True"),
    }


def test_each_share_is_the_first_for_some_test_and_quick_leaves_none_out():
    listed = cts_process("run", "--driver=null", "--driver=swiftshader", "--collect-only", "-q")
    keys = [f"{key}] {driver}" for key, driver in re.findall(r"suite/(.*)[-[](null|swiftshader)]", listed)]
    used = {next((name for name in SHARES if re.search(f"::test_(?:{name})", key)), None) for key in keys}
    assert used - {None} == SHARES.keys() and all(share("quick", key) > 0 for key in keys)


def test_longer_profiles_and_other_peoples_tests_are_not_thinned():
    ours = "test_buffers.py::test_large_sizes[fill_buffer]"
    assert share("smoke", ours) < share("quick", ours) < share("ci", ours) == 1
    assert share("smoke", "test_mine.py::test_large_sizes") == 1

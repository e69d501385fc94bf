import json
import os
import subprocess
import sys

import pytest
from msgspec.structs import replace

from cts.case.commands import AddressRange, FillMemory
from cts.case.resources import Buffer
from cts.drivers import process
from tests.triage.support import CRASH, HANG, cts, faulty, faulty_layer, fill, on_buffer, saved, shipped

GOOD, PAST_THE_END = on_buffer(fill()), on_buffer(fill(offset=64, size=4))


@pytest.fixture
def requests(monkeypatch):
    """The mode and the layer of every request that reaches a driver."""
    made, observe = [], process.DriverProcess.observe

    def noting(self, cases, mode="run", *rest):
        made.append((mode, self.layer is not None))
        return observe(self, cases, mode, *rest)

    monkeypatch.setattr(process.DriverProcess, "observe", noting)
    return made


def test_drivers_stand_side_by_side(tmp_path, capsys):
    driver = faulty(tmp_path, "wrong_fill")
    assert cts("replay", saved(tmp_path, GOOD), "--driver", "lavapipe", "--driver", driver) == 1
    *_, first, second = output = capsys.readouterr().out.splitlines()
    assert first.startswith("lavapipe  Mesa ") and first.endswith("conforms")
    assert second.startswith("faulty    SwiftShader") and second.index("fails") == first.index("conforms")
    assert any("permitted 04 03 02 01" in line and "got fb fc fd fe" in line for line in output)


def test_each_device_of_a_driver_runs(tmp_path, capsys):
    assert cts("replay", saved(tmp_path, GOOD), "--driver", faulty(tmp_path, "two_gpus")) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()[-2:]] == ["faulty", "faulty.2"]


def test_one_driver_starts_once_and_nothing_heavy_is_imported(tmp_path):
    script = (
        "import sys; from cts.cli import main; starts = []; "
        "sys.addaudithook(lambda name, args: name == 'subprocess.Popen' and starts.append(args[1])); "
        "code = main(sys.argv[1:]); "
        "print(code, sum('cts.drivers.child' in each for each in starts), "
        "*sorted({'pytest', 'hypothesis', 'rich', 'PIL', 'jinja2'} & set(sys.modules)))"
    )
    command = [
        sys.executable,
        "-c",
        script,
        "replay",
        shipped("swiftshader-half-overflow-nan"),
        "--driver",
        "swiftshader",
    ]
    assert subprocess.check_output(command, text=True).splitlines()[-1] == "1 1"


@pytest.mark.parametrize(("data", "shown"), [(CRASH, "crash SIGSEGV"), (HANG, "timeout")])
def test_a_death_does_not_conform(tmp_path, capsys, data, shown):
    case = saved(tmp_path, on_buffer(fill(data=data)))
    assert cts("replay", case, "--driver", faulty(tmp_path, "misbehave"), "--case-timeout", 3) == 1
    assert capsys.readouterr().out.endswith(f"fails: {shown}\n")


def test_what_cannot_run_exits_125(tmp_path, capsys):
    buffer = Buffer(64, usage=("TRANSFER_DST", "SHADER_DEVICE_ADDRESS"))
    newer = replace(on_buffer(FillMemory(dst=AddressRange(0, 0, 4), data=1)), buffers=(buffer,))
    unbuilt = tmp_path / "unbuilt.json"
    icd = {"library_path": str(tmp_path / "libgone.so"), "api_version": "1.3.0"}
    unbuilt.write_text(json.dumps({"file_format_version": "1.0.0", "ICD": icd}))
    for case, options, reason in (
        (newer, ["--driver", "swiftshader"], "needs"),
        (GOOD, ["--driver", faulty(tmp_path, "crash_on_start")], "crashed"),
        (GOOD, ["--driver", unbuilt], "libgone.so"),
        (GOOD, ["--driver", tmp_path / "absent.json"], "does not exist"),
        (GOOD, ["--layer", tmp_path / "absent.json"], "does not exist"),
    ):
        assert cts("replay", saved(tmp_path, case), *options) == 125
        assert reason in capsys.readouterr().out.partition("cannot run")[2]


def test_a_fault_in_reading_back_is_not_blamed_on_the_command(tmp_path, capsys):
    assert (
        cts(
            "replay", shipped("lavapipe-small-float-flushed"), "--driver", faulty(tmp_path, "broken_readback")
        )
        == 125
    )
    assert "without any command" in capsys.readouterr().out


def test_bad_input_exits_2_with_one_line(tmp_path, capsys):
    (tmp_path / "cut.json").write_text(saved(tmp_path, GOOD).read_text()[:40])
    no_buffer = tmp_path / "no-buffer.json"
    no_buffer.write_text((tmp_path / "case.json").read_text().replace('"buffer": 0', '"buffer": 7'))
    for case, driver in (
        ("gone.json", "swiftshader"),
        ("cut.json", "swiftshader"),
        (no_buffer, "swiftshader"),
        ("case.json", "typo"),
    ):
        assert cts("replay", tmp_path / case, "--driver", driver) == 2
        output = capsys.readouterr()
        assert not output.out and output.err.startswith("cts replay: ") and output.err.count("\n") == 1


def test_known_issues_excuse_only_when_asked(capsys):
    command = "replay", shipped("swiftshader-half-overflow-nan"), "--driver", "swiftshader"
    assert cts(*command) == 1
    assert cts(*command, "--shipped-known-issues") == 0
    assert capsys.readouterr().out.endswith("known issue: swiftshader-half-overflow-nan\n")


def test_a_warning_is_shown_and_conforms(capsys):
    assert cts("replay", shipped("swiftshader-half-infinity-nan"), "--driver", "swiftshader") == 0
    assert "Warning: vkCmdClearColorImage" in capsys.readouterr().out


@pytest.mark.parametrize(
    "case", [PAST_THE_END, replace(GOOD, preceding=(PAST_THE_END,))], ids=["itself", "earlier"]
)
def test_a_case_that_breaks_a_rule_is_only_recorded(tmp_path, capsys, requests, case):
    assert cts("replay", saved(tmp_path, case), "--driver", "swiftshader") == 0
    assert requests == [("record", True)]
    assert "VUID-vkCmdFillBuffer-dstOffset-00024" in capsys.readouterr().out


def test_naming_a_layer_does_not_hide_a_wrong_result(tmp_path):
    driver = faulty(tmp_path, "wrong_fill")
    assert cts("replay", saved(tmp_path, GOOD), "--driver", driver, "--layer", faulty_layer(tmp_path)) == 1


def test_repeating_counts_how_often_a_flaky_fault_shows(tmp_path, capsys):
    command = "replay", saved(tmp_path, GOOD), "--driver", faulty(tmp_path, "flaky")
    assert cts(*command) == 0
    assert cts(*command, "--repeat", 6) == 1
    assert "(3 of 6 runs)" in capsys.readouterr().out


def test_git_bisect_finds_the_commit_and_skips_builds_that_do_not_start(tmp_path):
    sound, bad = faulty(tmp_path / "a").read_text(), faulty(tmp_path / "b", "wrong_fill").read_text()
    dead = faulty(tmp_path / "c", "crash_on_start").read_text()
    repository = tmp_path / "mesa"
    repository.mkdir()
    environment = os.environ | {"GIT_CONFIG_GLOBAL": os.devnull, "PYTHONPATH": os.pathsep.join(sys.path)}

    def git(*arguments):
        command = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", *arguments]
        return subprocess.check_output(
            command, cwd=repository, env=environment, text=True, stderr=subprocess.STDOUT
        )

    git("init")
    for number, manifest in enumerate([sound, sound, dead, "{", sound, bad, bad]):
        (repository / "icd.json").write_text(manifest)
        git("add", ".")
        git("commit", "--allow-empty", "-m", f"build {number}")
    git("bisect", "start", "HEAD", "HEAD~6")
    output = git(
        "bisect",
        "run",
        sys.executable,
        "-m",
        "cts",
        "replay",
        saved(tmp_path, GOOD),
        "--driver",
        "./icd.json",
    )
    assert "cannot run" in output
    assert git("log", "-1", "--format=%s", "refs/bisect/bad") == "build 5\n"
    assert "is the first bad commit" in output

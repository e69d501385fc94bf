"""What users' own tests could name in version 0.1.0 is still there. The sample is never regenerated."""

import inspect
import pkgutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import faults

TESTS = Path(__file__).parent
RELEASED = tomllib.loads((TESTS / "samples" / "names-v1.toml").read_text())


def parameters(function):
    """Each as "name" or "name=default". Those that can only be given by keyword start with a star."""
    return [
        "*" * (each.kind == each.KEYWORD_ONLY)
        + name
        + f"={each.default!r}" * (each.default is not each.empty)
        for name, each in inspect.signature(function).parameters.items()
    ]


@pytest.mark.parametrize("owner", RELEASED["members"])
def test_members_remain(owner):
    found = pkgutil.resolve_name(f"cts.{owner}")
    present = set(found) if isinstance(found, dict) else set(dir(found))
    assert set(RELEASED["members"][owner].split()) - present == set()


@pytest.mark.parametrize("name", RELEASED["parameters"])
def test_calls_mean_the_same(name):
    old, new = RELEASED["parameters"][name].split("; "), parameters(pkgutil.resolve_name(f"cts.{name}"))
    positional = [each for each in old if not each.startswith("*")]
    assert new[: len(positional)] == positional
    assert set(old) <= set(new)
    assert all("=" in each for each in set(new) - set(old))


def test_faults_and_switches_remain():
    assert set(RELEASED["faults"].split()) <= {*faults.SWITCHES, *(each.name for each in faults.CATALOGUE)}


def test_fixtures_markers_and_test_ids_remain(tmp_path):
    own = tmp_path / "test_own.py"
    markers = "".join(f"@pytest.mark.{each}\n" for each in RELEASED["markers"])
    tests = (f"def test_{each}({each}): pass\n" for each in RELEASED["fixtures"])
    own.write_text(f"import pytest\n{markers}def test_marked(device): pass\n{''.join(tests)}")
    run = [sys.executable, "-m", "pytest", "-q", "--strict-markers", "--driver", "lavapipe"]
    plan = ["-p", "cts.plugin", "--setup-plan", "--report-dir", str(tmp_path / "reports"), str(own)]
    subprocess.run([*run, *plan], cwd=tmp_path, check=True)
    listed = subprocess.check_output([*run, "--collect-only"], cwd=TESTS.parent, text=True).splitlines()
    assert {f"cts/suite/{each}" for each in RELEASED["ids"].split()} - set(listed) == set()


EARLIER_TEST = """
from cts.case.commands import CopyBuffer, FillBuffer
from cts.strategies.catalogue import SEARCHES, copies, sequences, writes
from cts.strategies.choices import Choices
from cts.suite.device import Casebook, Device, Examiner, Rig


def test_earlier(device, rig, effort):
    own = Device(rig=rig, effort=effort, key="own")
    assert (type(own.rig), type(own.examiner), type(rig.casebook(rig.output))) == (Rig, Examiner, Casebook)
    assert (rig.target.name, rig.layer, effort.scale) == ("swiftshader", None, 1) and rig.issues
    caps = own.capabilities
    cases = [writes(command=FillBuffer, caps=caps, choose=Choices())]
    cases.append(copies(command=CopyBuffer, caps=caps, choose=Choices()))
    assert [own.examiner.examine(case) for case in cases] == [[], []]
    with_draws = sequences(caps, Choices.seeded(1), witnesses=True)
    assert with_draws == SEARCHES["sequence_mixed"](caps, Choices.seeded(1))
    assert with_draws != SEARCHES["sequence_mixed"](caps, Choices.seeded(1), witnesses=False)
    device.check(cases[0])
"""


def test_a_test_with_the_earlier_names_and_keywords_passes(tmp_path):
    (tmp_path / "test_own.py").write_text(EARLIER_TEST)
    run = [sys.executable, "-m", "pytest", "-p", "cts.plugin", "--driver", "swiftshader", "test_own.py"]
    subprocess.run(run, cwd=tmp_path, check=True)

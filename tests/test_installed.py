"""The suite as users get it: installed outside the checkout, and run from any folder."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    shutil.copytree(ROOT / "cts", folder / "cts")
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
    for arguments in (("init",), ("add", "."), (*identity, "commit", "-m", "Copy")):
        run("git", *arguments, cwd=folder)
    return f"git+{folder.as_uri()}"


def install(tmp_path, package):
    """Returns the environment's folder, another folder to work in, and the variables for both."""
    source, venv, elsewhere = tmp_path / "source", tmp_path / "venv", tmp_path / "elsewhere"
    source.mkdir()
    elsewhere.mkdir()
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    run(sys.executable, "-m", "venv", "--without-pip", venv)
    # The dependencies are borrowed, by a path that does not bring the checkout with it.
    site = next(venv.glob("lib/*/site-packages"))
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    options = ("--no-deps", "--no-build-isolation", "--ignore-installed")
    run(
        venv / "bin/python", "-m", "pip", "install", *options, package(source), env=environment, cwd=elsewhere
    )
    return venv, elsewhere, environment


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    return install(tmp_path_factory.mktemp("wheel"), wheel)


def test_the_page_on_properties_does_what_it_says(from_wheel, tmp_path):
    venv, _, environment = from_wheel
    environment = environment | {"HYPOTHESIS_STORAGE_DIRECTORY": str(tmp_path / "storage"), "COLUMNS": "200"}
    page = (ROOT / "docs/properties.md").read_text()
    plant, test, session, script = re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)
    run(sys.executable, "-c", plant, env=environment | {"PYTHONPATH": str(ROOT)}, cwd=tmp_path)
    (tmp_path / "test_fill.py").write_text(test)
    command, *shown = session.splitlines()
    done = subprocess.run(
        [venv / "bin/python", "-m", *command.split()[1:]],
        capture_output=True,
        text=True,
        env=environment,
        cwd=tmp_path,
    )
    assert done.returncode == 1 and [line for line in shown if line.strip(" .") not in done.stdout] == []
    replay = re.search(r"cts replay \S+failing-cases.*", done.stdout)[0].split()
    replayed = subprocess.run(
        [venv / "bin/cts", *replay[1:]], capture_output=True, text=True, env=environment
    )
    assert replayed.returncode == 1 and "dstOffset=4, size=6160" in replayed.stdout
    assert run(venv / "bin/python", "-c", script, env=environment, cwd=tmp_path) == script.rpartition("# ")[2]


@pytest.mark.parametrize("package", [wheel, git_url])
def test_cts_run_works_when_installed(request, tmp_path, package):
    venv, elsewhere, environment = (
        request.getfixturevalue("from_wheel") if package is wheel else install(tmp_path, package)
    )
    selection = "(every_memory_type and fill_buffer) or (shader_agree and R32_UINT) or known_issues_still"
    arguments = "run", "-v", "--driver", "swiftshader", "-k", selection
    output = run(venv / "bin/cts", *arguments, env=environment, cwd=elsewhere)
    assert "site-packages" not in output and os.devnull not in output
    assert output.splitlines()[-1].startswith("Next, ")
    (results,) = elsewhere.glob("reports/*/results.json")
    tests = json.loads(results.read_text())["tests"]
    assert len(tests) == 4 and all(test["cases"] for test in tests)
    assert results.with_name("report.html").exists()
    assert str(venv) in run(
        venv / "bin/python", "-c", "import cts; print(cts.__file__)", env=environment, cwd=elsewhere
    )

"""The suite as users get it: installed outside the checkout, and run from any folder."""

import json
import os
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


@pytest.mark.parametrize("package", [wheel, git_url])
def test_cts_run_works_when_installed(tmp_path, package):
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

    selection = "(every_memory_type and fill_buffer) or (shader_agree and R32_UINT) or known_issues_still"
    arguments = "run", "-v", "--driver", "swiftshader", "-k", selection
    output = run(venv / "bin/cts", *arguments, env=environment, cwd=elsewhere)
    assert "site-packages" not in output and os.devnull not in output
    assert output.splitlines()[-1].startswith("Next, ")
    (results,) = elsewhere.glob("reports/*/results.json")
    tests = json.loads(results.read_text())["tests"]
    assert len(tests) == 4 and all(test["cases"] for test in tests)
    assert results.with_name("report.html").exists()
    assert str(site) in run(
        venv / "bin/python", "-c", "import cts; print(cts.__file__)", env=environment, cwd=elsewhere
    )

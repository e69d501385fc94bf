"""A machine without apt, whose cache is empty and whose one driver is its own."""

import shutil
import sys

import pytest

from cts.drivers import install
from cts.drivers.launch import require_loader
from cts.drivers.sources import resolve
from cts.errors import MissingPart
from tests.debian import OBSTACLE
from tests.drivers.fake_machine import driver, empty_machine, write
from tests.runs.support import cts, execute

SET_UP = "drivers", "install", "--headers", "--simulated", "--layer-from", "bookworm"
# One test asks for a driver in its own process, and the other on a command line.
SAMPLE = """
from cts.drivers.sources import resolve
from tests.runs.support import cts

def test_here(): resolve("lavapipe-sid")
def test_there(tmp_path): assert cts(tmp_path, "drivers", "--driver=swiftshader").returncode == 0
def test_own(): resolve("mine")
"""


@pytest.fixture
def manifest(tmp_path, monkeypatch):
    library, loader = resolve("swiftshader").library, require_loader()
    (tmp_path / "lib").mkdir()
    shutil.copy(loader, tmp_path / "lib")
    monkeypatch.setenv("LD_LIBRARY_PATH", str(tmp_path / "lib"))
    return driver(empty_machine(tmp_path, monkeypatch) / "icd.d/mine_icd.json", library)


def test_the_set_up_and_a_run_go_through_and_say_what_they_left_out(tmp_path, manifest):
    done = cts(tmp_path, *SET_UP, env={"PATH": ""})
    assert done.returncode == 0, done.stdout
    found, left_out = done.stdout.split("Left out, since this machine has no apt:")
    assert "Drivers: mine\nLayers:  none" in found
    for words in "SwiftShader", "simulated GPUs", "bookworm's validation layer", "dnf install":
        assert words in left_out

    selection = "fill_buffer and every_memory_type or FillBuffer-dstOffset-00025"
    done = cts(tmp_path, "run", "-k", selection, env={"PATH": ""})
    assert done.returncode == 0 and "no validation layer" in done.stdout.lower(), done.stdout


def test_the_set_up_fails_if_it_leaves_nothing_to_test(tmp_path, manifest):
    manifest.unlink()
    done = cts(tmp_path, *SET_UP, env={"PATH": ""})
    assert done.returncode == 2 and "until a Vulkan driver is installed" in done.stdout


def run_tests(folder, **env):
    write(folder / "test_sample.py", SAMPLE.encode())
    return execute(folder, [sys.executable, "-m", "pytest", "-p", "tests.conftest", "test_sample.py"], env)


def test_the_projects_tests_skip_for_a_missing_part_and_say_so(tmp_path, manifest):
    done = run_tests(tmp_path, PATH="")
    assert done.returncode == 0 and "1 passed, 2 skipped" in done.stdout, done.stdout
    assert "Left out, since this machine has no apt" in done.stdout
    assert "1  needs the driver lavapipe-sid" in done.stdout


@pytest.mark.skipif(bool(OBSTACLE), reason="needs Debian")
def test_on_debian_a_missing_part_fails_them(tmp_path, manifest):
    assert "2 failed, 1 passed" in run_tests(tmp_path).stdout


@pytest.mark.parametrize(("version", "serves"), [(363, True), (239, False)])
def test_the_sdks_headers_serve_if_they_are_current(tmp_path, monkeypatch, version, serves):
    empty_machine(tmp_path, monkeypatch)
    write(tmp_path / "sdk/include/vulkan/vulkan_core.h", b"#define VK_HEADER_VERSION %d\n" % version)
    monkeypatch.setattr(install, "_SYSTEM_HEADERS", tmp_path)
    monkeypatch.setenv("VULKAN_SDK", str(tmp_path / "sdk"))
    monkeypatch.setenv("PATH", "")
    if serves:
        assert install.headers("sid") == tmp_path / "sdk/include"
    else:
        with pytest.raises(MissingPart, match="sid's Vulkan headers, since this machine has no apt"):
            install.headers("sid")

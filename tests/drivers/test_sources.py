import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from cts.drivers import cache
from cts.drivers.launch import launch
from cts.drivers.sources import find_sources, resolve, resolve_all
from cts.errors import UserError
from tests.drivers.fake_machine import driver, empty_machine, library, linux_only, part, write

pytestmark = linux_only


@pytest.fixture(autouse=True)
def system(tmp_path, monkeypatch):
    return empty_machine(tmp_path, monkeypatch) / "icd.d"


def names():
    return sorted(source.name for source in find_sources())


def cached_lavapipe(name):
    return part(name, lambda folder: driver(folder / "lvp_icd.json"))


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("lvp_icd.x86_64.json", "lavapipe"),
        ("lvp_icd.json", "lavapipe"),
        ("radeon_icd.aarch64.json", "radeon"),
        ("intel_hasvk_icd.x86_64.json", "intel_hasvk"),
        ("nvidia_icd.json", "nvidia"),
        ("amd_icd64.json", "amd"),
        ("MoltenVK_icd.json", "moltenvk"),
        ("vk_swiftshader_icd.json", "swiftshader"),
        ("My Driver, [v2].json", "my-driver-v2"),
        ("驱动.json", "driver"),
    ],
)
def test_installed_driver_is_named_after_its_manifest(system, file, name):
    path = driver(system / file)
    assert names() == [name]
    assert resolve(name).manifest == str(path)
    assert resolve(str(path)) == resolve(name)


def test_chromium_gives_swiftshader_and_the_null_driver(tmp_path):
    library(tmp_path / "chromium/libvk_swiftshader.so")
    null = library(tmp_path / "chromium/libVkICD_mock_icd.so")
    assert {source.name: source.null for source in find_sources()} == {"swiftshader": False, "null": True}
    assert json.loads(Path(resolve("null").manifest).read_text())["ICD"]["library_path"] == str(null)


def test_a_driver_is_not_the_null_driver_by_its_file_name(tmp_path):
    source = resolve(str(driver(tmp_path / "null.json")))
    assert not source.null
    assert source.name != "null"


def test_an_unwritable_cache_does_not_stop_discovery(tmp_path, monkeypatch):
    library(tmp_path / "chromium/libvk_swiftshader.so")
    monkeypatch.setenv("CTS_CACHE_DIR", str(write(tmp_path / "file", b"") / "cache"))
    assert Path(resolve("swiftshader").manifest).is_file()


def test_other_architectures_and_second_manifests_of_a_library_are_left_out(system, tmp_path):
    driver(system / "radeon_icd.x86_64.json")
    driver(system / "radeon_icd.i686.json", library(tmp_path / "32.so", foreign=True))
    write(system / "intel_icd.json", {"ICD": {"library_path": "/absent.so", "library_arch": "16"}})
    (tmp_path / "link.so").symlink_to(system / "radeon_icd.x86_64.so")
    driver(system / "same_icd.json", tmp_path / "link.so")
    assert names() == ["radeon"]


def test_the_distribution_keeps_the_name_lavapipe(system, tmp_path):
    cached_lavapipe("lavapipe")
    driver(tmp_path / "xdg_data_home/vulkan/icd.d/lvp_icd.json")
    distribution = driver(system / "lvp_icd.json")
    assert names() == ["lavapipe", "lavapipe-xdg_data_home"]
    assert resolve("lavapipe").manifest == str(distribution)


def test_a_broken_manifest_is_reported_and_displaces_nothing(system):
    write(system / "lvp_icd.json", b"{")
    cached_lavapipe("lavapipe")
    broken, working = find_sources()
    assert "is not JSON" in broken.problem
    assert (working.name, working.problem) == ("lavapipe", None)
    with pytest.raises(UserError, match="is not JSON"):
        resolve(broken.name)


@pytest.mark.parametrize("variable", ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"])
def test_driver_files_are_exactly_the_default_set(system, tmp_path, monkeypatch, variable):
    driver(system / "lvp_icd.json")
    radeon = driver(system / "radeon_icd.json")
    own = driver(tmp_path / "build/lvp_icd.json")
    monkeypatch.setenv(variable, os.pathsep.join(map(str, [own.parent, radeon, tmp_path / "gone.json"])))
    monkeypatch.setenv("VK_ADD_DRIVER_FILES", str(driver(tmp_path / "added.json")))
    assert names() == ["gone", "lvp", "radeon"]
    assert "does not exist" in find_sources()[-1].problem
    assert resolve("lvp").manifest == str(own)
    assert resolve("lavapipe").manifest == str(system / "lvp_icd.json")


@pytest.mark.parametrize(
    ("select", "disable", "expected"),
    [
        ("", "", ["added", "lavapipe", "radeon"]),
        ("*LVP*,added.json", "", ["added", "lavapipe"]),
        ("", "radeon*", ["added", "lavapipe"]),
        ("radeon*", "*", ["radeon"]),
    ],
)
def test_the_loaders_filters_apply(system, tmp_path, monkeypatch, select, disable, expected):
    driver(system / "lvp_icd.json")
    driver(system / "radeon_icd.json")
    monkeypatch.setenv("VK_ADD_DRIVER_FILES", str(driver(tmp_path / "added.json")))
    monkeypatch.setenv("VK_LOADER_DRIVERS_SELECT", select)
    monkeypatch.setenv("VK_LOADER_DRIVERS_DISABLE", disable)
    assert names() == expected
    assert resolve("radeon").name == "radeon"


def test_manifests_that_share_a_file_name_get_different_names(tmp_path):
    old, new = (str(driver(tmp_path / build / "mesa_icd.json")) for build in ("old", "new"))
    assert resolve(old).name == "mesa"
    assert [source.name for source in resolve_all([old, new, old])] == ["mesa-old", "mesa-new"]
    assert [source.name for source in resolve_all([new, old])] == ["mesa-new", "mesa-old"]


@pytest.mark.parametrize("name", ["lavapipe", "lavapipe-sid", "swiftshader", "radeon"])
def test_a_manifest_never_takes_the_name_of_another_library(system, tmp_path, name):
    driver(system / "radeon_icd.json")
    assert resolve(str(driver(tmp_path / "mine" / f"{name}.json"))).name == f"{name}-mine"


def test_relative_and_bare_library_paths(tmp_path, monkeypatch):
    file = library(tmp_path / "lib/libmine.so")
    driver(tmp_path / "relative.json", "lib/libmine.so")
    driver(tmp_path / "bare.json", "libmine.so")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LD_LIBRARY_PATH", str(file.parent))
    assert [source.library for source in resolve_all(["relative.json", "./bare.json"])] == [str(file)] * 2


def test_a_library_in_a_cached_suite_gets_its_runtime(tmp_path):
    folder = cached_lavapipe("lavapipe-sid")
    assert resolve(str(driver(tmp_path / "a.json", folder / "lvp_icd.so"))).runtime == "lavapipe-sid"
    assert resolve(str(driver(tmp_path / "b.json"))).runtime is None


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("lavapipe-sid", "`cts drivers install` gets it"),
        ("lavapipe-trixie", "`cts drivers install --suite trixie` gets it"),
        ("radoen", "Give one of these"),
    ],
)
def test_an_unknown_name_lists_the_known_ones(system, name, remedy):
    driver(system / "radeon_icd.json")
    with pytest.raises(UserError, match=re.escape(f"Installed: radeon. {remedy}")):
        resolve(name)


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (b"", "is not JSON"),
        (b"[" * 100_000, "is not JSON"),
        (b'{"ICD": {"library_path": "\\ud800"}}', "is not JSON"),
        ([], "not a JSON object"),
        ({}, "no ICD.library_path"),
        ({"ICD": {"library_path": 7}}, "no ICD.library_path"),
        ({"layer": {}}, "use --layer"),
        ({"ICD": {"library_path": "./absent.so"}}, "absent.so, which is missing"),
        ({"ICD": {"library_path": "libabsent.so"}}, "missing from the library path"),
        ({"ICD": {"library_path": "./bad.json"}}, "not a readable shared library"),
        ({"ICD": {"library_path": "./a.so"}, "cts_runtime": 1}, "must be a name"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_manifest_names_the_file_and_the_cause(tmp_path, contents, cause):
    with pytest.raises(UserError, match=rf"bad\.json.*{cause}"):
        resolve(str(write(tmp_path / "bad.json", contents)))


def test_a_manifest_with_a_shim_is_a_driver_of_its_own_that_preloads_it(tmp_path, monkeypatch):
    shim, mesa = library(tmp_path / "shim.so"), library(tmp_path / "mesa.so")
    plain = driver(tmp_path / "plain.json", mesa)
    keys = {"library_path": "./shim.so", "environment": {"FD_GPU_ID": "660"}}
    monkeypatch.setenv("VK_DRIVER_FILES", f"{plain}:{driver(tmp_path / 'a660.json', mesa, cts_shim=keys)}")
    monkeypatch.setenv("LD_PRELOAD", "mine.so")
    monkeypatch.setattr("cts.drivers.launch.find_library", lambda name: tmp_path / name)
    without, simulated = (launch(source).environment() for source in find_sources())
    assert (simulated["LD_PRELOAD"], simulated["FD_GPU_ID"]) == (f"{shim} mine.so", "660")
    assert (without["LD_PRELOAD"], without.get("FD_GPU_ID")) == ("mine.so", None)


@pytest.mark.parametrize(
    ("shim", "cause"),
    [
        ("./shim.so", "needs a library_path"),
        ({"library_path": "./shim.so", "enviroment": {}}, "unknown field `enviroment`"),
        ({"library_path": "./shim.so", "environment": {"FD_GPU_ID": 660}}, "Expected text"),
        ({"library_path": "./shim.so", "environment": {"A=B": ""}}, "no environment can hold"),
        ({"library_path": "./shim.so", "environment": {"A": "\0"}}, "no environment can hold"),
        ({"library_path": "./absent.so"}, "not a readable shared library"),
        ({"library_path": "\0"}, "not a readable shared library"),
        ({"library_path": "./a shim.so"}, "cannot be preloaded"),
    ],
)
def test_a_broken_shim_names_the_file_and_the_cause(tmp_path, shim, cause):
    library(tmp_path / "shim.so"), library(tmp_path / "a shim.so")
    with pytest.raises(UserError, match=rf"cts_shim .*bad\.json.*{cause}"):
        resolve(str(driver(tmp_path / "bad.json", cts_shim=shim)))


def test_a_part_of_format_1_counts_only_while_it_is_whole():
    folder = cache.parts_dir() / "lavapipe-sid"
    file = write(folder / "libc/libc.so.6", b"12345")
    receipt = (
        b'{"format": 1, "packages": {"libc6": "2.43-7"}, "files": {"libc/libc.so.6": 5}, "glibc": [2, 43]}'
    )
    write(folder / "part.json", receipt)
    assert cache.find_part("lavapipe-sid").receipt.glibc == (2, 43)
    write(folder / "part.json", receipt.replace(b'"format": 1', b'"format": 2'))
    assert cache.find_part("lavapipe-sid") is None
    write(folder / "part.json", receipt)
    file.write_bytes(b"123")
    assert cache.find_part("lavapipe-sid") is None


def test_discovery_imports_nothing_heavy():
    code = "import sys, cts.drivers.install.command; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "rich", "vulkan", "cffi"} & set(modules.split())

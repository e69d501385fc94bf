"""The real apt, configured with a local archive of tiny packages."""

import os
import re
import shutil
import signal
import subprocess
import sys

import pytest

from cts.cli import main
from cts.drivers import cache
from cts.drivers.install import apt, headers, install, plan
from cts.drivers.layers import resolve_layer
from cts.drivers.sources import find_sources, resolve
from cts.errors import UserError
from tests.drivers.fake_machine import driver, empty_machine, library, write
from tests.drivers.fake_mirror import TOOLS, build_mirror

pytestmark = pytest.mark.skipif(
    not (apt.is_debian() and all(map(shutil.which, TOOLS))), reason=f"needs Debian with {', '.join(TOOLS)}"
)

OWN = apt.own_suite()
EVERY_PART = ["chromium", "lavapipe", "lavapipe-sid", "loader"]
INSTALL = [sys.executable, "-c", "from cts.drivers.install import install; install()"]


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    root = tmp_path_factory.mktemp("archive")
    build_mirror(root, {OWN: "2.1", "other": "2.2", "sid": "2.3"})
    return root


@pytest.fixture(autouse=True)
def mirror(archive, tmp_path, monkeypatch):
    """An empty machine whose apt has never run, pins sid away, and has hooks."""
    empty_machine(tmp_path, monkeypatch)
    monkeypatch.setenv("CTS_CACHE_DIR", str(tmp_path / "a cache"))
    mirror, etc = shutil.copytree(archive / "mirror", tmp_path / "mirror"), tmp_path / "etc"
    sources = (
        f"# A vendor's\n\nTypes: deb\nURIs: file:{tmp_path}/vendor\nSuites: stable\nComponents: main\n\n"
        f"Types: deb\nURIs: file:{mirror}\nSuites: {OWN}\nComponents: main\nSigned-By: {archive}/key.gpg\n"
    )
    write(etc / "sources.list.d/debian.sources", sources.encode())
    write(etc / "preferences", b"Package: *\nPin: release n=sid\nPin-Priority: -1\n")
    hooks = ("APT::Update::Pre-Invoke", "APT::Update::Post-Invoke-Success", "APT::Install::Pre-Invoke")
    settings = "".join(f'{hook} {{"touch {tmp_path}/hook-ran";}};\n' for hook in hooks)
    write(etc / "apt.conf.d/local", f'{settings}APT::Default-Release "{OWN}";\n'.encode())
    config = f'Dir::Etc "{etc}";\nDir::State "{tmp_path}/state";\nDir::Cache "{tmp_path}/state";\n'
    monkeypatch.setenv("APT_CONFIG", str(write(tmp_path / "apt.conf", config.encode())))
    return mirror


def parts():
    return [part.name for part in cache.find_parts()]


def mesa_version(name):
    return cache.find_part(name).receipt.packages["mesa-vulkan-drivers"]


def test_a_fresh_machine_gets_everything_and_then_needs_no_apt(tmp_path, monkeypatch, capsys):
    install()
    assert "downloading" in capsys.readouterr().err
    assert parts() == EVERY_PART
    assert [source.name for source in find_sources()] == ["lavapipe", "lavapipe-sid", "swiftshader", "null"]
    assert (mesa_version("lavapipe"), mesa_version("lavapipe-sid")) == ("2.1", "2.3")
    assert list(cache.find_part("lavapipe").receipt.files) == [
        "lib/libLLVM.so.1",
        "libvulkan_lvp.so",
        "lvp_icd.json",
    ]
    assert cache.find_part("lavapipe-sid").receipt.glibc == (2, 3)
    assert not (tmp_path / "hook-ran").exists()
    assert not (tmp_path / "state").exists()

    monkeypatch.setenv("PATH", "")
    install()
    assert capsys.readouterr().err == ""


def test_only_what_is_lacking_is_fetched_and_a_removal_is_noticed(tmp_path):
    driver(tmp_path / "xdg_data_dirs/vulkan/icd.d/lvp_icd.json")
    for name in ("libvk_swiftshader.so", "libVkICD_mock_icd.so"):
        library(tmp_path / "chromium" / name)
    layer = {"name": "VK_LAYER_KHRONOS_validation", "api_version": "1.4.363"}
    layer["library_path"] = str(library(tmp_path / "layer.so"))
    write(tmp_path / "xdg_data_dirs/vulkan/explicit_layer.d/layer.json", {"layer": layer})
    install()
    assert parts() == ["lavapipe-sid", "loader"]

    shutil.rmtree(tmp_path / "chromium")
    (cache.parts_dir() / "lavapipe-sid/lib/libLLVM.so.1").unlink()
    install()
    assert parts() == ["chromium", "lavapipe-sid", "loader"]
    assert resolve("swiftshader").runtime == "chromium"


def test_extras_come_from_their_suite(tmp_path, archive, mirror):
    shutil.rmtree(tmp_path / "etc/sources.list.d")
    write(
        tmp_path / "etc/sources.list",
        f"#\ndeb [signed-by={archive}/key.gpg] file:{mirror} {OWN} main\n".encode(),
    )
    assert (headers("sid") / "vulkan/vulkan.h").read_text() == "/* header */"
    install(layer_suites=["other"])
    assert resolve_layer("other").origin == "other"
    install(["other"])
    assert mesa_version("lavapipe-other") == "2.2"


def test_refresh_follows_sid_and_keeps_the_old_part_if_it_fails(mirror):
    install()
    shutil.rmtree(mirror / "dists/sid")
    with pytest.raises(UserError, match="Could not get sid's lavapipe"):
        install(refresh=True)
    assert mesa_version("lavapipe-sid") == "2.3"
    shutil.copytree(mirror / "dists/other", mirror / "dists/sid")
    install(refresh=True)
    assert mesa_version("lavapipe-sid") == "2.2"


def unsign(mirror):
    signed = mirror / "dists/sid/InRelease"
    write(signed.with_name("Release"), signed.read_bytes().split(b"\n\n")[1].split(b"-----BEGIN")[0])
    signed.unlink()


def alter_release(mirror):
    signed = mirror / "dists/sid/InRelease"
    signed.write_text(signed.read_text().replace("2022", "2023"))


def alter_package(mirror):
    (package,) = mirror.glob("pool/libllvm_2.3_*")
    package.write_bytes(package.read_bytes().replace(b"nothing", b"altered"))


@pytest.mark.parametrize(
    ("damage", "cause"), [(unsign, "not signed"), (alter_release, "signature"), (alter_package, "Hash Sum")]
)
def test_an_unverified_part_is_refused_and_the_others_are_kept(tmp_path, mirror, damage, cause):
    write(tmp_path / "etc/apt.conf.d/lax", b'Acquire::AllowInsecureRepositories "true";\n')
    damage(mirror)
    with pytest.raises(UserError, match=f"(?s)Could not get sid's lavapipe.*{cause}"):
        install()
    assert parts() == ["chromium", "lavapipe", "loader"]


def test_an_install_that_is_killed_leaves_no_half_part(tmp_path):
    script = f'#!/bin/sh\n{shutil.which("dpkg-deb")} "$@"\ncase "$2" in *mesa*_2.3_*) kill -9 $PPID;; esac\n'
    write(tmp_path / "bin/dpkg-deb", script.encode()).chmod(0o755)
    killed = subprocess.run(INSTALL, env={**os.environ, "PATH": f"{tmp_path}/bin:{os.environ['PATH']}"})
    assert killed.returncode == -signal.SIGKILL
    assert "lavapipe" in parts()
    assert not (cache.parts_dir() / "lavapipe-sid").exists()
    install()
    assert parts() == EVERY_PART
    assert not list(cache.cache_dir().glob("cts-install-*"))


def test_two_installs_at_once_do_the_work_once():
    processes = [subprocess.Popen(INSTALL, stderr=subprocess.PIPE, text=True) for _ in range(2)]
    output = "".join(process.communicate()[1] for process in processes)
    assert [process.returncode for process in processes] == [0, 0]
    assert output.count("Installed sid's lavapipe") == 1


def test_another_apt_system_gets_its_own_packages_and_advice(monkeypatch, capsys):
    release = {"ID": "ubuntu", "PRETTY_NAME": "Ubuntu 24.04", "VERSION_CODENAME": OWN}
    monkeypatch.setattr(apt, "os_release", lambda: release)
    assert main(["drivers", "install", "--simulated", "--headers"]) == 0
    said = r"(?s)Left out, since this is Ubuntu 24\.04.*SwiftShader.*simulated GPUs.*Vulkan SDK"
    assert re.search(said, capsys.readouterr().out)
    assert parts() == ["lavapipe", "loader"]


def test_simulated_gpus_come_when_asked_for_and_run_only_when_named(tmp_path, monkeypatch):
    monkeypatch.setenv("CTS_CACHE_DIR", str(tmp_path / "cache"))
    install(simulated=True)
    assert parts() == [*EVERY_PART, "simulated"]
    assert [source.name for source in find_sources()] == ["lavapipe", "lavapipe-sid", "swiftshader", "null"]
    old, new = resolve("radv-polaris10"), resolve("radv-navi21")
    assert old.library == new.library and old.runtime == "simulated"
    assert new.shim == str(cache.parts_dir() / "simulated/libamdgpu_noop_drm_shim.so")
    assert new.shim_environment == (("AMDGPU_GPU_ID", "navi21"),)
    # This archive's Mesa is built without NVK.
    with pytest.raises(UserError, match="no driver named 'nvk-ga104'"):
        resolve("nvk-ga104")
    assert plan.SIMULATED_RECIPE in plan.cached()


def test_a_bad_suite_name_is_refused_before_any_work():
    with pytest.raises(UserError, match="not the name of a Debian suite"):
        install(["../sid main"])
    assert parts() == []


def test_an_unwritable_cache_names_the_variable(tmp_path, monkeypatch):
    monkeypatch.setenv("CTS_CACHE_DIR", str(write(tmp_path / "file", b"") / "cache"))
    with pytest.raises(UserError, match=r"Cannot write to the cache.*CTS_CACHE_DIR"):
        install()

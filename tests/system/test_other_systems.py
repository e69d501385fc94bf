"""What only Windows or macOS asks for, as far as it can be tried here."""

import shlex
import sys
from pathlib import Path

import pytest

from cts import system
from cts.drivers.layers import find_layers
from cts.drivers.sources import find_sources
from tests.drivers.fake_machine import empty_machine, write


@pytest.mark.parametrize(
    ("word", "written"),
    [
        (r"C:\runs\7c1e90.json", r"C:\runs\7c1e90.json"),
        (r"C:\My Runs\it's.json", '"C:\\My Runs\\it\'s.json"'),
        ("a&b", '"a&b"'),
        ("", '""'),
        ("my runs\\", r'"my runs\\"'),
        ('say "x"', '"say ""x"""'),
        ("%PATH%", '""^%"PATH"^%""'),
    ],
)
def test_a_command_is_quoted_for_the_systems_shell(monkeypatch, word, written):
    assert shlex.split(system.shell_join(["cts", word])) == ["cts", word]
    monkeypatch.setattr(sys, "platform", "win32")
    assert system.shell_join(["cts", word]) == f"cts {written}"


def test_windows_has_the_registrys_drivers_and_the_sdks_layer(tmp_path, monkeypatch):
    empty_machine(tmp_path, monkeypatch)
    library = write(tmp_path / "sdk/Bin/VkLayer_khronos_validation.dll", b"MZ")
    layer = {"name": "VK_LAYER_KHRONOS_validation", "library_path": f"./{library.name}"}
    write(library.with_suffix(".json"), {"layer": {**layer, "api_version": "1.4.363"}})
    monkeypatch.setenv("VULKAN_SDK", str(tmp_path / "sdk"))
    monkeypatch.setattr(sys, "platform", "win32")
    assert [(each.origin, each.library) for each in find_layers()] == [("system", str(library))]
    assert [(each.name, each.manifest) for each in find_sources()] == [("system", None)]


def test_macos_is_told_the_loaders_folder(monkeypatch):
    monkeypatch.delenv("DYLD_FALLBACK_LIBRARY_PATH", raising=False)
    assert system.preload_variables("/sdk/lib/libvulkan.so.1") == {}
    monkeypatch.setattr(sys, "platform", "darwin")
    assert system.preload_variables("/sdk/lib/libvulkan.dylib") == {
        "DYLD_FALLBACK_LIBRARY_PATH": "/sdk/lib:/usr/local/lib:/usr/lib"
    }


@pytest.mark.parametrize("refusals", [2, 100])
def test_a_file_that_a_reader_holds_is_replaced_once_it_lets_go(tmp_path, monkeypatch, refusals):
    draft, path, real, pauses = tmp_path / "draft", tmp_path / "results.json", Path.replace, []
    draft.write_text("new")

    def replace(self, target):
        if len(pauses) < refusals:
            raise PermissionError
        return real(self, target)

    monkeypatch.setattr(system, "PORTABLE", True)
    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr("time.sleep", pauses.append)
    if refusals == 2:
        system.replace_file(draft, path)
        assert path.read_text() == "new"
    else:
        with pytest.raises(PermissionError):
            system.replace_file(draft, path)

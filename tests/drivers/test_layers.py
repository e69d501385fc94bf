import os
import struct

import pytest

from cts.drivers.layers import find_layers, resolve_layer
from cts.errors import UserError
from tests.drivers.fake_machine import empty_machine, library, linux_only, part, write

pytestmark = linux_only

NAME = "VK_LAYER_KHRONOS_validation"
LIBRARY = "libVkLayer_khronos_validation.so"


@pytest.fixture(autouse=True)
def system(tmp_path, monkeypatch):
    return empty_machine(tmp_path, monkeypatch) / "explicit_layer.d"


def entry(path, version, name=NAME):
    return {"name": name, "api_version": version, "library_path": str(library(path.with_suffix(".so")))}


def layer(path, version, name=NAME):
    return write(path, {"file_format_version": "1.2.0", "layer": entry(path, version, name)})


def layer_library(path, patch):
    properties = struct.pack("=256sII256s", NAME.encode(), 1 << 22 | 4 << 12 | patch, 1, b"Validation")
    return library(path, contents=NAME.encode().ljust(300, b"\0") + properties)


def found():
    return [(layer.origin, layer.version) for layer in find_layers()]


def test_layers_from_everywhere_come_newest_first(system, tmp_path, monkeypatch):
    layer(system / "validation.json", "1.4.99")
    layer(system / "overlay.json", "1.9.0", "VK_LAYER_MESA_overlay")
    write(system / "broken.json", b"{")
    layer_library(tmp_path / "chromium" / LIBRARY, 364)
    part("lavapipe-sid", lambda folder: layer(folder / "VkLayer_khronos_validation.json", "1.4.363"))
    monkeypatch.setenv(
        "VK_LAYER_PATH", os.pathsep.join([str(layer(tmp_path / "a/a.json", "1.3.0").parent)] * 2)
    )
    monkeypatch.setenv("VK_ADD_LAYER_PATH", str(layer(tmp_path / "b.json", "1.4.400")))
    assert found() == [
        ("environment", "1.4.400"),
        ("chromium", "1.4.364"),
        ("sid", "1.4.363"),
        ("system", "1.4.99"),
        ("environment", "1.3.0"),
    ]
    assert resolve_layer("sid").runtime == "lavapipe-sid"


@pytest.mark.parametrize(("installed", "expected"), [(300, ["1.4.364", "1.4.300"]), (364, ["1.4.364"])])
def test_an_old_browser_does_not_hide_the_cached_layer(tmp_path, installed, expected):
    layer_library(tmp_path / "chromium" / LIBRARY, installed)
    part("chromium", lambda folder: layer_library(folder / LIBRARY, 364))
    assert [version for _, version in found()] == expected


def test_the_version_in_the_library_outranks_the_manifests(tmp_path):
    path = layer(tmp_path / "mine.json", "1.0.0")
    layer_library(path.with_suffix(".so"), 364)
    assert resolve_layer(str(path)).version == "1.4.364"


def test_the_validation_layer_is_picked_from_several(tmp_path):
    layers = [entry(tmp_path / "a", "1.0.0", "VK_LAYER_other"), entry(tmp_path / "b", "1.4.1")]
    chosen = resolve_layer(str(write(tmp_path / "both.json", {"layers": layers})))
    assert (chosen.name, chosen.library) == (NAME, str(tmp_path / "b.so"))


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ({"ICD": {}}, "use --driver"),
        ({"layer": {"name": NAME}}, "no layer.library_path"),
        ({"layer": {"name": NAME, "library_path": "./gone.so"}}, "gone.so, which is missing"),
        ({"layer": {"name": NAME, "library_path": "./a.so", "api_version": "new"}}, "no layer.api_version"),
        ({"layers": [{"name": "a"}, {"name": "b"}]}, "several layers"),
    ],
)
def test_a_broken_manifest_names_the_file_and_the_cause(tmp_path, document, cause):
    library(tmp_path / "a.so")
    with pytest.raises(UserError, match=rf"bad\.json.*{cause}"):
        resolve_layer(str(write(tmp_path / "bad.json", document)))


def test_an_unknown_name_lists_the_known_ones(system):
    layer(system / "validation.json", "1.3.239")
    with pytest.raises(UserError, match=r"Installed: system \(1\.3\.239\)"):
        resolve_layer("bookworm")

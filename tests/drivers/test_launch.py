"""Real processes with the real drivers and layers, checked by what they have mapped."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from cts.drivers.install import compiler_flags
from cts.drivers.launch import launch
from cts.drivers.layers import find_layers, layers_for, resolve_layer
from cts.drivers.sources import resolve
from cts.errors import UserError
from tests.drivers.fake_machine import driver, empty_machine, linux_only, write

pytestmark = linux_only

DRIVERS = ["lavapipe", "swiftshader", "lavapipe-sid", "null"]


def probe(source, layer=None):
    how = launch(source, layer)
    script = Path(__file__).with_name("launch_probe.py")
    command = [*how.python, script, how.loader, *([layer.name] if layer else [])]
    result = subprocess.run(command, env=how.environment(), capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    report = json.loads(result.stdout.splitlines()[-1])
    report["messages"] = (result.stdout + result.stderr).count("[ VUID-VkBufferCreateInfo-size-00912")
    report["layers"] = [path for path in report["libraries"] if "khronos_validation" in path]
    return report


@pytest.mark.parametrize("origin", ["default", "sid"])
@pytest.mark.parametrize("name", DRIVERS)
def test_exactly_the_chosen_driver_and_layer_load(name, origin, monkeypatch):
    source, other = resolve(name), resolve("lavapipe-sid" if name == "null" else "null")
    layer = layers_for(source)[0] if origin == "default" else resolve_layer(origin)
    monkeypatch.setenv("VK_ADD_DRIVER_FILES", other.manifest)
    monkeypatch.setenv("VK_LOADER_DRIVERS_DISABLE", "*")
    monkeypatch.setenv("VK_LAYER_MESSAGE_ID_FILTER", "VUID-VkBufferCreateInfo-size-00912")
    report = probe(source, layer)
    assert len(report["devices"]) == 1
    assert os.path.realpath(source.library) in report["libraries"]
    assert report["layers"] == [os.path.realpath(layer.library)]
    assert report["messages"] == 12  # past the layer's usual limit of 10
    assert report["prefix"] == sys.prefix


def test_a_layer_loads_although_another_of_its_name_shares_its_folder(tmp_path):
    source = resolve("null")
    layers = find_layers()[:2]
    for index, layer in enumerate(layers):
        document = json.loads(Path(layer.manifest).read_text())
        document["layer"]["library_path"] = layer.library
        write(tmp_path / f"{index}.json", document)
    loaded = [probe(source, resolve_layer(str(tmp_path / f"{index}.json")))["layers"] for index in (0, 1)]
    assert loaded == [[os.path.realpath(layer.library)] for layer in layers]


def test_cts_runtime_starts_a_library_elsewhere_as_that_driver_is_started(tmp_path):
    copy = shutil.copy(resolve("lavapipe-sid").library, tmp_path)
    report = probe(resolve(str(driver(tmp_path / "copy.json", copy, cts_runtime="lavapipe-sid"))))
    assert copy in report["libraries"]


@pytest.mark.parametrize(("file", "encoding"), [("a.json", "utf-16"), ("a:b.txt", "utf-8")])
def test_a_manifest_that_the_loader_cannot_read_still_works(tmp_path, file, encoding):
    (tmp_path / "null.so").symlink_to(resolve("null").library)
    path = driver(tmp_path / file, "./null.so")
    path.write_text(path.read_text(), encoding)
    assert probe(resolve(str(path)))["devices"] == ["Vulkan Mock Device"]


PROGRAM = """
#include <stdio.h>
#include <vulkan/vulkan.h>
int main(void) {
    VkInstanceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO};
    VkInstance instance;
    VkPhysicalDevice device;
    VkPhysicalDeviceProperties properties;
    uint32_t count = 1;
    if (vkCreateInstance(&info, NULL, &instance) || vkEnumeratePhysicalDevices(instance, &count, &device))
        return 1;
    vkGetPhysicalDeviceProperties(device, &properties);
    return printf("%s %u", properties.deviceName, properties.driverVersion) < 0;
}
"""


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_one_native_program_runs_on_each_driver(tmp_path):
    launches = [launch(resolve(name)) for name in DRIVERS]
    source, program = write(tmp_path / "name.c", PROGRAM.encode()), tmp_path / "name"
    subprocess.run(["cc", source, "-o", program, *compiler_flags("sid"), "-lvulkan"], check=True)
    outputs = {subprocess.check_output([*how.prefix, program], env=how.environment()) for how in launches}
    assert len(outputs) == len(DRIVERS)


def test_a_missing_loader_names_the_remedy(tmp_path, monkeypatch):
    empty_machine(tmp_path, monkeypatch)
    with pytest.raises(UserError, match=r"loader .* is not installed.*cts drivers install"):
        launch(resolve(str(driver(tmp_path / "mine.json"))))


def test_a_missing_runtime_names_the_manifest(tmp_path, monkeypatch):
    empty_machine(tmp_path, monkeypatch)
    with pytest.raises(UserError, match=r"mine\.json needs the runtime of 'lavapipe-sid'"):
        launch(resolve(str(driver(tmp_path / "mine.json", cts_runtime="lavapipe-sid"))))

import json
import shutil
from importlib.resources import files

import msgspec
import pytest

from cts.spec import generate
from cts.spec.registry import Registry, load

vulkan_object = pytest.importorskip("vulkan_object")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A registry folder with the real vk.xml that vulkan-object carries."""
    folder = tmp_path_factory.mktemp("registry")
    shutil.copy(files("vulkan_object") / "vk.xml", folder)
    return folder


def write_usage(folder, version=None, owners=generate.VUID_OWNERS):
    version = version or vulkan_object.get_vulkan_object(str(folder / "vk.xml")).headerVersionComplete
    rules = {
        owner: {"core": [{"vuid": f"VUID-{owner}-size-00001", "text": "prose", "page": "a.html"}]}
        for owner in owners
    }
    usage = {"version info": {"api version": version}, "validation": rules}
    (folder / "validusage.json").write_text(json.dumps(usage))


def run(folder, output):
    return generate.main(["--registry", str(folder), "--output", str(output)])


def test_a_later_registry_keeps_what_the_stored_one_says(folder, tmp_path):
    write_usage(folder)
    assert run(folder, tmp_path / "out.json") == 0
    text = (tmp_path / "out.json").read_text()
    fresh = msgspec.json.decode(text, type=Registry)
    for name, row in load().formats.items():
        if not row.requires:
            assert fresh.formats[name] == row
    assert fresh.enums["VkImageAspectFlagBits"]["PLANE_0"] == load().enums["VkImageAspectFlagBits"]["PLANE_0"]
    assert fresh.vuids["vkCmdFillBuffer"] == ("size-00001",)
    assert "prose" not in text


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda folder: (folder / "validusage.json").unlink(missing_ok=True), "holds no validusage.json"),
        (lambda folder: (folder / "validusage.json").write_text("{"), "cannot be parsed"),
        (lambda folder: write_usage(folder, version="1.0.1"), "validusage.json is 1.0.1"),
        (lambda folder: write_usage(folder, owners=()), "lacks 'vkCmdFillBuffer'"),
    ],
)
def test_a_bad_registry_is_named_and_nothing_is_written(folder, tmp_path, capsys, damage, message):
    damage(folder)
    assert run(folder, tmp_path / "out.json") == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out.json").exists()

"""Implicit layers and debug variables."""

import json

import pytest

from cts.drivers.layers import isolated_manifest, resolve_layer
from cts.reporting.storage import load_results
from tests.runs.support import REAL, run_sample

NAME = "VK_LAYER_KHRONOS_validation"


@pytest.fixture
def home(tmp_path):
    """A data folder in which the real validation layer is an implicit one, as an overlay would be."""
    manifest = json.loads(isolated_manifest(resolve_layer("chromium")).read_text())
    manifest["layer"]["disable_environment"] = {"DISABLE_OVERLAY": "1"}
    folder = tmp_path / "vulkan" / "implicit_layer.d"
    folder.mkdir(parents=True)
    (folder / "overlay.json").write_text(json.dumps(manifest))
    return tmp_path


def record_of(home, **variables):
    run_sample(home, "plain and 64", REAL, "--report-dir=run", env={"XDG_DATA_HOME": str(home), **variables})
    return load_results(home / "run").drivers[0]


def test_implicit_layers_are_off_and_debug_variables_are_recorded(home):
    record = record_of(home, RADV_DEBUG="nodcc", TU_DEBUG="sysmem", MESA_CI_TOKEN="hush", EDITOR="ed")
    assert record.layers == []
    assert record.environment.items() >= {"RADV_DEBUG": "nodcc", "TU_DEBUG": "sysmem"}.items()
    assert not {"MESA_CI_TOKEN", "EDITOR"} & record.environment.keys()


def test_a_layer_that_the_user_enables_is_loaded_and_recorded(home):
    assert [each.split()[0] for each in record_of(home, VK_LOADER_LAYERS_ENABLE=NAME).layers] == [NAME]

"""What test_catalogue.py runs in a child."""

import os
from pathlib import Path

from tests.faults import (
    buffer_demos,
    clear_demos,
    layer_demos,
    regions,
    sequence_demos,
    state_demos,
    transfer_demos,
    use_demos,
)
from tests.faults.bare import Instance
from tests.faults.images import BOTH, COLOR, Scene


def ordinary(s):
    """One plain use of each command, which no fault may touch."""
    a, b, view = s.buffer(256), s.buffer(256), s.target(load=COLOR)
    depth = s.target("D32_SFLOAT_S8_UINT", load=BOTH)
    s.fill(a, 0, 64)
    s.update(a, 128, 32)
    s.barrier()
    s.copy(a, b, (0, 0, 256))
    s.clear(s.image())
    s.clear(s.image("D32_SFLOAT_S8_UINT"))
    with s.render_pass(view, depth):
        s.clear_attachments()
    if s.addresses:
        s.fill_memory(s.buffer(64), 0, 32)
        s.update_memory(s.buffer(64), 0, 32)
        s.copy_memory((a, 0, s.buffer(64), 0, 32))
    for command in (regions.upload, regions.download, regions.copy, regions.blit, regions.resolve):
        for second in (False, True):
            command(second=second, size=(8, 8))(s)


DEMOS = {
    "ordinary": ordinary,
    **buffer_demos.DEMOS,
    **clear_demos.DEMOS,
    **sequence_demos.DEMOS,
    **use_demos.DEMOS,
    **state_demos.DEMOS,
    **transfer_demos.DEMOS,
    **layer_demos.DEMOS,
}


def names():
    return list(DEMOS)


def _observe(scene, name):
    DEMOS[name](scene)
    observed = {"memory": scene.digest(), "reports": sorted(set(scene.instance.reports))}
    scene.instance.reports.clear()
    scene.mapped.clear()
    return observed


def observe(names, layer):
    """Runs the demos on the driver and layer that the process was started with."""
    os.environ["VK_LAYER_VALIDATE_SYNC"] = "1"
    scene = Scene(Instance(layer=layer))
    return {name: _observe(scene, name) for name in names}


def observe_each(manifests, layer):
    """Runs the ordinary use and then each fault's demo, on that fault's own driver or layer."""
    os.environ["VK_LAYER_VALIDATE_SYNC"] = "1"
    observed = {}
    for name, manifest in manifests.items():
        folder = Path(manifest).parent
        os.environ.update({"VK_LAYER_PATH": str(folder)} if layer else {"VK_DRIVER_FILES": manifest})
        scene = Scene(Instance(layer=layer))
        before = _observe(scene, "ordinary"), (folder / "fired").exists()
        observed[name] = [*before, _observe(scene, name)]
    return observed

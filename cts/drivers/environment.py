"""What the environment adds to a driver: implicit layers and debug variables."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from fnmatch import fnmatchcase
from typing import Any

from cts.drivers import manifests

IMPLICIT = "~implicit~"
# The loader's and the layers' variables, Mesa's by driver, and those of NVIDIA, AMDVLK and MoltenVK.
_DEBUG = re.compile(
    "LD_PRELOAD$|DRI_PRIME$|NODEVICE_SELECT$|__(GL|NV|VK)_|"
    "(VK|MESA|NIR|GALLIUM|GALLIVM|LP|LVP|SWIFTSHADER|RADV|ACO|AMD|AMDGPU|AMDVLK|INTEL|ANV|HASVK|NVK|NAK|NOUVEAU"
    "|TU|FD|IR3|HK|AGX|ASAHI|PAN|PANVK|BIFROST|V3D|V3DV|PVR|VN|DZN|DRM_SHIM|MVK|MTL|METAL)_"
)
# Results get published, and CI systems keep their credentials under the same prefixes.
_SECRET = re.compile("TOKEN|SECRET|PASSW|CREDENTIAL|JWT|AUTH|KEY")


def debug_variables() -> dict[str, str]:
    """Those that are set, and may change what a driver does."""
    names = sorted(name for name in os.environ if _DEBUG.match(name) and not _SECRET.search(name))
    # A value need not be text.
    return {name: os.environ[name].encode(errors="replace").decode() for name in names if name.isascii()}


def without_implicit_layers() -> dict[str, str]:
    """The variables that keep out overlays and capture tools, but for those that the user asks for."""
    disabled = ",".join(filter(None, (os.environ.get("VK_LOADER_LAYERS_DISABLE"), IMPLICIT)))
    env = {"VK_LOADER_LAYERS_DISABLE": disabled}
    wanted = ",".join(os.environ.get(f"VK_LOADER_LAYERS_{name}", "") for name in ("ENABLE", "ALLOW"))
    globs = wanted.lower().replace("~all~", "*").replace(IMPLICIT, "*").split(",")
    # Loaders before 1.3.234 know no filters, but every implicit layer names a variable that turns it off.
    for layer in _implicit_layers():
        switch, name = layer.get("disable_environment"), str(layer.get("name")).lower()
        if isinstance(switch, dict) and not any(fnmatchcase(name, glob) for glob in globs):
            env |= {key: "1" for key in switch if key.isidentifier()}
    return env


def _implicit_layers() -> Iterator[dict[str, Any]]:
    """A manifest that cannot be read is passed over, as it is by the loader."""
    for path in manifests.manifests_in(manifests.search_folders("implicit_layer.d")):
        with suppress(OSError, ValueError, AttributeError, TypeError):
            document = json.loads(path.read_bytes())
            yield from filter(
                lambda each: isinstance(each, dict), document.get("layers", [document.get("layer")])
            )

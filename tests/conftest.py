"""Off Debian, a test is skipped when it asks for a part that the machine lacks and cannot get.

On Debian nothing here applies: `make test-setup` gets every part, so a test that misses one fails.
"""

import os
import re
import sys
from collections import Counter

import pytest

from cts.drivers import cache, simulated
from cts.drivers.install import plan
from cts.drivers.layers import find_layers
from cts.drivers.sources import installed_sources
from cts.errors import MissingPart
from tests.debian import OBSTACLE

CHROMIUM = {"driver swiftshader", "driver null", "layer chromium"}
PARTS = {
    *CHROMIUM,
    *(f"driver {name}" for name in ("lavapipe", "lavapipe-sid", *simulated.GPUS)),
    *("layer sid", "layer bookworm", "headers", "headers-sid"),
}
WORDS = {
    **dict.fromkeys(CHROMIUM, "Chromium's SwiftShader, null driver and layer"),
    "headers": "the Vulkan headers",
    "headers-sid": "current Vulkan headers",
}


def is_conformance_run(config):
    """pytest loads this file for those too, in the checkout."""
    return config.pluginmanager.has_plugin("cts-worker")


def pytest_sessionstart(session):
    if OBSTACLE and not is_conformance_run(session.config):
        skip_on_request(missing_parts())


def missing_parts():
    present = {f"driver {each.name}" for each in installed_sources() if not each.problem}
    layers = find_layers()
    present |= {f"layer {each.origin}" for each in layers}
    if not (present >= CHROMIUM and layers[0].version_key >= plan.CURRENT_LAYER):
        # Tests on SwiftShader take the null driver and a current layer for granted.
        os.environ["CTS_CHROMIUM_PATH"] = ""
        present -= CHROMIUM
    return PARTS - present


def skip_on_request(missing):
    """A test asks by name, either of cts in this process or on the command line of another."""
    own_cache, ordinary = cache.cache_dir(), MissingPart.__init__

    def asked_for(part):
        # A test with a cache of its own has left parts out on purpose.
        if part in missing and cache.cache_dir() == own_cache:
            pytest.skip(f"needs {WORDS.get(part, f'the {part}')}", allow_module_level=True)

    def on_error(error, message, part=""):
        asked_for(part)
        ordinary(error, message, part)

    def on_event(event, details):
        if event == "subprocess.Popen":
            for kind, name in re.findall(r"--(driver|layer)[= ](\S+)", " ".join(map(str, details[1]))):
                asked_for(f"{kind} {name}")

    MissingPart.__init__ = on_error
    sys.addaudithook(on_event)


def pytest_terminal_summary(terminalreporter, config):
    """No skip is silent, on any system."""
    skipped = () if is_conformance_run(config) else terminalreporter.stats.get("skipped", ())
    reasons = Counter(report.longrepr[2].removeprefix("Skipped: ").split("\n")[0] for report in skipped)
    if reasons:
        terminalreporter.section(f"Left out, since {OBSTACLE}" if OBSTACLE else "Left out")
    for reason, count in reasons.most_common():
        terminalreporter.line(f"{count:5}  {reason}")

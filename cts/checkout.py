"""Loads the plugin early when pytest starts in cts's own checkout. Anywhere else it does nothing.

pytest looks for conftest.py before it knows our options. In `pytest --driver /build/icd.json` it takes
the manifest for a test path, looks only there, and then refuses --driver.
"""

from pathlib import Path

import pytest


def pytest_addoption(pluginmanager: pytest.PytestPluginManager) -> None:
    root = Path(__file__).resolve().parent.parent
    if Path.cwd() == root and (root / "conftest.py").is_file():
        pluginmanager.import_plugin("cts.plugin")

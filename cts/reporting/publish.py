"""Writes the views of a finished run."""

import importlib
import importlib.util
from pathlib import Path

from cts.reporting.results import Results


def publish(folder: Path, results: Results) -> list[Path]:
    if importlib.util.find_spec("cts.reporting.views") is None:
        return []
    return list(importlib.import_module("cts.reporting.views").write_views(folder, results))

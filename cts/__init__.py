"""Property-based conformance tests for Vulkan's clear, fill, update and copy commands.

docs/properties.md describes the Python interface: `cts.strategies`, `cts.open_device` and `cts.reference`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cts import reference, strategies
    from cts.suite.standalone import open_device
else:

    def __getattr__(name: str) -> object:
        """Each loads when it is first used, so that `cts --help` and a driver's process start quickly."""
        if name == "open_device":
            return import_module("cts.suite.standalone").open_device
        if name in __all__:
            return import_module(f"cts.{name}")
        raise AttributeError(f"module 'cts' has no attribute {name!r}")


__all__ = ["open_device", "reference", "strategies"]

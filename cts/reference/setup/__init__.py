"""Checks everything around the commands under test: that it is valid, observable and supported."""

from cts.reference.malformed import Malformed
from cts.reference.setup.runnable import check_runnable
from cts.reference.setup.structure import check_setup
from cts.reference.setup.support import unsupported

__all__ = ["Malformed", "check_runnable", "check_setup", "unsupported"]

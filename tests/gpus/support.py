"""SwiftShader disguised as an unknown discrete GPU, with one failure or another."""

from contextlib import closing
from pathlib import Path

import faults
from cts.drivers.discovery import find_targets
from cts.drivers.sources import resolve
from cts.suite.device import Device
from cts.suite.session import DriverSession, Effort


class Gpu:
    def __init__(self, folder, *switches):
        real = Path(resolve("swiftshader").manifest)
        self.folder = folder / "gpu"
        self.manifest = faults.driver(self.folder, real, "discrete", "unknown_vendor", *switches)
        self.option = f"--driver={self.manifest}"

    def events(self, kind):
        """The words after `kind`, for each time that the driver logged it."""
        log = self.folder / "events"
        lines = [line.split() for line in log.read_text().splitlines()] if log.exists() else []
        return [[int(word) for word in words[1:]] for words in lines if words[0] == kind]

    def session(self, **options):
        return closing(DriverSession(find_targets([str(self.manifest)])[0][0], **options))


def outcome_of(session, cases, effort=None):
    """That of one test."""
    device = Device(session, effort or Effort(), "gpu")
    device.sweep(lambda capabilities, choose: cases)
    return device.finish()

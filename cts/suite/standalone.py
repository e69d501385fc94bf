"""`cts.open_device`: the `device` of a test, for scripts and notebooks."""

import os
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from cts.drivers.discovery import find_targets
from cts.drivers.layers import resolve_layer
from cts.errors import UserError
from cts.suite.assertion import diagnosis, save
from cts.suite.device import Device
from cts.suite.session import DriverSession, Effort
from cts.verdict.known_files import known_issues as load_known_issues

PathOrName = str | os.PathLike[str]


@contextmanager
def open_device(
    driver: PathOrName | None = None,
    *,
    layer: PathOrName | None = None,
    known_issues: Sequence[PathOrName] | None = (),
    seed: int = 0,
) -> Iterator[Device]:
    """The first device of a driver. `driver` and `layer` are names or manifests, as on the command line.

    `known_issues` are files besides the shipped ones, and None excuses nothing. What `device.search`,
    `sweep` and `check` have found is raised as an AssertionError when the block ends.
    """
    target = find_targets([] if driver is None else [os.fspath(driver)])[0][0]
    paths = [known_issues] if isinstance(known_issues, str | os.PathLike) else known_issues
    issues = [] if paths is None else load_known_issues([Path(each) for each in paths])
    chosen = None if layer is None else resolve_layer(os.fspath(layer))
    with closing(DriverSession(target, chosen, issues)) as session:
        device = Device(session, Effort(seed=seed), "open_device")
        if device.outcome.errors:
            raise UserError(device.outcome.errors[0])
        yield device
        outcome = device.finish()
        if failed := [each for each in outcome.findings if each.severity == "fail" and not each.known]:
            for each in failed:
                save(each.case)
            raise AssertionError("\n\n".join(diagnosis(device, each) for each in failed))
        if outcome.errors:
            raise RuntimeError("\n\n".join(outcome.errors))

"""Runs a profile's tests on one fault until they give a new finding."""

import tempfile
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from functools import cache
from pathlib import Path
from typing import Literal

import msgspec
from msgspec.structs import replace

import faults
from benchmarks.detection.tests import Test, collect, for_fault
from cts.case.program import Case
from cts.case.walk import tested
from cts.drivers.discovery import Target, choose_layer, find_targets
from cts.drivers.layers import resolve_layer
from cts.drivers.sources import resolve
from cts.suite.device import Device
from cts.suite.session import DriverSession, Effort
from cts.triage.shrink import without
from cts.verdict.checker import Verdict
from cts.verdict.excusing import split_known
from cts.verdict.known_files import known_issues
from cts.verdict.problem import Problem

# The layer is tested over each of these in a default run, among others.
_UNDER_THE_LAYER = ("lavapipe-sid", "null")
# No software driver has a second queue family, so these faults, and their controls, get a personality.
_PERSONALITIES = {"release_drops_stored_color": ("discrete",)}
Others = Literal["all", "related", "none"]


class Result(msgspec.Struct, frozen=True):
    fault: str
    seed: int
    # The test that caught it, if one did, and at which of its cases.
    test: str | None
    case: int
    finding: str
    # Until then, in the order of `for_fault`.
    seconds: float
    # Whether the fault's conditions were ever met.
    fired: bool
    # The case that failed, and the driver that it ran on.
    failing: tuple[Case, str] | None = None


class _Caught(BaseException):
    """Not an Exception, so that nothing on the way takes it for an error."""

    def __init__(self, what: str, case: Case) -> None:
        self.what, self.case = what, case


_tests = cache(collect)
_issues = cache(known_issues)


@cache
def _clean(driver: str, layered: bool) -> DriverSession:
    target = find_targets([driver])[0][0]
    chosen = choose_layer(target.source, None) if layered else None
    return DriverSession(target, chosen[0] if chosen else None, _issues())


def _failures(device: Device, case: Case, verdict: Verdict) -> list[Problem]:
    if not isinstance(verdict, list) or not verdict:
        return []
    issues = device.session.investigator(device.checker).issues
    return [each for each in split_known(issues, case, verdict)[1] if each.severity == "fail"]


def _run(
    test: Test, session: DriverSession, clean: DriverSession, effort: Effort
) -> tuple[str, int, Case] | None:
    """The suite would go on to reduce the case. That is skipped, since it never drops a finding."""
    control = test.device(clean, effort, test.key)

    def fails(device: Device, case: Case) -> bool:
        return bool(_failures(device, case, device.checker.check(case)))

    def record(case: Case, verdict: Verdict) -> None:
        usual(case, verdict)
        if problems := _failures(device, case, verdict):
            # What fails without the commands under test is an error, unless a copy is blamed for it.
            rest = without(case, [site.path for site in tested(case)])
            if not session.layer and fails(device, rest):
                blamed = device.collector.seeding_bug(rest, time.monotonic() + 1)
                if blamed and not blamed.known and not fails(control, rest):
                    raise _Caught(f"{blamed.command} in seeding or reading back", rest)
            elif not fails(control, case):
                first = problems[0]
                raise _Caught(
                    " ".join((first.command, first.kind, *first.symptoms[:1], first.vuid or "")).strip(), case
                )

    device = test.device(session, effort, test.key)
    usual, device.record = device.record, record  # type: ignore[method-assign]
    try:
        test.function(device, **test.parameters)
        device.flush()
    except _Caught as caught:
        return caught.what, device.outcome.cases, caught.case
    return None


def _faulty(fault: faults.Fault, driver: str, folder: Path, switches: Sequence[str]) -> DriverSession:
    clean = _clean(driver, fault.base == "layer")
    if clean.layer:
        layer = resolve_layer(str(faults.layer(folder, Path(clean.layer.manifest), *switches)))
        return DriverSession(clean.target, layer, _issues())
    assert clean.target.source.manifest
    source = resolve(str(faults.driver(folder, Path(clean.target.source.manifest), *switches)))
    target: Target = replace(clean.target, source=source)
    return DriverSession(target, None, _issues())


class Hunter:
    """One fault, whose drivers serve for every seed."""

    def __init__(self, fault: faults.Fault) -> None:
        self._fault, self._stack = fault, ExitStack()
        self._scratch = Path(self._stack.enter_context(tempfile.TemporaryDirectory()))
        self._fired = self._scratch / "fired"
        self._sessions = cache(self._faulty_and_clean)

    def _faulty_and_clean(self, driver: str) -> tuple[DriverSession, DriverSession]:
        fault, personality = self._fault, _PERSONALITIES.get(self._fault.name, ())

        def wrapped(folder: str, *switches: str) -> DriverSession:
            session = _faulty(fault, driver, self._scratch / driver / folder, (*personality, *switches))
            return self._stack.enter_context(closing(session))

        clean = wrapped("clean") if personality else _clean(driver, fault.base == "layer")
        return wrapped("faulty", fault.name, f"fired={self._fired}"), clean

    def hunt(self, effort: Effort, first: Sequence[str] = (), others: Others = "all") -> Result:
        """Runs the tests with the `first` keys, and then the `others`."""
        fault, start = self._fault, time.monotonic()
        for driver in _UNDER_THE_LAYER if fault.base == "layer" else (fault.base,):
            tests = {test.key: test for test in _tests(driver, effort.profile)}
            rest = [] if others == "none" else for_fault(list(tests.values()), fault, others == "related")
            for key in dict.fromkeys((*filter(tests.__contains__, first), *(test.key for test in rest))):
                if caught := _run(tests[key], *self._sessions(driver), effort):
                    (finding, number, case), seconds = caught, time.monotonic() - start
                    return Result(
                        fault.name, effort.seed, key, number, finding, seconds, True, (case, driver)
                    )
        return Result(fault.name, effort.seed, None, 0, "", time.monotonic() - start, self._fired.exists())

    def catches(self, cases: Sequence[Case]) -> list[bool]:
        """For each case of an output test, whether it would catch the fault."""

        def test(case: Case) -> Test:
            return Test("", lambda device: device.check(case), {}, Device, False, 0)

        return [bool(_run(test(case), *self._sessions(self._fault.base), Effort())) for case in cases]

    def close(self) -> None:
        self._stack.close()


def hunt(fault: faults.Fault, seed: int, related_only: bool) -> Result:
    with closing(Hunter(fault)) as hunter:
        return hunter.hunt(Effort("quick", seed), others="related" if related_only else "all")

"""Small runs, built as a real one's results are."""

from msgspec.structs import replace

from cts.case.capabilities import Identity
from cts.reporting.results import DriverRecord, Results, TestRecord
from cts.reporting.tally import Entry, Tally
from cts.verdict.finding import Finding
from cts.verdict.outcome import Outcome
from tests.runs.sample_suite import fill


def driver(name="a", version="1.0"):
    identity = Identity("Device", "CPU", 1, 2, "1.3.0", "ID", "Driver", "", version)
    return DriverRecord(name=name, identity=identity, driver_option=name)


def finding(name="a", cause="wrong", **changes):
    made = Finding(
        id=f"{name}-{cause}",
        driver=name,
        command="vkCmdFillBuffer",
        kind="mismatch",
        severity="fail",
        summary="vkCmdFillBuffer wrote wrong bytes",
        cause=cause,
        case=fill(),
    )
    return replace(made, **changes)


def entry(name="a", *findings, key="test", cases=5, **rest):
    outcome = Outcome(cases=cases, findings=list(findings), **rest)
    ids = [each.id for each in findings]
    test = TestRecord(
        id=f"{key}[{name}]", key=key, driver=name, status=outcome.status, cases=cases, findings=ids
    )
    return Entry(test, outcome)


def tally(*entries, version="1.0", seed=0, **head):
    drivers = [driver(name, version) for name in sorted({each.test.driver for each in entries})]
    made = Tally(Results(seed=seed, profile="quick", complete=True, drivers=drivers, **head))
    for each in entries:
        made.add(each)
    return made


def run(*entries, **head):
    return tally(*entries, **head).results()

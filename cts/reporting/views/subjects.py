"""What a run passes a verdict on: each driver, and each validation layer whatever it ran over."""

from collections import Counter, defaultdict

import msgspec

from cts.reporting.results import FAILING, DriverRecord, FindingRecord, Results, TestRecord
from cts.reporting.terminal import count_of
from cts.reporting.views.bugs import ShownBug, bugs_among, counts_of, shown_bugs
from cts.reporting.views.words import LAYER, status_of, worst
from cts.verdict.outcome import Status

_ENDINGS: dict[Status, str] = {
    "crash": "crashed",
    "timeout": "timed out",
    "fail": "failed",
    "error": "met an error",
    "pass": "passed",
    "known": "met a known bug",
    "warn": "warned",
    "unsupported": "inconclusive",
}


class Subject(msgspec.Struct, frozen=True):
    name: str
    build: str
    # The device; for a layer, the drivers that it ran over.
    about: str
    is_layer: bool
    tests: list[TestRecord]
    findings: list[FindingRecord]
    bugs: list[ShownBug]
    # Whether the run reached its end.
    complete: bool
    simulated: bool = False

    @property
    def status(self) -> Status:
        return status_over(self.tests, self.findings)

    @property
    def tone(self) -> Status:
        """Its colour: green for whatever was checked and does not fail the run."""
        expected = self.bugs and not any(bug.fails_the_run for bug in self.bugs)
        if self.status in FAILING and not expected:
            return self.status
        if any(test.errors for test in self.tests):
            return "error"
        return "unsupported" if self.simulated or self.status == "unsupported" else "pass"

    @property
    def verdict(self) -> str:
        so_far = "" if self.complete else " so far"
        broken = any(bug.group != "warn" for bug in self.bugs)
        if self.tone == "error":
            return f"{'Does not conform' if broken else 'No verdict'}; tests met errors"
        if self.tone == "unsupported" and self.cases:
            why = "a simulated GPU executes nothing" if self.simulated else "too few results were compared"
            return f"{'Does not conform' if broken else 'No verdict'}; {why}"
        if self.tone == "pass":
            return f"Only expected failures to conform{so_far}" if broken else f"No bug found{so_far}"
        return "Not tested" if self.tone == "unsupported" else "Does not conform"

    @property
    def cases(self) -> int:
        return sum(test.cases for test in self.tests)

    @property
    def counts(self) -> str:
        return counts_of(self.bugs)

    @property
    def ran(self) -> str:
        statuses = Counter(test.status for test in self.tests if not _is_idle(test))
        endings = ", ".join(f"{statuses[each]:,} {text}" for each, text in _ENDINGS.items() if statuses[each])
        return (
            endings and f"{count_of(self.cases, 'case')} in {count_of(statuses.total(), 'test')}: {endings}."
        )

    @property
    def inconclusive(self) -> list[str]:
        """Why tests that ran cases are no passes."""
        reasons = Counter(
            _why_inconclusive(test, self.simulated) for test in self.tests if is_inconclusive(test)
        )
        return [
            f"Inconclusive in {count_of(number, 'test')}: {why}." for why, number in reasons.most_common(3)
        ]

    @property
    def idle(self) -> str:
        idle = [test for test in self.tests if _is_idle(test)]
        reasons = Counter(reason.rstrip(".") for test in idle for reason in test.unsupported)
        why = "".join(f"{', most often' * (len(reasons) > 1)}: {each}" for each, _ in reasons.most_common(1))
        return f"{count_of(len(idle), 'test')} had nothing to run{why}." if idle else ""


def _is_idle(test: TestRecord) -> bool:
    return test.status == "unsupported" and not test.cases


def is_inconclusive(test: TestRecord) -> bool:
    """It ran cases, but too few of their results were compared."""
    return test.status == "unsupported" and test.cases > 0


def _why_inconclusive(test: TestRecord, simulated: bool) -> str:
    """What holds for the whole test, which counts no cases, and then what cost it the most cases."""
    whole = [reason for reason, cases in test.unsupported.items() if not cases]
    worst_of_rest = [reason for reason, cases in Counter(test.unsupported).most_common(1) if cases]
    return "; ".join(each.rstrip(".") for each in whole + ([] if simulated else worst_of_rest))


def status_over(tests: list[TestRecord], findings: list[FindingRecord]) -> Status:
    """What a test found counts only if it is among `findings`: it may be another command's fault."""
    statuses = [*map(status_of, findings), *(test.status for test in tests if not test.findings)]
    if any(test.cases and test.status != "unsupported" for test in tests):
        statuses.append("pass")
    if any(test.errors for test in tests):
        statuses.append("error")
    return worst(statuses)


def subjects_of(results: Results) -> list[Subject]:
    layers, bugs = _layer_names(results), shown_bugs(results)
    tests, findings = defaultdict(list), defaultdict(list)
    for test in results.tests:
        of_layer = test.marker == "validation"
        tests[of_layer, layers.get(test.driver, LAYER) if of_layer else test.driver].append(test)
    for finding in results.findings:
        over = {layers.get(name, LAYER) for name in (finding.driver, *finding.drivers)}
        for name in over if finding.layer else [finding.driver]:
            findings[bool(finding.layer), name].append(finding)

    subjects = []
    drivers = [(False, driver.name) for driver in results.drivers if not driver.null]
    for key in sorted({*drivers, *tests, *findings}):
        is_layer, name = key
        driver = None if is_layer else results.driver(name)
        if is_layer:
            names = {test.driver for test in tests[key]}
            build, about = _describe_layer([each for each in results.drivers if each.name in names])
        elif driver:
            identity = driver.identity
            build, about = identity.label, f"{identity.device_name}, Vulkan {identity.api_version}"
        else:
            build = about = ""
        own, simulated = bugs_among(bugs, findings[key]), bool(driver and driver.simulated)
        subjects.append(
            Subject(name, build, about, is_layer, tests[key], findings[key], own, results.complete, simulated)
        )
    return subjects


def _layer_names(results: Results) -> dict[str, str]:
    """By driver. The version is part of the name only when the run has several."""
    versions = {driver.name: driver.layer.version for driver in results.drivers if driver.layer}
    several = len(set(versions.values())) > 1
    return {name: f"{LAYER} {version}" if several else LAYER for name, version in versions.items()}


def _describe_layer(drivers: list[DriverRecord]) -> tuple[str, str]:
    builds = {f"{each.layer.name} {each.layer.version}" for each in drivers if each.layer}
    over = [each.name for each in drivers if each.layer]
    bare = [each.name for each in drivers if not each.layer]
    about = [f"over {', '.join(over)}"] * bool(over) + [f"none loads over {', '.join(bare)}"] * bool(bare)
    return ", ".join(sorted(builds)), "; ".join(about)

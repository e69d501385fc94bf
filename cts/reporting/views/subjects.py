"""What a run passes a verdict on: each driver, and each validation layer whatever it ran over."""

from collections import Counter, defaultdict

import msgspec

from cts.reporting.results import DriverRecord, FindingRecord, Results, TestRecord
from cts.reporting.terminal import count_of
from cts.reporting.views.words import GROUPS, group_of, status_of, worst
from cts.verdict.outcome import Status

LAYER = "validation layer"


class Subject(msgspec.Struct, frozen=True):
    name: str
    build: str
    # The device; for a layer, the drivers that it ran over.
    about: str
    is_layer: bool
    tests: list[TestRecord]
    findings: list[FindingRecord]
    # Whether the run reached its end.
    complete: bool

    @property
    def status(self) -> Status:
        return status_over(self.tests, self.findings)

    @property
    def verdict(self) -> str:
        so_far = "" if self.complete else " so far"
        known = any(group_of(finding) == "known" for finding in self.findings)
        verdicts: dict[Status, str] = {
            "error": f"{'Does not conform' if known else 'No verdict'}; the suite met errors",
            "known": f"Does not conform: only known issues{so_far}",
            "warn": f"Only warnings{so_far}",
            "pass": f"No failure found{so_far}",
            "unsupported": "Not tested",
        }
        return verdicts.get(self.status, "Does not conform")

    @property
    def cases(self) -> int:
        return sum(test.cases for test in self.tests)

    @property
    def statuses(self) -> Counter[Status]:
        return Counter(test.status for test in self.tests)

    @property
    def counts(self) -> str:
        """Such as "1 failure, 4 known failures"."""
        groups = Counter(map(group_of, self.findings))
        return ", ".join(count_of(groups[group], noun) for group, noun in GROUPS.items() if groups[group])


def status_over(tests: list[TestRecord], findings: list[FindingRecord]) -> Status:
    """What a test found counts only if it is among `findings`: it may be another command's fault."""
    statuses = [*map(status_of, findings), *(test.status for test in tests if not test.findings)]
    if any(test.cases for test in tests):
        statuses.append("pass")
    if any(test.errors for test in tests):
        statuses.append("error")
    return worst(statuses)


def subjects_of(results: Results) -> list[Subject]:
    layers = _layer_names(results)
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
        if is_layer:
            names = {test.driver for test in tests[key]}
            build, about = _describe_layer([each for each in results.drivers if each.name in names])
        elif driver := results.driver(name):
            identity = driver.identity
            build, about = identity.label, f"{identity.device_name}, Vulkan {identity.api_version}"
        else:
            build = about = ""
        subjects.append(Subject(name, build, about, is_layer, tests[key], findings[key], results.complete))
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

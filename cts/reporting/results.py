"""What results.json holds (docs/results-format.md). Every other report is a view of it."""

from typing import Literal

import msgspec
from msgspec.structs import replace

from cts.case.capabilities import Identity, LayerIdentity
from cts.case.program import Case
from cts.reporting.lists import Lists
from cts.system import shell_join
from cts.verdict.finding import Finding, Reproduction, Trigger
from cts.verdict.outcome import Note, Status
from cts.verdict.problem import Kind, Severity

FORMAT = 1
FAILING: tuple[Status, ...] = ("fail", "crash", "timeout", "error")
VuidStatus = Literal["reported", "missed", "unreachable"]


class Record(msgspec.Struct, frozen=True, kw_only=True):
    pass


class DriverRecord(Record, frozen=True, kw_only=True):
    name: str
    identity: Identity
    # None if no validation test was selected, or no layer loads.
    layer: LayerIdentity | None = None
    # The values of --driver and --layer that select them again.
    driver_option: str
    layer_option: str | None = None
    # Named on the command line, as opposed to found.
    requested: bool = False
    # The driver that executes nothing.
    null: bool = False
    # A GPU's driver over a stand-in for its kernel driver. Nothing executes, and results are not compared.
    simulated: bool = False
    # The layers that were loaded besides `layer`, each with its version.
    layers: list[str] = []
    # The variables that were set and may change what a driver does.
    environment: dict[str, str] = {}

    @property
    def build(self) -> str:
        return self.identity.label + (f" with layer {self.layer.version}" if self.layer else "")


class UnusableDriver(Record, frozen=True, kw_only=True):
    name: str
    reason: str
    # It crashed or hung, which fails the run. Otherwise it merely has no device here.
    broken: bool = False


class TestRecord(Record, frozen=True, kw_only=True):
    __test__ = False

    id: str
    driver: str
    status: Status
    cases: int = 0
    commands: int = 0
    seconds: float = 0.0
    # The ID without path prefix and driver: the same for one test on every driver.
    key: str = ""
    marker: Literal["output", "validation"] = "output"
    # Its cases come from known issues or earlier runs, and not from the seed.
    pinned: bool = False
    # The IDs of the findings that it showed.
    findings: list[str] = []
    # How many cases could not run, by reason. A reason that ended the test counts 0.
    unsupported: dict[str, int] = {}
    errors: list[str] = []
    # The known issues whose pinned case passed.
    fixed: list[str] = []
    # For each of the baseline's findings that it replayed, by ID: whether the case still fails.
    replayed: dict[str, bool] = {}


class FindingRecord(Record, frozen=True, kw_only=True):
    """All occurrences of a verdict.finding.Finding, whose fields it has."""

    id: str
    # The same for findings with one cause: the ID of the one that leads them.
    bug: str = ""
    driver: str
    layer: str | None = None
    command: str
    kind: Kind
    severity: Severity
    vuid: str | None = None
    summary: str
    known: str | None = None
    # The case file, relative to the run's folder.
    case: str
    cause: str = ""
    diagnosis: str | None = None
    detail: tuple[str, ...] = ()
    rule: str | None = None
    link: str = ""
    formats: tuple[str, ...] = ()
    occurrences: int = 1
    reproduction: Reproduction | None = None
    trigger: Trigger | None = None
    # The file of its unreduced cases, relative to the run's folder.
    failures: str | None = None
    # PNG files by name (expected, actual, difference), relative to the run's folder.
    pictures: dict[str, str] = {}
    # The tests that showed it, and their drivers: several only for a layer's finding.
    tests: list[str] = []
    drivers: list[str] = []
    # Two or more drivers could run it, and all show this cause: suspect the model or the specification.
    on_every_driver: bool = False

    def with_case(self, case: Case) -> Finding:
        """Without the pictures and the unreduced cases."""
        fields = {name: getattr(self, name) for name in Finding.__struct_fields__}
        return Finding(**{**fields, "case": case, "pictures": {}, "failures": ()})


class VuidRecord(Record, frozen=True, kw_only=True):
    """One rule over the whole run: missed beats reported, which beats unreachable."""

    vuid: str
    # The driver that gave this status. None if no test tried the rule.
    driver: str | None
    status: VuidStatus
    reason: str | None = None
    by_driver: dict[str, VuidStatus] = {}


class FormatRecord(Record, frozen=True, kw_only=True):
    """What the output tests did with one format on one driver. A pair that is absent ran no case."""

    format: str
    driver: str
    status: Status
    cases: int
    findings: list[str] = []


class KnownIssueRecord(Record, frozen=True, kw_only=True):
    id: str
    summary: str
    reason: str


class Shard(Record, frozen=True, kw_only=True):
    # From 1.
    index: int
    count: int


class Selection(Record, frozen=True, kw_only=True):
    paths: list[str] = []
    # pytest's -k and -m.
    keyword: str = ""
    markers: str = ""
    # A hash of the IDs that were selected before sharding.
    digest: str = ""
    # How many entries `tests` has when the run is complete.
    planned: int = 0


class Results(Record, frozen=True, kw_only=True):
    format: int = FORMAT
    seed: int
    profile: str
    complete: bool = False
    cts_version: str = ""
    # UTC, as in 2026-12-20T06:48:26Z.
    started: str = ""
    seconds: float = 0.0
    time_budget: float | None = None
    shard: Shard | None = None
    selection: Selection = Selection()
    # The folder of the earlier run that this one is compared with.
    baseline: str | None = None
    lists: Lists = Lists()
    # The IDs of all known issues that were in force.
    excusing: list[str] = []
    # Sentences about the run as a whole, such as an option or a line of a file that had no effect.
    warnings: list[str] = []
    drivers: list[DriverRecord]
    unusable: list[UnusableDriver] = []
    tests: list[TestRecord] = []
    findings: list[FindingRecord] = []
    vuids: list[VuidRecord] = []
    formats: list[FormatRecord] = []
    # Those that a finding reproduced, or whose pinned case passed.
    known_issues: list[KnownIssueRecord] = []
    notes: list[Note] = []
    # By command, how often each feature and pair of features occurred.
    coverage: dict[str, dict[str, int]] = {}

    def driver(self, name: str) -> DriverRecord | None:
        return next((each for each in self.drivers if each.name == name), None)


def cts_version() -> str:
    from importlib import metadata  # slow to import

    try:
        return metadata.version("cts")
    except metadata.PackageNotFoundError:
        return "(not installed)"


def same_build(one: DriverRecord, other: DriverRecord) -> bool:
    """The device's name does not count: a software driver's varies with the processor."""
    same_layer = not one.layer or not other.layer or one.layer == other.layer
    return same_layer and replace(one.identity, device_name="") == replace(other.identity, device_name="")


def replay_command(finding: Finding | FindingRecord, driver: DriverRecord | None, case_path: str) -> str:
    """For this system's shell. `case_path` is where the reader finds `finding.case`."""
    words = ["cts", "replay", f"./{case_path}" if case_path.startswith("-") else case_path]
    words += ["--driver", driver.driver_option if driver else finding.driver]
    if finding.layer and driver and driver.layer_option:
        words += ["--layer", driver.layer_option]
    return shell_join(words)

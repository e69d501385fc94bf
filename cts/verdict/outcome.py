"""What one test did on one driver."""

from typing import Literal

import msgspec

from cts.verdict.finding import Finding

Status = Literal["pass", "warn", "known", "unsupported", "fail", "crash", "timeout", "error"]


class VuidResult(msgspec.Struct, frozen=True):
    vuid: str
    status: Literal["reported", "missed", "unreachable"]
    reason: str | None = None


class Note(msgspec.Struct, frozen=True):
    """Drivers that all conform gave different results."""

    command: str
    format: str
    # The key of the numeric rule that leaves them the choice.
    rule: str
    # What was asked for, and what each driver wrote.
    given: str
    results: dict[str, str]


class Outcome(msgspec.Struct):
    cases: int = 0
    commands: int = 0
    findings: list[Finding] = []
    # How many cases could not run, by reason. A reason that ended the test counts 0.
    unsupported: dict[str, int] = {}
    # Too few results were compared for a pass. `unsupported` says why.
    unchecked: bool = False
    # Faults of the suite's own set-up or read-back.
    errors: list[str] = []
    # The known issues whose pinned case now passes.
    fixed: list[str] = []
    vuids: list[VuidResult] = []
    notes: list[Note] = []
    # Cases run, by format.
    formats: dict[str, int] = {}
    # From case.coverage: by command, how often each feature and pair of features occurred, in this
    # test and in those of its worker that gave no counts.
    coverage: dict[str, dict[str, int]] = {}

    def add(self, part: "Outcome") -> None:
        self.cases += part.cases
        self.commands += part.commands
        self.findings += part.findings
        self.errors += part.errors
        self.unchecked |= part.unchecked
        self.fixed += part.fixed
        self.vuids += part.vuids
        self.notes += part.notes
        # Unlike Counter's +, this keeps a count of 0.
        for total, more in (self.unsupported, part.unsupported), (self.formats, part.formats):
            total.update({key: total.get(key, 0) + number for key, number in more.items()})

    @property
    def status(self) -> Status:
        new = [finding for finding in self.findings if not finding.known]
        kinds = {finding.kind for finding in new if finding.severity == "fail"}
        if kinds & {"crash", "device_lost"}:
            return "crash"
        if kinds:
            return "timeout" if "timeout" in kinds else "fail"
        if self.errors:
            return "error"
        if any(finding.known and finding.severity == "fail" for finding in self.findings):
            return "known"
        if self.findings:
            return "warn"
        return "pass" if self.cases and not self.unchecked else "unsupported"

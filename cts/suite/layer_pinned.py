"""Runs the pinned cases of the layer's known issues."""

from pathlib import Path

from msgspec.structs import replace

from cts.case.files import load
from cts.case.observation import Failed, Unsupported
from cts.case.program import Case
from cts.suite.layer_device import UnderLayer, examiner_of
from cts.verdict.finding import Reproduction
from cts.verdict.known import KnownIssue
from cts.verdict.layer import NO_LAYER, LayerExaminer, SilenceExaminer, can_run, verdict_of
from cts.verdict.layer_ids import is_hazard
from cts.verdict.layer_messages import Hearing
from cts.verdict.problem import Problem

_RUNS = 3
_HANG_SECONDS = 1.0


class PinnedDevice(UnderLayer):
    def check_known_issues(self) -> None:
        """Reports each issue that still shows, and as fixed each whose case the layer now gets right."""
        if self.rig.layer is None:
            self.lacks(NO_LAYER)
            return
        # Later tests go on with the fresh processes.
        for kind in LayerExaminer, SilenceExaminer:
            examiner_of(self.rig, kind).process.close()
        issues = self.rig.investigator(self.examiner).issues
        for issue in issues:
            self._check_issue(issue, load(Path(issue.case)))
        if not issues:
            self.lacks("no known issue concerns this layer")

    def _check_issue(self, issue: KnownIssue, case: Case) -> None:
        examiner = examiner_of(
            self.rig, SilenceExaminer if can_run(case, self.examiner.process) else LayerExaminer
        )
        heard = _hear_hang(examiner, case) if issue.kind == "timeout" else examiner.hear(case)
        if not isinstance(heard, Hearing):
            self.record(case, heard)
            return
        others = [each for each in heard.problems if not issue.describes(case, each)]
        self.record(case, others)
        if shown := [each for each in heard.problems if each not in others]:
            self._report(issue, case, shown[0], examiner, runs=1 if heard.died else _RUNS)
        elif not others and _could_show(issue, heard, examiner):
            self.outcome.fixed.append(issue.id)

    def _report(
        self, issue: KnownIssue, case: Case, problem: Problem, examiner: LayerExaminer, runs: int
    ) -> None:
        again = [verdict_of(examiner.hear(case)) for _ in range(runs - 1)]
        shown = 1 + sum(
            isinstance(each, list) and any(issue.describes(case, p) for p in each) for each in again
        )
        finding = self.rig.investigator(examiner).finding(case, problem, problem.causes[0], issue)
        reproduction = Reproduction("reliable" if shown == runs else "flaky", shown, runs)
        self.outcome.findings.append(replace(finding, reproduction=reproduction))


def _hear_hang(examiner: LayerExaminer, case: Case) -> Hearing | Unsupported | Failed:
    """Over one driver, and not for long: at worst, an issue that is fixed seems to be still there."""
    process = examiner.process
    if not process.source.null:
        return Unsupported("a known hang of the layer is only tried over the null driver")
    usual, process.timeout = process.timeout, min(process.timeout, _HANG_SECONDS)
    try:
        return examiner.hear(case)
    finally:
        process.timeout = usual


def _could_show(issue: KnownIssue, heard: Hearing, examiner: LayerExaminer) -> bool:
    """Silence proves nothing of a rule that was not required here, or of a hazard that was not looked for."""
    if issue.kind == "missed_error":
        return bool(heard.reported & set(issue.vuids))
    return examiner.mode == "run" or not any(map(is_hazard, issue.vuids))

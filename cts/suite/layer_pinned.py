"""Runs the pinned cases of the layer's known issues."""

from pathlib import Path

from msgspec.structs import replace

from cts.case.files import load
from cts.case.observation import Failed, Unsupported
from cts.case.program import Case
from cts.suite.layer_device import UnderLayer, checker_of
from cts.verdict.checker import problems_in
from cts.verdict.finding import Reproduction
from cts.verdict.known import KnownIssue
from cts.verdict.layer import NO_LAYER, LayerChecker, SilenceChecker, can_run
from cts.verdict.layer_messages import LayerResponse
from cts.verdict.problem import Problem

_RUNS = 3
_HANG_SECONDS = 1.0


class PinnedDevice(UnderLayer):
    def check_known_issues(self) -> None:
        """Reports each issue that still shows, and as fixed each whose case the layer now gets right."""
        if self.session.layer is None:
            self.lacks(NO_LAYER)
            return
        # Later tests go on with the fresh processes.
        for kind in LayerChecker, SilenceChecker:
            checker_of(self.session, kind).process.close()
        issues = self.session.investigator(self.checker).issues
        for issue in issues:
            self._check_issue(issue, load(Path(issue.case)))
        if not issues:
            self.lacks("no known issue concerns this layer")

    def _check_issue(self, issue: KnownIssue, case: Case) -> None:
        checker = checker_of(
            self.session, SilenceChecker if can_run(case, self.checker.process) else LayerChecker
        )
        response = _respond_to_hang(checker, case) if issue.kind == "timeout" else checker.respond(case)
        if not isinstance(response, LayerResponse):
            self.record(case, response)
            return
        others = [each for each in response.problems if not issue.describes(case, each)]
        self.record(case, others)
        if shown := [each for each in response.problems if each not in others]:
            self._report(issue, case, shown[0], checker, runs=1 if response.died else _RUNS)
        elif not others and self._could_show(issue, response):
            self.outcome.fixed.append(issue.id)

    def _could_show(self, issue: KnownIssue, response: LayerResponse) -> bool:
        """Silence proves nothing of a rule that was not required, or that the layer never reports."""
        if issue.kind == "missed_error" or (issue.kind != "false_error" and issue.vuids):
            return any(vuid in response.demanded for vuid in issue.vuids)
        return issue.kind != "false_error" or all(map(self.checker.still_reports, issue.vuids))

    def _report(
        self, issue: KnownIssue, case: Case, problem: Problem, checker: LayerChecker, runs: int
    ) -> None:
        again = [problems_in(checker.check(case)) for _ in range(runs - 1)]
        shown = 1 + sum(any(issue.describes(case, p) for p in each) for each in again)
        finding = self.session.investigator(checker).finding(case, problem, problem.causes[0], issue)
        self.outcome.findings.append(replace(finding, reproduction=Reproduction.of(case, shown, runs)))


def _respond_to_hang(checker: LayerChecker, case: Case) -> LayerResponse | Unsupported | Failed:
    """Over one driver, and not for long: at worst, an issue that is fixed seems to be still there."""
    process = checker.process
    if not process.source.null:
        return Unsupported("a known hang of the layer is only tried over the null driver")
    usual, process.timeout = process.timeout, min(process.timeout, _HANG_SECONDS)
    try:
        return checker.respond(case)
    finally:
        process.timeout = usual

"""Runs a saved case on each driver, or under the layer if it may not be executed."""

from collections.abc import Iterator, Sequence
from typing import Literal

import msgspec
from msgspec.structs import replace

from cts.case.program import Case
from cts.drivers.discovery import Target
from cts.drivers.layers import Layer, layers_for
from cts.drivers.process import DEFAULT_TIMEOUT, CannotStart
from cts.drivers.simulated import NOT_COMPARED
from cts.drivers.sources import installed_sources
from cts.reference.admission import admit, check_runnable, check_setup
from cts.reference.malformed import Malformed
from cts.triage.causes import distinct
from cts.triage.investigate import Investigator
from cts.triage.replay_drivers import MissingDriver, ReplayDrivers, StartedDriver, start
from cts.verdict.checker import Checker, problems_in
from cts.verdict.excusing import split_known
from cts.verdict.finding import Finding, make_finding
from cts.verdict.known import KnownIssue
from cts.verdict.problem import Problem

Status = Literal["conforms", "not compared", "warns", "known issue", "fails", "cannot run"]


class Occurrence(msgspec.Struct, frozen=True):
    problem: Problem
    known: KnownIssue | None
    # In how many runs it showed.
    shown: int = 1

    @property
    def symptom(self) -> str:
        problem = self.problem
        kind = None if problem.kind == "mismatch" else problem.kind
        return " ".join(filter(None, (kind, problem.vuid or next(iter(problem.symptoms), None))))


class Replay(msgspec.Struct, frozen=True):
    """What one driver, or the layer over it, made of a case."""

    name: str
    target: Target | None = None
    # Its process is closed, and starts again when it is used.
    checker: Checker | None = None
    # The most serious first.
    occurrences: tuple[Occurrence, ...] = ()
    runs: int = 0
    # Why the case did not run.
    obstacle: str | None = None
    # The rules that the case breaks here.
    broken: tuple[str, ...] = ()
    # Why it was not executed, if it breaks none.
    held_back: str | None = None
    # The known issues that were in force.
    issues: Sequence[KnownIssue] = ()

    @property
    def layer(self) -> Layer | None:
        return self.checker.process.layer if self.checker else None

    @property
    def version(self) -> str:
        """Of whatever was checked."""
        if self.checker and self.checker.layer:
            return self.checker.layer
        return self.target.identity.label if self.target else ""

    @property
    def subject(self) -> str:
        return f"{self.version} over {self.name}" if self.layer else f"{self.name} ({self.version})"

    @property
    def status(self) -> Status:
        if not self.occurrences:
            blind = self.target and self.target.simulated and not self.layer
            return "cannot run" if self.obstacle else "not compared" if blind else "conforms"
        worst = self.occurrences[0]
        return "known issue" if worst.known else "fails" if worst.problem.severity == "fail" else "warns"

    @property
    def outcome(self) -> str:
        """The status, with its reason."""
        if not self.occurrences:
            if self.status == "not compared":
                return f"ran, but {NOT_COMPARED}"
            return f"cannot run: {self.obstacle}" if self.obstacle else "conforms"
        worst = self.occurrences[0]
        why = worst.known.id if worst.known else worst.symptom
        return f"{self.status}: {why}" + f" ({worst.shown} of {self.runs} runs)" * (self.runs > 1)

    def finding(self, case: Case, occurrence: Occurrence) -> Finding:
        """Without pictures, which are slow to draw."""
        problem, known = replace(occurrence.problem, draw=None), occurrence.known
        layer = self.checker.layer if self.checker else None
        return make_finding(self.name, layer, case, problem, problem.causes[0], known, self.issues)


def replay(
    case: Case, started_drivers: ReplayDrivers, issues: Sequence[KnownIssue] = (), runs: int = 1
) -> list[Replay]:
    """One result for each driver, and one more if a valid case is also to be run under a layer."""
    try:
        for each in (*case.preceding, case):
            check_setup(each)
        results = [
            each
            for driver in started_drivers.drivers
            for each in _on(driver, case, started_drivers.layer, issues, runs)
        ]
    finally:
        for driver in started_drivers.drivers:
            if isinstance(driver, StartedDriver):
                driver.process.close()
    on_gpu = any(each.broken and each.target and each.target.hardware for each in results)
    if (on_gpu or not started_drivers.named) and all(each.status == "cannot run" for each in results):
        # No GPU is given an invalid case, and some rules need what only the null driver claims to have.
        for source in filter(lambda source: source.null, installed_sources()):
            null = ReplayDrivers(start(source, 1, DEFAULT_TIMEOUT), started_drivers.layer)
            results += [each for each in replay(case, null, issues, runs) if each.broken]
    return results


def applicable(issues: Sequence[KnownIssue], checker: Checker) -> list[KnownIssue]:
    return [each for each in issues if each.applies_to(checker.capabilities, checker.layer is not None)]


def _on(
    driver: StartedDriver | MissingDriver,
    case: Case,
    layer: Layer | None,
    issues: Sequence[KnownIssue],
    runs: int,
) -> Iterator[Replay]:
    if isinstance(driver, MissingDriver):
        yield Replay(driver.name, obstacle=driver.reason)
        return
    result = _admission(driver, case)
    if result.obstacle:
        yield result
        return
    executable = not result.broken and not result.held_back
    if executable:
        yield _check(replace(result, checker=Checker(result.name, driver.process)), case, issues, runs)
    if layer or not executable:
        try:
            checker = _layer_checker(driver, case, layer, executable)
        except CannotStart as error:
            yield replace(result, obstacle=str(error))
        else:
            yield _check(replace(result, checker=checker), case, issues, runs)


def _admission(driver: StartedDriver, case: Case) -> Replay:
    result, cases = Replay(driver.target.name, driver.target), (*case.preceding, case)
    admissions = [admit(each, driver.process.capabilities, run=False) for each in cases]
    if lack := next((each.unsupported for each in admissions if each.unsupported), None):
        return replace(result, obstacle=lack)
    if broken := [rule.vuid for each in admissions for rule in each.broken]:
        return replace(result, broken=tuple(dict.fromkeys(broken)))
    if driver.target.source.null:
        return replace(result, held_back="the null driver executes nothing")
    try:
        for each in cases:
            check_runnable(each)
    except Malformed as error:
        return replace(result, held_back=str(error).rstrip("."))
    return result


def _layer_checker(driver: StartedDriver, case: Case, requested: Layer | None, executable: bool) -> Checker:
    # Most cases need none of this, and it is slow to import.
    from cts.verdict.layer import NO_LAYER, LayerChecker, checker_for

    target, reason = driver.target, NO_LAYER
    for layer in [requested] if requested else layers_for(target.source):
        with driver.process.like(target.source, target.index, layer) as process:
            try:
                checker = LayerChecker(target.name, process)
                # Asking for its name starts the layer.
                if checker.layer and executable:
                    return checker_for(case, target.name, process)
                return checker
            except CannotStart as error:
                reason = f"the layer does not load: {error}"
    raise CannotStart(reason)


def _check(result: Replay, case: Case, issues: Sequence[KnownIssue], runs: int) -> Replay:
    checker = result.checker
    assert checker is not None
    seen: dict[object, Occurrence] = {}
    done, obstacle = 0, None
    with checker.process:
        try:
            while done < runs:
                verdict = checker.check(case)
                if not isinstance(verdict, list):
                    obstacle = verdict.reason
                    break
                done += 1
                for key, each in _occurrences(
                    case, verdict, Investigator(checker, applicable(issues, checker))
                ).items():
                    seen[key] = replace(seen[key], shown=seen[key].shown + 1) if key in seen else each
            if seen and (fault := _fault_without_commands(checker, case)):
                return replace(result, obstacle=fault)
        except CannotStart as error:
            obstacle = f"it cannot be used: {error}"
    ranked = sorted(seen.values(), key=_rank)
    return replace(result, occurrences=tuple(ranked), runs=done, obstacle=obstacle, issues=issues)


def _occurrences(case: Case, problems: list[Problem], investigator: Investigator) -> dict[object, Occurrence]:
    """One for each cause."""
    parts = investigator.traced(case, problems)
    if any(each.severity == "fail" for _, _, new in parts for each in new):
        # What is new is shown in the case as it was given.
        parts = [(case, *split_known(investigator.issues, case, problems))]
    excused, new = [each for part in parts for each in part[1]], parts[-1][2]
    found: dict[object, Occurrence] = {}
    for problem in distinct(new):
        found.setdefault(problem.causes[0], Occurrence(problem, None))
    for issue, problem in excused:
        found.setdefault(issue.id, Occurrence(problem, issue))
    return found


def _rank(occurrence: Occurrence) -> tuple[bool, bool]:
    return occurrence.known is not None, occurrence.problem.severity != "fail"


def _fault_without_commands(checker: Checker, case: Case) -> str | None:
    """A command must not be blamed for what goes wrong without it."""
    if checker.layer:
        return None
    if control := problems_in(checker.check(replace(case, commands=(), preceding=()))):
        return f"seeding or reading back fails without any command: {'; '.join(control[0].detail)}"
    return None

"""Runs a saved case on each driver, or under the layer if it may not be executed."""

from collections.abc import Iterator, Sequence
from typing import Literal

import msgspec
from msgspec.structs import replace

from cts.case.program import Case
from cts.drivers.discovery import Target
from cts.drivers.layers import Layer, layers_for
from cts.drivers.process import DEFAULT_TIMEOUT, CannotStart, DriverProcess
from cts.drivers.sources import installed_sources
from cts.reference.admission import admit
from cts.reference.setup import Malformed, check_runnable, check_setup
from cts.triage.causes import distinct
from cts.triage.lineup import Absent, Entrant, Lineup, start
from cts.verdict.examiner import Examiner
from cts.verdict.excusing import sift
from cts.verdict.finding import Finding, make_finding
from cts.verdict.known import KnownIssue
from cts.verdict.problem import Problem

Status = Literal["conforms", "warns", "known issue", "fails", "cannot run"]


class Sighting(msgspec.Struct, frozen=True):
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
    examiner: Examiner | None = None
    # The most serious first.
    sightings: tuple[Sighting, ...] = ()
    runs: int = 0
    # Why the case did not run.
    obstacle: str | None = None
    # The rules that the case breaks here.
    broken: tuple[str, ...] = ()
    # Why it was not executed, if it breaks none.
    held_back: str | None = None

    @property
    def layer(self) -> Layer | None:
        return self.examiner.process.layer if self.examiner else None

    @property
    def version(self) -> str:
        """Of whatever was examined."""
        if self.examiner and self.examiner.layer:
            return self.examiner.layer
        return self.target.identity.label if self.target else ""

    @property
    def subject(self) -> str:
        return f"{self.version} over {self.name}" if self.layer else f"{self.name} ({self.version})"

    @property
    def status(self) -> Status:
        if not self.sightings:
            return "cannot run" if self.obstacle else "conforms"
        worst = self.sightings[0]
        return "known issue" if worst.known else "fails" if worst.problem.severity == "fail" else "warns"

    @property
    def outcome(self) -> str:
        """The status, with its reason."""
        if not self.sightings:
            return f"cannot run: {self.obstacle}" if self.obstacle else "conforms"
        worst = self.sightings[0]
        why = worst.known.id if worst.known else worst.symptom
        return f"{self.status}: {why}" + f" ({worst.shown} of {self.runs} runs)" * (self.runs > 1)

    def finding(self, case: Case, sighting: Sighting) -> Finding:
        """Without pictures, which are slow to draw."""
        problem, known = replace(sighting.problem, draw=None), sighting.known
        layer = self.examiner.layer if self.examiner else None
        return make_finding(self.name, layer, case, problem, problem.causes[0], known.id if known else None)


def replay(case: Case, lineup: Lineup, issues: Sequence[KnownIssue] = (), runs: int = 1) -> list[Replay]:
    """One result for each driver, and one more if a valid case is also to be run under a layer."""
    try:
        for each in (*case.preceding, case):
            check_setup(each)
        results = [
            each for driver in lineup.drivers for each in _on(driver, case, lineup.layer, issues, runs)
        ]
    finally:
        for driver in lineup.drivers:
            if isinstance(driver, Entrant):
                driver.process.close()
    if not lineup.named and all(each.status == "cannot run" for each in results):
        # Some rules can be broken only with what the null driver claims to have.
        for source in filter(lambda source: source.null, installed_sources()):
            null = Lineup(start(source, 1, DEFAULT_TIMEOUT), lineup.layer)
            results += [each for each in replay(case, null, issues, runs) if each.broken]
    return results


def applicable(issues: Sequence[KnownIssue], examiner: Examiner) -> list[KnownIssue]:
    return [each for each in issues if each.applies_to(examiner.capabilities, examiner.layer is not None)]


def _on(
    driver: Entrant | Absent, case: Case, layer: Layer | None, issues: Sequence[KnownIssue], runs: int
) -> Iterator[Replay]:
    if isinstance(driver, Absent):
        yield Replay(driver.name, obstacle=driver.reason)
        return
    result = _admission(driver, case)
    if result.obstacle:
        yield result
        return
    executable = not result.broken and not result.held_back
    if executable:
        yield _examine(replace(result, examiner=Examiner(result.name, driver.process)), case, issues, runs)
    if layer or not executable:
        try:
            examiner = _layer_examiner(driver, case, layer, executable)
        except CannotStart as error:
            yield replace(result, obstacle=str(error))
        else:
            yield _examine(replace(result, examiner=examiner), case, issues, runs)


def _admission(driver: Entrant, case: Case) -> Replay:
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


def _layer_examiner(driver: Entrant, case: Case, requested: Layer | None, executable: bool) -> Examiner:
    # Most cases need none of this, and it is slow to import.
    from cts.verdict.layer import NO_LAYER, LayerExaminer, examiner_for

    target, reason = driver.target, NO_LAYER
    for layer in [requested] if requested else layers_for(target.source):
        with DriverProcess(target.source, target.index, layer, timeout=driver.process.timeout) as process:
            try:
                examiner = LayerExaminer(target.name, process)
                # Asking for its name starts the layer.
                if examiner.layer and executable:
                    return examiner_for(case, target.name, process)
                return examiner
            except CannotStart as error:
                reason = f"the layer does not load: {error}"
    raise CannotStart(reason)


def _examine(result: Replay, case: Case, issues: Sequence[KnownIssue], runs: int) -> Replay:
    examiner = result.examiner
    assert examiner is not None
    seen: dict[object, Sighting] = {}
    done, obstacle = 0, None
    with examiner.process:
        try:
            while done < runs:
                verdict = examiner.examine(case)
                if not isinstance(verdict, list):
                    obstacle = verdict.reason
                    break
                done += 1
                for key, each in _sightings(case, verdict, applicable(issues, examiner)).items():
                    seen[key] = replace(seen[key], shown=seen[key].shown + 1) if key in seen else each
            if seen and (fault := _fault_without_commands(examiner, case)):
                return replace(result, obstacle=fault)
        except CannotStart as error:
            obstacle = f"it cannot be used: {error}"
    ranked = sorted(seen.values(), key=_rank)
    return replace(result, sightings=tuple(ranked), runs=done, obstacle=obstacle)


def _sightings(case: Case, problems: list[Problem], issues: Sequence[KnownIssue]) -> dict[object, Sighting]:
    """One for each cause."""
    excused, new = sift(issues, case, problems)
    found: dict[object, Sighting] = {}
    for problem in distinct(new):
        found.setdefault(problem.causes[0], Sighting(problem, None))
    for issue, problem in excused:
        found.setdefault(issue.id, Sighting(problem, issue))
    return found


def _rank(sighting: Sighting) -> tuple[bool, bool]:
    return sighting.known is not None, sighting.problem.severity != "fail"


def _fault_without_commands(examiner: Examiner, case: Case) -> str | None:
    """A command must not be blamed for what goes wrong without it."""
    if examiner.layer:
        return None
    control = examiner.examine(replace(case, commands=(), preceding=()))
    if isinstance(control, list) and control:
        return f"seeding or reading back fails without any command: {'; '.join(control[0].detail)}"
    return None

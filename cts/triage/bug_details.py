"""Gathers everything that a bug report says."""

from collections.abc import Sequence

import msgspec
from msgspec.structs import replace

from cts.case.capabilities import Identity
from cts.case.program import Case
from cts.drivers.layers import layers_for
from cts.drivers.process import DEFAULT_TIMEOUT
from cts.errors import UserError
from cts.triage.markdown import private
from cts.triage.reducer import FindingReducer
from cts.triage.replay import Replay, replay
from cts.triage.replay_drivers import ReplayDrivers, start, start_drivers
from cts.triage.reproducer import exit_codes, reproducer
from cts.verdict.finding import Finding
from cts.verdict.known import KnownIssue, version_numbers
from cts.verdict.layer_ids import is_hazard


class Comparison(msgspec.Struct, frozen=True):
    result: Replay
    # Of the C program, if it was run there.
    exit_code: int | None = None


class BugDetails(msgspec.Struct, frozen=True, kw_only=True):
    finding: Finding
    identity: Identity
    known: KnownIssue | None = None
    # False if the finding is known only from a run's results.
    seen_again: bool = True
    conditions: Sequence[str] = ()
    comparisons: Sequence[Comparison] = ()
    code: str | None = None
    # Why it is the full form, if it is.
    code_note: str | None = None
    # Why there is no C program, or why it was not run.
    code_problem: str | None = None


def details_of(reducer: FindingReducer, named: Sequence[Replay], issues: Sequence[KnownIssue]) -> BugDetails:
    """`named` are the results on the drivers that the user chose, which are compared as well."""
    finding = reducer.conclusion()
    details = BugDetails(
        finding=finding,
        identity=reducer.target.identity,
        known=reducer.known,
        conditions=reducer.conditions(),
    )
    return completed(details, reducer.result, named, issues, reducer.repeats)


def completed(
    details: BugDetails, subject: Replay, named: Sequence[Replay], issues: Sequence[KnownIssue], runs: int
) -> BugDetails:
    """Adds the other drivers' or layers' results, and the C program, which is made on `subject`."""
    finding = details.finding
    results = _elsewhere(finding.case, subject, named, issues, runs)
    if is_hazard(finding.vuid or ""):
        # An older layer is not asked to look for hazards, so its silence would say nothing.
        results = [each for each in results if version_numbers(each.version) >= (1, 4)]
    details = replace(details, comparisons=[Comparison(each) for each in results])
    try:
        title = details.known.summary if details.known else None
        made = reproducer(subject, finding.case, finding, title)
        # The opening comment quotes the driver.
        opening, end, rest = made.code.partition("*/")
        code = private(opening) + end + rest
        details = replace(details, code=code, code_note=None if made.short else made.note)
        return replace(details, comparisons=list(map(Comparison, results, exit_codes(code, results))))
    except UserError as error:
        return replace(details, code_problem=str(error))


def _elsewhere(
    case: Case, subject: Replay, named: Sequence[Replay], issues: Sequence[KnownIssue], runs: int
) -> list[Replay]:
    """The subject comes first. A layer is compared with the other layers, over the same driver."""
    assert subject.target is not None
    timeout = subject.checker.process.timeout if subject.checker else DEFAULT_TIMEOUT
    if subject.layer:
        source, number = subject.target.source, subject.target.index + 1
        layers = {each.library: each for each in (subject.layer, *layers_for(source))}
        with_each_layer = (ReplayDrivers(start(source, number, timeout), layer) for layer in layers.values())
        return [
            each
            for started_drivers in with_each_layer
            for each in replay(case, started_drivers, issues, runs)
            if each.layer
        ]
    targets = dict.fromkeys(each.target for each in (subject, *named) if each.target)
    drivers = [each for target in targets for each in start(target.source, target.index + 1, timeout)]
    found = start_drivers([], None, timeout, besides=[target.source for target in targets])
    results = replay(case, ReplayDrivers([*drivers, *found.drivers]), issues, runs)
    # Most machines have manifests for hardware that they lack.
    return [each for each in results if each.target]

"""The `layer_device` that a validation test is given."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from itertools import chain, islice
from math import ceil
from typing import TypeVar
from weakref import WeakKeyDictionary

from cts.case.capabilities import Capabilities
from cts.case.observation import Fatal, Unsupported
from cts.case.program import Case
from cts.case.subresources import footprint
from cts.reference.rules import UNREACHABLE
from cts.strategies.catalogue import Generator
from cts.strategies.choices import Choices, Lacks
from cts.strategies.invalid import BOUNDS, VIOLATIONS
from cts.strategies.violation import Violation
from cts.strategies.ways import every_way
from cts.suite.device import Device, Sweep
from cts.suite.session import DriverSession, Effort
from cts.triage.investigate import commands_in
from cts.triage.shrink import without
from cts.verdict.checker import Verdict
from cts.verdict.excusing import FATAL_KINDS, Excused, fatal_sites
from cts.verdict.known import KnownIssue, excuse
from cts.verdict.layer import (
    DRIVER_DIED,
    NO_HAZARDS,
    NO_LAYER,
    NOT_ON_GPUS,
    LayerChecker,
    SilenceChecker,
    can_run,
    verdict_of,
)
from cts.verdict.layer_ids import DROPPED, dropped, is_hazard, too_new
from cts.verdict.layer_messages import LayerResponse, missed_error
from cts.verdict.layer_symptoms import without_events_over_both_aspects
from cts.verdict.outcome import VuidResult
from cts.verdict.problem import Problem

T = TypeVar("T")
# How often a rule is broken in the quick profile, unless its ways are more. A bound has more values to try.
_CASES, _CASES_OF_A_BOUND, _CASES_IF_BRIEF = 12, 48, 1
# After those of the ways, controls differ little.
_CONTROL_EVERY = 3
# Cases that say nothing about the rule are drawn again, up to this many.
_MOST_UNDECIDED = 48
# The layer does not look at contents, so valid cases that are larger than this are passed over.
_MOST_BYTES, _DRAWS_FOR_EACH = 2 << 20, 8
_MOST_IN_A_ROUND = 96
# Against a test's allowance of restarts.
_DRIVER_CRASH = 4

_checkers: WeakKeyDictionary[DriverSession, dict[type, LayerChecker]] = WeakKeyDictionary()


def checker_of(session: DriverSession, kind: type[LayerChecker]) -> LayerChecker:
    """Each kind has its own process, so the one that executes has never met an invalid call."""
    made = _checkers.setdefault(session, {})
    if kind not in made:
        made[kind] = kind(session.target.name, session.process(session.layer, kind is SilenceChecker))
    return made[kind]


class UnderLayer(Device):
    """One test of the layer, over one driver."""

    kind, executes = LayerChecker, False

    def __init__(self, session: DriverSession, effort: Effort, key: str) -> None:
        # The layer is the same over every driver, so each gives it different cases.
        super().__init__(session, effort, f"{key} {session.target.name}")

    @property
    def checker(self) -> LayerChecker:
        return checker_of(self.session, self.kind)

    def _wanted(self, cases: int) -> int:
        """The null driver's time goes to the rules that only it can break, and to the layer's crashes."""
        return ceil(self._scaled(cases) / (4 if self.session.target.source.null else 1))

    def _stream(
        self, generator: Callable[[Capabilities, Choices], T], wanted: int, others: int = 0
    ) -> Iterator[T]:
        """Rounds without end, since some cases are passed over."""
        while True:
            yield from self._round(generator, min(max(wanted, 1), _MOST_IN_A_ROUND), others)
            others = 0

    def record(self, case: Case, verdict: Verdict) -> None:
        """Formats and coverage are those of the output tests, so these cases add to neither."""
        if verdict == DRIVER_DIED:
            # That is for the output tests to report, and a new process is slow to start.
            self._costs.restart(_DRIVER_CRASH)
        if not isinstance(verdict, list) or self.checker.was_reset(verdict):
            super().record(case, verdict)
            return
        self.outcome.cases += 1
        self.outcome.commands += commands_in(case)
        if verdict and any(problem.kind in FATAL_KINDS for problem in self.collector.add(case, verdict)):
            self._costs.restart()

    def check_saved(self, case: Case) -> None:
        """A case from a file, which may be valid or not."""
        if self.session.layer is None:
            self.lacks(NO_LAYER)
        elif self.kind is LayerChecker or can_run(case, checker_of(self.session, LayerChecker).process):
            self.check(case)


class SilentDevice(UnderLayer):
    """Runs valid cases under the layer, with synchronization validation."""

    kind, executes = SilenceChecker, True

    def sample(self, generator: Generator, cases: int) -> None:
        """Checks this many generated cases in the quick profile, or as many as the time budget allows."""
        if self.session.layer is None:
            self.lacks(NO_LAYER)
            return
        if self._stopped():
            return
        wanted = self._wanted(cases)
        try:
            for case in islice(
                self._stream(generator, wanted), None if self.effort.deadline else wanted * _DRAWS_FOR_EACH
            ):
                case = self._without_fatal_commands(case)
                if not self._fits(case):
                    continue
                self.record(case, self.checker.check(case))
                if self._spent or (self.outcome.cases >= wanted and not self.effort.deadline):
                    return
        except Lacks as lack:
            self.lacks(str(lack))

    def sample_sweeps(self, sweeps: Sequence[Sweep], cases: int) -> None:
        """Checks this many of their cases in the quick profile, or as many as the time budget allows."""
        if self.session.layer is None:
            self.lacks(NO_LAYER)
            return
        choose, wanted, timed = Choices.seeded(self._next_key()), self._wanted(cases), self.effort.deadline
        for sweep in choose.shuffled(sweeps):
            if self._spent or (self.outcome.cases >= wanted and not timed):
                return
            try:
                every = choose.shuffled(list(sweep(self.capabilities, choose)))
            except Lacks as lack:
                self.lacks(str(lack))
                continue
            fitting = filter(self._fits, map(self._without_fatal_commands, every))
            for case in islice(fitting, ceil(wanted / len(sweeps))):
                self.record(case, self.checker.check(case))
                if self._spent:
                    return

    def _fits(self, case: Case) -> bool:
        return footprint(case) <= _MOST_BYTES * self.effort.scale and commands_in(case) > 0

    @cached_property
    def _known_fatal(self) -> Excused:
        return [
            (each, Problem(each.kind, None, tuple(each.symptoms), (), specifics={"stage": "execution"}))
            for each in self.session.issues
            if each.kind in FATAL_KINDS and each.applies_to(self.capabilities, of_layer=False)
        ]

    def _without_fatal_commands(self, case: Case) -> Case:
        """A command that the driver is known to die on would hide what the layer says of the rest."""
        # The same bug can crash the layer, so it is left to its pinned case.
        if any(
            "event_over_both_aspects" in each.symptoms
            for each in self.session.investigator(self.checker).issues
        ):
            case = without_events_over_both_aspects(case)
        fatal = {site.path for _, site in fatal_sites(case, self._known_fatal)}
        return without(case, list(fatal)) if fatal else case


class LayerDevice(UnderLayer):
    """Records cases that break a rule, and their valid controls."""

    # The cases of the latest `commit` in which the layer's report counted.
    reported = 0

    def provoke(self, vuid: str) -> None:
        """Breaks one rule in many ways, and notes in the outcome what the layer did about it."""
        if vuid in UNREACHABLE:
            self.lacks(UNREACHABLE[vuid])
            self.outcome.vuids.append(VuidResult(vuid, "unreachable", UNREACHABLE[vuid]))
        else:
            self.outcome.vuids.append(self.commit(VIOLATIONS[vuid]))

    def commit(self, violation: Violation) -> VuidResult:
        """Records it in each of its ways, and then in ways that are drawn. It need not be a counted rule."""
        vuid = violation.vuid
        if lack := self._obstacle(vuid) or violation.available(self.capabilities):
            self.lacks(lack)
            return VuidResult(vuid, "unreachable", lack)
        usual = max(self._wanted(_CASES_OF_A_BOUND) if vuid in BOUNDS else 0, self._scaled(_CASES))
        usual = self._scaled(_CASES_IF_BRIEF) if violation.brief else usual
        ways = list(every_way(partial(violation.pair, self.capabilities), self._next_key()))
        if self._share < 1 and not self.session.target.source.null:
            ways = Choices.seeded(self._key).shuffled(ways)[: self._scaled(len(ways))]
        drawn, tally = max(usual - len(ways), usual // 2), Counter[str]()
        pairs = chain(ways, self._stream(violation.pair, drawn, len(ways)))
        for number, (broken, control) in enumerate(pairs, 1):
            response = self._known_fatal(vuid, broken) or self.checker.respond(broken)
            self.record(broken, verdict_of(response))
            tally[self._status(vuid, broken, response)] += 1
            if number <= max(_CASES, len(ways)) or number % _CONTROL_EVERY == 0:
                self.record(control, self.checker.check(control))
            # Each crash costs a new process, and the next case would tell little more.
            if self._spent or (isinstance(response, LayerResponse) and response.died):
                break
            if number >= len(ways) and self._enough(tally, len(ways) + drawn):
                break
        result, self.reported = self._result(vuid, tally), tally["reported"]
        if result.status == "unreachable":
            # The controls alone make no pass.
            self._no_pass(result.reason or "")
        return result

    def _status(self, vuid: str, case: Case, response: object) -> str:
        """A report counts only where silence would have failed the test."""
        if not isinstance(response, LayerResponse):
            return "unsupported"
        if vuid in response.demanded:
            silence = missed_error(case, self.capabilities, response.demanded[vuid], vuid)
            return "excusable" if excuse(self._issues, case, silence) else "reported"
        return "missed" if vuid in response.missed else "open"

    def _obstacle(self, vuid: str) -> str | None:
        if self.session.target.hardware:
            return NOT_ON_GPUS
        if self.session.layer is None:
            return NO_LAYER
        for command, reason in self.session.shared.state.left_out.items():
            if f"-{command}-" in vuid:
                return reason
        layer = self.capabilities.layer
        if layer and too_new(vuid, layer):
            return NO_HAZARDS if is_hazard(vuid) else "the rule is newer than the layer"
        if layer and dropped(vuid, layer):
            return DROPPED
        return None

    def run_now(self, case: Case) -> tuple[Case, Verdict]:
        fatal = (self._known_fatal(vuid, case) for each in self._fatal for vuid in each.vuids)
        return case, next(filter(None, fatal), None) or self.checker.check(case)

    def _known_fatal(self, vuid: str, case: Case) -> Unsupported | None:
        """A hang costs the time-out and a crash a process, so a known one is left to its pinned case."""
        for issue in (each for each in self._fatal if vuid in each.vuids):
            died = Fatal("timeout" if issue.kind == "timeout" else "crash", "", "recording")
            if issue.describes(case, self.checker.fatal_problem(case, died)):
                what = "hangs" if died.kind == "timeout" else "crashes"
                return Unsupported(f"the layer {what} on the case: {issue.id}")
        return None

    @cached_property
    def _issues(self) -> Sequence[KnownIssue]:
        return self.session.investigator(self.checker).issues

    @cached_property
    def _fatal(self) -> list[KnownIssue]:
        return [each for each in self._issues if each.kind in ("timeout", "crash")]

    def _enough(self, tally: Counter[str], wanted: int) -> bool:
        decided, deadline = tally["reported"] + tally["missed"] + tally["excusable"], self.effort.deadline
        if not decided:
            return tally["unsupported"] >= _CASES or tally.total() >= _MOST_UNDECIDED
        if deadline is not None:
            return time.monotonic() >= deadline
        return tally.total() >= wanted

    def _result(self, vuid: str, tally: Counter[str]) -> VuidResult:
        reported, missed = tally["reported"], tally["missed"]
        if missed:
            return VuidResult(vuid, "missed", f"unreported in {missed} of {reported + missed} cases")
        if reported:
            return VuidResult(vuid, "reported")
        reason = next(iter(self._unsupported), "the specification leaves open whether it is broken here")
        reason = "a known issue would excuse the layer's silence" if tally["excusable"] else reason
        return VuidResult(vuid, "unreachable", next(iter(self.outcome.errors), reason))

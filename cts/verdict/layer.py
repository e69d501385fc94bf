"""The checkers of the validation layer, and which checker a saved case needs."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import PurePath

from msgspec.structs import replace

from cts.case.hazards import HAZARDS
from cts.case.observation import Failed, Fatal, Message, Observed, Unsupported
from cts.case.program import Case
from cts.case.walk import walk
from cts.drivers.adapter.crash_location import CRASHED_IN
from cts.drivers.process import DriverProcess
from cts.drivers.protocol import Mode
from cts.drivers.sources import resolve
from cts.errors import UserError
from cts.reference.admission import Admission, admit, check_runnable
from cts.reference.malformed import Malformed
from cts.reference.rules import UNCOUNTED_RULES
from cts.strategies.choices import Choices
from cts.strategies.invalid import UNCOUNTED, VIOLATIONS
from cts.verdict.checker import Checker, Verdict, problems_in
from cts.verdict.compare import fatal_problem
from cts.verdict.layer_ids import DROPPED, NULL_DRIVER_NOISE, dropped, is_hazard, judges_set_up, too_new
from cts.verdict.layer_messages import (
    Expectation,
    LayerResponse,
    compare_messages,
    expectations,
    false_errors,
    missed_error,
)
from cts.verdict.layer_symptoms import (
    EQUIVALENTS,
    misjudges_set_up,
    missed_symptoms,
    spelt_otherwise,
    without_events_over_both_aspects,
)
from cts.verdict.problem import Problem, suspect

NO_LAYER = "needs a validation layer, which `cts drivers install` gets"
DRIVER_DIED = Unsupported("the driver beneath the layer died on a valid case", lost=True)
NOT_ON_GPUS = "a GPU's driver is given no invalid command, so the layer is asked over the null driver"
NO_HAZARDS = "synchronization validation is only used from version 1.4 of the layer on"
# The most cases that are tried to see whether the layer ever names a rule.
_PROBES = 48


class LayerChecker(Checker):
    """Checks what the layer says of cases that may break rules. They are recorded, and never executed."""

    def __init__(self, name: str, process: DriverProcess) -> None:
        if process.layer is None:
            raise UserError(f"The case {NO_LAYER}.")
        super().__init__(name, process)
        self.mode = "submit" if process.source.null else "record"
        self._admitted: tuple[Case, Admission] | None = None
        self.always_hidden: dict[str, bool] = {}

    @property
    def layer(self) -> str:
        identity = self.capabilities.layer
        assert identity is not None
        return f"{identity.name} {identity.version}"

    def expectations(self, case: Case) -> list[Expectation]:
        return expectations(case, self.capabilities, self.mode != "record", self._admission(case).broken)

    def _admission(self, case: Case) -> Admission:
        """The latest is kept, since judging the rules costs as much as recording the case."""
        if self._admitted is None or self._admitted[0] is not case:
            self._admitted = case, admit(case, self.capabilities, run=False)
        return self._admitted[1]

    def admit(self, case: Case) -> Unsupported | None:
        # What the layer misses goes on to the driver.
        if self.process.hardware:
            return Unsupported(NOT_ON_GPUS)
        admission, layer = self._admission(case), self.capabilities.layer
        if admission.unsupported:
            return Unsupported(admission.unsupported)
        if case.barriers == "explicit" and layer and too_new(HAZARDS[0], layer):
            return Unsupported(NO_HAZARDS)
        certain = [each.vuid for each in admission.broken if each.certain]
        if certain and layer and all(too_new(vuid, layer) for vuid in certain):
            return Unsupported("the rule is newer than the layer")
        if layer and any(dropped(vuid, layer) for vuid in certain):
            return Unsupported(DROPPED)
        # A real driver that was let through with this would write all over its queue.
        if not self.process.source.null and any(map(_misuses_queue, (case, *case.preceding))):
            return Unsupported("only the null driver is given a queue for a command buffer")
        return None

    def check_all(self, cases: Sequence[Case]) -> Iterator[tuple[Case, Verdict]]:
        for case in cases:
            yield case, verdict_of(self.respond(case))

    def respond(self, case: Case) -> LayerResponse | Unsupported | Failed:
        """A rule that is hidden behind another report here counts as missed if it is everywhere else too."""
        response = self._respond(case)
        if isinstance(response, LayerResponse):
            for vuid in sorted(filter(self._never_named, response.hidden)):
                expectation = next(each for each in self.expectations(case) if vuid in each.required)
                how = "reported  only other rules, in this case and in every other that was tried"
                response.problems.append(missed_error(case, self.capabilities, expectation, vuid, how))
                response.hidden.remove(vuid)
                response.missed.add(vuid)
        return response

    def _probes(self, vuid: str) -> Iterator[LayerResponse]:
        """The cases are the same in every run, so that a saved case gets the verdict that it had."""
        ours = (each for each in (*VIOLATIONS.values(), *UNCOUNTED.values()) if each.vuid == vuid)
        violation, choose = next(ours, None), Choices.seeded(vuid)
        if violation and not violation.available(self.capabilities):
            for number in range(_PROBES):
                case = violation.pair(self.capabilities, choose if number else Choices())[0]
                if isinstance(response := self._respond(case), LayerResponse):
                    yield response

    def _never_named(self, vuid: str) -> bool:
        if vuid not in self.always_hidden:
            hidden = False
            for response in self._probes(vuid):
                hidden |= vuid in response.hidden
                if vuid in response.reported | response.missed:
                    hidden = False
                    break
            self.always_hidden[vuid] = hidden
        return self.always_hidden[vuid]

    def still_reports(self, id: str) -> bool:
        """Whether the layer says this where it must. If no case here requires it, whether it ever speaks."""
        if is_hazard(id) and (layer := self.capabilities.layer) and too_new(id, layer):
            return False
        asked = False
        for response in self._probes(id):
            if id in response.reported:
                return True
            asked = True
        return not asked and any(
            each.reported for vuid in VIOLATIONS for each in islice(self._probes(vuid), 1)
        )

    def _respond(self, case: Case) -> LayerResponse | Unsupported | Failed:
        """Cases go one at a time: under a layer they share no work, and a crash then costs one process."""
        self.process.shared.refresh()
        if lack := self.admit(case):
            return lack
        self.latest.append(case)
        observation = self._alone(case)
        if isinstance(observation, Fatal):
            return self._explain_fatal(case, observation)
        if isinstance(observation, Observed):
            return self._compare(case, observation.messages)
        return observation

    def _compare(self, case: Case, messages: list[Message]) -> LayerResponse | Failed:
        return compare_messages(case, self.capabilities, self.expectations(case), messages, UNCOUNTED_RULES)

    def fatal_problem(self, case: Case, died: Fatal) -> Problem:
        """The problem of a layer that crashes or hangs like this."""
        problem = fatal_problem(case, died)
        what = "the layer hung" if died.kind == "timeout" else "the process died"
        problem = replace(problem, detail=(f"{what} during {died.stage}: {died.detail}", *problem.detail[1:]))
        if invalid_call := self._invalid_call(case):
            site, vuid = invalid_call.site, invalid_call.required[0]
            symptoms = problem.symptoms + missed_symptoms(case, self.capabilities, site, vuid)
            specifics = problem.specifics | invalid_call.specifics
            problem = replace(problem, site=site, vuid=vuid, symptoms=symptoms, specifics=specifics)
        return problem

    def _invalid_call(self, case: Case) -> Expectation | None:
        return next((each for each in self.expectations(case) if each.required), None)

    def _explain_fatal(self, case: Case, died: Fatal) -> LayerResponse | Unsupported | Failed:
        if self.mode == "run" and self.was_reset(lost := [fatal_problem(case, died)]):
            return LayerResponse(lost, died=True)
        if died.stage == "set-up" and self.mode != "run":
            return Failed(f"The process died ({died.detail}) while the case was set up.\n{died.output}")
        invalid_call = self._invalid_call(case)
        rules = invalid_call.required if invalid_call else ()
        if layer_is_at_fault(self.process, case, self.mode, died):
            return LayerResponse([self.fatal_problem(case, died)], missed=set(rules), died=True)
        if invalid_call:
            # Had the layer reported anything, it would have dropped the call.
            how = f"reported  nothing, and the driver died of the call ({died.detail})"
            problems = [missed_error(case, self.capabilities, invalid_call, vuid, how) for vuid in rules]
            return LayerResponse(problems, missed=set(rules), died=True)
        if any(each.permitted for each in self.expectations(case)):
            return Unsupported("the driver died of a call that may be invalid")
        return DRIVER_DIED


class SilenceChecker(LayerChecker):
    """Runs valid cases under the layer, which must have nothing to say about them or about the adapter."""

    def __init__(self, name: str, process: DriverProcess) -> None:
        super().__init__(name, process)
        self.mode = "run"

    def admit(self, case: Case) -> Unsupported | None:
        return Checker.admit(self, case)

    def _compare(self, case: Case, messages: list[Message]) -> LayerResponse | Failed:
        if self.process.source.null:
            messages = [each for each in messages if each.id not in NULL_DRIVER_NOISE]
        messages = [each for each in messages if not misjudges_set_up(case, self.capabilities, each)]
        if not messages:
            return LayerResponse()
        problems = self._mistaken_hazards(case, [each for each in messages if is_hazard(each.id)])
        rest = [each for each in messages if not (problems and is_hazard(each.id))]
        response = compare_messages(case, self.capabilities, self.expectations(case), rest)
        about_set_up, layer = response.about_set_up, self.capabilities.layer
        if about_set_up and layer and judges_set_up(layer):
            return Failed(f"A call of the adapter's own drew {about_set_up[0].id}:\n{about_set_up[0].text}")
        response.problems += problems
        return response

    def _mistaken_hazards(self, case: Case, hazards: list[Message]) -> list[Problem]:
        """Hazards that go with how a command is spelt are its false errors, whichever call drew them."""
        if not hazards:
            return []
        for names in *([name] for name in EQUIVALENTS), list(EQUIVALENTS):
            same, changed = spelt_otherwise(case, names)
            if len(changed) == len(names) and self._free_of_hazards(same):
                return [
                    replace(problem, symptoms=(name,))
                    for name, site in changed.items()
                    for problem in false_errors(case, self.capabilities, Expectation(site, (), ()), hazards)
                ]
        same = without_events_over_both_aspects(case)
        if same is not case and (culprit := suspect(case, None)) and self._free_of_hazards(same):
            problems = false_errors(case, self.capabilities, Expectation(culprit, (), ()), hazards)
            return [replace(each, symptoms=("event_over_both_aspects",)) for each in problems]
        return []

    def _free_of_hazards(self, case: Case) -> bool:
        try:
            seen = self.admit(case) or self.process.observe_one(case, self.mode)
        except UserError:
            return False
        return isinstance(seen, Observed) and not any(is_hazard(each.id) for each in seen.messages)


def layer_is_at_fault(process: DriverProcess, case: Case, mode: Mode, died: Fatal) -> bool:
    if died.kind == "device_lost" or process.layer is None:
        return False
    if process.source.null:
        return True  # It does nothing that could go wrong.
    _, named, library = died.output.rpartition(CRASHED_IN)
    if named and died.kind == "crash":
        name = PurePath(library.partition("\n")[0]).name
        return name == PurePath(process.layer.library).name or "VkLayer" in name
    return _dies_over_the_null_driver(process, case, mode)


def _dies_over_the_null_driver(process: DriverProcess, case: Case, mode: Mode) -> bool:
    """False if that cannot be tried, since the layer is not blamed without evidence."""
    try:
        with process.like(resolve("null"), 0, process.layer) as null:
            if admit(case, null.capabilities, run=False).unsupported:
                return False
            return isinstance(null.observe([case], mode), Fatal)
    except UserError:
        return False


def verdict_of(response: LayerResponse | Unsupported | Failed) -> Verdict:
    return response.problems if isinstance(response, LayerResponse) else response


def _misuses_queue(case: Case) -> bool:
    return any("commandBuffer" in site.step.spoil for site in walk(case))


def can_run(case: Case, process: DriverProcess) -> bool:
    """Raises Malformed for a case whose set-up is wrong."""
    admission = admit(case, process.capabilities, run=False)
    if admission.unsupported or admission.broken:
        return False
    try:
        check_runnable(case)
    except Malformed:
        return False
    return True


def checker_for(case: Case, name: str, process: DriverProcess) -> Checker:
    """The checker for a saved case, with its own `process`, which the caller closes.

    Without a layer, that is the one for the driver's output. With a layer, it is the layer that is
    checked. A valid case is then only recorded if that shows a problem, and is otherwise run.
    """
    if process.layer is None:
        return Checker(name, process)
    recorded = LayerChecker(name, process)
    if not can_run(case, process):
        return recorded
    if problems_in(recorded.check(case)):
        return recorded
    process.close()
    return SilenceChecker(name, process.like(process.source, process.device, process.layer, True))

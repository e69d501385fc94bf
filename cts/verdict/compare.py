"""From a valid case and its observation to what is wrong with it."""

from collections.abc import Callable, Iterator
from functools import cache, partial

from msgspec.structs import replace

from cts.case.capabilities import Capabilities
from cts.case.contents import guard_phase
from cts.case.observation import Fatal, Observed
from cts.case.program import Case
from cts.case.walk import Path
from cts.reference.deviations import NOTHING_WRITTEN, Deviation
from cts.reference.results import Expected, predict_on
from cts.verdict.images import part_problems
from cts.verdict.memory import guard_problems, memory_conforms, memory_problems
from cts.verdict.problem import Problem, suspect
from cts.verdict.texels import PartCheck


def compare(
    case: Case, observed: Observed, capabilities: Capabilities, deviations: frozenset[Deviation] = frozenset()
) -> list[Problem]:
    """Everything is compared quickly, and detail is worked out only where that finds a difference."""
    expected = predict_on(case, capabilities, deviations)
    pairs = zip(expected.memories, observed.memories, strict=True)
    wrong = [index for index, (model, contents) in enumerate(pairs) if not memory_conforms(model, contents)]
    if not wrong and not case.images:
        return []
    predictions: dict[Path, Expected] = {}

    def without(path: Path) -> Expected:
        if path not in predictions:
            predictions[path] = predict_on(
                case, capabilities, deviations | {Deviation(NOTHING_WRITTEN, path)}
            )
        return predictions[path]

    @cache
    def idle(path: Path) -> bool:
        return _permits(without(path), case, observed)

    recheck, problems = partial(compare, case, observed, capabilities), []
    for each in _problems(case, observed, expected, wrong, without):
        # It holds for one level, aspect or allocation, and the step may have written another.
        partly = each.site and each.symptoms[0] == NOTHING_WRITTEN and not idle(each.site.path)
        problems.append(
            replace(each, symptoms=("partly_written",) * bool(partly) + each.symptoms, recheck=recheck)
        )
    return problems


def _permits(model: Expected, case: Case, observed: Observed) -> bool:
    return all(map(memory_conforms, model.memories, observed.memories)) and all(
        PartCheck(case, index, number, model.images[index][number], contents).permitted().all()
        for index, image in enumerate(observed.images)
        for number, contents in enumerate(image.parts)
    )


def _problems(
    case: Case, observed: Observed, expected: Expected, wrong: list[int], without: Callable[[Path], Expected]
) -> Iterator[Problem]:
    def part(index: int, number: int) -> Iterator[Problem]:
        def check(model: Expected) -> PartCheck:
            return PartCheck(
                case, index, number, model.images[index][number], observed.images[index].parts[number]
            )

        if not (checked := check(expected)).plainly_conforms():
            yield from part_problems(checked, expected.images, lambda path: check(without(path)))

    for index in wrong:
        yield from memory_problems(case, index, expected.memories[index], observed.memories[index], without)
    for index, image in enumerate(observed.images):
        yield from guard_problems(case, index, guard_phase(case.seed, index), image.guards)
        for number in range(len(image.parts)):
            yield from part(index, number)


def fatal_problem(case: Case, died: Fatal) -> Problem:
    what = {
        "crash": "the driver's process died",
        "timeout": "the driver hung",
        "device_lost": "the device was lost",
    }
    lines = (f"{what[died.kind]} during {died.stage}: {died.detail}", *died.output.strip().splitlines()[-5:])
    symptoms = (died.detail,) if died.kind == "crash" else ()
    return Problem(died.kind, suspect(case), symptoms, lines, specifics={"stage": died.stage})

"""Shows that seeding, submitting and reading back work, before any command is blamed for anything."""

from cts.case.buffers import CopyBuffer, FillBuffer, Region, UpdateBuffer
from cts.case.observation import Failed
from cts.case.program import Case
from cts.case.resources import Buffer, Memory
from cts.errors import UserError
from cts.progress import doing
from cts.verdict.checker import Checker, Verdict, problems_in

_SUBMITTING = "submitting a command"
_NO_EFFECT = (
    " Submissions seem to have no effect. If the device is simulated, give its manifest a cts_shim, as "
    "docs/drivers.md describes."
)


def failed_step(checker: Checker, may_repeat: bool = True) -> str | None:
    """The first step that does not work, and how it goes wrong. Each relies on those before it.

    A step fails only if every way of taking it does, since a bug in one command is for the tests to find.
    """
    step = "starting the driver"
    try:
        for step, cases in _steps(checker).items():
            with doing(f"checking {step}"):
                if fault := _fault_in_all(checker, cases, may_repeat):
                    hint = _NO_EFFECT if step == _SUBMITTING and " got " in fault else ""
                    return f"{step} does not work: {fault}.{hint}"
    except UserError as error:
        return f"{step} does not work: {error}"
    return None


def _steps(checker: Checker) -> dict[str, list[Case]]:
    caps = checker.capabilities
    mappable = (each for each in caps.buffer_types if "HOST_VISIBLE" in caps.memory_types[each].flags)
    mapped = (Memory(256, next(mappable, None)),)
    writes = (
        FillBuffer(0, 0, 256, 0x01020304),
        UpdateBuffer(0, 4, 16, 1),
        CopyBuffer(0, 0, (Region(0, 128, 64),)),
    )
    return {
        "writing and reading mapped memory": [Case((), mapped)],
        _SUBMITTING: [Case((write,), mapped, (Buffer(256, 0),)) for write in writes],
        "copying to a buffer and back": [Case((), (Memory(size),)) for size in (4096, 260)],
    }


def _fault_in_all(checker: Checker, cases: list[Case], may_repeat: bool) -> str | None:
    faults = []
    for case in cases:
        verdict = checker.check(case)
        # Another process may have reset the GPU.
        if checker.was_reset(verdict) and may_repeat and checker.wait_for_device():
            verdict = checker.check(case)
        if not (fault := _fault(verdict)):
            return None
        faults.append(fault)
        if checker.was_reset(verdict):
            break
    return faults[0]


def _fault(verdict: Verdict) -> str | None:
    """A refused allocation is none: the tests count the cases that they lose."""
    if isinstance(verdict, Failed):
        return verdict.reason.strip().splitlines()[-1]
    if not (problems := problems_in(verdict)):
        return None
    return "; ".join(" ".join(line.split()) for line in problems[0].detail[:2])

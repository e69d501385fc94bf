"""Programs of mixed commands over a few shared resources, in which each command leans on an earlier one."""

from collections.abc import Callable
from itertools import groupby

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.capabilities import UNRESTRICTED_DEPTH, Capabilities
from cts.case.program import Case, DeviceKind, Link, Primary, Step
from cts.case.walk import walk_steps
from cts.strategies.buffers import queues_of
from cts.strategies.choices import Choices
from cts.strategies.sequence_buffers import BufferSteps
from cts.strategies.sequence_images import ImageSteps
from cts.strategies.setting import Setting, conditional, families_for, rearranged, secondary

_LINKS: tuple[Link, ...] = ("submit", "batch", "semaphore", "fence", "reset", "begin")


def sequences(
    caps: Capabilities,
    choose: Choices,
    buffers: bool = True,
    images: bool = True,
    probes: bool = False,
    repeats: bool = False,
) -> Case:
    """From two commands to dozens. Short programs are common, since later commands cover up earlier ones.

    With `repeats`, a command is followed by one or two others, and then by itself.
    """
    family = families_for(caps, ("GRAPHICS",))[0] if images or probes else None
    kinds: list[DeviceKind] = ["default"] * 16
    if not probes:
        kinds.append("1.0")
        if images and UNRESTRICTED_DEPTH in caps.features:
            kinds += ["unrestricted_depth", "unrestricted_depth"]
    kind = choose.pick(kinds)
    setting = Setting(caps.enabled(kind), kind, family)
    framed = not repeats and choose.chance(0.15)
    lengths = (1, 1, 2, 3, 5) if framed else (3, 2, 4, 6, 8, 12, choose.between(13, 40))
    length = choose.pick((2, 2, 3) if repeats else lengths)
    makers: list[Callable[[], Step]] = []
    memory = BufferSteps(setting.caps, choose, probes) if buffers else None
    targets = ImageSteps(setting, choose, probes) if images else None
    if memory:
        makers += [memory.command] * 4 + [memory.dispatch] * 2 * probes
    if targets:
        makers += [targets.clear] * 3 + [targets.transition] + [targets.render_pass] * (3 if probes else 2)
    # The first maker's is a command under test, and every program needs one.
    order = choose.shuffled([makers[0], *(choose.pick(makers) for _ in range(length - 1))])
    program = [make() for make in order]
    if repeats or (length > 1 and choose.chance(0.25)):
        # A driver may take it for redundant, and as the last command it stays in sight.
        program.append(program[0] if repeats else choose.pick(program[-4:-1]))
    if framed:
        steps = _frames(setting, choose, program, [each.renewed for each in (memory, targets) if each])
    else:
        steps = _in_blocks(setting, choose, program)
        if choose.chance(0.5):
            steps = _in_primaries(setting, choose, steps)
    stock = memory.stock if memory else None
    case = setting.case(
        choose,
        steps,
        tuple(stock.memories) if stock else (),
        tuple(stock.buffers) if stock else (),
        tuple(targets.images) if targets else (),
    )
    return with_any_barriers(setting.caps, choose, case)


def with_any_barriers(caps: Capabilities, choose: Choices, case: Case) -> Case:
    second = "synchronization2" in caps.features and choose.chance(0.4)
    return replace(case, synchronization2=second, barriers="global" if choose.chance(0.3) else "exact")


def _frames(
    setting: Setting, choose: Choices, program: list[Step], renewals: list[Callable[[Step], Step]]
) -> tuple[Step, ...]:
    """The program again and again with new values, as an application records it for each frame."""
    frames = [Primary(_in_blocks(setting, choose, program), times=choose.pick((1, 1, 1, 0)))]
    link = choose.pick(("reset", "begin", choose.pick(_LINKS)))
    for _ in range(choose.pick((1, 1, 2))):
        for renewed in renewals:
            program = [renewed(step) if choose.chance(0.8) else step for step in program]
        frames.append(Primary(_in_blocks(setting, choose, program), after=link))
    return tuple(frames)


def _groups(choose: Choices, steps: list[Step], cutting: float) -> list[tuple[Step, ...]]:
    groups: list[tuple[Step, ...]] = []
    for step in steps:
        if not groups or choose.chance(cutting):
            groups.append(())
        groups[-1] += (step,)
    return groups


def _in_blocks(setting: Setting, choose: Choices, steps: list[Step]) -> tuple[Step, ...]:
    """Some runs of single commands go into secondary command buffers or conditional rendering."""
    if (
        setting.conditionals
        and choose.chance(0.15)
        and not any(site.context.conditional or site.context.secondary for site in walk_steps(steps))
    ):
        # Commands that the condition does not affect must leave it in force for those that it does.
        return (conditional(choose, tuple(steps)),)
    if not choose.chance(0.55):
        return tuple(steps)
    result: tuple[Step, ...] = ()
    eagerness = choose.pick((0.0, 0.9))
    for single, run in groupby(steps, lambda step: isinstance(step, c.Command | c.Dispatch | c.Transition)):
        for group in _groups(choose, list(run), 0.4):
            wrapped = (secondary(choose, group),) if single and choose.chance(eagerness) else None
            result += wrapped or (setting.wrap(choose, group) if single else group)
    return rearranged(choose, result)


def _in_primaries(setting: Setting, choose: Choices, steps: tuple[Step, ...]) -> tuple[Step, ...]:
    caps = setting.caps
    primaries: list[Primary] = []
    for group in _groups(choose, list(steps), min(0.5, 3 / len(steps))):
        family = choose.pick(_able_families(caps, group)) if choose.chance(0.6) else None
        count = caps.families[caps.default_family if family is None else family].count
        after = choose.pick(_LINKS if primaries and primaries[-1].family == family else _LINKS[:4])
        times = choose.pick((1, 1, 1, 2, 1, 2, 3, 0))
        primaries.append(
            Primary(group, family, choose.below(min(count, 2)), times, after if primaries else "submit")
        )
    return tuple(primaries)


def _able_families(caps: Capabilities, steps: tuple[Step, ...]) -> list[int | None]:
    able = list(families_for(caps, ("GRAPHICS", "COMPUTE", "TRANSFER")))
    for site in walk_steps(steps):
        step = site.step
        queues: tuple[str, ...] = ("GRAPHICS",)
        if isinstance(step, c.BUFFER_COMMANDS):
            queues = queues_of(caps, type(step))
        elif isinstance(step, c.Dispatch):
            queues = ("COMPUTE",)
        elif isinstance(step, c.ClearColorImage) or step.name == "vkCmdBeginConditionalRenderingEXT":
            queues = ("GRAPHICS", "COMPUTE")
        elif step.name == "vkCmdExecuteCommands":
            continue
        able = [family for family in able if family in families_for(caps, queues)]
    return able or [None]

"""Programs of mixed commands over a few shared resources, in which each command leans on an earlier one."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count, groupby

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.capabilities import UNRESTRICTED_DEPTH, Capabilities
from cts.case.program import Case, Conditional, DeviceKind, Link, Primary, Secondary, Step, Wrapper
from cts.case.walk import walk, walk_steps
from cts.strategies.allocator import BufferAllocator
from cts.strategies.attachment_clears import valid as attachment_clears
from cts.strategies.buffers import valid as buffer_commands
from cts.strategies.buffers.steps import BufferSteps
from cts.strategies.choices import Choices, grouped
from cts.strategies.families import SUPPORT
from cts.strategies.image_clears import valid as image_clears
from cts.strategies.image_steps import ImageSteps
from cts.strategies.image_transfers import support as image_transfers
from cts.strategies.image_transfers.steps import TransferSteps
from cts.strategies.recording import (
    ANY_QUEUE,
    Queue,
    conditional,
    families_for,
    rearranged,
    require,
    secondary,
    with_any_barriers,
)

Maker = Callable[[Choices], Step]
_LINKS: tuple[Link, ...] = ("submit", "batch", "semaphore", "fence", "reset", "begin")
# The queues for steps that are not under test. Any other needs graphics.
_QUEUES = {c.Dispatch: ("COMPUTE",), Conditional: ("GRAPHICS", "COMPUTE"), Secondary: ANY_QUEUE}


def sequences(
    caps: Capabilities,
    choose: Choices,
    buffers: bool = True,
    images: bool = True,
    probes: bool = False,
    repeats: bool = False,
    only: Sequence[type[c.Command]] = (),
    witnesses: bool | None = None,
    transfers: bool = False,
) -> Case:
    """From two commands to dozens. Short programs are common, since later commands cover up earlier ones.

    With `repeats`, a command is followed by one or two others, and then by itself. Without `only`, it
    has any command that the device has, but image copies, blits and resolves only with `transfers`.
    `witnesses` is the earlier name of `probes`.
    """
    probes = probes if witnesses is None else witnesses
    needs = [feature for kind in only for feature in SUPPORT[kind].features]
    require(caps, *needs)
    buffers &= any(kind in buffer_commands.SUPPORT for kind in only or SUPPORT)
    images &= any(kind not in buffer_commands.SUPPORT for kind in only or SUPPORT)
    transfers |= any(kind in image_transfers.SUPPORT for kind in only)
    devices: list[DeviceKind] = ["default"] * 16
    if not probes and not needs:
        devices.append("1.0")
    if not probes and images and UNRESTRICTED_DEPTH in caps.features:
        devices += ["unrestricted_depth", "unrestricted_depth"]
    device = choose.pick(devices)
    queue = Queue(
        caps.enabled(device), device, families_for(caps, ("GRAPHICS",))[0] if images or probes else None
    )
    kinds = [kind for kind in only or SUPPORT if queue.caps.features.issuperset(SUPPORT[kind].features)]

    makers: list[Maker] = []
    of_buffers = of_images = None
    if buffers:
        of_buffers = BufferSteps(
            queue.caps, choose, [k for k in kinds if k in buffer_commands.SUPPORT], probes
        )
        makers += [of_buffers.command] * 4 + [of_buffers.dispatch] * 2 * probes
    if images:
        of_images = ImageSteps(queue, choose, kinds, probes, loads=not only)
        makers += [of_images.clear] * 3 * any(kind in image_clears.SUPPORT for kind in kinds)
        makers += (
            [of_images.render_pass] * (2 + probes) * any(kind in attachment_clears.SUPPORT for kind in kinds)
        )
        makers += [of_images.transition]
    allocator = of_buffers.allocator if of_buffers else BufferAllocator(queue.caps, ())
    if transfers and of_images:
        makers[:0] = [TransferSteps(queue, kinds, of_images.images, allocator).command] * (len(makers) + 1)

    framed = not repeats and choose.chance(0.15)
    lengths = (1, 1, 2, 3, 5) if framed else (2, 3, 4, 6, 8, 12, choose.between(13, 40))
    program, deleted = _program(choose, makers, choose.pick((2, 2, 3) if repeats else lengths))
    if choose.keeps() and (repeats or (choose.chance(0.25) and len(program) > 1)):
        # A driver may take it for redundant, and as the last command it stays in sight.
        program.append(program[0] if repeats else choose.pick(program[-4:-1]))
    left = [step for step in program if id(step) not in deleted]
    if framed and choose.keeps():
        steps = _frames(queue, choose, left, [each.renewed for each in (of_buffers, of_images) if each])
    else:
        steps = _in_primaries(queue, choose, _in_blocks(queue, choose, program))
        steps = tuple(_without(steps, deleted)) if deleted else steps

    case = queue.case(choose, steps, *allocator.resources, tuple(of_images.images) if of_images else ())
    if not choose.keeps():
        used = [site.step for site in walk(case)]
        if not any(step.buffer_accesses(case) for step in used):
            case = replace(case, memories=(), buffers=())
        if not any(step.image_accesses(case) for step in used):
            case = replace(case, images=())
    return with_any_barriers(queue.caps, choose, case)


def _program(choose: Choices, makers: list[Maker], length: int) -> tuple[list[Step], set[int]]:
    """The steps, and the identities of those that shrinking has deleted, which still hold their places.

    The first maker's is a command under test, and every program needs one.
    """
    # Deleting a step would move the place of the certain one, so Hypothesis does without.
    certain, places = -1 if choose.drawn else choose.below(length), count()
    made = choose.marked(
        length, lambda: replace((makers[0] if next(places) == certain else choose.pick(makers))(choose))
    )
    if not any(site.step.under_test for site in walk_steps(step for kept, step in made if kept)):
        made = [(True, choose.group(makers[0], choose))]
    return [step for _, step in made], {id(step) for kept, step in made if not kept}


def _without(steps: tuple[Step, ...], deleted: set[int]) -> Iterator[Step]:
    for step in (each for each in steps if id(each) not in deleted):
        if not isinstance(step, Wrapper):
            yield step
        elif (inside := tuple(_without(step.commands, deleted))) or type(step) is Primary:
            yield replace(step, commands=inside)


def _frames(
    queue: Queue, choose: Choices, program: list[Step], renewals: list[Callable[[Choices, Step], Step]]
) -> tuple[Step, ...]:
    """The program again and again with new values, as an application records it for each frame."""
    first = Primary(_in_blocks(queue, choose, program), times=choose.pick((1, 1, 1, 0)))
    link = choose.pick(("reset", "begin", choose.pick(_LINKS)))

    def frame() -> Primary:
        for renewed in renewals:
            program[:] = [renewed(choose, step) if choose.chance(0.8) else step for step in program]
        return Primary(_in_blocks(queue, choose, program), after=link)

    return first, *choose.repeat(choose.pick((1, 1, 2)), frame, least=0)


def _groups(choose: Choices, steps: list[Step], cutting: float) -> list[tuple[Step, ...]]:
    groups: list[tuple[Step, ...]] = []
    for step in steps:
        if not groups or choose.chance(cutting):
            groups.append(())
        groups[-1] += (step,)
    return groups


@grouped
def _in_blocks(queue: Queue, choose: Choices, steps: list[Step]) -> tuple[Step, ...]:
    """Some runs of single commands go into secondary command buffers or conditional rendering."""
    if (
        queue.conditionals
        and choose.chance(0.15)
        and not any(site.context.conditional or site.context.secondary for site in walk_steps(steps))
    ):
        # Commands that the condition does not affect must leave it in force for those that it does.
        return (conditional(choose, tuple(steps)),)
    if not choose.chance(0.55):
        return tuple(steps)
    result: tuple[Step, ...] = ()
    eagerness = choose.pick((0.9, 0.0))
    for block, run in groupby(steps, lambda step: step.is_block):
        if block:
            result += tuple(run)
            continue
        for group in _groups(choose, list(run), 0.4):
            result += (secondary(choose, group),) if choose.chance(eagerness) else queue.wrap(choose, group)
    return rearranged(choose, result)


@grouped
def _in_primaries(queue: Queue, choose: Choices, steps: tuple[Step, ...]) -> tuple[Step, ...]:
    """Half of the time, the steps are spread over primary command buffers and queues."""
    if not choose.chance(0.5):
        return steps
    caps = queue.caps
    primaries: list[Primary] = []
    for group in _groups(choose, list(steps), min(0.5, 3 / len(steps))):
        family = choose.pick(_able_families(caps, group)) if choose.chance(0.6) else None
        queues = caps.families[caps.default_family if family is None else family].count
        after = choose.pick(_LINKS if primaries and primaries[-1].family == family else _LINKS[:4])
        times = choose.pick((1, 1, 1, 2, 1, 2, 3, 0))
        primaries.append(
            Primary(group, family, choose.below(min(queues, 2)), times, after if primaries else "submit")
        )
    return tuple(primaries)


def _able_families(caps: Capabilities, steps: tuple[Step, ...]) -> list[int | None]:
    able = list(families_for(caps, ANY_QUEUE))
    for kind in {type(site.step) for site in walk_steps(steps)}:
        # The regions of a program's image copies take no account of what other queues ask.
        queues = _QUEUES.get(kind, ("GRAPHICS",))
        if kind in SUPPORT and kind not in image_transfers.SUPPORT:
            queues = SUPPORT[kind].queues_on(caps)
        able = [family for family in able if family in families_for(caps, queues)]
    return able or [None]

"""Programs in which one barrier is missing or too weak, each with the corrected program as its control."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, cast

import msgspec
from msgspec.structs import replace

from cts.case import commands as cmd
from cts.case.capabilities import Capabilities
from cts.case.data import REMAINING, WHOLE_SIZE
from cts.case.hazards import READ_AFTER_WRITE, WRITE_AFTER_READ, WRITE_AFTER_WRITE, Barrier
from cts.case.program import Case, Primary, Secondary, Step
from cts.case.resources import TRANSFER, Buffer, Image, Memory
from cts.spec.formats import FORMATS
from cts.strategies.buffers.transfer import bind_unit, round_up, unit
from cts.strategies.buffers.valid import BY_ADDRESS, COPIES, WHOLE, Kind, copy_of, usage_of, write_of
from cts.strategies.choices import Choices
from cts.strategies.image_clears.editable import ImageKind, clear
from cts.strategies.image_clears.valid import COLOR, DEPTH_STENCIL
from cts.strategies.image_transfers.support import SECOND
from cts.strategies.violation import Violation, exists, needing

Steps = tuple[Step, ...]
_EVERYTHING = Barrier(
    ("ALL_COMMANDS",), ("MEMORY_WRITE",), ("ALL_COMMANDS",), ("MEMORY_READ", "MEMORY_WRITE")
)
_BUFFER_SIZE = 4096 + 256
_COPIED = Image("R8G8B8A8_UNORM", (8, 8, 1), levels=3, layers=5)
# The hazards that each image copy can have with an earlier one, in their common image.
_OF_IMAGE_COPIES: dict[type[cmd.Command], tuple[str, ...]] = {
    kind: hazards
    for first, hazards in (
        (cmd.CopyBufferToImage, (WRITE_AFTER_WRITE, WRITE_AFTER_READ)),
        (cmd.CopyImageToBuffer, (READ_AFTER_WRITE,)),
        (cmd.CopyImage, (WRITE_AFTER_WRITE, WRITE_AFTER_READ, READ_AFTER_WRITE)),
    )
    for kind in (first, SECOND[first])
}


class _Program(msgspec.Struct, frozen=True):
    """Two commands that meet in resource 0, and what a barrier between them has to cover."""

    start: Steps
    earlier: Step
    later: Step
    # Without masks. The first names just what both commands touch, and the others more.
    enough: tuple[Barrier, ...]
    # Each leaves out some of it.
    too_little: tuple[Barrier, ...]
    # The later command, moved so that it only adjoins the earlier.
    beside: Step
    resources: Case
    stages: tuple[str, str] = ("CLEAR", "CLEAR")


def _on(**scope: object) -> Barrier:
    return replace(Barrier((), (), (), ()), **scope)


def _touching(kind: Kind, writes: bool, start: int, size: int, other: int, choose: Choices) -> Step:
    """A command that reads or writes these bytes of buffer 0. A copy has its other side in `other`."""
    if kind not in COPIES:
        command = write_of(kind, cmd.AddressRange(0, start, size), size, 1)
        whole = kind in WHOLE and start + size == _BUFFER_SIZE
        return replace(command, size=WHOLE_SIZE) if whole else command
    # Any other regions lie in the first bytes, which differ for the two commands.
    spans = [(32 * other + 4 * index, 4) for index in range(choose.pick((0, 1, 4)))]
    spans.insert(choose.pick((len(spans), 0, len(spans) // 2)), (start, size))
    return copy_of(kind, *((other, 0) if writes else (0, other)), [cmd.Region(at, at, n) for at, n in spans])


def _of_buffers(kind: Kind, hazard: str, caps: Capabilities, choose: Choices, by_address: bool) -> _Program:
    first_writes, then_writes = hazard != WRITE_AFTER_READ, hazard != READ_AFTER_WRITE
    kinds = [each for each in (cmd.BUFFER_COMMANDS if first_writes else COPIES) if not exists(each)(caps)]
    first = choose.turn([each for each in kinds if (each in BY_ADDRESS) == by_address])
    step = max(unit(first), unit(kind))
    shared = step * choose.pick((1, 1, 2, choose.between(1, 32)))
    before, after = (step * choose.pick((0, 1, choose.between(1, 16))) for _ in range(2))
    at_end = kind in WHOLE or first in WHOLE
    ends = (_BUFFER_SIZE - shared - after,) * at_end
    start = choose.pick((512, step * choose.between(512 // step, 3072 // step), 4096 - step, *ends))
    # One begins sooner and the other ends later, or one holds the other.
    spans = choose.pick(
        (
            ((start - before, before + shared), (start, shared + after)),
            ((start, shared + after), (start - before, before + shared)),
            ((start - before, before + shared + after), (start, shared)),
            ((start, shared), (start - before, before + shared + after)),
        )
    )
    usage, room = TRANSFER + (usage_of(first) or usage_of(kind)), round_up(_BUFFER_SIZE, bind_unit(caps))
    together = choose.chance(0.3)
    buffers = tuple(Buffer(_BUFFER_SIZE, i * (not together), i * room * together, usage) for i in range(3))
    memories = (Memory(3 * room),) if together else (Memory(_BUFFER_SIZE),) * 3
    scope = partial(_on, buffer=0)
    later = partial(_touching, kind, then_writes)
    return _Program(
        (),
        _touching(first, first_writes, *spans[0], 1, choose),
        later(*spans[1], 2, choose),
        (scope(offset=start, size=shared), scope(), scope(offset=start), _on()),
        (scope(size=start + shared - 1), scope(offset=start + 1), _on(buffer=1)),
        later(spans[0][0] - step, step, 2, choose),
        Case((), memories, buffers),
        ("COPY" if first in COPIES else "CLEAR", "COPY" if kind in COPIES else "CLEAR"),
    )


def _of_images(kind: ImageKind, caps: Capabilities, choose: Choices) -> _Program:
    base = clear(kind, caps, choose, plain=True)
    image = Image(base.image.format, (8, 8, 1), levels=4, layers=5)
    aspects, layout = FORMATS[image.format].aspects, str(base.command.layout)
    # Both clear levels 1 and 2 of layers 2 and 3, or one of those subresources.
    levels, layers = choose.between(1, 2), choose.between(1, 2)
    shared = cmd.Range(aspects, 1, levels, 2, layers)
    wider = (
        shared,
        replace(shared, level_count=REMAINING),
        replace(shared, layer_count=REMAINING),
        replace(shared, base_layer=1, layer_count=layers + 1),
    )
    scope = partial(_on, image=0, old_layout=layout, new_layout=layout)
    whole = cmd.Range(aspects, 0, REMAINING, 0, REMAINING)

    def clearing(met: cmd.Range, layer: int) -> Step:
        ranges = [cmd.Range(aspects, 0, 1, layer, 1)] * choose.pick((0, 1, 3))
        ranges.insert(choose.pick((len(ranges), 0)), met)
        return replace(base.command, ranges=tuple(ranges))

    ranges = choose.shuffled([choose.pick(wider), replace(shared, aspects=choose.subset(aspects) or aspects)])
    less = (
        replace(whole, base_level=2),
        replace(whole, level_count=levels),
        replace(whole, base_layer=3),
        replace(whole, layer_count=layers + 1),
    )
    return _Program(
        tuple(
            replace(_EVERYTHING, image=index, range=whole, old_layout="UNDEFINED", new_layout=layout)
            for index in range(2)
        ),
        clearing(ranges[0], 0),
        clearing(ranges[1], 1),
        (scope(range=shared), scope(range=whole), _on()),
        (*(scope(range=each) for each in less), scope(image=1, range=whole)),
        clearing(replace(shared, base_layer=0, layer_count=1), 1),
        Case((), images=(image, image)),
    )


def _copying(kind: type[cmd.Command], writes: bool, layers: cmd.Layers, other: int) -> Step:
    """A copy to or from whole subresources of image 0. Its other side is image or buffer `other`."""
    extent, make = cmd.Extent(*_COPIED.level_extent(layers.base_level)), cast(Any, kind)
    if issubclass(kind, cmd.BufferImageCopy):
        region = cmd.BufferImageRegion(0, layers, extent)
        return cast(Step, make(buffer=other - 1, image=0, regions=(region,), layout="GENERAL"))
    images = (other, 0) if writes else (0, other)
    return cast(Step, make(*images, (cmd.ImageRegion(layers, layers, extent),), "GENERAL", "GENERAL"))


def _of_image_copies(kind: type[cmd.Command], hazard: str, choose: Choices) -> _Program:
    first_writes, then_writes = hazard != WRITE_AFTER_READ, hazard != READ_AFTER_WRITE
    first = choose.turn((cmd.CopyImage, cmd.CopyBufferToImage if first_writes else cmd.CopyImageToBuffer))
    count = choose.between(1, 2)
    shared = cmd.Layers(("COLOR",), 1, 2, count)
    named = choose.shuffled(
        [shared, choose.pick((shared, replace(shared, base_layer=1, layer_count=count + 1)))]
    )
    scope = partial(_on, image=0, old_layout="GENERAL", new_layout="GENERAL")
    whole = cmd.Range(("COLOR",), 0, REMAINING, 0, REMAINING)
    less = replace(whole, base_level=2), replace(whole, base_layer=3), replace(whole, layer_count=count + 1)
    return _Program(
        tuple(
            replace(_EVERYTHING, image=index, range=whole, old_layout="UNDEFINED", new_layout="GENERAL")
            for index in range(3)
        ),
        _copying(first, first_writes, named[0], 1),
        _copying(kind, then_writes, named[1], 2),
        (scope(range=shared.range), scope(range=whole), _on()),
        (*(scope(range=each) for each in less), scope(image=1, range=whole)),
        _copying(kind, then_writes, replace(shared, base_layer=0, layer_count=1), 2),
        Case(
            (),
            (Memory(_BUFFER_SIZE),) * 2,
            (Buffer(_BUFFER_SIZE, 0), Buffer(_BUFFER_SIZE, 1)),
            (_COPIED,) * 3,
        ),
        ("COPY", "COPY"),
    )


class _Masks(msgspec.Struct, frozen=True):
    program: _Program
    hazard: str
    second: bool
    choose: Choices

    def enough(self, scope: Barrier | None = None) -> Barrier:
        """In any of the spellings that suffice."""
        pick, kind = self.choose.pick, "READ" if self.hazard == READ_AFTER_WRITE else "WRITE"
        src, dst = (pick((*[each] * self.second, "TRANSFER", "ALL_COMMANDS")) for each in self.program.stages)
        made = replace(scope or pick(self.program.enough), src_stages=(src,), dst_stages=(dst,))
        if self.hazard == WRITE_AFTER_READ:
            return made
        source, target = (pick(("TRANSFER", "MEMORY")) for _ in range(2))
        return replace(made, src_access=(f"{source}_WRITE",), dst_access=(f"{target}_{kind}",))

    def weakened(self, good: Barrier, side: str, field: str) -> Barrier:
        """With the "stages" or the "access" of one side too weak."""
        access: tuple[str, ...] = getattr(good, f"{side}_access")
        if field == "access":
            # A clear reads nothing, so its stage does not go with TRANSFER_READ.
            source = "MEMORY" if "CLEAR" in getattr(good, f"{side}_stages") else access[0].partition("_")[0]
            opposite = f"{source}_{'READ' if access[0].endswith('WRITE') else 'WRITE'}"
            return replace(good, **{f"{side}_access": self.choose.way(((), (opposite,)))})
        own = self.program.stages[side == "dst"]
        near = ("BLIT" if self.choose.chance(0.3) else "CLEAR" if own == "COPY" else "COPY",)
        end = ("TOP_OF_PIPE",) if side == "src" else ("BOTTOM_OF_PIPE",)
        any_kind = tuple(f"MEMORY_{each.partition('_')[2]}" for each in access)
        options = [
            (end, ()),
            (("COMPUTE_SHADER",), any_kind),
            *[(near, any_kind if "CLEAR" in near else access), ((), ())] * self.second,
        ]
        stages, access = self.choose.way(options)
        return replace(good, **{f"{side}_stages": stages, f"{side}_access": access})


# What stands before the earlier command, between the two, and the later one: broken, and then corrected.
Versions = tuple[tuple[Steps, Steps, Step], tuple[Steps, Steps, Step]]


def _between(masks: _Masks, weak: Steps, good: Steps) -> Versions:
    return ((), weak, masks.program.later), ((), good, masks.program.later)


def _missing(masks: _Masks) -> Versions:
    return _between(masks, (), (masks.enough(),))


def _overlapping(masks: _Masks) -> Versions:
    return ((), (), masks.program.later), ((), (), masks.program.beside)


def _too_early(masks: _Masks) -> Versions:
    good = (masks.enough(),)
    return (good, (), masks.program.later), ((), good, masks.program.later)


def _weak_mask(side: str, field: str, masks: _Masks) -> Versions:
    good = masks.enough()
    return _between(masks, (masks.weakened(good, side, field),), (good,))


def _short_range(masks: _Masks) -> Versions:
    weak = masks.enough(masks.choose.way(masks.program.too_little))
    return _between(masks, (weak,), (masks.enough(masks.program.enough[0]),))


def _broken_chain(masks: _Masks) -> Versions:
    """The first barrier makes the write available, and the second visible."""
    good = masks.enough()
    first = replace(good, dst_stages=("COMPUTE_SHADER",), dst_access=())
    second = replace(good, src_stages=("COMPUTE_SHADER",), src_access=())
    unchained = first, replace(second, src_stages=("TOP_OF_PIPE",))
    return _between(masks, masks.choose.way((unchained, (second, first))), (first, second))


def _transition(masks: _Masks) -> Versions:
    """The barrier changes the layout, and is too weak for that, or leaves some of it as it was."""
    program, choose = masks.program, masks.choose
    good = masks.enough(program.enough[1])
    good = replace(good, new_layout="GENERAL" if good.old_layout != "GENERAL" else "TRANSFER_DST_OPTIMAL")
    later = replace(program.later, layout=good.new_layout)
    weak: Steps
    match choose.way(("masks", "kept", "partly")):
        case "masks":
            weak = (masks.weakened(good, choose.way(("src", "dst")), choose.way(("stages", "access"))),)
        case "kept":
            weak = (replace(good, new_layout=good.old_layout),)
        case _:
            part = replace(good, range=choose.way(program.too_little[:-1]).range)
            weak = masks.enough(program.enough[-1]), part
    return ((), weak, later), ((), (good,), later)


def _weaknesses(kind: Kind, hazard: str) -> list[Callable[[_Masks], Versions]]:
    ways: list[Callable[[_Masks], Versions]] = [_missing, _overlapping, _too_early, _broken_chain]
    fields = ("stages",) if hazard == WRITE_AFTER_READ else ("stages", "access")
    ways += [partial(_weak_mask, side, field) for side in ("src", "dst") for field in fields]
    # An execution dependency is all that a read needs, and has no range.
    ways += [_short_range] * (hazard != WRITE_AFTER_READ)
    return ways + [_transition] * (kind in (COLOR, DEPTH_STENCIL))


def _placed(place: str, start: Steps, first: Steps, between: Steps, later: Step, split: int) -> Steps:
    """The first `split` barriers are recorded with the earlier command, and the others with the later."""
    first, second = first + between[:split], (*between[split:], later)
    if place in ("batch", "submit"):
        return Primary(start + first), Primary(second, after="batch" if place == "batch" else "submit")
    if place == "one secondary":
        return (Secondary(start + first + second),)
    if place in ("earlier secondary", "two secondaries", "one call"):
        first = (Secondary(first, joined=place == "one call"),)
    if place in ("later secondary", "two secondaries", "one call"):
        second = (Secondary(second),)
    return start + first + second


def programs(kind: Kind, hazard: str, caps: Capabilities, choose: Choices) -> tuple[Case, Case]:
    apis = (False, True)[: 1 + ("synchronization2" in caps.features)]
    # To halve their cases, each form of an image copy has the barriers of its own age.
    second = apis[-(kind not in SECOND)] if kind in _OF_IMAGE_COPIES else choose.way(apis)
    by_address = choose.way(
        (False, True)[: 1 + (not exists(BY_ADDRESS[0])(caps))] if kind in cmd.BUFFER_COMMANDS else (False,)
    )
    weakness = _missing if by_address else choose.way(_weaknesses(kind, hazard))
    if kind in (COLOR, DEPTH_STENCIL):
        program = _of_images(COLOR if kind is COLOR else DEPTH_STENCIL, caps, choose)
    elif kind in _OF_IMAGE_COPIES:
        program = _of_image_copies(kind, hazard, choose)
    else:
        program = _of_buffers(kind, hazard, caps, choose, by_address)
    places = ["one primary", "one secondary", "earlier secondary", "later secondary", "two secondaries"]
    # A layer only compares one primary command buffer with another when they are submitted.
    places += ["one call", *("batch", "submit") * caps.identity.is_null]
    # Layouts that differ between command buffers break rules of vkCmdExecuteCommands and vkQueueSubmit.
    place = choose.turn(places[:2] if weakness is _transition else places)
    split = choose.below(3)
    broken, control = (
        replace(
            program.resources,
            commands=_placed(place, program.start, (*before, program.earlier), between, later, split),
            synchronization2=second,
            barriers="explicit",
        )
        for before, between, later in weakness(_Masks(program, hazard, second, choose))
    )
    return broken, control


def _violations() -> Iterator[tuple[str, Violation]]:
    queue = needing(
        lambda caps: {"GRAPHICS", "COMPUTE"} <= set(caps.families[caps.default_family].flags),
        "a queue with graphics and compute",
    )
    for word, kind in zip(cmd.COMMAND_NAMES, cmd.COMMANDS, strict=True):
        possible = [WRITE_AFTER_WRITE] * (kind in (*cmd.BUFFER_COMMANDS, COLOR, DEPTH_STENCIL))
        possible += [WRITE_AFTER_READ] * (kind in cmd.BUFFER_COMMANDS) + [READ_AFTER_WRITE] * (kind in COPIES)
        for hazard in (*possible, *_OF_IMAGE_COPIES.get(kind, ())):
            yield (
                f"{word}-{hazard}",
                Violation(
                    hazard,
                    partial(programs, kind, hazard),
                    (exists(kind), queue),
                    brief=kind in _OF_IMAGE_COPIES,
                ),
            )


# By the later command, in snake case, and the hazard.
HAZARD_VIOLATIONS = dict(_violations())

"""A way to break one rule, what it may need from a device, and the context that its command is put in."""

from collections.abc import Callable
from typing import Literal, TypeVar, cast

import msgspec
from msgspec.structs import replace

from cts.case.capabilities import Capabilities
from cts.case.commands import AnyCommand, Command
from cts.case.data import Name
from cts.case.program import (
    Case,
    Conditional,
    DeviceKind,
    Difference,
    Primary,
    RenderPass,
    Scope,
    Secondary,
    Step,
)
from cts.case.resources import Buffer, Image, Memory
from cts.case.tree import nodes
from cts.spec.enums import IMAGE_ASPECT, IMAGE_LAYOUT
from cts.spec.formats import FORMATS
from cts.strategies.choices import Choices, grouped
from cts.strategies.families import SUPPORT

T = TypeVar("T")


class CommandSetup(msgspec.Struct, frozen=True):
    """One command, with as much of its context as matters to a rule."""

    command: AnyCommand
    # Their memory is made to fit.
    buffers: tuple[Buffer, ...] = ()
    images: tuple[Image, ...] = ()
    # The command goes into its last subpass, unless `place` says otherwise.
    render_pass: RenderPass | None = None
    place: Literal["inside", "before", "after", "suspended"] = "inside"
    scope: Literal["initial", "executable", "video_coding", "per_tile"] | None = None
    protected: bool = False
    # Without these, any that suit.
    family: int | None = None
    device: DeviceKind | None = None
    # These put it in a secondary command buffer whose inheritance is wrong, or destroy something after it.
    differs: Difference | None = None
    then: Step | None = None


# Says what a device lacks, if anything.
Need = Callable[[Capabilities], str | None]
# The one that breaks a rule, and its valid neighbour.
Setups = tuple[CommandSetup, CommandSetup]
Maker = Callable[[Capabilities, Choices], Setups]


class Violation(msgspec.Struct, frozen=True):
    vuid: str
    # It gives whole cases if the mistake is not in one command alone.
    make: Callable[[Capabilities, Choices], Setups | tuple[Case, Case]]
    needs: tuple[Need, ...] = ()
    # Other rules that its cases certainly break, on some devices or for some values, for want of a way round.
    companions: tuple[str, ...] = ()
    # A layer can only know when the command buffer is submitted.
    at_submit: bool = False
    # One of many that differ little, so it gets few cases besides its ways, and its context is drawn.
    brief: bool = False

    def available(self, caps: Capabilities) -> str | None:
        """Why this device cannot provoke the rule, or None if it can."""
        return next(filter(None, (need(caps) for need in self.needs)), None)

    def pair(self, caps: Capabilities, choose: Choices) -> tuple[Case, Case]:
        """A case that breaks the rule, and as its control a valid one that is as close as can be."""
        broken, control = self.make(caps, choose)
        if isinstance(broken, Case) or isinstance(control, Case):
            return cast(tuple[Case, Case], (broken, control))
        return _in_any_context(broken, control, caps, choose, self.brief)


def violation(
    owner: str,
    tail: str,
    make: Maker,
    *needs: Need,
    also: tuple[str, ...] = (),
    at_submit: bool = False,
    brief: bool = False,
) -> Violation:
    """Companions are given in full, or by their tails if they have the same owner."""
    companions = tuple(each if each.startswith("VUID-") else f"VUID-{owner}-{each}" for each in also)
    return Violation(f"VUID-{owner}-{tail}", make, needs, companions, at_submit, brief)


def feature(*names: str) -> Need:
    return lambda caps: next((f"needs {name}" for name in names if name not in caps.features), None)


def exists(kind: type[Command]) -> Need:
    return feature(*SUPPORT[kind].features)


def name(kind: type[Command]) -> str:
    return str(kind.__struct_config__.tag)


def needing(test: Callable[[Capabilities], object], wanted: str) -> Need:
    return lambda caps: None if test(caps) else f"needs {wanted}"


graphics = needing(lambda caps: caps.families_with("GRAPHICS"), "a graphics queue")
memory_planes = feature("VK_EXT_image_drm_format_modifier")


def exists_on(caps: Capabilities, enumerant: Name) -> bool:
    """Whether the device has an aspect or layout. Naming one that it lacks would break other rules."""
    sources = (IMAGE_ASPECT.requires | IMAGE_LAYOUT.requires).get(str(enumerant), ())
    version = "{}.{}".format(*caps.version)
    return not sources or any(
        each <= version if each[0].isdigit() else each in caps.features for each in sources
    )


def faults_on_protection(caps: Capabilities) -> str | None:
    return "protectedNoFault lifts the rule" if "protectedNoFault" in caps.features else None


def protection(caps: Capabilities) -> str | None:
    usable = (
        "protectedMemory" in caps.features
        and "PROTECTED" in caps.families[caps.default_family].flags
        and any("PROTECTED" in memory_type.flags for memory_type in caps.memory_types)
    )
    return faults_on_protection(caps) if usable else "needs protectedMemory"


@grouped
def beyond(choose: Choices, limit: int, width: int, step: int = 1, base: int = 0) -> int:
    """A multiple of `step` above `limit` that fits `width` bits, and is not the special all-ones value.

    It is one step over, far over, or would look harmless to arithmetic that wraps: on its own, or when
    added to `base`.
    """
    first, last = (limit // step + 1) * step, (2**width - 2) // step * step
    moduli = [2**bits for bits in (32, 31, 64, 63) if bits <= width]
    match choose.way(("next", "next", "far", "wraps", "sum wraps", "negative")):
        case "next":
            value = first
        case "far":
            value = first + choose.below(2 ** choose.between(2, width))
        case "wraps":
            value = choose.way([each for each in moduli if each < 2**width]) + choose.between(
                0, max(limit, 0)
            )
        case "sum wraps":
            value = choose.way(moduli) - choose.between(0, base)
        case _:
            value = choose.turn(moduli) - step * choose.between(1, 4)
    return min(max(value // step * step, first), last)


def array_with(
    choose: Choices, lengths: tuple[int, ...], make: Callable[[], T], least: int = 1
) -> tuple[list[T], int]:
    """Elements, and the position of the one to break: the only one, the last, the first or one between."""
    where = choose.turn(("only", "last", "first", "between"))
    count = 1 if where == "only" else max(choose.pick(lengths), 3 if where == "between" else 2)
    made = choose.repeat(max(count, least), make, least)
    between = min(choose.between(1, len(made) - 2), len(made) - 1)
    return made, {"last": len(made) - 1, "between": between}.get(where, 0)


def undefined_bit(choose: Choices, defined: int) -> int:
    """One bit that has no name. Bit 31 is outside every 32-bit flag type."""
    return choose.pick([1 << shift for shift in range(31) if not defined >> shift & 1])


class _Context(msgspec.Struct, frozen=True):
    """What a broken case and its control have in common."""

    family: int
    device: DeviceKind
    secondary: Secondary | None
    conditional: Conditional | None
    explicit_primary: bool


def suitable_families(kind: type[Command], caps: Capabilities) -> tuple[int, ...]:
    """The queue families that may record this command."""
    return caps.families_with(*SUPPORT[kind].queues_on(caps))


@grouped
def _in_any_context(
    broken: CommandSetup, control: CommandSetup, caps: Capabilities, choose: Choices, brief: bool
) -> tuple[Case, Case]:
    setups = (broken, control)
    family = choose.pick(_families(setups, caps))
    used = {family if setup.family is None else setup.family for setup in setups}
    shading = used <= set(caps.families_with("GRAPHICS", "COMPUTE"))

    device: DeviceKind = "default"
    if any(map(_needs_rare_features, setups)):
        device = "all_features"
    elif shading and all(_fits_vulkan_1_0(each, caps) for each in setups) and choose.chance(0.1):
        device = "1.0"

    secondary = conditional = None
    if not any(setup.scope or setup.place == "suspended" for setup in setups):
        levels = [None, Secondary(())] if all(caps.families[each].transfers for each in used) else [None]
        in_object = broken.render_pass and not broken.render_pass.dynamic and broken.place == "inside"
        levels += [Secondary((), framebuffer=True)] * bool(in_object)
        secondary = Secondary(()) if broken.differs else (choose.pick if brief else choose.way)(levels)
        features = [caps.enabled(setup.device or device).features for setup in setups]
        conditions = shading and not broken.differs and all("conditionalRendering" in e for e in features)
        if conditions and choose.chance(0.1):
            conditional = Conditional((), choose.below(2))
    context = _Context(family, device, secondary, conditional, choose.chance(0.15) and not broken.then)
    return _case(broken, context, caps), _case(control, context, caps)


def _families(setups: tuple[CommandSetup, CommandSetup], caps: Capabilities) -> list[int]:
    """The default family first, since it is the simplest."""
    wanted = {"GRAPHICS" for setup in setups if setup.render_pass}
    wanted |= {"PROTECTED" for setup in setups if setup.protected}
    suitable = suitable_families(type(setups[0].command), caps)
    return [caps.default_family, *(each for each in suitable if wanted <= set(caps.families[each].flags))]


def _needs_rare_features(setup: CommandSetup) -> bool:
    flags = [buffer.flags for buffer in setup.buffers] + [image.flags for image in setup.images]
    protected = setup.protected or any("PROTECTED" in each for each in flags)
    return protected or setup.scope in ("video_coding", "per_tile")


def _fits_vulkan_1_0(setup: CommandSetup, caps: Capabilities) -> bool:
    passes = [setup.render_pass] if setup.render_pass else []
    return not (
        SUPPORT[type(setup.command)].features
        or any(each.dynamic or each.subpasses[0].view_mask for each in passes)
        or setup.differs
        or not all(exists_on(caps.enabled("1.0"), each) for each in _enumerants(setup.command))
        or any(image.stencil_usage or FORMATS[image.format].requires for image in setup.images)
    )


def _enumerants(command: AnyCommand) -> list[Name]:
    aspects = [aspect for _, node in nodes(command) for aspect in getattr(node, "aspects", ())]
    return [*aspects, *(getattr(command, each, "GENERAL") for each in ("layout", "src_layout", "dst_layout"))]


def _memories(buffers: tuple[Buffer, ...]) -> tuple[Memory, ...]:
    ends = [(buffer.memory, buffer.offset + buffer.size) for buffer in buffers if buffer.memory is not None]
    ends += [(bind.memory, bind.memory_offset + bind.size) for buffer in buffers for bind in buffer.binds]
    count = max((memory + 1 for memory, _ in ends), default=0)
    return tuple(
        Memory(max((end for memory, end in ends if memory == index), default=4)) for index in range(count)
    )


def _case(setup: CommandSetup, context: _Context, caps: Capabilities) -> Case:
    steps: tuple[Step, ...] = (setup.command,)
    if setup.scope is not None:
        steps = (Scope(setup.scope, steps),)
    if context.conditional is not None:
        steps = (replace(context.conditional, commands=steps),)
    if context.secondary is not None:
        in_object = (
            setup.render_pass is not None and not setup.render_pass.dynamic and setup.place == "inside"
        )
        steps = (Secondary(steps, context.secondary.framebuffer and in_object, differs=setup.differs),)
    if setup.render_pass is not None:
        steps = _around(steps, setup.render_pass, setup.place)
    chosen = context.family if setup.family is None else setup.family
    family = None if chosen == caps.default_family else chosen
    if context.explicit_primary:
        steps, family = (Primary(steps, family),), None
    return Case(
        (*steps, setup.then) if setup.then else steps,
        _memories(setup.buffers),
        setup.buffers,
        setup.images,
        family=family,
        protected=setup.protected,
        device=setup.device or context.device,
    )


def _around(steps: tuple[Step, ...], render_pass: RenderPass, place: str) -> tuple[Step, ...]:
    if place == "before":
        return (*steps, render_pass)
    if place == "after":
        return (render_pass, *steps)
    if place == "suspended":
        return (replace(render_pass, suspended=steps),)
    *earlier, last = render_pass.subpasses
    return (replace(render_pass, subpasses=(*earlier, replace(last, commands=steps))),)

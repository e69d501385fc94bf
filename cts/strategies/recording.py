"""Where a case's commands are recorded: device, queue family, command buffer level, conditional rendering."""

from itertools import pairwise

import msgspec
from msgspec.structs import replace

from cts.case.capabilities import UNRESTRICTED_DEPTH, Capabilities
from cts.case.data import Word
from cts.case.program import Case, Conditional, DeviceKind, Secondary, Step
from cts.case.resources import Buffer, Image, Memory
from cts.case.spellings import SPELLINGS, SpellingName, spelt_flag
from cts.case.walk import walk
from cts.spec.formats import FORMATS
from cts.strategies.choices import Choices, Lacks, grouped
from cts.strategies.probe_bugs import has_bug

ANY_QUEUE = ("GRAPHICS", "COMPUTE", "TRANSFER")
_PREDICATES: tuple[Word, ...] = (1, 0, 0, "0x80000000", 256)


class Support(msgspec.Struct, frozen=True):
    """What a command asks of a device."""

    # The kinds of queue that can record it, and those in Vulkan 1.0 if they are fewer.
    queues: tuple[str, ...]
    queues_in_1_0: tuple[str, ...] = ()
    features: tuple[str, ...] = ()

    def queues_on(self, caps: Capabilities) -> tuple[str, ...]:
        return self.queues_in_1_0 or self.queues if caps.version == (1, 0) else self.queues


def require(caps: Capabilities, *features: str) -> None:
    for feature in features:
        if feature not in caps.features:
            raise Lacks(f"needs {feature}")


def conditional(choose: Choices, commands: tuple[Step, ...]) -> Conditional:
    return Conditional(commands, choose.pick(_PREDICATES), choose.chance(0.3))


def secondary(choose: Choices, commands: tuple[Step, ...], in_pass: bool = False) -> Secondary:
    return Secondary(commands, in_pass and choose.chance(0.5), choose.chance(0.25))


@grouped
def rearranged(choose: Choices, steps: tuple[Step, ...]) -> tuple[Step, ...]:
    """Joins neighbouring secondary command buffers into one call, and executes some of them again."""
    result = list(steps)
    if (
        blocks := [(at, step) for at, step in enumerate(steps) if isinstance(step, Secondary)]
    ) and choose.chance(0.4):
        at, block = choose.pick(blocks)
        result[at] = replace(block, simultaneous=True)
        result.insert(choose.pick((at, choose.between(at, len(result)))), result[at])
    for at, (step, following) in enumerate(pairwise(result)):
        if type(step) is type(following) is Secondary and choose.chance(0.6):
            result[at] = replace(step, joined=True)
    return tuple(result)


def families_for(caps: Capabilities, any_of: tuple[str, ...]) -> tuple[int | None, ...]:
    """The default family, which is None, comes first."""
    able = caps.families_with(*any_of)
    if not able:
        raise Lacks(f"needs a queue with {' or '.join(any_of)}")
    others = tuple(each for each in able if each != caps.default_family)
    return others if others == able else (None, *others)


class Queue(msgspec.Struct, frozen=True):
    """A queue family of one kind of VkDevice. Commands may use only what `caps` still has."""

    caps: Capabilities
    device: DeviceKind = "default"
    family: int | None = None

    @property
    def conditionals(self) -> bool:
        flags = self.caps.families[self.caps.default_family if self.family is None else self.family].flags
        return "conditionalRendering" in self.caps.features and ("GRAPHICS" in flags or "COMPUTE" in flags)

    @grouped
    def wrap(self, choose: Choices, commands: tuple[Step, ...], in_pass: bool = False) -> tuple[Step, ...]:
        """Leaves the commands as they are, or puts them in conditional rendering, a secondary, or both."""
        conditioned = self.conditionals and choose.chance(0.25)
        if not choose.chance(0.3):
            return (conditional(choose, commands),) if conditioned else commands
        if (
            conditioned
            and not in_pass
            and "inheritedConditionalRendering" in self.caps.features
            and choose.chance(0.5)
        ):
            return (conditional(choose, (secondary(choose, commands),)),)
        return (secondary(choose, (conditional(choose, commands),) if conditioned else commands, in_pass),)

    def case(
        self,
        choose: Choices,
        commands: tuple[Step, ...],
        memories: tuple[Memory, ...] = (),
        buffers: tuple[Buffer, ...] = (),
        images: tuple[Image, ...] = (),
    ) -> Case:
        seed = choose.below(1 << 16)
        case = Case(commands, memories, buffers, images, seed, self.family, device=self.device)
        return respelt(self.caps, choose, case) if choose.chance(0.5) else case


def _sparse_works(caps: Capabilities, case: Case) -> bool:
    if not caps.families_with("SPARSE_BINDING"):
        return False
    if not has_bug(caps, "sparse_tiles"):
        return True
    # Only copies of one sample and aspect, with texels that fill a tile, find their way in its tiles.
    for image in case.images:
        format = FORMATS[image.format]
        if image.samples > 1 or image.drawn or len(format.aspects) > 1 or format.block_size.bit_count() > 1:
            return False
    # A copy from a partial block overruns a buffer on the driver's heap, which would spoil later cases.
    if len({FORMATS[image.format].block_extent for image in case.images}) > 1:
        return False
    return not any(
        site.step.name in ("vkCmdDraw", "vkCmdBlitImage") and not site.step.under_test for site in walk(case)
    )


@grouped
def respelt(caps: Capabilities, choose: Choices, case: Case) -> Case:
    """With some of the spellings that the device has and that change the case's calls."""
    sites = walk(case)
    objects = any(site.step.name == "vkCmdBeginRenderPass" for site in sites)
    flags = {
        spelt_flag(case.images, index, tuple(SPELLINGS)): image for index, image in enumerate(case.images)
    }
    planar, command_buffers = (
        flags.get("DISJOINT"),
        any(site.context.secondary or site.context.primary for site in sites),
    )
    chances: dict[SpellingName, float] = {
        "render_pass2": 0.5 * objects,
        # The layer takes a view of a plane to be as large as its image, and would object.
        "imageless": 0.5 * (objects and not any(FORMATS[each.format].planes for each in case.images)),
        "events": 0.5 * (len(sites) > 1 or bool(case.images)),
        "usage2": 0.4 * bool(case.buffers),
        "null_pointers": 0.5 * any(site.step.name.startswith("vkCmdBeginRender") for site in sites),
        # These two take a case out of the command buffer that a batch shares.
        "one_time_submit": 0.3 if case.explicit_primaries else 0.04,
        "threads": 0.3 if command_buffers else 0.02,
        "sparse_images": 0.25 * ("SPARSE_BINDING" in flags and _sparse_works(caps, case)),
        "disjoint_images": 0.7 * bool(planar and caps.format_has(planar.format, "OPTIMAL", "DISJOINT")),
    }
    possible = (
        name
        for name, each in SPELLINGS.items()
        if chances[name] and (not each.feature or each.feature in caps.features)
    )
    return replace(case, spellings=tuple(name for name in possible if choose.chance(chances[name])))


def sparing_compilations(caps: Capabilities, choose: Choices, queue: Queue) -> Queue:
    """For a case that needs shaders, which each kind of device compiles anew: mostly the default one."""
    return queue if choose.chance(0.15) else Queue(caps.enabled("default"), family=queue.family)


@grouped
def any_queue(
    caps: Capabilities, choose: Choices, support: Support, needs: tuple[str, ...] = (), depth: bool = False
) -> Queue:
    """One that supports the command, and has the features in `needs`. `depth` allows unrestricted depth."""
    require(caps, *support.features, *needs)
    device: DeviceKind = "default"
    old = choose.chance(0.05) and not support.features and not needs
    if depth and UNRESTRICTED_DEPTH in caps.features and choose.chance(0.3):
        device = "unrestricted_depth"
    elif old:
        device = "1.0"
    enabled = caps.enabled(device)
    return Queue(enabled, device, choose.pick(families_for(caps, support.queues_on(enabled))))


@grouped
def with_any_barriers(caps: Capabilities, choose: Choices, case: Case) -> Case:
    second = "synchronization2" in caps.features and choose.chance(0.4)
    return replace(case, synchronization2=second, barriers="global" if choose.chance(0.3) else "exact")

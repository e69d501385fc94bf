"""Where a case's commands are recorded: device, queue family, command buffer level, conditional rendering."""

from itertools import pairwise

import msgspec
from msgspec.structs import replace

from cts.case.capabilities import UNRESTRICTED_DEPTH, Capabilities
from cts.case.data import Word
from cts.case.program import Case, Conditional, DeviceKind, Secondary, Step
from cts.case.resources import Buffer, Image, Memory
from cts.strategies.choices import Choices, Lacks

ANY_QUEUE = ("GRAPHICS", "COMPUTE", "TRANSFER")
_PREDICATES: tuple[Word, ...] = (1, 0, 0, "0x80000000", 256)


def require(caps: Capabilities, *features: str) -> None:
    for feature in features:
        if feature not in caps.features:
            raise Lacks(f"needs {feature}")


def conditional(choose: Choices, commands: tuple[Step, ...]) -> Conditional:
    return Conditional(commands, choose.pick(_PREDICATES), choose.chance(0.3))


def secondary(choose: Choices, commands: tuple[Step, ...], in_pass: bool = False) -> Secondary:
    return Secondary(commands, in_pass and choose.chance(0.5), choose.chance(0.25))


def rearranged(choose: Choices, steps: tuple[Step, ...]) -> tuple[Step, ...]:
    """Joins neighbouring secondary command buffers into one call, and executes some of them again."""
    result = list(steps)
    if (places := [at for at, step in enumerate(steps) if isinstance(step, Secondary)]) and choose.chance(
        0.4
    ):
        at = choose.pick(places)
        block = result[at]
        assert isinstance(block, Secondary)
        result[at] = replace(block, simultaneous=True)
        result.insert(choose.pick((at, choose.between(at, len(result)))), result[at])
    for at, (step, following) in enumerate(pairwise(result)):
        if isinstance(step, Secondary) and isinstance(following, Secondary) and choose.chance(0.6):
            result[at] = replace(step, joined=True)
    return tuple(result)


def families_for(caps: Capabilities, any_of: tuple[str, ...]) -> tuple[int | None, ...]:
    """None is the default family."""
    able = caps.families_with(*any_of)
    if not able:
        raise Lacks(f"needs a queue with {' or '.join(any_of)}")
    return tuple(
        sorted(
            (None if each == caps.default_family else each for each in able),
            key=lambda each: each is not None,
        )
    )


class Setting(msgspec.Struct, frozen=True):
    """Chosen before the commands, which may use only what `caps` still has."""

    caps: Capabilities
    device: DeviceKind = "default"
    family: int | None = None

    @property
    def unrestricted_depth(self) -> bool:
        return self.device == "unrestricted_depth"

    @property
    def conditionals(self) -> bool:
        flags = self.caps.families[self.caps.default_family if self.family is None else self.family].flags
        return "conditionalRendering" in self.caps.features and ("GRAPHICS" in flags or "COMPUTE" in flags)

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
        return Case(
            commands, memories, buffers, images, choose.below(1 << 16), self.family, device=self.device
        )


def sparing_compilations(caps: Capabilities, choose: Choices, setting: Setting) -> Setting:
    """For a case that needs shaders, which each kind of device compiles anew: mostly the default one."""
    return setting if choose.chance(0.15) else Setting(caps.enabled("default"), family=setting.family)


def any_setting(
    caps: Capabilities,
    choose: Choices,
    queues: tuple[str, ...],
    needs: tuple[str, ...] = (),
    depth: bool = False,
) -> Setting:
    """`queues` are the kinds of queue that support the command. `depth` allows unrestricted depth."""
    require(caps, *needs)
    device: DeviceKind = "default"
    if depth and UNRESTRICTED_DEPTH in caps.features and choose.chance(0.3):
        device = "unrestricted_depth"
    elif not needs and choose.chance(0.05):
        device = "1.0"
    return Setting(caps.enabled(device), device, choose.pick(families_for(caps, queues)))

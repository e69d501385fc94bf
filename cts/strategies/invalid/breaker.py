"""What a breaker is, what it may need from a device, and the numbers that lie beyond a bound."""

from collections.abc import Callable

import msgspec

from cts.case.capabilities import Capabilities
from cts.case.program import Case
from cts.strategies.choices import Choices
from cts.strategies.invalid.staging import Draft, stage

# Says what a device lacks, if anything.
Need = Callable[[Capabilities], str | None]
# The draft that breaks a rule, and its valid neighbour.
Drafts = tuple[Draft, Draft]
Maker = Callable[[Capabilities, Choices], Drafts]


class Breaker(msgspec.Struct, frozen=True):
    vuid: str
    make: Maker
    needs: tuple[Need, ...] = ()
    # Other rules that its cases certainly break, on some devices or for some values, for want of a way round.
    companions: tuple[str, ...] = ()
    # A layer can only know when the command buffer is submitted.
    at_submit: bool = False

    def available(self, caps: Capabilities) -> str | None:
        """Why this device cannot provoke the rule, or None if it can."""
        return next(filter(None, (need(caps) for need in self.needs)), None)

    def pair(self, caps: Capabilities, choose: Choices) -> tuple[Case, Case]:
        """A case that breaks the rule, and as its control a valid one that is as close as can be."""
        broken, control = self.make(caps, choose)
        return stage(broken, control, caps, choose)


def breaker(
    owner: str, tail: str, make: Maker, *needs: Need, also: tuple[str, ...] = (), at_submit: bool = False
) -> Breaker:
    """Companions are given in full, or by their tails if they have the same owner."""
    companions = tuple(each if each.startswith("VUID-") else f"VUID-{owner}-{each}" for each in also)
    return Breaker(f"VUID-{owner}-{tail}", make, needs, companions, at_submit)


def feature(*names: str) -> Need:
    return lambda caps: next((f"needs {name}" for name in names if name not in caps.features), None)


def given(test: Callable[[Capabilities], object], wanted: str) -> Need:
    return lambda caps: None if test(caps) else f"needs {wanted}"


graphics = given(lambda caps: caps.families_with("GRAPHICS"), "a graphics queue")
memory_planes = feature("VK_EXT_image_drm_format_modifier")


def faults_on_protection(caps: Capabilities) -> str | None:
    return "protectedNoFault lifts the rule" if "protectedNoFault" in caps.features else None


def protection(caps: Capabilities) -> str | None:
    usable = (
        "protectedMemory" in caps.features
        and "PROTECTED" in caps.families[caps.default_family].flags
        and any("PROTECTED" in memory_type.flags for memory_type in caps.memory_types)
    )
    return faults_on_protection(caps) if usable else "needs protectedMemory"


def beyond(choose: Choices, limit: int, width: int, step: int = 1, base: int = 0) -> int:
    """A multiple of `step` above `limit` that fits `width` bits, and is not the special all-ones value.

    It is one step over, far over, or would look harmless to arithmetic that wraps: on its own, or when
    added to `base`.
    """
    first, last = (limit // step + 1) * step, (2**width - 2) // step * step
    # Unsigned arithmetic is the more common, so it is drawn twice as often as signed.
    modulus = 2 ** choose.pick([bits for bits in (32, 32, 31, 64, 64, 63) if bits <= width])
    match choose.below(7):
        case 0 | 1:
            value = first
        case 2:
            value = first + choose.below(2 ** choose.between(2, width))
        case 3:
            value = modulus + choose.between(0, max(limit, 0))
        case 4 | 5:
            value = modulus - choose.between(0, base)
        case _:
            value = modulus - step * choose.between(1, 4)
    return min(max(value // step * step, first), last)


def undefined_bit(choose: Choices, defined: int) -> int:
    """One bit that has no name. Bit 31 is outside every 32-bit flag type."""
    return choose.pick([1 << shift for shift in range(31) if not defined >> shift & 1])
